//! A receiver's symbols, as a source of little-endian `f32`.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;

use super::recording::{Recording, Storage};
use super::timeline::Timeline;
use crate::radio::{Receiver, Samples};
use crate::stream::source::Source;

/// The front end has one in this many of the threads, since the decoders have more to do.
const THREADS_PER_FRONT_END_THREAD: usize = 2;

struct Feed {
    samples: Source,
    storage: Storage,
    receiver: Receiver,
    timeline: Arc<Timeline>,
    threads: usize,
}

impl Feed {
    /// The next symbols. With less than endless `patience`, it does not wait for an input that has gone quiet.
    fn next(&mut self, patience: Duration) -> Result<io::Result<Vec<u8>>, RecvTimeoutError> {
        let Self { samples, storage, receiver, timeline, threads } = self;
        while !receiver.has_ended() {
            let needs = storage.byte(receiver.needs());
            if patience == Duration::MAX {
                samples.wait(needs);
            } else if !patience.is_zero() {
                samples.gather(needs);
            }
            samples.collect(storage.byte(receiver.appetite(*threads)));
            if samples.window().require(8 * needs as i64).is_err() {
                return Err(RecvTimeoutError::Timeout);
            }
            let recording = Recording { input: samples.window(), storage: *storage };
            let pieces = receiver.advance(&recording, *threads);
            timeline.extend(&pieces, recording.end());
            samples.release(storage.byte(receiver.keeps_from()));
            let mut bytes = Vec::with_capacity(pieces.iter().map(|piece| size_of_val(&piece.symbols[..])).sum());
            for values in pieces.iter().map(|piece| piece.symbols.as_flattened()) {
                match cfg!(target_endian = "little") {
                    true => bytes.extend_from_slice(bytemuck::cast_slice(values)),
                    false => bytes.extend(values.iter().flat_map(|value| value.to_le_bytes())),
                }
            }
            if !bytes.is_empty() {
                return Ok(Ok(bytes));
            }
        }
        samples.check().err().map(Err).ok_or(RecvTimeoutError::Disconnected)
    }
}

/// With one thread, the symbols are made when they are asked for. With more, they are made ahead.
pub fn symbols(
    samples: Source,
    storage: Storage,
    receiver: Receiver,
    timeline: Arc<Timeline>,
    threads: usize,
) -> io::Result<Source> {
    let own_threads = (threads / THREADS_PER_FRONT_END_THREAD).max(1);
    let mut feed = Feed { samples, storage, receiver, timeline, threads: own_threads };
    match threads {
        ..=1 => Ok(Source::from_reads(Box::new(move |patience| feed.next(patience)))),
        _ => Source::from_parts(std::iter::from_fn(move || feed.next(Duration::MAX).ok())),
    }
}
