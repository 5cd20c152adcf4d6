//! Turbo codes: two copies of a convolutional code, the second fed through an interleaver.
//!
//! A codeword is the systematic bit and the two parity bits of each step, then the tail of the first encoder and that
//! of the second.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::bcjr::{Bcjr, LLR_LIMIT, Rows, Settings, pack_lane};
use super::interleaver::Interleaver;
use super::trellis::{Trellis, multiplex};
use crate::bits::backend::with_simd;
use crate::bits::vector::{load, store};
use crate::bits::{Backend, packed};
use crate::fault::Result;

/// A posterior LLR that stands for about one error in 20,000.
const SURE_LLR: f32 = 10.0;

/// A posterior LLR that is no more than the error of max*.
const TIE_LLR: f32 = 1e-3;

pub const MOST_LANES: usize = 16;

pub struct Turbo {
    trellis: Trellis,
    /// For each encoder's steps, the step at which the other takes the same bit.
    other_step: [Vec<u32>; 2],
}

impl Turbo {
    pub fn new(trellis: Trellis, k: u32, interleaver: Interleaver) -> Result<Self> {
        let permutation = interleaver.permutation(k)?;
        let mut inverse = vec![0; permutation.len()];
        (0..k).zip(&permutation).for_each(|(step, &position)| inverse[position as usize] = step);
        Ok(Self { trellis, other_step: [inverse, permutation] })
    }

    pub fn k(&self) -> usize {
        self.other_step[0].len()
    }

    pub fn codeword_bits(&self) -> usize {
        3 * self.k() + 4 * self.trellis.taps.memory
    }

    /// `scratch` is three times as long as `info`.
    pub fn encode(&self, info: &[u8], codeword: &mut [u8], scratch: &mut [u8]) {
        let (interleaved, parities) = scratch.split_at_mut(info.len());
        let (k, (first, second)) = (self.k(), parities.split_at_mut(info.len()));
        for (byte, positions) in interleaved.iter_mut().zip(self.other_step[1].chunks(8)) {
            let bits = positions.iter().map(|&position| u8::from(packed::get(info, position as usize)));
            *byte = bits.fold(0, |sum, bit| sum << 1 | bit) << (8 - positions.len());
        }
        let states = [self.trellis.encode(info, k, first), self.trellis.encode(interleaved, k, second)];
        multiplex([info, first, second], k, codeword);
        self.trellis.terminate(states[0], codeword, 3 * k);
        self.trellis.terminate(states[1], codeword, 3 * k + 2 * self.trellis.taps.memory);
    }
}

/// What an iteration showed, with a bit for each lane.
#[derive(Clone, Copy, Default)]
pub struct Agreement {
    /// The two decoders made the same decisions, none of them a tie.
    pub agreed: u16,
    /// They did, and the second was sure of every bit.
    pub sure: u16,
}

/// One constituent decoder's values, in its own order.
struct Constituent {
    /// The systematic channel value plus the other decoder's extrinsic value.
    input: Rows,
    parity: Rows,
    /// The other decoder's latest decisions.
    signs: Vec<u16>,
}

/// Decodes a frame in each lane. A lane can take a new frame between any two iterations.
pub struct TurboLanes {
    code: Arc<Turbo>,
    backend: Backend,
    scale: f32,
    bcjr: Bcjr,
    systematic: Rows,
    constituents: [Constituent; 2],
}

impl TurboLanes {
    /// `scale` multiplies the extrinsic values.
    pub fn new(code: Arc<Turbo>, settings: Settings, scale: f32) -> Self {
        let (k, taps) = (code.k(), code.trellis.taps);
        let rows = || Rows::zeroed(k + taps.memory, settings.lanes());
        let constituents = [(); 2].map(|()| Constituent { input: rows(), parity: rows(), signs: vec![0; k] });
        let bcjr = Bcjr::new(taps, k, settings);
        Self { code, backend: settings.backend, scale, bcjr, systematic: rows(), constituents }
    }

    /// Puts a frame's LLRs, within `LLR_LIMIT`, into `lane`.
    pub fn load(&mut self, lane: usize, llrs: &[f32]) {
        let k = self.code.k();
        let (steps, tails) = (llrs[..3 * k].as_chunks::<3>().0, &llrs[3 * k..]);
        self.systematic.fill_lane(lane, 0, steps.iter().map(|step| &step[0]));
        // The second decoder's input is written afresh in each iteration, all but its tail.
        self.constituents[0].input.fill_lane(lane, 0, steps.iter().map(|step| &step[0]));
        for (index, (constituent, tail)) in self.constituents.iter_mut().zip(tails.chunks(tails.len() / 2)).enumerate()
        {
            constituent.parity.fill_lane(lane, 0, steps.iter().map(|step| &step[1 + index]));
            constituent.input.fill_lane(lane, k, tail.iter().step_by(2));
            constituent.parity.fill_lane(lane, k, tail[1..].iter().step_by(2));
        }
    }

    /// Runs both decoders once. In the lanes that are `unscaled`, the second hands on its values in full.
    pub fn iterate(&mut self, unscaled: [bool; MOST_LANES]) -> Agreement {
        let mut agreement = Agreement::default();
        for from_second in [false, true] {
            let [first, second] = &mut self.constituents;
            let (from, to) = if from_second { (&*second, first) } else { (&*first, second) };
            let other_step = &self.code.other_step[usize::from(from_second)];
            let scales = std::array::from_fn(|lane| if from_second && unscaled[lane] { 1.0 } else { self.scale });
            let link = Link { from, from_second, other_step, systematic: &self.systematic, scales };
            agreement = Agreement { agreed: !0, sure: !0 };
            self.bcjr.run(&from.input, &from.parity, &mut |steps, posterior| {
                let part = with_simd!(self.backend, simd => exchange(simd, &link, steps, posterior, to));
                agreement = Agreement { agreed: agreement.agreed & part.agreed, sure: agreement.sure & part.sure };
            });
        }
        agreement
    }

    /// The second decoder's decisions, in the order of the information bits.
    pub fn decisions(&self, lane: usize, info: &mut [u8]) {
        pack_lane(&self.constituents[0].signs, lane, info);
    }
}

/// The way from the decoder that is running to the other.
struct Link<'a> {
    from: &'a Constituent,
    from_second: bool,
    other_step: &'a [u32],
    systematic: &'a [f32],
    scales: [f32; MOST_LANES],
}

/// Hands on the extrinsic values and decisions of `steps`, while they are still in the cache.
#[simd]
fn exchange<S: Simd>(
    simd: S,
    link: &Link<'_>,
    steps: Range<usize>,
    posterior: &[f32],
    to: &mut Constituent,
) -> Agreement {
    let (&Link { from, from_second, other_step, systematic, scales }, lanes) = (link, S::f32s::LEN);
    let scale: S::f32s = load(simd, &scales);
    let (to_input, to_signs) = (&mut to.input[..], &mut to.signs[..]);
    let rows = posterior.chunks_exact(lanes).zip(from.input[steps.start * lanes..].chunks_exact(lanes));
    let others = other_step[steps.clone()].iter().zip(&from.signs[steps.clone()]);
    let (mut weakest, mut differing) = (S::f32s::splat(simd, SURE_LLR), 0);
    for ((step, (posterior, input)), (&other, others_signs)) in steps.zip(rows).zip(others) {
        let (input, other): (S::f32s, usize) = (load(simd, input), other as usize);
        let posterior: S::f32s = load(simd, posterior);
        let extrinsic = (posterior - input) * scale;
        let channel: S::f32s = load(simd, &systematic[if from_second { other } else { step } * lanes..]);
        store(channel + extrinsic.max(-LLR_LIMIT).min(LLR_LIMIT), &mut to_input[other * lanes..]);
        let signs = posterior.simd_lt(0.0).to_bitmask() as u16;
        (to_signs[other], differing, weakest) = (signs, differing | signs ^ others_signs, weakest.min(posterior.abs()));
    }
    let agreed = !differing & weakest.simd_gt(TIE_LLR).to_bitmask() as u16;
    Agreement { agreed, sure: agreed & weakest.simd_ge(SURE_LLR).to_bitmask() as u16 }
}
