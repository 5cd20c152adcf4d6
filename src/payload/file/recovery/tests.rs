use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use crate::codec::{Outcome, Verdict};
use crate::payload::file::envelope::{Blocks, DATA_AT};
use crate::payload::file::{FilePacker, FileUnpacker, starts_like_a_record};
use crate::payload::finding::GroupLoss;
use crate::payload::interface::Packer;
use crate::payload::{Finding, Findings};

/// The smallest blocks, whose groups are the quickest to fill.
const BITS: usize = 2048;
const CAPACITY: usize = 230;
const GROUP: usize = 16384;
const DECODED: Outcome = Outcome { verdict: Verdict::Recovered, iterations: 0, corrections: 0 };

fn content(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

fn pack(mut data: &[u8], bits: usize, percent: u8) -> Vec<Vec<u8>> {
    let mut packer = FilePacker::with_recovery(false, percent, bits);
    let next = || {
        let mut frame = vec![0; bits.div_ceil(8)];
        packer.fill(&mut data, &mut frame, bits).unwrap().then_some(frame)
    };
    std::iter::from_fn(next).collect()
}

fn unpack(frames: &[Vec<u8>], bits: usize) -> (Vec<u8>, Findings) {
    let (mut unpacker, mut out) = (FileUnpacker::default(), Vec::new());
    for frame in frames {
        unpacker.frame(frame, bits, DECODED, &mut out, &mut |_| {}).unwrap();
    }
    let findings = unpacker.finish(&mut out, &mut |_| {}).unwrap();
    (out, findings)
}

#[track_caller]
fn assert_whole(frames: &[Vec<u8>], bits: usize, data: &[u8]) -> Findings {
    let (out, findings) = unpack(frames, bits);
    assert!(out == data && findings.damage().next().is_none(), "{findings:?}");
    findings
}

/// `frames` with those in `range` wiped, or else removed.
fn without(frames: &[Vec<u8>], range: Range<usize>, is_wiped: bool) -> Vec<Vec<u8>> {
    let wiped = vec![vec![0; frames[0].len()]; if is_wiped { range.len() } else { 0 }];
    [&frames[..range.start], &wiped, &frames[range.end..]].concat()
}

fn reseal(block: &mut [u8]) {
    let crc = crc32fast::hash(&[&block[..22], &block[DATA_AT..]].concat());
    block[22..DATA_AT].copy_from_slice(&crc.to_be_bytes());
}

/// The erasure code as `docs/file-format.md` defines it, with nothing of the crate.
mod specified {
    const BASIS: [u16; 16] = [
        0x0001, 0xacca, 0x3c0e, 0x163e, 0xc582, 0xed2e, 0x914c, 0x4012, 0x6c98, 0x10d8, 0x6a72, 0xb900, 0xfdb8, 0xfb34,
        0xff38, 0x991e,
    ];

    pub fn element(number: usize) -> u16 {
        (0..16).filter(|bit| number >> bit & 1 == 1).fold(0, |sum, bit| sum ^ BASIS[bit])
    }

    pub fn times(a: u16, b: u16) -> u16 {
        let double = |sum: u16| sum << 1 ^ if sum >> 15 == 1 { 0x002d } else { 0 };
        (0..16).rev().fold(0, |sum, bit| double(sum) ^ if b >> bit & 1 == 1 { a } else { 0 })
    }

    pub fn symbols(shard: &[u8]) -> Vec<u16> {
        let pairs = shard.chunks(64).flat_map(|run| run.iter().zip(&run[run.len() / 2..]));
        pairs.map(|(&low, &high)| element(usize::from(low) + 256 * usize::from(high))).collect()
    }

    /// What data shard `i` is multiplied by in recovery shard `j` of `count`.
    pub fn factor(i: usize, j: usize, count: usize) -> u16 {
        let m = count.next_power_of_two();
        (0..m).filter(|&l| l != j).fold(1, |product, l| times(product, element((m + i) ^ l)))
    }
}

/// The symbols that the specification gives recovery shard `j` of `count`, for a group with these whole shards.
fn specified_symbols(shards: &[u8], j: usize, count: usize) -> Vec<u16> {
    let mut sums = vec![0; CAPACITY / 2];
    for (i, shard) in shards.chunks(CAPACITY).enumerate() {
        let factor = specified::factor(i, j, count);
        sums.iter_mut().zip(specified::symbols(shard)).for_each(|(sum, d)| *sum ^= specified::times(factor, d));
    }
    sums
}

#[test]
fn recovery_blocks_are_what_the_specification_says() {
    for (len, percent, count) in [(0, 1, 1), (100, 100, 1), (5 * CAPACITY, 100, 5), (37 * CAPACITY - 9, 30, 12)] {
        let data = content(len, 1);
        let (blocks, total) = (pack(&data, BITS, percent), len.div_ceil(CAPACITY).max(1));
        assert_eq!(blocks.len(), total + count);
        let is_short = len < total * CAPACITY;
        let mut padded = [&data[..], if is_short { &[0x80] } else { &[] }].concat();
        padded.resize(total * CAPACITY, 0);
        for (j, block) in blocks[total..].iter().enumerate() {
            let flags = if is_short { 0x2d } else { 0x25 };
            assert_eq!(block[10..18], [0x0c, flags, 0, 0, j as u8, 0, total as u8, percent]);
            assert_eq!(block[18..22], blocks[total - 1][22..26]);
            assert_eq!(specified::symbols(&block[DATA_AT..]), specified_symbols(&padded, j, count), "{len} {j}");
        }
        assert!(starts_like_a_record(&blocks[0]));
    }
}

#[test]
fn a_later_group_is_what_the_specification_says_though_it_is_worked_in_stripes() {
    let (data, count, j) = (content(3 * GROUP * CAPACITY, 14), 328, 300);
    let blocks = pack(&data, BITS, 2);
    let (group, before) = (&blocks[GROUP + count..], &blocks[GROUP - 1]);
    assert_eq!(group[0][10..18], [0x0c, 0x20, 0, 0, 0, 0x40, 0, 2]);
    assert_eq!(group[0][18..22], before[22..26]);
    assert_eq!(group[GROUP + j][10..18], [0x0c, 0x24, 1, 0x01, 0x2c, 0x40, 0, 2]);
    let shards = &data[GROUP * CAPACITY..2 * GROUP * CAPACITY];
    assert_eq!(specified::symbols(&group[GROUP + j][DATA_AT..]), specified_symbols(shards, j, count));
}

#[test]
fn files_of_any_length_pass_through_frames_of_any_size_and_concatenate() {
    for bits in [4, 50, 1024, 2048, 5660, 65608, 65616, 500_000] {
        for (len, percent) in [(0, 1), (1, 100), (230, 10), (231, 50), (20_000, 10), (100_000, 100)] {
            let data = content(len, 1);
            let frames = pack(&data, bits, percent);
            let findings = assert_whole(&[frames.clone(), frames].concat(), bits, &data.repeat(2));
            assert_eq!(findings.list, [], "{bits} {len}");
        }
    }
}

#[test]
fn any_blocks_are_rebuilt_up_to_as_many_as_were_added_and_no_more() {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(2);
    for (len, percent) in [(0, 1), (100, 10), (460, 100), (700, 50), (40 * CAPACITY, 25), (40 * CAPACITY + 1, 100)] {
        let (data, total) = (content(len, 3), len.div_ceil(CAPACITY).max(1));
        let frames = pack(&data, BITS, percent);
        for trial in 0..40 {
            let mut lost: Vec<_> = (0..frames.len()).collect();
            lost.shuffle(rng);
            let lose = |count: usize| {
                let lost = &lost[..count];
                let frames = frames.iter().enumerate().filter(|(index, _)| trial % 2 == 0 || !lost.contains(index));
                let wipe =
                    |(index, frame): (_, &Vec<u8>)| if lost.contains(&index) { vec![0; 256] } else { frame.clone() };
                frames.map(wipe).collect::<Vec<_>>()
            };
            let spare = frames.len() - total;
            let findings = assert_whole(&lose(spare), BITS, &data);
            let rebuilt = lost[..spare].iter().filter(|&&index| index < total).count();
            assert!(findings.counts.contains(&("rebuilt_frames", rebuilt as u64)));
            assert!(findings.counts.contains(&("worst_group_lost_frames", spare as u64)));
            assert!(unpack(&lose(spare + 1), BITS).1.damage().next().is_some());
        }
    }
}

#[test]
fn a_lost_frame_is_rebuilt_whether_it_holds_a_part_of_a_block_or_several() {
    for bits in [64, 5660, 500_000] {
        let data = content(bits.max(2048), 4);
        let (frames, span) = (pack(&data, bits, 30), Blocks::in_frames_of(bits).frames);
        for lost in [0, 3 * span + span / 2, frames.len() - 1] {
            assert_whole(&without(&frames, lost..lost + 1, true), bits, &data);
            assert_whole(&without(&frames, lost..lost + 1, false), bits, &data);
        }
    }
}

#[test]
fn groups_have_the_usual_size_but_the_last_which_is_never_smaller() {
    for (total, groups) in [
        (2 * GROUP - 1, vec![2 * GROUP - 1]),
        (2 * GROUP, vec![GROUP; 2]),
        (3 * GROUP + 5, vec![GROUP, GROUP, GROUP + 5]),
    ] {
        let data = content(total * CAPACITY, 5);
        let frames = pack(&data, BITS, 3);
        let runs: Vec<_> = frames.chunk_by(|a, b| a[11] & 4 == b[11] & 4).map(<[_]>::len).collect();
        assert_eq!(runs, groups.iter().flat_map(|&blocks| [blocks, (3 * blocks).div_ceil(100)]).collect::<Vec<_>>());
        assert_eq!(assert_whole(&frames, BITS, &data).list, []);
    }
}

#[test]
fn a_burst_is_repaired_wherever_it_falls_among_the_groups() {
    let spare = GROUP.div_ceil(50);
    for total in [2 * GROUP, 3 * GROUP + 20] {
        let data = content(total * CAPACITY - 1, 6);
        let frames = pack(&data, BITS, 2);
        let last_recovery = frames.len() - spare;
        for start in [0, GROUP - 9, GROUP, GROUP + 9, GROUP + spare, last_recovery - spare, last_recovery] {
            assert_whole(&without(&frames, start..start + spare, start % 2 == 0), BITS, &data);
        }
    }
}

#[test]
fn beyond_repair_all_that_survives_is_in_its_place_and_the_other_groups_are_repaired() {
    let (data, spare) = (content(3 * GROUP * CAPACITY, 7), GROUP.div_ceil(100));
    let frames = pack(&data, BITS, 1);
    for is_wiped in [true, false] {
        // The first burst leaves one recovery block of its group, and goes on in the next.
        let mut damaged = without(&frames, 2 * GROUP + 1000..2 * GROUP + 1010, is_wiped);
        damaged = without(&damaged, GROUP + spare..GROUP + spare + 7, is_wiped);
        damaged = without(&damaged, GROUP - 5..GROUP + spare - 1, is_wiped);
        let (out, findings) = unpack(&damaged, BITS);
        let mut expected = data.clone();
        expected[(GROUP - 5) * CAPACITY..GROUP * CAPACITY].fill(0);
        let loss = GroupLoss { lost: spare as u64 + 4, recovery: spare as u64 };
        assert!(out == expected && findings.counts.contains(&("damaged_bytes", 5 * CAPACITY as u64)), "{findings:?}");
        assert!(findings.list.contains(&Finding::BeyondRepair { at: ((GROUP - 5) * CAPACITY) as u64, loss }));

        // With no CRC left of the block before them, the next group's first blocks are right but cannot be proved.
        let (out, findings) = unpack(&without(&frames, GROUP - 5..GROUP + spare + 7, is_wiped), BITS);
        assert!(out == expected && findings.counts.contains(&("damaged_bytes", 12 * CAPACITY as u64)), "{findings:?}");
    }
}

#[test]
fn data_is_written_at_once_and_after_a_loss_as_soon_as_it_can_be_rebuilt() {
    let data = content(20 * CAPACITY, 8);
    let frames = without(&pack(&data, BITS, 50), 4..6, true);
    let (mut unpacker, mut out, mut written) = (FileUnpacker::default(), Vec::new(), Vec::new());
    for frame in &frames {
        unpacker.frame(frame, BITS, DECODED, &mut out, &mut |_| {}).unwrap();
        written.push(out.len() / CAPACITY);
    }
    assert_eq!(written, [vec![1, 2, 3], vec![4; 18], vec![20; 9]].concat());
}

#[test]
fn forged_and_foreign_blocks_are_set_aside_while_enough_others_are_left() {
    let data = content(60 * CAPACITY, 9);
    let (frames, other) = (without(&pack(&data, BITS, 50), 5..8, true), pack(&content(60 * CAPACITY, 10), BITS, 50));
    let shorter = pack(&content(30 * CAPACITY, 11), BITS, 50);
    let check = |edit: &dyn Fn(&mut Vec<Vec<u8>>)| {
        let mut edited = frames.clone();
        edit(&mut edited);
        assert_whole(&edited, BITS, &data);
    };
    check(&|frames| {
        frames[61][100] ^= 1;
        reseal(&mut frames[61]);
    });
    check(&|frames| frames[60..80].clone_from_slice(&other[60..80]));
    check(&|frames| frames[60..75].clone_from_slice(&shorter[30..]));
    check(&|frames| frames[20..32].clone_from_slice(&other[20..32]));
    check(&|frames| frames[6].clone_from(&other[6]));
    check(&|frames| frames[20].clone_from(&other[50]));
    check(&|frames| frames[29].clone_from(&shorter[29]));
    check(&|frames| frames.insert(20, other[20].clone()));
    check(&|frames| frames.insert(61, frames[60].clone()));
    check(&|frames| frames.swap(20, 23));
    check(&|frames| frames.swap(20, 70));

    let mut forged = frames.clone();
    for block in &mut forged[60..] {
        block[100] ^= 1;
        reseal(block);
    }
    let (out, findings) = unpack(&forged, BITS);
    let loss = GroupLoss { lost: 3, recovery: 30 };
    assert!(out[8 * CAPACITY..] == data[8 * CAPACITY..]);
    assert!(findings.list.contains(&Finding::BeyondRepair { at: 5 * CAPACITY as u64, loss }), "{findings:?}");
}

#[test]
fn no_forged_record_inflates_the_output_or_passes_wrong_bytes() {
    let (data, rng) = (content(6 * CAPACITY - 1, 12), &mut Xoshiro256PlusPlus::seed_from_u64(13));
    let frames = without(&pack(&data, BITS, 50), 2..3, true);
    for (index, at) in (0..frames.len()).flat_map(|index| (11..22).map(move |at| (index, at))) {
        for _ in 0..8 {
            let mut forged = frames.clone();
            forged[index][at] ^= rng.next_u32() as u8 & if at == 11 { 0x0f } else { 0xff };
            reseal(&mut forged[index]);
            let (out, findings) = unpack(&forged, BITS);
            assert!(out.len() <= (4096 + 2 * frames.len()) * CAPACITY);
            assert!(out == data || findings.damage().next().is_some(), "block {index}, byte {at}");
        }
    }
}
