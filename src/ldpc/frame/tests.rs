use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::bits::{Backend, Values};
use crate::code::{Diagonal, DvbCode};
use crate::ldpc::check_node::CHANNEL_LIMIT;
use crate::ldpc::reference::Reference;
use crate::ldpc::tests::{RULES, noisy_word};

fn engines(form: &CirculantMatrix, rule: Rule) -> Vec<FrameEngine> {
    let options = |backend| DecoderOptions { backend, ..DecoderOptions::default() };
    Backend::available().map(|backend| FrameEngine::new(form, rule, &options(backend)).unwrap()).collect()
}

/// Checks everything that can be read from the engine after `part`.
fn assert_holds(engine: &mut FrameEngine, part: Option<usize>, reference: &Reference) {
    let (context, n) =
        ((engine.options.backend.isa(), engine.plan.form.z, engine.rule, part), reference.posteriors.len());
    engine.unload(part);
    assert!(engine.staging[..n] == reference.posteriors, "{context:?}");
    assert_eq!(engine.is_satisfied(part), reference.satisfied(), "{context:?}");
    let frame = Frame { tag: 0, course: Course::START, part, settled_parts: 0, weak_limit: 0 };
    let signs = packed::collect(reference.posteriors.iter().map(|&llr| llr < 0));
    engine.finish(&frame, true, &mut |finished: Finished<'_>| assert!(finished.word == signs, "{context:?}"));
}

fn assert_matches_the_reference(form: &CirculantMatrix, rule: Rule, channel: &[i8], iterations: usize) {
    let (mut engines, mut reference) = (engines(form, rule), Reference::by_layers(form, rule, channel));
    for engine in &mut engines {
        // Whatever the frame before has left must not matter.
        engine.state.messages.fill(-7);
        engine.load(Soft::steps(channel));
        assert_holds(engine, None, &reference);
    }
    for iteration in 0..iterations {
        let (failed, pass) = (reference.layered(), Pass { is_first: iteration == 0, settles: iteration % 3 != 2 });
        for engine in &mut engines {
            let parts = engine.plan.parts.len();
            let counted: u32 = (0..parts).map(|part| engine.sweep(part, pass)).sum();
            assert_eq!(counted, failed, "{:?}", (engine.options.backend.isa(), form.z, rule, iteration));
            if pass.settles {
                assert_holds(engine, Some(parts - 1), &reference);
            }
        }
    }
}

#[test]
fn every_backend_matches_the_reference_on_every_dvb_code() {
    eprintln!("back ends: {:?}", Backend::available().map(Backend::isa).collect::<Vec<_>>());
    for (index, code) in DvbCode::distinct().enumerate() {
        // Short frames go on until their posteriors saturate.
        let iterations = if code.n_ldpc < 20_000 { 10 } else { 2 };
        let rule = RULES[if index % 2 == 0 { 0 } else { index % 3 }];
        assert_matches_the_reference(code.circulants(), rule, &noisy_word(code, 12, index as u64), iterations);
    }
}

#[test]
fn every_backend_matches_the_reference_on_circulants_of_any_size() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    for z in [1, 5, 24, 31, 32, 33, 63, 64, 65, 128, 200] {
        // Group 0 is in every layer, on up to three diagonals; group 6 is in one layer, and group 7 in none.
        // Group 8 is in one layer, twice.
        let layer = |index: usize| {
            let first = rng.random_range(0..z);
            let repeats = (0..z.min(1 + index % 3)).map(|i| Diagonal { group: 0, shift: (first + i) % z });
            let groups =
                (1..7).filter(|group| if *group == 6 { index == 2 } else { !(group + index).is_multiple_of(3) });
            let twice = (0..z.min(2)).filter(|_| index == 4).map(|i| Diagonal { group: 8, shift: (first + i) % z });
            repeats.chain(groups.map(|group| Diagonal { group, shift: rng.random_range(0..z) })).chain(twice).collect()
        };
        let form = CirculantMatrix { z, groups: 9, layers: (0..6).map(layer).collect(), accumulator: false };
        for awkward in [&[-47, 47][..], &[0], &[0, 0, 1, -1, 47], &[3, -3], &[47, 47, 47, 30, 9, -5], &[-47, -40]] {
            let channel: Vec<i8> = (0..9 * z).map(|_| awkward[rng.random_range(0..awkward.len())]).collect();
            RULES.iter().for_each(|&rule| assert_matches_the_reference(&form, rule, &channel, 6));
        }
    }
}

#[test]
fn every_backend_matches_the_reference_on_chains_and_leaves_of_every_weight() {
    const INFO_GROUPS: usize = 14;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(8);
    for (z, has_chain) in [(20, true), (20, false), (72, true), (72, false), (128, true), (128, false)] {
        // Layer i has i groups of information and a group of parity. In a chain, the next layer has that group too,
        // except that the chain breaks once.
        let layer = |index: usize| {
            let before = (has_chain && index > 0 && index != 7).then(|| INFO_GROUPS + index - 1);
            let parity =
                before.into_iter().chain([INFO_GROUPS + index]).map(|group| Diagonal { group, shift: group % z });
            (0..index).map(|group| Diagonal { group, shift: rng.random_range(0..z) }).chain(parity).collect()
        };
        let layers = (0..=INFO_GROUPS).map(layer).collect();
        let form = CirculantMatrix { z, groups: 2 * INFO_GROUPS + 1, layers, accumulator: false };
        for values in [&[47, 47, 47, 47, 40, 30, 9, -5, -47][..], &[-47, -40], &[0, 1, -1, 5]] {
            let channel: Vec<i8> = (0..form.columns()).map(|_| values[rng.random_range(0..values.len())]).collect();
            for rule in RULES.into_iter().chain([Rule::Graded]) {
                assert_matches_the_reference(&form, rule, &channel, 7);
            }
        }
    }
}

#[test]
fn every_kind_of_value_is_loaded_as_it_would_be_quantised() {
    for name in ["short-1/4", "short-8/9", "3/4"] {
        let (code, rule) = (DvbCode::find(name).unwrap(), RULES[0]);
        let (bytes, n) = (noisy_word(code, 12, 1), code.n_ldpc);
        let floats: Vec<f32> = bytes.iter().map(|&value| f32::from(value) * 0.3).collect();
        let kinds =
            [Values::I8(&bytes), Values::F32(&floats), Values::Bits { packed: bytemuck::cast_slice(&bytes), len: n }];
        for (soft, mut steps) in kinds.map(|values| (Soft { values, gain: -0.8 }, vec![0; n])) {
            soft.quantize(Backend::best(), CHANNEL_LIMIT, &mut steps);
            let reference = Reference::by_layers(code.circulants(), rule, &steps);
            for mut engine in engines(code.circulants(), rule) {
                engine.load(soft);
                assert_holds(&mut engine, None, &reference);
            }
        }
    }
}

/// Accepts a word's information if at most nine bits are wrong, and notes every call.
struct Judge {
    truth: Vec<u8>,
    bits: usize,
    calls: Vec<(u32, usize)>,
}

impl Receiver for Judge {
    fn outer_code(&self) -> Option<crate::ldpc::Outer> {
        Some(crate::ldpc::Outer { bits: self.bits, correctable: 9 })
    }

    fn offer(&mut self, _: usize, start: &[u8], iterations: u32) -> bool {
        let wrong = packed::distance(start, &self.truth, self.bits);
        self.calls.push((iterations, wrong));
        wrong <= 9
    }

    fn finish(&mut self, _: Finished<'_>) {
        panic!("the frame was not accepted");
    }
}

#[test]
fn every_backend_makes_the_same_few_offers() {
    for (name, mean) in [("1/4", 7), ("1/2", 10), ("9/10", 19)] {
        let code = DvbCode::find(name).unwrap();
        let (channel, truth) = (noisy_word(code, mean, 3), crate::code::dvb::tests::vectors(code).remove(0).1);
        let offers = |mut engine: FrameEngine| {
            let mut judge = Judge { truth: truth.clone(), bits: code.k_ldpc, calls: Vec::new() };
            engine.push(0, Soft::steps(&channel), &mut judge);
            judge.calls
        };
        let all: Vec<_> = engines(code.circulants(), RULES[0]).into_iter().map(offers).collect();
        assert!(all.iter().all(|calls| *calls == all[0]) && (1..=3).contains(&all[0].len()), "{name}: {all:?}");
    }
}
