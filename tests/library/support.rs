//! Vectors and noise.

use std::fmt::Debug;

use ldpcfile::{Code, Result};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub fn testdata(path: &str) -> Vec<u8> {
    std::fs::read(format!("{}/testdata/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub fn bit(packed: &[u8], index: usize) -> bool {
    packed[index / 8] >> (7 - index % 8) & 1 == 1
}

/// Default options, after `change`.
pub fn options<T: Default>(change: impl FnOnce(&mut T)) -> T {
    let mut options = T::default();
    change(&mut options);
    options
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause) && !message.contains("--"), "{message}");
}

/// The true LLRs of `bits` after Gaussian noise that leaves them this `mean` size.
pub fn noisy(bits: impl Iterator<Item = bool>, mean: f32) -> Vec<f32> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let noise = |level: f32| level + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal);
    bits.map(|bit| if bit { -mean } else { mean }).map(noise).collect()
}

/// The sent bits of so many random frames, one after another.
pub fn random_words(code: &Code, frames: usize) -> Vec<bool> {
    let (mut rng, mut encoder, mut bits) = (Xoshiro256PlusPlus::seed_from_u64(1), code.encoder(), Vec::new());
    for _ in 0..frames {
        let info: Vec<u8> = (0..code.info_bits().div_ceil(8)).map(|_| rng.random()).collect();
        let word = encoder.encode(&info).unwrap();
        bits.extend((0..code.sent_bits()).map(|index| bit(&word, index)));
    }
    bits
}
