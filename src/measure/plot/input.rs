//! What is read of the JSON of `sim`, `bench` and `limits`.
//!
//! Most keys may be absent, so that another program's curve needs only a few to be drawn beside these.

use serde::Deserialize;
use serde_json::Value;

use super::PlotError;
use crate::fault::Result;
use crate::measure::limits::{Limits, Thresholds};

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Point {
    pub ebn0_db: Option<f64>,
    pub esn0_db: Option<f64>,
    pub channel_ber: Option<f64>,
    pub fer: f64,
    pub fer_low: Option<f64>,
    pub fer_high: Option<f64>,
    pub ber: f64,
    pub ber_low: Option<f64>,
    pub ber_high: Option<f64>,
    pub ber_before_bch: Option<f64>,
    pub theory_ber: Option<f64>,
    pub iteration_histogram: Vec<u64>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Curve {
    pub axis: Option<String>,
    pub modulation: Option<String>,
    pub limits: Option<Thresholds>,
    pub limit_channel_ber: Option<f64>,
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
}

#[derive(Debug)]
pub struct Input {
    pub label: String,
    pub content: Content,
}

impl Input {
    pub fn parse(label: &str, json: &[u8]) -> Result<Self> {
        let value: Value = serde_json::from_slice(json).map_err(PlotError::Malformed)?;
        let content = if value.get("points").is_some() {
            Curve::deserialize(&value).map(Content::Sim)
        } else if let Some(results) = value.get("results") {
            Vec::deserialize(results).map(Content::Bench)
        } else if value.get("shannon_ebn0_db").is_some() {
            Limits::deserialize(&value).map(Content::Limits)
        } else {
            return Err(PlotError::OtherJson.into());
        };
        Ok(Self { label: label.to_owned(), content: content.map_err(PlotError::Malformed)? })
    }
}
