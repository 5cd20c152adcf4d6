//! Every whole frame of a recording comes out, with no options, near the standard's Es/N0.
//!
//! Each scene is tried with one seed. `LDPCFILE_CASES` asks for more, and `LDPCFILE_MARGIN` for other margins in dB.

use super::chunking::trickle;
use super::recordings::{Recorded, Scene};
use super::specimens::{rng, whole};
use crate::cli::report::write_json;
use crate::radio::impairments::Impairments;
use crate::stream::report::Status;
use crate::stream::{self, DecodeSettings, Report, Source};

const USUAL: Scene = Scene::USUAL;
/// Short frames a little further from their threshold, for what does not depend on the last tenth of a decibel.
const BRIEF: Scene = Scene { modcods: "short 1/2", frames: 12, ..USUAL }.at(2.0);

fn decode(source: Source, threads: usize) -> (Vec<u8>, Report) {
    let (settings, mut out) =
        (DecodeSettings { threads, keep_outcomes: true, ..DecodeSettings::default() }, Vec::new());
    let report = stream::decode(source, &settings, &mut out, &|_| ()).unwrap();
    (out, report)
}

/// The numbers of the frames that are not in `out`, where the others are in order.
fn missing(recorded: &Recorded, mut out: &[u8]) -> Vec<usize> {
    let is_missing = |&number: &usize| {
        let info = &recorded.frames[number].0;
        let place = out.windows(info.len()).position(|part| part[..8] == info[..8] && part == info);
        place.map(|place| out = &out[place + info.len()..]).is_none()
    };
    (0..recorded.frames.len()).filter(is_missing).collect()
}

/// Checks that all the frames of each scene come out but those that `may_go`, and that the report is true to the scene.
fn check(scenes: &[Scene], may_go: &[usize]) {
    let margin = std::env::var("LDPCFILE_MARGIN").ok().map(|margin| margin.parse().unwrap());
    let mut faults = Vec::new();
    for (scene, seed) in scenes.iter().flat_map(|scene| super::seeds(1).map(move |seed| (scene, seed))) {
        let scene = margin.map_or(*scene, |margin_db| scene.at(margin_db));
        let recorded = scene.record(seed);
        let (out, report) = decode(whole(&recorded.bytes), 1);
        let (missing, case) =
            (missing(&recorded, &out), format!("{} at {:?}, seed {seed}", scene.modcods, scene.shape));
        let status = if may_go.is_empty() { Status::Whole } else { Status::Damaged };
        if !missing.iter().all(|number| may_go.contains(number)) || report.status() != status {
            let said = crate::cli::report::json(&report);
            faults.push(format!(
                "{case}: frames {missing:?} are missing; {} {} {}",
                said["error"], said["notes"], said["damage"]
            ));
            continue;
        }
        let (carrier, rate) = (report.reception.as_ref().unwrap().carrier.unwrap(), scene.shape.samples_per_symbol);
        assert!((carrier.samples_per_symbol / rate - 1.0 - 1e-6 * scene.link.ppm).abs() < 1e-4, "{case}: {carrier:?}");
        assert!((carrier.rolloff - scene.shape.rolloff).abs() < 0.11, "{case}: {carrier:?}");
        let (first, sign) = (report.signals[0].1, if scene.is_mirrored { -1.0 } else { 1.0 });
        let frequency = first.offset.unwrap() * rate * (1.0 + 1e-6 * scene.link.ppm) * sign;
        assert!((frequency - scene.link.frequency).abs() < 3e-4, "{case}: the offset is not {frequency}");
        let (sample, due) = (first.sample, recorded.frames[0].1.start as f64);
        assert!((sample - due).abs() < 2.0 * rate + 2.0, "{case}: the first frame is at {due}, not {sample}");
        let error_db = report.esn0_db().unwrap() - scene.esn0_db().unwrap();
        assert!(error_db.abs() < 0.7, "{case}: Es/N0 is {error_db} dB off");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn qpsk_with_pilots_needs_three_tenths_of_a_decibel() {
    let fast_clock = Scene { modcods: "1/4", link: Impairments { ppm: 50.0, ..USUAL.link }, ..USUAL };
    let doppler = Scene { link: Impairments { drift: 3e-9, ..USUAL.link }, ..USUAL };
    check(&[USUAL, fast_clock.sampled(2.4, 0.35, "cu8").off_by(0.2, 0.1), doppler], &[]);
}

#[test]
fn so_does_qpsk_without_pilots_even_beside_neighbours_and_a_dc_spike() {
    let bare = Scene { has_pilots: false, ..USUAL };
    let crowded = Scene { modcods: "2/3", frames: 20, neighbours: &[0.25, -1.3], dc: 0.5, ..bare };
    check(&[bare.off_by(0.05, 0.2), crowded.sampled(7.2, 0.35, "ci8").off_by(1.6, 0.1)], &[]);
}

#[test]
fn higher_orders_and_acm_need_half_a_decibel() {
    let usual = USUAL.off_by(0.05, 0.2).at(0.5);
    let mirrored =
        Scene { modcods: "8psk 2/3", has_pilots: false, is_mirrored: true, ..usual }.sampled(3.3, 0.25, "ci16");
    let apsk = ["16apsk 3/4", "32apsk 4/5"].map(|modcods| Scene { modcods, ..usual }.sampled(1.5, 0.2, "cf32"));
    let modcods = "1/2,short 8psk 3/5,dummy,16apsk 3/4,short 1/4,8psk 3/4,dummy,dummy,short 16apsk 2/3";
    let acm = Scene { modcods, frames: 30, ..usual }.sampled(1.25, 0.05, "cf32").off_by(0.02, 0.1);
    check(&[mirrored, apsk[0], apsk[1], acm], &[]);
}

#[test]
fn the_weakest_8psk_without_pilots_and_s2x_need_a_decibel() {
    let bare = Scene { modcods: "8psk 3/5", has_pilots: false, ..USUAL };
    let s2x = ["8apsk 5/9", "16apsk 1/2-l", "64apsk 4/5"].map(|modcods| Scene { modcods, ..USUAL });
    check(&[bare, s2x[0], s2x[1], s2x[2]].map(|scene| scene.at(1.0)), &[]);
}

#[test]
fn a_fade_and_lost_samples_cost_only_the_frames_that_they_touch() {
    let scenes = [1234, 1235].map(|len| Scene { fade_at: Some(6), loss: Some((15, len)), ..USUAL });
    check(&scenes, &[6, 7, 8, 9, 15]);
}

#[test]
fn vl_snr_and_reserved_frames_are_stepped_over_and_counted() {
    let scene = Scene { modcods: "short 1/2,129,short 1/2,131,255,short 1/2,177", frames: 14, ..BRIEF };
    let recorded = scene.record(1);
    let (out, report) = decode(whole(&recorded.bytes), 1);
    assert!(out == Vec::from_iter(recorded.frames.iter().flat_map(|frame| frame.0.clone())));
    assert_eq!((report.frames, report.unreadable, report.status()), (6, 8, Status::Damaged));
}

#[test]
fn a_carrier_is_found_at_any_rate_and_amid_noise() {
    let late = Scene { silence: 300_000, ..BRIEF };
    let narrow =
        Scene { modcods: "short 16apsk 3/4", frames: 2, ..BRIEF }.sampled(1000.0, 0.35, "cu8").off_by(-311.3, 0.1);
    check(&[BRIEF.sampled(1.1, 0.05, "ci16"), BRIEF.sampled(31.7, 0.2, "ci8").off_by(9.0, 0.1), narrow, late], &[]);
}

#[test]
#[ignore = "takes a minute"]
fn every_modcod_is_received_with_and_without_pilots() {
    let modcods = crate::modem::Modcod::all().iter().filter(|modcod| modcod.vlsnr.is_none());
    let scene = |modcods, has_pilots| Scene { modcods, has_pilots, frames: 8, ..USUAL }.off_by(0.03, 0.05).at(1.5);
    check(
        &Vec::from_iter(modcods.flat_map(|modcod| [true, false].map(|has_pilots| scene(modcod.id, has_pilots)))),
        &[],
    );
}

/// The offset swings through 0.4 symbol rates on a curved track, and the clock through 60 ppm.
#[test]
#[ignore = "takes a minute"]
fn two_thousand_frames_of_a_satellite_pass_come_through_a_pipe_as_from_a_file() {
    let (drift, symbols) = (-9e-9, 2000.0 * 33_282.0);
    let link = Impairments {
        frequency: 0.15,
        drift,
        drift_change: -drift / symbols * 0.7,
        ppm_change: 60.0 / symbols,
        ..USUAL.link
    };
    for seed in super::seeds(1) {
        let recorded = Scene { frames: 2000, link, format: "ci16", ..USUAL }.at(0.5).record(seed);
        let (out, report) = decode(whole(&recorded.bytes), 1);
        assert_eq!((missing(&recorded, &out), report.status()), (Vec::new(), Status::Whole));
        assert!(decode(trickle(recorded.bytes, rng(seed + 3)), 2).0 == out);
    }
}

#[test]
fn a_carrier_that_comes_back_elsewhere_is_found_again() {
    let parts = [
        BRIEF.sampled(4.0, 0.35, "ci16"),
        Scene { silence: 50_000, ..BRIEF }.sampled(3.0, 0.25, "ci16").off_by(0.6, 0.1),
    ];
    let [first, second] = [parts[0].record(1), parts[1].record(2)];
    let both = Recorded { bytes: [first.bytes, second.bytes].concat(), frames: [first.frames, second.frames].concat() };
    let (out, report) = decode(whole(&both.bytes), 1);
    assert_eq!((missing(&both, &out), report.status()), (Vec::new(), Status::Damaged));
    let last = report.signals.last().unwrap().1;
    assert!((last.offset.unwrap() - 0.2).abs() < 1e-4, "{last:?}");
}

#[test]
fn reads_and_threads_change_nothing_in_a_recording_with_losses() {
    for seed in super::seeds(3) {
        let lossy = Scene { frames: 30, fade_at: Some(9), loss: Some((20, 777)), silence: 20_000, ..BRIEF }.at(0.4);
        let scene =
            Scene { has_pilots: seed % 2 == 0, ..lossy }.sampled(2.3, 0.35, ["cu8", "ci16", "cf32"][seed as usize % 3]);
        let bytes = [scene.record(seed).bytes, scene.off_by(0.5, 0.1).record(seed).bytes].concat();
        let result = |source, threads| {
            let ((out, report), mut json) = (decode(source, threads), Vec::new());
            write_json(&report, &mut json).unwrap();
            (out, String::from_utf8(json).unwrap())
        };
        let (at_once, in_parts) =
            (result(whole(&bytes), 1), result(trickle(bytes, rng(seed)), [1, 2, 8][seed as usize / 2 % 3]));
        assert!(!at_once.0.is_empty() && at_once == in_parts, "seed {seed}:\n{}\n{}", at_once.1, in_parts.1);
    }
}
