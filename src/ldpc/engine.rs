//! What every LDPC decoder looks like from outside.

use crate::bits::Soft;

/// A frame on which an engine has stopped.
#[derive(Clone, Copy, Debug)]
pub struct Finished<'a> {
    pub tag: usize,
    /// The hard decisions on all n bits, packed.
    pub word: &'a [u8],
    /// The LLRs behind them, if the options ask for those and the algorithm has any.
    pub posteriors: Option<Soft<'a>>,
    pub iterations: u32,
    /// Whether `word` passes every check.
    pub satisfied: bool,
}

/// A code on the leading bits of a word, which can vouch for them before the checks hold.
#[derive(Clone, Copy, Debug)]
pub struct Outer {
    pub bits: usize,
    /// The wrong bits that it puts right.
    pub correctable: u32,
}

/// Takes the frames that an engine is done with.
pub trait Receiver {
    /// The outer code with which `offer` judges a word, if there is one.
    fn outer_code(&self) -> Option<Outer> {
        None
    }

    /// Shows the start of a word that has few wrong bits left. On `true` the receiver has taken the frame as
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
