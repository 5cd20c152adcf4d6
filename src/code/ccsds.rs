//! The markers and randomisers that CCSDS puts around its codewords (131.0-B for telemetry, 231.0-B for telecommand).

use crate::bits::packed;

/// What shows where a family's codewords start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Marker {
    /// At most 8. They are never randomised.
    pub bytes: &'static [u8],
    /// Whether it starts a message of any number of codewords. Otherwise each codeword has its own.
    pub starts_a_message: bool,
}

const LONG_MARKER: [u8; 8] = 0x0347_76c7_2728_95b0_u64.to_be_bytes();

pub const AR4JA: Marker = Marker { bytes: &LONG_MARKER, starts_a_message: false };
pub const C2: Marker = Marker { bytes: &0x1acf_fc1d_u32.to_be_bytes(), starts_a_message: false };
pub const TELECOMMAND: Marker = Marker { bytes: &LONG_MARKER, starts_a_message: true };

/// What may follow a message in place of a codeword of the same length. It is never randomised.
const TAIL: [u8; 16] = 0x5555_5556_aaaa_aaaa_5555_5555_5555_5555_u128.to_be_bytes();

/// What fills a message up to whole codewords.
pub const FILL_BYTE: u8 = 0x55;

impl Marker {
    pub fn bits(self) -> usize {
        8 * self.bytes.len()
    }

    /// What ends a message of codewords of `sent_bits`. It is empty if nothing does.
    pub fn tail(self, sent_bits: usize) -> &'static [u8] {
        if self.starts_a_message && sent_bits == 8 * TAIL.len() { &TAIL } else { &[] }
    }
}

/// A sequence that is added to each codeword, from its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Randomiser {
    pub name: &'static str,
    /// The first bits, which are as many as its shift register holds.
    start: &'static str,
    /// Each further bit is the sum of the register's bits at these places, of which 0 is the oldest.
    taps: &'static [usize],
}

impl Randomiser {
    pub const NONE: Self = Self { name: "none", start: "", taps: &[] };

    /// Commonest first.
    pub const ALL: [Self; 4] = [
        Self { name: "tm-255", start: "11111111", taps: &[0, 3, 5, 7] },
        Self { name: "tm-131071", start: "00011100011100011", taps: &[0, 14] },
        Self { name: "tc-255", start: "11111111", taps: &[0, 1, 2, 3, 4, 6] },
        Self::NONE,
    ];

    /// The first `len` bits, packed.
    pub fn sequence(self, len: usize) -> Vec<u8> {
        let mut bits: Vec<bool> = self.start.bytes().map(|digit| digit == b'1').collect();
        for oldest in 0..len.saturating_sub(bits.len()) {
            bits.push(self.taps.iter().fold(false, |sum, tap| sum ^ bits[oldest + tap]));
        }
        packed::collect(bits.into_iter().take(len))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_sequence_has_the_published_start_and_period() {
        let expected = [
            (255, 0xff48_0ec0_9a0d_70bc_u64, 0x930a_8279),
            (131_071, 0x1c71_b91b_a9ba_8457, 0x96eb_5e21),
            (255, 0xff39_9e5a_68e9_06f5, 0xbb01_2d3d),
        ];
        for (randomiser, (period, start, crc)) in Randomiser::ALL.into_iter().zip(expected) {
            let sequence = randomiser.sequence(period);
            assert_eq!((&sequence[..8], crc32fast::hash(&sequence)), (&start.to_be_bytes()[..], crc));
        }
        assert_eq!(Randomiser::NONE.sequence(20), [0; 3]);
    }
}
