//! Terminated convolutional codes. A codeword is a systematic and a parity bit for each step, the tail included.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::bcjr::{Bcjr, Rows, Settings, pack_lane};
use super::trellis::{Trellis, multiplex};
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::bits::vector::load;

pub struct Convolutional {
    pub trellis: Trellis,
    pub k: usize,
}

impl Convolutional {
    pub fn codeword_bits(&self) -> usize {
        2 * (self.k + self.trellis.taps.memory)
    }

    /// `parity` is working memory as long as `info`.
    pub fn encode(&self, info: &[u8], codeword: &mut [u8], parity: &mut [u8]) {
        let state = self.trellis.encode(info, self.k, parity);
        multiplex([info, parity], self.k, codeword);
        self.trellis.terminate(state, codeword, 2 * self.k);
    }
}

/// Decodes a frame in each lane.
pub struct ConvolutionalLanes {
    backend: Backend,
    bcjr: Bcjr,
    systematic: Rows,
    parity: Rows,
    signs: Vec<u16>,
}

impl ConvolutionalLanes {
    pub fn new(code: &Convolutional, settings: Settings) -> Self {
        let [systematic, parity] = [(); 2].map(|()| Rows::zeroed(code.codeword_bits() / 2, settings.lanes()));
        let bcjr = Bcjr::new(code.trellis.taps, code.k, settings);
        Self { backend: settings.backend, bcjr, systematic, parity, signs: vec![0; code.k] }
    }

    /// Puts a frame's LLRs, within `LLR_LIMIT`, into `lane`.
    pub fn load(&mut self, lane: usize, llrs: &[f32]) {
        let (pairs, _) = llrs.as_chunks::<2>();
        self.systematic.fill_lane(lane, 0, pairs.iter().map(|pair| &pair[0]));
        self.parity.fill_lane(lane, 0, pairs.iter().map(|pair| &pair[1]));
    }

    pub fn decode(&mut self) {
        self.bcjr.run(&self.systematic, &self.parity, &mut |steps, posterior| {
            with_simd!(self.backend, simd => decide(simd, posterior, &mut self.signs[steps]));
        });
    }

    pub fn decisions(&self, lane: usize, info: &mut [u8]) {
        pack_lane(&self.signs, lane, info);
    }
}

#[simd]
fn decide<S: Simd>(simd: S, posterior: &[f32], signs: &mut [u16]) {
    for (row, sign) in posterior.chunks_exact(S::f32s::LEN).zip(signs) {
        *sign = load::<S, S::f32s>(simd, row).simd_lt(0.0).to_bitmask() as u16;
    }
}
