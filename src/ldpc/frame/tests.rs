use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::code::{Diagonal, DvbCode};
use crate::ldpc::reference::Reference;
use crate::ldpc::tests::{RULES, noisy_word};

fn assert_matches_the_reference(form: &CirculantMatrix, rule: Rule, channel: &[i8], iterations: usize) {
    let options = |backend| DecoderOptions { backend, ..DecoderOptions::default() };
    let mut engines: Vec<_> = Backend::available().filter_map(|b| FrameEngine::new(form, rule, &options(b))).collect();
    assert!(!engines.is_empty());
    let mut reference = Reference::by_layers(form, rule, channel);
    engines.iter_mut().for_each(|engine| engine.load(Soft::steps(channel)));
    for iteration in 0..iterations {
        let failed = reference.layered();
        for engine in &mut engines {
            let context = (engine.options.backend.isa(), form.z, rule, iteration);
            assert_eq!(engine.sweep(iteration == 0), failed, "{context:?}");
            engine.unload();
            assert!(engine.staging[..channel.len()] == reference.posteriors, "{context:?}");
            assert_eq!(engine.satisfied(), reference.satisfied(), "{context:?}");
        }
    }
}

#[test]
fn every_backend_matches_the_reference_on_every_dvb_code() {
    eprintln!("back ends: {:?}", Backend::available().map(Backend::isa).collect::<Vec<_>>());
    for (index, code) in DvbCode::distinct().enumerate() {
        // Short frames go on until their posteriors saturate.
        let iterations = if code.n_ldpc < 20_000 { 10 } else { 2 };
        assert_matches_the_reference(
            code.circulants(),
            RULES[index % 3],
            &noisy_word(code, 12, index as u64),
            iterations,
        );
    }
}

#[test]
fn every_backend_matches_the_reference_on_circulants_of_any_size() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    for z in [1, 5, 24, 31, 32, 33, 63, 64, 65, 128, 200] {
        // Group 0 is in every layer, on up to three diagonals; group 6 is in one layer, and group 7 in none.
        let layer = |index: usize| {
            let first = rng.random_range(0..z);
            let repeats = (0..z.min(1 + index % 3)).map(|i| Diagonal { group: 0, shift: (first + i) % z });
            let groups =
                (1..7).filter(|group| if *group == 6 { index == 2 } else { !(group + index).is_multiple_of(3) });
            repeats.chain(groups.map(|group| Diagonal { group, shift: rng.random_range(0..z) })).collect()
        };
        let form = CirculantMatrix { z, groups: 8, layers: (0..6).map(layer).collect(), accumulator: false };
        for awkward in [&[-47, 47][..], &[0], &[0, 0, 1, -1, 47], &[3, -3], &[47, 47, 47, 30, 9, -5], &[-47, -40]] {
            let channel: Vec<i8> = (0..8 * z).map(|_| awkward[rng.random_range(0..awkward.len())]).collect();
            RULES.iter().for_each(|&rule| assert_matches_the_reference(&form, rule, &channel, 6));
        }
    }
}
