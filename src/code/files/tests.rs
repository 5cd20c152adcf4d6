use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::code::DvbCode;
use crate::code::analysis::tests::awkward_matrices;
use crate::container::tests::{mutated, npy_file, testdata};

const ALIST: &str = "6 3\n2 3\n1 1 2 2 1 1\n2 3 3\n1 0\n2 0\n1 3\n2 3\n2 0\n3 0\n1 3 0\n2 4 5\n3 4 6\n";
const MARKET: &str = "%%MatrixMarket matrix coordinate integer general\n3 6 8\n\
                      1 1 1\n1 3 1\n2 2 1\n2 4 1\n2 5 1\n3 3 1\n3 4 1\n3 6 1\n";
const DENSE: &str = "1 0 1 0 0 0\n0 1 0 1 1 0\n0 0 1 1 0 1\n";
const PAIRS: &str = "1,1\n1,3\n2,2\n2,4\n2,5\n3,3\n3,4\n3,6\n";
const QC: &str = "3 2 4\n\n1 -1 0\n3 2 -1\n\n1 0 1\n";

const INFO: &str = "# Positions of the information bits in the codewords:\n";

fn example() -> SparseMatrix {
    SparseMatrix::from_rows(6, [vec![0, 2], vec![1, 3, 4], vec![2, 3, 5]])
}

fn written(code: &Definition, format: Format) -> Result<String> {
    let mut bytes = Vec::new();
    write(code, format, &mut bytes).map(|()| String::from_utf8(bytes).unwrap())
}

#[test]
fn every_spelling_gives_the_same_matrix() {
    let spellings = [
        ALIST.into(),
        ALIST.replace(" 0", "").replace(' ', "\t ").replace('\n', " \r\n\r\n"),
        format!("\u{feff}# a comment\n{}", ALIST.replace("6 3\n2 3\n", "6 3 2 # over GF(2)\n% more\n2 3 0\n")),
        ALIST.replace('\n', " "),
        ALIST.replace("1 1 2 2", "1 1\n2 2"),
        "3 6\n3 2\n2 3 3\n1 1 2 2 1 1\n3 1\n2 4 5\n6 3 4\n1\n2\n1 3\n2 3\n2\n3".into(),
        MARKET.into(),
        MARKET.replace(" 1\n", "\n").replace("integer", "Pattern"),
        MARKET.replace(" 1\n", " 1.000e+00\n").replace("integer", "real").replace("6 8", "6 9\n1 2 0"),
        format!("%%MatrixMarket matrix array integer general\n3 6\n{}", "100010101011010001".replace("", "\n")),
        DENSE.into(),
        DENSE.replace(' ', ""),
        DENSE.replace(' ', ".0, "),
        format!("[\n[{}]", DENSE.trim().replace('\n', "],\n[")),
        "100\n010\n101\n011\n010\n001".into(),
        MARKET.replace(" 1\n", " 1e+00\n").replace("integer", "real"),
        format!("A small code\r{}\x1a", ALIST.replace(' ', ",").replace('\n', ",,\r")),
        "h0;h1;h2;h3;h4;h5\n".to_owned() + &DENSE.replace(' ', ",0;"),
        ",0,1,2,3,4,5\n0,1,0,1,0,0,0\n1,0,1,0,1,1,0\n2,0,0,1,1,0,1\n".into(),
        "0,1,2,3,4,5\n".to_owned() + &DENSE.replace(' ', ","),
        DENSE.replace(' ', "\t").replace('0', ""),
        DENSE.replace('0', "FALSE").replace('1', "TRUE"),
        "[[1, 0, 1, 0, 0, 0], [0, 1, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1]]".into(),
        "import numpy as np\nH = np.array([[1, 0, 1,\n 0, 0, 0], [0, 1, 0, 1, 1, 0],\n [0, 0, 1, 1, 0, 1]], dtype=int)"
            .into(),
        "n = 6;\nG = [1 1; 1 0];\nH = [1 0 1 ...\n 0 0 0; 0,1,0,1,1,0 % two\n 0 0 1 1 0 1];".into(),
        "{\"n\": 6, \"H\": [[1,0,1,0,0,0],[0,1,0,1,1,0],[0,0,1,1,0,1]]}".into(),
        "const int pcm[3][6] = {{1,0,1,0,0,0}, // one\n{0,1,0,1,1,0}, {0,0,1,1,0,1}};".into(),
        format!("[{}]", DENSE.trim().replace('\n', "]\n[")),
        format!("Matrix [3, 6]\n{DENSE}"),
        PAIRS.into(),
        "row,col,note\n-,-,-\n".to_owned() + &PAIRS.replace('\n', ",ok\n"),
        "row col\n0 0\n0 2\n1 1\n1 3\n1 4\n2 2\n2 3\n2 5".into(),
        PAIRS.replace('\n', ",1\n"),
    ];
    for text in spellings {
        assert_eq!(read(text.as_bytes()).map_err(|error| error.to_string()).expect(&text).matrix, example());
    }
    assert_eq!(written(&example().into(), Format::Alist).unwrap(), ALIST);
    assert_eq!(written(&example().into(), Format::MatrixMarket).unwrap(), MARKET);
}

#[test]
fn binary_files_give_the_same_matrix() {
    let names = "dense.npy fortran.npy csr.npz csc.npz coo.npz several.npz dense.mat sparse.mat logical.mat";
    let mut files: Vec<_> = names.split(' ').map(|name| testdata(&format!("matrices/{name}"))).collect();
    files.push([0x5080, 3, 6, -1, 1, 3, -2, 2, 4, 5, -3, 3, 4, 6, 0].map(i32::to_le_bytes).concat());
    files.push([0xfeff].into_iter().chain(ALIST.encode_utf16()).flat_map(u16::to_le_bytes).collect());
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(ALIST.as_bytes()).unwrap();
    files.push(gzip.finish().unwrap());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (index, file) in files.iter().enumerate() {
        assert_eq!(read(&file[..]).map_err(|error| format!("{index}: {error}")).unwrap().matrix, example());
        assert!(read(&file[..file.len() - 9]).is_err(), "{index}");
        let is_refused = |_: &u32| read(&mutated(&mut rng, file, &[0, 1, 2, 7, 0xff])[..]).is_err();
        assert!((0..100).filter(is_refused).count() > 10, "{index}");
    }
}

#[test]
fn one_of_several_matrices_is_taken_by_its_name() {
    let named =
        |file: &[u8], name| read_given(file, Given { name, ..Given::default() }).map_err(|error| error.to_string());
    assert_eq!(named(&testdata("matrices/several.npz"), Some("G")).unwrap().matrix.edges(), 3);
    assert!(named(&testdata("matrices/several.npz"), Some("llr")).unwrap_err().contains("expected 0 or 1, found -2"));
    let text = b"A = [1 1 0; 0 1 1]; B = [1 1 1 1; 1 0 1 0];";
    assert_eq!(named(text, Some("B")).unwrap().matrix.columns(), 4);
    assert_eq!(named(text, None).unwrap_err(), "the file holds several matrices: \"A\", \"B\"");
    assert!(named(ALIST.as_bytes(), Some("B")).unwrap_err().contains("no matrix called"));
}

#[test]
fn a_bare_table_of_shifts_is_the_qc_file_without_its_header() {
    let expected = read("4 3 5\n1 -1 0 4\n3 2 -1 0\n0 0 1 -1".as_bytes()).unwrap();
    let array = npy_file("'|i1'", "False", "(3, 4)", &[1, 255, 0, 4, 3, 2, 255, 0, 0, 0, 1, 255]);
    for file in [
        &b"  1 -1  0  4\n  3  7 -1  0\n  0  0  1 -1"[..],
        "Table 1\n1 - 0 4\n3 2 \u{2013} 0\n0 0 1 \u{2212}1".as_bytes(),
        b"1,,0,4\n3,2,,0\n0,0,1,",
        b",0,1,2,3\n0,1,-1,0,4\n1,3,2,-1,0\n2,0,0,1,-1",
        b"Hb = [1 -1 0 4; 3 2 -1 0; 0 0 1 -1];",
        &array,
    ] {
        assert_eq!(read_given(file, Given { circulant: Some(5), ..Given::default() }).unwrap(), expected);
    }
    assert!(read_given(QC.as_bytes(), Given { circulant: Some(5), ..Given::default() }).is_err());
}

#[test]
fn the_address_table_of_a_standard_gives_its_code() {
    let table = include_bytes!("../../../tables/ldpc/s2-short-1_2.txt");
    let with_length = |n| read_given(&table[..], Given { n: Some(n), ..Given::default() });
    let code = with_length(16200).unwrap();
    assert!(code.matrix == DvbCode::find("s2-short-1/2").unwrap().matrix() && code.circulants.unwrap().z == 360);
    assert!(with_length(16000).unwrap_err().to_string().contains("a larger multiple of 360"));
    assert!(with_length(14400).unwrap_err().to_string().contains("expected an address below"));
    assert!(matches!(read(&table[..]).unwrap_err().cause(), Some(MatrixFileError::NotBits { .. })));
}

#[test]
fn an_alist_may_say_where_the_information_lies() {
    let text = format!("{ALIST}\n{INFO}3\n3 4 5\n");
    let code = read(text.as_bytes()).unwrap();
    assert!(code.layout().unwrap().info_positions().eq(3..6));
    assert_eq!(written(&code, Format::Alist).unwrap(), text);
    assert!(read(text.replace("3 4 5\n", "4 3 5").as_bytes()).unwrap().layout().is_err());
}

#[test]
fn a_qc_file_gives_its_shifts_and_punctured_bits() {
    let code = read(QC.as_bytes()).unwrap();
    assert_eq!((code.matrix.row(0), code.matrix.row(3), code.matrix.row(6)), (&[1, 8][..], &[0, 11][..], &[1, 4][..]));
    assert_eq!(code.punctured, [4, 5, 6, 7]);
    assert_eq!(written(&code, Format::Qc).unwrap(), QC);
    let through_alist = read(written(&code, Format::Alist).unwrap().as_bytes()).unwrap();
    assert_eq!(through_alist.circulants, code.circulants);
}

#[test]
fn qc_says_why_it_cannot_hold_a_code() {
    let reason = |code: Definition| written(&code, Format::Qc).unwrap_err().to_string();
    assert!(reason(example().into()).contains("not made of circulants"));
    assert!(reason(DvbCode::find("short-1/2").unwrap().into()).contains("accumulator"));
    assert!(reason(SparseMatrix::from_rows(3, [[0, 1], [1, 2], [2, 0]]).into()).contains("several diagonals"));
    assert!(reason(Definition { punctured: vec![1], ..read(QC.as_bytes()).unwrap() }).contains("whole blocks"));
}

#[test]
fn written_matrices_read_back() {
    for matrix in awkward_matrices(200).filter(|matrix| matrix.checks() <= matrix.columns() && matrix.columns() > 1) {
        for format in [Format::Alist, Format::MatrixMarket] {
            let file = read(written(&matrix.clone().into(), format).unwrap().as_bytes()).unwrap();
            assert_eq!(file.matrix, matrix);
        }
    }
}

#[test]
fn more_checks_than_bits_are_kept_if_they_leave_a_code() {
    let file = read(DENSE.repeat(3).as_bytes()).unwrap();
    assert_eq!((file.matrix.checks(), file.transposed), (9, false));
}

#[test]
fn errors_name_the_line_and_what_was_expected() {
    let cases = [
        (String::new(), "line 1: expected a matrix, found the end of the file"),
        ("# note\nhello".into(), "line 2: expected the sizes that start"),
        ("6 3\n\0".into(), "line 2: expected a matrix as text"),
        (ALIST.replace("1 3\n", "1 4\n"), "line 7: expected a row index from 1 to 3, found \"4\""),
        (ALIST.replace("1 3\n", "1 1\n"), "line 7: expected distinct rows, found row 1 twice"),
        (ALIST.replace("1 3\n", "1\n"), "line 7: expected 2 rows for column 3, its weight on line 3, found 1"),
        (ALIST.replace("2 4 5", "2 4 6"), "line 12: expected both halves to agree, but row 2 lists column 6, while"),
        (ALIST.replace("1 1 2 2", "1 2 2"), "line 3: expected the weights of 6 columns, found 5"),
        (ALIST.replace("1 1 2 2", "1 1 3 2"), "line 3: expected a column weight from 0 to 2"),
        (ALIST.replace("3 4 6\n", ""), "line 13: expected the columns of row 3 of 3, found the end of the file"),
        (format!("{ALIST}7"), "line 14: expected the end of the file"),
        ("99999999999 3\n2 3".into(), "line 1: 99999999999 columns are past the limit of 4194304"),
        ("4000 2 4000\n-1".into(), "line 1: 16000000 columns are past the limit"),
        (QC.replace("3 2 -1", "3 2 -2"), "line 4: expected a shift of 0 or more"),
        (QC.replace("3 2 -1", "3 2"), "line 4: expected 3 shifts, one for each block column, found 2"),
        (QC.replace("1 0 1", "1 2 1"), "line 6: expected a puncturing flag from 0 to 1"),
        (MARKET.replace("2 4 1", "2 7 1"), "line 6: expected a column index from 1 to 6"),
        (MARKET.replace("2 4 1", "2 4 2"), "line 6: expected a value of 0 or 1"),
        (MARKET.replace("2 4 1", "1 1 1"), "line 6: expected a new entry, but line 3 has row 1, column 1 too"),
        (MARKET.replace("6 8", "6 9"), "line 11: expected entry 9 of 9"),
        (MARKET.replace("3 6 8", "90000 90000 99999999"), "line 2: 99999999 ones are past the limit"),
        (MARKET.replace("integer", "complex"), "line 1: expected integer or"),
        (DENSE.replace("1 1 0\n", "1 1\n"), "line 2: expected 6 entries, as on line 1, found 5"),
        (DENSE.replacen('0', "O", 1), "line 1: expected a"),
        (DENSE.replace(' ', ",").replace("0,1,1,0\n", "0,,1,0\n"), "line 2: expected 0 or 1, found an empty cell"),
        ("[[1 0 ... 0 1]\n [0 1 ... 1 1]]".into(), "line 1: expected a whole number, found \"...\""),
        ("H = [1 0 1 0\n0 1 1 0]\n1 1 0 1".into(), "line 3: expected every row within the brackets"),
        ("0 -1 5 0\n3 2 -1 0".into(), "line 1: expected 0 or 1, found -1"),
        (format!("{PAIRS}2,4"), "line 9: expected a new entry, but line 4 has 2, 4 too"),
        (PAIRS.replacen("1,1", "n/a,1", 1), "line 1: expected a whole number, found \"n/a\""),
        (format!("#DIV/0!{}", &DENSE[1..]), "line 1: expected a whole number, found \"#DIV/0!\""),
        (format!("3,6\n{PAIRS}"), "line 1: this may be the size of the matrix"),
        (format!("{ALIST}{INFO}3\n0 1"), "line 15: expected 3 positions to follow, found 2"),
    ];
    for (text, expected) in cases {
        let message = read(text.as_bytes()).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message:?} for {text:?}");
    }
}

#[test]
fn mutated_files_load_or_name_a_line() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    let pieces = ["", "0", "1", "7", "-1", " ", "\n", "#", ".", "é", "4194305", "18446744073709551616", "[", "40"];
    for case in 0..20_000 {
        let mut bytes = [ALIST, MARKET, DENSE, QC, PAIRS, "H = [1 0 1; 0 1 1]", ""][case % 7].as_bytes().to_vec();
        for _ in 0..rng.random_range(1..if bytes.is_empty() { 30 } else { 4 }) {
            let start = rng.random_range(0..=bytes.len());
            let end = bytes.len().min(start + rng.random_range(0..3));
            bytes.splice(start..end, pieces[rng.random_range(0..pieces.len())].bytes());
        }
        match read(bytes.as_slice()) {
            Ok(file) => assert!(CodewordLayout::new(&file.matrix).unwrap().rank() <= file.matrix.checks()),
            Err(error) => assert!(error.to_string().starts_with("line "), "{error}"),
        }
    }
}
