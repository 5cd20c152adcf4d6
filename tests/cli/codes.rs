//! `codes`, and files through codes given as a matrix.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::{command, feed, random_bytes, run, run_in, testdata};

fn document(folder: &Path, arguments: &str) -> Value {
    serde_json::from_slice(&run_in(folder, arguments).ok()).unwrap()
}

fn pipe(folder: &Path, arguments: &str, input: &[u8]) -> Vec<u8> {
    feed(command(arguments).current_dir(folder), input).ok()
}

#[test]
fn every_listed_code_is_named_and_abs_like_is_marked() {
    let list = document(Path::new("."), "codes list --json");
    assert_eq!(list["codes"].as_array().unwrap().len(), 70 + 2 + 6);
    let text = String::from_utf8(run("codes list", &[]).ok()).unwrap();
    assert_eq!(
        text.lines().filter(|line| line.starts_with("abs-like") && line.contains("not interoperate")).count(),
        2
    );
    assert_eq!(document(Path::new("."), "codes --json list --modcods")["modcods"].as_array().unwrap().len(), 116);
}

#[test]
fn show_gives_the_figures_of_dvb_classic_and_cut_codes() {
    let cases = [
        (
            "1/2",
            json!({"n": 64800, "k": 32400, "k_bch": 32208, "checks": 32400, "rank": 32400, "edges": 226799,
                       "girth": 6, "four_cycles": 0, "circulant": 360, "operating_esn0_db": 1.0}),
        ),
        ("rs:204,188", json!({"n": 1632, "k": 1504, "rank": null, "girth": null})),
        (
            "abs-like-1/2 --shorten 0-679 --puncture 15000-15359/2",
            json!({"k": 7680, "info_bits": 7000, "sent_bits": 14500}),
        ),
    ];
    for (code, expected) in cases {
        let shown = document(Path::new("."), &format!("codes show {code} --json"));
        expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&shown[key], value, "{code} {key}"));
    }
    let text = String::from_utf8(run("codes show -", b"110100\n011010\n101001\n101110\n").ok()).unwrap();
    assert!(text.contains("3 (1 redundant)") && text.contains("bits 0-2\n"), "{text}");
}

#[test]
fn an_exported_dvb_code_encodes_the_vectors_with_every_method() {
    let folder = tempfile::tempdir().unwrap();
    let word = &fs::read(testdata("codes/s2-short-1_2.fecframe")).unwrap()[..16200 / 8];
    for (format, method) in [("alist", "dense"), ("mtx", "lu"), ("alist", "ru")] {
        run_in(folder.path(), &format!("codes export short-1/2 --to {format} -f -o h")).ok();
        assert!(pipe(folder.path(), &format!("encode -c ./h --payload raw --encoder {method}"), &word[..900]) == word);
    }
    run_in(folder.path(), "codes export short-1/2 --to qc -o h.qc").ends(1, "accumulator");
    assert!(!folder.path().join("h.qc").exists());
}

#[test]
fn files_survive_noise_in_made_punctured_and_tiny_codes() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("gallager --n 96 --k 48 --girth 6", ""),
        ("peg --n 31 --k 13", ""),
        ("irregular --n 501 --k 250 --degrees 2:0.2,3:0.6,7:0.2 --girth 6 --to mtx", "--shorten 3-40"),
        ("ira --n 1536 --k 768 --circulant 128 --to qc", "--puncture 0-9,800-1500/7 --shorten 100-110"),
    ];
    for (recipe, options) in cases {
        run_in(folder.path(), &format!("codes make {recipe} -f -o h.txt")).ok();
        for len in [0, 1, 3000] {
            let (data, code) = (random_bytes(len, 1), format!("-c h.txt {options}"));
            let coded = pipe(folder.path(), &format!("encode {code}"), &data);
            assert!(pipe(folder.path(), &format!("decode {code}"), &coded) == data, "{recipe} {len}");
            let noisy = pipe(folder.path(), &format!("channel {code} --ebn0 8"), &coded);
            assert!(pipe(folder.path(), &format!("decode {code}"), &noisy) == data, "{recipe} {len}");
        }
    }
}

#[test]
fn frames_of_a_matrix_are_found_at_any_offset_and_with_either_sign() {
    let folder = tempfile::tempdir().unwrap();
    // A circulant code read a bit off is nearly a codeword, and with even checks so is the inverse of a codeword.
    run_in(folder.path(), "codes make ira --n 1536 --k 768 --circulant 64 -o circulant").ok();
    run_in(folder.path(), "codes make regular --n 128 --k 64 --girth 6 -o even").ok();
    run_in(folder.path(), "codes make array --n 402 --k 201 -o both").ok();
    // Every check of this one has a punctured bit.
    fs::write(folder.path().join("punctured"), "5 3 64\n1 7 0 -1 3\n9 -1 0 0 20\n30 2 -1 0 41\n1 1 1 1 0").unwrap();
    let data = random_bytes(3000, 3);
    for code in ["circulant", "even", "both", "punctured"] {
        let coded = pipe(folder.path(), &format!("encode -c {code}"), &data);
        for (ebn0_db, inverted, lead) in [(9, true, 0), (9, false, 1), (9, true, 1534), (10, false, 0), (13, false, 0)]
        {
            let llrs = pipe(folder.path(), &format!("channel -c {code} --ebn0 {ebn0_db}"), &coded);
            let noise = random_bytes(lead, 4).into_iter().map(|byte| (byte as i8 / 4) as u8);
            let llrs = llrs.into_iter().map(|llr| if inverted { llr.wrapping_neg() } else { llr });
            let decoded = pipe(folder.path(), &format!("decode -c {code}"), &noise.chain(llrs).collect::<Vec<_>>());
            assert!(decoded == data, "{code} at {ebn0_db} dB, inverted: {inverted}, after {lead}");
        }
    }
}

#[test]
fn puncturing_leaves_out_exactly_the_named_bits() {
    let encode = |options: &str, info: &[u8]| {
        run(&format!("encode -c abs-like-1/2 --payload raw --to unpacked {options}"), info).ok()
    };
    let mut info = random_bytes(960, 2);
    info[..2].fill(0);
    let kept = |position: &usize| *position >= 16 && !(*position >= 9000 && position.is_multiple_of(10));
    let whole = encode("", &info);
    let expected: Vec<_> = (0..15360).filter(kept).map(|position| whole[position]).collect();
    assert!(encode("--shorten 0-15 --puncture 9000-15359/10", &info[2..]) == expected);
}

#[test]
fn what_cannot_work_is_refused() {
    run("encode -c abs-like-1/2 --puncture 0-6999", b"data").ends(2, "even without noise");
    run("codes make regular --n 40 --k 30 --girth 6", &[]).ends(2, "cannot reach girth 6");
    run("codes export rs:204,188", &[]).ends(2, "no LDPC code");
    run("codes show -", b"6 3\n2 3\n1 1 2 2 1 1\n").ends(1, "line 4: expected the weights of 3 rows");
    run("codes show s2-normal-1/7", &[]).ends(2, "the nearest codes");
}

#[test]
fn the_picture_is_written_once() {
    let folder = tempfile::tempdir().unwrap();
    run_in(folder.path(), "codes show abs-like-3/4 -o h.svg").ok();
    assert!(fs::read_to_string(folder.path().join("h.svg")).unwrap().contains("circulants of 32"));
    run_in(folder.path(), "codes show abs-like-3/4 -o h.svg").ends(1, "exists");
}
