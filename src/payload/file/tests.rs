use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::envelope::DATA_AT;
use super::record::Record;
use super::*;
use crate::bits::packed;
use crate::codec::{Outcome, Verdict};
use crate::payload::interface::Packer;
use crate::payload::ranges::Ranges;
use crate::payload::{Finding, Findings};

const BITS: usize = 8 * (DATA_AT + CAPACITY);
const CAPACITY: usize = 300;

fn content(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| rng.random()).collect()
}

fn pack(mut data: &[u8], bits: usize, group: usize) -> Vec<Vec<u8>> {
    let mut packer = FilePacker::new(false, group);
    let next = || {
        let mut frame = vec![0; bits.div_ceil(8)];
        packer.fill(&mut data, &mut frame, bits).unwrap().then_some(frame)
    };
    std::iter::from_fn(next).collect()
}

fn unpack(frames: &[Vec<u8>], bits: usize) -> (Vec<u8>, Findings) {
    let (mut unpacker, mut out) = (FileUnpacker::default(), Vec::new());
    let outcome = Outcome { verdict: Verdict::Recovered, iterations: 0, corrections: 0 };
    for frame in frames {
        unpacker.frame(frame, bits, outcome, &mut out, &mut |_| {}).unwrap();
    }
    let findings = unpacker.finish(&mut out, &mut |_| {}).unwrap();
    (out, findings)
}

fn damaged(bytes: std::ops::Range<u64>) -> Finding {
    let mut ranges = Ranges::default();
    ranges.add(bytes);
    Finding::DamagedBytes(ranges)
}

#[test]
fn files_of_any_length_pass_through_frames_of_any_size_and_concatenate() {
    for bits in [1, 4, 50, 64, 1024, 2047, 2048, 5660, 65608, 65616, 500_000] {
        for (len, group) in [(0, 1), (1, 1), (230, 1), (231, 1), (20_000, 1), (0, 4), (20_000, 32)] {
            let data = content(len, 1);
            let frames = pack(&data, bits, group);
            assert!(frames.len().is_multiple_of(group));
            let (out, findings) = unpack(&[frames.clone(), frames].concat(), bits);
            assert!(out == data.repeat(2) && findings.list.is_empty(), "{bits} {len} {group}: {findings:?}");
        }
    }
}

#[test]
fn each_fault_costs_only_its_own_frame_and_is_named() {
    let data = content(40 * CAPACITY - 7, 2);
    let (frames, other) = (pack(&data, BITS, 1), pack(&content(600 * CAPACITY, 3), BITS, 1));
    let (tiny, short) = (pack(b"tiny", BITS, 1), pack(&content(3 * CAPACITY + 5, 4), BITS, 1));
    let check = |edit: &dyn Fn(&mut Vec<Vec<u8>>), lost: Option<usize>, finding: Finding| {
        let (mut edited, mut expected) = (frames.clone(), data.clone());
        edit(&mut edited);
        lost.inspect(|frame| expected[frame * CAPACITY..][..CAPACITY].fill(0));
        let (out, findings) = unpack(&edited, BITS);
        assert!(out == expected && findings.list.contains(&finding), "{finding:?}: {findings:?}");
    };
    check(&|frames| drop(frames.remove(0)), Some(0), damaged(0..300));
    check(&|frames| drop(frames.remove(38)), Some(38), damaged(11400..11700));
    check(&|frames| frames[5].fill(0), Some(5), damaged(1500..1800));
    for repeated in [0, 7, 39] {
        check(&|frames| frames.insert(repeated + 1, frames[repeated].clone()), None, Finding::RepeatedBlocks(1));
    }
    check(&|frames| frames.swap(4, 7), None, Finding::MisorderedBlocks(3));
    check(&|frames| frames.insert(9, vec![1; BITS / 8]), None, Finding::StrayBlocks(1));
    for foreign in [&other[3], &other[500], &other[0], &other[1], &tiny[0], &short[3]] {
        check(&|frames| frames[3] = foreign.clone(), Some(3), damaged(900..1200));
        check(&|frames| frames.insert(3, foreign.clone()), None, Finding::StrayBlocks(1));
    }
    let (out, findings) = unpack(&[&frames[..10], &short].concat(), BITS);
    assert!(out == [&data[..10 * CAPACITY], &content(3 * CAPACITY + 5, 4)].concat());
    assert!(matches!(findings.list[0], Finding::CutShort { .. }));
}

#[test]
fn small_frames_are_found_again_after_a_loss() {
    let data = content(5000, 5);
    let mut frames = pack(&data, 64, 1);
    frames.drain(70..73);
    let (out, findings) = unpack(&frames, 64);
    assert!(out[..460] == data[..460] && out[690..] == data[690..], "{findings:?}");
    assert_eq!(findings.list, [damaged(460..690)]);
}

#[test]
fn no_rearrangement_gives_wrong_bytes_without_a_finding() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
    let data = content(20 * CAPACITY + 1, 8);
    let (frames, other) = (pack(&data, BITS, 1), pack(&content(30 * CAPACITY, 9), BITS, 1));
    for _ in 0..3000 {
        let mut edited = frames.clone();
        for _ in 0..rng.random_range(1..5) {
            let (a, b) = (rng.random_range(0..edited.len()), rng.random_range(0..edited.len()));
            match rng.random_range(0..5) {
                0 => edited.swap(a, b),
                1 => drop(edited.remove(a)),
                2 => edited.insert(a, edited[b].clone()),
                3 => edited[a] = other[b].clone(),
                _ => edited[a][rng.random_range(0..=DATA_AT)] ^= 1 << (b % 8),
            }
        }
        let (out, findings) = unpack(&edited, BITS);
        assert_eq!(findings.list.is_empty(), edited == frames, "{findings:?}");
        assert!(out == data || !findings.list.is_empty());
    }
}

#[test]
fn a_forged_offset_cannot_inflate_the_output() {
    let mut frames = pack(&content(3 * CAPACITY, 10), BITS, 1);
    Record { offset: 1 << 47, len: CAPACITY, ..Record::default() }.envelope().write(&mut frames[2]);
    let (out, findings) = unpack(&frames, BITS);
    assert_eq!(out.len(), 3 * CAPACITY);
    assert!(matches!(findings.list[0], Finding::HoleLeftOut { .. }));
}

#[test]
fn a_newer_version_is_named() {
    let mut block = pack(b"", BITS, 1).remove(0);
    block[11] = 0x31;
    let crc = crc32fast::hash(&block[..22]);
    block[22..26].copy_from_slice(&crc.to_be_bytes());
    let outcome = Outcome { verdict: Verdict::Recovered, iterations: 0, corrections: 0 };
    let refusal = FileUnpacker::default().frame(&block, BITS, outcome, &mut Vec::new(), &mut |_| {}).unwrap_err();
    assert!(refusal.to_string().contains("format version 3"));
}

#[test]
fn losing_any_run_of_frames_from_a_concatenation_shows_unless_it_is_whole_members() {
    for (bits, group) in [(BITS, 1), (BITS, 4), (700, 1), (700, 4), (1024, 8)] {
        let files = [content(500, 1), content(100, 2), content(100, 3), content(0, 4), content(700, 5)];
        let members = files.each_ref().map(|file| pack(file, bits, group));
        let frames = members.concat();
        // Losing everything from the end of one member's data to the end of another member leaves no trace.
        let mut ends = vec![(0, 0)];
        for (file, member) in files.iter().zip(&members) {
            let start = ends[ends.len() - 1].1;
            ends.push((start + pack(file, bits, 1).len(), start + member.len()));
        }
        for (from, to) in (0..frames.len()).flat_map(|from| (from + 1..=frames.len()).map(move |to| (from, to))) {
            let without = |from: usize, to: usize| [&frames[..from], &frames[to..]].concat();
            let (out, findings) = unpack(&without(from, to), bits);
            // Frames of zeros are all alike, so another cut of the same length may leave the very same frames.
            let is_traceless =
                ends.iter().filter_map(|&(_, end)| Some((end.checked_sub(to - from)?, end))).any(|cut| {
                    ends.iter().any(|&(data_end, end)| (data_end..=end).contains(&cut.0))
                        && without(cut.0, cut.1) == without(from, to)
                });
            assert!(is_traceless || out == files.concat() || !findings.list.is_empty(), "{bits} {group} {from}..{to}");
        }
    }
}

#[test]
fn filler_that_is_lost_costs_nothing() {
    let data = content(400, 1);
    let mut frames = pack(&data, BITS, 8);
    frames[3].fill(0xff);
    frames.remove(5);
    let (out, findings) = unpack(&frames, BITS);
    assert_eq!((out, findings.list), (data, vec![]));
}

#[test]
fn small_frames_that_make_no_whole_block_give_what_they_hold() {
    let data = content(400, 1);
    let frames = pack(&data, 64, 1);
    for (kept, len) in [(10, 54), (40, 230 + 38), (63, 400)] {
        let (out, findings) = unpack(&frames[..kept], 64);
        assert!(out == data[..len] && findings.list.contains(&Finding::PartialBlock { frames: kept as u64 % 32 }));
    }
}

#[test]
fn the_known_bits_are_those_of_every_block() {
    let known = known_record_bits();
    assert_eq!(known.len(), 82);
    let mut far = vec![0; DATA_AT + 7];
    Record { offset: u32::MAX.into(), len: 7, previous: !0, variable_coding: true, ..Record::default() }
        .envelope()
        .write(&mut far);
    for block in pack(&content(1000, 1), BITS, 8).into_iter().chain([far]) {
        assert!(known.iter().all(|&(bit, value)| packed::get(&block, bit) == value));
        assert!(is_sealed(&block) && starts_like_a_record(&block));
    }
}

#[test]
fn a_first_record_is_known_with_any_two_bytes_wrong() {
    let block = pack(&content(100, 1), BITS, 1).remove(0);
    for (a, b) in (0..DATA_AT).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let mut damaged = block.clone();
        (damaged[a], damaged[b]) = (damaged[a] ^ 0x5a, damaged[b] ^ 0x6c);
        assert!(starts_like_a_record(&damaged), "bytes {a} and {b}");
    }
}
