//! Faults of simulations, benchmarks and charts.

use crate::fault::Fault;
use crate::measure::bench::CaptureError;
use crate::measure::plot::PlotError;
use crate::measure::sim::{MergeError, ShardProblem, SimError};

pub fn explain(fault: &Fault) -> Option<String> {
    if let Some(MergeError { name, problem: ShardProblem::NotAReport(error) }) = fault.cause() {
        return Some(format!("{name}: not the output of `sim --json`: {error}"));
    }
    if let Some(error @ MergeError { problem: ShardProblem::NoFailures, .. }) = fault.cause() {
        return Some(format!("{error}; leave --save-failures out, or start again with it"));
    }
    if let Some(error @ MergeError { problem: ShardProblem::RepeatedSeed { .. }, .. }) = fault.cause() {
        return Some(format!("{error}; runs add up only if each has its own --seed"));
    }
    if let Some(PlotError::NoCapacity) = fault.cause() {
        return Some("nothing to draw: this chart needs points from `sim`, or `limits --modulation`".into());
    }
    if let Some(error @ CaptureError::Plframes) = fault.cause() {
        return Some(format!("{error}; -m times a MODCOD"));
    }
    simulation(fault.cause()?)
}

fn simulation(error: &SimError) -> Option<String> {
    Some(match error {
        SimError::ChannelBer => "--ber must be from 0 to 0.5".into(),
        SimError::Erasures => "--erasures must be from 0 to 1".into(),
        SimError::Fading => "--fading needs --ebn0 or --esn0".into(),
        SimError::Level => "--ebn0 and --esn0 must be from -30 to 50 dB".into(),
        SimError::NoFrames => "--frame-errors and --max-frames must be at least 1".into(),
        SimError::FinalFer => "--until-fer must be at least 1e-15 and below 1".into(),
        SimError::ShardWithoutTotal => "--shard needs --max-frames, the total over all shards".into(),
        SimError::ShardStopsOnErrors => {
            "--shard cannot stop at --frame-errors or --until-fer, because no shard knows the others' errors".into()
        }
        SimError::FixedLength { .. } => format!("{error}; to puncture or shorten, use -c and --modulation"),
        _ => return None,
    })
}
