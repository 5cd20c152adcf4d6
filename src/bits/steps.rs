//! Turning stored values into the int8 steps that the decoders work on, a vector at a time.

use fearless_simd::prelude::*;

use super::vector::{load, store};

/// Stored values, and the way in which they become steps.
pub trait StepReader<S: Simd>: Copy {
    type Value;

    fn values(&self) -> &[Self::Value];

    /// The steps of the first vector of `values`.
    fn steps(self, simd: S, values: &[Self::Value]) -> S::i8s;

    /// Fills `out`, which is a whole number of vectors, with the steps of the values from `start` on.
    #[inline(always)]
    fn convert(self, simd: S, start: usize, out: &mut [i8]) {
        let values = self.values()[start..start + out.len()].chunks_exact(S::i8s::LEN);
        for (steps, values) in out.chunks_exact_mut(S::i8s::LEN).zip(values) {
            store(self.steps(simd, values), steps);
        }
    }
}

/// Bytes that are steps already.
#[derive(Clone, Copy)]
pub struct Clamped<'a> {
    pub values: &'a [i8],
    pub limit: i8,
}

impl<S: Simd> StepReader<S> for Clamped<'_> {
    type Value = i8;

    fn values(&self) -> &[i8] {
        self.values
    }

    #[inline(always)]
    fn steps(self, simd: S, values: &[i8]) -> S::i8s {
        load::<S, S::i8s>(simd, values).max(-self.limit).min(self.limit)
    }
}

/// Bytes of another scale or sign.
#[derive(Clone, Copy)]
pub struct Rescaled<'a> {
    values: &'a [i8],
    limit: i8,
    /// The factor is `weight` * `fraction` / 2^15. `fraction` is odd, so that no product lies half way between two
    /// steps, and rounding favours neither bit.
    weight: u8,
    fraction: i16,
}

impl<'a> Rescaled<'a> {
    pub fn new(values: &'a [i8], factor: f32, limit: i8) -> Self {
        let weight: u8 = if factor.abs() < 31.0 { 32 } else { 128 };
        let size = (factor.abs().min(127.0) * 32768.0 / f32::from(weight)) as i16 | 1;
        Self { values, limit, weight, fraction: if factor < 0.0 { -size } else { size } }
    }

    /// The products of `values`, saturated to bytes.
    #[inline(always)]
    fn multiply<S: Simd>(self, simd: S, values: S::i8s) -> S::i8s {
        let mut products = values;
        // x86 does this in six instructions, which no portable operation names.
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::x86_64::*;

            use fearless_simd::{i8x32, i8x64};

            use super::vector::repeated;

            macro_rules! multiplier {
                ($name:ident, $token:ident, $bytes:ident, $splat:ident, $pairs:ident, $rounded:ident, $pack:ident, $shuffle:ident) => {
                    fearless_simd::kernel!(
                        #[inline(always)]
                        fn $name(simd: $token, values: &mut [i8], weight: u8, fraction: i16) {
                            let bytes: $bytes<_> = load(simd, values);
                            let even = $rounded($pairs($splat(weight.into()), bytes.into()), $splat(fraction));
                            let odd = $rounded($pairs($splat(i16::from(weight) << 8), bytes.into()), $splat(fraction));
                            let order = repeated::<_, <$bytes<_> as SimdBase<_>>::ByteVector>(simd, INTERLEAVED);
                            store($bytes::simd_from(simd, $shuffle($pack(even, odd), order.into())), values);
                        }
                    );
                };
            }
            const INTERLEAVED: [u8; 16] = [0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15];
            multiplier!(
                of_64,
                Avx512,
                i8x64,
                _mm512_set1_epi16,
                _mm512_maddubs_epi16,
                _mm512_mulhrs_epi16,
                _mm512_packs_epi16,
                _mm512_shuffle_epi8
            );
            multiplier!(
                of_32,
                Avx2,
                i8x32,
                _mm256_set1_epi16,
                _mm256_maddubs_epi16,
                _mm256_mulhrs_epi16,
                _mm256_packs_epi16,
                _mm256_shuffle_epi8
            );
            if let (64, Some(avx512)) = (S::i8s::LEN, simd.level().as_avx512()) {
                of_64(avx512, products.as_mut_slice(), self.weight, self.fraction);
                return products;
            }
            if let (32, Some(avx2)) = (S::i8s::LEN, simd.level().as_avx2()) {
                of_32(avx2, products.as_mut_slice(), self.weight, self.fraction);
                return products;
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = simd;
        let factor = i32::from(self.weight) * i32::from(self.fraction);
        for value in products.as_mut_slice() {
            *value = ((i32::from(*value) * factor + (1 << 14)) >> 15).clamp(-128, 127) as i8;
        }
        products
    }
}

impl<S: Simd> StepReader<S> for Rescaled<'_> {
    type Value = i8;

    fn values(&self) -> &[i8] {
        self.values
    }

    #[inline(always)]
    fn steps(self, simd: S, values: &[i8]) -> S::i8s {
        self.multiply(simd, load(simd, values)).max(-self.limit).min(self.limit)
    }
}

/// Floats. NaN gives 0.
#[derive(Clone, Copy)]
pub struct Rounded<'a> {
    pub values: &'a [f32],
    pub factor: f32,
    pub limit: i8,
}

impl Rounded<'_> {
    #[inline(always)]
    fn quarter<S: Simd>(self, simd: S, values: &[f32]) -> S::i32s {
        let (scaled, limit) = (load::<S, S::f32s>(simd, values) * self.factor, f32::from(self.limit));
        let known = scaled.simd_eq(scaled).select(scaled, S::f32s::splat(simd, 0.0));
        known.max(-limit).min(limit).round_ties_even().to_int()
    }
}

impl<S: Simd> StepReader<S> for Rounded<'_> {
    type Value = f32;

    fn values(&self) -> &[f32] {
        self.values
    }

    #[inline(always)]
    fn steps(self, simd: S, values: &[f32]) -> S::i8s {
        let n = S::f32s::LEN;
        let low = self.quarter(simd, values).saturating_narrow(self.quarter(simd, &values[n..]));
        let high = self.quarter(simd, &values[2 * n..]).saturating_narrow(self.quarter(simd, &values[3 * n..]));
        low.saturating_narrow(high)
    }
}

/// `with_steps!(soft, limit, reader => kernel(simd, reader, ..))` calls a kernel with the `StepReader` of a
/// `Soft`. Packed bits have none, and nothing is called for them.
macro_rules! with_steps {
    ($soft:expr, $limit:expr, $reader:ident => $call:expr) => {{
        use $crate::bits::{Values, steps};
        let (factor, limit) = ($soft.gain * $crate::bits::soft::STEPS_PER_LLR, $limit);
        match $soft.values {
            Values::I8(values) if factor == 1.0 => {
                let $reader = steps::Clamped { values, limit };
                $call
            }
            Values::I8(values) => {
                let $reader = steps::Rescaled::new(values, factor, limit);
                $call
            }
            Values::F32(values) => {
                let $reader = steps::Rounded { values, factor, limit };
                $call
            }
            Values::Bits { .. } => {}
        }
    }};
}
pub(crate) use with_steps;
