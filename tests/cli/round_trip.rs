use std::fs;
use std::io::{Read, Write};

use crate::support::*;
use crate::tables::DVB_CODES;

#[test]
fn files_of_any_length_come_back_through_either_engine() {
    for len in [0, 1, CAPACITY, 31 * CAPACITY, 32 * CAPACITY, 33 * CAPACITY, 33 * CAPACITY + CAPACITY / 2] {
        let data = random_bytes(len, 1);
        let encoded = run("encode", &data).ok();
        assert_eq!(encoded.len(), len.div_ceil(CAPACITY).max(1) * FRAME_BYTES);
        assert!(run("decode", &encoded).ok() == data);
        let capture = run("channel --esn0 1.2", &encoded).ok();
        for options in ["-j1", "-j3", "--engine batch"] {
            assert!(run(&format!("decode {options}"), &capture).ok() == data, "{len} {options}");
        }
    }
}

#[test]
fn mapped_files_give_what_pipes_give() {
    let (folder, data) = (tempfile::tempdir().unwrap(), random_bytes(300_000, 2));
    fs::write(folder.path().join("in"), &data).unwrap();
    for arguments in ["encode in -o out", "channel --esn0 1.2 out -o capture", "decode capture -o back"] {
        assert_eq!(run_in(folder.path(), arguments).ok(), b"");
    }
    let read = |name| fs::read(folder.path().join(name)).unwrap();
    assert!(
        read("back") == data && read("capture") == run("channel --esn0 1.2 -j1", &run("encode -j1", &data).ok()).ok()
    );
}

#[test]
fn every_dvb_code_matches_its_vectors_and_is_recognised() {
    for code in DVB_CODES.iter() {
        let vector = |ending| fs::read(testdata(&format!("codes/{}.{ending}", code.name.replace('/', "_")))).unwrap();
        let (info, words) = (vector("bbframe"), vector("fecframe"));
        assert!(run(&format!("encode --payload raw -c {}", code.name), &info).ok() == words, "{}", code.name);
        let name = if ["t2-normal-2/3", "t2-short-3/5"].contains(&code.name.as_str()) {
            code.name.clone()
        } else {
            code.name.replace("t2", "s2")
        };
        assert!(run("decode", &words).ends(0, &name) == info, "{}", code.name);
        assert!(
            run("decode --payload codeword", &run("channel --ebn0 5", &words).ok()).ends(0, &name) == words,
            "{}",
            code.name
        );
    }
}

#[test]
fn every_format_and_payload_comes_back() {
    let data = random_bytes(3 * 879, 3);
    for format in ["bits", "unpacked", "i8", "u8", "i16", "f32", "f64", "npy", "text"] {
        for payload in ["file", "raw", "bbframe"] {
            let encoded = run(&format!("encode -c short-1/2 --to {format} --payload {payload}"), &data).ok();
            assert!(
                run(&format!("decode --payload {payload}"), &encoded).ends(0, &format!("as {format}")) == data,
                "{payload}"
            );
        }
    }
}

#[test]
fn encoded_files_concatenate_whatever_their_codes() {
    let (a, b) = (random_bytes(9000, 4), random_bytes(5000, 5));
    let parts = [("1/2", &a), ("1/2", &a), ("short-3/4", &b), ("9/10", &a), ("1/2", &b)];
    let encoded = parts.map(|(code, data)| run(&format!("encode -c {code}"), data).ok()).concat();
    assert!(run("decode", &encoded).ok() == parts.map(|(_, data)| &data[..]).concat());
}

#[test]
fn a_quiet_pipe_gets_the_frames_that_are_complete() {
    let data = random_bytes(5 * CAPACITY, 6);
    let capture = run("channel --esn0 2", &run("encode", &data).ok()).ok();
    for engine in ["frame", "batch"] {
        let mut child = command(&format!("decode --engine {engine}")).spawn().unwrap();
        let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        for (frame, expected) in capture.chunks(64800).zip(data.chunks(CAPACITY)) {
            stdin.write_all(frame).unwrap();
            let mut answer = [0; CAPACITY];
            stdout.read_exact(&mut answer).unwrap();
            assert!(answer == expected);
        }
        drop(stdin);
        assert!(child.wait().unwrap().success());
    }
}
