//! A stretch of a recording whose spectrum is known.

use std::ops::Range;

use super::spectrum::{Analyser, Spectrum};
use crate::bits::Backend;
use crate::modem::{Rotation, Symbol};
use crate::radio::edge::EdgeFilter;
use crate::radio::samples::{Samples, Standing};

/// Edges are filtered out of about this many samples at a time, which stay in the cache.
const PART_SAMPLES: usize = 1 << 14;

#[derive(Clone)]
pub struct Block {
    pub range: Range<i64>,
    pub spectrum: Spectrum,
    /// With the amplitude of its loudest part.
    pub standing: Standing,
}

impl Block {
    pub fn of(backend: Backend, samples: &dyn Samples, range: Range<i64>, analyser: &mut Analyser) -> Self {
        let mut values = Vec::new();
        samples.read(range.clone(), &mut values);
        let standing = Standing::of(backend, &mut values);
        Self { range, spectrum: analyser.spectrum(&values, standing.rms), standing }
    }

    pub fn len(&self) -> i64 {
        self.range.end - self.range.start
    }

    /// Adds the block that follows it.
    pub fn append(&mut self, next: &Self) {
        let share = next.len() as f32 / (self.len() + next.len()) as f32;
        let mean = self.standing.mean * (1.0 - share) + next.standing.mean * share;
        self.standing = Standing { mean, rms: self.standing.rms.max(next.standing.rms) };
        self.spectrum.add(&next.spectrum);
        self.range.end = next.range.end;
    }

    /// What `filter` gives about this `centre`, from no more than its first `most` samples.
    pub fn edges(
        &self,
        backend: Backend,
        samples: &dyn Samples,
        filter: &EdgeFilter,
        centre: f64,
        most: f64,
    ) -> [Vec<Symbol>; 2] {
        let (reach, step) = (filter.reach(), filter.step);
        let count = (self.len().min(most as i64) as usize).saturating_sub(2 * reach) / step;
        let (mut edges, mut part) = ([(); 2].map(|()| vec![[0.0; 2]; count]), Vec::new());
        let at_a_time = PART_SAMPLES.max(16 * reach).div_ceil(step);
        for first in (0..count).step_by(at_a_time) {
            let (outputs, start) = (first..count.min(first + at_a_time), self.range.start + (first * step) as i64);
            samples.read(start..start + (outputs.len() * step + 2 * reach) as i64, &mut part);
            self.standing.normalise(backend, &mut part);
            let (time, out) = (first * step, edges.each_mut().map(|edge| &mut edge[outputs.clone()]));
            Rotation { frequency: -centre, ..Rotation::NONE }.from(time as u64).apply(backend, &mut part);
            filter.run(backend, &part, reach, filter.gap * time as f64, out);
        }
        edges
    }
}
