//! What has been written of an input's files, what stands in for their lost bytes, and what is to be said of them.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use super::envelope::{DATA_AT, claimed_len};
use crate::payload::finding::{Finding, Findings, RecoveryUse};
use crate::payload::ranges::Ranges;

/// The most failed blocks whose data is kept until its place is known. Any more are written as zeros.
const MOST_GUESSES: usize = 2048;
/// The zeros written never exceed the blocks read and this many more, whatever an offset claims.
const ZERO_BLOCK_ALLOWANCE: u64 = 4096;
/// The most faults that are reported one by one.
const MOST_FAULTS: usize = 20;

/// The data of a block whose CRC fails.
struct Guess {
    data: Vec<u8>,
    /// The length that its header gives, if that has survived.
    claimed_len: Option<usize>,
    arrival: u64,
}

/// A block's *arrival* is its number among all the blocks of the input, from 1.
#[derive(Default)]
pub struct Output {
    arrivals: u64,
    guesses: VecDeque<Guess>,
    zero_allowance: u64,
    written: u64,
    damaged: Ranges,
    rebuilt: Ranges,
    faults: Vec<Finding>,
    is_any_file_cut: bool,
    /// The files whose last blocks have been written.
    pub files: u64,
    /// Blocks that were dropped or moved, and are damage.
    pub repeated: u64,
    pub stray: u64,
    pub misordered: u64,
    /// Blocks that were dropped from the midst of a file with recovery blocks, and cost it nothing.
    pub needless: u64,
    pub recovery: Option<RecoveryUse>,
}

impl Output {
    /// Counts the input's next block, and returns its arrival.
    pub fn arrive(&mut self, block: &[u8]) -> u64 {
        let capacity = (block.len() - DATA_AT) as u64;
        self.allow_zeros(capacity * if self.arrivals == 0 { ZERO_BLOCK_ALLOWANCE + 1 } else { 1 });
        self.arrivals += 1;
        self.arrivals
    }

    /// Lets `bytes` more zeros stand in for missing data, since the input had a gap of that size.
    pub fn allow_zeros(&mut self, bytes: u64) {
        self.zero_allowance = self.zero_allowance.saturating_add(bytes);
    }

    /// Keeps a block whose CRC fails, until its place is known.
    pub fn keep_guess(&mut self, block: &[u8], arrival: u64) {
        if self.guesses.len() < MOST_GUESSES {
            self.guesses.push_back(Guess { data: block[DATA_AT..].to_vec(), claimed_len: claimed_len(block), arrival });
        }
    }

    pub fn guessed_bytes(&self) -> u64 {
        self.guesses.iter().map(|guess| guess.data.len() as u64).sum()
    }

    /// Drops the guesses that came before `arrival`, and returns how many there were.
    pub fn drop_guesses(&mut self, arrival: u64) -> u64 {
        std::iter::from_fn(|| self.take_guess(arrival)).count() as u64
    }

    pub fn drop_latest_guesses(&mut self, count: usize) {
        self.guesses.truncate(self.guesses.len().saturating_sub(count));
    }

    fn take_guess(&mut self, before: u64) -> Option<Guess> {
        if self.guesses.front()?.arrival < before { self.guesses.pop_front() } else { None }
    }

    /// The bytes written so far.
    pub fn written(&self) -> u64 {
        self.written
    }

    pub fn write(&mut self, data: &[u8], out: &mut dyn Write) -> io::Result<()> {
        out.write_all(data)?;
        self.written += data.len() as u64;
        Ok(())
    }

    pub fn write_rebuilt(&mut self, data: &[u8], out: &mut dyn Write) -> io::Result<()> {
        self.rebuilt.add(self.written..self.written + data.len() as u64);
        self.write(data, out)
    }

    /// Writes bytes that no CRC vouches for.
    pub fn write_damaged(&mut self, data: &[u8], out: &mut dyn Write) -> io::Result<()> {
        self.damaged.add(self.written..self.written + data.len() as u64);
        // An empty guess adds no damaged bytes, but its length may be wrong, so it is counted as damage here.
        self.stray += u64::from(data.is_empty());
        self.write(data, out)
    }

    /// Writes `len` bytes in place of lost ones: up to `each` of every guess that came before `arrival`, then zeros.
    pub fn fill(&mut self, mut len: u64, each: usize, arrival: u64, out: &mut dyn Write) -> io::Result<()> {
        while len > 0
            && let Some(guess) = self.take_guess(arrival)
        {
            let used = len.min(guess.data.len().min(each) as u64);
            self.write_damaged(&guess.data[..used as usize], out)?;
            len -= used;
        }
        if len > self.zero_allowance {
            self.fault(Finding::HoleLeftOut { at: self.written, len });
        } else if len > 0 {
            self.zero_allowance -= len;
            io::copy(&mut io::repeat(0).take(len), out)?;
            self.damaged.add(self.written..self.written + len);
            self.written += len;
        }
        Ok(())
    }

    /// Writes the guesses before `arrival` where no offset says how much they stand for. Returns whether there were any.
    pub fn write_guesses(&mut self, arrival: u64, out: &mut dyn Write) -> io::Result<bool> {
        let mut any = false;
        while let Some(Guess { data, claimed_len, .. }) = self.take_guess(arrival) {
            self.write_damaged(&data[..claimed_len.unwrap_or(data.len())], out)?;
            any = true;
        }
        Ok(any)
    }

    /// Ends a file whose last block has not come before `arrival`.
    pub fn cut(&mut self, arrival: u64, out: &mut dyn Write) -> io::Result<()> {
        let is_guessed = self.write_guesses(arrival, out)?;
        let at = self.written;
        self.is_any_file_cut = true;
        self.fault(if is_guessed { Finding::LengthGuessed { at } } else { Finding::CutShort { at } });
        Ok(())
    }

    pub fn fault(&mut self, fault: Finding) {
        if self.faults.len() < MOST_FAULTS {
            self.faults.push(fault);
        }
    }

    /// Writes the guesses that are left once every file has been ended, and tells all that was found.
    pub fn finish(&mut self, out: &mut dyn Write) -> io::Result<Findings> {
        if self.files == 0 && !self.is_any_file_cut && self.recovery.is_none() {
            self.cut(u64::MAX, out)?;
        } else if self.write_guesses(u64::MAX, out)? {
            self.fault(Finding::FailedAfterEnd);
        }
        let RecoveryUse { rebuilt_blocks, lost_recovery_blocks, .. } = self.recovery.unwrap_or_default();
        let mut list = Vec::new();
        if self.damaged.total() > 0 {
            list.push(Finding::DamagedBytes(self.damaged.clone()));
        }
        list.append(&mut self.faults);
        for (count, finding) in [
            (self.repeated, Finding::RepeatedBlocks(self.repeated)),
            (self.stray, Finding::StrayBlocks(self.stray)),
            (self.misordered, Finding::MisorderedBlocks(self.misordered)),
            (rebuilt_blocks, Finding::Rebuilt { blocks: rebuilt_blocks, bytes: self.rebuilt.clone() }),
            (lost_recovery_blocks, Finding::RecoveryBlocksLost(lost_recovery_blocks)),
            (self.needless, Finding::NeedlessBlocks(self.needless)),
        ] {
            if count > 0 {
                list.push(finding);
            }
        }
        let mut counts = vec![("files", self.files), ("damaged_bytes", self.damaged.total())];
        counts.extend(self.recovery.iter().flat_map(RecoveryUse::counts));
        Ok(Findings { list, counts })
    }
}
