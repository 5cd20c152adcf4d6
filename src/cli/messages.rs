//! What goes to standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write, stderr};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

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

/// Shows how far work on a matrix has come, if standard error is a terminal and the work takes a while.
pub fn show_work_on_matrices() {
    /// Quick work is over before anything is shown, and slow work is shown no more often than this.
    const PAUSE: Duration = Duration::from_millis(200);
    /// When something may next be shown, and whether a line is on the screen.
    static SHOWN: Mutex<(Option<Instant>, bool)> = Mutex::new((None, false));
    if !stderr().is_terminal() {
        return;
    }
    crate::progress::observe(|work| {
        let (due, is_shown) = &mut *SHOWN.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        let line = match work {
            Some((what, percent)) if now >= *due.get_or_insert(now + PAUSE) => format!("ldpcfile: {what}, {percent}%"),
            None if *is_shown => String::new(),
            _ => return,
        };
        (*due, *is_shown) = (Some(now + PAUSE), work.is_some());
        let _ = write!(Remarks, "\r\x1b[K{line}");
    });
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
