//! Where each group of posteriors lies at each moment of an iteration, worked out once for a code.
//!
//! A layer reads a group at whatever rotation its diagonal needs, with unaligned loads, and writes it back in its
//! own check order, with aligned stores, to another slot. So rotating costs no instruction. A slot repeats its
//! first word after its end, which lets a load run past the wrap.

use std::ops::Range;

use super::roles::{Role, Roles, TailGroups};
use crate::code::{CirculantMatrix, Diagonal};

/// The widest word, and the alignment of a slot.
pub const LINE: usize = 64;

/// An iteration can stop after each of at most this many parts.
const MOST_PARTS: usize = 6;

/// A part has at least this many edges, so that looking at the frame after it costs little beside it.
const LEAST_PART_EDGES: usize = 8192;

/// Where a group is stored, and at what rotation: byte `t` of the slot at offset `slot` holds bit `(t + turn) mod z`.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    pub slot: usize,
    pub turn: usize,
}

impl Pose {
    /// How far into its slot bit `index` of the group lies, for an index below `z`.
    #[inline(always)]
    pub fn place(self, index: usize, z: usize) -> usize {
        if index < self.turn { index + z - self.turn } else { index - self.turn }
    }
}

/// Adds to `target` the change from `before` to `after`, where a layer meets one group on several diagonals.
#[derive(Clone, Copy, Debug)]
pub struct Merge {
    pub target: Pose,
    pub before: Pose,
    pub after: Pose,
}

/// The edges of a layer that need no messages. Their bits' slots keep the channel values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    None,
    /// A group that is in this layer alone.
    Leaf,
    /// A group shared with the layer before, and one shared with the layer after. A certain 0 stands in for either
    /// where the chain starts or ends.
    Chain,
}

/// The widths, in lanes, of the words that a back end has kernels for.
#[derive(Clone, Copy, Debug)]
pub struct Words {
    pub narrow: usize,
    pub wide: usize,
    /// Up to this many diagonals beside a tail, a check's inputs stay in registers.
    pub most_unrolled: usize,
}

/// What decides the kernel for a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub tail: Tail,
    /// The bits in a check, and the diagonals beside the tail.
    pub weight: usize,
    pub diagonals: usize,
    pub is_unrolled: bool,
    /// Checks updated in one step.
    pub word: usize,
}

/// The slots that a layer's tail uses.
#[derive(Clone, Copy, Debug)]
pub struct TailSlots {
    /// The channel values of the leaf, or of the group shared with the next layer.
    pub channel: u32,
    /// For the posteriors of the leaf, or of the group shared with the layer before.
    pub settled: u32,
    /// What the layer before knows of the bits that it shares with this one: their channel values plus its replies.
    pub before: u32,
    /// For this layer's replies to those bits.
    pub to_before: u32,
    /// The replies that the next layer last gave to the bits that it shares with this one.
    pub from_after: u32,
}

#[derive(Debug)]
pub struct Layer {
    pub tail: TailSlots,
    /// The offset from which each diagonal loads, step by step.
    pub reads: Vec<u32>,
    /// The slot that each diagonal writes.
    pub writes: Vec<u32>,
    /// Where its messages lie: a word for each of `reads`.
    pub messages: Range<usize>,
    pub merges: Vec<Merge>,
}

/// Layers of one shape, which one call to a kernel updates.
#[derive(Debug)]
pub struct Run {
    pub shape: Shape,
    pub layers: Range<usize>,
}

/// Some layers, and where each group lies after them.
#[derive(Debug)]
pub struct Part {
    pub runs: Vec<Run>,
    /// The pose of each group. For a group in a tail, it is that of the slot for its posteriors, not its channel
    /// values.
    pub poses: Vec<Pose>,
}

#[derive(Debug)]
pub struct Plan {
    pub form: CirculantMatrix,
    /// Bytes from one slot to the next.
    pub stride: usize,
    /// The bytes that all slots take. The kernels rely on it: see `Plan::stays_in_bounds`.
    pub size: usize,
    /// Each group as a frame is loaded. Group g then lies in slot g.
    pub received: Vec<Pose>,
    /// The slots of the groups that are in one layer only.
    pub leaves: Vec<usize>,
    /// The first group that is in a tail. Those before it always have their posteriors up to date.
    pub first_in_tail: usize,
    /// Three special slots: one full of the LLR of a certain 0 bit, one full of LLRs of 0, and the one through which a
    /// chain passes its values from layer to layer.
    pub certain: u32,
    pub unknown: u32,
    pub forward: u32,
    pub layers: Vec<Layer>,
    pub parts: Vec<Part>,
}

/// Slots that hold nothing, most recently freed last, since those are still in the nearest cache.
struct FreeSlots {
    free: Vec<usize>,
    count: usize,
    /// The layer in which each group returns to its own slot.
    home_needed: Vec<usize>,
}

impl FreeSlots {
    /// A slot that may be used up to and including layer `until`.
    fn take(&mut self, until: usize) -> usize {
        let fits = |slot: &usize| self.home_needed.get(*slot).is_none_or(|&needed| until < needed);
        match self.free.iter().rposition(fits) {
            Some(index) => self.free.remove(index),
            None => self.add(),
        }
    }

    fn add(&mut self) -> usize {
        self.count += 1;
        self.count - 1
    }

    /// Takes back the slots that `layer` has finished with.
    fn give_back(&mut self, slots: Vec<usize>, layer: usize) {
        self.free.extend(slots);
        self.free.retain(|&slot| self.home_needed.get(slot).is_none_or(|&needed| layer < needed));
    }
}

/// Follows the groups from layer to layer.
struct Planner<'a> {
    z: usize,
    stride: usize,
    roles: &'a Roles,
    slots: FreeSlots,
    poses: Vec<Pose>,
}

impl Planner<'_> {
    /// The slots that the `diagonals` of layer `index` write, and what must be merged afterwards.
    fn move_groups(&mut self, index: usize, diagonals: &[Diagonal]) -> (Vec<u32>, Vec<Merge>) {
        let (mut writes, mut merges, mut returns) = (Vec::new(), Vec::new(), Vec::new());
        let (mut moved, mut freed) = (Vec::<(usize, Pose)>::new(), Vec::new());
        for &Diagonal { group, shift: turn } in diagonals {
            let before = self.poses[group];
            let slot = if let Some(&(_, target)) = moved.iter().find(|(other, _)| *other == group) {
                let after = Pose { slot: self.slots.take(index) * self.stride, turn };
                merges.push(Merge { target, before, after });
                freed.push(after.slot / self.stride);
                after.slot
            } else if self.roles.of_group[group] == Role::Still {
                before.slot
            } else if self.roles.visits[group].len() == 1 {
                // No other layer meets this group, so a last merge here returns it to its own slot.
                let away = Pose { slot: self.slots.take(index) * self.stride, turn };
                moved.push((group, away));
                returns.push(Merge { target: before, before, after: away });
                freed.push(away.slot / self.stride);
                away.slot
            } else {
                let next_visit = self.roles.visits[group].iter().find(|&&visit| visit > index);
                let slot = next_visit.map_or(group, |&visit| self.slots.take(visit)) * self.stride;
                moved.push((group, Pose { slot, turn }));
                freed.push(before.slot / self.stride);
                slot
            };
            writes.push(slot as u32);
        }
        for (group, pose) in moved.into_iter().filter(|&(group, _)| self.roles.visits[group].len() > 1) {
            self.poses[group] = pose;
        }
        merges.extend(returns);
        self.slots.give_back(freed, index);
        (writes, merges)
    }

    fn reads(&self, diagonals: &[Diagonal], word: usize) -> Vec<u32> {
        let mut reads = Vec::with_capacity(diagonals.len() * self.z.div_ceil(word));
        for first in (0..self.z).step_by(word) {
            for diagonal in diagonals {
                let (pose, bit) = (self.poses[diagonal.group], first + diagonal.shift);
                reads.push((pose.slot + pose.place(if bit < self.z { bit } else { bit - self.z }, self.z)) as u32);
            }
        }
        reads
    }
}

impl Shape {
    fn of(groups: TailGroups, diagonals: usize, z: usize, words: Words) -> Self {
        let tail = match groups {
            TailGroups { leaf: Some(_), .. } => Tail::Leaf,
            TailGroups { before: None, after: None, .. } => Tail::None,
            _ => Tail::Chain,
        };
        let is_unrolled = tail != Tail::None && (2..=words.most_unrolled).contains(&diagonals);
        let wastes_lanes = z.next_multiple_of(words.wide) > z.next_multiple_of(words.narrow);
        let weight = diagonals + [groups.leaf, groups.before, groups.after].iter().flatten().count();
        Self {
            tail,
            weight,
            diagonals,
            is_unrolled,
            word: if is_unrolled || wastes_lanes { words.narrow } else { words.wide },
        }
    }
}

impl Plan {
    /// The plan, or `None` for a matrix with no layers or with gigabytes of posteriors.
    pub fn new(form: &CirculantMatrix, words: Words) -> Option<Self> {
        let (z, roles) = (form.z, Roles::of(form));
        // An odd number of cache lines spreads the slots over all the cache's sets.
        let stride = LINE * ((z + LINE).div_ceil(LINE) | 1);
        let received: Vec<_> =
            (0..form.groups).map(|group| Pose { slot: group * stride, turn: roles.last_shifts[group] }).collect();
        let home_needed = roles.visits.iter().map(|visits| visits.last().copied().unwrap_or(0)).collect();
        let mut slots = FreeSlots { free: Vec::new(), count: form.groups, home_needed };
        let [certain, unknown, forward, unread] = [(); 4].map(|()| (slots.add() * stride) as u32);
        let mut poses = received.clone();
        for (pose, _) in poses.iter_mut().zip(&roles.of_group).filter(|(_, role)| **role == Role::Tail) {
            pose.slot = slots.add() * stride;
        }
        let backward: Vec<_> =
            roles.tails.iter().map(|tail| tail.before.map_or(unread, |_| (slots.add() * stride) as u32)).collect();
        let mut planner = Planner { z, stride, roles: &roles, slots, poses };

        let edges = form.edges();
        let part_count = (edges / LEAST_PART_EDGES).clamp(1, MOST_PARTS);
        let (mut layers, mut runs, mut parts) = (Vec::<Layer>::new(), Vec::<Run>::new(), Vec::new());
        let mut edges_so_far = 0;
        for (index, (diagonals, &groups)) in form.layers.iter().zip(&roles.tails).enumerate() {
            edges_so_far += z * diagonals.len();
            let has_messages = |diagonal: &Diagonal| roles.of_group[diagonal.group] != Role::Tail;
            let diagonals: Vec<_> = diagonals.iter().copied().filter(has_messages).collect();
            let shape = Shape::of(groups, diagonals.len(), z, words);
            let tail = TailSlots {
                channel: groups.leaf.or(groups.after).map_or(certain, |group| received[group].slot as u32),
                settled: groups.leaf.or(groups.before).map_or(unread, |group| planner.poses[group].slot as u32),
                before: groups.before.map_or(certain, |_| forward),
                to_before: backward[index],
                from_after: groups.after.map_or(unknown, |_| backward[index + 1]),
            };
            let reads = planner.reads(&diagonals, shape.word);
            let (writes, merges) = planner.move_groups(index, &diagonals);
            let first = layers.last().map_or(0, |layer| layer.messages.end.next_multiple_of(shape.word));
            layers.push(Layer { tail, messages: first..first + reads.len() * shape.word, reads, writes, merges });

            // An accumulator's first layer needs work before and after it, so it is a run by itself.
            match runs.last_mut() {
                Some(run) if run.shape == shape && !(form.accumulator && index == 1) => run.layers.end += 1,
                _ => runs.push(Run { shape, layers: index..index + 1 }),
            }
            let is_due = edges_so_far * part_count >= edges * (parts.len() + 1) && edges_so_far < edges;
            if is_due || index + 1 == form.layers.len() {
                parts.push(Part { runs: std::mem::take(&mut runs), poses: planner.poses.clone() });
            }
        }
        let plan = Self {
            form: form.clone(),
            stride,
            size: planner.slots.count * stride,
            leaves: roles.leaves().map(|group| received[group].slot).collect(),
            first_in_tail: roles.of_group.iter().position(|&role| role == Role::Tail).unwrap_or(form.groups),
            received,
            certain,
            unknown,
            forward,
            layers,
            parts,
        };
        (!plan.layers.is_empty() && u32::try_from(plan.size).is_ok() && plan.stays_in_bounds()).then_some(plan)
    }

    /// Where each group lies after `part`, or as the frame was received.
    pub fn poses_after(&self, part: Option<usize>) -> &[Pose] {
        part.map_or(&self.received, |part| &self.parts[part].poses)
    }

    /// Whether a word at any of the `reads`, and a word at up to `z` bytes into any slot, lie within `size`. The kernels
    /// do not check that again.
    fn stays_in_bounds(&self) -> bool {
        let is_word = |&offset: &u32| offset as usize + LINE <= self.size;
        let is_slot = |&slot: &u32| slot as usize + self.form.z + LINE <= self.size;
        self.layers.iter().all(|Layer { tail, reads, writes, .. }| {
            let TailSlots { channel, settled, before, to_before, from_after } = *tail;
            let others = [channel, settled, before, to_before, from_after, self.unknown, self.forward];
            reads.iter().all(is_word) && writes.iter().chain(&others).all(is_slot)
        })
    }
}
