use std::io::Read;

use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::container::tests::{Stalled, Trickle, mutated};
use crate::format::Format;
use crate::format::converted::Converter;

/// The values, printed so that NaN equals itself, or the error's message.
fn read(file: impl AsRef<[u8]>) -> Result<String, String> {
    let file = file.as_ref();
    let seen = Notation::of(file, true, Expected { format: Some(Format::Text), ..Expected::default() });
    let (plan, are_bit_rows) = match seen.map_err(|error| error.to_string())? {
        Seen::Text(Notation::Table(plan)) => (Some(plan), false),
        seen => (None, matches!(seen, Seen::Text(Notation::BitRows))),
    };
    let [whole, trickled] = [usize::MAX, 3].map(|step| {
        let (mut text, mut values) = (Decimal::new(Box::new(Trickle(file, step)), plan.clone(), are_bit_rows), vec![]);
        while text.convert(&mut values).map_err(|error| error.to_string())? {}
        Ok(printed(&values))
    });
    assert_eq!(whole, trickled);
    whole
}

fn printed(values: &[f32]) -> String {
    format!("{values:?}")
}

fn is_text(head: &[u8]) -> bool {
    matches!(Notation::of(head, true, Expected::default()), Ok(Seen::Text(_)))
}

const SPELLINGS: &[&str] = &[
    "1.5 -2 0.25 30\n",
    "1.5\r\n-2\r\n\r\n0.25\r\n30\r\n",
    "1.5\r-2\r.25\r30.\r",
    "1.5,-2,0.25,30,\n,,,\n",
    "1.5\t-2\t+0.25\t3e1 % a comment, with 7 numbers\n",
    "1,5;-2;0,25;30\n",
    "1,5 -2,0 2,5E-01 30\n",
    "\"1,5\",\"-2\",\"0,25\",\"30\"\n",
    "\"1,5\",-2,\"0,25\",30\n",
    "[[1.5, -2.],\n [0.25, 3.0D+01]]\n",
    "llr = [1.5 -2; 0.25 30];\n",
    "array([ 1.5 , -2.  ,\n 0.25, 30.  ], dtype=float32)\n",
    "{\"llr\": [1.5,-2,0.25,30]}\n",
    "\u{feff}1.5 \u{2212}2 0.25\u{a0} 30\n",
    "# saved 1,2,3\n// x\n1.5 -2\n#1\n0.25 30\n",
    "Frame 1\n1.5 -2\nColumns 3 through 4\n0.25 30\n",
    "1.5 2- 0.25 30\n",
    "llr\n1.5\n-2\n0.25\n30\n",
];

#[test]
fn numbers_are_read_as_people_save_them() {
    let expected = Ok(printed(&[1.5, -2.0, 0.25, 30.0].repeat(3)));
    for spelling in SPELLINGS {
        for title in ["", "2024 capture (2), Es/N0: 1,5 dB\n2024-01-05 12:00\nn = 4\n\n"] {
            let file = title.to_owned() + spelling.repeat(3).trim_end();
            let utf16 =
                |unit: fn(u16) -> [u8; 2]| [0xfeff].into_iter().chain(file.encode_utf16()).flat_map(unit).collect();
            for bytes in [file.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                assert_eq!(read(&bytes), expected, "{file:?}");
            }
        }
    }
}

#[test]
fn commas_are_decimal_only_where_nothing_else_fits() {
    assert_eq!(read("1,5\n-2,25\n".repeat(300)), Ok(printed(&[1.5, -2.25].repeat(300))));
    assert_eq!(read((0..20).map(|row| format!("{row},-0.5\n")).collect::<String>()), Ok(printed(&[-0.5; 20])));
    assert_eq!(read("1,5\n2,05\n"), Ok(printed(&[1.5, 2.05])));
    assert_eq!(read("1,5\n2,-5\n"), Ok(printed(&[1.0, 5.0, 2.0, -5.0])));
    assert_eq!(read("1,2,\"3,5\"\n"), Ok(printed(&[1.0, 2.0, 3.5])));
    assert_eq!(read("0,1,".repeat(999)), Ok(printed(&[0.0, 1.0].repeat(999))));
    assert!(read("llr\n0,1\n1,1\n").unwrap_err().starts_with("line 2: \"0,1\" may be one number or two"));
}

#[test]
fn special_values_keep_their_meaning() {
    let expected = [f32::NAN, f32::NEG_INFINITY, f32::MAX, f32::NAN, -f32::MIN_POSITIVE, 1.0];
    assert_eq!(read("NA,-Inf,1e300,,-1e-300,True"), Ok(printed(&expected)));
    assert_eq!(read("01".repeat(1000) + "\n10\n"), Ok(printed(&[[0.0, 1.0].repeat(1000), vec![1.0, 0.0]].concat())));
}

#[test]
fn a_bad_value_is_named_with_its_line() {
    for (file, message) in [
        ("1\r\n2\r\nabc\r\n4", "line 3: \"abc\" is not a number"),
        ("1 2\n3 4x\n", "line 2: \"4x\" is not a number"),
        ("1 2 3\nnone 5 6\n", "line 2: \"none\" is not a number"),
        ("1.5,(2.5)", "line 1: \"2.5\" is alone in parentheses"),
        (&(0..20).map(|row| format!("{row} [-0.5]\n")).collect::<String>(), "line 12: \"11\" is a row number"),
        ("1\n#DIV/0!\n", "line 2: \"#DIV/0!\" is not a number"),
        ("1 x 1 2 3 4 5 6 7 8 9", "line 1: \"x\" is not a number"),
        ("1,5;2,5\n1.234,5;2\n", "line 2: \"1.234,5\" is not a number"),
        ("[1. 2. 3. ... 7. 8. 9.]", "line 1: \"...\" stands for values that were not printed"),
        ("1\n2\0", "line 2: \"\\0\" is not text"),
        ("only words\n", "the text has no line of numbers"),
    ] {
        let error = read(file).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn only_lists_of_numbers_are_taken_for_text() {
    for spelling in SPELLINGS {
        assert!(is_text(format!("A title\n{}", spelling.repeat(40)).as_bytes()), "{spelling:?}");
    }
    assert!(is_text(b"\xff\xfe1\0 \0-\x002\0") && is_text(&b"01".repeat(999)));
    assert!(is_text(format!("1.5\noops\n{}", "-2\n".repeat(50)).as_bytes()));
    let mut rng = Rng::seed_from_u64(1);
    let noise: Vec<u8> = (0..4096).map(|_| rng.random()).collect();
    for head in [&noise, &b""[..], &[0; 99], &[0x10, 0xf0, 0xf0], b"Chapter\n1\nIt was 9 in the morning.\n", &[b' '; 9]]
    {
        assert!(!is_text(head), "{head:?}");
    }
}

#[test]
fn what_is_written_reads_back_exactly() {
    let mut rng = Rng::seed_from_u64(1);
    let values: Vec<f32> = (0..2000).map(|_| f32::from_bits(rng.random())).filter(|value| value.is_normal()).collect();
    let mut file = Vec::new();
    values.chunks(500).for_each(|frame| write_frame(frame, &mut file));
    assert_eq!(read(&file), Ok(printed(&values)));
}

#[test]
fn values_are_given_before_their_line_ends() {
    let line = "1.5,".repeat(20) + "-2.";
    let mut values = Vec::new();
    Decimal::new(Box::new(line.as_bytes().chain(Stalled)), None, false).convert(&mut values).unwrap();
    assert_eq!(values, [1.5; 20]);
}

#[test]
fn mutated_texts_read_alike_however_they_arrive() {
    let mut rng = Rng::seed_from_u64(1);
    let files =
        SPELLINGS.iter().cycle().take(2000).map(|text| mutated(&mut rng, text.as_bytes(), b"01,;.-e#[ \n\r\"="));
    let accepted = files.inspect(|file| _ = is_text(file)).filter(|file| read(file).is_ok()).count();
    assert!((1..2000).contains(&accepted));
}

#[test]
fn headings_are_not_taken_for_hexadecimal_words() {
    let numbered: String = (0..300).map(|column| format!("b{column} ")).collect();
    for head in [numbered, "a;b;c;d;e;f\n".to_owned() + &"1;-2;3;14;5;6\n".repeat(10)] {
        let seen = Notation::of(head.as_bytes(), true, Expected::default());
        assert!(!matches!(seen, Ok(Seen::Text(Notation::Digits(_)))), "{head}");
    }
}

#[test]
fn hexadecimal_and_binary_words_are_the_bytes_that_they_spell() {
    let spelt = |text: &str| {
        let Ok(Seen::Text(Notation::Digits(spelling))) = Notation::of(text.as_bytes(), true, Expected::default())
        else {
            panic!("{text:?} is not taken for words");
        };
        let mut bytes = Vec::new();
        let read = spelling.read(&mut Trickle(text.as_bytes(), 5), &mut |more| bytes.write_all(more));
        read.map(|()| bytes).map_err(|error| error.to_string())
    };
    for (text, bytes) in [
        ("0a\nf3\r\n", &[10, 0xf3][..]),
        ("0x0A, -0x0d, // two\n", &[0, 10, 0xff, 0xf3]),
        ("@10 8'h0a 8'shF3\n", &[10, 0xf3]),
        ("00a 1f3\n", &[0, 10, 1, 0xf3]),
        ("01010\n10011\n", &[10, 19]),
        ("5'b0_1010 0b10011\n", &[10, 19]),
    ] {
        assert_eq!(spelt(&format!("LLR words\n{}", text.repeat(20))), Ok(bytes.repeat(20)), "{text:?}");
    }
    assert_eq!(spelt(&("0a\n".repeat(20) + "xx\n")), Err("line 21: \"xx\" is not a word in base 16".into()));
}
