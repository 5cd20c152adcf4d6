//! Array codes (Fan), and their triangular form (Eleftheriou and Ölçer). Neither has 4-cycles.

use super::{DEFAULT_COLUMN_WEIGHT, Family, MAX_EDGES, Recipe, RecipeError, usage};
use crate::code::{CirculantMatrix, Diagonal};
use crate::fault::Result;

fn is_prime(number: usize) -> bool {
    number > 1 && (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor))
}

pub fn make(recipe: &Recipe) -> Result<CirculantMatrix> {
    let (n, m) = (recipe.n, recipe.checks());
    let fits = |&p: &usize| {
        let as_asked = recipe.circulant.is_none_or(|z| z == p) && recipe.column_weight.is_none_or(|j| j == m / p);
        n.is_multiple_of(p) && m.is_multiple_of(p) && n / p <= p && as_asked && is_prime(p)
    };
    let Some(p) = (2..=m).find(fits) else {
        return usage(nearby_sizes(recipe));
    };
    let (groups, block_rows) = (n / p, m / p);
    if n.saturating_mul(block_rows) > MAX_EDGES {
        return usage(RecipeError::ArrayTooDense { weight: block_rows, n });
    }
    let layer = |i: usize| {
        // The modified form starts block row i at block column i. Its triangle is moved behind the information.
        let (first, moved) = if recipe.family == Family::ModifiedArray { (i, block_rows) } else { (0, 0) };
        let diagonal = |j: usize| Diagonal { group: (j + groups - moved) % groups, shift: i * (j - first) % p };
        let mut diagonals: Vec<_> = (first..groups).map(diagonal).collect();
        diagonals.sort_unstable_by_key(|diagonal| diagonal.group);
        diagonals
    };
    Ok(CirculantMatrix { z: p, groups, layers: (0..block_rows).map(layer).collect(), accumulator: false })
}

/// The error that suggests a code of about the length and rate asked for.
fn nearby_sizes(recipe: &Recipe) -> RecipeError {
    let weight = recipe.column_weight.unwrap_or(DEFAULT_COLUMN_WEIGHT);
    let groups = ((weight * recipe.n + recipe.checks() / 2) / recipe.checks()).clamp(weight + 1, 2039);
    let p = ((recipe.n / groups).max(groups)..).find(|&p| is_prime(p)).unwrap_or(groups);
    RecipeError::ArraySizes { family: recipe.family.name(), n: groups * p, k: (groups - weight) * p, p }
}
