//! The frequencies and drifts that some frames suggest, before anything is known of their carrier.
//!
//! The terms are cut into segments, within which the phase may follow a straight line. The spectra of the segments are
//! then added along every line of frequency against time. Short segments stand phase noise and drift, and long ones
//! find a weak harmonic, so several lengths are tried.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::course::Course;
use super::terms::Term;
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::modem::complex::Complex;
use crate::modem::math;

/// The lengths of segments in symbols, and whether drifts are tried with each.
const SEGMENTS: [(f64, bool); 3] = [(1024.0, true), (4096.0, true), (16384.0, false)];
/// The greatest drift that is searched, in turns per symbol squared.
pub const MOST_DRIFT: f64 = 1e-8;
/// A segment's spectrum has this many bins to the width of a peak.
const BINS_PER_PEAK: f64 = 4.0;
/// The peaks that are taken from each search. Known symbols alone leave more aliases open.
const PEAKS: usize = 2;
const ALIASES: usize = 4;
/// The standard deviation of a drift that was not searched for.
const UNSOUGHT_DRIFT: f64 = 2e-11;

pub struct Candidate {
    /// How far it is off the course that the terms are about.
    pub change: Course,
    /// The standard deviations of its frequency in the middle of the terms, and of its drift.
    pub deviations: [f64; 2],
}

/// The candidates for `terms`, which lie in `span` symbols, within `reach` turns per symbol of their course.
pub fn candidates(backend: Backend, terms: &[Term], span: f64, reach: f64) -> Vec<Candidate> {
    let known = Vec::from_iter(terms.iter().copied().filter(|term| term.order == 1));
    let mut candidates = Spectra::new(backend, &known, span, span, reach).peaks(false, ALIASES);
    for (len, may_drift) in SEGMENTS {
        let spectra = Spectra::new(backend, terms, span, len.min(span), reach);
        candidates.extend(spectra.peaks(false, PEAKS));
        if may_drift && 2.0 * len < span {
            candidates.extend(spectra.peaks(true, PEAKS).into_iter().filter(|peak| peak.change.drift != 0.0));
        }
    }
    candidates
}

struct Spectra {
    /// The middle of each segment, from that of the span, and the log-likelihood that it gives each frequency.
    segments: Vec<(f64, Vec<f32>)>,
    /// The bins, and the frequency from one to the next. The middle one is 0.
    bins: usize,
    step: f64,
    span: f64,
}

impl Spectra {
    fn new(backend: Backend, terms: &[Term], span: f64, len: f64, reach: f64) -> Self {
        let mut orders = Vec::from_iter(terms.iter().map(|term| term.order));
        orders.sort_unstable();
        orders.dedup();
        let step = 1.0 / (BINS_PER_PEAK * f64::from(orders.last().copied().unwrap_or(1)) * len);
        let vectors = 2 * ((reach / step / 8.0) as usize + 1);
        let mut segments = Vec::new();
        for order in orders {
            let terms = Vec::from_iter(terms.iter().copied().filter(|term| term.order == order));
            for segment in terms.chunk_by(|a, b| (a.time / len).floor() == (b.time / len).floor()) {
                let (mut sums, step) = (vec![[[0.0; 8]; 2]; vectors], f64::from(order) * step);
                with_simd!(backend, simd => add_tones(simd, segment, -4.0 * vectors as f64 * step, step, &mut sums));
                // This is near the logarithm of the Bessel function I0, which allows for the unknown phase.
                let score = |(re, im): (&f32, &f32)| (4.0 + re * re + im * im).sqrt() - 2.0;
                let scores = sums.iter().flat_map(|[re, im]| re.iter().zip(im).map(score));
                segments.push(((segment[0].time + segment[segment.len() - 1].time - span) / 2.0, scores.collect()));
            }
        }
        Self { segments, bins: 8 * vectors, step, span }
    }

    /// The highest `count` peaks of the sums along level lines, or along all lines if the frequency `may_drift`.
    fn peaks(&self, may_drift: bool, count: usize) -> Vec<Candidate> {
        // From one drift to the next, either end of the line moves by a bin.
        let drift_step = 2.0 * self.step / self.span;
        let slopes = if may_drift { (MOST_DRIFT / drift_step) as i32 } else { 0 };
        let mut best = vec![(f32::MIN, 0.0); self.bins];
        for drift in (-slopes..=slopes).map(|slope| f64::from(slope) * drift_step) {
            let mut sums = vec![0.0; self.bins];
            for (time, scores) in &self.segments {
                let shift = (drift * time / self.step).round() as isize;
                let [sums_from, scores_from] = [-shift, shift].map(|from| (from.max(0) as usize).min(self.bins));
                sums[sums_from..].iter_mut().zip(&scores[scores_from..]).for_each(|(sum, score)| *sum += score);
            }
            for (best, sum) in best.iter_mut().zip(sums).filter(|(best, sum)| *sum > best.0) {
                *best = (sum, drift);
            }
        }
        let is_peak = |&bin: &usize| best[bin - 1].0 < best[bin].0 && best[bin].0 >= best[bin + 1].0;
        let mut peaks = Vec::from_iter((1..self.bins - 1).filter(is_peak));
        peaks.sort_by(|&a, &b| best[b].0.total_cmp(&best[a].0));
        let candidate = |&bin: &usize| {
            let [below, here, above] = [bin - 1, bin, bin + 1].map(|bin| f64::from(best[bin].0));
            let frequency = (bin as f64 + crate::math::vertex(below, here, above) - self.bins as f64 / 2.0) * self.step;
            let change = Course { phase: 0.0, frequency, drift: best[bin].1 }.from(-self.span / 2.0);
            Candidate { change, deviations: [self.step / 2.0, if may_drift { drift_step } else { UNSOUGHT_DRIFT }] }
        };
        peaks.iter().take(count).map(candidate).collect()
    }
}

/// Adds each term, turned back by every frequency from `first` on in steps of `step`.
#[simd]
fn add_tones<S: Simd>(simd: S, terms: &[Term], first: f64, step: f64, sums: &mut [[[f32; 8]; 2]]) {
    for term in terms {
        // Only the size of a sum counts, so times may as well start with the segment.
        let time = term.time - terms[0].time;
        let (mut tone, factor) =
            math::series(simd, term.value * Complex::turn(-first * time), Complex::turn(-step * time));
        for [re, im] in sums.iter_mut() {
            *re = (f32x8::from_slice(simd, re) + tone.0).into();
            *im = (f32x8::from_slice(simd, im) + tone.1).into();
            tone = math::product(tone, factor);
        }
    }
}
