//! What is read of the JSON that `inspect` and `decode` give for a recording. Any key may be absent or null.

use serde::Deserialize;

#[derive(Debug, Deserialize)]
pub struct Recording {
    /// In hertz.
    sample_rate: Option<f64>,
    pub carriers: Option<Vec<Carrier>>,
    /// The one that was decoded, from 1.
    pub carrier: Option<usize>,
    /// Equally spaced from -0.5 to 0.5 cycles per sample.
    pub spectrum_db: Option<Vec<Option<f64>>>,
    pub constellation: Option<Constellation>,
    per_frame: Option<Vec<Frame>>,
}

#[derive(Debug, Deserialize)]
pub struct Carrier {
    pub samples_per_symbol: Option<f64>,
    /// In cycles per sample.
    pub offset: Option<f64>,
    pub rolloff: Option<f64>,
    pub esn0_db: Option<f64>,
}

#[derive(Debug, Deserialize)]
pub struct Constellation {
    pub modcod: Option<String>,
    pub symbols: Option<Vec<[Option<f64>; 2]>>,
}

#[derive(Debug, Deserialize)]
pub struct Frame {
    verdict: Option<String>,
    pub esn0_db: Option<f64>,
    /// In cycles per sample.
    pub offset: Option<f64>,
    /// Where it starts.
    sample: Option<f64>,
}

impl Frame {
    pub fn is_lost(&self) -> bool {
        self.verdict.as_deref() == Some("failed")
    }
}

impl Recording {
    /// The keys of which a recording's JSON has at least one.
    pub const KEYS: [&str; 3] = ["spectrum_db", "constellation", "per_frame"];

    pub fn sample_rate(&self) -> Option<f64> {
        self.sample_rate.filter(|&rate| rate > 0.0)
    }

    pub fn frames(&self) -> &[Frame] {
        self.per_frame.as_deref().unwrap_or_default()
    }

    /// The second at which each frame starts, if the JSON shows that. A frame that was never found has no sample, and
    /// is placed on the line through the nearest two that have one.
    pub fn seconds(&self) -> Option<Vec<f64>> {
        let rate = self.sample_rate()?;
        let numbered = || (0u32..).map(f64::from).zip(self.frames());
        let known = Vec::from_iter(numbered().filter_map(|(number, frame)| Some((number, frame.sample?))));
        let estimate = |number: f64| {
            let after = known.partition_point(|known| known.0 < number).clamp(1, known.len().saturating_sub(1).max(1));
            let ((first, from), (last, to)) = (known.get(after - 1)?, known.get(after)?);
            Some((from + (to - from) * (number - first) / (last - first)).max(0.0))
        };
        numbered().map(|(number, frame)| Some(frame.sample.or_else(|| estimate(number))? / rate)).collect()
    }
}
