//! Putting the blocks of a file without recovery blocks in their places, and naming whatever is wrong with them.
//!
//! A block that follows on from the one before is written at once. Any other is held for a while, since only the
//! blocks after it show whether it is early, late, foreign or the first after a loss.

use std::collections::VecDeque;
use std::io::{self, Write};

use super::output::Output;
use super::record::Record;
use crate::payload::finding::Finding;

/// A loss is accepted once this many good blocks wait behind it.
pub const PATIENCE: usize = 8;
/// A held block is given up as foreign once blocks that arrived this many after it are written.
const MOST_EARLY: u64 = 256;
/// A repeat is recognised among this many blocks before it; an older one counts as late.
const REMEMBERED: usize = 4096;
/// The most filler blocks in a row that may be lost, with the next one still known as filler of the same file.
const MOST_LOST_FILLER: usize = 4096;

struct Held {
    record: Record,
    data: Vec<u8>,
    arrival: u64,
}

#[derive(Default)]
pub struct Assembler {
    /// The offset that the next block should have, and the CRC that it should name. Both are 0 between files.
    next_offset: u64,
    previous: u32,
    held: Vec<Held>,
    /// The CRCs of the blocks written last.
    recent: VecDeque<u32>,
    last_written_arrival: u64,
    /// The length of the file that ended last, and the CRC of its latest block or filler.
    ended: Option<(u64, u32)>,
}

impl Assembler {
    /// Takes the next block whose CRC holds.
    pub fn block(
        &mut self,
        record: Record,
        data: Vec<u8>,
        arrival: u64,
        output: &mut Output,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let guessed = output.guessed_bytes();
        let fits_after_guesses = self.held.is_empty() && guessed > 0 && record.offset == self.next_offset + guessed;
        if record.filler {
            self.filler(record, output);
        } else if self.follows(&record) || fits_after_guesses {
            self.place(Held { record, data, arrival }, output, out)?;
        } else if self.is_repeat(&record) {
            output.repeated += 1;
        } else {
            self.held.push(Held { record, data, arrival });
        }
        self.release(false, output, out)
    }

    /// Whether a file has begun, and has not ended.
    pub fn is_unfinished(&self) -> bool {
        self.next_offset > 0 || !self.held.is_empty()
    }

    /// Takes a filler block. It has no data, but it shows whether the file that it completes has come.
    fn filler(&mut self, record: Record, output: &mut Output) {
        if self.is_unfinished() {
            // The file in hand will be reported unless its own blocks complete it.
            return;
        }
        let is_same_length = self.ended.is_some_and(|(len, _)| len == record.offset);
        if let Some(lost) = self.filler_lost_before(&record) {
            // The failed blocks in the places of the lost filler were filler too, so their guesses are not data.
            output.drop_latest_guesses(lost);
        } else if output.guessed_bytes() > 0 {
            // The file's blocks are among those that failed, and are reported as such.
        } else if is_same_length {
            output.stray += 1;
        } else {
            output.fault(Finding::FileMissing { at: output.written(), len: record.offset });
        }
        self.ended = Some((record.offset, record.crc));
    }

    /// How many filler blocks are missing before `record`, if it goes on with the chain of the file that ended last.
    /// Filler has no data, so its CRCs can be worked out.
    fn filler_lost_before(&self, record: &Record) -> Option<usize> {
        let (offset, crc) = self.ended?;
        if offset != record.offset {
            return None;
        }
        let next = |&previous: &u32| Some(Record { previous, len: 0, last: false, ..*record }.envelope().crc(&[]));
        std::iter::successors(Some(crc), next).take(MOST_LOST_FILLER + 1).position(|crc| crc == record.previous)
    }

    fn follows(&self, record: &Record) -> bool {
        (record.offset, record.previous) == (self.next_offset, self.previous)
    }

    fn is_repeat(&self, record: &Record) -> bool {
        // The same file may come twice, so what follows a held block is no repeat.
        let mut held = self.held.iter().map(|held| held.record.crc);
        held.clone().any(|crc| crc == record.crc)
            || self.recent.contains(&record.crc) && !held.any(|crc| crc == record.previous)
    }

    /// Writes the held blocks that now follow on, and decides about those that have waited long enough.
    fn release(&mut self, ended: bool, output: &mut Output, out: &mut dyn Write) -> io::Result<()> {
        while !self.held.is_empty() {
            let waiting = self.held.iter().filter(|held| held.arrival > self.last_written_arrival).count();
            let index = match self.held.iter().position(|held| self.follows(&held.record)) {
                Some(index) => Some(index),
                None if ended || waiting >= PATIENCE => self.choose(output, out)?,
                None => break,
            };
            if let Some(block) = index.map(|index| self.held.remove(index)) {
                self.place(block, output, out)?;
            }
        }
        Ok(())
    }

    /// The held block to go on with although it does not follow on, or `None` after dropping one that has no place.
    fn choose(&mut self, output: &mut Output, out: &mut dyn Write) -> io::Result<Option<usize>> {
        let record = |index: usize| self.held[index].record;
        let is_followed = |crc: u32| self.held.iter().any(|held| held.record.previous == crc);
        let starts_a_run = |index: &usize| self.held.iter().all(|held| held.record.crc != record(*index).previous);
        let ahead = (0..self.held.len()).filter(starts_a_run).filter(|&index| record(index).offset >= self.next_offset);
        let unplaced = match ahead.clone().min_by_key(|&index| record(index).offset) {
            // It claims the very next place, yet links to neither side.
            Some(i) if record(i).offset == self.next_offset && !is_followed(record(i).crc) && ahead.count() > 1 => i,
            Some(index) => return Ok(Some(index)),
            None if record(0).offset == 0 => {
                output.cut(self.held[0].arrival, out)?;
                (self.next_offset, self.previous) = (0, 0);
                return Ok(Some(0));
            }
            None => 0,
        };
        self.held.remove(unplaced);
        output.stray += 1;
        Ok(None)
    }

    /// Writes a block whose offset is not behind, after filling whatever is missing before it.
    fn place(&mut self, block: Held, output: &mut Output, out: &mut dyn Write) -> io::Result<()> {
        let Held { record, data, arrival } = block;
        if record.offset == 0 {
            output.write_guesses(arrival, out)?;
        } else if record.offset > self.next_offset {
            output.fill(record.offset - self.next_offset, usize::MAX, arrival, out)?;
        } else if record.previous != self.previous {
            output.fault(Finding::DifferentFile { at: output.written() });
        }
        output.stray += output.drop_guesses(arrival);
        output.misordered += u64::from(arrival < self.last_written_arrival);
        self.last_written_arrival = self.last_written_arrival.max(arrival);
        output.write(&data, out)?;
        if record.last {
            output.files += 1;
            self.ended = Some((record.offset + data.len() as u64, record.crc));
        }
        (self.next_offset, self.previous) =
            if record.last { (0, 0) } else { (record.offset + data.len() as u64, record.crc) };
        if self.recent.len() == REMEMBERED {
            self.recent.pop_front();
        }
        self.recent.push_back(record.crc);

        let (before, next_offset) = (self.held.len(), self.next_offset);
        let may_be_early =
            |held: &Held| !record.last && held.record.offset >= next_offset && held.arrival + MOST_EARLY > arrival;
        self.held.retain(|held| held.arrival > arrival || may_be_early(held));
        output.stray += (before - self.held.len()) as u64;
        Ok(())
    }

    /// Ends the file in hand, if there is one, since none of its blocks come from `arrival` on.
    pub fn end(&mut self, arrival: u64, output: &mut Output, out: &mut dyn Write) -> io::Result<()> {
        self.release(true, output, out)?;
        if self.next_offset > 0 {
            output.cut(arrival, out)?;
            (self.next_offset, self.previous) = (0, 0);
        }
        Ok(())
    }
}
