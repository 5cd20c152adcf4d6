//! Following one run of frames.
//!
//! Units are cut on trust, far ahead of their verdicts. Only one that is not good is looked into, so good frames pay
//! nothing for it. Each verdict is then taken in order, which makes the outcome independent of the jobs' sizes.

use std::collections::VecDeque;
use std::sync::Arc;

use super::proof::{Prover, TELLING_PARITY, Terms};
use super::retry::retry;
use super::run::{Grade, Run};
use super::seal;
use super::worker::{Batch, Frames, Job, Worker};
use crate::framing::{Cut, Framing, Need, Presence, Proposal, Tally, Window};

/// How many standard deviations above chance the checks of a failed frame must stand to show that it is in step.
const IN_STEP: f64 = 4.0;
/// A failed frame must also reach this share of the deviations that a frame had when the run was found. With less, it
/// is partly something else.
const WHOLE_FRAME_SHARE: f64 = 0.75;
/// Where one frame cannot show that it is in step, the run is given up after this many units and values in doubt.
const PATIENCE_UNITS: usize = 4;
const PATIENCE_VALUES: usize = 1 << 16;
/// In a streak of failures, costly trials are made at the 1st, 2nd, 4th and 8th, and then once in this many. Only such
/// trials show a carrier's wrong frequency, or a change of sign where every check has even weight.
const FAILURES_BETWEEN_TRIALS: u64 = 16;

pub enum Verdict {
    /// These are the input's next frames, be they good or not.
    Deliver(Frames),
    /// The unit that is due is not this run's, or not as it is read.
    Lost,
    /// It is this run's, read in another way.
    Changed(Run),
    /// It decodes once it is cut in another way, on which the units after it depend. The jobs in flight are void.
    Recut,
}

pub struct Lock {
    pub run: Run,
    /// Where the run was taken up, and where its first unit that has not been delivered starts.
    pub start: i64,
    pub due: i64,
    /// The framing that cuts the unit at `due`.
    framing: Arc<dyn Framing>,
    /// The bits in the last piece that was delivered, and whether it was good.
    pub last: (i64, bool),
    /// The latest good frame that was delivered, as its batch and its place there.
    latest_good: Option<(Arc<Batch>, usize)>,
    /// Units that start before this position are delivered without question, even if they fail.
    trusted_until: i64,
    /// No unit that ends beyond this position is cut.
    pub stop: Option<i64>,
    /// The framing that cuts the next job's first unit, and that unit's position. `None` once no more can be cut.
    cutting: Option<(Arc<dyn Framing>, i64)>,
    in_flight: VecDeque<Job>,
    decoded: VecDeque<Frames>,
    /// Units that wait for later ones to show whether they were in step.
    in_doubt: Vec<Frames>,
    /// By how many the bad units in doubt outnumber the good ones.
    debt: usize,
    /// The length of the present streak of bad units.
    failures: u64,
    /// Units that are known to be in step, and wait to be delivered.
    cleared: VecDeque<Frames>,
}

impl Lock {
    pub fn new(run: Run, start: i64, trusted_until: i64, stop: Option<i64>) -> Self {
        let framing = run.first.framing.clone();
        Self {
            last: (run.first.stride, true),
            run,
            start,
            due: start,
            cutting: Some((framing.clone(), start)),
            framing,
            latest_good: None,
            trusted_until,
            stop,
            in_flight: VecDeque::new(),
            decoded: VecDeque::new(),
            in_doubt: Vec::new(),
            debt: 0,
            failures: 0,
            cleared: VecDeque::new(),
        }
    }

    /// The run, with the unit that is due as its first.
    pub fn run_at_due(&self, input: Window<'_>) -> Result<Run, Need> {
        let first = self.framing.clone().cut(input, self.run.first.layout, self.due)?;
        let latest = self.latest_good.as_ref();
        let heading = latest.and_then(|(batch, frame)| seal::heading(batch.info(*frame), batch.codec.info_bits()));
        Ok(Run { first: Cut { pieces: self.run.first.pieces, ..first }, heading, ..self.run.clone() })
    }

    pub fn is_waiting(&self) -> bool {
        !self.in_flight.is_empty()
    }

    /// Where the next job starts, unless there are verdicts to take first.
    pub fn cuts_at(&self) -> Option<i64> {
        let is_free = self.decoded.is_empty() && self.cleared.is_empty();
        self.cutting.as_ref().filter(|_| is_free).map(|&(_, position)| position)
    }

    /// The next job, with as many units as `input` holds, up to what `frames_in_a_job` gives for their first.
    pub fn cut(
        &mut self,
        input: Window<'_>,
        frames_in_a_job: &mut dyn FnMut(&Cut) -> usize,
    ) -> Result<Option<Job>, Need> {
        let (mut cuts, mut frames, mut wanted) = (Vec::<Cut>::new(), 0, 1);
        while frames < wanted
            && let Some((framing, position)) = self.cutting.clone()
        {
            let cut = framing.cut(input, self.run.first.layout, position).and_then(|cut| {
                let unit = Cut { pieces: self.run.first.pieces, ..cut };
                Ok((input.reaches(unit.extent().end)?, unit))
            });
            let (is_whole, unit) = match cut {
                Err(need) if cuts.is_empty() => return Err(need),
                Err(_) => break,
                Ok(cut) => cut,
            };
            let is_present = match unit.presence {
                Presence::Implied | Presence::Marked => true,
                Presence::Missing | Presence::Unreadable(_) => position < self.trusted_until && unit.frames > 0,
            };
            if !is_whole || !is_present || self.stop.is_some_and(|stop| unit.end() > stop) {
                self.cutting = None;
                break;
            }
            match cuts.first() {
                Some(first) if !Arc::ptr_eq(&first.code, &unit.code) => break,
                Some(_) => {}
                None => wanted = frames_in_a_job(&unit),
            }
            let (len, unit_frames) = (unit.end() - position, unit.pieces * unit.frames.max(1));
            let room = self.stop.unwrap_or(i64::MAX).min(input.end() + (unit.end() - unit.extent().end)) - position;
            let units = if unit.presence == Presence::Implied {
                wanted.div_ceil(unit_frames).min((room / len) as usize)
            } else {
                1
            };
            let cut = unit.part(0, units * unit.pieces);
            (frames, self.cutting) = (frames + units * unit_frames, Some((cut.framing.clone(), cut.end())));
            cuts.push(cut);
        }
        let job = (!cuts.is_empty()).then(|| self.run.job(cuts));
        self.in_flight.extend(job.clone());
        Ok(job)
    }

    /// Takes the frames of the oldest job in flight.
    pub fn take(&mut self, batch: Batch) {
        let (batch, mut first) = (Arc::new(batch), 0);
        for cut in self.in_flight.pop_front().map_or(Vec::new(), |job| job.cuts) {
            let frames = Frames { cut, batch: batch.clone(), first };
            first = frames.numbers().end;
            self.decoded.push_back(frames);
        }
    }

    /// The next verdict on the decoded frames that `take` was given, or `None` once they are all dealt with.
    pub fn judge(
        &mut self,
        input: Window<'_>,
        prover: &mut Prover,
        worker: &mut Worker,
    ) -> Result<Option<Verdict>, Need> {
        while self.cleared.is_empty() {
            if self.is_out_of_patience() {
                return Ok(Some(Verdict::Lost));
            }
            let Some(mut rest) = self.decoded.front().cloned() else { return Ok(None) };
            let (pieces, is_good) = (self.run.first.pieces, |frame| rest.batch.is_good(frame));
            let good_frames = rest.numbers().take_while(|&frame| is_good(frame)).count();
            let good_pieces = good_frames.checked_div(rest.cut.frames).unwrap_or(rest.cut.pieces) / pieces * pieces;
            let is_unproved = self.run.grade < Grade::Decoded && self.stop.is_none() && !self.run.has_markers();
            let is_watched = is_unproved && self.run.code().sent_bits() - self.run.code().info_bits() >= TELLING_PARITY;
            let unit = rest.split_off(if is_watched || self.debt > 0 { pieces } else { good_pieces.max(pieces) });
            let is_trusted = unit.cut.start < self.trusted_until;

            let is_thorough = self.is_trial_due();
            if good_pieces == 0
                && let Some((mut job, batch)) =
                    retry(&self.run.job(vec![unit.cut.clone()]), is_thorough, input, worker)?
            {
                let cut = job.cuts.swap_remove(0);
                (self.cutting, self.in_flight) = (Some((cut.framing.clone(), cut.end())), VecDeque::new());
                self.decoded = [Frames { cut, batch: Arc::new(batch), first: 0 }].into();
                return Ok(Some(Verdict::Recut));
            }
            let failed = unit.numbers().position(|frame| !unit.batch.is_good(frame));
            let is_cleared = match failed {
                // The run has not been proved by decoding, and now a frame decodes. Losing the lock here starts a
                // search, which can prove what was only assumed.
                None if is_watched
                    && !is_trusted
                    && unit.batch.is_telling(unit.first)
                    && unit.batch.outcomes[unit.first].verdict == crate::codec::Verdict::Recovered =>
                {
                    return Ok(Some(Verdict::Lost));
                }
                // A weak code finds a codeword in anything now and then, so there a good unit offsets only one bad one.
                None => self.run.checks_seals || self.run.code().checks_its_frames() || self.debt <= 1,
                Some(_) if is_trusted => true,
                Some(frame) => match self.question(&unit.cut, frame, input, prover)? {
                    Ok(is_in_step) => is_in_step,
                    Err(verdict) => return Ok(Some(verdict)),
                },
            };

            self.decoded[0] = rest;
            if self.decoded[0].cut.pieces == 0 {
                self.decoded.pop_front();
            }
            self.failures = if failed.is_some() { self.failures + 1 } else { 0 };
            self.debt = if is_cleared {
                0
            } else if failed.is_some() {
                self.debt + 1
            } else {
                self.debt - 1
            };
            self.in_doubt.push(unit);
            if is_cleared {
                self.cleared.extend(self.in_doubt.drain(..));
            }
        }
        Ok(self.cleared.pop_front().map(|frames| {
            let is_good = frames.numbers().next_back().is_none_or(|frame| frames.batch.is_good(frame));
            if let Some(frame) = frames.numbers().rfind(|&frame| frames.batch.is_good(frame)) {
                self.latest_good = Some((frames.batch.clone(), frame));
            }
            (self.due, self.last, self.framing) =
                (frames.cut.end(), (frames.cut.stride, is_good), frames.cut.framing.clone());
            Verdict::Deliver(frames)
        }))
    }

    /// Whether a unit that fails now is worth costly trials.
    fn is_trial_due(&self) -> bool {
        let streak = self.failures + 1;
        streak.is_power_of_two() || streak.is_multiple_of(FAILURES_BETWEEN_TRIALS)
    }

    fn is_out_of_patience(&self) -> bool {
        let (units, first) = (self.in_doubt.len(), &self.run.first);
        units >= PATIENCE_UNITS && units * first.pieces * first.values >= PATIENCE_VALUES
    }

    /// Examines `unit`, whose frame number `failed` is not good. The inner result is `Ok(true)` if the unit is in step,
    /// `Ok(false)` if that stays in doubt, and the verdict as an error if it is out of step or is read in another way.
    fn question(
        &self,
        unit: &Cut,
        failed: usize,
        input: Window<'_>,
        prover: &mut Prover,
    ) -> Result<Result<bool, Verdict>, Need> {
        let mut tally = Tally::default();
        if unit.presence == Presence::Implied {
            if !unit.code.shows_one_frame() {
                return Ok(Ok(false));
            }
            let (mut word, piece) = (Vec::new(), unit.part(failed / unit.frames, 1));
            piece.read(input, failed % unit.frames + 1, &mut Default::default(), &mut |values| {
                word = unit.code.signs(values)
            });
            tally = unit.code.tally(&word);
            let frames = (self.run.tally.checks / tally.checks).max(1) as f64;
            let least = IN_STEP.max(WHOLE_FRAME_SHARE * self.run.tally.strength() / frames.sqrt());
            if tally.deviations(self.run.inverted) < least {
                return Ok(Err(Verdict::Lost));
            }
            // A quasi-cyclic word passes most checks a few places off too, and only its CRC shows that.
            if self.run.checks_seals {
                return Ok(Ok(false));
            }
        }
        if self.run.grade < Grade::Decoded || self.is_trial_due() {
            let proposal =
                Proposal { framing: self.framing.clone(), start: unit.start, pieces: 1, tally, is_evident: false };
            let terms =
                Terms { is_likely: true, except: Some((unit.layout.element, self.run.inverted)), ..Terms::default() };
            let other = prover.prove(&proposal, unit.layout, terms, input)?;
            if let Some(other) = other.filter(|other| other.first.start == unit.start && self.in_doubt.is_empty()) {
                return Ok(Err(Verdict::Changed(other)));
            }
        }
        Ok(Ok(true))
    }
}
