use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::bits::Backend;

const ALGORITHMS: [Algorithm; 6] = [
    Algorithm::SumProduct,
    Algorithm::SumProductProbability,
    Algorithm::MinSum,
    Algorithm::Normalized(0.8),
    Algorithm::Offset(0.3),
    Algorithm::SecondMinimum,
];

/// A word, its iterations, and whether it is a codeword.
type Answer = (Vec<u8>, u32, bool);

/// The textbook's message, from the other inputs of a check.
fn reference_message(algorithm: Algorithm, others: &[f64]) -> f64 {
    let sign: f64 = others.iter().map(|input| input.signum()).product();
    let mut sizes: Vec<f64> = others.iter().map(|input| input.abs()).chain([60.0; 2]).collect();
    sizes.sort_by(f64::total_cmp);
    sign * match algorithm {
        Algorithm::MinSum => sizes[0],
        Algorithm::Normalized(factor) => sizes[0] * f64::from(factor),
        Algorithm::Offset(offset) => (sizes[0] - f64::from(offset)).max(0.0),
        Algorithm::SecondMinimum => {
            let row = [0.5, 0.7, 1.0, 1.3, 1.6, 2.0, 2.5, 3.0].partition_point(|&from| from <= sizes[1]);
            sizes[0] * [0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.9, 0.95][row]
        }
        _ => {
            let phi = |x: f64| (2.0 / x.exp_m1()).ln_1p();
            phi(others.iter().map(|input| phi(input.abs())).sum()).min(60.0)
        }
    }
}

fn reference(matrix: &SparseMatrix, llrs: &[f32], options: &DecoderOptions) -> Answer {
    let mut posteriors: Vec<f64> = llrs.iter().map(|&llr| llr.into()).collect();
    let mut messages: Vec<Vec<f64>> = matrix.rows().map(|row| vec![0.0; row.len()]).collect();
    let mut iterations = 0;
    loop {
        let word = packed::collect(posteriors.iter().map(|&llr| llr < 0.0));
        let satisfied = matrix.syndrome_weight(&word) == 0;
        if iterations == options.max_iterations || satisfied && options.stop == Stop::Early {
            return (word, iterations, satisfied);
        }
        let before = posteriors.clone();
        for (row, messages) in matrix.rows().zip(&mut messages) {
            let source = if options.schedule == Schedule::Flooding { &before } else { &posteriors };
            let inputs: Vec<_> = row.iter().zip(&*messages).map(|(&bit, old)| source[bit as usize] - old).collect();
            for (index, (&bit, old)) in row.iter().zip(messages).enumerate() {
                let new = reference_message(options.algorithm, &[&inputs[..index], &inputs[index + 1..]].concat());
                posteriors[bit as usize] += new - *old;
                *old = new;
            }
        }
        iterations += 1;
    }
}

/// 203 bits in three checks each, of even weight but for a check of one bit, and an empty check.
fn matrix() -> Arc<SparseMatrix> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut rows = vec![vec![], vec![202]];
    for weight in [6, 6, 8] {
        let mut bits: Vec<u32> = (0..202).collect();
        bits.shuffle(&mut rng);
        rows.extend(bits.chunks(weight).map(<[u32]>::to_vec));
    }
    Arc::new(SparseMatrix::from_rows(203, rows))
}

/// Frames from clean to hopeless. The codewords are all zeros and, but for the last bit, all ones.
fn frames(count: usize) -> Vec<Vec<f32>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let mut llr = |frame: usize, bit: usize| {
        let noise: f32 = (0..12).map(|_| rng.random::<f32>() - 0.5).sum();
        let sign = if frame % 2 == 1 && bit < 202 { -1.0 } else { 1.0 };
        sign * (3.5 + 0.5 * (frame % 8) as f32 * noise)
    };
    (0..count).map(|frame| (0..203).map(|bit| llr(frame, bit)).collect()).collect()
}

fn decode(matrix: &Arc<SparseMatrix>, frames: &[Vec<f32>], options: &DecoderOptions) -> Vec<Answer> {
    let (mut engine, mut answers) = (engine(matrix.clone(), options), vec![None; frames.len()]);
    let mut receiver = |frame: Finished<'_>| {
        assert!(answers[frame.tag].replace((frame.word.to_vec(), frame.iterations, frame.satisfied)).is_none());
    };
    frames.iter().enumerate().for_each(|(tag, llrs)| engine.push(tag, Soft::llrs(llrs), &mut receiver));
    engine.flush(&mut receiver);
    answers.into_iter().map(Option::unwrap).collect()
}

fn every_decoder() -> impl Iterator<Item = DecoderOptions> {
    let with = |algorithm, schedule| DecoderOptions { algorithm, schedule, ..Default::default() };
    ALGORITHMS.into_iter().flat_map(move |a| [with(a, Schedule::Layered), with(a, Schedule::Flooding)])
}

#[test]
fn every_backend_matches_the_reference() {
    let (matrix, frames) = (matrix(), frames(43));
    for options in every_decoder() {
        for (stop, max_iterations) in [(Stop::Early, 6), (Stop::Never, 3), (Stop::Early, 0)] {
            let options = DecoderOptions { stop, max_iterations, ..options };
            let expected: Vec<_> = frames.iter().map(|llrs| reference(&matrix, llrs, &options)).collect();
            assert!(expected.iter().any(|answer| answer.2) && expected.iter().any(|answer| !answer.2));
            for backend in Backend::available() {
                assert_eq!(decode(&matrix, &frames, &DecoderOptions { backend, ..options }), expected, "{options:?}");
            }
        }
    }
}

#[test]
fn sum_product_messages_are_accurate_from_weak_to_strong() {
    #[simd]
    fn check<S: Simd>(simd: S, edges: &mut [Edge]) {
        SumProduct.check(simd, edges);
    }
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for backend in Backend::available() {
        for (degree, least) in [(2, 0.0), (3, 0.0), (7, 1.0), (7, 20.0), (30, 45.0), (200, 5.0)] {
            let mut edges = vec![Edge::default(); degree];
            for input in edges.iter_mut().flat_map(|edge| &mut edge.input) {
                *input = (least + 5.0 * rng.random::<f32>()) * if rng.random() { 1.0 } else { -1.0 };
            }
            with_simd!(backend, simd => check(simd, &mut edges));
            for (index, lane) in (0..degree).flat_map(|index| (0..LANES).map(move |lane| (index, lane))) {
                let mut others: Vec<f64> = edges.iter().map(|edge| edge.input[lane].into()).collect();
                others.remove(index);
                let (got, exact) = (edges[index].output[lane], reference_message(Algorithm::SumProduct, &others));
                assert!((f64::from(got) - exact).abs() < 2e-5, "{backend:?}: {got} for {exact}");
            }
        }
    }
}

#[test]
fn strong_input_stays_decoded_through_many_iterations() {
    let (matrix, ones) = (matrix(), packed::collect((0..203).map(|bit| bit < 202)));
    let frame = |size: f32| {
        let mut llrs = vec![-size; 203];
        (llrs[5], llrs[77], llrs[140], llrs[202]) = (size, f32::NAN, 0.0, size);
        llrs
    };
    let frames = [8.0, 100.0, 1e30, f32::INFINITY].map(frame);
    for options in every_decoder() {
        let options = DecoderOptions { stop: Stop::Never, max_iterations: 300, ..options };
        assert_eq!(decode(&matrix, &frames, &options), vec![(ones.clone(), 300, true); 4], "{options:?}");
    }
}
