//! The front end for frames that simply follow one another.
//!
//! Frames are cut on the assumption that the lock holds. Only when one fails is that looked into; if the lock has
//! gone, the jobs in flight are dropped and the search starts at that frame. So good frames pay nothing for it,
//! and no result depends on the number of threads.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use super::acquire::{GIVE_UP_BYTES, IN_STEP, WHOLE_FRAME_SHARE, acquire, window};
use super::decode::{Job, Pipeline, job_frames};
use super::signal::Signal;
use super::spread::SpreadSearch;
use super::worker::Batch;
use super::{DecodeSettings, Report, Source, plframes};
use crate::bits::{Soft, Values};
use crate::codec::Codec;
use crate::detect::detector::TRACE;
use crate::detect::trial::{best_reading, sign_of_a_file};
use crate::detect::{Detector, Hints, Lock, Window, diagnose, mapped};
use crate::format::element::Scratch;
use crate::format::{Element, Format, Order};
use crate::modem::Modem;
use crate::payload::Payload;
use crate::payload::file::could_start_a_file;
use crate::payload::interface::counted;
use crate::payload::scrambler::scramble;
use crate::{Error, Result};

/// The start of the input is kept for the message, should nothing be found.
const HEAD_BYTES: u64 = 1 << 20;
/// The most input that is kept while it is open what `--skip` counts.
const MOST_UNSKIPPED_BITS: u64 = 8 * (64 << 20);

pub fn hints(settings: &DecodeSettings, format: Option<Format>) -> Hints {
    let modem =
        settings.codec.as_ref().map(|codec| Modem::for_code(&**codec, settings.modcod, settings.decoder.backend));
    let are_symbols = format.is_some_and(Format::is_symbols) || settings.order.is_some_and(Order::is_symbols);
    let are_llrs = !are_symbols && format.is_some_and(|format| ![Format::Npy, Format::Text].contains(&format));
    // QPSK symbols are LLRs in codeword order as they stand, and so are those from a demapper with no interleaver.
    let is_qpsk = modem.as_ref().is_none_or(Modem::is_plain_qpsk);
    let is_interleaved =
        modem.as_ref().map(Modem::interleaver).is_some_and(|i| !i.columns.is_empty() || i.spreading > 1);
    let is_possible = |order: &Order| match (order, settings.order) {
        (_, Some(Order::Plframes)) => *order == Order::Plframes,
        (Order::Codeword, named) => (is_qpsk || !are_symbols) && (named != Some(Order::Mapped) || !is_interleaved),
        (Order::Mapped, named) => is_interleaved && !are_symbols && named != Some(Order::Codeword),
        (Order::Symbols, named) => {
            !is_qpsk && named.is_none() && (are_symbols || !are_llrs && settings.modcod.is_some())
        }
        (Order::Plframes, named) => !are_llrs && named.is_none(),
    };
    let orders = [Order::Codeword, Order::Mapped, Order::Symbols, Order::Plframes];
    Hints {
        ruled_out: orders.into_iter().filter(|order| !is_possible(order)).collect(),
        modem: modem.map(Arc::new),
        are_symbols,
        element: format.map(Format::element),
        codec: settings.codec.clone(),
        code_options: settings.code_options.clone(),
        inverted: settings.inverted,
        zeros_are_data: settings.payload.is_some_and(|payload| !payload.is_scrambled()),
    }
}

/// The first frames of `source`, or an error that says what it holds instead.
pub fn first_lock(source: &mut Source, detector: &mut Detector, settings: &DecodeSettings) -> Result<Lock> {
    source.wait(1);
    let head = window(source, 0, 8 * HEAD_BYTES, false);
    let guess = detector.readings(head, 0).0[0];
    let skip_unit = guess.layout.element.bits() << u8::from(detector.hints().are_symbols);
    let skip = settings.skip.unwrap_or(0).checked_mul(skip_unit).filter(|&bits| bits < 1 << 62);
    let from = skip.ok_or_else(|| Error::Usage("--skip is beyond any input".into()))?;
    if from > 0
        && from < MOST_UNSKIPPED_BITS
        && !detector.hints().are_symbols
        && detector.hints().allows(Order::Symbols)
    {
        // If the values turn out to be symbols, `--skip` counts pairs of them.
        let later = window(source, 2 * from, 2 * from + 8 * HEAD_BYTES, false);
        let aligned = (later.end() > 2 * from).then(|| detector.aligned(later, 2 * from, &[guess])).flatten();
        if let Some(lock) = aligned.filter(|lock| lock.order == Order::Symbols) {
            return Ok(lock);
        }
    }
    skip_to(source, from / 8);
    let head_end = window(source, from, from + 8 * HEAD_BYTES, false).end() / 8;
    let (head_start, is_whole) = ((from / 8).min(head_end), source.total() == Some(head_end));
    let head = source.share(head_start..head_end);
    let head = Window { bytes: &head, start: 8 * head_start };

    // A code that is named is decoded where it is said to be, even if its checks are too few to show it.
    let order =
        [Order::Codeword, Order::Symbols, Order::Mapped].into_iter().find(|&order| detector.hints().allows(order));
    let assumed = settings.codec.clone().zip(order).filter(|_| head.end() > from).map(|(codec, order)| {
        let layout = detector.readings(head, from).0[0].layout;
        let inverted = settings.inverted.unwrap_or(layout.center == 0.5);
        let modem = detector.hints().modem.clone().filter(|_| order != Order::Codeword);
        let mut lock = Lock { inverted, order, modem, ..Lock::new(from, layout, codec) };
        lock.tally = detector.tally(&lock, head, from, 1);
        if from + lock.extent() <= head.end() {
            lock.confirmed = detector.settle(&mut lock, head, from);
        }
        lock
    });
    if let Some(lock) = assumed.clone().filter(|lock| settings.skip.is_some() || !can_be_traced(detector, lock)) {
        let readings = detector.readings(head, from);
        let aligned =
            detector.aligned(head, from, &readings.0).or_else(|| detector.plframes(head, from, readings.0[0]));
        let is_spreadable = lock.layout.element == Element::Bits && can_be_traced(detector, &lock);
        let spread = || is_spreadable.then(|| SpreadSearch::new(from, from, None).aligned(source, detector))?;
        let aligned = aligned.or_else(spread);
        let is_open = settings.skip.is_none() && !aligned.as_ref().is_some_and(|lock| lock.confirmed);
        let searched = readings.0.iter().enumerate().filter(|_| is_open).find_map(|(rank, &reading)| {
            detector.search(head, from, reading, None, false).filter(|lock| lock.confirmed || rank < readings.1)
        });
        return Ok(searched
            .filter(|lock| lock.confirmed || aligned.is_none())
            .or(aligned)
            .unwrap_or_else(|| best_reading(detector, head, lock, settings.decoder.backend)));
    }
    if let Some(lock) = acquire(source, detector, from, None) {
        return Ok(lock);
    }
    source.check()?;

    let content = diagnose::other_content(head.bytes, is_whole);
    if let Some(reason) =
        content.is_none().then(|| wrong_option(settings, head).or_else(|| symbols(detector, head))).flatten()
    {
        return Err(Error::Input(reason));
    }
    let mut reason = content.unwrap_or_else(|| diagnose::no_frames(head.bytes, is_whole, settings.codec.as_ref()));
    if settings.skip.is_some() && head.end() <= from {
        reason = "--skip passes the end of the input".into();
    } else if source.total().is_none_or(|total| total > from / 8 + GIVE_UP_BYTES) {
        reason += &format!(". Only {} MiB were searched; --skip starts further on", GIVE_UP_BYTES >> 20);
    }
    Err(Error::Input(reason))
}

/// What is wrong with `head` if it holds symbols. Uniform bytes would pass for a dense constellation.
fn symbols(detector: &Detector, head: Window<'_>) -> Option<String> {
    let is_uniform = detector.readings(head, head.start).0[0].layout.element == Element::Bits;
    mapped::diagnose(detector, head).filter(|_| !is_uniform)
}

/// The option that keeps `head` from decoding, if it decodes without them.
fn wrong_option(settings: &DecodeSettings, head: Window<'_>) -> Option<String> {
    if head.bytes.is_empty() || settings.codec.is_none() && settings.format.is_none() && settings.inverted.is_none() {
        return None;
    }
    let element = settings.format.filter(|format| matches!(format, Format::Text | Format::Npy)).map(Format::element);
    let mut free = Detector::new(Hints { element, ..Hints::default() }, settings.decoder.backend);
    let (readings, _) = free.readings(head, head.start);
    let aligned = free.aligned(head, head.start, &readings);
    let lock = aligned.or_else(|| free.search(head, head.start, readings[0], None, true))?;
    let (name, format) = (lock.codec.name(), Format::from(lock.layout.element));
    let is_same = |named: &Codec| named.dvb().zip(lock.codec.dvb()).is_some_and(|(a, b)| a.name[2..] == b.name[2..]);
    match (&settings.codec, settings.format, settings.inverted) {
        (Some(named), ..) if !is_same(named) => {
            Some(format!("the input is not {}: its frames fit {name}; leave -c out, or use -c {name}", named.name()))
        }
        (_, Some(named), _) if lock.confirmed && named.element() != lock.layout.element => {
            Some(format!("the input is not {named}: it holds {name} as {format}; leave --from out"))
        }
        (.., Some(inverted)) if lock.confirmed && inverted != lock.inverted => {
            Some(format!("a positive value means {} in this input; leave --positive out", u8::from(lock.inverted)))
        }
        _ => lock.confirmed.then(|| format!("the input decodes as {name} without these options; leave them out")),
    }
}

pub fn skip_to(source: &mut Source, offset: u64) {
    while source.earliest() < offset && source.wait(source.earliest() + 1) > source.earliest() {
        let reached = source.gather(offset.min(source.earliest() + HEAD_BYTES));
        source.release(reached);
    }
}

/// Whether single frames of the lock's code can be told from noise.
fn can_be_traced(detector: &mut Detector, lock: &Lock) -> bool {
    detector.probe_of(&lock.codec).is_some_and(|probe| probe.shows_one_frame())
}

pub fn run(pipeline: Pipeline<'_, '_, '_>) -> Result<Report> {
    let detector = Detector::new(hints(pipeline.settings, pipeline.format), pipeline.settings.decoder.backend);
    let mut run = Run { pipeline, detector };
    let first = first_lock(run.pipeline.source, &mut run.detector, run.pipeline.settings)?;
    if first.order == Order::Plframes {
        return plframes::run(run.pipeline, &first);
    }
    let start = window(run.pipeline.source, first.start, first.start + first.extent().max(1 << 20), false);
    let first = sign_of_a_file(&run.detector, start, first, run.pipeline.settings.decoder.backend);
    let signal = Signal::of(&first, window(run.pipeline.source, first.start, first.start + first.extent(), false));
    let head_end = window(run.pipeline.source, first.start, first.start + 8 * HEAD_BYTES, false).end() / 8;
    let (head, settings) =
        (run.pipeline.source.share((first.start / 8).min(head_end)..head_end), run.pipeline.settings);
    let (mut lock, mut trusted_until) = run.begin(first.clone())?;
    loop {
        let (position, ended) = run.follow(&mut lock, trusted_until)?;
        let next = if ended { None } else { acquire(run.pipeline.source, &mut run.detector, position, Some(&lock)) };
        match next {
            Some(next) => (lock, trusted_until) = run.bridge(&lock, position, next)?,
            None => break run.end(lock, position)?,
        }
    }
    let Run { pipeline: Pipeline { mut delivery, .. }, mut detector } = run;
    let weakness = signal.as_ref().filter(|_| first.tally.strength() > IN_STEP).and_then(Signal::weakness);
    signal.inspect(|signal| signal.record(&mut delivery.report));
    if !delivery.has_recovered()
        && let Some(probe) = detector.probe_of(&first.codec).filter(|_| first.tally.strength() > IN_STEP)
    {
        delivery.report.deviations = Some(first.tally.strength());
        delivery.report.quality.from_checks = Some((probe.error_rate(first.tally), !first.layout.element.is_hard()));
    }
    delivery.finish(|| {
        let head = Window { bytes: &head, start: first.start / 8 * 8 };
        let reason = weakness.or_else(|| wrong_option(settings, head));
        let reason = reason.or_else(|| {
            symbols(&detector, head)
                .filter(|_| !first.confirmed && first.modem.is_none() && first.tally.strength() < 2.0 * IN_STEP)
        });
        reason.unwrap_or_else(|| diagnose::not_recovered(&mut detector, &first, head))
    })
}

struct Run<'a, 'p, 'o> {
    pipeline: Pipeline<'a, 'p, 'o>,
    detector: Detector,
}

/// `bits` of input, in the units that its user thinks in.
fn amount(lock: &Lock, bits: u64) -> String {
    match lock.layout.element {
        Element::Bits if bits.is_multiple_of(8) => counted(bits / 8, "byte"),
        Element::Bits => counted(bits, "bit"),
        element if lock.order.is_symbols() => counted(bits.div_ceil(2 * element.bits()), "symbol"),
        element => counted(bits.div_ceil(element.bits()), "value"),
    }
}

impl Run<'_, '_, '_> {
    /// Deals with what lies before the first lock. Returns the lock to follow, and how far it is taken on trust.
    fn begin(&mut self, lock: Lock) -> Result<(Lock, u64)> {
        let element = lock.layout.element;
        let unit = element.bits() << u8::from(lock.order.is_symbols() || self.detector.hints().are_symbols);
        let from = self.pipeline.settings.skip.map_or(0, |skip| lock.start.min(skip.saturating_mul(unit)));
        let are_said_to_be_frames =
            self.pipeline.settings.skip.is_some() && (lock.start - from).is_multiple_of(lock.stride());
        let are_frames = are_said_to_be_frames || self.are_damaged_frames(&lock, from, lock.start);
        let report = &mut self.pipeline.delivery.report;
        (report.format, report.inverted) =
            (Some(self.pipeline.format.unwrap_or(Format::of(element, lock.order))), lock.inverted);
        report.skip = if are_frames { from } else { lock.start } / unit;
        report.spread = lock.spreading.as_ref().map(|group| group.frames);
        if are_frames {
            return self.rewind(lock, from);
        }
        report.tell(false, format!("skipped {} before the first whole frame", amount(&lock, lock.start - from)));
        Ok((lock, 0))
    }

    /// Whether the frame's length of soft values at `position` shows no trace of the lock's code.
    fn is_noise(&mut self, lock: &Lock, position: u64) -> bool {
        if lock.layout.element.is_hard() || lock.modem.is_some() || !can_be_traced(&mut self.detector, lock) {
            return false;
        }
        let window = window(self.pipeline.source, position, position + lock.extent(), true);
        self.detector.tally(lock, window, position, 1).deviations(lock.inverted) < TRACE
            && !self.detector.decodes(lock, window, position)
    }

    /// Whether a stretch at either end of the input is ruined frames, rather than noise around a capture.
    /// It is if it makes whole frames, and is bits or is blank, neither of which a receiver's noise would be.
    fn are_damaged_frames(&mut self, lock: &Lock, from: u64, to: u64) -> bool {
        let last = window(self.pipeline.source, to.saturating_sub(lock.stride()).max(from), to, true).bytes;
        let is_blank = last.chunks_exact(64).any(|bytes| bytes == [0; 64]);
        (to - from).is_multiple_of(lock.stride()) && (from == to || lock.layout.element.is_hard() || is_blank)
    }

    /// Takes the whole frames from `from` up to the lock as its own, damaged as they are.
    fn rewind(&mut self, lock: Lock, from: u64) -> Result<(Lock, u64)> {
        let released = (8 * self.pipeline.source.earliest()).saturating_sub(from).div_ceil(lock.stride());
        self.lose(&lock, released)?;
        let trusted_until = lock.start;
        Ok((Lock { start: from + released * lock.stride(), ..lock }, trusted_until))
    }

    fn lose(&mut self, lock: &Lock, frames: u64) -> Result<()> {
        let lost = Batch::lost(&lock.codec, self.pipeline.settings.wants_codewords(), 1);
        (0..frames * lock.group_frames() as u64).try_for_each(|_| self.pipeline.delivery.frame(&lost, 0))
    }

    /// Deals with what lies between `position`, where `old` was lost, and `next`.
    fn bridge(&mut self, old: &Lock, position: u64, next: Lock) -> Result<(Lock, u64)> {
        let (frames, len) = (self.pipeline.delivery.frames_taken(), next.start.saturating_sub(position));
        let is_same_code = Arc::ptr_eq(&old.codec, &next.codec);
        if is_same_code && next.stride() == old.stride() && next.start >= position && len.is_multiple_of(old.stride()) {
            let (lock, trusted_until) = self.rewind(next, position)?;
            // At least one frame is taken, or the same one would be questioned for ever.
            return Ok((lock, trusted_until.max(position + 1)));
        }
        if !is_same_code {
            self.pipeline
                .delivery
                .report
                .tell(false, format!("the code changes to {} at frame {frames}", next.codec.name()));
        }
        if next.start != position {
            let at = amount(old, position);
            let found = if len > 0 {
                format!("{} later", amount(old, len))
            } else {
                format!("{} early", amount(old, position - next.start))
            };
            self.pipeline.delivery.report.tell(
                true,
                format!("there is a gap at frame {frames}, {at} into the input: the next frame was found {found}"),
            );
            self.lose(old, (len + old.stride() / 2) / old.stride())?;
            self.pipeline.delivery.gap();
        }
        let trusted_until = next.start + 1;
        Ok((next, trusted_until))
    }

    /// Deals with what lies after the last frame in step, from `position` to the end of the input.
    fn end(&mut self, lock: Lock, position: u64) -> Result<()> {
        let total = 8 * self.pipeline.source.total().unwrap_or(0);
        match self.pipeline.source.check() {
            // A NumPy file that holds less than its header promises.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                self.pipeline.delivery.report.tell(false, error.to_string())
            }
            result => result?,
        }
        let len = total.saturating_sub(position);
        if len < lock.layout.element.bits().max(8) {
            return Ok(());
        }
        // After a file, one frame of anything may be another file.
        let is_one_frame = len == lock.stride()
            && (self.pipeline.delivery.report.payload == Some(Payload::File) || !self.is_noise(&lock, position));
        if is_one_frame || self.are_damaged_frames(&lock, position, total) {
            let (mut lock, _) = self.rewind(Lock { start: total, ..lock }, position)?;
            return self.follow(&mut lock, u64::MAX).map(drop);
        }
        if lock.spreading.is_some() {
            return self.end_within_group(&lock, position, total);
        }
        if self.pipeline.delivery.frames_taken() == 0 && len < lock.stride() {
            return Err(Error::Input(format!(
                "the input is too short: {}, where a frame takes {}",
                amount(&lock, len),
                amount(&lock, lock.stride())
            )));
        }
        self.pipeline.delivery.settle()?;
        let is_cut_file =
            self.pipeline.delivery.report.payload == Some(Payload::File) && self.starts_a_file(&lock, position, total);
        let sentence = match len < lock.stride() {
            _ if is_cut_file => {
                format!("the input ends with {} of another file, which is cut short or damaged", amount(&lock, len))
            }
            true => format!(
                "the input ends within a frame, after {} of its {}",
                amount(&lock, len),
                amount(&lock, lock.stride())
            ),
            false => format!("no frames were found in the last {}", amount(&lock, len)),
        };
        self.pipeline.delivery.report.tell(is_cut_file, sentence);
        Ok(())
    }

    /// Decodes what there is of a spread group, whose missing end counts as erased.
    fn end_within_group(&mut self, lock: &Lock, position: u64, total: u64) -> Result<()> {
        let Pipeline { source, pool, delivery, settings, .. } = &mut self.pipeline;
        if total - position < lock.stride() && position >= 8 * source.earliest() {
            pool.submit(job(source, lock, settings, position, 1));
        }
        if let Some(batch) = pool.take().transpose()?
            && (0..batch.outcomes.len()).any(|index| !delivery.has_failed(&batch, index))
        {
            (0..batch.outcomes.len()).try_for_each(|index| delivery.frame(&batch, index))?;
        }
        let (len, whole) = (amount(lock, total - position), amount(lock, lock.stride()));
        delivery
            .report
            .tell(true, format!("the input is cut short or damaged: its last {len} make no whole group of {whole}"));
        Ok(())
    }

    fn starts_a_file(&mut self, lock: &Lock, position: u64, total: u64) -> bool {
        if position < 8 * self.pipeline.source.earliest() || lock.modem.is_some() {
            return false;
        }
        let len =
            ((total - position) / lock.layout.element.bits()).min(lock.codec.info_bits().min(256) as u64) as usize / 8
                * 8;
        let (window, mut scratch) = (window(self.pipeline.source, position, total, true), Scratch::default());
        let values = lock.layout.read(window.bytes, position - window.start, len, &mut scratch);
        let mut bytes = vec![0; len / 8];
        Soft { values, gain: if lock.inverted { -1.0 } else { 1.0 } }
            .harden(self.pipeline.settings.decoder.backend, &mut bytes);
        scramble(&mut bytes, len);
        could_start_a_file(&bytes)
    }

    /// Decodes the lock's frames for as long as they are in step, which is not questioned before `trusted_until`.
    /// Returns where the next frame was due, and whether that is because the input has ended.
    fn follow(&mut self, lock: &mut Lock, trusted_until: u64) -> Result<(u64, bool)> {
        let (settings, stride, group) = (self.pipeline.settings, lock.stride(), lock.group_frames());
        let most = job_frames(settings, &lock.codec, stride / 8 / group as u64)?.div_ceil(group as u64);
        let is_traced = can_be_traced(&mut self.detector, lock);
        let (mut next, mut starts, mut failures) = (lock.start, VecDeque::new(), 0u64);
        loop {
            let Pipeline { source, pool, delivery, .. } = &mut self.pipeline;
            while !pool.is_full() {
                let end = 8 * source.gather((next + most * stride).div_ceil(8));
                let count = ((end + stride - lock.extent()).saturating_sub(next) / stride).min(most);
                if count == 0 {
                    break;
                }
                pool.submit(job(source, lock, settings, next, count));
                starts.push_back(next);
                next += count * stride;
            }
            let (Some(batch), Some(start)) = (pool.take(), starts.pop_front()) else {
                delivery.flush()?;
                let wanted = (next + lock.extent()).div_ceil(8);
                if source.wait(wanted) < wanted {
                    return Ok((next, true));
                }
                continue;
            };
            let batch = batch?;
            for (first, position) in (0..batch.outcomes.len()).step_by(group).zip((start..).step_by(stride as usize)) {
                let failed = (0..group).find(|frame| self.pipeline.delivery.has_failed(&batch, first + frame));
                failures = failed.map_or(0, |_| failures + 1);
                // In a spread group, each frame starts a byte after the one before.
                if let Some(frame) = failed.filter(|_| is_traced && position >= trusted_until)
                    && !self.is_in_step(lock, position + 8 * frame as u64, failures)
                {
                    self.pipeline.pool.discard();
                    self.pipeline.delivery.flush()?;
                    return Ok((position, false));
                }
                (first..first + group).try_for_each(|index| self.pipeline.delivery.frame(&batch, index))?;
            }
            let done = start + (batch.outcomes.len() / group) as u64 * stride;
            self.pipeline.source.release((done - stride) / 8);
            (self.pipeline.progress)(done / 8);
        }
    }

    /// Whether the frame at `position`, the last of `failures` in a row, is where and how `lock` expects it.
    fn is_in_step(&mut self, lock: &Lock, position: u64, failures: u64) -> bool {
        let window = window(self.pipeline.source, position, position + lock.extent(), true);
        let tally = self.detector.tally(lock, window, position, 1);
        if tally.deviations(lock.inverted) < IN_STEP.max(WHOLE_FRAME_SHARE * lock.frame_strength()) {
            return false;
        }
        // Where the checks are even, only decoding shows a change of sign. That is slow, so it is tried sparingly.
        let mut other = Lock { tally, ..lock.clone() };
        let is_tried = failures == 1 || failures.is_multiple_of(16);
        !(is_tried
            && self.detector.settle(&mut other, window, position)
            && (other.inverted, other.layout) != (lock.inverted, lock.layout))
    }
}

fn job<'p>(source: &Source, lock: &Lock, settings: &'p DecodeSettings, start: u64, count: u64) -> Job<'p> {
    let (lock, stride) = (lock.clone(), lock.stride());
    let end = (start + (count - 1) * stride + lock.extent()).div_ceil(8);
    let bytes = source.share(start / 8..end.min(source.total().unwrap_or(end)));
    Box::new(move |worker| {
        let (window, mut scratch) = (Window { bytes: &bytes, start: start / 8 * 8 }, Scratch::default());
        worker.decode(&lock.codec, count as usize * lock.group_frames(), |scaler, push| {
            let scale = settings.llr_scale.or((lock.order == Order::Symbols).then_some(1.0));
            let mut take = |values: Values<'_>| match scale {
                Some(scale) => push(Soft { values, gain: if lock.inverted { -1.0 } else { 1.0 } / scale }),
                None => push(scaler.fit(values, lock.inverted)),
            };
            (0..count).for_each(|index| lock.read_all(window, start + index * stride, &mut scratch, &mut take));
        })
    })
}
