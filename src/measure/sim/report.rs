//! The result of a simulation, as its JSON and CSV have it.

use std::fmt::Write;

use serde::{Deserialize, Serialize};

use super::sweep::{POINT_LIMIT, SHARD_LIMIT};
use super::{Axis, Counts, MergeError, Shard, ShardProblem, Sweep};
use crate::fault::{Fault, Result};
use crate::measure::limits::{SpherePacking, Thresholds, rounded_db};
use crate::measure::stats;

/// Everything that decides the counts, and so must be the same in all shards of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub code: String,
    /// The CRC-32 of the codewords of some fixed data, which tells apart two codes of one name.
    pub code_fingerprint: String,
    pub info_bits: u64,
    pub sent_bits: u64,
    /// Absent on a hard-decision channel.
    pub modulation: Option<String>,
    pub modcod: Option<String>,
    pub sent_bits_per_symbol: f64,
    pub algorithm: String,
    pub schedule: String,
    pub precision: Option<String>,
    pub max_iterations: u32,
    /// What the default algorithm may give a near miss beyond those.
    #[serde(default)]
    pub extra_iterations: u32,
    pub llr_bits: Option<u32>,
    pub window: Option<usize>,
    #[serde(flatten)]
    pub sweep: Sweep,
}

impl Settings {
    /// Information bits per symbol: Es over Eb.
    pub fn efficiency(&self) -> f64 {
        self.sent_bits_per_symbol * self.info_bits as f64 / self.sent_bits as f64
    }
}

/// What is known of a point before any frame is sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    /// These two are absent on a hard-decision channel.
    pub ebn0_db: Option<f64>,
    pub esn0_db: Option<f64>,
    /// The chance that a bit is erased, if any is.
    pub erasures: Option<f64>,
    /// The closed form, for uncoded modulation.
    pub theory_ber: Option<f64>,
    /// What no code of this rate can beat on this channel. It is 0 where the capacity suffices.
    pub least_ber: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    #[serde(flatten)]
    pub conditions: Conditions,
    /// As set on a hard-decision channel, and as measured on any other.
    pub channel_ber: f64,
    pub fer: f64,
    pub fer_low: f64,
    pub fer_high: f64,
    pub ber: f64,
    pub ber_low: f64,
    pub ber_high: f64,
    pub fer_before_bch: Option<f64>,
    pub ber_before_bch: Option<f64>,
    pub iterations_mean: f64,
    /// How far Eb/N0 lies above Shannon's limit, the constellation's, and the sphere-packing bound at `fer`.
    pub shannon_gap_db: Option<f64>,
    pub constellation_gap_db: Option<f64>,
    pub sphere_packing_gap_db: Option<f64>,
    #[serde(flatten)]
    pub counts: Counts,
}

/// What the counts may depend on besides the settings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    pub engine: String,
    pub isa: String,
    pub version: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    #[serde(flatten)]
    pub settings: Settings,
    #[serde(flatten)]
    pub machine: Machine,
    /// The shards counted here, out of `shard_count`. A run that was not split is shard 1 of 1.
    pub shards: Vec<u32>,
    pub shard_count: u32,
    /// The shards of runs with later seeds that are counted here too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_seeds: Vec<Seeded>,
    /// What its caller needs to set the code and the decoder up again.
    #[serde(default)]
    pub options: Vec<String>,
    pub interrupted: bool,
    /// With Gaussian noise alone, the least Eb/N0 for this efficiency.
    pub limits: Option<Thresholds>,
    /// On a hard-decision channel, the flip rate at which its capacity equals the code's rate.
    pub limit_channel_ber: Option<f64>,
    /// The same on the erasure channel.
    pub limit_erasures: Option<f64>,
    pub points: Vec<Point>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seeded {
    pub seed: u64,
    pub shards: Vec<u32>,
}

const CSV_COLUMNS: &str = "ebn0_db,esn0_db,channel_ber,frames,frame_errors,bit_errors,fer,fer_low,fer_high,ber,\
    ber_low,ber_high,iterations_mean,undetected_frame_errors,false_alarms,frame_errors_before_bch,\
    bit_errors_before_bch,theory_ber,least_ber,shannon_gap_db,constellation_gap_db,sphere_packing_gap_db,erasures";

impl Report {
    /// Reads the JSON of `sim`, from a file called `name`.
    pub fn parse(name: &str, json: &[u8]) -> Result<Self> {
        let refuse = |problem| Fault::input(MergeError { name: name.to_owned(), problem });
        let report: Self = serde_json::from_slice(json).map_err(|error| refuse(ShardProblem::NotAReport(error)))?;
        if report.is_possible() { Ok(report) } else { Err(refuse(ShardProblem::Impossible)) }
    }

    /// The seed and the index of each shard that is counted here.
    pub(super) fn parts(&self) -> impl Iterator<Item = (u64, u32)> {
        let others = self.other_seeds.iter().flat_map(|run| run.shards.iter().map(|&index| (run.seed, index)));
        self.shards.iter().map(|&index| (self.settings.sweep.seed, index)).chain(others)
    }

    fn is_possible(&self) -> bool {
        let (settings, count) = (&self.settings, self.shard_count);
        let total = settings.sweep.max_frames.unwrap_or(u64::MAX);
        let frames = |(_, index)| Shard { index, count }.frames(total);
        let share = || self.parts().map(frames).fold(0u64, |sum, range| sum.saturating_add(range.end - range.start));
        let is_within_share =
            |point: &Point| point.counts.is_possible(settings.info_bits) && point.counts.frames <= share();
        (1..=SHARD_LIMIT).contains(&count)
            && !self.shards.is_empty()
            && self.parts().all(|(_, index)| (1..=count).contains(&index))
            && settings.info_bits > 0
            && (0.0..=16.0).contains(&settings.efficiency())
            && settings.sweep.values.len() <= POINT_LIMIT
            && self.points.len() <= settings.sweep.values.len()
            && self.points.iter().all(is_within_share)
    }

    /// A setting, other than the `free` ones, in which the two reports differ, and its two values.
    pub(super) fn difference(&self, other: &Self, free: &[&str]) -> Option<(String, String, String)> {
        let [a, b] = [self, other].map(|report| {
            let mut settings = serde_json::to_value(&report.settings).unwrap_or_default();
            settings["shard_count"] = report.shard_count.into();
            settings
        });
        let (key, value) =
            a.as_object()?.iter().find(|(key, value)| b[key] != **value && !free.contains(&key.as_str()))?;
        Some((key.clone(), value.to_string(), b[key].to_string()))
    }

    /// The rates that `counts` give at value number `index` of the sweep.
    pub(super) fn point(&self, index: usize, conditions: Conditions, counts: Counts) -> Point {
        let (settings, frames) = (&self.settings, counts.frames as f64);
        let info_bits = settings.info_bits as f64;
        let share = |count: u64, per_frame: f64| count as f64 / (frames * per_frame).max(1.0);
        let fer = share(counts.frame_errors, 1.0);
        let (fer_low, fer_high) = stats::interval(counts.frame_errors as f64, frames);
        let (ber_low, ber_high) =
            stats::burst_interval(counts.bit_errors as f64, counts.bit_errors_squared as f64, frames, info_bits);
        let iterations = counts.iteration_histogram.iter().enumerate().map(|(i, &frames)| i as f64 * frames as f64);
        let gap = |limit_db: Option<f64>| Some(rounded_db(conditions.ebn0_db? - limit_db?));
        let sphere = SpherePacking::new(settings.info_bits, settings.efficiency())
            .filter(|_| self.limits.is_some() && 0.0 < fer && fer < 0.5);
        Point {
            conditions,
            channel_ber: match settings.sweep.axis {
                Axis::ChannelBer => settings.sweep.values[index],
                _ => share(counts.channel_bit_errors, settings.sent_bits as f64),
            },
            fer,
            fer_low,
            fer_high,
            ber: share(counts.bit_errors, info_bits),
            ber_low,
            ber_high,
            fer_before_bch: counts.frame_errors_before_bch.map(|errors| share(errors, 1.0)),
            ber_before_bch: counts.bit_errors_before_bch.map(|errors| share(errors, info_bits)),
            iterations_mean: iterations.sum::<f64>() / frames.max(1.0),
            shannon_gap_db: gap(self.limits.map(|limits| limits.shannon_ebn0_db)),
            constellation_gap_db: gap(self.limits.and_then(|limits| limits.constellation_ebn0_db)),
            sphere_packing_gap_db: gap(sphere.map(|bound| bound.ebn0_db(fer))),
            counts,
        }
    }

    /// The points under their JSON keys. Every field is a number or empty, so none needs quoting.
    pub fn to_csv(&self) -> String {
        let mut text = format!("{CSV_COLUMNS}\n");
        for point in &self.points {
            let fields = serde_json::to_value(point).unwrap_or_default();
            let field = |key| fields[key].as_number().map(ToString::to_string).unwrap_or_default();
            let _ = writeln!(text, "{}", CSV_COLUMNS.split(',').map(field).collect::<Vec<_>>().join(","));
        }
        text
    }
}
