//! The library's public interface.

use ldpcfile::{Code, Error, Received};

const INFO: &[u8] = include_bytes!("../testdata/codes/s2-short-3_4.bbframe");
const WORDS: &[u8] = include_bytes!("../testdata/codes/s2-short-3_4.fecframe");

/// LLRs of `size`, with every 101st sign wrong.
fn llrs(word: &[u8], size: f32) -> Vec<f32> {
    (0..8 * word.len())
        .map(|i| if (word[i / 8] >> (7 - i % 8) & 1 == 1) != (i % 101 == 0) { -size } else { size })
        .collect()
}

#[test]
fn frames_of_any_type_and_scale_decode_to_the_vectors() {
    let code = Code::new("short-3/4").unwrap();
    assert_eq!((code.name(), code.info_bits(), code.sent_bits()), ("s2-short-3/4", 11712, 16200));
    assert_eq!(code.encoder().encode(&INFO[..1464]).unwrap(), WORDS[..2025]);
    let extremes: Vec<i8> = llrs(WORDS, 200.0).iter().map(|&llr| llr as i8).collect();
    let (small, large) = (llrs(WORDS, 1e-6), llrs(WORDS, 1e9));
    for received in [Received::F32(&small), Received::F32(&large), Received::I8(&extremes), Received::Bits(WORDS)] {
        let frames = code.decoder().unwrap().decode_many(received).unwrap();
        assert_eq!(frames.iter().flat_map(|frame| frame.info().unwrap()).copied().collect::<Vec<_>>(), INFO);
    }
}

#[test]
fn silence_and_noise_are_never_vouched_for() {
    let mut decoder = Code::new("short-3/4").unwrap().decoder().unwrap();
    let noise = llrs(&INFO[..2025], 1.0);
    for received in [
        Received::F32(&[0.0; 16200]),
        Received::F32(&[f32::NAN; 16200]),
        Received::I8(&[0; 16200]),
        Received::F32(&noise),
    ] {
        assert_eq!(decoder.decode(received).unwrap().info(), None);
    }
}

#[test]
fn a_matrix_is_a_code_and_wrong_sizes_are_errors() {
    let code = Code::from_matrix(&b"1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n"[..]).unwrap();
    assert_eq!(code.encoder().encode(&[0b1011_0000]).unwrap(), [0b1011_0100]);
    assert!(matches!(code.encoder().encode(&[0, 0]), Err(Error::Input(_))));
    for len in [0, 6, 8, 14] {
        assert!(matches!(code.decoder().unwrap().decode(Received::I8(&vec![1; len])), Err(Error::Input(_))));
    }
    assert!(matches!(code.decoder_with_iterations(0), Err(Error::Usage(_))));
    assert!(matches!(Code::new("s2-nromal-1/2"), Err(Error::Usage(message)) if message.contains("s2-normal-1/2")));
}
