use crate::payload::gse::packet::looks_like_gse;
use crate::payload::gse::{GseOptions, GsePacker, GseUnpacker, Label};
use crate::payload::header::{NO_PACKET_START, StreamKind};

use super::pcap::{ip_packet, raw_ip_capture};
use super::*;

pub fn frames(options: GseOptions, capture: &[u8], sizes: &[usize]) -> Vec<BbFrame> {
    pack(GsePacker::new(options), capture, sizes).unwrap().0
}

/// The Ethernet frames in a pcap file.
fn records(file: &[u8]) -> Vec<Vec<u8>> {
    assert_eq!((&file[..8], file[20]), (&[0xd4, 0xc3, 0xb2, 0xa1, 2, 0, 4, 0][..], 1));
    let (mut rest, mut records) = (&file[24..], Vec::new());
    while let Some(header) = rest.split_off(..16) {
        let len = u32::from_le_bytes(header[8..12].try_into().unwrap());
        records.push(rest.split_off(..len as usize).unwrap().to_vec());
    }
    records
}

pub fn received(frames: &[BbFrame]) -> (Vec<Vec<u8>>, Findings) {
    let (file, findings) = unpack(GseUnpacker::new(None), frames).unwrap();
    (records(&file), findings)
}

fn ethernet(destination: [u8; 6], packet: &[u8]) -> Vec<u8> {
    [&destination[..], &[0; 6], &[8, 0], packet].concat()
}

/// A GSE packet, given the top four bits of its first byte.
fn gse(flags: u8, fields: &[&[u8]]) -> Vec<u8> {
    let body = fields.concat();
    [vec![flags << 4 | (body.len() >> 8) as u8, body.len() as u8], body].concat()
}

fn frame_of(packets: &[Vec<u8>]) -> BbFrame {
    let data = packets.concat();
    BbFrame::new(BbHeader { dfl: 8 * data.len() as u16, ..BbHeader::new(StreamKind::Continuous) }, &data)
}

/// CRC-32/MPEG-2, a bit at a time.
fn crc32(bytes: &[u8]) -> [u8; 4] {
    let step = |crc: u32, _| crc << 1 ^ (0x04c1_1db7 * (crc >> 31));
    bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << 24, step)).to_be_bytes()
}

#[test]
fn packets_of_every_size_survive_with_every_label() {
    let lengths = (20..90).chain([1500, 4086, 4087, 4093, 4094, 9000, 65527]);
    let packets: Vec<_> = lengths.map(|len| ip_packet(len as u64, len)).collect();
    let labels = [("none", [0xff; 6]), ("0a0B0c", [0, 0, 0, 10, 11, 12]), ("02:00:00:00:00:01", [2, 0, 0, 0, 0, 1])];
    for (reuse_label, (text, address)) in labels.iter().flat_map(|label| [(false, label), (true, label)]) {
        let options = GseOptions { label: text.parse().unwrap(), reuse_label, ..GseOptions::default() };
        for sizes in [&[58192][..], &[192], &[5660, 3072, 32208]] {
            let sent = frames(options, &raw_ip_capture(&packets), sizes);
            let (output, findings) = received(&sent);
            assert!(output.into_iter().eq(packets.iter().map(|packet| ethernet(*address, packet))), "{options:?}");
            assert_eq!(findings.list, []);
            assert!(sent.iter().all(|frame| looks_like_gse(&frame.bytes)));
        }
    }
    assert!(["", "0a0b", "000000000000", "0a0b0g", "ééé"].iter().all(|text| text.parse::<Label>().is_err()));
}

#[test]
fn the_packer_writes_the_standard_syntax() {
    let packets = [ip_packet(1, 20), ip_packet(2, 20), ip_packet(3, 30)];
    let options = GseOptions { label: Label::Short([1, 2, 3]), reuse_label: true, ..GseOptions::default() };
    let sent = frames(options, &raw_ip_capture(&packets), &[80 + 8 * 71]);
    let fields = [0, 35, 8, 0, 1, 2, 3];
    let first = [gse(0xd, &[&fields[2..], &packets[0]]), gse(0xf, &[&[8, 0], &packets[1]])];
    let first = frame_of(&[first.concat(), gse(0x9, &[&[0], &fields, &packets[2][..10]])]);
    let second = frame_of(&[gse(0x7, &[&[0], &packets[2][10..], &crc32(&[&fields[..], &packets[2]].concat())])]);
    assert_eq!(crc32(b"123456789"), [0x03, 0x76, 0xe6, 0xe7]);
    assert!(sent.len() == 2 && sent[0].bytes == first.bytes && sent[1].bytes.starts_with(&second.bytes));
}

#[test]
fn other_senders_fragments_are_joined() {
    let (label, pdu) = ([2, 0, 0, 0, 0, 9], ip_packet(1, 40));
    let crc = |total_length: u8, label: &[u8]| crc32(&[&[0, total_length, 8, 0], label, &pdu].concat());
    let first = |id: u8, total_length: u8| gse(0xb, &[&[id, 0, total_length, 8, 0], &pdu[..10]]);
    let last = |id: u8, crc: [u8; 4]| gse(0x7, &[&[id], &pdu[10..], &crc]);
    let (output, findings) = received(&[
        frame_of(&[
            gse(0xc, &[&[8, 0], &label, &pdu]),
            first(1, 42),
            first(2, 48),
            first(3, 7),
            first(4, 42),
            vec![0; 9],
        ]),
        frame_of(&[last(2, crc(48, &label)), last(3, crc(7, &[])), last(4, [0; 4]), last(1, crc(42, &[]))]),
    ]);
    assert_eq!(output, vec![ethernet(label, &pdu); 4]);
    assert_eq!(["wrong_total_lengths", "crc_errors"].map(|name| count(&findings, name)), [1, 1]);
}

#[test]
fn extensions_are_followed_and_illegal_packets_dropped() {
    let pdu = ip_packet(1, 20);
    let (reused, bridged) = (gse(0xf, &[&[8, 0], &pdu]), ethernet([0xff; 6], &pdu));
    let (output, findings) = received(&[frame_of(&[
        reused.clone(),
        gse(0xe, &[&[2, 0, 0xaa, 0xbb, 1, 0, 8, 0], &pdu]),
        reused,
        gse(0xe, &[&[0, 1], &bridged]),
        gse(0xe, &[&[0, 3, 8, 0, 0, 20], &pdu, &[0, 20], &pdu]),
        gse(0xe, &[&[0, 0x81], &[0; 6]]),
        gse(0xe, &[&[5, 0, 1]]),
        gse(0xc, &[&[8, 0, 1]]),
    ])]);
    assert_eq!(output, vec![bridged; 4]);
    let names = ["malformed_packets", "signalling_packets", "bad_data_fields"];
    assert_eq!(names.map(|name| count(&findings, name)), [3, 1, 1]);
}

#[test]
fn a_crc_at_the_end_of_the_data_field_is_checked() {
    let packet = gse(0xe, &[&[8, 0], &ip_packet(1, 20)]);
    let mut sent = [crc32(&packet), [0; 4]].map(|crc| frame_of(&[packet.clone(), crc.to_vec()]));
    sent.iter_mut().for_each(|frame| frame.edit_header(|header| header.sync = 1));
    let (output, findings) = received(&sent);
    assert_eq!((output.len(), count(&findings, "bad_data_fields")), (1, 1));
}

#[test]
fn a_missing_frame_is_damage_but_the_ends_of_a_capture_are_not() {
    let packets: Vec<_> = (0..12).map(|seed| ip_packet(seed, 300)).collect();
    let all: Vec<_> = packets.iter().map(|packet| ethernet([0xff; 6], packet)).collect();
    let mut sent = frames(GseOptions::default(), &raw_ip_capture(&packets), &[80 + 8 * 700]);
    let (output, findings) = received(&sent[1..4]);
    assert_eq!((&output[..], count(&findings, "cut_packets"), damage(&findings)), (&all[3..9], 2, vec![]));
    sent.remove(1);
    let (output, findings) = received(&sent);
    assert_eq!((output, damage(&findings).len()), ([&all[..2], &all[5..]].concat(), 1));
}

#[test]
fn only_a_true_end_of_the_capture_excuses_a_missing_fragment() {
    let mut rng = Rng::seed_from_u64(1);
    for _ in 0..20 {
        let packets: Vec<_> = (0..60).map(|seed| ip_packet(seed, rng.random_range(40..1500))).collect();
        let sent = frames(GseOptions::default(), &raw_ip_capture(&packets), &[7032, 32208]);
        for at in 1..sent.len() - 1 {
            let (before, after) = (received(&sent[..at]).1, received(&sent[at + 1..]).1);
            assert!(damage(&before).is_empty() && damage(&after).is_empty());
            let (_, findings) = received(&[&sent[..at], &sent[at + 1..]].concat());
            let splits_a_packet = count(&before, "cut_packets") + count(&after, "cut_packets") > 0;
            assert_eq!((count(&findings, "cut_packets"), !damage(&findings).is_empty()), (0, splits_a_packet));
        }
    }
}

#[test]
fn a_sender_that_interleaves_fragments_may_be_cut_further_from_the_ends() {
    let pdu = ip_packet(1, 20);
    let first = |id: u8| frame_of(&[gse(0xa, &[&[id, 0, 22, 8, 0], &pdu[..10]])]);
    let last = |id: u8| frame_of(&[gse(0x7, &[&[id], &pdu[10..], &crc32(&[&[0, 22, 8, 0], &pdu[..]].concat())])]);
    let (output, findings) = received(&[first(1), last(0), last(1), first(2), first(3), last(2)]);
    assert_eq!((output.len(), count(&findings, "cut_packets"), damage(&findings)), (2, 2, vec![]));
}

#[test]
fn endless_and_abandoned_fragments_are_given_up() {
    let first = |id: u8| gse(0xa, &[&[id, 0, 9, 8, 0, 1]]);
    let middle = frame_of(&[gse(0x3, &[&[1], &[0; 4000]])]);
    let sent = [vec![frame_of(&[first(1), first(2)])], vec![middle; 300]].concat();
    // The second PDU never goes on, and the first outgrows 64 KiB.
    assert_eq!([1, 10, 100, 301].map(|len| count(&received(&sent[..len]).1, "incomplete_packets")), [0, 1, 2, 2]);
}

fn sliced(packets: &[Vec<u8>], field: usize) -> Vec<BbFrame> {
    let stream: Vec<u8> = packets.iter().flat_map(|packet| gse(0xe, &[&[8, 0], packet])).collect();
    let unit = stream.len() / packets.len();
    let frame = |(index, data): (usize, &[u8])| {
        let start = Some((unit - index * field % unit) % unit).filter(|&start| start < data.len());
        let syncd = start.map_or(NO_PACKET_START, |start| 8 * start as u16);
        let header = BbHeader { high_efficiency: true, syncd, ..BbHeader::new(StreamKind::GseHem) };
        BbFrame::new(BbHeader { dfl: 8 * data.len() as u16, ..header }, data)
    };
    stream.chunks(field).enumerate().map(frame).collect()
}

#[test]
fn high_efficiency_mode_loses_only_the_packets_that_touch_a_lost_frame() {
    let packets: Vec<_> = (0..10).map(|seed| ip_packet(seed, 96)).collect();
    for field in [33, 100, 101, 250] {
        let sent = sliced(&packets, field);
        for lost in 0..=sent.len() {
            let mut failed = sent.clone();
            failed.iter_mut().skip(lost).take(1).for_each(|frame| frame.recovered = false);
            let intact = (0..10).filter(|index| (index + 1) * 100 <= lost * field || index * 100 >= (lost + 1) * field);
            let expected: Vec<_> = intact.map(|index| ethernet([0xff; 6], &packets[index])).collect();
            assert_eq!(received(&failed).0, expected, "field {field}, frame {lost}");
        }
        assert!(damage(&received(&sent[1..sent.len() - 1]).1).is_empty());
    }
}

#[test]
fn a_survey_tells_gse_from_other_continuous_streams() {
    let (mut rng, mut survey) = (Rng::seed_from_u64(1), Survey::default());
    let noise: Vec<_> = (0..100).map(|_| frame_of(&[random_bytes(&mut rng, 4016)])).collect();
    let options = GseOptions { isi: Some(4), ..GseOptions::default() };
    for frame in noise.iter().chain(&frames(options, &raw_ip_capture(&[ip_packet(1, 50)]), &[3072])) {
        survey.add(&frame.bytes);
    }
    let expected = [(None, false, 100), (Some(4), true, 1)];
    assert_eq!(
        survey.streams().map(|stream| (stream.header.isi, stream.gse, stream.frames)).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn mutated_frames_yield_a_well_formed_file() {
    let packets: Vec<_> = (0..10).map(|seed| ip_packet(seed, 40)).collect();
    for sent in [frames(GseOptions::default(), &raw_ip_capture(&packets), &[400, 1000]), sliced(&packets, 31)] {
        for seed in 0..5000 {
            let sent = mutated(&sent, seed);
            sent.iter().for_each(|frame| _ = looks_like_gse(&frame.bytes));
            if let Ok((file, findings)) = unpack(GseUnpacker::new(None), &sent) {
                assert_eq!(records(&file).len() as u64, count(&findings, "packets"));
            }
        }
    }
}
