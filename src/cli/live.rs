//! The status line of `decode --live`.

use std::io::{IsTerminal, Write, stderr};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{RecvTimeoutError, Sender};

use super::messages::{self, Remarks, counted};
use super::wording::radio::Units;
use crate::codec::Verdict;
use crate::stream::news::{News, Watcher};
use crate::stream::signal::FrameSignal;
use crate::sync::Event;

/// The line is drawn this often on a terminal.
const REFRESH: Duration = Duration::from_millis(250);
/// Elsewhere a line is added when the state changes, and otherwise this often.
const LOG_INTERVAL: Duration = Duration::from_secs(10);
/// The signal counts as lost once no frame has come for this long, and for so many times as long as frames take.
const LEAST_SILENCE: Duration = Duration::from_secs(1);
const SILENT_FRAMES: u32 = 4;
/// Es/N0 is the mean over about this many frames.
const SMOOTHED_FRAMES: f64 = 16.0;

#[derive(Default)]
struct Status {
    frames: u64,
    lost: u64,
    /// When the last frame came, and about how long frames take.
    latest: Option<(Instant, Duration)>,
    is_latest_lost: bool,
    signal: FrameSignal,
    signals: f64,
    units: Units,
}

impl Status {
    fn hear(&mut self, news: News<'_>) {
        match news {
            News::Frame { outcome, .. } => {
                self.is_latest_lost = outcome.verdict == Verdict::Failed;
                (self.frames, self.lost) = (self.frames + 1, self.lost + u64::from(self.is_latest_lost));
                // Frames come in bursts, so it is the longer pauses that count.
                let pace = self.latest.map_or(Duration::ZERO, |(at, pace)| {
                    at.elapsed().min(2 * pace + LEAST_SILENCE).max(pace * 15 / 16)
                });
                self.latest = Some((Instant::now(), pace));
            }
            News::Signal { signal, sample_rate, are_samples } => {
                self.signals = (self.signals + 1.0).min(SMOOTHED_FRAMES);
                let smoothed = |(mean, new): (f64, f64)| mean + (new - mean) / self.signals;
                let esn0_db = self.signal.esn0_db.zip(signal.esn0_db).map(smoothed).or(signal.esn0_db);
                (self.signal, self.units) = (FrameSignal { esn0_db, ..signal }, Units { sample_rate, are_samples });
            }
            News::Event { event: Event::Gap { .. }, .. } => self.signals = 0.0,
            News::Event { .. } => {}
        }
    }

    fn state(&self) -> &'static str {
        match self.latest {
            None => "searching",
            Some((at, pace)) if at.elapsed() > LEAST_SILENCE.max(SILENT_FRAMES * pace) => "no signal",
            _ if self.is_latest_lost => "failing",
            _ => "locked",
        }
    }

    fn line(&self) -> String {
        let FrameSignal { modcod, esn0_db, offset, .. } = self.signal;
        let signal = [
            modcod.map(|modcod| modcod.id.to_owned()),
            esn0_db.map(|db| format!("Es/N0 {db:.1} dB")),
            offset.map(|offset| format!("offset {}", self.units.offset(offset))),
        ];
        let signal = signal.into_iter().flatten().filter(|_| self.state() != "no signal");
        let counts = format!("{}, {} lost", counted(self.frames, "frame"), self.lost);
        format!("{}: {}", self.state(), Vec::from_iter(signal.chain([counts])).join(", "))
    }
}

/// Shows the state of a run until it is dropped.
pub struct StatusLine {
    status: Arc<Mutex<Status>>,
    /// Dropping the sender stops the thread.
    shown: Option<(Sender<()>, JoinHandle<()>)>,
}

impl StatusLine {
    pub fn start() -> std::io::Result<Self> {
        let (status, (stop, stopped)) = (Arc::new(Mutex::new(Status::default())), crossbeam_channel::bounded(0));
        let (shared, is_terminal) = (status.clone(), stderr().is_terminal());
        let show = move || {
            let mut logged = ("", Instant::now());
            while stopped.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                let (state, line) = {
                    let status = shared.lock().unwrap_or_else(PoisonError::into_inner);
                    (status.state(), status.line())
                };
                if is_terminal {
                    let width = terminal_size::terminal_size_of(stderr()).map_or(80, |size| usize::from(size.0.0));
                    let _ = write!(Remarks, "\r\x1b[K{line:.*}", width.saturating_sub(1));
                } else if state != logged.0 || logged.1.elapsed() >= LOG_INTERVAL {
                    messages::say(line);
                    logged = (state, Instant::now());
                }
            }
            if is_terminal {
                let _ = write!(Remarks, "\r\x1b[K");
            }
        };
        Ok(Self { status, shown: Some((stop, thread::Builder::new().spawn(show)?)) })
    }

    pub fn watcher(&self) -> Watcher {
        let status = self.status.clone();
        Arc::new(move |news| status.lock().unwrap_or_else(PoisonError::into_inner).hear(news))
    }
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.shown.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
