//! The element type and the sign for a code whose checks cannot show them, such as a convolutional code.
//!
//! The first frames are decoded in every way. The right one gives the start of a file, or else codewords that lie
//! much nearer to the input than chance would put them.

use super::element::{Reading, signed_or_offset};
use super::{Detector, Lock, Window};
use crate::bits::{Backend, packed};
use crate::codec::{Decoded, threshold};
use crate::format::element::Scratch;
use crate::format::{Element, Layout};
use crate::ldpc::DecoderOptions;
use crate::payload::file::could_start_a_file;
use crate::payload::scrambler::scramble;

/// Frames are tried until they carry this many bits, which is more than a file's record.
const TRIAL_BITS: usize = 1024;
const TRIAL_ITERATIONS: u32 = 8;

/// A less likely way has to score this much more.
const CLEAR_MARGIN: f64 = 0.3;

/// `guess`, with the layout and the sign under which its first frames decode best.
pub fn best_reading(detector: &Detector, window: Window<'_>, guess: Lock, backend: Backend) -> Lock {
    let (hints, mut layouts) = (detector.hints(), Vec::new());
    for Reading { layout, .. } in detector.readings(window, guess.start).0.into_iter().filter(|way| way.phase == 0) {
        let (element, other) = match (hints.element, layout.element) {
            (None, Element::I8) => signed_or_offset(window.bytes),
            (_, element) => (element, None),
        };
        layouts.extend([element].into_iter().chain(other).map(|element| Layout { element, ..layout }));
    }
    // The first way is the likeliest by the bytes' statistics.
    let mut best: Option<(f64, Lock)> = None;
    for layout in layouts {
        let usual = layout.center == 0.5;
        for inverted in [usual, !usual].into_iter().filter(|&sign| hints.inverted.is_none_or(|named| named == sign)) {
            let way = Lock { layout, inverted, ..guess.clone() };
            let score = score(&way, window, backend).unwrap_or_default();
            if best.as_ref().is_none_or(|(best, _)| score > best + CLEAR_MARGIN) {
                best = Some((score, way));
            }
        }
    }
    best.map_or(guess, |(_, way)| way)
}

/// Up to 1 for the share of the redundancy that the errors leave unused, 1 more for no error at all, and 1 more for
/// the start of a file. `None` if `window` holds no whole frame.
fn score(lock: &Lock, window: Window<'_>, backend: Backend) -> Option<f64> {
    let codec = &lock.codec;
    let (k, n) = (codec.info_bits(), codec.sent_bits());
    let whole = window.end().checked_sub(lock.start + lock.extent())? / lock.stride() + 1;
    let frames = TRIAL_BITS.div_ceil(k).min(whole as usize);
    let options = DecoderOptions { backend, max_iterations: TRIAL_ITERATIONS, ..DecoderOptions::default() };
    let (mut decoder, scaler) = (codec.decoder(&options).ok()?, threshold::scaler(&**codec));

    let (mut infos, mut received) = (vec![Vec::new(); frames], vec![vec![0; n.div_ceil(8)]; frames]);
    let (mut done, mut scratch) = (|frame: Decoded<'_>| infos[frame.tag] = frame.info.to_vec(), Scratch::default());
    for (frame, signs) in received.iter_mut().enumerate() {
        let start = lock.start + frame as u64 * lock.stride();
        let soft = scaler.fit(lock.read(window, start, &mut scratch), lock.inverted);
        soft.harden(backend, signs);
        decoder.push(frame, soft, &mut done);
    }
    decoder.flush(&mut done);

    let (mut encoder, mut codeword) = (codec.encoder(backend), vec![0; n.div_ceil(8)]);
    let (mut joined, mut telling, mut wrong) = (vec![0; (frames * k).div_ceil(8)], 0, 0);
    let mut is_exact = true;
    for (frame, (info, signs)) in infos.iter_mut().zip(&received).enumerate() {
        encoder.encode(info, &mut codeword);
        is_exact &= codeword == *signs;
        // A wrong type often gives nothing but one sign, and such a word is in most codes.
        if (1..k).any(|bit| packed::get(info, bit) != packed::get(info, 0)) {
            (telling, wrong) = (telling + 1, wrong + packed::distance(&codeword, signs, n));
        }
        scramble(info, k);
        packed::copy(info, 0, &mut joined, frame * k, k);
    }
    let p = (wrong as f64 / (telling.max(1) * n) as f64).clamp(1e-9, 0.5);
    let entropy = -p * p.log2() - (1.0 - p) * (1.0 - p).log2();
    let fit = if telling == 0 || n == k { 0.0 } else { (1.0 - entropy / (1.0 - codec.rate())).max(0.0) };
    let starts_a_file = frames * k >= 256 && could_start_a_file(&joined);
    Some(fit + f64::from(fit > 0.0 && is_exact) + f64::from(starts_a_file))
}
