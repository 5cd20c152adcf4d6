//! Shannon's sphere-packing bound of 1959, computed exactly and not by its asymptotic form.
//!
//! The 2^k codewords of equal energy share the directions of n-dimensional space. None can have a better decision
//! region than a circular cone with its share of the solid angle, so the noise leaves it at least as often.

use std::f64::consts::{FRAC_PI_2, LN_2};

use crate::math::{bisect, from_db, normal_tail};
use crate::measure::stats::ln_incomplete_beta;

pub struct SpherePacking {
    k: f64,
    /// Real dimensions.
    n: f64,
    /// The cotangent of the cone's half angle.
    steepness: f64,
}

impl SpherePacking {
    /// For `k` bits at `efficiency` bits per complex symbol. They must fill at least one symbol.
    pub fn new(k: u64, efficiency: f64) -> Option<Self> {
        let (k, n) = (k as f64, 2.0 * k as f64 / efficiency);
        (n >= 2.0).then(|| {
            // A cone of half angle a takes I(sin² a; (n - 1) / 2, 1 / 2) / 2 of all directions.
            let is_wide_enough = |a: f64| ln_incomplete_beta(a.sin().powi(2), (n - 1.0) / 2.0, 0.5) >= (1.0 - k) * LN_2;
            Self { k, n, steepness: 1.0 / bisect(0.0, FRAC_PI_2, 1e-12, is_wide_enough).tan() }
        })
    }

    /// The least frame error rate of any code.
    pub fn fer(&self, ebn0_db: f64) -> f64 {
        // The length of the noise across the cone's axis has a chi distribution, with a spread below 1 whatever n is.
        const STEPS: u32 = 2000;
        const SPAN: f64 = 10.0;
        let (signal, typical) = ((2.0 * self.k * from_db(ebn0_db)).sqrt(), (self.n - 1.0).sqrt());
        let start = (typical - SPAN).max(0.0);
        let step = (typical + SPAN - start) / f64::from(STEPS);
        let (mut outside, mut all) = (0.0, 0.0);
        for across in (0..STEPS).map(|index| start + (f64::from(index) + 0.5) * step) {
            let weight =
                ((self.n - 2.0) * (across / typical).ln() - 0.5 * (across - typical) * (across + typical)).exp();
            outside += weight * normal_tail(signal - across * self.steepness);
            all += weight;
        }
        outside / all
    }

    /// The least Eb/N0 in dB at which a code can reach `fer`, which is below one half.
    pub fn ebn0_db(&self, fer: f64) -> f64 {
        bisect(-100.0, 100.0, 5e-5, |ebn0_db| self.fer(ebn0_db) <= fer)
    }
}
