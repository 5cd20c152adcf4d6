//! Phase noise: how far the carrier is off a straight line at each header and pilot block.

use std::f64::consts::TAU;

use super::anchors::{Anchors, Term};
use super::carrier::Fit;
use crate::modem::complex::Complex;

struct Block {
    time: f64,
    /// In turns.
    offset: f64,
    /// The inverse of the offset's variance, which is the log-likelihood's curvature.
    weight: f64,
}

pub struct Wander(Vec<Block>);

impl Wander {
    pub fn of(anchors: &Anchors, fit: Fit) -> Self {
        let measure = |terms: &[Term]| {
            let sum: Complex = terms.iter().map(|term| term.value * Complex::turn(-fit.at(term.time))).sum();
            let time = terms.iter().map(|term| term.time).sum::<f64>() / terms.len() as f64;
            Block { time, offset: sum.turns(), weight: f64::from(sum.abs()) * TAU * TAU }
        };
        Self(anchors.blocks.iter().map(|block| measure(&anchors.terms[block.clone()])).collect())
    }

    /// The chi-squared of the offsets, less the degrees of freedom that a line leaves.
    fn excess(&self) -> f64 {
        self.0.iter().map(|block| block.offset * block.offset * block.weight).sum::<f64>() - (self.0.len() as f64 - 2.0)
    }

    /// Whether the blocks scatter more than noise explains.
    pub fn is_significant(&self) -> bool {
        self.0.len() > 2 && self.excess() > 3.0 * (2.0 * (self.0.len() - 2) as f64).sqrt() + 2.0
    }

    /// The log-likelihood of the fit's frequency if the phase is a random walk with steps of unknown size.
    pub fn score(&self) -> f64 {
        let step = |pair: &[Block]| (pair[1].offset - pair[0].offset).powi(2) + 1.0 / pair[1].weight.max(1.0);
        let within_blocks = self.0.iter().map(|block| block.weight).sum::<f64>() / (TAU * TAU);
        within_blocks - (self.0.len() as f64 - 1.0) / 2.0 * libm::log(self.0.windows(2).map(step).sum())
    }

    /// The time and the likeliest true offset of each block, or nothing if the line is good enough.
    pub fn smoothed(&self) -> Vec<(f64, f64)> {
        if !self.is_significant() {
            return Vec::new();
        }
        // Around a fitted line, a walk of n steps keeps a mean square of n / 15 times a step's.
        let (blocks, len) = (&self.0, self.0.len());
        let step_variance = self.excess() / blocks.iter().map(|block| block.weight).sum::<f64>() * 15.0 / len as f64;
        // A Kalman filter in each direction adds what the blocks before, and after, say of each.
        let mut beliefs: Vec<_> = blocks.iter().map(|block| (block.offset * block.weight, block.weight)).collect();
        for backwards in [false, true] {
            let (mut mean, mut weight) = (0.0, 0.0);
            for index in (0..len).map(|index| if backwards { len - 1 - index } else { index }) {
                beliefs[index] = (beliefs[index].0 + mean * weight, beliefs[index].1 + weight);
                let joint = (weight + blocks[index].weight).max(1e-9);
                mean = (mean * weight + blocks[index].offset * blocks[index].weight) / joint;
                weight = 1.0 / (1.0 / joint + step_variance);
            }
        }
        blocks.iter().zip(beliefs).map(|(block, (sum, weight))| (block.time, sum / weight)).collect()
    }
}
