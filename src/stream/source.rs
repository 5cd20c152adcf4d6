//! The input: a mapped file, or anything that can be read, with as much of its past as is still wanted.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, Write};
use std::ops::{Deref, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender};
use memmap2::Mmap;

use crate::container::read_whole;
use crate::framing::Window;

const READ_BYTES: usize = 1 << 17;
const READS_AHEAD: usize = 16;
/// The parts that `Source::from_parts` queues: fewer than the reads, since a part may be much larger.
const PARTS_AHEAD: usize = 8;
/// The most released bytes that stay in a pipe's buffer before it is compacted.
const MOST_UNWANTED_BYTES: usize = 16 << 20;
/// A request to stop is noticed within this time.
const STOP_DELAY: Duration = Duration::from_millis(50);
/// Mapped pages are given back in steps of this size, so that a large file does not count as memory in use.
const RELEASE_BYTES: u64 = 4 << 20;

/// A job leaves this much at its end mapped, since the next one starts in the same page.
#[cfg(target_os = "linux")]
const PAGE_BYTES: usize = 4096;

/// A pipe that has sent nothing for this long is quiet, and what it has sent is dealt with. This sizes the jobs, and
/// changes no result.
const QUIET: Duration = Duration::from_millis(5);

/// Some of the input, which a worker thread can hold.
#[derive(Clone)]
pub enum Bytes {
    Mapped(Arc<Mmap>, Range<usize>),
    Held(Arc<Vec<u8>>, Range<usize>),
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        let all = 0..bytes.len();
        Self::Held(Arc::new(bytes), all)
    }
}

impl Bytes {
    /// Calls `work` with the bytes. A file's pages are mapped in one go before it, which is cheaper than a fault for
    /// every few, and given back after it, so that the threads share that work.
    pub fn read_once<T>(&self, work: impl FnOnce(&[u8]) -> T) -> T {
        #[cfg(target_os = "linux")]
        if let Self::Mapped(map, range) = self {
            // A decoder fetches its next frame ahead, which it can only from pages that are mapped.
            let ahead = (range.len() + range.len() / 8).min(map.len() - range.start);
            let _ = map.advise_range(memmap2::Advice::PopulateRead, range.start, ahead);
            let result = work(self);
            forget(map, range.start..range.end.saturating_sub(PAGE_BYTES).max(range.start));
            return result;
        }
        work(self)
    }
}

/// Gives back the pages that `range` touches. Should the advice be refused, they merely stay.
#[cfg(unix)]
fn forget(map: &Mmap, range: Range<usize>) {
    // SAFETY: the mapping is read-only and backed by the file, so a later read fetches the same bytes.
    #[allow(unsafe_code)]
    let _ = unsafe { map.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, range.start, range.len()) };
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(map, range) => &map[range.clone()],
            Self::Held(bytes, range) => &bytes[range.clone()],
        }
    }
}

/// Gives the next bytes, waiting no longer than it is told to.
pub type Reads = Box<dyn FnMut(Duration) -> Result<io::Result<Vec<u8>>, RecvTimeoutError> + Send>;

/// Hands what is written to it to a `Source`, which may have gone.
struct Feed(Sender<io::Result<Vec<u8>>>);

impl Write for Feed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(READ_BYTES)];
        self.0.send(Ok(bytes.to_vec())).map(|()| bytes.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

enum Store {
    /// The input starts this many bytes into the mapping.
    Mapped(Arc<Mmap>, usize),
    /// A thread reads ahead, which is how a quiet pipe is told from a slow one.
    Piped { reads: Reads, kept: Arc<Vec<u8>>, kept_from: u64 },
}

/// Offsets count bytes from the start of the input.
pub struct Source {
    store: Store,
    available: u64,
    released: u64,
    ended: bool,
    /// Whether the last wait for more was in vain, so that there is no point in another until some has come.
    is_quiet: bool,
    error: Option<io::Error>,
}

impl Source {
    /// Maps `file` from its present position on if it is a regular file, and reads it otherwise.
    pub fn from_file(mut file: File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            // Reading it fails, in the system's own words.
            file.read_exact(&mut [0])?;
        }
        let position = file.stream_position().ok().filter(|&position| metadata.is_file() && position < metadata.len());
        // SAFETY: none can be promised if another process changes the file meanwhile. The bytes are only ever read
        // as numbers, so a change gives wrong values, which the checks catch. If the file shrinks, a read raises
        // SIGBUS, which the binary reports.
        #[allow(unsafe_code)]
        let map = position.and_then(|position| unsafe { memmap2::MmapOptions::new().offset(position).map(&file) }.ok());
        match map {
            Some(map) => Ok(Self {
                available: map.len() as u64,
                store: Store::Mapped(Arc::new(map), 0),
                released: 0,
                ended: true,
                is_quiet: false,
                error: None,
            }),
            None => Self::from_reader(file),
        }
    }

    pub fn from_reader(mut reader: impl Read + Send + 'static) -> io::Result<Self> {
        Self::from_writer(move |out| {
            let mut buffer = vec![0; READ_BYTES];
            loop {
                match reader.read(&mut buffer) {
                    Ok(0) => return Ok(()),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    read => out.write_all(&buffer[..read?])?,
                }
            }
        })
    }

    /// An input of whatever `write` writes, which runs in a thread of its own. If it fails, the input ends with its
    /// error.
    pub fn from_writer(write: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static) -> io::Result<Self> {
        let (sender, reads) = crossbeam_channel::bounded(READS_AHEAD);
        let feed: Box<dyn FnOnce() + Send> = Box::new(move || {
            let mut feed = Feed(sender);
            if let Err(error) = write(&mut feed) {
                // Nobody may be left to hear of it.
                let _ = feed.0.send(Err(error));
            }
        });
        thread::Builder::new().spawn(feed)?;
        Ok(Self::from_reads(Box::new(move |patience| reads.recv_timeout(patience))))
    }

    /// What `parts` gives, in a thread of its own.
    pub fn from_parts(mut parts: impl Iterator<Item = io::Result<Vec<u8>>> + Send + 'static) -> io::Result<Self> {
        let (sender, reads) = crossbeam_channel::bounded(PARTS_AHEAD);
        thread::Builder::new().spawn(move || parts.all(|part| sender.send(part).is_ok()))?;
        Ok(Self::from_reads(Box::new(move |patience| reads.recv_timeout(patience))))
    }

    /// This input, but ending once `stop` is set.
    pub fn until(mut self, stop: &'static AtomicBool) -> Self {
        Self::from_reads(Box::new(move |patience| {
            while !stop.load(Ordering::Relaxed) {
                self.receive(self.released + 1, patience.min(STOP_DELAY));
                let bytes = self.slice(self.released..self.available.min(self.released + READ_BYTES as u64)).to_vec();
                self.consume(bytes.len());
                if !bytes.is_empty() {
                    return Ok(Ok(bytes));
                } else if self.ended {
                    return self.error.take().map(Err).ok_or(RecvTimeoutError::Disconnected);
                } else if patience != Duration::MAX {
                    return Err(RecvTimeoutError::Timeout);
                }
            }
            Err(RecvTimeoutError::Disconnected)
        }))
    }

    pub fn from_reads(reads: Reads) -> Self {
        Self {
            store: Store::Piped { reads, kept: Arc::default(), kept_from: 0 },
            available: 0,
            released: 0,
            ended: false,
            is_quiet: false,
            error: None,
        }
    }

    fn receive(&mut self, end: u64, patience: Duration) -> u64 {
        while let Store::Piped { reads, kept, .. } = &mut self.store
            && self.available < end
            && !self.ended
        {
            match reads(patience) {
                Ok(Ok(bytes)) => {
                    Arc::make_mut(kept).extend_from_slice(&bytes);
                    (self.available, self.is_quiet) = (self.available + bytes.len() as u64, false);
                }
                Ok(Err(error)) => (self.error, self.ended) = (Some(error), true),
                Err(RecvTimeoutError::Disconnected) => self.ended = true,
                Err(RecvTimeoutError::Timeout) => {
                    self.is_quiet = true;
                    break;
                }
            }
        }
        self.available.min(end)
    }

    /// Waits for the input up to `end`, and returns how far it got: less only at its end.
    pub fn wait(&mut self, end: u64) -> u64 {
        self.receive(end, Duration::MAX)
    }

    /// As `wait`, but also gives up when the input goes quiet.
    pub fn gather(&mut self, end: u64) -> u64 {
        self.receive(end, if self.is_quiet { Duration::ZERO } else { QUIET })
    }

    /// Takes what has already come of the input up to `end`.
    pub fn collect(&mut self, end: u64) {
        let was_quiet = self.is_quiet;
        self.receive(end, Duration::ZERO);
        self.is_quiet &= was_quiet;
    }

    /// The input's length, once that is known.
    pub fn total(&self) -> Option<u64> {
        self.ended.then_some(self.available)
    }

    /// All that has arrived and has not been released.
    pub fn window(&self) -> Window<'_> {
        Window::new(self.slice(self.released..self.available), self.released, self.ended)
    }

    /// Gives up the input before `offset`, as it arrives.
    pub fn skip_to(&mut self, offset: u64) {
        while self.released < offset && self.wait(self.released + 1) > self.released {
            self.release(offset);
        }
    }

    /// The error that ended the input early, if one did.
    pub fn check(&mut self) -> io::Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }

    /// The first offset that has not been released.
    pub fn earliest(&self) -> u64 {
        self.released
    }

    /// Bytes that have arrived and have not been released.
    pub fn slice(&self, range: Range<u64>) -> &[u8] {
        match &self.store {
            Store::Mapped(map, start) => &map[*start..][range.start as usize..range.end as usize],
            Store::Piped { kept, kept_from, .. } => {
                &kept[(range.start - kept_from) as usize..(range.end - kept_from) as usize]
            }
        }
    }

    /// As `slice`, but owned, to be handed to another thread.
    pub fn share(&self, range: Range<u64>) -> Bytes {
        match &self.store {
            Store::Mapped(map, start) => {
                Bytes::Mapped(map.clone(), start + range.start as usize..start + range.end as usize)
            }
            Store::Piped { .. } => self.slice(range).to_vec().into(),
        }
    }

    /// As `share` without a copy, for a job that is done at once. If the bytes are still held when the source next
    /// changes, the source copies all that it keeps.
    pub fn lend(&self, range: Range<u64>) -> Bytes {
        match &self.store {
            Store::Mapped(..) => self.share(range),
            Store::Piped { kept, kept_from, .. } => {
                Bytes::Held(kept.clone(), (range.start - kept_from) as usize..(range.end - kept_from) as usize)
            }
        }
    }

    /// All of the input at once, of which none has been released. Unless it is mapped, there is a limit to its length.
    pub fn into_bytes(mut self) -> io::Result<Bytes> {
        if matches!(self.store, Store::Mapped(..)) {
            return Ok(self.share(0..self.available));
        }
        let mut bytes = Vec::new();
        read_whole(&mut self, &mut bytes).map(|()| bytes.into())
    }

    /// What has not been released, as an input of its own whose offsets count from there.
    pub fn into_rest(mut self) -> Self {
        match &mut self.store {
            Store::Mapped(_, start) => *start += self.released as usize,
            Store::Piped { kept, kept_from, .. } => {
                Arc::make_mut(kept).drain(..(self.released - *kept_from) as usize);
                *kept_from = 0;
            }
        }
        Self { available: self.available - self.released, released: 0, ..self }
    }

    /// Gives up the input before `offset`.
    pub fn release(&mut self, offset: u64) {
        let (before, offset) = (self.released, offset.clamp(self.released, self.available));
        self.released = offset;
        match &mut self.store {
            Store::Piped { kept, kept_from, .. } => {
                // The buffer is compacted once half of it has been released, which amortises the move. Dropping
                // multiples of eight bytes keeps floats aligned.
                let unwanted = (offset - *kept_from) as usize / 8 * 8;
                if 2 * unwanted >= kept.len() || unwanted >= MOST_UNWANTED_BYTES {
                    Arc::make_mut(kept).drain(..unwanted);
                    *kept_from += unwanted as u64;
                }
            }
            #[cfg(unix)]
            Store::Mapped(map, start) if offset / RELEASE_BYTES > before / RELEASE_BYTES => {
                let [from, to] = [before, offset].map(|offset| (offset / RELEASE_BYTES * RELEASE_BYTES) as usize);
                forget(map, *start + from..*start + to);
            }
            Store::Mapped(..) => {}
        }
    }
}

/// Reading takes the input from the first offset not released, and releases it.
impl BufRead for Source {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.wait(self.released + 1) == self.released {
            self.check()?;
        }
        Ok(self.slice(self.released..self.available.min(self.released + RELEASE_BYTES)))
    }

    fn consume(&mut self, amount: usize) {
        self.release(self.released + amount as u64);
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}
