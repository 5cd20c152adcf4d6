//! One code's tests for its own frames.

use std::sync::Arc;

use super::offsets::{MOST_CHECKS, ShiftedSigns};
use super::phase::Frames;
use crate::bits::scale::Scaler;
use crate::bits::{Backend, Values, packed};
use crate::code::SparseMatrix;
use crate::codec::threshold::{self, operating_esn0_db};
use crate::codec::{self, Codec, Decoder, Verdict};
use crate::format::Element;
use crate::ldpc::DecoderOptions;
use crate::ldpc::accumulate::AccumulateEncoder;
use crate::math::{error_rate_at, solve};

/// The offset search takes the fewest checks that put a frame at the operating point this many deviations high.
/// It then verifies its `CANDIDATES` best offsets with all checks, and misses about one frame in 500.
const SEARCH_DEVIATIONS: f64 = 6.0;
const CANDIDATES: usize = 48;

/// Checks that hold less checks that fail, for even and odd weights apart: inverting the signs turns the odd ones.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub even: i64,
    pub odd: i64,
    pub checks: i64,
}

impl std::ops::Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { even: self.even + other.even, odd: self.odd + other.odd, checks: self.checks + other.checks }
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
}

enum Checks {
    Dvb(Box<AccumulateEncoder>),
    Sparse(Arc<SparseMatrix>),
}

impl Checks {
    fn syndrome(&mut self, word: &[u8]) -> Vec<u8> {
        match self {
            Self::Dvb(encoder) => encoder.syndrome(word),
            Self::Sparse(matrix) => packed::collect(matrix.rows().map(|row| SparseMatrix::fails(row, word))),
        }
    }
}

pub struct Probe {
    pub codec: Codec,
    backend: Backend,
    checks: Checks,
    check_count: usize,
    /// A bit for each check, set if its weight is odd.
    odd: Vec<u8>,
    trial: Option<(Box<dyn Decoder>, Scaler)>,
    /// The checks in order of weight, and how many of them the search uses on soft and on hard values.
    lightest: Option<(Arc<SparseMatrix>, Vec<u32>, [usize; 2])>,
}

/// What a trial decode recovered.
pub struct Trial {
    pub iterations: u32,
    pub info: Vec<u8>,
}

impl Probe {
    /// The probe for `codec`, or `None` if it has no sparse checks on the bits that it sends.
    pub fn new(codec: &Codec, backend: Backend) -> Option<Self> {
        let (mut checks, check_count) = match codec.dvb().filter(|code| code.n_ldpc == codec.sent_bits()) {
            Some(code) => (Checks::Dvb(Box::new(AccumulateEncoder::new(code, backend))), code.n_ldpc - code.k_ldpc),
            None => {
                let matrix = codec.parity_checks().filter(|matrix| matrix.edges() > 0)?;
                let present = SparseMatrix::from_rows(
                    matrix.columns(),
                    matrix.rows().filter(|row| !row.is_empty()).map(<[u32]>::to_vec),
                );
                let count = present.checks();
                (Checks::Sparse(Arc::new(present)), count)
            }
        };
        let odd = checks.syndrome(&vec![0xff; codec.sent_bits().div_ceil(8)]);
        Some(Self { codec: codec.clone(), backend, checks, check_count, odd, trial: None, lightest: None })
    }

    /// The tally of the frame that starts at bit `start` of the packed `signs`.
    pub fn tally(&mut self, signs: &[u8], start: usize) -> Tally {
        let mut word = vec![0; self.codec.sent_bits().div_ceil(8)];
        packed::copy(signs, start, &mut word, 0, self.codec.sent_bits());
        let (failed, none) = (self.checks.syndrome(&word), vec![0; self.odd.len()]);
        let count = |a: &[u8], b: &[u8]| packed::distance(a, b, self.check_count) as i64;
        let (checks, odd_checks, failures) = (self.check_count as i64, count(&self.odd, &none), count(&failed, &none));
        // Inverted signs would fail the checks at which `failed` and `odd` differ.
        let odd_failures = (failures + odd_checks - count(&failed, &self.odd)) / 2;
        Tally { even: checks - odd_checks - 2 * (failures - odd_failures), odd: odd_checks - 2 * odd_failures, checks }
    }

    /// The strength that the frame at `start` shows when it is put out of step. Signs that are biased or periodic,
    /// as in a file read as the wrong type, pass checks at any offset; a real frame does so at its own alone.
    pub fn strength_out_of_step(&mut self, signs: &[u8], start: usize) -> f64 {
        // Whole multiples of the widest value, so that the period is kept.
        const SHIFTS_BYTES: [usize; 2] = [24, 56];
        let mut word = vec![0; self.codec.sent_bits().div_ceil(8)];
        packed::copy(signs, start, &mut word, 0, self.codec.sent_bits());
        let shifted = SHIFTS_BYTES.map(|shift| {
            let shift = shift % word.len();
            word.rotate_left(shift);
            self.tally(&word, 0).strength()
        });
        shifted.iter().sum::<f64>() / shifted.len() as f64
    }

    fn matrix(&self) -> Option<Arc<SparseMatrix>> {
        match &self.checks {
            Checks::Sparse(matrix) => Some(matrix.clone()),
            Checks::Dvb(_) => self.codec.parity_checks(),
        }
    }

    /// Whether one frame at the threshold stands out from noise. The checks left by puncturing may be too heavy.
    pub fn shows_one_frame(&self) -> bool {
        if self.check_count < 1000 {
            return false;
        }
        let (Checks::Sparse(matrix), None) = (&self.checks, self.codec.dvb()) else { return true };
        let bias = 1.0 - 2.0 * error_rate_at(threshold::threshold_esn0_db(&*self.codec));
        let expected: f64 = matrix.rows().map(|row| bias.powi(row.len() as i32)).sum();
        expected >= 4.0 * (self.check_count as f64).sqrt()
    }

    /// The first `len` of `signs` as frames, unless this is a DVB code: one of its frames shows where it starts.
    pub(super) fn frames<'a>(&'a self, signs: &'a [u8], len: usize, element: Element) -> Option<Frames<'a>> {
        let (Checks::Sparse(matrix), None) = (&self.checks, self.codec.dvb()) else { return None };
        let step = matrix.columns().next_multiple_of(if element == Element::Bits { 8 } else { 1 });
        Some(Frames { matrix, signs, len, step, backend: self.backend })
    }

    /// The share of wrong signs that would give `tally`.
    pub fn error_rate(&self, tally: Tally) -> f64 {
        let weights = self.matrix().map(|matrix| crate::code::analysis::row_weights(&matrix)).unwrap_or_default();
        let bias =
            |sign_bias: f64| weights.iter().map(|(&weight, &count)| count as f64 * sign_bias.powi(weight as i32)).sum();
        let seen = tally.strength() / (tally.checks.max(1) as f64).sqrt() * self.check_count as f64;
        (1.0 - solve(seen, (0.0, 1.0), bias)) / 2.0
    }

    /// The likeliest of the first `offsets` bits of `signs` for a frame to start at.
    pub fn candidates(&mut self, signs: &ShiftedSigns, offsets: usize, hard: bool) -> Vec<usize> {
        if self.lightest.is_none() {
            self.lightest = self.matrix().map(|matrix| lightest_checks(matrix, &self.codec));
        }
        let Some((matrix, order, counts)) = &self.lightest else { return Vec::new() };
        let rows = order[..counts[usize::from(hard)]].iter().map(|&check| matrix.row(check as usize));
        let (odd, even): (Vec<_>, Vec<_>) = rows.partition(|row| row.len() % 2 == 1);
        let [odd_failures, even_failures] = [&odd, &even].map(|checks| signs.failures(self.backend, checks, offsets));
        let floor = (2.0 * ((odd.len() + even.len()) as f64).sqrt()) as i32;
        let score = |(odd_failures, even_failures): (&u16, &u16)| {
            even.len() as i32 - 2 * i32::from(*even_failures) + (odd.len() as i32 - 2 * i32::from(*odd_failures)).abs()
        };
        let scores = odd_failures.iter().zip(&even_failures).map(score).zip(0..).filter(|&(score, _)| score >= floor);
        let mut best: Vec<(i32, usize)> = scores.collect();
        best.sort_unstable_by_key(|&(score, offset)| (-score, offset));
        let mut best: Vec<_> = best.into_iter().take(CANDIDATES).map(|(_, offset)| offset).collect();
        best.sort_unstable();
        best
    }

    /// Decodes one frame with the default options.
    pub fn try_decoding(&mut self, values: Values<'_>, inverted: bool) -> Option<Trial> {
        if self.trial.is_none() {
            let options = DecoderOptions { backend: self.backend, ..DecoderOptions::default() };
            self.trial = Some((codec::decoder(&self.codec, &options).ok()?, threshold::scaler(&*self.codec)));
        }
        let (decoder, scaler) = self.trial.as_mut()?;
        let mut trial = None;
        let mut done = |frame: codec::Decoded<'_>| {
            if frame.outcome.verdict == Verdict::Recovered {
                trial = Some(Trial { iterations: frame.outcome.iterations, info: frame.info.to_vec() });
            }
        };
        decoder.push(0, scaler.fit(values, inverted), &mut done);
        decoder.flush(&mut done);
        trial
    }
}

fn lightest_checks(matrix: Arc<SparseMatrix>, codec: &Codec) -> (Arc<SparseMatrix>, Vec<u32>, [usize; 2]) {
    let mut order: Vec<u32> = (0..matrix.checks() as u32).collect();
    order.sort_by_key(|&check| matrix.row(check as usize).len());
    order.truncate(MOST_CHECKS);
    let soft_error_rate = error_rate_at(operating_esn0_db(&**codec));
    let counts = [soft_error_rate, threshold::scaler(&**codec).hard_error_rate()].map(|error_rate| {
        let (mut expected, mut best) = (0.0, (0.0, 0));
        for (count, &check) in (1..).zip(&order) {
            expected += (1.0 - 2.0 * error_rate).powi(matrix.row(check as usize).len() as i32);
            let deviations = expected / (count as f64).sqrt();
            best = if deviations > best.0 { (deviations, count) } else { best };
            if deviations >= SEARCH_DEVIATIONS {
                break;
            }
        }
        best.1
    });
    (matrix, order, counts)
}
