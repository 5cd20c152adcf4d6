//! Labelled sets of points at unit mean energy.

use std::f64::consts::PI;

use super::error::ModemError;
use crate::code::{names, tables};
use crate::fault::{Fault, Result};

/// A symbol: I, then Q.
pub type Symbol = [f32; 2];

#[derive(Clone, Debug, PartialEq)]
pub struct Constellation {
    name: String,
    points: Vec<Symbol>,
    axes: Option<[Vec<f32>; 2]>,
}

impl Constellation {
    /// The names by which constellations are looked up.
    pub const NAMES: [&str; 12] =
        ["bpsk", "qpsk", "8psk", "16psk", "8qam", "16qam", "32qam", "64qam", "128qam", "256qam", "512qam", "1024qam"];

    /// One of [`Self::NAMES`], all Gray-mapped. QPSK and 8PSK are DVB's. QAM of an odd number of bits is a
    /// rectangle twice as wide as it is high, because a cross has no Gray mapping.
    pub fn named(name: &str) -> Result<Self> {
        let key = names::normalize(name).replace('-', "");
        let qam_bits = (2..=10).find(|bits| key == format!("{}qam", 1 << bits) || key == format!("qam{}", 1 << bits));
        match (key.as_str(), qam_bits) {
            ("bpsk", _) => Ok(Self::antipodal(false)),
            ("qpsk", _) | (_, Some(2)) => Ok(Self::antipodal(true)),
            ("8psk", _) => Ok(Self::from_table("8psk".into(), "constellations/8psk.txt")),
            ("16psk", _) => Ok(Self::circle(key, 4)),
            (_, Some(bits)) => Ok(Self::rectangle(format!("{}qam", 1 << bits), bits)),
            _ => Err(Fault::usage(ModemError::UnknownModulation { name: name.into(), known: &Self::NAMES })),
        }
    }

    /// QPSK or BPSK.
    pub(super) fn antipodal(on_both_axes: bool) -> Self {
        if on_both_axes { Self::rectangle("qpsk".into(), 2) } else { Self::rectangle("bpsk".into(), 1) }
    }

    /// A file of `tables/`, whose lines are in the order of their labels.
    pub(super) fn from_table(name: String, path: &str) -> Self {
        let point = |line: &str| {
            let mut numbers = line.split_ascii_whitespace().skip(1).filter_map(|field| field.parse().ok());
            [(); 2].map(|()| numbers.next().expect("a coordinate in an embedded table"))
        };
        let points: Vec<Symbol> = tables::lines(path).map(point).collect();
        if points.len() == 4 { Self::rectangle(name, 2) } else { Self { name, points, axes: None } }
    }

    fn circle(name: String, bits: u32) -> Self {
        let count = 1 << bits;
        let mut points = vec![[0.0; 2]; count];
        for index in 0..count {
            let (sin, cos) = libm::sincos(PI * (2 * index + 1) as f64 / count as f64);
            points[gray(index)] = [cos as f32, sin as f32];
        }
        Self { name, points, axes: None }
    }

    fn rectangle(name: String, bits: u32) -> Self {
        let counts = [1usize << bits.div_ceil(2), 1 << (bits / 2)];
        let energy: f64 = counts.iter().map(|count| (count * count - 1) as f64 / 3.0).sum();
        let axes = counts.map(|count| {
            let mut levels = vec![0.0; count];
            for index in 0..count {
                levels[gray(index)] = (((count - 1) as f64 - 2.0 * index as f64) / energy.sqrt()) as f32;
            }
            levels
        });
        let points = axes[0].iter().flat_map(|&i| axes[1].iter().map(move |&q| [i, q])).collect();
        Self { name, points, axes: Some(axes) }
    }

    /// In lower case, such as `8psk` or `16apsk`.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn bits_per_symbol(&self) -> usize {
        self.points.len().ilog2() as usize
    }

    /// The point of each label. The first bit sent is the label's most significant.
    pub fn points(&self) -> &[Symbol] {
        &self.points
    }

    /// For a rectangle, the level of each label on I and on Q. A symbol's label is I's, then Q's.
    pub fn axes(&self) -> Option<&[Vec<f32>; 2]> {
        self.axes.as_ref()
    }

    /// Whether all the points have the same energy.
    pub fn is_psk(&self) -> bool {
        self.points.iter().all(|[i, q]| (i * i + q * q - 1.0).abs() < 1e-3)
    }

    /// The label of the point nearest to `symbol`.
    #[inline]
    pub fn nearest(&self, [i, q]: Symbol) -> usize {
        if let Some([along_i, along_q]) = &self.axes {
            // Label 0 has the highest level, and the others follow at equal steps.
            let label = |levels: &[f32], value: f32| {
                let steps = (1.0 - value / levels[0]) * 0.5 * (levels.len() - 1) as f32;
                gray(((steps + 0.5) as usize).min(levels.len() - 1))
            };
            return label(along_i, i) * along_q.len() + label(along_q, q);
        }
        let distances = self.points.iter().map(|point| ((i - point[0]).powi(2) + (q - point[1]).powi(2)).to_bits());
        distances.enumerate().min_by_key(|&(_, distance)| distance).map_or(0, |(label, _)| label)
    }
}

fn gray(index: usize) -> usize {
    index ^ index >> 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn named_constellations_have_unit_energy_and_neighbours_one_bit_apart() {
        for (name, bits) in Constellation::NAMES.into_iter().zip([1, 2, 3, 4, 3, 4, 5, 6, 7, 8, 9, 10]) {
            let constellation = Constellation::named(name).unwrap();
            assert_eq!((constellation.name(), constellation.bits_per_symbol()), (name, bits));
            let points = constellation.points();
            let energy = points.iter().map(|[i, q]| i * i + q * q).sum::<f32>() / points.len() as f32;
            assert!((energy - 1.0).abs() < 1e-4, "{name}");
            let distance = |(a, b): (usize, usize)| (points[a][0] - points[b][0]).hypot(points[a][1] - points[b][1]);
            let pairs = || (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
            let least = pairs().map(distance).fold(f32::MAX, f32::min);
            assert!(pairs().all(|(a, b)| distance((a, b)) > 1.01 * least || (a ^ b).count_ones() == 1), "{name}");
        }
        assert_eq!(Constellation::named("16-QAM").unwrap().name(), "16qam");
        assert!(matches!(Constellation::named("2048qam"), Err(Fault::Usage(_))));
    }
}
