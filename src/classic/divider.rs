//! Division by a generator polynomial, which is all that encoding a cyclic code takes.

use crate::bits::packed;

/// A shift register with feedback that takes up to eight bits at a step. Its highest term is the top bit of word 0.
pub struct Divider {
    step_bits: usize,
    words: usize,
    /// What the register gains for each value that leaves it, `words` words apiece.
    feedback: Vec<u64>,
}

impl Divider {
    /// For a binary generator of the given degree, without its leading term, packed highest term first.
    pub fn binary(generator: &[u8], degree: usize) -> Self {
        let single = Self::new(1, degree, |bit| if bit == 1 { generator.to_vec() } else { Vec::new() });
        Self::new(8, degree, |byte| {
            let mut remainder = vec![0; degree.div_ceil(8)];
            single.remainder(&[byte], 8, &mut single.register(), &mut remainder);
            remainder
        })
    }

    /// `remainder_of` gives the packed remainder of a message that is one step long.
    pub fn new(step_bits: usize, remainder_bits: usize, remainder_of: impl Fn(u8) -> Vec<u8>) -> Self {
        let words = remainder_bits.div_ceil(64);
        let mut feedback = Vec::with_capacity(words << step_bits);
        for value in 0..1u16 << step_bits {
            let mut row = remainder_of(value as u8);
            row.resize(8 * words, 0);
            feedback.extend(row.as_chunks::<8>().0.iter().map(|&bytes| u64::from_be_bytes(bytes)));
        }
        Self { step_bits, words, feedback }
    }

    /// Working memory for `remainder`.
    pub fn register(&self) -> Vec<u64> {
        vec![0; self.words + 1]
    }

    /// Writes the remainder of the first `len` bits of `message`, followed by as many zeros as the remainder has bits.
    pub fn remainder(&self, message: &[u8], len: usize, register: &mut [u64], out: &mut [u8]) {
        // Leading zeros change nothing, so the odd bits go first.
        let (step, odd) = (self.step_bits, len % self.step_bits);
        if step == 8 && odd == 0 {
            self.run(message[..len / 8].iter().copied(), register);
        } else {
            let rest = (0..len / step).map(|index| symbol(message, odd + index * step, step));
            self.run(std::iter::once(symbol(message, 0, odd)).chain(rest), register);
        }
        for (index, byte) in out.iter_mut().enumerate() {
            *byte = register[index / 8].to_be_bytes()[index % 8];
        }
    }

    #[inline(always)]
    fn run(&self, values: impl Iterator<Item = u8>, register: &mut [u64]) {
        let (step, words) = (self.step_bits, self.words);
        if words == 1 {
            let next =
                |word: u64, value: u8| word << step ^ self.feedback[(word >> (64 - step)) as usize ^ value as usize];
            register[0] = values.fold(0, next);
            return;
        }
        let register = &mut register[..=words];
        register.fill(0);
        values.for_each(|value| {
            let row = &self.feedback[((register[0] >> (64 - step)) as usize ^ usize::from(value)) * words..][..words];
            for (index, gain) in row.iter().enumerate() {
                register[index] = (register[index] << step | register[index + 1] >> (64 - step)) ^ gain;
            }
        });
    }
}

/// The `width` bits from position `start`, for a width of at most 8.
#[inline(always)]
pub fn symbol(bytes: &[u8], start: usize, width: usize) -> u8 {
    let pair = u32::from(bytes[start / 8]) << 8 | u32::from(bytes.get(start / 8 + 1).copied().unwrap_or(0));
    (pair >> (16 - start % 8 - width) & ((1 << width) - 1)) as u8
}

/// XORs the `width` bits of `value` into those from position `start`.
pub fn add_symbol(bytes: &mut [u8], start: usize, width: usize, value: u16) {
    for bit in (0..width).filter(|bit| value >> bit & 1 == 1) {
        packed::flip(bytes, start + width - 1 - bit);
    }
}
