//! `encode --recovery`, and the files with recovery frames that every later version must read.

use std::fs;
use std::ops::Range;

use crate::support::*;

/// Bytes of a file in a frame of rate 9/10.
const HIGH_CAPACITY: usize = 7248;

/// `bytes` with `filling` in place of `range`.
fn with(bytes: &[u8], range: Range<usize>, filling: &[u8]) -> Vec<u8> {
    [&bytes[..range.start], filling, &bytes[range.end..]].concat()
}

#[test]
fn recovery_frames_are_all_that_is_added() {
    for (len, percent, frames) in
        [(0, 10, 2), (1000, 10, 2), (50 * HIGH_CAPACITY, 10, 55), (7 * HIGH_CAPACITY, 100, 14)]
    {
        let data = random_bytes(len, 1);
        let encoded = run(&format!("encode -c 9/10 --recovery {percent}"), &data).ok();
        assert_eq!(encoded.len(), frames * FRAME_BYTES);
        assert!(run("decode", &encoded).ok() == data);
    }
}

#[test]
fn a_burst_of_any_kind_is_repaired_anywhere_amid_scattered_errors() {
    let data = random_bytes(100 * HIGH_CAPACITY, 2);
    let encoded = run("channel --ber 3e-3", &run("encode -c 9/10 --recovery 10", &data).ok()).ok();
    let len = encoded.len() * 8 / 100;
    for filling in [vec![0; len], random_bytes(len, 3), Vec::new()] {
        for start in [0, 95 * FRAME_BYTES + 1, encoded.len() - len] {
            let out = run("decode", &with(&encoded, start..start + len, &filling)).ends(0, "proved by a CRC");
            assert!(out == data, "{} bytes at {start}", filling.len());
        }
    }
    let inserted = with(&encoded, 195_000..200_000, &random_bytes(12_345, 4));
    assert!(run("decode", &inserted).ends(0, "1 frame was rebuilt from recovery frames: bytes 173952-181199") == data);
}

#[test]
fn either_frame_of_a_small_file_is_enough() {
    let data = random_bytes(1000, 5);
    let encoded = run("encode --recovery 1", &data).ok();
    for lost in [0..FRAME_BYTES, FRAME_BYTES..2 * FRAME_BYTES] {
        assert!(run("decode", &with(&encoded, lost.clone(), &random_bytes(FRAME_BYTES, 6))).ok() == data);
        assert!(run("decode", &with(&encoded, lost, &[])).ends(0, "the file is whole, but") == data);
    }
}

#[test]
fn test_says_how_much_of_each_protection_is_used_and_beyond_that_the_rest_is_in_place() {
    let data = random_bytes(20 * CAPACITY, 7);
    let encoded = run("encode --recovery 20", &data).ok();
    run("decode --test", &encoded).ends(0, "0% of the recovery frames' strength");
    let wiped = |frames: usize| {
        let noisy = run("channel --ber 0.02", &encoded).ok();
        with(&noisy, 5 * FRAME_BYTES..(5 + frames) * FRAME_BYTES, &vec![0; frames * FRAME_BYTES])
    };
    run("decode --test", &wiped(3)).ends(0, "lost 3 frames and can spare 4: 75% of the recovery frames' strength");
    run("decode --test", &wiped(3)).ends(0, "% of the code's strength");
    assert_eq!(run("decode -q", &wiped(4)).stderr, "");
    run("decode --test", &wiped(5)).ends(3, "has lost 5 frames, and was given 4 recovery frames");
    let out = run("decode -q", &wiped(5)).ends(3, "bytes 20000-39999");
    assert!(out[..20_000] == data[..20_000] && out[40_000..] == data[40_000..]);
}

#[test]
fn a_file_outlives_a_fade_in_any_format() {
    let data = random_bytes(20_000, 8);
    for options in [
        "-m short-qpsk-3_4 --plframe --pilots",
        "-m short-qpsk-3_4,short-8psk-3_5,dummy --plframe --to ci16",
        "-c short-3/4 --to cf32",
        "-c short-3/4 --to i8",
        "-c short-3/4 --to unpacked",
    ] {
        let encoded = run(&format!("encode --recovery 40 {options}"), &data).ok();
        let len = encoded.len() / 8 / 8 * 8;
        for start in [0, 3 * len, encoded.len() - len] {
            let decoded = run("decode", &with(&encoded, start..start + len, &vec![0; len]));
            assert!(decoded.status == Some(0) && decoded.stdout == data, "{options} {start}: {}", decoded.stderr);
        }
    }
}

#[test]
fn any_code_can_have_recovery_frames() {
    let data = random_bytes(8000, 9);
    for code in ["hamming:7,4", "rs:204,188", "turbo:13,15", "abs-like-3/4", "medium-1/5"] {
        let encoded = run(&format!("encode -c {code} --recovery 50"), &data).ok();
        let len = encoded.len() / 10;
        for (start, filling) in [(0, random_bytes(len, 10)), (4 * len, vec![]), (encoded.len() - len, vec![])] {
            let decoded = run(&format!("decode -c {code}"), &with(&encoded, start..start + len, &filling));
            assert!(decoded.status == Some(0) && decoded.stdout == data, "{code} {start}: {}", decoded.stderr);
        }
    }
}

#[test]
fn files_concatenate_and_a_lost_one_is_noticed_even_between_two_that_are_repaired() {
    let (data, small) = (random_bytes(8 * CAPACITY, 11), random_bytes(100, 12));
    let first = run("encode --recovery 50", &data).ok();
    let last = run("encode -c 3/4 --recovery 50", &data).ok();
    for options in ["", "-c short-1/2", "--recovery 10"] {
        let middle = run(&format!("encode {options}"), &small).ok();
        let all = [&first[..], &middle, &last].concat();
        assert!(run("decode", &all).ok() == [&data[..], &small, &data].concat());
        for (before, after) in [(0, 0), (10_000, 0), (FRAME_BYTES, FRAME_BYTES)] {
            let burst = first.len() - before..first.len() + middle.len() + after;
            run("decode", &with(&all, burst.clone(), &random_bytes(burst.len(), 13)))
                .ends(3, "another file may be lost");
            if before + after > 0 {
                run("decode", &with(&all, burst, &[])).ends(3, "another file may be lost");
            }
        }
        let ruined = vec![0x55; middle.len()];
        run("decode", &[&ruined[..], &first].concat()).ends(3, "another file may be lost");
        run("decode", &[&first[..], &ruined].concat()).ends(3, "another file may be lost");
    }
    let burst = first.len() - 10_000..first.len() + 10_000;
    let both = with(&[first, last].concat(), burst, &random_bytes(20_000, 14));
    assert!(run("decode", &both).ends(0, "rebuilt") == data.repeat(2));
}

#[test]
fn a_file_of_another_code_is_found_where_one_breaks_off() {
    let (data, small, other) = (random_bytes(8 * CAPACITY, 15), random_bytes(100, 16), random_bytes(CAPACITY + 1, 17));
    let [first, last] = [&data, &other].map(|data| run("encode --recovery 50", data).ok());
    let middle = run("encode -c short-3/4", &small).ok();
    for (kept, rest) in [(3, &last[..]), (10, &last[..]), (10, &last[FRAME_BYTES..]), (3, &[][..])] {
        let decoded = run("decode", &[&first[..kept * FRAME_BYTES], &middle, rest].concat());
        let other = if rest.is_empty() { &[][..] } else { &other };
        assert_eq!(decoded.status, Some(3), "{kept}: {}", decoded.stderr);
        assert!(decoded.stdout == [&data[..kept.min(8) * CAPACITY], &small, other].concat(), "{kept}");
    }
}

#[test]
fn recovery_needs_a_percentage_and_the_file_payload() {
    for (options, message) in [
        ("0", "1..=100"),
        ("101", "1..=100"),
        ("10 --payload raw", "--recovery needs the file payload"),
        ("10 --spread 4", "choose one"),
    ] {
        run(&format!("encode --recovery {options}"), b"data").ends(2, message);
    }
}

#[test]
fn files_of_format_version_2_are_read_repaired_and_still_written() {
    let content = fs::read(testdata("format-1/content.txt")).unwrap();
    for (name, code, options) in [
        ("default.fec", "", "--recovery 10"),
        ("short-1_4.fec", "", "-c short-1/4 --recovery 30"),
        ("short-1_2.fec", "", "-c short-1/2 --recovery 100"),
        ("hamming.fec", "-c hamming:7,4", "--recovery 20"),
    ] {
        let stored = fs::read(testdata(&format!("format-2/{name}"))).unwrap();
        assert!(run(&format!("decode {code}"), &stored).ok() == content, "{name}");
        assert!(run(&format!("decode {code}"), &stored[stored.len() / 8..]).ok() == content, "{name}");
        assert!(run(&format!("encode {code} {options}"), &content).ok() == stored, "{name}");
    }
}
