//! What the tracker has to tell, beside the frames themselves.

use super::diagnosis::Identified;
use super::run::{Proofs, Run};
use crate::codec::Codec;
use crate::format::Element;
use crate::framing::Description;

/// A length of the input, with the units that its user thinks in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Amount {
    pub bits: i64,
    pub element: Element,
    pub are_symbols: bool,
}

impl Amount {
    /// `bits` of the input that `run` lies in.
    pub fn beside(run: &Run, bits: i64) -> Self {
        let (element, framing) = (run.first.layout.element, &run.first.framing);
        Self { bits, element, are_symbols: framing.reach(element).is_some_and(|reach| reach.values_per_item == 2) }
    }

    /// In values, or in symbols.
    pub fn items(self) -> f64 {
        self.bits as f64 / (self.element.bits() << u8::from(self.are_symbols)) as f64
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
    /// What is over after frames of a length that the user named. It may be the rest of a longer frame.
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
    /// The next `unit` lacks some of its values, which were taken as unknown. It was cut by an edge of the input, or
    /// else by a slip.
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
    /// A stretch at an edge of the input holds no frames. `signal` of it is more than noise.
    Skipped {
        edge: Edge,
        holds: Stretch,
        len: Amount,
        signal: Amount,
        unit: Amount,
        other: Option<Identified>,
    },
}
