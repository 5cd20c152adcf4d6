//! Work on whole slots of posteriors.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::plan::Merge;
use super::words::Kernels;
use crate::bits::vector::{load, store};

/// Repeats a slot's first word after its `z` bits.
#[inline(always)]
pub fn wrap<S: Kernels>(simd: S, slots: &mut [i8], slot: usize, z: usize) {
    let slot = &mut slots[slot..slot + z + S::Wide::LEN];
    store(load::<S, S::Wide>(simd, slot), &mut slot[z..]);
}

/// The place `len` bits on from `place`, wrapping once around a group of `z`. If `z` is less than `len` the result may
/// be out of range, but such a group takes only one step, so it is never used.
#[inline(always)]
pub fn advance(place: usize, len: usize, z: usize) -> usize {
    if place + len >= z { place + len - z } else { place + len }
}

#[inline(never)]
pub fn merge<S: Kernels>(simd: S, slots: &mut [i8], merges: &[Merge], z: usize) {
    merge_each(simd, slots, merges, z);
}

#[simd]
fn merge_each<S: Kernels>(simd: S, slots: &mut [i8], merges: &[Merge], z: usize) {
    for &Merge { target, before, after } in merges {
        let (mut from, mut to) = (before.place(target.turn, z), after.place(target.turn, z));
        for at in (target.slot..target.slot + z).step_by(S::Wide::LEN) {
            let change = word::<S>(simd, slots, after.slot + to).saturating_sub(word(simd, slots, before.slot + from));
            store(word::<S>(simd, slots, at).saturating_add(change), &mut slots[at..]);
            (from, to) = (advance(from, S::Wide::LEN, z), advance(to, S::Wide::LEN, z));
        }
        wrap(simd, slots, target.slot, z);
    }
}

#[inline(always)]
pub fn word<S: Kernels>(simd: S, slots: &[i8], offset: usize) -> S::Wide {
    S::Wide::from_slice(simd, &slots[offset..offset + S::Wide::LEN])
}
