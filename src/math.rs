//! Numerical helpers that several modules share.

use std::f64::consts::FRAC_1_SQRT_2;

/// The power ratio of so many decibels.
pub fn from_db(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

/// A power ratio in decibels.
pub fn to_db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The point between `low` and `high` at which `reached` turns true, to within `tolerance`.
pub fn bisect(mut low: f64, mut high: f64, tolerance: f64, mut reached: impl FnMut(f64) -> bool) -> f64 {
    for _ in 0..((high - low) / tolerance).log2().ceil() as u32 {
        let middle = 0.5 * (low + high);
        if reached(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
    0.5 * (low + high)
}

/// The `x` between `low` and `high` at which the rising function `f` reaches `target`, as precisely as an `f32` holds.
pub fn solve(target: f64, (low, high): (f64, f64), f: impl Fn(f64) -> f64) -> f64 {
    bisect(low, high, (high - low) / f64::from(1 << f32::MANTISSA_DIGITS), |x| f(x) >= target)
}

/// The entropy in bits of an event with chance `p`.
pub fn binary_entropy(p: f64) -> f64 {
    [p, 1.0 - p].iter().filter(|&&p| p > 0.0).map(|p| -p * p.log2()).sum()
}

/// The chance that a standard normal variable exceeds `x`.
pub fn normal_tail(x: f64) -> f64 {
    0.5 * libm::erfc(x * FRAC_1_SQRT_2)
}

/// The share of its bits that QPSK gets wrong in Gaussian noise.
pub fn error_rate_at(esn0_db: f64) -> f64 {
    normal_tail(from_db(esn0_db).sqrt())
}

/// The Es/N0, from -30 to 16 dB, at which QPSK gets this share of its bits wrong.
pub fn esn0_db_at(error_rate: f64) -> f64 {
    solve(-error_rate, (-30.0, 16.0), |esn0_db| -error_rate_at(esn0_db))
}

/// Where the parabola through three values, a step apart, has its peak: in steps from the middle one. If it has none,
/// that is a step towards the greater neighbour.
pub fn vertex(below: f64, here: f64, above: f64) -> f64 {
    let bend = 2.0 * here - below - above;
    match above - below {
        rise if bend > 0.0 && bend.is_finite() => rise / (2.0 * bend),
        rise if rise > 0.0 => 1.0,
        rise if rise < 0.0 => -1.0,
        _ => 0.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_give_the_textbook_values() {
        assert!((bisect(0.0, 2.0, 1e-9, |x| x * x >= 2.0) - std::f64::consts::SQRT_2).abs() < 1e-9);
        assert!((from_db(20.0) - 100.0).abs() < 1e-9 && (to_db(2.0) - 3.0103).abs() < 1e-4);
        assert_eq!([0.0, 0.5, 1.0].map(binary_entropy), [0.0, 1.0, 0.0]);
        assert!((binary_entropy(0.11) - 0.5).abs() < 1e-3);
        // QPSK gets one bit in 100,000 wrong at an Eb/N0 of 9.59 dB, and its Es/N0 is 3.01 dB more.
        assert!((esn0_db_at(1e-5) - 12.60).abs() < 0.01);
        assert!((error_rate_at(0.0) - 0.158_655).abs() < 1e-6);
    }
}
