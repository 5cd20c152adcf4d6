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
/// Enough for a strong signal to show some errors.
const SIGN_TRIAL_BITS: usize = 1 << 15;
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

/// `lock` with the sign and the kind of byte under which a file starts there, if there are any.
///
/// Where every check is even, the inverse of a codeword is one too. Without BCH only the payload tells them apart.
pub fn sign_of_a_file(detector: &Detector, window: Window<'_>, lock: Lock, backend: Backend) -> Lock {
    if lock.codec.dvb().is_some() || lock.tally.checks == 0 || lock.tally.odd != 0 {
        return lock;
    }
    let hints = detector.hints();
    let other = match lock.layout.element {
        Element::I8 => Some(Element::U8),
        Element::U8 => Some(Element::I8),
        _ => None,
    };
    let other = other.filter(|_| hints.element.is_none() && !lock.order.is_symbols());
    let elements = [lock.layout.element].into_iter().chain(other);
    let signs = [false, true].into_iter().filter(|&sign| hints.inverted.is_none_or(|named| named == sign));
    let way = |inverted, element| Lock { layout: Layout { element, ..lock.layout }, inverted, ..lock.clone() };
    let ways = signs.flat_map(|inverted| elements.clone().map(move |element| way(inverted, element)));
    // Bytes of the other kind with the other sign give the file too, but trust the wrong bits most.
    let effort = |way: Lock| {
        let frames = first_frames(&way, window, backend, SIGN_TRIAL_BITS, DecoderOptions::default().max_iterations)?;
        starts_a_file(frames.infos, way.codec.info_bits()).then_some((frames.iterations, way))
    };
    let others = ways.filter(|way| (way.inverted, way.layout) != (lock.inverted, lock.layout));
    let best = std::iter::once(lock.clone()).chain(others).filter_map(effort).min_by_key(|(iterations, _)| *iterations);
    best.map_or(lock, |(_, way)| way)
}

struct Frames {
    infos: Vec<Vec<u8>>,
    /// The signs as they came.
    received: Vec<Vec<u8>>,
    iterations: u32,
}

/// The frames that carry the first `bits`. `None` if `window` holds no whole frame.
fn first_frames(lock: &Lock, window: Window<'_>, backend: Backend, bits: usize, max_iterations: u32) -> Option<Frames> {
    let codec = &lock.codec;
    let (k, n) = (codec.info_bits(), codec.sent_bits());
    let whole = window.end().checked_sub(lock.start + lock.extent())? / lock.stride() + 1;
    let frames = bits.div_ceil(k).min(whole as usize);
    let options = DecoderOptions { backend, max_iterations, ..DecoderOptions::default() };
    let (mut decoder, scaler) = (codec.decoder(&options).ok()?, threshold::scaler(&**codec));

    let (mut infos, mut received) = (vec![Vec::new(); frames], vec![vec![0; n.div_ceil(8)]; frames]);
    let (mut iterations, mut scratch) = (0, Scratch::default());
    let mut done = |frame: Decoded<'_>| {
        infos[frame.tag] = frame.info.to_vec();
        iterations += frame.outcome.iterations;
    };
    for (frame, signs) in received.iter_mut().enumerate() {
        let start = lock.start + frame as u64 * lock.stride();
        let soft = scaler.fit(lock.read(window, start, &mut scratch), lock.inverted);
        soft.harden(backend, signs);
        decoder.push(frame, soft, &mut done);
    }
    decoder.flush(&mut done);
    Some(Frames { infos, received, iterations })
}

fn starts_a_file(infos: Vec<Vec<u8>>, k: usize) -> bool {
    let bits = infos.len() * k;
    let mut joined = vec![0; bits.div_ceil(8)];
    for (frame, mut info) in infos.into_iter().enumerate() {
        scramble(&mut info, k);
        packed::copy(&info, 0, &mut joined, frame * k, k);
    }
    bits >= 256 && could_start_a_file(&joined)
}

/// Up to 1 for the share of the redundancy that the errors leave unused, 1 more for no error at all, and 1 more for
/// the start of a file. `None` if `window` holds no whole frame.
fn score(lock: &Lock, window: Window<'_>, backend: Backend) -> Option<f64> {
    let codec = &lock.codec;
    let (k, n) = (codec.info_bits(), codec.sent_bits());
    let Frames { infos, received, .. } = first_frames(lock, window, backend, TRIAL_BITS, TRIAL_ITERATIONS)?;
    let (mut encoder, mut codeword) = (codec.encoder(backend), vec![0; n.div_ceil(8)]);
    let (mut telling, mut wrong, mut is_exact) = (0, 0, true);
    for (info, signs) in infos.iter().zip(&received) {
        encoder.encode(info, &mut codeword);
        is_exact &= codeword == *signs;
        // A wrong type often gives nothing but one sign, and such a word is in most codes.
        if (1..k).any(|bit| packed::get(info, bit) != packed::get(info, 0)) {
            (telling, wrong) = (telling + 1, wrong + packed::distance(&codeword, signs, n));
        }
    }
    let p = (wrong as f64 / (telling.max(1) * n) as f64).clamp(1e-9, 0.5);
    let entropy = -p * p.log2() - (1.0 - p) * (1.0 - p).log2();
    let fit = if telling == 0 || n == k { 0.0 } else { (1.0 - entropy / (1.0 - codec.rate())).max(0.0) };
    Some(fit + f64::from(fit > 0.0 && is_exact) + f64::from(starts_a_file(infos, k)))
}
