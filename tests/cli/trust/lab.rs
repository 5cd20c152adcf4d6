//! A folder with a code of each family, in which a test runs many cases and then names all that went wrong.

use std::cell::RefCell;
use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{BINARY, Run, command, feed, random_bytes};

/// Only turns a hang into a failure.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A code, and the size of its frames.
#[derive(Clone, Copy)]
pub struct Family {
    pub option: &'static str,
    pub sent_bits: usize,
    pub info_bytes: usize,
}

pub const DVB: Family = Family { option: "-c short-1/2", sent_bits: 16200, info_bytes: 879 };
pub const PEG: Family = Family { option: "-c peg.alist", sent_bits: 1008, info_bytes: 63 };
/// Quasi-cyclic: a word read one place off satisfies nearly every check.
pub const QC: Family = Family { option: "-c qc.alist", sent_bits: 4096, info_bytes: 256 };
/// Quasi-cyclic, and every check has even weight: the inverse of a word is a word.
pub const EVEN: Family = Family { option: "-c even.alist", sent_bits: 576, info_bytes: 36 };
pub const RS: Family = Family { option: "-c rs:204,188", sent_bits: 1632, info_bytes: 188 };
pub const BCH: Family = Family { option: "-c bch:255,223", sent_bits: 255, info_bytes: 28 };
pub const RSC: Family = Family { option: "-c rsc:7,5", sent_bits: 2052, info_bytes: 128 };
pub const TURBO: Family = Family { option: "-c turbo:13,15", sent_bits: 3084, info_bytes: 128 };

pub const LDPC: [Family; 4] = [DVB, PEG, QC, EVEN];
pub const FAMILIES: [Family; 8] = [DVB, PEG, QC, EVEN, RS, BCH, RSC, TURBO];

/// The input of `--payload raw` for this many frames.
pub fn raw_frames(family: Family, frames: usize, seed: u64) -> Vec<u8> {
    let mut data = random_bytes(frames * family.info_bytes, seed);
    // The last bit of a frame's last byte may be padding.
    data.chunks_mut(family.info_bytes).for_each(|frame| frame[family.info_bytes - 1] &= 0xfe);
    data
}

impl Run {
    /// Exactly this output, with status 0.
    pub fn gives(&self, expected: &[u8]) -> bool {
        self.status == Some(0) && self.stdout == expected
    }

    /// Either right, or not passed as right.
    pub fn is_honest_about(&self, expected: &[u8]) -> bool {
        self.gives(expected) || matches!(self.status, Some(1 | 3))
    }

    pub fn reports_damage(&self) -> bool {
        self.status == Some(3)
    }

    /// Standard output as JSON, or null.
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.stdout).unwrap_or_default()
    }
}

/// Fails its test when dropped, if any case went wrong. The folder is then kept, with the input of each such case.
pub struct Lab {
    folder: TempDir,
    failures: RefCell<Vec<String>>,
}

impl Lab {
    pub fn new() -> Self {
        let lab = Self { folder: tempfile::tempdir().unwrap(), failures: RefCell::default() };
        for recipe in [
            "peg --n 1008 --k 504 -o peg.alist",
            "qc --n 4096 --k 2048 --circulant 128 -o qc.alist",
            "qc --n 576 --k 288 --circulant 24 -o even.alist",
        ] {
            lab.run(&format!("codes make {recipe}"), &[]).ok();
        }
        lab
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = command(arguments);
        command.current_dir(&self.folder);
        command
    }

    /// A run that hangs ends with status 124.
    pub fn run(&self, arguments: &str, input: &[u8]) -> Run {
        let mut command = Command::new("timeout");
        command.args([&PATIENCE.as_secs().to_string(), BINARY]).args(arguments.split_whitespace());
        command.current_dir(&self.folder).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        feed(&mut command, input)
    }

    pub fn write(&self, name: &str, content: &[u8]) {
        fs::write(self.folder.path().join(name), content).unwrap();
    }

    #[track_caller]
    pub fn encode(&self, options: &str, data: &[u8]) -> Vec<u8> {
        self.run(&format!("encode {options}"), data).ok()
    }

    /// The sent bits as 1 for a zero and -1 for a one, with no padding between frames.
    #[track_caller]
    pub fn levels(&self, options: &str, data: &[u8]) -> Vec<f32> {
        self.encode(&format!("{options} --to unpacked"), data).iter().map(|&bit| 1.0 - 2.0 * f32::from(bit)).collect()
    }

    /// The sent symbols, with I and Q in turn.
    #[track_caller]
    pub fn symbols(&self, options: &str, data: &[u8]) -> Vec<f32> {
        let bytes = self.encode(&format!("{options} --to cf32"), data);
        bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)).collect()
    }

    /// Runs one case, which has gone wrong unless `is_right` accepts the result.
    pub fn check(&self, case: &str, arguments: &str, input: &[u8], is_right: impl FnOnce(&Run) -> bool) {
        let run = self.run(arguments, input);
        if !is_right(&run) {
            let (status, len, json) = (run.status, run.stdout.len(), run.json());
            let accounts =
                if json.is_object() { format!("{} {}\n", json["evidence"], json["values"]) } else { String::new() };
            self.fail(&format!("{case}: status {status:?}, {len} bytes\n{accounts}{}", run.stderr), arguments, input);
        }
    }

    pub fn fail(&self, what: &str, arguments: &str, input: &[u8]) {
        let mut failures = self.failures.borrow_mut();
        let name = format!("case-{}", failures.len());
        self.write(&name, input);
        failures.push(format!("`{arguments} < {name}`: {}", what.trim_end()));
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        let failures = self.failures.take();
        self.folder.disable_cleanup(!failures.is_empty());
        if !std::thread::panicking() {
            assert!(failures.is_empty(), "in {}:\n{}", self.folder.path().display(), failures.join("\n"));
        }
    }
}
