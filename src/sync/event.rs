//! What the tracker has to tell, beside the frames themselves.

use super::diagnosis::Identified;
use super::run::{Proofs, Run};
use crate::codec::Codec;
use crate::format::Element;
use crate::framing::{Cut, Description};

/// The unit in which positions and lengths are reported to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Value,
    /// A symbol, like a sample, is a pair of values: I and Q.
    Symbol,
    Sample,
}

impl Item {
    pub fn of(are_symbols: bool) -> Self {
        if are_symbols { Self::Symbol } else { Self::Value }
    }

    pub fn is_pair(self) -> bool {
        self != Self::Value
    }
}

/// A length of the input, with the units that its user thinks in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Amount {
    pub bits: i64,
    pub element: Element,
    pub item: Item,
}

impl Amount {
    /// A length of `bits`, to be counted in the values or symbols of `run`.
    pub fn beside(run: &Run, bits: i64) -> Self {
        Self::in_cut(&run.first, bits)
    }

    pub fn in_cut(cut: &Cut, bits: i64) -> Self {
        let element = cut.layout.element;
        Self {
            bits,
            element,
            item: Item::of(cut.framing.reach(element).is_some_and(|reach| reach.values_per_item == 2)),
        }
    }

    /// In values, symbols or samples.
    pub fn items(self) -> f64 {
        self.bits as f64 / (self.element.bits() << u8::from(self.item.is_pair())) as f64
    }
}

/// How a run of frames is read, and why.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// Where its first frame starts.
    pub start: Amount,
    /// Whether a positive value means 1.
    pub inverted: bool,
    pub description: Description,
    pub proofs: Proofs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Start,
    End,
}

/// What a stretch at an edge of the input holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stretch {
    Noise,
    /// A part of one frame, and perhaps noise.
    CutFrame,
    /// More of a signal than that: its checks hold above chance, or it has the level of the frames beside it.
    Signal,
    /// What is left over after frames of a length that the user named. It may be the rest of a longer frame.
    Remainder,
}

#[derive(Clone)]
pub enum Event {
    /// The frames that follow are read in this way.
    Locked(Reading),
    CodeChanged(Codec),
    /// The next frame starts `distance` after where it was due, which is before if that is negative.
    Gap {
        due: Amount,
        distance: Amount,
        lost_frames: u64,
        codec: Codec,
    },
    /// The next unit, of length `unit`, lacks `missing` of its values, which were taken as unknown. It was cut by
    /// `edge` of the input, or by a slip if that is `None`.
    Mended {
        edge: Option<Edge>,
        at: Amount,
        missing: Amount,
        unit: Amount,
    },
    /// The last frames decoded, but fit better `distance` away. Quasi-cyclic words do decode a few places off.
    OutOfStep {
        distance: Amount,
    },
    /// A piece's marker has this value, which stands for a kind of piece that cannot be read.
    Unreadable {
        at: Amount,
        marker: u8,
    },
    /// A stretch of `len` at an edge of the input holds no frames, and `signal` of it is more than noise. `unit` is the
    /// length of a unit of the run beside it. `other` is frames in it that the user's options rule out.
    Skipped {
        edge: Edge,
        holds: Stretch,
        len: Amount,
        signal: Amount,
        unit: Amount,
        other: Option<Identified>,
    },
}
