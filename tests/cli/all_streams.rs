//! `decode --isi all`.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use tempfile::TempDir;

use crate::support::{ending_of, names_in, random_bytes, run, run_in, start, testdata};

const CODE: &str = "-c short-1/2";
const BBFRAME_BYTES: usize = 879;
const FRAME_BYTES: usize = 2025;

/// A pcap file of raw IPv4 packets.
fn capture() -> Vec<u8> {
    let header = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65535, 101].map(u32::to_le_bytes).concat();
    let packet = |seed| {
        let head = [0, 0, 1200, 1200].map(u32::to_le_bytes).concat();
        [&head[..], &[0x45, 0, 4, 176], &random_bytes(1196, seed)].concat()
    };
    [header, (0..8).flat_map(packet).collect()].concat()
}

/// Three frames of a generic stream, with so many bits of data in each.
fn generic(isi: u8, bits: u16) -> Vec<u8> {
    let mut header = [&[0x10, isi, 0, 8][..], &bits.to_be_bytes(), &[0; 3]].concat();
    header.push(crc::Crc::<u8>::new(&crc::CRC_8_DVB_S2).checksum(&header));
    let frames = (0..3).flat_map(|seed| [&header[..], &random_bytes(BBFRAME_BYTES - 10, seed)].concat());
    run(&format!("encode {CODE} --payload bbframe"), &Vec::from_iter(frames)).ok()
}

fn television(packets: usize) -> Vec<u8> {
    fs::read(testdata("ts/stream.ts")).unwrap()[..188 * packets].to_vec()
}

/// Frames of these streams in turn: transport streams 1 and 200, GSE 7, generic 9, and 3, which is idle.
fn carrier() -> Vec<u8> {
    let streams = [
        generic(3, 0),
        generic(9, 4000),
        run(&format!("encode {CODE} --payload ts --isi 1"), &television(50)).ok(),
        run(&format!("encode {CODE} --payload gse --isi 7"), &capture()).ok(),
        run(&format!("encode {CODE} --payload ts --hem --isi 200"), &television(30)).ok(),
    ];
    let turn = |turn| streams.iter().filter_map(move |stream| stream.chunks(FRAME_BYTES).nth(turn));
    (0..20).flat_map(turn).collect::<Vec<_>>().concat()
}

fn folder_with(input: &[u8]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in"), input).unwrap();
    folder
}

fn read(folder: &Path, name: &str) -> Vec<u8> {
    fs::read(folder.join(name)).unwrap()
}

#[test]
fn each_file_is_what_its_isi_alone_gives_with_or_without_a_lost_frame() {
    let whole = carrier();
    let mut damaged = whole.clone();
    damaged[12 * FRAME_BYTES..][..FRAME_BYTES].copy_from_slice(&random_bytes(FRAME_BYTES, 9));
    for (input, status, message) in
        [(whole, 0, "ISI 1: payload ts, 9400 bytes"), (damaged, 3, "ISI 1: 1 break in the transport stream")]
    {
        let folder = folder_with(&input);
        run_in(folder.path(), "decode in --isi all -o {isi}-of-{isi}").ends(status, message);
        assert_eq!(names_in(folder.path()), ["1-of-1", "200-of-200", "7-of-7", "9-of-9", "in"]);
        for isi in [1, 7, 9, 200] {
            let alone = run(&format!("decode {CODE} --isi {isi}"), &input).stdout;
            assert!(alone.len() > 2000 && read(folder.path(), &format!("{isi}-of-{isi}")) == alone, "{isi}");
        }
        assert_eq!(read(folder.path(), "1-of-1") == television(50), status == 0);
        assert!(run("decode --isi all --test", &input).ends(status, "4 streams").is_empty());
    }
}

#[test]
fn a_named_payload_chooses_the_streams_or_keeps_their_frames() {
    let folder = folder_with(&carrier());
    let ran = run_in(folder.path(), "decode in --isi all --payload ts -o {isi}.ts --report -");
    let report: serde_json::Value = serde_json::from_slice(&ran.ends(0, "ISI 7: left out")).unwrap();
    assert!(report["bytes_out"] == 188 * 80 && report["counts"]["packets"] == 80, "{report}");
    assert_eq!(names_in(folder.path()), ["1.ts", "200.ts", "in"]);
    run_in(folder.path(), "decode in --isi all --payload bbframe -o {isi}.bb").ends(0, "5 streams");
    assert_eq!(["3.bb", "200.bb"].map(|name| read(folder.path(), name).len()), [3, 7].map(|n| n * BBFRAME_BYTES));

    let folder = folder_with(&run(&format!("encode {CODE} --payload ts"), &television(20)).ok());
    run_in(folder.path(), "decode in --isi all --payload gse -o {isi}").ends(1, "found no GSE stream");
    run_in(folder.path(), "decode in --isi all -o {isi}.ts").ok();
    assert_eq!(read(folder.path(), "single.ts"), television(20));
}

#[test]
fn no_stream_is_written_if_one_cannot_be() {
    let folder = folder_with(&carrier());
    fs::write(folder.path().join("200.ts"), "old").unwrap();
    for (arguments, status, message) in [
        ("-o {isi}.ts", 1, "ldpcfile: 200.ts exists; -f overwrites it"),
        ("-o absent/{isi}.ts", 1, "cannot write absent/1.ts"),
        ("-o {isi}.bin --report 7.bin", 1, "--report and the output need different files"),
        ("-o all.ts", 2, "-o needs {isi} in its name"),
        ("", 2, "-o needs {isi} in its name"),
        ("-o {isi} --payload raw", 2, "--isi all is for the payloads ts, gse and bbframe"),
    ] {
        run_in(folder.path(), &format!("decode in --isi all {arguments}")).ends(status, message);
        assert_eq!(names_in(folder.path()), ["200.ts", "in"]);
    }
    assert_eq!(read(folder.path(), "200.ts"), b"old");
    run_in(folder.path(), "decode in --isi all -fo {isi}.ts").ok();
    assert_eq!(read(folder.path(), "200.ts"), television(30));

    let folder = folder_with(&run("encode", b"a file").ok());
    run_in(folder.path(), "decode in --isi all -o {isi}").ends(1, "leave --isi out");
    run("decode --isi 256", &[]).ends(2, "from 0 to 255, or all");
}

#[test]
fn a_signal_leaves_no_unfinished_stream_behind() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = start(folder.path(), "decode --isi all --payload bbframe -o {isi}");
    let mut stdin = child.stdin.take().unwrap();
    let frames = Vec::from_iter((0..6).flat_map(|isi| generic(isi, 4000).repeat(4)));
    stdin.write_all(&frames).unwrap();
    let has_started_all = || names_in(folder.path()).len() == 6;
    assert!((0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        has_started_all()
    }));
    crate::support::shell(folder.path(), &format!("kill -TERM {}", child.id())).ok();
    assert_eq!(ending_of(child).1, Some(15));
    assert!(names_in(folder.path()).is_empty());
}
