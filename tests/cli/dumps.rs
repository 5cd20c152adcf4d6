//! Values and containers as other programs write them. Each file is built here, from its format's definition.

use std::io::Write;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::support::{random_bytes, run, shell, testdata};

const CODE: &str = "-c short-1/2";
const N: usize = 16200;

/// Two frames of a file as true LLRs, of which one in twelve has the wrong sign.
fn capture() -> (Vec<u8>, Vec<f32>) {
    let (data, mut rng) = (random_bytes(1500, 1), Xoshiro256PlusPlus::seed_from_u64(2));
    let bits = run(&format!("encode {CODE} --to unpacked"), &data).ok();
    let llr = |&bit: &u8| 4.0 - 8.0 * f32::from(bit) + 2.83 * rng.sample::<f32, _>(StandardNormal);
    (data, bits.iter().map(llr).collect())
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{text:117}\n").as_bytes(), data].concat()
}

#[test]
fn the_checks_show_the_size_and_the_form_of_hardware_words() {
    let (data, llrs) = capture();
    for (bits, form, notation) in [
        (3, "offset", "bytes"),
        (5, "twos-complement", "bytes"),
        (6, "sign-magnitude", "bytes"),
        (8, "sign-magnitude", "bytes"),
        (16, "sign-magnitude", "hex"),
        (12, "sign-magnitude", "bytes"),
        (10, "twos-complement", "hex"),
        (7, "offset", "hex"),
        (4, "twos-complement", "bin"),
        (6, "twos-complement", "text"),
    ] {
        let half = 1 << (bits - 1);
        let spell = |llr: &f32| {
            let value = ((llr * half as f32 / 8.0).round() as i32).clamp(1 - half, half - 1);
            let word = match form {
                "offset" => value + half,
                "twos-complement" => value.rem_euclid(2 * half),
                _ => value.abs() + if value < 0 { half } else { 0 },
            };
            match notation {
                "bytes" => word.to_le_bytes()[..usize::div_ceil(bits, 8)].to_vec(),
                "hex" => format!("{word:00$x}\n", usize::div_ceil(bits, 4)).into(),
                "bin" => format!("{word:0bits$b}\n").into(),
                _ => format!("{word}\n").into(),
            }
        };
        let file: Vec<u8> = llrs.iter().flat_map(spell).collect();
        assert!(run(&format!("decode {CODE}"), &file).ends(0, &format!("({bits}-bit")) == data, "{bits} {form}");
        assert!(run(&format!("decode {CODE} --word-bits {bits} --word-form {form}"), &file).ok() == data, "{bits}");
    }
}

#[test]
fn numbers_of_any_size_are_found_in_either_byte_order() {
    let (data, llrs) = capture();
    type Store = fn(f32) -> Vec<u8>;
    let stores: [(&str, Store); 5] = [
        ("f16", |llr| half::f16::from_f32(llr).to_le_bytes().into()),
        ("f32", |llr| llr.to_le_bytes().into()),
        ("f64", |llr| (f64::from(llr) * 1.1).to_le_bytes().into()),
        ("u16", |llr| ((32768.0 + 700.0 * llr) as u16).to_le_bytes().into()),
        ("i32", |llr| ((1e5 * llr) as i32).to_le_bytes().into()),
    ];
    for (name, store) in stores {
        let little: Vec<u8> = llrs.iter().flat_map(|&llr| store(llr)).collect();
        let big: Vec<u8> = llrs.iter().flat_map(|&llr| store(llr).into_iter().rev()).collect();
        for (name, file) in [(name.to_owned(), little), (format!("{name}be"), big)] {
            assert!(run(&format!("decode {CODE}"), &file).ends(0, &format!(" as {name},")) == data, "{name}");
        }
    }
}

#[test]
fn frames_may_be_the_columns_of_a_compressed_table_or_of_an_array() {
    let (data, llrs) = capture();
    let lines = (0..N).map(|bit| format!("{bit},{:.2},{:.2},checked\n", llrs[bit], llrs[N + bit]));
    let table = gzip((",f0,f1,remarks\n".to_owned() + &lines.collect::<String>()).as_bytes());
    assert!(run("decode", &table).ends(0, "left out the table's columns 1, \"remarks\"") == data);
    assert!(run("decode --column f0", &table).ends(3, "")[..800] == data[..800]);
    let across: Vec<u8> = (0..N).flat_map(|bit| [llrs[bit], llrs[N + bit]]).flat_map(f32::to_le_bytes).collect();
    assert!(run("decode", &npy("<f4", "(16200, 2)", &across)).ok() == data);
    let along: Vec<u8> = llrs.iter().flat_map(|llr| llr.to_le_bytes()).collect();
    assert!(run("decode", &npy("<c8", "(2, 8100)", &along)).ok() == data);
}

#[test]
fn a_compressed_file_that_is_cut_or_damaged_never_passes_for_whole() {
    let frames = run(&format!("encode {CODE} --payload raw --to i8"), &random_bytes(3 * 879, 1)).ok();
    let mut file = gzip(&frames);
    run("decode", &file[..file.len() - N]).ends(3, "the gzip stream is cut short");
    file[20_000] ^= 1;
    run("decode", &file).ends(1, "the gzip data is damaged");
}

#[test]
fn an_archive_of_several_arrays_names_them_and_the_option_that_chooses() {
    let file = std::fs::read(testdata("containers/arrays.mat")).unwrap();
    run("decode", &file).ends(1, "real (2 x 3), complex (1 x 3, complex), snr (1 x 1); --array names one");
    run("decode --array note", &file).ends(1, "holds text");
}

#[test]
fn bare_qpsk_may_be_turned_or_mirrored_in_any_way() {
    let (data, llrs) = capture();
    let turns: [fn(f32, f32) -> [f32; 2]; 4] = [|i, q| [-q, i], |i, q| [q, -i], |i, q| [-i, q], |i, q| [q, i]];
    for (turn, words) in turns.into_iter().zip(["turned", "turned", "mirrored", "swapped"]) {
        let file: Vec<u8> = llrs.chunks(2).flat_map(|pair| turn(pair[0], pair[1])).flat_map(f32::to_le_bytes).collect();
        assert!(run(&format!("decode {CODE}"), &file).ends(0, words) == data);
    }
}

#[test]
fn bbframes_from_a_demodulator_give_their_payload_and_a_lost_one_is_damage() {
    let stream = std::fs::read(testdata("ts/stream.ts")).unwrap()[..188 * 30].to_vec();
    let padded = run("decode --payload bbframe", &run(&format!("encode {CODE} --payload ts"), &stream).ok()).ok();
    let data_of = |frame: &[u8]| frame[..10 + usize::from(u16::from_be_bytes([frame[4], frame[5]])) / 8].to_vec();
    let bare: Vec<_> = padded.chunks(879).map(data_of).collect();
    let marked = bare.iter().map(|frame| [&[0xb8], &frame[..]].concat()).collect();
    for mut frames in [padded.chunks(879).map(Vec::from).collect(), bare, marked] {
        assert!(run("decode", &frames.concat()).ends(0, "BBFRAMEs") == stream);
        frames[3][..12].fill(0x55);
        run("decode", &frames.concat()).ends(3, "");
        frames.remove(3);
        run("decode", &frames.concat()).ends(3, "");
    }
    run("encode", &stream).ends(0, "--payload ts");
}

#[test]
fn information_bits_need_not_be_packed() {
    let encode = |from: &str, file: &[u8]| run(&format!("encode -c hamming:7,4 --payload raw --from {from}"), file);
    let (expected, bits) = (encode("bits", &[0xb0, 0x40]).ok(), [1, 0, 1, 1, 0, 1, 0, 0]);
    assert_eq!(encode("unpacked", &bits).ok(), expected);
    assert_eq!(encode("npy", &npy("|b1", "(2, 4)", &bits)).ok(), expected);
    for text in ["1011\n0100\n", "1 0 1 1 0 1 0 0", "[[1, 0, 1, 1], [0, 1, 0, 0]]"] {
        assert_eq!(encode("text", text.as_bytes()).ok(), expected, "{text}");
    }
    encode("text", b"1 0 1 1 0 2 0 0").ends(1, "value 5 is 2");
    encode("unpacked", &bits[..7]).ends(1, "after 3 of the 4 bits of frame 1");
}

#[test]
fn a_bare_table_takes_its_sizes_and_the_place_of_its_information_from_options() {
    let folder = tempfile::tempdir().unwrap();
    let run = |script: &str| shell(folder.path(), script);
    std::fs::write(folder.path().join("base"), "0 -1 1 2\n0 0 3 -1\n").unwrap();
    run("$0 codes show base").ends(1, "a table of shifts needs --circulant Z");
    let word = run("printf ab | $0 encode -c base --circulant 8 --payload raw --info-bits 16-31").ok();
    assert_eq!(&word[2..], b"ab");
    run("$0 codes export base --circulant 8 --info-bits 16-31 -o h.alist").ok();
    assert_eq!(run("printf ab | $0 encode -c h.alist --payload raw").ok(), word);
    run("$0 codes show h.alist --info-bits 0-7").ends(1, "the matrix carries 16 bits");
    run("$0 encode -c 1/2 --circulant 8").ends(2, "for a matrix file");
    assert!(run("$0 codes make peg --n 20 --k 10 -o h.mtx && cat h.mtx").ok().starts_with(b"%%MatrixMarket"));
    run("$0 codes make peg --n 20 --k 10 -o h.npz").ends(2, "not as .npz");
}
