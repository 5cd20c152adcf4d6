//! A run of frames that has been found, and what shows it.

use std::sync::Arc;

use super::worker::Job;
use crate::codec::Code;
use crate::format::Order;
use crate::framing::{Cut, Need, Presence, Tally, Window};
use crate::payload::file::Heading;

/// Why a property of the input is taken to be what it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Evidence {
    /// The checks or a CRC hold under it, and under no rival.
    Proved,
    Named,
    #[default]
    Default,
}

impl Evidence {
    pub fn of(is_named: bool, is_proved: bool) -> Self {
        match (is_named, is_proved) {
            (true, _) => Self::Named,
            (_, true) => Self::Proved,
            _ => Self::Default,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Proofs {
    pub format: Evidence,
    pub positive: Evidence,
    pub skip: Evidence,
    pub code: Evidence,
}

/// What shows that frames are there, from weakest to strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    /// Nothing: the code was named, and everything else is the default.
    Assumed,
    /// Checks or markers, beyond chance, though nothing decodes.
    Traced,
    Decoded,
    /// The CRC of a file's block.
    Sealed,
}

/// A run of frames that has been found.
#[derive(Clone)]
pub struct Run {
    /// Its first unit: the pieces that are judged together. That is one, unless a file's block takes several.
    pub first: Cut,
    /// Whether a positive value means 1.
    pub inverted: bool,
    /// Whether a unit is good only if its CRCs hold. An outer code makes that needless.
    pub checks_seals: bool,
    pub grade: Grade,
    /// Whether any frame of its trial was recovered, even if that proves nothing.
    pub decodes_at_all: bool,
    /// Whether more of the input could add nothing to the proof.
    pub is_final: bool,
    /// Whether the frames of its trial are some evidence for it, even if short of proof.
    pub is_suggested: bool,
    /// Whether the bytes look like values of its type.
    pub is_likely: bool,
    pub proofs: Proofs,
    /// The checks that suggested it.
    pub tally: Tally,
    /// The heading of a block that it holds: the one that proved it, or the latest once it has been lost.
    pub heading: Option<Heading>,
}

impl Run {
    /// Its unit at `start`.
    pub fn unit_at(&self, input: Window<'_>, start: i64) -> Result<Cut, Need> {
        Ok(Cut { pieces: self.first.pieces, ..self.first.framing.clone().cut(input, self.first.layout, start)? })
    }

    /// The bits of the input in a unit.
    pub fn unit(&self) -> i64 {
        self.first.end() - self.first.start
    }

    pub fn job(&self, cuts: Vec<Cut>) -> Job {
        Job { cuts, inverted: self.inverted, checks_seals: self.checks_seals, most_frames: usize::MAX }
    }

    pub fn code(&self) -> &dyn Code {
        &*self.first.code.codec
    }

    /// Whether a frame decoded, beyond chance.
    pub fn decodes(&self) -> bool {
        self.grade >= Grade::Decoded && self.decodes_at_all
    }

    /// Whether nothing tells one of its failed frames from noise: it has no markers, no CRC is checked, and one frame's
    /// parity checks say too little.
    pub fn is_blind(&self) -> bool {
        !self.first.code.shows_one_frame() && !self.checks_seals && !self.has_markers()
    }

    pub fn has_markers(&self) -> bool {
        self.first.presence != Presence::Implied
    }

    /// Whether the two have the same framing and values of the same size, and the same code unless headers name it.
    pub fn is_akin_to(&self, other: &Self) -> bool {
        let kind = |run: &Self| {
            let description = run.first.framing.describe();
            (description.order, description.spread, run.first.layout.element.bits())
        };
        kind(self) == kind(other)
            && (kind(self).0 == Order::Plframes || Arc::ptr_eq(&self.first.code, &other.first.code))
    }
}
