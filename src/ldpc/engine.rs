//! What every LDPC decoder looks like from outside.

use crate::bits::Soft;

/// A frame on which an engine has stopped.
#[derive(Debug)]
pub struct Finished<'a> {
    pub tag: usize,
    /// The hard decisions on all n bits, packed.
    pub word: &'a [u8],
    pub iterations: u32,
    /// Whether `word` passes every check.
    pub satisfied: bool,
}

/// Takes the frames that an engine is done with.
pub trait Receiver {
    /// How many leading bits of a word `offer` needs, or 0 if there is no outer code to ask.
    fn offered_bits(&self) -> usize {
        0
    }

    /// Shows the start of a word whose checks nearly all pass. On `true` the receiver has taken the frame as
    /// decoded, and the engine drops it without calling `finish`. Engines need not offer anything.
    fn offer(&mut self, _tag: usize, _start: &[u8], _iterations: u32) -> bool {
        false
    }

    fn finish(&mut self, frame: Finished<'_>);
}

impl<F: FnMut(Finished<'_>)> Receiver for F {
    fn finish(&mut self, frame: Finished<'_>) {
        self(frame);
    }
}

/// An LDPC decoder with its working memory. Frames may finish in any order, and none depends on another.
pub trait Engine: Send {
    /// Starts on a frame of n LLRs, and hands over those frames that finish meanwhile.
    fn push(&mut self, tag: usize, soft: Soft<'_>, receiver: &mut dyn Receiver);

    /// Finishes every frame that was pushed.
    fn flush(&mut self, _receiver: &mut dyn Receiver) {}

    /// How many frames it works on at once.
    fn lanes(&self) -> usize {
        1
    }

    /// Its name in reports, such as `batch` or `frame`.
    fn name(&self) -> &'static str;
}
