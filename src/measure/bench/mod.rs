//! Throughput and latency of the encoders, the demapper and the decoders.

mod row;
mod workload;

use std::hint::black_box;
use std::time::{Duration, Instant};

use self::row::Counts;
pub use self::row::{LatencyBin, Row};
pub use self::workload::{CaptureError, Workload};
use crate::bits::Backend;
use crate::codec::{self, Codec, Decoded, Verdict, threshold};
use crate::fault::Result;
use crate::ldpc::{DecoderOptions, Stop};
use crate::modem::Modem;
use crate::payload::scrambler::scramble;
use crate::stream::pool;

/// Reading the clock costs as much as a short frame, so frames are timed together up to this many bits.
const BITS_PER_READING: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Bench {
    pub backend: Backend,
    pub threads: usize,
    /// For each row.
    pub duration: Duration,
}

/// The CPU's name, where the system tells it.
pub fn cpu_name() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    name.map_or(std::env::consts::ARCH, |(_, name)| name.trim()).into()
}

impl Bench {
    /// Runs `work` on each thread, and sums up.
    fn row(
        &self,
        stage: &'static str,
        codec: &Codec,
        engine: &str,
        work: impl Fn() -> Result<Counts> + Sync,
    ) -> Result<Row> {
        let counts = pool::run(
            self.threads,
            || |()| work(),
            |pool| {
                (0..self.threads).for_each(|_| pool.submit(()));
                std::iter::from_fn(|| pool.take())
                    .try_fold(Counts::default(), |sum, counts| counts.map(|counts| sum.merge(counts)))
            },
        )?;
        let frames = counts.latency_ns.len();
        let iterations: u64 = (0..).zip(&counts.iterations).map(|(iterations, frames)| iterations * frames).sum();
        Ok(Row {
            stage,
            code: codec.name().into(),
            engine: engine.into(),
            isa: self.backend.isa().name(),
            threads: self.threads,
            iterations: None,
            iterations_mean: (!counts.iterations.is_empty()).then(|| iterations as f64 / frames as f64),
            info_mbps: counts.frame_rate * codec.info_bits() as f64 / 1e6,
            coded_mbps: counts.frame_rate * codec.sent_bits() as f64 / 1e6,
            frames,
            failed_frames: counts.failed,
            wrong_frames: counts.wrong,
            latency_us: counts.latency_us(),
            latency_histogram: counts.latency_bins(),
            iteration_histogram: counts.iterations,
        })
    }

    /// Times `step` on each of `frames` in turn, round and round.
    fn repeat<T>(&self, codec: &Codec, frames: &[T], mut step: impl FnMut(&T)) -> Counts {
        let together = BITS_PER_READING.div_ceil(codec.sent_bits());
        let (mut counts, mut frames, start) = (Counts::default(), frames.iter().cycle(), Instant::now());
        let mut before = start;
        while counts.latency_ns.is_empty() || before - start < self.duration {
            frames.by_ref().take(together).for_each(&mut step);
            let now = Instant::now();
            (0..together).for_each(|_| counts.record((now - before) / together as u32));
            before = now;
        }
        Counts { frame_rate: counts.latency_ns.len() as f64 / (before - start).as_secs_f64(), ..counts }
    }

    /// Scrambling and encoding. `engine` names the encoder.
    pub fn encode(&self, codec: &Codec, engine: &str) -> Result<Row> {
        let frames = workload::random_info(codec);
        self.row("encode", codec, engine, || {
            let (mut encoder, mut frame) = (codec.encoder(self.backend), frames[0].clone());
            let mut word = vec![0; codec.sent_bits().div_ceil(8)];
            Ok(self.repeat(codec, &frames, |info| {
                frame.copy_from_slice(info);
                scramble(&mut frame, codec.info_bits());
                encoder.encode(&frame, black_box(&mut word));
            }))
        })
    }

    /// Estimating the level, demapping and de-interleaving.
    pub fn demap(&self, workload: &Workload, modem: &Modem) -> Result<Row> {
        self.row("demap", &workload.codec, "demapper", || {
            let mut llrs = vec![0.0; modem.sent_bits()];
            Ok(self.repeat(&workload.codec, &workload.symbols, |symbols| {
                modem.demap_blind(symbols, black_box(&mut llrs));
            }))
        })
    }

    /// Scaling, decoding and checking, with `iterations` fixed or else with early stop.
    pub fn decode(&self, workload: &Workload, options: &DecoderOptions, iterations: Option<u32>) -> Result<Row> {
        let options = iterations.map_or(*options, |max_iterations| DecoderOptions {
            max_iterations,
            stop: Stop::Never,
            ..*options
        });
        let (codec, scaler) = (&workload.codec, threshold::scaler(&*workload.codec));
        let row = self.row("decode", codec, codec::decoder(codec, &options)?.engine(), || {
            let (mut decoder, mut counts) = (codec::decoder(codec, &options)?, Counts::default());
            // A frame's tag holds its place in the workload and the time at which it went in.
            let (places, start) = (workload.frames.len(), Instant::now());
            let mut done = |frame: Decoded<'_>| {
                counts.record(start.elapsed().saturating_sub(Duration::from_nanos((frame.tag / places) as u64)));
                counts.count_iterations(frame.outcome.iterations as usize, 1);
                let is_wrong = || workload.truth.as_ref().is_some_and(|truth| truth[frame.tag % places] != frame.info);
                match frame.outcome.verdict {
                    Verdict::Failed => counts.failed += 1,
                    _ => counts.wrong += u64::from(is_wrong()),
                }
            };
            for (pushed, place) in (0..places).cycle().enumerate() {
                let elapsed = start.elapsed();
                if elapsed >= self.duration && pushed >= decoder.lanes() {
                    break;
                }
                let tag = (elapsed.as_nanos() as usize % (usize::MAX / places)) * places + place;
                decoder.push(tag, scaler.fit(workload.frames[place].values(), workload.inverted), &mut done);
            }
            decoder.flush(&mut done);
            Ok(Counts { frame_rate: counts.latency_ns.len() as f64 / start.elapsed().as_secs_f64(), ..counts })
        })?;
        Ok(Row { iterations, ..row })
    }
}
