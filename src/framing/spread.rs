//! Groups of frames that are spread over each other, with no header to give their size.
//!
//! In groups of N frames, every Nth byte from any start is a stream of shuffled frames. So a few checks, tried at
//! every byte of that stream at once, find a frame wherever the groups begin.

use std::sync::{Arc, OnceLock};

use super::interface::{Cut, Description, Framing, Proposal, Reach, Workspace};
use super::offsets::{ShiftedSigns, highest};
use super::probe::{Probe, SURE_AT_ONE_OFFSET, SURE_IN_A_SEARCH, Tally};
use super::view::{Scope, View};
use super::window::{Need, Window};
use crate::bits::Values;
use crate::format::spread::{Spreading, least_erased, transposed};
use crate::format::{Element, Layout};

/// The checks tried at each byte, and by how many those that hold must outnumber those that fail. An undamaged frame
/// passes them all, and chance reaches that excess once in 400,000 bytes.
const SEARCH_CHECKS: usize = 64;
const LEAST_EXCESS: f64 = 36.0;
const CANDIDATES: usize = 4;

/// What the codes of one length share. It is made when it is first needed.
#[derive(Default)]
pub struct Shuffle {
    spreading: OnceLock<Spreading>,
    /// Where each bit of a codeword is stored.
    stored_at: OnceLock<Vec<u32>>,
}

pub struct Spread {
    pub code: Arc<Probe>,
    pub shuffle: Arc<Shuffle>,
    /// The frames in a group.
    pub frames: usize,
}

impl Spread {
    fn one_frame(&self) -> &Spreading {
        self.shuffle.spreading.get_or_init(|| Spreading::new(1, self.code.codec.sent_bits()))
    }

    fn frame_bytes(&self) -> usize {
        self.code.codec.sent_bits().div_ceil(8)
    }

    fn group_bits(&self) -> usize {
        8 * self.frames * self.frame_bytes()
    }

    /// `len` bytes of `view`, one for each row of a group from byte `first` on. Those that are missing or wiped
    /// are random.
    fn column(&self, view: &View<'_>, first: usize, len: usize) -> Vec<u8> {
        let (run_bits, end) = (8 * least_erased(self.frames) as i64, view.position(view.len));
        let byte = |row: usize| {
            let position = view.position(8 * (first + row * self.frames));
            let filling = ((row as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_pow(3) >> 56) as u8;
            match view.input.bytes(position..end.min(position + run_bits)) {
                run @ [0 | 0xff, rest @ ..] if rest == &run[..rest.len()] && 8 * run.len() as i64 == run_bits => {
                    filling
                }
                run => run.first().copied().filter(|_| position >= view.input.start()).unwrap_or(filling),
            }
        };
        (0..len).map(byte).collect()
    }

    /// The frame whose first byte is byte `first` of `view`.
    fn word(&self, view: &View<'_>, first: usize) -> Vec<u8> {
        self.one_frame().gather(&self.column(view, first, self.frame_bytes()), 1)
    }

    fn examine(&self, word: &Vec<u8>) -> (Tally, f64) {
        self.code.examine(std::slice::from_ref(word))
    }

    /// The first byte of group number `group` in `view` and its first frame's tally, if the group is there. One that
    /// starts a few bytes off has good frames at only one of its ends, so both are examined.
    fn where_due(&self, view: &View<'_>, group: usize) -> Option<(usize, Tally)> {
        let start = group * self.group_bits() / 8;
        let words = view.shared(|| [start, start + self.frames - 1].map(|first| self.word(view, first)));
        let (tally, deviations) = self.examine(&words[0]);
        (deviations >= SURE_AT_ONE_OFFSET && self.examine(&words[1]).1 >= SURE_AT_ONE_OFFSET).then_some((start, tally))
    }

    fn search(&self, view: &View<'_>) -> Option<(usize, Tally)> {
        let rows = view.len / 8 / self.frames;
        let starts = (rows + 1).checked_sub(self.frame_bytes())?;
        let plane_bytes = rows.div_ceil(8);
        // The last byte of each row, so that a frame there is of a group that starts in the view. The eight bits of a
        // byte go to eight planes, in which a step of one row is a step of one bit.
        let planes = view.shared(|| {
            let column =
                self.code.signs(Values::Bits { packed: &self.column(view, self.frames - 1, rows), len: 8 * rows });
            let mut planes = vec![0; 8 * plane_bytes];
            for (index, rows) in column.chunks(8).enumerate() {
                let bits = transposed(std::array::from_fn(|row| rows.get(row).copied().unwrap_or(0)));
                (0..8).for_each(|bit| planes[bit * plane_bytes + index] = bits[bit]);
            }
            ShiftedSigns::new(&planes, 8 * planes.len())
        });
        let stored_at = self.shuffle.stored_at.get_or_init(|| {
            let mut stored_at = vec![0; self.one_frame().places.len()];
            (0..).zip(self.one_frame().places.iter()).for_each(|(index, &place)| stored_at[place as usize] = index);
            stored_at
        });
        let in_planes =
            |bit: &u32| stored_at[*bit as usize] % 8 * 8 * plane_bytes as u32 + stored_at[*bit as usize] / 8;
        let checks = (0..SEARCH_CHECKS).map(|index| self.code.codec.check(index).iter().map(in_planes).collect());
        let checks: Vec<Vec<u32>> = checks.collect();
        let excess = planes.excess(self.code.backend, &Vec::from_iter(checks.iter().map(Vec::as_slice)), starts);

        let is_frame = |first: usize| self.examine(&self.word(view, first)).1 >= SURE_IN_A_SEARCH;
        let mut likely = highest(excess.into_iter(), LEAST_EXCESS, CANDIDATES).into_iter();
        let row = likely.find(|row| is_frame((row + 1) * self.frames - 1))?;
        let bytes = Vec::from_iter(row * self.frames..(row + 1) * self.frames);
        let start = bytes[0] + bytes.partition_point(|&first| !is_frame(first));
        Some((start, self.examine(&self.word(view, start)).0))
    }
}

impl Framing for Spread {
    fn reach(&self, element: Element) -> Option<Reach> {
        (element == Element::Bits).then_some(Reach::every(self.group_bits()))
    }

    fn propose(self: Arc<Self>, view: &View<'_>) -> Result<Vec<Proposal>, Need> {
        let found = match &view.scope {
            Scope::Due { tried } => self.where_due(view, tried.end - 1),
            Scope::Anywhere => self.search(view),
        };
        let propose = |(byte, tally)| Proposal {
            framing: self,
            start: view.position(8 * byte),
            pieces: 1,
            tally,
            is_evident: true,
        };
        Ok(found.map(propose).into_iter().collect())
    }

    fn cut(self: Arc<Self>, _: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need> {
        Ok(Cut {
            frames: self.frames,
            ..Cut::implied(self.clone(), self.code.clone(), layout, start, self.group_bits())
        })
    }

    fn read(&self, piece: Values<'_>, frames: usize, workspace: &mut Workspace, take: &mut dyn FnMut(Values<'_>)) {
        let spreading = Spreading { frames: self.frames, ..self.one_frame().clone() };
        spreading.read(piece, frames, self.code.codec.sent_bits(), &mut workspace.steps, take);
    }

    fn describe(&self) -> Description {
        Description { spread: Some(self.frames), ..Description::default() }
    }
}
