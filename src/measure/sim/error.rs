//! Why a simulation cannot be run, or its shards added up.

use crate::fault::Fault;

#[derive(Debug, thiserror::Error)]
pub enum SimError {
    #[error("expected a number or FROM:STEP:TO, as in 0.8:0.1:1.2")]
    StepsSyntax,
    #[error("steps of {step} do not lead from {from} to {to} (FROM:STEP:TO)")]
    StepsDiverge { from: f64, step: f64, to: f64 },
    #[error("a sweep has at most {most} points")]
    TooManyPoints { most: usize },
    #[error("expected I/N with I from 1 to N and N up to {most}, as in 2/8")]
    ShardSyntax { most: u32 },
    #[error("the channel's bit error rate must be from 0 to 0.5")]
    ChannelBer,
    #[error("the chance of an erasure must be from 0 to 1")]
    Erasures,
    #[error("fading is Rayleigh's or Rice's, and comes before Gaussian noise")]
    Fading,
    #[error("Eb/N0 and Es/N0 must be from -30 to 50 dB")]
    Level,
    #[error("a point must end after at least 1 frame or frame error")]
    NoFrames,
    #[error("the frame error rate that ends a sweep must be at least 1e-15 and below 1")]
    FinalFer,
    #[error("a shard needs the total of frames over all shards")]
    ShardWithoutTotal,
    #[error("a shard cannot stop at a count or a rate of errors, because no shard knows the others' errors")]
    ShardStopsOnErrors,
    #[error("a frame of {modcod} has a fixed length")]
    FixedLength { modcod: &'static str },
    #[error("there is nothing to merge")]
    NothingToMerge,
}

impl From<SimError> for Fault {
    fn from(error: SimError) -> Self {
        Self::usage(error)
    }
}

/// A file that cannot be added to the shards before it, or from which a run cannot go on.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {problem}")]
pub struct MergeError {
    pub name: String,
    pub problem: ShardProblem,
}

#[derive(Debug, thiserror::Error)]
pub enum ShardProblem {
    #[error("not the JSON of a simulation: {0}")]
    NotAReport(serde_json::Error),
    #[error("its counts and settings contradict each other")]
    Impossible,
    #[error("not a shard of the same run as {first}: `{key}` is {theirs}, not {ours}")]
    OtherRun { first: String, key: String, theirs: String, ours: String },
    #[error("shard {index}/{count} was already counted from {earlier}")]
    Repeated { index: u32, count: u32, earlier: String },
    #[error("the run with seed {seed} was already counted from {earlier}")]
    RepeatedSeed { seed: u64, earlier: String },
    #[error("it is a sum of several runs; resume one of those, and merge them again")]
    Merged,
    #[error("it is the report of another run: its `{key}` is {theirs}, not {ours}")]
    OtherSettings { key: String, theirs: String, ours: String },
    #[error("its point at {value} has already run past where it is now to end")]
    PastTheEnd { value: f64 },
    #[error("it does not say which frames failed, so those cannot be saved")]
    NoFailures,
}
