//! Where each group of posteriors lies at each moment of an iteration, worked out once for a code.
//!
//! A layer reads a group at whatever rotation its diagonal needs, with unaligned loads, and writes it back in its
//! own check order, with aligned stores, to another slot. So rotating costs no instruction. A slot repeats its
//! first word after its end, which lets a load run past the wrap.

use std::ops::Range;

use crate::code::CirculantMatrix;

/// A group as it lies: byte `t` of the slot at offset `slot` holds bit `(t + turn) mod z`.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    pub slot: usize,
    pub turn: usize,
}

/// Adds to `target` the change from `before` to `after`, where a layer meets one group on several diagonals.
#[derive(Clone, Copy, Debug)]
pub struct Merge {
    pub target: Pose,
    pub before: Pose,
    pub after: Pose,
}

#[derive(Debug)]
pub struct Layer {
    /// Its edges, step by step, in `Plan::reads` and among the messages.
    pub edges: Range<usize>,
    /// The slot that each diagonal writes.
    pub writes: Vec<u32>,
    /// The slots written whose first word must be repeated.
    pub wraps: Vec<u32>,
    pub merges: Vec<Merge>,
}

#[derive(Debug)]
pub struct Plan {
    pub form: CirculantMatrix,
    /// Checks updated in one step.
    pub word: usize,
    pub steps: usize,
    /// Bytes from one slot to the next.
    pub stride: usize,
    pub slots: usize,
    /// Each group between iterations. Group g then lies in slot g.
    pub rest: Vec<Pose>,
    pub layers: Vec<Layer>,
    /// The offset from which each edge of each step loads.
    pub reads: Vec<u32>,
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
        self.free.iter().rposition(fits).map(|index| self.free.remove(index)).unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        })
    }
}

impl Plan {
    /// The plan for steps of `word` checks, or `None` for a matrix that this scheme cannot serve.
    pub fn new(form: &CirculantMatrix, word: usize) -> Option<Self> {
        let (z, steps) = (form.z, form.z.div_ceil(word));
        // An odd number of cache lines spreads the slots over all the cache's sets.
        let stride = 64 * ((z + word).div_ceil(64) | 1);
        let mut visits = vec![Vec::new(); form.groups];
        let mut rest: Vec<_> = (0..form.groups).map(|group| Pose { slot: group * stride, turn: 0 }).collect();
        // A group that every layer meets at one shift never moves, as with most of DVB's parity.
        let mut still = vec![true; form.groups];
        for (index, layer) in form.layers.iter().enumerate() {
            for diagonal in layer {
                let (group, visits) = (diagonal.group, &mut visits[diagonal.group]);
                still[group] &= visits.is_empty() || rest[group].turn == diagonal.shift;
                if visits.last() != Some(&index) {
                    visits.push(index);
                    rest[group].turn = diagonal.shift;
                }
            }
        }
        // A group that moves needs a second layer to bring it home.
        if visits.iter().zip(&still).any(|(visits, still)| !still && visits.len() < 2) {
            return None;
        }

        let home_needed = visits.iter().map(|visits| visits.last().copied().unwrap_or(0)).collect();
        let mut slots = FreeSlots { free: Vec::new(), count: form.groups, home_needed };
        let (mut poses, mut reads, mut layers) = (rest.clone(), Vec::new(), Vec::new());
        for (index, diagonals) in form.layers.iter().enumerate() {
            let first_edge = reads.len();
            for step in 0..steps {
                reads.extend(diagonals.iter().map(|d| poses[d.group].offset(step * word + d.shift, z) as u32));
            }
            let mut layer = Layer { edges: first_edge..reads.len(), writes: vec![], wraps: vec![], merges: vec![] };
            let (mut moved, mut freed) = (Vec::<(usize, Pose)>::new(), Vec::new());
            for diagonal in diagonals {
                let (group, turn) = (diagonal.group, diagonal.shift);
                let slot = if let Some(&(_, target)) = moved.iter().find(|(other, _)| *other == group) {
                    let after = Pose { slot: slots.take(index) * stride, turn };
                    layer.merges.push(Merge { target, before: poses[group], after });
                    freed.push(after.slot / stride);
                    after.slot
                } else if still[group] {
                    rest[group].slot
                } else {
                    let next_visit = visits[group].iter().find(|&&visit| visit > index);
                    let slot = next_visit.map_or(group, |&visit| slots.take(visit)) * stride;
                    moved.push((group, Pose { slot, turn }));
                    freed.push(poses[group].slot / stride);
                    slot
                };
                layer.writes.push(slot as u32);
                if !still[group] || turn != 0 {
                    layer.wraps.push(slot as u32);
                }
            }
            moved.into_iter().for_each(|(group, pose)| poses[group] = pose);
            slots.free.extend(freed);
            slots.free.retain(|&slot| slots.home_needed.get(slot).is_none_or(|&needed| index < needed));
            layers.push(layer);
        }
        u32::try_from(slots.count * stride).ok()?;
        Some(Self { form: form.clone(), word, steps, stride, slots: slots.count, rest, layers, reads })
    }
}

impl Pose {
    /// The offset of bit `index mod z` of the group.
    #[inline(always)]
    pub fn offset(self, index: usize, z: usize) -> usize {
        self.slot + ((index + z - self.turn) as u32 % z as u32) as usize
    }
}
