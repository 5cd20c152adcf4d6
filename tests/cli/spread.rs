//! `encode --spread`, and the files that every later version must read.

use std::fs;

use crate::support::*;

const GROUP_BYTES: usize = 32 * FRAME_BYTES;

#[test]
fn the_size_of_a_group_is_found_from_the_data() {
    let data = random_bytes(50_000, 1);
    for (code, frame_bytes) in [("1/2", 8100), ("short-8/9", 2025), ("medium-1/3", 4050)] {
        for frames in [1, 2, 16, 1024] {
            let encoded = run(&format!("encode -c {code} --spread {frames}"), &data).ok();
            assert!(encoded.len().is_multiple_of(frames * frame_bytes));
            assert!(run("decode", &encoded).ok() == data, "{code} {frames}");
        }
    }
    assert_eq!(run("decode", &run("encode --spread 32", b"").ok()).ok(), b"");
}

#[test]
fn every_group_survives_16_kib_of_garbage_or_64_kib_of_zeros() {
    for data in [random_bytes(40 * CAPACITY, 2), vec![0; 40 * CAPACITY]] {
        let encoded = run("encode --spread 32", &data).ok();
        for filling in [random_bytes(16 << 10, 3), vec![0; 64 << 10], vec![0xff; 64 << 10]] {
            for at in [0, 77_777, GROUP_BYTES - filling.len()] {
                let mut damaged = encoded.clone();
                damaged
                    .chunks_mut(GROUP_BYTES)
                    .for_each(|group| group[at..][..filling.len()].copy_from_slice(&filling));
                assert!(run("decode", &damaged).ok() == data, "{} bytes at {at}", filling.len());
            }
        }
    }
}

#[test]
fn spread_and_plain_files_concatenate() {
    let data = random_bytes(30_000, 4);
    let options = [
        "--spread 4",
        "--spread 4",
        "--spread 16",
        "",
        "-c short-3/4 --spread 8",
        "-c 9/10",
        "--spread 1",
        "--spread 32",
        "",
    ];
    let encoded = options.map(|options| run(&format!("encode {options}"), &data).ok()).concat();
    assert!(run("decode", &encoded).ok() == data.repeat(options.len()));
}

#[test]
fn a_cut_loses_at_most_the_group_it_falls_in() {
    let (data, group) = (random_bytes(4 * 32 * CAPACITY, 5), 32 * CAPACITY);
    let encoded = run("encode --spread 32", &data).ok();
    for spare in [0, 5, 100_000] {
        assert!(run("decode", &encoded[..2 * GROUP_BYTES + spare]).ends(3, "").starts_with(&data[..2 * group]));
        let out = run("decode", &encoded[GROUP_BYTES - spare..]).ends(3, "damaged");
        assert!(out.len() == data.len() && out[group..] == data[group..], "{spare}");
    }
    // What is left of a group may be enough.
    assert!(run("decode", &encoded[..3 * GROUP_BYTES - 50_000]).ends(3, "cut short") == data[..3 * group]);
    assert!(run("decode", &encoded[..encoded.len() - 1]).ends(0, "lacks 1 byte") == data);
    for (at, removed) in [(130_000, 1), (130_000, 9999), (10, 3), (GROUP_BYTES - 10, 3)] {
        let out = run("decode", &[&encoded[..GROUP_BYTES + at], &encoded[GROUP_BYTES + at + removed..]].concat())
            .ends(3, "gap");
        assert!(
            out.len() == data.len() && out[..group] == data[..group] && out[2 * group..] == data[2 * group..],
            "{at} {removed}"
        );
    }
    let out = run("decode", &[&encoded[..GROUP_BYTES + 100_001], &encoded].concat()).ends(3, "");
    assert!(out.starts_with(&data[..group]) && out.ends_with(&data));
    let one_group = run("encode --spread 32", &data[..999]).ok();
    for kept in [200_000, GROUP_BYTES - 1] {
        assert!(run("decode", &[&encoded[..kept], &one_group].concat()).ends(3, "").ends_with(&data[..999]), "{kept}");
    }
}

#[test]
fn spreading_needs_a_power_of_two_bits_the_file_payload_and_checks() {
    for (options, message) in [
        ("3", "power of two"),
        ("0", "power of two"),
        ("2048", "1024"),
        ("4 --to i8", "--to bits"),
        ("4 --payload raw", "file payload"),
        ("4 -c rs:204,188", "LDPC"),
    ] {
        run(&format!("encode --spread {options}"), b"data").ends(2, message);
    }
}

#[test]
fn files_of_format_version_1_are_read_and_still_written() {
    let read = |name: &str| fs::read(testdata(&format!("format-1/{name}"))).unwrap();
    for (name, code, spread) in [
        ("default.fec", "", ""),
        ("short-3_4.fec", "", "-c short-3/4"),
        ("medium-1_5.fec", "", "-c medium-1/5"),
        ("spread-4.fec", "", "-c short-1/2 --spread 4"),
        ("hamming.fec", "-c hamming:7,4", ""),
        ("turbo.fec", "-c turbo:13,15", ""),
        ("abs-like.fec", "-c abs-like-3/4", ""),
    ] {
        assert!(run(&format!("decode {code}"), &read(name)).ok() == read("content.txt"), "{name}");
        assert!(run(&format!("encode {code} {spread}"), &read("content.txt")).ok() == read(name), "{name}");
    }
}
