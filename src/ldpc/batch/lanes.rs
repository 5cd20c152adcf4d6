//! Frames on their way into and out of their lanes.

use fearless_simd::prelude::*;
use fearless_simd::{i8x16, i8x32, mask8x32, u8x32, u16x16};
use fearless_simd_macros::simd;

use crate::bits::vector::{interleave_rows, load, sign_bytes};

pub const LANES: usize = 32;

/// Frames that enter their lanes in one pass over the posteriors.
pub const STAGED: usize = 8;

/// One value of each frame.
pub type Row = [i8; LANES];

/// The signs of `LANES` bits, in four planes. Bit j of a byte in plane i is that of lane 8i + j.
pub type Planes = [[u8; LANES]; 4];

pub fn rows(values: &mut [i8]) -> &mut [Row] {
    values.as_chunks_mut().0
}

/// The lanes whose bits are set in `mask`.
pub fn members(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// Writes each staged frame into its lane of `block`.
#[simd]
pub fn insert<S: Simd>(simd: S, staging: &[i8], lanes: &[usize], block: &mut [Row]) {
    let mut source = [0u8; LANES];
    lanes.iter().enumerate().for_each(|(frame, &lane)| source[lane] = frame as u8);
    let source = u8x32::from_slice(simd, &source);
    let replaced = mask8x32::from_bitmask(simd, lanes.iter().map(|lane| 1 << lane).sum());
    let len = block.len();
    for (index, rows) in block.as_chunks_mut::<16>().0.iter_mut().enumerate() {
        let mut frames = [i8x16::splat(simd, 0); STAGED];
        for (frame, values) in frames.iter_mut().enumerate() {
            *values = load(simd, &staging[frame * len + 16 * index..]);
        }
        // Each vector now holds two bits of all eight frames.
        for (two_bits, rows) in interleave_rows(frames).into_iter().zip(rows.as_chunks_mut::<2>().0) {
            for (row, first) in rows.iter_mut().zip([0, STAGED as u8]) {
                let values = i8x32::block_splat(two_bits).swizzle_dyn_within_blocks(source + first);
                replaced.select(values, i8x32::from_slice(simd, row)).store_slice(row);
            }
        }
    }
}

/// Writes each bit's sign in each lane.
#[simd]
pub fn gather_signs<S: Simd>(simd: S, posteriors: &[Row], signs: &mut [u32]) {
    for (signs, row) in signs.iter_mut().zip(posteriors) {
        *signs = i8x32::from_slice(simd, row).simd_lt(0).to_bitmask() as u32;
    }
}

#[simd]
pub fn split_into_planes<S: Simd>(simd: S, signs: &[u32], planes: &mut [Planes]) {
    for (signs, planes) in bytemuck::cast_slice::<u32, u8>(signs).chunks_exact(4 * LANES).zip(planes) {
        let (a, b): (u8x32<S>, u8x32<S>) = (load(simd, signs), load(simd, &signs[LANES..]));
        let (c, d): (u8x32<S>, u8x32<S>) = (load(simd, &signs[2 * LANES..]), load(simd, &signs[3 * LANES..]));
        let ((even_a, odd_a), (even_b, odd_b)) = (a.deinterleave(b), c.deinterleave(d));
        let ((first, third), (second, fourth)) = (even_a.deinterleave(even_b), odd_a.deinterleave(odd_b));
        *planes = [first.to_array(), second.to_array(), third.to_array(), fourth.to_array()];
        if cfg!(target_endian = "big") {
            planes.reverse();
        }
    }
}

/// Packs one lane's signs.
#[simd]
pub fn extract<S: Simd>(simd: S, planes: &[Planes], lane: usize, word: &mut [u8]) {
    for (bytes, planes) in word.as_chunks_mut::<4>().0.iter_mut().zip(planes) {
        let pairs: u16x16<S> = u8x32::from_slice(simd, &planes[lane / 8 % 4]).bitcast();
        bytes.copy_from_slice(&sign_bytes(simd, (pairs << (7 - lane % 8) as u32).bitcast::<i8x32<S>>())[..4]);
    }
}
