//! One iteration of every lane.

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, mask8x32};
use fearless_simd_macros::simd;

use super::lanes::{LANES, Row};
use crate::code::SparseMatrix;
use crate::ldpc::check_node::{CheckNode, Rule};

/// Failures are counted in a byte for each lane, which is added to the total after this many checks, before it can
/// overflow.
const COUNTED_IN_BYTES: usize = 128;

#[inline(always)]
fn add_counts<S: Simd>(totals: &mut [u32; LANES], counts: i8x32<S>) {
    for (total, count) in totals.iter_mut().zip(counts.cast_unsigned().to_array()) {
        *total += u32::from(count);
    }
}

/// Updates every check. The replies go into `sums` if there are any, which is flooding, or else straight back.
/// The messages of the `fresh` lanes count as 0. Returns how many of each lane's checks failed on their inputs.
#[simd]
pub fn sweep<S: Simd>(
    simd: S,
    matrix: &SparseMatrix,
    rule: &Rule,
    fresh: u32,
    posteriors: &mut [Row],
    mut sums: Option<&mut [Row]>,
    mut all_messages: &mut [Row],
) -> [u32; LANES] {
    /// Turns a message into its bit's input to the check, in place, and returns it.
    #[inline(always)]
    fn input<S: Simd>(simd: S, posterior: &Row, kept: i8x32<S>, message: &mut Row) -> i8x32<S> {
        let input = i8x32::from_slice(simd, posterior).saturating_sub(i8x32::from_slice(simd, message) & kept);
        input.store_slice(message);
        input
    }
    let kept = mask8x32::from_bitmask(simd, u64::from(!fresh)).to_vector();
    let (mut failed, mut recent) = ([0; LANES], i8x32::splat(simd, 0));
    for (check, bits) in matrix.rows().enumerate() {
        let messages;
        (messages, all_messages) = all_messages.split_at_mut(bits.len());
        let ((odd, pairs), (odd_message, message_pairs)) = (bits.as_rchunks::<2>(), messages.as_rchunks_mut::<2>());
        let mut node = match (odd, odd_message) {
            ([bit], [message]) => CheckNode::with_one(simd, input(simd, &posteriors[*bit as usize], kept, message)),
            _ => CheckNode::new(simd),
        };
        for (&[a, b], [to_a, to_b]) in pairs.iter().zip(message_pairs) {
            let a = input(simd, &posteriors[a as usize], kept, to_a);
            node.take_two(a, input(simd, &posteriors[b as usize], kept, to_b));
        }
        let replies = node.finish(rule, bits.len());
        recent -= replies.failed.to_vector();
        if check % COUNTED_IN_BYTES == 0 {
            add_counts(&mut failed, std::mem::replace(&mut recent, i8x32::splat(simd, 0)));
        }
        if let Some(sums) = &mut sums {
            for (&bit, message) in bits.iter().zip(messages) {
                let (reply, sum) = (replies.to(simd, i8x32::from_slice(simd, message)), &mut sums[bit as usize]);
                reply.store_slice(message);
                i8x32::from_slice(simd, sum).saturating_add(reply).store_slice(sum);
            }
        } else {
            for (&bit, message) in bits.iter().zip(messages) {
                let (posterior, change) = replies.update(simd, i8x32::from_slice(simd, message));
                change.store_slice(message);
                posterior.store_slice(&mut posteriors[bit as usize]);
            }
        }
    }
    add_counts(&mut failed, recent);
    failed
}
