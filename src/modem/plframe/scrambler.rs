//! The Gold sequences that scramble all of a PLFRAME but its header (EN 302 307-1, clause 5.5.4).

use super::layout::LONGEST;
use crate::fault::{Fault, Result};

const PERIOD: usize = (1 << 18) - 1;
/// The high bit of each count comes from this far along the sequence.
const HIGH_BIT_OFFSET: usize = 1 << 17;

#[derive(Clone)]
pub struct Scrambler {
    /// For each symbol after the header: the quarter turns that scramble it, and those that undo them.
    pub(super) forward: Vec<u8>,
    pub back: Vec<u8>,
}

impl Scrambler {
    pub const LAST_GOLD_CODE: u32 = PERIOD as u32 - 2;

    pub fn new(gold_code: u32) -> Result<Self> {
        if gold_code > Self::LAST_GOLD_CODE {
            return Err(Fault::usage(format!("Gold codes go up to {}, not {gold_code}", Self::LAST_GOLD_CODE)));
        }
        let (x, y) = (x_counts(gold_code as usize, LONGEST), y_counts());
        let forward: Vec<u8> = x.iter().zip(y).map(|(x, y)| x ^ y).collect();
        Ok(Self { back: forward.iter().map(|count| count.wrapping_neg() % 4).collect(), forward })
    }
}

/// The share of the sequence x in `len` counts, for a Gold code of `first`. The next code's share starts one later.
pub(super) fn x_counts(first: usize, len: usize) -> Vec<u8> {
    counts(1, &[0, 7], first, len)
}

/// The share of the sequence y, which is the same for every Gold code.
pub(super) fn y_counts() -> Vec<u8> {
    counts(PERIOD as u32, &[0, 5, 7, 10], 0, LONGEST)
}

fn counts(mut state: u32, taps: &[u32], first: usize, len: usize) -> Vec<u8> {
    // No tap is past the tenth of 18 cells, so eight bits can be made at once.
    let mut next_byte = || {
        let byte = state as u8;
        state = state >> 8 | (taps.iter().fold(0, |sum, tap| sum ^ state >> tap) & 0xff) << 10;
        byte
    };
    let bytes: Vec<u8> = (0..(first + HIGH_BIT_OFFSET + len).div_ceil(8)).map(|_| next_byte()).collect();
    let bit = |index: usize| bytes[index / 8] >> (index % 8) & 1;
    (first..first + len).map(|index| 2 * bit(index + HIGH_BIT_OFFSET) + bit(index)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequences_follow_the_standards_recursions() {
        let (mut x, mut y) = (vec![0; PERIOD], vec![1; PERIOD]);
        x[0] = 1;
        for i in 0..PERIOD - 18 {
            (x[i + 18], y[i + 18]) = (x[i + 7] ^ x[i], y[i + 10] ^ y[i + 7] ^ y[i + 5] ^ y[i]);
        }
        for n in [0, 1, 10_949, 131_070, Scrambler::LAST_GOLD_CODE] {
            let z = |i: usize| x[(i + n as usize) % PERIOD] ^ y[i];
            let expected = (0..LONGEST).map(|i| 2 * z((i + 131_072) % PERIOD) + z(i));
            assert!(Scrambler::new(n).unwrap().forward.into_iter().eq(expected), "{n}");
        }
        assert!(matches!(Scrambler::new(262_142), Err(Fault::Usage(_))));
    }
}
