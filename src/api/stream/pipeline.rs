//! The command's decode pipeline on a thread of its own, between two bounded channels.

use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::event::Event;
use super::summary::Summary;
use crate::fault::Fault;
use crate::stream::news::News;
use crate::stream::{self, DecodeSettings, Source};
use crate::{Error, Result};

/// What each channel holds. More would only take memory.
const QUEUED: usize = 4;

/// Events are sent in batches of about this size, since waking a thread takes longer than a small frame does.
const BATCH_BYTES: usize = 1 << 17;

/// When frames are slow, a batch is sent after this long instead. That changes only when the caller hears of them.
const LONGEST_BATCH: Duration = Duration::from_millis(20);

/// A part of one push.
pub(super) struct Piece {
    pub bytes: Vec<u8>,
    pub is_last: bool,
}

pub(super) enum Message {
    Events(Vec<Event>),
    /// The last piece of a push has been dealt with, as far as it can be without the next.
    Waiting,
    Ended(Result<Summary>),
}

/// Starts the pipeline. Its input ends when the sender is dropped, and it stops soon after the receiver is.
pub(super) fn start(settings: DecodeSettings) -> io::Result<(Sender<Piece>, Receiver<Message>)> {
    let (input, pieces) = crossbeam_channel::bounded(QUEUED);
    let (sender, messages) = crossbeam_channel::bounded(QUEUED);
    let outbox = Outbox { sender, batch: Arc::default() };
    thread::Builder::new().name("ldpcfile".into()).spawn(move || {
        // The caller waits for the last message, so even a panic must end in one.
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| run(settings, pieces, outbox.clone())));
        let outcome = outcome.unwrap_or_else(|_| Err(Error::Io(io::Error::other("a decoding thread failed"))));
        // Nobody may be left to hear of it.
        let _ = outbox.tell(Message::Ended(outcome));
    })?;
    Ok((input, messages))
}

fn run(mut settings: DecodeSettings, pieces: Receiver<Piece>, mut outbox: Outbox) -> Result<Summary> {
    let watching = outbox.clone();
    settings.watcher = Some(Arc::new(move |news: News<'_>| {
        if let Some(event) = Event::of(news) {
            // If nobody listens, the next write or read fails and ends the run.
            let _ = watching.add(|events| events.push(event), size_of::<Event>());
        }
    }));
    let report = stream::decode(source(pieces, outbox.clone()), &settings, &mut outbox, &|_| ());
    Summary::of(report.map_err(Fault::into_public)?)
}

/// A source that needs no clock: it is quiet exactly when a push is over.
fn source(pieces: Receiver<Piece>, outbox: Outbox) -> Source {
    let mut is_push_over = false;
    Source::from_reads(Box::new(move |patience| {
        if is_push_over {
            if patience < Duration::MAX {
                return Err(RecvTimeoutError::Timeout);
            }
            if let Err(error) = outbox.tell(Message::Waiting) {
                return Ok(Err(error));
            }
        }
        let Piece { bytes, is_last } = pieces.recv().map_err(|_| RecvTimeoutError::Disconnected)?;
        is_push_over = is_last;
        Ok(Ok(bytes))
    }))
}

struct Batch {
    events: Vec<Event>,
    bytes: usize,
    started: Instant,
}

impl Default for Batch {
    fn default() -> Self {
        Self { events: Vec::new(), bytes: 0, started: Instant::now() }
    }
}

/// Collects the data and the other events in one order.
#[derive(Clone)]
struct Outbox {
    sender: Sender<Message>,
    batch: Arc<Mutex<Batch>>,
}

impl Outbox {
    fn lock(&self) -> MutexGuard<'_, Batch> {
        self.batch.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn send(&self, message: Message) -> io::Result<()> {
        self.sender.send(message).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn send_batch(&self, batch: &mut Batch) -> io::Result<()> {
        let events = std::mem::take(batch).events;
        if events.is_empty() { Ok(()) } else { self.send(Message::Events(events)) }
    }

    /// Lets `append` add so many `bytes` to the batch.
    fn add(&self, append: impl FnOnce(&mut Vec<Event>), bytes: usize) -> io::Result<()> {
        let mut batch = self.lock();
        append(&mut batch.events);
        batch.bytes += bytes;
        let is_due = batch.bytes >= BATCH_BYTES || batch.started.elapsed() >= LONGEST_BATCH;
        if is_due { self.send_batch(&mut batch) } else { Ok(()) }
    }

    /// Sends `message` after all the events so far.
    fn tell(&self, message: Message) -> io::Result<()> {
        self.send_batch(&mut self.lock())?;
        self.send(message)
    }
}

impl Write for Outbox {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(BATCH_BYTES)];
        let append = |events: &mut Vec<Event>| match events.last_mut() {
            Some(Event::Data(data)) => data.extend_from_slice(bytes),
            _ if bytes.is_empty() => {}
            _ => events.push(Event::Data(bytes.to_vec())),
        };
        self.add(append, bytes.len()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.send_batch(&mut self.lock())
    }
}
