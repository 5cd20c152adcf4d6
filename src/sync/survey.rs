//! What a stretch at an edge of the input holds: frames that failed, a part of one, a signal that was lost, or noise.

use std::ops::Range;

use super::diagnosis::identify;
use super::event::{Amount, Edge, Event, Stretch};
use super::level::{LEAST_TELLING_VALUES, Level};
use super::numbers::are_misaligned;
use super::readings::is_constant;
use super::run::{Evidence, Grade, Run};
use crate::bits::{Soft, packed};
use crate::framing::{Cut, Hints, Need, Presence, Room, Window};
use crate::payload::file::could_start_a_file;
use crate::payload::scrambler::scramble;

/// How many standard deviations above chance the checks must stand to show frames beside a run. Noise gets there once
/// in 30,000 times.
const TRACE: f64 = 4.0;
/// The standard errors by which a stretch of whole units must be flatter than noise to count as faded frames. They are
/// few, since noise is seldom a whole number of units long.
const FADED_ON_GRID: f64 = 2.5;
/// The most units beside a run whose checks are examined. If the last of them shows, the rest are taken to show too.
const MOST_EXAMINED: i64 = 64;
/// Levels are compared in blocks of this many values.
pub const LEVEL_VALUES: i64 = 1 << 14;
const PARTS_OF_A_BLOCK: i64 = 8;
/// Blank hard bits are padding, unless they are enough for a short DVB frame.
const LEAST_BLANK_VALUES: i64 = 16200;
/// So much of a skipped signal is searched for frames that the options rule out.
const MOST_IDENTIFIED_BITS: i64 = 8 * (1 << 20);

/// A run that is no longer in step.
#[derive(Clone)]
pub struct Lost {
    /// Its `first` is the unit that was due.
    pub run: Run,
    /// The level of its last frames.
    pub level: Level,
    /// How many bits, of the input that the search has since passed and forgotten, were more than noise.
    pub signal_bits: i64,
}

impl Lost {
    pub fn due(&self) -> i64 {
        self.run.first.start
    }

    pub fn unit(&self) -> i64 {
        self.run.unit()
    }
}

/// Where a stretch lies beside a run: it reaches from `anchor`, the run's start or end, towards `edge` of the input.
#[derive(Clone, Copy)]
pub struct Side {
    pub edge: Edge,
    pub anchor: i64,
}

impl Side {
    /// The input between two distances from the run.
    pub fn span(self, near: i64, far: i64) -> Range<i64> {
        match self.edge {
            Edge::Start => self.anchor - far..self.anchor - near,
            Edge::End => self.anchor + near..self.anchor + far,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Surveyor<'a> {
    /// What is still kept of the input.
    pub input: Window<'a>,
    pub hints: &'a Hints,
    /// Where the search saw frames that it did not take.
    pub traces: &'a [Range<i64>],
}

impl Surveyor<'_> {
    /// How much of `passed`, which follows a run that was lost and is about to be forgotten, is a signal.
    pub fn signal_in(&self, lost: &Lost, passed: Range<i64>) -> Result<i64, Need> {
        let side = Side { edge: Edge::End, anchor: lost.due() };
        let (near, far) = ((passed.start - lost.due()).max(0), passed.end - lost.due());
        let traced = if near == 0 { self.traced_units(&lost.run, side, far / lost.unit())? * lost.unit() } else { 0 };
        Ok(traced + self.signal_by_level(lost, side, near.max(traced), far))
    }

    /// What the `len` bits on one side of a run hold: how many of them, from the run outwards, are its own frames that
    /// failed, and what the rest is.
    pub fn survey(&self, lost: &Lost, side: Side, len: i64) -> Result<(i64, Option<Event>), Need> {
        let (run, unit, layout) = (&lost.run, lost.unit(), lost.run.first.layout);
        let value = layout.element.bits() as i64;
        if len < value.max(8) {
            return Ok((0, None));
        }
        let level_of =
            |near: i64, far: i64| Level::of(self.input, layout, side.span(near / value * value, far / value * value));
        let is_kept = self.input.holds(side.span(0, len));
        let nearest = side.span(0, unit.min(len));
        let is_nearest_kept = self.input.holds(nearest.clone());

        // Whole units are frames if a receiver's noise would not look so, or if nothing could tell the two apart.
        let are_frames = is_kept && run.first.frames > 0 && {
            let is_said = side.edge == Edge::Start && run.proofs.skip == Evidence::Named;
            let is_no_noise = layout.element.is_hard() || is_constant(self.input.bytes(nearest.clone()));
            let is_on_grid = len % unit == 0;
            let is_faded = || level_of(0, len.min(4 * unit)).shows_two_levels(FADED_ON_GRID);
            is_on_grid && (is_said || is_no_noise || level_of(0, unit).is_like(lost.level) || is_faded())
                || run.is_blind() && (is_on_grid || side.edge == Edge::End)
        };
        // A signal that starts or stops within a unit leaves a part of it, with noise or nothing beyond.
        let longest = run.first.framing.reach(layout.element).map_or(unit, |reach| reach.longest as i64 * value);
        let most_cut = if run.has_markers() && side.edge == Edge::Start { longest } else { unit };
        let eighth = (unit / 8).max(LEAST_TELLING_VALUES as i64 * value).min(unit);
        let is_cut = !are_frames
            && is_nearest_kept
            && (len < unit || {
                level_of(0, eighth).is_like(lost.level) && !level_of(unit - eighth, unit).is_signal_beside(lost.level)
            });
        // The last codeword of a message has no marker, and too few checks to show it. Only its level says that it is not there.
        let may_end_a_message = side.edge == Edge::End
            && run.has_markers()
            && !run.first.code.shows_one_frame()
            && is_nearest_kept
            && len >= unit
            && !level_of(0, unit).is_weaker_than(lost.level);
        let failed = match (are_frames, is_cut) {
            (true, _) => len / unit * unit,
            (false, false) if is_nearest_kept => {
                let kept = if side.edge == Edge::Start { len.min(side.anchor - self.input.start()) } else { len };
                self.traced_units(run, side, kept / unit)? * unit
            }
            _ => 0,
        };
        let failed = if may_end_a_message { failed.max(unit) } else { failed };
        if len - failed < value.max(8) {
            return Ok((failed, None));
        }

        let cut = if len - failed < most_cut {
            len
        } else if is_cut {
            unit
        } else {
            failed
        };
        let mut signal = lost.signal_bits + self.signal_by_level(lost, side, cut, len);
        let rest = side.span(cut.max(failed), len);
        if let Some(trace) = self.traces.iter().find(|trace| rest.start <= trace.start && trace.end <= rest.end) {
            signal = signal.max(trace.end - trace.start);
        }
        let holds = if signal > 0 {
            Stretch::Signal
        } else if side.edge == Edge::End && run.code().is_rate_matched() {
            signal = len - failed;
            Stretch::Remainder
        } else if cut > failed && self.is_part_of_a_frame(lost, side, failed, cut)? {
            signal = cut - failed;
            Stretch::CutFrame
        } else {
            Stretch::Noise
        };
        let skipped = side.span(failed, len);
        let other = match holds != Stretch::Noise && (self.hints.codec.is_some() || self.hints.format.is_some()) {
            true => {
                let start = skipped.start.max(self.input.start());
                identify(
                    self.input.within(start..skipped.end.min(start + MOST_IDENTIFIED_BITS)),
                    self.hints,
                    run.first.code.backend,
                )
            }
            false => None,
        };
        // Whole frames that the options rule out are more than a cut frame.
        let holds = if other.is_some() { Stretch::Signal } else { holds };
        let [len, signal, unit] = [len - failed, signal.min(len - failed), unit].map(|bits| Amount::beside(run, bits));
        Ok((failed, Some(Event::Skipped { edge: side.edge, holds, len, signal, unit, other })))
    }

    fn deviations(&self, run: &Run, unit: &Cut) -> f64 {
        if unit.presence == Presence::Marked { f64::INFINITY } else { unit.tally(self.input).deviations(run.inverted) }
    }

    /// How many of the `most` units beside a run show its checks: each alone, or all together.
    fn traced_units(&self, run: &Run, side: Side, most: i64) -> Result<i64, Need> {
        let (unit, mut sum, mut highest, mut traced) = (run.unit(), 0.0, TRACE, 0);
        for index in 0..most.min(MOST_EXAMINED) {
            let cut = run.unit_at(self.input, side.span(index * unit, (index + 1) * unit).start)?;
            if cut.frames == 0 || cut.end() - cut.start != unit {
                break;
            }
            let deviations = self.deviations(run, &cut).min(2.0 * TRACE);
            sum += deviations;
            let together = sum / ((index + 1) as f64).sqrt();
            if together > highest || deviations > TRACE + 1.0 {
                (highest, traced) = (highest.max(together), index + 1);
            }
        }
        Ok(if traced == MOST_EXAMINED { most } else { traced })
    }

    /// How much of the input between two distances from a run is more than noise, by its level alone.
    fn signal_by_level(&self, lost: &Lost, side: Side, near: i64, far: i64) -> i64 {
        let layout = lost.run.first.layout;
        let value = layout.element.bits() as i64;
        if layout.element.is_hard() {
            // Hard bits all have the same level.
            let is_blank = is_constant(self.input.bytes(side.span(near, far)));
            let least = if is_blank { LEAST_BLANK_VALUES } else { LEAST_TELLING_VALUES as i64 };
            return if far - near >= least * value { far - near } else { 0 };
        }
        let (near, far, block) = (near / value * value, far / value * value, LEVEL_VALUES * value);
        // A short last block would be a poor sample, so it joins the one before.
        let count = ((far - near) / block).max(1);
        let blocks = (0..count).map(|index| {
            side.span(near + index * block, if index + 1 == count { far } else { near + (index + 1) * block })
        });
        let level = |range: Range<i64>| Level::of(self.input, layout, range);
        // Values that are read some bytes off their places have no level to speak of.
        let is_misaligned = |block| layout.center == 0.0 && are_misaligned(layout.element, self.input.bytes(block));
        // A burst of garbage changes the level of its whole block, so the parts are looked at too.
        let part = block / PARTS_OF_A_BLOCK;
        let is_signal = |block: &Range<i64>| {
            let mut parts = (0..(block.end - block.start) / part).map(|index| block.start + index * part);
            self.input.holds(block.clone())
                && (level(block.clone()).is_signal_beside(lost.level)
                    || is_misaligned(block.clone())
                    || parts.any(|start| level(start..start + part).is_like(lost.level)))
        };
        blocks.filter(is_signal).map(|block| block.end - block.start).sum()
    }

    /// Whether the input between two distances from a run, which is less than a unit, is a part of one.
    fn is_part_of_a_frame(&self, lost: &Lost, side: Side, near: i64, far: i64) -> Result<bool, Need> {
        let (run, unit) = (&lost.run, lost.unit());
        let cut = run.unit_at(self.input, side.span(near, near + unit).start)?;
        let nearest = (near + (unit / 8).max(LEVEL_VALUES / 4 * run.first.layout.element.bits() as i64)).min(far);
        if self.deviations(run, &cut) > TRACE
            || self.signal_by_level(lost, side, near, far) > 0
            || self.signal_by_level(lost, side, near, nearest) > 0
        {
            return Ok(true);
        }
        // Even a few bytes show the start of another file.
        let bits =
            ((far - near) as u64 / cut.layout.element.bits()).min(run.code().info_bits().min(256) as u64) as usize / 8
                * 8;
        let is_plain = cut.frames == 1 && cut.values == run.code().sent_bits();
        if side.edge == Edge::Start || !is_plain || bits == 0 {
            return Ok(false);
        }
        let mut room = Room::default();
        let soft = Soft {
            values: self.input.read(cut.layout, cut.start, bits, &mut room),
            gain: if run.inverted { -1.0 } else { 1.0 },
        };
        let mut bytes = packed::collect((0..bits).map(|bit| soft.at(bit) < 0.0));
        scramble(&mut bytes, bits);
        Ok(run.grade == Grade::Sealed && could_start_a_file(&bytes))
    }
}
