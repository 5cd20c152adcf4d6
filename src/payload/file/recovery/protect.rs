//! From bytes to groups of data blocks, each followed by its recovery blocks.

use std::collections::VecDeque;
use std::io::BufRead;

use super::erasure;
use super::label::{Ending, Outline, Role, pad};
use super::plan::{Plan, shard_bytes};
use crate::fault::Result;
use crate::payload::file::envelope::{Blocks, DATA_AT};
use crate::payload::raw::read_full;

pub struct Protector {
    plan: Plan,
    variable_coding: bool,
    /// The data of the group in hand and of whatever has been read beyond it, and how many of those have been sent.
    held: Vec<Vec<u8>>,
    sent: usize,
    is_all_read: bool,
    /// The number of the next data block, and the CRC of the one before.
    number: u64,
    previous: u32,
    /// The recovery blocks that are yet to be sent.
    recovery: VecDeque<(Role, Vec<u8>)>,
}

impl Protector {
    /// `layout` is that of the smallest frames that will be filled.
    pub fn new(percent: u8, layout: Blocks, variable_coding: bool) -> Self {
        Self {
            plan: Plan { percent, shard_bytes: shard_bytes(layout) },
            variable_coding,
            held: Vec::new(),
            sent: 0,
            is_all_read: false,
            number: 0,
            previous: 0,
            recovery: VecDeque::new(),
        }
    }

    /// Whether only filler is left.
    pub fn has_ended(&self) -> bool {
        self.is_all_read && self.held.is_empty() && self.recovery.is_empty()
    }

    /// Writes the next block into the zeroed `block`.
    pub fn fill(&mut self, input: &mut dyn BufRead, block: &mut [u8]) -> Result<()> {
        self.end_group_if_due(input)?;
        if self.has_ended() {
            self.write(Role::Filler { total: self.number }, &[], block);
        } else if let Some((role, shard)) = self.recovery.pop_front() {
            self.write(role, &shard, block);
        } else {
            if self.sent == self.held.len() {
                self.read(input)?;
            }
            let is_last = self.is_all_read && self.sent + 1 == self.held.len();
            self.previous = self.write(Role::Data { number: self.number, is_last }, &self.held[self.sent], block);
            (self.number, self.sent) = (self.number + 1, self.sent + 1);
        }
        Ok(())
    }

    fn write(&self, role: Role, data: &[u8], block: &mut [u8]) -> u32 {
        block[DATA_AT..DATA_AT + data.len()].copy_from_slice(data);
        role.envelope(self.plan.percent, self.previous, data.len(), self.variable_coding).write(block)
    }

    fn read(&mut self, input: &mut dyn BufRead) -> Result<()> {
        let mut data = vec![0; self.plan.shard_bytes];
        let len = read_full(input, &mut data)?;
        data.truncate(len);
        self.held.push(data);
        self.is_all_read = input.fill_buf()?.is_empty();
        Ok(())
    }

    /// A group of the usual size ends only if another as large follows, so that a file never ends in a small group,
    /// which a short burst would destroy.
    fn end_group_if_due(&mut self, input: &mut dyn BufRead) -> Result<()> {
        let usual = self.plan.group_blocks() as usize;
        while self.sent == usual && self.held.len() < 2 * usual && !self.is_all_read {
            self.read(input)?;
        }
        if self.sent == usual && self.held.len() == 2 * usual {
            return self.end_group(Ending::More);
        }
        if !self.is_all_read || self.sent < self.held.len() {
            return Ok(());
        }
        match self.held.last_mut() {
            Some(last) if last.len() < self.plan.shard_bytes => {
                pad(last, self.plan.shard_bytes);
                self.end_group(Ending::Short)
            }
            Some(_) => self.end_group(Ending::Full),
            None => Ok(()),
        }
    }

    /// Makes the recovery blocks for the data blocks that have been sent.
    fn end_group(&mut self, ending: Ending) -> Result<()> {
        let (plan, blocks) = (self.plan, std::mem::take(&mut self.sent));
        let number = (self.number - blocks as u64) / plan.group_blocks();
        let outline = Outline { number: number as u8, data_blocks: blocks as u16, ending };
        let data: Vec<&[u8]> = self.held[..blocks].iter().map(Vec::as_slice).collect();
        let shards = erasure::protect(&data, plan.recovery_blocks(blocks as u64) as usize, plan.shard_bytes)?;
        self.recovery = (0..=u16::MAX).map(|index| Role::Recovery { outline, index }).zip(shards).collect();
        self.held.drain(..blocks);
        Ok(())
    }
}
