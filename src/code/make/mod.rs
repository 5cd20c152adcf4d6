//! Constructions of LDPC codes. The same recipe always gives the same matrix.

mod array;
mod degrees;
mod draws;
pub mod error;
mod graph;
mod growth;
mod random;
#[cfg(test)]
mod tests;

pub use degrees::Degrees;
use draws::Draws;
use error::RecipeError;
use graph::Graph;
use growth::Reach;

use super::definition::{MAX_EDGES, MAX_SIDE};
use super::{Definition, analysis, names};
use crate::fault::{Fault, Result};

const DEFAULT_COLUMN_WEIGHT: usize = 3;
const MAX_COLUMN_WEIGHT: usize = 256;
const MAX_GIRTH: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Bands of checks, each of which covers every bit once.
    Gallager,
    /// Column by column on the emptiest checks, without 4-cycles.
    MackayNeal,
    /// A random graph with one column weight.
    Regular,
    /// A random graph with a distribution of column weights.
    Irregular,
    /// Progressive edge growth: each edge closes the longest cycle it can.
    Peg,
    /// Progressive edge growth on circulants.
    Qc,
    /// Circulants of prime size, with shift i * j in block (i, j).
    Array,
    /// An array code made triangular.
    ModifiedArray,
    /// Circulants grown on a staircase of parity.
    Ira,
}

impl Family {
    pub const ALL: [Self; 9] = {
        use Family::*;
        [Gallager, MackayNeal, Regular, Irregular, Peg, Qc, Array, ModifiedArray, Ira]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Gallager => "gallager",
            Self::MackayNeal => "mackay-neal",
            Self::Regular => "regular",
            Self::Irregular => "irregular",
            Self::Peg => "peg",
            Self::Qc => "qc",
            Self::Array => "array",
            Self::ModifiedArray => "modified-array",
            Self::Ira => "ira",
        }
    }
}

impl std::str::FromStr for Family {
    type Err = Fault;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|family| family.name() == names::normalize(name)).ok_or_else(|| {
            Fault::usage(RecipeError::UnknownFamily { name: name.into(), known: Self::ALL.map(Self::name).into() })
        })
    }
}

/// The arguments of `codes make`. The matrix has n - k checks; if some are redundant, the true k is larger.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub family: Family,
    pub n: usize,
    pub k: usize,
    /// No cycle may be shorter than this.
    pub girth: Option<usize>,
    pub column_weight: Option<usize>,
    /// The weights of all columns, or for `Ira` of the information columns.
    pub degrees: Option<Degrees>,
    pub circulant: Option<usize>,
    pub seed: u64,
}

fn usage<T>(error: RecipeError) -> Result<T> {
    Err(Fault::usage(error))
}

impl Recipe {
    #[cfg(test)]
    pub fn new(family: Family, n: usize, k: usize) -> Self {
        Self { family, n, k, girth: None, column_weight: None, degrees: None, circulant: None, seed: 0 }
    }

    pub fn make(&self) -> Result<Definition> {
        self.check_options()?;
        let girth = self.girth.unwrap_or(if self.family == Family::MackayNeal { 6 } else { 4 });
        let code: Definition = match self.family {
            Family::Array | Family::ModifiedArray => array::make(self)?.into(),
            _ => self.make_graph(girth)?.into_definition(),
        };
        match analysis::girth(&code.matrix) {
            Some(found) if found < girth => {
                usage(RecipeError::FixedCycles { girth, family: self.family.name(), found })
            }
            _ => Ok(code),
        }
    }

    fn checks(&self) -> usize {
        self.n - self.k
    }

    fn check_options(&self) -> Result<()> {
        use Family::*;
        let (n, k, family) = (self.n, self.k, self.family.name());
        if n > MAX_SIDE {
            return usage(RecipeError::TooLong { n });
        }
        if k == 0 || k >= n {
            return usage(RecipeError::InfoBits { n });
        }
        if self.girth.is_some_and(|girth| girth % 2 == 1 || !(4..=MAX_GIRTH).contains(&girth)) {
            return usage(RecipeError::Girth { most: MAX_GIRTH });
        }
        if self.column_weight.is_some_and(|weight| !(1..=MAX_COLUMN_WEIGHT).contains(&weight)) {
            return usage(RecipeError::ColumnWeight { most: MAX_COLUMN_WEIGHT });
        }
        match (self.family, &self.degrees, self.column_weight, self.circulant) {
            (_, Some(_), Some(_), _) => usage(RecipeError::WeightAndDegrees),
            (Irregular, None, ..) => usage(RecipeError::DegreesMissing),
            (Gallager | Regular | Array | ModifiedArray, Some(_), ..) => usage(RecipeError::DegreesUnwanted { family }),
            (Gallager | MackayNeal | Regular | Irregular | Peg, .., Some(_)) => {
                usage(RecipeError::CirculantUnwanted { family })
            }
            (.., Some(z)) if z == 0 || !n.is_multiple_of(z) || !k.is_multiple_of(z) => {
                usage(RecipeError::CirculantSize { z, n, k })
            }
            _ => Ok(()),
        }
    }

    /// The weights of `count` columns or block columns, ascending.
    fn weights(&self, count: usize) -> Vec<usize> {
        let uniform = || vec![self.column_weight.unwrap_or(DEFAULT_COLUMN_WEIGHT); count];
        self.degrees.as_ref().map_or_else(uniform, |degrees| degrees.weights(count))
    }

    /// Unless it is given, the largest size that leaves enough block rows to keep the base matrix sparse.
    fn circulant_size(&self) -> usize {
        let block_rows = (2 * self.weights(self.n).last().unwrap_or(&0)).max(12);
        let divides = |z: &usize| self.n.is_multiple_of(*z) && self.k.is_multiple_of(*z);
        let sparse = (2..=self.checks() / block_rows).rev().find(divides);
        self.circulant.or(sparse).or_else(|| (2..=self.checks()).find(divides)).unwrap_or(1)
    }

    fn make_graph(&self, girth: usize) -> Result<Graph> {
        let family = self.family;
        let z = if matches!(family, Family::Qc | Family::Ira) { self.circulant_size() } else { 1 };
        if z == 1 && family == Family::Qc {
            return usage(RecipeError::NoCirculant);
        }
        let (groups, layers) = (self.n / z, self.checks() / z);
        let weights = self.weights(if family == Family::Ira { groups - layers } else { groups });
        self.check_weights(&weights, z, girth)?;
        let (mut graph, rng) = (Graph::new(z, groups, layers), &mut Draws::new(self.seed));
        let mut band = layers;
        match family {
            Family::Gallager => band = random::gallager(&mut graph, weights[0], rng)?,
            Family::Regular | Family::Irregular => random::match_sockets(&mut graph, &weights, rng),
            Family::MackayNeal => growth::grow(&mut graph, &weights, Reach::Girth(girth), rng),
            Family::Ira => {
                growth::add_staircase(&mut graph)?;
                growth::grow(&mut graph, &weights, Reach::Farthest, rng);
            }
            _ => growth::grow(&mut graph, &weights, Reach::Farthest, rng),
        }
        if !random::remove_short_cycles(&mut graph, girth, weights.len(), band, rng) {
            return usage(RecipeError::CyclesLeft { girth });
        }
        Ok(graph)
    }

    /// Refuses what counting alone rules out.
    fn check_weights(&self, weights: &[usize], z: usize, girth: usize) -> Result<()> {
        let (m, heaviest) = (self.checks(), weights.last().copied().unwrap_or(0));
        let staircase = if self.family == Family::Ira { m as u64 } else { 0 };
        let total = |term: fn(u64) -> u64| z as u64 * weights.iter().map(|&weight| term(weight as u64)).sum::<u64>();
        let edges = total(|weight| weight) + 2 * staircase + if staircase > 0 { z as u64 } else { 0 };
        let (pairs, all_pairs) = (total(|weight| weight * (weight - 1) / 2) + staircase, m as u64 * (m as u64 - 1) / 2);
        if heaviest > m / z {
            usage(RecipeError::ColumnTooHeavy { weight: heaviest, z, layers: m / z })
        } else if edges > MAX_EDGES as u64 {
            usage(RecipeError::TooManyEdges { edges })
        } else if girth > 4 && pairs > all_pairs {
            usage(RecipeError::TooFewPairs { girth, pairs, checks: m, all_pairs })
        } else {
            Ok(())
        }
    }
}
