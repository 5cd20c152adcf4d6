//! DVB's outer code (EN 302 307-1, clause 5.3.1).

use std::sync::OnceLock;

use super::remainder::{BYTES, Divider};
use super::{Field, Locator};
use crate::bits::{Backend, Isa, packed};
use crate::code::tables;

/// The largest t of DVB's codes.
const MOST_ERRORS: usize = 12;

/// A shortened BCH code. Bit i of a word is the coefficient of x^(n - 1 - i), and the parity comes last.
#[derive(Debug)]
pub struct OuterCode {
    m: usize,
    t: usize,
    k: usize,
    divider: Divider,
    /// For each bit of a remainder, its values at α, α³, α⁵, …. Empty until `prepare_to_correct`.
    bit_values: Vec<[u16; MOST_ERRORS.next_power_of_two()]>,
    locator: Locator,
}

/// The coefficients, highest first, of the polynomial on the line of `tables/bch.txt` that starts with `key`.
fn polynomial(key: &str) -> Vec<bool> {
    let line = tables::BCH.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" 0x"));
    let digits = line.expect("a polynomial in bch.txt").chars().map_while(|digit| digit.to_digit(16));
    digits.flat_map(|digit| [8, 4, 2, 1].map(|bit| digit & bit != 0)).skip_while(|bit| !bit).collect()
}

impl OuterCode {
    /// The code over GF(2^`m`) that corrects `t` errors and carries `k` bits.
    pub fn new(m: usize, t: usize, k: usize, backend: Backend) -> Self {
        let divider = Divider::new(&polynomial(&format!("generator {m} {t}")), backend.isa() != Isa::Scalar);
        Self { m, t, k, divider, bit_values: Vec::new(), locator: Locator::default() }
    }

    pub fn n(&self) -> usize {
        self.k + self.m * self.t
    }

    fn field(&self) -> &'static Field {
        static FIELDS: [OnceLock<Field>; 3] = [const { OnceLock::new() }; 3];
        FIELDS[self.m - 14].get_or_init(|| {
            let coefficients = polynomial(&format!("field {}", self.m));
            Field::new(coefficients.iter().fold(0, |bits, &bit| bits << 1 | u32::from(bit)))
        })
    }

    /// Writes the parity after the first k bits of `word`.
    pub fn encode(&self, word: &mut [u8]) {
        packed::copy(&self.divider.remainder(word, self.k), 0, word, self.k, self.m * self.t);
    }

    /// Corrects up to `most` errors, at most t, in the first n bits of `word` and returns how many there were.
    /// Returns `None`, with the word unchanged, if there are more.
    pub fn correct(&mut self, word: &mut [u8], most: usize) -> Option<usize> {
        let mut remainder = [0; BYTES];
        packed::copy(word, self.k, &mut remainder, 0, self.m * self.t);
        packed::xor(&mut remainder, &self.divider.remainder(word, self.k));
        if remainder == [0; BYTES] {
            return Some(0);
        }
        if most == 0 {
            return None;
        }
        let (field, n, syndromes) = (self.field(), self.n(), self.syndromes(&remainder));
        let (_, exponents) = self.locator.locate(field, &syndromes[..2 * self.t], most.min(self.t), n)?;
        exponents.iter().for_each(|exponent| packed::flip(word, n - 1 - exponent));
        Some(exponents.len())
    }

    /// Makes the tables and the room that correcting errors takes, which an encoder does without.
    pub fn prepare_to_correct(&mut self) {
        if self.bit_values.is_empty() {
            let field = self.field();
            let values = |degree: usize| std::array::from_fn(|i| field.power((2 * i + 1) * degree));
            self.bit_values = (0..self.m * self.t).rev().map(values).collect();
            self.locator = Locator::with_room(self.m, self.t);
        }
    }

    /// The word's values at α, α², …, which are those of its remainder.
    fn syndromes(&mut self, remainder: &[u8; BYTES]) -> [u16; 2 * MOST_ERRORS] {
        self.prepare_to_correct();
        let field = self.field();
        let mut odd = [0; MOST_ERRORS.next_power_of_two()];
        for (word, values) in remainder.as_chunks().0.iter().zip(self.bit_values.chunks(64)) {
            let mut ones = u64::from_be_bytes(*word);
            while ones != 0 {
                let values = values[63 - ones.trailing_zeros() as usize];
                odd = std::array::from_fn(|i| odd[i] ^ values[i]);
                ones &= ones - 1;
            }
        }
        // In a binary code, the value at α^2j is the square of that at α^j.
        let mut syndromes = [0; 2 * MOST_ERRORS];
        for j in 0..self.t {
            syndromes[2 * j] = odd[j];
            syndromes[2 * j + 1] = field.mul(syndromes[j], syndromes[j]);
        }
        syndromes
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::Xoshiro256PlusPlus;

    use super::*;
    use crate::code::DvbCode;
    use crate::code::dvb::tests::vectors;

    #[test]
    fn up_to_t_errors_are_corrected_and_more_are_refused() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        for name in ["1/2", "2/3", "9/10", "short-1/4", "medium-1/3"] {
            let code = DvbCode::find(name).unwrap();
            let mut outer = OuterCode::new(code.m, code.t, code.k_bch, Backend::best());
            let (_, word) = vectors(code).remove(0);
            let mut ends = word.clone();
            [0, outer.n() - 1].into_iter().for_each(|bit| packed::flip(&mut ends, bit));
            assert_eq!((outer.correct(&mut ends, 2), &ends), (Some(2), &word));
            for errors in (0..=2 * code.t).cycle().take(500) {
                let mut damaged = word.clone();
                let positions = rand::seq::index::sample(&mut rng, outer.n(), errors);
                positions.iter().for_each(|bit| packed::flip(&mut damaged, bit));
                let before = damaged.clone();
                assert_eq!(outer.correct(&mut damaged.clone(), 3).is_some(), errors <= 3);
                assert_eq!(outer.correct(&mut damaged, code.t), (errors <= code.t).then_some(errors));
                assert_eq!(&damaged, if errors <= code.t { &word } else { &before });
            }
        }
    }
}
