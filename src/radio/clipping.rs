//! Whether a recording clips.

use crate::modem::Symbol;

/// Values pile up at a limit if more lie on it than within this share of the range inside it.
const NEAR: f32 = 1.0 / 64.0;
/// Fewer values than this on a limit may be chance, as may a smaller share of them all.
const LEAST_COUNT: u64 = 16;
const LEAST_SHARE: f64 = 0.005;

/// The values that were examined, and those among them that lay on a limit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clipping {
    examined: u64,
    clipped: u64,
}

impl Clipping {
    /// The least and the greatest value in `samples`, if values pile up at them.
    pub fn limits(samples: &[Symbol]) -> Option<[f32; 2]> {
        let values = || samples.as_flattened().iter().copied().filter(|value| value.is_finite());
        let (least, most) = (values().reduce(f32::min)?, values().reduce(f32::max)?);
        // Small integers have no values so near.
        let near = if values().all(|value| value.fract() == 0.0) { 1.0 } else { 0.0f32 }.max(NEAR * (most - least));
        let at_limits = Self::of(samples, [least, most]).clipped;
        let inside = Self::of(samples, [least + near, most - near]).clipped - at_limits;
        (at_limits > inside.max(LEAST_COUNT)).then_some([least, most])
    }

    pub fn of(samples: &[Symbol], [least, most]: [f32; 2]) -> Self {
        let values = samples.as_flattened().iter().filter(|value| value.is_finite());
        let clipped = values.clone().filter(|&&value| value <= least || value >= most).count();
        Self { examined: values.count() as u64, clipped: clipped as u64 }
    }

    pub fn add(&mut self, more: Self) {
        (self.examined, self.clipped) = (self.examined + more.examined, self.clipped + more.clipped);
    }

    /// The share of the values that lay on a limit, if that is worth telling.
    pub fn share(self) -> Option<f64> {
        let share = self.clipped as f64 / self.examined as f64;
        (self.clipped >= LEAST_COUNT && share >= LEAST_SHARE).then_some(share)
    }
}
