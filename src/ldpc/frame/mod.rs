//! The frame engine: one frame across the lanes, for codes made of circulants.
//!
//! A *group* is the z bits of one block column, and a *layer* the z checks of one block row. A *diagonal* is one
//! shifted identity, by which a layer meets a group. A *word* is the SIMD vector of checks that are updated at once,
//! and a *slot* is the memory that holds a group's posteriors. A layer's *tail* is its edges that need no stored
//! messages. An iteration is split into *parts* of several layers, and can stop after any of them.
//!
//! All the checks of a layer see the posteriors as the layer before left them. The width of a word therefore changes no
//! result, and every back end decodes alike.

mod layer;
mod plan;
mod roles;
mod slots;
mod sweep;
#[cfg(test)]
mod tests;
mod transfer;
mod words;

use self::layer::Pass;
use self::plan::{LINE, Plan, Words};
use self::sweep::State;
use self::words::Kernels;
use super::check_node::Rule;
use super::patience::{Counts, Course, Next, Patience};
use super::{DecoderOptions, Engine, Finished, Receiver, Stop};
use crate::bits::backend::with_simd;
use crate::bits::vector::Aligned;
use crate::bits::{Soft, packed};
use crate::code::CirculantMatrix;

/// The largest magnitude of a posterior that counts as weak. When a frame is nearly decoded, the number of weak ones
/// among half of its posteriors is about the number of wrong bits in all of it. The outer code is asked once it could
/// correct that many.
const WEAK: u8 = 5;

/// With an outer code, which nearly always ends a frame first, the checks are looked at only once at most one in this
/// many fails on its inputs.
const SETTLING_ONE_IN: usize = 64;

/// The frame in hand.
struct Frame {
    tag: usize,
    course: Course,
    /// The last part that was updated, and for how many parts in a row the tails' posteriors have been written. The
    /// checks can be tested only once that has gone on for a whole iteration.
    part: Option<usize>,
    settled_parts: usize,
    /// The outer code is asked when there are fewer weak posteriors than this.
    weak_limit: u32,
}

/// How the iterations on a frame ended.
enum End {
    /// The receiver took it.
    Accepted,
    Satisfied,
    Failed,
}

pub struct FrameEngine {
    plan: Plan,
    rule: Rule,
    options: DecoderOptions,
    patience: Patience,
    state: State,
    /// A frame in codeword order, on its way in or out.
    staging: Aligned,
    /// Its posteriors before it was first halved.
    before_halving: Vec<i8>,
    word: Vec<u8>,
}

impl FrameEngine {
    /// The engine for `form`, or `None` if it has no layers or is too large.
    pub fn new(form: &CirculantMatrix, rule: Rule, options: &DecoderOptions) -> Option<Self> {
        let words = with_simd!(options.backend, simd => simd.words());
        // Only the default rule has unrolled kernels, since each takes time to compile.
        let most_unrolled = if matches!(rule, Rule::MinSum { .. }) { 0 } else { words.most_unrolled };
        let plan = Plan::new(form, Words { most_unrolled, ..words })?;
        let counts = Counts { bits: form.columns(), checks: form.checks(), edges: form.edges() };
        Some(Self {
            rule,
            options: *options,
            patience: Patience::new(counts, options),
            state: State::new(&plan),
            staging: Aligned::zeroed(form.columns() + LINE),
            before_halving: Vec::with_capacity(form.columns()),
            word: vec![0; form.columns().div_ceil(8) + 9],
            plan,
        })
    }

    fn load(&mut self, soft: Soft<'_>) {
        self.state.lookahead.follow(soft.values, 1, self.plan.form.checks().div_ceil(LINE));
        transfer::receive(self.options.backend, &self.plan, soft, &mut self.staging, &mut self.state.slots);
    }

    fn sweep(&mut self, part: usize, pass: Pass) -> u32 {
        let Self { plan, rule, state, .. } = self;
        with_simd!(self.options.backend, simd => sweep::sweep(simd, plan, &plan.parts[part], rule, pass, state))
    }

    /// Whether every check holds after `part`, or as the frame was received.
    fn is_satisfied(&self, part: Option<usize>) -> bool {
        // The layers that have waited longest are the likeliest to fail.
        let last_run = part.and_then(|part| self.plan.parts[part].runs.last());
        let (first, poses) = (last_run.map_or(0, |run| run.layers.end), self.plan.poses_after(part));
        with_simd!(self.options.backend, simd => transfer::satisfied(simd, &self.plan, first, poses, &self.state.slots))
    }

    /// How many leading groups the receiver would look at, if they can be shown to it.
    fn offered_groups(&self, receiver: &dyn Receiver) -> Option<usize> {
        let groups = receiver.outer_code()?.bits.div_ceil(self.plan.form.z);
        let is_wanted = self.options.stop == Stop::Early && !self.options.wants_posteriors;
        (is_wanted && groups <= self.plan.first_in_tail.min(self.plan.form.plain_groups())).then_some(groups)
    }

    /// Whether the receiver takes the frame on its first `groups` alone. It is asked only if that is likely.
    fn offer(&mut self, frame: &mut Frame, groups: usize, receiver: &mut dyn Receiver) -> bool {
        let Self { plan, state, word, options, .. } = self;
        let (z, poses, slots) = (plan.form.z, &plan.poses_after(frame.part)[..groups], &*state.slots);
        let weak =
            with_simd!(options.backend, simd => transfer::count_weak(simd, z, poses, slots, WEAK, frame.weak_limit));
        if weak >= frame.weak_limit {
            return false;
        }
        frame.weak_limit = weak - weak / 4;
        with_simd!(options.backend, simd => transfer::pack(simd, z, poses, slots, word));
        receiver.offer(frame.tag, &word[..(groups * z).div_ceil(8)], frame.course.iterations + 1)
    }

    /// Iterates until the frame is decoded or given up. An iteration that is cut short counts as one.
    fn iterate(&mut self, frame: &mut Frame, receiver: &mut dyn Receiver) -> End {
        let (parts, is_early) = (self.plan.parts.len(), self.options.stop == Stop::Early);
        let (offered, checks) = (self.offered_groups(receiver), self.plan.form.checks());
        let correctable = receiver.outer_code().map_or(0, |outer| outer.correctable);
        let mut is_watched = is_early && offered.is_none();
        loop {
            let settles = is_watched || self.patience.may_act(&frame.course);
            let (pass, mut failed) = (Pass { is_first: frame.course.iterations == 0, settles }, 0);
            frame.weak_limit = correctable + 1;
            for part in 0..parts {
                failed += self.sweep(part, pass);
                (frame.part, frame.settled_parts) = (Some(part), if settles { frame.settled_parts + 1 } else { 0 });
                if offered.is_some_and(|groups| self.offer(frame, groups, receiver)) {
                    return End::Accepted;
                }
                if is_early && frame.settled_parts >= parts && self.is_satisfied(frame.part) {
                    frame.course.iterations += 1;
                    return End::Satisfied;
                }
            }
            is_watched |= is_early && failed as usize <= checks / SETTLING_ONE_IN;
            match self.patience.after_iteration(&mut frame.course, failed) {
                Next::Iterate => {}
                Next::Halve => self.halve(frame),
                Next::GiveUp if !is_early && self.is_satisfied(frame.part) => return End::Satisfied,
                Next::GiveUp => return End::Failed,
            }
        }
    }

    /// Leaves the posteriors in `staging`.
    fn unload(&mut self, part: Option<usize>) {
        let Self { plan, state, staging, options, .. } = self;
        transfer::unload(options.backend, plan, plan.poses_after(part), &state.slots, staging);
    }

    fn halve(&mut self, frame: &mut Frame) {
        if frame.course.halvings == 0 {
            self.unload(frame.part);
            self.staging[..self.plan.form.columns()].clone_into(&mut self.before_halving);
        }
        self.state.halve(&self.plan);
        frame.course.halvings += 1;
    }

    fn finish(&mut self, frame: &Frame, satisfied: bool, receiver: &mut dyn Receiver) {
        let (z, n, backend) = (self.plan.form.z, self.plan.form.columns(), self.options.backend);
        let mut posteriors = None;
        if !satisfied && frame.course.halvings > 0 {
            posteriors.insert(Soft::steps(&self.before_halving)).harden(backend, &mut self.word);
        } else if self.plan.form.accumulator || self.options.wants_posteriors {
            self.unload(frame.part);
            posteriors.insert(frame.course.posteriors(&self.staging[..n])).harden(backend, &mut self.word);
        } else {
            let poses = self.plan.poses_after(frame.part);
            with_simd!(backend, simd => transfer::pack(simd, z, poses, &self.state.slots, &mut self.word));
            packed::clear_from(&mut self.word, n);
        }
        receiver.finish(Finished {
            tag: frame.tag,
            word: &self.word[..n.div_ceil(8)],
            posteriors: if self.options.wants_posteriors { posteriors } else { None },
            iterations: frame.course.iterations,
            satisfied,
        });
    }
}

impl Engine for FrameEngine {
    fn push(&mut self, tag: usize, soft: Soft<'_>, receiver: &mut dyn Receiver) {
        self.load(soft);
        let mut frame = Frame { tag, course: Course::START, part: None, settled_parts: 0, weak_limit: 0 };
        let end = if self.options.max_iterations == 0 {
            if self.is_satisfied(None) { End::Satisfied } else { End::Failed }
        } else if self.options.takes_clean_frames_as_they_are() && self.is_satisfied(None) {
            End::Satisfied
        } else {
            self.iterate(&mut frame, receiver)
        };
        match end {
            End::Accepted => {}
            End::Satisfied => self.finish(&frame, true, receiver),
            End::Failed => self.finish(&frame, false, receiver),
        }
    }

    fn name(&self) -> &'static str {
        "frame"
    }
}
