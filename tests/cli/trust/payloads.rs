//! From end to end, no payload is taken for another and none hides a loss.

use crc::{CRC_8_DVB_S2, Crc};

use super::lab::{DVB, FAMILIES, Lab};
use super::signals::{spliced, transport_stream};
use crate::support::random_bytes;

const GSE: u16 = 0x7000;
/// GSE on a carrier of several streams; the low byte is the stream's number.
const GSE_STREAM: u16 = 0x5000;

/// A BBFRAME for the code `DVB`.
fn bbframe(matype: u16, field_bits: usize, field: &[u8]) -> Vec<u8> {
    let mut frame = [&matype.to_be_bytes()[..], &[0; 2], &(field_bits as u16).to_be_bytes(), &[0; 3]].concat();
    frame.push(Crc::<u8>::new(&CRC_8_DVB_S2).checksum(&frame));
    frame.extend(field);
    frame.resize(DVB.info_bytes, 0);
    frame
}

fn ip_packet(len: usize, seed: u64) -> Vec<u8> {
    let mut packet = random_bytes(len, seed);
    packet[..4].copy_from_slice(&(0x4500_0000 | len as u32).to_be_bytes());
    packet
}

/// A frame with one whole packet, which has no label.
fn gse_frame(matype: u16, packet: &[u8]) -> Vec<u8> {
    let field = [&(0xe000 | (packet.len() as u16 + 2)).to_be_bytes(), &[8, 0], packet].concat();
    bbframe(matype, 8 * field.len(), &field)
}

fn pcap(packets: &[Vec<u8>]) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65535, 101].map(u32::to_le_bytes).concat();
    for packet in packets {
        file.extend([0, 0, packet.len() as u32, packet.len() as u32].map(u32::to_le_bytes).concat());
        file.extend(packet);
    }
    file
}

fn holds(file: &[u8], packets: &[Vec<u8>]) -> bool {
    file.starts_with(&pcap(&[])[..4])
        && packets.iter().all(|packet| file.windows(packet.len()).any(|window| window == packet))
}

fn carrier(lab: &Lab, frames: &[Vec<u8>]) -> Vec<u8> {
    lab.encode("-c short-1/2 --payload bbframe", &frames.concat())
}

#[test]
fn a_damaged_file_does_not_pass_as_raw() {
    let lab = Lab::new();
    for family in FAMILIES {
        for len in [5, 200] {
            let data = random_bytes(len, 1);
            let (coded, frame) = (lab.encode(family.option, &data), family.sent_bits.div_ceil(8));
            for (damage, input) in [
                ("no last byte", coded[..coded.len() - 1].to_vec()),
                ("no last half frame", coded[..coded.len() - frame / 2].to_vec()),
                ("a garbled first frame", spliced(&coded, frame / 4, frame / 2, &random_bytes(frame / 2, 2))),
            ] {
                lab.check(&format!("{len} bytes, {damage}"), &format!("decode {}", family.option), &input, |run| {
                    run.is_honest_about(&data)
                });
            }
        }
    }
}

#[test]
fn a_file_read_with_a_weaker_code_that_contains_its_own_does_not_pass_as_raw() {
    let lab = Lab::new();
    for (written, read) in [
        ("rs:255,223", "rs:255,239"),
        ("rs:204,188", "rs:204,196"),
        ("bch:255,223", "bch:255,239"),
        ("short-1/2", "short-1/2 --no-bch"),
    ] {
        for len in [100, 10_000] {
            let data = random_bytes(len, 3);
            let coded = lab.encode(&format!("-c {written}"), &data);
            lab.check(&format!("{len} bytes"), &format!("decode -c {read}"), &coded, |run| run.is_honest_about(&data));
        }
    }
}

#[test]
fn a_frame_cut_from_between_gse_fragments_is_damage() {
    let lab = Lab::new();
    // Each packet is longer than a frame, so every frame holds a part of one that began or ends in another.
    let packets: Vec<_> = (0..5).map(|seed| ip_packet(1000 + 111 * seed as usize, seed)).collect();
    let (coded, frame) = (lab.encode("-c short-1/2 --payload gse", &pcap(&packets)), DVB.sent_bits / 8);
    for index in 1..coded.len() / frame - 1 {
        let input = spliced(&coded, index * frame, frame, &[]);
        lab.check(&format!("frame {index}"), "decode", &input, |run| run.reports_damage());
    }
}

#[test]
fn idle_frames_decide_nothing_and_are_no_damage() {
    let lab = Lab::new();
    let packets: Vec<_> = (0..4).map(|seed| ip_packet(600, seed)).collect();
    for (leading, field_bits) in [(0, 1), (1, 7), (40, 0), (70, 1)] {
        let idle = bbframe(GSE, field_bits, &[]);
        let mut frames = vec![idle.clone(); leading];
        frames.extend(packets.iter().flat_map(|packet| [gse_frame(GSE, packet), idle.clone()]));
        lab.check(&format!("{leading} of {field_bits} bits first"), "decode", &carrier(&lab, &frames), |run| {
            run.status == Some(0) && holds(&run.stdout, &packets)
        });
    }
}

#[test]
fn each_stream_has_its_own_payload() {
    let (lab, stream, packets) = (Lab::new(), transport_stream(200, 4), [ip_packet(700, 5), ip_packet(40, 6)]);
    let television = lab.encode("-c short-1/2 --payload ts --isi 1", &stream);
    let data = carrier(&lab, &packets.each_ref().map(|packet| gse_frame(GSE_STREAM + 5, packet)));
    for before in [0, 10, 40] {
        let (input, case) =
            (spliced(&television, before * DVB.sent_bits / 8, 0, &data), format!("after {before} frames"));
        lab.check(&case, "decode --isi 5", &input, |run| run.status == Some(0) && holds(&run.stdout, &packets));
        lab.check(&case, "decode --isi 1", &input, |run| run.gives(&stream));
    }
}

#[test]
fn isi_selects_bbframes_too() {
    let lab = Lab::new();
    let streams = [2, 9, 2, 0, 9, 255];
    let frames = streams.map(|isi| bbframe(GSE_STREAM + isi, 4000, &random_bytes(500, isi.into())));
    let input = carrier(&lab, &frames);
    for wanted in [0, 2, 9, 255] {
        let ours = frames.iter().zip(streams).filter(|&(_, isi)| isi == wanted);
        let expected: Vec<u8> = ours.flat_map(|(frame, _)| frame.clone()).collect();
        lab.check("present", &format!("decode --payload bbframe --isi {wanted}"), &input, |run| run.gives(&expected));
    }
    lab.check("absent", "decode --payload bbframe --isi 7", &input, |run| {
        run.status == Some(1) && run.stdout.is_empty()
    });
}
