//! What a benchmark counts, and the result that it reports.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::Serialize;

/// One thread's counts.
pub struct Counts {
    pub latency_ns: Histogram<u64>,
    pub iterations: Vec<u64>,
    pub failed: u64,
    pub wrong: u64,
    /// Frames in a second, summed over the threads.
    pub frame_rate: f64,
}

impl Default for Counts {
    fn default() -> Self {
        let latency_ns = Histogram::new(3).expect("three digits are within the histogram's range");
        Self { latency_ns, iterations: Vec::new(), failed: 0, wrong: 0, frame_rate: 0.0 }
    }
}

impl Counts {
    pub fn record(&mut self, latency: Duration) {
        // The histogram grows to fit, and no run lasts the centuries that would be too much for it.
        let _ = self.latency_ns.record(latency.as_nanos() as u64);
    }

    pub fn count_iterations(&mut self, iterations: usize, frames: u64) {
        self.iterations.resize(self.iterations.len().max(iterations + 1), 0);
        self.iterations[iterations] += frames;
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.latency_ns += other.latency_ns;
        other.iterations.iter().enumerate().for_each(|(iterations, &frames)| self.count_iterations(iterations, frames));
        Self {
            failed: self.failed + other.failed,
            wrong: self.wrong + other.wrong,
            frame_rate: self.frame_rate + other.frame_rate,
            ..self
        }
    }

    pub fn latency_us(&self) -> Latency {
        let us = |quantile| self.latency_ns.value_at_quantile(quantile) as f64 / 1e3;
        Latency { p50: us(0.5), p99: us(0.99), max: us(1.0) }
    }

    /// The bins that are not empty. Each is 2^(1/8) times as far out as the one before.
    pub fn latency_bins(&self) -> Vec<LatencyBin> {
        let mut bins: Vec<LatencyBin> = Vec::new();
        for recorded in self.latency_ns.iter_recorded() {
            let up_to_us = ((recorded.value_iterated_to().max(1) as f64 / 1e3).log2() * 8.0).ceil() / 8.0;
            let (up_to_us, frames) = (up_to_us.exp2(), recorded.count_at_value());
            match bins.last_mut() {
                Some(bin) if bin.up_to_us == up_to_us => bin.frames += frames,
                _ => bins.push(LatencyBin { up_to_us, frames }),
            }
        }
        bins
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Latency {
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct LatencyBin {
    pub up_to_us: f64,
    pub frames: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Row {
    pub stage: &'static str,
    pub code: String,
    pub engine: String,
    pub isa: &'static str,
    pub threads: usize,
    /// The fixed count, if there was no early stop.
    pub iterations: Option<u32>,
    pub iterations_mean: Option<f64>,
    /// Totals over the threads.
    pub info_mbps: f64,
    pub coded_mbps: f64,
    pub frames: u64,
    /// Frames that the decoder said it had failed on.
    pub failed_frames: u64,
    /// Frames that differed from what was sent although the decoder did not say so.
    pub wrong_frames: u64,
    pub latency_us: Latency,
    pub latency_histogram: Vec<LatencyBin>,
    pub iteration_histogram: Vec<u64>,
}
