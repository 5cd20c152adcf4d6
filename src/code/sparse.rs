//! A binary matrix as lists of its ones.

use crate::bits::packed;

/// A parity-check matrix: a row for each check, a column for each codeword bit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SparseMatrix {
    columns: usize,
    row_starts: Vec<u32>,
    ones: Vec<u32>,
}

impl SparseMatrix {
    /// Builds a matrix from each row's columns, in any order.
    ///
    /// # Panics
    /// If a column is out of range or stands twice in a row. Readers of files check both first.
    pub fn from_rows<R: IntoIterator<Item = u32>>(columns: usize, rows: impl IntoIterator<Item = R>) -> Self {
        let (mut row_starts, mut ones) = (vec![0], Vec::new());
        for row in rows {
            let start = ones.len();
            ones.extend(row);
            let row = &mut ones[start..];
            row.sort_unstable();
            assert!(row.is_sorted_by(|a, b| a < b) && row.last().is_none_or(|&last| (last as usize) < columns));
            row_starts.push(ones.len() as u32);
        }
        Self { columns, row_starts, ones }
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn checks(&self) -> usize {
        self.row_starts.len() - 1
    }

    pub fn edges(&self) -> usize {
        self.ones.len()
    }

    /// The columns of row `check`, ascending.
    #[inline]
    pub fn row(&self, check: usize) -> &[u32] {
        &self.ones[self.row_starts[check] as usize..self.row_starts[check + 1] as usize]
    }

    #[inline]
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[u32]> + Clone {
        self.row_starts.windows(2).map(|ends| &self.ones[ends[0] as usize..ends[1] as usize])
    }

    pub fn transposed(&self) -> Self {
        let mut row_starts = vec![0u32; self.columns + 1];
        self.ones.iter().for_each(|&column| row_starts[column as usize + 1] += 1);
        (0..self.columns).for_each(|column| row_starts[column + 1] += row_starts[column]);
        let (mut next, mut ones) = (row_starts.clone(), vec![0; self.edges()]);
        for (check, row) in self.rows().enumerate() {
            for &column in row {
                ones[next[column as usize] as usize] = check as u32;
                next[column as usize] += 1;
            }
        }
        Self { columns: self.checks(), row_starts, ones }
    }

    /// Whether the packed `word` fails the check on the bits in `row`.
    pub fn fails(row: &[u32], word: &[u8]) -> bool {
        row.iter().fold(false, |sum, &bit| sum ^ packed::get(word, bit as usize))
    }

    /// How many times the packed `words` fail a check of even weight, and one of odd weight. Eight are tried at once.
    pub fn failures(&self, words: &[Vec<u8>]) -> [i64; 2] {
        let (mut failures, mut sliced) = ([0; 2], vec![[0; 8]; self.columns().div_ceil(8)]);
        for eight in words.chunks(8) {
            // A byte for each column, with a bit for each word.
            for (index, columns) in sliced.iter_mut().enumerate() {
                *columns =
                    eight.iter().fold(0, |others, word| others << 1 | packed::one_per_byte(word[index])).to_le_bytes();
            }
            for row in self.rows() {
                let sums = row.iter().fold(0, |sums, &column| sums ^ sliced.as_flattened()[column as usize]);
                failures[row.len() % 2] += i64::from(sums.count_ones());
            }
        }
        failures
    }

    /// How many checks the packed `word` fails.
    #[cfg(test)]
    pub fn syndrome_weight(&self, word: &[u8]) -> usize {
        self.rows().filter(|row| Self::fails(row, word)).count()
    }
}
