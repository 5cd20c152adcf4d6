//! Why a recipe gives no matrix.

use crate::code::definition::{MAX_EDGES, MAX_SIDE};

#[derive(Debug, thiserror::Error)]
pub enum RecipeError {
    #[error("unknown family {name:?}; expected one of {}", known.join(", "))]
    UnknownFamily { name: String, known: Vec<&'static str> },
    #[error("a length of {n} is past the limit of {MAX_SIDE}")]
    TooLong { n: usize },
    #[error("k must be at least 1 and less than n, which is {n}")]
    InfoBits { n: usize },
    #[error("the girth must be an even number from 4 to {most}")]
    Girth { most: usize },
    #[error("the column weight must be from 1 to {most}")]
    ColumnWeight { most: usize },
    #[error("a recipe has either one column weight or a distribution of degrees")]
    WeightAndDegrees,
    #[error("irregular needs a distribution of degrees")]
    DegreesMissing,
    #[error("{family} takes no distribution of degrees")]
    DegreesUnwanted { family: &'static str },
    #[error(
        "expected WEIGHT:FRACTION pairs such as 8:0.4,3:0.6, with weights from 1 to {most} and fractions from 0 to 1"
    )]
    DegreesMalformed { most: usize },
    #[error("the fractions of the columns add up to {total:.3}; expected 1")]
    DegreesTotal { total: f64 },
    #[error("{family} takes no circulant size")]
    CirculantUnwanted { family: &'static str },
    #[error("the circulant size {z} must divide both n = {n} and k = {k}")]
    CirculantSize { z: usize, n: usize, k: usize },
    #[error("qc needs circulants of 2 or more bits, whose size divides both n and k")]
    NoCirculant,
    #[error(
        "a column of weight {weight} needs as many {}, and n - k gives {layers}",
        if *z > 1 { format!("block rows of {z} checks") } else { "checks".into() }
    )]
    ColumnTooHeavy { weight: usize, z: usize, layers: usize },
    #[error("{edges} ones are past the limit of {MAX_EDGES}")]
    TooManyEdges { edges: u64 },
    #[error("{weight} ones in each of {n} columns are past the limit of {MAX_EDGES}")]
    ArrayTooDense { weight: usize, n: usize },
    /// `n` and `k` are the nearest sizes that it can have, with circulants of `p`.
    #[error("{family} {ARRAY_RULE}; try n = {n} and k = {k}, where p = {p}")]
    ArraySizes { family: &'static str, n: usize, k: usize, p: usize },
    #[error("gallager needs n - k, which is {checks}, to be a multiple of the column weight {weight}, as with k = {k}")]
    GallagerSizes { checks: usize, weight: usize, k: usize },
    #[error("the staircase of ira needs 3 block rows, and n - k gives {layers}")]
    StaircaseTooShort { layers: u32 },
    #[error("cannot reach girth {girth}: the fixed structure of this {family} code has cycles of length {found}")]
    FixedCycles { girth: usize, family: &'static str, found: usize },
    #[error(
        "cannot reach girth {girth}: without 4-cycles no two columns share a pair of checks, but these columns need \
         {pairs} pairs, and {checks} checks have only {all_pairs}"
    )]
    TooFewPairs { girth: usize, pairs: u64, checks: usize, all_pairs: u64 },
    #[error(
        "cannot reach girth {girth}: the search gave up with shorter cycles left, so the matrix is probably too dense"
    )]
    CyclesLeft { girth: usize },
}

/// What the sizes of an array code must satisfy.
pub const ARRAY_RULE: &str = "needs a prime circulant size p, with n a multiple of p up to p * p, and n - k equal to \
                              p times the column weight";
