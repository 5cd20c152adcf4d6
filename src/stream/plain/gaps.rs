//! What lies before, between and after the runs of frames: whether it is noise, damage or frames of another kind.

use std::io;
use std::sync::Arc;

use super::{Run, job};
use crate::bits::Soft;
use crate::detect::detector::TRACE;
use crate::detect::element::Reading;
use crate::detect::{Detector, Hints, Lock, Window};
use crate::fault::{Fault, Result};
use crate::format::element::Scratch;
use crate::format::{Element, Format};
use crate::payload::Payload;
use crate::payload::file::could_start_a_file;
use crate::payload::scrambler::scramble;
use crate::stream::acquire::{IN_STEP, acquire, window};
use crate::stream::decode::Pipeline;
use crate::stream::first::{HEAD_BYTES, can_be_traced};
use crate::stream::spread::SpreadSearch;
use crate::stream::wording::counted;
use crate::stream::worker::Batch;

/// A short DVB frame as packed bits.
const SHORTEST_FRAME_BITS: u64 = 16200;

/// `bits` of input, in the units that its user thinks in.
fn amount(lock: &Lock, bits: u64) -> String {
    match lock.layout.element {
        Element::Bits if bits.is_multiple_of(8) => counted(bits / 8, "byte"),
        Element::Bits => counted(bits, "bit"),
        element if lock.order.is_symbols() => counted(bits.div_ceil(2 * element.bits()), "symbol"),
        element => counted(bits.div_ceil(element.bits()), "value"),
    }
}

/// Whether `bits` that show no frames are too many to pass over beside a file. Hard bits are not a receiver's noise.
fn could_be_a_file(lock: &Lock, bits: u64) -> bool {
    lock.layout.element.is_hard() && bits > lock.stride().max(SHORTEST_FRAME_BITS)
}

impl Run<'_, '_, '_> {
    /// Deals with what lies before the first lock. Returns the lock to follow, and how far it is taken on trust.
    pub(super) fn begin(&mut self, lock: Lock) -> Result<(Lock, u64)> {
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
        self.report_other_frames(from, lock.start);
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
    pub(super) fn bridge(&mut self, old: &Lock, position: u64, next: Lock) -> Result<(Lock, u64)> {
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
            self.pipeline.delivery.gap()?;
        }
        let trusted_until = next.start + 1;
        Ok((next, trusted_until))
    }

    /// Deals with what lies after the last frame in step, from `position` to the end of the input.
    pub(super) fn end(&mut self, lock: Lock, position: u64) -> Result<()> {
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
            return Err(Fault::input(format!(
                "the input is too short: {}, where a frame takes {}",
                amount(&lock, len),
                amount(&lock, lock.stride())
            )));
        }
        self.pipeline.delivery.settle()?;
        let is_cut_file = self.pipeline.delivery.report.payload == Some(Payload::File)
            && (could_be_a_file(&lock, len) || self.starts_a_file(&lock, position, total));
        let sentence = match len < lock.stride() {
            _ if is_cut_file => {
                format!("the input ends with {} that may be another file, cut short or damaged", amount(&lock, len))
            }
            true => format!(
                "the input ends within a frame, after {} of its {}",
                amount(&lock, len),
                amount(&lock, lock.stride())
            ),
            false => format!("no frames were found in the last {}", amount(&lock, len)),
        };
        self.pipeline.delivery.report.tell(is_cut_file, sentence);
        self.report_other_frames(position, total);
        Ok(())
    }

    /// Frames in what is left at `position`, which is too little for one more of the lock's.
    pub(super) fn shorter_frames(&mut self, lock: &Lock, position: u64) -> Option<Lock> {
        let (source, detector) = (&mut *self.pipeline.source, &mut self.detector);
        if 8 * source.total()? <= position || !can_be_traced(detector, lock) {
            return None;
        }
        // Nearly every capture stops within a frame, so only files of bits are worth a search.
        let found = if lock.layout.element.is_hard() {
            acquire(source, detector, position, Some(lock))
        } else {
            let rest = window(source, position, position + lock.stride(), true);
            detector.aligned(rest, position, &[Reading { layout: lock.layout, phase: 0 }])
        };
        let is_the_same = |next: &Lock| next.start == position && next.stride() == lock.stride();
        found.filter(|next| next.confirmed && !is_the_same(next))
    }

    /// Whether the remains of frames lie between the start of the input and the lock's first.
    pub(super) fn follows_a_cut_frame(&mut self, lock: &Lock) -> bool {
        if self.pipeline.settings.skip.is_none()
            && could_be_a_file(lock, lock.start)
            && !lock.start.is_multiple_of(lock.stride())
        {
            return true;
        }
        let is_kept = self.pipeline.source.earliest() == 0 && self.pipeline.settings.skip.is_none();
        if !is_kept || !(1..lock.stride()).contains(&lock.start) || !can_be_traced(&mut self.detector, lock) {
            return false;
        }
        let missing = lock.stride() - lock.start;
        let bytes =
            [&vec![0; missing.div_ceil(8) as usize], window(self.pipeline.source, 0, lock.start, true).bytes].concat();
        let tally =
            self.detector.tally(lock, Window { bytes: &bytes, start: 0 }, missing.next_multiple_of(8) - missing, 1);
        tally.deviations(lock.inverted) >= IN_STEP + 1.0
    }

    /// A stretch that is passed over as noise is damage if it starts with frames of another format or code.
    fn report_other_frames(&mut self, from: u64, to: u64) {
        let Pipeline { source, settings, delivery, .. } = &mut self.pipeline;
        if from < 8 * source.earliest() || to - from < SHORTEST_FRAME_BITS {
            return;
        }
        let mut free = Detector::new(Hints::default(), settings.decoder.backend);
        let stretch = window(source, from, to.min(from + 8 * HEAD_BYTES), true);
        let (readings, _) = free.readings(stretch, from);
        let found = free.aligned(stretch, from, &readings).filter(|lock| lock.confirmed).or_else(|| {
            let is_bits = readings[0].layout.element == Element::Bits;
            is_bits.then(|| SpreadSearch::new(from, from, None).aligned(source, &mut free))?
        });
        if let Some(other) = found.filter(|other| other.start < to) {
            let (code, format, at) = (other.codec.name(), Format::from(other.layout.element), other.start / 8);
            delivery.report.tell(
                true,
                format!("frames of {code} as {format} at byte {at} were not decoded; decode that part on its own"),
            );
        }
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
}
