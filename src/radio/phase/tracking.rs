//! Following the carrier's frequency and phase through PLFRAMEs.
//!
//! [`Tracking::acquire`] finds the frequency from one frame or a few, and [`Tracking::follow`] carries it from each frame
//! to the next. That is quick where there are pilots. [`Tracking::recover`] then needs only one frame and what was
//! known at it, so frames can go to any thread.

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use super::candidates::{Candidate, MOST_DRIFT, candidates};
use super::course::{Course, Path};
use super::harmonic::Harmonic;
use super::lattice::Lattice;
use super::oscillator::{Oscillator, wanders};
use super::terms::{Frame, Known, Term, merged, regroup};
use super::{feedback, walk};
use crate::math::{from_db, to_db};
use crate::modem::plframe::{HEADER, RUN};
use crate::modem::{Level, Modcod, Modem, Symbol};

/// The phase is followed in steps of this many symbols.
const STEP: usize = 160;
/// While the frequency is unknown, the data's terms are this short.
const SHORT_STEP: usize = 16;
/// A harmonic is worked out for each of these margins over its MODCOD's threshold, in dB.
const MARGINS_DB: [f64; 4] = [0.7, 3.0, 6.0, 12.0];
/// Data that is this far below its threshold is taken to say nothing.
const HOPELESS_DB: f64 = 1.0;
/// The frequency is searched within this many standard deviations of a header's.
const HEADER_DEVIATIONS: f64 = 5.0;
/// What is added to the log-likelihood of a frequency that was expected, since the others are the best of thousands:
/// none at all, as in a simulation or behind a demodulator, or that of earlier frames. A drift costs a little.
const EXPECTED_BONUS: f64 = 9.0;
const DRIFT_COST: f64 = 3.0;
const EXPECTED_DEVIATIONS: [f64; 2] = [2e-6, 2e-11];
/// Without pilots, the phase noise is weighed in this many first frames, and then in one of so many.
const WEIGHING_FRAMES: u64 = 4;
/// Pilots alone give the phase if that costs no more than this, and this share of the margin over the threshold.
const TOLERATED_DB: f64 = 0.02;
const TOLERATED_SHARE: f64 = 0.1;

/// The carrier at one frame.
#[derive(Clone)]
pub struct Followed {
    pub oscillator: Oscillator,
    /// As the known symbols show it.
    pub level: Level,
    /// Whether the frame may be strong enough to decode.
    pub has_a_chance: bool,
    /// The phase, if the data has been gone through for it.
    path: Option<Arc<Path>>,
}

pub struct Tracking {
    /// By half the PLS value, and by margin.
    harmonics: Box<[[OnceLock<Harmonic>; MARGINS_DB.len()]; 128]>,
}

impl Default for Tracking {
    fn default() -> Self {
        Self { harmonics: Box::new([const { [const { OnceLock::new() }; MARGINS_DB.len()] }; 128]) }
    }
}

/// The Es/N0 in dB that a MODCOD loses at its threshold to errors of this `variance` in the phase.
pub fn loss_db(modcod: &Modcod, variance: f64) -> f64 {
    to_db(1.0 + (1.0 + from_db(modcod.operating_esn0_db())) * TAU * TAU * variance)
}

fn has_a_chance(frame: Frame<'_>, known: &Known) -> bool {
    frame.pls.modcod().is_some_and(|modcod| known.most_esn0_db() > modcod.operating_esn0_db() - HOPELESS_DB)
}

impl Tracking {
    fn data_terms(&self, frame: Frame<'_>, known: &Known, course: Course, len: usize) -> Vec<Term> {
        let Some(modcod) = frame.pls.modcod().filter(|_| has_a_chance(frame, known)) else { return Vec::new() };
        let margin_db = known.level.esn0_db() - modcod.operating_esn0_db();
        let class = MARGINS_DB.iter().rposition(|&class_db| class_db <= margin_db).unwrap_or(0);
        let harmonic = self.harmonics[usize::from(modcod.pls / 2)][class]
            .get_or_init(|| Harmonic::of(modcod, modcod.operating_esn0_db() + MARGINS_DB[class]));
        harmonic.terms(frame, course, len)
    }

    /// The carrier at the first of `frames`, which follow one another. Its header shows about this `frequency`, and
    /// an `earlier` frame may have led to expect a course.
    pub fn acquire(&self, frames: &[Frame<'_>], frequency: f64, earlier: Option<Course>) -> Oscillator {
        let rough = Course { frequency, ..Course::default() };
        // The start and the terms of each frame.
        let (mut parts, mut span, mut esn0) = (Vec::new(), 0.0, None);
        for &frame in frames {
            let known = Known::of(frame, rough.from(span));
            let data = self.data_terms(frame, &known, rough.from(span), SHORT_STEP);
            esn0.get_or_insert(f64::from(known.level.esn0));
            parts.push((span, merged(known.terms, &data)));
            span += frame.pls.symbols() as f64;
        }
        // The Cramér-Rao bound for a tone.
        let deviation = (6.0 / (esn0.unwrap_or(1.0) * (HEADER as f64).powi(3))).sqrt() / TAU;
        let reach = HEADER_DEVIATIONS * deviation + MOST_DRIFT * span / 2.0;
        let mut all = Vec::new();
        for (index, (start, terms)) in parts.iter().enumerate() {
            // The header that follows a frame is the next one's own.
            let end = parts.get(index + 1).map_or(f64::INFINITY, |next| next.0);
            let terms = terms.iter().map(|term| Term { time: start + term.time, ..*term });
            all.extend(terms.filter(|term| term.time < end));
        }

        let expected = [Some(Course::default()), earlier].into_iter().flatten().map(|course| {
            let change = Course { phase: 0.0, frequency: course.frequency - frequency, drift: course.drift };
            (Candidate { change, deviations: EXPECTED_DEVIATIONS }, EXPECTED_BONUS)
        });
        let found = candidates(frames[0].backend, &all, span + HEADER as f64, reach).into_iter().map(|candidate| {
            let bonus = if candidate.change.drift == 0.0 { 0.0 } else { -DRIFT_COST };
            (candidate, bonus)
        });
        let weigh = |(Candidate { change, deviations }, bonus): (Candidate, f64)| {
            let mut oscillator = Oscillator::new(rough.plus(change), span / 2.0, deviations);
            let mut scores = wanders().map(|_| bonus);
            for (start, terms) in &parts {
                let lattice = Lattice::new(frames[0].backend, &regroup(terms, change.from(*start), STEP));
                scores.iter_mut().zip(wanders()).for_each(|(score, wander)| *score += lattice.score(wander));
            }
            oscillator.weigh(scores);
            oscillator
        };
        let weighed = expected.filter(|(expected, _)| expected.change.frequency.abs() < reach).chain(found).map(weigh);
        let best = weighed.max_by(|a, b| a.best_score().total_cmp(&b.best_score()));
        best.unwrap_or_else(|| Oscillator::new(rough, 0.0, [deviation, 0.0]))
    }

    /// Carries what is known of the carrier `before` a frame through it, by its pilots alone if it has any.
    pub fn follow(&self, frame: Frame<'_>, before: Oscillator) -> Followed {
        let known = Known::of(frame, before.course);
        let has_a_chance = has_a_chance(frame, &known);
        if has_a_chance && !frame.pls.has_pilots() {
            let weighs = before.age < WEIGHING_FRAMES || before.age.is_multiple_of(WEIGHING_FRAMES);
            return self.trace(frame, before, &known, &[], weighs);
        }
        let (mut oscillator, terms) = (before, regroup(&known.terms, Course::default(), STEP));
        let readings = walk::unwrapped(&terms, before.wander() + before.doubt(RUN));
        let readings = walk::about(&readings, oscillator.update(&readings));
        if frame.pls.has_pilots() {
            oscillator.weigh(wanders().map(|wander| walk::score(&readings, wander)));
        }
        Followed { oscillator, level: known.level, has_a_chance, path: None }
    }

    /// The same by all its symbols.
    pub fn follow_closely(&self, frame: Frame<'_>, before: Oscillator) -> Followed {
        self.trace(frame, before, &Known::of(frame, before.course), &[], true)
    }

    /// The same with the help of the decoder's `extrinsic` LLRs, which came of symbols at this `level`.
    pub fn follow_with_feedback(
        &self,
        frame: Frame<'_>,
        before: Oscillator,
        (modem, level): (&Modem, Level),
        extrinsic: &[f32],
    ) -> Followed {
        let feedback = feedback::terms(frame, before.course, modem, level, extrinsic, STEP);
        self.trace(frame, before, &Known::of(frame, before.course), &feedback, true)
    }

    /// Finds the phase through the data. If it `weighs`, it also finds how much the phase wanders.
    fn trace(&self, frame: Frame<'_>, before: Oscillator, known: &Known, feedback: &[Term], weighs: bool) -> Followed {
        let data = merged(self.data_terms(frame, known, before.course, STEP), feedback);
        let terms = merged(regroup(&known.terms, Course::default(), STEP), &data);
        let (lattice, len, mut oscillator) = (Lattice::new(frame.backend, &terms), frame.pls.symbols(), before);
        if weighs {
            oscillator.weigh(wanders().map(|wander| lattice.score(wander + before.doubt(len))));
        }
        let phases = lattice.phases(oscillator.wander() + before.doubt(len));
        let readings = Vec::from_iter(terms.iter().zip(phases).map(|(term, phase)| term.reading(phase)));
        let readings = walk::about(&readings, oscillator.update(&readings));
        let path = walk::smoothed(&readings, oscillator.course, oscillator.wander(), len);
        Followed {
            oscillator,
            level: known.level,
            has_a_chance: has_a_chance(frame, known),
            path: Some(Arc::new(path)),
        }
    }

    /// The phase through a frame that has been followed.
    pub fn path(&self, frame: Frame<'_>, followed: &Followed) -> Arc<Path> {
        if let Some(path) = &followed.path {
            return path.clone();
        }
        let (course, wander) = (followed.oscillator.course, followed.oscillator.wander());
        let known = Known::of(frame, course);
        let readings = walk::unwrapped(&regroup(&known.terms, Course::default(), STEP), wander);
        let by_pilots = Arc::new(walk::smoothed(&readings, course, wander, frame.pls.symbols()));
        let is_too_rough = |modcod: &Modcod| {
            let margin_db = (known.level.esn0_db() - modcod.operating_esn0_db()).max(0.0);
            loss_db(modcod, by_pilots.variance) > TOLERATED_DB + TOLERATED_SHARE * margin_db
        };
        match has_a_chance(frame, &known) && frame.pls.modcod().is_some_and(is_too_rough) {
            true => self.trace(frame, followed.oscillator, &known, &[], false).path.unwrap_or(by_pilots),
            false => by_pilots,
        }
    }

    /// Writes a frame's XFECFRAME to the start of `out`: unmirrored, descrambled and in phase, but at its own amplitude.
    pub fn recover(&self, frame: Frame<'_>, followed: &Followed, mut out: &mut [Symbol]) {
        let path = self.path(frame, followed);
        let step = if path.knots.len() * RUN > 2 * frame.pls.symbols() { STEP } else { RUN };
        for run in frame.pls.data() {
            for first in run.clone().step_by(step) {
                let (range, part);
                range = first..run.end.min(first + step);
                (part, out) = out.split_at_mut(range.len());
                frame.turn_back(range, |time| path.at(time), part);
            }
        }
    }
}

impl Followed {
    /// For a frame whose header is missing, or that the input does not hold: what was expected, and nothing more.
    pub fn expected(oscillator: Oscillator) -> Self {
        Self { oscillator, level: Level { amplitude: 0.0, esn0: 0.0 }, has_a_chance: false, path: None }
    }
}
