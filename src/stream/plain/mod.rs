//! The front end for frames that simply follow one another.
//!
//! Frames are cut on the assumption that the lock holds. Only when one fails is that looked into; if the lock has
//! gone, the jobs in flight are dropped and the search starts at that frame. So good frames pay nothing for it,
//! and no result depends on the number of threads.

mod gaps;

use std::collections::VecDeque;

use super::acquire::{IN_STEP, WHOLE_FRAME_SHARE, acquire, window};
use super::decode::{Job, Pipeline, job_frames};
use super::first::{HEAD_BYTES, can_be_traced, first_lock, hints, symbols, wrong_option};
use super::signal::Signal;
use super::{DecodeSettings, Report, Source, plframes};
use crate::bits::{Soft, Values};
use crate::detect::trial::sign_of_a_file;
use crate::detect::{Detector, Lock, Window, diagnose};
use crate::fault::Result;
use crate::format::Order;
use crate::format::element::Scratch;
use crate::payload::Payload;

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
    let starts_with_a_cut = run.follows_a_cut_frame(&first);
    let (mut lock, mut trusted_until) = run.begin(first.clone())?;
    loop {
        let (position, ended) = run.follow(&mut lock, trusted_until)?;
        let next = match ended {
            true => run.shorter_frames(&lock, position),
            false => acquire(run.pipeline.source, &mut run.detector, position, Some(&lock)),
        };
        match next {
            Some(next) => (lock, trusted_until) = run.bridge(&lock, position, next)?,
            None => break run.end(lock, position)?,
        }
    }
    let Run { pipeline: Pipeline { mut delivery, .. }, mut detector } = run;
    if starts_with_a_cut && delivery.report.payload == Some(Payload::File) {
        delivery.report.tell(true, "the input starts within a frame or with damaged frames, which are lost".into());
    }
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

impl Run<'_, '_, '_> {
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
