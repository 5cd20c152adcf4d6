//! Shaped pulses, a radio link's impairments, and the files that recordings come in.

use std::fs;

use crate::support::{random_bytes, run, run_in, testdata};

fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
}

/// I and Q, as shares of the format's full scale.
fn values(format: &str, bytes: &[u8]) -> Vec<f32> {
    match format {
        "cf32" => floats(bytes),
        "ci16" => bytes.as_chunks().0.iter().map(|&bytes| f32::from(i16::from_le_bytes(bytes)) / 32768.0).collect(),
        "ci8" => bytes.iter().map(|&byte| f32::from(byte as i8) / 128.0).collect(),
        _ => bytes.iter().map(|&byte| f32::from(byte) / 128.0 - 1.0).collect(),
    }
}

fn power(values: &[f32]) -> f64 {
    2.0 * values.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>() / values.len() as f64
}

#[test]
fn samples_have_one_level_in_every_format_and_do_not_clip() {
    let (data, options) = (random_bytes(30_000, 1), "encode -m 4,256apsk-3/4 --plframe --sps 2.4 --rolloff 0.05");
    let exact = floats(&run(&format!("{options} -j1"), &data).ends(0, "at 2.4 samples per symbol and roll-off 0.05"));
    assert!((power(&exact).sqrt() - 0.25).abs() < 0.002 && exact.iter().all(|value| value.abs() < 0.9));
    for (format, step) in [("cf32", 0.0), ("ci16", 1.0 / 32768.0), ("ci8", 1.0 / 128.0), ("cu8", 1.0 / 128.0)] {
        let rounded = values(format, &run(&format!("{options} -j3 --to {format}"), &data).ok());
        assert_eq!(rounded.len(), exact.len());
        assert!(rounded.iter().zip(&exact).all(|(a, b)| (a - b).abs() <= 0.501 * step), "{format}");
    }
}

#[test]
fn headers_signal_the_rolloff_and_a_low_one_alternates_within_each_modcod() {
    let stream = fs::read(testdata("ts/stream.ts")).unwrap();
    let fields = |options: &str| {
        let sent = run(&format!("encode --plframe --payload ts {options}"), &stream[..188 * 40]).ok();
        let frames = run("decode --payload bbframe", &sent).ok();
        let mut rest = &frames[..];
        [(); 6].map(|()| {
            let frame = rest.split_off(..10 + usize::from(u16::from_be_bytes([rest[4], rest[5]])) / 8);
            frame.unwrap()[0] & 3
        })
    };
    for (rolloff, field) in [(0.35, 0), (0.25, 1), (0.2, 2)] {
        assert_eq!(fields(&format!("-m short-qpsk-1/2 --rolloff {rolloff}")), [field; 6]);
    }
    for (rolloff, field) in [(0.15, 0), (0.1, 1), (0.05, 2)] {
        assert_eq!(fields(&format!("-m short-qpsk-1/2 --rolloff {rolloff}")), [3, field, 3, field, 3, field]);
    }
    assert_eq!(fields("-m short-qpsk-1/2,short-8psk-3/5 --rolloff 0.1"), [3, 3, 1, 1, 3, 3]);
}

#[test]
fn a_file_with_a_signalled_rolloff_keeps_its_crcs_and_is_rebuilt() {
    let data = random_bytes(20_000, 2);
    let mut sent = run("encode -m short-qpsk-1/2 --plframe --rolloff 0.05 --recovery 20", &data).ok();
    assert_eq!(run("decode", &sent).ok(), data);
    let frame_bytes = 8 * 8190;
    sent[5 * frame_bytes + 1000..6 * frame_bytes - 1000].fill(0);
    assert_eq!(run("decode", &sent).ends(0, "rebuilt"), data);
}

#[test]
fn noise_on_samples_is_set_for_each_symbol_in_any_format() {
    let data = random_bytes(10_000, 3);
    for format in ["cf32", "ci16", "ci8", "cu8"] {
        let sent = run(&format!("encode --plframe --sps 3.3 --to {format}"), &data).ok();
        let noisy = run("channel --sps 3.3 --esn0 10", &sent).ends(0, &format!("10.00 dB, written as {format}"));
        let (sent, noisy) = (values(format, &sent), values(format, &noisy));
        let noise = Vec::from_iter(noisy.iter().zip(&sent).map(|(noisy, sent)| noisy - sent));
        let esn0_db = 10.0 * (3.3 * power(&sent) / power(&noise)).log10();
        assert!(noisy.len() == sent.len() && (esn0_db - 10.0).abs() < 0.04, "{format}: {esn0_db}");
    }
}

#[test]
fn the_channel_moves_the_clock_and_the_carrier_by_symbols() {
    let constant = [1f32, 0.0].map(f32::to_le_bytes).concat().repeat(40_000);
    let through = |options: &str| floats(&run(&format!("channel --from cf32 {options}"), &constant).ok());
    assert_eq!(through("--sps 4 --ppm -500").len(), 2 * 39_980);
    // After 5000 symbols, the three come to 1/8 + 8000 - 3/8 turns.
    let turned = through("--sps 4 --phase 45 --freq 1.6 --drift -3e-8");
    assert!(turned[40_000].abs() < 1e-3 && (turned[40_001] + 1.0).abs() < 1e-3);
    let angles = Vec::from_iter(through("--phase-noise 2").chunks(2).map(|iq| iq[1].atan2(iq[0])));
    let steps = Vec::from_iter(angles.windows(2).map(|pair| (pair[1] - pair[0]).sin().to_degrees()));
    assert!((power(&steps) / 2.0 - 4.0).abs() < 0.15);
}

#[test]
fn sigmf_tells_the_channel_the_samples_per_symbol() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in"), b"text").unwrap();
    run_in(folder.path(), "encode --plframe --sps 2.5 --to ci16 in -o a.sigmf-data").ok();
    run_in(folder.path(), "channel --esn0 3 --ppm 9 a.sigmf-meta -o b.sigmf-data").ok();
    let [sent, noisy, meta] =
        ["a.sigmf-data", "b.sigmf-data", "b.sigmf-meta"].map(|name| fs::read(folder.path().join(name)).unwrap());
    assert!(noisy == run("channel --esn0 3 --ppm 9 --sps 2.5", &sent).ok());
    assert!(String::from_utf8(meta).unwrap().contains("\"ldpcfile:samples_per_symbol\": 2.5"));
}

#[test]
fn options_that_cannot_be_met_are_explained() {
    for (arguments, status, message) in [
        ("encode --sps 2", 2, "--plframe"),
        ("encode --plframe --sps 1.3", 2, "--sps must be at least 1.35"),
        ("encode --plframe --sps 1.15 --rolloff 0.15", 0, "1 PLFRAME"),
        ("encode --plframe --sps 2 --rolloff 0.3", 2, "0.35, 0.25, 0.2, 0.15, 0.1 and 0.05"),
        ("channel --ppm 20", 2, "--ppm needs shaped pulses"),
        ("channel --freq 0.6", 2, "from -0.5 to 0.5"),
        ("channel --sps 2 --ebn0 3", 2, "cannot be used with"),
        ("channel --sps 2 --esn0 3 --to i8", 2, "samples stay samples"),
        ("channel --sps 2 --esn0 3", 1, "say --from cf32"),
        ("channel --drift 1e-9 --from i8", 1, "not recognised as samples"),
    ] {
        run(arguments, &random_bytes(1000, 4)).ends(status, message);
    }
    run("channel --sps 2 --esn0 3", &[]).ends(1, "the input is empty");
    run("channel --sps 2 --esn0 3 --from ci16", &[0; 4000]).ends(1, "silence");
}

/// A WAV file of 16-bit samples, with the lengths of 0 that a recorder leaves when it is killed.
pub fn wav(channels: u8, samples: &[u8]) -> Vec<u8> {
    let format = [1, 0, channels, 0, 0x40, 0x42, 0x0f, 0, 0, 0, 0, 0, 2 * channels, 0, 16, 0];
    [&b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0"[..], &format, b"data\0\0\0\0", samples].concat()
}

#[test]
fn a_wav_file_is_decoded_from_a_file_or_a_pipe_unless_it_is_mono() {
    let (folder, data) = (tempfile::tempdir().unwrap(), random_bytes(9000, 5));
    let samples = run("encode --plframe --to ci16", &data).ok();
    fs::write(folder.path().join("recording"), wav(2, &samples)).unwrap();
    assert_eq!(run_in(folder.path(), "decode recording").ends(0, "as wav"), data);
    assert_eq!(run("decode --from wav --plframe", &wav(2, &samples)).ok(), data);
    run("decode", &wav(1, &samples)).ends(1, "the WAV file is mono");
    run("decode --from wav", &samples).ends(1, "not a WAV file");
    // A raw payload shows through its codewords, which are no WAV file for that.
    let song = wav(1, &data);
    assert!(run("decode --payload raw", &run("encode --payload raw", &song).ok()).ok().starts_with(&song));
}
