//! What can be worked out from a parity-check matrix: rank, information positions, cycles and structure.

mod cycles;
mod layout;
mod structure;
mod triangle;

use std::collections::BTreeMap;

pub use cycles::{four_cycles, girth};
pub use layout::{CodewordLayout, GapTooLarge, InfoError};
pub use structure::find_circulants;
pub use triangle::Triangle;

use super::SparseMatrix;

/// How many rows have each weight. The transposed matrix gives the same for columns.
pub fn row_weights(matrix: &SparseMatrix) -> BTreeMap<usize, usize> {
    let mut counts = BTreeMap::new();
    matrix.rows().for_each(|row| *counts.entry(row.len()).or_default() += 1);
    counts
}

#[cfg(test)]
pub(crate) mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::SparseMatrix;

    /// Small matrices of every shape and density, with empty, repeated and dependent rows and columns.
    pub fn awkward_matrices(count: usize) -> impl Iterator<Item = SparseMatrix> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
        (0..count).map(move |case| {
            let size = [6, 20, 90][case % 3];
            let (checks, columns) = (rng.random_range(1..size), rng.random_range(1..2 * size));
            let density = (rng.random_range(1.0..7.0) / f64::from(columns)).min(0.6);
            let mut rows: Vec<Vec<u32>> =
                (0..checks).map(|_| (0..columns).filter(|_| rng.random_bool(density)).collect()).collect();
            if case % 5 == 0 {
                rows.push(rows[0].clone());
            }
            SparseMatrix::from_rows(columns as usize, rows)
        })
    }
}
