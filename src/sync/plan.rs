//! Accounting for what lies before, between and after the runs of frames, as a plan for the tracker to carry out.

use std::ops::Range;

use super::event::{Amount, Edge, Event, Reading};
use super::level::Level;
use super::run::Run;
use super::salvage::{nearly_whole, salvage, splice};
use super::survey::{Lost, Side, Surveyor};
use super::worker::{Frames, Worker};
use crate::framing::{Need, Presence};

/// What the tracker is to do next. The `i64` beside an event or frames is the position up to which they account for the
/// input.
pub enum Planned {
    Event(Event, i64),
    Decoded(Frames, i64),
    /// Decode `run` from `start` on: without question before `trusted_until`, and no further than `stop`.
    Follow {
        run: Run,
        start: i64,
        trusted_until: i64,
        stop: Option<i64>,
    },
}

pub struct Planner<'a> {
    pub surveyor: Surveyor<'a>,
    pub worker: &'a mut Worker,
    pub plan: Vec<Planned>,
}

impl Planner<'_> {
    fn locked(&mut self, run: &Run, start: i64) {
        let (description, proofs) = (run.first.framing.describe(), run.proofs);
        let inverted = run.inverted || description.marking.is_some_and(|marking| marking.is_inverted);
        let reading = Reading { start: Amount::beside(run, start), inverted, description, proofs };
        self.plan.push(Planned::Event(Event::Locked(reading), start));
    }

    fn follow(&mut self, run: &Run, start: i64, trusted_until: i64) {
        self.plan.push(Planned::Follow { run: run.clone(), start, trusted_until, stop: None });
    }

    /// Decodes the units in `range` as they lie, for what they may yet give.
    fn trust(&mut self, run: &Run, range: Range<i64>) {
        if !range.is_empty() {
            let (run, stop) = (run.clone(), Some(range.end));
            self.plan.push(Planned::Follow { run, start: range.start, trusted_until: range.end, stop });
        }
    }

    fn mended(&mut self, run: &Run, edge: Option<Edge>, frames: Frames, held: Range<i64>) {
        let missing = (frames.cut.end() - frames.cut.start) - (held.end - held.start);
        if missing > 0 {
            let [at, missing, unit] =
                [held.start, missing, frames.cut.end() - frames.cut.start].map(|bits| Amount::beside(run, bits));
            self.plan.push(Planned::Event(Event::Mended { edge, at, missing, unit }, held.start));
        }
        self.plan.push(Planned::Decoded(frames, held.end));
    }

    /// Plans for a unit that `splice` has put together from the two ends of `stretch`.
    fn spliced(&mut self, run: &Run, frames: Frames, stretch: Range<i64>) {
        let inserted = stretch.start..stretch.start.max(stretch.end - (frames.cut.end() - frames.cut.start));
        self.gap(run, inserted.clone(), 0);
        self.mended(run, None, frames, inserted.end..stretch.end);
    }

    /// Plans for the input up to its first run, whose frames were due at `due`.
    pub fn before(&mut self, run: Run, due: i64) -> Result<(), Need> {
        let (first, unit) = (run.first.clone(), run.unit());
        let due = due.min(first.start.max(0));
        let (stretch, held) = (due..first.start, first.start.max(due)..first.end().min(self.surveyor.input.end()));
        // A first unit that the input does not wholly hold was proved by its CRC.
        if !self.surveyor.input.holds(first.extent()) {
            self.locked(&run, first.start);
            if let Some(frames) = salvage(self.worker, &run, first.start, self.surveyor.input.within(held.clone()))? {
                self.mended(&run, Some(if first.start < due { Edge::Start } else { Edge::End }), frames, held);
            }
            self.follow(&run, first.end(), first.end());
            return Ok(());
        }
        if (1..unit).contains(&(first.start - due))
            && let Some(frames) =
                salvage(self.worker, &run, first.start - unit, self.surveyor.input.within(stretch.clone()))?
        {
            self.locked(&run, first.start - unit);
            self.mended(&run, Some(Edge::Start), frames, stretch);
        } else if (1..unit).contains(&(first.start - due))
            && let Some(frames) =
                nearly_whole(self.worker, &run, first.start - unit, self.surveyor.input.within(stretch.clone()))?
        {
            self.locked(&run, first.start - unit);
            self.plan.push(Planned::Decoded(frames, stretch.end));
        } else if first.start - due < 2 * unit
            && let Some(frames) = splice(self.worker, &run, stretch.clone(), self.surveyor.input)?
        {
            self.locked(&run, due);
            self.spliced(&run, frames, stretch);
        } else {
            let level = Level::of(self.surveyor.input, first.layout, first.extent());
            let idle =
                first.framing.idle_before(self.surveyor.input.within(due..i64::MAX), first.layout, first.start)?;
            let side = Side { edge: Edge::Start, anchor: first.start - idle };
            let (failed, skipped) =
                self.surveyor.survey(&Lost { run: run.clone(), level, signal_bits: 0 }, side, side.anchor - due)?;
            let failed = side.span(0, failed);
            self.plan.extend(skipped.map(|event| Planned::Event(event, failed.start)));
            self.locked(&run, failed.start);
            self.trust(&run, failed);
        }
        self.follow(&run, first.start, first.start + 1);
        Ok(())
    }

    /// Plans for a run that goes on where it was due, but is read in another way.
    pub fn change(&mut self, run: &Run) {
        self.locked(run, run.first.start);
        self.follow(run, run.first.start, run.first.start + 1);
    }

    /// Plans for the input between a run that was lost and the `next`.
    pub fn between(&mut self, lost: &Lost, next: Run) -> Result<(), Need> {
        let (old, due, unit) = (&lost.run, lost.due(), lost.unit());
        let (start, next_unit) = (next.first.start, next.unit());
        let is_kept = self.surveyor.input.start() <= due;
        let is_on_grid = |step: i64| is_kept && old.is_akin_to(&next) && start >= due && (start - due) % step == 0;
        if next.grade < old.grade && !next.has_markers() && is_on_grid(old.first.stride) {
            self.follow(old, due, start + 1);
            return Ok(());
        }
        let mut stretch = due..start;
        if is_on_grid(if old.has_markers() { unit } else { next_unit }) && old.first.frames > 0 {
            self.locked(&next, due);
            self.trust(if old.has_markers() { old } else { &next }, stretch);
            self.follow(&next, start, start + 1);
            return Ok(());
        }
        if let Presence::Unreadable(marker) = old.first.presence {
            self.plan.push(Planned::Event(Event::Unreadable { at: Amount::beside(old, due), marker }, due));
        }

        // The stretch may be what is left of the old run's last unit, of the next run's first, or of one between.
        let (input, mut of_next) = (self.surveyor.input.within(stretch.clone()), None);
        let is_spliceable = is_kept && old.is_akin_to(&next) && old.inverted == next.inverted;
        if !stretch.is_empty()
            && start - due < unit
            && let Some(frames) = salvage(self.worker, old, due, input)?
        {
            self.mended(old, None, frames, std::mem::replace(&mut stretch, start..start));
        } else if !stretch.is_empty()
            && let Some(frames) = salvage(self.worker, &next, start - next_unit, input)?
        {
            stretch.end = due.max(start - next_unit);
            of_next = Some(frames);
        } else if is_spliceable && let Some(frames) = splice(self.worker, old, stretch.clone(), self.surveyor.input)? {
            self.spliced(old, frames, std::mem::replace(&mut stretch, start..start));
        }
        let lost_units = ((stretch.end - stretch.start).max(0) + unit / 2) / unit;
        self.gap(old, stretch.clone(), lost_units as u64 * (old.first.pieces * old.first.frames) as u64);
        if !next.has_markers() && old.code().name() != next.code().name() {
            self.plan.push(Planned::Event(Event::CodeChanged(next.first.code.codec.clone()), stretch.end));
        }
        self.locked(&next, stretch.end);
        if let Some(frames) = of_next {
            self.mended(&next, None, frames, stretch.end..start);
        }
        self.follow(&next, start, start + 1);
        Ok(())
    }

    fn gap(&mut self, run: &Run, range: Range<i64>, lost_frames: u64) {
        if range.start != range.end {
            let [due, distance] = [range.start, range.end - range.start].map(|bits| Amount::beside(run, bits));
            let codec = run.first.code.codec.clone();
            self.plan.push(Planned::Event(Event::Gap { due, distance, lost_frames, codec }, range.end));
        }
    }

    /// Plans for the rest of the input, which has ended.
    pub fn after(&mut self, lost: &Lost) -> Result<(), Need> {
        let (run, stretch) = (&lost.run, lost.due()..self.surveyor.input.end());
        if (1..lost.unit()).contains(&(stretch.end - stretch.start))
            && let Some(frames) = salvage(self.worker, run, stretch.start, self.surveyor.input)?
        {
            self.mended(run, Some(Edge::End), frames, stretch);
            return Ok(());
        }
        if (1..lost.unit()).contains(&(stretch.end - stretch.start))
            && let Some(frames) = nearly_whole(self.worker, run, stretch.start, self.surveyor.input)?
        {
            self.plan.push(Planned::Decoded(frames, stretch.end));
            return Ok(());
        }
        if stretch.end - stretch.start < 2 * lost.unit()
            && let Some(frames) = splice(self.worker, run, stretch.clone(), self.surveyor.input)?
        {
            self.spliced(run, frames, stretch);
            return Ok(());
        }
        if let Presence::Unreadable(marker) = run.first.presence {
            self.plan.push(Planned::Event(
                Event::Unreadable { at: Amount::beside(run, stretch.start), marker },
                stretch.start,
            ));
        }
        let side = Side { edge: Edge::End, anchor: stretch.start };
        let (failed, skipped) = self.surveyor.survey(lost, side, stretch.end - stretch.start)?;
        self.trust(run, side.span(0, failed));
        self.plan.extend(skipped.map(|event| Planned::Event(event, stretch.end)));
        Ok(())
    }
}
