//! The product of a packed vector with a fixed dense matrix.

use crate::bits::gf2::{STRIPE_BITS, Stripe};

/// Sums of rows are tabulated while the table stays this small, which is about what the L2 cache holds.
const BYTE_TABLE_BYTES: usize = 1 << 18;
/// Past the L3 cache, four times the memory costs more than half the additions save.
const NIBBLE_TABLE_BYTES: usize = 1 << 23;

pub struct Product {
    /// One table entry is the sum of the rows that this many input bits select: 8, 4 or 1.
    chunk_bits: usize,
    /// A table for each stripe of the output, so that a sum stays in registers.
    tables: Vec<Vec<Stripe>>,
}

impl Product {
    /// `stripe(i)` gives stripe `i` of every row of a matrix with a row for each input.
    pub fn new(inputs: usize, outputs: usize, mut stripe: impl FnMut(usize) -> Vec<Stripe>) -> Self {
        let stripes = outputs.div_ceil(STRIPE_BITS);
        let chunk_bits = match inputs * stripes * size_of::<Stripe>() {
            bytes if bytes <= BYTE_TABLE_BYTES / 32 => 8,
            bytes if bytes <= NIBBLE_TABLE_BYTES / 4 => 4,
            _ => 1,
        };
        let table = |index: usize| {
            let mut rows = stripe(index);
            // Spare bits of the input select zeros.
            rows.resize(inputs.next_multiple_of(8), Stripe::default());
            if chunk_bits == 1 { rows } else { rows.chunks(chunk_bits).flat_map(all_sums).collect() }
        };
        Self { chunk_bits, tables: (0..stripes).map(table).collect() }
    }

    pub fn apply(&self, input: &[u8], output: &mut [u8], terms: &mut Vec<u32>) {
        if self.chunk_bits == 1 {
            list_ones(input, terms);
        }
        for (table, output) in self.tables.iter().zip(output.chunks_mut(STRIPE_BITS / 8)) {
            let mut sum = Stripe::default();
            match self.chunk_bits {
                8 => table.as_chunks::<256>().0.iter().zip(input).for_each(|(sums, &byte)| sum ^= sums[byte as usize]),
                4 => {
                    for (sums, &byte) in table.as_chunks::<32>().0.iter().zip(input) {
                        sum ^= sums[byte as usize / 16];
                        sum ^= sums[16 + byte as usize % 16];
                    }
                }
                _ => terms.iter().for_each(|&term| sum ^= table[term as usize]),
            }
            output.copy_from_slice(&sum.0.map(u64::to_be_bytes).as_flattened()[..output.len()]);
        }
    }
}

/// The sum of each subset of `rows`. The first row goes with the most significant bit of the index.
fn all_sums(rows: &[Stripe]) -> Vec<Stripe> {
    let mut sums = vec![Stripe::default()];
    for &row in rows.iter().rev() {
        let half = sums.len();
        sums.extend_from_within(..);
        sums[half..].iter_mut().for_each(|sum| *sum ^= row);
    }
    sums
}

fn list_ones(bytes: &[u8], ones: &mut Vec<u32>) {
    ones.clear();
    for (chunk, first) in bytes.chunks(8).zip((0..).step_by(64)) {
        let mut padded = [0; 8];
        padded[..chunk.len()].copy_from_slice(chunk);
        let mut word = u64::from_be_bytes(padded).reverse_bits();
        while word != 0 {
            ones.push(first + word.trailing_zeros());
            word &= word - 1;
        }
    }
}
