//! A recursive systematic convolutional (RSC) encoder of rate 1/2, and its trellis.

use super::error::{ClassicError, PolynomialRule};
use crate::bits::packed;
use crate::fault::{Fault, Result};

pub const MOST_MEMORY: usize = 8;

/// The taps on the shift register, with the coefficient of D^i at bit i.
///
/// A branch of the trellis is the register with the newest bit shifted in: branch `b` leaves state `b / 2` and enters
/// state `b % states`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Taps {
    pub memory: usize,
    feedback: usize,
    forward: usize,
}

impl Taps {
    /// The constituent code of LTE and UMTS (TS 36.212, clause 5.1.3.2.1).
    pub const LTE: Self = Self::new(0o13, 0o15);

    /// From polynomials as they are written in octal, where the feedback's highest bit is the coefficient of D^0.
    const fn new(feedback: usize, forward: usize) -> Self {
        let spare = feedback.leading_zeros();
        let (memory, feedback) = (feedback.ilog2() as usize, feedback.reverse_bits() >> spare);
        Self { memory, feedback, forward: forward.reverse_bits() >> spare }
    }

    /// Twice the systematic bit of `branch`, plus its parity bit.
    #[inline(always)]
    pub const fn label(self, branch: usize) -> u8 {
        (2 * ((branch & self.feedback).count_ones() % 2) + (branch & self.forward).count_ones() % 2) as u8
    }
}

#[derive(Clone)]
pub struct Trellis {
    pub taps: Taps,
    /// For each state and input byte, the parity byte and the state after it.
    by_byte: Vec<[u8; 2]>,
}

impl Trellis {
    /// Reads the octal polynomials of `family:feedback,forward`.
    pub fn parse(family: &str, feedback: &str, forward: &str) -> Result<Self> {
        let largest = (2 << MOST_MEMORY) - 1;
        let given = [feedback, forward].map(|text| usize::from_str_radix(text, 8).ok());
        let nearest = |text: &str| {
            // Digits that are not octal were probably meant as decimal.
            let value = usize::from_str_radix(text, 8).or_else(|_| text.parse());
            value.ok().map(|value| value >> (value | largest).ilog2().saturating_sub(MOST_MEMORY as u32))
        };
        let (nearest_feedback, nearest_forward) = match (nearest(feedback), nearest(forward)) {
            (Some(feedback), Some(forward)) if forward.max(1).ilog2() > feedback.max(2).ilog2() => {
                (feedback.max(1) << (forward.ilog2() - feedback.max(1).ilog2()), forward)
            }
            (Some(feedback), Some(forward)) => (feedback.max(2), forward.max(1)),
            _ => (0o13, 0o15),
        };
        let rule = match given {
            [Some(a), Some(b)] if (a, b) == (nearest_feedback, nearest_forward) => {
                return Ok(Self::new(Taps::new(a, b)));
            }
            [None, _] => PolynomialRule::Octal { text: feedback.into(), largest },
            [_, None] => PolynomialRule::Octal { text: forward.into(), largest },
            [Some(a), Some(b)] if a.max(b) > largest => PolynomialRule::Memory { most: MOST_MEMORY, largest },
            [Some(0 | 1), _] => PolynomialRule::NoFeedback,
            [_, Some(0)] => PolynomialRule::NoForward,
            _ => PolynomialRule::ShortFeedback,
        };
        Err(Fault::usage(ClassicError::Polynomials { rule, family: family.into(), nearest_feedback, nearest_forward }))
    }

    fn new(taps: Taps) -> Self {
        let mut trellis = Self { taps, by_byte: Vec::new() };
        for index in 0..256 << taps.memory {
            let mut state = index / 256;
            let parity = trellis.feed(&mut state, index as u8, 8);
            trellis.by_byte.push([parity, state as u8]);
        }
        trellis
    }

    pub fn states(&self) -> usize {
        1 << self.taps.memory
    }

    /// The parity bits for the first `len` bits of `byte`.
    fn feed(&self, state: &mut usize, byte: u8, len: usize) -> u8 {
        (8 - len..8).rev().fold(0, |parity, bit| {
            let branch = 2 * *state + usize::from((self.taps.label(2 * *state) >> 1 ^ byte >> bit) & 1);
            *state = branch & (self.states() - 1);
            parity | (self.taps.label(branch) & 1) << bit
        })
    }

    /// Writes the parity of `k` bits of `info`, and returns the state in which they leave the encoder.
    pub fn encode(&self, info: &[u8], k: usize, parity: &mut [u8]) -> usize {
        let mut state = 0;
        for (out, &byte) in parity.iter_mut().zip(&info[..k / 8]) {
            let [bits, next] = self.by_byte[256 * state + usize::from(byte)];
            (*out, state) = (bits, next.into());
        }
        if !k.is_multiple_of(8) {
            parity[k / 8] = self.feed(&mut state, info[k / 8], k % 8);
        }
        state
    }

    /// Writes from position `start` the systematic and parity bits, in turn, that take `state` to 0.
    pub fn terminate(&self, mut state: usize, codeword: &mut [u8], start: usize) {
        for step in 0..self.taps.memory {
            let label = self.taps.label(2 * state);
            packed::set(codeword, start + 2 * step, label & 2 != 0);
            packed::set(codeword, start + 2 * step + 1, label & 1 != 0);
            state = 2 * state % self.states();
        }
    }
}

/// Takes a bit from each of two or three streams in turn, `k` times, and clears the rest of `out`.
pub fn multiplex<const STREAMS: usize>(streams: [&[u8]; STREAMS], k: usize, out: &mut [u8]) {
    let spread: &[u32; 256] = &const {
        let (mut table, mut byte) = ([0; 256], 1);
        while byte < 256 {
            table[byte] = table[byte / 2] << STREAMS | byte as u32 & 1;
            byte += 1;
        }
        table
    };
    for (index, bytes) in out.chunks_mut(STREAMS).take(k.div_ceil(8)).enumerate() {
        let woven = streams.iter().fold(0, |sum, stream| sum << 1 | spread[usize::from(stream[index])]);
        bytes.iter_mut().zip(&woven.to_be_bytes()[4 - STREAMS..]).for_each(|(byte, &value)| *byte = value);
    }
    packed::clear_from(out, STREAMS * k);
}
