//! Division by a binary polynomial of degree up to 192: a CRC three words wide.

/// The most parity bits, and the bytes that hold them.
pub const MAX_DEGREE: usize = 192;
pub const BYTES: usize = MAX_DEGREE / 8;

/// A polynomial of degree below 192, highest word first. Where the divisor's degree is lower, everything is
/// multiplied by the missing power of x, so that a remainder always starts at the top bit.
type Wide = [u64; 3];

/// Bytes folded at a time. Eight words give the multiplier enough independent products to stay busy.
const BLOCK: usize = 64;

#[derive(Debug)]
pub struct Divider {
    /// `slices[j][b]` is the remainder of byte `b` followed by `j` zero bytes.
    slices: Vec<[Wide; 256]>,
    /// For each word of a block, what it is worth one block later.
    #[cfg(target_arch = "x86_64")]
    folds: Option<[Wide; BLOCK / 8]>,
}

fn xor(a: Wide, b: Wide) -> Wide {
    [a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2]]
}

fn shift_left(a: Wide, bits: u32) -> Wide {
    [a[0] << bits | a[1] >> (64 - bits), a[1] << bits | a[2] >> (64 - bits), a[2] << bits]
}

impl Divider {
    /// `generator` lists the coefficients, highest first. `multiply` allows carry-less multiplication.
    pub fn new(generator: &[bool], multiply: bool) -> Self {
        let mut low = [0; 3];
        for (i, &coefficient) in generator[1..].iter().enumerate() {
            low[i / 64] |= u64::from(coefficient) << (63 - i % 64);
        }
        let times_x = |a: &Wide| xor(shift_left(*a, 1), if a[0] >> 63 == 1 { low } else { [0; 3] });
        // x^(192 + i) modulo the divisor.
        let powers: Vec<Wide> = std::iter::successors(Some(low), |a| Some(times_x(a))).take(16 * BLOCK).collect();
        #[cfg(target_arch = "x86_64")]
        let folds = (multiply && is_x86_feature_detected!("pclmulqdq") && is_x86_feature_detected!("ssse3"))
            .then(|| std::array::from_fn(|word| powers[16 * BLOCK - 64 * (word + 1) - MAX_DEGREE]));
        #[cfg(not(target_arch = "x86_64"))]
        let (folds, _) = (None::<()>, multiply);
        let slice = |j: usize| {
            let mut table = [[0; 3]; 256];
            for byte in 1..256usize {
                table[byte] = xor(table[byte & (byte - 1)], powers[8 * j + byte.trailing_zeros() as usize]);
            }
            table
        };
        Self {
            // With the multiplier, tables serve only the last two blocks, and one of them is enough.
            slices: (0..if folds.is_some() { 1 } else { 8 }).map(slice).collect(),
            #[cfg(target_arch = "x86_64")]
            folds,
        }
    }

    /// The first `bits` of `message`, times x^degree, modulo the generator: packed, highest coefficient first.
    pub fn remainder(&self, message: &[u8], bits: usize) -> [u8; BYTES] {
        let mut state = self.whole_bytes(&message[..bits / 8]);
        let spare = (bits % 8) as u32;
        if spare > 0 {
            let top = ((state[0] >> 56) as u8 ^ message[bits / 8]) >> (8 - spare);
            state = xor(shift_left(state, spare), self.slices[0][usize::from(top)]);
        }
        let mut bytes = [0; BYTES];
        bytes.copy_from_slice(state.map(u64::to_be_bytes).as_flattened());
        bytes
    }

    fn whole_bytes(&self, message: &[u8]) -> Wide {
        #[cfg(target_arch = "x86_64")]
        if let Some(folds) = &self.folds {
            // Leading zeros change nothing, so the part block goes first.
            let (head, blocks) = message.as_rchunks::<BLOCK>();
            let mut first = [0; BLOCK];
            first[BLOCK - head.len()..].copy_from_slice(head);
            // SAFETY: `folds` is set only after the CPU was found to have the two features that `fold` needs.
            #[allow(unsafe_code)]
            let last = unsafe {
                if folds.iter().all(|wide| wide[2] == 0) {
                    fold::<2>(folds, &first, blocks)
                } else {
                    fold::<3>(folds, &first, blocks)
                }
            };
            return self.by_bytes([0; 3], &last);
        }
        let (words, rest) = message.as_chunks::<8>();
        let state = words.iter().fold([0; 3], |state: Wide, word| {
            let top = (state[0] ^ u64::from_be_bytes(*word)).to_le_bytes();
            let parts = self.slices.iter().zip(top).map(|(slice, byte)| slice[usize::from(byte)]);
            parts.fold([state[1], state[2], 0], xor)
        });
        self.by_bytes(state, rest)
    }

    fn by_bytes(&self, state: Wide, bytes: &[u8]) -> Wide {
        let table = &self.slices[0];
        bytes
            .iter()
            .fold(state, |state, byte| xor(shift_left(state, 8), table[usize::from((state[0] >> 56) as u8 ^ byte)]))
    }
}

/// One block that leaves the same remainder as `first` followed by `blocks`. A divisor of degree 128 needs
/// only two `LIMBS` of each constant.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "pclmulqdq,ssse3")]
fn fold<const LIMBS: usize>(folds: &[Wide; BLOCK / 8], first: &[u8; BLOCK], blocks: &[[u8; BLOCK]]) -> [u8; BLOCK] {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    let reversal: __m128i = cast([15u8, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0]);
    let reverse = |[a, b, c, d]: [__m128i; 4]| {
        let each = |pair| _mm_shuffle_epi8(pair, reversal);
        [each(a), each(b), each(c), each(d)]
    };
    let constants: [[__m128i; 3]; 4] =
        std::array::from_fn(|pair| [0, 1, 2].map(|limb| cast([folds[2 * pair + 1][limb], folds[2 * pair][limb]])));
    let mut state = reverse(cast(*first));
    for block in blocks {
        let mut sums = [_mm_setzero_si128(); 3];
        for (pair, constants) in state.iter().zip(&constants) {
            for (sum, &constant) in sums[..LIMBS].iter_mut().zip(constants) {
                let (low, high) =
                    (_mm_clmulepi64_si128(*pair, constant, 0), _mm_clmulepi64_si128(*pair, constant, 0x11));
                *sum = _mm_xor_si128(*sum, _mm_xor_si128(low, high));
            }
        }
        state = reverse(cast(*block));
        state[2] = _mm_xor_si128(state[2], _mm_xor_si128(sums[0], _mm_srli_si128(sums[1], 8)));
        state[3] = _mm_xor_si128(state[3], _mm_xor_si128(sums[2], _mm_slli_si128(sums[1], 8)));
    }
    cast(reverse(state))
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::bits::packed;

    #[test]
    fn both_methods_agree_with_long_division() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        for degree in [128, 168, 180, 192] {
            let generator: Vec<bool> = (0..=degree).map(|i| i == 0 || rng.random()).collect();
            let dividers = [false, true].map(|multiply| Divider::new(&generator, multiply));
            for bits in [0, 1, 7, 8, 511, 512, 513, 1024, 1029, 5660] {
                let message: Vec<u8> = (0..=bits / 8).map(|_| rng.random()).collect();
                let mut rest: Vec<bool> =
                    (0..bits + MAX_DEGREE).map(|i| i < bits && packed::get(&message, i)).collect();
                for i in 0..bits {
                    if rest[i] {
                        rest[i..].iter_mut().zip(&generator).for_each(|(bit, g)| *bit ^= g);
                    }
                }
                let expected = packed::collect(rest.drain(bits..));
                dividers.iter().for_each(|divider| assert_eq!(divider.remainder(&message, bits)[..], expected));
            }
        }
    }
}
