//! Putting blocks in their places, and naming whatever is wrong with them.
//!
//! A block that follows on from the one before is written at once. Any other is held for a while, since only the
//! blocks after it show whether it is early, late, foreign or the first after a loss.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use super::record::{DATA_AT, Record, claimed_len};
use crate::fault::Result;
use crate::payload::finding::{Finding, Findings};
use crate::payload::header::BbHeader;
use crate::payload::ranges::Ranges;

/// A loss is accepted once this many good blocks wait behind it.
const PATIENCE: usize = 8;
/// A block that arrived this many blocks too early is given up as foreign.
const MOST_EARLY: u64 = 256;
/// Best guesses that wait for their place. Any more are written as zeros.
const MOST_GUESSES: usize = 2048;
/// A repeat is recognised among this many blocks before it; an older one counts as late.
const REMEMBERED: usize = 4096;
/// The zeros written never exceed the blocks read and this many more, whatever an offset claims.
const ZERO_BLOCK_ALLOWANCE: u64 = 4096;
/// The most filler blocks in a row that may be lost, with the next one still known as filler of the same file.
const MOST_LOST_FILLER: usize = 4096;
/// Faults named one by one.
const MOST_FAULTS: usize = 20;

struct Held {
    record: Record,
    data: Vec<u8>,
    arrival: u64,
}

struct Guess {
    data: Vec<u8>,
    /// The length that its header gives, if that has survived.
    claimed_len: Option<usize>,
    arrival: u64,
}

#[derive(Default)]
pub struct Assembler {
    /// The offset that the next block should have, and the CRC that it should name. Both are 0 between files.
    next_offset: u64,
    previous: u32,
    held: Vec<Held>,
    guesses: VecDeque<Guess>,
    /// The CRCs of the blocks written last.
    recent: VecDeque<u32>,
    arrivals: u64,
    last_written_arrival: u64,
    /// The length of the file that ended last, and the CRC of its latest block or filler.
    ended: Option<(u64, u32)>,
    /// The latest block whose CRC held.
    latest: Option<Record>,
    zero_allowance: u64,
    written: u64,
    damaged: Ranges,
    repeated: u64,
    stray: u64,
    misordered: u64,
    faults: Vec<Finding>,
    files: u64,
}

impl Assembler {
    /// Takes the next block, and returns whether its CRC is right.
    pub fn block(&mut self, block: &[u8], out: &mut dyn Write) -> Result<bool> {
        let capacity = (block.len() - DATA_AT) as u64;
        self.allow_zeros(capacity * if self.arrivals == 0 { ZERO_BLOCK_ALLOWANCE + 1 } else { 1 });
        self.arrivals += 1;
        let arrival = self.arrivals;
        let Some(record) = Record::read(block)? else {
            if self.guesses.len() < MOST_GUESSES {
                self.guesses.push_back(Guess {
                    data: block[DATA_AT..].to_vec(),
                    claimed_len: claimed_len(block),
                    arrival,
                });
            }
            return Ok(false);
        };
        self.latest = Some(record);
        let data = &block[DATA_AT..DATA_AT + record.len];
        let guessed: u64 = self.guesses.iter().map(|guess| guess.data.len() as u64).sum();
        let fits_after_guesses = self.held.is_empty() && guessed > 0 && record.offset == self.next_offset + guessed;
        if record.filler {
            let variable_coding = BbHeader::parse(block).is_some_and(|header| !header.constant_coding);
            self.filler(record, variable_coding);
        } else if self.follows(&record) || fits_after_guesses {
            self.place(record, data, arrival, out)?;
        } else if self.is_repeat(&record) {
            self.repeated += 1;
        } else {
            self.held.push(Held { record, data: data.to_vec(), arrival });
        }
        self.release(false, out)?;
        Ok(true)
    }

    /// Lets `bytes` more zeros stand in for missing data, since the input had a gap of that size.
    pub fn allow_zeros(&mut self, bytes: u64) {
        self.zero_allowance = self.zero_allowance.saturating_add(bytes);
    }

    pub fn any_sealed(&self) -> bool {
        self.latest.is_some()
    }

    pub fn is_within_a_file(&self) -> bool {
        self.latest.is_some_and(|record| !record.last && !record.filler)
    }

    /// Takes a filler block. It has no data, but it shows whether the file that it completes has come.
    fn filler(&mut self, record: Record, variable_coding: bool) {
        if self.next_offset > 0 || !self.held.is_empty() {
            // The file in hand is unfinished, and will be reported unless its own blocks complete it.
            return;
        }
        let is_same_length = self.ended.is_some_and(|(len, _)| len == record.offset);
        if let Some(lost) = self.filler_lost_before(&record, variable_coding) {
            // What failed in the places of those was filler too.
            self.guesses.truncate(self.guesses.len().saturating_sub(lost));
        } else if !self.guesses.is_empty() {
            // The file's blocks are among those that failed, and are reported as such.
        } else if is_same_length {
            self.stray += 1;
        } else {
            self.fault(Finding::FileMissing { at: self.written, len: record.offset });
        }
        self.ended = Some((record.offset, record.crc));
    }

    /// How many filler blocks are missing before `record`, if it goes on with the chain of the file that ended last.
    /// Filler has no data, so its CRCs can be worked out.
    fn filler_lost_before(&self, record: &Record, variable_coding: bool) -> Option<usize> {
        let (offset, crc) = self.ended?;
        if offset != record.offset {
            return None;
        }
        let next = |&previous: &u32| {
            Some(
                Record { offset, previous, filler: true, ..Record::default() }
                    .write(&mut [0; DATA_AT], variable_coding),
            )
        };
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
    fn release(&mut self, ended: bool, out: &mut dyn Write) -> io::Result<()> {
        while !self.held.is_empty() {
            let waiting = self.held.iter().filter(|held| held.arrival > self.last_written_arrival).count();
            let index = match self.held.iter().position(|held| self.follows(&held.record)) {
                Some(index) => Some(index),
                None if ended || waiting >= PATIENCE => self.choose(out)?,
                None => break,
            };
            if let Some(Held { record, data, arrival }) = index.map(|index| self.held.remove(index)) {
                self.place(record, &data, arrival, out)?;
            }
        }
        Ok(())
    }

    /// The held block to go on with although it does not follow on, or `None` after dropping one that has no place.
    fn choose(&mut self, out: &mut dyn Write) -> io::Result<Option<usize>> {
        let record = |index: usize| self.held[index].record;
        let is_followed = |crc: u32| self.held.iter().any(|held| held.record.previous == crc);
        let starts_a_run = |index: &usize| self.held.iter().all(|held| held.record.crc != record(*index).previous);
        let ahead = (0..self.held.len()).filter(starts_a_run).filter(|&index| record(index).offset >= self.next_offset);
        let unplaced = match ahead.clone().min_by_key(|&index| record(index).offset) {
            // It claims the very next place, yet links to neither side.
            Some(i) if record(i).offset == self.next_offset && !is_followed(record(i).crc) && ahead.count() > 1 => i,
            Some(index) => return Ok(Some(index)),
            None if record(0).offset == 0 => {
                self.cut(self.held[0].arrival, out)?;
                return Ok(Some(0));
            }
            None => 0,
        };
        self.held.remove(unplaced);
        self.stray += 1;
        Ok(None)
    }

    /// Writes a block whose offset is not behind, after filling whatever is missing before it.
    fn place(&mut self, record: Record, data: &[u8], arrival: u64, out: &mut dyn Write) -> io::Result<()> {
        if record.offset == 0 {
            self.write_guesses(arrival, out)?;
        } else if record.offset > self.next_offset {
            self.fill(record.offset - self.next_offset, arrival, out)?;
        } else if record.previous != self.previous {
            self.fault(Finding::DifferentFile { at: self.written });
        }
        while self.guesses.front().is_some_and(|guess| guess.arrival < arrival) {
            self.guesses.pop_front();
            self.stray += 1;
        }
        self.misordered += u64::from(arrival < self.last_written_arrival);
        self.last_written_arrival = self.last_written_arrival.max(arrival);
        out.write_all(data)?;
        self.written += data.len() as u64;
        if record.last {
            self.files += 1;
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
        self.stray += (before - self.held.len()) as u64;
        Ok(())
    }

    /// Writes `len` bytes in place of lost ones: the guesses that came before `arrival`, and then zeros.
    fn fill(&mut self, mut len: u64, arrival: u64, out: &mut dyn Write) -> io::Result<()> {
        while len > 0
            && let Some(guess) = self.take_guess(arrival)
        {
            let used = len.min(guess.data.len() as u64);
            out.write_all(&guess.data[..used as usize])?;
            self.mark(used);
            len -= used;
        }
        if len > self.zero_allowance {
            self.fault(Finding::HoleLeftOut { at: self.written, len });
        } else if len > 0 {
            self.zero_allowance -= len;
            io::copy(&mut io::repeat(0).take(len), out)?;
            self.mark(len);
        }
        Ok(())
    }

    fn take_guess(&mut self, before: u64) -> Option<Guess> {
        if self.guesses.front()?.arrival < before { self.guesses.pop_front() } else { None }
    }

    /// Writes the guesses before `arrival` where no offset says how much they stand for. Returns whether there were any.
    fn write_guesses(&mut self, arrival: u64, out: &mut dyn Write) -> io::Result<bool> {
        let mut any = false;
        while let Some(Guess { data, claimed_len, .. }) = self.take_guess(arrival) {
            let len = claimed_len.unwrap_or(data.len());
            out.write_all(&data[..len])?;
            self.mark(len as u64);
            // It leaves no damaged bytes to show for it, yet its header may be wrong about that.
            self.stray += u64::from(len == 0);
            any = true;
        }
        Ok(any)
    }

    /// Ends the present file, whose last block has not come.
    fn cut(&mut self, arrival: u64, out: &mut dyn Write) -> io::Result<()> {
        let is_guessed = self.write_guesses(arrival, out)?;
        let at = self.written;
        self.fault(if is_guessed { Finding::LengthGuessed { at } } else { Finding::CutShort { at } });
        (self.next_offset, self.previous) = (0, 0);
        Ok(())
    }

    /// Counts `len` bytes just written as damaged.
    fn mark(&mut self, len: u64) {
        self.damaged.add(self.written..self.written + len);
        self.written += len;
    }

    fn fault(&mut self, fault: Finding) {
        if self.faults.len() < MOST_FAULTS {
            self.faults.push(fault);
        }
    }

    pub fn finish(&mut self, out: &mut dyn Write) -> io::Result<Findings> {
        self.release(true, out)?;
        if self.next_offset > 0 || self.files == 0 {
            self.cut(u64::MAX, out)?;
        } else if self.write_guesses(u64::MAX, out)? {
            self.fault(Finding::FailedAfterEnd);
        }
        let mut list = Vec::new();
        if self.damaged.total() > 0 {
            list.push(Finding::DamagedBytes(self.damaged.clone()));
        }
        list.append(&mut self.faults);
        for (count, finding) in [
            (self.repeated, Finding::RepeatedBlocks(self.repeated)),
            (self.stray, Finding::StrayBlocks(self.stray)),
            (self.misordered, Finding::MisorderedBlocks(self.misordered)),
        ] {
            if count > 0 {
                list.push(finding);
            }
        }
        Ok(Findings { list, counts: vec![("files", self.files), ("damaged_bytes", self.damaged.total())] })
    }
}
