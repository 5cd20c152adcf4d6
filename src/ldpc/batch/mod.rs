//! The batch engine: 32 frames across the lanes, for any matrix. A lane is refilled as soon as its frame is done.

mod checks;
mod lanes;
mod sweep;

use std::ops::Range;
use std::sync::Arc;

use self::checks::CirculantChecks;
use self::lanes::{LANES, Planes, STAGED, members, rows};
use super::check_node::{CHANNEL_LIMIT, LEAF_LIMIT, Rule};
use super::patience::{Counts, Course, Next, Patience};
use super::{DecoderOptions, Engine, Finished, Receiver, Schedule, Stop};
use crate::bits::Soft;
use crate::bits::backend::with_simd;
use crate::bits::lookahead::Lookahead;
use crate::bits::vector::Aligned;
use crate::code::{CirculantMatrix, SparseMatrix};

pub struct BatchEngine {
    matrix: Arc<SparseMatrix>,
    circulant_checks: Option<CirculantChecks>,
    /// The bits that are in one check only.
    leaves: Vec<Range<usize>>,
    rule: Rule,
    options: DecoderOptions,
    patience: Patience,
    posteriors: Aligned,
    messages: Aligned,
    /// For the flooding schedule, the channel values and the posteriors being summed.
    flooding: Option<(Aligned, Aligned)>,
    /// Frames waiting for their lanes, each padded to a multiple of `LANES` values, and those lanes.
    staging: Aligned,
    staged: Vec<usize>,
    /// For each bit, its sign in each lane; and the same in a form from which a lane is quickly packed.
    signs: Vec<u32>,
    planes: Vec<Planes>,
    word: Vec<u8>,
    /// The lanes in use, and those among them whose messages are still an earlier frame's.
    busy: u32,
    fresh: u32,
    tags: [usize; LANES],
    courses: [Course; LANES],
    /// Each lane's posteriors before its frame was first halved.
    before_halving: [Vec<i8>; LANES],
    lookahead: Lookahead,
}

fn leaves(matrix: &SparseMatrix) -> Vec<Range<usize>> {
    let mut weights = vec![0u8; matrix.columns()];
    matrix.rows().flatten().for_each(|&bit| weights[bit as usize] = weights[bit as usize].saturating_add(1));
    let mut runs: Vec<Range<usize>> = Vec::new();
    for bit in (0..weights.len()).filter(|&bit| weights[bit] == 1) {
        match runs.last_mut() {
            Some(run) if run.end == bit => run.end += 1,
            _ => runs.push(bit..bit + 1),
        }
    }
    runs
}

impl BatchEngine {
    /// The engine for `matrix`, which has this circulant `form`, if any.
    pub fn new(
        matrix: Arc<SparseMatrix>,
        form: Option<&CirculantMatrix>,
        rule: Rule,
        options: &DecoderOptions,
    ) -> Self {
        let padded = matrix.columns().next_multiple_of(LANES);
        let block = || Aligned::zeroed(padded * LANES);
        let counts = Counts { bits: matrix.columns(), checks: matrix.checks(), edges: matrix.edges() };
        Self {
            circulant_checks: form.and_then(CirculantChecks::new),
            leaves: leaves(&matrix),
            rule,
            options: *options,
            patience: Patience::new(counts, options),
            posteriors: block(),
            messages: Aligned::zeroed(matrix.edges() * LANES),
            flooding: (options.schedule == Schedule::Flooding).then(|| (block(), block())),
            staging: Aligned::zeroed(padded * STAGED),
            staged: Vec::with_capacity(STAGED),
            signs: vec![0; padded],
            planes: vec![Planes::default(); padded / LANES],
            word: vec![0; padded / 8],
            busy: 0,
            fresh: 0,
            tags: [0; LANES],
            courses: [Course::START; LANES],
            before_halving: std::array::from_fn(|_| Vec::with_capacity(matrix.columns())),
            lookahead: Lookahead::default(),
            matrix,
        }
    }

    fn fill_lanes(&mut self) {
        if !self.staged.is_empty() {
            for block in [&mut self.posteriors].into_iter().chain(self.flooding.as_mut().map(|pair| &mut pair.0)) {
                with_simd!(self.options.backend, simd => lanes::insert(simd, &self.staging, &self.staged, rows(block)));
            }
            self.staged.clear();
        }
    }

    /// Updates every check, and returns how many of each lane's failed on their inputs.
    fn sweep(&mut self) -> [u32; LANES] {
        let Self { matrix, rule, options, posteriors, messages, flooding, .. } = self;
        let fresh = std::mem::take(&mut self.fresh);
        let sums = flooding.as_mut().map(|(channel, sums)| {
            sums.copy_from_slice(channel);
            rows(sums)
        });
        let failed = with_simd!(options.backend, simd => {
            sweep::sweep(simd, matrix, rule, fresh, rows(posteriors), sums, rows(messages))
        });
        if let Some((_, sums)) = flooding {
            std::mem::swap(posteriors, sums);
        }
        failed
    }

    /// Those of the `watched` lanes that pass every check. Leaves every lane's signs in `signs`.
    fn satisfied_lanes(&mut self, watched: u32) -> u32 {
        let Self { options, posteriors, signs, .. } = self;
        with_simd!(options.backend, simd => lanes::gather_signs(simd, rows(posteriors), signs));
        match &mut self.circulant_checks {
            Some(checks) => checks.satisfied_lanes(options.backend, signs, watched),
            None => checks::satisfied_lanes(&self.matrix, signs, watched),
        }
    }

    /// One iteration of every lane.
    fn iterate(&mut self, receiver: &mut dyn Receiver) {
        self.fill_lanes();
        let failed = self.sweep();
        let (mut spent, mut trapped) = (0, 0);
        for lane in members(self.busy) {
            match self.patience.after_iteration(&mut self.courses[lane], failed[lane]) {
                Next::Iterate => {}
                Next::Halve => trapped |= 1 << lane,
                Next::GiveUp => spent |= 1 << lane,
            }
        }
        let watched = if self.options.stop == Stop::Early { self.busy } else { spent };
        let satisfied = if watched == 0 { 0 } else { self.satisfied_lanes(watched) };
        members(trapped & !satisfied).for_each(|lane| self.halve(lane));
        if satisfied | spent != 0 {
            with_simd!(self.options.backend, simd => lanes::split_into_planes(simd, &self.signs, &mut self.planes));
        }
        members(satisfied | spent).for_each(|lane| self.finish(lane, satisfied >> lane & 1 == 1, receiver));
    }

    fn halve(&mut self, lane: usize) {
        let posteriors = &mut rows(&mut self.posteriors)[..self.matrix.columns()];
        if self.courses[lane].halvings == 0 {
            self.before_halving[lane].clear();
            self.before_halving[lane].extend(posteriors.iter().map(|row| row[lane]));
        }
        posteriors.iter_mut().chain(rows(&mut self.messages)).for_each(|row| row[lane] /= 2);
        self.courses[lane].halvings += 1;
    }

    fn finish(&mut self, lane: usize, satisfied: bool, receiver: &mut dyn Receiver) {
        let (n, course, backend) = (self.matrix.columns(), self.courses[lane], self.options.backend);
        let mut posteriors = None;
        if !satisfied && course.halvings > 0 {
            let before = Soft::steps(&self.before_halving[lane]);
            before.harden(backend, &mut self.word);
            posteriors = self.options.wants_posteriors.then_some(before);
        } else {
            with_simd!(backend, simd => lanes::extract(simd, &self.planes, lane, &mut self.word));
            if self.options.wants_posteriors {
                // Nothing is staged during an iteration.
                self.staging[..n].iter_mut().zip(rows(&mut self.posteriors)).for_each(|(llr, row)| *llr = row[lane]);
                posteriors = Some(course.posteriors(&self.staging[..n]));
            }
        }
        let (tag, word) = (self.tags[lane], &self.word[..n.div_ceil(8)]);
        receiver.finish(Finished { tag, word, posteriors, iterations: course.iterations, satisfied });
        self.busy &= !(1 << lane);
    }
}

impl Engine for BatchEngine {
    fn push(&mut self, tag: usize, soft: Soft<'_>, receiver: &mut dyn Receiver) {
        // Several frames are pushed between two iterations, so the prefetch has to reach further than the next.
        self.lookahead.follow(soft.values, 3, 1);
        self.lookahead.step();
        let lane = self.busy.trailing_ones() as usize;
        let steps = &mut self.staging[self.staged.len() * self.signs.len()..];
        soft.quantize(self.options.backend, CHANNEL_LIMIT, steps);
        for run in &self.leaves {
            steps[run.clone()].iter_mut().for_each(|step| *step = (*step).clamp(-LEAF_LIMIT, LEAF_LIMIT));
        }
        self.staged.push(lane);
        (self.busy, self.fresh) = (self.busy | 1 << lane, self.fresh | 1 << lane);
        (self.tags[lane], self.courses[lane]) = (tag, Course::START);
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
