//! The signs that the parity checks are tried on.

use crate::bits::{Backend, Soft, Values, packed};

/// The share of ones among scrambled bits: five standard deviations either way for a block of `BLOCK_WORDS`.
pub const BALANCED: std::ops::Range<f64> = 0.42..0.58;
const BLOCK_WORDS: usize = 16;

pub fn plain(soft: Soft<'_>, backend: Backend) -> Vec<u8> {
    let mut signs = vec![0; soft.len().div_ceil(8)];
    soft.harden(backend, &mut signs);
    signs
}

/// The packed signs, but random where a value is 0 or one sign runs on for long: both would pass any check.
pub fn mixed(soft: Soft<'_>, backend: Backend) -> Vec<u8> {
    let mut state = 0u64;
    let mut noise = || {
        // A step of a linear congruential generator, with its weak low bits mixed.
        state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(0x1405_7b7e_f767_814f);
        state ^ state >> 29
    };
    let mut signs = plain(soft, backend);
    let opposite =
        (!matches!(soft.values, Values::Bits { .. })).then(|| plain(Soft { gain: -soft.gain, ..soft }, backend));
    for (block, words) in signs.as_chunks_mut::<8>().0.chunks_mut(BLOCK_WORDS).enumerate() {
        // Offset bytes are first read as signed ones. Their strongest value is then 0, and counts as positive.
        let ones: u32 = words.iter().map(|word| u64::from_le_bytes(*word).count_ones()).sum();
        let opposite = opposite.as_ref().filter(|_| !BALANCED.contains(&(f64::from(ones) / (64 * words.len()) as f64)));
        for (word, index) in words.iter_mut().zip(block * BLOCK_WORDS..) {
            let negative = u64::from_le_bytes(*word);
            let positive = opposite.map_or(!negative, |bytes| u64::from_le_bytes(bytes.as_chunks().0[index]));
            let replaced = if negative == 0 || positive == 0 { !0 } else { !(negative | positive) };
            *word = (negative & !replaced | noise() & replaced).to_le_bytes();
        }
    }
    signs
}

/// `len` of the packed `signs` from `start` on, as a word of their own.
pub fn word(signs: &[u8], start: usize, len: usize) -> Vec<u8> {
    let mut word = vec![0; len.div_ceil(8)];
    packed::copy(signs, start, &mut word, 0, len);
    word
}
