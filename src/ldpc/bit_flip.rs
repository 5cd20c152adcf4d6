//! Bit flipping on hard decisions.
//!
//! A bit has one vote from the channel and one from each of its checks, and flips when more than half are against
//! it. Flooding takes all votes before any bit flips; the layered schedule goes through the bits in order.

use std::sync::Arc;

use super::{DecoderOptions, Engine, Finished, Receiver, Schedule, Stop};
use crate::bits::{Soft, packed};
use crate::code::SparseMatrix;

pub fn engine(matrix: Arc<SparseMatrix>, options: &DecoderOptions) -> Box<dyn Engine> {
    let n = matrix.columns();
    Box::new(BitFlip {
        checks_of_bits: matrix.transposed(),
        options: *options,
        word: vec![0; n.div_ceil(8)],
        failing: vec![false; matrix.checks()],
        margins: vec![0; n],
        chosen: Vec::with_capacity(n),
        received: vec![0; n.div_ceil(8)],
        matrix,
    })
}

struct BitFlip {
    matrix: Arc<SparseMatrix>,
    checks_of_bits: SparseMatrix,
    options: DecoderOptions,
    received: Vec<u8>,
    word: Vec<u8>,
    failing: Vec<bool>,
    /// For each bit, the votes for its present value less those against.
    margins: Vec<i32>,
    chosen: Vec<usize>,
}

impl BitFlip {
    fn count_votes(&mut self) {
        for (margin, checks) in self.margins.iter_mut().zip(self.checks_of_bits.rows()) {
            *margin = checks.len() as i32 + 1;
        }
        for (failing, row) in self.failing.iter_mut().zip(self.matrix.rows()) {
            *failing = row.iter().fold(false, |parity, &bit| parity ^ packed::get(&self.word, bit as usize));
            if *failing {
                row.iter().for_each(|&bit| self.margins[bit as usize] -= 2);
            }
        }
    }

    fn flip(&mut self, bit: usize) {
        packed::flip(&mut self.word, bit);
        self.margins[bit] += if packed::get(&self.word, bit) == packed::get(&self.received, bit) { 2 } else { -2 };
        for &check in self.checks_of_bits.row(bit) {
            let failing = &mut self.failing[check as usize];
            *failing = !*failing;
            let change = if *failing { -2 } else { 2 };
            self.matrix.row(check as usize).iter().for_each(|&other| self.margins[other as usize] += change);
        }
    }

    /// One pass over the bits. Returns whether any flipped.
    fn iterate(&mut self) -> bool {
        self.chosen.clear();
        for bit in 0..self.margins.len() {
            if self.margins[bit] < 0 {
                self.chosen.push(bit);
                if self.options.schedule == Schedule::Layered {
                    self.flip(bit);
                }
            }
        }
        if self.options.schedule == Schedule::Flooding {
            (0..self.chosen.len()).for_each(|index| self.flip(self.chosen[index]));
        }
        !self.chosen.is_empty()
    }
}

impl Engine for BitFlip {
    fn push(&mut self, tag: usize, soft: Soft<'_>, receiver: &mut dyn Receiver) {
        soft.harden(self.options.backend, &mut self.received);
        self.word.copy_from_slice(&self.received);
        self.count_votes();
        // After a pass that flips nothing, every later one would be the same.
        let (mut iterations, mut moving) = (0, true);
        while iterations < self.options.max_iterations
            && (self.options.stop == Stop::Never || moving && self.failing.contains(&true))
        {
            moving = self.iterate();
            iterations += 1;
        }
        let satisfied = !self.failing.contains(&true);
        receiver.finish(Finished { tag, word: &self.word, posteriors: None, iterations, satisfied });
    }

    fn name(&self) -> &'static str {
        "bit-flip"
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::bits::Values;
    use crate::code::DvbCode;

    fn decode(matrix: &Arc<SparseMatrix>, received: &[u8], options: &DecoderOptions) -> (Vec<u8>, u32, bool) {
        let soft = Soft { values: Values::Bits { packed: received, len: matrix.columns() }, gain: 1.0 };
        let mut answer = None;
        let mut receiver =
            |frame: Finished<'_>| answer = Some((frame.word.to_vec(), frame.iterations, frame.satisfied));
        engine(matrix.clone(), options).push(0, soft, &mut receiver);
        answer.unwrap()
    }

    #[test]
    fn any_single_error_of_a_product_code_is_corrected_in_one_pass() {
        let lines = (0..4).flat_map(|i| [[0, 1, 2, 3].map(|j| 4 * i + j), [0, 1, 2, 3].map(|j| 4 * j + i)]);
        let (matrix, codeword) = (Arc::new(SparseMatrix::from_rows(16, lines)), [0b1010_0000, 0b1010_0000]);
        for bit in 0..16 {
            let mut received = codeword;
            packed::flip(&mut received, bit);
            assert_eq!(decode(&matrix, &received, &DecoderOptions::default()), (codeword.to_vec(), 1, true));
        }
    }

    #[test]
    fn both_schedules_match_a_count_of_the_votes_from_scratch() {
        let matrix = Arc::new(DvbCode::find("short-1/2").unwrap().matrix());
        let (n, columns, mut rng) = (matrix.columns(), matrix.transposed(), Xoshiro256PlusPlus::seed_from_u64(1));
        let received = packed::collect((0..n).map(|_| rng.random_bool(0.03)));
        for schedule in [Schedule::Layered, Schedule::Flooding] {
            let mut word = received.clone();
            for _ in 0..4 {
                let before = word.clone();
                for bit in 0..n {
                    let seen = if schedule == Schedule::Flooding { &before } else { &word };
                    let ones = |check| matrix.row(check).iter().filter(|&&i| packed::get(seen, i as usize)).count();
                    let against = columns.row(bit).iter().map(|&check| ones(check as usize) % 2).sum::<usize>()
                        + usize::from(packed::get(seen, bit) != packed::get(&received, bit));
                    if 2 * against > columns.row(bit).len() + 1 {
                        packed::flip(&mut word, bit);
                    }
                }
            }
            assert_ne!(word, received);
            let options = DecoderOptions { schedule, stop: Stop::Never, max_iterations: 4, ..Default::default() };
            assert_eq!(decode(&matrix, &received, &options), (word, 4, false));
        }
    }
}
