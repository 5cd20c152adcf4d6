//! Adding up the shards of a run.

use std::collections::BTreeMap;

use super::sweep::{POINT_LIMIT, SHARD_LIMIT};
use super::{MergeError, Report, Shard, ShardProblem, SimError};
use crate::fault::{Fault, Result};

/// The sum of the shards seen so far.
#[derive(Default)]
pub struct Merger {
    /// The first file's name, and the report that the others are added to.
    sum: Option<(String, Report)>,
    /// The file in which each shard came.
    sources: BTreeMap<u32, String>,
    warnings: Vec<String>,
}

impl Merger {
    /// Adds the JSON of `sim`, from a file called `name`. It may itself be a sum of some shards.
    pub fn add(&mut self, name: &str, json: &[u8]) -> Result<()> {
        let refuse = |problem| Fault::input(MergeError { name: name.to_owned(), problem });
        let report: Report = serde_json::from_slice(json).map_err(|error| refuse(ShardProblem::NotAReport(error)))?;
        if !is_possible(&report) {
            return Err(refuse(ShardProblem::Impossible));
        }
        if let Some((first, sum)) = &self.sum
            && let Some((key, theirs, ours)) = difference(&report, sum)
        {
            return Err(refuse(ShardProblem::OtherRun {
                first: first.clone(),
                key,
                theirs: theirs.to_string(),
                ours: ours.to_string(),
            }));
        }
        for &index in &report.shards {
            if let Some(earlier) = self.sources.insert(index, name.to_owned()) {
                return Err(refuse(ShardProblem::Repeated { index, count: report.shard_count, earlier }));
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
        sum.shards = self.sources.keys().copied().collect();
        let points = std::mem::take(&mut sum.points).into_iter().enumerate();
        sum.points = points.map(|(index, point)| sum.point(index, point.conditions, point.counts)).collect();

        let missing: Vec<_> = (1..=sum.shard_count).filter(|index| !self.sources.contains_key(index)).collect();
        if !missing.is_empty() {
            let shown: Vec<_> = missing.iter().take(20).map(u32::to_string).collect();
            let more = if missing.len() > shown.len() { ", ..." } else { "" };
            self.warnings.push(format!("of {} shards, these are missing: {}{more}", sum.shard_count, shown.join(", ")));
        }
        Ok((sum, self.warnings))
    }
}

fn is_possible(report: &Report) -> bool {
    let (settings, count) = (&report.settings, report.shard_count);
    let total = settings.sweep.max_frames.unwrap_or(u64::MAX);
    let frames = |&index| Shard { index, count }.frames(total);
    let share =
        || report.shards.iter().map(frames).fold(0u64, |sum, range| sum.saturating_add(range.end - range.start));
    (1..=SHARD_LIMIT).contains(&count)
        && !report.shards.is_empty()
        && report.shards.iter().all(|index| (1..=count).contains(index))
        && settings.info_bits > 0
        && (0.0..=16.0).contains(&settings.efficiency())
        && report.points.len() <= settings.sweep.values.len().min(POINT_LIMIT)
        && report
            .points
            .iter()
            .all(|point| point.counts.is_possible(settings.info_bits) && point.counts.frames <= share())
}

/// A setting in which two reports differ, and its two values.
fn difference(a: &Report, b: &Report) -> Option<(String, String, String)> {
    let [a, b] = [a, b].map(|report| {
        let mut settings = serde_json::to_value(&report.settings).unwrap_or_default();
        settings["shard_count"] = report.shard_count.into();
        settings
    });
    let (key, value) = a.as_object()?.iter().find(|(key, value)| b[key] != **value)?;
    Some((key.clone(), value.to_string(), b[key].to_string()))
}
