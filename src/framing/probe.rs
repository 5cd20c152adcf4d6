//! What a code's parity checks say of some signs, and where they say too little, its decoder.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::offsets::MOST_CHECKS;
use super::signs;
use crate::bits::scale::Scaler;
use crate::bits::{Backend, Soft, Values, packed};
use crate::code::SparseMatrix;
use crate::codec::interface::SyndromeFormer;
use crate::codec::{self, Codec, Decoded, Decoder, Verdict, threshold};
use crate::ldpc::DecoderOptions;
use crate::math::{error_rate_at, solve};

// How many standard deviations above chance the checks must stand.
/// To be worth a trial decode.
pub const WORTH_A_TRIAL: f64 = 4.2;
/// To show frames among the few hundred guesses at one offset.
pub const SURE_AT_ONE_OFFSET: f64 = 5.5;
/// To show frames among the millions of guesses in a search.
pub const SURE_IN_A_SEARCH: f64 = 6.5;
/// A search takes the fewest checks that put frames at the operating point this high.
const SEARCH_DEVIATIONS: f64 = 6.0;

/// With fewer checks, a frame's tally varies too much to say anything of that one frame.
pub const LEAST_TELLING_CHECKS: usize = 1000;
/// The weights of this many checks stand for those of all.
const WEIGHT_SAMPLE: usize = 509;

/// The number of checks that hold minus the number that fail, for checks of even and of odd weight apart, since
/// inverting the signs negates the odd ones' count. `checks` is how many were tried.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub even: i64,
    pub odd: i64,
    pub checks: i64,
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |a, b| Self {
            even: a.even + b.even,
            odd: a.odd + b.odd,
            checks: a.checks + b.checks,
        })
    }
}

impl Tally {
    /// Standard deviations above chance, with the signs as they are or inverted.
    pub fn deviations(self, inverted: bool) -> f64 {
        (self.even + if inverted { -self.odd } else { self.odd }) as f64 / (self.checks.max(1) as f64).sqrt()
    }

    /// The same, with whichever signs do better.
    pub fn strength(self) -> f64 {
        self.deviations(self.odd < 0)
    }

    /// Whether every check holds, under one sign or the other.
    pub fn is_flawless(self) -> bool {
        self.checks > 0 && self.even + self.odd.abs() == self.checks
    }
}

/// What came of decoding one frame, from least telling to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trial {
    Failed,
    /// Its information is all zeros or all ones, which a blank stretch gives under many codes.
    Constant,
    Varied,
}

struct Checks {
    syndrome: Mutex<SyndromeFormer>,
    /// A bit for each check, set if its weight is odd.
    odd: Vec<u8>,
    odd_count: i64,
}

/// A code, and what a search needs to know of its checks. Each part is worked out on first use, since most codes are
/// ruled out at once.
pub struct Probe {
    pub codec: Codec,
    pub backend: Backend,
    checks: OnceLock<Option<Checks>>,
    weights: OnceLock<Vec<i32>>,
    /// The result of `lightest_checks` for soft values, and for hard ones.
    lightest: [OnceLock<SparseMatrix>; 2],
    frames_to_show: OnceLock<f64>,
    decoder: Mutex<Option<(Box<dyn Decoder>, Scaler)>>,
}

impl Probe {
    pub fn new(codec: Codec, backend: Backend) -> Arc<Self> {
        let (checks, weights, lightest, frames_to_show, decoder) = Default::default();
        Arc::new(Self { codec, backend, checks, weights, lightest, frames_to_show, decoder })
    }

    /// Decodes one frame with the default options.
    pub fn trial(&self, values: Values<'_>, inverted: bool) -> Trial {
        let mut kept = self.decoder.lock().unwrap_or_else(PoisonError::into_inner);
        if kept.is_none() {
            let options = DecoderOptions { backend: self.backend, ..DecoderOptions::default() };
            *kept =
                codec::decoder(&self.codec, &options).ok().map(|decoder| (decoder, threshold::scaler(&*self.codec)));
        }
        let Some((decoder, scaler)) = &mut *kept else { return Trial::Failed };
        let mut trial = Trial::Failed;
        let mut done = |frame: Decoded<'_>| {
            let ones = frame.info.iter().map(|byte| byte.count_ones() as usize).sum();
            if frame.outcome.verdict == Verdict::Recovered {
                trial = if (1..self.codec.info_bits()).contains(&ones) { Trial::Varied } else { Trial::Constant };
            }
        };
        decoder.push(0, scaler.fit(values, inverted), &mut done);
        decoder.flush(&mut done);
        trial
    }

    /// The tally of a packed `word` of signs. It is empty if the code has no sparse checks.
    pub fn tally(&self, word: &[u8]) -> Tally {
        let count = self.codec.check_count();
        let ones = |bits: &[u8]| packed::distance(bits, &vec![0; bits.len()], count) as i64;
        let prepare = || {
            let mut syndrome = self.codec.syndrome_former(self.backend)?;
            let odd = syndrome(&vec![0xff; word.len()]);
            Some(Checks { syndrome: Mutex::new(syndrome), odd_count: ones(&odd), odd })
        };
        let Some(Checks { syndrome, odd, odd_count }) = self.checks.get_or_init(prepare) else {
            return Tally::default();
        };
        let failed = syndrome.lock().unwrap_or_else(PoisonError::into_inner)(word);
        // Inverted signs would fail the checks at which `failed` and `odd` differ.
        let (checks, failures) = (count as i64, ones(&failed));
        let odd_failures = (failures + odd_count - packed::distance(&failed, odd, count) as i64) / 2;
        Tally { even: checks - odd_count - 2 * (failures - odd_failures), odd: odd_count - 2 * odd_failures, checks }
    }

    /// The sum of the tallies of `words`.
    pub fn tally_of_all(&self, words: &[Vec<u8>]) -> Tally {
        let matrix = if self.codec.has_structured_syndrome() { None } else { self.codec.parity_checks() };
        let Some(matrix) = matrix else {
            return words.iter().map(|word| self.tally(word)).sum();
        };
        let odd_rows = matrix.rows().filter(|row| row.len() % 2 == 1).count();
        let [checks, odd] = [matrix.checks(), odd_rows].map(|rows| (rows * words.len()) as i64);
        let [even_failures, odd_failures] = matrix.failures(words);
        Tally { even: checks - odd - 2 * even_failures, odd: odd - 2 * odd_failures, checks }
    }

    /// The signs of one frame's `values`, for [`Probe::tally`].
    pub fn signs(&self, values: Values<'_>) -> Vec<u8> {
        signs::mixed(Soft { values, gain: 1.0 }, self.backend)
    }

    /// The tally of all the `words`, and how many standard deviations of it show that they are frames.
    ///
    /// Signs that are biased or periodic, as in a file read as the wrong type, pass checks in any order. So what the
    /// words score when they are put out of order is taken off.
    pub fn examine(&self, words: &[Vec<u8>]) -> (Tally, f64) {
        /// Whole multiples of the widest value, so that the period is kept.
        const SHIFT_BYTES: usize = 24;
        /// What a control scores by chance alone, on average.
        const CHANCE: f64 = 0.8;
        let tally = self.tally_of_all(words);
        if tally.strength() < WORTH_A_TRIAL {
            return (tally, tally.strength());
        }
        let control = |reorder: fn(&mut [u8])| {
            let mut reordered = words.to_vec();
            reordered.iter_mut().for_each(|word| reorder(word));
            let tally = self.tally_of_all(&reordered);
            Tally { even: tally.even.abs(), ..tally }.strength()
        };
        let shifted = control(|word| word.rotate_left(SHIFT_BYTES.min(word.len() / 3)));
        let by_any_order = (shifted + control(<[u8]>::reverse)) / 2.0 - CHANCE;
        let deviations = tally.strength() - 2.0 * by_any_order.max(0.0);
        // Scrambled frames have as many ones as zeros. Any others have to decode to be believed.
        let bits = words.len() * self.codec.sent_bits();
        let ones: u32 = words.iter().flatten().map(|byte| byte.count_ones()).sum();
        let is_balanced = bits < LEAST_TELLING_CHECKS || signs::BALANCED.contains(&(f64::from(ones) / bits as f64));
        (tally, if is_balanced { deviations } else { deviations.min(WORTH_A_TRIAL) })
    }

    /// The weights of a sample of the checks, lightest first.
    fn weights(&self) -> &[i32] {
        self.weights.get_or_init(|| {
            // An odd step, so that it visits the layers of a structured code alike.
            let (count, step) = (self.codec.check_count(), (self.codec.check_count() / WEIGHT_SAMPLE) | 1);
            let mut weights =
                Vec::from_iter((0..count).step_by(step).map(|index| self.codec.check(index).len() as i32));
            weights.sort_unstable();
            weights
        })
    }

    /// The mean over the checks of how much more often one holds than fails, if this share of the signs is wrong.
    fn bias(&self, error_rate: f64) -> f64 {
        let weights = self.weights();
        weights.iter().map(|&weight| (1.0 - 2.0 * error_rate).powi(weight)).sum::<f64>() / weights.len().max(1) as f64
    }

    /// The share of wrong signs that would give `tally`.
    pub fn error_rate(&self, tally: Tally) -> f64 {
        let seen = tally.strength() / (tally.checks.max(1) as f64).sqrt();
        solve(-seen, (0.0, 0.5), |error_rate| -self.bias(error_rate))
    }

    /// How many frames at the code's threshold it takes for their checks to be worth a trial. It is infinite if the
    /// code has no sparse checks.
    pub fn frames_to_show(&self) -> f64 {
        *self.frames_to_show.get_or_init(|| {
            let bias = self.bias(error_rate_at(threshold::threshold_esn0_db(&*self.codec)));
            16.0 / (bias * bias * self.codec.check_count() as f64)
        })
    }

    /// Whether one frame at the threshold stands out from noise. The checks left by puncturing may be too heavy.
    pub fn shows_one_frame(&self) -> bool {
        self.codec.check_count() >= LEAST_TELLING_CHECKS
            && (self.codec.outer_corrects().is_some() || self.frames_to_show() <= 1.0)
    }

    /// As many of the lightest checks as a search of every offset needs.
    pub fn lightest_checks(&self, are_values_hard: bool) -> &SparseMatrix {
        self.lightest[usize::from(are_values_hard)].get_or_init(|| {
            let error_rate = match are_values_hard {
                true => threshold::scaler(&*self.codec).hard_error_rate(),
                false => error_rate_at(threshold::operating_esn0_db(&*self.codec)),
            };
            // The sample says which weights are needed, and how many such checks, so that the rest need not be made.
            let (count, weights) = (self.codec.check_count(), self.weights());
            let as_if_all =
                weights.iter().flat_map(|&weight| std::iter::repeat_n(weight, count.div_ceil(weights.len())));
            let needed =
                most_telling(as_if_all.clone().map(|weight| (1.0 - 2.0 * error_rate).powi(weight)), SEARCH_DEVIATIONS);
            let heaviest = as_if_all.take(needed).last().unwrap_or(0) as usize;
            let is_mixed = weights.first().is_some_and(|&lightest| (lightest as usize) < heaviest);
            let light = (0..count).map(|index| self.codec.check(index)).filter(|row| row.len() <= heaviest);
            let mut rows: Vec<_> = light.take(if is_mixed { usize::MAX } else { needed }).collect();
            rows.sort_by_key(Vec::len);
            SparseMatrix::from_rows(self.codec.sent_bits(), rows.into_iter().take(needed))
        })
    }
}

/// The fewest checks that together stand `deviations` high, or else as many as stand highest. `biases` are how much
/// more often each holds than fails, greatest first.
pub fn most_telling(biases: impl Iterator<Item = f64>, deviations: f64) -> usize {
    let (mut expected, mut highest, mut needed) = (0.0, 0.0, 0);
    for (count, bias) in (1..=MOST_CHECKS).zip(biases) {
        expected += bias;
        if expected / (count as f64).sqrt() > highest {
            (highest, needed) = (expected / (count as f64).sqrt(), count);
        }
        if highest >= deviations {
            break;
        }
    }
    needed
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::codec::CodeOptions;

    #[test]
    fn words_together_have_the_tally_that_they_have_one_by_one() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for name in ["wifi-648-1/2", "ccsds-ar4ja-1024-1/2", "short-1/2", "hamming:7,4"] {
            let probe = Probe::new(CodeOptions::default().build(name).unwrap(), Backend::best());
            for count in [0, 1, 8, 21] {
                let mut word = || Vec::from_iter((0..probe.codec.sent_bits().div_ceil(8)).map(|_| rng.random::<u8>()));
                let words = Vec::from_iter((0..count).map(|_| word()));
                let (found, due): (_, Tally) = (probe.tally_of_all(&words), words.iter().map(|w| probe.tally(w)).sum());
                assert_eq!((found.even, found.odd, found.checks), (due.even, due.odd, due.checks), "{name} {count}");
            }
        }
    }
}
