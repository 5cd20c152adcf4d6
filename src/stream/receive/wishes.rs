//! What the user has said of the wanted carrier, in the user's units.

use crate::radio::Tuning;

/// A given rate lies within these samples per symbol. At 1, the input is symbols already.
const SAMPLES_PER_SYMBOL: std::ops::RangeInclusive<f64> = 1.0..=1100.0;

#[derive(Debug, thiserror::Error)]
pub enum TuningError {
    #[error("a symbol rate in hertz needs the sample rate, which the input does not give")]
    RateInHertz,
    #[error("an offset of {0} is in hertz, and needs the sample rate, which the input does not give")]
    OffsetInHertz(f64),
    #[error("an offset of {offset} Hz is outside the recording, which reaches {reach} Hz to either side")]
    OutsideTheBand { offset: f64, reach: f64 },
    #[error("these rates give {0:.4} samples per symbol, and the receiver takes 1.1 to 1000")]
    SamplesPerSymbol(f64),
    #[error("these rates give {0:.4} samples per symbol, and not the {1} that were named")]
    Disagreement(f64, f64),
    #[error("only I/Q samples of DVB-S2 have carriers to choose from")]
    NoSamples,
}

/// Whatever is `None` is found from the recording.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wishes {
    /// In hertz.
    pub symbol_rate: Option<f64>,
    pub samples_per_symbol: Option<f64>,
    /// In hertz, or in cycles per sample if the sample rate is not known.
    pub offset: Option<f64>,
    pub rolloff: Option<f64>,
    /// The carrier's place among them all, strongest first and from 0.
    pub rank: Option<usize>,
}

impl Wishes {
    /// The `known` sample rate, or else the one that these imply.
    pub fn sample_rate(&self, known: Option<f64>) -> Option<f64> {
        known.or_else(|| Some(self.symbol_rate? * self.samples_per_symbol?))
    }

    pub(super) fn tuning(&self, sample_rate: Option<f64>) -> Result<Tuning, TuningError> {
        let by_rates =
            self.symbol_rate.map(|rate| Ok(sample_rate.ok_or(TuningError::RateInHertz)? / rate)).transpose()?;
        let samples_per_symbol = match (by_rates, self.samples_per_symbol) {
            (Some(found), _) if !SAMPLES_PER_SYMBOL.contains(&found) => {
                return Err(TuningError::SamplesPerSymbol(found));
            }
            (Some(found), Some(named)) if (found / named - 1.0).abs() > 0.01 => {
                return Err(TuningError::Disagreement(found, named));
            }
            (found, named) => found.or(named),
        };
        let offset = match (self.offset, sample_rate) {
            (Some(offset), None) if offset.abs() > 0.5 => return Err(TuningError::OffsetInHertz(offset)),
            (Some(offset), Some(rate)) if offset.abs() > rate / 2.0 => {
                return Err(TuningError::OutsideTheBand { offset, reach: rate / 2.0 });
            }
            (offset, rate) => offset.map(|offset| offset / rate.unwrap_or(1.0)),
        };
        Ok(Tuning { samples_per_symbol, offset, rolloff: self.rolloff, rank: self.rank })
    }
}
