//! Why a chart cannot be drawn.

use crate::fault::Fault;

#[derive(Debug, thiserror::Error)]
pub enum PlotError {
    #[error("not the JSON of sim, bench or limits: {0}")]
    Malformed(serde_json::Error),
    #[error("not the JSON of sim, bench or limits: it has no `points`, `results` or `shannon_ebn0_db`")]
    OtherJson,
    #[error("{label:?} has a point without `{key}`")]
    MissingKey { label: String, key: &'static str },
    #[error("{label:?} has no points on both sides of a frame error rate of {fer:e}")]
    NoCrossing { label: String, fer: f64 },
    #[error("nothing to draw: this chart needs points from `sim`")]
    NoPoints,
    #[error("nothing to draw: this chart needs points from `sim`, or a constellation's capacity from `limits`")]
    NoCapacity,
    #[error("nothing to draw: this chart needs an iteration histogram from `sim` or `bench`")]
    NoIterations,
    #[error("nothing to draw: this chart needs a latency histogram from `bench`")]
    NoLatency,
}

impl From<PlotError> for Fault {
    fn from(error: PlotError) -> Self {
        Self::input(error)
    }
}
