//! An iteration's way through the layers, with the kernel that suits each.

use fearless_simd::prelude::*;

use super::layer::{CHAIN, LEAF, NO_TAIL, Pass, Work, heavy, light};
use super::plan::{Part, Plan, Shape, Tail};
use super::words::Kernels;
use crate::bits::lookahead::Lookahead;
use crate::bits::vector::Aligned;
use crate::ldpc::check_node::Rule;

/// All that the decoding of a frame changes.
pub struct State {
    pub slots: Aligned,
    pub messages: Aligned,
    pub lookahead: Lookahead,
}

impl State {
    pub fn new(plan: &Plan) -> Self {
        let mut state = Self {
            slots: Aligned::zeroed(plan.size),
            messages: Aligned::zeroed(plan.layers.last().map_or(0, |layer| layer.messages.end)),
            lookahead: Lookahead::default(),
        };
        state.mark_certain(plan);
        state
    }

    fn mark_certain(&mut self, plan: &Plan) {
        self.slots[plan.certain as usize..][..plan.stride].fill(i8::MAX);
    }

    /// Halves every channel value, message and posterior.
    pub fn halve(&mut self, plan: &Plan) {
        self.slots.iter_mut().for_each(|value| *value /= 2);
        self.messages.iter_mut().for_each(|value| *value /= 2);
        self.mark_certain(plan);
    }
}

fn update<S: Kernels>(simd: S, shape: Shape, rule: &Rule, work: Work<'_>) -> u32 {
    macro_rules! unrolled_for {
        ($tail:ident: $($count:literal)*) => {
            if let (true, Some(correction)) = (shape.is_unrolled, rule.correction(shape.weight)) {
                $(if const { $count <= S::MOST_UNROLLED } {
                    // Apart from the condition above, so that a kernel which is never chosen is not compiled.
                    let is_its_count = shape.diagonals == $count;
                    if is_its_count {
                        return light::<S, $tail, $count>(simd, work, correction);
                    }
                })*
            }
        };
    }
    macro_rules! looped {
        ($tail:ident) => {
            if shape.word == S::Wide::LEN {
                heavy::<S, S::Wide, $tail>(simd, work, rule, shape.weight)
            } else {
                heavy::<S, S::Narrow, $tail>(simd, work, rule, shape.weight)
            }
        };
    }
    match shape.tail {
        Tail::None => looped!(NO_TAIL),
        Tail::Leaf => {
            // 5G's layers have up to nine diagonals beside their leaf.
            unrolled_for!(LEAF: 2 3 4 5 6 7 8 9);
            looped!(LEAF)
        }
        Tail::Chain => {
            unrolled_for!(CHAIN: 2 3 4 5 6 7 8 9 10 11 12);
            looped!(CHAIN)
        }
    }
}

/// Updates the layers of `part`. Returns how many checks failed on their inputs, a free measure of the errors left.
pub fn sweep<S: Kernels>(simd: S, plan: &Plan, part: &Part, rule: &Rule, pass: Pass, state: &mut State) -> u32 {
    let (slots, messages, lookahead) = (&mut *state.slots, &mut *state.messages, &mut state.lookahead);
    let mut failed = 0;
    for run in &part.runs {
        // The accumulator's first check lacks its last bit. A certain 0 stands in for that bit, whose real posterior is
        // put back afterwards.
        let mut absent = None;
        if run.layers.start == 0 && plan.form.accumulator {
            let (layer, edge) = (&plan.layers[0], run.shape.diagonals - 1);
            messages[edge * run.shape.word] = 0;
            let posterior = std::mem::replace(&mut slots[layer.reads[edge] as usize], i8::MAX);
            absent = Some((layer.writes[edge] as usize, posterior));
        }
        failed +=
            update(simd, run.shape, rule, Work { plan, layers: run.layers.clone(), pass, slots, messages, lookahead });
        if let Some((slot, posterior)) = absent {
            (slots[slot], slots[slot + plan.form.z]) = (posterior, posterior);
        }
    }
    failed
}
