//! The Es/N0 of a run of symbols, from a few of its frames.

use super::worker::Frames;
use crate::framing::{Cut, Measured, Presence, Room, Window};
use crate::modem::{Modcod, Symbol};

/// Measuring a frame can take as long as decoding ten. So after the first few, only one in this many is measured.
const WIDEST_SPACING: u64 = 256;
/// The symbols that are kept to show a constellation.
const SHOWN_SYMBOLS: usize = 2048;

/// Some symbols of one frame, in phase and at the scale of its constellation.
#[derive(Clone)]
pub struct Scatter {
    pub modcod: Option<&'static Modcod>,
    pub symbols: Vec<Symbol>,
}

#[derive(Default)]
pub struct Gauge {
    /// The frames that have been seen, and how many had been at the last measurement.
    frames: u64,
    measured_at: u64,
    /// For the frames that failed, and then for the recovered ones: their number, and the sum of their Es/N0 in dB.
    /// Each measurement stands for all the frames since the one before.
    sums: [(f64, f64); 2],
    first_frequency: Option<f64>,
    /// The symbols of the first frame that was measured and recovered, or else of the last that was measured.
    pub scatter: Option<Scatter>,
}

impl Gauge {
    /// Takes the input's next pieces.
    pub fn take(&mut self, frames: &Frames, input: Window<'_>) {
        let Cut { framing, layout, start, values, presence, .. } = &frames.cut;
        let description = framing.describe();
        // Bare symbols come in runs whose lengths depend on the jobs, so only their first frame is measured.
        let is_one_frame = *presence == Presence::Marked || self.frames == 0 && *presence == Presence::Implied;
        if frames.cut.frames == 0 || !description.order.is_symbols() || !is_one_frame {
            return;
        }
        self.frames += 1;
        let is_due = self.frames.is_power_of_two() || self.frames.is_multiple_of(WIDEST_SPACING);
        if !is_due || !input.holds(frames.cut.extent()) {
            return;
        }
        let (mut room, mut symbols) = (Room::default(), Vec::new());
        let Some(measured) = framing.measure(input.read(*layout, *start, *values, &mut room), &mut symbols) else {
            return;
        };
        if self.sums[1].0 == 0.0 {
            let shown = symbols.iter().step_by(symbols.len().div_ceil(SHOWN_SYMBOLS).max(1));
            self.scatter = Some(Scatter { modcod: description.modcod, symbols: shown.copied().collect() });
            self.first_frequency = measured.frequency;
        }
        let weight = (self.frames - self.measured_at) as f64;
        let (count, sum_db) = &mut self.sums[usize::from(!frames.batch.has_failed(frames.first))];
        (*count, *sum_db, self.measured_at) = (*count + weight, *sum_db + weight * measured.esn0_db, self.frames);
    }

    /// The mean Es/N0 of the frames that were recovered, or else of those that failed, and the frequency offset of the
    /// frame in `scatter`.
    pub fn measured(&self) -> Option<Measured> {
        let (count, sum_db) = self.sums.into_iter().rfind(|sum| sum.0 > 0.0)?;
        Some(Measured { esn0_db: sum_db / count, frequency: self.first_frequency })
    }
}
