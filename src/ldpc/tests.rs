use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::batch::BatchEngine;
use super::check_node::{CHANNEL_LIMIT, EXACT, HEAVIEST, HEAVY, Rule};
use super::reference::{Reference, replies};
use super::*;
use crate::bits::soft::STEPS_PER_LLR;
use crate::bits::{Backend, Soft, packed};
use crate::code::{DvbCode, SparseMatrix};

pub const RULES: [Rule; 3] =
    [Rule::BoxPlus(EXACT), Rule::MinSum { factor: 256, offset: 1 }, Rule::MinSum { factor: 205, offset: 0 }];

/// The code's first test vector as int8 LLRs of the given mean size, with roughly Gaussian noise.
pub fn noisy_word(code: &DvbCode, mean: i32, seed: u64) -> Vec<i8> {
    let (word, mut rng) = (crate::code::dvb::tests::vectors(code).remove(0).1, Xoshiro256PlusPlus::seed_from_u64(seed));
    let llr = |bit| {
        let size = (mean + (0..4).map(|_| rng.random_range(-7..=7)).sum::<i32>()).min(CHANNEL_LIMIT.into()) as i8;
        if packed::get(&word, bit) { -size } else { size }
    };
    (0..code.n_ldpc).map(llr).collect()
}

#[test]
fn the_default_rule_is_within_rounding_of_box_plus_without_its_term_in_the_sum() {
    let steps = f64::from(STEPS_PER_LLR);
    let correction = |c: f64, x: f64| c * (-x / c).exp().ln_1p();
    assert_eq!(
        [EXACT, HEAVY, HEAVIEST],
        [steps, 4.5, 5.5].map(|c| std::array::from_fn(|x| correction(c, x as f64).round() as u8))
    );
    for (a, b) in (-30..=30).flat_map(|a| (-30..=30).map(move |b| (a, b))) {
        let half_tanh = |x: i8| (f64::from(x) / steps / 2.0).tanh();
        let exact = 2.0 * steps * (half_tanh(a) * half_tanh(b)).atanh();
        let expected = (exact.abs() - correction(steps, f64::from(a.abs() + b.abs()))).max(0.0).copysign(exact);
        assert!((f64::from(replies(Rule::BoxPlus(EXACT), &[0, a, b])[0]) - expected).abs() <= 0.5, "{a} {b}");
    }
}

/// Decodes all the frames in one batch, and each alone with the reference.
fn assert_batch_matches_the_reference(matrix: SparseMatrix, frames: &[Vec<i8>], rule: Rule, options: DecoderOptions) {
    let alone = |channel: &Vec<i8>| {
        let (mut reference, mut iterations) = (Reference::by_checks(&matrix, rule, channel), 0);
        while iterations < options.max_iterations
            && !(iterations > 0 && options.stop == Stop::Early && reference.satisfied())
        {
            match options.schedule {
                Schedule::Layered => drop(reference.layered()),
                Schedule::Flooding => reference.flooding(),
            }
            iterations += 1;
        }
        Some((packed::collect(reference.posteriors.iter().map(|&llr| llr < 0)), iterations, reference.satisfied()))
    };
    let expected: Vec<_> = frames.iter().map(alone).collect();
    let matrix = Arc::new(matrix);
    for backend in Backend::available() {
        let mut engine = BatchEngine::new(matrix.clone(), rule, &DecoderOptions { backend, ..options });
        let mut results = vec![None; frames.len()];
        let mut keep = |f: Finished<'_>| results[f.tag] = Some((f.word.to_vec(), f.iterations, f.satisfied));
        frames.iter().enumerate().for_each(|(tag, frame)| engine.push(tag, Soft::steps(frame), &mut keep));
        engine.flush(&mut keep);
        assert!(results == expected, "{backend:?} {rule:?} {options:?}");
    }
}

#[test]
fn the_batch_engine_matches_the_reference_while_lanes_are_refilled() {
    let code = DvbCode::find("short-1/2").unwrap();
    let frames: Vec<_> = (0..40).map(|frame| noisy_word(code, 7 + frame % 9 * 3, frame as u64)).collect();
    let options = DecoderOptions { max_iterations: 8, ..DecoderOptions::default() };
    assert_batch_matches_the_reference(code.matrix(), &frames, Rule::BoxPlus(HEAVY), options);
}

#[test]
fn the_batch_engine_matches_the_reference_on_any_matrix_rule_and_schedule() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    for rule in RULES {
        for (schedule, stop) in
            [(Schedule::Layered, Stop::Early), (Schedule::Flooding, Stop::Early), (Schedule::Layered, Stop::Never)]
        {
            let row =
                |check: usize| rand::seq::index::sample(&mut rng, 45, check % 9).into_iter().map(|bit| bit as u32);
            let matrix = SparseMatrix::from_rows(45, (0..36).map(row));
            let values = [47, -47, 0, 47, 20, 20, 9, -3, 3, 1];
            let frame = |kinds: usize| (0..45).map(|_| values[rng.random_range(0..=kinds % 10)]).collect();
            let frames: Vec<_> = (0..100).map(frame).collect();
            let options = DecoderOptions { max_iterations: 7, schedule, stop, ..DecoderOptions::default() };
            assert_batch_matches_the_reference(matrix, &frames, rule, options);
        }
    }
}
