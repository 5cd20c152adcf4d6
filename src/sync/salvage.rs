//! Decoding a unit of a file that lacks some of its values, or has had some inserted. Its CRC says whether that worked.

use std::ops::Range;
use std::sync::Arc;

use super::run::{Grade, Run};
use super::worker::{Frames, Job, Worker};
use crate::framing::{Need, Window};
use crate::payload::file::Blocks;

/// The number of places that are tried for a slip within a unit: first across all of it, and then around the best.
const SPLICES: i64 = 32;

/// The unit of a file at `start`, decoded from whatever `input` holds of it, if a CRC then holds.
pub fn salvage(worker: &mut Worker, run: &Run, start: i64, input: Window<'_>) -> Result<Option<Frames>, Need> {
    let cut = run.unit_at(input, start)?;
    let held = cut.end().min(input.end()) - start.max(input.start());
    if run.grade < Grade::Sealed || cut.frames == 0 || (held as f64) < run.code().rate() * (cut.end() - start) as f64 {
        return Ok(None);
    }
    let checks_seals = run.checks_seals || Blocks::in_frames_of(run.code().info_bits()).frames == 1;
    let job = Job { checks_seals, ..run.job(vec![cut.clone()]) };
    let mut decode = |most_frames| {
        let batch = worker.decode(&Job { most_frames, ..job.clone() }, input).ok()?;
        (0..batch.outcomes.len()).any(|frame| batch.is_sound(frame)).then_some(batch)
    };
    // A group of many frames is worth decoding only if its first two are.
    let batch = if cut.frames > 2 { decode(2).and_then(|_| decode(usize::MAX)) } else { decode(usize::MAX) };
    Ok(batch.map(|batch| Frames { cut, batch: Arc::new(batch), first: 0 }))
}

/// The unit at `start`, if an edge of `input` cuts no more than a part of one value off it. It counts as whole, whether
/// or not it decodes: numbers that start a byte or so off decode just as well in the other byte order.
pub fn nearly_whole(worker: &mut Worker, run: &Run, start: i64, input: Window<'_>) -> Result<Option<Frames>, Need> {
    let cut = run.unit_at(input, start)?;
    let missing = (input.start() - start).max(0) + (cut.end() - input.end()).max(0);
    if cut.frames == 0 || missing >= cut.layout.element.bits() as i64 || !run.code().checks_its_frames() {
        return Ok(None);
    }
    let batch = worker.decode(&run.job(vec![cut.clone()]), input).ok();
    Ok(batch.map(|batch| Frames { cut, batch: Arc::new(batch), first: 0 }))
}

/// Decodes one unit of a file from `stretch`, which is longer or shorter than a unit because of a slip. The unit's
/// start is taken from the start of `stretch` and its end from the end, and the values around the slip count as
/// unknown.
pub fn splice(worker: &mut Worker, run: &Run, stretch: Range<i64>, input: Window<'_>) -> Result<Option<Frames>, Need> {
    let (unit, len) = (run.unit(), stretch.end - stretch.start);
    let is_spliceable = run.grade == Grade::Sealed && !run.has_markers() && input.holds(stretch.clone());
    if !is_spliceable || 2 * len < unit || len == unit {
        return Ok(None);
    }
    let (missing, shift) = ((unit - len).max(0), stretch.start % 8);
    let (kept, first_byte) = (unit - missing, (stretch.start / 8) as u64);
    let spliced = |split: i64| {
        let mut bytes = vec![0; (shift + unit + 7) as usize / 8];
        input.copy_bits(stretch.start..stretch.start + split, &mut bytes, shift as usize);
        input.copy_bits(stretch.end - (kept - split)..stretch.end, &mut bytes, (shift + split + missing) as usize);
        bytes
    };
    // Values may have been inserted between two frames. Anywhere else, the checks show where the slip is.
    let between_frames = (1..run.first.pieces as i64).take(SPLICES as usize).map(|piece| (piece * run.first.stride, 0));
    let mut trials: Vec<_> = if missing == 0 { between_frames.collect() } else { Vec::new() };
    if run.code().check_count() > 0 {
        let cut = run.unit_at(input, stretch.start)?;
        let score = |split: i64| cut.tally(Window::new(&spliced(split), first_byte, true)).deviations(run.inverted);
        let (mut split, mut reach, mut doubts) = (kept / 128 * 64, kept / 2, Vec::new());
        for _ in 0..2 {
            let step = (2 * reach / SPLICES / 64 + 1) * 64;
            let splits = (-SPLICES / 2..=SPLICES / 2).map(|index| (split + index * step).clamp(0, kept));
            split = splits
                .map(|split| (score(split), split))
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(split, |best| best.1);
            reach = step;
            doubts.extend([4 * step, step]);
        }
        trials.extend(doubts.into_iter().rev().map(|doubt| (split, doubt)));
    }
    for (split, doubt) in trials {
        let (bytes, at) = (spliced(split), stretch.start + split);
        let input = Window::new(&bytes, first_byte, true).erasing(at - doubt..at + missing + doubt);
        if let Some(frames) = salvage(worker, run, stretch.start, input)? {
            return Ok(Some(frames));
        }
    }
    Ok(None)
}
