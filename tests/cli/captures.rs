//! Other people's captures: detection, `inspect`, reports, and the reasons for failing.

use ldpcfile::Code;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use crate::support::{random_bytes, run, run_in, testdata};
use crate::tables::{DVB_CODES, distinct_codes};

/// Frames of random bits, as true LLRs.
struct Capture {
    llrs: Vec<f64>,
    info: Vec<Vec<u8>>,
    n: usize,
    esn0_db: f64,
}

impl Capture {
    /// `margin_db` is measured from the code's operating point.
    fn new(code: &str, frames: u64, margin_db: f64, seed: u64) -> Self {
        let codec = Code::new(code).unwrap();
        let listed = DVB_CODES.iter().find(|listed| listed.name == codec.name()).unwrap();
        let (n, k, esn0_db) = (codec.sent_bits(), codec.info_bits(), listed.operating_esn0_db + margin_db);
        let (mut encoder, mut rng) = (codec.encoder(), Xoshiro256PlusPlus::seed_from_u64(seed));
        let mean = 2.0 * 10f64.powf(esn0_db / 10.0);
        let mut capture = Self { llrs: vec![], info: vec![], n, esn0_db };
        for _ in 0..frames {
            let mut info = random_bytes(k.div_ceil(8), rng.random());
            info[k.div_ceil(8) - 1] &= 0xff << (k.next_multiple_of(8) - k);
            let word = encoder.encode(&info).unwrap();
            let levels = (0..n).map(|bit| if word[bit / 8] >> (7 - bit % 8) & 1 == 1 { -mean } else { mean });
            capture.llrs.extend(levels.map(|level| level + (2.0 * mean).sqrt() * rng.sample::<f64, _>(StandardNormal)));
            capture.info.push(info);
        }
        capture
    }
}

fn noise(len: usize, sigma: f64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(len as u64);
    (0..len).map(|_| sigma * rng.sample::<f64, _>(StandardNormal)).collect()
}

fn packed(bits: &[u8]) -> Vec<u8> {
    bits.chunks(8).map(|bits| bits.iter().enumerate().map(|(index, bit)| bit << (7 - index)).sum()).collect()
}

fn npy_header(values: usize) -> Vec<u8> {
    let text = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': (1, {values}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{text:117}\n").as_bytes()].concat()
}

fn stored(llrs: &[f64], format: &str, scale: f64) -> Vec<u8> {
    let values = llrs.iter().map(|llr| llr * scale);
    match format {
        "unpacked" => values.map(|x| u8::from(x < 0.0)).collect(),
        "bits" => packed(&stored(llrs, "unpacked", scale)),
        "i8" => values.map(|x| x.round() as i8 as u8).collect(),
        "u8" => values.map(|x| (x + 128.0).round() as u8).collect(),
        "i16" => values.flat_map(|x| (x.round() as i16).to_le_bytes()).collect(),
        "f32" => values.flat_map(|x| (x as f32).to_le_bytes()).collect(),
        "f64" => values.flat_map(f64::to_le_bytes).collect(),
        "npy" => [npy_header(llrs.len()), stored(llrs, "f32", scale)].concat(),
        _ => values.flat_map(|x| format!("{x:.3e}\r\n").into_bytes()).collect(),
    }
}

fn bytes(llrs: &[f64]) -> Vec<u8> {
    stored(llrs, "i8", 4.0)
}

fn json_of(arguments: &str, input: &[u8], status: i32) -> Value {
    serde_json::from_slice(&run(arguments, input).ends(status, "")).unwrap()
}

#[test]
fn any_code_format_sign_scale_and_offset_decodes_with_no_options() {
    let (mut rng, codes) = (Xoshiro256PlusPlus::seed_from_u64(4), distinct_codes());
    for format in ["i8", "u8", "i16", "f32", "f64", "npy", "text"].repeat(4) {
        let code = codes[rng.random_range(0..codes.len())];
        let capture = Capture::new(code, 3, 0.3, rng.random());
        let (least, most) = match format {
            "i8" | "u8" => (2f64, 12f64),
            "i16" => (2.0, 1000.0),
            _ => (0.001, 1000.0),
        };
        let scale = rng.random_range(least.ln()..most.ln()).exp() * if rng.random() { 1.0 } else { -1.0 };
        let cut = rng.random_range(1..=capture.n);
        let decoded = run("decode", &stored(&capture.llrs[cut..], format, scale));
        let case = format!("{code} as {format}, scale {scale}, cut {cut}: {}", decoded.stderr);
        assert!(decoded.status == Some(0) && decoded.stdout == capture.info[1..].concat(), "{case}");
    }
}

#[test]
fn floats_decode_at_either_end_of_the_sizes_that_the_docs_promise() {
    let capture = Capture::new("short-1/2", 3, 0.3, 1);
    for (format, scale) in ["f32", "f64", "text"].into_iter().flat_map(|format| [(format, 1e-30), (format, 1e30)]) {
        assert!(run("decode", &stored(&capture.llrs, format, scale)).ok() == capture.info.concat(), "{format} {scale}");
    }
}

/// Read as another type, each of these has biased or periodic signs, which pass the checks of a low-rate code.
#[test]
fn values_with_few_levels_are_not_taken_for_another_type() {
    let capture = Capture::new("short-2/3", 3, 4.0, 1);
    let signs: Vec<f64> = capture.llrs[333..].iter().map(|llr| llr.signum()).collect();
    let levels =
        [("unpacked", 1.0), ("i8", 1.0), ("i8", 127.0), ("u8", 128.0), ("i16", 1.0), ("f32", 1.0), ("bits", -1.0)];
    for (format, scale) in levels {
        assert!(run("decode", &stored(&signs, format, scale)).ok() == capture.info[1..].concat(), "{format} {scale}");
    }
    for format in ["i8", "u8"] {
        assert!(
            run("decode", &stored(&capture.llrs, format, 20.0)).ok() == capture.info.concat(),
            "saturated {format}"
        );
    }
    // A frame that lacks only a part of one value counts as whole.
    let floats = stored(&capture.llrs, "f32", 1.0);
    assert!(run("decode", &floats[3..]).ok() == capture.info.concat());
    assert!(run("decode", &floats[7..]).ok() == capture.info[1..].concat());
}

#[test]
fn noise_around_the_signal_is_no_damage() {
    let capture = Capture::new("short-1/2", 6, 0.3, 2);
    for (len, sigma) in [(1000, 2.0), (capture.n, 2.0), (3 * capture.n, 2.0), (100_001, 0.1), (1_300_000, 2.0)] {
        let input = bytes(&[noise(len, sigma), capture.llrs.clone(), noise(len.min(400_000), sigma)].concat());
        assert!(run("decode", &input).ends(0, &format!("skipped {len} values")) == capture.info.concat(), "{len}");
    }
}

#[test]
fn frames_are_found_again_after_a_slip_or_a_change_of_code() {
    let (first, second) = (Capture::new("short-3/4", 4, 0.3, 3), Capture::new("short-1/3", 2, 0.3, 4));
    let mut slipped = first.llrs.clone();
    slipped.drain(24_000..24_007);
    let output = run("decode", &bytes(&slipped)).ends(3, "gap");
    assert!(output.starts_with(&first.info[0]) && output.ends_with(&first.info[2..].concat()));
    let output = run("decode", &bytes(&[first.llrs, second.llrs].concat())).ends(0, "changes to s2-short-1/3");
    assert!(output == [first.info, second.info].concat().concat());
}

#[test]
fn a_failure_says_why() {
    let capture = Capture::new("short-2/3", 4, 0.5, 5);
    let (good, stream) = (bytes(&capture.llrs), std::fs::read(testdata("ts/stream.ts")).unwrap());
    let weak = |margin_db| bytes(&Capture::new("short-2/3", 8, margin_db, 6).llrs);
    let zero_codeword: Vec<f64> = noise(2 * capture.n, 3.0).iter().map(|x| x + 4.5).collect();
    let reversed =
        stored(&Capture::new("short-2/3", 2, 9.0, 7).llrs, "bits", 1.0).iter().map(|b| b.reverse_bits()).collect();
    for (options, input, reason) in [
        ("-c 1/2", good.clone(), "use -c s2-short-2/3"),
        ("-c short-1/2 --skip 0", good.clone(), "use -c s2-short-2/3"),
        ("--from u8", good.clone(), "holds s2-short-2/3 as i8"),
        ("--positive 1", good.clone(), "a positive value means 0"),
        ("", weak(-2.0), "s2-short-2/3, but the signal is too weak"),
        ("-c short-2/3", weak(-6.0), "dB as QPSK, and s2-short-2/3 needs"),
        ("", bytes(&noise(70_000, 3.0)), "noise alone"),
        ("", vec![0; 20_000], "zeros"),
        ("", vec![16; 20_000], "constant"),
        ("", random_bytes(9000, 1), "random bytes"),
        ("", [&npy_header(9)[..21], b"<U8", &npy_header(9)[24..]].concat(), "holds text"),
        ("", stream, "a transport stream"),
        ("", reversed, "least significant first"),
        ("-c short-2/3", bytes(&zero_codeword), "--payload raw"),
    ] {
        assert!(run(&format!("decode {options}"), &input).ends(1, reason).is_empty());
    }
}

#[test]
fn inspect_describes_a_capture_and_its_command_decodes_it() {
    let folder = tempfile::tempdir().unwrap();
    for margin_db in [0.5, 8.0] {
        let capture = Capture::new("short-3/5", 5, margin_db, 8);
        std::fs::write(folder.path().join("c"), stored(&capture.llrs[200..], "i16", -50.0)).unwrap();
        let found: Value = serde_json::from_slice(&run_in(folder.path(), "inspect --json c").ok()).unwrap();
        let facts = ["format", "code", "positive", "skip", "frames"].map(|key| found[key].clone());
        assert_eq!(json!(facts), json!(["i16", "s2-short-3/5", 1, 16000, 4]));
        assert!((found["esn0_db"].as_f64().unwrap() - capture.esn0_db).abs() < 0.2, "{found}");
        assert!((found["margin_db"].as_f64().unwrap() - margin_db).abs() < 0.2, "{found}");
        let command = found["command"].as_str().unwrap().strip_prefix("ldpcfile ").unwrap();
        assert!(run_in(folder.path(), command).ok() == capture.info[1..].concat());
    }
    let weak = Capture::new("short-1/2", 8, -2.0, 9);
    let found = json_of("inspect --json", &bytes(&weak.llrs), 0);
    assert!(
        found["frames_recovered"] == 0 && (found["esn0_db"].as_f64().unwrap() - weak.esn0_db).abs() < 0.4,
        "{found}"
    );
}

#[test]
fn gr_dtv_streams_pass_through_the_whole_chain_both_ways() {
    let stream = std::fs::read(testdata("ts/stream.ts")).unwrap();
    for (name, options, packets) in [
        ("s2-normal-1_2", "-c 1/2", 85),
        ("s2-short-3_4", "-c short-3/4", 92),
        ("t2-normal-2_3-hem", "-c t2-normal-2/3 --hem", 114),
    ] {
        let theirs = std::fs::read(testdata(&format!("ts/{name}.fecframe"))).unwrap();
        assert!(run(&format!("encode --payload ts {options}"), &stream).ok().starts_with(&theirs), "{name}");
        assert!(run("decode", &theirs).ends(0, "payload ts") == stream[..188 * packets], "{name}");
    }
}

#[test]
fn the_streams_of_a_carrier_are_listed() {
    let stream = std::fs::read(testdata("ts/stream.ts")).unwrap();
    let halves = [(3, &stream[..188 * 64]), (9, &stream[188 * 64..])];
    let carrier = halves.map(|(isi, half)| run(&format!("encode --payload ts --isi {isi}"), half).ok()).concat();
    assert!(run("decode", &carrier).ends(0, "ISI 9") == halves[0].1);
    assert!(run("decode --isi 9", &carrier).ok() == halves[1].1);
    run("decode --isi 4", &carrier).ends(1, "ISI 3 (transport stream, 3 frames), ISI 9");
    assert!(String::from_utf8(run("inspect", &carrier).ok()).unwrap().contains("ISI 9 (transport stream"));
}

#[test]
fn the_report_lists_every_frame_even_if_none_is_recovered() {
    let mut capture = Capture::new("short-1/2", 5, 1.0, 10);
    capture.llrs.splice(2 * capture.n..3 * capture.n, noise(capture.n, 2.0));
    let report = json_of("decode --test --report -", &bytes(&capture.llrs), 3);
    assert_eq!(json!([report["code"], report["frames"], report["failed_frames"]]), json!(["s2-short-1/2", 5, [2]]));
    let frames = report["per_frame"].as_array().unwrap();
    let iterations: f64 = frames.iter().map(|frame| frame["iterations"].as_f64().unwrap()).sum();
    assert!((report["iterations_mean"].as_f64().unwrap() - iterations / 5.0).abs() < 1e-9);
    assert_eq!(json!([frames[1]["verdict"], frames[2]["verdict"]]), json!(["recovered", "failed"]));

    let report = json_of("decode --test --report -", &bytes(&Capture::new("short-1/2", 3, -2.0, 11).llrs), 1);
    assert!(report["failed_frames"] == json!([0, 1, 2]) && report["error"].is_string(), "{report}");
    run("decode --report -", &[]).ends(2, "different files");
}

#[test]
fn a_test_writes_nothing_and_tells_how_much_strength_is_used() {
    let mut encoded = run("encode", &random_bytes(10_000, 1)).ok();
    assert!(run("decode --test", &encoded).ends(0, " 0% of the code's strength").is_empty());
    // Rate 1/2 corrects about 9.2% of a frame's bits, and this is 4.2%.
    encoded[8100..16200].iter_mut().step_by(3).enumerate().for_each(|(index, byte)| *byte ^= 1 << (index % 8));
    let test = run("decode --test", &encoded);
    assert!(
        test.stderr.contains("2700 wrong bits") && test.stderr.contains("number 1, uses about 4"),
        "{}",
        test.stderr
    );
    encoded[8100..16200].fill(0);
    run("decode --test", &encoded).ends(3, "beyond the code's strength");
}
