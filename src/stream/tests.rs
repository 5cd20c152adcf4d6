//! Opening arrays and texts.

use std::io::{Cursor, Read};

use super::open::Opener;
use super::{Selection, Source};
use crate::container::tests::{Trickle, npy_file, testdata};
use crate::fault::Result;
use crate::format::Format;

/// The values of `file`, printed so that NaN equals itself, or the error's message.
fn read(file: &[u8], format: Format, frame_len: usize) -> Result<String, String> {
    let [whole, trickled] = [usize::MAX, 7].map(|step| {
        let read = || -> Result<_> {
            let (source, mut bytes) = (Source::from_reader(Trickle(Cursor::new(file.to_vec()), step))?, Vec::new());
            let mut opened = Opener::of_information(format, frame_len, &Selection::default()).open(source, false)?;
            opened.source.read_to_end(&mut bytes)?;
            Ok(printed(&Vec::from_iter(bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)))))
        };
        read().map_err(|fault| fault.to_string())
    });
    assert_eq!(whole, trickled);
    whole
}

fn printed(values: &[f32]) -> String {
    format!("{values:?}")
}

#[test]
fn every_real_type_that_numpy_writes_is_read() {
    let read = |file: &[u8]| read(file, Format::Npy, 3);
    assert_eq!(read(&testdata("npy/signed.npy")), Ok(printed(&[1.0, -2.0, 3.0, -4.0, 0.0, 96.0].repeat(32))));
    let unsigned = [[0.0, 1.0, 200.0].repeat(8), vec![1.0, 0.0]].concat();
    assert_eq!(read(&testdata("npy/unsigned.npy")), Ok(printed(&unsigned)));
    let half = [1365.0 / 4096.0, -1.0 / 16_777_216.0, 65504.0, f32::NEG_INFINITY, f32::NAN];
    assert_eq!(read(&testdata("npy/half.npy")), Ok(printed(&half)));
    let extremes = npy_file("'<f8'", "False", "(3L,)", [1e300, -1e-300, 0f64].map(f64::to_le_bytes).as_flattened());
    assert_eq!(read(&extremes), Ok(printed(&[f32::MAX, -f32::MIN_POSITIVE, 0.0])));
}

#[test]
fn frames_may_be_columns() {
    let expected = Ok(printed(&[1.0, 2.0, 3.0].map(|value| vec![value; 500]).concat()));
    assert!(read(&npy_file("'|i1'", "False", "(500, 3)", &[1, 2, 3].repeat(500)), Format::Npy, 500) == expected);
    let by_columns = [[1; 500], [2; 500], [3; 500]].concat();
    assert!(read(&npy_file("'|i1'", "True", "(500, 3)", &by_columns), Format::Npy, 500) == expected);
    // Lines of text may be wrapped anywhere, so without parity checks their number proves nothing.
    assert!(read("1 2 3\n".repeat(500).as_bytes(), Format::Text, 500).unwrap_err().contains("which way"));
}

#[test]
fn faults_of_arrays_are_named() {
    let real = npy_file("'<f4'", "False", "(1,)", &[0; 4]);
    for (file, cause) in [
        ([real.clone(), npy_file("'<c8'", "False", "(1,)", &[0; 8])].concat(), "real and complex"),
        ([&real[..], b"something else"].concat(), "no further array"),
        (npy_file("'|O'", "False", "(1,)", &[]), "Python objects"),
        (npy_file("[('a', '<f4')]", "False", "(1,)", &[]), "named fields"),
        (npy_file("'<f4'", "False", "(4294967296, 4294967296)", &[]), "'shape'"),
        (npy_file("'<f4'", "True", "(100000, 64800)", &[]), "save them transposed"),
        (npy_file("'<f4'", "False", "(5,)", &[0; 9]), "after 2 of its 5 values"),
        (b"\x93NUMPY\x02\0\xff\xff\xff\xff{".to_vec(), "cut short or too long"),
        (b"PK\x03\x04".to_vec(), "not a NumPy .npy file"),
    ] {
        assert!(read(&file, Format::Npy, 64800).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn an_archive_gives_the_array_that_fits_or_lists_those_that_might() {
    let file = testdata("containers/arrays.npz");
    assert!(read(&file, Format::Npz, 3).unwrap_err().ends_with("be meant: real (2 x 3), complex (3, complex)"));
    assert_eq!(read(&testdata("matrices/dense.mat"), Format::Mat, 6).unwrap()[..19], *"[1.0, 0.0, 1.0, 0.0");
}

#[test]
fn a_cell_that_is_empty_or_no_number_never_shifts_the_values_after_it() {
    let table = |header: &str, row: &dyn Fn(usize) -> String| {
        read((header.to_owned() + &(0..40).map(row).collect::<String>()).as_bytes(), Format::Text, 2)
    };
    let value = |row: usize| if row == 30 { "" } else { "1.5" };
    let remark = |row: usize| if row == 9 { "\"2; or\n3\"" } else { "ok" };
    let mut expected = [1.5, -2.0].repeat(40);
    expected[60] = f32::NAN;
    assert_eq!(table("a,b\n", &|row| format!("{},-2\n", value(row))), Ok(printed(&expected)));
    assert_eq!(table(",0,1\n", &|row| format!("{row},{},-2\n", value(row))), Ok(printed(&expected)));
    assert_eq!(table("a;b;note\n", &|row| format!("{};-2;{}\n", value(row), remark(row))), Ok(printed(&expected)));
    assert_eq!(table("a\tb\tnote\n", &|row| format!("{}\t-2\tok\n", value(row))), Ok(printed(&expected)));
    let refusal = table("a,b\n", &|row| if row == 30 { "lost,-2\n" } else { "1.5,-2\n" }.into());
    assert_eq!(refusal, Err("line 32: \"lost\" is not a number".into()));
    let refusal = table(",llr\n", &|row| format!("{row},{}\n", if row < 2 { "#VALUE!" } else { "1.5" }));
    assert_eq!(refusal, Err("line 2: \"#VALUE!\" is not a number".into()));
    let refusal = table("", &|row| if row == 0 { "1.5,about 2\n" } else { "1.5,-2\n" }.into());
    assert_eq!(refusal, Err("line 1: \"about 2\" is not a number".into()));
}
