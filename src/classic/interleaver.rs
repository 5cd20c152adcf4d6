//! The interleavers of turbo codes.
//!
//! An encoded file can be read only with the permutation that wrote it, so nothing here may change between releases
//! or platforms. That is why the random numbers and the shuffle are spelt out.

use std::fmt;
use std::str::FromStr;

use super::error::ClassicError;
use crate::fault::{Fault, Result};

/// The spread of `s-random` is sqrt(k / 2) up to this. Building takes time in proportion to k times the spread.
const MOST_SPREAD: usize = 128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Interleaver {
    Random,
    /// Bits that are closer than the spread end at least the spread apart.
    #[default]
    SRandom,
    /// The quadratic permutation polynomial f1 i + f2 i².
    Qpp(u32, u32),
}

impl FromStr for Interleaver {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self> {
        let qpp = |text: &str| {
            let (f1, f2) = text.strip_prefix("qpp:")?.split_once(',')?;
            Some(Self::Qpp(f1.trim().parse().ok()?, f2.trim().parse().ok()?))
        };
        match text.to_lowercase().trim() {
            "random" => Ok(Self::Random),
            "s-random" => Ok(Self::SRandom),
            other => qpp(other).ok_or_else(|| Fault::usage(ClassicError::UnknownInterleaver(text.into()))),
        }
    }
}

impl fmt::Display for Interleaver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Random => f.write_str("random"),
            Self::SRandom => f.write_str("s-random"),
            Self::Qpp(f1, f2) => write!(f, "qpp:{f1},{f2}"),
        }
    }
}

impl Interleaver {
    /// Entry i is the position of the information bit that the second encoder takes at step i.
    pub fn permutation(self, k: u32) -> Result<Vec<u32>> {
        match self {
            Self::Random => Ok(shuffled(k)),
            Self::SRandom => {
                let widest = (k as usize / 2).isqrt().min(MOST_SPREAD);
                Ok((2..=widest).rev().find_map(|spread| spread_out(shuffled(k), spread)).unwrap_or_else(|| shuffled(k)))
            }
            Self::Qpp(f1, f2) => qpp(k.into(), f1.into(), f2.into()),
        }
    }
}

/// A Fisher-Yates shuffle driven by SplitMix64, with k as the seed.
fn shuffled(k: u32) -> Vec<u32> {
    let (mut order, mut state): (Vec<u32>, u64) = ((0..k).collect(), k.into());
    for last in (1..order.len()).rev() {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        order.swap(last, ((mixed ^ mixed >> 31) % (last as u64 + 1)) as usize);
    }
    order
}

/// Rearranges `order` to have the given spread, if the greedy choice and single swaps can.
fn spread_out(mut order: Vec<u32>, spread: usize) -> Option<Vec<u32>> {
    // Without a branch for each neighbour, the test compiles to vector code.
    let is_far = |value: u32, others: &[u32]| {
        others.iter().fold(true, |far, other| far & (other.abs_diff(value) >= spread as u32))
    };
    let before = |position: usize| position.saturating_sub(spread - 1)..position;
    for next in 0..order.len() {
        if let Some(found) = (next..order.len()).find(|&other| is_far(order[other], &order[before(next)])) {
            order.swap(next, found);
            continue;
        }
        // Near the end, none of the few values left may fit. One of them can then trade places with a settled value.
        let mut trades =
            (next..order.len()).flat_map(|left| (0..before(next).start).map(move |settled| (left, settled)));
        let (left, settled) = trades.find(|&(left, settled)| {
            is_far(order[settled], &order[before(next)])
                && is_far(order[left], &order[before(settled)])
                && is_far(order[left], &order[settled + 1..settled + spread])
        })?;
        order.swap(next, left);
        order.swap(next, settled);
    }
    Some(order)
}

fn qpp(k: u64, f1: u64, f2: u64) -> Result<Vec<u32>> {
    // The polynomial permutes exactly when f1 has none of k's prime factors and f2 has them all. Where 2 divides k
    // only once, i² acts as i modulo 2, so for that prime it is enough that f1 + f2 is odd.
    let (mut primes, mut rest) = (Vec::new(), k);
    for prime in 2..=k {
        if rest.is_multiple_of(prime) {
            primes.push(prime);
        }
        while rest.is_multiple_of(prime) {
            rest /= prime;
        }
    }
    let permutes = |f1: u64, f2: u64| {
        primes.iter().all(|&p| {
            if p == 2 && k % 4 == 2 { (f1 + f2) % 2 == 1 } else { !f1.is_multiple_of(p) && f2.is_multiple_of(p) }
        })
    };
    if permutes(f1, f2) {
        return Ok((0..k).map(|i| ((f1 + f2 * i % k) * i % k) as u32).collect());
    }
    let radical: u64 = primes.iter().product();
    let valid_f2 = if (0..k).any(|f1| permutes(f1, f2)) { f2 } else { ((f2 + radical / 2) / radical).max(1) * radical };
    let valid_f2 = if valid_f2 > k { valid_f2 % k } else { valid_f2 };
    let valid_f1 = (0..k).filter(|&other| permutes(other, valid_f2)).min_by_key(|other| other.abs_diff(f1 % k));
    Err(Fault::usage(ClassicError::NoPermutation {
        f1,
        f2,
        k,
        nearest_f1: valid_f1.unwrap_or(1),
        nearest_f2: valid_f2,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_permutation(mut order: Vec<u32>) -> bool {
        order.sort_unstable();
        order.iter().copied().eq(0..order.len() as u32)
    }

    #[test]
    fn the_permutations_never_change() {
        let digest = |interleaver: Interleaver| {
            let values = (1..=300).chain([1024, 6144, 40_000]).flat_map(|k| interleaver.permutation(k).unwrap());
            values.fold(0u64, |sum, value| (sum ^ u64::from(value)).wrapping_mul(0x100_0000_01b3))
        };
        assert_eq!(
            (digest(Interleaver::Random), digest(Interleaver::SRandom)),
            (6532733820957272222, 11972407141742737632)
        );
        assert_eq!(Interleaver::Qpp(3, 10).permutation(40).unwrap()[..6], [0, 13, 6, 19, 12, 25]);
    }

    #[test]
    fn s_random_is_a_permutation_with_nearly_the_full_spread() {
        for (k, spread) in [(1, 1), (2, 1), (40, 4), (100, 6), (1000, 21), (1024, 21), (10_000, 69)] {
            let order = Interleaver::SRandom.permutation(k).unwrap();
            for near in order.windows(spread) {
                let ends = [(near[0], &near[1..]), (near[spread - 1], &near[..spread - 1])];
                assert!(ends.iter().all(|(end, rest)| rest.iter().all(|v| v.abs_diff(*end) >= spread as u32)), "{k}");
            }
            assert!(is_permutation(order) && is_permutation(shuffled(k)));
        }
    }

    #[test]
    fn a_qpp_is_refused_exactly_when_it_is_no_permutation_and_the_suggestion_is_one() {
        for (k, f1, f2) in (1..=36).flat_map(|k| (0..40).flat_map(move |f1| (0..40).map(move |f2| (k, f1, f2)))) {
            let plain: Vec<u32> = (0..k).map(|i| (f1 * i + f2 * i * i) % k).collect();
            match Interleaver::Qpp(f1, f2).permutation(k) {
                Ok(order) => assert!(order == plain && is_permutation(order)),
                Err(error) => {
                    assert!(!is_permutation(plain), "{error}");
                    let suggestion: Interleaver = error.to_string().rsplit('`').nth(1).unwrap().parse().unwrap();
                    assert!(suggestion.permutation(k).is_ok(), "{error}");
                }
            }
        }
    }
}
