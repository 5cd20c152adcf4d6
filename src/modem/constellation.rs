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
    /// Whether a label's bits go to those axes in turn. Otherwise it is I's bits, then Q's.
    alternates: bool,
}

impl Constellation {
    /// The names by which constellations are looked up.
    pub const NAMES: [&str; 15] = [
        "bpsk",
        "qpsk",
        "8psk",
        "16psk",
        "8qam",
        "16qam",
        "32qam",
        "64qam",
        "128qam",
        "256qam",
        "512qam",
        "1024qam",
        "nr-16qam",
        "nr-64qam",
        "nr-256qam",
    ];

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
            ("nr16qam", _) => Ok(Self::of_5g(4)),
            ("nr64qam", _) => Ok(Self::of_5g(6)),
            ("nr256qam", _) => Ok(Self::of_5g(8)),
            (_, Some(bits)) => Ok(Self::rectangle(format!("{}qam", 1 << bits), bits)),
            _ => Err(Fault::usage(ModemError::UnknownModulation { name: name.into(), known: &Self::NAMES })),
        }
    }

    /// The default of a code with so many bits in a symbol: BPSK, QPSK, or 5G's QAM.
    pub fn usual(bits_per_symbol: usize) -> Self {
        if bits_per_symbol <= 2 { Self::antipodal(bits_per_symbol == 2) } else { Self::of_5g(bits_per_symbol) }
    }

    /// The square QAM of TS 38.211, clause 5.1. A label's bits go to I and Q in turn. The first of an axis is its sign,
    /// and each later one chooses the outer half of what is left if it is 1.
    fn of_5g(bits: usize) -> Self {
        let (depth, energy) = (bits / 2, 2.0 * f64::from((1u32 << bits) - 1) / 3.0);
        let level = |label: usize| {
            let sign = |index: usize| if label >> (depth - 1 - index) & 1 == 0 { 1.0 } else { -1.0 };
            let size =
                (1..depth).rev().fold(1.0, |size, index| f64::from(1u32 << (depth - index)) - sign(index) * size);
            (sign(0) * size / energy.sqrt()) as f32
        };
        let levels = Vec::from_iter((0..1 << depth).map(level));
        let even_bits = |label: usize| (0..depth).map(|index| (label >> (2 * index) & 1) << index).sum::<usize>();
        let points = (0..1 << bits).map(|label| [label >> 1, label].map(|bits| levels[even_bits(bits)])).collect();
        Self { name: format!("nr-{}qam", 1 << bits), points, axes: Some([levels.clone(), levels]), alternates: true }
    }

    /// QPSK or BPSK.
    fn antipodal(on_both_axes: bool) -> Self {
        if on_both_axes { Self::rectangle("qpsk".into(), 2) } else { Self::rectangle("bpsk".into(), 1) }
    }

    /// A file of `tables/`, whose lines are in the order of their labels.
    pub(super) fn from_table(name: String, path: &str) -> Self {
        let point = |line: &str| {
            let mut numbers = line.split_ascii_whitespace().skip(1).filter_map(|field| field.parse().ok());
            [(); 2].map(|()| numbers.next().expect("a coordinate in an embedded table"))
        };
        let points: Vec<Symbol> = tables::lines(path).map(point).collect();
        if points.len() == 4 { Self::rectangle(name, 2) } else { Self { name, points, axes: None, alternates: false } }
    }

    fn circle(name: String, bits: u32) -> Self {
        let count = 1 << bits;
        let mut points = vec![[0.0; 2]; count];
        for index in 0..count {
            let (sin, cos) = libm::sincos(PI * (2 * index + 1) as f64 / count as f64);
            points[gray(index)] = [cos as f32, sin as f32];
        }
        Self { name, points, axes: None, alternates: false }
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
        Self { name, points, axes: Some(axes), alternates: false }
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

    /// For a rectangle, the level of each label on I and on Q.
    pub fn axes(&self) -> Option<&[Vec<f32>; 2]> {
        self.axes.as_ref()
    }

    /// Which bit of a rectangle's label, from the first, is bit `index` of `axis`.
    pub fn bit_of_axis(&self, axis: usize, index: usize) -> usize {
        if self.alternates { 2 * index + axis } else { axis * self.bits_per_symbol().div_ceil(2) + index }
    }

    /// Whether all the points have the same energy.
    pub fn is_psk(&self) -> bool {
        self.points.iter().all(|[i, q]| (i * i + q * q - 1.0).abs() < 1e-3)
    }

    /// The label of the point nearest to `symbol`.
    #[inline]
    pub fn nearest(&self, [i, q]: Symbol) -> usize {
        if let Some([along_i, along_q]) = &self.axes
            && !self.alternates
        {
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
    fn the_qam_of_5g_follows_the_formulas_of_its_standard() {
        for (bits, energy) in [(4, 10.0f32), (6, 42.0), (8, 170.0)] {
            for (label, point) in Constellation::usual(bits).points().iter().enumerate() {
                let s = |index: usize| 1.0 - 2.0 * (label >> (bits - 1 - index) & 1) as f32;
                let expected = [0, 1].map(|axis| match bits {
                    4 => s(axis) * (2.0 - s(axis + 2)),
                    6 => s(axis) * (4.0 - s(axis + 2) * (2.0 - s(axis + 4))),
                    _ => s(axis) * (8.0 - s(axis + 2) * (4.0 - s(axis + 4) * (2.0 - s(axis + 6)))),
                });
                assert_eq!(point.map(|value| (value * energy.sqrt()).round()), expected);
            }
        }
    }

    #[test]
    fn named_constellations_have_unit_energy_and_neighbours_one_bit_apart() {
        for (name, bits) in Constellation::NAMES.into_iter().zip([1, 2, 3, 4, 3, 4, 5, 6, 7, 8, 9, 10, 4, 6, 8]) {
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
