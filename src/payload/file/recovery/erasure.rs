//! The Reed-Solomon code across the blocks of a group, each of which is one *shard*.
//!
//! The library's high-rate form is chosen explicitly, since its default would change form with the counts, and the form
//! is a part of the file format. Every column of the shards is a codeword of its own, so they are worked in narrow
//! stripes.

use std::io;
use std::ops::Range;

use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{HighRateDecoder, HighRateEncoder, RateDecoder, RateEncoder};

/// A stripe of all the shards takes about this much, so that the transforms stay in the cache and add little memory.
const STRIPE_BYTES: usize = 2 << 20;
/// The library pairs the bytes of each run of this many into symbols, so stripes must start on a multiple of it.
const RUN_BYTES: usize = 64;

/// The columns of each stripe of so many shards.
fn stripes(shards: usize, shard_bytes: usize) -> impl Iterator<Item = Range<usize>> {
    let width = (STRIPE_BYTES / shards).next_multiple_of(RUN_BYTES);
    (0..shard_bytes).step_by(width).map(move |start| start..shard_bytes.min(start + width))
}

/// `count` recovery shards for `data`, whose shards all have `shard_bytes`.
pub fn protect(data: &[&[u8]], count: usize, shard_bytes: usize) -> io::Result<Vec<Vec<u8>>> {
    let mut recovery: Vec<_> = (0..count).map(|_| Vec::with_capacity(shard_bytes)).collect();
    let mut work = None;
    for stripe in stripes(data.len(), shard_bytes) {
        let mut encoder = HighRateEncoder::new(data.len(), count, stripe.len(), DefaultEngine::new(), work)
            .map_err(io::Error::other)?;
        for shard in data {
            encoder.add_original_shard(&shard[stripe.clone()]).map_err(io::Error::other)?;
        }
        for (shard, part) in recovery.iter_mut().zip(encoder.encode().map_err(io::Error::other)?.recovery_iter()) {
            shard.extend_from_slice(part);
        }
        work = Some(encoder.into_parts().1);
    }
    Ok(recovery)
}

/// The shards that `data` lacks, in order. `recovery` has at least as many of the `count` recovery shards, each with
/// its index.
pub fn rebuild(
    data: &[Option<&[u8]>],
    recovery: &[(usize, &[u8])],
    count: usize,
    shard_bytes: usize,
) -> io::Result<Vec<Vec<u8>>> {
    let lacking = data.iter().filter(|shard| shard.is_none());
    let mut rebuilt: Vec<_> = lacking.map(|_| Vec::with_capacity(shard_bytes)).collect();
    let mut work = None;
    for stripe in stripes(data.len(), shard_bytes) {
        let mut decoder = HighRateDecoder::new(data.len(), count, stripe.len(), DefaultEngine::new(), work)
            .map_err(io::Error::other)?;
        for (index, shard) in data.iter().enumerate() {
            if let Some(shard) = shard {
                decoder.add_original_shard(index, &shard[stripe.clone()]).map_err(io::Error::other)?;
            }
        }
        for &(index, shard) in recovery {
            decoder.add_recovery_shard(index, &shard[stripe.clone()]).map_err(io::Error::other)?;
        }
        let parts = decoder.decode().map_err(io::Error::other)?;
        for (shard, (_, part)) in rebuilt.iter_mut().zip(parts.restored_original_iter()) {
            shard.extend_from_slice(part);
        }
        drop(parts);
        work = Some(decoder.into_parts().1);
    }
    Ok(rebuilt)
}
