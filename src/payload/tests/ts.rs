use std::path::Path;

use crate::bits::packed;
use crate::payload::error::UnpackError;
use crate::payload::header::{NO_PACKET_START, StreamKind, crc8};
use crate::payload::scrambler::scramble;
use crate::payload::ts::{TsOptions, TsPacker, TsUnpacker};

use super::*;

fn null_packet() -> Vec<u8> {
    [&[0x47, 0x1f, 0xff, 0x10][..], &[0xff; 184]].concat()
}

pub fn stream(seed: u64, packets: usize) -> Vec<u8> {
    let mut rng = Rng::seed_from_u64(seed);
    (0..packets).flat_map(|_| [vec![0x47, 0x01], random_bytes(&mut rng, 186)].concat()).collect()
}

pub fn frames(options: TsOptions, input: &[u8], sizes: &[usize]) -> Vec<BbFrame> {
    pack(TsPacker::new(options).unwrap(), input, sizes).unwrap().0
}

fn packets(frames: &[BbFrame]) -> (Vec<u8>, Findings) {
    unpack(TsUnpacker::new(None), frames).unwrap()
}

fn every_mode() -> impl Iterator<Item = TsOptions> {
    let modes = [(false, None), (false, Some(2)), (false, Some(3)), (true, None), (true, Some(3))];
    modes.into_iter().flat_map(|(high_efficiency, issy_bytes)| {
        let options = TsOptions { high_efficiency, issy_bytes, ..TsOptions::default() };
        [options, TsOptions { delete_null_packets: true, ..options }]
    })
}

fn assert_gr_dtv_is_matched(folder: &str) {
    let read = |name: &str| std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join(name));
    let input = read("stream.ts").unwrap();
    for (name, bits) in [("s2-normal-1_2", 32208), ("s2-short-3_4", 11712), ("t2-normal-2_3-hem", 43040)] {
        let mut theirs = read(&format!("{name}.bbframe")).unwrap();
        theirs.chunks_mut(bits / 8).for_each(|frame| scramble(frame, bits));
        let high_efficiency = name.ends_with("hem");
        let ours = frames(TsOptions { high_efficiency, ..TsOptions::default() }, &input, &[bits]);
        assert!(ours.iter().flat_map(|frame| frame.bytes.clone()).take(theirs.len()).eq(theirs.clone()), "{name}");

        let theirs: Vec<_> =
            theirs.chunks(bits / 8).map(|bytes| BbFrame { bytes: bytes.into(), bits, recovered: true }).collect();
        let whole_packets = theirs.len() * (bits / 8 - 10) / (188 - usize::from(high_efficiency));
        let (output, findings) = packets(&theirs);
        assert!(output == input[..188 * whole_packets] && damage(&findings).is_empty(), "{name}: {findings:?}");
    }
}

#[test]
fn gr_dtv_is_matched_in_both_directions() {
    assert_gr_dtv_is_matched("testdata/ts");
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs ../shared")]
fn longer_streams_of_gr_dtv_are_matched_too() {
    assert_gr_dtv_is_matched("../shared/dvb/vectors/ts");
}

#[test]
fn every_mode_returns_every_packet_in_frames_of_any_size() {
    let nulls = |count| null_packet().repeat(count);
    let input = [nulls(2), stream(1, 40), nulls(255), stream(2, 1), nulls(600), stream(3, 9), nulls(3)].concat();
    for options in every_mode() {
        for sizes in [&[32208][..], &[5660], &[88], &[80 + 1504], &[3072, 58192, 200, 7740], &[100_000]] {
            let (output, findings) = packets(&frames(options, &input, sizes));
            assert!(output == input, "{options:?} {sizes:?}");
            assert_eq!(findings.list, []);
        }
        for input in [stream(4, 0), stream(4, 1), stream(4, 3), nulls(1)] {
            let twice = [frames(options, &input, &[3072]), frames(options, &input, &[3072])].concat();
            let (output, findings) = packets(&twice);
            assert_eq!((output, damage(&findings)), (input.repeat(2), vec![]), "{options:?}");
        }
    }
}

#[test]
fn issy_and_the_count_of_deleted_packets_follow_the_packet_under_its_crc() {
    let (first, second) = (stream(1, 1), stream(2, 1));
    let input = [first.clone(), null_packet().repeat(2), second.clone()].concat();
    let options = TsOptions { issy_bytes: Some(3), delete_null_packets: true, isi: Some(7), ..TsOptions::default() };
    // The second packet is the fourth to arrive, after 3 * 192 * 9.25 = 0x14d0 symbols.
    let options = TsOptions { symbols_per_byte: 9.25, ..options };
    let unit = [&first[1..], &[0x80, 0, 0, 0]].concat();
    let expected = [&[0], &unit[..], &[crc8(&unit)], &second[1..], &[0x80, 0x14, 0xd0, 2]].concat();
    let frame = &frames(options, &input, &[7032])[0].bytes;
    assert_eq!((&frame[..9], &frame[10..394]), (&[0xdc, 7, 0x06, 0, 0x0c, 0, 0x47, 0, 0][..], &expected[..]));
}

#[test]
fn data_fields_that_are_not_whole_bytes_are_read() {
    let input = stream(1, 60);
    let units: Vec<u8> = frames(TsOptions::default(), &input, &[88]).iter().map(|frame| frame.bytes[10]).collect();
    for dfl in [5580, 1507, 700] {
        let cut = |start: usize| {
            let (mut data, len) = (vec![0; 700], dfl.min(8 * units.len() - start));
            packed::copy(&units, start, &mut data, 0, len);
            let syncd = Some((1504 - start % 1504) % 1504).filter(|&syncd| syncd < len).map(|syncd| syncd as u16);
            let header = BbHeader { upl: 1504, dfl: len as u16, sync: 0x47, ..BbHeader::new(StreamKind::Transport) };
            BbFrame::new(BbHeader { syncd: syncd.unwrap_or(NO_PACKET_START), ..header }, &data)
        };
        let (output, findings) = packets(&(0..8 * units.len()).step_by(dfl).map(cut).collect::<Vec<_>>());
        assert!(output == input && damage(&findings).is_empty(), "DFL {dfl}: {findings:?}");
    }
}

#[test]
fn a_lost_frame_costs_just_the_packets_that_touch_it() {
    let input = stream(1, 70);
    for (high_efficiency, unit) in [(false, 188), (true, 187)] {
        // The short first frame puts the others out of step with the packets, even where they hold whole units.
        for (first, field) in [(374, 374), (100, 100), (unit, unit), (50, 2 * unit), (94, 94), (869, 869)] {
            let sizes: Vec<_> = [first].into_iter().chain([field; 200]).map(|bytes| 80 + 8 * bytes).collect();
            let sent = frames(TsOptions { high_efficiency, ..TsOptions::default() }, &input, &sizes);
            for (lost, run) in (0..sent.len() - 1).flat_map(|lost| [(lost, 1), (lost, 2)]) {
                let offset = |frame: usize| (first + frame * field).saturating_sub(field) * usize::from(frame > 0);
                let intact = |index: &usize| (index + 1) * unit <= offset(lost) || index * unit >= offset(lost + run);
                let expected: Vec<u8> = (0..70).filter(intact).flat_map(|i| input[188 * i..][..188].to_vec()).collect();
                let mut failed = sent.clone();
                failed[lost..lost + run].iter_mut().for_each(|frame| frame.recovered = false);
                assert!(packets(&failed).0 == expected, "unit {unit}, field {field}, frames {lost} + {run}");
            }
        }
    }
}

#[test]
fn a_splice_that_syncd_cannot_show_fails_its_crc() {
    let input = stream(1, 20);
    let mut sent = frames(TsOptions::default(), &input, &[80 + 8 * 282]);
    sent.drain(3..5);
    let (output, findings) = packets(&sent);
    assert!(output == [&input[..4 * 188], &input[8 * 188..]].concat());
    assert_eq!((count(&findings, "breaks"), damage(&findings).len()), (1, 1));
}

#[test]
fn a_packet_with_a_wrong_crc_is_marked() {
    let mut input = stream(1, 5);
    let mut sent = frames(TsOptions::default(), &input, &[32208]);
    sent[0].bytes[10 + 200] ^= 1;
    (input[200], input[189]) = (input[200] ^ 1, input[189] | 0x80);
    let (output, findings) = packets(&sent);
    assert_eq!((output, count(&findings, "crc_errors"), damage(&findings).len()), (input, 1, 1));
}

#[test]
fn impossible_headers_are_counted_and_skipped() {
    let input = stream(1, 10);
    let edits: [fn(&mut BbHeader); 6] = [
        |header| header.dfl += 8,
        |header| header.syncd = 1504,
        |header| header.syncd = 60000,
        |header| header.syncd = NO_PACKET_START,
        |header| (header.dfl, header.syncd) = (80, 88),
        |header| header.upl = 0,
    ];
    for edit in edits {
        let mut sent = frames(TsOptions::default(), &input, &[80 + 8 * 400]);
        sent[1].edit_header(edit);
        let (output, findings) = packets(&sent);
        assert!(output == [&input[..2 * 188], &input[5 * 188..]].concat());
        assert_eq!(count(&findings, "impossible_headers"), 1);
    }
}

#[test]
fn a_capture_may_start_and_stop_anywhere() {
    let input = stream(1, 20);
    let (output, findings) = packets(&frames(TsOptions::default(), &input, &[80 + 8 * 400])[1..5]);
    assert!(output == input[3 * 188..10 * 188]);
    assert_eq!((count(&findings, "cut_packets"), damage(&findings)), (2, vec![]));
}

#[test]
fn one_stream_of_several_is_taken_and_the_others_named() {
    let inputs = [stream(1, 20), stream(2, 20)];
    let [a, b] =
        [0, 1].map(|i| frames(TsOptions { isi: Some(9 - i as u8), ..Default::default() }, &inputs[i], &[3072]));
    let mut mixed: Vec<_> = a.into_iter().zip(b).flat_map(<[_; 2]>::from).collect();
    let (output, findings) = packets(&mixed);
    let [Finding::OtherStreams { others, .. }] = &findings.list[..] else { panic!("{findings:?}") };
    assert!(output == inputs[0] && others.iter().map(|other| (other.header.isi, other.frames)).eq([(Some(8), 11)]));
    assert!(unpack(TsUnpacker::new(Some(8)), &mixed).unwrap().0 == inputs[1]);
    let error = unpack(TsUnpacker::new(Some(3)), &mixed).unwrap_err();
    let Some(UnpackError::StreamAbsent { isi: Some(3), others, .. }) = error.cause() else { panic!("{error}") };
    assert!(others.iter().map(|other| other.header.isi).eq([Some(8), Some(9)]));

    mixed[5].recovered = false;
    assert!(packets(&mixed).0 == inputs[0], "the other stream's loss must cost this one nothing");
}

#[test]
fn the_packer_finds_the_packets_or_says_why_not() {
    let run = |input: &[u8]| pack(TsPacker::new(TsOptions::default()).unwrap(), input, &[7032]);
    let input = stream(1, 20);
    let (sent, findings) = run(&input[100..19 * 188 + 50]).unwrap();
    assert!(packets(&sent).0 == input[188..19 * 188] && damage(&findings).is_empty() && findings.notes().count() == 2);
    let (sent, findings) = run(&[&input[..1880], &[0; 7], &input[1880..]].concat()).unwrap();
    assert!(packets(&sent).0 == input && count(&findings, "skipped_bytes") == 7);

    let padded: Vec<u8> = input.chunks(188).flat_map(|packet| [packet, &[0; 16]].concat()).collect();
    assert!(run(&padded).err().unwrap().to_string().contains("every 204"));
    let mut rng = Rng::seed_from_u64(1);
    for len in (1..3000).step_by(7).chain([200_000]) {
        assert!(run(&random_bytes(&mut rng, len)).is_err(), "{len} random bytes");
    }
}

#[test]
fn mutated_frames_yield_only_whole_packets() {
    for options in every_mode() {
        let sent = frames(options, &stream(1, 12), &[3072, 400, 5660]);
        for (output, _) in (0..300).filter_map(|seed| unpack(TsUnpacker::new(None), &mutated(&sent, seed)).ok()) {
            assert!(output.chunks(188).all(|packet| packet.len() == 188 && packet[0] == 0x47));
        }
    }
}
