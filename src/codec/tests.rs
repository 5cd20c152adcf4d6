//! What every code says about itself, held against its own encoder.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};

use super::dvb::DvbCodec;
use super::spec::Named;
use super::*;
use crate::bits::{Backend, Soft, Values, packed};
use crate::code::make::{Family, Recipe};
use crate::code::{DvbCode, SparseMatrix};
use crate::ldpc::DecoderOptions;
use crate::math::from_db;

fn cut(name: &str, puncture: Option<&str>, shorten: Option<&str>) -> Codec {
    let options =
        CodeOptions { puncture: puncture.map(Into::into), shorten: shorten.map(Into::into), ..Default::default() };
    options.build(name).unwrap()
}

fn whole(name: &str) -> Codec {
    cut(name, None, None)
}

fn examples() -> Vec<Codec> {
    let names = ["short-1/2", "medium-1/5", "abs-like-1/2"].into_iter().chain(classic::EXAMPLES);
    let mut codes: Vec<_> = names.map(whole).collect();
    codes.push(cut("short-1/2", Some("5,9000-12000/7"), Some("100-299")));
    codes.push(cut("rsc:7,5", Some("3-2000/4"), None));
    codes
}

fn encoded(code: &Codec, info: &[u8]) -> Vec<u8> {
    let mut word = vec![0; code.sent_bits().div_ceil(8)];
    code.encoder(Backend::best()).encode(info, &mut word);
    word
}

/// Random information bits, and their codeword.
fn random_frame(code: &Codec, rng: &mut Xoshiro256PlusPlus) -> (Vec<u8>, Vec<u8>) {
    let info = packed::collect((0..code.info_bits()).map(|_| rng.random()));
    let word = encoded(code, &info);
    (info, word)
}

#[test]
fn information_bits_are_sent_where_the_code_says() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for code in examples() {
        let ((info, word), positions) = (random_frame(&code, &mut rng), code.sent_info_positions());
        assert_eq!(positions.len(), code.info_bits());
        for (index, position) in positions.into_iter().enumerate() {
            let is_there = |position: u32| packed::get(&word, position as usize) == packed::get(&info, index);
            assert!(position.is_none_or(is_there), "{}, bit {index}", code.name());
        }
    }
    let positions = cut("short-1/2", Some("5"), Some("0-1")).sent_info_positions();
    assert_eq!(positions[..5], [Some(0), Some(1), Some(2), None, Some(3)]);
}

#[test]
fn every_view_of_the_checks_agrees_and_codewords_pass_them() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for code in examples() {
        let (Some(matrix), Some(mut syndrome)) = (code.parity_checks(), code.syndrome_former(Backend::best())) else {
            assert!(code.check_count() == 0 && code.check(0).is_empty(), "{}", code.name());
            continue;
        };
        assert_eq!(code.check_count(), matrix.checks());
        assert!(matrix.rows().enumerate().all(|(index, row)| !row.is_empty() && code.check(index) == row));
        assert!(code.check(matrix.checks()).is_empty());
        let (_, mut word) = random_frame(&code, &mut rng);
        assert!(syndrome(&word).iter().all(|&byte| byte == 0), "{}", code.name());
        rng.fill_bytes(&mut word);
        assert!(syndrome(&word) == packed::collect(matrix.rows().map(|row| SparseMatrix::fails(row, &word))));
    }
}

#[test]
fn checks_that_cover_no_sent_bit_are_left_out() {
    let build = |options: CodeOptions| {
        let definition = crate::code::files::read(&b"1 1 0 0 0\n0 0 0 0 0\n0 0 1 1 1\n"[..]).unwrap();
        options.apply(Named::Matrix("matrix".into(), definition)).unwrap()
    };
    assert_eq!(build(CodeOptions::default()).check_count(), 2);
    assert!(build(CodeOptions { puncture: Some("1,4".into()), ..Default::default() }).parity_checks().is_none());
}

#[test]
fn intact_information_is_read_whatever_became_of_the_parity() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for code in [whole("1/2"), whole("9/10"), whole("medium-1/5"), cut("short-1/2", Some("9000-12000/7"), Some("0-79"))]
    {
        let read = |word: &[u8]| code.read_as_received(word, Backend::best());
        let (t, (info, mut word)) = (code.outer_corrects().unwrap(), random_frame(&code, &mut rng));
        let parity = code.dvb().unwrap().k_ldpc / 8;
        rng.fill_bytes(&mut word[parity..]);
        for errors in 0..=t {
            // The last three errors of t would leave too little of the code to vouch for the rest.
            assert!(read(&word) == (errors + 3 <= t).then(|| (info.clone(), errors as u32)), "{}", code.name());
            packed::flip(&mut word, 1000 + 97 * errors);
        }
        word[..parity].fill(0);
        assert_eq!((read(&word), read(&word[1..])), (None, None));
    }
    let bare = DvbCodec::codec(DvbCode::find("1/2").unwrap(), false);
    let (_, word) = random_frame(&bare, &mut rng);
    assert_eq!((bare.outer_corrects(), bare.read_as_received(&word, Backend::best())), (None, None));
}

#[test]
fn a_frame_a_few_bits_off_is_not_read_as_received() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    for code in [whole("short-1/2"), whole("short-8/9"), cut("short-1/2", Some("9000-12000/7"), Some("0-79"))] {
        for (from, to) in [(1, 0), (0, 1), (2, 0), (0, 3)].repeat(8) {
            let (_, word) = random_frame(&code, &mut rng);
            let mut moved = vec![0; word.len()];
            packed::copy(&word, from, &mut moved, to, code.sent_bits() - from - to);
            assert!(code.read_as_received(&moved, Backend::best()).is_none(), "{}", code.name());
        }
    }
}

#[test]
fn bch_corrects_t_errors_in_an_ldpc_codeword_and_refuses_more() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    for dvb in DvbCode::distinct() {
        let (code, inner) = (DvbCodec::codec(dvb, true), DvbCodec::codec(dvb, false));
        let mut decoder = decoder(&code, &DecoderOptions::default()).unwrap();
        for errors in dvb.t - 3..=dvb.t + 2 {
            let (info, mut word) = random_frame(&code, &mut rng);
            for bit in rand::seq::index::sample(&mut rng, dvb.n_bch(), errors) {
                packed::flip(&mut word, dvb.k_ldpc - 1 - bit);
            }
            let mut word = encoded(&inner, &word[..dvb.k_ldpc / 8]);
            // Every second word meets some noise too.
            (0..errors % 2 * 20).for_each(|index| packed::flip(&mut word, 701 * index));
            let mut result = None;
            let mut done = |frame: Decoded<'_>| result = Some((frame.outcome.verdict, frame.info == info));
            decoder.push(0, Soft { values: Values::Bits { packed: &word, len: dvb.n_ldpc }, gain: 4.0 }, &mut done);
            decoder.flush(&mut done);
            let expected = if errors <= dvb.t { (Verdict::Recovered, true) } else { (Verdict::Failed, false) };
            assert_eq!(result, Some(expected), "{} with {errors} errors", dvb.name);
        }
    }
}

#[test]
fn detection_tries_each_distinct_dvb_code_with_the_default_first() {
    let codes = catalogue::detectable(&CodeOptions::default());
    assert_eq!((codes.len(), codes[0].name()), (57, "s2-normal-1/2"));
    assert!(codes.iter().all(|code| code.bits_per_symbol() == 2 && code.operating_point().is_some()));
    let bare = catalogue::detectable(&CodeOptions { no_bch: true, ..Default::default() });
    assert!(bare.iter().all(|code| code.outer_corrects().is_none()));
}

/// The true LLR of a bit sent by BPSK through Rayleigh fading of known gain, with noise of this `variance`.
fn faded_llr(bit: bool, variance: f64, rng: &mut Xoshiro256PlusPlus) -> f32 {
    let mut exponential = || -(1.0 - rng.random::<f64>()).ln();
    let (gain, radius) = (exponential().sqrt(), (2.0 * variance * exponential()).sqrt());
    let received = if bit { -gain } else { gain } + radius * (std::f64::consts::TAU * rng.random::<f64>()).cos();
    (2.0 * gain * received / variance) as f32
}

#[test]
fn fading_needs_no_known_scale() {
    let matrix = Recipe::new(Family::Peg, 2000, 1800).make().unwrap();
    let matrix = CodeOptions::default().apply(Named::Matrix("peg".into(), matrix)).unwrap();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(6);
    // Each ratio of signal to noise variance is within about 1 dB of where true LLRs start to lose frames.
    let cases = [(whole("9/10"), 13.5), (whole("3/4"), 8.3), (whole("1/2"), 3.2), (whole("short-8/9"), 13.5)];
    for (code, snr_db) in cases.into_iter().chain([(matrix, 15.5)]) {
        let (mut decoder, scaler) = (decoder(&code, &DecoderOptions::default()).unwrap(), threshold::scaler(&*code));
        for scale in [1e-6, 0.03, 0.5, 1.0, 2.0, 4.0, 40.0] {
            let (info, word) = random_frame(&code, &mut rng);
            let llr = |bit| scale * faded_llr(packed::get(&word, bit), from_db(-snr_db), &mut rng);
            let floats: Vec<f32> = (0..code.sent_bits()).map(llr).collect();
            let bytes: Vec<i8> = floats.iter().map(|value| value.round() as i8).collect();
            let suits_bytes = (1.0..=4.0).contains(&scale);
            for values in [Values::F32(&floats)].into_iter().chain(suits_bytes.then_some(Values::I8(&bytes))) {
                let mut is_right = false;
                let mut done = |frame: Decoded<'_>| is_right = frame.info == info;
                decoder.push(0, scaler.fit(values, false), &mut done);
                decoder.flush(&mut done);
                assert!(is_right, "{} at scale {scale}", code.name());
            }
        }
    }
}
