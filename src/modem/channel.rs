//! The noisy channels that `channel`, `sim`, `bench` and `demo` send frames through.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Level, Modem, Noise, Symbol};
use crate::bits::{Backend, packed};

/// White Gaussian noise on symbols of unit energy.
pub struct GaussianChannel {
    noise: Noise,
    level: Level,
}

impl GaussianChannel {
    /// The channel that one frame of a run meets. Every pair of `seed` and `frame` gives unrelated noise.
    pub fn new(backend: Backend, level: Level, seed: u64, frame: u64) -> Self {
        Self { noise: Noise::new(backend, seed, frame), level }
    }

    pub fn add_noise(&mut self, symbols: &mut [Symbol]) {
        self.noise.add(self.level.sigma(), symbols.as_flattened_mut());
    }

    /// Adds noise to `modem`'s `symbols`, and writes the true LLRs of their bits.
    pub fn send_symbols(&mut self, modem: &Modem, symbols: &mut [Symbol], llrs: &mut [f32]) {
        self.add_noise(symbols);
        modem.demap(symbols, self.level, llrs);
    }

    /// Writes the true LLRs of the first `llrs.len()` packed `bits`, sent by BPSK or QPSK. Each bit then meets noise
    /// of its own, so no symbols need be made. `bits_per_symbol` is a fraction where a bit is spread over several.
    pub fn send_antipodal(&mut self, bits: &[u8], bits_per_symbol: f64, llrs: &mut [f32]) {
        self.noise.llrs(bits, 4.0 * self.level.esn0 / bits_per_symbol as f32, llrs);
    }
}

/// The erasure channel: makes each of one frame's `llrs` unknown with this `chance`.
pub fn erase(chance: f64, seed: u64, frame: u64, llrs: &mut [f32]) {
    /// Gives the erasures a stream of random numbers apart from the others of the frame.
    const STREAM: u64 = u64::from_be_bytes(*b"erasures");
    let key = Xoshiro256PlusPlus::seed_from_u64(seed ^ STREAM).random::<u64>().wrapping_add(frame);
    let mut erased = vec![0; llrs.len().div_ceil(8)];
    flip_bits(&mut Xoshiro256PlusPlus::seed_from_u64(key), chance, llrs.len(), &mut erased);
    llrs.iter_mut().enumerate().filter(|(index, _)| packed::get(&erased, *index)).for_each(|(_, llr)| *llr = 0.0);
}

/// The binary symmetric channel: flips each of `len` packed bits with chance `ber`, by drawing the gaps between flips.
pub fn flip_bits(rng: &mut Xoshiro256PlusPlus, ber: f64, len: usize, bits: &mut [u8]) {
    let (ln_kept, mut next) = ((-ber).ln_1p(), 0.0);
    loop {
        next += (libm::log(1.0 - rng.random::<f64>()) / ln_kept).floor();
        if !(0.0..len as f64).contains(&next) {
            return;
        }
        packed::flip(bits, next as usize);
        next += 1.0;
    }
}
