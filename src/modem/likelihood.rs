//! The likelihood of every point of a constellation, and the LLRs and moments that follow from it.
//!
//! This is the log-MAP demapper at the price of max-log. A float's bits, read as an integer, are a piecewise linear
//! logarithm of its value. So a squared distance, computed in integers, becomes a likelihood without a conversion;
//! likelihoods add as floats; and the difference of two sums' bits is their LLR. Where one point outweighs the rest
//! the two approximations cancel, and elsewhere they leave an error under 0.05 rms. An int8 LLR's step is 0.25.

use std::f32::consts::LN_2;

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i16x16, i32x8, u32x8};
use fearless_simd_macros::simd;

use super::{Level, Symbol};
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::bits::vector::{load, store};

/// Symbols are demapped this many at a time.
pub const CHUNK: usize = 256;

/// The LLRs of a chunk: one row for each bit of the label, least significant first.
pub type Planes = [[f32; CHUNK]; 8];

/// What a likelihood's bits grow by when the likelihood grows e-fold.
const BITS_PER_NAT: f32 = (1 << 23) as f32 / LN_2;
/// Squared distances are this many bits coarser than that, so that 16-bit coordinates reach 150 times √N0.
const SHIFT: u32 = 8;
/// The likelihood at distance 0, and the least one: 2^116 and 2^-100. Sums and products stay normal numbers. The
/// ratio bounds LLRs near ±150, and a symbol over 12 √N0 from every point has LLRs of 0.
const TOP: u32 = (127 + 116) << 23;
const FLOOR: u32 = (127 - 100) << 23;
/// The largest coordinate of a point, which leaves `i16::MAX` too far from all of them to have a likelihood.
const PEAK: f32 = 28_000.0;

/// Up to 256 points, ready for symbols at one level.
pub struct Grid {
    /// I and Q in the halves of each word. Fewer than eight points are repeated to make eight.
    packed: [u32; 256],
    points: [Symbol; 256],
    len: usize,
    /// Low label bits that only count those repeats.
    pub idle_bits: usize,
    /// Integer steps per unit of the received symbols.
    gain: f32,
}

impl Grid {
    pub fn new(points: impl ExactSizeIterator<Item = Symbol> + Clone, level: Level) -> Self {
        let peak = points.clone().flatten().fold(0.0, |peak, value| value.abs().max(peak));
        // Past about 38 dB the noise is taken to be stronger than it is. Every LLR is large by then.
        let steps = (BITS_PER_NAT / (1 << SHIFT) as f32 * level.esn0).sqrt().min(PEAK / peak);
        let copies = 8usize.div_ceil(points.len());
        let mut grid = Self {
            packed: [0; 256],
            points: [[0.0; 2]; 256],
            len: copies * points.len(),
            idle_bits: copies.ilog2() as usize,
            gain: steps / level.amplitude,
        };
        for (index, point) in points.flat_map(|point| std::iter::repeat_n(point, copies)).enumerate() {
            grid.packed[index] = bytemuck::cast(point.map(|value| (value * steps + 0.5f32.copysign(value)) as i16));
            grid.points[index] = point;
        }
        grid
    }

    /// Fills one column of `planes` for each of at most `CHUNK` symbols.
    pub fn llrs(&self, backend: Backend, symbols: &[Symbol], planes: &mut Planes) {
        let mut filled;
        let mut symbols = symbols;
        if !symbols.len().is_multiple_of(8) {
            filled = [[0.0; 2]; CHUNK];
            filled[..symbols.len()].copy_from_slice(symbols);
            symbols = &filled[..symbols.len().next_multiple_of(8)];
        }
        with_simd!(backend, simd => llrs(simd, self, symbols.as_chunks().0, planes));
    }

    /// The mean over `symbols` of the expected squared distance to the point sent, in units of the points' energy.
    /// It equals N0 / Es when the level is right. `unit` is 1 / amplitude.
    pub fn residual(&self, backend: Backend, symbols: &[[Symbol; 8]], unit: f32) -> f32 {
        with_simd!(backend, simd => residual(simd, self, symbols, unit))
    }
}

#[inline(always)]
fn quantize<S: Simd>(simd: S, symbols: &[Symbol; 8], gain: f32) -> i16x16<S> {
    #[inline(always)]
    fn half<S: Simd>(simd: S, values: &[f32], gain: f32) -> i32x8<S> {
        // NaN fails the comparison too.
        let (scaled, far) = (load::<S, f32x8<S>>(simd, values) * gain, f32x8::splat(simd, f32::from(i16::MAX)));
        scaled.abs().simd_lt(far).select(scaled, far).to_int()
    }
    let values = symbols.as_flattened();
    half(simd, values, gain).saturating_narrow(half(simd, &values[8..], gain))
}

#[inline(always)]
fn likelihood<S: Simd>(simd: S, received: i16x16<S>, point: u32) -> f32x8<S> {
    let offset = received.saturating_sub(u32x8::splat(simd, point).bitcast::<i16x16<S>>());
    let distance: u32x8<S> = offset.pairwise_dot_product(offset).bitcast();
    (u32x8::splat(simd, TOP) - (distance.min((TOP - FLOOR) >> SHIFT) << SHIFT)).bitcast()
}

/// For eight points: the likelihood that each of the three low label bits is 0, and that it is 1.
#[inline(always)]
fn low_marginals<S: Simd>(simd: S, received: i16x16<S>, points: &[u32; 8]) -> [[f32x8<S>; 2]; 3] {
    #[inline(always)]
    fn four<S: Simd>(simd: S, received: i16x16<S>, points: &[u32]) -> [f32x8<S>; 4] {
        let (a, b) = (likelihood(simd, received, points[0]), likelihood(simd, received, points[1]));
        let (c, d) = (likelihood(simd, received, points[2]), likelihood(simd, received, points[3]));
        [a + c, b + d, a + b, c + d]
    }
    let (a, b) = (four(simd, received, points), four(simd, received, &points[4..]));
    [[a[0] + b[0], a[1] + b[1]], [a[2] + b[2], a[3] + b[3]], [a[2] + a[3], b[2] + b[3]]]
}

#[inline(always)]
fn log_ratio<S: Simd>([zero, one]: [f32x8<S>; 2]) -> f32x8<S> {
    (zero.bitcast::<i32x8<S>>() - one.bitcast::<i32x8<S>>()).to_float::<f32x8<S>>() * (1.0 / BITS_PER_NAT)
}

#[simd]
fn llrs<S: Simd>(simd: S, grid: &Grid, symbols: &[[Symbol; 8]], planes: &mut Planes) {
    // With a constant number of groups, the sums stay in registers.
    match grid.len / 8 {
        1 => llrs_of_groups::<S, 1>(simd, grid, 1, symbols, planes),
        2 => llrs_of_groups::<S, 2>(simd, grid, 2, symbols, planes),
        4 => llrs_of_groups::<S, 4>(simd, grid, 4, symbols, planes),
        groups => llrs_of_groups::<S, 32>(simd, grid, groups, symbols, planes),
    }
}

#[inline(always)]
fn llrs_of_groups<S: Simd, const MAX: usize>(
    simd: S,
    grid: &Grid,
    groups: usize,
    symbols: &[[Symbol; 8]],
    planes: &mut Planes,
) {
    let points = &grid.packed.as_chunks::<8>().0[..groups];
    let mut totals = [f32x8::splat(simd, 0.0); MAX];
    for (block, at) in symbols.iter().zip((0..CHUNK).step_by(8)) {
        let received = quantize(simd, block, grid.gain);
        let mut low = low_marginals(simd, received, &points[0]);
        totals[0] = low[2][0] + low[2][1];
        for group in 1..groups {
            let more = low_marginals(simd, received, &points[group]);
            totals[group] = more[2][0] + more[2][1];
            for bit in 0..3 {
                low[bit] = [low[bit][0] + more[bit][0], low[bit][1] + more[bit][1]];
            }
        }
        for bit in 0..3 {
            store(log_ratio(low[bit]), &mut planes[bit][at..]);
        }
        // Each higher bit splits the groups into even and odd, and then pairs of them merge.
        for bit in 0..groups.ilog2() as usize {
            let mut sums = [totals[0], totals[1 % MAX]];
            totals[0] = sums[0] + sums[1];
            for pair in 1..groups >> (bit + 1) {
                let (even, odd) = (totals[2 * pair], totals[2 * pair + 1]);
                (sums, totals[pair]) = ([sums[0] + even, sums[1] + odd], even + odd);
            }
            store(log_ratio(sums), &mut planes[3 + bit][at..]);
        }
    }
}

#[simd]
fn residual<S: Simd>(simd: S, grid: &Grid, symbols: &[[Symbol; 8]], unit: f32) -> f32 {
    let zero = f32x8::splat(simd, 0.0);
    let mut sum = zero;
    for block in symbols {
        let received = quantize(simd, block, grid.gain);
        let (i, q) = super::math::split(simd, block);
        let (i, q) = (i * unit, q * unit);
        let (mut total, mut weighted) = (zero, zero);
        for (&packed, point) in grid.packed[..grid.len].iter().zip(&grid.points) {
            let (weight, di, dq) = (likelihood(simd, received, packed), i - point[0], q - point[1]);
            total += weight;
            weighted += weight * (di * di + dq * dq);
        }
        sum += weighted / total;
    }
    super::math::sum(sum) / (8 * symbols.len()) as f32
}
