//! Flat fading, with an independent gain for each symbol that the receiver knows.
//!
//! A known phase can be undone, and leaves the noise as it was. So only the size of each gain is drawn.

use std::fmt;
use std::str::FromStr;

use super::{Level, Modem, Noise, Symbol};

/// Past this, the gain hardly varies.
const MOST_RICE_FACTOR: f64 = 100.0;

/// Gives the gains a stream of random numbers apart from the noise's.
const GAIN_STREAM: u64 = u64::from_be_bytes(*b"  fading");

/// The mean power of the gains is 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fading {
    /// The power of the direct path over that of the scattered ones. Rayleigh fading has none.
    rice_factor: f64,
}

#[derive(Debug, thiserror::Error)]
#[error("expected rayleigh, or rice:K with K a ratio of powers from 0 to {MOST_RICE_FACTOR}")]
pub struct FadingSyntax;

impl FromStr for Fading {
    type Err = FadingSyntax;

    fn from_str(text: &str) -> Result<Self, FadingSyntax> {
        let factor = match text.to_ascii_lowercase().as_str() {
            "rayleigh" => Some(0.0),
            other => other.strip_prefix("rice:").and_then(|factor| factor.parse().ok()),
        };
        let factor = factor.filter(|factor| (0.0..=MOST_RICE_FACTOR).contains(factor));
        factor.map(|rice_factor| Self { rice_factor }).ok_or(FadingSyntax)
    }
}

impl fmt::Display for Fading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.rice_factor == 0.0 { f.write_str("rayleigh") } else { write!(f, "rice:{}", self.rice_factor) }
    }
}

impl Fading {
    /// The mean of `value` over the powers of the gains.
    pub fn mean(self, value: impl Fn(f64) -> f64) -> f64 {
        // Even steps of the logarithm, since errors at a high Es/N0 come from the deepest fades.
        let powers = (-640..100).map(|step| (f64::from(step) * 0.04).exp());
        let (factor, scattered) = (self.rice_factor, 1.0 / (self.rice_factor + 1.0));
        let density = |power: f64| {
            // The series of the Bessel function I0, with each term's share of the exponential.
            let ratio = power / scattered;
            let term = |j: f64| (j * (factor * ratio).ln() - 2.0 * libm::lgamma(j + 1.0) - factor - ratio).exp();
            ((-factor - ratio).exp() + (1..300).map(|j| term(j.into())).sum::<f64>()) / scattered
        };
        powers.map(|power| 0.04 * power * density(power) * value(power)).sum()
    }
}

/// Fading and then Gaussian noise, on symbols of unit energy.
pub struct FadingChannel {
    gains: Vec<f32>,
    noise: Noise,
    level: Level,
}

impl FadingChannel {
    /// The channel that one frame of `modem` meets. `level` is the mean over the gains.
    pub fn new(modem: &Modem, fading: Fading, level: Level, seed: u64, frame: u64) -> Self {
        let scattered = 1.0 / (fading.rice_factor as f32 + 1.0);
        let mut paths = vec![[(1.0 - scattered).sqrt(), 0.0]; modem.symbols()];
        Noise::new(modem.backend, seed ^ GAIN_STREAM, frame).add((0.5 * scattered).sqrt(), paths.as_flattened_mut());
        let gains = paths.into_iter().map(|[i, q]| (i * i + q * q).sqrt()).collect();
        Self { gains, noise: Noise::new(modem.backend, seed, frame), level }
    }

    fn disturb(&mut self, symbols: &mut [Symbol]) {
        symbols.iter_mut().zip(&self.gains).for_each(|(symbol, gain)| *symbol = symbol.map(|value| gain * value));
        self.noise.add(self.level.sigma(), symbols.as_flattened_mut());
    }

    /// Sends `symbols`, and divides them by their gains again, ready for hard decisions.
    pub fn send_and_equalise(mut self, symbols: &mut [Symbol]) {
        self.disturb(symbols);
        symbols.iter_mut().zip(&self.gains).for_each(|(symbol, gain)| *symbol = symbol.map(|value| value / gain));
    }

    /// Sends `modem`'s `symbols`, and writes the true LLRs of their bits. The modem's own demapper cannot, since it
    /// works at one amplitude for a whole frame.
    pub fn send_symbols(mut self, modem: &Modem, symbols: &mut [Symbol], llrs: &mut [f32]) {
        self.disturb(symbols);
        let (points, width) = (modem.constellation().points(), modem.constellation().bits_per_symbol());
        let mut metrics = vec![0.0; points.len()];
        llrs.fill(0.0);
        for (index, (&[i, q], &gain)) in symbols.iter().zip(&self.gains).enumerate() {
            let [i, q] = if modem.turns() && index % 2 == 1 { [q, -i] } else { [i, q] };
            for (metric, [x, y]) in metrics.iter_mut().zip(points) {
                // The logarithm of the likelihood, less what all points share.
                *metric = self.level.esn0 * gain * (2.0 * (i * x + q * y) - gain * (x * x + y * y));
            }
            for bit in 0..width {
                if let Some(position) = modem.interleaver().position(index * width + bit) {
                    llrs[position] += llr(&metrics, 1 << (width - 1 - bit));
                }
            }
        }
    }
}

/// The LLR of the bit of the labels that `mask` picks, from the logarithms of their likelihoods.
fn llr(metrics: &[f32], mask: usize) -> f32 {
    /// A likelihood that is this many nats below the largest adds nothing to it.
    const NEGLIGIBLE: f32 = 12.0;
    // The bits of BPSK and QPSK each have an axis to themselves.
    if metrics.len() <= 4 {
        return metrics[0] - metrics[mask];
    }
    let [zero, one] = [0, mask].map(|value| {
        let half = || (0..metrics.len()).filter(|label| label & mask == value).map(|label| metrics[label]);
        let top = half().fold(f32::MIN, f32::max);
        top + libm::logf(half().filter(|metric| top - metric < NEGLIGIBLE).map(|metric| libm::expf(metric - top)).sum())
    });
    zero - one
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::{Backend, packed};
    use crate::modem::Modcod;
    use crate::modem::mapper::tests::random_frame;

    #[test]
    fn the_power_of_the_gains_has_the_moments_of_rices_distribution() {
        let modem = Modem::for_modcod(Modcod::named("qpsk 1/2").unwrap(), Backend::best());
        for rice_factor in [0.0, 3.0, 100.0] {
            let (fading, variance) = (Fading { rice_factor }, (2.0 * rice_factor + 1.0) / (rice_factor + 1.0).powi(2));
            let gains = FadingChannel::new(&modem, fading, Level::at_esn0_db(0.0), 1, 2).gains;
            for (order, exact) in [(0, 1.0), (1, 1.0), (2, 1.0 + variance)] {
                let drawn = gains.iter().map(|&gain| f64::from(gain).powi(2 * order)).sum::<f64>() / gains.len() as f64;
                assert!((drawn / exact - 1.0).abs() < 0.04, "{fading}: {drawn} for {exact}");
                assert!((fading.mean(|power| power.powi(order)) / exact - 1.0).abs() < 1e-6, "{fading}");
            }
        }
    }

    /// A true LLR of size L has the wrong sign once in 1 + e^L times.
    #[test]
    fn llrs_are_as_often_wrong_as_they_claim() {
        for (name, esn0_db) in [("qpsk 1/2", 3.0), ("8psk 3/5", 8.0), ("32apsk 3/4", 14.0), ("short-bpsk-s-1_5", -6.0)]
        {
            let modem = Modem::for_modcod(Modcod::named(name).unwrap(), Backend::best());
            let ((bits, mut symbols), mut llrs) = (random_frame(&modem, 1), vec![0.0; modem.sent_bits()]);
            let channel = FadingChannel::new(&modem, "rayleigh".parse().unwrap(), Level::at_esn0_db(esn0_db), 3, 4);
            channel.send_symbols(&modem, &mut symbols, &mut llrs);
            let claimed: f32 = llrs.iter().map(|llr| 1.0 / (1.0 + llr.abs().exp())).sum();
            let wrong = (0..llrs.len()).filter(|&bit| packed::get(&bits, bit) != (llrs[bit] < 0.0)).count() as f32;
            assert!(
                (wrong - claimed).abs() < 4.0 * claimed.sqrt() && wrong < 0.25 * llrs.len() as f32,
                "{name}: {wrong}"
            );
        }
    }
}
