//! The codes of 5G NR, Wi-Fi, WiMAX and CCSDS: their names, their frames, and finding them.

use std::fs;

use serde_json::{Value, json};

use crate::support::{random_bytes, run, testdata};

const BLOCK: &str = "nr:a=8424,rate=873/1024,g=9888,qm=6";

fn document(arguments: &str, input: &[u8]) -> Value {
    serde_json::from_slice(&run(arguments, input).ok()).unwrap()
}

fn from_hex(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// Each packed bit as 40 for a zero or -40 for a one, with nearly Gaussian noise whose deviation is `sigma`.
fn soft(packed: &[u8], sigma: f32, seed: u64) -> Vec<i8> {
    let uniform = random_bytes(32 * packed.len(), seed);
    let noise = uniform.chunks(4).map(|four| (four.iter().copied().map(f32::from).sum::<f32>() - 510.0) / 147.8);
    let levels = (0..).map(|bit: usize| if packed[bit / 8] << (bit % 8) < 128 { 40.0 } else { -40.0 });
    noise.zip(levels).map(|(noise, level)| (level + sigma * noise).round().clamp(-127.0, 127.0) as i8).collect()
}

fn bytes(values: &[i8]) -> Vec<u8> {
    values.iter().map(|&value| value as u8).collect()
}

/// Pairs of I and Q, turned by so many quarters.
fn turned(values: &[i8], quarters: usize) -> Vec<i8> {
    let turn = |&pair: &[i8; 2]| (0..quarters).fold(pair, |[i, q], _| [-q, i]);
    values.as_chunks().0.iter().flat_map(turn).collect()
}

#[test]
fn each_family_is_listed_and_a_transport_block_shows_what_follows_from_it() {
    let text = String::from_utf8(run("codes list", b"").ok()).unwrap();
    assert_eq!(text.lines().filter(|line| line.contains("see `codes list ")).count(), 6);
    for (family, count) in [("nr", 102), ("wifi", 12), ("wimax", 114), ("ccsds", 14), ("ccsds-tc", 3)] {
        assert_eq!(document(&format!("codes list {family} --json"), b"")["codes"].as_array().unwrap().len(), count);
    }
    for (code, expected) in [
        ("ccsds-c2-8160", json!({"n": 8176, "k": 7154, "info_bits": 7136, "sent_bits": 8160})),
        ("ccsds-ar4ja-1024-1/2", json!({"n": 2560, "sent_bits": 2048, "punctured": "2048-2559"})),
        (
            "nr:a=8456,rate=490/1024,g=17292,qm=4,rv=1",
            json!({"graph": 1, "z": 208, "blocks": 2, "fillers": 312, "e": [8644, 8648], "k0": [3536]}),
        ),
    ] {
        let shown = document(&format!("codes show {code} --json"), b"");
        expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&shown[key], value, "{code} {key}"));
    }
}

#[test]
fn wrong_usage_is_status_2_with_the_reason() {
    for (arguments, message) in [
        ("encode -c nr:a=100,rate=0.5,g=301,qm=2", "no multiple of qm"),
        ("decode -c nr:a=100,rate=0.5,g=300,qm=2,rv=4", "rv is 0, 1, 2 or 3"),
        ("sim --ebn0 1 -c nr:a=100,rate=0.5,g=300,gm=2", "`gm=2` is no parameter"),
        ("bench -c nr:a=8000001,rate=0.5,g=300,qm=2", "8,000,000"),
        ("encode -c nr:a=100,rate=0.5,g=300,qm=2 --puncture 0-9", "set g"),
        ("codes export nr:a=100,rate=0.5,g=300,qm=2", "nr-bg2-z20"),
        ("encode -c wifi-648-1/3", "wifi-648-1/2"),
        ("encode -c wifi-648-1/2 --marker", "has no marker"),
        ("encode -c ccsds-c2-8160 --randomiser tm-255", "--marker"),
        ("codes list lte", "no family"),
    ] {
        run(arguments, b"").ends(2, message);
    }
}

#[test]
fn transport_blocks_pass_through_their_own_qam_as_llrs_and_as_symbols() {
    let data = random_bytes(4000, 1);
    let coded = run(&format!("encode -c {BLOCK}"), &data).ok();
    for to in ["i8", "cf32"] {
        let noisy = run(&format!("channel -c {BLOCK} --esn0 19 --to {to}"), &coded).ok();
        assert!(run(&format!("decode -c {BLOCK}"), &noisy).ok() == data, "{to}");
        run(&format!("decode --from {to}"), &noisy[..8000]).ends(1, "-c nr:a=");
    }
    let bench = document(&format!("bench -c {BLOCK} --seconds 0.05 --json"), b"");
    assert!(bench["data"].as_str().unwrap().contains("NR-64QAM") && bench["results"][2]["wrong_frames"] == 0);
    let sim = document(&format!("sim -c {BLOCK} --esn0 15,19 --max-frames 20 --json"), b"");
    assert!(sim["points"][0]["frame_errors"] == 20 && sim["points"][1]["frame_errors"] == 0);
}

#[test]
fn a_second_transmission_saves_a_block() {
    let (code, data) = ("nr:a=2400,rate=0.8,g=3000,qm=2", random_bytes(300, 2));
    let [first, second] = [0, 2].map(|rv| {
        let sent = run(&format!("encode -c {code},rv={rv} --payload raw"), &data).ok();
        let received = bytes(&soft(&sent, 30.0, rv));
        run(&format!("decode -c {code},rv={rv} --payload raw"), &received).ends(1, "");
        received
    });
    assert!(run(&format!("decode -c {code},rv=0+2 --payload raw"), &[first, second].concat()).ok() == data);
}

#[test]
fn a_wrong_rv_or_g_never_gives_status_0() {
    let code = "nr:a=2400,rate=0.4,qm=2";
    for (frames, wrongs) in [(1, ["g=6000,rv=3", "g=5998", "g=3000"]), (3, ["g=6000,rv=1", "g=6002", "g=5998"])] {
        let sent = run(&format!("encode -c {code},g=6000 --payload raw"), &random_bytes(300 * frames, 3)).ok();
        let received = bytes(&soft(&sent, 15.0, 4));
        for wrong in wrongs {
            let status = run(&format!("decode -c {code},{wrong} --payload raw"), &received).status;
            assert!(matches!(status, Some(1 | 3)), "{frames} frames, {wrong}: {status:?}");
        }
    }
}

#[test]
fn punctured_bits_that_are_left_in_as_zeros_are_recognised() {
    for (code, info_bytes, head, tail) in [
        ("nr-bg2-z64", 80, 128, 0),
        ("nr:a=1024,rate=0.5,g=2048,qm=1", 128, 208, 0),
        ("ccsds-ar4ja-1024-1/2", 128, 0, 512),
    ] {
        let data = random_bytes(3 * info_bytes, 5);
        let received = bytes(&soft(&run(&format!("encode -c {code} --payload raw"), &data).ok(), 20.0, 6));
        let padded =
            received.chunks(received.len() / 3).flat_map(|sent| [&vec![0; head], sent, &vec![0; tail]].concat());
        let name = if code.starts_with("nr") { format!("-c {code}") } else { String::new() };
        let decoded = run(&format!("decode {name}"), &Vec::from_iter(padded));
        assert!(decoded.ends(0, "punctured bits left in") == data, "{code}");
    }
}

#[test]
fn wifi_wimax_and_ccsds_are_found_without_their_names() {
    let data = random_bytes(2500, 7);
    for (code, lead) in [("wifi-1944-2/3", 0), ("wimax-1152-3/4b", 777), ("ccsds-ar4ja-1024-2/3", 0)] {
        let mut received = soft(&run(&format!("encode -c {code}"), &data).ok(), 17.0, 8);
        received.splice(..0, random_bytes(lead, 9).into_iter().map(|byte| byte as i8 / 8));
        assert!(run("decode", &bytes(&received)).ends(0, code) == data, "{code}");
    }
}

#[test]
fn the_frames_of_ccsds_are_reproduced_and_read_back_unaided() {
    let table = fs::read_to_string(testdata("standards/ccsds-frames.tsv")).unwrap();
    let rows = Vec::from_iter(table.lines().skip(1).map(|line| Vec::from_iter(line.split('\t'))));
    assert_eq!(rows.len(), 6);
    for row in rows {
        let (code, randomiser, message, frame) = (row[0], row[1], from_hex(row[2]), from_hex(row[3]));
        let encode = format!("encode -c {code} --marker --randomiser {randomiser} --payload raw");
        assert!(run(&encode, &message).ok() == frame, "{code} {randomiser}");
        for input in [bytes(&soft(&frame, 15.0, 10)), frame] {
            let decoded = run("decode", &input).ends(0, &format!("randomiser {randomiser}"));
            let (start, fill) = decoded.split_at(message.len());
            assert!(start == message && fill.iter().all(|&byte| byte == 0x55), "{code} {randomiser}");
        }
    }
}

#[test]
fn telemetry_is_found_in_bpsk_and_qpsk_at_any_quarter_turn() {
    let data = random_bytes(4 * 128, 11);
    let sent = run("encode -c ccsds-ar4ja-1024-1/2 --marker --randomiser tm-131071 --payload raw", &data).ok();
    let qpsk = soft(&sent, 26.0, 12);
    let other_axis = soft(&vec![0; sent.len()], 26.0, 13).into_iter().map(|value| value - 40);
    let bpsk = Vec::from_iter(qpsk.iter().zip(other_axis).flat_map(|(&i, q)| [i, q]));
    for (name, symbols) in [("BPSK", bpsk), ("QPSK", qpsk)] {
        for quarters in 0..4 {
            // The capture starts within the first frame.
            let arguments = if quarters == 1 { "decode" } else { "decode --marker" };
            let decoded = run(arguments, &bytes(&turned(&symbols[500..], quarters)));
            assert!(decoded.ends(0, "ccsds-ar4ja-1024-1/2") == data[128..], "{name}, {quarters} quarters");
        }
    }
}

#[test]
fn telemetry_is_found_again_after_a_slip_and_after_a_turn() {
    let (data, frame) = (random_bytes(6 * 892, 14), 8192);
    let sent = run("encode -c ccsds-c2-8160 --marker --randomiser tm-255 --payload raw", &data).ok();
    let (received, within_the_third) = (soft(&sent, 15.0, 15), 2 * frame + 3000);
    let (before, after) = received.split_at(within_the_third);
    for after in [after[2..].to_vec(), [&[9; 7], after].concat(), turned(after, 1)] {
        let decoded = run("decode --marker", &bytes(&[before, &after].concat())).ends(3, "");
        assert!(decoded.starts_with(&data[..2 * 892]) && decoded.ends_with(&data[3 * 892..]));
    }
    run("decode --randomiser tm-131071", &bytes(&received)).ends(1, "randomiser tm-255");
}

#[test]
fn a_slip_of_one_value_does_not_pass_for_swapped_symbols() {
    // One value off, half of a marker is right as swapped I and Q. These errors in the other half bring it near enough.
    let (data, frame) = (random_bytes(4 * 128, 16), 2112);
    let sent = run("encode -c ccsds-ar4ja-1024-1/2 --marker --payload raw", &data).ok();
    let mut received = soft(&sent, 0.0, 0);
    let marker = received[..64].to_vec();
    received.remove(frame + 1000);
    (0..24).step_by(2).for_each(|bit| received[2 * frame + bit + 1] = marker[bit]);
    let decoded = run("decode -c ccsds-ar4ja-1024-1/2", &bytes(&received)).ends(3, "1 value early");
    assert!(decoded.ends_with(&data[2 * 128..]));
}

#[test]
fn markers_are_mentioned_when_the_signal_is_too_weak_and_vouch_for_randomised_zeros() {
    let sent = run("encode -c ccsds-c2-8160 --marker --randomiser tm-255 --payload raw", &[0; 3 * 892]).ok();
    run("decode --marker", &bytes(&soft(&sent, 23.0, 17))).ends(1, "as far apart as the frames of ccsds-c2-8160");
    for options in ["", "--from i8 --positive 0 --skip 0 --payload raw"] {
        assert!(
            run(&format!("decode -c ccsds-c2-8160 {options}"), &bytes(&soft(&sent, 15.0, 17))).ok() == [0; 3 * 892]
        );
    }
}

#[test]
fn telecommands_may_have_idle_bits_around_them_but_no_codeword_is_lost_in_silence() {
    let data = random_bytes(3 * 96, 18);
    for (code, word) in [("ccsds-tc-128", 128), ("ccsds-tc-512", 512)] {
        let encode = format!("encode -c {code} --marker --randomiser tc-255 --payload raw");
        let messages = Vec::from_iter(data.chunks(96).map(|message| soft(&run(&encode, message).ok(), 15.0, 19)));
        let idle = |bits: usize| soft(&[0x55; 100], 15.0, 20)[..bits].to_vec();
        let link = [&idle(768)[..], &messages[0], &idle(201), &messages[1], &messages[2], &idle(333)].concat();
        let hard = Vec::from_iter(
            link.chunks(8).map(|byte| (0..8).fold(0, |sum, bit| sum << 1 | u8::from(byte.get(bit) < Some(&0)))),
        );
        for input in [bytes(&link), hard] {
            assert!(run("decode --marker --payload raw", &input).ok() == data, "{code}");
        }

        let (ruined, silence) = (soft(&random_bytes(word / 8, 21), 15.0, 22), [1, 0, -1, -1, 0, 1].repeat(500));
        for start in [64, 64 + word, 64 + 1536 - word] {
            let mut message = messages[0][..64 + 1536].to_vec();
            message[start..start + word].copy_from_slice(&ruined);
            let decoded = run("decode --marker --payload raw", &bytes(&[message, silence.clone()].concat()));
            assert_eq!(decoded.ends(3, "could not be recovered").len(), 96, "{code} at {start}");
        }
    }
}
