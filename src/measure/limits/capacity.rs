//! What a constellation with equally likely points can carry through Gaussian noise.

use std::f64::consts::{LN_2, PI};

use crate::math::{bisect, from_db, to_db};
use crate::modem::Constellation;

/// The grid of the integral has this many steps to a standard deviation, and follows each point's density out to
/// `REACH` steps. For 16QAM that agrees with a far finer integral to 1e-6 bits.
const STEPS_PER_SIGMA: f64 = 3.0;
const REACH: f64 = 21.0;

/// No constellation here gains anything measurable above this, and the grid grows with the signal.
const HIGHEST_ESN0_DB: f64 = 50.0;

/// In bits per symbol.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    /// For a receiver that decodes whole symbols.
    pub joint: f64,
    /// For one that demaps each bit on its own, as this program's does.
    pub bit_interleaved: f64,
}

/// The densities that meet in one cell of the grid.
#[derive(Clone, Copy, Default)]
struct Cell {
    total: f64,
    /// The sum of p ln p.
    weighted_logs: f64,
    /// For each label bit, the share of `total` from the points where it is 1.
    ones: [f64; 10],
}

/// The label's bits, less the uncertainty about them integrated over the received plane.
pub fn capacity(constellation: &Constellation, esn0_db: f64) -> Capacity {
    let bits = constellation.bits_per_symbol();
    let scale = STEPS_PER_SIGMA * (2.0 * from_db(esn0_db.min(HIGHEST_ESN0_DB))).sqrt();
    let points: Vec<_> = constellation.points().iter().map(|point| point.map(|x| f64::from(x) * scale)).collect();
    let centre = (points.as_flattened().iter().fold(0.0, |most, x| x.abs().max(most)) + REACH).ceil();
    let x_ln_x = |x: f64| if x > 0.0 { x * x.ln() } else { 0.0 };

    let mut cells = vec![Cell::default(); 2 * centre as usize + 1];
    let (mut about_symbol, mut about_bits) = (0.0, 0.0);
    for row in 0..cells.len() {
        for (label, [i, q]) in points.iter().enumerate() {
            let (i, across) = (i + centre, row as f64 - centre - q);
            if across.abs() > REACH {
                continue;
            }
            for (column, cell) in cells.iter_mut().enumerate().skip((i - REACH) as usize).take(2 * REACH as usize + 1) {
                let ln_density = -((column as f64 - i).powi(2) + across.powi(2)) / (2.0 * STEPS_PER_SIGMA.powi(2));
                let density = ln_density.exp();
                cell.total += density;
                cell.weighted_logs += density * ln_density;
                for (bit, ones) in cell.ones[..bits].iter_mut().enumerate() {
                    *ones += density * (label >> bit & 1) as f64;
                }
            }
        }
        for cell in cells.iter_mut().filter(|cell| cell.total > 0.0).map(std::mem::take) {
            let whole = x_ln_x(cell.total);
            about_symbol += whole - cell.weighted_logs;
            about_bits += cell.ones[..bits].iter().map(|&p| whole - x_ln_x(p) - x_ln_x(cell.total - p)).sum::<f64>();
        }
    }
    let per_bit = 2.0 * PI * STEPS_PER_SIGMA.powi(2) * points.len() as f64 * LN_2;
    Capacity { joint: bits as f64 - about_symbol / per_bit, bit_interleaved: bits as f64 - about_bits / per_bit }
}

/// The least Es/N0 in dB at which any signal carries `efficiency` bits per complex symbol.
pub fn shannon_esn0_db(efficiency: f64) -> f64 {
    to_db((efficiency * LN_2).exp_m1())
}

/// The Es/N0 in dB at which `capacity`, a function of it, reaches `efficiency`.
pub fn needed_esn0_db(efficiency: f64, capacity: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut width) = (shannon_esn0_db(efficiency), 2.0);
    while low < HIGHEST_ESN0_DB && capacity(low + width) < efficiency {
        (low, width) = (low + width, 4.0);
    }
    bisect(low, low + width, 5e-5, |esn0_db| capacity(esn0_db) >= efficiency)
}
