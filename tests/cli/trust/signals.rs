//! Seeded channels, and the formats in which their values are stored.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub fn noise(len: usize, sigma: f32, seed: u64) -> Vec<f32> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| sigma * rng.sample::<f32, _>(StandardNormal)).collect()
}

pub fn noisy(values: &[f32], sigma: f32, seed: u64) -> Vec<f32> {
    values.iter().zip(noise(values.len(), sigma, seed)).map(|(value, noise)| value + noise).collect()
}

/// The true LLRs of levels of 1 and -1 that were sent as QPSK.
pub fn llrs(levels: &[f32], esn0_db: f32, seed: u64) -> Vec<f32> {
    let snr = 10f32.powf(esn0_db / 10.0);
    scaled(&noisy(levels, snr.sqrt().recip(), seed), 2.0 * snr)
}

/// LLRs with a few errors, which every code corrects.
pub fn strong_llrs(levels: &[f32], seed: u64) -> Vec<f32> {
    scaled(&noisy(levels, 0.28, seed), 8.0)
}

pub fn scaled(values: &[f32], scale: f32) -> Vec<f32> {
    values.iter().map(|value| value * scale).collect()
}

pub fn stored(values: &[f32], format: &str) -> Vec<u8> {
    let values = values.iter();
    match format {
        "unpacked" => values.map(|&x| u8::from(x < 0.0)).collect(),
        "i8" => values.map(|x| (4.0 * x).round() as i8 as u8).collect(),
        "u8" => values.map(|x| (4.0 * x + 128.0).round() as u8).collect(),
        "i16" => values.flat_map(|x| ((100.0 * x).round() as i16).to_le_bytes()).collect(),
        "ci16" => values.flat_map(|x| ((4096.0 * x).round() as i16).to_le_bytes()).collect(),
        "f32" | "cf32" => values.flat_map(|x| x.to_le_bytes()).collect(),
        "f64" => values.flat_map(|&x| f64::from(x).to_le_bytes()).collect(),
        "text" => values.flat_map(|x| format!("{x:.3}\n").into_bytes()).collect(),
        _ => panic!("no format {format}"),
    }
}

/// `values` with `removed` of them at `at` replaced by `inserted`.
pub fn spliced<T: Copy>(values: &[T], at: usize, removed: usize, inserted: &[T]) -> Vec<T> {
    [&values[..at], inserted, &values[at + removed..]].concat()
}

/// A transport stream of one PID.
pub fn transport_stream(packets: usize, seed: u64) -> Vec<u8> {
    let mut stream = crate::support::random_bytes(188 * packets, seed);
    for (index, packet) in stream.chunks_mut(188).enumerate() {
        packet[..4].copy_from_slice(&[0x47, 1, 0, 0x10 | (index % 16) as u8]);
    }
    stream
}
