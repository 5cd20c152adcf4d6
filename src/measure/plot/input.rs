//! What is read of the JSON of `sim`, `bench` and `limits`, of a recording, or of a table.
//!
//! Most keys may be absent, so that another program's curve needs only a few to be drawn beside these.

use serde::Deserialize;
use serde_json::Value;

use super::recording::Recording;
use super::{PlotError, csv};
use crate::container::encoding::as_utf8;
use crate::fault::Result;
use crate::measure::limits::{Limits, Thresholds};
use crate::measure::stats;

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Point {
    pub ebn0_db: Option<f64>,
    pub esn0_db: Option<f64>,
    pub channel_ber: Option<f64>,
    pub erasures: Option<f64>,
    pub frames: Option<f64>,
    pub frame_errors: Option<f64>,
    pub fer: Option<f64>,
    pub fer_low: Option<f64>,
    pub fer_high: Option<f64>,
    pub ber: Option<f64>,
    pub ber_low: Option<f64>,
    pub ber_high: Option<f64>,
    pub ber_before_bch: Option<f64>,
    pub theory_ber: Option<f64>,
    pub iteration_histogram: Vec<u64>,
}

impl Point {
    /// Works out from the counts what another program has left out.
    fn complete(&mut self) {
        let Some(frames) = self.frames.filter(|frames| (1.0..1e18).contains(frames)) else { return };
        let errors = self.frame_errors.or((self.fer.or(self.ber) == Some(0.0)).then_some(0.0));
        let Some(errors) = errors.filter(|errors| (0.0..=frames).contains(errors)) else { return };
        let (low, high) = stats::interval(errors, frames);
        self.fer.get_or_insert(errors / frames);
        self.fer_low.get_or_insert(low);
        self.fer_high.get_or_insert(high);
        if errors == 0.0 {
            self.ber_high.get_or_insert(high);
        }
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Curve {
    pub axis: Option<String>,
    pub modulation: Option<String>,
    pub limits: Option<Thresholds>,
    pub limit_channel_ber: Option<f64>,
    pub limit_erasures: Option<f64>,
    pub points: Vec<Point>,
}

impl Curve {
    /// Es/N0 less Eb/N0.
    pub fn efficiency_db(&self) -> Option<f64> {
        self.points.iter().find_map(|point| Some(point.esn0_db? - point.ebn0_db?))
    }
}

#[derive(Debug, Deserialize)]
pub struct LatencyBin {
    pub up_to_us: f64,
    pub frames: u64,
}

/// One result of `bench`.
#[derive(Debug, Deserialize)]
pub struct Timing {
    pub stage: String,
    pub code: Option<String>,
    pub engine: Option<String>,
    pub latency_histogram: Option<Vec<LatencyBin>>,
    pub iteration_histogram: Option<Vec<u64>>,
}

#[derive(Debug)]
pub enum Content {
    Sim(Curve),
    Bench(Vec<Timing>),
    Limits(Limits),
    Recording(Recording),
}

#[derive(Debug)]
pub struct Input {
    pub label: String,
    pub content: Content,
}

impl Input {
    pub fn parse(label: &str, file: &[u8]) -> Result<Self> {
        let text = as_utf8(file);
        let value: Value = match text.trim_ascii_start() {
            [b'{', ..] => serde_json::from_slice(&text).map_err(PlotError::Malformed)?,
            _ => csv::as_json(&text)?,
        };
        let content = if value.get("points").is_some() {
            Curve::deserialize(&value).map(|mut curve| {
                curve.points.iter_mut().for_each(Point::complete);
                Content::Sim(curve)
            })
        } else if let Some(results) = value.get("results") {
            Vec::deserialize(results).map(Content::Bench)
        } else if value.get("shannon_ebn0_db").is_some() {
            Limits::deserialize(&value).map(Content::Limits)
        } else if Recording::KEYS.iter().any(|key| value.get(key).is_some()) {
            Ok(Content::Recording(Recording::deserialize(&value).map_err(PlotError::MalformedRecording)?))
        } else {
            return Err(PlotError::OtherJson.into());
        };
        Ok(Self { label: label.to_owned(), content: content.map_err(PlotError::Malformed)? })
    }
}
