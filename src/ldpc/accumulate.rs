//! The encoder and syndrome of the DVB codes, 360 checks at a time (EN 302 307-1, clause 5.3.2).

use fearless_simd::prelude::*;
use fearless_simd::{u8x64, u64x8};
use fearless_simd_macros::simd;

use crate::bits::backend::with_simd;
use crate::bits::vector::{load, store};
use crate::bits::{Backend, packed};
use crate::code::dvb::GROUP;
use crate::code::{CirculantMatrix, DvbCode};

const GROUP_BYTES: usize = GROUP / 8;

/// A group twice over, so that any rotation of it is one run of bits, and room to read a vector from any of them.
type Doubled = [u8; 128];

/// One bit for each of a layer's checks, and spare bits.
type Row = [u8; 64];

pub struct AccumulateEncoder {
    backend: Backend,
    form: &'static CirculantMatrix,
    groups: Vec<Doubled>,
    rows: Vec<Row>,
    scratch: Vec<u8>,
}

impl AccumulateEncoder {
    pub fn new(code: &'static DvbCode, backend: Backend) -> Self {
        let form = code.circulants();
        let (groups, rows) = (vec![[0; 128]; form.plain_groups()], vec![[0; 64]; code.q().next_multiple_of(64)]);
        Self { backend, form, groups, rows, scratch: vec![0; code.q() * GROUP_BYTES + 8] }
    }

    /// The parity bits of the information at the start of `word`.
    pub fn parity(&mut self, word: &[u8]) -> &[u8] {
        let Self { form, groups, rows, scratch, .. } = self;
        with_simd!(self.backend, simd => {
            accumulate(simd, form, word, groups, rows);
            interleave(simd, rows, form.layers.len(), scratch);
        });
        &scratch[..form.layers.len() * GROUP_BYTES]
    }

    /// Completes a `word` whose information bits are in place.
    pub fn encode(&mut self, word: &mut [u8]) {
        let (info, parity) = word.split_at_mut(self.groups.len() * GROUP_BYTES);
        parity.copy_from_slice(self.parity(info));
    }

    /// A packed bit for each check in the standard's order, set where `word` fails it.
    pub fn syndrome(&mut self, word: &[u8]) -> Vec<u8> {
        // A check covers two neighbouring parity bits, so it fails where the wrong parity bits start or stop.
        let start = self.groups.len() * GROUP_BYTES;
        let mut wrong = self.parity(word).to_vec();
        packed::xor(&mut wrong, &word[start..]);
        let before = std::iter::once(&0).chain(&wrong);
        wrong.iter().zip(before).map(|(byte, before)| byte ^ (byte >> 1 | before << 7)).collect()
    }
}

/// Leaves parity bit `q * t + i` in bit `t` of `rows[i]`.
#[simd]
fn accumulate<S: Simd>(simd: S, form: &CirculantMatrix, word: &[u8], groups: &mut [Doubled], rows: &mut [Row]) {
    for (doubled, group) in groups.iter_mut().zip(word.as_chunks::<GROUP_BYTES>().0) {
        doubled[..GROUP_BYTES].copy_from_slice(group);
        doubled[GROUP_BYTES..2 * GROUP_BYTES].copy_from_slice(group);
    }
    // The sum runs on from layer to layer, as the accumulator does.
    let mut sum = u8x64::splat(simd, 0);
    for (layer, row) in form.layers.iter().zip(rows.iter_mut()) {
        for diagonal in &layer[..layer.len() - 2] {
            let (bytes, bits) = (&groups[diagonal.group][diagonal.shift / 8 % 64..], diagonal.shift as u32 % 8);
            // Bytes are shifted inside words, and the bits that cross into a neighbour are masked off.
            let first: u64x8<S> = load::<S, u8x64<S>>(simd, bytes).bitcast();
            let next: u64x8<S> = load::<S, u8x64<S>>(simd, &bytes[1..]).bitcast();
            let (high, low): (u8x64<S>, u8x64<S>) = ((first << bits).bitcast(), (next >> (8 - bits)).bitcast());
            sum ^= low ^ ((high ^ low) & (0xffu8 << bits));
        }
        store(sum, row);
    }
    // What the accumulator holds on entering each column is the sum of all the columns before.
    let (mut entering, mut carry) = ([0; 64], 0u64);
    for (out, total) in entering.as_chunks_mut::<8>().0.iter_mut().zip(sum.as_slice().as_chunks::<8>().0) {
        let total = u64::from_be_bytes(*total);
        let through = [1, 2, 4, 8, 16, 32].iter().fold(total, |bits, shift| bits ^ bits >> shift) ^ carry;
        (*out, carry) = ((through ^ total).to_be_bytes(), (through & 1).wrapping_neg());
    }
    for row in &mut rows[..form.layers.len()] {
        store(u8x64::from_slice(simd, row) ^ u8x64::from_slice(simd, &entering), row);
    }
}

/// Reads the first `q` rows column by column into `out`, which has eight spare bytes. The rows are overwritten.
#[simd]
fn interleave<S: Simd>(simd: S, rows: &mut [Row], q: usize, out: &mut [u8]) {
    for block in rows.as_chunks_mut::<64>().0 {
        // Eight 64 x 64 transposes side by side, each about the anti-diagonal, so that row 0 lands in the top bit.
        for (distance, mask) in [32u32, 16, 8, 4, 2, 1].map(|distance| (distance, u64::MAX / ((1 << distance) + 1))) {
            for pair in block.chunks_exact_mut(2 * distance as usize) {
                let (upper, lower) = pair.split_at_mut(distance as usize);
                for (upper, lower) in upper.iter_mut().zip(lower) {
                    let a: u64x8<S> = u8x64::from_slice(simd, upper).bitcast();
                    let b: u64x8<S> = u8x64::from_slice(simd, lower).bitcast();
                    let swapped = (a ^ (b >> distance)) & mask;
                    store((a ^ swapped).to_bytes(), upper);
                    store((b ^ (swapped << distance)).to_bytes(), lower);
                }
            }
        }
    }
    let (mut pending, mut filled, mut written) = (0u64, 0, 0);
    for t in 0..GROUP {
        for first in (0..q).step_by(64) {
            let len = (q - first).min(64);
            let bytes = rows[first + ((t % 64) ^ 56)].as_chunks::<8>().0[t / 64];
            let column = u64::from_le_bytes(bytes) & u64::MAX << (64 - len);
            pending |= column >> filled;
            out[written..written + 8].copy_from_slice(&pending.to_be_bytes());
            let full = filled + len >= 64;
            pending = if full { column << 1 << (63 - filled) } else { pending };
            (written, filled) = (written + 8 * usize::from(full), (filled + len) % 64);
        }
    }
    out[written..written + 8].copy_from_slice(&pending.to_be_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::dvb::tests::vectors;

    #[test]
    fn parity_matches_the_vectors_and_the_syndrome_matches_the_matrix() {
        for code in DvbCode::distinct() {
            let (_, word) = vectors(code).remove(0);
            let noisy: Vec<u8> =
                word.iter().enumerate().map(|(i, byte)| byte ^ u8::from(i % 7 == 0) << (i % 8)).collect();
            let fails = |row: &[u32]| row.iter().filter(|&&bit| packed::get(&noisy, bit as usize)).count() % 2 == 1;
            let syndrome = packed::collect(code.matrix().rows().map(fails));
            for backend in Backend::available() {
                let mut encoder = AccumulateEncoder::new(code, backend);
                assert!(encoder.parity(&word) == &word[code.k_ldpc / 8..], "{} {backend:?}", code.name);
                assert!(encoder.syndrome(&noisy) == syndrome, "{} {backend:?}", code.name);
            }
        }
    }
}
