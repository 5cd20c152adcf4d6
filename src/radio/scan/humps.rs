//! The humps in a spectrum: a rising edge and a falling one, with a fairly flat top between.
//!
//! An edge is where the mean of some bins differs most from that of as many beside them. For a raised cosine that is its
//! half-power point, whatever the noise, so the two edges are a symbol rate apart. Each width of window finds humps of
//! a few times that width: wide windows see weak humps, and narrow ones place sharp edges well.

use super::spectrum::{BINS, Spectrum};

/// The windows are from 4 to 4096 bins wide, and are placed in steps of a quarter of their width.
const WINDOW_POWERS: std::ops::RangeInclusive<u32> = 2..=12;
const STEPS: usize = 4;
/// A hump is so many windows wide, and takes no more than this share of the band.
const WIDTHS: std::ops::RangeInclusive<f64> = 3.7..=32.0;
const WIDEST: f64 = 0.96;
/// With fewer bins than this in all its segments, a window's mean is far from Gaussian.
const LEAST_BINS: f64 = 12.0;
/// Under a Hann window, this many bins say as much as one independent one.
const BINS_PER_SAMPLE: f64 = 1.94;
/// The two sides of an edge differ by this many standard deviations, and by this ratio.
const DEVIATIONS: f64 = 4.0;
const LEAST_RATIO: f64 = 1.12;
/// A hump's top stays within this ratio of its mean.
const TILT: f64 = 3.0;
/// A spur is cut to this many times the median of the bins about it, which are taken in groups.
const SPUR: f64 = 8.0;
const GROUP: usize = 16;
/// No more humps than this are given.
const MOST: usize = 96;

#[derive(Clone, Copy, Debug)]
pub struct Hump {
    /// Its edges, in cycles per sample. The upper one may lie beyond 1/2, in the next alias of the band.
    pub low: f64,
    pub high: f64,
    /// The width of the window that found them.
    pub blur: f64,
    /// The mean power density of its top, and of the higher of its two sides.
    pub top: f64,
    pub side: f64,
}

impl Hump {
    pub fn width(&self) -> f64 {
        self.high - self.low
    }

    pub fn centre(&self) -> f64 {
        (self.low + self.high) / 2.0
    }

    pub fn height(&self) -> f64 {
        self.top - self.side
    }

    pub fn covers(&self, frequency: f64) -> bool {
        (frequency - self.low).rem_euclid(1.0) < self.width()
    }

    /// Whether either covers the other's centre.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.covers(other.centre()) || other.covers(self.centre())
    }
}

/// The running sum of a spectrum without its spurs. It goes round and round.
struct Sums(Vec<f64>);

impl Sums {
    fn of(spectrum: &Spectrum) -> Self {
        let median = |group: &[f64; GROUP]| *{ *group }.select_nth_unstable_by(GROUP / 2, f64::total_cmp).1;
        let (groups, mut sums) = (spectrum.powers.as_chunks().0, Vec::with_capacity(BINS + 1));
        let (medians, mut sum) = (Vec::from_iter(groups.iter().map(median)), 0.0);
        for (index, group) in groups.iter().enumerate() {
            let about = [groups.len() - 1, 0, 1].map(|step| medians[(index + step) % groups.len()]);
            let most = SPUR * about.into_iter().fold(0.0, f64::max);
            for power in group {
                sums.push(sum);
                sum += power.min(most) / spectrum.segments;
            }
        }
        sums.push(sum);
        Self(sums)
    }

    fn mean(&self, first: usize, len: usize) -> f64 {
        let up_to = |bin: usize| self.0[bin % BINS] + self.0[BINS] * (bin / BINS - first / BINS) as f64;
        (up_to(first + len) - up_to(first)) / len as f64
    }
}

/// The bins at which the spectrum rises, and those at which it falls, by at least this `ratio`.
fn edges(sums: &Sums, window: usize, ratio: f64) -> [Vec<usize>; 2] {
    let (step, mut edges) = (window / STEPS, [Vec::new(), Vec::new()]);
    let means = Vec::from_iter((0..BINS / step).map(|place| sums.mean(place * step, window)));
    let sides = |place: usize| [place + means.len() - STEPS, place].map(|place| means[place & (means.len() - 1)]);
    let rise = |place: usize| sides(place)[1] - sides(place)[0];
    for place in means.len()..2 * means.len() {
        let [before, after] = sides(place);
        let sign = (after - before).signum();
        let is_steepest = || (place - STEPS..=place + STEPS).all(|near| sign * rise(near) <= sign * rise(place));
        if before.max(after) > ratio * before.min(after) && is_steepest() {
            edges[usize::from(sign < 0.0)].push((place - means.len()) * step);
        }
    }
    edges
}

/// The hump that is `width` bins wide from bin `low` on, if its top is flat enough.
fn between(sums: &Sums, low: usize, width: usize, window: usize, deviation: f64) -> Option<Hump> {
    let top = sums.mean(low + window / 2, width - window);
    let sides = [low + BINS - window, low + width].map(|first| sums.mean(first, window));
    let least = (top / TILT).max(sides[0].min(sides[1])) * libm::exp(-DEVIATIONS * deviation / 2.0);
    let most = top * TILT * libm::exp(deviation);
    let mut parts = (low..=low + width - window).step_by(window / 2).map(|first| sums.mean(first, window));
    let (frequency, side) = (|bin: usize| (bin as f64 - 0.5) / BINS as f64 - 0.5, sides[0].max(sides[1]));
    let hump = Hump { low: frequency(low), high: frequency(low + width), blur: window as f64 / BINS as f64, top, side };
    (top > side && parts.all(|part| (least..most).contains(&part))).then_some(hump)
}

/// The humps, highest first. Most appear more than once, as windows of several widths show them.
pub fn humps(spectrum: &Spectrum) -> Vec<Hump> {
    let (sums, mut humps) = (Sums::of(spectrum), Vec::new());
    for window in WINDOW_POWERS.map(|power| 1usize << power) {
        let bins = window as f64 * spectrum.segments;
        if bins < LEAST_BINS {
            continue;
        }
        // That of the logarithm of the ratio of two windows' means.
        let deviation = (2.0 * BINS_PER_SAMPLE / bins).sqrt();
        let [rising, falling] = edges(&sums, window, libm::exp(DEVIATIONS * deviation).max(LEAST_RATIO));
        let widest = (WIDTHS.end() * window as f64).min(WIDEST * BINS as f64);
        for low in rising {
            let (earlier, later) = falling.split_at(falling.partition_point(|&high| high < low));
            let widths = later.iter().chain(earlier).map(|high| (high + BINS - low) % BINS);
            let widths = widths.take_while(|&width| width as f64 <= widest);
            let wide_enough = widths.filter(|&width| width as f64 >= WIDTHS.start() * window as f64);
            humps.extend(wide_enough.filter_map(|width| between(&sums, low, width, window, deviation)));
        }
    }
    humps.sort_by(|a, b| b.top.total_cmp(&a.top));
    humps.truncate(MOST);
    humps
}
