//! Error rates by simulation, with the same encoders, modems and decoders as everything else.
//!
//! A frame depends only on the seed, the channel's value and its own number, and frames are counted in order. So
//! the counts do not depend on the threads, the shards or the other points of a sweep.

mod counts;
mod error;
mod link;
mod merge;
mod report;
mod sweep;
#[cfg(test)]
pub(super) mod tests;

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

pub use self::counts::Counts;
pub use self::error::{MergeError, ShardProblem, SimError};
use self::link::{Channel, Job, Link, Record};
pub use self::merge::Merger;
pub use self::report::{Conditions, Machine, Point, Report, Settings};
pub use self::sweep::{Axis, Shard, Steps, Sweep};
use super::limits::{self, Thresholds, rounded_db};
use super::theory;
use crate::codec::{self, Codec};
use crate::fault::Result;
use crate::ldpc::DecoderOptions;
use crate::math::{binary_entropy, to_db};
use crate::modem::{Constellation, Modcod, Modem};
use crate::stream::pool::{self, Pool};

/// A job is about this many bits, so that handing it over costs little.
const JOB_BITS: u64 = 1 << 21;

/// A decoder of many lanes idles while a job's last frames finish, so a job fills its lanes up to this many times.
const ROUNDS_PER_JOB: u64 = 32;

pub enum Modulation {
    /// With no interleaver.
    Plain(Constellation),
    Modcod(&'static Modcod),
}

/// Is told how a run goes.
pub trait Observer {
    /// The report before its points.
    fn start(&mut self, _report: &Report) -> io::Result<()> {
        Ok(())
    }

    /// The counts so far at a value of the sweep.
    fn progress(&mut self, _value: f64, _counts: &Counts) {}

    fn point(&mut self, _point: &Point) -> io::Result<()> {
        Ok(())
    }
}

impl Observer for () {}

pub struct Simulation {
    code: Codec,
    modem: Modem,
    options: DecoderOptions,
    shard: Shard,
    lanes: u64,
    settings: Settings,
    machine: Machine,
}

impl Simulation {
    /// Checks the request. Without a limit of either kind, a point stops at 100 frame errors.
    pub fn new(
        code: Codec,
        modulation: &Modulation,
        options: &DecoderOptions,
        mut sweep: Sweep,
        shard: Option<Shard>,
    ) -> Result<Self> {
        sweep.check(shard)?;
        sweep.frame_errors = sweep.frame_errors.or(sweep.max_frames.is_none().then_some(100));
        // Just past a waterfall, a point could otherwise wait for ever for errors that can no longer matter.
        if let (None, Some(errors), Some(fer)) = (sweep.max_frames, sweep.frame_errors, sweep.until_fer) {
            sweep.max_frames = Some((errors as f64 / fer).ceil() as u64);
        }
        let decoder = codec::decoder(&code, options)?;
        let (modem, modcod) = match modulation {
            Modulation::Plain(points) => (Modem::new(points, code.sent_bits(), options.backend), None),
            Modulation::Modcod(modcod) if modcod.sent_bits != code.sent_bits() => {
                return Err(SimError::FixedLength { modcod: modcod.id }.into());
            }
            Modulation::Modcod(modcod) => (Modem::for_modcod(modcod, options.backend), Some(modcod)),
        };
        let spreading = modcod.and_then(|modcod| modcod.vlsnr).map_or(1, |cut| cut.spreading);
        let is_gaussian = sweep.axis != Axis::ChannelBer;
        let settings = Settings {
            code: code.name().to_owned(),
            code_fingerprint: fingerprint(&code, options),
            info_bits: code.info_bits() as u64,
            sent_bits: code.sent_bits() as u64,
            modulation: is_gaussian.then(|| modem.constellation().name().to_owned()),
            modcod: modcod.map(|modcod| modcod.id.to_owned()),
            sent_bits_per_symbol: match is_gaussian {
                true => modem.constellation().bits_per_symbol() as f64 / spreading as f64,
                false => 1.0,
            },
            algorithm: options.algorithm.to_string(),
            schedule: format!("{:?}", options.schedule).to_lowercase(),
            precision: options.precision.map(|precision| format!("{precision:?}").to_lowercase()),
            max_iterations: options.max_iterations,
            llr_bits: options.llr_bits,
            window: options.window,
            sweep,
        };
        let (engine, isa) = (decoder.engine().to_owned(), options.backend.isa().to_string());
        let machine = Machine { engine, isa, version: env!("CARGO_PKG_VERSION").to_owned() };
        let (shard, lanes) = (shard.unwrap_or(Shard::WHOLE), decoder.lanes() as u64);
        Ok(Self { code, modem, options: *options, shard, lanes, settings, machine })
    }

    /// The report before any point is run.
    fn empty_report(&self) -> Report {
        let (efficiency, is_gaussian) = (self.settings.efficiency(), self.settings.modulation.is_some());
        Report {
            settings: self.settings.clone(),
            machine: self.machine.clone(),
            shards: vec![self.shard.index],
            shard_count: self.shard.count,
            interrupted: false,
            limits: is_gaussian.then(|| Thresholds::new(Some(self.modem.constellation()), efficiency)),
            limit_channel_ber: (!is_gaussian).then(|| limits::least_ber(efficiency, 1.0)),
            points: Vec::new(),
        }
    }

    /// Runs every point, or as much as it can before `interrupt` is set.
    pub fn run(&self, threads: usize, interrupt: &AtomicBool, observer: &mut dyn Observer) -> Result<Report> {
        let (mut report, current) = (self.empty_report(), &AtomicUsize::new(0));
        observer.start(&report)?;
        let make_worker = || {
            let mut link = None;
            move |job: Job| {
                let link = match &mut link {
                    Some(link) => link,
                    None => link.insert(Link::new(self)?),
                };
                let wanted = || job.point == current.load(Ordering::Relaxed) && !interrupt.load(Ordering::Relaxed);
                let records = link.run(&job, wanted);
                Ok((job.frames.end, records))
            }
        };
        pool::run(threads, make_worker, |pool| {
            for (index, &value) in self.settings.sweep.values.iter().enumerate() {
                let (channel, conditions) = self.conditions(value);
                let (counts, is_complete) = self.count(pool, threads, index, channel, observer)?;
                current.store(index + 1, Ordering::Relaxed);
                pool.discard();
                if is_complete || counts.frames > 0 {
                    let point = report.point(index, conditions, counts);
                    observer.point(&point)?;
                    report.points.push(point);
                }
                report.interrupted = !is_complete;
                let is_low_enough = |point: &Point| self.settings.sweep.until_fer.is_some_and(|fer| point.fer <= fer);
                if report.interrupted || report.points.last().is_some_and(is_low_enough) {
                    break;
                }
            }
            Ok(report)
        })
    }

    /// Counts the frames of one point, and says whether it got to the end.
    fn count(
        &self,
        pool: &mut Pool<'_, Job, Result<(u64, Vec<Record>)>>,
        threads: usize,
        point: usize,
        channel: Channel,
        observer: &mut dyn Observer,
    ) -> Result<(Counts, bool)> {
        let sweep = &self.settings.sweep;
        let mix = |value| Xoshiro256PlusPlus::seed_from_u64(value).next_u64();
        let seed = mix(mix(sweep.seed) ^ sweep.values[point].to_bits());
        let frames = self.shard.frames(sweep.max_frames.unwrap_or(u64::MAX));
        let (mut counts, mut next) = (Counts::default(), frames.start);
        loop {
            while !pool.is_full() && next < frames.end {
                let end = next + self.job_frames(&counts, frames.end - next, threads);
                pool.submit(Job { point, channel, seed, frames: next..end });
                next = end;
            }
            let Some((end, records)) = pool.take().transpose()? else { return Ok((counts, true)) };
            for record in &records {
                counts.record(record);
                if Some(counts.frame_errors) == sweep.frame_errors {
                    return Ok((counts, true));
                }
            }
            if frames.start + counts.frames < end {
                return Ok((counts, false));
            }
            observer.progress(sweep.values[point], &counts);
        }
    }

    /// The size of the next job: large, but within each thread's share of what the point is likely still to need.
    fn job_frames(&self, counts: &Counts, left: u64, threads: usize) -> u64 {
        let errors_left = self.settings.sweep.frame_errors.map_or(u64::MAX, |target| target - counts.frame_errors);
        let likely = errors_left.saturating_mul(counts.frames + 1) / (counts.frame_errors + 1);
        let most = (JOB_BITS / self.settings.sent_bits.max(128)).max(ROUNDS_PER_JOB * self.lanes);
        (likely.min(left) / threads.max(1) as u64).clamp(self.lanes, most).min(left)
    }

    fn is_uncoded(&self) -> bool {
        self.code.name() == "uncoded"
    }

    fn conditions(&self, value: f64) -> (Channel, Conditions) {
        let (efficiency, constellation) = (self.settings.efficiency(), self.modem.constellation());
        let (ebn0_db, esn0_db) = match self.settings.sweep.axis {
            Axis::Ebn0Db => (value, value + to_db(efficiency)),
            Axis::Esn0Db => (value - to_db(efficiency), value),
            Axis::ChannelBer => {
                let least_ber = limits::least_ber(1.0 - binary_entropy(value), efficiency);
                return (Channel::Flips { ber: value }, Conditions { least_ber, ..Default::default() });
            }
        };
        let conditions = Conditions {
            ebn0_db: Some(rounded_db(ebn0_db)),
            esn0_db: Some(rounded_db(esn0_db)),
            theory_ber: self.is_uncoded().then(|| theory::uncoded_ber(constellation, esn0_db)).flatten(),
            least_ber: limits::least_ber(limits::capacity(constellation, esn0_db).joint, efficiency),
        };
        (Channel::Gaussian { esn0_db }, conditions)
    }
}

fn fingerprint(code: &Codec, options: &DecoderOptions) -> String {
    let (mut info, mut sent) = (vec![0; code.info_bits().div_ceil(8)], vec![0; code.sent_bits().div_ceil(8)]);
    let (mut encoder, mut crc) = (code.encoder(options.backend), crc32fast::Hasher::new());
    // One changed entry of a matrix leaves half of all codewords as they were.
    for word in 0..32 {
        Xoshiro256PlusPlus::seed_from_u64(word).fill_bytes(&mut info);
        encoder.encode(&info, &mut sent);
        crc.update(&sent);
    }
    format!("{:08x}", crc.finalize())
}
