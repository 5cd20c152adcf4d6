//! The shapes of pulses and filters, as functions of time.

use std::f64::consts::PI;

/// The roll-offs of DVB-S2 and S2X.
pub const ROLLOFFS: [f64; 6] = [0.35, 0.25, 0.2, 0.15, 0.1, 0.05];

/// The root-raised-cosine pulse of unit energy, `time` symbols from its centre (EN 302 307-1, clause 5.6).
pub fn root_raised_cosine(rolloff: f64, time: f64) -> f64 {
    // It is the sum of three sincs, a form that has no singular points.
    let edge = |sign: f64| libm::cos(PI * (time + sign * 0.25)) * sinc(rolloff * time + sign * 0.25);
    (1.0 - rolloff) * sinc((1.0 - rolloff) * time) + rolloff * (edge(1.0) + edge(-1.0))
}

/// How many symbols to either side hold all of that pulse but about this `share` of its energy.
pub fn half_span(rolloff: f64, share: f64) -> f64 {
    // Its tails fall as 1 / (4 π rolloff t²).
    libm::cbrt(1.0 / (48.0 * PI * PI * rolloff * rolloff * share)).ceil()
}

/// A low-pass filter of unit gain that ends at `cutoff` cycles per sample, `time` samples from its centre. It is
/// `half_width` samples long on either side, and falls from 1 to below -70 dB over 2.75 / `half_width` cycles per sample.
pub fn low_pass(cutoff: f64, half_width: f64, time: f64) -> f64 {
    let angle = PI * time / half_width;
    let blackman = 0.42 + 0.5 * libm::cos(angle) + 0.08 * libm::cos(2.0 * angle);
    2.0 * cutoff * sinc(2.0 * cutoff * time) * blackman
}

pub fn sinc(x: f64) -> f64 {
    if x.abs() < 1e-9 { 1.0 } else { libm::sin(PI * x) / (PI * x) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pulse_has_unit_energy_and_is_orthogonal_to_those_of_other_symbols() {
        for rolloff in ROLLOFFS {
            let overlap = |lag: f64, span: f64| {
                let times = (-4 * span as i32..=4 * span as i32).map(|step| f64::from(step) / 4.0);
                times
                    .map(|time| root_raised_cosine(rolloff, time) * root_raised_cosine(rolloff, time - lag))
                    .sum::<f64>()
                    / 4.0
            };
            assert!((overlap(0.0, 200.0) - 1.0).abs() < 1e-6, "{rolloff}");
            assert!((1..6).all(|lag| overlap(f64::from(lag), 200.0).abs() < 1e-5), "{rolloff}");
            assert!(1.0 - overlap(0.0, half_span(rolloff, 1e-4)) < 2e-4, "{rolloff}");
            assert!((root_raised_cosine(rolloff, 0.0) - (1.0 - rolloff + 4.0 * rolloff / PI)).abs() < 1e-12);
        }
    }
}
