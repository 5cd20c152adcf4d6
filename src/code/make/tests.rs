use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::code::analysis::{CodewordLayout, four_cycles, girth, row_weights};
use crate::code::files;

fn recipe(family: Family) -> Recipe {
    match family {
        Family::Array | Family::ModifiedArray => Recipe::new(family, 6 * 83, 3 * 83),
        Family::Irregular => Recipe { degrees: "2:0.25,6:0.25,3:0.5".parse().ok(), ..Recipe::new(family, 504, 252) },
        _ => Recipe::new(family, 504, 252),
    }
}

fn weights(matrix: &crate::code::SparseMatrix) -> Vec<(usize, usize)> {
    row_weights(matrix).into_iter().collect()
}

#[test]
fn every_family_has_its_weights_and_rank_without_four_cycles() {
    for family in Family::ALL {
        let recipe = Recipe { girth: Some(6), ..recipe(family) };
        let Definition { matrix, circulants, .. } = recipe.make().unwrap();
        assert_eq!((matrix.columns(), matrix.checks(), four_cycles(&matrix)), (recipe.n, recipe.checks(), 0));
        let (columns, redundant) = match family {
            Family::Gallager | Family::Array => (vec![(3, recipe.n)], 2),
            Family::Irregular => (vec![(2, 126), (3, 252), (6, 126)], 0),
            Family::ModifiedArray => (vec![(1, 83), (2, 83), (3, 4 * 83)], 0),
            Family::Ira => (vec![(2, 252 - 21), (3, 252 + 21)], 0),
            _ => (vec![(3, 504)], 0),
        };
        assert_eq!(weights(&matrix.transposed()), columns, "{family:?}");
        let layout = CodewordLayout::new(&matrix).unwrap();
        assert_eq!(layout.k(), recipe.k + redundant, "{family:?}");
        if matches!(family, Family::Gallager | Family::Regular | Family::Array) {
            assert_eq!(weights(&matrix), [(6, recipe.checks())]);
        }
        if matches!(family, Family::Ira | Family::ModifiedArray) {
            assert_eq!(layout.leading_info_bits(), recipe.k);
        }
        assert_eq!(circulants, analysis::find_circulants(&matrix), "{family:?}");
    }
}

#[test]
fn the_seed_alone_decides_the_matrix() {
    for family in Family::ALL.into_iter().filter(|family| !family.name().contains("array")) {
        let made = |seed| Recipe { seed, ..recipe(family) }.make().unwrap();
        assert!(made(1) == made(1) && made(1) != made(2), "{family:?}");
    }
}

/// Files are encoded with these matrices. The CRCs are those of the alists that version 0.1.0 writes.
#[test]
fn a_seed_gives_the_matrix_that_it_always_has() {
    let short = |family| Recipe { girth: Some(6), ..recipe(family) };
    for (recipe, crc) in [
        (short(Family::Gallager), 0x143d_4f32),
        (short(Family::MackayNeal), 0x28bd_f3d6),
        (short(Family::Regular), 0x5fdb_7b6b),
        (short(Family::Irregular), 0x40cf_7a44),
        (short(Family::Peg), 0xc1b8_7108),
        (short(Family::Qc), 0x0209_5819),
        (short(Family::Ira), 0xd4d7_11d4),
        (Recipe::new(Family::Regular, 30_000, 15_000), 0x777c_5264),
    ] {
        let mut alist = Vec::new();
        files::write(&Recipe { seed: 7, ..recipe.clone() }.make().unwrap(), files::Format::Alist, &mut alist).unwrap();
        assert_eq!(crc32fast::hash(&alist), crc, "{recipe:?}");
    }
}

#[test]
fn larger_girths_are_reached() {
    assert!(four_cycles(&recipe(Family::Regular).make().unwrap().matrix) > 0);
    for family in [Family::Gallager, Family::MackayNeal, Family::Regular, Family::Peg, Family::Qc, Family::Ira] {
        let code = Recipe { girth: Some(8), ..recipe(family) }.make().unwrap();
        assert!(girth(&code.matrix) >= Some(8), "{family:?}");
    }
}

#[test]
fn impossible_recipes_say_why() {
    let cases = [
        (
            Recipe { girth: Some(6), ..Recipe::new(Family::Regular, 40, 30) },
            "need 120 pairs, and 10 checks have only 45",
        ),
        (Recipe { girth: Some(10), ..recipe(Family::Array) }, "has cycles of length 6"),
        (Recipe { girth: Some(7), ..recipe(Family::Peg) }, "an even number"),
        (Recipe { circulant: Some(5), ..recipe(Family::Qc) }, "must divide"),
        (Recipe { circulant: Some(126), ..recipe(Family::Qc) }, "needs as many block rows"),
        (Recipe::new(Family::Array, 1000, 500), "try n = 1002 and k = 501"),
        (Recipe::new(Family::Gallager, 1000, 500), "as with k = 502"),
        (Recipe::new(Family::Peg, 100, 100), "less than n"),
        (Recipe::new(Family::Peg, usize::MAX, 100), "past the limit"),
        (Recipe::new(Family::Irregular, 100, 50), "needs a distribution of degrees"),
    ];
    for (recipe, expected) in cases {
        let message = recipe.make().unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    for text in ["", "3", "3:", "0:1", "3:nan", "3:0.5", "3:1,4:1", "999:1", "3:-1,4:2"] {
        assert!(text.parse::<Degrees>().is_err(), "{text}");
    }
}

#[test]
fn tiny_and_odd_recipes_give_a_matrix_or_a_usage_error() {
    let mut rng = Rng::seed_from_u64(6);
    for case in 0..3000 {
        let mut sometimes = |limit: u32| rng.random_bool(0.5).then(|| rng.random_range(0..limit) as usize);
        let (column_weight, circulant, degrees) = (sometimes(6), sometimes(5), sometimes(6));
        let degrees = degrees.and_then(|weight| format!("{weight}:0.33,2:0.66").parse().ok());
        let (n, k) = (rng.random_range(0..40u32) as usize, rng.random_range(0..20u32) as usize);
        let recipe =
            Recipe { girth: Some(4), column_weight, circulant, degrees, ..Recipe::new(Family::ALL[case % 9], n, k) };
        match recipe.make() {
            Ok(code) => assert_eq!((code.matrix.columns(), code.matrix.checks()), (n, n - k)),
            Err(error) => assert!(matches!(error, Fault::Usage(_))),
        }
    }
}
