//! Dense matrices over GF(2), and Gaussian elimination on them.

/// The bits of a [`Stripe`].
pub const STRIPE_BITS: usize = 512;
const STRIPE_WORDS: usize = STRIPE_BITS / 64;

/// A cache line of bits. One pass over a sparse matrix works on this many vectors, one in each lane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(64))]
pub struct Stripe(pub [u64; STRIPE_WORDS]);

impl Stripe {
    /// The stripe with a one in `lane` alone.
    pub fn unit(lane: usize) -> Self {
        let mut stripe = Self::default();
        stripe.0[lane / 64] = mask(lane);
        stripe
    }

    pub fn get(&self, lane: usize) -> bool {
        self.0[lane / 64] & mask(lane) != 0
    }
}

impl std::ops::BitXorAssign for Stripe {
    #[inline(always)]
    fn bitxor_assign(&mut self, other: Self) {
        xor(&mut self.0, &other.0);
    }
}

impl std::ops::BitOrAssign for Stripe {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(word, other)| *word |= other);
    }
}

#[inline(always)]
fn mask(index: usize) -> u64 {
    1 << (63 - index % 64)
}

#[inline(always)]
fn xor(target: &mut [u64], source: &[u64]) {
    target.iter_mut().zip(source).for_each(|(word, other)| *word ^= other);
}

/// A matrix of packed rows, most significant bit first. The spare bits of each row are zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BitMatrix {
    rows: usize,
    columns: usize,
    words: Vec<u64>,
}

/// How far [`BitMatrix::eliminate`] goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Zeros below each pivot.
    Echelon,
    /// Zeros above each pivot too.
    Reduced,
}

impl BitMatrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, words: vec![0; rows * columns.div_ceil(64)] }
    }

    pub fn identity(size: usize) -> Self {
        let mut matrix = Self::zeros(size, size);
        (0..size).for_each(|index| matrix.flip(index, index));
        matrix
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    fn stride(&self) -> usize {
        self.columns.div_ceil(64)
    }

    fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.stride()..][..self.stride()]
    }

    fn row_mut(&mut self, row: usize) -> &mut [u64] {
        let stride = self.stride();
        &mut self.words[row * stride..][..stride]
    }

    pub fn get(&self, row: usize, column: usize) -> bool {
        self.row(row)[column / 64] & mask(column) != 0
    }

    pub fn flip(&mut self, row: usize, column: usize) {
        self.row_mut(row)[column / 64] ^= mask(column);
    }

    /// The columns that hold the ones of `row`, in no particular order.
    pub fn ones(&self, row: usize) -> impl Iterator<Item = usize> {
        self.row(row).iter().enumerate().flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| 64 * index + 63 - rest.trailing_zeros() as usize)
        })
    }

    /// How many stripes cover a row.
    pub fn stripes(&self) -> usize {
        self.columns.div_ceil(STRIPE_BITS)
    }

    pub fn stripe(&self, row: usize, index: usize) -> Stripe {
        let mut stripe = Stripe::default();
        xor(&mut stripe.0, &self.row(row)[index * STRIPE_WORDS..]);
        stripe
    }

    /// XORs in a stripe, whose lanes past the last column must be zero.
    pub fn add_stripe(&mut self, row: usize, index: usize, stripe: Stripe) {
        xor(&mut self.row_mut(row)[index * STRIPE_WORDS..], &stripe.0);
    }

    /// The matrix made of the given rows.
    pub fn select(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let mut selected = Self::zeros(0, self.columns);
        for row in rows {
            selected.words.extend_from_slice(self.row(row));
            selected.rows += 1;
        }
        selected
    }

    pub fn transposed(&self) -> Self {
        let mut result = Self::zeros(self.columns, self.rows);
        for top in (0..self.rows).step_by(64) {
            for left in (0..self.columns).step_by(64) {
                let mut block = [0; 64];
                block.iter_mut().zip(top..self.rows).for_each(|(word, row)| *word = self.row(row)[left / 64]);
                transpose_64(&mut block);
                block.iter().zip(left..self.columns).for_each(|(word, row)| result.row_mut(row)[top / 64] = *word);
            }
        }
        result
    }

    /// Gaussian elimination from the left. Returns the pivot columns, and `companion` after the same row operations.
    ///
    /// With an identity as the companion, row i of the result is the sum of rows that has pivot i, and the rows
    /// after the last pivot span the sums that are zero.
    pub fn eliminate(self, companion: Self, form: Form) -> (Vec<usize>, Self) {
        assert_eq!(self.rows, companion.rows);
        let (columns, split) = (self.columns, self.stride());
        let mut joined = Self::zeros(self.rows, 64 * split + companion.columns);
        for row in 0..self.rows {
            let (left, right) = joined.row_mut(row).split_at_mut(split);
            left.copy_from_slice(self.row(row));
            right.copy_from_slice(companion.row(row));
        }
        drop(self);
        let (mut pivots, mut tables) = (Vec::new(), Default::default());
        // The method of four Russians: an addition from a table clears eight columns of a row. A large matrix is
        // bound by memory, so each pass over it takes four tables.
        for first in crate::progress::counted("eliminating", (0..columns).step_by(32)) {
            let done = pivots.len();
            joined.find_pivots(first, &mut pivots);
            if pivots.len() > done {
                let above = if form == Form::Reduced { 0..done } else { 0..0 };
                joined.clear_columns(&pivots[done..], done, above.chain(pivots.len()..joined.rows), &mut tables);
            }
        }
        let mut result = companion;
        (0..result.rows).for_each(|row| result.row_mut(row).copy_from_slice(&joined.row(row)[split..]));
        (pivots, result)
    }

    /// Finds the pivots of the 32 columns from `first`. Their rows move up, and are reduced by each other.
    fn find_pivots(&mut self, first: usize, pivots: &mut Vec<usize>) {
        let (done, word) = (pivots.len(), first / 64);
        for column in first..first + 32 {
            let (next, found) = (pivots.len(), || (done..).zip(&pivots[done..]));
            // Whether a row will have a one here once the pivots before are cleared from it.
            let relevant = found().filter(|(row, _)| self.get(*row, column));
            let relevant = relevant.fold(mask(column), |bits, (_, &pivot)| bits | mask(pivot));
            let Some(row) = (next..self.rows).find(|&row| (self.row(row)[word] & relevant).count_ones() % 2 == 1)
            else {
                continue;
            };
            let stride = self.stride();
            (word..stride).for_each(|index| self.words.swap(row * stride + index, next * stride + index));
            for (other, &pivot) in found() {
                self.clear(next, pivot, other);
            }
            (done..next).for_each(|other| self.clear(other, column, next));
            pivots.push(column);
        }
    }

    /// Clears a one from `row` by adding `pivot_row`.
    fn clear(&mut self, row: usize, column: usize, pivot_row: usize) {
        if self.get(row, column) {
            let source = self.row(pivot_row).to_vec();
            xor(self.row_mut(row), &source);
        }
    }

    /// Clears from `rows` the columns `pivots`, which lie in one word and whose own rows start at `top`.
    fn clear_columns(
        &mut self,
        pivots: &[usize],
        top: usize,
        rows: impl Iterator<Item = usize>,
        tables: &mut [Vec<u64>; 4],
    ) {
        let word = pivots[0] / 64;
        let width = self.stride() - word;
        let part = |table: usize| (8 * table).min(pivots.len())..(8 * table + 8).min(pivots.len());
        for (table, sums) in tables.iter_mut().enumerate() {
            sums.clear();
            sums.resize(width, 0);
            for pivot in part(table) {
                let half = sums.len();
                sums.extend_from_within(..);
                sums[half..].chunks_mut(width).for_each(|sum| xor(sum, &self.row(top + pivot)[word..]));
            }
        }
        for row in rows {
            let row = &mut self.row_mut(row)[word..];
            let present = pivots.iter().rfold(0, |bits, &pivot| bits << 1 | usize::from(row[0] & mask(pivot) != 0));
            if present != 0 {
                let [a, b, c, d] = [0, 1, 2, 3].map(|i| &tables[i][(present >> (8 * i) & 0xff) * width..][..width]);
                (0..width).for_each(|i| row[i] ^= a[i] ^ b[i] ^ c[i] ^ d[i]);
            }
        }
    }
}

/// Transposes 64 x 64 bits by exchanging ever smaller off-diagonal blocks.
fn transpose_64(block: &mut [u64; 64]) {
    let mut low_halves = u64::MAX;
    for size in [32, 16, 8, 4, 2, 1] {
        low_halves ^= low_halves << size;
        for row in (0..64).filter(|row| row & size == 0) {
            let difference = (block[row] ^ (block[row + size] >> size)) & low_halves;
            block[row] ^= difference;
            block[row + size] ^= difference << size;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn elimination_gives_the_reduced_form_by_invertible_row_operations() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for case in 0..60 {
            let (rows, columns) = (rng.random_range(0..140), rng.random_range(0..140));
            let mut matrix = BitMatrix::zeros(rows, columns);
            let cells = || (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)));
            cells().filter(|_| rng.random_bool([0.5, 0.02][case % 2])).for_each(|(i, j)| matrix.flip(i, j));
            let transposed = matrix.transposed();
            assert!(cells().all(|(row, column)| matrix.get(row, column) == transposed.get(column, row)));

            let (pivots, sums) = matrix.clone().eliminate(BitMatrix::identity(rows), Form::Reduced);
            for (row, column) in cells() {
                let value = sums.ones(row).filter(|&term| matrix.get(term, column)).count() % 2 == 1;
                if pivots.contains(&column) || pivots.get(row).is_none_or(|&pivot| column < pivot) {
                    assert_eq!(value, pivots.get(row) == Some(&column), "case {case}");
                }
            }
            assert_eq!(sums.eliminate(BitMatrix::zeros(rows, 0), Form::Echelon).0.len(), rows);
            assert_eq!(matrix.eliminate(BitMatrix::zeros(rows, 0), Form::Echelon).0, pivots);
        }
    }
}
