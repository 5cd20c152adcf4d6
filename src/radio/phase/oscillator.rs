//! What one PLFRAME tells the next about the carrier: a Kalman filter of its phase, frequency and drift, and how much
//! its phase wanders.

use super::candidates::MOST_DRIFT;
use super::course::{Course, wrapped};
use super::terms::Reading;
use super::walk::steady_slope;

/// The phase noises that are weighed against each other, in degrees per root symbol.
const WANDERS_DEGREES: [f64; 6] = [0.01, 0.05, 0.12, 0.28, 0.65, 1.3];
/// Their log-likelihoods before anything has been seen. Strong phase noise explains anything, and must earn its place.
const FIRST_SCORES: Scores = [0.0, -0.5, -1.0, -2.0, -4.0, -8.0];
/// The share of the scores that is kept each time that more are added.
const MEMORY: f64 = 0.9;

/// The frequency wanders too, by what the phase does in a symbol over this many symbols.
const FREQUENCY_WANDER_SYMBOLS: f64 = 2e5;
/// The variance that the drift gains in a symbol. It follows a Doppler track whose drift changes by 3e-9 in ten frames.
const DRIFT_WANDER: f64 = 3e-25;
/// A phase that is predicted with more than this variance may be a whole turn off, and says nothing of the frequency.
const MOST_VARIANCE: f64 = 0.15 * 0.15;
/// A reading that is more than this many standard deviations off is a jump of the phase.
const JUMP: f64 = 6.0;
/// A drift is not extrapolated over more symbols than this.
const FARTHEST: f64 = 1e6;

pub type Scores = [f64; WANDERS_DEGREES.len()];

/// The variances by which the phase may wander in a symbol, in turns.
pub fn wanders() -> Scores {
    WANDERS_DEGREES.map(|degrees| (degrees / 360.0).powi(2))
}

#[derive(Clone, Copy, Debug)]
pub struct Oscillator {
    pub course: Course,
    /// That of the phase, the frequency and the drift at `time`.
    covariance: [[f64; 3]; 3],
    time: f64,
    scores: Scores,
    /// The frames that it has been carried through.
    pub age: u64,
}

impl Oscillator {
    /// One of unknown phase, whose frequency and drift have these standard deviations at `time`.
    pub fn new(course: Course, time: f64, [frequency, drift]: [f64; 2]) -> Self {
        let covariance = [[1.0, 0.0, 0.0], [0.0, frequency * frequency, 0.0], [0.0, 0.0, drift * drift]];
        let mut oscillator = Self { course, covariance, time, scores: FIRST_SCORES, age: 0 };
        oscillator.predict(0.0);
        oscillator
    }

    /// The same, for a frame that starts so many `symbols` later.
    pub fn after(self, symbols: f64) -> Self {
        let symbols = symbols.clamp(-FARTHEST, FARTHEST);
        let course = self.course.from(symbols);
        let course = Course { phase: wrapped(course.phase), ..course };
        Self { course, time: self.time - symbols, age: self.age + 1, ..self }
    }

    /// The likeliest variance by which the phase wanders in a symbol.
    pub fn wander(&self) -> f64 {
        let best =
            (0..self.scores.len()).fold(0, |best, at| if self.scores[at] > self.scores[best] { at } else { best });
        wanders()[best]
    }

    /// The variance for each symbol that would spread the phase over `len` symbols as much as the frequency's error does.
    pub fn doubt(&self, len: usize) -> f64 {
        self.covariance[1][1] * len as f64
    }

    /// The log-likelihood of the likeliest phase noise.
    pub fn best_score(&self) -> f64 {
        self.scores.into_iter().fold(f64::NEG_INFINITY, f64::max)
    }

    /// Adds the log-likelihood of more symbols for each of [`wanders`].
    pub fn weigh(&mut self, scores: Scores) {
        if scores.iter().all(|score| score.is_finite()) {
            let best = self.best_score();
            self.scores = std::array::from_fn(|at| MEMORY * (self.scores[at] - best) + scores[at]);
        }
    }

    fn predict(&mut self, time: f64) {
        let (step, wander) = (time - self.time, self.wander());
        let move_on = |[a, b, c]: [f64; 3]| [a + step * (b + step * c / 2.0), b + step * c, c];
        let rows = self.covariance.map(move_on);
        self.covariance = std::array::from_fn(|column| move_on(rows.map(|row| row[column])));
        for (index, wander) in [wander, wander / FREQUENCY_WANDER_SYMBOLS.powi(2), DRIFT_WANDER].into_iter().enumerate()
        {
            self.covariance[index][index] += wander * step.abs();
        }
        self.time = time;
    }

    fn forget_the_phase(&mut self) {
        let [_, frequency, drift] = self.covariance;
        self.covariance = [[1e6, 0.0, 0.0], [0.0, frequency[1], frequency[2]], [0.0, drift[1], drift[2]]];
    }

    /// Takes readings of the phase about its course, which are all off by the same whole turns. Returns by how much
    /// the course has moved.
    pub fn update(&mut self, readings: &[Reading]) -> Course {
        let turns = readings.first().map_or(0.0, |first| first.phase.round());
        let mut change = Course::default();
        // One or two frames do not show a drift, so the filter may be too sure that there is none.
        if let (Some(slope), Some(last)) = (steady_slope(readings, &wanders()), readings.last()) {
            self.covariance[1][1] += slope * slope;
            self.covariance[2][2] += (slope / last.time).abs().min(MOST_DRIFT).powi(2);
        }
        for reading in readings.iter().filter(|reading| reading.weight > 0.0) {
            self.predict(reading.time);
            let (error, noise) = (reading.phase - turns - change.at(reading.time), 1.0 / reading.weight);
            let variance = self.covariance[0][0];
            if variance > MOST_VARIANCE || error * error > JUMP * JUMP * (variance + noise) {
                self.forget_the_phase();
            }
            let with_phase = self.covariance[0];
            let gains = with_phase.map(|covariance| covariance / (with_phase[0] + noise));
            let [phase, frequency, drift] = gains.map(|gain| gain * error);
            change = change.plus(Course { phase, frequency, drift }.from(-reading.time));
            for (row, gain) in self.covariance.iter_mut().zip(gains) {
                *row = std::array::from_fn(|column| row[column] - gain * with_phase[column]);
            }
        }
        self.course = self.course.plus(change);
        change
    }
}
