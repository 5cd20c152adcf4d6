//! Throughput and latency of the encoders, the demapper, the decoders and the receiver.
//!
//! A machine's speed drifts, so the trials take turns in several rounds, and a rate is the median over those.

mod reception;
mod row;
mod stopwatch;
mod trial;
mod workload;

use std::time::Duration;

pub use self::reception::Recording;
use self::row::Counts;
pub use self::row::{LatencyBin, Row, to_csv};
pub use self::trial::Trial;
use self::trial::Turn;
pub use self::workload::{CaptureError, Workload};
use crate::fault::Result;
use crate::stream::pool;

/// Odd, so that the median is one round's figure.
const ROUNDS: usize = 9;

/// A round lasts at least this long, or there are fewer.
const SHORTEST_ROUND: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug)]
pub struct Bench {
    pub threads: usize,
    /// For all the trials together.
    pub duration: Duration,
}

/// The CPU's name, where the system tells it.
pub fn cpu_name() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    name.map_or(std::env::consts::ARCH, |(_, name)| name.trim()).into()
}

impl Bench {
    pub fn rounds(&self) -> usize {
        (self.duration.div_duration_f64(SHORTEST_ROUND) as usize).saturating_sub(1).min(ROUNDS - 1) / 2 * 2 + 1
    }

    /// Runs one turn of `trial` on each thread, and sums up.
    fn take_turn(&self, trial: &Trial<'_>, turn: Turn) -> Result<Counts> {
        pool::run(
            self.threads,
            || |()| (trial.work)(turn),
            |pool| {
                (0..self.threads).for_each(|_| pool.submit(()));
                std::iter::from_fn(|| pool.take())
                    .try_fold(Counts::default(), |sum, counts| counts.map(|counts| sum.merge(counts)))
            },
        )
    }

    /// A row for each trial.
    pub fn run(&self, trials: &[Trial<'_>]) -> Result<Vec<Row>> {
        let (rounds, shares) = (self.rounds(), trials.iter().map(|trial| trial.shares).sum::<u32>());
        let mut counts: Vec<Vec<Counts>> = trials.iter().map(|_| Vec::new()).collect();
        for round in 0..rounds {
            for (trial, counts) in trials.iter().zip(&mut counts) {
                let duration = self.duration * trial.shares / (shares * rounds as u32);
                counts.push(self.take_turn(trial, Turn { duration, round, rounds })?);
            }
        }
        let rates = |index: usize| counts[index].iter().map(move |counts| trials[index].label.mbps(counts.frame_rate));
        let ratio = |index: usize| {
            let alike = |other: &usize| trials[*other].label.does_the_same_as(&trials[index].label);
            let of_its_code = |other: &usize| trials[*other].label.code == trials[index].label.code;
            let mut peers: Vec<_> = (0..trials.len()).filter(alike).filter(of_its_code).collect();
            if peers.len() < 2 {
                peers = (0..trials.len()).filter(alike).collect();
            }
            (peers.len() > 1).then(|| row::median(rates(index).zip(rates(peers[0])).map(|(own, first)| own / first)))
        };
        let ratios: Vec<_> = (0..trials.len()).map(ratio).collect();
        let rows = trials.iter().zip(counts).zip(ratios);
        Ok(rows.map(|((trial, rounds), ratio)| Row::new(trial.label.clone(), self.threads, rounds, ratio)).collect())
    }
}
