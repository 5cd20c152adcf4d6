//! The likeliest phase through a frame, among all that its terms leave open.
//!
//! The data's harmonic gives the phase only up to a fraction of a turn, and a loop that follows it slips now and then.
//! The forward-backward algorithm over a ring of phases weighs every path instead, so the known symbols at either end
//! of a stretch decide all of it. The phase is a random walk.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::terms::Term;
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::modem::complex::Complex;
use crate::modem::math;

/// The ring has one vector of cells for each period of the harmonic.
type Cells = [f32; 8];

/// A term that is stronger than this has a peak that falls between the cells, and counts only as this strong.
const STRONGEST: f32 = 8.0;
/// No term makes a phase less likely than this many nats, and no phase is ever less likely than this.
const LEAST_LOG_LIKELIHOOD: f32 = -25.0;
const LEAST_CHANCE: f32 = 1e-12;
/// One pass spreads the phase by at most this variance, in cells, and a step takes at most so many passes.
const PASS_VARIANCE: f64 = 0.5;
const MOST_PASSES: f64 = 4.0;

/// How likely one term makes each phase.
struct Step {
    time: f64,
    /// Its place in [`Lattice::likelihoods`], and whether one vector stands for the whole ring.
    first: usize,
    repeats: bool,
}

pub struct Lattice {
    backend: Backend,
    /// The cosine and the sine of each cell's phase.
    ring: Vec<[Cells; 2]>,
    steps: Vec<Step>,
    likelihoods: Vec<Cells>,
    /// What the log-likelihoods of the terms are above those in `likelihoods`, all together.
    peaks: f64,
}

fn ring(vectors: usize) -> Vec<[Cells; 2]> {
    let turns = |vector: usize| std::array::from_fn(|lane| (8 * vector + lane) as f64 / (8 * vectors) as f64);
    let points = (0..vectors).map(|vector| turns(vector).map(Complex::turn));
    points.map(|points: [Complex; 8]| [points.map(|point| point.re), points.map(|point| point.im)]).collect()
}

impl Lattice {
    /// `terms` are in order of time, and have the order 1 or one other.
    pub fn new(backend: Backend, terms: &[Term]) -> Self {
        let order = terms.iter().map(|term| term.order as usize).fold(1, usize::max);
        let order = if order == 1 { 4 } else { order };
        let (steps, likelihoods) = (Vec::with_capacity(terms.len()), Vec::with_capacity(2 * terms.len()));
        let mut lattice = Self { backend, ring: ring(order), steps, likelihoods, peaks: 0.0 };
        with_simd!(backend, simd => weigh(simd, &mut lattice, &ring(1), terms));
        lattice
    }

    /// The log-likelihood of all the terms, if the phase wanders by this variance in each symbol.
    pub fn score(&self, wander: f64) -> f64 {
        let steps = self.steps.iter();
        self.peaks + with_simd!(self.backend, simd => sweep(simd, self, steps, wander, &mut |_, _| ()))
    }

    /// The mean phase at each term, without jumps of whole turns.
    pub fn phases(&self, wander: f64) -> Vec<f64> {
        let (vectors, count) = (self.ring.len(), self.steps.len());
        let mut chances = vec![[0.0; 8]; vectors * count];
        let mut keep = |index: usize, from_before: &[Cells]| {
            let likelihoods = self.likelihoods_of(&self.steps[index]);
            for ((kept, chance), likelihood) in chances[index * vectors..].iter_mut().zip(from_before).zip(likelihoods)
            {
                *kept = std::array::from_fn(|lane| chance[lane] * likelihood[lane]);
            }
        };
        with_simd!(self.backend, simd => sweep(simd, self, self.steps.iter(), wander, &mut keep));

        let mut phases = vec![0.0; count];
        let mut join = |from_the_end: usize, from_after: &[Cells]| {
            let index = count - 1 - from_the_end;
            let mut sums = [[0.0f32; 8]; 2];
            for ((before, after), point) in chances[index * vectors..].iter().zip(from_after).zip(&self.ring) {
                for (sum, part) in sums.iter_mut().zip(point) {
                    *sum = std::array::from_fn(|lane| sum[lane] + before[lane] * after[lane] * part[lane]);
                }
            }
            let phase = Complex::from(sums.map(|sum| sum.iter().sum())).turns();
            phases[index] = phases.get(index + 1).map_or(phase, |later| later + super::course::wrapped(phase - later));
        };
        with_simd!(self.backend, simd => sweep(simd, self, self.steps.iter().rev(), wander, &mut join));
        phases
    }

    #[inline(always)]
    fn likelihoods_of(&self, step: &Step) -> impl Iterator<Item = &Cells> {
        let (first, stride) = (step.first, usize::from(!step.repeats));
        (0..self.ring.len()).map(move |vector| &self.likelihoods[first + vector * stride])
    }
}

#[simd]
fn weigh<S: Simd>(simd: S, lattice: &mut Lattice, one_period: &[[Cells; 2]], terms: &[Term]) {
    let least = f32x8::splat(simd, LEAST_LOG_LIKELIHOOD);
    for term in terms {
        let (repeats, size) = (term.order > 1, term.value.abs());
        let points = if repeats { one_period } else { &lattice.ring };
        let counted = size.min(STRONGEST * (points.len() * points.len()) as f32);
        let value = term.value * (counted / size.max(f32::MIN_POSITIVE));
        lattice.steps.push(Step { time: term.time, first: lattice.likelihoods.len(), repeats });
        lattice.peaks += f64::from(size);
        for [cos, sin] in points {
            let log = f32x8::from_slice(simd, cos) * value.re + f32x8::from_slice(simd, sin) * value.im - counted;
            lattice.likelihoods.push(math::rough_exp(log.max(least)).into());
        }
    }
}

/// Moves a `share` of each cell's chance to either neighbour.
#[inline(always)]
fn spread<S: Simd>(simd: S, chances: &mut [Cells], share: f32) {
    let (first, mut before) =
        (f32x8::from_slice(simd, &chances[0]), f32x8::from_slice(simd, &chances[chances.len() - 1]));
    let mut here = first;
    for vector in 0..chances.len() {
        let after = if vector + 1 < chances.len() { f32x8::from_slice(simd, &chances[vector + 1]) } else { first };
        let neighbours = before.slide::<7>(here) + here.slide::<1>(after);
        chances[vector] = (here * (1.0 - 2.0 * share) + neighbours * share).into();
        (before, here) = (here, after);
    }
}

/// Goes through `steps`, and tells `visit` what those before each say of its phase. Returns their log-likelihood.
#[simd]
fn sweep<'a, S: Simd>(
    simd: S,
    lattice: &'a Lattice,
    steps: impl Iterator<Item = &'a Step>,
    wander: f64,
    visit: &mut impl FnMut(usize, &[Cells]),
) -> f64 {
    let cells = 8.0 * lattice.ring.len() as f64;
    let mut chances = vec![[1.0 / cells as f32; 8]; lattice.ring.len()];
    let (mut last_time, mut product, mut log) = (None, 1.0f64, 0.0);
    for (index, step) in steps.enumerate() {
        let variance = last_time.map_or(0.0, |last: f64| (step.time - last).abs() * wander * cells * cells);
        let passes = (variance / PASS_VARIANCE).ceil().min(MOST_PASSES);
        for _ in 0..passes as usize {
            spread(simd, &mut chances, ((variance / passes).min(PASS_VARIANCE) / 2.0) as f32);
        }
        visit(index, &chances);
        let mut sum = f32x8::splat(simd, 0.0);
        for (chance, likelihood) in chances.iter_mut().zip(lattice.likelihoods_of(step)) {
            let joint = f32x8::from_slice(simd, chance) * f32x8::from_slice(simd, likelihood);
            (*chance, sum) = (joint.into(), sum + joint);
        }
        let total = sum.reduce_sum();
        for chance in &mut chances {
            *chance = (f32x8::from_slice(simd, chance) * (1.0 / total) + LEAST_CHANCE).into();
        }
        (last_time, product) = (Some(step.time), product * f64::from(total));
        if product < 1e-200 {
            (log, product) = (log + libm::log(product), 1.0);
        }
    }
    log + libm::log(product)
}
