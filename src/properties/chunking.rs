//! The result is a function of the input's bytes and the options.

use std::ops::Range;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Rng;

use super::corruption::Corrupted;
use super::specimens::{Specimen, rng, whole};
use crate::cli::report::write_json;
use crate::stream::Source;

/// A source that gives `bytes` in reads of random sizes, and mostly goes quiet unless it is waited for.
pub fn trickle(bytes: Vec<u8>, mut rng: Rng) -> Source {
    let (mut sent, largest) = (0, rng.random_range(0..18));
    Source::from_reads(Box::new(move |patience| {
        if patience != Duration::MAX && rng.random_ratio(3, 4) {
            return Err(RecvTimeoutError::Timeout);
        }
        let (start, len) = (sent, rng.random_range(1..=1usize << largest));
        sent = bytes.len().min(sent + len);
        if start < sent { Ok(Ok(bytes[start..sent].to_vec())) } else { Err(RecvTimeoutError::Disconnected) }
    }))
}

#[test]
fn reads_of_any_size_on_any_number_of_threads_give_the_same_bytes_status_and_report() {
    check(super::seeds(250), Specimen::new);
}

#[test]
fn reads_and_threads_change_nothing_with_recovery_frames_either() {
    check(super::seeds(12), Specimen::with_recovery);
}

#[test]
fn reads_and_threads_change_nothing_with_the_other_standards_either() {
    check(super::seeds(24), Specimen::of_a_standard);
}

fn check(seeds: Range<u64>, make: fn(&mut Rng, bool) -> Specimen) {
    for seed in seeds {
        let mut rng = rng(!seed);
        let mut specimen = make(&mut rng, true);
        // Some inputs are long enough for many jobs to be in flight when a fault turns up.
        if rng.random_ratio(1, 5) {
            specimen.bytes = specimen.bytes.repeat(12);
        }
        let corrupted = Corrupted::new(&specimen, 0, 3, &mut rng);
        let result = |source: Source, threads: usize| {
            specimen.decode(source, threads).map(|(out, report)| {
                let mut json = Vec::new();
                write_json(&report, &mut json).unwrap();
                (report.status(), String::from_utf8(json).unwrap(), out)
            })
        };
        let (threads, case) =
            (rng.random_range(1..=8), format!("seed {seed}: {}, {:?}", specimen.describe(), corrupted.log));
        let (at_once, in_parts) = (result(whole(&corrupted.bytes), 1), result(trickle(corrupted.bytes, rng), threads));
        let summary = |result: &Result<(_, String, _), String>| match result {
            Ok((_, json, _)) => json.split("per_frame").next().unwrap().replace(['\n', ' '], ""),
            Err(error) => error.clone(),
        };
        assert!(at_once == in_parts, "{case}, {threads} threads:\n{}\n{}", summary(&at_once), summary(&in_parts));
    }
}
