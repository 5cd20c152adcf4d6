//! Telling a frame with ruined parity from a sound one that was read a few bits early or late.
//!
//! A BCH code is cyclic, so a word that is read s bits off is one of its codewords once in 2^s times. The outer code
//! alone would then vouch for shifted information. The LDPC checks show the shift.

use super::Code;
use crate::bits::{Backend, packed};

/// A larger shift passes the outer code less often than a random word does.
const MOST_SHIFT_BITS: usize = 56;

/// Two unrelated counts of failed checks differ by this many standard deviations once in 10^9 times.
const CLEAR_DEVIATIONS: f64 = 6.0;

/// Whether the packed `word` fails clearly fewer of the code's checks when it is moved by a few bits.
pub fn is_out_of_step(code: &dyn Code, word: &[u8], backend: Backend) -> bool {
    let Some(mut syndrome) = code.syndrome_former(backend) else { return false };
    let mut failures = |word: &[u8]| f64::from(syndrome(word).iter().map(|byte| byte.count_ones()).sum::<u32>());
    let clearly_fewer = failures(word) - CLEAR_DEVIATIONS * (code.check_count() as f64 / 2.0).sqrt();
    let (n, mut moved) = (code.sent_bits(), word.to_vec());
    let mut moves = (1..=MOST_SHIFT_BITS.min(n)).flat_map(|shift| [(shift, 0), (0, shift)]);
    moves.any(|(from, to)| {
        packed::copy(word, from, &mut moved, to, n - from - to);
        failures(&moved) < clearly_fewer
    })
}
