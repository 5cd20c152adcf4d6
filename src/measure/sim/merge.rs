//! Adding up the shards of a run, and runs with different seeds.

use std::collections::BTreeMap;

use super::report::Seeded;
use super::{MergeError, Report, ShardProblem, SimError};
use crate::fault::{Fault, Result};

/// The sum of the shards seen so far.
#[derive(Default)]
pub struct Merger {
    /// The first file's name, and the report that the others are added to.
    sum: Option<(String, Report)>,
    /// The file in which each shard of each seed came.
    sources: BTreeMap<(u64, u32), String>,
    warnings: Vec<String>,
}

impl Merger {
    /// Adds the JSON of `sim`, from a file called `name`. It may itself be a sum of some shards.
    pub fn add(&mut self, name: &str, json: &[u8]) -> Result<()> {
        let refuse = |problem| Fault::input(MergeError { name: name.to_owned(), problem });
        let report = Report::parse(name, json)?;
        if let Some((first, sum)) = &self.sum
            && let Some((key, theirs, ours)) = report.difference(sum, &["seed"])
        {
            return Err(refuse(ShardProblem::OtherRun { first: first.clone(), key, theirs, ours }));
        }
        for (seed, index) in report.parts() {
            if let Some(earlier) = self.sources.insert((seed, index), name.to_owned()) {
                return Err(refuse(match report.shard_count {
                    1 => ShardProblem::RepeatedSeed { seed, earlier },
                    count => ShardProblem::Repeated { index, count, earlier },
                }));
            }
        }
        if report.interrupted {
            self.warnings.push(format!("{name} was interrupted, and lacks some of its frames"));
        }

        let Some((first, sum)) = &mut self.sum else {
            self.sum = Some((name.to_owned(), report));
            return Ok(());
        };
        if report.machine != sum.machine {
            let [theirs, ours] = [&report.machine, &sum.machine].map(|machine| {
                format!("engine {:?} on {:?}, version {:?}", machine.engine, machine.isa, machine.version)
            });
            let consequence = "the merged counts need not equal those of one run";
            self.warnings.push(format!("{name} ran {theirs}, but {first} {ours}: {consequence}"));
        }
        sum.interrupted |= report.interrupted;
        for (index, point) in report.points.into_iter().enumerate() {
            match sum.points.get_mut(index) {
                Some(known) => known.counts.add(&point.counts),
                None => sum.points.push(point),
            }
        }
        Ok(())
    }

    /// The merged report, and what the user should know about it.
    pub fn finish(mut self) -> Result<(Report, Vec<String>)> {
        let (_, mut sum) = self.sum.ok_or(SimError::NothingToMerge)?;
        let points = std::mem::take(&mut sum.points).into_iter().enumerate();
        sum.points = points.map(|(index, point)| sum.point(index, point.conditions, point.counts)).collect();

        let parts: Vec<_> = self.sources.into_keys().collect();
        let seeded = |run: &[(u64, u32)]| Seeded { seed: run[0].0, shards: run.iter().map(|part| part.1).collect() };
        let mut runs: Vec<_> = parts.chunk_by(|a, b| a.0 == b.0).map(seeded).collect();
        for Seeded { seed, shards } in runs.iter().filter(|run| run.shards.len() < sum.shard_count as usize) {
            let mut missing = (1..=sum.shard_count).filter(|index| shards.binary_search(index).is_err());
            let shown: Vec<_> = missing.by_ref().take(20).map(|index| index.to_string()).collect();
            let more = if missing.next().is_some() { ", ..." } else { "" };
            let whose = if runs.len() > 1 { format!(" with seed {seed}") } else { String::new() };
            self.warnings.push(format!(
                "of {} shards{whose}, these are missing: {}{more}",
                sum.shard_count,
                shown.join(", ")
            ));
        }
        let first = runs.remove(0);
        (sum.settings.sweep.seed, sum.shards, sum.other_seeds) = (first.seed, first.shards, runs);
        Ok((sum, self.warnings))
    }
}
