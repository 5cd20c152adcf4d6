//! Mapping and demapping.

use ldpcfile::Modcod;

use crate::support::*;

#[test]
fn every_modcod_maps_as_gnu_radio_does_and_demaps_to_its_bits() {
    let (index, heads) = (String::from_utf8(testdata("modcods/index.tsv")).unwrap(), testdata("modcods/heads.cf32"));
    let rows: Vec<Vec<&str>> = index.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    assert_eq!(rows.len(), Modcod::names().count());
    for row in rows {
        let modcod = Modcod::new(row[0]).unwrap();
        let (code, n) = (modcod.code(), modcod.code().sent_bits());
        let is_cut = ![16200, 64800].contains(&n);
        let stem =
            if is_cut { format!("modcods/{}", row[0]) } else { format!("codes/{}", code.name().replace('/', "_")) };
        let sent =
            code.encoder().encode(&testdata(&format!("{stem}.bbframe"))[..code.info_bits().div_ceil(8)]).unwrap();
        let mut symbols = vec![[0.0; 2]; row[2].parse().unwrap()];
        modcod.map(&sent, &mut symbols).unwrap();
        let theirs = heads[row[1].parse().unwrap()..].as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
        assert!(symbols[..256].as_flattened().iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-4), "{}", row[0]);

        let weaker: Vec<_> = symbols.iter().map(|symbol| symbol.map(|value| value / 50.0)).collect();
        for (symbols, esn0_db) in [(&symbols, Some(35.0)), (&weaker, None)] {
            let mut llrs = vec![0.0; n];
            modcod.demap(symbols, esn0_db, &mut llrs).unwrap();
            // Some points of 256APSK all but coincide, so a bit's LLR may be 0, give or take the demapper's rounding.
            let agreements = (0..n).map(|index| if bit(&sent, index) { -llrs[index] } else { llrs[index] });
            assert!(agreements.clone().all(|llr| llr > -0.1), "{} at {esn0_db:?}", row[0]);
            assert!(agreements.filter(|&llr| llr > 0.5).count() > n * 3 / 4, "{} at {esn0_db:?}", row[0]);
        }
    }
}

#[test]
fn wrong_names_lengths_and_levels_are_errors() {
    assert_refused(Modcod::new("8psk 3/7"), "normal-8psk-3_5");
    let modcod = Modcod::new("short 8psk 3/5").unwrap();
    assert_refused(modcod.map(&[0; 2024], &mut [[0.0; 2]; 5400]), "2025 bytes");
    assert_refused(modcod.map(&[0; 2025], &mut [[0.0; 2]; 5401]), "5400 symbols");
    assert_refused(modcod.demap(&[], None, &mut [0.0; 16200]), "5400 symbols");
    assert_refused(modcod.demap(&[[0.0; 2]; 5400], None, &mut []), "16200 LLRs");
    assert_refused(modcod.demap(&[[0.0; 2]; 5400], Some(f64::NAN), &mut [0.0; 16200]), "esn0_db");
}
