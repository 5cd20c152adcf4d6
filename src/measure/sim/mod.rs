//! Error rates by simulation, with the same encoders, modems and decoders as everything else.
//!
//! A frame depends only on the seed, the channel's value and its own number, and frames are counted in order. So
//! the counts do not depend on the threads, the shards or the other points of a sweep.

mod counts;
mod error;
mod failures;
mod link;
mod merge;
mod report;
mod resume;
mod sweep;
#[cfg(test)]
pub(super) mod tests;

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

pub use self::counts::Counts;
pub use self::error::{MergeError, ShardProblem, SimError};
use self::failures::{Examiner, MOST_FAILURES};
use self::link::{Channel, Job, Link, Record};
pub use self::merge::Merger;
pub use self::report::{Conditions, Machine, Point, Report, Settings};
pub use self::sweep::{Axis, Shard, Steps, Sweep};
use super::limits::{self, Thresholds, rounded_db};
use super::theory;
use crate::codec::{self, Codec};
use crate::fault::Result;
use crate::ldpc::{Algorithm, DecoderOptions};
use crate::math::{binary_entropy, to_db};
use crate::modem::{Constellation, Fading, Modcod, Modem};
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

    /// The LLRs of the next of the report's failures.
    fn failure(&mut self, _llrs: &[f32]) -> io::Result<()> {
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
    /// Whether frames that are decoded wrongly are examined, and shown to the observer.
    pub keeps_failures: bool,
    /// The counts to go on from, at some of the sweep's values.
    earlier: Vec<(f64, Counts)>,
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
        let is_gaussian = sweep.axis.is_gaussian();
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
            extra_iterations: if options.algorithm == Algorithm::Auto { options.extra_iterations } else { 0 },
            llr_bits: options.llr_bits,
            window: options.window,
            sweep,
        };
        let (engine, isa) = (decoder.engine().to_owned(), options.backend.isa().to_string());
        let machine = Machine { engine, isa, version: env!("CARGO_PKG_VERSION").to_owned() };
        let (shard, lanes) = (shard.unwrap_or(Shard::WHOLE), decoder.lanes() as u64);
        Ok(Self {
            code,
            modem,
            options: *options,
            shard,
            lanes,
            settings,
            machine,
            keeps_failures: false,
            earlier: Vec::new(),
        })
    }

    /// The report before any point is run.
    fn empty_report(&self) -> Report {
        let (efficiency, sweep) = (self.settings.efficiency(), &self.settings.sweep);
        let is_plain = sweep.fading.is_none() && sweep.erasures.is_none();
        Report {
            settings: self.settings.clone(),
            machine: self.machine.clone(),
            shards: vec![self.shard.index],
            shard_count: self.shard.count,
            other_seeds: Vec::new(),
            options: Vec::new(),
            interrupted: false,
            limits: (is_plain && sweep.axis.is_gaussian())
                .then(|| Thresholds::new(Some(self.modem.constellation()), efficiency)),
            limit_channel_ber: (is_plain && sweep.axis == Axis::ChannelBer).then(|| limits::least_ber(efficiency, 1.0)),
            limit_erasures: (sweep.axis == Axis::Erasures).then_some(1.0 - efficiency),
            points: Vec::new(),
        }
    }

    /// Runs every point, or as much as it can before `interrupt` is set.
    pub fn run(&self, threads: usize, interrupt: &AtomicBool, observer: &mut dyn Observer) -> Result<Report> {
        let (mut report, current) = (self.empty_report(), &AtomicUsize::new(0));
        let mut examiner = self.keeps_failures.then(|| Examiner::new(self)).transpose()?;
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
                let job = self.job(index, channel, conditions.erasures);
                let (counts, is_complete) = self.count(pool, threads, &job, examiner.as_mut(), observer)?;
                current.store(index + 1, Ordering::Relaxed);
                pool.discard();
                // Later points that an earlier run has counted must not be lost to an interrupt.
                let later = &self.settings.sweep.values[index + 1..];
                let has_later_counts = later.iter().any(|&value| self.counted_at(value).is_some());
                if is_complete || counts.frames > 0 || has_later_counts {
                    let point = report.point(index, conditions, counts);
                    observer.point(&point)?;
                    report.points.push(point);
                }
                report.interrupted |= !is_complete;
                let is_low_enough = |point: &Point| self.settings.sweep.until_fer.is_some_and(|fer| point.fer <= fer);
                if report.interrupted && !has_later_counts
                    || is_complete && report.points.last().is_some_and(is_low_enough)
                {
                    break;
                }
            }
            Ok(report)
        })
    }

    fn counted_at(&self, value: f64) -> Option<&Counts> {
        self.earlier.iter().find(|earlier| earlier.0 == value).map(|earlier| &earlier.1)
    }

    /// All the frames that a point may need.
    fn job(&self, point: usize, channel: Channel, erasures: Option<f64>) -> Job {
        let sweep = &self.settings.sweep;
        let mix = |value| Xoshiro256PlusPlus::seed_from_u64(value).next_u64();
        let seed = mix(mix(sweep.seed) ^ sweep.values[point].to_bits());
        Job { point, channel, erasures, seed, frames: self.shard.frames(sweep.max_frames.unwrap_or(u64::MAX)) }
    }

    /// Counts the frames of one point, and says whether it got to the end.
    fn count(
        &self,
        pool: &mut Pool<'_, Job, Result<(u64, Vec<Record>)>>,
        threads: usize,
        whole: &Job,
        mut examiner: Option<&mut Examiner<'_>>,
        observer: &mut dyn Observer,
    ) -> Result<(Counts, bool)> {
        let (sweep, frames) = (&self.settings.sweep, &whole.frames);
        let mut counts = self.counted_at(sweep.values[whole.point]).cloned().unwrap_or_default();
        // The failures of an earlier run are sent again, so that the observer sees them all.
        let mut failed: Vec<u64> = counts.failures.take().iter().flatten().map(|failure| failure.frame).collect();
        let (mut next, mut is_interrupted) = (frames.start + counts.frames, false);
        let has_errors_enough = |counts: &Counts| Some(counts.frame_errors) == sweep.frame_errors;
        loop {
            if let Some(examiner) = &mut examiner {
                let failures = counts.failures.get_or_insert_default();
                failed.truncate(MOST_FAILURES - failures.len());
                failures.extend(examiner.examine(whole, &failed, &mut |llrs| observer.failure(llrs))?);
            }
            failed.clear();
            if has_errors_enough(&counts) || is_interrupted {
                let is_complete = has_errors_enough(&counts);
                return Ok((counts, is_complete));
            }
            while !pool.is_full() && next < frames.end {
                let end = next + self.job_frames(&counts, frames.end - next, threads);
                pool.submit(Job { frames: next..end, ..whole.clone() });
                next = end;
            }
            let Some((end, records)) = pool.take().transpose()? else { return Ok((counts, true)) };
            for record in &records {
                failed.extend((record.errors > 0).then_some(frames.start + counts.frames));
                counts.record(record);
                if has_errors_enough(&counts) {
                    break;
                }
            }
            is_interrupted = frames.start + counts.frames < end;
            observer.progress(sweep.values[whole.point], &counts);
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
        let sweep = &self.settings.sweep;
        let erasures = if sweep.axis == Axis::Erasures { Some(value) } else { sweep.erasures };
        let kept = 1.0 - erasures.unwrap_or(0.0);
        let (ebn0_db, esn0_db) = match sweep.axis {
            Axis::Ebn0Db => (value, value + to_db(efficiency)),
            Axis::Esn0Db => (value - to_db(efficiency), value),
            Axis::ChannelBer | Axis::Erasures => {
                let ber = if sweep.axis == Axis::ChannelBer { value } else { 0.0 };
                let least_ber = limits::least_ber(kept * (1.0 - binary_entropy(ber)), efficiency);
                return (Channel::Flips { ber }, Conditions { erasures, least_ber, ..Default::default() });
            }
        };
        let steady_ber = |gain_db: f64| theory::uncoded_ber(constellation, esn0_db + gain_db);
        let theory_ber = self.is_uncoded().then(|| steady_ber(0.0)).flatten().map(|steady| {
            let faded = |fading: Fading| fading.mean(|power| steady_ber(to_db(power)).unwrap_or_default());
            // An erased bit is guessed.
            kept * sweep.fading().map_or(steady, faded) + (1.0 - kept) / 2.0
        });
        // Fading only lowers the capacity, so the bound holds with it too.
        let capacity =
            limits::capacity(constellation, esn0_db).joint.min(kept * constellation.bits_per_symbol() as f64);
        let conditions = Conditions {
            ebn0_db: Some(rounded_db(ebn0_db)),
            esn0_db: Some(rounded_db(esn0_db)),
            erasures,
            theory_ber,
            least_ber: limits::least_ber(capacity, efficiency),
        };
        (sweep.fading().map_or(Channel::Gaussian { esn0_db }, |fading| Channel::Fading { esn0_db, fading }), conditions)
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
