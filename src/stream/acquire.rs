//! Looking through the input for the next run of frames.
//!
//! Searching every offset of every code takes a tenth of a second, so it is done at ever wider spacing. Whatever
//! it finds is then followed backwards, frame by frame, to where it began.

use super::Source;
use super::spread::SpreadSearch;
use crate::bits::Soft;
use crate::detect::diagnose::is_constant;
use crate::detect::element::{Moments, Reading};
use crate::detect::{Detector, Lock, Window};
use crate::format::Element;
use crate::format::element::Scratch;

/// The widest spacing of searches, and so the input that is kept while looking.
const MOST_SPACING_BITS: u64 = 8 * (16 << 20);
/// An input whose start holds no frame in this much is given up.
pub const GIVE_UP_BYTES: u64 = 256 << 20;
/// Standard deviations at which a frame is taken to be where it was expected.
pub const IN_STEP: f64 = 4.0;
/// A failed frame with less than this share of its neighbours' strength is partly something else.
pub const WHOLE_FRAME_SHARE: f64 = 0.75;

/// Searches that may be spent on places where the magnitudes change, beyond those that are due.
const MOST_SURPRISES: u32 = 12;

/// The input between two positions in bits, as far as it has arrived.
pub fn window(source: &mut Source, from: u64, to: u64, blocking: bool) -> Window<'_> {
    let end = if blocking { source.wait(to.div_ceil(8)) } else { source.gather(to.div_ceil(8)) };
    let start = (from / 8).min(end);
    Window { bytes: source.slice(start..end), start: 8 * start }
}

/// When each kind of search is next due. The spacing grows by a share of the distance covered.
struct Schedule {
    due: u64,
    divisor: u64,
}

impl Schedule {
    fn is_due(&self, position: u64) -> bool {
        position >= self.due
    }

    fn done(&mut self, from: u64, position: u64) {
        self.due = position + ((position - from) / self.divisor).min(MOST_SPACING_BITS);
    }
}

/// The next lock from `from` on. After a `previous` one, whose next frame was due at `from` and was not there,
/// it may start up to half a frame earlier.
pub fn acquire(source: &mut Source, detector: &mut Detector, from: u64, previous: Option<&Lock>) -> Option<Lock> {
    let floor = previous.map_or(from, |lock| from.saturating_sub(lock.stride() / 128 * 64)).max(8 * source.earliest());
    let (mut same_code, mut any_code) = (Schedule { due: 0, divisor: 16 }, Schedule { due: 0, divisor: 3 });
    let span = detector.span() as u64;
    let (mut position, mut wanted_bytes) = (floor, 0);
    let mut spread: Option<SpreadSearch> = None;
    let (mut surprises, mut is_surprising) = (0, false);
    loop {
        // On a pipe that goes quiet, what has come is tried at once, and again when more has.
        source.wait(position / 8 + wanted_bytes + 1);
        let head = window(source, position, position + 8 * span, false);
        if head.end() <= position {
            let last = spread?.up_to(source, detector, position)?;
            return Some(trace_back(source, detector, last, floor));
        }
        let (readings, likely) = match previous {
            Some(lock) => (detector.readings_after(head, position, lock), usize::MAX),
            None => detector.readings(head, position),
        };
        let has_like_frames = detector.hints().element.is_none() && is_mostly_runs(head.bytes);
        let step = span * readings[0].layout.element.bits();
        let widest = readings.iter().take(likely).map(|reading| reading.layout.element.bits()).max().unwrap_or(1);
        let (is_first, end) = (position == floor, position + 4 * span * widest);
        let arrived = window(source, position, end, false).end();
        let is_complete = arrived >= end || source.total().is_some();

        let is_blank = !detector.hints().zeros_are_data && is_constant(window(source, position, arrived, true).bytes);
        let mut found = None;
        if is_first && !is_blank {
            let due = window(source, from, from + 4 * span * widest, false);
            found = (from < due.end()).then(|| detector.aligned(due, from, &on_grid(&readings, previous))).flatten();
        }
        if let Some(lock) = previous {
            // Packed bits are mostly files, whose damage leaves the later frames in place.
            let reach = if lock.layout.element.is_hard() { 3 * step } else { step };
            let window = window(source, position, arrived, true);
            found = found
                .filter(|found| found.confirmed)
                .or_else(|| resume(detector, window, lock, from, position..position + reach));
        }
        let may_be_bits =
            has_like_frames || readings.iter().take(likely).any(|reading| reading.layout.element == Element::Bits);
        // The runs of like bytes that filler frames make can pass for weak plain frames.
        if found.as_ref().is_none_or(|found| previous.is_none() && !found.confirmed) && may_be_bits {
            // Plain frames get the first chance, unless the frames so far were spread.
            let limit = if previous.is_some_and(|lock| lock.spreading.is_some()) {
                from.max(position) + step
            } else {
                position
            };
            let spread = spread.get_or_insert_with(|| SpreadSearch::new(from, floor, previous));
            found = spread.up_to(source, detector, limit).filter(|group| group.confirmed || found.is_none()).or(found);
        }
        let window = window(source, position, arrived, true);
        let searched = readings.iter().take(if is_blank { 0 } else { likely });
        if previous.is_none()
            && found.as_ref().is_none_or(|found| !found.confirmed)
            && let Some(lock) = searched.clone().find_map(|&reading| detector.plframes(window, position, reading))
        {
            return Some(lock);
        }
        // Frames that do not decode may be a misreading of others that do.
        let doubtful = found.take_if(|found| previous.is_none() && !found.confirmed);
        let only = previous.map(|lock| lock.codec.clone()).or(detector.hints().codec.clone());
        if found.is_none() && only.is_some() && same_code.is_due(position) {
            found =
                searched.clone().find_map(|&reading| detector.search(window, position, reading, only.as_ref(), true));
        }
        if found.is_none() && detector.hints().codec.is_none() && any_code.is_due(position) {
            let thorough = position < floor + 2 * step || is_surprising;
            found = searched.clone().find_map(|&reading| detector.search(window, position, reading, None, thorough));
        }
        if let Some(doubtful) = doubtful {
            let is_other = |found: &Lock| !found.start.abs_diff(doubtful.start).is_multiple_of(doubtful.stride());
            found = found
                .filter(|found| found.confirmed && (found.layout != doubtful.layout || is_other(found)))
                .or(Some(doubtful));
        }
        if let Some(lock) = found.filter(|lock| lock.confirmed || is_complete) {
            return Some(trace_back(source, detector, lock, floor));
        }
        if !is_complete {
            let had = (arrived - position) / 8;
            wanted_bytes = had + had / 64;
            continue;
        }
        for schedule in [&mut same_code, &mut any_code].into_iter().filter(|schedule| schedule.is_due(position)) {
            schedule.done(floor, position);
        }
        // Frames may come back in step anywhere, which is cheap to see. Other searches wait until they are due.
        let due = if detector.hints().codec.is_some() { same_code.due } else { any_code.due };
        let last_frames = source.total().map_or(u64::MAX, |total| (8 * total).saturating_sub(2 * step));
        let steps = if previous.is_some() { 1 } else { (due.min(last_frames).saturating_sub(position) / step).max(1) };
        let change = (steps > 1 && surprises < MOST_SURPRISES)
            .then(|| first_change(source, readings[0], position, step, steps))
            .flatten();
        is_surprising = change.is_some();
        surprises += u32::from(is_surprising);
        position += change.unwrap_or(steps) * step;
        if previous.is_none() {
            (same_code.due, any_code.due) = (0, 0);
        }
        wanted_bytes = 0;
        if previous.is_none() && position - from > 8 * GIVE_UP_BYTES {
            return None;
        }
        source.release(position.saturating_sub(MOST_SPACING_BITS + 4 * step) / 8);
    }
}

/// The first of `steps` stretches from `position` on whose magnitudes are unlike those of stretch 0. A signal that
/// starts amid noise nearly always shows there, in their size or their spread.
fn first_change(source: &mut Source, reading: Reading, position: u64, step: u64, steps: u64) -> Option<u64> {
    // With this many samples, the limits below are over four standard deviations for Gaussian noise.
    const SAMPLES: usize = 16384;
    let (element, mut scratch) = (reading.layout.element, Scratch::default());
    let mut moments = |index: u64| {
        let start = position + index * step + 8 * reading.phase as u64;
        let window = Some(window(source, start, start + step, true)).filter(|window| window.end() >= start + step)?;
        let values =
            reading.layout.read(window.bytes, start - window.start, (step / element.bits()) as usize, &mut scratch);
        Some(Moments::of(Soft { values, gain: 1.0 }, SAMPLES))
    };
    let first = moments(0).filter(|_| !element.is_hard())?;
    let spread = |moments: &Moments| moments.square / moments.size.powi(2);
    let differs = |moments: &Moments| {
        (moments.size - first.size).abs() > 0.04 * first.size || (spread(moments) - spread(&first)).abs() > 0.035
    };
    (1..steps)
        .map_while(|index| Some((index, moments(index)?)))
        .find(|(_, moments)| differs(moments))
        .map(|(index, _)| index)
}

/// Whether most bytes repeat the one before, as in a spread group of like frames, whose statistics are not of bits.
fn is_mostly_runs(bytes: &[u8]) -> bool {
    5 * bytes.windows(2).filter(|pair| pair[0] == pair[1]).count() > 3 * bytes.len()
}

/// The readings for a frame that follows straight on from `previous`.
fn on_grid(readings: &[Reading], previous: Option<&Lock>) -> Vec<Reading> {
    previous.map_or_else(|| readings.to_vec(), |lock| vec![Reading { layout: lock.layout, phase: 0 }])
}

/// `lock` again, at the first of its frames after the one at `from` that starts within `range` and is in step.
fn resume(
    detector: &mut Detector,
    window: Window<'_>,
    lock: &Lock,
    from: u64,
    range: std::ops::Range<u64>,
) -> Option<Lock> {
    if lock.spreading.is_some() {
        return None;
    }
    let first = from + range.start.saturating_sub(from).div_ceil(lock.stride()).max(1) * lock.stride();
    let starts = (first..range.end + lock.stride()).step_by(lock.stride() as usize);
    starts.take_while(|start| start + lock.extent() <= window.end()).find_map(|start| {
        let tally = detector.tally(lock, window, start, 1);
        let mut found = Lock { start, tally, frames: 1, confirmed: false, ..lock.clone() };
        // The signs of a large constellation may be too often wrong to show a frame that decodes.
        found.confirmed =
            (tally.strength() >= IN_STEP || lock.modem.is_some()) && detector.settle(&mut found, window, start);
        (found.confirmed || tally.strength() >= IN_STEP + 1.5).then_some(found)
    })
}

/// Moves the lock's start to the first frame of its run, though not before `floor`.
fn trace_back(source: &mut Source, detector: &mut Detector, mut lock: Lock, floor: u64) -> Lock {
    const MOST_MISSES: usize = 4;
    let (floor, stride) = (floor.max(8 * source.earliest()), lock.stride());
    let mut strength_at = |lock: &Lock, start: u64| {
        detector.tally(lock, window(source, start, start + stride, false), start, 1).deviations(lock.inverted)
    };
    let (mut position, mut misses) = (lock.start, 0);
    while position >= floor + stride && misses < MOST_MISSES {
        position -= stride;
        misses = if strength_at(&lock, position) >= IN_STEP - 0.5 { 0 } else { misses + 1 };
        lock.start = if misses == 0 { position } else { lock.start };
    }
    // A signal that starts within a frame leaves a part of one.
    let is_weak = strength_at(&lock, lock.start) < WHOLE_FRAME_SHARE * strength_at(&lock, lock.start + stride);
    if lock.start > floor
        && is_weak
        && !detector.decodes(&lock, window(source, lock.start, lock.start + stride, false), lock.start)
    {
        lock.start += stride;
    }
    lock
}
