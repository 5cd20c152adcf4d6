//! Decoders.

use std::ffi::c_char;
use std::ops::ControlFlow;

use ldpcfile::Received;

use crate::code::Code;
use crate::options;
use crate::pointers::{self, create, destroy, exclusive, input, option_list, shared};
use crate::status::{Failure, Result, Status, guarded};

/// A decoder, with all the memory that it will need.
pub struct Decoder {
    inner: ldpcfile::Decoder,
    code: ldpcfile::Code,
    has_posteriors: bool,
}

/// What a code's own checks say of a decoded frame.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The bits are only a best guess.
    Failed = 0,
    /// The checks vouch for the bits.
    Recovered = 1,
    /// The code has no way to tell, as with a convolutional code.
    Unchecked = 2,
}

/// How decoding a frame went.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub verdict: Verdict,
    pub iterations: u32,
    /// The errors that an algebraic decoder, such as DVB's outer BCH, put right.
    pub corrections: u32,
}

/// The caller's room for the decoded frames, which come in their order.
#[repr(C)]
pub struct Output {
    /// (info_bits + 7) / 8 bytes for each frame.
    pub info: *mut u8,
    pub info_len: usize,
    /// One for each frame.
    pub outcomes: *mut Outcome,
    pub outcomes_len: usize,
    /// sent_bits posterior LLRs for each frame if the decoder has the option `posteriors`, and otherwise NULL.
    pub posteriors: *mut f32,
    pub posteriors_len: usize,
}

/// Makes a decoder. Decoding with it allocates nothing, unless it is to report an error.
///
/// `options` is NULL, or any of these with spaces between:
///
///     max_iterations=N   from 1 to 10000; by default 50, and 100 more for a frame that is then nearly decoded
///     algorithm=NAME     spa, spa-prob, ms, nms:0.9, oms:0.2, mms, bit-flip, log-map or max-log:0.75
///     schedule=NAME      layered or flooding
///     precision=NAME     i8 or f32
///     engine=NAME        batch, for many frames in a call, or frame, for the least delay
///     llr_bits=N         quantises the LLRs first
///     llr_scale=X        a value is X times the true LLR; by default that is estimated for each frame
///     posteriors         gives the posterior LLR of each sent bit too
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_decoder_new(
    code: *const Code,
    options: *const c_char,
    decoder: *mut *mut Decoder,
) -> Status {
    // SAFETY: the caller keeps the contract.
    unsafe {
        create("decoder", decoder, || {
            let (Code(code), options) = (shared("code", code)?, options::of_decoder(option_list(options)?)?);
            let inner = code.decoder_with_options(&options)?;
            Ok(Decoder { inner, code: code.clone(), has_posteriors: options.posteriors })
        })
    }
}

impl Decoder {
    /// Decodes `received`, which has `len` elements, and `each` in a frame.
    ///
    /// # Safety
    /// `output` and its buffers keep the contract.
    unsafe fn decode(&mut self, received: Received<'_>, len: usize, each: usize, output: *const Output) -> Result<()> {
        if !len.is_multiple_of(each) {
            return Err(Failure(Status::BadLength, format!("the input has {len} elements, where a frame has {each}")));
        }
        let (frames, info_bytes, n) = (len / each, self.code.info_bits().div_ceil(8), self.code.sent_bits());
        // SAFETY: as this function demands. Zeros are a valid outcome.
        let (info, outcomes, posteriors) = unsafe {
            let room = shared("output", output)?;
            let posteriors = if self.has_posteriors {
                pointers::output("posteriors", room.posteriors, room.posteriors_len, frames.saturating_mul(n))?
            } else if room.posteriors.is_null() {
                &mut []
            } else {
                return Err(Failure(
                    Status::BadArgument,
                    "the decoder was made without the option `posteriors`".into(),
                ));
            };
            let info = pointers::output("info", room.info, room.info_len, frames.saturating_mul(info_bytes))?;
            (info, pointers::output("outcomes", room.outcomes, room.outcomes_len, frames)?, posteriors)
        };
        Ok(self.inner.decode_each(received, &mut |frame| {
            info[frame.index * info_bytes..][..info_bytes].copy_from_slice(frame.best_guess);
            let verdict = match frame.verdict {
                ldpcfile::Verdict::Recovered => Verdict::Recovered,
                ldpcfile::Verdict::Unchecked => Verdict::Unchecked,
                _ => Verdict::Failed,
            };
            outcomes[frame.index] = Outcome { verdict, iterations: frame.iterations, corrections: frame.corrections };
            if let Some(llrs) = frame.posteriors {
                posteriors[frame.index * n..][..n].copy_from_slice(llrs);
            }
            ControlFlow::Continue(())
        })?)
    }
}

/// Decodes any number of frames, each of sent_bits LLRs. NaN is an unknown bit, and an infinity a certain one.
///
/// Codes with small circulants or none, such as Wi-Fi's, are decoded 32 frames at a time, so give many in one call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_decode_f32(
    decoder: *mut Decoder,
    llrs: *const f32,
    llrs_len: usize,
    output: *const Output,
) -> Status {
    // SAFETY: the caller keeps the contract.
    guarded(|| unsafe {
        let decoder = exclusive("decoder", decoder)?;
        decoder.decode(Received::F32(input("llrs", llrs, llrs_len)?), llrs_len, decoder.code.sent_bits(), output)
    })
}

/// The same for LLRs in signed bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_decode_i8(
    decoder: *mut Decoder,
    llrs: *const i8,
    llrs_len: usize,
    output: *const Output,
) -> Status {
    // SAFETY: the caller keeps the contract.
    guarded(|| unsafe {
        let decoder = exclusive("decoder", decoder)?;
        decoder.decode(Received::I8(input("llrs", llrs, llrs_len)?), llrs_len, decoder.code.sent_bits(), output)
    })
}

/// The same for hard decisions, packed in (sent_bits + 7) / 8 bytes for each frame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_decode_bits(
    decoder: *mut Decoder,
    bits: *const u8,
    bits_len: usize,
    output: *const Output,
) -> Status {
    // SAFETY: the caller keeps the contract.
    guarded(|| unsafe {
        let decoder = exclusive("decoder", decoder)?;
        let frame_bytes = decoder.code.sent_bits().div_ceil(8);
        decoder.decode(Received::Bits(input("bits", bits, bits_len)?), bits_len, frame_bytes, output)
    })
}

/// Frees a decoder. It takes NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_decoder_free(decoder: *mut Decoder) {
    // SAFETY: the caller keeps the contract.
    unsafe { destroy(decoder) }
}
