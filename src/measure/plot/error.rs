//! Why a chart cannot be drawn.

use crate::fault::Fault;

#[derive(Debug, thiserror::Error)]
pub enum PlotError {
    #[error("not the JSON of sim, bench or limits: {0}")]
    Malformed(serde_json::Error),
    #[error(
        "not the JSON of sim, bench or limits, nor of a recording: it has no `points`, `results`, \
         `shannon_ebn0_db`, `spectrum_db` or `per_frame`"
    )]
    OtherJson,
    #[error("not the JSON that inspect or decode gives for a recording: {0}")]
    MalformedRecording(serde_json::Error),
    #[error("not the JSON of sim, bench or limits, nor a table with headings such as ebn0_db and fer or ber")]
    NoHeadings,
    #[error("line {line}: the cell under `{key}` is not a number")]
    NotANumber { line: usize, key: &'static str },
    #[error("line {line}: it has more numbers than there are headings")]
    LongRow { line: usize },
    #[error("the axis of {axis} is logarithmic, so its range must be above 0")]
    LogRange { axis: &'static str },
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
    #[error("nothing to draw: this chart needs the {0} that `inspect` and `decode` measure in a recording")]
    NotMeasured(&'static str),
}

impl From<PlotError> for Fault {
    fn from(error: PlotError) -> Self {
        Self::input(error)
    }
}
