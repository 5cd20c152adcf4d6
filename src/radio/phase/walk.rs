//! The phase as a random walk about its course, given Gaussian readings of it in order of time.

use super::course::{Course, Path, wrapped};
use super::terms::{Reading, Term};

/// A slope is looked into if the phase rises by this many turns in half a frame, and believed if it adds so many nats.
const LEAST_RISE: f64 = 0.03;
const SLOPE_EVIDENCE: f64 = 5.0;

/// What is believed of the phase: its mean, and the inverse of its variance.
#[derive(Clone, Copy, Default)]
struct Belief {
    phase: f64,
    weight: f64,
}

impl Belief {
    /// The same after a walk that adds this `variance`.
    fn later(self, variance: f64) -> Self {
        Self { weight: self.weight / (1.0 + self.weight * variance), ..self }
    }

    fn with(self, phase: f64, weight: f64) -> Self {
        let joint = self.weight + weight;
        Self { phase: self.phase + (phase - self.phase) * weight / joint.max(f64::MIN_POSITIVE), weight: joint }
    }
}

/// The readings of terms of known symbols, each with the whole turns that bring it nearest to those before.
pub fn unwrapped(terms: &[Term], wander: f64) -> Vec<Reading> {
    let (mut belief, mut time) = (Belief::default(), 0.0);
    let read = |term: &Term| {
        let reading = term.reading(belief.phase);
        belief = belief.later((term.time - time) * wander).with(reading.phase, reading.weight);
        time = term.time;
        reading
    };
    terms.iter().map(read).collect()
}

/// `readings` as they are about a course that is moved by `change`, give or take the same whole turns.
pub fn about(readings: &[Reading], change: Course) -> Vec<Reading> {
    let moved = |reading: &Reading| reading.phase - change.at(reading.time);
    let turns = readings.last().map_or(0.0, |last| moved(last) - wrapped(moved(last)));
    readings.iter().map(|reading| Reading { phase: moved(reading) - turns, ..*reading }).collect()
}

/// The log-likelihood of `readings` if the phase wanders by this variance in each symbol, apart from a constant.
pub fn score(readings: &[Reading], wander: f64) -> f64 {
    let (mut belief, mut time, mut score) = (Belief::default(), 0.0, 0.0);
    for reading in readings.iter().filter(|reading| reading.weight > 0.0) {
        belief = belief.later((reading.time - time) * wander);
        if belief.weight > 0.0 {
            let variance = 1.0 / belief.weight + 1.0 / reading.weight;
            score -= ((reading.phase - belief.phase).powi(2) / variance + libm::log(variance)) / 2.0;
        }
        (belief, time) = (belief.with(reading.phase, reading.weight), reading.time);
    }
    score
}

/// The error of the course's frequency, if `readings` about it are far likelier with one than with any of the `wanders`
/// alone. A jump of the phase is no such error.
pub fn steady_slope(readings: &[Reading], wanders: &[f64]) -> Option<f64> {
    // The mean time and phase of each half.
    let centre = |half: &[Reading]| {
        let mean = |of: fn(&Reading) -> f64| {
            half.iter().map(|one| one.weight * of(one)).sum::<f64>() / half.iter().map(|one| one.weight).sum::<f64>()
        };
        (mean(|one| one.time), mean(|one| one.phase))
    };
    let (early, late) = readings.split_at(readings.len() / 2);
    let (early, late) = (centre(early), centre(late));
    let frequency = ((late.1 - early.1).abs() > LEAST_RISE).then(|| (late.1 - early.1) / (late.0 - early.0))?;
    let best = |readings: &[Reading]| wanders.iter().map(|&wander| score(readings, wander)).fold(f64::MIN, f64::max);
    let level = about(readings, Course { frequency, ..Course::default() });
    (best(&level) - best(readings) > SLOPE_EVIDENCE).then_some(frequency)
}

/// The likeliest path through a frame of `len` symbols. Each knot takes what the readings before and after it say.
pub fn smoothed(readings: &[Reading], course: Course, wander: f64, len: usize) -> Path {
    let mut beliefs = Vec::with_capacity(readings.len());
    let (mut belief, mut time) = (Belief::default(), 0.0);
    for reading in readings {
        (belief, time) =
            (belief.later((reading.time - time) * wander).with(reading.phase, reading.weight), reading.time);
        beliefs.push(belief);
    }
    let (mut from_after, mut time, mut variance) = (Belief::default(), time.max(len as f64), 0.0);
    for (reading, belief) in readings.iter().zip(&mut beliefs).rev() {
        let gap = time - reading.time;
        // Between two readings the walk is tied at both ends, but not after the last.
        let between = gap * wander / if from_after.weight > 0.0 { 6.0 } else { 2.0 };
        from_after = from_after.later(gap * wander);
        *belief = belief.with(from_after.phase, from_after.weight);
        variance += gap * (1.0 / belief.weight.max(1.0) + between) / len as f64;
        (from_after, time) = (from_after.with(reading.phase, reading.weight), reading.time);
    }
    let knots = readings.iter().zip(beliefs).map(|(reading, belief)| (reading.time, belief.phase));
    Path { course, knots: knots.collect(), variance }
}
