//! Looking through the input for the next run of frames.
//!
//! The lanes take their looks in the order in which the input allows them. So a frame can be proved as soon as it has
//! come, and the order is the same for a file as for a pipe. Once a run is settled on, the stretch before it is searched
//! to its end as if the input ended there, since costly searches are spaced and may have passed the run's start.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::lanes::{Catalogue, Family, Kind, Lane, MOST_SPACING_BITS};
use super::later::Later;
use super::level::Level;
use super::numbers;
use super::proof::{Prover, Terms};
use super::readings::{self, is_constant};
use super::run::{Evidence, Grade, Run};
use crate::format::{Element, Format, Order};
use crate::framing::catalogue::Entry;
use crate::framing::{Hints, Need, Proposal, Reach, Tally, Window};
use crate::payload::Payload;

/// The input that is kept behind the searches, so that a run can be followed back to its start.
const KEPT_BITS: i64 = 2 * MOST_SPACING_BITS;
/// An input whose start holds no frame in this much is given up.
pub const GIVE_UP_BYTES: u64 = 256 << 20;
/// A run whose proof is open is settled on after this many of its units and this many more values.
const SETTLING_UNITS: i64 = 4;
const SETTLING_VALUES: i64 = 1 << 15;
/// The least input that is searched before the search settles on frames that do not decode, which may be a misreading
/// of others that do, or assumes a named code, which may start late. The second limit is for a code with no sparse
/// checks and a payload with no CRC, where waiting would show nothing.
const PATIENCE_BITS: i64 = 8 * (1 << 20);
const BLIND_PATIENCE_BITS: i64 = 8 * (16 << 10);
/// The first search for many codes waits for no more input than this.
const LONGEST_WAIT_BITS: i64 = 8 * (640 << 10);
/// Where a file breaks off, nothing but more of its frames is looked for in this much input. That spans the longest
/// burst that 10% of recovery frames can repair.
const RESUMPTION_BITS: i64 = 8 * (4 << 20);
/// The level is watched in blocks of this many values. A change of level brings the spaced searches back to that place,
/// at most `MOST_CHANGES` times.
const WATCHED_VALUES: i64 = 1 << 16;
const MOST_CHANGES: u32 = 16;
/// The `Lane::spacing` along the grid of a code whose frames show only by decoding.
const BLIND_GRID_SPACING: f64 = 0.5;
/// The most entries in `Search::traces`.
const MOST_TRACES: usize = 64;

pub enum Outcome {
    Found(Run),
    /// Nothing starts in this stretch. The search goes on once [`Search::forget`] has been called with its end.
    Passed(Range<i64>),
    Ended,
    GaveUp,
}

pub struct Search {
    catalogue: Rc<Catalogue>,
    /// Where frames are due, and the earliest that they may start.
    due: i64,
    floor: i64,
    previous: Option<Run>,
    lanes: Vec<Lane>,
    best: Option<Run>,
    is_settled: bool,
    /// How far the input is searched before the named code is assumed to start where it is due. `None` if no code is
    /// named, or once that has been tried.
    assumes_at: Option<i64>,
    /// When the codes that are tried later join the search, unless they have or never will.
    later: Option<Later>,
    /// The start of the next block whose level is watched, and the type and level of the block before: `None` if there
    /// was no such block, and `Some(None)` if it was constant.
    watched: (i64, Option<Option<(Element, Level)>>),
    changes: u32,
    gives_up: bool,
    /// Where frames showed that are not the best run's.
    pub traces: Vec<Range<i64>>,
}

impl Search {
    /// The search for the input's first frames. They are due `skip_bits` after `start`, or twice that for framings of
    /// symbols, since the user's skip then counts pairs of values.
    pub fn first(catalogue: Rc<Catalogue>, hints: &Hints, start: i64, skip_bits: i64) -> Self {
        let mut search = Self::new(catalogue.clone(), start + skip_bits, start + skip_bits, None);
        search.gives_up = !hints.is_live;
        let is_place_named = hints.skip.is_some() && hints.codec.is_some();
        for family in &catalogue.families {
            let origin = start + skip_bits * family.reach.values_per_item as i64;
            let terms = Terms { may_be_cut: true, is_at_skip: hints.skip.is_some(), ..Terms::default() };
            if family.reach.due.is_some() {
                let lane = Lane::new(family, Kind::Due { done: 0, next: 1 }, origin);
                search.lanes.push(Lane { tries_any_bytes: family.framings.len() == 1, terms, ..lane });
            }
            if family.reach.starts > 0 && (!is_place_named || family.reach.has_markers) {
                // Most inputs start on a frame or have markers, so a search for many codes waits until those could show.
                let lane = Lane { terms, ..Lane::new(family, Kind::Anywhere, origin) };
                let alike = catalogue.families.iter().filter(|other| other.element == family.element);
                let shows =
                    |reach: Reach| if reach.has_markers { Some(reach.starts + reach.beyond) } else { reach.due };
                let longest = alike.filter_map(|other| shows(other.reach)).max().map_or(0, |len| family.bits(len));
                let [not_before, again_after] = [longest.min(LONGEST_WAIT_BITS), longest].map(|bits| origin + bits + 1);
                search.lanes.push(if family.framings.len() > 1 {
                    Lane { not_before, again_after, ..lane }
                } else {
                    lane
                });
            }
        }
        search.later =
            hints.allow_later_framings().then(|| Later::first(search.due, search.last_due_look(Some(Element::Bits))));
        search.assumes_at = hints.codec.as_ref().map(|codec| {
            let may_be_sealed = hints.payload.is_none_or(|payload| payload == Payload::File);
            let is_all_named = hints.skip.is_some() && hints.format.is_some() && hints.inverted.is_some();
            match (may_be_sealed, codec.check_count()) {
                (false, _) if is_all_named && hints.modcod.is_none() => search.last_look_for_additions(),
                (false, 0) => search.due + BLIND_PATIENCE_BITS,
                _ => search.last_due_look(None),
            }
        });
        search
    }

    /// Looks for frames only where they are due.
    pub fn where_due(mut self) -> Self {
        self.lanes.retain(|lane| lane.kind != Kind::Anywhere);
        self.later = None;
        self
    }

    /// The search for what follows `previous`, whose next unit was due at `due` and is not good.
    pub fn after(catalogue: Rc<Catalogue>, previous: Run, unit: i64, due: i64, floor: i64) -> Self {
        let mut search = Self::new(catalogue.clone(), due, floor, Some(previous.clone()));
        search.follow(&previous, unit, due, false);
        search.later = catalogue.is_later(&previous).then(|| Later::after(&previous, due));
        for family in &catalogue.families {
            let same = |entry: &Entry| Arc::ptr_eq(&entry.framing, &family.framings[0]) && family.framings.len() == 1;
            let is_followed = family.element.bits() == previous.first.layout.element.bits()
                && family.element.is_hard() == previous.first.layout.element.is_hard()
                && catalogue.entries.iter().any(|entry| same(entry) && Self::is_clue_to(entry, &previous));
            if family.reach.due.is_some() && !is_followed {
                search.lanes.push(Lane::new(family, Kind::Due { done: 0, next: 1 }, due));
            }
            // The run's own lanes, which are far cheaper, get the first chance.
            if family.reach.starts > 0 && !is_followed {
                let lane = Lane::new(family, Kind::Anywhere, floor);
                search.lanes.push(Lane { not_before: lane.not_before.max(due + 3 * unit), ..lane });
            }
        }
        if previous.heading.is_some_and(|heading| heading.precedes_more()) {
            for lane in search.lanes.iter_mut().filter(|lane| lane.known.is_none()) {
                lane.not_before = lane.not_before.max(due + RESUMPTION_BITS);
            }
        }
        search
    }

    fn new(catalogue: Rc<Catalogue>, due: i64, floor: i64, previous: Option<Run>) -> Self {
        let (lanes, traces, watched) = (Vec::new(), Vec::new(), ((due + 63) / 64 * 64, None));
        Self {
            catalogue,
            due,
            floor,
            previous,
            lanes,
            best: None,
            is_settled: false,
            assumes_at: None,
            later: None,
            watched,
            changes: 0,
            gives_up: false,
            traces,
        }
    }

    /// Whether `entry` looks for just the frames of `run`.
    fn is_clue_to(entry: &Entry, run: &Run) -> bool {
        entry.code.as_ref().is_some_and(|code| Arc::ptr_eq(code, &run.first.code))
            && entry.framing.describe() == run.first.framing.describe()
    }

    /// Adds the lanes that look for more of `run`: on its grid from `start` on, and anywhere. If `is_dense`, no place
    /// on the grid is skipped, even where that takes decoding.
    fn follow(&mut self, run: &Run, unit: i64, start: i64, is_dense: bool) {
        let (layout, catalogue) = (run.first.layout, self.catalogue.clone());
        let Some(own) = Family::of_one(&run.first.framing, layout.element) else { return };
        let known = Some((layout, run.first.start));
        let pieces = if run.has_markers() { 1 } else { own.trial_pieces(own.reach.longest) };
        let (unit, is_blind) = (unit / run.first.pieces as i64 * pieces as i64, !run.first.code.shows_one_frame());
        let spacing = if is_blind && !is_dense { BLIND_GRID_SPACING } else { 0.0 };
        self.lanes.push(Lane { known, spacing, ..Lane::new(&own, Kind::Grid { unit, pieces }, start) });
        let clues = catalogue.entries.iter().filter(|entry| Self::is_clue_to(entry, run));
        let clues = clues.filter_map(|entry| Family::of_one(&entry.framing, layout.element));
        for family in [own].into_iter().chain(clues.filter(|family| family.reach.due.is_none())) {
            let lane = Lane { known, ..Lane::new(&family, Kind::Anywhere, self.floor) };
            // Frames with markers lie on no grid, so only a search finds them again.
            let spacing = if run.has_markers() { 0.0 } else { lane.spacing / 4.0 };
            self.lanes.extend((family.reach.starts > 0).then_some(Lane { spacing, ..lane }));
        }
    }

    /// The first position that is still wanted.
    pub fn floor(&self) -> i64 {
        self.floor
    }

    /// How far the input must come for every first look where frames are due, among values of `element` or of any type.
    fn last_due_look(&self, element: Option<Element>) -> i64 {
        let lanes = self.lanes.iter().filter(|lane| matches!(lane.kind, Kind::Due { .. }));
        let lanes = lanes.filter(|lane| element.is_none_or(|element| lane.family.element == element));
        lanes.map(Lane::needs).fold(self.due + PATIENCE_BITS, i64::max)
    }

    /// How far the input must come to show a marker or punctured bits in the first frame. No option rules those out.
    fn last_look_for_additions(&self) -> i64 {
        let adds =
            |lane: &&Lane| matches!(lane.family.framings[0].describe().order, Order::Marked | Order::Unpunctured);
        let lanes = self.lanes.iter().filter(|lane| matches!(lane.kind, Kind::Due { .. }));
        lanes.filter(adds).map(Lane::needs).fold(self.due, i64::max)
    }

    /// How far the input is searched for something better than `run`.
    fn settles_at(&self, run: &Run) -> i64 {
        let (first, element) = (&run.first, run.first.layout.element);
        let block = Family::of_one(&first.framing, element)
            .map_or(first.stride, |own| own.bits(own.reach.block * own.reach.longest));
        let end = first.start + SETTLING_UNITS * block + SETTLING_VALUES * element.bits() as i64;
        let is_doubtful = !(run.decodes() && run.is_likely) && self.previous.is_none() && !run.has_markers();
        if is_doubtful { end.max(self.last_due_look(Some(element))) } else { end }
    }

    pub fn advance(&mut self, whole: Window<'_>, prover: &mut Prover) -> Result<Outcome, Need> {
        loop {
            let settled = self.best.as_ref().filter(|_| self.is_settled);
            let input = whole.within(self.floor..settled.map_or(i64::MAX, |best| best.first.start));
            let next = self.lanes.iter().map(Lane::needs).zip(0..).min();
            let needs = next.map_or(i64::MAX, |(needs, _)| needs);
            if !self.is_settled {
                let deadline = self.best.as_ref().map(|best| self.settles_at(best)).or(self.assumes_at);
                if let Some(deadline) = deadline.filter(|&deadline| deadline < needs)
                    && (next.is_none() || input.reaches(deadline)?)
                {
                    match self.best {
                        Some(_) => self.settle(),
                        None => self.assume(input, deadline, prover)?,
                    }
                    continue;
                }
                if self.best.is_none()
                    && let Some(later) = self.later.as_mut().filter(|later| later.at < needs)
                {
                    if let Some(elements) = later.elements(input)? {
                        let catalogue = self.catalogue.later(&prover.hints, prover.backend);
                        self.lanes.extend(later.lanes(&catalogue, &elements, &prover.hints, self.floor));
                        self.later = None;
                    }
                    continue;
                }
                if self.best.is_none()
                    && self.assumes_at.is_none()
                    && let Some(outcome) = self.passed()
                {
                    return Ok(outcome);
                }
                if self.best.is_none() && self.watch_level(input, needs)? {
                    continue;
                }
            }
            let Some((_, index)) = next else { return Ok(self.best.clone().map_or(Outcome::Ended, Outcome::Found)) };
            input.require(needs)?;
            if self.is_needless(&self.lanes[index], input) {
                self.lanes.remove(index);
                continue;
            }
            let (mut lane, mut runs) = (self.lanes[index].clone(), Vec::new());
            lane.terms.may_be_cut &= !self.is_settled;
            let lane = lane.look(input, prover, &mut |run| {
                runs.push(run);
                runs[runs.len() - 1].is_final
            })?;
            let are_wanted =
                runs.iter().map(|run| Ok(!self.is_in_last_unit(run, whole)?)).collect::<Result<Vec<_>, _>>()?;
            match lane {
                Some(lane) => self.lanes[index] = lane,
                None => drop(self.lanes.remove(index)),
            }
            runs.into_iter()
                .zip(are_wanted)
                .filter(|&(_, is_wanted)| is_wanted)
                .for_each(|(run, _)| self.consider(run));
        }
    }

    /// Whether `lane` is a costly search of a stretch that is just the remnant of a unit of a run beside it.
    fn is_needless(&self, lane: &Lane, input: Window<'_>) -> bool {
        let units = self.previous.iter().chain(&self.best).map(Run::unit);
        let is_last = lane.needs() > input.end();
        let is_remnant = is_last && units.max().is_some_and(|unit| input.end() - self.due <= unit);
        is_remnant && lane.kind == Kind::Anywhere && lane.known.is_none()
    }

    /// Whether `run` is just some frames of the previous run's last unit, which is better salvaged as a whole.
    fn is_in_last_unit(&self, run: &Run, input: Window<'_>) -> Result<bool, Need> {
        let Some(previous) = &self.previous else { return Ok(false) };
        let unit = previous.unit();
        let is_a_part = previous.first.pieces > run.first.pieces && run.is_akin_to(previous);
        Ok(is_a_part && !input.reaches(run.first.start + unit + unit / 4)?)
    }

    /// Keeps the better of `run` and the best so far.
    fn consider(&mut self, run: Run) {
        let Some(best) = self.best.take() else { return self.adopt(run, true) };
        let is_akin = run.is_akin_to(&best);
        let is_earlier = run.first.start + run.first.stride / 2 <= best.first.start;
        let is_on_grid = is_akin && (best.first.start - run.first.start) % best.first.stride == 0;
        let follows_a_marker = is_akin && best.has_markers() && best.first.end() <= run.first.start;
        let rank = |run: &Run| (run.grade, run.is_final, run.decodes_at_all, run.is_likely);
        let is_better = match is_earlier {
            true if is_akin && run.has_markers() => true,
            true if is_akin => run.grade >= best.grade.max(Grade::Decoded) && (run.is_final || !is_on_grid),
            true => run.is_final || run.decodes() && run.is_likely,
            false => !self.is_settled && !follows_a_marker && rank(&run) > rank(&best),
        };
        let (kept, dropped) = if is_better { (run, best) } else { (best, run) };
        if self.traces.len() < MOST_TRACES && (dropped.is_likely || dropped.is_final) {
            self.traces.push(dropped.first.extent());
        }
        match is_better {
            true => self.adopt(kept, !is_akin || !self.is_settled),
            false => self.best = Some(kept),
        }
        if follows_a_marker && !self.is_settled {
            self.settle();
        }
    }

    fn adopt(&mut self, run: Run, is_new_kind: bool) {
        let settles = run.is_final || self.is_settled;
        self.best = Some(run);
        if settles && is_new_kind {
            self.settle();
        }
    }

    /// From now on, only what lies before the best run is looked for.
    fn settle(&mut self) {
        self.is_settled = true;
        let Some(best) = self.best.clone() else { return };
        if !self.catalogue.is_later(&best) {
            self.lanes.retain(|lane| !lane.is_later);
        }
        let unit = best.unit();
        let resumes = |previous: &Run| {
            best.is_akin_to(previous) && !best.has_markers() && (best.first.start - self.due) % best.first.stride == 0
        };
        // Between two blocks of one file lies damage, which is not worth a search for other kinds of frame.
        if let Some(Run { heading: Some(earlier), .. }) = self.previous.as_ref().filter(|run| best.is_akin_to(run))
            && best.heading.is_some_and(|heading| heading.resumes(earlier))
        {
            self.lanes.retain(|lane| lane.known.is_some());
        }
        if best.first.start <= self.due || best.grade == Grade::Assumed {
            self.lanes.clear();
        } else if !self.previous.as_ref().is_some_and(resumes) && best.proofs.skip != Evidence::Named {
            self.follow(&best, unit, self.floor + (best.first.start - self.floor) % unit, true);
        }
    }

    /// Assumes that the named code starts where it is due. Its values have the likeliest type, or another if trial
    /// decodes suggest that. Nothing is assumed of a code whose frames would have shown by their checks, unless the
    /// user said where they start.
    fn assume(&mut self, input: Window<'_>, deadline: i64, prover: &mut Prover) -> Result<(), Need> {
        let (hints, catalogue) = (prover.hints.clone(), self.catalogue.clone());
        input.require(deadline)?;
        let bytes = input.bytes(self.due..deadline);
        if is_constant(bytes)
            && !hints.are_zeros_data()
            && deadline - self.due < KEPT_BITS / 2
            && input.reaches(deadline + 1)?
        {
            self.assumes_at = Some(2 * deadline - self.due);
            return Ok(());
        }
        let likeliest = hints.format.map_or_else(|| readings::likely(bytes)[0].0, Format::element);
        let describe = |family: &Family| family.framings[0].describe();
        let is_assumable = |family: &&Family| {
            let Reach { due, has_markers, is_rare, .. } = family.reach;
            due.is_some() && describe(family).spread.is_none() && !has_markers && !is_rare
        };
        let mut families: Vec<_> = catalogue.families.iter().filter(is_assumable).collect();
        families.sort_by_key(|family| (family.element != likeliest, describe(family).order != Order::Codeword));
        let mut run: Option<Run> = None;
        for (rank, family) in families.into_iter().enumerate() {
            let (start, step) = (self.due * family.reach.values_per_item as i64, family.reach.longest);
            let in_reach = (deadline.min(input.end()) - start).max(0) / family.bits(step);
            let is_default = rank == 0 && family.element == likeliest;
            if !is_default && (in_reach == 0 || run.as_ref().is_some_and(|run| run.is_suggested)) {
                continue;
            }
            let (framing, pieces) =
                (family.framings[0].clone(), family.trial_pieces(step).min(in_reach as usize).max(1));
            let proposal = Proposal { framing, start, pieces, tally: Tally::default(), is_evident: false };
            let terms =
                Terms { is_likely: is_default, is_assumed: true, is_at_skip: hints.skip.is_some(), ..Terms::default() };
            let plain = readings::layout(family.element, bytes);
            let layout = if is_default { numbers::layout(family.element, bytes, &hints) } else { plain };
            let mut other = prover.prove(&proposal, layout, terms, input)?;
            // What looks like words may be the LLRs of the codeword of zeros.
            if layout != plain && !hints.names_words() && !other.as_ref().is_some_and(|other| other.is_suggested) {
                other = prover.prove(&proposal, plain, terms, input)?.filter(|plain| plain.is_suggested).or(other);
            }
            run = other.filter(|other| is_default || other.is_suggested).or(run);
        }
        let is_wanted = |run: &Run| match run.first.code.shows_one_frame() && hints.skip.is_none() {
            // Such a code's frames would have been found by now, unless they are all zeros or all ones.
            true => hints.are_zeros_data() && run.decodes_at_all,
            false => true,
        };
        (self.assumes_at, self.best) = (None, run.filter(is_wanted));
        if self.best.is_some() {
            self.settle();
        }
        Ok(())
    }

    /// Gives up the input before `position`, which has been passed.
    pub fn forget(&mut self, position: i64) {
        self.floor = position;
    }

    /// `Passed` with the input that every lane has left far behind, once there is enough of it, or `GaveUp`.
    fn passed(&self) -> Option<Outcome> {
        let slowest = self.lanes.iter().map(|lane| lane.from).min()?;
        if self.gives_up && slowest - self.due > 8 * GIVE_UP_BYTES as i64 {
            return Some(Outcome::GaveUp);
        }
        let passed = self.floor..(slowest - KEPT_BITS) / 64 * 64;
        (passed.end - passed.start >= KEPT_BITS / 4).then_some(Outcome::Passed(passed))
    }

    /// Looks at the level of the next block if that ends before `needs`, and returns whether it did. A signal that
    /// starts amid noise nearly always changes the level, and the searches that are spaced then come back to it.
    fn watch_level(&mut self, input: Window<'_>, needs: i64) -> Result<bool, Need> {
        let (start, before) = self.watched;
        let element = before.flatten().map_or(Element::I8, |(element, _)| element);
        let end = start + WATCHED_VALUES * element.bits().max(8) as i64;
        if end >= needs || self.changes == MOST_CHANGES || needs == i64::MAX || !input.reaches(end)? {
            return Ok(false);
        }
        let bytes = input.bytes(start..end);
        let now = (!is_constant(bytes)).then(|| {
            let (element, phase) = readings::likely(bytes)[0];
            let values = if element.is_hard() { start..start } else { start + 8 * phase as i64..end };
            (element, Level::of(input, element.into(), values))
        });
        let has_changed = match (before, now) {
            (Some(Some((old_element, old))), Some((element, level))) => {
                old_element != element || level.differs_from(old)
            }
            (Some(None), Some(_)) => true,
            _ => false,
        };
        self.watched = (end, Some(now));
        self.changes += u32::from(has_changed);
        for lane in self.lanes.iter_mut().filter(|lane| has_changed && lane.kind == Kind::Anywhere) {
            // A signal that starts within the block has a frame that starts just after it.
            lane.from = lane.from.min(end.max(lane.origin));
        }
        Ok(true)
    }
}
