//! LLRs in text and NumPy files.

mod npy;
mod text;

use std::io::{self, Read};

use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

/// A pipe that gives a few bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

/// A pipe whose writer has more to come.
struct Stalled;

impl Read for Stalled {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        panic!("the reader waited for input while it had values to give")
    }
}

/// The values, printed so that NaN equals itself, or the error's message.
fn outcome(mut reader: impl Read) -> Result<String, String> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    Ok(printed(&bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)).collect::<Vec<_>>()))
}

fn printed(values: &[f32]) -> String {
    format!("{values:?}")
}

fn mutated(rng: &mut Rng, original: &[u8], alphabet: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.random_range(1..5) {
        let at = rng.random_range(0..bytes.len());
        bytes[at] = if rng.random_ratio(1, 8) { rng.random() } else { alphabet[rng.random_range(0..alphabet.len())] };
    }
    bytes
}
