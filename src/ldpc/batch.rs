//! The batch engine: 32 frames across the lanes, for any matrix. A lane is refilled as soon as its frame is done.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{i8x16, i8x32, mask8x32, u8x32, u32x8};
use fearless_simd_macros::simd;

use super::check_node::{CHANNEL_LIMIT, CheckNode, Rule};
use super::{DecoderOptions, Engine, Finished, Receiver, Schedule, Stop};
use crate::bits::Soft;
use crate::bits::backend::with_simd;
use crate::bits::vector::{Aligned, interleave_rows, load};
use crate::code::SparseMatrix;

pub const LANES: usize = 32;

/// Frames that enter their lanes in one pass over the posteriors.
const STAGED: usize = 8;

/// One value of each frame.
type Row = [i8; LANES];

fn rows(values: &mut [i8]) -> &mut [Row] {
    values.as_chunks_mut().0
}

pub struct BatchEngine {
    matrix: Arc<SparseMatrix>,
    rule: Rule,
    options: DecoderOptions,
    posteriors: Aligned,
    messages: Aligned,
    /// For the flooding schedule, the channel values and the posteriors being summed.
    flooding: Option<(Aligned, Aligned)>,
    /// Frames waiting for their lanes, each padded to a multiple of 16 values, and those lanes.
    staging: Aligned,
    staged: Vec<usize>,
    /// For each bit, its sign in each lane.
    signs: Vec<u32>,
    word: Vec<u8>,
    /// The lanes in use, and those among them whose messages are still an earlier frame's.
    busy: u32,
    fresh: u32,
    tags: [usize; LANES],
    iterations: [u32; LANES],
}

impl BatchEngine {
    pub fn new(matrix: Arc<SparseMatrix>, rule: Rule, options: &DecoderOptions) -> Self {
        let padded = matrix.columns().next_multiple_of(16);
        let block = || Aligned::zeroed(padded * LANES);
        Self {
            rule,
            options: *options,
            posteriors: block(),
            messages: Aligned::zeroed(matrix.edges() * LANES),
            flooding: (options.schedule == Schedule::Flooding).then(|| (block(), block())),
            staging: Aligned::zeroed(padded * STAGED),
            staged: Vec::with_capacity(STAGED),
            signs: vec![0; padded],
            word: vec![0; padded / 8],
            busy: 0,
            fresh: 0,
            tags: [0; LANES],
            iterations: [0; LANES],
            matrix,
        }
    }

    fn fill_lanes(&mut self) {
        if !self.staged.is_empty() {
            for block in [&mut self.posteriors].into_iter().chain(self.flooding.as_mut().map(|pair| &mut pair.0)) {
                with_simd!(self.options.backend, simd => insert(simd, &self.staging, &self.staged, rows(block)));
            }
            self.staged.clear();
        }
    }

    /// One iteration of every lane.
    fn iterate(&mut self, receiver: &mut dyn Receiver) {
        self.fill_lanes();
        let Self { matrix, rule, options, posteriors, messages, signs, word, .. } = self;
        let (fresh, messages) = (std::mem::take(&mut self.fresh), rows(messages));
        if let Some((channel, sums)) = &mut self.flooding {
            sums.copy_from_slice(channel);
            with_simd!(options.backend, simd => sweep(simd, matrix, *rule, fresh, rows(posteriors), Some(rows(sums)), messages));
            std::mem::swap(posteriors, sums);
        } else {
            with_simd!(options.backend, simd => sweep(simd, matrix, *rule, fresh, rows(posteriors), None, messages));
        }

        let mut spent = 0;
        for lane in lanes_of(self.busy) {
            self.iterations[lane] += 1;
            spent |= u32::from(self.iterations[lane] >= options.max_iterations) << lane;
        }
        let watched = if options.stop == Stop::Early { self.busy } else { spent };
        if watched == 0 {
            return;
        }
        with_simd!(options.backend, simd => gather_signs(simd, rows(posteriors), signs));
        let satisfied = satisfied_lanes(matrix, signs, watched);
        for lane in lanes_of(satisfied | spent) {
            with_simd!(options.backend, simd => extract(simd, signs, lane as u32, word));
            let word = &word[..matrix.columns().div_ceil(8)];
            let (tag, iterations) = (self.tags[lane], self.iterations[lane]);
            receiver.finish(Finished { tag, word, iterations, satisfied: satisfied >> lane & 1 == 1 });
        }
        self.busy &= !(satisfied | spent);
    }
}

impl Engine for BatchEngine {
    fn push(&mut self, tag: usize, soft: Soft<'_>, receiver: &mut dyn Receiver) {
        let lane = self.busy.trailing_ones() as usize;
        soft.quantize(self.options.backend, CHANNEL_LIMIT, &mut self.staging[self.staged.len() * self.signs.len()..]);
        self.staged.push(lane);
        (self.busy, self.fresh) = (self.busy | 1 << lane, self.fresh | 1 << lane);
        (self.tags[lane], self.iterations[lane]) = (tag, 0);
        if self.staged.len() == STAGED {
            self.fill_lanes();
        }
        while self.busy == u32::MAX {
            self.iterate(receiver);
        }
    }

    fn flush(&mut self, receiver: &mut dyn Receiver) {
        while self.busy != 0 {
            self.iterate(receiver);
        }
    }

    fn lanes(&self) -> usize {
        LANES
    }

    fn name(&self) -> &'static str {
        "batch"
    }
}

fn lanes_of(mask: u32) -> impl Iterator<Item = usize> {
    (0..LANES).filter(move |lane| mask >> lane & 1 == 1)
}

/// Writes each staged frame into its lane of `block`.
#[simd]
fn insert<S: Simd>(simd: S, staging: &[i8], lanes: &[usize], block: &mut [Row]) {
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

/// Updates every check. The replies go into `sums` if there are any, which is flooding, or else straight back.
#[simd]
fn sweep<S: Simd>(
    simd: S,
    matrix: &SparseMatrix,
    rule: Rule,
    fresh: u32,
    posteriors: &mut [Row],
    mut sums: Option<&mut [Row]>,
    mut all_messages: &mut [Row],
) {
    /// Turns a message into its bit's input to the check, in place, and returns it.
    #[inline(always)]
    fn input<S: Simd>(simd: S, posterior: &Row, kept: i8x32<S>, message: &mut Row) -> i8x32<S> {
        let input = i8x32::from_slice(simd, posterior).saturating_sub(i8x32::from_slice(simd, message) & kept);
        input.store_slice(message);
        input
    }
    let kept = mask8x32::from_bitmask(simd, u64::from(!fresh)).to_vector();
    for bits in matrix.rows() {
        let messages;
        (messages, all_messages) = all_messages.split_at_mut(bits.len());
        let ((odd, pairs), (odd_message, message_pairs)) = (bits.as_rchunks::<2>(), messages.as_rchunks_mut::<2>());
        let mut node = match (odd, odd_message) {
            ([bit], [message]) => CheckNode::with_one(simd, input(simd, &posteriors[*bit as usize], kept, message)),
            _ => CheckNode::new(simd),
        };
        for (&[a, b], [to_a, to_b]) in pairs.iter().zip(message_pairs) {
            let a = input(simd, &posteriors[a as usize], kept, to_a);
            node.take_two(a, input(simd, &posteriors[b as usize], kept, to_b));
        }
        let replies = node.finish(rule);
        if let Some(sums) = &mut sums {
            for (&bit, message) in bits.iter().zip(messages) {
                let (reply, sum) = (replies.to(simd, i8x32::from_slice(simd, message)), &mut sums[bit as usize]);
                reply.store_slice(message);
                i8x32::from_slice(simd, sum).saturating_add(reply).store_slice(sum);
            }
        } else {
            for (&bit, message) in bits.iter().zip(messages) {
                let (posterior, change) = replies.update(simd, i8x32::from_slice(simd, message));
                change.store_slice(message);
                posterior.store_slice(&mut posteriors[bit as usize]);
            }
        }
    }
}

#[simd]
fn gather_signs<S: Simd>(simd: S, posteriors: &[Row], signs: &mut [u32]) {
    for (signs, row) in signs.iter_mut().zip(posteriors) {
        *signs = i8x32::from_slice(simd, row).simd_lt(0).to_bitmask() as u32;
    }
}

/// Those of the `watched` lanes that pass every check.
fn satisfied_lanes(matrix: &SparseMatrix, signs: &[u32], mut watched: u32) -> u32 {
    for bits in matrix.rows() {
        watched &= !bits.iter().fold(0, |sum, &bit| sum ^ signs[bit as usize]);
        if watched == 0 {
            break;
        }
    }
    watched
}

/// Packs one lane's signs.
#[simd]
fn extract<S: Simd>(simd: S, signs: &[u32], lane: u32, word: &mut [u8]) {
    for (byte, signs) in word.iter_mut().zip(signs.as_chunks::<8>().0) {
        *byte = (u32x8::from_slice(simd, signs).reverse() << (31 - lane)).cast_signed().simd_lt(0).to_bitmask() as u8;
    }
}
