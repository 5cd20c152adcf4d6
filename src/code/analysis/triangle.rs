//! Richardson and Urbanke's approximate lower-triangular form, reached by permutations alone.

use crate::bits::gf2::{BitMatrix, Stripe};
use crate::code::SparseMatrix;
use crate::progress;

/// A check, and the bit that it is solved for.
#[derive(Clone, Copy, Debug)]
pub struct Pivot {
    pub check: u32,
    pub column: u32,
}

/// The checks of a matrix, split into a triangle that substitution solves and a gap that needs dense algebra.
#[derive(Clone, Debug)]
pub struct Triangle {
    /// In the order of solving: no check covers the column of a later pivot.
    pub pivots: Vec<Pivot>,
    /// The other checks, empty ones excepted.
    pub gap: Vec<u32>,
}

impl Triangle {
    /// Takes its pivots from `candidates`, greedily. A column that one check is left on can be solved last;
    /// when there is none, the lightest column gives all its checks but one to the gap.
    pub fn new(matrix: &SparseMatrix, candidates: impl IntoIterator<Item = u32>) -> Self {
        let transposed = matrix.transposed();
        let mut weights = vec![0; matrix.columns()];
        let mut by_weight = vec![Vec::new(); transposed.rows().map(<[u32]>::len).max().unwrap_or(0) + 1];
        for column in candidates {
            weights[column as usize] = transposed.row(column as usize).len();
            by_weight[weights[column as usize]].push(column);
        }
        let mut open: Vec<bool> = matrix.rows().map(|row| !row.is_empty()).collect();
        let (mut pivots, mut gap, mut lightest) = (Vec::new(), Vec::new(), 1);
        while lightest < by_weight.len() {
            let Some(column) = by_weight[lightest].pop() else {
                lightest += 1;
                continue;
            };
            if weights[column as usize] != lightest {
                continue;
            }
            for &check in transposed.row(column as usize) {
                if !std::mem::take(&mut open[check as usize]) {
                    continue;
                }
                match weights[column as usize] {
                    1 => pivots.push(Pivot { check, column }),
                    _ => gap.push(check),
                }
                for &other in matrix.row(check as usize) {
                    let weight = &mut weights[other as usize];
                    *weight = weight.saturating_sub(1);
                    if *weight > 0 {
                        by_weight[*weight].push(other);
                        lightest = lightest.min(*weight);
                    }
                }
            }
        }
        gap.extend((0..matrix.checks() as u32).filter(|&check| open[check as usize]));
        pivots.reverse();
        Self { pivots, gap }
    }

    /// Those of `columns` that have no pivot.
    pub fn unsolved(&self, matrix: &SparseMatrix, columns: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut solved = vec![false; matrix.columns()];
        self.pivots.iter().for_each(|pivot| solved[pivot.column as usize] = true);
        columns.into_iter().filter(|&column| !solved[column as usize]).collect()
    }

    /// Sets the pivots' bits so that their checks hold. Each lane of `bits` is a word.
    pub fn solve(&self, matrix: &SparseMatrix, bits: &mut [Stripe]) {
        for pivot in &self.pivots {
            let mut sum = Stripe::default();
            matrix.row(pivot.check as usize).iter().for_each(|&column| sum ^= bits[column as usize]);
            bits[pivot.column as usize] ^= sum;
        }
    }

    /// Adds the checks of the gap to `sums`, each in the lanes that `lanes` gives for its index, and then rewrites
    /// the sums without the pivots' bits. Each lane of `sums` holds the coefficients of a sum of codeword bits.
    pub fn substitute(&self, matrix: &SparseMatrix, lanes: impl Fn(usize) -> Stripe, sums: &mut [Stripe]) {
        let add = |sums: &mut [Stripe], check: u32, lanes: Stripe| {
            if lanes != Stripe::default() {
                matrix.row(check as usize).iter().for_each(|&column| sums[column as usize] ^= lanes);
            }
        };
        self.gap.iter().enumerate().for_each(|(index, &check)| add(sums, check, lanes(index)));
        for pivot in self.pivots.iter().rev() {
            add(sums, pivot.check, sums[pivot.column as usize]);
        }
    }

    /// The checks of the gap with the pivots substituted, transposed: a row for each of `columns`.
    pub fn schur_complement(&self, matrix: &SparseMatrix, columns: &[u32]) -> BitMatrix {
        let identity = BitMatrix::identity(self.gap.len());
        let mut complement = BitMatrix::zeros(columns.len(), self.gap.len());
        for stripe in progress::counted("substituting the triangle", 0..identity.stripes()) {
            let mut sums = vec![Stripe::default(); matrix.columns()];
            self.substitute(matrix, |index| identity.stripe(index, stripe), &mut sums);
            for (row, &column) in columns.iter().enumerate() {
                complement.add_stripe(row, stripe, sums[column as usize]);
            }
        }
        complement
    }
}
