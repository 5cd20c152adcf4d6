//! What a run of `decode` tells a watcher while it goes on.

use std::sync::Arc;

use crate::codec::Outcome;
use crate::sync::Event;

/// These come in the input's order. A payload may judge a frame only some frames later, after events that follow it.
#[derive(Clone, Copy)]
pub enum News<'a> {
    /// Frame `number`, from 0, has been judged.
    Frame { number: u64, outcome: Outcome },
    /// Something has happened before frame `next_frame`.
    Event { event: &'a Event, next_frame: u64 },
}

pub type Watcher = Arc<dyn Fn(News<'_>) + Send + Sync>;
