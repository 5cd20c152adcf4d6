use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::batch::BatchEngine;
use super::check_node::{CHANNEL_LIMIT, EXACT, HEAVIEST, HEAVY, Rule};
use super::patience::{Counts, Course, Next, Patience};
use super::reference::{Reference, replies};
use super::*;
use crate::bits::soft::STEPS_PER_LLR;
use crate::bits::{Backend, Soft, packed};
use crate::code::{CirculantMatrix, Definition, Diagonal, DvbCode, SparseMatrix};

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

/// Decodes all the frames in one batch, and each alone with the reference. Returns how many were halved.
fn assert_batch_matches_the_reference(
    code: &Definition,
    frames: &[Vec<i8>],
    rule: Rule,
    options: DecoderOptions,
) -> usize {
    let (matrix, options) = (&code.matrix, DecoderOptions { wants_posteriors: true, ..options });
    let counts = Counts { bits: matrix.columns(), checks: matrix.checks(), edges: matrix.edges() };
    let (patience, mut halved) = (Patience::new(counts, &options), 0);
    let alone = |channel: &Vec<i8>| {
        let (mut reference, mut course) = (Reference::by_checks(matrix, rule, channel), Course::START);
        let mut before_halving = None;
        loop {
            let failed = match options.schedule {
                Schedule::Layered => reference.layered(),
                Schedule::Flooding => reference.flooding(),
            };
            let next = patience.after_iteration(&mut course, failed);
            if next == Next::GiveUp || options.stop == Stop::Early && reference.satisfied() {
                break;
            }
            if next == Next::Halve {
                before_halving.get_or_insert(reference.posteriors.clone());
                reference.halve();
                course.halvings += 1;
            }
        }
        halved += usize::from(course.halvings > 0);
        let llrs = match before_halving {
            Some(steps) if !reference.satisfied() => llrs(Soft::steps(&steps)),
            _ => llrs(course.posteriors(&reference.posteriors)),
        };
        Some((packed::collect(llrs.iter().map(|&llr| llr < 0.0)), llrs, course.iterations, reference.satisfied()))
    };
    let expected: Vec<_> = frames.iter().map(alone).collect();
    for backend in Backend::available() {
        let options = DecoderOptions { backend, ..options };
        let mut engine = BatchEngine::new(Arc::new(matrix.clone()), code.circulants.as_ref(), rule, &options);
        let mut results = vec![None; frames.len()];
        let mut keep = |f: Finished<'_>| {
            results[f.tag] = Some((f.word.to_vec(), llrs(f.posteriors.unwrap()), f.iterations, f.satisfied));
        };
        frames.iter().enumerate().for_each(|(tag, frame)| engine.push(tag, Soft::steps(frame), &mut keep));
        engine.flush(&mut keep);
        assert!(results == expected, "{backend:?} {rule:?} {options:?}");
    }
    halved
}

fn llrs(soft: Soft<'_>) -> Vec<f32> {
    (0..soft.len()).map(|bit| soft.at(bit)).collect()
}

/// Three layers on six groups, at random shifts, and a layer that adds a group of leaves.
fn small_circulants(z: usize, rng: &mut Xoshiro256PlusPlus) -> Definition {
    let groups = |layer: usize| if layer < 3 { vec![0, 1, 2, 3, 4, 5] } else { vec![0, 3, 6] };
    let layer =
        |layer| groups(layer).into_iter().map(|group| Diagonal { group, shift: rng.random_range(0..z) }).collect();
    let form = CirculantMatrix { z, groups: 7, layers: (0..4).map(layer).collect(), accumulator: false };
    Definition { circulants: Some(form.clone()), ..form.to_sparse().into() }
}

#[test]
fn the_batch_engine_matches_the_reference_on_circulants() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(9);
    for z in [7, 8, 27, 40] {
        let code = small_circulants(z, &mut rng);
        let values = [47, 47, 47, 47, 47, 47, 47, 47, 40, 30, 20, 9, 3, 0, -3, -47];
        let frame = |_| (0..7 * z).map(|_| values[rng.random_range(0..values.len())]).collect();
        let frames: Vec<_> = (0..50).map(frame).collect();
        assert_batch_matches_the_reference(&code, &frames, RULES[0], DecoderOptions::default());
    }
}

#[test]
fn the_batch_engine_halves_only_the_lanes_that_are_trapped() {
    // Ones in the first six groups pass every check but an added one, which says that bit 0 is 0.
    let rows = small_circulants(16, &mut Xoshiro256PlusPlus::seed_from_u64(9)).matrix;
    let matrix = SparseMatrix::from_rows(7 * 16, rows.rows().chain([&[0][..]]).map(|row| row.iter().copied()));
    let frame =
        |index: usize| (0..7 * 16).map(|bit| if index.is_multiple_of(4) && bit < 6 * 16 { -41 } else { 9 }).collect();
    let frames: Vec<_> = (0..40).map(frame).collect();
    assert_eq!(assert_batch_matches_the_reference(&matrix.into(), &frames, RULES[0], DecoderOptions::default()), 10);
}

#[test]
fn a_wrong_bit_that_is_in_one_check_is_overruled_however_sure_the_channel_is() {
    let code = small_circulants(64, &mut Xoshiro256PlusPlus::seed_from_u64(10));
    let mut channel = vec![20; 7 * 64];
    channel[6 * 64..].iter_mut().step_by(9).for_each(|leaf| *leaf = i8::MIN);
    for engine in [EngineKind::Batch, EngineKind::Frame] {
        let options = DecoderOptions { engine, ..DecoderOptions::default() };
        let mut engine = select::engine(code.circulants.as_ref(), || Arc::new(code.matrix.clone()), &options).unwrap();
        let mut result = None;
        let mut keep = |frame: Finished<'_>| result = Some((frame.satisfied, frame.word.to_vec()));
        engine.push(0, Soft::steps(&channel), &mut keep);
        engine.flush(&mut keep);
        assert_eq!(result, Some((true, vec![0; 7 * 8])));
    }
}

#[test]
fn the_batch_engine_matches_the_reference_while_lanes_are_refilled() {
    let code = DvbCode::find("short-1/2").unwrap();
    let frames: Vec<_> = (0..40).map(|frame| noisy_word(code, 7 + frame % 9 * 3, frame as u64)).collect();
    let options = DecoderOptions::default().with_limit(8);
    assert_batch_matches_the_reference(&code.matrix().into(), &frames, Rule::BoxPlus(HEAVY), options);
}

#[test]
fn the_batch_engine_matches_the_reference_on_any_matrix_rule_and_schedule() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    for rule in RULES.into_iter().chain([Rule::Graded]) {
        for (schedule, stop) in
            [(Schedule::Layered, Stop::Early), (Schedule::Flooding, Stop::Early), (Schedule::Layered, Stop::Never)]
        {
            let row =
                |check: usize| rand::seq::index::sample(&mut rng, 45, check % 9).into_iter().map(|bit| bit as u32);
            let matrix = SparseMatrix::from_rows(45, (0..36).map(row));
            let values = [47, -47, 0, 47, 20, 20, 9, -3, 3, 1];
            let frame = |kinds: usize| (0..45).map(|_| values[rng.random_range(0..=kinds % 10)]).collect();
            let frames: Vec<_> = (0..100).map(frame).collect();
            let options = DecoderOptions { schedule, stop, ..DecoderOptions::default().with_limit(7) };
            assert_batch_matches_the_reference(&matrix.into(), &frames, rule, options);
        }
    }
}
