//! Decoding a batch of frames into the caller's arrays, on several threads.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use ldpcfile::{Decoded, Received, Verdict};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::boundary::{SIGNAL_INTERVAL, check_signals, value_error, without_gil};
use crate::code::Code;
use crate::options::DecoderOptions;

/// Fewer LLRs than this are decoded in less time than a thread takes to start.
const LEAST_LLRS_FOR_A_THREAD: usize = 1 << 15;

/// Several shares for each thread even out their speeds. But vector lanes run idle at the end of each share, so a
/// batch is not cut finer than this many frames for that purpose.
const SHARES_PER_THREAD: usize = 4;
const LEAST_FRAMES_IN_A_SHARE: usize = 256;

/// LLRs, or packed hard decisions.
#[derive(FromPyObject)]
enum Input<'py> {
    F32(PyReadonlyArray1<'py, f32>),
    F64(PyReadonlyArray1<'py, f64>),
    I8(PyReadonlyArray1<'py, i8>),
    Bits(PyReadonlyArray1<'py, u8>),
}

impl Input<'_> {
    /// Cuts it into parts of so many `frames` of `n` bits.
    fn parts(&self, frames: usize, n: usize) -> PyResult<Vec<Received<'_>>> {
        Ok(match self {
            Self::F32(llrs) => llrs.as_slice()?.chunks(frames * n).map(Received::F32).collect(),
            Self::F64(llrs) => llrs.as_slice()?.chunks(frames * n).map(Received::F64).collect(),
            Self::I8(llrs) => llrs.as_slice()?.chunks(frames * n).map(Received::I8).collect(),
            Self::Bits(bits) => bits.as_slice()?.chunks(frames * n.div_ceil(8)).map(Received::Bits).collect(),
        })
    }
}

/// The bits, `ok`, the iterations and the posteriors of all frames. The last is empty unless those are wanted.
#[derive(FromPyObject)]
struct Results<'py>(
    PyReadwriteArray1<'py, u8>,
    PyReadwriteArray1<'py, bool>,
    PyReadwriteArray1<'py, i32>,
    PyReadwriteArray1<'py, f32>,
);

/// Frames for one thread, and the room for their results.
struct Share<'a> {
    received: Received<'a>,
    bits: &'a mut [u8],
    ok: &'a mut [bool],
    iterations: &'a mut [i32],
    llrs: &'a mut [f32],
}

impl Share<'_> {
    fn store(&mut self, frame: Decoded<'_>, k: usize) {
        unpack(frame.best_guess, &mut self.bits[frame.index * k..][..k]);
        self.ok[frame.index] = frame.verdict == Verdict::Recovered;
        self.iterations[frame.index] = frame.iterations as i32;
        if let Some(llrs) = frame.posteriors {
            self.llrs[frame.index * llrs.len()..][..llrs.len()].copy_from_slice(llrs);
        }
    }
}

/// Gives each of `bits` one bit of `packed`, most significant first.
fn unpack(packed: &[u8], bits: &mut [u8]) {
    // The product holds copies of the byte that lie 9 bits apart, so each of its bytes starts with the next bit.
    let spread =
        |byte: u8| (u64::from(byte).wrapping_mul(0x8040_2010_0804_0201) >> 7 & 0x0101_0101_0101_0101).to_le_bytes();
    let (whole, rest) = bits.as_chunks_mut();
    whole.iter_mut().zip(packed).for_each(|(eight, &byte)| *eight = spread(byte));
    if let Some(&last) = packed.get(whole.len()) {
        rest.copy_from_slice(&spread(last)[..rest.len()]);
    }
}

/// The decoders of one code with one set of options. There are as many as have worked at once.
#[pyclass(frozen, module = "ldpcfile._native")]
pub struct Decoder {
    code: ldpcfile::Code,
    options: ldpcfile::DecoderOptions,
    idle: Mutex<Vec<ldpcfile::Decoder>>,
}

fn pop<T>(stack: &Mutex<Vec<T>>) -> Option<T> {
    stack.lock().unwrap_or_else(PoisonError::into_inner).pop()
}

impl Decoder {
    /// Decodes `shares` until none is left, or `must_stop` says so after a frame.
    fn work(&self, shares: &Mutex<Vec<Share<'_>>>, mut must_stop: impl FnMut() -> bool) -> ldpcfile::Result<()> {
        let mut decoder = pop(&self.idle).map_or_else(|| self.code.decoder_with_options(&self.options), Ok)?;
        let (k, mut has_stopped) = (self.code.info_bits(), false);
        while !has_stopped && let Some(mut share) = pop(shares) {
            decoder.decode_each(share.received, &mut |frame| {
                share.store(frame, k);
                has_stopped = must_stop();
                if has_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })?;
        }
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(decoder);
        Ok(())
    }

    /// Does the work on this thread, and looks for Ctrl-C between frames. Even a few can take long, at many iterations.
    fn work_here(&self, shares: &Mutex<Vec<Share<'_>>>) -> PyResult<()> {
        let (mut last_look, mut signals) = (Instant::now(), Ok(()));
        let outcome = self.work(shares, || {
            if last_look.elapsed() >= SIGNAL_INTERVAL {
                signals = check_signals();
                last_look = Instant::now();
            }
            signals.is_err()
        });
        signals.and(outcome.map_err(value_error))
    }

    /// Has new threads do the work, while this one looks for Ctrl-C.
    fn work_on_threads(&self, shares: &Mutex<Vec<Share<'_>>>, threads: usize) -> PyResult<()> {
        let (stop, (sender, results)) = (&AtomicBool::new(false), mpsc::channel());
        thread::scope(|scope| {
            for started in 0..threads {
                let sender = sender.clone();
                let work = move || sender.send(self.work(shares, || stop.load(Ordering::Relaxed)));
                match thread::Builder::new().spawn_scoped(scope, work) {
                    Ok(_) => {}
                    Err(error) if started == 0 => return Err(error.into()),
                    // The others take its shares.
                    Err(_) => break,
                }
            }
            drop(sender);
            loop {
                let so_far = match results.recv_timeout(SIGNAL_INTERVAL) {
                    Ok(result) => result.map_err(value_error),
                    Err(RecvTimeoutError::Timeout) => check_signals(),
                    Err(RecvTimeoutError::Disconnected) => return Ok(()),
                };
                so_far.inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
            }
        })
    }
}

#[pymethods]
impl Decoder {
    #[new]
    fn new(py: Python<'_>, code: &Code, options: DecoderOptions) -> PyResult<Self> {
        let (code, options) = (code.0.clone(), options.try_into()?);
        let first = without_gil(py, || code.decoder_with_options(&options).map_err(value_error))?;
        Ok(Self { code, options, idle: Mutex::new(vec![first]) })
    }

    fn decode(
        &self,
        py: Python<'_>,
        received: Input<'_>,
        threads: Option<usize>,
        results: Results<'_>,
    ) -> PyResult<()> {
        let Results(mut bits, mut ok, mut iterations, mut llrs) = results;
        let (k, n, frames) = (self.code.info_bits(), self.code.sent_bits(), ok.as_slice()?.len());
        let worth_starting = (frames * n / LEAST_LLRS_FOR_A_THREAD).min(frames);
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        let threads = if worth_starting > 1 { threads.unwrap_or_else(cores).clamp(1, worth_starting) } else { 1 };
        let most_shares = if threads == 1 { 1 } else { SHARES_PER_THREAD };
        let shares_each = (frames / threads / LEAST_FRAMES_IN_A_SHARE).clamp(1, most_shares);
        let size = frames.div_ceil(threads * shares_each).max(1);

        let mut llrs = llrs.as_slice_mut()?.chunks_mut(size * n);
        let shares = (received.parts(size, n)?.into_iter())
            .zip(bits.as_slice_mut()?.chunks_mut(size * k))
            .zip(ok.as_slice_mut()?.chunks_mut(size).zip(iterations.as_slice_mut()?.chunks_mut(size)))
            .map(|((received, bits), (ok, iterations))| Share {
                received,
                bits,
                ok,
                iterations,
                llrs: llrs.next().unwrap_or_default(),
            });
        let shares = Mutex::new(shares.collect());
        without_gil(py, || match worth_starting {
            0 | 1 => self.work_here(&shares),
            _ => self.work_on_threads(&shares, threads),
        })
    }
}
