//! The blocks that have come of one group, and rebuilding those that have not.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::Range;

use super::erasure;
use super::label::{Ending, Label, Outline, Role, pad, unpad};
use super::plan::Plan;

/// The most `Set`s of recovery blocks that are kept for a group. Only another file's blocks give more than one.
const MOST_SETS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It came at this arrival.
    Read(u64),
    Rebuilt,
    /// It was rebuilt, but the CRC of the block before it is lost, so its own cannot be worked out.
    Unproved,
}

pub struct DataBlock {
    pub data: Vec<u8>,
    pub previous: u32,
    pub crc: u32,
    pub is_last: bool,
    pub origin: Origin,
}

/// Recovery blocks that agree about their group.
pub struct Set {
    pub outline: Outline,
    /// The CRC of the group's last data block.
    pub last_crc: u32,
    variable_coding: bool,
    /// Each block's shard and arrival, by its index.
    blocks: BTreeMap<usize, (Vec<u8>, u64)>,
    /// Whether rebuilding from its first blocks has been tried.
    is_tried: bool,
}

impl Set {
    pub fn len(&self) -> u64 {
        self.blocks.len() as u64
    }

    pub fn arrivals(&self) -> impl Iterator<Item = u64> {
        self.blocks.values().map(|&(_, arrival)| arrival)
    }

    fn is_of(&self, outline: Outline, last_crc: u32) -> bool {
        (self.outline, self.last_crc) == (outline, last_crc)
    }
}

/// The first data block that has not been written, and the CRC that it must name, unless that is lost.
#[derive(Clone, Copy)]
pub struct Due {
    pub number: u64,
    pub previous: Option<u32>,
}

/// Blocks that were rebuilt, by their numbers.
pub type Rebuilt = Vec<(u64, DataBlock)>;

pub struct Group {
    pub plan: Plan,
    pub number: u64,
    /// The data blocks from the group's first on. Until its end is known, some may be the next group's.
    pub data: BTreeMap<u64, DataBlock>,
    pub sets: Vec<Set>,
    /// How often `rebuild_early` has tried a set. Trying is costly, so it stops at `MOST_SETS`.
    tries: usize,
}

impl Group {
    pub fn first(plan: Plan) -> Self {
        Self { plan, number: 0, data: BTreeMap::new(), sets: Vec::new(), tries: 0 }
    }

    /// The number of its first data block.
    pub fn start(&self) -> u64 {
        self.number * self.plan.group_blocks()
    }

    /// The numbers of its data blocks, by the account of `set`.
    pub fn span(&self, set: &Set) -> Range<u64> {
        self.start()..self.start() + u64::from(set.outline.data_blocks)
    }

    /// Becomes the later group `number`.
    pub fn move_to(&mut self, number: u64) {
        (self.number, self.tries) = (number, 0);
        self.data = self.data.split_off(&self.start());
        self.sets.clear();
    }

    /// Whether the recovery block with `label` has come already. `None` if no block of its set has, or if it is no
    /// recovery block.
    pub fn has_recovery(&self, label: &Label) -> Option<bool> {
        let Role::Recovery { outline, index } = label.role else { return None };
        let set = self.sets.iter().find(|set| set.is_of(outline, label.previous))?;
        Some(set.blocks.contains_key(&usize::from(index)))
    }

    /// Adds a recovery block, and returns the smallest set if that had to make room.
    pub fn add_recovery(&mut self, label: &Label, shard: Vec<u8>, arrival: u64) -> Option<Set> {
        let Role::Recovery { outline, index } = label.role else { return None };
        let (last_crc, variable_coding) = (label.previous, label.variable_coding);
        let place = self.sets.iter().position(|set| set.is_of(outline, last_crc)).unwrap_or(self.sets.len());
        if place == self.sets.len() {
            self.sets.push(Set { outline, last_crc, variable_coding, blocks: BTreeMap::new(), is_tried: false });
        }
        self.sets[place].blocks.insert(usize::from(index), (shard, arrival));
        // A single set never has as many blocks as two groups, so the only set is never dropped.
        let is_full =
            self.sets.len() > MOST_SETS || self.sets.iter().map(Set::len).sum::<u64>() > 2 * self.plan.group_blocks();
        let smallest = (0..self.sets.len()).min_by_key(|&place| self.sets[place].len())?;
        is_full.then(|| self.sets.remove(smallest))
    }

    /// Rebuilds the missing blocks, if some set has just become large enough for that.
    pub fn rebuild_early(&mut self, due: Due) -> io::Result<Option<Rebuilt>> {
        let is_ready = |set: &Set| {
            let span = self.span(set);
            // Nearly all the data blocks are within the span, so the others are quicker to count.
            let present = (self.data.len() - self.data.range(span.end..).count()) as u64;
            !set.is_tried && span.contains(&due.number) && (1..=set.len()).contains(&(span.end - span.start - present))
        };
        let Some(place) = self.sets.iter().position(is_ready).filter(|_| self.tries < MOST_SETS) else {
            return Ok(None);
        };
        (self.sets[place].is_tried, self.tries) = (true, self.tries + 1);
        let set = &self.sets[place];
        self.rebuild(set, &self.missing(set), due)
    }

    /// Tries what is left to try once no more blocks will come. A block whose CRC holds may yet be wrong: a recovery
    /// block may be forged, and a run of data blocks may be another file's.
    pub fn rebuild_at_last(&self, due: Due) -> io::Result<Option<Rebuilt>> {
        for set in self.sets.iter().filter(|set| self.span(set).contains(&due.number)) {
            let mut erased = self.missing(set);
            if let Some(rebuilt) = self.rebuild(set, &erased, due)? {
                return Ok(Some(rebuilt));
            }
            let mut runs = self.runs(due.number..self.span(set).end);
            runs.sort_by_key(|run| run.end - run.start);
            let missing = erased.len();
            for run in runs {
                if erased.len() as u64 + run.end - run.start <= set.len() {
                    erased.extend(run);
                }
            }
            if erased.len() > missing
                && let Some(rebuilt) = self.rebuild(set, &erased, due)?
            {
                return Ok(Some(rebuilt));
            }
        }
        Ok(None)
    }

    /// The numbers of the data blocks that have not come, or have not the length that `set` gives them.
    fn missing(&self, set: &Set) -> BTreeSet<u64> {
        let (span, shard_bytes) = (self.span(set), self.plan.shard_bytes);
        let is_missing = |&number: &u64| {
            let is_last = number + 1 == span.end && set.outline.ending != Ending::More;
            let is_short = is_last && set.outline.ending == Ending::Short;
            let lengths = if is_short { 0..shard_bytes } else { shard_bytes..shard_bytes + 1 };
            !self.data.get(&number).is_some_and(|block| block.is_last == is_last && lengths.contains(&block.data.len()))
        };
        span.clone().filter(is_missing).collect()
    }

    /// The runs of blocks among `numbers` in which each names the CRC of the one before.
    fn runs(&self, numbers: Range<u64>) -> Vec<Range<u64>> {
        let (mut runs, mut previous) = (Vec::<Range<u64>>::new(), 0);
        for (&number, block) in self.data.range(numbers) {
            match runs.last_mut() {
                Some(run) if run.end == number && block.previous == previous => run.end += 1,
                _ => runs.push(number..number + 1),
            }
            previous = block.crc;
        }
        runs
    }

    /// The `erased` blocks as the newest blocks of `set` give them, if that makes an unbroken chain of CRCs.
    fn rebuild(&self, set: &Set, erased: &BTreeSet<u64>, due: Due) -> io::Result<Option<Rebuilt>> {
        if erased.len() > set.blocks.len() || erased.first().is_none_or(|&first| first < due.number) {
            return Ok(None);
        }
        let (span, shard_bytes) = (self.span(set), self.plan.shard_bytes);
        let kept = |number: u64| self.data.get(&number).filter(|_| !erased.contains(&number));
        let mut data: Vec<_> = span.clone().map(|number| kept(number).map(|block| &block.data[..])).collect();
        let mut padded;
        if let Some(Some(last)) = data.last_mut().filter(|_| set.outline.ending == Ending::Short) {
            padded = last.to_vec();
            pad(&mut padded, shard_bytes);
            *last = &padded;
        }
        let recovery = set.blocks.iter().rev().take(erased.len()).map(|(&index, (shard, _))| (index, &shard[..]));
        let count = self.plan.recovery_blocks(span.end - span.start) as usize;
        let shards = erasure::rebuild(&data, &recovery.collect::<Vec<_>>(), count, shard_bytes)?;
        Ok(self.chain(set, erased.iter().copied().zip(shards).collect(), due))
    }

    /// Makes blocks of rebuilt shards. Each one's CRC goes into the next one's, so the CRC that is named after a run of
    /// them proves them all.
    fn chain(&self, set: &Set, mut shards: BTreeMap<u64, Vec<u8>>, due: Due) -> Option<Rebuilt> {
        let (end, mut previous, mut rebuilt) = (self.span(set).end, due.previous, Vec::new());
        for number in due.number..end {
            let Some(shard) = shards.remove(&number) else {
                let block = self.data.get(&number)?;
                if previous.is_some_and(|previous| previous != block.previous) {
                    return None;
                }
                previous = Some(block.crc);
                continue;
            };
            let is_last = number + 1 == end && set.outline.ending != Ending::More;
            let data = if is_last && set.outline.ending == Ending::Short { unpad(shard)? } else { shard };
            let (role, named) = (Role::Data { number, is_last }, previous.unwrap_or(0));
            let crc = role.envelope(self.plan.percent, named, data.len(), set.variable_coding).crc(&data);
            let origin = if previous.is_some() { Origin::Rebuilt } else { Origin::Unproved };
            rebuilt.push((number, DataBlock { data, previous: named, crc, is_last, origin }));
            previous = previous.and(Some(crc));
        }
        previous.is_none_or(|previous| previous == set.last_crc).then_some(rebuilt)
    }
}
