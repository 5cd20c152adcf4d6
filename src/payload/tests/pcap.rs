use super::gse::{frames, received};
use super::*;
use crate::payload::gse::{GseOptions, GsePacker};

/// An IPv4 packet of `len` bytes.
pub fn ip_packet(seed: u64, len: usize) -> Vec<u8> {
    [vec![0x45, 0, (len >> 8) as u8, len as u8], random_bytes(&mut Rng::seed_from_u64(seed), len - 4)].concat()
}

fn words(big_endian: bool, words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| if big_endian { word.to_be_bytes() } else { word.to_le_bytes() }).collect()
}

fn classic(big_endian: bool, magic: u32, link: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let version = if big_endian { 0x2_0004 } else { 0x4_0002 };
    let record = |packet: &Vec<u8>| {
        [words(big_endian, &[0, 0, packet.len() as u32, packet.len() as u32]), packet.clone()].concat()
    };
    [words(big_endian, &[magic, version, 0, 0, 65535, link]), packets.iter().flat_map(record).collect()].concat()
}

pub fn raw_ip_capture(packets: &[Vec<u8>]) -> Vec<u8> {
    classic(false, 0xa1b2_c3d4, 101, packets)
}

fn next_generation(big_endian: bool, link: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let block = |kind: u32, fields: &[u32], data: &[u8]| {
        let padding = vec![0; data.len().wrapping_neg() % 4];
        let len = (12 + 4 * fields.len() + data.len() + padding.len()) as u32;
        let words = |list: &[u32]| words(big_endian, list);
        [words(&[kind, len]), words(fields), data.to_vec(), padding, words(&[len])].concat()
    };
    let first_half = |value: u32| if big_endian { value << 16 } else { value };
    let section = block(0x0a0d_0d0a, &[0x1a2b_3c4d, first_half(1), !0, !0], &[]);
    let mut file = [section, block(1, &[first_half(link), 0], &[]), block(5, &[0; 3], &[])].concat();
    for (index, packet) in packets.iter().enumerate() {
        let len = packet.len() as u32;
        file.extend(if index % 2 == 0 { block(6, &[0, 0, 0, len, len], packet) } else { block(3, &[len], packet) });
    }
    file
}

#[test]
fn every_container_and_link_type_gives_the_same_packets() {
    let packets = [ip_packet(1, 21), ip_packet(2, 1500), ip_packet(3, 46)];
    let zeros_then = |zeros: usize, rest: &[u8]| [&vec![0; zeros], rest].concat();
    let links = [
        (1, zeros_then(12, &[8, 0])),
        (1, zeros_then(12, &[0x88, 0xa8, 0, 1, 0x81, 0, 0, 2, 8, 0])),
        (101, vec![]),
        (113, zeros_then(14, &[8, 0])),
        (276, [&[8][..], &[0; 19]].concat()),
        (0, vec![2, 0, 0, 0]),
    ];
    for (big_endian, (link, header)) in links.iter().flat_map(|link| [(false, link), (true, link)]) {
        let padded = packets.clone().map(|packet| [header, &packet[..], &[0; 5]].concat());
        let classics = [0xa1b2_c3d4, 0xa1b2_3c4d].map(|magic| classic(big_endian, magic, *link, &padded));
        for file in classics.into_iter().chain([next_generation(big_endian, *link, &padded)]) {
            let (output, _) = received(&frames(GseOptions::default(), &file, &[7032]));
            assert!(output.iter().map(|frame| &frame[14..]).eq(&packets), "link type {link}");
        }
    }
}

#[test]
fn what_cannot_be_sent_is_named() {
    let run = |file: &[u8]| pack(GsePacker::new(GseOptions::default()), file, &[7032]).map(|(_, findings)| findings);
    let error = |file: &[u8]| run(file).unwrap_err().to_string();
    assert!(error(b"").contains("not a pcap") && error(&[0x47; 188]).contains("not a pcap"));
    assert!(error(&classic(false, 0xa1b2_c3d4, 105, &[vec![0; 40]])).contains("link type 105"));

    let mut file =
        raw_ip_capture(&[ip_packet(1, 100)[..60].to_vec(), ip_packet(2, 65535), vec![0; 9], ip_packet(3, 40)]);
    file[24 + 12] = 100;
    let findings = run(&file[..file.len() - 1]).unwrap();
    let names = ["truncated_packets", "oversized_packets", "untyped_packets", "cut_records", "packets"];
    assert_eq!((names.map(|name| count(&findings, name)), damage(&findings).len()), ([1, 1, 1, 1, 0], 2));
    file[24 + 11] = 0xff;
    assert!(error(&file).contains("corrupt"));
}

#[test]
fn a_simple_packet_block_holds_no_more_than_the_snap_length() {
    // The second packet is in such a block. Its last two bytes there are the block's padding.
    let mut file = next_generation(false, 101, &[ip_packet(1, 30), ip_packet(2, 40)]);
    file[28 + 12] = 38;
    let (_, findings) = pack(GsePacker::new(GseOptions::default()), &file, &[7032]).unwrap();
    assert_eq!(["packets", "truncated_packets"].map(|name| count(&findings, name)), [1, 1]);
}

#[test]
fn packets_of_an_unknown_link_are_skipped_and_counted() {
    let sections =
        [(105, 1), (101, 2), (105, 3)].map(|(link, seed)| next_generation(false, link, &[ip_packet(seed, 30)]));
    let (sent, findings) = pack(GsePacker::new(GseOptions::default()), &sections.concat(), &[7032]).unwrap();
    assert!(received(&sent).0.iter().map(|frame| &frame[14..]).eq([ip_packet(2, 30)]));
    assert_eq!((count(&findings, "unreadable_packets"), damage(&findings).len()), (2, 1));
}

#[test]
fn ethernet_padding_is_dropped_from_arp() {
    let request = [&[0, 1, 8, 0, 6, 4, 0, 1][..], &[7; 20]].concat();
    let frame = [&[0; 12][..], &[8, 6], &request, &[0; 18]].concat();
    let (output, _) = received(&frames(GseOptions::default(), &classic(false, 0xa1b2_c3d4, 1, &[frame]), &[7032]));
    assert_eq!(output[0][14..], request);
}

#[test]
fn mutated_captures_are_refused_or_make_valid_frames() {
    let packets = [ip_packet(1, 24), ip_packet(2, 30), ip_packet(3, 21)];
    let mut rng = Rng::seed_from_u64(1);
    for original in [raw_ip_capture(&packets), next_generation(true, 101, &packets)].iter().cycle().take(20_000) {
        let mut file = original[..original.len() - rng.random_range(0..8)].to_vec();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..file.len());
            file[at] = [0, 1, 12, 0xff, rng.random()][rng.random_range(0..5)];
        }
        if let Ok((sent, findings)) = pack(GsePacker::new(GseOptions::default()), &file, &[400]) {
            assert_eq!(received(&sent).0.len() as u64, count(&findings, "packets"));
        }
    }
}
