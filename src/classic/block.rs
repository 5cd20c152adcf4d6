//! Hamming, BCH and Reed-Solomon codes, decoded from hard decisions.
//!
//! All three are cyclic and systematic: a codeword is the message, highest term first, and then its remainder by
//! the generator. A shortened code leaves out leading zeros of the message.

use super::divider::{Divider, add_symbol, symbol};
use super::error::{BchRule, ClassicError};
use crate::bch::{Field, Locator};
use crate::bits::packed;
use crate::fault::{Fault, Result};

/// A primitive polynomial for each degree from 2 to 16. That of degree 8 is DVB-S's (EN 300 421, clause 4.4.2).
const PRIMITIVE: [u32; 15] =
    [0x7, 0xb, 0x13, 0x25, 0x43, 0x89, 0x11d, 0x211, 0x409, 0x805, 0x1053, 0x201b, 0x4443, 0x8003, 0x1100b];

/// The longest binary codeword that the largest field can number.
const LONGEST: usize = 65_535;

/// Decoding takes time that grows with the square of the parity bits.
const MOST_BCH_PARITY: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    /// The extended code ends in a bit that makes the weight even.
    Hamming {
        extended: bool,
    },
    Bch,
    ReedSolomon,
}

pub struct BlockCode {
    family: Family,
    field: Field,
    divider: Divider,
    info_bits: usize,
    remainder_bits: usize,
    /// How many consecutive powers of α are roots of the generator. The designed distance is one more.
    roots: usize,
}

/// Working memory for one thread.
pub struct BlockScratch {
    register: Vec<u64>,
    remainder: Vec<u8>,
    parity: Vec<u8>,
    syndromes: Vec<u16>,
    locator: Locator,
    /// The numerator and the denominator of Forney's formula.
    forney: [Vec<u16>; 2],
}

impl BlockCode {
    /// The Hamming code with the fewest parity bits that serve `k`, or that code extended by one bit.
    pub fn hamming(n: usize, k: usize) -> Result<Self> {
        let parity_for = |k: usize| (2..16).find(|&m| k + m < 1 << m).unwrap_or(16);
        let valid_k = k.clamp(1, LONGEST - 16);
        let m = parity_for(valid_k);
        if k != valid_k || !(k + m..=k + m + 1).contains(&n) {
            let nearest_n = n.clamp(valid_k + m, valid_k + m + 1);
            let k_at_same_n = (n.saturating_sub(16).max(1)..n.min(LONGEST - 15)).rfind(|&k| k + parity_for(k) == n);
            return Err(Fault::usage(ClassicError::Hamming {
                n,
                k,
                parity_bits: m,
                nearest_n,
                nearest_k: valid_k,
                k_at_same_n,
            }));
        }
        Ok(Self::binary(Family::Hamming { extended: n > k + m }, m, k, &[1], 2))
    }

    /// The narrow-sense binary BCH code over the smallest field that can number `n` bits.
    pub fn bch(n: usize, k: usize) -> Result<Self> {
        let valid_n = n.clamp(3, LONGEST);
        let m = valid_n.ilog2() as usize + 1;
        let order = (1 << m) - 1;
        // Each new cyclotomic coset of roots gives the next code: (its leader, the parity bits with it).
        let mut steps: Vec<(usize, usize)> = Vec::new();
        let mut first_missing = order;
        for leader in (1..order).filter(|&exponent| coset(exponent, order).all(|other| other >= exponent)) {
            let parity = steps.last().map_or(0, |step| step.1) + coset(leader, order).count();
            if parity >= valid_n || parity > MOST_BCH_PARITY {
                first_missing = leader;
                break;
            }
            steps.push((leader, parity));
        }
        let roots = |index: usize| steps.get(index + 1).map_or(first_missing, |step| step.0) - 1;
        let nearest = (0..steps.len()).min_by_key(|&index| (valid_n - steps[index].1).abs_diff(k)).unwrap_or(0);
        let valid_k = valid_n - steps[nearest].1;
        if (n, k) != (valid_n, valid_k) {
            let rule = if n != valid_n {
                BchRule::Length { most: LONGEST }
            } else if n.saturating_sub(k) > MOST_BCH_PARITY {
                BchRule::ParityBits { most: MOST_BCH_PARITY }
            } else {
                BchRule::Generator { m }
            };
            return Err(Fault::usage(ClassicError::Bch {
                n,
                k,
                rule,
                nearest_n: valid_n,
                nearest_k: valid_k,
                nearest_t: roots(nearest) / 2,
            }));
        }
        let leaders: Vec<usize> = steps[..=nearest].iter().map(|step| step.0).collect();
        Ok(Self::binary(Family::Bch, m, k, &leaders, roots(nearest)))
    }

    fn binary(family: Family, m: usize, k: usize, leaders: &[usize], roots: usize) -> Self {
        let field = Field::new(PRIMITIVE[m - 2]);
        let generator = generator(&field, leaders.iter().flat_map(|&leader| coset(leader, field.order())));
        let divider = Divider::binary(&packed::collect(generator.iter().map(|&term| term == 1)), generator.len());
        Self { family, field, divider, info_bits: k, remainder_bits: generator.len(), roots }
    }

    /// The Reed-Solomon code whose generator has the roots α^0 to α^(n - k - 1), as in DVB-S. Its symbols are bytes,
    /// unless `n` is the full length of a code over a smaller field.
    pub fn reed_solomon(n: usize, k: usize) -> Result<Self> {
        if n > 255 || k == 0 || k.saturating_add(2) > n {
            let nearest_n = n.clamp(3, 255);
            let nearest_k = k.clamp(1, nearest_n - 2);
            return Err(Fault::usage(ClassicError::ReedSolomon { n, k, nearest_n, nearest_k }));
        }
        let m = if (n + 1).is_power_of_two() { (n + 1).ilog2() as usize } else { 8 };
        let field = Field::new(PRIMITIVE[m - 2]);
        let (generator, remainder_bits) = (generator(&field, 0..n - k), (n - k) * m);
        let divider = Divider::new(m, remainder_bits, |value| {
            let mut row = vec![0; remainder_bits.div_ceil(8)];
            for (index, &term) in generator.iter().enumerate() {
                add_symbol(&mut row, index * m, m, field.mul(term, value.into()));
            }
            row
        });
        Ok(Self { family: Family::ReedSolomon, field, divider, info_bits: k * m, remainder_bits, roots: n - k })
    }

    pub fn info_bits(&self) -> usize {
        self.info_bits
    }

    pub fn codeword_bits(&self) -> usize {
        self.cyclic_bits() + usize::from(self.is_extended())
    }

    /// The designed distance, in symbols.
    pub fn distance(&self) -> usize {
        self.roots + 1 + usize::from(self.is_extended())
    }

    pub fn symbol_bits(&self) -> usize {
        if self.family == Family::ReedSolomon { self.field.m() } else { 1 }
    }

    fn is_extended(&self) -> bool {
        self.family == Family::Hamming { extended: true }
    }

    fn cyclic_bits(&self) -> usize {
        self.info_bits + self.remainder_bits
    }

    pub fn scratch(&self) -> BlockScratch {
        let remainder = vec![0; self.remainder_bits.div_ceil(8)];
        let (register, syndromes) = (self.divider.register(), vec![0; self.roots]);
        let locator = Locator::with_room(self.field.m(), self.roots / 2);
        let forney = [(); 2].map(|()| Vec::with_capacity(self.roots / 2 + 1));
        BlockScratch { register, parity: remainder.clone(), remainder, syndromes, locator, forney }
    }

    pub fn encode(&self, info: &[u8], codeword: &mut [u8], scratch: &mut BlockScratch) {
        codeword[..info.len()].copy_from_slice(info);
        packed::clear_from(codeword, self.info_bits);
        self.divider.remainder(info, self.info_bits, &mut scratch.register, &mut scratch.remainder);
        packed::copy(&scratch.remainder, 0, codeword, self.info_bits, self.remainder_bits);
        if self.is_extended() {
            packed::set(codeword, self.cyclic_bits(), has_odd_weight(codeword));
        }
    }

    /// Turns `word`, whose spare bits are clear, into the codeword within t symbols of it, and says how many changed.
    /// If there is none, it leaves the word alone.
    pub fn correct(&self, word: &mut [u8], scratch: &mut BlockScratch) -> Option<u32> {
        let BlockScratch { register, remainder, parity, syndromes, locator, forney } = scratch;
        self.divider.remainder(word, self.info_bits, register, remainder);
        packed::copy(word, self.info_bits, parity, 0, self.remainder_bits);
        packed::xor(remainder, parity);
        match self.family {
            Family::Hamming { .. } => self.correct_one(word, remainder),
            _ if remainder.iter().all(|&byte| byte == 0) => Some(0),
            Family::Bch => self.correct_bits(word, remainder, syndromes, locator),
            Family::ReedSolomon => self.correct_symbols(word, remainder, syndromes, locator, forney),
        }
    }

    fn correct_one(&self, word: &mut [u8], remainder: &[u8]) -> Option<u32> {
        // The generator is the field's own polynomial, so an error at x^e leaves the remainder α^e.
        let syndrome = u16::from_be_bytes([remainder[0], *remainder.get(1).unwrap_or(&0)]) >> (16 - self.field.m());
        let is_odd = if self.is_extended() { has_odd_weight(word) } else { syndrome != 0 };
        let position = match (syndrome, is_odd) {
            (0, false) => return Some(0),
            (0, true) => self.cyclic_bits(),
            (_, false) => return None,
            (_, true) => (self.cyclic_bits() - 1).checked_sub(self.field.log(syndrome))?,
        };
        packed::flip(word, position);
        Some(1)
    }

    fn correct_bits(
        &self,
        word: &mut [u8],
        remainder: &[u8],
        syndromes: &mut [u16],
        locator: &mut Locator,
    ) -> Option<u32> {
        let field = &self.field;
        for root in 1..=self.roots {
            // Squaring a binary polynomial's value gives its value at the square.
            syndromes[root - 1] = if root % 2 == 0 {
                field.mul(syndromes[root / 2 - 1], syndromes[root / 2 - 1])
            } else {
                let bits = (0..self.remainder_bits).map(|index| u16::from(packed::get(remainder, index)));
                bits.fold(0, |sum, bit| field.scale(sum, root) ^ bit)
            };
        }
        let (_, exponents) = self.locate(syndromes, locator)?;
        exponents.iter().for_each(|exponent| packed::flip(word, self.cyclic_bits() - 1 - exponent));
        Some(exponents.len() as u32)
    }

    fn correct_symbols(
        &self,
        word: &mut [u8],
        remainder: &[u8],
        syndromes: &mut [u16],
        locator: &mut Locator,
        [evaluator, odd_terms]: &mut [Vec<u16>; 2],
    ) -> Option<u32> {
        let (field, m) = (&self.field, self.field.m());
        syndromes.fill(0);
        for term in (0..self.roots).map(|index| u16::from(symbol(remainder, index * m, m))) {
            syndromes.iter_mut().enumerate().for_each(|(root, sum)| *sum = field.scale(*sum, root) ^ term);
        }
        let (locator, exponents) = self.locate(syndromes, locator)?;
        // Forney: with α^0 as the first root, the error at X is Ω(1/X) over the odd terms of Λ(1/X).
        let term = |degree: usize| (0..=degree).fold(0, |sum, i| sum ^ field.mul(locator[i], syndromes[degree - i]));
        evaluator.clear();
        evaluator.extend((0..exponents.len()).map(term));
        odd_terms.clear();
        odd_terms.extend(locator.iter().enumerate().map(|(degree, &term)| term * (degree as u16 % 2)));
        for &exponent in exponents {
            let inverse = field.power(field.order() - exponent);
            let error = field.div(field.evaluate(evaluator, inverse), field.evaluate(odd_terms, inverse));
            add_symbol(word, self.cyclic_bits() - (exponent + 1) * m, m, error);
        }
        Some(exponents.len() as u32)
    }

    /// The error locator and the exponents of the errors, if at most t errors explain `syndromes`.
    fn locate<'a>(&self, syndromes: &[u16], locator: &'a mut Locator) -> Option<(&'a [u16], &'a [usize])> {
        locator.locate(&self.field, syndromes, self.roots / 2, self.cyclic_bits() / self.symbol_bits())
    }
}

fn has_odd_weight(word: &[u8]) -> bool {
    word.iter().fold(0, |sum, byte| sum ^ byte).count_ones() % 2 == 1
}

/// The exponents of α^`exponent` and its conjugates.
fn coset(exponent: usize, order: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(exponent), move |last| Some(2 * last % order).filter(|&next| next != exponent))
}

/// The product of x + α^e over `exponents`, highest term first, without the leading 1.
fn generator(field: &Field, exponents: impl Iterator<Item = usize>) -> Vec<u16> {
    let mut terms = vec![1];
    for exponent in exponents {
        terms.push(0);
        for index in (1..terms.len()).rev() {
            terms[index] ^= field.scale(terms[index - 1], exponent);
        }
    }
    terms.split_off(1)
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn encoded(code: &BlockCode, info: &[u8]) -> Vec<u8> {
        let mut codeword = vec![0xff; code.codeword_bits().div_ceil(8)];
        code.encode(info, &mut codeword, &mut code.scratch());
        codeword
    }

    #[test]
    fn every_field_polynomial_is_primitive() {
        for (polynomial, m) in PRIMITIVE.into_iter().zip(2..) {
            let field = Field::new(polynomial);
            assert_eq!(field.m(), m);
            assert!((1..field.order()).all(|exponent| field.power(exponent) > 1), "{polynomial:#x}");
        }
    }

    #[test]
    fn the_dvb_s_code_matches_an_independent_encoder() {
        // From the Python package reedsolo 1.7.0: RSCodec(16, fcr=0, prim=0x11d).
        let packet: Vec<u8> = std::iter::once(0x47).chain(1..188).collect();
        let codeword = encoded(&BlockCode::reed_solomon(204, 188).unwrap(), &packet);
        assert_eq!(codeword[..188], packet);
        assert_eq!(codeword[188..], 0x4f29dc450e4c035bbae893840300e004_u128.to_be_bytes());
    }

    #[test]
    fn bch_codes_have_the_textbook_generators_and_distances() {
        for (n, k, t, octal) in [(7, 4, 1, 0o13), (15, 5, 3, 0o2467), (31, 11, 5, 0o5423325), (63, 51, 2, 0o12471)] {
            // The message 1 encodes as the generator itself.
            let code = BlockCode::bch(n, k).unwrap();
            let codeword = encoded(&code, &packed::collect((0..k).map(|index| index == k - 1)));
            assert_eq!((0..n).fold(0, |sum, i| sum << 1 | u64::from(packed::get(&codeword, i))), octal);
            assert_eq!(code.distance(), 2 * t + 1);
        }
        for (n, k, t) in [(255, 223, 4), (255, 131, 18), (255, 9, 63), (1023, 923, 10), (15, 1, 7), (4, 1, 1)] {
            assert_eq!(BlockCode::bch(n, k).unwrap().distance(), 2 * t + 1);
        }
    }

    /// This fixes the FER at the closed form for a bounded-distance decoder, and the failures at all that can be told.
    #[test]
    fn every_word_of_a_small_code_goes_to_the_codeword_within_t_or_fails() {
        let hamming = [(3, 1), (7, 4), (8, 4), (12, 8), (13, 8)].map(|(n, k)| BlockCode::hamming(n, k));
        let bch = [(15, 7), (15, 5), (13, 5), (7, 1)].map(|(n, k)| BlockCode::bch(n, k));
        for code in hamming.into_iter().chain(bch).chain([BlockCode::reed_solomon(3, 1)]).map(Result::unwrap) {
            let (n, k, width) = (code.codeword_bits(), code.info_bits(), code.symbol_bits());
            let bits = |value: u32, len: usize| packed::collect((0..len).map(|index| value >> index & 1 == 1));
            let number = |word: &[u8]| (0..n).fold(0, |sum, i| sum | u32::from(packed::get(word, i)) << i);
            let weight = |word: u32| (0..n).step_by(width).filter(|i| word >> i & ((1 << width) - 1) != 0).count();
            let codewords: Vec<u32> = (0..1 << k).map(|info| number(&encoded(&code, &bits(info, k)))).collect();
            let mut scratch = code.scratch();
            for received in 0..1 << n {
                let near = codewords.iter().find(|&codeword| 2 * weight(codeword ^ received) < code.distance());
                let mut word = bits(received, n);
                let changed = code.correct(&mut word, &mut scratch);
                assert_eq!(changed, near.map(|codeword| weight(codeword ^ received) as u32), "({n}, {k})");
                assert_eq!(number(&word), *near.unwrap_or(&received));
            }
        }
    }

    #[test]
    fn long_codes_correct_t_errors_and_beyond_that_give_a_codeword_or_fail() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let rs = [(204, 188), (255, 128), (15, 10), (7, 3), (127, 121), (10, 8)];
        let bch = [(1023, 923), (255, 9), (200, 168), (65_535, 65_343)].map(|(n, k)| BlockCode::bch(n, k));
        let hamming = [(72, 64), (65_535, 65_519), (1000, 990)].map(|(n, k)| BlockCode::hamming(n, k));
        let codes = rs.map(|(n, k)| BlockCode::reed_solomon(n, k)).into_iter().chain(bch).chain(hamming);
        for code in codes.map(Result::unwrap) {
            let (t, width, mut scratch) = ((code.distance() - 1) / 2, code.symbol_bits(), code.scratch());
            for errors in (0..=t + 3).chain([t, t + 1].repeat(40)) {
                let info: Vec<u8> = (0..code.info_bits().div_ceil(8)).map(|_| rng.random()).collect();
                let sent = encoded(&code, &info);
                let mut word = sent.clone();
                for position in rand::seq::index::sample(&mut rng, code.codeword_bits() / width, errors) {
                    add_symbol(&mut word, position * width, width, rng.random_range(1..1 << width));
                }
                let received = word.clone();
                match code.correct(&mut word, &mut scratch) {
                    changed if errors <= t => assert_eq!((changed, word), (Some(errors as u32), sent)),
                    None => assert_eq!(word, received),
                    Some(changed) => {
                        assert!(changed as usize <= t && errors + t >= code.distance());
                        assert_eq!(encoded(&code, &word[..info.len()]), word);
                    }
                }
            }
        }
    }
}
