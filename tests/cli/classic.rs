//! The codes that LDPC is compared with, and the demo.

use crate::support::{random_bytes, run, run_in};

/// Each family, an Eb/N0 that it survives, and one that it does not.
const CODES: [(&str, f32, f32); 8] = [
    ("uncoded", 13.0, 6.0),
    ("hamming:7,4", 12.0, 5.0),
    ("hamming:72,64", 10.5, 5.0),
    ("bch:255,223", 8.5, 5.0),
    ("rs:204,188", 8.0, 5.0),
    ("rsc:23,33", 7.0, 2.0),
    ("turbo:13,15 --k 1000 --interleaver random", 3.0, 0.0),
    ("turbo:13,15 --k 1000 --puncture 2-2999/6,4-2999/6", 3.0, 0.5),
];

#[test]
fn every_family_carries_a_file_and_owns_up_to_noise_that_is_too_strong() {
    let file = random_bytes(5000, 1);
    for (code, enough, too_little) in CODES {
        let bits = run(&format!("encode -c {code}"), &file).ok();
        assert_eq!(run(&format!("decode -c {code}"), &bits).ok(), file, "{code}");
        let through = |ebn0_db: f32| {
            let llrs = run(&format!("channel -c {code} --ebn0 {ebn0_db}"), &bits).ok();
            run(&format!("decode -c {code}"), &llrs)
        };
        assert_eq!(through(enough).ok(), file, "{code}");
        for ruined in [too_little, too_little - 4.0, -30.0].map(through) {
            assert!(matches!(ruined.status, Some(1 | 3)), "{code}: {}", ruined.stderr);
        }
    }
}

#[test]
fn every_family_is_read_in_every_format_without_being_told() {
    for ((code, ..), file) in
        CODES.into_iter().flat_map(|code| [random_bytes(700, 2), vec![0; 3000]].map(|file| (code, file)))
    {
        for format in ["bits", "unpacked", "i8", "u8", "i16", "f32", "text"] {
            let encoded = run(&format!("encode -c {code} --to {format}"), &file).ok();
            assert_eq!(run(&format!("decode -c {code}"), &encoded).ok(), file, "{code} as {format}");
        }
    }
}

#[test]
fn the_opposite_sign_is_found_from_the_file_that_it_gives() {
    let file = random_bytes(700, 4);
    for (code, enough, _) in CODES {
        let bits = run(&format!("encode -c {code}"), &file).ok();
        let llrs = run(&format!("channel -c {code} --ebn0 {enough}"), &bits).ok();
        let negated: Vec<u8> = llrs.iter().map(|llr| llr.wrapping_neg()).collect();
        assert_eq!(run(&format!("decode -c {code}"), &negated).ok(), file, "{code}");
    }
}

#[test]
fn raw_frames_are_told_from_llrs_by_how_well_they_decode() {
    let text = b"Text has few distinct bytes, as LLRs do. ".repeat(200);
    let nibbles: Vec<u8> = text.iter().map(|byte| byte << 4).collect();
    for (code, raw) in [
        ("hamming:7,4", &nibbles[..]),
        ("rs:204,188", &text[..1880]),
        ("rsc:7,5", &text[..1280]),
        ("turbo:13,15", &text[..128]),
    ] {
        for format in ["bits", "unpacked", "i8", "f32"] {
            let encoded = run(&format!("encode -c {code} --payload raw --to {format}"), raw).ok();
            assert_eq!(run(&format!("decode -c {code} --payload raw"), &encoded).ok(), raw, "{code} as {format}");
        }
    }
}

#[test]
fn shortening_takes_the_systematic_positions_of_a_trellis_code() {
    let file = random_bytes(600, 3);
    for (code, systematic, parity) in [("rsc:7,5", "0-98/2", "3"), ("turbo:7,5", "0-99/3", "2")] {
        let bits = run(&format!("encode -c {code} --shorten {systematic}"), &file).ok();
        assert_eq!(run(&format!("decode -c {code} --shorten {systematic}"), &bits).ok(), file);
        run(&format!("encode -c {code} --shorten {parity}"), &file).ends(2, "no information bit");
    }
}

#[test]
fn impossible_codes_are_usage_errors() {
    run("encode -c rs:300,200", &[]).ends(2, "`rs:255,200`");
    run("encode -c turbo:13,15 --k 40 --interleaver qpp:4,10", &[]).ends(2, "`qpp:3,10`");
    run("decode -c turbo:13,15 --algorithm spa", &[0; 4000]).ends(2, "log-map or max-log");
}

#[test]
fn the_default_demo_reports_its_error_rates_and_does_not_overwrite() {
    let folder = tempfile::tempdir().unwrap();
    let report = String::from_utf8(run_in(folder.path(), "demo").ok()).unwrap();
    assert!(report.contains("s2-normal-1/2: BER 0,") && report.contains("iterations  frames"), "{report}");
    run_in(folder.path(), "demo").ends(1, "demo.png exists");
}

#[test]
fn the_demo_filters_a_picture_and_refuses_anything_else() {
    let mut black = Vec::new();
    png::Encoder::new(&mut black, 40, 30).write_header().unwrap().write_image_data(&[0; 40 * 30]).unwrap();
    let sheet = run("demo - -o - -c short-1/2 -c turbo:7,5", &black).ends(0, "turbo:7,5: BER 0,");
    let mut reader = png::Decoder::new(std::io::Cursor::new(sheet)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    assert!(reader.next_frame(&mut pixels).unwrap().width >= 4 * 40);
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("cut.png"), &black[..50]).unwrap();
    run_in(folder.path(), "demo cut.png").ends(1, "cut.png: the PNG image is damaged or cut short");
    run_in(folder.path(), "demo absent.png").ends(1, "cannot read absent.png");
    run_in(folder.path(), &format!("demo {}", "-c 1/2 ".repeat(11))).ends(2, "at most 10");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
