//! Other people's matrix files, against the figures in their README. They are not part of this repository, so the
//! tests are ignored unless they are in `../shared/public`.

use std::fs::{self, File};

use crate::code::analysis::{CodewordLayout, girth};
use crate::code::files;
use crate::ldpc::general::{EncoderScratch, GeneralEncoder, Method};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const PUBLIC: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/public");

/// The ones of a sound file as (check, bit), read with none of the crate's code.
fn plain_ones(name: &str, text: &str) -> Vec<(usize, usize)> {
    let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with(['#', '%']));
    let lines: Vec<Vec<i64>> =
        lines.map(|line| line.split_whitespace().map(|x| x.parse().unwrap()).collect()).collect();
    let size = |index: usize| lines[0][index] as usize;
    let mut ones = Vec::new();
    if name.ends_with(".mtx") {
        ones.extend(lines[1..].iter().map(|entry| (entry[0] as usize - 1, entry[1] as usize - 1)));
    } else if name.ends_with(".qc") {
        let z = size(2);
        for (i, shifts) in lines[1..=size(1)].iter().enumerate() {
            for (j, &shift) in shifts.iter().enumerate().filter(|(_, shift)| **shift >= 0) {
                ones.extend((0..z).map(|t| (i * z + t, j * z + (t + shift as usize) % z)));
            }
        }
    } else {
        for (column, rows) in lines[4..4 + size(0)].iter().enumerate() {
            let rows = rows.iter().filter(|&&row| row > 0).map(|&row| row as usize - 1);
            ones.extend(rows.map(|row| if size(0) < size(1) { (column, row) } else { (row, column) }));
        }
    }
    ones
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs ../shared")]
fn every_file_has_its_published_figures_and_encodes() {
    let readme = fs::read_to_string(format!("{PUBLIC}/README.md")).unwrap();
    let rows = readme.lines().map(|line| line.split('|').map(str::trim).collect::<Vec<_>>());
    let rows: Vec<_> = rows.filter(|row| row.len() == 11 && row[1].starts_with('`')).collect();
    assert_eq!(rows.len(), fs::read_dir(format!("{PUBLIC}/matrices")).unwrap().count());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for row in rows {
        let name = row[1].trim_matches('`');
        let path = format!("{PUBLIC}/matrices/{name}");
        let matrix = files::read(File::open(&path).unwrap()).unwrap().matrix;
        let layout = CodewordLayout::new(&matrix).unwrap();
        let figures = [matrix.columns(), matrix.checks(), layout.rank(), layout.k(), matrix.edges()];
        assert_eq!(figures.map(|figure| figure.to_string()), row[3..8], "{name}");
        assert_eq!(girth(&matrix), row[8].parse().ok(), "{name}");

        let ones = plain_ones(name, &fs::read_to_string(&path).unwrap());
        assert_eq!(ones.len(), matrix.edges());
        let info: Vec<u8> = (0..layout.k().div_ceil(8)).map(|_| rng.random()).collect();
        let bit = |bytes: &[u8], index: usize| bytes[index / 8] >> (7 - index % 8) & 1;
        for method in Method::ALL {
            let mut word = vec![0; layout.n().div_ceil(8)];
            GeneralEncoder::new(&matrix, &layout, method).unwrap().encode(
                &info,
                &mut word,
                &mut EncoderScratch::default(),
            );
            let mut syndrome = vec![0; matrix.checks()];
            ones.iter().for_each(|&(check, column)| syndrome[check] ^= bit(&word, column));
            assert!(!syndrome.contains(&1), "{name} {method:?}");
            let mut positions = layout.info_positions().enumerate();
            assert!(positions.all(|(index, position)| bit(&info, index) == bit(&word, position)), "{name} {method:?}");
        }
    }
}
