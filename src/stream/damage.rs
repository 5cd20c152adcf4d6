//! Seeded damage to any bytes: flipped bits, and a burst.

use std::io::{BufRead, Write};
use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Geometric};

use super::Source;
use crate::bits::packed;
use crate::fault::{Fault, Result};

#[derive(Debug, thiserror::Error)]
pub enum DamageError {
    #[error("a burst is BYTES or BYTES@OFFSET, such as 4096@100000")]
    BurstSyntax,
    #[error("the bit error rate is a probability, from 0 to 1")]
    Probability,
    #[error("a burst without an offset needs an input whose length is known")]
    UnknownLength,
}

/// One run of random bytes, at a seeded place unless `offset` is given.
#[derive(Clone, Copy, Debug)]
pub struct Burst {
    pub bytes: u64,
    pub offset: Option<u64>,
}

impl std::str::FromStr for Burst {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self> {
        let (bytes, offset) = text.split_once('@').map_or((text, None), |(bytes, offset)| (bytes, Some(offset)));
        match (bytes.parse(), offset.map(str::parse).transpose()) {
            (Ok(bytes), Ok(offset)) => Ok(Self { bytes, offset }),
            _ => Err(Fault::usage(DamageError::BurstSyntax)),
        }
    }
}

#[derive(Debug)]
pub struct Damaged {
    pub bytes: u64,
    pub flips: u64,
    /// The bytes that the burst covered.
    pub burst: Range<u64>,
}

/// Copies `source` to `out`, with each bit flipped with probability `ber`, and with the burst.
pub fn damage(mut source: Source, ber: f64, burst: Option<Burst>, seed: u64, out: &mut dyn Write) -> Result<Damaged> {
    let gaps = Geometric::new(ber).map_err(|_| Fault::usage(DamageError::Probability))?;
    let [mut flip_rng, mut burst_rng] = [seed, !seed].map(Xoshiro256PlusPlus::seed_from_u64);
    let burst = match burst {
        None => 0..0,
        Some(Burst { bytes, offset: Some(offset) }) => offset..offset.saturating_add(bytes),
        Some(Burst { bytes, offset: None }) => {
            // The place depends on the length. An empty input shows its end as soon as it is read.
            source.fill_buf()?;
            let total = source.total().ok_or_else(|| Fault::usage(DamageError::UnknownLength))?;
            let offset = burst_rng.random_range(0..=total.saturating_sub(bytes));
            offset..offset.saturating_add(bytes)
        }
    };
    let (mut start, mut flips, mut next_flip) = (0u64, 0, gaps.sample(&mut flip_rng));
    loop {
        let mut bytes = source.fill_buf()?.to_vec();
        let end = start + bytes.len() as u64;
        if bytes.is_empty() {
            return Ok(Damaged { bytes: end, flips, burst: burst.start.min(end)..burst.end.min(end) });
        }
        while next_flip < 8 * end {
            packed::flip(&mut bytes, (next_flip - 8 * start) as usize);
            (flips, next_flip) = (flips + 1, (next_flip + 1).saturating_add(gaps.sample(&mut flip_rng)));
        }
        (burst.start.max(start)..burst.end.min(end)).for_each(|at| bytes[(at - start) as usize] = burst_rng.random());
        out.write_all(&bytes)?;
        out.flush()?;
        source.consume(bytes.len());
        start = end;
    }
}
