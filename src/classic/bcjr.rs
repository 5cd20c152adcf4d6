//! The BCJR algorithm in the log domain, on one frame in each lane.
//!
//! No operation mixes lanes or is fused, so a frame's result is the same in any lane and on any back end.

use std::iter::Zip;
use std::ops::{Deref, DerefMut, Range};
use std::slice::ChunksExact;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::trellis::{MOST_MEMORY, Taps};
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::bits::vector::{Aligned, load, store};

/// LLRs are kept within this, so that sums of them keep three decimals in an `f32`.
pub const LLR_LIMIT: f32 = 500.0;

/// The metric of a state that no path reaches. It is finite, because max* takes differences.
const UNREACHED: f32 = -1e30;

/// Metrics are brought back to 0 at state 0, which is always on a path, once in this many steps.
const NORMALISE_EVERY: usize = 8;

const MOST_STATES: usize = 1 << MOST_MEMORY;

/// A full pass keeps this many bytes of backward metrics, and recomputes the rest from checkpoints.
const METRIC_BYTES: usize = 4 << 20;

/// The same for the unrolled kernel, which recomputes faster than it reads from beyond the L1 cache.
const UNROLLED_METRIC_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub backend: Backend,
    /// Log-MAP rather than max-log.
    pub exact: bool,
    /// Decide this many steps at a time, after looking as many ahead.
    pub window: Option<usize>,
}

impl Settings {
    pub fn lanes(&self) -> usize {
        fn lanes<S: Simd>(_: S) -> usize {
            S::f32s::LEN
        }
        with_simd!(self.backend, simd => lanes(simd))
    }
}

/// A row of values for each step, with a frame in each lane.
pub struct Rows {
    bytes: Aligned,
    lanes: usize,
}

impl Rows {
    pub fn zeroed(rows: usize, lanes: usize) -> Self {
        Self { bytes: Aligned::zeroed(rows * lanes * size_of::<f32>()), lanes }
    }

    /// Writes `values` down one lane, from row `first` on.
    pub fn fill_lane<'a>(&mut self, lane: usize, first: usize, values: impl IntoIterator<Item = &'a f32>) {
        let lanes = self.lanes;
        self[first * lanes..].chunks_exact_mut(lanes).zip(values).for_each(|(row, &value)| row[lane] = value);
    }
}

impl Deref for Rows {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        bytemuck::cast_slice(&self.bytes)
    }
}

impl DerefMut for Rows {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.bytes)
    }
}

/// Packs one lane of `signs`, which has a bit for each lane in each entry.
pub fn pack_lane(signs: &[u16], lane: usize, out: &mut [u8]) {
    let (whole, rest) = signs.as_chunks::<8>();
    let byte = |signs: &[u16]| (0..signs.len()).fold(0, |sum, i| sum | ((signs[i] >> lane & 1) as u8) << (7 - i));
    out.iter_mut().zip(whole).for_each(|(out, signs)| *out = byte(signs));
    if !rest.is_empty() {
        out[whole.len()] = byte(rest);
    }
}

/// Takes a range of trellis steps, and their posteriors: a row for each step from the range's first on.
pub type Posteriors<'a> = dyn FnMut(Range<usize>, &[f32]) + 'a;

/// A soft-in, soft-out decoder for `k` information steps and the tail that follows them.
pub struct Bcjr {
    settings: Settings,
    taps: Taps,
    labels: Box<[u8; 2 * MOST_STATES]>,
    k: usize,
    /// The steps whose backward metrics are held at once.
    segment: usize,
    metrics: Rows,
    posterior: Rows,
    /// For a full pass, the backward metrics at the end of each segment.
    checkpoints: Rows,
}

impl Bcjr {
    pub fn new(taps: Taps, k: usize, settings: Settings) -> Self {
        let (states, lanes) = (1 << taps.memory, settings.lanes());
        let bytes = if is_unrolled(taps, settings) { UNROLLED_METRIC_BYTES } else { METRIC_BYTES };
        let settings = Settings { window: settings.window.filter(|&window| window < k), ..settings };
        let segment = settings.window.unwrap_or((bytes / (states * lanes * size_of::<f32>())).max(k.isqrt()).min(k));
        let checkpoints = if settings.window.is_some() { 0 } else { k.div_ceil(segment) };
        Self {
            settings,
            taps,
            labels: Box::new(std::array::from_fn(|branch| taps.label(branch))),
            k,
            segment,
            metrics: Rows::zeroed(segment * states, lanes),
            posterior: Rows::zeroed(segment, lanes),
            checkpoints: Rows::zeroed(checkpoints * states, lanes),
        }
    }

    /// Hands `done` the posterior LLRs of the information bits, some steps at a time and in order. `systematic`
    /// includes what is known a priori; it and `parity` have rows for the tail too.
    pub fn run(&mut self, systematic: &Rows, parity: &Rows, done: &mut Posteriors<'_>) {
        let input = [&systematic[..], &parity[..]];
        if is_unrolled(self.taps, self.settings) {
            with_simd!(self.settings.backend, simd => pass::<_, false, 8>(simd, self, input, done));
        } else if self.settings.exact {
            with_simd!(self.settings.backend, simd => pass::<_, true, MOST_STATES>(simd, self, input, done));
        } else {
            with_simd!(self.settings.backend, simd => pass::<_, false, MOST_STATES>(simd, self, input, done));
        }
    }
}

/// The most used code has a kernel with its trellis built in, whose metrics stay in registers.
fn is_unrolled(taps: Taps, settings: Settings) -> bool {
    taps == Taps::LTE && !settings.exact
}

/// ln(e^a + e^b) to within 2e-5, or just the larger of the two.
#[inline(always)]
fn max_star<S: Simd, const EXACT: bool>(a: S::f32s, b: S::f32s) -> S::f32s {
    if !EXACT {
        return a.max(b);
    }
    // A minimax fit to the 16th root of ln(1 + e^-d) on [0, 13]. The root is nearly straight, as the function is not.
    let d = (a - b).abs().min(13.0);
    let (d2, pair) = (d * d, |low: f32, high: f32| d * high + low);
    let low = pair(0.977_352_4, -0.044_038_553) + pair(-3.978_436e-3, 6.235_515e-4) * d2;
    let high = pair(9.809_236_5e-5, -3.713_025_2e-5) + pair(3.965_513e-6, -1.462_810_7e-7) * d2;
    let root = low + high * (d2 * d2);
    let fourth = (root * root) * (root * root);
    a.max(b) + (fourth * fourth) * (fourth * fourth)
}

/// Runs `$body` for each state: written out where there are 8, so that every index is a constant.
macro_rules! for_states {
    ($kernel:expr, $state:ident => $body:block) => {
        if N == 8 {
            for_states!(@each $state $body 0 1 2 3 4 5 6 7);
        } else {
            #[allow(clippy::needless_range_loop, clippy::manual_memcpy, reason = "the body serves both forms")]
            for $state in 0..$kernel.states().min(N) $body
        }
    };
    (@each $state:ident $body:block $($index:literal)*) => { $({ let $state: usize = $index; $body })* };
}

/// The recursions, on arrays with room for `N` states. With `N` = 8 the trellis is LTE's.
#[derive(Clone, Copy)]
struct Kernel<'a, S: Simd, const EXACT: bool, const N: usize> {
    simd: S,
    memory: usize,
    labels: &'a [u8; 2 * MOST_STATES],
    input: [&'a [f32]; 2],
}

impl<'a, S: Simd, const EXACT: bool, const N: usize> Kernel<'a, S, EXACT, N> {
    #[inline(always)]
    fn states(self) -> usize {
        if N == 8 { 8 } else { 1 << self.memory }
    }

    #[inline(always)]
    fn label(self, branch: usize) -> usize {
        usize::from(if N == 8 { Taps::LTE.label(branch) } else { self.labels[branch % (2 * N)] % 4 })
    }

    /// The state that `branch` enters. The second remainder spares a bounds check.
    #[inline(always)]
    fn end(self, branch: usize) -> usize {
        (branch & (self.states() - 1)) % N
    }

    /// Each of `steps`, with its systematic and parity rows.
    #[inline(always)]
    fn rows(self, steps: Range<usize>) -> Zip<Range<usize>, Zip<ChunksExact<'a, f32>, ChunksExact<'a, f32>>> {
        let lanes = S::f32s::LEN;
        let span = steps.start * lanes..steps.end * lanes;
        steps.zip(self.input[0][span.clone()].chunks_exact(lanes).zip(self.input[1][span].chunks_exact(lanes)))
    }

    /// What a branch with each label costs: the LLRs of its bits that are 1.
    #[inline(always)]
    fn costs(self, (systematic, parity): (&[f32], &[f32])) -> [S::f32s; 4] {
        let (systematic, parity): (S::f32s, S::f32s) = (load(self.simd, systematic), load(self.simd, parity));
        [S::f32s::splat(self.simd, 0.0), parity, systematic, systematic + parity]
    }

    /// Gives state 0 the metric 0, and every other state `others`.
    #[inline(always)]
    fn reset(self, metrics: &mut [S::f32s; N], others: f32) {
        for_states!(self, state => { metrics[state] = S::f32s::splat(self.simd, if state == 0 { 0.0 } else { others }) });
    }

    #[inline(always)]
    fn save(self, metrics: &[S::f32s; N], rows: &mut [f32], index: usize) {
        let rows = &mut rows[index * self.states() * S::f32s::LEN..][..self.states() * S::f32s::LEN];
        for_states!(self, state => { store(metrics[state], &mut rows[state * S::f32s::LEN..]) });
    }

    #[inline(always)]
    fn restore(self, metrics: &mut [S::f32s; N], rows: &[f32], index: usize) {
        let rows = &rows[index * self.states() * S::f32s::LEN..][..self.states() * S::f32s::LEN];
        for_states!(self, state => { metrics[state] = load(self.simd, &rows[state * S::f32s::LEN..]) });
    }

    /// Brings state 0's metric back to 0, once in `NORMALISE_EVERY` steps. It is called before a step's work: called
    /// after it, the compiler would keep every branch's metric live across the test.
    #[inline(always)]
    fn normalise(self, step: usize, metrics: &mut [S::f32s; N]) {
        if step.is_multiple_of(NORMALISE_EVERY) {
            let offset = metrics[0];
            for_states!(self, state => { metrics[state] -= offset });
        }
    }

    /// Takes `beta` from the end of `steps` to their start. Row i of `keep` gets the metrics after the ith step.
    #[inline(always)]
    fn backward(self, steps: Range<usize>, [beta, next]: &mut [[S::f32s; N]; 2], mut keep: Option<&mut [f32]>) {
        for (step, inputs) in self.rows(steps.clone()).rev() {
            if let Some(rows) = &mut keep {
                self.save(beta, rows, step - steps.start);
            }
            self.normalise(step, beta);
            let costs = self.costs(inputs);
            for_states!(self, state => {
                let (even, odd) = (2 * state, 2 * state + 1);
                let (a, b) = (beta[self.end(even)] - costs[self.label(even)], beta[self.end(odd)] - costs[self.label(odd)]);
                next[state] = max_star::<S, EXACT>(a, b);
            });
            for_states!(self, state => { beta[state] = next[state] });
        }
    }

    /// Takes `alpha` through `steps`, and combines it with the backward metrics kept for them.
    #[inline(always)]
    fn forward(self, steps: Range<usize>, [alpha, next]: &mut [[S::f32s; N]; 2], kept: &[f32], posterior: &mut [f32]) {
        let (lanes, states) = (S::f32s::LEN, self.states());
        let outputs = posterior.chunks_exact_mut(lanes);
        for (((step, inputs), out), betas) in self.rows(steps).zip(outputs).zip(kept.chunks_exact(states * lanes)) {
            self.normalise(step, alpha);
            let costs = self.costs(inputs);
            // The paths through this step, by their label here. Sharing sums with the recursion would spill registers.
            let mut paths = [S::f32s::splat(self.simd, UNREACHED); 4];
            for_states!(self, state => {
                let beta: S::f32s = load(self.simd, &betas[state * lanes..]);
                let (low, high) = (self.label(state), self.label(state + states));
                paths[low] = max_star::<S, EXACT>(paths[low], alpha[state / 2] + beta);
                paths[high] = max_star::<S, EXACT>(paths[high], alpha[(state + states) / 2 % N] + beta);
            });
            let zero = max_star::<S, EXACT>(paths[0], paths[1] - costs[1]);
            store(zero - max_star::<S, EXACT>(paths[2] - costs[2], paths[3] - costs[3]), out);
            for_states!(self, state => {
                let a = alpha[state / 2] - costs[self.label(state)];
                next[state] = max_star::<S, EXACT>(a, alpha[(state + states) / 2 % N] - costs[self.label(state + states)]);
            });
            for_states!(self, state => { alpha[state] = next[state] });
        }
    }
}

#[simd]
fn pass<S: Simd, const EXACT: bool, const N: usize>(
    simd: S,
    bcjr: &mut Bcjr,
    input: [&[f32]; 2],
    done: &mut Posteriors<'_>,
) {
    let kernel = Kernel::<S, EXACT, N> { simd, memory: bcjr.taps.memory, labels: &bcjr.labels, input };
    let (k, end, segment) = (bcjr.k, bcjr.k + bcjr.taps.memory, bcjr.segment);
    let (mut alpha, mut beta) = ([[S::f32s::splat(simd, 0.0); N]; 2], [[S::f32s::splat(simd, 0.0); N]; 2]);
    if bcjr.settings.window.is_none() {
        kernel.reset(&mut beta[0], UNREACHED);
        let mut reached = end;
        for index in (0..k.div_ceil(segment)).rev() {
            let stop = k.min((index + 1) * segment);
            kernel.backward(stop..reached, &mut beta, None);
            kernel.save(&beta[0], &mut bcjr.checkpoints, index);
            reached = stop;
        }
    }
    kernel.reset(&mut alpha[0], UNREACHED);
    for (index, start) in (0..k).step_by(segment).enumerate() {
        let stop = k.min(start + segment);
        if let Some(window) = bcjr.settings.window {
            // The tail is never cut short, since the state at its end is known.
            let ahead = if stop + window < k { stop + window } else { end };
            kernel.reset(&mut beta[0], if ahead == end { UNREACHED } else { 0.0 });
            kernel.backward(stop..ahead, &mut beta, None);
        } else {
            kernel.restore(&mut beta[0], &bcjr.checkpoints, index);
        }
        kernel.backward(start..stop, &mut beta, Some(&mut bcjr.metrics));
        kernel.forward(start..stop, &mut alpha, &bcjr.metrics, &mut bcjr.posterior);
        done(start..stop, &bcjr.posterior);
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::bits::packed;
    use crate::classic::Trellis;
    use crate::classic::convolutional::Convolutional;

    /// The posteriors of a frame in the last lane. Systematic and parity LLRs take turns.
    fn posteriors(mut bcjr: Bcjr, llrs: &[f32]) -> Vec<f32> {
        let lanes = bcjr.settings.lanes();
        let [mut systematic, mut parity] = [(); 2].map(|()| Rows::zeroed(llrs.len() / 2, lanes));
        systematic.fill_lane(lanes - 1, 0, llrs.iter().step_by(2));
        parity.fill_lane(lanes - 1, 0, llrs[1..].iter().step_by(2));
        let mut out = Vec::new();
        bcjr.run(&systematic, &parity, &mut |steps, rows| {
            out.extend((1..=steps.len()).map(|row| rows[row * lanes - 1]))
        });
        out
    }

    #[test]
    fn short_blocks_get_the_posteriors_that_summing_over_every_codeword_gives() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let codes = [("3", "2"), ("7", "5"), ("13", "15"), ("23", "33"), ("6", "7"), ("4", "3"), ("561", "753")];
        for ((feedback, forward), k) in codes.into_iter().flat_map(|code| [1, 2, 7, 11].map(|k| (code, k))) {
            let code = Convolutional { trellis: Trellis::parse("rsc", feedback, forward).unwrap(), k };
            let llrs: Vec<f32> = (0..code.codeword_bits()).map(|_| rng.random_range(-4.0..4.0)).collect();
            let likelihood = |message: usize| {
                let (info, mut word) = (packed::collect((0..k).map(|i| message >> i & 1 == 1)), [0; 5]);
                code.encode(&info, &mut word, &mut [0; 2]);
                (0..llrs.len()).filter(|&i| packed::get(&word, i)).map(|i| -f64::from(llrs[i])).sum::<f64>().exp()
            };
            let likelihoods: Vec<f64> = (0..1 << k).map(likelihood).collect();
            for (backend, exact) in Backend::available().flat_map(|backend| [(backend, true), (backend, false)]) {
                let bcjr = Bcjr::new(code.trellis.taps, k, Settings { backend, exact, window: None });
                for (bit, found) in posteriors(bcjr, &llrs).into_iter().enumerate() {
                    let total = |value: usize| {
                        let terms = (0..1 << k).filter(|message| message >> bit & 1 == value).map(|m| likelihoods[m]);
                        terms.fold(0.0, |sum, term| if exact { sum + term } else { term.max(sum) })
                    };
                    let expected = (total(0) / total(1)).ln();
                    let error = (f64::from(found) - expected).abs();
                    assert!(error < 3e-4, "{feedback},{forward} k {k} {backend:?} {exact}: {found} for {expected}");
                }
            }
        }
    }

    #[test]
    fn checkpoints_and_back_ends_change_nothing() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let llrs: Vec<f32> = (0..2 * 1003).map(|_| rng.random_range(-4.0..6.0)).collect();
        for exact in [false, true] {
            let settings = |backend| Settings { backend, exact, window: None };
            let mut whole = Bcjr::new(Taps::LTE, 1000, settings(Backend::best()));
            (whole.segment, whole.metrics, whole.posterior) = (1000, Rows::zeroed(8000, 16), Rows::zeroed(1000, 16));
            let expected = posteriors(whole, &llrs);
            for backend in Backend::available() {
                let mut cut = Bcjr::new(Taps::LTE, 1000, settings(backend));
                (cut.segment, cut.checkpoints) = (13, Rows::zeroed(8 * 77, 16));
                assert_eq!(posteriors(cut, &llrs), expected, "{backend:?}");
            }
        }
    }

    #[test]
    fn memory_is_constant_with_a_window_and_modest_without() {
        let bytes = |k, window| {
            let taps = Taps::LTE;
            let bcjr = Bcjr::new(taps, k, Settings { backend: Backend::best(), exact: true, window });
            size_of_val(&bcjr.metrics[..]) + size_of_val(&bcjr.checkpoints[..])
        };
        assert_eq!(bytes(100, Some(24)), bytes(1 << 20, Some(24)));
        assert!(bytes(1 << 20, None) < 2 * METRIC_BYTES);
    }
}
