//! What one PLFRAME tells the next about the carrier's frequency.

use super::anchors::Anchors;
use super::carrier;
use super::found::Hint;
use super::{Found, Pls, Scrambler};
use crate::bits::Backend;
use crate::modem::Symbol;

/// The frequency hint is renewed after this many symbols, which keeps its cost to the one thread that cuts frames small.
const HINT_LIFE: u64 = 100_000;

#[derive(Clone, Copy, Default)]
pub struct Framer {
    hint: Option<Hint>,
    hint_expiry: u64,
}

impl Framer {
    /// The frame that starts at symbol `start`.
    pub fn found(&self, start: u64, pls: Pls, mirrored: bool) -> Found {
        Found { start, pls, mirrored, next: None, hint: self.hint }
    }

    pub fn wants_a_hint(&self, found: &Found) -> bool {
        found.start >= self.hint_expiry && found.pls.shows_gold_code()
    }

    /// Takes the frequency from the known symbols of a frame, for that frame and those to come, if a hint is wanted
    /// and they leave no doubt.
    pub fn renew_hint(&mut self, backend: Backend, found: &mut Found, symbols: &[Symbol], scrambler: &Scrambler) {
        if !self.wants_a_hint(found) {
            return;
        }
        let anchors = Anchors::of(symbols, found, scrambler);
        // The body of a dummy frame may be modulated (EN 302 307-2, clause 5.5.1), and is then no anchor.
        if anchors.are_all_there
            && let Some(hint) = carrier::sure_frequency(backend, &anchors)
        {
            (found.hint, self.hint, self.hint_expiry) = (Some(hint), Some(hint), found.start + HINT_LIFE);
        }
    }
}
