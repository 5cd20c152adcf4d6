//! Looking for spread groups beside the search for plain frames.
//!
//! Groups of each size are looked for as soon as enough input has come, and then at ever wider spacing.

use super::Source;
use super::acquire::window;
use crate::detect::spread::SpreadFinder;
use crate::detect::{Detector, Lock};
use crate::format::spread::MOST_FRAMES;

struct Size {
    frames: usize,
    /// Whether it has yet to be tried where the next frame was due.
    untried: bool,
    /// Where it is next searched for.
    next: u64,
}

/// Positions are in bits, on byte boundaries.
pub struct SpreadSearch {
    finder: Option<SpreadFinder>,
    from: u64,
    floor: u64,
    sizes: Vec<Size>,
    /// The earliest group found, which waits until the plain frames before it have had their chance.
    found: Option<Lock>,
}

impl SpreadSearch {
    /// A search for a group that is due at `from`, and may start as early as `floor`.
    pub fn new(from: u64, floor: u64, previous: Option<&Lock>) -> Self {
        let (from, floor) = (from.next_multiple_of(8), floor.next_multiple_of(8));
        let mut sizes: Vec<_> =
            (0..=MOST_FRAMES.ilog2()).map(|power| Size { frames: 1 << power, untried: true, next: floor }).collect();
        sizes.sort_by_key(|size| previous.is_none_or(|lock| lock.group_frames() != size.frames));
        Self { finder: None, from, floor, sizes, found: None }
    }

    /// The first group that starts where one was due, or else before `limit`.
    pub fn up_to(&mut self, source: &mut Source, detector: &mut Detector, limit: u64) -> Option<Lock> {
        self.aligned(source, detector).or_else(|| self.before(source, detector, limit))
    }

    /// A group that starts just where one was due.
    pub fn aligned(&mut self, source: &mut Source, detector: &mut Detector) -> Option<Lock> {
        let (finder, from) = (self.finder.get_or_insert_with(|| SpreadFinder::new(detector)), self.from);
        let mut found = self.sizes.iter_mut().filter(|size| size.untried).filter_map(|size| {
            let end = from + 8 * finder.group_bytes(size.frames);
            let has_come =
                from >= 8 * source.earliest() && (source.gather(end / 8) == end / 8 || source.total().is_some());
            size.untried = !has_come;
            has_come.then(|| finder.aligned(detector, window(source, from, end, false), size.frames))?
        });
        let first = found.next()?;
        if first.confirmed { Some(first) } else { found.find(|lock| lock.confirmed).or(Some(first)) }
    }

    /// Searches the groups that start before `limit`, and returns the first of those found.
    fn before(&mut self, source: &mut Source, detector: &mut Detector, limit: u64) -> Option<Lock> {
        let finder = self.finder.get_or_insert_with(|| SpreadFinder::new(detector));
        for size in &mut self.sizes {
            let group = 8 * finder.group_bytes(size.frames);
            while self.found.is_none() && size.next < limit {
                let start = size.next.max(8 * source.earliest());
                let end = (start + 2 * group) / 8;
                if source.gather(end) < end && source.total().is_none_or(|total| 8 * total <= start) {
                    break;
                }
                self.found = finder.search(detector, window(source, start, 8 * end, false), size.frames);
                size.next = start + group.max((start - self.floor) / 16 * 8);
            }
        }
        self.found.take_if(|lock| lock.start < limit)
    }
}
