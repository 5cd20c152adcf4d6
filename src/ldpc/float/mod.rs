//! The float decoders: 16 frames across the lanes, for any matrix and either schedule.
//!
//! This file is the schedule. `rules` has what the algorithms differ in.

mod math;
mod rules;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use self::rules::{Edge, MinSum, Probability, Rule, SecondMinimum, SumProduct};
use super::{Algorithm, DecoderOptions, Engine, Finished, Receiver, Schedule, Stop};
use crate::bits::backend::with_simd;
use crate::bits::vector::Aligned;
use crate::bits::{Soft, packed};
use crate::code::SparseMatrix;

/// One cache line of values. It is two AVX2 vectors, whose chains of dependent operations overlap.
const LANES: usize = 16;

/// One value for each frame.
type Lanes = [f32; LANES];

/// One bit for each frame.
type LaneSet = u16;

/// A float decoder. Any algorithm that is not one of the float family, `Auto` included, gives sum-product.
pub fn engine(matrix: Arc<SparseMatrix>, options: &DecoderOptions) -> Box<dyn Engine> {
    let min_sum = |matrix, factor, offset| Float::boxed(MinSum { factor, offset }, matrix, options);
    match options.algorithm {
        Algorithm::SumProductProbability => Float::boxed(Probability, matrix, options),
        Algorithm::MinSum => min_sum(matrix, 1.0, 0.0),
        Algorithm::Normalized(factor) => min_sum(matrix, factor, 0.0),
        Algorithm::Offset(offset) => min_sum(matrix, 1.0, offset),
        Algorithm::SecondMinimum => Float::boxed(SecondMinimum, matrix, options),
        _ => Float::boxed(SumProduct, matrix, options),
    }
}

/// What an iteration works on.
struct Graph {
    matrix: Arc<SparseMatrix>,
    /// For each bit, its channel value joined with all its messages.
    posteriors: Aligned,
    /// With the flooding schedule, the posteriors as the iteration found them.
    snapshot: Option<Aligned>,
    /// For each edge, its check's last message.
    messages: Aligned,
    /// The check in hand.
    edges: Vec<Edge>,
    /// For each bit, the frames in which it is decided as 1.
    decisions: Vec<LaneSet>,
}

struct Float<R> {
    rule: R,
    options: DecoderOptions,
    graph: Graph,
    busy: LaneSet,
    /// The lanes whose stored messages still belong to the frame before.
    fresh: LaneSet,
    tags: [usize; LANES],
    iterations: [u32; LANES],
    /// One frame's LLRs, on their way in or out.
    llrs: Vec<f32>,
    word: Vec<u8>,
}

fn lanes_mut(bytes: &mut [i8]) -> &mut [Lanes] {
    bytemuck::cast_slice_mut(bytes)
}

impl<R: Rule> Float<R> {
    fn boxed(rule: R, matrix: Arc<SparseMatrix>, options: &DecoderOptions) -> Box<dyn Engine> {
        let n = matrix.columns();
        let neutral = |count: usize| {
            let mut bytes = Aligned::zeroed(count * size_of::<Lanes>());
            lanes_mut(&mut bytes).fill([R::NEUTRAL; LANES]);
            bytes
        };
        let graph = Graph {
            posteriors: neutral(n),
            snapshot: (options.schedule == Schedule::Flooding).then(|| neutral(n)),
            messages: neutral(matrix.edges()),
            edges: vec![Edge::default(); matrix.rows().map(<[u32]>::len).max().unwrap_or(0)],
            decisions: vec![0; n],
            matrix,
        };
        Box::new(Self {
            rule,
            options: *options,
            graph,
            busy: 0,
            fresh: 0,
            tags: [0; LANES],
            iterations: [0; LANES],
            llrs: vec![0.0; n],
            word: vec![0; n.div_ceil(8)],
        })
    }

    /// Runs one iteration on every lane, and hands over the frames that it ends.
    fn step(&mut self, receiver: &mut dyn Receiver) {
        with_simd!(self.options.backend, simd => iterate(simd, self.rule, &mut self.graph, self.fresh));
        self.fresh = 0;
        let mut spent = 0;
        for lane in members(self.busy) {
            self.iterations[lane] += 1;
            spent |= LaneSet::from(self.iterations[lane] >= self.options.max_iterations) << lane;
        }
        let satisfied = self.graph.satisfied(if self.options.stop == Stop::Early { self.busy } else { spent });
        for lane in members(spent | satisfied) {
            for (byte, bits) in self.word.iter_mut().zip(self.graph.decisions.chunks(8)) {
                *byte = bits.iter().fold(0, |byte, ones| byte << 1 | (ones >> lane & 1) as u8) << (8 - bits.len());
            }
            let (tag, iterations) = (self.tags[lane], self.iterations[lane]);
            let mut posteriors = None;
            if self.options.wants_posteriors {
                let beliefs = lanes_mut(&mut self.graph.posteriors);
                self.llrs.iter_mut().zip(beliefs).for_each(|(llr, beliefs)| *llr = R::to_llr(beliefs[lane]));
                posteriors = Some(Soft::llrs(&self.llrs));
            }
            let satisfied = satisfied >> lane & 1 == 1;
            receiver.finish(Finished { tag, word: &self.word, posteriors, iterations, satisfied });
        }
        self.busy &= !(spent | satisfied);
    }
}

fn members(set: LaneSet) -> impl Iterator<Item = usize> {
    (0..LANES).filter(move |lane| set >> lane & 1 == 1)
}

impl Graph {
    /// Those of `candidates` whose decisions pass every check.
    fn satisfied(&self, mut candidates: LaneSet) -> LaneSet {
        for row in self.matrix.rows() {
            if candidates == 0 {
                break;
            }
            candidates &= !row.iter().fold(0, |parity, &bit| parity ^ self.decisions[bit as usize]);
        }
        candidates
    }
}

impl<R: Rule> Engine for Float<R> {
    fn push(&mut self, tag: usize, soft: Soft<'_>, receiver: &mut dyn Receiver) {
        soft.harden(self.options.backend, &mut self.word);
        let passes =
            |row: &[u32]| !row.iter().fold(false, |parity, &bit| parity ^ packed::get(&self.word, bit as usize));
        let satisfied = self.graph.matrix.rows().all(passes);
        if self.options.max_iterations == 0 || satisfied && self.options.takes_clean_frames_as_they_are() {
            let posteriors = self.options.wants_posteriors.then_some(soft);
            return receiver.finish(Finished { tag, word: &self.word, posteriors, iterations: 0, satisfied });
        }

        let lane = self.busy.trailing_ones() as usize;
        soft.to_f32(R::CHANNEL_LIMIT, &mut self.llrs);
        for (posterior, &llr) in lanes_mut(&mut self.graph.posteriors).iter_mut().zip(&self.llrs) {
            posterior[lane] = R::from_llr(llr);
        }
        (self.tags[lane], self.iterations[lane]) = (tag, 0);
        self.busy |= 1 << lane;
        self.fresh |= 1 << lane;
        while self.busy == LaneSet::MAX {
            self.step(receiver);
        }
    }

    fn flush(&mut self, receiver: &mut dyn Receiver) {
        while self.busy != 0 {
            self.step(receiver);
        }
    }

    fn lanes(&self) -> usize {
        LANES
    }

    fn name(&self) -> &'static str {
        "float"
    }
}

/// Updates every check once, in row order. The schedules differ only in which posteriors a check reads.
#[simd]
fn iterate<S: Simd, R: Rule>(simd: S, rule: R, graph: &mut Graph, fresh: LaneSet) {
    let posteriors = lanes_mut(&mut graph.posteriors);
    let snapshot = graph.snapshot.as_deref_mut().map(lanes_mut).map(|snapshot| {
        snapshot.copy_from_slice(posteriors);
        &*snapshot
    });
    let fresh = fearless_simd::mask32x16::from_bitmask(simd, fresh.into());
    let neutral = f32x16::splat(simd, R::NEUTRAL);
    let mut later = lanes_mut(&mut graph.messages);

    for row in graph.matrix.rows() {
        let messages;
        (messages, later) = later.split_at_mut(row.len());
        let edges = &mut graph.edges[..row.len()];
        let source = snapshot.unwrap_or(posteriors);
        for ((edge, message), &bit) in edges.iter_mut().zip(&*messages).zip(row) {
            let old = fresh.select(neutral, f32x16::load_array_ref(simd, message));
            edge.input = R::remove(f32x16::load_array_ref(simd, &source[bit as usize]), old).to_array();
        }
        rule.check(simd, edges);
        for ((edge, message), &bit) in edges.iter().zip(messages).zip(row) {
            let posterior = &mut posteriors[bit as usize];
            let others = if snapshot.is_some() {
                let old = fresh.select(neutral, f32x16::load_array_ref(simd, message));
                R::remove(f32x16::load_array_ref(simd, posterior), old)
            } else {
                f32x16::load_array_ref(simd, &edge.input)
            };
            let (joined, taken) = R::join(others, f32x16::load_array_ref(simd, &edge.output));
            (*posterior, *message) = (joined.to_array(), taken.to_array());
        }
    }
    for (ones, posterior) in graph.decisions.iter_mut().zip(&*posteriors) {
        *ones = f32x16::load_array_ref(simd, posterior).simd_lt(R::NEUTRAL).to_bitmask() as LaneSet;
    }
}
