//! Damage of every kind, with a record of where each byte came from.

use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::seq::IndexedRandom;
use rand::{Rng as _, RngExt};

use super::specimens::Specimen;

pub struct Corrupted {
    pub bytes: Vec<u8>,
    /// For each byte, where it stood in the specimen, unless it has been changed or made up.
    pub origins: Vec<Option<usize>>,
    pub log: Vec<String>,
}

impl Corrupted {
    /// `specimen` after up to `most` faults, and at least `least`.
    pub fn new(specimen: &Specimen, least: usize, most: usize, rng: &mut Rng) -> Self {
        let origins = (0..specimen.bytes.len()).map(Some).collect();
        let mut corrupted = Self { bytes: specimen.bytes.clone(), origins, log: Vec::new() };
        for _ in 0..rng.random_range(least..=most) {
            if !corrupted.bytes.is_empty() {
                corrupted.damage(specimen, rng);
            }
        }
        corrupted
    }

    fn damage(&mut self, specimen: &Specimen, rng: &mut Rng) {
        let (Self { bytes, origins, log }, frame) = (self, specimen.frame_bytes);
        let unit = *[1, specimen.value_bytes(), specimen.value_bytes(), frame].choose(rng).unwrap();
        let start = rng.random_range(0..bytes.len()) / unit * unit;
        let longest = (2 * frame).max(600).ilog2();
        let len = (1usize << rng.random_range(0..=longest)).next_multiple_of(unit).min(bytes.len() - start);
        let (range, elsewhere) = (start..start + len, rng.random_range(0..=bytes.len() - len) / unit * unit);
        let kind = *["flips", "burst", "zeros", "start", "end", "removal", "insertion", "swap"].choose(rng).unwrap();
        log.push(format!("{kind} {range:?} {elsewhere}"));
        let gone = match kind {
            "start" => 0..if rng.random() { start } else { len },
            "end" => (if rng.random() { start } else { bytes.len() - len })..bytes.len(),
            "removal" => range.clone(),
            _ => 0..0,
        };
        bytes.drain(gone.clone());
        origins.drain(gone);
        match kind {
            "flips" => (0..len.div_ceil(8)).for_each(|_| {
                let at = rng.random_range(0..bytes.len());
                (bytes[at], origins[at]) = (bytes[at] ^ 1 << rng.random_range(0..8), None);
            }),
            "burst" | "zeros" => {
                match kind {
                    "burst" => rng.fill_bytes(&mut bytes[range.clone()]),
                    _ => bytes[range.clone()].fill(if rng.random_ratio(3, 4) { 0 } else { 0xff }),
                }
                origins[range].fill(None);
            }
            "insertion" => {
                bytes.splice(start..start, (0..len).map(|_| rng.random::<u8>()));
                origins.splice(start..start, vec![None; len]);
            }
            "swap" if start.abs_diff(elsewhere) >= len => (0..len).for_each(|index| {
                bytes.swap(start + index, elsewhere + index);
                origins.swap(start + index, elsewhere + index);
            }),
            _ => {}
        }
    }

    /// Where each frame of `frame_bytes` that is still untouched now starts, and its number.
    pub fn intact_frames(&self, frame_bytes: usize) -> Vec<(usize, usize)> {
        let is_intact = |&(at, origin): &(usize, usize)| {
            let expected = (origin..origin + frame_bytes).map(Some);
            origin % frame_bytes == 0 && expected.eq(self.origins[at..].iter().copied().take(frame_bytes))
        };
        let starts = self.origins.iter().enumerate().filter_map(|(at, origin)| Some((at, (*origin)?)));
        starts.filter(is_intact).map(|(at, origin)| (at, origin / frame_bytes)).collect()
    }
}
