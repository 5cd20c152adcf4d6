//! What a run of `decode` tells a watcher while it goes on.

use std::sync::Arc;

use super::signal::FrameSignal;
use crate::codec::Outcome;
use crate::sync::Event;

/// These come in the input's order. A payload may judge a frame only some frames later, after events that follow it.
#[derive(Clone, Copy)]
pub enum News<'a> {
    /// Frame `number`, from 0, has been judged.
    Frame { number: u64, outcome: Outcome },
    /// A PLFRAME has come. Its offset is in cycles per sample if the input's values `are_samples`.
    Signal { signal: FrameSignal, sample_rate: Option<f64>, are_samples: bool },
    /// Something has happened before frame `next_frame`.
    Event { event: &'a Event, next_frame: u64 },
}

pub type Watcher = Arc<dyn Fn(News<'_>) + Send + Sync>;
