//! Counting failed checks at every offset at once.
//!
//! A check at successive offsets is the XOR of shifted copies of the signs, so one vector tests as many offsets
//! as it has bits. The counts are kept bit-sliced, by carry-save adders.

use fearless_simd::Simd;
use fearless_simd_macros::simd;

use crate::bits::backend::with_simd;
use crate::bits::{Backend, packed};

/// Bytes of offsets tested together: enough to spread the cost of each address, and few enough for the registers.
const BLOCK: usize = 256;
type Block = [u8; BLOCK];

/// The most checks that can be counted.
pub const MOST_CHECKS: usize = u16::MAX as usize;

/// Packed signs, in eight copies that each start a bit later.
pub struct ShiftedSigns([Vec<u8>; 8]);

impl ShiftedSigns {
    pub fn new(signs: &[u8], len: usize) -> Self {
        Self(std::array::from_fn(|shift| {
            let mut copy = vec![0; len.div_ceil(8) + BLOCK + 1];
            packed::copy(signs, shift.min(len), &mut copy, 0, len.saturating_sub(shift));
            copy
        }))
    }

    /// For each of the first `offsets`, the number of `checks` that hold there minus the number that fail. Every check
    /// must fit at every offset.
    pub fn excess(&self, backend: Backend, checks: &[&[u32]], offsets: usize) -> Vec<i32> {
        let mut excess = Vec::with_capacity(offsets.next_multiple_of(8 * BLOCK));
        for first in (0..offsets.div_ceil(8)).step_by(BLOCK) {
            with_simd!(backend, simd => count(simd, &self.0, first, checks, &mut excess));
        }
        excess.truncate(offsets);
        excess
    }
}

/// The offsets of the `most` highest `scores` that reach `least`, highest first.
pub fn highest(scores: impl Iterator<Item = i32>, least: f64, most: usize) -> Vec<usize> {
    let least = least.ceil() as i32;
    let mut best = Vec::new();
    for (offset, score) in scores.enumerate() {
        if score >= least {
            best.push((score, offset));
        }
    }
    best.sort_unstable_by_key(|&(score, offset)| (-score, offset));
    best.into_iter().take(most).map(|(_, offset)| offset).collect()
}

/// Appends the excess at the block of offsets that starts at byte `first`.
#[simd]
fn count<S: Simd>(_simd: S, copies: &[Vec<u8>; 8], first: usize, checks: &[&[u32]], excess: &mut Vec<i32>) {
    // Each binary place holds a sum and, where the number of checks so far has that bit, one more to add to it.
    let (mut sums, mut waiting) = ([[0; BLOCK]; 16], [[0; BLOCK]; 16]);
    for (index, bits) in checks.iter().enumerate() {
        let mut carry: Block = [0; BLOCK];
        for &bit in *bits {
            let signs = &copies[bit as usize % 8][first + bit as usize / 8..][..BLOCK];
            (0..BLOCK).for_each(|i| carry[i] ^= signs[i]);
        }
        let places = index.trailing_ones() as usize;
        for (sum, other) in sums.iter_mut().zip(&waiting).take(places) {
            for i in 0..BLOCK {
                let differ = sum[i] ^ other[i];
                (sum[i], carry[i]) = (differ ^ carry[i], sum[i] & other[i] | differ & carry[i]);
            }
        }
        waiting[places] = carry;
    }
    // The counts for the offsets that share a bit of their bytes are made together, and then put in order.
    let mut failures = [[0u16; BLOCK]; 8];
    for place in 0..16 - (checks.len() as u16).leading_zeros() as usize {
        for plane in [&sums[place], &waiting[place]].into_iter().take(1 + (checks.len() >> place & 1)) {
            for (bit, failures) in failures.iter_mut().enumerate() {
                let (mask, weight) = (0x80 >> bit, 1 << place);
                (0..BLOCK).for_each(|i| {
                    failures[i] = failures[i].wrapping_add(if plane[i] & mask != 0 { weight } else { 0 })
                });
            }
        }
    }
    let of_failures = |failures: u16| (checks.len() as i32).wrapping_sub(2 * i32::from(failures));
    let in_order: [[i32; 8]; BLOCK] =
        std::array::from_fn(|byte| std::array::from_fn(|bit| of_failures(failures[bit][byte])));
    excess.extend_from_slice(in_order.as_flattened());
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn counts_match_one_check_at_a_time() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(8);
        let signs: Vec<u8> = (0..400).map(|_| rng.random()).collect();
        for count in [0, 1, 2, 63, 64, 301] {
            let checks: Vec<Vec<u32>> =
                (0..count).map(|_| (0..5).map(|_| rng.random_range(0..100)).collect()).collect();
            let checks: Vec<&[u32]> = checks.iter().map(Vec::as_slice).collect();
            let fails = |offset: usize, bits: &[u32]| {
                bits.iter().fold(false, |sum, &bit| sum ^ packed::get(&signs, offset + bit as usize))
            };
            let expected: Vec<_> =
                (0..3101).map(|at| count - 2 * checks.iter().filter(|bits| fails(at, bits)).count() as i32).collect();
            for backend in Backend::available() {
                assert!(
                    ShiftedSigns::new(&signs, 3200).excess(backend, &checks, 3101) == expected,
                    "{backend:?} {count}"
                );
            }
        }
    }
}
