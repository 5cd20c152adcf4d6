//! A distribution of column weights.

use super::{MAX_COLUMN_WEIGHT, RecipeError, usage};
use crate::fault::{Fault, Result};

/// Column weights, ascending, each with the fraction of the columns (not of the edges) that has it.
#[derive(Clone, Debug, PartialEq)]
pub struct Degrees(Vec<(usize, f64)>);

impl Degrees {
    /// The weights of `count` columns, ascending.
    pub(super) fn weights(&self, count: usize) -> Vec<usize> {
        let total: f64 = self.0.iter().map(|term| term.1).sum();
        let (mut weights, mut so_far) = (Vec::with_capacity(count), 0.0);
        for &(weight, fraction) in &self.0 {
            so_far += fraction;
            weights.resize((so_far / total * count as f64).round() as usize, weight);
        }
        weights
    }
}

impl std::str::FromStr for Degrees {
    type Err = Fault;

    /// Reads `WEIGHT:FRACTION,...`.
    fn from_str(text: &str) -> Result<Self> {
        let term = |term: &str| {
            let (weight, fraction) = term.split_once(':')?;
            let (weight, fraction) = (weight.trim().parse().ok()?, fraction.trim().parse().ok()?);
            ((1..=MAX_COLUMN_WEIGHT).contains(&weight) && (0.0..=1.0).contains(&fraction)).then_some((weight, fraction))
        };
        let Some(mut terms) = text.split(',').map(term).collect::<Option<Vec<(usize, f64)>>>() else {
            return usage(RecipeError::DegreesMalformed { most: MAX_COLUMN_WEIGHT });
        };
        // Published distributions are rounded to two or three places.
        let total: f64 = terms.iter().map(|term| term.1).sum();
        if (total - 1.0).abs() > 0.0201 {
            return usage(RecipeError::DegreesTotal { total });
        }
        terms.sort_by_key(|term| term.0);
        Ok(Self(terms))
    }
}
