//! What no code can beat: capacities, the sphere-packing bound, and the least bit error rate at a rate.

mod capacity;
mod sphere;

use serde::{Deserialize, Serialize};

pub use self::capacity::{Capacity, capacity, needed_esn0_db, shannon_esn0_db};
pub use self::sphere::SpherePacking;
use crate::fault::{Fault, Result};
use crate::math::{binary_entropy, bisect, from_db, to_db};
use crate::modem::Constellation;

/// The least Eb/N0 for one efficiency, with blocks of any length.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Thresholds {
    pub shannon_ebn0_db: f64,
    /// These two are absent without a constellation, or if the efficiency takes all its bits.
    pub constellation_ebn0_db: Option<f64>,
    pub bicm_ebn0_db: Option<f64>,
}

impl Thresholds {
    pub fn new(constellation: Option<&Constellation>, efficiency: f64) -> Self {
        let constellation = constellation.filter(|points| efficiency < points.bits_per_symbol() as f64);
        let per_bit = |esn0_db: f64| rounded_db(esn0_db - to_db(efficiency));
        let needed = |choose: fn(Capacity) -> f64| {
            constellation.map(|points| per_bit(needed_esn0_db(efficiency, |db| choose(capacity(points, db)))))
        };
        Self {
            shannon_ebn0_db: per_bit(shannon_esn0_db(efficiency)),
            constellation_ebn0_db: needed(|capacity| capacity.joint),
            bicm_ebn0_db: needed(|capacity| capacity.bit_interleaved),
        }
    }
}

/// Drops the digits that the searches do not settle.
pub(super) fn rounded_db(db: f64) -> f64 {
    (db * 1e4).round() / 1e4 + 0.0
}

/// The least bit error rate of sending `efficiency` bits where `capacity` fit: the rate-distortion bound.
pub fn least_ber(capacity: f64, efficiency: f64) -> f64 {
    let lost = 1.0 - capacity / efficiency;
    // A smaller loss is within the error of the capacity integral.
    if lost < 1e-8 { 0.0 } else { bisect(-40.0, 0.5f64.ln(), 1e-9, |ln_p| binary_entropy(ln_p.exp()) >= lost).exp() }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LeastBer {
    pub ebn0_db: f64,
    pub ber: f64,
}

/// In bits per complex symbol.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct CapacityAt {
    pub esn0_db: f64,
    pub joint: f64,
    pub bicm: f64,
}

/// The limits of any signal that has one real dimension in each symbol.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RealChannel {
    pub shannon_ebn0_db: f64,
    pub sphere_packing_ebn0_db: Option<f64>,
}

/// What `ldpcfile limits` reports.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Limits {
    pub modulation: Option<String>,
    /// Information bits per complex symbol.
    pub efficiency: f64,
    pub k: Option<u64>,
    pub fer: f64,
    #[serde(flatten)]
    pub thresholds: Thresholds,
    /// For any signal of equal-energy codewords. Absent without `k`.
    pub sphere_packing_ebn0_db: Option<f64>,
    /// The constellation's limit plus what the sphere-packing bound adds to Shannon's: an estimate, not a bound.
    pub finite_length_ebn0_db: Option<f64>,
    /// Only for BPSK. The limits above are those of a complex symbol, whose Q it leaves unused.
    pub real_channel: Option<RealChannel>,
    /// Below the constellation's limit, or Shannon's without one.
    pub least_ber: Vec<LeastBer>,
    /// The constellation's capacity, until it has all but reached the bits of a label.
    pub capacity: Vec<CapacityAt>,
}

impl Limits {
    pub fn new(constellation: Option<&Constellation>, efficiency: f64, k: Option<u64>, fer: f64) -> Result<Self> {
        check(constellation, efficiency, k, fer)?;
        let thresholds = Thresholds::new(constellation, efficiency);
        let sphere_packing = |efficiency| Some(rounded_db(SpherePacking::new(k?, efficiency)?.ebn0_db(fer)));
        // Two real symbols make a complex one.
        let real_channel = constellation.filter(|points| points.bits_per_symbol() == 1).map(|_| RealChannel {
            shannon_ebn0_db: Thresholds::new(None, 2.0 * efficiency).shannon_ebn0_db,
            sphere_packing_ebn0_db: sphere_packing(2.0 * efficiency),
        });
        let finite_length_ebn0_db = constellation.and_then(|points| {
            // BPSK leaves half of the dimensions unused.
            let dense = if points.bits_per_symbol() == 1 { 2.0 * efficiency } else { efficiency };
            let loss_db = sphere_packing(dense)? - Thresholds::new(None, dense).shannon_ebn0_db;
            Some(rounded_db(thresholds.constellation_ebn0_db? + loss_db))
        });

        let below_limit = |short_db: f64| {
            let ebn0_db = rounded_db(thresholds.constellation_ebn0_db.unwrap_or(thresholds.shannon_ebn0_db) - short_db);
            let esn0_db = ebn0_db + to_db(efficiency);
            let bits = constellation.map_or((1.0 + from_db(esn0_db)).log2(), |points| capacity(points, esn0_db).joint);
            LeastBer { ebn0_db, ber: least_ber(bits, efficiency) }
        };
        Ok(Self {
            modulation: constellation.map(|points| points.name().to_owned()),
            efficiency,
            k,
            fer,
            thresholds,
            sphere_packing_ebn0_db: sphere_packing(efficiency),
            finite_length_ebn0_db,
            real_channel,
            least_ber: [3.0, 2.0, 1.0, 0.5, 0.25, 0.1, 0.03, 0.01, 0.001].map(below_limit).into(),
            capacity: constellation.map(capacity_curve).unwrap_or_default(),
        })
    }
}

fn capacity_curve(constellation: &Constellation) -> Vec<CapacityAt> {
    let at = |esn0_db: f64| {
        let Capacity { joint, bit_interleaved } = capacity(constellation, esn0_db);
        CapacityAt { esn0_db, joint, bicm: bit_interleaved }
    };
    let full = constellation.bits_per_symbol() as f64 - 1e-4;
    (-10..=40).map(f64::from).map(at).take_while(|point| point.joint < full).collect()
}

/// A request for which there is no limit.
#[derive(Debug, thiserror::Error)]
pub enum LimitsError {
    #[error("the efficiency must be from 0.001 to 16 bits per symbol")]
    Efficiency,
    #[error("{name} carries less than {bits} bits per symbol at any signal level; the efficiency is {efficiency}")]
    BeyondConstellation { name: String, bits: usize, efficiency: f64 },
    #[error("the frame error rate must be at least 1e-20 and below 0.5")]
    Fer,
    #[error("k must be from {least} (one symbol) to 100000000 bits")]
    BlockLength { least: f64 },
}

fn check(constellation: Option<&Constellation>, efficiency: f64, k: Option<u64>, fer: f64) -> Result<()> {
    let full = constellation.filter(|points| efficiency >= points.bits_per_symbol() as f64);
    Err(Fault::usage(if !(0.001..=16.0).contains(&efficiency) {
        LimitsError::Efficiency
    } else if let Some(points) = full {
        LimitsError::BeyondConstellation { name: points.name().to_owned(), bits: points.bits_per_symbol(), efficiency }
    } else if !(1e-20..0.5).contains(&fer) {
        LimitsError::Fer
    } else if k.is_some_and(|k| (k as f64) < efficiency || k > 100_000_000) {
        LimitsError::BlockLength { least: efficiency.ceil() }
    } else {
        return Ok(());
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::normal_tail;

    fn thresholds(name: &str, efficiency: f64) -> Thresholds {
        Thresholds::new(Some(&Constellation::named(name).unwrap()), efficiency)
    }

    #[test]
    fn capacities_have_their_published_values() {
        assert!((Thresholds::new(None, 2.0).shannon_ebn0_db - 1.761).abs() < 0.001);
        let known = [("bpsk", 0.5, 0.187), ("qpsk", 1.0, 0.187), ("8psk", 2.0, 2.751), ("16qam", 3.0, 4.533)];
        for (name, efficiency, ebn0_db) in known {
            let found = thresholds(name, efficiency);
            assert!((found.constellation_ebn0_db.unwrap() - ebn0_db).abs() < 0.01, "{name}: {found:?}");
        }
        assert_eq!(thresholds("qpsk", 2.0).constellation_ebn0_db, None);
    }

    #[test]
    fn bit_interleaved_capacity_matches_an_integral_over_one_axis() {
        // 16QAM is two Gray 4-PAMs, whose bits are the sign and whether the level is an outer one.
        let (levels, sigma) = ([-3.0, -1.0, 1.0, 3.0], (5.0 / from_db(6.0)).sqrt());
        let information = |y: f64| {
            let p = levels.map(|level: f64| (-0.5 * ((y - level) / sigma).powi(2)).exp());
            let all: f64 = p.iter().sum();
            all * (2.0 - binary_entropy((p[0] + p[1]) / all) - binary_entropy((p[0] + p[3]) / all))
        };
        let sum: f64 = (-1500..1500).map(|step| information(f64::from(step) / 100.0)).sum();
        let exact = 2.0 * sum / 100.0 / 4.0 / (sigma * std::f64::consts::TAU.sqrt());
        let found = capacity(&Constellation::named("16qam").unwrap(), 6.0);
        assert!((found.bit_interleaved - exact).abs() < 1e-6 && found.joint > exact + 0.01, "{found:?} {exact}");
    }

    #[test]
    fn sphere_packing_has_its_published_values() {
        for (k, ebn0_db) in [(100, 2.20), (1000, 0.81), (10_000, 0.27), (100_000_000, 0.0)] {
            let found = SpherePacking::new(k, 1.0).unwrap().ebn0_db(1e-4);
            assert!((found - ebn0_db).abs() < 0.03, "{k}: {found}");
        }
        // Antipodal signals and QPSK are perfect packings, and meet the bound.
        let wrong_bit = normal_tail((2.0 * from_db(5.0)).sqrt());
        for (k, efficiency, exact) in [(1, 0.5, wrong_bit), (2, 2.0, 1.0 - (1.0 - wrong_bit).powi(2))] {
            assert!((SpherePacking::new(k, efficiency).unwrap().fer(5.0) / exact - 1.0).abs() < 1e-4);
        }
    }

    #[test]
    fn the_least_ber_is_that_of_a_channel_used_without_a_code() {
        assert!((least_ber(1.0 - binary_entropy(0.03), 1.0) - 0.03).abs() < 1e-8);
        assert_eq!(least_ber(1.1, 1.0), 0.0);
    }

    #[test]
    fn extreme_requests_give_ordered_limits_or_usage_errors() {
        let psk = Constellation::named("8psk").unwrap();
        for (efficiency, k, fer) in [(0.001, 1, 1e-20), (0.001, 100_000_000, 1e-9), (2.999_999, 3, 1e-20)] {
            let Limits { thresholds, sphere_packing_ebn0_db, .. } =
                Limits::new(Some(&psk), efficiency, Some(k), fer).unwrap();
            let [joint, bicm] = [thresholds.constellation_ebn0_db, thresholds.bicm_ebn0_db].map(Option::unwrap);
            assert!([thresholds.shannon_ebn0_db, joint + 1e-3, bicm + 2e-3, 30.0].is_sorted(), "{thresholds:?}");
            assert!((thresholds.shannon_ebn0_db..30.0).contains(&sphere_packing_ebn0_db.unwrap()));
        }
        for (efficiency, k, fer) in [(3.0, 9, 0.1), (f64::NAN, 9, 0.1), (0.0, 9, 0.1), (1.0, 0, 0.1), (1.0, 9, 0.0)] {
            assert!(matches!(Limits::new(Some(&psk), efficiency, Some(k), fer), Err(Fault::Usage(_))));
        }
    }
}
