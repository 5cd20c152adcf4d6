//! The decoder's options, its posteriors, and lending frames.

use std::ops::ControlFlow;

use ldpcfile::{Code, CodeOptions, DecoderOptions, EngineKind, Frame, Precision, Received, Schedule, Verdict};

use crate::support::*;

fn decode(code: &Code, llrs: &[f32], change: impl FnOnce(&mut DecoderOptions)) -> Vec<Frame> {
    code.decoder_with_options(&options(change)).unwrap().decode_many(Received::F32(llrs)).unwrap()
}

#[test]
fn the_posteriors_of_one_check_follow_the_tanh_rule() {
    let code = Code::from_ones(1, 3, [(0, 0), (0, 1), (0, 2)], &CodeOptions::default()).unwrap();
    let llrs = [1.0f32, -2.0, -3.0];
    let frames = decode(&code, &llrs.map(|llr| 8.0 * llr), |o| {
        (o.algorithm, o.llr_scale, o.posteriors) = (Some("spa".into()), Some(8.0), true);
    });
    for (bit, posterior) in frames[0].posteriors().unwrap().iter().enumerate() {
        let others: f32 = (0..3).filter(|&other| other != bit).map(|other| (llrs[other] / 2.0).tanh()).product();
        assert!((posterior - llrs[bit] - 2.0 * others.atanh()).abs() < 0.01, "{bit}: {posterior}");
    }
}

#[test]
fn posteriors_are_those_of_the_sent_bits() {
    // The second has punctured bits, and the third shortened ones and two that fill the frame.
    for (name, mean) in [("short-1/2", 3.0), ("nr-bg2-z8", 2.0), ("ccsds-c2-8160", 10.0)] {
        let code = Code::new(name).unwrap();
        let words = random_words(&code, 3);
        let frames = decode(&code, &noisy(words.iter().copied(), mean), |o| o.posteriors = true);
        let signs = frames.iter().flat_map(|frame| frame.posteriors().unwrap()).map(|&llr| llr < 0.0);
        assert!(signs.eq(words), "{name}");
    }
    // The signs of a frame that fails are the decoder's own. Here its input is far stronger than what one iteration adds.
    let code = Code::with_options("wifi-648-1/2", &options(|o: &mut CodeOptions| o.puncture = Some("5-300/60".into())));
    let llrs: Vec<f32> = (0..643).map(|bit| if bit * bit % 7 < 2 { -2.0 } else { 2.0 }).collect();
    let frames = decode(&code.unwrap(), &llrs, |o| {
        (o.algorithm, o.llr_scale, o.max_iterations, o.posteriors) = (Some("spa".into()), Some(2.0), Some(1), true);
    });
    assert_eq!(frames[0].verdict(), Verdict::Failed);
    assert!(
        frames[0].posteriors().unwrap().iter().zip(&llrs).all(|(after, before)| (after - before / 2.0).abs() < 0.9)
    );
}

#[test]
fn posteriors_have_their_true_scale_whatever_the_input_has() {
    let code = Code::new("short-1/2").unwrap();
    let llrs = noisy(random_words(&code, 1).into_iter(), 2.6);
    let size = |gain: f32, llr_scale| {
        let scaled: Vec<f32> = llrs.iter().map(|llr| gain * llr).collect();
        let frames = decode(&code, &scaled, |o| (o.llr_scale, o.posteriors) = (llr_scale, true));
        frames[0].posteriors().unwrap().iter().map(|llr| llr.abs()).sum::<f32>()
    };
    let ratio = size(1000.0, None) / size(1.0, Some(1.0));
    assert!((0.8..1.25).contains(&ratio), "{ratio}");
}

#[test]
fn each_option_takes_effect() {
    let code = Code::new("wifi-648-1/2").unwrap();
    let llrs = noisy(random_words(&code, 40).into_iter(), 3.4);
    let iterations =
        |change: fn(&mut DecoderOptions)| decode(&code, &llrs, change).iter().map(Frame::iterations).sum::<u32>();
    let usual = iterations(|_| ());
    assert_eq!(iterations(|o| o.max_iterations = Some(1)), 40);
    assert!(2 * iterations(|o| o.schedule = Schedule::Flooding) > 3 * usual);
    assert!(iterations(|o| o.llr_bits = Some(2)) > usual);
    let recovered = |frames: Vec<Frame>| frames.iter().filter(|frame| frame.info().is_some()).count();
    assert_eq!(recovered(decode(&code, &llrs, |_| ())), 40);
    assert!(recovered(decode(&code, &llrs, |o| o.algorithm = Some("bit-flip".into()))) < 10);
    assert_eq!(decode(&code, &llrs, |_| ())[0].posteriors(), None);
}

#[test]
fn options_that_cannot_be_met_are_refused() {
    let decoder =
        |name, change: fn(&mut DecoderOptions)| Code::new(name).unwrap().decoder_with_options(&options(change));
    assert_refused(decoder("1/2", |o| o.max_iterations = Some(10_001)), "max_iterations is from 1 to 10000");
    assert_refused(decoder("1/2", |o| o.llr_bits = Some(0)), "llr_bits is from 2 to 16");
    assert_refused(decoder("1/2", |o| o.llr_scale = Some(f32::NAN)), "llr_scale");
    assert_refused(decoder("1/2", |o| o.algorithm = Some("magic".into())), "unknown algorithm");
    assert_refused(decoder("1/2", |o| (o.algorithm, o.precision) = (Some("spa".into()), Some(Precision::I8))), "int8");
    assert_refused(decoder("rs:204,188", |o| o.engine = EngineKind::Frame), "frame engine");
    for name in ["rs:204,188", "turbo:13,15", "nr:a=200,rate=1/2,g=400,qm=2"] {
        assert_refused(decoder(name, |o| o.posteriors = true), "no posterior");
    }
    assert_refused("serial".parse::<Schedule>(), "layered, flooding");
}

#[test]
fn a_call_that_is_cut_short_leaves_nothing_for_the_next() {
    let code = Code::new("wifi-648-1/2").unwrap();
    let llrs = noisy(random_words(&code, 100).into_iter(), 3.0);
    let (mut decoder, mut lent) = (code.decoder().unwrap(), 0);
    let stop_at_the_third = &mut |_: ldpcfile::Decoded<'_>| {
        lent += 1;
        if lent == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    decoder.decode_each(Received::F32(&llrs), stop_at_the_third).unwrap();
    assert_eq!(lent, 3);
    let doubles: Vec<f64> = llrs[..2 * 648].iter().map(|&llr| llr.into()).collect();
    assert_eq!(decoder.decode_many(Received::F64(&doubles)).unwrap(), decode(&code, &llrs, |_| ())[..2]);
}
