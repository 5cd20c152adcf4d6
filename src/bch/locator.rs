//! From syndromes to error positions, for BCH and Reed-Solomon codes alike.
//!
//! Polynomials are listed from their lowest coefficient.

use std::ops::Range;

use super::Field;

/// Finds errors, and keeps its working memory from one word to the next.
#[derive(Debug, Default)]
pub struct Locator {
    locator: Vec<u16>,
    previous: Vec<u16>,
    saved: Vec<u16>,
    roots: Roots,
}

impl Locator {
    /// A locator that finds up to `t` errors in GF(2^`m`), from up to 2t + 1 syndromes, without allocating.
    pub fn with_room(m: usize, t: usize) -> Self {
        let polynomial = || Vec::with_capacity(2 * t + 2);
        let roots = Roots {
            squares: Vec::with_capacity((m + 1) * t),
            even_powers: Vec::with_capacity(t * t),
            // Each of at most t - 1 splits appends a factor.
            terms: Vec::with_capacity(t * (t + 1) + 1),
            factors: Vec::with_capacity(t + 1),
            trace: polynomial(),
            common: polynomial(),
            rest: polynomial(),
            exponents: Vec::with_capacity(t),
        };
        Self { locator: polynomial(), previous: polynomial(), saved: polynomial(), roots }
    }

    /// The errors that explain `syndromes`, a word's values at consecutive powers of α, if there are at most `most`
    /// and all have exponents below `len`.
    ///
    /// Returns Λ(x), the product of 1 - α^e x over the errors' exponents e, and those exponents.
    pub fn locate(&mut self, field: &Field, syndromes: &[u16], most: usize, len: usize) -> Option<(&[u16], &[usize])> {
        self.solve_key_equation(field, syndromes, most)?;
        Some((&self.locator, self.roots.exponents(field, &self.locator, len)?))
    }

    /// Berlekamp-Massey. It stops as soon as more than `most` errors are needed.
    fn solve_key_equation(&mut self, field: &Field, syndromes: &[u16], most: usize) -> Option<()> {
        let Self { locator, previous, saved, .. } = self;
        locator.clear();
        locator.resize(syndromes.len() + 1, 0);
        locator[0] = 1;
        previous.clone_from(locator);
        let (mut errors, mut previous_errors, mut shift, mut previous_discrepancy) = (0, 0, 1, 1);
        for step in 0..syndromes.len() {
            let discrepancy = (0..=errors).fold(0, |sum, i| sum ^ field.mul(locator[i], syndromes[step - i]));
            if discrepancy == 0 {
                shift += 1;
                continue;
            }
            saved.clone_from(locator);
            add_multiple(
                field,
                &mut locator[shift..],
                &previous[..=previous_errors],
                discrepancy,
                previous_discrepancy,
            );
            if 2 * errors <= step {
                std::mem::swap(previous, saved);
                (previous_errors, errors, previous_discrepancy, shift) = (errors, step + 1 - errors, discrepancy, 1);
                if errors > most {
                    return None;
                }
            } else {
                shift += 1;
            }
        }
        locator.truncate(errors + 1);
        Some(())
    }
}

/// Adds `terms` times `numerator` / `denominator` to the start of `sums`. Neither of those two is 0.
#[inline]
fn add_multiple(field: &Field, sums: &mut [u16], terms: &[u16], numerator: u16, denominator: u16) {
    let exponent = field.log_of_ratio(numerator, denominator);
    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum ^= field.scale(term, exponent));
}

/// The exponent of a term, unless that is 0.
type Exponent = Option<u16>;

fn exponent_of(field: &Field, term: u16) -> Exponent {
    (term != 0).then(|| field.log(term) as u16)
}

/// Adds `terms` times α^`factor` to `sums`.
#[inline]
fn add_scaled(field: &Field, sums: &mut [u16], terms: &[Exponent], factor: usize) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum ^= term.map_or(0, |term| field.product_of_powers(term.into(), factor));
    }
}

/// Berlekamp's trace algorithm, which takes about m t² products where trying each position would take n t.
#[derive(Debug, Default)]
struct Roots {
    /// x^(2^j) modulo the polynomial, for each j below m, one after another; and x^(2i) for each i below its degree.
    /// Their terms are kept as exponents, which saves looking those up for each product.
    squares: Vec<Exponent>,
    even_powers: Vec<Exponent>,
    /// The factors found so far lie one after another in `terms`.
    terms: Vec<u16>,
    factors: Vec<Range<usize>>,
    trace: Vec<u16>,
    common: Vec<u16>,
    rest: Vec<u16>,
    exponents: Vec<usize>,
}

impl Roots {
    /// The exponents e for which α^-e is a root of `locator`, or `None` unless all its roots are distinct and have
    /// e below `len`: the word then holds more errors than the code corrects.
    fn exponents(&mut self, field: &Field, locator: &[u16], len: usize) -> Option<&[usize]> {
        // Read backwards, the locator is monic and has the roots α^e.
        let degree = locator.len() - 1;
        self.terms.clear();
        self.terms.extend(locator.iter().rev());
        self.factors.clear();
        self.factors.push(0..degree + 1);
        if self.terms[0] == 0 || degree > 1 && !self.square_repeatedly(field) {
            return None;
        }
        // The trace of α^i x is 0 at some roots and 1 at the others, and some i tells any two roots apart.
        for i in 0..field.m() {
            if self.factors.len() >= degree {
                break;
            }
            self.trace.clear();
            self.trace.resize(degree, 0);
            let mut exponent = i;
            for square in self.squares.chunks_exact(degree) {
                add_scaled(field, &mut self.trace, square, exponent);
                exponent = field.add_exponents(exponent, exponent);
            }
            (0..self.factors.len()).for_each(|factor| self.split(field, factor));
        }
        let linear = self.factors.iter().filter(|factor| factor.len() == 2);
        let roots = linear.map(|factor| field.log_of_ratio(self.terms[factor.start], self.terms[factor.start + 1]));
        self.exponents.clear();
        self.exponents.extend(roots.filter(|&exponent| exponent < len));
        (self.exponents.len() == degree).then_some(&self.exponents)
    }

    /// Fills `squares` for the polynomial in `terms`. Returns false if that has a root twice or outside the field.
    fn square_repeatedly(&mut self, field: &Field) -> bool {
        let Self { terms, squares, even_powers, rest: power, .. } = self;
        let (degree, exponent) = (terms.len() - 1, |&term: &u16| exponent_of(field, term));
        power.clear();
        power.push(1);
        even_powers.clear();
        for _ in 0..degree {
            divide(field, power, terms, |_| ());
            power.resize(degree, 0);
            even_powers.extend(power.iter().map(exponent));
            power.extend([0, 0]);
            power.rotate_right(2);
        }
        // The square of a sum of a x^i is the sum of a² x^(2i).
        squares.clear();
        squares.resize(degree, None);
        squares[1] = Some(0);
        for j in 0..field.m() {
            power.clear();
            power.resize(degree, 0);
            for (i, term) in squares[j * degree..].iter().enumerate() {
                let Some(squared) = term.map(|term| field.add_exponents(term.into(), term.into())) else { continue };
                match power.get_mut(2 * i) {
                    Some(sum) => *sum ^= field.product_of_powers(squared, 0),
                    None => add_scaled(field, power, &even_powers[i * degree..][..degree], squared),
                }
            }
            squares.extend(power.iter().map(exponent));
        }
        let is_x_again = squares[..degree] == squares[field.m() * degree..];
        squares.truncate(field.m() * degree);
        is_x_again
    }

    /// Splits a factor into what it shares with `trace` and the rest, where both are more than a constant.
    fn split(&mut self, field: &Field, factor: usize) {
        let Self { terms, factors, trace, common, rest, .. } = self;
        let whole = factors[factor].clone();
        if whole.len() <= 2 {
            return;
        }
        common.clone_from(trace);
        rest.clear();
        rest.extend_from_slice(&terms[whole.clone()]);
        while !rest.is_empty() {
            divide(field, common, rest, |_| ());
            std::mem::swap(common, rest);
        }
        if common.len() == 1 || common.len() == whole.len() {
            return;
        }
        rest.extend_from_slice(&terms[whole.clone()]);
        terms[whole.start..][..common.len()].copy_from_slice(common);
        factors[factor].end = whole.start + common.len();
        let start = terms.len();
        divide(field, rest, common, |term| terms.push(term));
        terms[start..].reverse();
        factors.push(start..terms.len());
    }
}

/// Leaves the remainder, without leading zeros, in `dividend`. The quotient goes to `emit`, highest term first.
fn divide(field: &Field, dividend: &mut Vec<u16>, divisor: &[u16], mut emit: impl FnMut(u16)) {
    let degree = divisor.len() - 1;
    while dividend.len() > degree {
        let (highest, start) = (dividend.pop().unwrap_or_default(), dividend.len() - degree);
        emit(field.div(highest, divisor[degree]));
        if highest != 0 {
            add_multiple(field, &mut dividend[start..], divisor, highest, divisor[degree]);
        }
    }
    while dividend.last() == Some(&0) {
        dividend.pop();
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_trace_algorithm_finds_what_trying_every_element_finds() {
        let (field, mut rng) = (Field::new(0x25), Xoshiro256PlusPlus::seed_from_u64(1));
        let (mut solvable, mut search) = (0, Roots::default());
        for _ in 0..20_000 {
            let mut locator: Vec<u16> = (0..rng.random_range(1..7)).map(|_| rng.random_range(0..32)).collect();
            locator[0] = 1;
            let roots: Vec<_> = (0..28).filter(|e| field.evaluate(&locator, field.power(31 - e)) == 0).collect();
            let expected = (roots.len() == locator.len() - 1).then_some(roots);
            let mut found = search.exponents(&field, &locator, 28).map(<[usize]>::to_vec);
            found.iter_mut().for_each(|exponents| exponents.sort_unstable());
            assert_eq!(found, expected, "{locator:?}");
            solvable += usize::from(expected.is_some_and(|roots| roots.len() > 3));
        }
        assert!(solvable > 20);
    }
}
