//! Confidence intervals, and the few special functions that they and the limits need.

use crate::math::bisect;

/// The logarithm of the regularised incomplete beta function I_x(a, b), which may be far below the least `f64`.
pub fn ln_incomplete_beta(x: f64, a: f64, b: f64) -> f64 {
    // The continued fraction converges quickly only below the mean.
    let lower_tail = |x: f64, ln_x: f64, ln_rest: f64, a: f64, b: f64| {
        let (mut c, mut d, mut fraction) = (1.0, 0.0, 1.0);
        for term in 1..1_000_000 {
            let m = f64::from(term / 2);
            let numerator = match term % 2 {
                1 => -(a + m) * (a + b + m) * x / ((a + 2.0 * m) * (a + 2.0 * m + 1.0)),
                _ => m * (b - m) * x / ((a + 2.0 * m - 1.0) * (a + 2.0 * m)),
            };
            (c, d) = (1.0 + numerator / c, 1.0 / (1.0 + numerator * d));
            fraction *= c * d;
            if (c * d - 1.0).abs() < 1e-13 || fraction.is_nan() {
                break;
            }
        }
        a * ln_x + b * ln_rest + libm::lgamma(a + b) - libm::lgamma(a) - libm::lgamma(b) - (a * fraction).ln()
    };
    let (ln_x, ln_rest) = (x.ln(), (-x).ln_1p());
    if x < (a + 1.0) / (a + b + 2.0) {
        lower_tail(x, ln_x, ln_rest, a, b)
    } else {
        (-lower_tail(1.0 - x, ln_rest, ln_x, b, a).exp()).ln_1p()
    }
}

/// The Clopper-Pearson 95% interval of a probability. With no events it runs from 0 to about 3.69 / `trials`.
pub fn interval(events: f64, trials: f64) -> (f64, f64) {
    // Beyond this the width is below the digits shown, and the log-gamma differences lose precision.
    if events.min(trials - events) > 1e6 {
        let (rate, half) = (events / trials, 1.96 * (events * (1.0 - events / trials)).sqrt() / trials);
        return (rate - half, rate + half);
    }
    let quantile = |share: f64, a: f64, b: f64| {
        bisect(-100.0, 0.0, 1e-9, |ln_p| ln_incomplete_beta(ln_p.exp(), a, b) > share.ln()).exp()
    };
    let low = if events > 0.0 { quantile(0.025, events, trials - events + 1.0) } else { 0.0 };
    let high = if events < trials { quantile(0.975, events + 1.0, trials - events) } else { 1.0 };
    (low, high)
}

/// A 95% interval of the bit error rate, from the sum of each frame's wrong bits and the sum of their squares.
///
/// Wrong bits come in bursts, so the bits count only as that many independent trials as would give the variance
/// seen between frames (Korn and Graubard's method). With no errors, each frame is one trial.
pub fn burst_interval(sum: f64, sum_of_squares: f64, frames: f64, frame_bits: f64) -> (f64, f64) {
    let (bits, rate) = (frames * frame_bits, sum / (frames * frame_bits).max(1.0));
    let variance = (sum_of_squares - sum * sum / frames) / (frames - 1.0) * frames / (bits * bits);
    let trials = if variance > 0.0 { (rate * (1.0 - rate) / variance).max(frames).min(bits) } else { frames };
    interval(rate * trials, trials)
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn each_end_of_the_interval_leaves_a_binomial_tail_of_one_fortieth() {
        let at_most = |events: u32, trials: f64, p: f64| {
            let mut term = (trials * (-p).ln_1p()).exp();
            (0..events).map(f64::from).fold(term, |sum, i| {
                term *= (trials - i) / (i + 1.0) * p / (1.0 - p);
                sum + term
            })
        };
        for (events, trials) in [(0, 1.0), (0, 1e6), (1, 10.0), (9, 10.0), (100, 250.0), (100, 1e10)] {
            let (low, high) = interval(events.into(), trials);
            assert!((at_most(events, trials, high) - 0.025).abs() < 1e-4, "{events} of {trials}");
            assert!(if events == 0 { low == 0.0 } else { (at_most(events - 1, trials, low) - 0.975).abs() < 1e-4 });
        }
        assert_eq!((interval(5.0, 5.0).1, interval(0.0, 0.0)), (1.0, (0.0, 1.0)));
    }

    #[test]
    fn the_burst_interval_covers_the_true_rate_19_times_in_20() {
        // One frame in 20 has from 1 to 199 wrong bits of 1000.
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let covers = |_: &u32| {
            let bursts = (0..1000).map(|_| if rng.random_bool(0.05) { rng.random_range(1..200) } else { 0 });
            let (sum, squares) = bursts.map(f64::from).fold((0.0, 0.0), |(a, b), x| (a + x, b + x * x));
            let (low, high) = burst_interval(sum, squares, 1000.0, 1000.0);
            (low..high).contains(&0.005)
        };
        let covered = (0..1000).filter(covers).count();
        assert!((935..985).contains(&covered), "{covered}");
    }
}
