//! What a run of `decode` found.

use crate::codec::Outcome;
use crate::format::Format;
use crate::payload::ranges::Ranges;
use crate::payload::{Findings, Payload};

#[derive(Debug, Default)]
pub struct Report {
    pub format: Option<Format>,
    /// Whether a positive value meant 1.
    pub inverted: bool,
    /// Values before the first frame.
    pub skip: u64,
    /// The codes met, in order of their first frames, and each one's frames.
    pub codes: Vec<(String, u64)>,
    pub payload: Option<Payload>,
    pub frames: u64,
    pub failed: Ranges,
    pub iterations: u64,
    pub corrections: u64,
    pub bytes_out: u64,
    /// Each frame's outcome, if that was asked for.
    pub outcomes: Option<Vec<Outcome>>,
    pub findings: Findings,
}

impl Report {
    pub fn iterations_mean(&self) -> f64 {
        self.iterations as f64 / self.frames.max(1) as f64
    }

    /// Whether any data is damaged or missing.
    pub fn is_damaged(&self) -> bool {
        self.failed.total() > 0 || !self.findings.damage.is_empty()
    }

    /// Adds a sentence on the input, as damage or as a note. Past a screenful they are no longer news.
    pub fn tell(&mut self, is_damage: bool, sentence: String) {
        const MOST: usize = 40;
        let list = if is_damage { &mut self.findings.damage } else { &mut self.findings.notes };
        match list.len() {
            ..MOST => list.push(sentence),
            MOST => list.push("(more such messages are left out)".into()),
            _ => {}
        }
    }
}
