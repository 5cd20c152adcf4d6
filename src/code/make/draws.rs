//! The random choices of a construction.
//!
//! Files are encoded with these matrices, so a seed must give the same one for ever. The words of a named generator
//! never change, but a crate is free to change how it makes ranges and shuffles of them. So those are spelt out here.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

pub struct Draws(Xoshiro256PlusPlus);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A number below `count`, by Canon's method: the whole part of `count` times a random fraction. The fraction gets
    /// a second word of 32 bits only if that could carry into the whole part.
    pub fn below(&mut self, count: u32) -> u32 {
        let mut scaled_word = || (self.0.next_u64() >> 32) * u64::from(count);
        let mut product = scaled_word();
        if product as u32 > count.wrapping_neg() {
            product += scaled_word() >> 32;
        }
        (product >> 32) as u32
    }

    /// A Fisher-Yates shuffle from the front. One draw serves as many places as 32 bits allow, a digit for each.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        let mut place = 1;
        while place < items.len() {
            let (mut choices, mut end) = (1u32, place);
            while let Some(more) = choices.checked_mul(end as u32 + 1) {
                (choices, end) = (more, end + 1);
            }
            let mut digits = self.below(choices) as usize;
            for place in place..end.min(items.len()) {
                items.swap(place, digits % (place + 1));
                digits /= place + 1;
            }
            place = end;
        }
    }
}
