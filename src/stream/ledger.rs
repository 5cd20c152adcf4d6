//! Whether files with recovery frames account for all the damage in an input.
//!
//! Between two blocks of such a file, its CRCs are the only judge: if they prove every byte, whatever happened to the
//! input there cost nothing. Beyond its first and last good blocks they prove nothing, since no file names the next, and
//! another may have lain there. So what lies beside a file must be no more than the frames that it lacks at that end,
//! and what lies between two files must be no less either.

use std::collections::VecDeque;
use std::ops::Range;

use crate::payload::file::{Extent, Mark};
use crate::sync::Edge;

/// A stretch beside a file may exceed what the file lacks there by this share of a block. That is too little to hide
/// another file: the smallest, a short DVB frame beside normal ones, takes twice as much.
const SLACK: f64 = 1.0 / 8.0;
/// Lengths that differ by less than this many values differ only by rounding.
const ROUNDING: f64 = 0.5;
/// The most entries that may wait for the payload's next `Mark`, which bounds the memory. With more, the ledger excuses
/// nothing.
const MOST_ENTRIES: usize = 1 << 16;

/// Damage that is not a failed frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// So many values are in no frame.
    Extra(f64),
    /// Values are missing from the frame before.
    CutBefore,
    /// Values are missing from the frame after.
    CutAfter,
    /// Frames that are known to be something else.
    Alien,
}

enum Entry {
    /// Frames of so many values each.
    Frames(Range<u64>, f64),
    /// It comes before the frame with this number.
    Flaw(u64, Flaw),
}

/// What lies between two blocks.
#[derive(Clone, Copy, Default)]
struct Stretch {
    values: f64,
    /// The values in its longest frame.
    longest: f64,
    has_frames: bool,
    /// Whether it has any flaw but a cut in the frame after.
    has_flaws: bool,
    /// Whether values are missing from the stretch, or from a block beside it.
    is_cut: bool,
    /// Whether values are missing from the block after it.
    cuts_the_next: bool,
    is_alien: bool,
}

/// The end of a file that borders on a stretch.
#[derive(Clone, Copy, Default)]
struct Border {
    /// The values that the file lacks at this end, and by how many the stretch may exceed them.
    lacks: f64,
    slack: f64,
    is_protected: bool,
    is_cut: bool,
}

/// A file with recovery frames that has not ended.
struct Open {
    first_frame: u64,
    before: Stretch,
    /// The values from its first block to its latest, and in its longest frame.
    values: f64,
    longest: f64,
    is_latest_cut: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Balance {
    /// Whether every failed frame and every flaw lies where a file with recovery frames accounts for it.
    pub is_covered: bool,
    /// The first frame beside which another file may be lost, though the files that are there do not show it.
    pub doubt: Option<u64>,
    /// The edges at which the input holds less than its first or last file lacks.
    pub cut_edges: Vec<Edge>,
}

#[derive(Default)]
pub struct Ledger {
    entries: VecDeque<Entry>,
    open: Option<Open>,
    /// The end of the previous file, if there was one, and the number of the frame after the latest block.
    border: Option<Border>,
    frame: u64,
    any_protected: bool,
    any_unexcused: bool,
    has_overflowed: bool,
    /// The first frame of a file that was rebuilt from recovery frames alone, with the rest cut off the input. Beside
    /// another file it is as likely to be a stray frame.
    orphan: Option<u64>,
    files: u64,
    balance: Balance,
}

impl Ledger {
    /// Takes the input's next frames, which have `values_each`.
    pub fn frames(&mut self, frames: Range<u64>, values_each: f64) {
        match self.entries.back_mut() {
            Some(Entry::Frames(run, each)) if run.end == frames.start && *each == values_each => run.end = frames.end,
            _ => self.push(Entry::Frames(frames, values_each)),
        }
    }

    /// Takes damage that comes before `frame`.
    pub fn flaw(&mut self, frame: u64, flaw: Flaw) {
        self.push(Entry::Flaw(frame, flaw));
    }

    fn push(&mut self, entry: Entry) {
        self.has_overflowed |= self.entries.len() == MOST_ENTRIES;
        if !self.has_overflowed {
            self.entries.push_back(entry);
        }
    }

    /// Removes the frames numbered below `end` and the flaws that precede frames below `flaws_end`, and sums them up.
    fn take(&mut self, end: u64, flaws_end: u64) -> Stretch {
        let mut stretch = Stretch::default();
        while let Some(entry) = self.entries.front_mut() {
            match entry {
                Entry::Frames(run, each) if run.start < end => {
                    let taken = run.end.min(end) - run.start;
                    (stretch.values, stretch.longest) =
                        (stretch.values + taken as f64 * *each, stretch.longest.max(*each));
                    (stretch.has_frames, run.start) = (true, run.start + taken);
                    if !run.is_empty() {
                        break;
                    }
                }
                &mut Entry::Flaw(frame, flaw) if frame < flaws_end => {
                    stretch.has_flaws |= flaw != Flaw::CutAfter;
                    stretch.is_cut |= matches!(flaw, Flaw::CutBefore | Flaw::CutAfter);
                    stretch.cuts_the_next |= flaw == Flaw::CutAfter && frame + 1 == flaws_end;
                    stretch.is_alien |= flaw == Flaw::Alien;
                    stretch.values += if let Flaw::Extra(values) = flaw { values } else { 0.0 };
                }
                _ => break,
            }
            self.entries.pop_front();
        }
        stretch
    }

    /// What lies before a block, and the block itself.
    fn take_block(&mut self, frames: &Range<u64>) -> (Stretch, Stretch) {
        self.frame = frames.end;
        (self.take(frames.start, frames.start + 1), self.take(frames.end, frames.end))
    }

    pub fn mark(&mut self, mark: Mark) {
        match mark {
            Mark::Plain(frames) => {
                let (before, block) = self.take_block(&frames);
                self.any_unexcused |= before.cuts_the_next || block.has_flaws || block.is_cut;
                self.judge(before, Some(Border::default()), frames.start);
                self.border = Some(Border::default());
            }
            Mark::Protected(frames) => {
                let (before, block) = self.take_block(&frames);
                let first = Open { first_frame: frames.start, before, values: 0.0, longest: 0.0, is_latest_cut: false };
                let within = if self.open.is_some() { before.values } else { 0.0 };
                let open = self.open.get_or_insert(first);
                (open.values, open.longest) = (open.values + within + block.values, open.longest.max(block.longest));
                // A large frame has a mark for each of its blocks.
                if block.has_frames {
                    open.is_latest_cut = before.cuts_the_next || block.is_cut;
                }
                self.any_unexcused |= before.is_alien;
            }
            Mark::End(extent) => self.end_file(extent),
        }
    }

    fn end_file(&mut self, extent: Option<Extent>) {
        let (Some(open), Some(extent)) = (self.open.take(), extent) else {
            (self.any_unexcused, self.border) = (true, Some(Border::default()));
            return;
        };
        let values = |frames: u64| frames as f64 * open.longest;
        let border = |lacks: u64, is_cut| Border {
            lacks: values(lacks),
            slack: if lacks > 0 { SLACK * values(extent.block_frames) } else { 0.0 },
            is_protected: true,
            is_cut,
        };
        if !extent.has_data && open.before.values < values(extent.before) - ROUNDING {
            self.orphan = Some(open.first_frame);
        }
        self.judge(open.before, Some(border(extent.before, false)), open.first_frame);
        // The same file may have come twice, and been taken for one.
        if values(extent.before + extent.after) + open.values > 2.0 * values(extent.frames) - ROUNDING {
            self.doubt(open.first_frame);
        }
        (self.border, self.any_protected) = (Some(border(extent.after, open.is_latest_cut)), true);
    }

    fn doubt(&mut self, frame: u64) {
        self.balance.doubt.get_or_insert(frame);
    }

    /// Judges the stretch between the file before and the `next`, which starts at `frame` unless the input ends.
    fn judge(&mut self, stretch: Stretch, next: Option<Border>, frame: u64) {
        self.files += u64::from(next.is_some());
        let edge = if next.is_none() { Some(Edge::End) } else { self.border.is_none().then_some(Edge::Start) };
        let [before, after] = [self.border, next].map(Option::unwrap_or_default);
        let lacks = before.lacks + after.lacks;
        let is_long = stretch.values > lacks + before.slack.max(after.slack) + ROUNDING;
        let is_short = stretch.values < lacks - ROUNDING || stretch.is_cut || before.is_cut;
        let is_unexplained = is_long || stretch.is_alien || lacks == 0.0 && (stretch.has_frames || stretch.has_flaws);
        if !before.is_protected && !after.is_protected {
            self.any_unexcused |= is_unexplained || is_short;
        } else if is_unexplained || is_short && edge.is_none() {
            self.doubt(frame);
        } else if is_short {
            self.balance.cut_edges.extend(edge);
        }
    }

    /// The balance, once every mark has been given.
    pub fn close(mut self) -> Balance {
        let rest = self.take(u64::MAX, u64::MAX);
        self.judge(rest, None, self.frame);
        if let Some(frame) = self.orphan.filter(|_| self.files > 1) {
            self.doubt(frame);
        }
        if self.has_overflowed && self.any_protected {
            self.doubt(self.frame);
        }
        let is_covered = self.any_protected && !self.any_unexcused && self.balance.doubt.is_none();
        Balance { is_covered, ..self.balance }
    }
}
