//! From syndromes to error positions, for BCH and Reed-Solomon codes alike.

use super::Field;

/// Solves the key equation by Berlekamp-Massey. `syndromes` are a word's values at consecutive powers of α.
///
/// Returns Λ(x), the product of 1 - α^e x over the error exponents e, lowest coefficient first.
/// Its length is one more than the number of errors it claims.
pub fn error_locator(field: &Field, syndromes: &[u16]) -> Vec<u16> {
    let mut locator = vec![0; syndromes.len() + 1];
    locator[0] = 1;
    let (mut previous, mut saved) = (locator.clone(), locator.clone());
    let (mut errors, mut previous_errors, mut shift, mut previous_discrepancy) = (0, 0, 1, 1);
    for step in 0..syndromes.len() {
        let discrepancy = (0..=errors).fold(0, |sum, i| sum ^ field.mul(locator[i], syndromes[step - i]));
        if discrepancy == 0 {
            shift += 1;
            continue;
        }
        saved.copy_from_slice(&locator);
        let factor = field.log(field.div(discrepancy, previous_discrepancy));
        for (coefficient, &term) in locator[shift..].iter_mut().zip(&previous[..=previous_errors]) {
            *coefficient ^= field.scale(term, factor);
        }
        if 2 * errors <= step {
            std::mem::swap(&mut previous, &mut saved);
            (previous_errors, errors, previous_discrepancy, shift) = (errors, step + 1 - errors, discrepancy, 1);
        } else {
            shift += 1;
        }
    }
    locator.truncate(errors + 1);
    locator
}

/// The exponents e for which α^-e is a root of `locator`, or `None` unless all its roots are distinct and have
/// e below `len`: the word then holds more errors than the code corrects.
///
/// Berlekamp's trace algorithm takes about m t² products, where trying each position would take `len` t.
pub fn error_exponents(field: &Field, locator: &[u16], len: usize) -> Option<Vec<usize>> {
    // Read backwards, the locator is monic and has the roots α^e.
    let polynomial: Vec<u16> = locator.iter().rev().copied().collect();
    let degree = polynomial.len() - 1;
    if polynomial[0] == 0 {
        return None;
    }
    let mut factors = vec![polynomial.clone()];
    if degree > 1 {
        let squares = repeated_squares(field, &polynomial)?;
        // The trace of α^i x is 0 at some roots and 1 at the others, and some i tells any two roots apart.
        for i in 0..field.m() {
            if factors.len() == degree {
                break;
            }
            let mut trace = vec![0; degree];
            for (j, square) in squares.iter().enumerate() {
                let exponent = (i << j) % field.order();
                trace.iter_mut().zip(square).for_each(|(sum, &term)| *sum ^= field.scale(term, exponent));
            }
            factors = factors.into_iter().flat_map(|factor| split(field, factor, &trace)).flatten().collect();
        }
    }
    let exponents = factors.iter().filter(|factor| factor.len() == 2).map(|f| field.log(field.div(f[0], f[1])));
    Some(exponents.filter(|&exponent| exponent < len).collect()).filter(|found: &Vec<_>| found.len() == degree)
}

/// x^(2^j) modulo `modulus` for each j below m, or `None` if the modulus has a root twice or outside the field.
fn repeated_squares(field: &Field, modulus: &[u16]) -> Option<Vec<Vec<u16>>> {
    let mut squares = vec![vec![0, 1]];
    for j in 0..field.m() {
        let mut square = vec![0; 2 * squares[j].len()];
        square.iter_mut().step_by(2).zip(&squares[j]).for_each(|(even, &term)| *even = field.mul(term, term));
        divide(field, &mut square, modulus, |_| ());
        squares.push(square);
    }
    (squares.pop()? == [0, 1]).then_some(squares)
}

/// Splits `factor` into what it shares with `trace` and the rest, where both are more than a constant.
fn split(field: &Field, mut factor: Vec<u16>, trace: &[u16]) -> [Option<Vec<u16>>; 2] {
    if factor.len() <= 2 {
        return [Some(factor), None];
    }
    let (mut common, mut rest) = (factor.clone(), trace.to_vec());
    loop {
        divide(field, &mut rest, &common, |_| ());
        if rest.is_empty() {
            break;
        }
        std::mem::swap(&mut common, &mut rest);
    }
    if common.len() == 1 || common.len() == factor.len() {
        return [Some(factor), None];
    }
    let mut quotient = Vec::new();
    divide(field, &mut factor, &common, |term| quotient.push(term));
    quotient.reverse();
    [Some(common), Some(quotient)]
}

/// Leaves the remainder, without leading zeros, in `dividend`. The quotient goes to `emit`, highest term first.
fn divide(field: &Field, dividend: &mut Vec<u16>, divisor: &[u16], mut emit: impl FnMut(u16)) {
    let degree = divisor.len() - 1;
    while dividend.len() > degree {
        let term = field.div(dividend.pop().unwrap_or_default(), divisor[degree]);
        emit(term);
        if term != 0 {
            let (start, exponent) = (dividend.len() - degree, field.log(term));
            dividend[start..].iter_mut().zip(divisor).for_each(|(sum, &d)| *sum ^= field.scale(d, exponent));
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
        let mut solvable = 0;
        for _ in 0..20_000 {
            let mut locator: Vec<u16> = (0..rng.random_range(1..7)).map(|_| rng.random_range(0..32)).collect();
            locator[0] = 1;
            let roots: Vec<_> = (0..28).filter(|e| field.evaluate(&locator, field.power(31 - e)) == 0).collect();
            let expected = (roots.len() == locator.len() - 1).then_some(roots);
            let mut found = error_exponents(&field, &locator, 28);
            found.iter_mut().for_each(|exponents| exponents.sort_unstable());
            assert_eq!(found, expected, "{locator:?}");
            solvable += usize::from(expected.is_some_and(|roots| roots.len() > 3));
        }
        assert!(solvable > 20);
    }
}
