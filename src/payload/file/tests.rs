use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::record::{DATA_AT, Record};
use super::*;
use crate::payload::{Findings, Frame, Packer, Unpacker};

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
    for (index, bytes) in (0..).zip(frames) {
        unpacker.frame(Frame { index, bytes, bits, recovered: true }, &mut out).unwrap();
    }
    let findings = unpacker.finish(&mut out).unwrap();
    (out, findings)
}

#[test]
fn files_of_any_length_pass_through_frames_of_any_size_and_concatenate() {
    for bits in [1, 4, 50, 64, 1024, 2047, 2048, 5660, 65608, 65616, 500_000] {
        for (len, group) in [(0, 1), (1, 1), (230, 1), (231, 1), (20_000, 1), (0, 4), (20_000, 32)] {
            let data = content(len, 1);
            let frames = pack(&data, bits, group);
            assert!(frames.len().is_multiple_of(group));
            let (out, findings) = unpack(&[frames.clone(), frames].concat(), bits);
            assert!(out == data.repeat(2) && findings.damage.is_empty(), "{bits} {len} {group}: {findings:?}");
        }
    }
}

#[test]
fn each_fault_costs_only_its_own_frame_and_is_named() {
    let data = content(40 * CAPACITY - 7, 2);
    let (frames, other) = (pack(&data, BITS, 1), pack(&content(600 * CAPACITY, 3), BITS, 1));
    let (tiny, short) = (pack(b"tiny", BITS, 1), pack(&content(3 * CAPACITY + 5, 4), BITS, 1));
    let check = |edit: &dyn Fn(&mut Vec<Vec<u8>>), lost: Option<usize>, message: &str| {
        let (mut edited, mut expected) = (frames.clone(), data.clone());
        edit(&mut edited);
        lost.inspect(|frame| expected[frame * CAPACITY..][..CAPACITY].fill(0));
        let (out, findings) = unpack(&edited, BITS);
        assert!(out == expected && findings.damage.join("\n").contains(message), "{message}: {findings:?}");
    };
    check(&|frames| drop(frames.remove(0)), Some(0), "bytes 0-299");
    check(&|frames| drop(frames.remove(38)), Some(38), "bytes 11400-11699");
    check(&|frames| frames[5].fill(0), Some(5), "bytes 1500-1799");
    for repeated in [0, 7, 39] {
        check(&|frames| frames.insert(repeated + 1, frames[repeated].clone()), None, "repeated");
    }
    check(&|frames| frames.swap(4, 7), None, "out of order");
    check(&|frames| frames.insert(9, vec![1; BITS / 8]), None, "foreign");
    for foreign in [&other[3], &other[500], &other[0], &other[1], &tiny[0], &short[3]] {
        check(&|frames| frames[3] = foreign.clone(), Some(3), "bytes 900-1199");
        check(&|frames| frames.insert(3, foreign.clone()), None, "foreign");
    }
    let (out, findings) = unpack(&[&frames[..10], &short].concat(), BITS);
    assert!(out == [&data[..10 * CAPACITY], &content(3 * CAPACITY + 5, 4)].concat());
    assert!(findings.damage[0].contains("cut short"));
}

#[test]
fn small_frames_are_found_again_after_a_loss() {
    let data = content(5000, 5);
    let mut frames = pack(&data, 64, 1);
    frames.drain(70..73);
    let (out, findings) = unpack(&frames, 64);
    assert!(out[..460] == data[..460] && out[690..] == data[690..], "{findings:?}");
    assert_eq!(findings.damage, ["230 bytes of the output are damaged: bytes 460-689"]);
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
        assert_eq!(findings.damage.is_empty(), edited == frames, "{findings:?}");
        assert!(out == data || !findings.damage.is_empty());
    }
}

#[test]
fn a_forged_offset_cannot_inflate_the_output() {
    let mut frames = pack(&content(3 * CAPACITY, 10), BITS, 1);
    Record { offset: 1 << 47, len: CAPACITY, ..Record::default() }.write(&mut frames[2], false);
    let (out, findings) = unpack(&frames, BITS);
    assert_eq!(out.len(), 3 * CAPACITY);
    assert!(findings.damage[0].contains("too many to fill"));
}

#[test]
fn a_newer_version_is_named() {
    let mut block = pack(b"", BITS, 1).remove(0);
    block[11] = 0x21;
    let crc = crc32fast::hash(&block[..22]);
    block[22..26].copy_from_slice(&crc.to_be_bytes());
    assert!(Record::read(&block).unwrap_err().to_string().contains("format version 2"));
}
