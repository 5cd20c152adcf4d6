//! Telling which file each block belongs to, since an input may be a concatenation of any.
//!
//! A block that plainly goes on with the file in hand is passed on at once. Any other waits for a few more, which show
//! whether it is the first after a loss, the start of another file, or an intruder.

use std::io::{self, Write};
use std::ops::Range;

use super::envelope::Blocks;
use super::heading::Heading;
use super::mark::Mark;
use super::order::{Assembler, PATIENCE};
use super::output::Output;
use super::recovery::{Label, Restorer, Role};
use crate::fault::Result;
use crate::payload::finding::{Findings, RecoveryUse};

/// A block whose CRC holds.
struct Sealed {
    heading: Heading,
    data: Vec<u8>,
    arrival: u64,
    frames: Range<u64>,
    layout: Blocks,
}

#[derive(Default)]
pub struct Members {
    output: Output,
    /// The file in hand is `protected`, if there is one, and otherwise whichever `plain` has.
    plain: Assembler,
    protected: Option<Box<Restorer>>,
    waiting: Vec<Sealed>,
    /// The arrival (its number among all the input's blocks) of the newest block that a file has taken.
    newest: u64,
    /// The newest block whose CRC held.
    latest: Option<Heading>,
    marks: Vec<Mark>,
}

impl Members {
    /// Takes the next block, which lies in `frames` as `layout` says. Returns whether it is sound.
    pub fn block(&mut self, block: &[u8], frames: Range<u64>, layout: Blocks, out: &mut dyn Write) -> Result<bool> {
        let arrival = self.output.arrive(block);
        let Some((heading, data)) = Heading::of(block)? else {
            self.output.keep_guess(block, arrival);
            return Ok(false);
        };
        self.latest = Some(heading);
        self.waiting.push(Sealed { heading, data: data.to_vec(), arrival, frames, layout });
        self.sort(false, out)?;
        Ok(true)
    }

    /// Lets `bytes` more zeros stand in for missing data, since the input had a gap of that size.
    pub fn allow_zeros(&mut self, bytes: u64) {
        self.output.allow_zeros(bytes);
    }

    pub fn any_sealed(&self) -> bool {
        self.latest.is_some()
    }

    /// Whether more data is due after the newest sound block.
    pub fn is_within_a_file(&self) -> bool {
        self.latest.is_some_and(|heading| heading.precedes_data())
    }

    /// Whether the newest sound block is of a file with recovery blocks.
    pub fn is_protected(&self) -> bool {
        matches!(self.latest, Some(Heading::Protected(_)))
    }

    /// The marks since the last call.
    pub fn take_marks(&mut self) -> Vec<Mark> {
        std::mem::take(&mut self.marks)
    }

    pub fn recovery_use(&self) -> Option<RecoveryUse> {
        self.output.recovery
    }

    pub fn finish(&mut self, out: &mut dyn Write) -> io::Result<Findings> {
        self.sort(true, out)?;
        self.end_file(u64::MAX, out)?;
        self.output.finish(out)
    }

    /// Gives files the waiting blocks that are plainly theirs, and decides about those that have waited long enough.
    fn sort(&mut self, ended: bool, out: &mut dyn Write) -> io::Result<()> {
        loop {
            while let Some(index) = (0..self.waiting.len()).find(|&index| self.goes_on(index)) {
                self.take(index, out)?;
            }
            while self.waiting.first().is_some_and(|block| block.arrival < self.newest) {
                self.drop_first();
            }
            let expects_more = self.protected.as_ref().map_or(self.plain.is_unfinished(), |file| file.expects_more());
            if self.waiting.is_empty() || expects_more && !ended && self.waiting.len() <= PATIENCE {
                return Ok(());
            }
            if let Some(index) = self.resumption() {
                self.take(index, out)?;
            } else if !ended && self.are_all_alien_recovery_blocks() {
                self.drop_first();
            } else {
                self.start_file(out)?;
            }
        }
    }

    fn follows_a_waiting_block(&self, index: usize) -> bool {
        index > 0 && self.waiting[index].heading.follows(&self.waiting[index - 1].heading)
    }

    /// Whether a waiting block plainly goes on with the file in hand.
    fn goes_on(&self, index: usize) -> bool {
        let Sealed { heading, arrival, .. } = &self.waiting[index];
        let may_be_of_the_next = self.follows_a_waiting_block(index);
        match (&self.protected, heading) {
            // The same file may come twice, and the blocks of the second then link to the first as well.
            (Some(file), Heading::Protected(label)) if file.links(label) => !may_be_of_the_next || file.fits(label),
            (Some(file), Heading::Protected(label)) => index == 0 && file.is_in_step(label, *arrival),
            (None, Heading::Plain(_)) if index == 0 => true,
            (None, Heading::Plain(_)) => {
                self.plain.is_unfinished() && !heading.is_first_of_a_file() && !may_be_of_the_next
            }
            _ => false,
        }
    }

    /// The waiting block with which the file in hand goes on after a loss, if it does.
    fn resumption(&self) -> Option<usize> {
        let file = self.protected.as_ref()?;
        let fitting = |block: &Sealed| match &block.heading {
            Heading::Protected(label) if file.fits(label) => Some(file.place(label)),
            _ => None,
        };
        (0..self.waiting.len()).find(|&index| {
            let Some(place) = fitting(&self.waiting[index]) else { return false };
            // A block that most of the later ones should have come before is early or foreign.
            let later = &self.waiting[index + 1..];
            let overtaken = later.iter().filter_map(fitting).filter(|&other| other < place).count();
            !self.follows_a_waiting_block(index) && 2 * overtaken <= later.len()
        })
    }

    /// Whether nothing but another file's recovery blocks stand between the file in hand and its own.
    fn are_all_alien_recovery_blocks(&self) -> bool {
        let is_recovery =
            |block: &Sealed| matches!(block.heading, Heading::Protected(Label { role: Role::Recovery { .. }, .. }));
        self.protected.as_ref().is_some_and(|file| !file.is_written()) && self.waiting.iter().all(is_recovery)
    }

    fn drop_first(&mut self) {
        // The first block of a file may be all that is left of a member of the concatenation.
        let is_harmless = !self.waiting.remove(0).heading.is_first_of_a_file() && self.protected.is_some();
        *(if is_harmless { &mut self.output.needless } else { &mut self.output.stray }) += 1;
    }

    /// Gives a waiting block to the file in hand.
    fn take(&mut self, index: usize, out: &mut dyn Write) -> io::Result<()> {
        let Sealed { heading, data, arrival, frames, layout } = self.waiting.remove(index);
        if arrival > self.newest {
            self.newest = arrival;
            self.marks.push(if matches!(heading, Heading::Plain(_)) {
                Mark::Plain(frames)
            } else {
                Mark::Protected(frames)
            });
        }
        let output = &mut self.output;
        match (heading, &mut self.protected) {
            (Heading::Plain(record), _) => self.plain.block(record, data, arrival, output, out),
            (Heading::Protected(label), Some(file)) => file.block(label, data, arrival, output, out),
            (Heading::Protected(label), none) => {
                let file = none.insert(Box::new(Restorer::new(&label, arrival, layout)));
                output.write_guesses(file.first_arrival(), out)?;
                file.block(label, data, arrival, output, out)
            }
        }
    }

    /// Ends the file in hand, and starts another with the first waiting block.
    fn start_file(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let Sealed { heading, arrival, layout, .. } = self.waiting[0];
        let first_arrival = match heading {
            Heading::Plain(_) => arrival,
            Heading::Protected(label) => Restorer::new(&label, arrival, layout).first_arrival(),
        };
        self.end_file(first_arrival, out)?;
        self.take(0, out)
    }

    /// Ends the file in hand, to which no block from `arrival` on belongs.
    fn end_file(&mut self, arrival: u64, out: &mut dyn Write) -> io::Result<()> {
        match self.protected.take() {
            Some(file) => self.marks.push(Mark::End(file.end(arrival, &mut self.output, out)?)),
            None => self.plain.end(arrival, &mut self.output, out)?,
        }
        Ok(())
    }
}
