use crate::format::npy;

use super::*;

const SIGNED: &[u8] = include_bytes!("../../../testdata/npy/signed.npy");
const WRITTEN: &[u8] = include_bytes!("../../../testdata/npy/written.npy");

fn read(file: &[u8]) -> Result<String, String> {
    let whole = outcome(npy::reader(file));
    assert_eq!(whole, outcome(npy::reader(Trickle(file, 7))));
    whole
}

fn file(descr: &str, fortran_order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let text = format!("{{'descr': {descr}, 'fortran_order': {fortran_order}, 'shape': {shape}}}\n");
    [b"\x93NUMPY\x01\0", &[text.len() as u8, 0][..], text.as_bytes(), data].concat()
}

#[test]
fn every_real_type_that_numpy_writes_is_read() {
    assert!(npy::sniff(SIGNED) && !npy::sniff(b"NUMPY"));
    assert_eq!(read(SIGNED), Ok(printed(&[1.0, -2.0, 3.0, -4.0, 0.0, 96.0].repeat(32))));
    let unsigned = [[0.0, 1.0, 200.0].repeat(8), vec![1.0, 0.0]].concat();
    assert_eq!(read(include_bytes!("../../../testdata/npy/unsigned.npy")), Ok(printed(&unsigned)));
    let half = [1365.0 / 4096.0, -1.0 / 16_777_216.0, 65504.0, f32::NEG_INFINITY, f32::NAN];
    assert_eq!(read(include_bytes!("../../../testdata/npy/half.npy")), Ok(printed(&half)));
    let extremes = file("'<f8'", "False", "(3L,)", [1e300, -1e-300, 0f64].map(f64::to_le_bytes).as_flattened());
    assert_eq!(read(&extremes), Ok(printed(&[f32::MAX, -f32::MIN_POSITIVE, 0.0])));
}

#[test]
fn the_header_is_the_one_numpy_writes() {
    assert_eq!(npy::header(2, 3), WRITTEN[..npy::HEADER_BYTES]);
    assert_eq!(npy::header(u64::MAX, usize::MAX).len(), npy::HEADER_BYTES);
}

#[test]
fn frames_may_be_columns() {
    let expected = Ok(printed(&[1.0, 2.0, 3.0].map(|value| vec![value; 16200]).concat()));
    assert!(read(&file("'|i1'", "False", "(16200, 3)", &[1, 2, 3].repeat(16200))) == expected);
    assert!(read(&file("'|i1'", "True", "(16200, 3)", &[[1; 16200], [2; 16200], [3; 16200]].concat())) == expected);
}

#[test]
fn faults_are_named() {
    for (file, cause) in [
        (file("'<c8'", "False", "(1,)", &[0; 8]), "complex"),
        (file("'|O'", "False", "(1,)", &[]), "not a real or integer"),
        (file("[('a', '<f4')]", "False", "(1,)", &[]), "named fields"),
        (file("'<f4'", "False", "(4294967296, 4294967296)", &[]), "'shape'"),
        (file("'<f4'", "True", "(100000, 64800)", &[]), "C order"),
        (file("'<f4'", "False", "(5,)", &[0; 9]), "after 2 of its 5 values"),
        (b"\x93NUMPY\x02\0\xff\xff\xff\xff{".to_vec(), "cut short or too long"),
        (b"PK\x03\x04".to_vec(), "unzipped"),
    ] {
        assert!(read(&file).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn values_are_given_as_they_arrive() {
    assert_eq!(npy::reader(WRITTEN[..npy::HEADER_BYTES + 9].chain(Stalled)).read(&mut [0; 99]).unwrap(), 8);
}

#[test]
fn mutated_files_read_alike_however_they_arrive() {
    let mut rng = Rng::seed_from_u64(1);
    let accepted = (0..3000).filter(|_| read(&mutated(&mut rng, &SIGNED[..268], b"0129(),'<>fiu")).is_ok()).count();
    assert!((1..3000).contains(&accepted));
}
