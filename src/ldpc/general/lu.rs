//! Encoding by sparse LU factors of the parity columns.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::Range;

use super::circuit::{Circuit, ZERO};
use crate::code::SparseMatrix;
use crate::code::analysis::CodewordLayout;
use crate::fault::{Fault, Result};
use crate::ldpc::error::LdpcError;

/// The most entries that factoring may touch, which takes a few seconds.
const MAX_WORK: u64 = 1_000_000_000;

/// The parity columns and the checks that have no pivot yet.
struct Active {
    /// The columns of each check, ascending.
    rows: Vec<Vec<u32>>,
    /// The checks of each column, and some that have since lost it.
    columns: Vec<Vec<u32>>,
    weights: Vec<u32>,
}

impl Active {
    fn tidy(&mut self, column: u32) {
        let checks = &mut self.columns[column as usize];
        checks.sort_unstable();
        checks.dedup();
        checks.retain(|&check| self.rows[check as usize].binary_search(&column).is_ok());
    }

    fn add_to(&mut self, check: u32, source: &[u32]) {
        let old = std::mem::take(&mut self.rows[check as usize]);
        let (mut sum, mut i, mut j) = (Vec::with_capacity(old.len() + source.len()), 0, 0);
        while let Some(&column) = source.get(j) {
            match old.get(i).map_or(Ordering::Greater, |held| held.cmp(&column)) {
                Ordering::Less => {
                    sum.push(old[i]);
                    i += 1;
                }
                Ordering::Equal => {
                    self.weights[column as usize] -= 1;
                    (i, j) = (i + 1, j + 1);
                }
                Ordering::Greater => {
                    sum.push(column);
                    self.weights[column as usize] += 1;
                    self.columns[column as usize].push(check);
                    j += 1;
                }
            }
        }
        sum.extend(&old[i..]);
        self.rows[check as usize] = sum;
    }
}

/// The circuit that makes the codeword bits `made`. Each pivot is the lightest check of the lightest column,
/// which keeps the factors sparse for as long as the matrix allows.
pub fn circuit(matrix: &SparseMatrix, layout: &CodewordLayout, made: Range<usize>) -> Result<Circuit> {
    let (mut circuit, mut bits) = Circuit::new(layout.n(), layout.info_positions());
    let mut active = Active {
        rows: vec![Vec::new(); matrix.checks()],
        columns: vec![Vec::new(); layout.n()],
        weights: vec![0; layout.n()],
    };
    for (check, row) in matrix.rows().enumerate() {
        let parity: Vec<_> = row.iter().copied().filter(|&column| bits[column as usize] == ZERO).collect();
        active.add_to(check as u32, &parity);
    }
    let entry = |active: &Active, column: u32| Reverse((active.weights[column as usize], column));
    let mut lightest: BinaryHeap<_> = layout.parity_positions().iter().map(|&column| entry(&active, column)).collect();
    // A row of L: the right-hand sides of the pivots that were added to each check.
    let mut lower = vec![Vec::new(); matrix.checks()];
    let (mut upper, mut work) = (Vec::new(), 0);
    while let Some(Reverse((weight, column))) = lightest.pop() {
        if weight == 0 || weight != active.weights[column as usize] {
            continue;
        }
        active.tidy(column);
        let mut checks = std::mem::take(&mut active.columns[column as usize]);
        checks.sort_by_key(|&check| Reverse(active.rows[check as usize].len()));
        let Some(pivot) = checks.pop() else { continue };
        let row = std::mem::take(&mut active.rows[pivot as usize]);
        work += checks.iter().map(|&check| (active.rows[check as usize].len() + row.len()) as u64).sum::<u64>();
        // Once the lightest column is heavy, what is left fills in: a dense matrix of size s takes s^3 / 6.
        let left = (layout.rank() - upper.len()) as u64;
        let ahead = if checks.len().min(row.len()) > 32 { left.saturating_pow(3) / 6 } else { 0 };
        if work + ahead > MAX_WORK {
            return Err(Fault::usage(LdpcError::FactorsFillIn { limit: MAX_WORK }));
        }
        let info = matrix.row(pivot as usize).iter().map(|&column| bits[column as usize]);
        let right_side = circuit.sum(info.chain(std::mem::take(&mut lower[pivot as usize])));
        for check in checks {
            active.add_to(check, &row);
            lower[check as usize].push(right_side);
        }
        for &other in &row {
            active.weights[other as usize] -= 1;
            if active.columns[other as usize].len() > 8 * active.weights[other as usize] as usize + 16 {
                active.tidy(other);
            }
            lightest.push(entry(&active, other));
        }
        upper.push((column, right_side, row));
    }
    for (column, right_side, row) in upper.into_iter().rev() {
        let terms = row.iter().map(|&other| bits[other as usize]);
        bits[column as usize] = circuit.sum([right_side].into_iter().chain(terms));
    }
    Ok(circuit.with_outputs(&bits[made]))
}
