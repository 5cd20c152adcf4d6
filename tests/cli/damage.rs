//! Damaged files: every good frame is written in its place, and wrong bytes never come with status 0.

use std::ops::Range;

use crate::support::*;

fn frame(index: usize) -> Range<usize> {
    index * FRAME_BYTES..(index + 1) * FRAME_BYTES
}

/// Checks that `out` is `data` in every frame but the `lost` ones.
#[track_caller]
fn assert_only_lost(out: &[u8], data: &[u8], lost: &[usize]) {
    assert_eq!(out.len(), data.len());
    let differing = (0..).zip(out.chunks(CAPACITY).zip(data.chunks(CAPACITY))).filter(|(_, (a, b))| a != b);
    assert_eq!(differing.map(|(index, _)| index).collect::<Vec<usize>>(), lost);
}

#[test]
fn a_ruined_frame_keeps_its_place_and_is_named() {
    let data = random_bytes(6 * CAPACITY, 1);
    let encoded = run("encode", &data).ok();
    for index in [0, 3, 5] {
        for filling in [random_bytes(FRAME_BYTES, 2), vec![0; FRAME_BYTES], vec![0xff; FRAME_BYTES]] {
            let mut damaged = encoded.clone();
            damaged[frame(index)].copy_from_slice(&filling);
            let range = format!("bytes {}-{}", index * CAPACITY, (index + 1) * CAPACITY - 1);
            assert_only_lost(&run("decode -q", &damaged).ends(3, &range), &data, &[index]);
        }
    }
    run("decode", &run("channel --burst 5000@9000", &encoded).ok()).ends(3, "--recovery");
}

#[test]
fn missing_repeated_and_foreign_frames_and_cuts_are_damage() {
    let data = random_bytes(6 * CAPACITY, 3);
    let (encoded, other) = (run("encode", &data).ok(), run("encode", &random_bytes(6 * CAPACITY, 4)).ok());
    let with =
        |index: usize, frames: &[u8]| [&encoded[..frame(index).start], frames, &encoded[frame(index).end..]].concat();
    assert_only_lost(&run("decode", &with(2, &[])).ends(3, "bytes 8000-11999"), &data, &[2]);
    assert_only_lost(&run("decode", &with(2, &other[frame(2)])).ends(3, "foreign"), &data, &[2]);
    assert_only_lost(&run("decode", &with(2, &encoded[frame(2)].repeat(2))).ends(3, "repeated"), &data, &[]);
    // Five eighths of a frame of rate 1/2 are enough to decode it.
    for (spare, frames) in [(0, 4), (1, 4), (4000, 4), (5000, 5)] {
        assert!(run("decode", &encoded[..4 * FRAME_BYTES + spare]).ends(3, "cut short") == data[..frames * CAPACITY]);
    }
    for spare in [1, 30, 5000, FRAME_BYTES] {
        assert!(run("decode", &[&encoded, &other[..spare]].concat()).ends(3, "cut short").starts_with(&data));
    }
}

#[test]
fn no_member_of_a_concatenation_is_passed_over_in_silence() {
    let (data, small) = (random_bytes(3 * CAPACITY, 12), random_bytes(100, 13));
    let encode = |options: &str, data: &[u8]| run(&format!("encode {options}"), data).ok();
    let (main, one, short) = (encode("", &data), encode("", &small), encode("-c short-1/2", &small));
    assert!(run("decode", &[&main[..], &short].concat()).ok() == [&data[..], &small].concat());
    let both = [&small[..], &data].concat();
    assert!(run("decode", &[&one[1..], &main].concat()).ends(0, "lacks 1 byte") == both);
    assert!(run("decode", &[&one[1000..], &main].concat()).ends(3, "starts within a frame") == both);
    assert!(run("decode", &[&one[6000..], &main].concat()).ends(3, "starts within a frame") == data);
    assert!(run("decode -c 1/2", &[&short[..], &main].concat()).ends(3, "s2-short-1/2") == data);
    assert!(run("decode -c 1/2", &[&main[..], &short].concat()).ends(3, "s2-short-1/2") == data);
    assert!(run("decode", &[&main[..], &encode("--to i8", &small)].concat()).ok() == [&data[..], &small].concat());
    let cut_group = [&main[..], &encode("--spread 32", &small)[..160_000]].concat();
    assert!(run("decode", &cut_group).ends(3, "a signal is lost") == data);
    let group = encode("--spread 4", &small);
    assert!(run("decode", &[&group[1..], &main].concat()).ends(0, "lacks 1 byte") == both);
    assert!(run("decode", &[&group[20_000..], &main].concat()).ends(3, "a signal is lost") == data);
    run("decode --payload gse", &main).ends(1, "carry a file");
}

#[test]
fn lost_and_inserted_bytes_cost_at_most_the_frames_they_touch() {
    let data = random_bytes(8 * CAPACITY, 5);
    let encoded = run("encode", &data).ok();
    for (removed, inserted, lost) in
        [(1, 0, &[][..]), (0, 1, &[]), (1000, 0, &[]), (3000, 0, &[2]), (0, 30_000, &[]), (17_000, 0, &[2, 3, 4])]
    {
        let at = frame(2).start + 3000;
        let damaged = [&encoded[..at], &random_bytes(inserted, 6), &encoded[at + removed..]].concat();
        assert_only_lost(&run("decode", &damaged).ends(3, "gap"), &data, lost);
    }
}

#[test]
fn zeros_are_data_only_when_asked_for_and_zero_llrs_never() {
    let info = [random_bytes(879, 7), vec![0; 879], random_bytes(879, 8)].concat();
    let mut llrs = run("encode -c short-1/2 --payload raw --to i8", &info).ok();
    assert!(run("decode --payload raw", &llrs).ok() == info);
    run("decode", &llrs).ends(3, "frame 1");
    llrs[16200..32400].fill(0);
    assert!(run("decode --payload raw", &llrs).ends(3, "frame 1") == info);
}

#[test]
fn hard_bits_are_corrected_up_to_the_codes_threshold() {
    let data = random_bytes(20 * CAPACITY, 9);
    let encoded = run("encode", &data).ok();
    assert!(run("decode", &run("channel --ber 0.085", &encoded).ok()).ok() == data);
    assert_eq!(run("decode", &run("channel --ber 0.12", &encoded).ok()).ends(1, "of the bits are wrong"), b"");
}

#[test]
fn strong_and_saturated_signals_decode() {
    let data = random_bytes(30_000, 10);
    for code in ["1/4", "1/2", "3/4", "9/10"] {
        let encoded = run(&format!("encode -c {code}"), &data).ok();
        let mut extremes: Vec<u8> =
            run("channel --esn0 60", &encoded).ok().iter().map(|&llr| if llr > 127 { 128 } else { 127 }).collect();
        extremes.iter_mut().step_by(647).for_each(|llr| *llr = !*llr);
        for capture in [run("channel --esn0 10", &encoded).ok(), run("channel --esn0 30", &encoded).ok(), extremes] {
            for options in ["", "--llr-scale 4 --from i8", "--engine batch"] {
                assert!(run(&format!("decode {options}"), &capture).ok() == data, "{code} {options}");
            }
        }
    }
}
