//! Signalling the roll-off in BB headers (EN 302 307-2, clause 5.1.6).

use super::header::BbHeader;

/// The roll-offs that the RO field stands for by itself, and when it alternates with `ALTERNATION`.
const RANGES: [[f64; 3]; 2] = [[0.35, 0.25, 0.2], [0.15, 0.1, 0.05]];
const ALTERNATION: u8 = 0b11;

/// A roll-off that headers can signal. The default is 0.35.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rolloff {
    is_low: bool,
    field: u8,
}

impl Rolloff {
    pub fn new(factor: f64) -> Option<Self> {
        let mut all = [false, true].into_iter().flat_map(|is_low| (0..3).map(move |field| Self { is_low, field }));
        all.find(|rolloff| rolloff.factor() == factor)
    }

    pub fn factor(self) -> f64 {
        RANGES[usize::from(self.is_low)][usize::from(self.field)]
    }

    /// Sets the RO field of an unscrambled frame, which comes after `earlier` frames of the same stream and MODCOD.
    /// Each such series must alternate by itself, since a receiver may hear no other.
    pub fn signal(self, earlier: u64, frame: &mut [u8]) {
        // `ALTERNATION` goes first, so that the first frame is not taken for one of the high range.
        let roll_off = if self.is_low && earlier.is_multiple_of(2) { ALTERNATION } else { self.field };
        if let Some(header) = BbHeader::parse(frame) {
            BbHeader { roll_off, ..header }.write(frame);
        }
    }
}
