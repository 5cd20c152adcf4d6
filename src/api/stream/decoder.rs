//! The caller's end of the pipeline.

use std::{fmt, io};

use crossbeam_channel::{Receiver, Sender, select};

use super::event::Event;
use super::options::StreamOptions;
use super::pipeline::{self, Message, Piece};
use super::summary::Summary;
use crate::{Error, Result};

/// A push is copied in pieces of this size, so that memory does not grow with it.
const PIECE_BYTES: usize = 1 << 17;

type Take<'a> = &'a mut dyn FnMut(Event) -> io::Result<()>;

/// Does what `ldpcfile decode` does: it is given the bytes of a file, a capture or a radio's recording, finds their
/// format, sign, scale, carrier, code and alignment, and yields what the frames carry.
///
/// Its memory does not grow with the input, except that `.npz` and `.mat` files are held whole. The data, the verdicts
/// and the summary depend only on the bytes and the options, and not on how the bytes are cut into pushes.
///
/// ```
/// use ldpcfile::{Event, StreamDecoder, StreamOptions};
///
/// # let capture = include_bytes!("../../../testdata/ts/s2-short-3_4.fecframe");
/// let mut data = Vec::new();
/// let mut take = |event| {
///     if let Event::Data(bytes) = event {
///         data.extend(bytes);
///     }
///     Ok(())
/// };
/// let mut decoder = StreamDecoder::new(&StreamOptions::default())?;
/// for bytes in capture.chunks(4096) {
///     decoder.push(bytes, &mut take)?;
/// }
/// let summary = decoder.finish(&mut take)?;
/// assert!(summary.is_whole && summary.payload == Some("ts") && data[0] == 0x47);
/// # Ok::<(), ldpcfile::Error>(())
/// ```
pub struct StreamDecoder {
    state: State,
}

enum State {
    Running(Sender<Piece>, Receiver<Message>),
    /// The pipeline wanted no more of the input.
    Ended(Summary),
    /// An error has been returned.
    Stopped,
}

impl StreamDecoder {
    /// A decoder at the start of an input. It works on threads of its own, which end soon after it is dropped.
    ///
    /// # Errors
    /// If an option is unknown or out of its range, or no thread can be started.
    pub fn new(options: &StreamOptions) -> Result<Self> {
        let (input, messages) = pipeline::start(options.settings()?)?;
        Ok(Self { state: State::Running(input, messages) })
    }

    /// Decodes as far as `bytes` allow, and gives `take` the events meanwhile. Those of an input that must first be
    /// unpacked or parsed, such as gzip, text or a NumPy file, may come during a later call.
    ///
    /// Small pushes have the least delay. Pushes of a few MiB keep every thread and vector lane busy.
    ///
    /// # Errors
    /// As for [`StreamDecoder::finish`]. After an error the decoder takes no more.
    pub fn push(&mut self, bytes: &[u8], take: &mut dyn FnMut(Event) -> io::Result<()>) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.state = match std::mem::replace(&mut self.state, State::Stopped) {
            State::Running(input, messages) => match feed(&input, &messages, bytes, take)? {
                Some(summary) => State::Ended(summary),
                None => State::Running(input, messages),
            },
            State::Ended(summary) => State::Ended(summary),
            State::Stopped => return Err(stopped()),
        };
        Ok(())
    }

    /// Ends the input, and gives `take` the remaining events. Damage is no error: see [`Summary::is_whole`].
    ///
    /// # Errors
    /// If no frame was recovered, the input's container is malformed, the options do not suit the code, or `take` fails.
    pub fn finish(self, take: &mut dyn FnMut(Event) -> io::Result<()>) -> Result<Summary> {
        match self.state {
            State::Running(input, messages) => {
                drop(input);
                receive(&messages, take)?.ok_or_else(stopped)
            }
            State::Ended(summary) => Ok(summary),
            State::Stopped => Err(stopped()),
        }
    }
}

impl fmt::Debug for StreamDecoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamDecoder").finish_non_exhaustive()
    }
}

fn stopped() -> Error {
    Error::Usage("the streaming decoder has stopped at an earlier error".into())
}

/// Sends all of `bytes`, and returns once the pipeline waits for more, or with its summary if it has ended.
fn feed(input: &Sender<Piece>, messages: &Receiver<Message>, bytes: &[u8], take: Take<'_>) -> Result<Option<Summary>> {
    let mut rest = bytes;
    while !rest.is_empty() {
        let (piece, after) = rest.split_at(rest.len().min(PIECE_BYTES));
        // The pipeline reads no more while its events are not taken, so both must go on at once.
        select! {
            send(input, Piece { bytes: piece.to_vec(), is_last: after.is_empty() }) -> sent => match sent {
                Ok(()) => rest = after,
                Err(_) => break,
            },
            recv(messages) -> message => match message.map_err(|_| stopped())? {
                Message::Events(events) => events.into_iter().try_for_each(&mut *take)?,
                Message::Ended(outcome) => return outcome.map(Some),
                Message::Waiting => {}
            },
        }
    }
    receive(messages, take)
}

/// Takes events until the pipeline waits for more, or ends with a summary.
fn receive(messages: &Receiver<Message>, take: Take<'_>) -> Result<Option<Summary>> {
    loop {
        match messages.recv().map_err(|_| stopped())? {
            Message::Events(events) => events.into_iter().try_for_each(&mut *take)?,
            Message::Waiting => return Ok(None),
            Message::Ended(outcome) => return outcome.map(Some),
        }
    }
}
