//! Vector helpers that several kernels share.

use std::ops::{Deref, DerefMut};

use fearless_simd::i8x16;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

/// A cache line, which is also the widest vector.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([i8; 64]);

// SAFETY: `Line` is 64 plain bytes with no padding, and every bit pattern is valid.
#[allow(unsafe_code)]
unsafe impl bytemuck::Zeroable for Line {}
// SAFETY: as above.
#[allow(unsafe_code)]
unsafe impl bytemuck::Pod for Line {}

/// Zeroed bytes that start on a cache line and fill whole lines.
#[derive(Clone)]
pub struct Aligned(Vec<Line>);

impl Aligned {
    pub fn zeroed(at_least: usize) -> Self {
        Self(vec![Line([0; 64]); at_least.div_ceil(64)])
    }
}

impl Deref for Aligned {
    type Target = [i8];

    #[inline(always)]
    fn deref(&self) -> &[i8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [i8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// The vector at the start of `slice`.
#[inline(always)]
pub fn load<S: Simd, V: SimdBase<S>>(simd: S, slice: &[V::Element]) -> V {
    V::from_slice(simd, &slice[..V::LEN])
}

/// Writes `vector` at the start of `slice`.
#[inline(always)]
pub fn store<S: Simd, V: SimdBase<S>>(vector: V, slice: &mut [V::Element]) {
    vector.store_slice(&mut slice[..V::LEN]);
}

/// `table` in every 16-byte block, ready for `swizzle_dyn_within_blocks`.
#[inline(always)]
pub fn repeated<S: Simd, V: SimdBase<S, Element = u8>>(simd: S, table: [u8; 16]) -> V {
    V::block_splat(SimdBase::from_slice(simd, &table))
}

/// `magnitude` where `sign` is positive, its negative where `sign` is negative, and 0 where `sign` is 0.
#[inline(always)]
pub fn apply_sign<S: Simd, V: SimdInt<S, Element = i8>>(simd: S, magnitude: V, sign: V) -> V {
    // x86 has this as one instruction, except at 512 bits. The conditions are constants in each instance.
    #[cfg(target_arch = "x86_64")]
    {
        use fearless_simd::i8x32;
        use std::arch::x86_64::{_mm_sign_epi8, _mm256_sign_epi8};

        fearless_simd::kernel!(
            #[inline(always)]
            fn wide(avx2: Avx2, magnitude: &mut [i8], sign: &[i8]) {
                let (a, b): (i8x32<_>, i8x32<_>) = (load(avx2, magnitude), load(avx2, sign));
                store(i8x32::simd_from(avx2, _mm256_sign_epi8(a.into(), b.into())), magnitude);
            }
        );
        fearless_simd::kernel!(
            #[inline(always)]
            fn narrow(sse: Sse4_2, magnitude: &mut [i8], sign: &[i8]) {
                let (a, b): (i8x16<_>, i8x16<_>) = (load(sse, magnitude), load(sse, sign));
                store(i8x16::simd_from(sse, _mm_sign_epi8(a.into(), b.into())), magnitude);
            }
        );
        let (mut result, piece) = (magnitude, V::LEN.min(S::i8s::LEN));
        if let (32, Some(avx2)) = (piece, simd.level().as_avx2()) {
            for at in (0..V::LEN / 32).map(|i| 32 * i) {
                wide(avx2, &mut result.as_mut_slice()[at..], &sign.as_slice()[at..]);
            }
            return result;
        }
        if let (16, Some(sse)) = (piece, simd.level().as_sse4_2()) {
            for at in (0..V::LEN / 16).map(|i| 16 * i) {
                narrow(sse, &mut result.as_mut_slice()[at..], &sign.as_slice()[at..]);
            }
            return result;
        }
    }
    let zero = V::splat(simd, 0);
    let magnitude = sign.simd_eq(zero).select(zero, magnitude);
    sign.simd_lt(zero).select(zero - magnitude, magnitude)
}

/// The signs of `values` as packed bits, in the first `LEN / 8` bytes of the result.
#[inline(always)]
pub fn sign_bytes<S: Simd, V: SimdInt<S, Element = i8>>(simd: S, values: V) -> [u8; 8] {
    let reverse_each_eight: V::ByteVector = repeated(simd, [7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8]);
    values.swizzle_dyn_within_blocks(reverse_each_eight).simd_lt(0).to_bitmask().to_le_bytes()
}

/// Reads `N` rows of 16 bytes column by column. `N` is 8 or 16; at 16 this transposes the matrix.
#[inline(always)]
pub fn interleave_rows<S: Simd, const N: usize>(rows: [i8x16<S>; N]) -> [i8x16<S>; N] {
    #[inline(always)]
    fn round<S: Simd, const N: usize>(before: [i8x16<S>; N]) -> [i8x16<S>; N] {
        let mut rows = before;
        for i in 0..N / 2 {
            (rows[2 * i], rows[2 * i + 1]) = before[i].interleave(before[i + N / 2]);
        }
        rows
    }
    // As a loop, the rounds would go through memory.
    let rows = round(round(round(rows)));
    if N == 16 { round(rows) } else { rows }
}

/// Byte `c` of source row `r` becomes byte `r` of target row `c`. Each side is a slice and its row stride.
///
/// A row of under 16 bytes is read or written as 16, so both slices need that much room after their last row.
#[simd]
pub fn transpose<S: Simd>(simd: S, source: (&[i8], usize), target: (&mut [i8], usize), rows: usize, columns: usize) {
    // The last block of each dimension overlaps the one before.
    let blocks = |len: usize| (0..len.div_ceil(16)).map(move |block| (16 * block).min(len.saturating_sub(16)));
    let (last_row, written) = ((rows.min(16) - 1) * source.1, columns.min(16));
    for column in blocks(columns) {
        for row in blocks(rows) {
            let from = &source.0[row * source.1 + column..][..last_row + 16];
            let mut block = [i8x16::splat(simd, 0); 16];
            for (i, vector) in block.iter_mut().enumerate() {
                *vector = load(simd, &from[(i * source.1).min(last_row)..]);
            }
            let mut to = &mut target.0[column * target.1 + row..];
            let block = interleave_rows(block);
            for vector in &block[..written - 1] {
                store(*vector, to);
                to = &mut to[target.1..];
            }
            store(block[written - 1], to);
        }
    }
}
