//! What each frame of a modulated input shows of its carrier.

use super::receive::Timeline;
use crate::framing::Measured;
use crate::modem::Modcod;
use crate::payload::BbHeader;
use crate::payload::header::HEADER_BYTES;
use crate::payload::scrambler::scramble;
use crate::sync::{Amount, Frames};

#[derive(Clone, Copy, Debug, Default)]
pub struct FrameSignal {
    /// The sample at which it starts, or the symbol if the input is symbols.
    pub sample: f64,
    pub modcod: Option<&'static Modcod>,
    pub isi: Option<u8>,
    pub esn0_db: Option<f64>,
    /// In cycles per sample, or per symbol if the input is symbols.
    pub offset: Option<f64>,
}

impl FrameSignal {
    /// That of a frame which was lost, and was due at this `symbol`.
    pub fn lost(symbol: f64, timeline: Option<&Timeline>) -> Self {
        Self { sample: timeline.map_or(symbol.round(), |timeline| timeline.sample_at(symbol)), ..Self::default() }
    }

    /// That of the one PLFRAME in `frames`.
    pub fn of(frames: &Frames, timeline: Option<&Timeline>) -> Self {
        let Frames { cut, batch, first } = frames;
        let symbol = Amount::in_cut(cut, cut.start).items();
        let measured: Option<Measured> = batch.levels.get(*first).copied().flatten().or(cut.framing.tracked());
        let mut header = batch.info(*first)[..HEADER_BYTES].to_vec();
        scramble(&mut header, 8 * HEADER_BYTES);
        let in_the_input = |frequency| timeline.map_or(frequency, |timeline| timeline.offset_at(symbol, frequency));
        Self {
            modcod: cut.framing.describe().modcod,
            isi: BbHeader::parse(&header).filter(|_| !batch.has_failed(*first)).and_then(|header| header.isi),
            esn0_db: measured.map(|measured| measured.esn0_db),
            offset: measured.and_then(|measured| measured.frequency).map(in_the_input),
            ..Self::lost(symbol, timeline)
        }
    }
}
