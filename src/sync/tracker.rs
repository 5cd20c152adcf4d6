//! The tracker: searching, locked, ended.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use super::diagnosis::Unrecovered;
use super::event::{Amount, Event, Item, Reading};
use super::gauge::{Gauge, Scatter};
use super::lanes::Catalogue;
use super::level::Level;
use super::lock::{Lock, Verdict};
use super::plan::{Planned, Planner};
use super::proof::Prover;
use super::readings;
use super::run::{Evidence, Run};
use super::search::{GIVE_UP_BYTES, Outcome, Search};
use super::survey::{LEVEL_VALUES, Lost, Surveyor};
use super::worker::{Batch, Decoding, Frames, Job, Worker};
use crate::codec::{self, Codec};
use crate::format::Format;
use crate::framing::{Cut, Hints, Measured, Need, Window};

/// The start of the input is kept for the diagnosis, should nothing be recovered.
const HEAD_BYTES: usize = 1 << 20;
/// The input from which the type of the values is guessed, to turn the user's skip into bits.
const TELLING_BITS: i64 = 8 * 4096;
/// A position beyond any input, which leaves room to add to it.
const FARTHEST: u64 = 1 << 60;
/// After a failed frame, the search for the next starts this many values into it, since it may have lost all the rest.
const LEAST_FRAME_VALUES: i64 = 64;
/// Losing the lock wastes the jobs in flight, and is likely to happen again. So jobs then start at one frame, and grow
/// by one for every so many frames delivered, up to their full size.
const DELIVERED_PER_JOB_FRAME: i64 = 8;

/// What the tracker asks for, or has to tell. Frames and events account for the input in order: the `f64` of a step is
/// the number of values or symbols that it accounts for.
pub enum Step {
    /// Call again once the input has this many bytes, or has ended.
    Need(u64),
    /// Decode this job, and give its frames to [`Tracker::take`] when they are asked for.
    Decode(Job),
    /// Give the frames of the oldest job to [`Tracker::take`].
    Take,
    /// Forget the jobs in flight.
    Cancel,
    Frames(Frames, f64),
    Event(Event, f64),
    /// Nothing more comes. If no frame was recovered, this says why.
    End(Option<Box<Unrecovered>>, f64),
}

/// How the search for an input's first frames stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FirstSearch {
    Going,
    Found,
    Failed,
}

enum State {
    Starting,
    Searching(Box<Search>, Option<Lost>),
    Locked(Box<Lock>),
    /// The plan says what comes next.
    Between,
    Ended {
        has_given_up: bool,
    },
}

pub struct Tracker {
    hints: Hints,
    decoding: Decoding,
    threads: usize,
    catalogue: Rc<Catalogue>,
    prover: Prover,
    /// Decodes, with the user's options, what cannot wait for its turn in a job.
    worker: Worker,
    state: State,
    plan: VecDeque<Planned>,
    /// An event that comes before anything else.
    told: Option<Event>,
    /// Where the first frames are due, and how far the input has been accounted for.
    origin: i64,
    accounted: i64,
    /// The first run and the latest.
    runs: Option<(Run, Run)>,
    gauge: Gauge,
    /// The start of the input, until a frame has been recovered.
    head: Option<Vec<u8>>,
    /// The job sizes worked out so far: a code, the bits of input in one of its frames, and the frames in a job.
    job_frames: Vec<(Codec, i64, usize)>,
    job_bits: i64,
}

impl Tracker {
    /// `threads` only sizes the jobs.
    pub fn new(hints: &Hints, decoding: Decoding, threads: usize) -> Self {
        let backend = decoding.options.backend;
        Self {
            hints: hints.clone(),
            decoding,
            threads,
            catalogue: Rc::new(Catalogue::new(hints, backend)),
            prover: Prover::new(hints, backend),
            worker: Worker::new(decoding),
            state: State::Starting,
            plan: VecDeque::new(),
            told: None,
            origin: 0,
            accounted: 0,
            runs: None,
            gauge: Gauge::default(),
            head: Some(Vec::new()),
            job_frames: Vec::new(),
            job_bits: 0,
        }
    }

    /// The first byte of the input that it may still read.
    pub fn keeps_from(&self) -> u64 {
        let position = match (&self.state, &self.runs) {
            (State::Searching(search, _), _) if self.plan.is_empty() => search.floor(),
            (State::Locked(lock), _) => lock.due - Self::look_back(&lock.run).max(lock.last.0),
            _ => 0,
        };
        let planned = self.plan.iter().filter_map(|planned| match planned {
            Planned::Follow { start, run, .. } => Some(start - Self::look_back(run)),
            _ => None,
        });
        planned.fold(position, i64::min).max(0) as u64 / 8
    }

    /// How the search for the first frames stands. While it is going, every step is a [`Step::Need`].
    pub fn first_search(&self) -> FirstSearch {
        match self.state {
            _ if self.runs.is_some() || !self.plan.is_empty() => FirstSearch::Found,
            State::Starting | State::Searching(..) => FirstSearch::Going,
            _ => FirstSearch::Failed,
        }
    }

    /// Ends the search for the first frames, since the input is known to be something else. Unless the input
    /// `has_ended`, its rest is left unread.
    pub fn give_up(&mut self, has_ended: bool) {
        self.state = State::Ended { has_given_up: !has_ended };
    }

    /// How many bytes of input would make the next job a full one. Fewer do as well, only slower.
    pub fn appetite(&self) -> u64 {
        let State::Locked(lock) = &self.state else { return 0 };
        lock.cuts_at().map_or(0, |position| (position + self.job_bits).max(0) as u64 / 8)
    }

    /// Takes the frames of the oldest job in flight.
    pub fn take(&mut self, batch: Batch) {
        if let State::Locked(lock) = &mut self.state {
            lock.take(batch);
        }
    }

    /// The next step. `input` holds whatever has come from [`Tracker::keeps_from`] on. The step is a [`Step::Decode`]
    /// only if the caller `has_room` for another job.
    pub fn next(&mut self, input: Window<'_>, has_room: bool) -> Step {
        if let Some(head) = self.head.as_mut().filter(|_| !matches!(self.state, State::Starting)) {
            let from = self.origin + 8 * head.len() as i64;
            head.extend(input.bytes(from..self.origin + 8 * HEAD_BYTES as i64));
        }
        loop {
            match self.step(input, has_room) {
                Ok(Some(step)) => return step,
                Ok(None) => {}
                // What is skipped need not be kept, so it is asked for a little at a time.
                Err(Need(position)) => {
                    return Step::Need(
                        position.min(input.end() + 8 * HEAD_BYTES as i64).max(0).cast_unsigned().div_ceil(8),
                    );
                }
            }
        }
    }

    fn step(&mut self, input: Window<'_>, has_room: bool) -> Result<Option<Step>, Need> {
        if let Some(event) = self.told.take() {
            return Ok(Some(Step::Event(event, 0.0)));
        }
        match &self.state {
            State::Starting => self.start(input).map(|()| Some(Step::Need(0))),
            // The caller may give up some of the input before the search goes on.
            State::Searching(..) => self.search(input).map(|()| Some(Step::Need(0))),
            State::Locked(_) => self.follow(input, has_room),
            State::Between => self.carry_out(input),
            &State::Ended { has_given_up } => Ok(Some(self.end(input, has_given_up))),
        }
    }

    fn start(&mut self, input: Window<'_>) -> Result<(), Need> {
        let mut skip_bits = 0;
        if let Some(skip) = self.hints.skip.filter(|&skip| skip > 0) {
            let element = match self.hints.format {
                Some(format) => format.element(),
                None => input.require(TELLING_BITS).map(|()| readings::likely(input.bytes(0..TELLING_BITS))[0].0)?,
            };
            skip_bits = skip.saturating_mul(element.bits()).min(FARTHEST) as i64;
        }
        let search = Search::first(self.catalogue.clone(), &self.hints, 0, skip_bits);
        self.origin = skip_bits << u8::from(self.hints.are_symbols());
        self.state = State::Searching(Box::new(search), None);
        Ok(())
    }

    fn search(&mut self, input: Window<'_>) -> Result<(), Need> {
        let State::Searching(search, lost) = &mut self.state else { return Ok(()) };
        let floor = search.floor();
        let outcome = search.advance(input, &mut self.prover)?;
        let (input, hints) = (input.within(floor..i64::MAX), &self.hints);
        let mut planner = Planner {
            surveyor: Surveyor { input, hints, traces: &search.traces },
            worker: &mut self.worker,
            plan: Vec::new(),
        };
        match (outcome, lost) {
            (Outcome::Found(run), None) => {
                // The user counts symbols where the values turn out to be symbols.
                let counts_symbols = Amount::beside(&run, 0).item.is_pair() && !hints.are_symbols();
                planner.before(run, self.origin << u8::from(counts_symbols))?
            }
            (Outcome::Found(run), Some(lost)) => planner.between(lost, run)?,
            (Outcome::Passed(passed), Some(lost)) if lost.run.is_blind() => {
                let (run, start) = (lost.run.clone(), lost.due());
                planner.plan.push(Planned::Follow { run, start, trusted_until: passed.end, stop: None });
            }
            (Outcome::Passed(passed), Some(lost)) => {
                lost.signal_bits += planner.surveyor.signal_in(lost, passed.clone())?;
                search.forget(passed.end);
                return Ok(());
            }
            (Outcome::Passed(passed), None) => {
                search.forget(passed.end);
                return Ok(());
            }
            (Outcome::Ended, Some(lost)) => {
                input.require(i64::MAX)?;
                planner.after(lost)?
            }
            (Outcome::Ended, None) => input.require(self.origin + 8 * HEAD_BYTES as i64)?,
            (Outcome::GaveUp, _) => {
                self.state = State::Ended { has_given_up: true };
                return Ok(());
            }
        }
        (self.plan, self.state) = (planner.plan.into(), State::Between);
        Ok(())
    }

    /// The values or symbols from what has been accounted for up to `position`.
    fn account(&mut self, position: i64, like: Amount) -> f64 {
        let bits = (position - self.accounted).max(0);
        self.accounted += bits;
        Amount { bits, ..like }.items()
    }

    fn carry_out(&mut self, input: Window<'_>) -> Result<Option<Step>, Need> {
        let latest = self.runs.as_ref().map(|(_, latest)| Amount::beside(latest, 0));
        Ok(match self.plan.pop_front() {
            Some(Planned::Event(event, end)) => {
                let like = match &event {
                    Event::Locked(Reading { start: amount, .. }) | Event::Skipped { len: amount, .. } => Some(*amount),
                    Event::Gap { due: amount, .. } | Event::Mended { at: amount, .. } => Some(*amount),
                    _ => latest,
                };
                let values = like.map_or(0.0, |like| self.account(end, like));
                Some(Step::Event(event, values))
            }
            Some(Planned::Decoded(frames, end)) => Some(self.deliver(frames, end, input)),
            Some(Planned::Follow { run, start, trusted_until, stop }) => {
                self.runs = Some((self.runs.take().map_or_else(|| run.clone(), |(first, _)| first), run.clone()));
                self.state = State::Locked(Box::new(Lock::new(run, start, trusted_until, stop)));
                None
            }
            None => {
                self.state = State::Ended { has_given_up: false };
                None
            }
        })
    }

    fn deliver(&mut self, frames: Frames, end: i64, input: Window<'_>) -> Step {
        if self.head.is_some() && frames.numbers().any(|frame| !frames.batch.has_failed(frame)) {
            self.head = None;
        }
        let at = Amount::in_cut(&frames.cut, frames.cut.start);
        self.gauge.take(&frames, input);
        let values = self.account(end, at);
        match frames.cut.framing.describe().unreadable {
            Some(marker) => Step::Event(Event::Unreadable { at, marker }, values),
            None => Step::Frames(frames, values),
        }
    }

    /// How much of the input before the unit that is due is kept, for its level.
    fn look_back(run: &Run) -> i64 {
        run.unit().max(LEVEL_VALUES * run.first.layout.element.bits() as i64)
    }

    fn follow(&mut self, input: Window<'_>, has_room: bool) -> Result<Option<Step>, Need> {
        let State::Locked(lock) = &mut self.state else { return Ok(None) };
        match lock.judge(input, &mut self.prover, &mut self.worker)? {
            Some(Verdict::Deliver(frames)) => {
                let end = frames.cut.end();
                return Ok(Some(self.deliver(frames, end, input)));
            }
            Some(Verdict::Changed(run)) => {
                let mut planner = Planner {
                    surveyor: Surveyor { input, hints: &self.hints, traces: &[] },
                    worker: &mut self.worker,
                    plan: Vec::new(),
                };
                planner.change(&run);
                (self.plan, self.state) = (planner.plan.into(), State::Between);
                return Ok(Some(Step::Cancel));
            }
            Some(Verdict::Recut) => return Ok(Some(Step::Cancel)),
            Some(Verdict::Lost) => return self.lose(input).map(|()| Some(Step::Cancel)),
            None => {}
        }
        if has_room {
            let (sizes, job_bits) = (&mut self.job_frames, &mut self.job_bits);
            let is_resumed = self.runs.as_ref().is_some_and(|(first, _)| first.first.start < lock.start);
            let delivered_bits = if is_resumed { lock.due - lock.start } else { i64::MAX };
            let mut frames_in_a_job = |unit: &Cut| {
                let (codec, frame_bits) = (&unit.code.codec, unit.stride / unit.frames.max(1) as i64);
                let known =
                    sizes.iter().find(|size| Arc::ptr_eq(&size.0, codec) && size.1 == frame_bits).map(|size| size.2);
                let frames =
                    known.unwrap_or_else(|| job_frames(codec, frame_bits as usize / 8, &self.decoding, self.threads));
                sizes.extend(known.is_none().then(|| (codec.clone(), frame_bits, frames)));
                let frames =
                    (frames as i64).min(1 + delivered_bits / frame_bits.max(1) / DELIVERED_PER_JOB_FRAME) as usize;
                *job_bits = frames as i64 * frame_bits;
                frames
            };
            match lock.cut(input, &mut frames_in_a_job) {
                Ok(Some(job)) => return Ok(Some(Step::Decode(job))),
                Err(need) if !lock.is_waiting() => return Err(need),
                _ => {}
            }
        }
        if lock.is_waiting() {
            return Ok(Some(Step::Take));
        }
        let Some(stop) = lock.stop else { return self.lose(input).map(|()| None) };
        // Markers within a stretch that was taken on trust may have led off its grid.
        if lock.due < stop {
            let [due, distance] = [lock.due, stop - lock.due].map(|bits| Amount::beside(&lock.run, bits));
            let codec = lock.run.first.code.codec.clone();
            self.plan.push_front(Planned::Event(Event::Gap { due, distance, lost_frames: 1, codec }, stop));
        }
        self.state = State::Between;
        Ok(None)
    }

    /// Starts a search where the lock's next unit was due.
    fn lose(&mut self, input: Window<'_>) -> Result<(), Need> {
        let State::Locked(lock) = &self.state else { return Ok(()) };
        let (run, due, (last, was_good)) = (lock.run_at_due(input)?, lock.due, lock.last);
        let value = run.first.layout.element.bits() as i64;
        let has_ended = !input.reaches(due + value.max(8))? && was_good;
        // Without a CRC or an outer code, frames that slipped by a few values may have gone on decoding.
        let pieces = (Self::look_back(&run).min(due - lock.start) / last) as usize;
        let is_unguarded = !run.checks_seals && run.code().outer_corrects().is_none() && run.first.frames == 1;
        if is_unguarded && was_good && pieces > 0 && run.proofs.skip != Evidence::Default && !run.has_markers() {
            let last = Cut { start: due - pieces as i64 * last, pieces, ..run.first.clone() };
            let drift = self.prover.drift(&last, run.inverted, input.within(last.start..due))?;
            self.told = drift.map(|bits| Event::OutOfStep { distance: Amount::beside(&run, bits) });
        }
        if has_ended {
            self.state = State::Ended { has_given_up: false };
            return Ok(());
        }
        // If values were lost within the last piece, the next starts early.
        let early = if was_good { last / 2 } else { last - (LEAST_FRAME_VALUES * value).min(last / 2) };
        let floor = (due - early / value * value).max(lock.start.min(due));
        let level = Level::of(input, run.first.layout, (due - Self::look_back(&lock.run)).max(lock.start)..due);
        let lost = Lost { run, level, signal_bits: 0 };
        let search = Search::after(self.catalogue.clone(), lost.run.clone(), lost.unit(), due, floor);
        self.state = State::Searching(Box::new(search), Some(lost));
        Ok(())
    }

    fn end(&mut self, input: Window<'_>, has_given_up: bool) -> Step {
        let (backend, head) = (self.decoding.options.backend, self.head.take());
        let is_whole = head.as_ref().is_some_and(|head| head.len() < HEAD_BYTES);
        let like = match (&self.runs, &head) {
            (Some((_, latest)), _) => Amount::beside(latest, 0),
            (None, head) => {
                let likeliest = || readings::likely(head.as_deref().unwrap_or_default())[0].0;
                let element = self.hints.format.map_or_else(likeliest, Format::element);
                Amount { bits: 0, element, item: Item::of(self.hints.are_symbols()) }
            }
        };
        let searched = self.origin + 8 * GIVE_UP_BYTES as i64;
        let values = self.account(if has_given_up { searched } else { input.end() }, like);
        let unrecovered = head.map(|head| Unrecovered {
            head: (head, is_whole),
            first: self.runs.take().map(|(first, _)| first),
            measured: self.measured(),
            has_given_up,
            hints: self.hints.clone(),
            backend,
            diagnosis: Default::default(),
        });
        Step::End(unrecovered.map(Box::new), values)
    }

    /// What frames of symbols have shown of the channel.
    pub fn measured(&self) -> Option<Measured> {
        self.gauge.measured()
    }

    pub fn scatter(&self) -> Option<Scatter> {
        self.gauge.scatter.clone()
    }
}

/// How many frames of `codec`, each of `frame_bytes` in the input, make a job.
fn job_frames(codec: &Codec, frame_bytes: usize, decoding: &Decoding, threads: usize) -> usize {
    // A job ends with its SIMD lanes running empty, so a batch engine needs long jobs. Other decoders need only pay for
    // the hand-over to a thread, which takes more frames where they are packed bits, since those are mostly undamaged.
    let lanes = codec::decoder(codec, &decoding.options).map_or(1, |decoder| decoder.lanes());
    let rounds = if threads > 1 { 4 } else { 16 };
    // Short frames need more rounds still: one that fails keeps its job going for as long as thirty rounds take.
    let wanted = (rounds * lanes).max((rounds << 18) / frame_bytes.max(codec.sent_bits()).max(256));
    let for_lanes = if lanes > 1 { wanted.min(rounds * (2 << 20) / frame_bytes.max(1)).max(lanes) } else { 1 };
    for_lanes.max((1 << 19) / frame_bytes.max(32)).max((1 << 19) / codec.sent_bits().max(32))
}
