//! A carrier's centre, roll-off and Es/N0, from how its two edges agree at each frequency.
//!
//! One symbol rate apart, a root-raised-cosine pulse has the gains cos φ and sin φ, where φ goes from 0 to π/2 across
//! the roll-off region. So the edges' cross-spectrum is half a period of a sine, as wide as the roll-off and centred on
//! the carrier's true offset. Neither the noise's shape nor a neighbour moves it.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use super::block::Block;
use super::spectrum::{Transform, hann, windowed};
use super::tone::{MOST_SYMBOLS, Tone};
use crate::bits::Backend;
use crate::math::{to_db, vertex};
use crate::modem::Symbol;
use crate::modem::complex::Complex;
use crate::radio::edge::EdgeFilter;
use crate::radio::phase::wrapped;
use crate::radio::pulse::{ROLLOFFS, low_pass};
use crate::radio::samples::Samples;

/// Each edge is seen this many symbol rates to either side, through a filter of so many symbols to either side.
const VIEW: f64 = 0.28;
const HALF_WIDTH_SYMBOLS: f64 = 6.0;
/// The bins of the cross-spectrum are as many as leave this many segments, within these bounds.
const SEGMENTS: usize = 32;
const BINS: [usize; 2] = [64, 256];
/// The centre is tried in steps of this many symbol rates, and so many of them to either side.
const CENTRE_STEP: f64 = 0.002;
const CENTRE_STEPS: i32 = 50;
/// No bin counts as surer than if it had this share of the usual noise. Real filters are not exact.
const LEAST_NOISE_SHARE: f64 = 0.02;
/// The fit explains this share of the cross-spectrum that noise does not. It explains far less of a few lines.
const LEAST_EXPLAINED: f64 = 0.4;
const NOISE_ALLOWANCE: f64 = 1.5;
/// Between the edges lies at least this share of the power density that they imply. None lies between two of OFDM's pilots.
const LEAST_TOP: f64 = 0.4;
/// Es/N0 is measured over this share of the roll-off region, and is given within these bounds.
const MEASURED_SHARE: f64 = 0.8;
const ESN0_RANGE: [f64; 2] = [0.01, 1e4];

#[derive(Clone, Copy, Debug)]
pub struct Carrier {
    pub samples_per_symbol: f64,
    /// Its centre, in cycles per sample.
    pub offset: f64,
    pub rolloff: f64,
    pub esn0_db: f64,
    /// Its power density, as a share of the recording's power.
    pub density: f64,
}

/// The two edges at one frequency, summed over the segments.
#[derive(Clone, Copy, Default)]
struct Bin {
    /// In symbol rates.
    frequency: f64,
    upper: f64,
    lower: f64,
    cross: Complex,
    /// The inverse of the variance of `cross`, but for a factor.
    weight: f64,
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// The bins within [`VIEW`], and the number of segments. The edges have this `rate`, in symbol rates.
fn cross_spectrum([upper, lower]: &[Vec<Symbol>; 2], rate: f64) -> (Vec<Bin>, f64) {
    let len = (upper.len() / SEGMENTS).next_power_of_two().clamp(BINS[0], BINS[1]);
    let (window, mut transforms) = (hann(len), [(); 2].map(|()| Transform::new(len)));
    let frequencies = (0..len).map(|bin| (bin as f64 / len as f64 - 0.5) * rate);
    let (mut bins, mut segments) =
        (Vec::from_iter(frequencies.map(|frequency| Bin { frequency, ..Bin::default() })), 0.0);
    for (upper, lower) in upper.windows(len).zip(lower.windows(len)).step_by(len / 2) {
        let [of_upper, of_lower] = &mut transforms;
        let values = of_upper.of(windowed(upper, &window)).zip(of_lower.of(windowed(lower, &window)));
        for (bin, (upper, lower)) in bins.iter_mut().zip(values) {
            let (upper, lower) = (Complex::from(upper), Complex::from(lower));
            (bin.upper, bin.lower) = (bin.upper + f64::from(upper.power()), bin.lower + f64::from(lower.power()));
            bin.cross = bin.cross + upper * lower.conj();
        }
        segments += 1.0;
    }
    bins.retain(|bin| bin.frequency.abs() <= VIEW);
    let usual = median(bins.iter().map(|bin| (bin.upper + bin.lower) / 2.0));
    bins.iter_mut().for_each(|bin| bin.weight = 1.0 / (bin.upper * bin.lower + LEAST_NOISE_SHARE * usual * usual));
    (bins, segments)
}

/// A roll-off region, in symbol rates.
#[derive(Clone, Copy)]
struct Region {
    centre: f64,
    width: f64,
}

impl Region {
    /// The bins within a `share` of it, each with its φ.
    fn angles(self, bins: &[Bin], share: f64) -> impl Iterator<Item = (&Bin, f64)> {
        let places = bins.iter().map(move |bin| (bin, (bin.frequency - self.centre) / self.width));
        places.filter(move |place| place.1.abs() < share / 2.0).map(|(bin, place)| (bin, FRAC_PI_4 + FRAC_PI_2 * place))
    }

    /// How much of the weighted cross-spectrum it explains, and the phase that it then has.
    fn fit(self, bins: &[Bin]) -> (f64, f64) {
        let (mut sum, mut energy) = (Complex::default(), f64::MIN_POSITIVE);
        for (bin, angle) in self.angles(bins, 1.0) {
            let shape = f64::from(libm::sinf(2.0 * angle as f32));
            (sum, energy) = (sum + bin.cross * (bin.weight * shape) as f32, energy + bin.weight * shape * shape);
        }
        (f64::from(sum.abs()).powi(2) / energy, sum.turns())
    }

    /// The usual power of a bin on the carrier's flat top.
    fn top(self, bins: &[Bin]) -> f64 {
        let outside = bins.iter().filter(|bin| (bin.frequency - self.centre).abs() > self.width / 2.0);
        median(outside.map(|bin| if bin.frequency < self.centre { bin.upper } else { bin.lower }))
    }

    /// The mean powers of the signal and of the noise in a bin. The signal lies along (cos φ, sin φ), so what lies across
    /// that is noise.
    fn powers(self, bins: &[Bin], phase: f64) -> (f64, f64) {
        let (mut both, mut across, mut count) = (0.0, 0.0, 0.0);
        for (bin, angle) in self.angles(bins, MEASURED_SHARE) {
            let ((sin, cos), cross) = (libm::sincos(angle), f64::from((bin.cross * Complex::turn(-phase)).re));
            across += sin * sin * bin.upper + cos * cos * bin.lower - 2.0 * sin * cos * cross;
            (both, count) = (both + bin.upper + bin.lower, count + 1.0);
        }
        ((both - 2.0 * across) / count, across / count)
    }
}

/// The carrier that makes `tone`, unless its edges are not shaped like a carrier's. Its `rolloff` may be known.
pub fn measure(
    backend: Backend,
    samples: &dyn Samples,
    block: &Block,
    tone: &Tone,
    rolloff: Option<f64>,
) -> Option<Carrier> {
    let (rate, centre, half_width) = (tone.rate, tone.hump.centre(), HALF_WIDTH_SYMBOLS / tone.rate);
    let filter =
        EdgeFilter::new(rate, half_width, (1.0 / rate) as usize, |time| low_pass(rate / 2.0, half_width, time));
    let edges = block.edges(backend, samples, &filter, centre, MOST_SYMBOLS / rate);
    let (bins, segments) = cross_spectrum(&edges, 1.0 / (filter.step as f64 * rate));

    let region = |width: f64, steps: f64| Region { centre: steps * CENTRE_STEP, width };
    let widths = rolloff.as_ref().map_or(&ROLLOFFS[..], std::slice::from_ref).iter();
    let trials = widths.flat_map(|&width| (-CENTRE_STEPS..=CENTRE_STEPS).map(move |steps| (width, f64::from(steps))));
    let scored = trials.map(|(width, steps)| (region(width, steps).fit(&bins).0, width, steps));
    let (_, width, steps) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let [below, here, above] = [-1.0, 0.0, 1.0].map(|more| region(width, steps + more).fit(&bins).0);
    let best = region(width, steps + vertex(below, here, above).clamp(-1.0, 1.0));

    let (explained, phase) = best.fit(&bins);
    let all: f64 = bins.iter().map(|bin| bin.weight * f64::from(bin.cross.abs()).powi(2)).sum();
    let (signal, noise) = best.powers(&bins, phase);
    let is_shaped =
        rolloff.is_some() || explained > LEAST_EXPLAINED * (all - NOISE_ALLOWANCE * bins.len() as f64 / segments);
    (is_shaped && signal > 0.0 && best.top(&bins) - noise > LEAST_TOP * signal).then(|| Carrier {
        samples_per_symbol: 1.0 / rate,
        offset: wrapped(centre + best.centre * rate),
        rolloff: width,
        esn0_db: to_db((signal / noise.max(0.0)).clamp(ESN0_RANGE[0], ESN0_RANGE[1])),
        density: signal * filter.step as f64 / segments,
    })
}
