//! Writing one file that has recovery blocks.
//!
//! A data block is written as soon as the chain of CRCs reaches it, and is kept until its group ends. After a loss the
//! later ones wait until enough recovery blocks have come, or until the group ends without them.

use std::io::{self, Write};

use super::group::{DataBlock, Due, Group, Origin, Rebuilt, Set};
use super::label::{Ending, Label, Outline, Role};
use super::plan::{Place, Plan, shard_bytes};
use crate::payload::file::envelope::Blocks;
use crate::payload::file::mark::Extent;
use crate::payload::file::output::Output;
use crate::payload::finding::{Finding, GroupLoss};

/// Recovery blocks name their group modulo 256. One that is further ahead than this is taken to be late instead.
const MOST_GROUPS_AHEAD: u8 = 127;

pub struct Restorer {
    layout: Blocks,
    group: Group,
    /// Whether the length of the shards is settled. Until a block shows it, it is the most that the frames hold.
    is_shard_known: bool,
    due: Due,
    /// Whether its last data block has been written.
    is_written: bool,
    has_data: bool,
    /// The earliest and the latest place that a block has come for.
    places: (Place, Place),
    /// The arrivals of the first block that it took, and of the newest.
    arrivals: (u64, u64),
    /// The newest arrival that has turned out to be another file's block.
    newest_rejected: u64,
}

impl Restorer {
    /// The file to which the block with `label` belongs. That block is still to be given to it.
    pub fn new(label: &Label, arrival: u64, layout: Blocks) -> Self {
        let plan = Plan { percent: label.percent, shard_bytes: label.shard_bytes().unwrap_or(shard_bytes(layout)) };
        let group = Group::first(plan);
        let place = place_beside(&group, label);
        Self {
            layout,
            group,
            is_shard_known: false,
            due: Due { number: 0, previous: Some(0) },
            is_written: false,
            has_data: false,
            places: (place, place),
            arrivals: (arrival, arrival),
            newest_rejected: 0,
        }
    }

    fn plan(&self) -> Plan {
        self.group.plan
    }

    pub fn is_written(&self) -> bool {
        self.is_written
    }

    /// Whether any of its data has come or been rebuilt.
    fn has_begun(&self) -> bool {
        self.has_data || self.due.number > 0
    }

    /// Whether any of its data or recovery blocks are still due.
    pub fn expects_more(&self) -> bool {
        !self.is_written || self.places.1 < self.plan().last_place(self.due.number)
    }

    /// The arrival that its very first block would have had.
    pub fn first_arrival(&self) -> u64 {
        let Place { data, beyond } = self.places.0;
        self.arrivals.0.saturating_sub(data + beyond - 1)
    }

    pub fn place(&self, label: &Label) -> Place {
        place_beside(&self.group, label)
    }

    fn is_alike(&self, label: &Label) -> bool {
        let shard_bytes = self.plan().shard_bytes;
        let is_late = |outline: Outline| groups_ahead(&self.group, outline) > MOST_GROUPS_AHEAD;
        label.percent == self.plan().percent
            && !matches!(label.role, Role::Recovery { outline, .. } if is_late(outline))
            && (!self.is_shard_known || label.shard_bytes().map_or(label.len <= shard_bytes, |len| len == shard_bytes))
    }

    /// The CRC that data block `number` must name, if that is known.
    fn crc_before(&self, number: u64) -> Option<u32> {
        match number {
            0 => None,
            _ if number == self.due.number => self.due.previous,
            _ => self.group.data.get(&(number - 1)).map(|block| block.crc),
        }
    }

    /// Whether a CRC shows that the block with `label` is one that this file lacks.
    pub fn links(&self, label: &Label) -> bool {
        let data = &self.group.data;
        self.is_alike(label)
            && match label.role {
                Role::Data { number, .. } => {
                    let is_new = data.get(&number).is_none_or(|block| block.crc != label.crc);
                    let is_named = data.get(&(number + 1)).is_some_and(|next| next.previous == label.crc);
                    let is_linked = is_named || self.crc_before(number) == Some(label.previous);
                    !self.is_written && number >= self.due.number && is_new && is_linked
                }
                _ => match self.group.has_recovery(label) {
                    Some(has_come) => !has_come,
                    None => self.crc_before(self.place(label).data) == Some(label.previous),
                },
            }
    }

    /// Whether the block with `label` could be a later one of this file.
    pub fn fits(&self, label: &Label) -> bool {
        let (place, latest) = (self.place(label), self.places.1);
        let is_later = match label.role {
            Role::Data { .. } => place > latest && self.last_set().is_none(),
            // The latest recovery block may have been a foreign one, whatever its index.
            _ => place.data >= latest.data && self.group.has_recovery(label) != Some(true),
        };
        !self.is_written && self.is_alike(label) && is_later
    }

    /// Whether it fits, and enough blocks have failed since the newest to make up those between.
    pub fn is_in_step(&self, label: &Label, arrival: u64) -> bool {
        self.fits(label) && self.place(label).data - self.places.1.data <= arrival.saturating_sub(self.arrivals.1)
    }

    /// The set with the most recovery blocks.
    fn largest_set(&self) -> Option<&Set> {
        self.group.sets.iter().max_by_key(|set| set.len())
    }

    /// The largest set, if it says that the file ends with its group.
    fn last_set(&self) -> Option<&Set> {
        self.largest_set().filter(|set| set.outline.ending != Ending::More)
    }

    /// Takes a block that links or fits.
    pub fn block(
        &mut self,
        label: Label,
        data: Vec<u8>,
        arrival: u64,
        output: &mut Output,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if let Some(shard_bytes) = label.shard_bytes() {
            (self.group.plan.shard_bytes, self.is_shard_known) = (shard_bytes, true);
        }
        let place = self.place(&label);
        self.has_data |= matches!(label.role, Role::Data { .. });
        self.move_to(self.least_group(&label), arrival, output, out)?;
        self.places = (self.places.0.min(place), self.places.1.max(place));
        self.arrivals.1 = self.arrivals.1.max(arrival);
        match label.role {
            Role::Data { number, is_last } => {
                let Label { previous, crc, .. } = label;
                self.insert(number, DataBlock { data, previous, crc, is_last, origin: Origin::Read(arrival) }, output);
            }
            Role::Recovery { .. } => {
                let evicted = self.group.add_recovery(&label, data, arrival);
                evicted.iter().flat_map(Set::arrivals).for_each(|arrival| self.reject(arrival, output));
            }
            Role::Filler { .. } => {}
        }
        self.write_chain(output, out)?;
        if !self.is_written
            && let Some(rebuilt) = self.group.rebuild_early(self.due)?
        {
            self.accept(rebuilt, output, out)?;
        }
        Ok(())
    }

    /// The first group that the block with `label` may belong to.
    fn least_group(&self, label: &Label) -> u64 {
        let (usual, number) = (self.plan().group_blocks(), self.group.number);
        match label.role {
            Role::Recovery { outline, .. } => number + u64::from(groups_ahead(&self.group, outline)),
            Role::Filler { .. } => number,
            Role::Data { number: block, .. } => {
                let is_end_known = self.largest_set().is_some_and(|set| set.outline.ending == Ending::More);
                // Otherwise the block may be in the second half of a last group.
                if is_end_known && block / usual == number + 1 { number + 1 } else { self.plan().last_group(block + 1) }
            }
        }
    }

    fn insert(&mut self, number: u64, block: DataBlock, output: &mut Output) {
        let Some(old) = self.group.data.get(&number) else { return drop(self.group.data.insert(number, block)) };
        if old.crc != block.crc {
            let old = self.group.data.insert(number, block);
            old.into_iter().for_each(|old| self.reject_data(old, output));
        }
    }

    /// Counts a block that was taken, and has turned out to be another file's. Among this file's own blocks it is of
    /// no account, but before or after them it is what is left of another member of the concatenation.
    fn reject(&mut self, arrival: u64, output: &mut Output) {
        *(if arrival == self.arrivals.0 { &mut output.stray } else { &mut output.needless }) += 1;
        self.newest_rejected = self.newest_rejected.max(arrival);
    }

    fn reject_data(&mut self, block: DataBlock, output: &mut Output) {
        if let Origin::Read(arrival) = block.origin {
            self.reject(arrival, output);
        }
    }

    fn accept(&mut self, rebuilt: Rebuilt, output: &mut Output, out: &mut dyn Write) -> io::Result<()> {
        rebuilt.into_iter().for_each(|(number, block)| self.insert(number, block, output));
        self.write_chain(output, out)
    }

    /// Writes the blocks that follow on.
    fn write_chain(&mut self, output: &mut Output, out: &mut dyn Write) -> io::Result<()> {
        while !self.is_written
            && let Some(block) = self.group.data.get(&self.due.number)
            && self.due.previous.is_none_or(|previous| previous == block.previous)
        {
            match block.origin {
                Origin::Read(arrival) => {
                    output.drop_guesses(arrival);
                    output.write(&block.data, out)?;
                }
                Origin::Rebuilt => {
                    output.recovery.get_or_insert_default().rebuilt_blocks += 1;
                    output.write_rebuilt(&block.data, out)?;
                }
                Origin::Unproved => output.write_damaged(&block.data, out)?,
            }
            let previous = (block.origin != Origin::Unproved).then_some(block.crc);
            (self.due, self.is_written) = (Due { number: self.due.number + 1, previous }, block.is_last);
            output.files += u64::from(block.is_last);
        }
        Ok(())
    }

    /// Writes what there is of the blocks before `end`, with guesses or zeros for the rest. `arrival` is of a block
    /// that lies beyond them.
    fn write_remains(&mut self, end: u64, arrival: u64, output: &mut Output, out: &mut dyn Write) -> io::Result<()> {
        // A block that says that it is the last, and is not, would end the file before the rest.
        let before_the_latest = self.group.data.range(self.due.number..).rev().skip(1);
        let false_ends: Vec<_> =
            before_the_latest.filter(|(_, block)| block.is_last).map(|(&number, _)| number).collect();
        for number in false_ends {
            self.group.data.remove(&number).into_iter().for_each(|block| self.reject_data(block, output));
        }
        while !self.is_written && self.due.number < end {
            let next = self.group.data.range(self.due.number..).next();
            let (number, arrival) = match next {
                Some((&number, &DataBlock { origin: Origin::Read(arrival), .. })) => (number, arrival),
                Some((&number, _)) => (number, arrival),
                None => (end, arrival),
            };
            let (lost, shard_bytes) = (number.min(end) - self.due.number, self.plan().shard_bytes);
            if lost == 0 {
                output.fault(Finding::DifferentFile { at: output.written() });
            } else if next.is_some() && self.due.number == self.group.start() {
                // Any earlier guesses are failed recovery blocks of the group before, not data.
                output.drop_guesses(arrival.saturating_sub(number - self.due.number));
            }
            output.fill(lost * shard_bytes as u64, shard_bytes, arrival, out)?;
            self.due = Due { number: self.due.number + lost, previous: None };
            self.write_chain(output, out)?;
        }
        Ok(())
    }

    fn rebuild_at_last(&mut self, output: &mut Output, out: &mut dyn Write) -> io::Result<()> {
        if !self.is_written
            && let Some(rebuilt) = self.group.rebuild_at_last(self.due)?
        {
            self.accept(rebuilt, output, out)?;
        }
        Ok(())
    }

    /// Ends the group in hand if `number` is a later one, since a block of that has come at `arrival`.
    fn move_to(&mut self, number: u64, arrival: u64, output: &mut Output, out: &mut dyn Write) -> io::Result<()> {
        if number <= self.group.number {
            return Ok(());
        }
        // Stray recovery blocks are no reason to write zeros for all the groups before theirs.
        if self.has_begun() {
            self.rebuild_at_last(output, out)?;
            let usual = self.plan().group_blocks();
            self.end_group(self.group.start() + usual, arrival, output, out)?;
            self.write_remains(number * usual, arrival, output, out)?;
        }
        self.group.move_to(number);
        self.is_shard_known = true;
        Ok(())
    }

    /// Accounts for the group in hand, whose data blocks are those before `end`, and writes what is left of it.
    fn end_group(&mut self, end: u64, arrival: u64, output: &mut Output, out: &mut dyn Write) -> io::Result<()> {
        let (span, is_whole) = (self.group.start()..end.max(self.group.start()), self.due.number >= end);
        let last_crc = self.crc_before(end).or(self.largest_set().map(|set| set.last_crc));
        let (own, foreign): (Vec<_>, Vec<_>) = (std::mem::take(&mut self.group.sets).into_iter())
            .partition(|set| Some(set.last_crc) == last_crc && self.group.span(set) == span);
        foreign.iter().flat_map(Set::arrivals).for_each(|arrival| self.reject(arrival, output));

        let was_read = |(_, block): &(_, &DataBlock)| matches!(block.origin, Origin::Read(_));
        let lost_data = span.end - span.start - self.group.data.range(span.clone()).filter(was_read).count() as u64;
        let recovery = self.plan().recovery_blocks(span.end - span.start);
        let lost_recovery = recovery.saturating_sub(own.iter().map(Set::len).sum());
        let loss = GroupLoss { lost: lost_data + lost_recovery, recovery };
        output.recovery.get_or_insert_default().add(loss, lost_recovery);
        if !is_whole {
            output.fault(Finding::BeyondRepair { at: output.written(), loss });
            self.write_remains(end, arrival, output, out)?;
        }
        if self.due.number == end && !own.is_empty() {
            self.due.previous = self.due.previous.or(last_crc);
        }
        Ok(())
    }

    /// The number of the file's data blocks, if anything shows it.
    fn total(&self) -> Option<u64> {
        let last_block = self.group.data.last_key_value().filter(|(_, block)| block.is_last);
        match self.last_set() {
            _ if self.is_written => Some(self.due.number),
            Some(set) => Some(self.group.span(set).end),
            None => last_block.map(|(number, _)| number + 1),
        }
    }

    /// Ends the file, to which no block from `arrival` on belongs. Returns its extent, if all of it was written.
    pub fn end(mut self, arrival: u64, output: &mut Output, out: &mut dyn Write) -> io::Result<Option<Extent>> {
        output.recovery.get_or_insert_default();
        self.rebuild_at_last(output, out)?;
        if !self.has_begun() {
            output.fault(Finding::RecoveryWithoutData { at: output.written() });
            return Ok(None);
        }
        let Some(total) = self.total() else {
            if let Some(end) = self.largest_set().map(|set| self.group.span(set).end) {
                self.end_group(end, arrival, output, out)?;
            }
            let end = self.group.data.last_key_value().map_or(0, |(number, _)| number + 1);
            self.write_remains(end, arrival, output, out)?;
            output.cut(arrival, out)?;
            return Ok(None);
        };
        self.move_to(self.plan().last_group(total), arrival, output, out)?;
        self.end_group(total, arrival, output, out)?;
        if !self.is_written {
            output.fault(Finding::LengthGuessed { at: output.written() });
        }
        for (_, block) in self.group.data.split_off(&self.due.number) {
            self.reject_data(block, output);
        }
        if self.newest_rejected == self.arrivals.1 {
            (output.needless, output.stray) = (output.needless.saturating_sub(1), output.stray + 1);
        }
        let extent = self.extent(total);
        // What failed in the places of its last blocks needs no writing.
        let blocks_after = (extent.after / extent.block_frames + 1) * self.layout.count as u64 - 1;
        output.drop_guesses(self.arrivals.1 + 1 + blocks_after);
        Ok(self.is_written.then_some(extent))
    }

    fn extent(&self, total: u64) -> Extent {
        let (plan, block_frames) = (self.plan(), self.layout.frames as u64);
        let frame_of = |place| plan.blocks_before(place, total) / self.layout.count as u64 * block_frames;
        let last = frame_of(plan.last_place(total));
        Extent {
            frames: last + block_frames,
            before: frame_of(self.places.0),
            after: last - frame_of(self.places.1),
            block_frames,
            has_data: self.has_data,
        }
    }
}

fn groups_ahead(group: &Group, outline: Outline) -> u8 {
    outline.number.wrapping_sub(group.number as u8)
}

/// The place of the block with `label`, if it is of `group` or of a later one.
fn place_beside(group: &Group, label: &Label) -> Place {
    match label.role {
        Role::Data { number, .. } => Place { data: number + 1, beyond: 0 },
        Role::Filler { total } => Place { data: total, beyond: group.plan.last_place(total).beyond + 1 },
        Role::Recovery { outline, index } => {
            let start = (group.number + u64::from(groups_ahead(group, outline))) * group.plan.group_blocks();
            Place { data: start + u64::from(outline.data_blocks), beyond: u64::from(index) + 1 }
        }
    }
}
