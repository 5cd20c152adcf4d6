//! The level (power and kurtosis) of some values, which tells a signal that was lost from a receiver's noise.

use std::ops::Range;

use crate::bits::Soft;
use crate::bits::scale::sample_positions;
use crate::format::Layout;
use crate::framing::{Room, Window};
use crate::math::to_db;

/// The values that are looked at, and the fewest that say anything.
const SAMPLES: usize = 16384;
pub const LEAST_TELLING_VALUES: usize = 256;
/// Powers within half a decibel of each other are alike. This is the logarithm of that ratio.
const ALIKE: f64 = 0.115;
/// Gaussian noise has a kurtosis of 3, give or take √(24 / count). An antipodal signal in it lowers that, to 2.9 at
/// -5.4 dB, and a smaller drop does not count. Values of lower kurtosis are called *flatter* here.
const NOISE_KURTOSIS: f64 = 3.0;
const LEAST_FLATTENING: f64 = 0.1;
/// The largest value must lie this many standard deviations of the noise beyond the signal's amplitude, as one in a
/// hundred does in Gaussian noise. That rules out uniform noise, which is flat too, but has no tail.
const TAIL: f64 = 2.3;
/// A difference counts from this many standard errors on.
const SIGNIFICANT: f64 = 5.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Level {
    count: f64,
    power: f64,
    kurtosis: f64,
    /// The greatest power of any value.
    peak: f64,
}

impl Level {
    /// The level of the finite values in `range`, which the input holds and which starts on a value.
    pub fn of(input: Window<'_>, layout: Layout, range: Range<i64>) -> Self {
        Self::of_some(input, layout, range, SAMPLES)
    }

    /// The same from every value, and not just a sample.
    pub fn of_all(input: Window<'_>, layout: Layout, range: Range<i64>) -> Self {
        Self::of_some(input, layout, range, usize::MAX)
    }

    fn of_some(input: Window<'_>, layout: Layout, range: Range<i64>, samples: usize) -> Self {
        let (len, mut room) = ((range.end - range.start).max(0) as u64 / layout.element.bits(), Room::default());
        let soft = Soft { values: input.read(layout, range.start, len as usize, &mut room), gain: 1.0 };
        let powers = sample_positions(soft.len(), samples).map(|index| f64::from(soft.at(index)).powi(2));
        let add = |[count, second, fourth, peak]: [f64; 4], power: f64| {
            [count + 1.0, second + power, fourth + power * power, peak.max(power)]
        };
        let [count, second, fourth, peak] = powers.filter(|power| power.is_finite()).fold([0.0; 4], add);
        Self { count, power: second / count, kurtosis: fourth * count / (second * second), peak }
    }

    /// The logarithm of the ratio of the two powers, and its standard error.
    fn ratio(self, other: Self) -> (f64, f64) {
        ((self.power / other.power).ln(), (2.0 / self.count + 2.0 / other.count).sqrt())
    }

    pub fn is_like(self, frames: Self) -> bool {
        let (ratio, error) = self.ratio(frames);
        self.count >= LEAST_TELLING_VALUES as f64 && ratio.abs() <= ALIKE + error
    }

    /// Whether these values, however few, have clearly less power than such `frames`.
    pub fn is_weaker_than(self, frames: Self) -> bool {
        let (ratio, error) = self.ratio(frames);
        ratio < -ALIKE - 2.0 * error
    }

    /// Whether these values are more than noise: they have the power of `frames`, or still look antipodal.
    pub fn is_signal_beside(self, frames: Self) -> bool {
        self.is_like(frames) || self.shows_two_levels(SIGNIFICANT)
    }

    /// Whether they are flatter than Gaussian noise by so many standard errors, in the way that a weak signal is.
    pub fn shows_two_levels(self, errors: f64) -> bool {
        let flattening = LEAST_FLATTENING.max(errors * (24.0 / self.count).sqrt());
        let share = self.signal_share();
        let has_tail = (self.peak / self.power).sqrt() >= 0.99 * share.sqrt() + TAIL * (1.0 - share).sqrt();
        self.count >= LEAST_TELLING_VALUES as f64 && self.kurtosis < NOISE_KURTOSIS - flattening && has_tail
    }

    /// The share of the power that two levels in Gaussian noise would have, to be as flat as these values.
    fn signal_share(self) -> f64 {
        ((NOISE_KURTOSIS - self.kurtosis) / 2.0).clamp(0.0, 1.0).sqrt()
    }

    /// Whether something has started or stopped between two stretches.
    pub fn differs_from(self, other: Self) -> bool {
        let (ratio, error) = self.ratio(other);
        let kurtosis_error = (24.0 / self.count + 24.0 / other.count).sqrt();
        ratio.abs() > SIGNIFICANT * error || (self.kurtosis - other.kurtosis).abs() > SIGNIFICANT * kurtosis_error
    }

    /// The Es/N0 of QPSK whose values are as flat as these, or `None` if noise alone is.
    pub fn esn0_db(self) -> Option<f64> {
        let share = self.signal_share().min(0.999);
        (share * share >= 0.01 + 4.0 * (6.0 / self.count).sqrt()).then(|| to_db(share / (1.0 - share)))
    }
}
