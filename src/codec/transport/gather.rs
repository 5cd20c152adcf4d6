//! Undoing the rate matching: from a frame's LLRs to those of one code block.

use fearless_simd::Simd;
use fearless_simd_macros::simd;

use super::matching::{Matching, Part};
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::codec::puncture::CERTAIN_LLR;

pub trait Llr: Copy + Default {
    /// That of a bit which is known to be 0.
    const CERTAIN: Self;

    /// The sum of the two where `turn` is 0, and their difference where it is -1.
    fn plus(self, other: Self, turn: i8) -> Self;
}

impl Llr for i8 {
    const CERTAIN: Self = Self::MAX;

    #[inline(always)]
    fn plus(self, other: Self, turn: i8) -> Self {
        self.saturating_add((other ^ turn).saturating_sub(turn))
    }
}

impl Llr for f32 {
    const CERTAIN: Self = CERTAIN_LLR;

    #[inline(always)]
    fn plus(self, other: Self, turn: i8) -> Self {
        self + if turn == 0 { other } else { -other }
    }
}

/// LLRs on their way from a frame to the engine.
pub struct Buffers<T> {
    pub frame: Vec<T>,
    /// One transmission of one code block, no longer interleaved.
    selected: Vec<T>,
    word: Vec<T>,
}

impl<T: Llr> Buffers<T> {
    pub fn new(matching: &Matching) -> Self {
        let [frame, selected] = [(); 2].map(|()| Vec::with_capacity(matching.block.parameters.sent_bits()));
        Self { frame, selected, word: Vec::with_capacity(matching.form.columns()) }
    }

    /// Gathers the LLRs of code block `index` from `frame`, with the other sign where `turns` has -1.
    pub fn gather(&mut self, backend: Backend, matching: &Matching, index: usize, turns: &[i8]) -> &[T] {
        self.word.clear();
        self.word.resize(turns.len(), T::default());
        self.word[matching.block.block_bits..matching.info_bits()].fill(T::CERTAIN);
        for part in matching.parts(index) {
            self.selected.resize(part.sent.len(), T::default());
            with_simd!(backend, simd => add(simd, self, &part, matching.block.parameters.qm, turns));
        }
        &self.word
    }
}

/// Adds the LLRs of one transmission to the word. `_simd` only selects the instruction set for which the compiler
/// vectorises this.
#[simd]
fn add<S: Simd, T: Llr>(_simd: S, buffers: &mut Buffers<T>, part: &Part<'_>, qm: usize, turns: &[i8]) {
    let (received, room) = (&buffers.frame[part.sent.clone()], &mut buffers.selected[..]);
    let mut selected = match qm {
        1 => received,
        2 => deinterleave::<T, 2>(received, room),
        4 => deinterleave::<T, 4>(received, room),
        6 => deinterleave::<T, 6>(received, room),
        _ => deinterleave::<T, 8>(received, room),
    };
    for run in part.runs {
        for ((sum, &llr), &turn) in buffers.word[run.clone()].iter_mut().zip(selected).zip(&turns[run.clone()]) {
            *sum = sum.plus(llr, turn);
        }
        selected = &selected[run.len()..];
    }
}

/// The first value of every symbol, then the second of every symbol, and so on.
#[inline(always)]
fn deinterleave<'a, T: Copy, const QM: usize>(received: &[T], out: &'a mut [T]) -> &'a [T] {
    let symbols = received.as_chunks::<QM>().0;
    for row in 0..QM {
        for (llr, symbol) in out[row * symbols.len()..].iter_mut().zip(symbols) {
            *llr = symbol[row];
        }
    }
    out
}
