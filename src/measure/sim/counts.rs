//! The counts of one point. They are whole numbers, so shards add up exactly.

use serde::{Deserialize, Serialize};

use super::failures::Failure;
use super::link::Record;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    pub frames: u64,
    /// Frames with a wrong information bit, whatever the decoder said of them.
    pub frame_errors: u64,
    pub bit_errors: u64,
    /// The sum over frames of the square of their wrong bits, for the interval of the bit error rate.
    pub bit_errors_squared: u64,
    /// Wrong frames that the decoder did not report as failed.
    pub undetected_frame_errors: u64,
    /// Right frames that the decoder reported as failed.
    pub false_alarms: u64,
    /// In the information bits that BCH was handed. Absent without an outer code.
    pub frame_errors_before_bch: Option<u64>,
    pub bit_errors_before_bch: Option<u64>,
    /// Wrong hard decisions on the bits sent.
    pub channel_bit_errors: u64,
    /// Frames, indexed by the iterations they took.
    pub iteration_histogram: Vec<u64>,
    /// The first frames with a wrong information bit, if they were asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failures: Option<Vec<Failure>>,
}

impl Counts {
    pub(super) fn record(&mut self, record: &Record) {
        let (errors, iterations) = (u64::from(record.errors), record.iterations as usize);
        self.frames += 1;
        self.frame_errors += u64::from(errors > 0);
        self.bit_errors += errors;
        self.bit_errors_squared = self.bit_errors_squared.saturating_add(errors * errors);
        self.undetected_frame_errors += u64::from(errors > 0 && !record.flagged);
        self.false_alarms += u64::from(errors == 0 && record.flagged);
        if let Some(errors) = record.errors_before_bch {
            *self.frame_errors_before_bch.get_or_insert(0) += u64::from(errors > 0);
            *self.bit_errors_before_bch.get_or_insert(0) += u64::from(errors);
        }
        self.channel_bit_errors += u64::from(record.channel_errors);
        self.reach(iterations + 1);
        self.iteration_histogram[iterations] += 1;
    }

    fn reach(&mut self, len: usize) {
        self.iteration_histogram.resize(self.iteration_histogram.len().max(len), 0);
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.reach(other.iteration_histogram.len());
        self.failures = self.failures.take().zip(other.failures.as_ref()).map(|(mut failures, more)| {
            failures.extend_from_slice(more);
            failures.sort_unstable();
            failures
        });
        let plain = [
            (&mut self.frames, other.frames),
            (&mut self.frame_errors, other.frame_errors),
            (&mut self.bit_errors, other.bit_errors),
            (&mut self.bit_errors_squared, other.bit_errors_squared),
            (&mut self.undetected_frame_errors, other.undetected_frame_errors),
            (&mut self.false_alarms, other.false_alarms),
            (&mut self.channel_bit_errors, other.channel_bit_errors),
        ];
        let optional = [
            (&mut self.frame_errors_before_bch, other.frame_errors_before_bch),
            (&mut self.bit_errors_before_bch, other.bit_errors_before_bch),
        ];
        let present = optional.into_iter().filter_map(|(sum, more)| more.map(|more| (sum.get_or_insert(0), more)));
        let bins = self.iteration_histogram.iter_mut().zip(other.iteration_histogram.iter().copied());
        for (sum, more) in plain.into_iter().chain(present).chain(bins) {
            *sum = sum.saturating_add(more);
        }
    }

    /// Whether frames of `info_bits` bits could have given these counts.
    pub(super) fn is_possible(&self, info_bits: u64) -> bool {
        self.undetected_frame_errors <= self.frame_errors
            && self.frame_errors <= self.frames
            && (self.frame_errors..=self.frame_errors.saturating_mul(info_bits)).contains(&self.bit_errors)
            && self.iteration_histogram.iter().map(|&frames| u128::from(frames)).sum::<u128>() == self.frames.into()
    }
}
