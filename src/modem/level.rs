//! The amplitude and noise of received symbols, and how to tell them from one frame.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::likelihood::Grid;
use super::{Modem, Symbol, math};
use crate::bits::Backend;
use crate::bits::backend::with_simd;

/// Estimates stay within -15 and 40 dB.
const ESN0_RANGE: [f32; 2] = [0.03, 1e4];

/// Blind demapping takes Es/N0 to be at most this many times the threshold's. Beyond that LLRs gain nothing, and
/// distortion that the estimate does not see would put symbols far from every point.
const MAX_MARGIN: f32 = 10.0;

/// Symbols this near to their points count as clean. It is 33 dB, which leaves room for rounding to bytes.
const CLEAN_RESIDUAL: f32 = 5e-4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    /// The gain from the unit-energy constellation to the symbols. 0 if there is no signal.
    pub amplitude: f32,
    /// Es/N0 as a ratio.
    pub esn0: f32,
}

impl Level {
    const SILENCE: Self = Self { amplitude: 0.0, esn0: ESN0_RANGE[0] };

    /// At amplitude 1.
    pub fn at_esn0_db(esn0_db: f64) -> Self {
        Self { amplitude: 1.0, esn0: libm::pow(10.0, esn0_db / 10.0) as f32 }
    }

    fn sharing(rms: f32, esn0: f32) -> Self {
        Self { amplitude: rms / (1.0 + 1.0 / esn0).sqrt(), esn0 }
    }

    pub fn esn0_db(self) -> f64 {
        10.0 * libm::log10(self.esn0.into())
    }

    /// The noise's standard deviation on I, and on Q.
    pub fn sigma(self) -> f32 {
        self.amplitude / (2.0 * self.esn0).sqrt()
    }
}

/// Means over the symbols that are neither 0 nor wild. `kurtosis` and `elongation` are relative to the power.
#[derive(Clone, Copy, Debug)]
pub struct Moments {
    pub rms: f32,
    /// The mean of |y|^4: 1 for PSK, and 2 for noise.
    pub kurtosis: f32,
    /// The means of I² - Q², and of 2 I Q with its sign changed for every other symbol.
    pub elongation: [f32; 2],
    /// Symbols of greater magnitude were left out.
    limit: f32,
}

impl Moments {
    /// `None` if the symbols hold no signal at all.
    pub fn of(backend: Backend, symbols: &[Symbol]) -> Option<Self> {
        // The median of a few symbols sets the scale, so that neither the gain nor a stray value can overflow.
        let size = |symbol: &Symbol| Some(symbol[0].abs() + symbol[1].abs()).filter(|size| size.is_normal());
        let spaced = symbols.chunks(symbols.len().div_ceil(63).max(1));
        let mut sizes: Vec<f32> = spaced.filter_map(|part| part.iter().find_map(size)).collect();
        sizes.sort_unstable_by(f32::total_cmp);
        let median = *sizes.get(sizes.len() / 2)?;
        let mut sums = [0.0; 5];
        for part in symbols.as_chunks().0.chunks(128) {
            let more = with_simd!(backend, simd => power_sums(simd, part, 1.0 / median));
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += f64::from(more));
        }
        let [count, power, fourth, along_i, along_diagonals] = sums;
        (power > 0.0).then(|| Self {
            rms: median * (power / count).sqrt() as f32,
            kurtosis: (fourth * count / (power * power)) as f32,
            elongation: [(along_i / power) as f32, (along_diagonals / power) as f32],
            limit: median * WILD,
        })
    }
}

/// A symbol this many times the median of |I| + |Q| is not signal or thermal noise, which gets there once in 1e11.
const WILD: f32 = 5.0;

#[simd]
fn power_sums<S: Simd>(simd: S, symbols: &[[Symbol; 8]], gain: f32) -> [f32; 5] {
    let (zero, one) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 1.0));
    let mut sums = [zero; 5];
    for block in symbols {
        let (i, q) = math::split(simd, block);
        let (i, q) = (i * gain, q * gain);
        let power = i * i + q * q;
        let usable = power.simd_lt(WILD * WILD) & power.simd_gt(0.0);
        let (i, q, power) = (usable.select(i, zero), usable.select(q, zero), usable.select(power, zero));
        sums[0] += usable.select(one, zero);
        sums[1] += power;
        sums[2] += power * power;
        sums[3] += i * i - q * q;
        sums[4] += i * q;
    }
    let alternate = f32x8::from_slice(simd, &[2.0, -2.0, 2.0, -2.0, 2.0, -2.0, 2.0, -2.0]);
    [math::sum(sums[0]), math::sum(sums[1]), math::sum(sums[2]), math::sum(sums[3]), math::sum(sums[4] * alternate)]
}

impl Modem {
    /// The level of symbols that are in phase and carry random bits, from the symbols alone.
    pub fn estimate(&self, symbols: &[Symbol]) -> Level {
        let Some(moments) = Moments::of(self.backend, symbols) else { return Level::SILENCE };
        Level::sharing(moments.rms, self.estimate_esn0(symbols, moments, ESN0_RANGE, 1, 0.01))
    }

    /// Demaps one frame at the level that it shows, and returns that level. It is quicker and rougher than
    /// [`Self::estimate`], and for 8 points or more never below the MODCOD's threshold.
    pub fn demap_blind(&self, symbols: &[Symbol], out: &mut [f32]) -> Level {
        let symbols = &symbols[..self.interleaver().rows];
        let Some(moments) = Moments::of(self.backend, symbols) else {
            self.demap(symbols, Level::SILENCE, out);
            return Level::SILENCE;
        };
        if let Some(level) = self.clean_level(symbols, moments) {
            self.demap(symbols, Level { esn0: MAX_MARGIN * self.threshold().esn0, ..level }, out);
            return level;
        }
        // A frame below the threshold is lost anyway, so a lower estimate can only be an error that loses others.
        let range = [self.threshold.unwrap_or(ESN0_RANGE[0]), ESN0_RANGE[1]];
        let esn0 = self.estimate_esn0(symbols, moments, range, (symbols.len() / 1024).clamp(1, 16), 0.1);
        let tempered = self.threshold.map_or(esn0, |threshold| {
            // LLRs that are too bold cost frames only near the threshold, so the first 0.5 dB above it is ignored.
            (esn0 * 0.89).clamp(threshold, MAX_MARGIN * threshold)
        });
        let amplitude = Level::sharing(moments.rms, tempered.max(esn0 * 0.89)).amplitude;
        self.demap(symbols, Level { amplitude, esn0: tempered }, out);
        Level::sharing(moments.rms, esn0)
    }

    /// The level of APSK symbols that have next to no noise. Their outermost ring gives the amplitude even if their
    /// power does not, as when the payload is raw and mostly zeros.
    fn clean_level(&self, symbols: &[Symbol], moments: Moments) -> Option<Level> {
        let (points, power) = (self.constellation().points(), |&[i, q]: &Symbol| i * i + q * q);
        if self.constellation().is_psk() || points.len() > 256 {
            return None;
        }
        let blocks = symbols.as_chunks::<8>().0.iter().step_by((symbols.len() / 512).max(1));
        let sample: Vec<[Symbol; 8]> =
            blocks.map(|block| block.map(|symbol| symbol.map(|x| x / moments.rms))).collect();
        let powers = || sample.as_flattened().iter().map(power);
        let (peak, middle) = (powers().fold(0.0, f32::max), powers().nth(4 * sample.len())?);
        // Noise leaves the strongest symbol nearly alone, and gives no two the same power. Without any, the strongest
        // symbol need not be on the outer ring, which such a payload may never use.
        let is_exact = powers().filter(|power| (power / middle - 1.0).abs() < 1e-4).count() >= 16;
        if !is_exact && powers().filter(|&power| power > 0.96 * peak).count() < 6 {
            return None;
        }
        let mut rings: Vec<f32> = points.iter().map(power).collect();
        rings.sort_unstable_by(|a, b| b.total_cmp(a));
        rings.dedup_by(|inner, outer| *inner > 0.999 * *outer);
        rings.into_iter().take(if is_exact { 16 } else { 1 }).find_map(|ring| {
            let amplitude = (peak / ring).sqrt();
            let grid = Grid::new(points.iter().copied(), Level { amplitude, esn0: ESN0_RANGE[1] });
            let residual = grid.residual(self.backend, &sample, 1.0 / amplitude);
            let level = Level { amplitude: amplitude * moments.rms, esn0: (1.0 / residual).min(ESN0_RANGE[1]) };
            (residual < CLEAN_RESIDUAL).then_some(level)
        })
    }

    fn estimate_esn0(&self, symbols: &[Symbol], moments: Moments, range: [f32; 2], step: usize, tolerance: f32) -> f32 {
        let signal_share = match self.constellation().bits_per_symbol() {
            // BPSK leaves one direction to the noise alone.
            1 => moments.elongation[usize::from(self.turns)],
            // With a constant modulus, only the noise spreads the power: the M2M4 estimator.
            _ if self.constellation().is_psk() => (2.0 - moments.kurtosis).max(0.0).sqrt(),
            _ => return self.likeliest_esn0(symbols, moments, range, step, tolerance),
        };
        (signal_share / (1.0 - signal_share).max(1e-9)).clamp(ESN0_RANGE[0], ESN0_RANGE[1])
    }

    /// The fixed point of expectation maximisation on every `step`th block of symbols, found by the secant method:
    /// plain steps crawl when the points blur into each other. `tolerance` is on the logarithm of Es/N0.
    fn likeliest_esn0(&self, symbols: &[Symbol], all: Moments, range: [f32; 2], step: usize, tolerance: f32) -> f32 {
        let usable = |symbol: &Symbol| {
            let size = symbol[0].abs() + symbol[1].abs();
            size > 0.0 && size < all.limit
        };
        let blocks = symbols.as_chunks::<8>().0.iter().step_by(step);
        let sample: Vec<[Symbol; 8]> = blocks.filter(|block| block.iter().all(usable)).copied().collect();
        let Some(moments) = Moments::of(self.backend, sample.as_flattened()) else { return range[0] };
        let points = self.constellation().points();
        if points.len() > 256 {
            // Too many points to weigh: M2M4 again, with the constellation's own kurtosis.
            let kurtosis = points.iter().map(|[i, q]| (i * i + q * q).powi(2)).sum::<f32>() / points.len() as f32;
            let share = ((2.0 - all.kurtosis).max(0.0) / (2.0 - kurtosis)).sqrt();
            return (share / (1.0 - share).max(1e-9)).clamp(range[0], range[1]);
        }
        let [least, most] = range.map(libm::logf);
        let mut at = libm::logf(self.threshold.unwrap_or(points.len() as f32)).clamp(least, most);
        let mut last: Option<(f32, f32)> = None;
        for _ in 0..if step == 1 { 12 } else { 6 } {
            let level = Level::sharing(moments.rms, libm::expf(at));
            let residual =
                Grid::new(points.iter().copied(), level).residual(self.backend, &sample, 1.0 / level.amplitude);
            let pull = -libm::logf(residual.max(1e-9)) - at;
            let stretch = match last {
                Some((before, pulled)) if (at - before) * (pulled - pull) > 0.0 => (at - before) / (pulled - pull),
                Some(_) => 8.0,
                None => 2.0,
            };
            let next = (at + (pull * stretch.clamp(1.0, 30.0)).clamp(-1.5, 1.5)).clamp(least, most);
            if !next.is_finite() {
                break;
            }
            let settled = (next - at).abs() < tolerance && (last.is_some() || step > 1 && pull < 0.01);
            (last, at) = (Some((at, pull)), next);
            if settled {
                break;
            }
        }
        libm::expf(at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::Modcod;
    use crate::modem::mapper::tests::{add_noise, random_frame};

    #[test]
    fn one_frame_gives_the_level_of_every_modcod() {
        for (seed, modcod) in (0..).zip(Modcod::all()) {
            let modem = Modem::for_modcod(modcod, Backend::best());
            for (margin_db, amplitude) in [(0.0, 1e-20), (3.0, 1.0), (12.0, 1e20)] {
                let truth = Level { amplitude, ..Level::at_esn0_db(modcod.operating_esn0_db() + margin_db) };
                let (mut llrs, (_, mut symbols)) = (vec![0.0; modem.sent_bits()], random_frame(&modem, seed));
                add_noise(&mut symbols, truth, seed);
                symbols[100..103].copy_from_slice(&[[f32::NAN; 2], [1e4 * amplitude, 0.0], [f32::INFINITY, 0.0]]);
                let (level, quick) = (modem.estimate(&symbols), modem.demap_blind(&symbols, &mut llrs));
                let error_db = level.esn0_db() - truth.esn0_db();
                assert!(error_db.abs() < 0.7, "{} {margin_db}: {error_db}", modcod.id);
                assert!((quick.esn0_db() - truth.esn0_db()).abs() < 3.0, "{} {margin_db}: {quick:?}", modcod.id);
                assert!((level.amplitude / amplitude - 1.0).abs() < 0.12, "{} {margin_db}: {level:?}", modcod.id);
            }
        }
    }

    #[test]
    fn a_clean_frame_with_a_run_of_zeros_keeps_its_amplitude() {
        let modem = Modem::for_modcod(Modcod::named("256apsk 3/4").unwrap(), Backend::best());
        let (mut llrs, (mut bits, mut symbols)) = (vec![0.0; modem.sent_bits()], random_frame(&modem, 1));
        // This covers the column that chooses between the four inner rings and the four outer ones.
        bits[4857..6100].fill(0);
        modem.map(&bits, &mut symbols);
        assert!((Moments::of(Backend::best(), &symbols).unwrap().rms - 1.0).abs() > 0.05);
        assert!((modem.demap_blind(&symbols, &mut llrs).amplitude - 1.0).abs() < 0.001);
    }

    #[test]
    fn silence_and_garbage_give_no_information() {
        let modem = Modem::for_modcod(Modcod::named("short 16apsk 2/3").unwrap(), Backend::best());
        for value in [0.0, f32::NAN, f32::INFINITY, 1e-42] {
            let mut llrs = vec![1.0; modem.sent_bits()];
            assert_eq!(modem.demap_blind(&vec![[value; 2]; modem.symbols()], &mut llrs).amplitude, 0.0);
            assert!(llrs.iter().all(|&llr| llr == 0.0));
        }
    }
}
