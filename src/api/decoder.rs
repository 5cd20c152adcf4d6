//! Decoding frames whose code and place are known.

use std::cell::Cell;
use std::fmt;
use std::ops::ControlFlow;

use super::code::Code;
use super::frame::{Decoded, Frame};
use super::options::DecoderOptions;
use super::posteriors::Posteriors;
use super::received::{FrameReader, Received};
use crate::codec::{self, Outcome};
use crate::fault::Fault;
use crate::{Error, Result};

impl Code {
    /// A new decoder that takes up to 50 iterations for a frame, and up to 100 more for one that is then nearly decoded.
    pub fn decoder(&self) -> Result<Decoder> {
        self.decoder_with_options(&DecoderOptions::default())
    }

    /// A new decoder that takes up to `max_iterations`, from 1 to 10,000, for a frame.
    pub fn decoder_with_iterations(&self, max_iterations: u32) -> Result<Decoder> {
        self.decoder_with_options(&DecoderOptions { max_iterations: Some(max_iterations), ..DecoderOptions::default() })
    }

    /// A new decoder that works as `options` say.
    ///
    /// # Errors
    /// If an option is out of its range, or does not suit the code.
    pub fn decoder_with_options(&self, options: &DecoderOptions) -> Result<Decoder> {
        let checked = options.checked()?;
        let mut inner = codec::decoder(&self.codec, &checked).map_err(Fault::into_public)?;
        let reader = FrameReader::new(&self.codec, options.llr_scale);
        let posteriors = || Posteriors::new(&self.codec, &mut *inner, reader.clone(), checked.backend);
        let posteriors = options.posteriors.then(posteriors).transpose()?;
        Ok(Decoder { code: self.clone(), inner, reader, posteriors, was_interrupted: false })
    }
}

/// Recovers information bits from what was received.
pub struct Decoder {
    code: Code,
    inner: Box<dyn codec::Decoder>,
    reader: FrameReader,
    posteriors: Option<Posteriors>,
    /// Whether `inner` may still hold frames of an earlier call.
    was_interrupted: bool,
}

impl Decoder {
    /// Decodes one frame. A frame that cannot be recovered is no error: see [`Frame::info`].
    ///
    /// # Errors
    /// If `received` is not exactly one frame.
    pub fn decode(&mut self, received: Received<'_>) -> Result<Frame> {
        let frames = self.decode_many(received)?;
        let not_one = |frames: Vec<_>| Error::Input(format!("one frame was expected, not {}", frames.len()));
        <[_; 1]>::try_from(frames).map(|[frame]| frame).map_err(not_one)
    }

    /// Decodes frames that follow one another. Codes other than DVB's are mostly decoded 32 frames at a time, so
    /// for them this is many times faster than [`Decoder::decode`]. The results are the same.
    ///
    /// # Errors
    /// If `received` is not a whole number of frames.
    pub fn decode_many(&mut self, received: Received<'_>) -> Result<Vec<Frame>> {
        let mut frames = vec![None; received.frames(self.code.sent_bits())?];
        self.decode_each(received, &mut |frame| {
            frames[frame.index] = Some(Frame::copied(frame));
            ControlFlow::Continue(())
        })?;
        Ok(frames.into_iter().flatten().collect())
    }

    /// Decodes frames as [`Decoder::decode_many`] does, but allocates nothing. Each frame is lent to `take` as soon as
    /// it is done, which need not be in order. Once `take` breaks, the remaining frames are dropped.
    ///
    /// # Errors
    /// If `received` is not a whole number of frames.
    pub fn decode_each(
        &mut self,
        received: Received<'_>,
        take: &mut dyn FnMut(Decoded<'_>) -> ControlFlow<()>,
    ) -> Result<()> {
        let Self { code, inner, reader, posteriors, was_interrupted } = self;
        let frames = received.frames(code.sent_bits())?;
        if std::mem::replace(was_interrupted, true) {
            inner.flush(&mut |_| ());
        }
        let is_stopped = Cell::new(false);
        let mut done = |frame: codec::Decoded<'_>| {
            if is_stopped.get() {
                return;
            }
            let Outcome { verdict, iterations, corrections } = frame.outcome;
            let posteriors = posteriors.as_mut().and_then(|posteriors| posteriors.of(received, &frame));
            let frame =
                Decoded { index: frame.tag, best_guess: frame.info, verdict, iterations, corrections, posteriors };
            is_stopped.set(take(frame).is_break());
        };
        for index in 0..frames {
            inner.push(index, reader.frame(received, index), &mut done);
            if is_stopped.get() {
                return Ok(());
            }
        }
        inner.flush(&mut done);
        *was_interrupted = false;
        Ok(())
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Decoder").field(&self.code.name()).finish()
    }
}
