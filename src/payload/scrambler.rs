//! The BB scrambler (EN 302 307-1, clause 5.2.2).

use crate::bits::packed;

/// The sequence of 1 + x^14 + x^15 repeats after 32767 bits, and so after as many bytes.
static SEQUENCE: [u8; 32767] = {
    let mut sequence = [0; 32767];
    // Cell 1 is bit 0. The taps are far enough up for eight steps to be taken at once.
    let (mut cells, mut index) = (0b000_0000_1010_1001u16, 0);
    while index < sequence.len() {
        sequence[index] = (cells >> 7 ^ cells >> 6) as u8;
        cells = (cells << 8 | sequence[index] as u16) & 0x7fff;
        index += 1;
    }
    sequence
};

/// Scrambles or descrambles a frame of `bits` bits. Spare bits in its last byte are cleared.
pub fn scramble(frame: &mut [u8], bits: usize) {
    frame.chunks_mut(SEQUENCE.len()).for_each(|part| packed::xor(part, &SEQUENCE));
    packed::clear_from(frame, bits);
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_sequence_starts_as_the_standard_says() {
        let mut frame = [0; 8];
        super::scramble(&mut frame, 64);
        assert_eq!(frame, [0x03, 0xf6, 0x08, 0x34, 0x30, 0xb8, 0xa3, 0x93]);
    }
}
