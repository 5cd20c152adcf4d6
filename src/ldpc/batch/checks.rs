//! Which lanes pass every check.

use fearless_simd::prelude::*;
use fearless_simd::u32x8;
use fearless_simd_macros::simd;

use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::code::{CirculantMatrix, SparseMatrix};

/// Checks of a layer that are evaluated at once.
const STEP: usize = 8;

/// Evaluates the checks of a code made of circulants several at a time, where one at a time takes a fifth as long as
/// an iteration.
pub struct CirculantChecks {
    z: usize,
    /// The signs of each group, followed by its first `STEP` again.
    wrapped: Vec<u32>,
    /// For each layer, its diagonals and the offset in `wrapped` from which each of them loads, step by step.
    layers: Vec<(usize, Vec<u32>)>,
}

impl CirculantChecks {
    pub fn new(form: &CirculantMatrix) -> Option<Self> {
        let (z, stride) = (form.z, form.z + STEP);
        if form.accumulator || z < STEP {
            return None;
        }
        let layers = form.layers.iter().filter(|layer| !layer.is_empty()).map(|layer| {
            let steps = (0..z).step_by(STEP);
            let reads =
                steps.flat_map(|first| layer.iter().map(move |d| (d.group * stride + (first + d.shift) % z) as u32));
            (layer.len(), reads.collect())
        });
        Some(Self { z, wrapped: vec![0; form.groups * stride], layers: layers.collect() })
    }

    /// Those of the `watched` lanes that pass every check.
    pub fn satisfied_lanes(&mut self, backend: Backend, signs: &[u32], watched: u32) -> u32 {
        for (wrapped, group) in self.wrapped.chunks_exact_mut(self.z + STEP).zip(signs.chunks_exact(self.z)) {
            wrapped[..self.z].copy_from_slice(group);
            wrapped[self.z..].copy_from_slice(&group[..STEP]);
        }
        with_simd!(backend, simd => passing_all_layers(simd, self, watched))
    }
}

#[simd]
fn passing_all_layers<S: Simd>(simd: S, checks: &CirculantChecks, mut watched: u32) -> u32 {
    for (diagonals, reads) in &checks.layers {
        let mut failed = u32x8::splat(simd, 0);
        for step in reads.chunks_exact(*diagonals) {
            let mut sum = u32x8::splat(simd, 0);
            for &offset in step {
                sum ^= u32x8::from_slice(simd, &checks.wrapped[offset as usize..offset as usize + STEP]);
            }
            failed |= sum;
        }
        watched &= !failed.to_array().into_iter().fold(0, |all, lanes| all | lanes);
        if watched == 0 {
            break;
        }
    }
    watched
}

/// Those of the `watched` lanes that pass every check of any matrix.
pub fn satisfied_lanes(matrix: &SparseMatrix, signs: &[u32], mut watched: u32) -> u32 {
    for bits in matrix.rows() {
        watched &= !bits.iter().fold(0, |sum, &bit| sum ^ signs[bit as usize]);
        if watched == 0 {
            break;
        }
    }
    watched
}
