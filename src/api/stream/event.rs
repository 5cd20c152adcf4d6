//! What a streaming decoder yields.

use crate::codec::{Outcome, Verdict};
use crate::stream::news::News;
use crate::sync::{self, Amount, Stretch};

/// The data, and what happened to the input that carried it.
///
/// Frames count from 0. Lengths count the input's own units: bits, LLRs, symbols or samples. Each kind of event comes in the
/// input's order, but a payload may hold a few frames back, so its data and verdicts can come after later events.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The next bytes of the output. How the output is cut into these depends on how the input was pushed.
    Data(Vec<u8>),
    /// A frame has been judged, by its code and by its payload's CRC.
    #[non_exhaustive]
    Frame {
        /// Its number.
        number: u64,
        /// Whether it was recovered.
        verdict: Verdict,
        /// The iterations that it took.
        iterations: u32,
        /// The errors that an algebraic decoder put right.
        corrections: u32,
    },
    /// Frames have been found, at the start or after a loss.
    #[non_exhaustive]
    Locked {
        /// The first of them.
        frame: u64,
        /// Whether a positive value stands for a 1 in them.
        positive_is_one: bool,
    },
    /// The frames change to another code.
    #[non_exhaustive]
    CodeChanged {
        /// The first frame of that code.
        frame: u64,
        /// Its name.
        code: String,
    },
    /// A frame was not where it was due.
    #[non_exhaustive]
    Gap {
        /// The frame that was due.
        frame: u64,
        /// The frames that are taken to be lost there. Each is then judged as failed.
        lost_frames: u64,
    },
    /// A frame lacks some of its values, which were taken as unknown.
    #[non_exhaustive]
    Incomplete {
        /// Its number.
        frame: u64,
        /// How many it lacks.
        missing: u64,
    },
    /// The last frames were read a few places off, and decoded to other codewords than those that were sent.
    #[non_exhaustive]
    OutOfStep {
        /// The frame after them.
        frame: u64,
    },
    /// A PLFRAME is of a kind that cannot be read.
    #[non_exhaustive]
    Unreadable {
        /// The frame after it.
        frame: u64,
    },
    /// A stretch at the start or the end of the input holds no whole frame.
    #[non_exhaustive]
    Skipped {
        /// The frame after it.
        frame: u64,
        /// Its length.
        len: u64,
        /// Whether it holds nothing but noise, as opposed to a part of a frame or a signal that was lost.
        is_noise: bool,
    },
}

impl Event {
    /// The event that `news` is to the library's users, if it is one.
    pub(super) fn of(news: News<'_>) -> Option<Self> {
        if let News::Frame { number, outcome: Outcome { verdict, iterations, corrections } } = news {
            return Some(Self::Frame { number, verdict, iterations, corrections });
        }
        let News::Event { event, next_frame: frame } = news else { return None };
        let count = |amount: &Amount| amount.items().abs().ceil() as u64;
        Some(match event {
            sync::Event::Locked(reading) => Self::Locked { frame, positive_is_one: reading.inverted },
            sync::Event::CodeChanged(codec) => Self::CodeChanged { frame, code: codec.name().into() },
            sync::Event::Gap { lost_frames, .. } => Self::Gap { frame, lost_frames: *lost_frames },
            sync::Event::Mended { missing, .. } => Self::Incomplete { frame, missing: count(missing) },
            sync::Event::OutOfStep { .. } => Self::OutOfStep { frame },
            sync::Event::Unreadable { .. } => Self::Unreadable { frame },
            sync::Event::Skipped { len, holds, .. } => {
                Self::Skipped { frame, len: count(len), is_noise: *holds == Stretch::Noise }
            }
        })
    }
}
