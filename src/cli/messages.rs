//! What goes to standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write, stderr};

use crate::payload::Findings;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::cli::Status;
pub use crate::cli::wording::counted;
use crate::cli::wording::payloads::sentence;

/// Standard error, for text whose loss must not cost a run its results, as it would once the terminal has gone.
pub struct Remarks;

impl Write for Remarks {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = stderr().write_all(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn say(message: impl Display) {
    // With standard error gone, the exit status is all that can be said.
    let _ = stderr().write_all(format!("ldpcfile: {message}\n").as_bytes());
}

/// Prints the notes unless `quiet`, and the damage in any case.
pub fn findings(findings: &Findings, quiet: bool) -> Status {
    if !quiet {
        findings.notes().map(sentence).for_each(say);
    }
    findings.damage().map(sentence).for_each(say);
    if findings.damage().next().is_none() { Status::Done } else { Status::Damaged }
}

/// A bar over `total` bytes, which shows only on a terminal and clears itself when dropped.
pub fn progress(total: Option<u64>, quiet: bool) -> impl Fn(u64) {
    let bar = (!quiet && stderr().is_terminal()).then(|| {
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total), "{wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {eta}"),
            None => (ProgressBar::no_length(), "{bytes} {bytes_per_sec}"),
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        bar.with_style(style).with_finish(ProgressFinish::AndClear)
    });
    move |bytes| bar.iter().for_each(|bar| bar.set_position(bytes))
}
