//! What a benchmark counts, and the result that it reports.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::Serialize;
use serde_json::Value;

use super::stopwatch::Stopwatch;
use crate::bits::Backend;
use crate::codec::Codec;

const CSV_COLUMNS: &str = "stage,code,engine,isa,threads,esn0_db,iterations,errors,iterations_mean,info_mbps,cpu_mbps,spread,\
    ratio,coded_mbps,frames,failed_frames,wrong_frames,p50,p99,max";

/// One thread's counts.
pub struct Counts {
    pub latency_ns: Histogram<u64>,
    pub iterations: Vec<u64>,
    pub failed: u64,
    pub wrong: u64,
    /// Frames in a second on the wall clock, and in a second of CPU time, each summed over the threads.
    pub frame_rate: f64,
    pub cpu_frame_rate: f64,
}

impl Default for Counts {
    fn default() -> Self {
        let latency_ns = Histogram::new(3).expect("three digits are within the histogram's range");
        Self { latency_ns, iterations: Vec::new(), failed: 0, wrong: 0, frame_rate: 0.0, cpu_frame_rate: 0.0 }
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

    /// These counts with the rates of the time that `stopwatch` shows.
    pub fn stopped(self, stopwatch: &Stopwatch) -> Self {
        let rate = |time: Duration| self.latency_ns.len() as f64 / time.as_secs_f64().max(1e-9);
        Self { frame_rate: rate(stopwatch.wall()), cpu_frame_rate: rate(stopwatch.cpu()), ..self }
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.latency_ns += other.latency_ns;
        other.iterations.iter().enumerate().for_each(|(iterations, &frames)| self.count_iterations(iterations, frames));
        Self {
            failed: self.failed + other.failed,
            wrong: self.wrong + other.wrong,
            frame_rate: self.frame_rate + other.frame_rate,
            cpu_frame_rate: self.cpu_frame_rate + other.cpu_frame_rate,
            ..self
        }
    }

    fn latency_us(&self) -> Latency {
        let us = |quantile| self.latency_ns.value_at_quantile(quantile) as f64 / 1e3;
        Latency { p50: us(0.5), p99: us(0.99), max: us(1.0) }
    }

    /// The bins that are not empty. Each is 2^(1/8) times as far out as the one before.
    fn latency_bins(&self) -> Vec<LatencyBin> {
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

/// What was timed.
#[derive(Clone, Debug, Serialize)]
pub struct Label {
    pub stage: &'static str,
    pub code: String,
    pub engine: String,
    pub isa: &'static str,
    pub esn0_db: Option<f64>,
    /// The fixed count, if there was no early stop.
    pub iterations: Option<u32>,
    /// The wrong bits in each word that BCH was given.
    pub errors: Option<usize>,
    #[serde(skip)]
    pub(super) info_bits: usize,
    #[serde(skip)]
    pub(super) sent_bits: usize,
}

impl Label {
    pub(super) fn new(stage: &'static str, codec: &Codec, engine: &str, backend: Backend) -> Self {
        Self {
            stage,
            code: codec.name().into(),
            engine: engine.into(),
            isa: backend.isa().name(),
            esn0_db: None,
            iterations: None,
            errors: None,
            info_bits: codec.info_bits(),
            sent_bits: codec.sent_bits(),
        }
    }

    /// The information Mbit/s at this many frames in a second.
    pub(super) fn mbps(&self, frame_rate: f64) -> f64 {
        frame_rate * self.info_bits as f64 / 1e6
    }

    /// Whether the two differ at most in their code, engine and instruction set.
    pub(super) fn does_the_same_as(&self, other: &Self) -> bool {
        (self.stage, self.iterations, self.errors) == (other.stage, other.iterations, other.errors)
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Row {
    #[serde(flatten)]
    pub label: Label,
    pub threads: usize,
    pub iterations_mean: Option<f64>,
    /// Totals over the threads, and medians over the rounds.
    pub info_mbps: f64,
    pub coded_mbps: f64,
    /// Information Mbit/s by CPU time, which leaves out the time that other programs had the core.
    pub cpu_mbps: f64,
    /// The fastest round's rate less the slowest's, as a share of the median.
    pub spread: f64,
    /// The median over the rounds of its rate divided by that of the first row that it can be compared with.
    pub ratio: Option<f64>,
    pub frames: u64,
    /// Frames that the decoder said it had failed on.
    pub failed_frames: u64,
    /// Frames that differed from what was sent although the decoder did not say so.
    pub wrong_frames: u64,
    pub latency_us: Latency,
    pub latency_histogram: Vec<LatencyBin>,
    pub iteration_histogram: Vec<u64>,
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

impl Row {
    pub(super) fn new(label: Label, threads: usize, rounds: Vec<Counts>, ratio: Option<f64>) -> Self {
        let rates = || rounds.iter().map(|round| round.frame_rate);
        let (frame_rate, cpu_frame_rate) = (median(rates()), median(rounds.iter().map(|round| round.cpu_frame_rate)));
        let spread = (rates().fold(0.0, f64::max) - rates().fold(f64::INFINITY, f64::min)) / frame_rate;
        let counts = rounds.into_iter().fold(Counts::default(), Counts::merge);
        let frames = counts.latency_ns.len();
        let iterations: u64 = (0..).zip(&counts.iterations).map(|(iterations, frames)| iterations * frames).sum();
        Self {
            threads,
            iterations_mean: (!counts.iterations.is_empty()).then(|| iterations as f64 / frames as f64),
            info_mbps: label.mbps(frame_rate),
            coded_mbps: frame_rate * label.sent_bits as f64 / 1e6,
            cpu_mbps: label.mbps(cpu_frame_rate),
            spread,
            ratio,
            frames,
            failed_frames: counts.failed,
            wrong_frames: counts.wrong,
            latency_us: counts.latency_us(),
            latency_histogram: counts.latency_bins(),
            iteration_histogram: counts.iterations,
            label,
        }
    }
}

/// `text` as a field. A spreadsheet would take a name that starts like a formula for one, so that gets a `'` first.
fn quoted(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}

/// The rows under their JSON keys, with the latencies in microseconds.
pub fn to_csv(rows: &[Row]) -> String {
    let line = |row: &Row| {
        let fields = serde_json::to_value(row).unwrap_or_default();
        let field = |key| match fields.get(key).unwrap_or(&fields["latency_us"][key]) {
            Value::String(text) => quoted(text),
            Value::Number(number) => number.to_string(),
            _ => String::new(),
        };
        CSV_COLUMNS.split(',').map(field).collect::<Vec<_>>().join(",") + "\n"
    };
    format!("{CSV_COLUMNS}\n{}", rows.iter().map(line).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_has_the_median_and_the_spread_of_its_rounds_and_its_name_stays_text() {
        let codec = crate::codec::CodeOptions::default().build("short-1/2").unwrap();
        let label = Label { code: "=1,\"a\"".into(), ..Label::new("decode", &codec, "frame", Backend::best()) };
        let round = |frame_rate: f64| Counts { frame_rate, cpu_frame_rate: 2.0 * frame_rate, ..Counts::default() };
        let row = Row::new(label, 1, [1200.0, 700.0, 1000.0].map(round).into(), None);
        assert_eq!([row.info_mbps, row.cpu_mbps, row.coded_mbps, row.spread], [7.032, 14.064, 16.2, 0.5]);
        let csv = to_csv(&[row]);
        assert!(csv.lines().nth(1).unwrap().starts_with("\"decode\",\"'=1,\"\"a\"\"\",\"frame\","), "{csv}");
    }
}
