//! Symbols, PLFRAMEs, mapped order, SigMF and the helper.

use std::fs;
use std::io::{Read, Write};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::support::{BINARY, command, feed, random_bytes, run, run_in, testdata};
use crate::tables::{MODCODS, Modcod};

const SYMBOL: usize = 8;

fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
}

fn noise(symbols: usize) -> Vec<u8> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(9);
    (0..2 * symbols).flat_map(|_| (0.7 * rng.sample::<f32, _>(StandardNormal)).to_le_bytes()).collect()
}

fn assert_same_symbols(ours: &[u8], theirs: &[u8], name: &str) {
    assert_eq!(ours.len(), theirs.len(), "{name}");
    assert!(floats(ours).iter().zip(floats(theirs)).all(|(a, b)| (a - b).abs() < 1e-6), "{name}");
}

/// A transport stream of numbered packets.
fn packets(count: usize) -> Vec<u8> {
    let packet = |index: usize| [&[0x47, 1, 0, 0x10 | index as u8 & 15][..], &random_bytes(184, index as u64)].concat();
    (0..count).flat_map(packet).collect()
}

#[test]
fn plframes_and_vlsnr_frames_match_the_vectors() {
    let bbframes = fs::read(testdata("plframes/short-8psk-3_5.bbframe")).unwrap();
    for (option, name) in [("--pilots", "pilots"), ("", "nopilots")] {
        let theirs = fs::read(testdata(&format!("plframes/short-8psk-3_5-{name}.cf32"))).unwrap();
        let ours = run(&format!("encode -m short-8psk-3_5 --payload raw --plframe {option}"), &bbframes).ok();
        assert_same_symbols(&ours, &theirs, name);
        assert_eq!(run("decode --payload raw", &theirs).ends(0, "3 of short-8psk-3_5"), bbframes);
    }
    for modcod in MODCODS.iter().filter(|modcod| modcod.is_very_low_snr) {
        let [info, sent] =
            ["bbframe", "fecframe"].map(|ending| fs::read(testdata(&format!("modcods/{}.{ending}", modcod.id))));
        assert_eq!(run(&format!("encode -m {} --payload raw", modcod.id), &info.unwrap()).ok(), sent.unwrap());
    }
}

#[test]
fn every_modcod_carries_a_file_through_noise() {
    for (index, modcod) in MODCODS.iter().enumerate() {
        let (data, id) = (random_bytes(modcod.k_bch / 8, 1), modcod.id);
        let (format, esn0_db) = (["cf32", "ci16", "ci8", "cu8"][index % 4], modcod.operating_esn0_db() + 0.8);
        let sent = run(&format!("encode -m {id} --to {format}"), &data).ok();
        let received = run(&format!("channel --esn0 {esn0_db}"), &sent).ends(0, format);
        assert!(run(&format!("decode -m {id}"), &received).ok() == data, "{id}");
        if modcod.bits_per_symbol != 2 && index % 5 == 0 {
            assert!(run(&format!("decode -m {id}"), &sent).ends(0, format) == data, "{id}");
        }
    }
}

#[test]
fn plframes_without_noise_are_recognised_in_every_format() {
    let names =
        ["1/4", "8apsk5/9", "8psk3/5", "short-16apsk-2_3", "32apsk3/4", "64apsk4/5", "128apsk3/4", "256apsk3/4"];
    let data = random_bytes(7000, 1);
    for (name, format) in names.iter().flat_map(|name| ["cf32", "ci16", "ci8", "cu8"].map(|format| (name, format))) {
        let sent = run(&format!("encode -m {name} --plframe --to {format}"), &data).ok();
        assert!(run("decode", &sent).ends(0, format) == data, "{name} {format}");
    }
}

#[test]
fn a_raw_payload_that_is_far_from_random_comes_back_without_noise() {
    let text: Vec<u8> = random_bytes(10_900, 1).iter().map(|byte| b'a' + byte % 26).collect();
    for name in ["16apsk3/4", "32apsk3/4", "64apsk11/15", "256apsk3/4"] {
        let sent = run(&format!("encode -m {name} --payload raw --to cf32"), &text).ok();
        let out = run(&format!("decode -m {name} --payload raw"), &sent).ok();
        assert!(out.starts_with(&text), "{name}");
    }
}

#[test]
fn bare_symbols_are_found_at_any_offset_and_after_a_slip() {
    for (id, esn0_db) in [("short-16apsk-3_4", 11.2), ("normal-256apsk-3_4", 20.5), ("short-bpsk-s-11_45", -6.0)] {
        let modcod = Modcod::find(id).unwrap();
        let (frame, data) = (modcod.k_bch.div_ceil(8), random_bytes(5 * modcod.k_bch.div_ceil(8), 2));
        let sent = run(&format!("encode -m {id} --payload raw --to cf32"), &data).ok();
        let mut received = [noise(1001), run(&format!("channel --esn0 {esn0_db}"), &sent).ok()].concat();
        let decode = format!("decode -m {id} --payload raw");
        assert!(run(&decode, &received).ends(0, "skipped 1001 symbols") == data, "{id}");
        assert!(run(&format!("{decode} --skip 1001"), &received).ok() == data, "{id}");
        let middle = SYMBOL * (1001 + 2 * modcod.symbols + modcod.symbols / 2);
        received.drain(middle..middle + 7 * SYMBOL);
        let out = run(&format!("{decode} --from cf32"), &received).ends(3, "gap");
        assert!(out.starts_with(&data[..2 * frame]) && out.ends_with(&data[3 * frame..]), "{id}");
    }
}

#[test]
fn llrs_from_a_demapper_decode_while_still_interleaved() {
    let data = random_bytes(12_000, 3);
    for (id, esn0_db) in [("normal-8psk-3_5", 6.0), ("short-32apsk-2_3", 12.5), ("normal-128apsk-7_9", 19.5)] {
        let (modcod, sent) = (Modcod::find(id).unwrap(), run(&format!("encode -m {id}"), &data).ok());
        let llrs = run(&format!("channel -m {id} --esn0 {esn0_db}"), &sent).ends(0, "i8");
        assert!(run("decode", &llrs).ok() == data, "{id}");
        let positions = modcod.interleaver();
        let frames = llrs.chunks(modcod.sent_bits);
        let mapped: Vec<u8> =
            frames.flat_map(|frame| positions.iter().map(|at| at.map_or(0, |at| frame[at]))).collect();
        assert!(run(&format!("decode -m {id} --order mapped"), &mapped).ok() == data, "{id}");
        let negated = mapped.iter().flat_map(|&llr| (-0.1 * f32::from(llr as i8)).to_le_bytes());
        let shifted: Vec<u8> = noise(50).into_iter().chain(negated).collect();
        assert!(run(&format!("decode -m {id}"), &shifted).ends(0, "demapper's order") == data, "{id}");
        run(&format!("decode -m {id} --order codeword"), &mapped).ends(1, "");
    }
}

/// 100 PLFRAMEs of five MODCODs with dummy frames between, and the transport stream that they carry.
fn acm_carrier() -> (Vec<u8>, Vec<u8>) {
    let usual = ["short-qpsk-1_2", "short-8psk-3_5", "dummy", "short-16apsk-7_15", "normal-8psk-3_5", "dummy"];
    let mut list = usual.repeat(25);
    list[75] = "normal-16apsk-1_2-l";
    let bits: usize = list.iter().filter_map(|name| Modcod::find(name)).map(|modcod| modcod.k_bch - 80).sum();
    let stream = packets(bits / 1504 - 1);
    (
        run(&format!("encode -m {} --payload ts --plframe --pilots", list.join(",")), &stream).ends(0, "100 PLFRAMEs"),
        stream,
    )
}

#[test]
fn an_acm_carrier_gives_every_packet_in_order() {
    let (sent, stream) = acm_carrier();
    // The neediest of the five takes 5.99 dB.
    let received = run("channel --esn0 6.99 --phase 123 --freq -0.00093", &sent).ok();
    let mirror = |(index, value): (usize, f32)| (if index % 2 == 1 { -0.02 } else { 0.02 } * value).to_le_bytes();
    let received: Vec<u8> =
        floats(&[noise(12_345), received].concat()).into_iter().enumerate().flat_map(mirror).collect();
    let one = run("decode -j 1", &received);
    assert!(
        one.stderr.contains("1 of normal-16apsk-1_2-l with pilots") && one.stderr.contains("mirrored"),
        "{}",
        one.stderr
    );
    let out = one.ends(0, "skipped 12345 symbols");
    assert!(out.starts_with(&stream) && out.len() <= stream.len() + 188);
    assert!(run("decode -j 3", &received).ok() == out);
}

#[test]
fn dropouts_and_broken_headers_cost_only_their_frames() {
    let (frame, len, data) = (1194, 5598 * SYMBOL, random_bytes(12 * 1194, 4));
    let sent = run("encode -m short-8psk-3_5 --payload raw --plframe --pilots", &data).ok();
    let mut received = run("channel --esn0 7 --freq 0.0005", &sent).ok();
    received[2 * len..][..90 * SYMBOL].fill(0);
    received[5 * len + len / 2..7 * len + len / 2].fill(0);
    received.drain(9 * len + 800..9 * len + 8000);
    let out = run("decode --payload raw", &received).ends(3, "frames 5-7, 9");
    assert!(
        [0, 1, 2, 3, 4, 8, 10, 11].iter().all(|index| out[index * frame..][..frame] == data[index * frame..][..frame])
    );
}

#[test]
fn the_gold_code_is_found_from_pilots_and_must_be_named_without() {
    let data = random_bytes(3000, 5);
    let sent = run("encode -m short-1/2 --plframe --pilots --gold 77777 --to cu8", &data).ok();
    assert_eq!(run("decode", &sent).ends(0, "Gold code 77777"), data);
    run("decode --gold 1", &sent).ends(1, "Gold code 77777, not 1");
    let sent = run("encode -m short-1/2 --plframe --gold 5 --to ci16", &data).ok();
    run("decode", &sent).ends(1, "--gold");
    assert_eq!(run("decode --gold 5 --plframe", &sent).ok(), data);
}

#[test]
fn sigmf_metadata_is_written_and_spares_the_options() {
    let (folder, data) = (tempfile::tempdir().unwrap(), random_bytes(9000, 6));
    let folder = folder.path();
    fs::write(folder.join("in"), &data).unwrap();
    run_in(folder, "encode -m 16apsk3/4 --to ci16 in -o a.sigmf-data").ok();
    assert!(fs::read_to_string(folder.join("a.sigmf-meta")).unwrap().contains(r#""core:datatype": "ci16_le""#));
    run_in(folder, "channel --esn0 11 a.sigmf-meta -o b.sigmf-data").ok();
    assert_eq!(run_in(folder, "decode b.sigmf-data").ends(0, "ci16"), data);
    run_in(folder, "encode --to bits in -o c.sigmf-data").ends(2, "SigMF has no datatype");
    fs::remove_file(folder.join("a.sigmf-data")).unwrap();
    run_in(folder, "encode in -o a.sigmf-data").ends(1, "a.sigmf-meta exists");
}

#[test]
fn what_cannot_be_done_is_named() {
    for (arguments, message) in [
        ("encode -m short-bpsk-1_5 --plframe", "short-bpsk-1_5 is a VL-SNR MODCOD"),
        ("encode -m 4,12 --to cf32", "--plframe"),
        ("encode -m dummy --plframe", "beside the dummy"),
        ("encode --plframe --to i8", "--to must be"),
        ("encode -c rs:204,188 --plframe", "name one with -m"),
        ("encode -m 8psk1/2", "nearest"),
        ("decode --order mapped", "needs the MODCOD"),
        ("decode --gold 262142", "262141"),
        ("channel --phase 3 --to i8", "--to must be"),
        ("--modcod 11 --shortframes", "9/10"),
    ] {
        run(arguments, &[]).ends(2, message);
    }
    let sent = run("encode -m 16apsk3/4 --to cf32", &random_bytes(9000, 7)).ok();
    let received = run("channel --esn0 13", &sent).ok();
    run("decode", &received).ends(1, "bare 16APSK symbols. Those need their MODCOD named with -m");
    run("decode", &sent).ends(1, "bare 16APSK symbols");
    run("decode -m 16apsk3/4", &run("channel --esn0 9", &sent).ok()).ends(1, "too weak");
    let oversampled: Vec<u8> = received.chunks(SYMBOL).flat_map(|symbol| symbol.repeat(4)).collect();
    run("decode", &oversampled).ends(1, "a carrier was found (4.0000 samples per symbol");
}

#[test]
fn the_helper_answers_at_once_and_takes_a_batch_before_any_is_read() {
    let (n, words) = (16200, run("encode -c short-5/6", &random_bytes(70_000, 8)).ok());
    let llrs = run("channel -m short-32apsk-5_6 --esn0 15.3", &words).ok();
    let mut child = command("--trials 25 --batch-size 16 --modcod 26 --shortframes").spawn().unwrap();
    let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut answers = vec![0; 33 * n];
    stdin.write_all(&llrs[..n]).unwrap();
    stdout.read_exact(&mut answers[..n]).unwrap();
    stdin.write_all(&llrs[n..33 * n + 100]).unwrap();
    stdout.read_exact(&mut answers[n..]).unwrap();
    drop(stdin);
    assert!(stdout.read(&mut [0]).unwrap() == 0 && child.wait().unwrap().success());
    assert!(answers.iter().enumerate().all(|(at, &llr)| llr >> 7 == words[at / 8] >> (7 - at % 8) & 1));

    // Under its other name, and with a frame that cannot be decoded.
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(BINARY, folder.path().join("ldpc_tool")).unwrap();
    let mut tool = std::process::Command::new(folder.path().join("ldpc_tool"));
    tool.stdin(std::process::Stdio::piped()).stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped());
    feed(&mut tool, &[]).ends(2, "--modcod");
    assert_eq!(feed(tool.args(["--modcod", "4"]), &random_bytes(64800, 9)).ok().len(), 64800);
}
