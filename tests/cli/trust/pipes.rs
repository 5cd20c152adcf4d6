//! A pipe gives what a file gives, and gives it as soon as it can.

use std::io::{Read, Write};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::lab::{DVB, EVEN, Lab, PATIENCE, PEG, QC, RS, RSC, TURBO, raw_frames};
use super::signals::{noise, noisy, scaled, stored, strong_llrs};
use crate::support::random_bytes;

/// Decodes `input` from a file, and from a pipe that goes quiet after each of `pauses` bytes. Output, status and
/// report must agree.
fn check_pauses(lab: &Lab, options: &str, input: &[u8], pauses: &[usize]) {
    lab.write("capture", input);
    for arguments in [format!("decode {options}"), format!("decode {options} --test --report -")] {
        let from_file = lab.run(&format!("{arguments} capture"), &[]);
        let mut child = lab.command(&arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let from_pipe = thread::scope(|scope| {
            scope.spawn(move || {
                let mut written = 0;
                for &pause in pauses {
                    stdin.write_all(&input[written..pause])?;
                    written = pause;
                    thread::sleep(Duration::from_millis(60));
                }
                stdin.write_all(&input[written..])
            });
            child.wait_with_output().unwrap()
        });
        if (from_pipe.status.code(), from_pipe.stdout) != (from_file.status, from_file.stdout) {
            lab.fail(&format!("pauses after {pauses:?} bytes change the result"), &arguments, input);
        }
    }
}

#[test]
fn a_pause_changes_no_sign() {
    let lab = Lab::new();
    for (family, format) in [(RSC, "f32"), (TURBO, "i8"), (EVEN, "i16"), (RS, "u8")] {
        let options = format!("{} --payload raw", family.option);
        let levels = lab.levels(&options, &raw_frames(family, 40, 1));
        let input = stored(&scaled(&strong_llrs(&levels, 2), -1.0), format);
        let frame = input.len() / 40;
        check_pauses(&lab, &options, &input, &[frame / 2, frame, 3 * frame + 1]);
    }
}

#[test]
fn a_pause_changes_no_offset() {
    let (lab, data) = (Lab::new(), random_bytes(5000, 3));
    for (family, format, skip) in [(QC, "i8", 1), (EVEN, "f32", 2), (PEG, "u8", 500), (DVB, "i8", 360)] {
        let values = [noise(skip, 1.0, 4), strong_llrs(&lab.levels(family.option, &data), 4)].concat();
        let input = stored(&values, format);
        let frame = family.sent_bits * input.len() / values.len();
        check_pauses(&lab, family.option, &input, &[frame, frame + frame / 4, 2 * frame + 900]);
        lab.check(format, &format!("decode {}", family.option), &input, |run| run.gives(&data));
    }
}

#[test]
fn a_pause_changes_no_format() {
    let (lab, data) = (Lab::new(), random_bytes(1500, 5));
    let values = strong_llrs(&lab.levels(DVB.option, &data), 6);
    let title = b"Soft decisions from the second receiver, taken on the roof with the long cable and no preamplifier\n";
    let symbols = noisy(&lab.symbols("-m short-qpsk-1/2 --plframe", &data), 0.2, 7);
    for (options, input) in [
        ("-c short-1/2 --skip 0", stored(&values, "f32")),
        ("", stored(&values, "f64")),
        ("", stored(&values, "i16")),
        ("", [title.as_slice(), &stored(&values, "text")].concat()),
        ("", lab.encode("-c short-1/2 --to npy", &data)),
        ("", stored(&symbols, "ci16")),
    ] {
        check_pauses(&lab, options, &input, &[3, 80, 1001]);
        lab.check("whole", &format!("decode {options}"), &input, |run| run.gives(&data));
    }
}

/// Writes `frame` to a pipe that stays open, and waits for `expected`.
fn check_comes_out_at_once(lab: &Lab, options: &str, frame: &[u8], expected: &[u8]) {
    let arguments = format!("decode {options}");
    let mut child = lab.command(&arguments).spawn().unwrap();
    let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, receiver) = mpsc::channel();
    let answer = thread::scope(|scope| {
        scope.spawn(|| stdin.write_all(frame));
        scope.spawn(move || {
            let mut answer = vec![0; expected.len()];
            sender.send(stdout.read_exact(&mut answer).map(|()| answer)).is_ok()
        });
        let answer = receiver.recv_timeout(PATIENCE);
        child.kill().unwrap();
        answer
    });
    child.wait().unwrap();
    match answer {
        Ok(Ok(answer)) if answer == expected => {}
        Ok(_) => lab.fail("the frame's data is wrong or short", &arguments, frame),
        Err(_) => lab.fail("the frame waits for more input", &arguments, frame),
    }
}

/// The first of the two frames of a file: nothing in it says that the input is over.
fn check_first_frame(lab: &Lab, encoding: &str, decoding: &str, capacity: usize) {
    let data = random_bytes(capacity + capacity / 2, 8);
    let coded = lab.encode(encoding, &data);
    check_comes_out_at_once(lab, decoding, &coded[..coded.len() / 2], &data[..capacity]);
}

/// Bytes of a file in a short frame of rate 1/2.
const SHORT_CAPACITY: usize = 853;

#[test]
fn one_frame_of_bits_or_llrs_comes_out_at_once() {
    let lab = Lab::new();
    for format in ["bits", "i8", "u8", "f32"] {
        check_first_frame(&lab, &format!("-c short-1/2 --to {format}"), "", SHORT_CAPACITY);
    }
    let data = random_bytes(500, 9);
    let values = strong_llrs(&lab.levels(DVB.option, &data), 10);
    for format in ["i8", "u8", "f32"] {
        check_comes_out_at_once(&lab, "", &stored(&values, format), &data);
    }
}

#[test]
fn one_frame_of_bare_symbols_comes_out_at_once() {
    let lab = Lab::new();
    for format in ["cf32", "ci16"] {
        check_first_frame(&lab, &format!("-m short-qpsk-1/2 --to {format}"), "-m short-qpsk-1/2", SHORT_CAPACITY);
    }
    let data = random_bytes(500, 11);
    let symbols = noisy(&lab.symbols("-m short-8psk-3/5", &data), 0.1, 12);
    check_comes_out_at_once(&lab, "-m short-8psk-3/5", &stored(&symbols, "cf32"), &data);
}

#[test]
fn one_plframe_comes_out_at_once() {
    let lab = Lab::new();
    for options in ["", "--pilots", "--to ci8", "--pilots --to ci16"] {
        check_first_frame(&lab, &format!("-m short-qpsk-1/2 --plframe {options}"), "", SHORT_CAPACITY);
    }
}

#[test]
fn one_reed_solomon_block_of_a_file_comes_out_at_once() {
    let (lab, data) = (Lab::new(), random_bytes(100, 13));
    for code in ["-c rs:204,188", "-c rs:255,223"] {
        check_comes_out_at_once(&lab, code, &lab.encode(code, &data), &data);
    }
}

#[test]
fn one_raw_reed_solomon_block_comes_out_at_once() {
    let (lab, data, options) = (Lab::new(), raw_frames(RS, 1, 14), "-c rs:204,188 --payload raw");
    check_comes_out_at_once(&lab, options, &lab.encode(options, &data), &data);
}
