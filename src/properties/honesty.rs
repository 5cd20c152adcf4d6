//! Status 0 is a proof.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus as Rng;

use super::corruption::Corrupted;
use super::specimens::{Specimen, rng, whole};
use crate::cli::report::json;
use crate::payload::Payload;
use crate::stream::Report;
use crate::stream::report::Status;
use crate::sync::Evidence;

/// Seeds of cases that a quick run would not meet: padding that resembles a BB header, a record cut after that header,
/// raw frames that resemble a record, wiped frames of ones, signals beside garbage or off their bytes, last frames that
/// are read in the other byte order, and zeros that decode with the other sign.
const RARE_CASES: [u64; 11] = [4800, 24259, 4936, 18496, 15284, 22559, 9005, 34716, 53497, 76850, 51178];

/// What is wrong with calling this output whole, if anything is.
fn dishonesty(specimen: &Specimen, corrupted: &Corrupted, out: &[u8], report: &Report) -> Option<String> {
    if specimen.recovery.is_none() && (report.failed.total() > 0 || report.values.damage > 0.0) {
        return Some("there is damage in the report".into());
    }
    if specimen.payload == Payload::File {
        // Whole small frames from between two records are the same bytes as a raw input, and the report says so.
        return (out != specimen.data && !report.may_be_a_fragment).then(|| "the bytes are wrong".into());
    }
    // A code that can check nothing, or too little to prove the format, says that it took the default.
    let reading = report.reading?;
    if reading.start.element.bits() != specimen.format.element().bits() {
        return (reading.proofs.format != Evidence::Default).then(|| "another format is said to be proved".into());
    }
    // From the first frame that is intact to the last, everything is a frame, whatever has become of it.
    let (intact, frame_bytes) = (corrupted.intact_frames(specimen.frame_bytes), specimen.frame_bytes);
    let spanned = (intact.last()?.0 - intact[0].0) / frame_bytes + 1;
    let can_show_a_slip = specimen.codec.check_count() > 0;
    if report.frames < (spanned - usize::from(!can_show_a_slip)) as u64 {
        return Some(format!("{} frames came of {spanned}", report.frames));
    }
    if specimen.payload == Payload::Raw && specimen.codec.outer_corrects().is_some() {
        let info_bytes = specimen.codec.info_bits().div_ceil(8);
        let (sent, got) = (Vec::from_iter(specimen.data.chunks(info_bytes)), Vec::from_iter(out.chunks(info_bytes)));
        // A wiped frame is the very codeword of zeros, which `--payload raw` declares to be data.
        let is_right = |frame: &&[u8]| sent.contains(frame) || frame.iter().all(|&byte| byte == 0);
        if !got.iter().all(is_right) || !intact.iter().all(|&(_, frame)| got.contains(&sent[frame])) {
            return Some("a frame is wrong, or an intact one is missing".into());
        }
    }
    None
}

#[test]
fn no_corruption_passes_for_a_whole_result() {
    check_corruptions(super::seeds(1000), &RARE_CASES, 5, Specimen::new);
}

#[test]
fn no_corruption_of_a_file_with_recovery_frames_passes_for_a_whole_result() {
    // Much that would be damage is repaired.
    check_corruptions(super::seeds(60), &[], 10, Specimen::with_recovery);
}

#[test]
fn no_corruption_of_the_other_standards_frames_passes_for_a_whole_result() {
    check_corruptions(super::seeds(100), &[], 5, Specimen::of_a_standard);
}

/// More than one case in `damaged_one_in` must be reported as damaged, or the corruptions are too mild to test much.
fn check_corruptions(seeds: Range<u64>, rare_cases: &[u64], damaged_one_in: u64, make: fn(&mut Rng, bool) -> Specimen) {
    let (mut statuses, mut faults, mut fragments) = ([0u64; 3], Vec::new(), 0);
    for seed in seeds.clone().chain(rare_cases.iter().copied()) {
        let mut rng = rng(seed);
        let specimen = make(&mut rng, false);
        let corrupted = Corrupted::new(&specimen, 1, 3, &mut rng);
        let case = || format!("seed {seed}: {}, {:?}", specimen.describe(), corrupted.log);
        let decode = std::panic::AssertUnwindSafe(|| specimen.decode(whole(&corrupted.bytes), 1));
        let Ok(result) = std::panic::catch_unwind(decode) else {
            faults.push(format!("{}: it panicked", case()));
            continue;
        };
        let status = result.as_ref().map_or(Status::Failed, |(_, report)| report.status());
        statuses[status as usize] += 1;
        let Ok((out, report)) = result else { continue };
        if status == Status::Whole {
            fragments += u64::from(specimen.payload == Payload::File && report.may_be_a_fragment);
            if let Some(fault) = dishonesty(&specimen, &corrupted, &out, &report) {
                let kept = std::env::temp_dir().join(format!("ldpcfile-seed-{seed}"));
                std::fs::write(&kept, &corrupted.bytes).unwrap();
                faults.push(format!("{}: {fault}: {}; see {}", case(), json(&report)["notes"], kept.display()));
            }
        }
    }
    eprintln!("whole, damaged, refused: {statuses:?}; fragments of files that were taken for raw: {fragments}");
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults[..faults.len().min(30)].join("\n"));
    // Calling everything damage would be honest too, and of no use.
    let cases = seeds.end - seeds.start;
    assert!(fragments <= cases / 1000, "{fragments}");
    assert!(statuses[0] > cases / 5 && statuses[1] > cases / damaged_one_in && statuses[2] < cases / 3, "{statuses:?}");
}

#[test]
fn what_is_not_corrupted_comes_back_whole_with_every_value_in_a_frame() {
    let mut faults = Vec::new();
    let plain = super::seeds(300).map(|seed| (seed, Specimen::new(&mut rng(seed), true)));
    let protected = super::seeds(30).map(|seed| (seed, Specimen::with_recovery(&mut rng(seed), true)));
    let standard = super::seeds(40).map(|seed| (seed, Specimen::of_a_standard(&mut rng(seed), true)));
    for (seed, specimen) in plain.chain(protected).chain(standard) {
        let (out, report) = specimen.decode(whole(&specimen.bytes), 1).unwrap();
        // Nothing shows the format of frames that have neither parity nor a CRC.
        if specimen.codec.name() == "uncoded" && specimen.payload == Payload::Raw && specimen.hints.format.is_none() {
            continue;
        }
        let values = &json(&report)["values"];
        if report.status() != Status::Whole || out != specimen.data || values["frames"] != values["total"] {
            faults.push(format!(
                "seed {seed}: {}: {:?} {:?} {values}",
                specimen.describe(),
                report.status(),
                report.format
            ));
        }
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults[..faults.len().min(30)].join("\n"));
}
