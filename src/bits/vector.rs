//! Vector helpers that several kernels share.

use std::ops::{Deref, DerefMut};

use fearless_simd::prelude::*;
use fearless_simd::{i8x16, u8x16};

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
pub fn repeated<S: Simd, V: SimdBase<S, Block = u8x16<S>>>(simd: S, table: [u8; 16]) -> V {
    V::block_splat(u8x16::from_slice(simd, &table))
}

/// `magnitude` where `sign` is positive, its negative where `sign` is negative, and 0 where `sign` is 0.
#[inline(always)]
pub fn apply_sign<S: Simd>(simd: S, magnitude: S::i8s, sign: S::i8s) -> S::i8s {
    // x86 has this as one instruction, except at 512 bits. The conditions are constants in each instance.
    #[cfg(target_arch = "x86_64")]
    {
        use fearless_simd::i8x32;
        use std::arch::x86_64::{_mm_sign_epi8, _mm256_sign_epi8};

        fearless_simd::kernel!(
            #[inline(always)]
            fn wide(avx2: Avx2, magnitude: &[i8], sign: &[i8]) -> [i8; 32] {
                let (magnitude, sign) = (i8x32::from_slice(avx2, magnitude), i8x32::from_slice(avx2, sign));
                i8x32::simd_from(avx2, _mm256_sign_epi8(magnitude.into(), sign.into())).into()
            }
        );
        fearless_simd::kernel!(
            #[inline(always)]
            fn narrow(sse: Sse4_2, magnitude: &[i8], sign: &[i8]) -> [i8; 16] {
                let (magnitude, sign) = (i8x16::from_slice(sse, magnitude), i8x16::from_slice(sse, sign));
                i8x16::simd_from(sse, _mm_sign_epi8(magnitude.into(), sign.into())).into()
            }
        );
        if let (32, Some(avx2)) = (S::i8s::LEN, simd.level().as_avx2()) {
            return S::i8s::from_slice(simd, &wide(avx2, magnitude.as_slice(), sign.as_slice()));
        }
        if let (16, Some(sse)) = (S::i8s::LEN, simd.level().as_sse4_2()) {
            return S::i8s::from_slice(simd, &narrow(sse, magnitude.as_slice(), sign.as_slice()));
        }
    }
    let zero = S::i8s::splat(simd, 0);
    let magnitude = sign.simd_eq(zero).select(zero, magnitude);
    sign.simd_lt(zero).select(-magnitude, magnitude)
}

/// The signs of `values` as packed bits, in the first `LEN / 8` bytes of the result.
#[inline(always)]
pub fn sign_bytes<S: Simd>(simd: S, values: S::i8s) -> [u8; 8] {
    let reverse_each_eight: S::u8s = repeated(simd, [7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8]);
    values.swizzle_dyn_within_blocks(reverse_each_eight).simd_lt(0).to_bitmask().to_le_bytes()
}

/// Transposes a 16 x 16 matrix of bytes.
#[inline(always)]
pub fn transpose_16<S: Simd>(mut rows: [i8x16<S>; 16]) -> [i8x16<S>; 16] {
    for _ in 0..4 {
        let before = rows;
        for i in 0..8 {
            (rows[2 * i], rows[2 * i + 1]) = (before[i].zip_low(before[i + 8]), before[i].zip_high(before[i + 8]));
        }
    }
    rows
}
