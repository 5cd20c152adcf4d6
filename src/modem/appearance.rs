//! What a recording looks like, for telling the user why it was not decoded.

use std::f64::consts::PI;

use super::complex::Complex;
use super::level::Moments;
use super::{Constellation, Level, Modcod, Modem, Symbol};
use crate::bits::Backend;

/// Enough to tell 16APSK from 32APSK at their thresholds.
const SAMPLE: usize = 8192;

/// One constellation is named if it is this much likelier, in nats, than any of another size and than plain noise.
const CLEAR: f64 = 10.0;

/// The DVB constellation that symbols in phase are drawn from, if one size of constellation clearly fits best.
pub fn constellation(backend: Backend, symbols: &[Symbol]) -> Option<&'static Constellation> {
    let moments = Moments::of(backend, symbols)?;
    let sample = symbols.iter().take(SAMPLE).map(|symbol| symbol.map(|value| value / moments.rms));
    let sample: Vec<Symbol> = sample.map(|s| if s[0].hypot(s[1]) < 6.0 { s } else { [0.0; 2] }).collect();
    let mut fits: Vec<(&Constellation, f64)> = Vec::new();
    for modcod in Modcod::all() {
        if fits.iter().all(|fit| fit.0 != modcod.constellation()) {
            let modem = Modem::for_modcod(modcod, backend);
            fits.push((modcod.constellation(), log_likelihood(&modem, &sample, modem.estimate(&sample))));
        }
    }
    fits.sort_by(|a, b| b.1.total_cmp(&a.1));
    let noise = sample.iter().map(|&symbol| -f64::from(Complex::from(symbol).power()) - PI.ln()).sum::<f64>();
    let rival = fits.iter().find(|fit| fit.0.name() != fits[0].0.name()).map_or(noise, |rival| rival.1.max(noise));
    (fits[0].1 > rival + CLEAR).then_some(fits[0].0)
}

fn log_likelihood(modem: &Modem, symbols: &[Symbol], level: Level) -> f64 {
    let (points, n0) = (modem.constellation().points(), 2.0 * level.sigma().powi(2));
    let density = |(index, &symbol): (usize, &Symbol)| {
        let received = Complex::from(symbol).quarter_turns(if modem.turns && index % 2 == 1 { 3 } else { 0 });
        let distances = points.iter().map(|&point| (received + Complex::from(point) * -level.amplitude).power() / n0);
        let sum: f32 = distances.filter(|&distance| distance < 15.0).map(|distance| (-distance).exp()).sum();
        // The floor keeps a stray symbol from ruling a constellation out.
        (f64::from(sum / n0) / (PI * points.len() as f64)).max(1e-7).ln()
    };
    symbols.iter().enumerate().map(density).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::mapper::tests::{add_noise, random_frame};

    fn received(name: &str, margin_db: f64) -> Vec<Symbol> {
        let modcod = Modcod::named(name).unwrap();
        let mut symbols = random_frame(&Modem::for_modcod(modcod, Backend::best()), 1).1;
        add_noise(
            &mut symbols,
            Level { amplitude: 50.0, ..Level::at_esn0_db(modcod.operating_esn0_db() + margin_db) },
            1,
        );
        symbols
    }

    #[test]
    fn constellations_are_named_and_noise_is_not() {
        let named = |symbols: &[Symbol]| constellation(Backend::best(), symbols).map(Constellation::name);
        for name in ["bpsk 1/3", "qpsk 1/2", "8psk 3/5", "8apsk 5/9", "16apsk 3/4", "32apsk 4/5", "256apsk 3/4"] {
            assert_eq!(named(&received(name, 3.0)), name.split(' ').next());
        }
        assert_eq!(named(&received("1/2", -40.0)), None);
        assert_eq!(named(&[[0.0; 2]; 100]), None);
    }
}
