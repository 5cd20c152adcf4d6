use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::bits::{Backend, Soft, Values, packed};
use crate::codec::{Decoded, Outcome, Verdict, threshold};
use crate::ldpc::{Algorithm, Precision, Stop};

fn code(name: &str, k: Option<usize>) -> Codec {
    parse(name, k, None).unwrap().unwrap()
}

fn with(algorithm: &str) -> DecoderOptions {
    DecoderOptions { algorithm: algorithm.parse().unwrap(), ..DecoderOptions::default() }
}

/// Random information bits, and the LLRs of their codeword after BPSK through Gaussian noise.
fn noisy_frames(code: &Codec, ebn0_db: f64, count: usize) -> (Vec<Vec<u8>>, Vec<Vec<f32>>) {
    let (mut rng, mut encoder) = (Xoshiro256PlusPlus::seed_from_u64(7), code.encoder(Backend::best()));
    let mean = (4.0 * code.rate() * 10f64.powf(ebn0_db / 10.0)) as f32;
    let frame = |_| {
        let mut info: Vec<u8> = (0..code.info_bits().div_ceil(8)).map(|_| rng.random()).collect();
        let mut sent = vec![0xff; code.sent_bits().div_ceil(8)];
        encoder.encode(&info, &mut sent);
        assert!((code.sent_bits()..8 * sent.len()).all(|spare| !packed::get(&sent, spare)));
        packed::clear_from(&mut info, code.info_bits());
        let llr = |index| {
            let noise = (2.0 * mean).sqrt() * rng.sample::<f32, _>(rand_distr::StandardNormal);
            noise + if packed::get(&sent, index) { -mean } else { mean }
        };
        (info, (0..code.sent_bits()).map(llr).collect())
    };
    (0..count).map(frame).unzip()
}

fn decode(code: &Codec, options: &DecoderOptions, frames: &[Vec<f32>]) -> Vec<(Vec<u8>, Outcome)> {
    let (mut decoder, mut results) = (code.decoder(options).unwrap(), vec![None; frames.len()]);
    let mut done = |frame: Decoded<'_>| {
        assert!(results[frame.tag].replace((frame.info.to_vec(), frame.outcome)).is_none());
    };
    frames.iter().enumerate().for_each(|(tag, llrs)| decoder.push(tag, Soft::llrs(llrs), &mut done));
    decoder.flush(&mut done);
    results.into_iter().map(Option::unwrap).collect()
}

/// The wrong frames and the wrong bits.
fn errors(code: &Codec, options: &DecoderOptions, ebn0_db: f64, count: usize) -> (f64, f64) {
    let (infos, frames) = noisy_frames(code, ebn0_db, count);
    let results = decode(code, options, &frames);
    let wrong = infos.iter().zip(&results).map(|(info, (found, _))| packed::distance(info, found, code.info_bits()));
    wrong.fold((0.0, 0.0), |(frames, bits), wrong| (frames + f64::from(wrong > 0), bits + wrong as f64))
}

#[test]
fn every_family_round_trips_at_awkward_lengths() {
    let blocks = ["hamming:7,4", "Hamming:72, 64", "bch:255,223", "bch:100,79", "rs:204,188", "rs:31,20"];
    let others = ["uncoded", "rsc:3,2", "rsc:561,753", "turbo:13,15", "turbo:7,5", "turbo:37,21"];
    let sized = others.into_iter().flat_map(|name| [1, 2, 8, 13, 257].map(|k| code(name, Some(k))));
    for code in blocks.map(|name| code(name, None)).into_iter().chain(sized) {
        let (infos, frames) = noisy_frames(&code, 25.0, 19);
        for ((found, outcome), info) in decode(&code, &with("auto"), &frames).into_iter().zip(infos) {
            assert_eq!(found, info, "{} with k = {}", code.name(), code.info_bits());
            assert!(outcome.verdict != Verdict::Failed && outcome.iterations <= 1);
        }
    }
}

#[test]
fn a_turbo_codeword_is_what_the_lte_shift_registers_give() {
    // TS 36.212, figure 5.1.3-2. No input means that the switch is in its lower position.
    let constituent = |bits: &[bool]| {
        let mut delay = [false; 3];
        let step = |input: Option<bool>| {
            let systematic = input.unwrap_or(delay[1] ^ delay[2]);
            let newest = systematic ^ delay[1] ^ delay[2];
            let parity = newest ^ delay[0] ^ delay[2];
            delay = [newest, delay[0], delay[1]];
            [systematic, parity]
        };
        bits.iter().copied().map(Some).chain([None; 3]).map(step).collect::<Vec<_>>()
    };
    let info = [0xde, 0xad, 0xbe, 0xef, 0x43];
    let first = constituent(&(0..40).map(|i| packed::get(&info, i)).collect::<Vec<_>>());
    let second = constituent(&(0..40).map(|i| packed::get(&info, (3 * i + 10 * i * i) % 40)).collect::<Vec<_>>());
    let body = (0..40).flat_map(|i| [first[i][0], first[i][1], second[i][1]]);
    let turbo = packed::collect(body.chain(first[40..].concat()).chain(second[40..].concat()));
    for (name, interleaver, expected) in
        [("turbo:13,15", Some("qpp:3,10"), turbo), ("rsc:13,15", None, packed::collect(first.concat()))]
    {
        let mut sent = vec![0; expected.len()];
        parse(name, Some(40), interleaver).unwrap().unwrap().encoder(Backend::best()).encode(&info, &mut sent);
        assert_eq!(sent, expected, "{name}");
    }
}

#[test]
fn a_frame_decodes_the_same_alone_in_company_and_on_every_backend() {
    for (name, algorithm, window) in [
        ("turbo:13,15", "auto", None),
        ("turbo:13,15", "auto", Some(20)),
        ("turbo:7,5", "log-map", Some(9)),
        ("rsc:23,33", "max-log", None),
    ] {
        let code = code(name, Some(203));
        let (_, mut frames) = noisy_frames(&code, 0.7, 40);
        frames[3].fill(f32::NAN);
        frames[5].iter_mut().for_each(|llr| *llr *= f32::INFINITY);
        let options = DecoderOptions { window, max_iterations: 12, ..with(algorithm) };
        let alone: Vec<_> = frames.chunks(1).flat_map(|frame| decode(&code, &options, frame)).collect();
        for backend in Backend::available() {
            assert_eq!(decode(&code, &DecoderOptions { backend, ..options }, &frames), alone, "{name} {backend:?}");
        }
    }
}

/// Points of AFF3CT's published curves (aff3ct/error_rate_references), each from at least 500 frame errors.
#[test]
fn the_published_error_rates_are_reproduced() {
    let lte = parse("turbo:13,15", Some(6144), Some("qpp:263,480")).unwrap().unwrap();
    for (code, options, ebn0_db, frames, fer) in [
        (code("bch:1023,923", None), with("auto"), 5.0, 2000, 0.250),
        (code("rs:255,223", None), with("auto"), 5.4, 2000, 0.216),
        (code("rsc:23,33", None), with("max-log"), 3.0, 2000, 0.319),
        (lte, DecoderOptions { max_iterations: 6, ..with("max-log:0.75") }, 0.5, 600, 0.221),
    ] {
        let found = errors(&code, &options, ebn0_db, frames).0 / frames as f64;
        let deviation = (fer * (1.0 - fer) * (1.0 / frames as f64 + fer / 500.0)).sqrt();
        assert!((found - fer).abs() < 3.0 * deviation, "{}: {found} for {fer}", code.name());
    }
}

#[test]
fn hamming_and_reed_solomon_have_their_closed_form_fer() {
    for (name, n, symbol_bits, t, ebn0_db, frames) in [
        ("hamming:7,4", 7, 1, 1, 3.0, 100_000),
        ("hamming:31,26", 31, 1, 1, 4.0, 20_000),
        ("rs:204,188", 204, 8, 8, 5.7, 2000),
    ] {
        let code = code(name, None);
        let p = 1.0 - (1.0 - libm::erfc((code.rate() * 10f64.powf(ebn0_db / 10.0)).sqrt()) / 2.0).powi(symbol_bits);
        let choose = |i: i32| (0..i).map(|j| f64::from(n - j) / f64::from(j + 1)).product::<f64>();
        let fer = 1.0 - (0..=t).map(|i| choose(i) * p.powi(i) * (1.0 - p).powi(n - i)).sum::<f64>();
        let found = errors(&code, &with("auto"), ebn0_db, frames).0 / frames as f64;
        assert!((found - fer).abs() < 3.0 * (fer * (1.0 - fer) / frames as f64).sqrt(), "{name}: {found} for {fer}");
    }
}

#[test]
fn a_window_of_six_constraint_lengths_loses_under_a_twentieth_of_a_decibel() {
    for (name, window, ebn0_db, frames) in [("rsc:7,5", 18, 3.0, 300), ("rsc:23,33", 30, 2.0, 300)] {
        let code = code(name, None);
        let bits = |window, ebn0_db| errors(&code, &DecoderOptions { window, ..with("log-map") }, ebn0_db, frames).1;
        let handicapped = bits(None, ebn0_db - 0.05);
        assert!(bits(Some(window), ebn0_db) < handicapped && handicapped < bits(Some(3), ebn0_db), "{name}");
    }
}

#[test]
fn a_turbo_decoder_stops_early_at_no_cost_and_owns_up_to_frames_it_cannot_settle() {
    let code = code("turbo:13,15", None);
    let (infos, mut frames) = noisy_frames(&code, 0.5, 300);
    frames[0].fill(0.0);
    let early = decode(&code, &DecoderOptions { max_iterations: 12, ..with("auto") }, &frames);
    let full = decode(&code, &DecoderOptions { max_iterations: 12, stop: Stop::Never, ..with("auto") }, &frames);
    assert!(full.iter().all(|(_, outcome)| outcome.iterations == 12));
    assert!(early.iter().map(|(_, outcome)| outcome.iterations).sum::<u32>() < 300 * 9);
    assert_eq!(early[0].1.verdict, Verdict::Failed);
    let wrong = |results: &[(Vec<u8>, Outcome)]| (0..300).filter(|&i| results[i].0 != infos[i]).collect::<Vec<_>>();
    assert!(wrong(&early).len() > 15 && wrong(&early).len() <= wrong(&full).len() + 1);
    assert!(wrong(&early).iter().filter(|&&i| early[i].1.verdict != Verdict::Failed).count() <= 1);
}

#[test]
fn scaling_recovers_most_of_what_max_log_loses() {
    let code = code("turbo:13,15", None);
    let fer = |algorithm| errors(&code, &DecoderOptions { max_iterations: 8, ..with(algorithm) }, 0.5, 200).0;
    let [exact, scaled, plain] = ["log-map", "max-log:0.75", "max-log"].map(fer);
    assert!(exact < scaled && scaled - exact < plain - scaled, "{exact} {scaled} {plain}");
}

#[test]
fn a_correction_is_vouched_for_only_where_two_errors_would_show() {
    let verdicts = |name: &str| {
        let code = code(name, None);
        let flipped = |count| (0..code.sent_bits()).map(|i| if i < count { -1.0 } else { 1.0 }).collect();
        decode(&code, &with("auto"), &[0, 1, 2].map(flipped)).iter().map(|result| result.1.verdict).collect::<Vec<_>>()
    };
    assert_eq!(verdicts("hamming:7,4"), [Verdict::Recovered, Verdict::Unchecked, Verdict::Unchecked]);
    assert_eq!(verdicts("hamming:8,4"), [Verdict::Recovered, Verdict::Recovered, Verdict::Failed]);
}

#[test]
fn a_hard_decoder_takes_either_sign_at_any_scale_without_a_fit() {
    let code = code("hamming:7,4", None);
    let (mut decoder, scaler) = (crate::codec::decoder(&code, &with("auto")).unwrap(), threshold::scaler(&*code));
    for (value, inverted, verdict) in
        [(1e-20, false, Verdict::Recovered), (-1e20, true, Verdict::Recovered), (0.0, false, Verdict::Failed)]
    {
        let (values, mut found) = ([value; 7], None);
        let soft = scaler.fit(Values::F32(&values), inverted);
        decoder.push(0, soft, &mut |frame| found = Some((frame.info[0], frame.outcome.verdict)));
        assert_eq!(found, Some((0, verdict)));
    }
}

#[test]
fn options_that_do_not_suit_a_code_are_usage_errors() {
    let auto = with("auto");
    for (name, options) in [
        ("turbo:13,15", with("spa")),
        ("turbo:13,15", DecoderOptions { max_iterations: 0, ..auto }),
        ("rsc:7,5", DecoderOptions { window: Some(0), ..auto }),
        ("rsc:7,5", DecoderOptions { window: Some(usize::MAX), ..auto }),
        ("rsc:7,5", DecoderOptions { precision: Some(Precision::I8), ..auto }),
        ("rsc:7,5", DecoderOptions { engine: EngineKind::Frame, ..auto }),
        ("rs:204,188", DecoderOptions { algorithm: Algorithm::LogMap, ..auto }),
        ("uncoded", DecoderOptions { window: Some(20), ..auto }),
    ] {
        assert!(matches!(code(name, None).decoder(&options), Err(Fault::Usage(_))), "{name} {options:?}");
    }
    for (name, k, interleaver) in [
        ("hamming:7,4", Some(100), None),
        ("rsc:7,5", None, Some("random")),
        ("rsc:7,5", Some(0), None),
        ("turbo:7,5", Some(usize::MAX), None),
        ("turbo:7,5", None, Some("qpp:3")),
        ("turbo:7,5", None, Some("qpp:4294967294,4294967295")),
    ] {
        assert!(matches!(parse(name, k, interleaver), Err(Fault::Usage(_))), "{name}");
    }
}

#[test]
fn impossible_parameters_name_the_nearest_valid_choice() {
    for (name, nearest) in [
        ("rs:300,200", "rs:255,200"),
        ("rs:204,204", "rs:204,202"),
        ("hamming:8,3", "hamming:7,3"),
        ("hamming:15,12", "hamming:15,11"),
        ("bch:255,224", "bch:255,223"),
        ("rsc:19,11", "rsc:23,11"),
        ("turbo:13,1x", "turbo:13,15"),
        ("rsc:1777,1555", "rsc:777,666"),
        ("turbo", "turbo:13,15"),
    ] {
        let Err(Fault::Usage(message)) = parse(name, None, None) else { panic!("{name} was accepted") };
        let message = message.to_string();
        assert!(message.contains(&format!("`{nearest}`")), "{message}");
    }
    assert!(
        ["s2-normal-1/2", "rs.alist", "turbo/h.alist", ""].iter().all(|n| matches!(parse(n, None, None), Ok(None)))
    );
}

#[test]
fn any_name_is_accepted_or_answered_with_names_that_are() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let odd =
        ["", "-1", "65535", "65536", "65519", "18446744073709551615", "99999999999999999999999", "é", "7,5", "1e3"];
    let (mut accepted, mut refused) = (0, 0);
    for _ in 0..1500 {
        let [a, b] = [(); 2].map(|()| match rng.random_range(0..5) {
            0 => odd[rng.random_range(0..odd.len())].to_string(),
            1 => rng.random_range(0..2000).to_string(),
            _ => rng.random_range(0..20).to_string(),
        });
        let name = format!("{}:{a},{b}", ["hamming", "bch", "rs", "rsc", "turbo", "uncoded"][rng.random_range(0..6)]);
        match parse(&name, None, None) {
            Ok(code) => {
                let code = code.unwrap();
                assert_eq!(errors(&code, &with("auto"), 40.0, 1).0, 0.0, "{name}");
                accepted += 1;
            }
            Err(error) => {
                let message = error.to_string();
                let suggestion = message.rsplit('`').nth(1).unwrap();
                assert!(matches!(parse(suggestion, None, None), Ok(Some(_))), "{message}");
                refused += 1;
            }
        }
    }
    assert!(accepted > 100 && refused > 100);
}
