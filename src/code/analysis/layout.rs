//! The rank of a matrix, and which bits of its codewords carry the information.

use std::ops::Range;

use super::Triangle;
use crate::bits::gf2::{BitMatrix, Form, STRIPE_BITS, Stripe};
use crate::bits::packed;
use crate::code::SparseMatrix;
use crate::fault::{Fault, Result};
use crate::progress;

/// The most checks that may be left for dense elimination, whose time grows with their cube. A random (3,6) code
/// of a million bits leaves 17,000.
pub const MAX_GAP: usize = 20_000;

/// Past this gap the parity is no longer kept to the last columns. Like the order of the triangulation, which
/// then places it, this decides what a coded file means: it cannot be tuned.
const MAX_GAP_OF_LAST_COLUMNS: usize = 16_000;

/// Bounds the memory of one step of `first_independent`, at 32 MB.
const BLOCK_BITS: usize = 1 << 28;

/// Where the information and the parity lie in a codeword.
///
/// A column carries parity if it is independent of the columns after it, so the information is in the first k
/// positions whenever the matrix allows it. Only where that needs too much dense elimination does the parity go
/// wherever the matrix is closest to triangular.
#[derive(Clone, Debug)]
pub struct CodewordLayout {
    columns: usize,
    parity: Vec<u32>,
    info_runs: Vec<Range<usize>>,
    /// A triangle whose pivots are all parity, if one was met on the way.
    triangle: Option<Triangle>,
}

impl CodewordLayout {
    /// Fails if the matrix is too far from triangular: see [`MAX_GAP`].
    pub fn new(matrix: &SparseMatrix) -> Result<Self> {
        Self::within(matrix, MAX_GAP_OF_LAST_COLUMNS)
    }

    /// The layout with the information at these positions, which lie within the codeword.
    pub fn with_info(matrix: &SparseMatrix, info: &[u32]) -> Result<Self> {
        let (n, k) = (matrix.columns() as u32, Self::new(matrix)?.k());
        if !info.is_sorted_by(|a, b| a < b) {
            return Err(Fault::input(InfoError::Unordered));
        }
        if info.len() != k {
            return Err(Fault::input(InfoError::Count { given: info.len(), k }));
        }
        let parity: Vec<u32> = (0..n).filter(|column| info.binary_search(column).is_err()).collect();
        let on_parity =
            |row: &[u32]| Vec::from_iter(row.iter().filter_map(|bit| Some(parity.binary_search(bit).ok()? as u32)));
        match Self::new(&SparseMatrix::from_rows(parity.len(), matrix.rows().map(on_parity)))?.k() {
            0 => Ok(Self::of_parity(n, parity, None)),
            free => Err(Fault::input(InfoError::Dependent { free })),
        }
    }

    fn within(matrix: &SparseMatrix, max_gap_of_last_columns: usize) -> Result<Self> {
        let n = matrix.columns() as u32;
        let last = n.saturating_sub(matrix.rows().filter(|row| !row.is_empty()).count() as u32)..n;
        let mut triangle = Triangle::new(matrix, last.clone());
        let mut dependent = Vec::new();
        let keep_last = triangle.gap.len() <= max_gap_of_last_columns;
        if !keep_last {
            triangle = Triangle::new(matrix, 0..n);
            check_gap(&triangle)?;
        }
        let unsolved = triangle.unsolved(matrix, (0..n).rev());
        let sums_of_checks = |lanes: &dyn Fn(usize) -> Stripe, sums: &mut _| triangle.substitute(matrix, lanes, sums);
        let mut parity = first_independent(BitMatrix::identity(triangle.gap.len()), &unsolved, n, sums_of_checks);
        let unsolved_last = &unsolved[..unsolved.partition_point(|column| last.contains(column))];
        if keep_last && !parity.starts_with(unsolved_last) {
            // Any basis of the last columns leaves the same choice among the others, but this one favours the
            // pivots. The columns to leave out are those at which some codeword within the last columns starts.
            let (pivots, sums) = triangle
                .schur_complement(matrix, unsolved_last)
                .eliminate(BitMatrix::identity(unsolved_last.len()), Form::Echelon);
            let codewords = |lanes: &dyn Fn(usize) -> Stripe, bits: &mut [Stripe]| {
                unsolved_last.iter().enumerate().for_each(|(index, &column)| bits[column as usize] = lanes(index));
                triangle.solve(matrix, bits);
            };
            let columns: Vec<_> = last.clone().collect();
            dependent = first_independent(sums.select(pivots.len()..sums.rows()), &columns, n, codewords);
            parity.retain(|column| !last.contains(column));
            parity.extend(last.filter(|column| dependent.binary_search(column).is_err()));
        } else {
            parity.extend(triangle.pivots.iter().map(|pivot| pivot.column));
        }
        parity.sort_unstable();
        Ok(Self::of_parity(n, parity, dependent.is_empty().then_some(triangle)))
    }

    fn of_parity(n: u32, parity: Vec<u32>, triangle: Option<Triangle>) -> Self {
        let starts = std::iter::once(0).chain(parity.iter().map(|&column| column as usize + 1));
        let runs = starts.zip(parity.iter().chain([&n])).map(|(start, &end)| start..end as usize);
        let info_runs = runs.filter(|run| !run.is_empty()).collect();
        Self { columns: n as usize, parity, info_runs, triangle }
    }

    pub fn n(&self) -> usize {
        self.columns
    }

    pub fn k(&self) -> usize {
        self.columns - self.rank()
    }

    pub fn rank(&self) -> usize {
        self.parity.len()
    }

    /// The positions of the parity bits, ascending.
    pub fn parity_positions(&self) -> &[u32] {
        &self.parity
    }

    /// The positions of the information bits, ascending.
    pub fn info_positions(&self) -> impl Iterator<Item = usize> {
        self.info_runs.iter().cloned().flatten()
    }

    /// How many bits at the start of a codeword are all information.
    pub fn leading_info_bits(&self) -> usize {
        self.parity.first().map_or(self.columns, |&first| first as usize)
    }

    /// Copies the k information bits out of a packed codeword, and clears the rest of `info`.
    pub fn extract(&self, word: &[u8], info: &mut [u8]) {
        let mut done = 0;
        for run in &self.info_runs {
            packed::copy(word, run.start, info, done, run.len());
            done += run.len();
        }
        packed::clear_from(info, done);
    }

    /// The approximate triangular form of the parity columns of `matrix`.
    pub fn triangle(&self, matrix: &SparseMatrix) -> Result<Triangle> {
        let triangle = self.triangle.clone().unwrap_or_else(|| Triangle::new(matrix, self.parity.iter().copied()));
        check_gap(&triangle)?;
        Ok(triangle)
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "the matrix is too far from triangular: {checks} checks are left for dense elimination, and the limit is {MAX_GAP}"
)]
pub struct GapTooLarge {
    checks: usize,
}

/// Why the information cannot lie where it is said to.
#[derive(Debug, thiserror::Error)]
pub enum InfoError {
    #[error("the information bits are not listed in ascending order, which is the order in which they are carried")]
    Unordered,
    #[error("{given} positions are given for the information, but the matrix carries {k} bits")]
    Count { given: usize, k: usize },
    #[error("information at those positions does not determine the other bits: the checks leave {free} of them free")]
    Dependent { free: usize },
}

fn check_gap(triangle: &Triangle) -> Result<()> {
    if triangle.gap.len() <= MAX_GAP {
        return Ok(());
    }
    Err(Fault::input(GapTooLarge { checks: triangle.gap.len() }))
}

/// The pivot columns, taken in the order of `columns`, of a matrix that is too wide to store. Each row of `seeds`
/// stands for one of its rows, and `expand` turns a stripe of seeds into all `n` columns of those rows.
fn first_independent(
    mut seeds: BitMatrix,
    mut columns: &[u32],
    n: u32,
    expand: impl Fn(&dyn Fn(usize) -> Stripe, &mut [Stripe]),
) -> Vec<u32> {
    let (mut chosen, mut width) = (Vec::new(), seeds.rows() + 64);
    while seeds.rows() > 0 && !columns.is_empty() {
        let block;
        (block, columns) = columns.split_at(width.min(columns.len()));
        let lanes = seeds.transposed();
        let mut values = BitMatrix::zeros(block.len(), seeds.rows());
        let mut nonzero = Vec::new();
        for stripe in progress::counted("finding the rank", 0..lanes.stripes()) {
            let mut expanded = vec![Stripe::default(); n as usize];
            expand(&|index| lanes.stripe(index, stripe), &mut expanded);
            for (row, &column) in block.iter().enumerate() {
                values.add_stripe(row, stripe, expanded[column as usize]);
            }
            let mut any = Stripe::default();
            block.iter().chain(columns).for_each(|&column| any |= expanded[column as usize]);
            nonzero.extend((0..STRIPE_BITS).filter(|&lane| any.get(lane)).map(|lane| stripe * STRIPE_BITS + lane));
        }
        // A redundant check would otherwise be carried through every block.
        let values = values.transposed().select(nonzero.iter().copied());
        let (pivots, sums) = values.eliminate(seeds.select(nonzero), Form::Echelon);
        chosen.extend(pivots.iter().map(|&pivot| block[pivot]));
        seeds = sums.select(pivots.len()..sums.rows());
        width = (8 * width).min(BLOCK_BITS / seeds.rows().max(1));
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::analysis::tests::awkward_matrices;

    /// Those of `columns` that are independent of the ones before, by schoolbook elimination.
    fn independent(matrix: &SparseMatrix, columns: impl Iterator<Item = u32>) -> Vec<u32> {
        let (transposed, mut basis) = (matrix.transposed(), Vec::<u128>::new());
        let adds_rank = |column: &u32| {
            let vector = transposed.row(*column as usize).iter().fold(0, |bits, check| bits | 1 << check);
            let rest = basis.iter().fold(vector, |rest: u128, known| rest.min(rest ^ known));
            basis.extend((rest != 0).then_some(rest));
            rest != 0
        };
        let mut columns: Vec<_> = columns.filter(adds_rank).collect();
        columns.sort_unstable();
        columns
    }

    #[test]
    fn parity_takes_the_last_independent_columns() {
        for matrix in awkward_matrices(1500) {
            let layout = CodewordLayout::new(&matrix).unwrap();
            assert_eq!(layout.parity, independent(&matrix, (0..matrix.columns() as u32).rev()), "{matrix:?}");
            assert_eq!(layout.info_positions().count(), layout.k());
            assert!(layout.info_positions().all(|position| !layout.parity.contains(&(position as u32))));
        }
    }

    #[test]
    fn parity_is_still_a_basis_when_the_last_columns_are_given_up() {
        for matrix in awkward_matrices(500) {
            let layout = CodewordLayout::within(&matrix, 0).unwrap();
            assert_eq!(layout.rank(), independent(&matrix, 0..matrix.columns() as u32).len());
            assert_eq!(layout.parity, independent(&matrix, layout.parity.iter().copied()));
        }
    }

    #[test]
    fn information_may_lie_wherever_the_other_columns_are_a_basis() {
        let mut accepted = 0;
        for (case, matrix) in awkward_matrices(600).enumerate() {
            let (n, k) = (matrix.columns() as u32, CodewordLayout::new(&matrix).unwrap().k());
            let first = independent(&matrix, 0..n);
            let parity = if case % 2 == 0 { first } else { (0..first.len() as u32).collect() };
            let info: Vec<u32> = (0..n).filter(|column| !parity.contains(column)).collect();
            let layout = CodewordLayout::with_info(&matrix, &info);
            assert_eq!(layout.is_ok(), independent(&matrix, parity.iter().copied()).len() + k == n as usize);
            if let Ok(layout) = layout {
                assert!(layout.info_positions().eq(info.iter().map(|&position| position as usize)));
                accepted += 1;
            }
        }
        assert!((300..550).contains(&accepted), "{accepted}");
    }

    #[test]
    fn a_gap_past_the_limit_is_refused() {
        let matrix = SparseMatrix::from_rows(2, std::iter::repeat_n([0, 1], MAX_GAP + 2));
        assert!(CodewordLayout::new(&matrix).unwrap_err().to_string().contains("the limit is 20000"));
    }
}
