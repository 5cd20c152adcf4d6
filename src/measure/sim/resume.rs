//! Going on from the report of a run that was stopped.

use super::{Counts, MergeError, Report, ShardProblem, Simulation};
use crate::fault::{Fault, Result};

impl Simulation {
    /// Takes up the counts of `earlier`, from a file called `name`. The sweep may have other values, and its points may
    /// end later, since neither changes a frame.
    pub fn resume(&mut self, name: &str, earlier: &Report) -> Result<()> {
        let refuse = |problem| Err(Fault::input(MergeError { name: name.to_owned(), problem }));
        if earlier.shards.len() > 1 || !earlier.other_seeds.is_empty() {
            return refuse(ShardProblem::Merged);
        }
        // The total of frames decides which of them are a shard's.
        let free = ["values", "frame_errors", "until_fer", if earlier.shard_count == 1 { "max_frames" } else { "" }];
        if let Some((key, theirs, ours)) = earlier.difference(&self.empty_report(), &free) {
            return refuse(ShardProblem::OtherSettings { key, theirs, ours });
        }
        if earlier.shards != [self.shard.index] {
            let (theirs, ours) = (earlier.shards[0].to_string(), self.shard.index.to_string());
            return refuse(ShardProblem::OtherSettings { key: "shards".into(), theirs, ours });
        }
        let (sweep, then) = (&self.settings.sweep, &earlier.settings.sweep);
        for (&value, point) in then.values.iter().zip(&earlier.points) {
            let Counts { frames, frame_errors, failures, .. } = &point.counts;
            // With as many errors as now end a point, it may have gone on past the last of them.
            let has_ended =
                |most: u64| *frame_errors > most || *frame_errors == most && then.frame_errors != Some(most);
            if sweep.max_frames.is_some_and(|most| *frames > most) || sweep.frame_errors.is_some_and(has_ended) {
                return refuse(ShardProblem::PastTheEnd { value });
            }
            if self.keeps_failures && *frame_errors > 0 && failures.is_none() {
                return refuse(ShardProblem::NoFailures);
            }
            self.earlier.push((value, point.counts.clone()));
        }
        Ok(())
    }
}
