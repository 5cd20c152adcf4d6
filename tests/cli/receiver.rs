//! Recordings of a radio: the receiver's options, its messages, and `--live`.

use std::f64::consts::{PI, TAU};
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::Command;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde_json::Value;

use crate::support::{command, random_bytes, run, run_in, start, testdata};
use crate::transmitter::wav;

type Sample = [f64; 2];

/// The symbols of a short QPSK frame with pilots, and the bytes that it carries at rate 1/2.
const FRAME_SYMBOLS: usize = 8370;
const FRAME_BYTES: usize = 879;

fn samples(cf32: &[u8]) -> Vec<Sample> {
    cf32.as_chunks().0.as_chunks().0.iter().map(|iq| iq.map(|bytes| f32::from_le_bytes(bytes).into())).collect()
}

fn cf32(samples: &[Sample]) -> Vec<u8> {
    samples.as_flattened().iter().flat_map(|&value| (value as f32).to_le_bytes()).collect()
}

fn noise(len: usize, sigma: f64, seed: u64) -> Vec<Sample> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| [(); 2].map(|()| sigma * rng.sample::<f64, _>(StandardNormal))).collect()
}

fn sum(a: &[Sample], b: &[Sample]) -> Vec<Sample> {
    a.iter().zip(b).map(|(a, b)| [a[0] + b[0], a[1] + b[1]]).collect()
}

/// `samples` times `gain`, and moved by so many `cycles` per sample.
fn moved(samples: &[Sample], gain: f64, cycles: f64) -> Vec<Sample> {
    let turn = |(index, &[i, q]): (usize, &Sample)| {
        let (sin, cos) = (TAU * cycles * index as f64).sin_cos();
        [gain * (i * cos - q * sin), gain * (i * sin + q * cos)]
    };
    samples.iter().enumerate().map(turn).collect()
}

/// Sends each of `values` as a `pulse`, at 4 samples for each. The pulse is asked for no whole number of periods.
fn pulses(values: &[Sample], pulse: impl Fn(f64) -> f64) -> Vec<Sample> {
    let taps = Vec::from_iter((-64..64).map(|sample| pulse((f64::from(sample) + 0.3) / 4.0)));
    let mut out = vec![[0.0; 2]; 4 * values.len() + taps.len()];
    for (index, [i, q]) in values.iter().enumerate() {
        out[4 * index..].iter_mut().zip(&taps).for_each(|(sum, tap)| *sum = [sum[0] + tap * i, sum[1] + tap * q]);
    }
    out
}

/// The textbook's root-raised-cosine pulse, with a roll-off of 0.35.
fn root_raised_cosine(time: f64) -> f64 {
    ((PI * time * 0.65).sin() + 1.4 * time * (PI * time * 1.35).cos()) / (PI * time * (1.0 - (1.4 * time).powi(2)))
}

/// The data of so many short frames, and a recording of them with these `options` of `channel`.
fn recording(frames: usize, sps: f64, format: &str, options: &str) -> (Vec<u8>, Vec<u8>) {
    let data = random_bytes(frames * FRAME_BYTES, sps as u64);
    let sent = run(&format!("encode -m short-1/2 --plframe --pilots --payload raw --sps {sps} --to {format}"), &data);
    (data, run(&format!("channel --sps {sps} {options}"), &sent.ok()).ok())
}

fn inspected(options: &str, input: &[u8]) -> Value {
    serde_json::from_slice(&run(&format!("inspect --json {options}"), input).stdout).unwrap()
}

#[test]
fn a_signal_from_gnu_radio_gives_its_packets() {
    let out = run("decode", &fs::read(testdata("recordings/gnuradio.ci8")).unwrap()).ends(0, "as ci8");
    assert!(out == fs::read(testdata("recordings/gnuradio.ts")).unwrap());
}

#[test]
fn a_file_comes_back_from_every_format_with_noise_or_without() {
    let data = random_bytes(9000, 1);
    for (format, sps) in [("cf32", 1.37), ("ci16", 2.0), ("ci8", 8.0), ("cu8", 2.4)] {
        let sent = run(&format!("encode -m 8psk3/4 --plframe --sps {sps} --to {format}"), &data).ok();
        let noisy = run(&format!("channel --sps {sps} --esn0 9.5 --freq 0.005 --ppm -30"), &sent).ok();
        for recording in [sent, noisy] {
            assert!(run("decode", &recording).ends(0, &format!("as {format}")) == data, "{format}");
        }
    }
}

#[test]
fn a_sample_rate_from_a_header_or_a_name_gives_hertz() {
    let (folder, (data, recording)) = (tempfile::tempdir().unwrap(), recording(8, 4.0, "ci16", "--esn0 9 --freq -0.4"));
    let from_wav = run("decode", &wav(2, &recording));
    assert!(from_wav.stderr.contains("carrier offset -100.0"), "{}", from_wav.stderr);
    assert!(from_wav.ends(0, "250.00 ksymbol/s") == data);
    fs::write(folder.path().join("pass_2.4Msps.cs16"), &recording).unwrap();
    run_in(folder.path(), "decode pass_2.4Msps.cs16").ends(0, "600.00 ksymbol/s");
    run("decode --sample-rate 8M", &recording).ends(0, "2.0000 Msymbol/s");
    run("decode", &recording).ends(0, "4.0000 samples per symbol");
}

#[test]
fn inspect_lists_the_carriers_and_options_choose_among_them() {
    let [(wide_data, wide), (narrow_data, narrow)] =
        [(12, 4.0), (4, 12.0)].map(|(frames, sps)| recording(frames, sps, "cf32", "--gain 4"));
    // The narrow carrier's pulses have the longer tails.
    let wide = [samples(&wide), vec![[0.0; 2]; 400]].concat();
    let carriers = sum(&moved(&wide, 1.0, -0.2), &moved(&samples(&narrow), 0.4, 0.25));
    let band = cf32(&sum(&carriers, &noise(carriers.len(), 0.4, 1)));
    let (found, number) = (inspected("", &band), |value: &Value| value.as_f64().unwrap());
    let [first, second] = &found["carriers"].as_array().unwrap()[..] else { panic!("{}", found["carriers"]) };
    for (carrier, sps, offset, power) in [(first, 4.0, -0.2, 1.0f64), (second, 12.0, 0.25, 0.16)] {
        assert!((number(&carrier["samples_per_symbol"]) - sps).abs() < 1e-3, "{carrier}");
        assert!((number(&carrier["offset"]) - offset).abs() < 1e-3 && carrier["rolloff"] == 0.35, "{carrier}");
        assert!((number(&carrier["esn0_db"]) - 10.0 * (power * sps / 0.32).log10()).abs() < 0.5, "{carrier}");
    }
    assert!(found["carrier"] == 1 && found["modcods"][0] == "short-qpsk-1_2" && found["frames"] == 12);
    let chart = run("plot --kind spectrum", found.to_string().as_bytes()).ok();
    assert!(String::from_utf8(chart).unwrap().contains("roll-off 0.35"));

    assert!(run("decode", &band).ends(0, "carrier 1 of 2") == wide_data);
    for options in
        ["--carrier 2", "--offset 0.26", "--sps 12", "--sample-rate 6M --symbol-rate 500k --offset 1.5M --rolloff 0.35"]
    {
        assert!(run(&format!("decode {options}"), &band).ok() == narrow_data, "{options}");
    }
    run("decode --carrier 3", &band).ends(1, "there is no carrier 3, but only 2 carriers");
    for (options, message) in [
        ("--symbol-rate 333k", "add --sample-rate, or give --sps"),
        ("--offset 20k", "add --sample-rate"),
        ("--sample-rate 1M --offset 600k", "outside the recording"),
        ("--sample-rate 1M --symbol-rate 2M", "0.5000 samples per symbol"),
        ("--sample-rate fast", "a number of hertz"),
        ("--from i8 --sps 2", "only I/Q samples"),
    ] {
        run(&format!("decode {options}"), &band).ends(2, message);
    }
}

#[test]
fn what_is_no_dvb_s2_carrier_is_described_as_it_was_measured() {
    let floor = noise(1_200_000, 0.25, 2);
    let refused = |signal: &[Sample], message: &str| {
        assert!(run("decode", &cf32(&sum(signal, &floor))).ends(1, message).is_empty())
    };
    refused(&noise(300_000, 1.0, 3), "shows no carrier in its spectrum");

    let qpsk = Vec::from_iter(noise(300_000, 1.0, 4).iter().map(|iq| iq.map(|value| 0.5f64.sqrt().copysign(value))));
    let dvb_s = pulses(&qpsk, root_raised_cosine);
    refused(&dvb_s, "4.0000 samples per symbol");
    refused(&dvb_s, "but no PLFRAME header in it. Those of DVB-S2 would show");

    // OFDM is Gaussian, with a flat top and steep sides.
    let ofdm = pulses(&noise(100_000, 0.7, 5), |time| {
        (0.8 * PI * time).sin() / (PI * time) * (PI * time / 32.0).cos().powi(2)
    });
    refused(&ofdm, "no symbol rate shows in it");
    // Any two of its pilots beat as a carrier's edges do.
    let steady = vec![[0.02, 0.0]; ofdm.len()];
    let pilots = (-8..=8).map(|pilot| moved(&steady, 1.0, 0.0113 * f64::from(pilot) + 0.002));
    refused(&pilots.fold(ofdm, |all, pilot| sum(&all, &pilot)), "no symbol rate shows in it");
}

#[test]
fn a_carrier_that_is_cut_weak_or_clipped_is_described_too() {
    let (data, clean) = recording(12, 4.0, "cf32", "--gain 4");
    // A radio's filter passes 0.45 cycles per sample to either side, and the carrier reaches from 0.32 to 0.57.
    let taps = Vec::from_iter(
        (-64..64)
            .map(|sample| f64::from(sample) + 0.5)
            .map(|time| (0.9 * PI * time).sin() / (PI * time) * (PI * time / 128.0).cos().powi(2)),
    );
    let centred_on_the_filter = moved(&samples(&clean), 1.0, 0.445);
    let filter =
        |window: &[Sample]| [0, 1].map(|part| window.iter().zip(&taps).map(|(sample, tap)| sample[part] * tap).sum());
    let cut = Vec::from_iter(centred_on_the_filter.windows(taps.len()).map(filter));
    run("decode", &cf32(&sum(&cut, &noise(cut.len(), 0.25, 6)))).ends(1, "edge of the band");

    let weak = run("channel --sps 4 --esn0 -1 --from cf32", &clean).ok();
    run("decode", &weak)
        .ends(1, "the frames are short-qpsk-1_2, but the signal is too weak or distorted: Es/N0 is about -1.");

    let loud = |gain: f64| {
        Vec::from_iter(samples(&clean).as_flattened().iter().map(|value| (128.0 + gain * value).round() as u8))
    };
    assert!(run("decode", &loud(200.0)).ends(0, "the recording clips") == data);
    assert!(!run("decode", &loud(40.0)).stderr.contains("clips"));
}

#[test]
fn symbols_are_followed_through_a_drift_and_each_frame_is_measured() {
    let (folder, data) = (tempfile::tempdir().unwrap(), random_bytes(40 * FRAME_BYTES, 7));
    for pilots in ["--pilots", ""] {
        let sent = run(&format!("encode -m short-1/2 --plframe --payload raw {pilots}"), &data).ok();
        fs::write(
            folder.path().join("in"),
            run("channel --esn0 2.5 --freq 0.03 --drift 5e-9 --phase-noise 0.1", &sent).ok(),
        )
        .unwrap();
        assert!(run_in(folder.path(), "decode in -f --report run.json").ok() == data);
        let report: Value = serde_json::from_slice(&fs::read(folder.path().join("run.json")).unwrap()).unwrap();
        for frame in report["per_frame"].as_array().unwrap() {
            let [middle, offset, esn0_db] = ["sample", "offset", "esn0_db"].map(|key| frame[key].as_f64().unwrap());
            assert!((offset - 0.03 - 5e-9 * (middle + 4100.0)).abs() < 3e-5 && (esn0_db - 2.5).abs() < 0.6, "{frame}");
        }
    }
}

#[test]
fn a_live_run_outlasts_noise_writes_as_it_goes_and_ends_cleanly_on_ctrl_c() {
    let (folder, (data, signal)) = (tempfile::tempdir().unwrap(), recording(30, 2.0, "cf32", "--esn0 4 --freq 0.02"));
    let mut child = start(folder.path(), "decode --live --payload raw -o out");
    let (mut stdin, mut status) =
        (child.stdin.take().unwrap(), BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap));
    stdin.write_all(&cf32(&noise(500_000, 0.05, 8))).unwrap();
    assert!(status.next().unwrap().contains("searching: 0 frames"));
    stdin.write_all(&signal).unwrap();
    let locked = status.find(|line| line.contains("locked")).unwrap();
    assert!(
        locked.contains("short-qpsk-1_2, Es/N0 ") && locked.contains("offset 0.0100") && locked.contains("0 lost"),
        "{locked}"
    );
    status.find(|line| line.contains("no signal")).unwrap();
    let so_far = fs::read(folder.path().join("out")).unwrap();
    assert!(so_far.len() >= 20 * FRAME_BYTES && data.starts_with(&so_far), "{}", so_far.len());

    assert!(Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
    assert!(status.any(|line| line.contains("30 frames")) && child.wait().unwrap().success());
    assert!(fs::read(folder.path().join("out")).unwrap() == data);
}

#[test]
fn the_first_output_comes_within_ten_frames() {
    for (esn0_db, sps) in [(1.5, 2), (12.0, 8)] {
        let (data, signal) = recording(12, sps.into(), "ci16", &format!("--esn0 {esn0_db} --freq 0.1"));
        let mut child = command("decode --payload raw").spawn().unwrap();
        let (mut stdin, mut first) = (child.stdin.take().unwrap(), [0; FRAME_BYTES]);
        stdin.write_all(&signal[..10 * FRAME_SYMBOLS * 4 * usize::from(sps as u8)]).unwrap();
        child.stdout.take().unwrap().read_exact(&mut first).unwrap();
        assert!(data.starts_with(&first));
        child.kill().and_then(|()| child.wait()).unwrap();
    }
}
