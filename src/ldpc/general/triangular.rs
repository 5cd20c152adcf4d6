//! Richardson and Urbanke's encoder, and the dense generator that the same algebra yields.
//!
//! Substitution with the gap's bits at zero leaves the gap's checks with a syndrome. A small dense inverse turns
//! that into the gap's bits, and a second substitution gives the rest.

use std::ops::Range;

use super::Product;
use super::circuit::{Circuit, ZERO};
use crate::bits::gf2::{BitMatrix, Form, STRIPE_BITS, Stripe};
use crate::code::SparseMatrix;
use crate::code::analysis::{CodewordLayout, Triangle};
use crate::fault::Result;

pub struct Triangular<'a> {
    matrix: &'a SparseMatrix,
    layout: &'a CodewordLayout,
    triangle: Triangle,
    /// The parity bits that have no pivot.
    gap_bits: Vec<u32>,
    /// For each of those, the checks of the gap whose syndrome bits add up to it.
    inverse: BitMatrix,
}

impl<'a> Triangular<'a> {
    pub fn new(matrix: &'a SparseMatrix, layout: &'a CodewordLayout) -> Result<Self> {
        let triangle = layout.triangle(matrix)?;
        let gap_bits = triangle.unsolved(matrix, layout.parity_positions().iter().copied());
        let complement = triangle.schur_complement(matrix, &gap_bits).transposed();
        let (pivots, sums) = complement.eliminate(BitMatrix::identity(triangle.gap.len()), Form::Reduced);
        assert_eq!(pivots.len(), gap_bits.len(), "the parity columns are independent");
        Ok(Self { matrix, layout, triangle, inverse: sums.select(0..gap_bits.len()), gap_bits })
    }

    /// The circuit that makes the codeword bits `made`.
    pub fn circuit(&self, made: Range<usize>) -> Circuit {
        let (mut circuit, mut bits) = Circuit::new(self.layout.n(), self.layout.info_positions());
        let row = |check: u32| self.matrix.row(check as usize).iter().map(|&column| column as usize);
        let pivots = &self.triangle.pivots;
        if self.gap_bits.is_empty() {
            for pivot in pivots {
                bits[pivot.column as usize] = circuit.sum(row(pivot.check).map(|column| bits[column]));
            }
            return circuit.with_outputs(&bits[made]);
        }
        // Both substitutions need what the information adds to each check.
        let checks = pivots.iter().map(|pivot| pivot.check).chain(self.triangle.gap.iter().copied());
        let known: Vec<_> = checks.map(|check| circuit.sum(row(check).map(|column| bits[column]))).collect();
        let substitute = |circuit: &mut Circuit, parity: &mut [_]| {
            for (pivot, &known) in pivots.iter().zip(&known) {
                let terms = row(pivot.check).map(|column| parity[column]);
                parity[pivot.column as usize] = circuit.sum([known].into_iter().chain(terms));
            }
        };
        let mut parity = vec![ZERO; bits.len()];
        substitute(&mut circuit, &mut parity);
        let gap = self.triangle.gap.iter().zip(&known[pivots.len()..]);
        let syndrome: Vec<_> =
            gap.map(|(&check, &known)| circuit.sum(row(check).map(|column| parity[column]).chain([known]))).collect();
        let by_check = self.inverse.transposed();
        let product = Product::new(syndrome.len(), self.gap_bits.len(), |stripe| {
            (0..syndrome.len()).map(|check| by_check.stripe(check, stripe)).collect()
        });
        parity.fill(ZERO);
        for (&column, wire) in self.gap_bits.iter().zip(circuit.multiply(&syndrome, product, self.gap_bits.len())) {
            parity[column as usize] = wire;
        }
        substitute(&mut circuit, &mut parity);
        self.layout.parity_positions().iter().for_each(|&column| bits[column as usize] = parity[column as usize]);
        circuit.with_outputs(&bits[made])
    }

    pub fn edges(&self) -> usize {
        self.matrix.edges()
    }

    /// The columns `made` of the generator matrix.
    pub fn generator(&self, made: Range<usize>) -> Product {
        Product::new(self.layout.k(), made.len(), |stripe| {
            self.generator_stripe(made.clone().skip(stripe * STRIPE_BITS).take(STRIPE_BITS))
        })
    }

    /// The rows of the generator matrix at `positions`, a lane for each. A lane starts as a codeword bit, and checks
    /// are added to it until only information bits are left.
    pub fn generator_stripe(&self, positions: impl Iterator<Item = usize>) -> Vec<Stripe> {
        let mut sums = vec![Stripe::default(); self.layout.n()];
        positions.enumerate().for_each(|(lane, position)| sums[position] = Stripe::unit(lane));
        self.triangle.substitute(self.matrix, |_| Stripe::default(), &mut sums);
        let mut gap_checks = vec![Stripe::default(); self.triangle.gap.len()];
        for (index, &column) in self.gap_bits.iter().enumerate() {
            self.inverse.ones(index).for_each(|check| gap_checks[check] ^= sums[column as usize]);
        }
        self.triangle.substitute(self.matrix, |check| gap_checks[check], &mut sums);
        let mut rows = Vec::with_capacity(self.layout.k().next_multiple_of(8));
        rows.extend(self.layout.info_positions().map(|position| sums[position]));
        rows
    }
}
