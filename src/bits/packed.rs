//! Bits packed into bytes, most significant first.

#[inline(always)]
pub fn get(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] & (0x80 >> (index % 8)) != 0
}

#[inline(always)]
pub fn set(bytes: &mut [u8], index: usize, value: bool) {
    let mask = 0x80 >> (index % 8);
    bytes[index / 8] = (bytes[index / 8] & !mask) | if value { mask } else { 0 };
}

#[inline(always)]
pub fn flip(bytes: &mut [u8], index: usize) {
    bytes[index / 8] ^= 0x80 >> (index % 8);
}

/// The bits of `byte`, one to each byte of a little-endian word, with the first bit in the first byte.
#[inline(always)]
pub fn one_per_byte(byte: u8) -> u64 {
    // Copies of the byte 9 bits apart put each of its bits in turn at the top of a byte.
    u64::from(byte).wrapping_mul(0x8040_2010_0804_0201) >> 7 & 0x0101_0101_0101_0101
}

/// Packs `bits`, filling the last byte with zeros.
pub fn collect(bits: impl IntoIterator<Item = bool>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (index, bit) in bits.into_iter().enumerate() {
        if index % 8 == 0 {
            bytes.push(0);
        }
        set(&mut bytes, index, bit);
    }
    bytes
}

/// Clears every bit from `len` on.
pub fn clear_from(bytes: &mut [u8], len: usize) {
    if !len.is_multiple_of(8) {
        bytes[len / 8] &= 0xff << (8 - len % 8);
    }
    bytes[len.div_ceil(8)..].fill(0);
}

/// Copies `len` bits from position `from` of `source` to position `to` of `target`, leaving the others alone.
pub fn copy(source: &[u8], from: usize, target: &mut [u8], to: usize, len: usize) {
    let head = len.min(to.wrapping_neg() % 8);
    let whole = (len - head) / 8;
    let (start, shift) = ((from + head) / 8, (from + head) % 8);
    let middle = &mut target[(to + head) / 8..][..whole];
    if shift == 0 {
        middle.copy_from_slice(&source[start..start + whole]);
    } else if whole > 0 {
        for (byte, pair) in middle.iter_mut().zip(source[start..=start + whole].windows(2)) {
            *byte = pair[0] << shift | pair[1] >> (8 - shift);
        }
    }
    for index in (0..head).chain(head + 8 * whole..len) {
        set(target, to + index, get(source, from + index));
    }
}

/// How many of the first `len` bits differ.
pub fn distance(a: &[u8], b: &[u8], len: usize) -> usize {
    let (words_a, _) = a[..len / 8].as_chunks::<8>();
    let (words_b, _) = b[..len / 8].as_chunks::<8>();
    let differing = |(a, b): (&[u8; 8], &[u8; 8])| (u64::from_ne_bytes(*a) ^ u64::from_ne_bytes(*b)).count_ones();
    let whole: usize = words_a.iter().zip(words_b).map(|pair| differing(pair) as usize).sum();
    whole + (len / 64 * 64..len).filter(|&index| get(a, index) != get(b, index)).count()
}

/// XORs `source` into the start of `target`.
pub fn xor(target: &mut [u8], source: &[u8]) {
    for (byte, other) in target.iter_mut().zip(source) {
        *byte ^= other;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copy_and_distance_agree_with_single_bits_at_every_alignment() {
        let source: Vec<u8> = (0..24u32).map(|i| (i * 167 + 13) as u8).collect();
        for (from, to, len) in (0..9).flat_map(|a| (0..9).flat_map(move |b| (0..150).map(move |c| (a, b, c)))) {
            let (mut fast, mut slow) = ([0xa5; 24], [0xa5; 24]);
            copy(&source[..usize::div_ceil(from + len, 8)], from, &mut fast, to, len);
            (0..len).for_each(|i| set(&mut slow, to + i, get(&source, from + i)));
            assert_eq!(fast, slow, "from {from} to {to} len {len}");
            assert_eq!(distance(&source, &slow, len), (0..len).filter(|&i| get(&source, i) != get(&slow, i)).count());
        }
    }
}
