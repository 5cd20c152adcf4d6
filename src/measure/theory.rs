//! The exact bit error rates of uncoded modulation, with decisions for the nearest point.

use std::f64::consts::PI;

use crate::math::{from_db, normal_tail};
use crate::modem::Constellation;

/// The bit error rate of a rectangle or of points evenly spaced on a circle. APSK has no closed form.
pub fn uncoded_ber(constellation: &Constellation, esn0_db: f64) -> Option<f64> {
    let (esn0, points) = (from_db(esn0_db), constellation.points());
    let wrong_bits = if let Some(axes) = constellation.axes() {
        axes.iter().map(|levels| wrong_on_line(levels, (0.5 / esn0).sqrt())).sum()
    } else if points.iter().all(|[i, q]| (i.hypot(*q) - 1.0).abs() < 1e-4) {
        wrong_on_circle(&labels_by(points.iter().map(|[i, q]| q.atan2(*i))), esn0)
    } else {
        return None;
    };
    Some(wrong_bits / constellation.bits_per_symbol() as f64)
}

/// The labels in the order of their positions.
fn labels_by(positions: impl Iterator<Item = f32>) -> Vec<usize> {
    let mut pairs: Vec<_> = positions.enumerate().collect();
    pairs.sort_by(|a, b| a.1.total_cmp(&b.1));
    pairs.into_iter().map(|pair| pair.0).collect()
}

/// How many more bits of `sent` are wrong once the noise has carried it from the region of `near` into that of `far`.
fn added_errors(sent: usize, near: usize, far: usize) -> f64 {
    f64::from((sent ^ far).count_ones()) - f64::from((sent ^ near).count_ones())
}

/// The mean wrong bits of one axis. Summing over the boundaries crossed takes no difference of nearly equal tails.
fn wrong_on_line(levels: &[f32], sigma: f64) -> f64 {
    let order = labels_by(levels.iter().copied());
    let mut sum = 0.0;
    for (sent, &level) in levels.iter().enumerate() {
        for pair in order.windows(2) {
            let distance = f64::from(0.5 * (levels[pair[0]] + levels[pair[1]]) - level);
            sum += distance.signum() * added_errors(sent, pair[0], pair[1]) * normal_tail(distance.abs() / sigma);
        }
    }
    sum / levels.len() as f64
}

fn wrong_on_circle(order: &[usize], esn0: f64) -> f64 {
    let count = order.len();
    let mut sum = 0.0;
    for boundary in 0..count / 2 {
        let crossed = phase_tail(PI * (2 * boundary + 1) as f64 / count as f64, esn0);
        for (index, step) in (0..count).flat_map(|index| [(index, 1), (index, count - 1)]) {
            let label = |steps: usize| order[(index + steps * step) % count];
            sum += added_errors(label(0), label(boundary), label(boundary + 1)) * crossed;
        }
    }
    sum / count as f64
}

/// The chance that noise turns a point by between `angle` and π (Pawula's integral).
fn phase_tail(angle: f64, esn0: f64) -> f64 {
    const STEPS: u32 = 2000;
    let step = (PI - angle) / f64::from(STEPS);
    let height = |index| (-esn0 * (angle.sin() / ((f64::from(index) + 0.5) * step).sin()).powi(2)).exp();
    (0..STEPS).map(height).sum::<f64>() * step / (2.0 * PI)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_general_sums_give_the_textbook_formulas() {
        let ber = |name, esn0_db| uncoded_ber(&Constellation::named(name).unwrap(), esn0_db).unwrap();
        let close = |got: f64, exact: f64| assert!((got / exact - 1.0).abs() < 1e-4, "{got} for {exact}");
        for esn0_db in [-5.0, 4.0, 15.0] {
            let esn0 = from_db(esn0_db);
            close(ber("bpsk", esn0_db), normal_tail((2.0 * esn0).sqrt()));
            close(ber("qpsk", esn0_db), normal_tail(esn0.sqrt()));
            close(wrong_on_circle(&[0, 1, 3, 2], esn0) / 2.0, normal_tail(esn0.sqrt()));
            let tail = |multiple: f64| normal_tail(multiple * (esn0 / 5.0).sqrt());
            close(ber("16qam", esn0_db), (3.0 * tail(1.0) + 2.0 * tail(3.0) - tail(5.0)) / 4.0);
        }
        // With a strong signal, only neighbours are confused.
        close(ber("8psk", 20.0), 2.0 / 3.0 * normal_tail(200f64.sqrt() * (PI / 8.0).sin()));
        close(ber("16psk", 25.0), 2.0 / 4.0 * normal_tail((2.0 * from_db(25.0)).sqrt() * (PI / 16.0).sin()));
        assert_eq!(uncoded_ber(crate::modem::Modcod::find("16apsk 3/4").unwrap().constellation(), 10.0), None);
    }
}
