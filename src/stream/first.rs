//! Finding the input's first frames, or the reason why there are none.

use std::sync::Arc;

use super::acquire::{GIVE_UP_BYTES, acquire, window};
use super::spread::SpreadSearch;
use super::{DecodeSettings, Source};
use crate::codec::Codec;
use crate::detect::trial::best_reading;
use crate::detect::{Detector, Hints, Lock, Window, diagnose, mapped};
use crate::fault::{Fault, Result};
use crate::format::{Element, Format, Order};
use crate::modem::Modem;

/// The start of the input is kept for the message, should nothing be found.
pub(super) const HEAD_BYTES: u64 = 1 << 20;
/// With fewer bytes than this, their type cannot be told.
const LEAST_TELLING_BYTES: u64 = 2048;
/// The most input that is kept while it is open what `--skip` counts.
const MOST_UNSKIPPED_BITS: u64 = 8 * (64 << 20);

pub fn hints(settings: &DecodeSettings, format: Option<Format>) -> Hints {
    let modem =
        settings.codec.as_ref().map(|codec| Modem::for_code(&**codec, settings.modcod, settings.decoder.backend));
    let are_symbols = format.is_some_and(Format::is_symbols) || settings.order.is_some_and(Order::is_symbols);
    let are_llrs = !are_symbols && format.is_some_and(|format| ![Format::Npy, Format::Text].contains(&format));
    // QPSK symbols are LLRs in codeword order as they stand, and so are those from a demapper with no interleaver.
    let is_qpsk = modem.as_ref().is_none_or(Modem::is_plain_qpsk);
    let is_interleaved =
        modem.as_ref().map(Modem::interleaver).is_some_and(|i| !i.columns.is_empty() || i.spreading > 1);
    let is_possible = |order: &Order| match (order, settings.order) {
        (_, Some(Order::Plframes)) => *order == Order::Plframes,
        (Order::Codeword, named) => (is_qpsk || !are_symbols) && (named != Some(Order::Mapped) || !is_interleaved),
        (Order::Mapped, named) => is_interleaved && !are_symbols && named != Some(Order::Codeword),
        (Order::Symbols, named) => {
            !is_qpsk && named.is_none() && (are_symbols || !are_llrs && settings.modcod.is_some())
        }
        (Order::Plframes, named) => !are_llrs && named.is_none(),
    };
    let orders = [Order::Codeword, Order::Mapped, Order::Symbols, Order::Plframes];
    Hints {
        ruled_out: orders.into_iter().filter(|order| !is_possible(order)).collect(),
        modem: modem.map(Arc::new),
        are_symbols,
        element: format.map(Format::element),
        codec: settings.codec.clone(),
        code_options: settings.code_options.clone(),
        inverted: settings.inverted,
        zeros_are_data: settings.payload.is_some_and(|payload| !payload.is_scrambled()),
    }
}

/// The first frames of `source`, or an error that says what it holds instead.
pub fn first_lock(source: &mut Source, detector: &mut Detector, settings: &DecodeSettings) -> Result<Lock> {
    // The format of any other code's frames is told from the values' statistics, once and for all.
    let is_guessed =
        detector.hints().element.is_none() && settings.codec.as_ref().is_some_and(|codec| codec.dvb().is_none());
    source.wait(if is_guessed { LEAST_TELLING_BYTES } else { 1 });
    let head = window(source, 0, 8 * HEAD_BYTES, false);
    let guess = detector.readings(head, 0).0[0];
    let skip_unit = guess.layout.element.bits() << u8::from(detector.hints().are_symbols);
    let skip = settings.skip.unwrap_or(0).checked_mul(skip_unit).filter(|&bits| bits < 1 << 62);
    let from = skip.ok_or_else(|| Fault::usage("--skip is beyond any input"))?;
    if from > 0
        && from < MOST_UNSKIPPED_BITS
        && !detector.hints().are_symbols
        && detector.hints().allows(Order::Symbols)
    {
        // If the values turn out to be symbols, `--skip` counts pairs of them.
        let later = window(source, 2 * from, 2 * from + 8 * HEAD_BYTES, false);
        let aligned = (later.end() > 2 * from).then(|| detector.aligned(later, 2 * from, &[guess])).flatten();
        if let Some(lock) = aligned.filter(|lock| lock.order == Order::Symbols) {
            return Ok(lock);
        }
    }
    skip_to(source, from / 8);
    let head_end = window(source, from, from + 8 * HEAD_BYTES, false).end() / 8;
    let (head_start, is_whole) = ((from / 8).min(head_end), source.total() == Some(head_end));
    let head = source.share(head_start..head_end);
    let head = Window { bytes: &head, start: 8 * head_start };

    // A code that is named is decoded where it is said to be, even if its checks are too few to show it.
    let order =
        [Order::Codeword, Order::Symbols, Order::Mapped].into_iter().find(|&order| detector.hints().allows(order));
    let assumed = settings.codec.clone().zip(order).filter(|_| head.end() > from).map(|(codec, order)| {
        let layout = detector.readings(head, from).0[0].layout;
        let inverted = settings.inverted.unwrap_or(layout.center == 0.5);
        let modem = detector.hints().modem.clone().filter(|_| order != Order::Codeword);
        let mut lock = Lock { inverted, order, modem, ..Lock::new(from, layout, codec) };
        lock.tally = detector.tally(&lock, head, from, 1);
        if from + lock.extent() <= head.end() {
            lock.confirmed = detector.settle(&mut lock, head, from);
        }
        lock
    });
    if let Some(lock) = assumed.clone().filter(|lock| settings.skip.is_some() || !can_be_traced(detector, lock)) {
        let readings = detector.readings(head, from);
        let aligned =
            detector.aligned(head, from, &readings.0).or_else(|| detector.plframes(head, from, readings.0[0]));
        let is_spreadable = lock.layout.element == Element::Bits && can_be_traced(detector, &lock);
        let spread = || is_spreadable.then(|| SpreadSearch::new(from, from, None).aligned(source, detector))?;
        let aligned = aligned.or_else(spread);
        let is_open = settings.skip.is_none() && !aligned.as_ref().is_some_and(|lock| lock.confirmed);
        let searched = readings.0.iter().enumerate().filter(|_| is_open).find_map(|(rank, &reading)| {
            detector.search(head, from, reading, None, false).filter(|lock| lock.confirmed || rank < readings.1)
        });
        return Ok(searched
            .filter(|lock| lock.confirmed || aligned.is_none())
            .or(aligned)
            .unwrap_or_else(|| best_reading(detector, head, lock, settings.decoder.backend)));
    }
    if let Some(lock) = acquire(source, detector, from, None) {
        return Ok(lock);
    }
    source.check()?;

    let content = diagnose::other_content(head.bytes, is_whole);
    if let Some(reason) =
        content.is_none().then(|| wrong_option(settings, head).or_else(|| symbols(detector, head))).flatten()
    {
        return Err(Fault::input(reason));
    }
    let mut reason = content.unwrap_or_else(|| diagnose::no_frames(head.bytes, is_whole, settings.codec.as_ref()));
    if settings.skip.is_some() && head.end() <= from {
        reason = "--skip passes the end of the input".into();
    } else if source.total().is_none_or(|total| total > from / 8 + GIVE_UP_BYTES) {
        reason += &format!(". Only {} MiB were searched; --skip starts further on", GIVE_UP_BYTES >> 20);
    }
    Err(Fault::input(reason))
}

/// What is wrong with `head` if it holds symbols. Uniform bytes would pass for a dense constellation.
pub(super) fn symbols(detector: &Detector, head: Window<'_>) -> Option<String> {
    let is_uniform = detector.readings(head, head.start).0[0].layout.element == Element::Bits;
    mapped::diagnose(detector, head).filter(|_| !is_uniform)
}

/// The option that keeps `head` from decoding, if it decodes without them.
pub(super) fn wrong_option(settings: &DecodeSettings, head: Window<'_>) -> Option<String> {
    if head.bytes.is_empty() || settings.codec.is_none() && settings.format.is_none() && settings.inverted.is_none() {
        return None;
    }
    let element = settings.format.filter(|format| matches!(format, Format::Text | Format::Npy)).map(Format::element);
    let mut free = Detector::new(Hints { element, ..Hints::default() }, settings.decoder.backend);
    let (readings, _) = free.readings(head, head.start);
    let aligned = free.aligned(head, head.start, &readings);
    let lock = aligned.or_else(|| free.search(head, head.start, readings[0], None, true))?;
    let (name, format) = (lock.codec.name(), Format::from(lock.layout.element));
    let is_same = |named: &Codec| named.dvb().zip(lock.codec.dvb()).is_some_and(|(a, b)| a.name[2..] == b.name[2..]);
    match (&settings.codec, settings.format, settings.inverted) {
        (Some(named), ..) if !is_same(named) => {
            Some(format!("the input is not {}: its frames fit {name}; leave -c out, or use -c {name}", named.name()))
        }
        (_, Some(named), _) if lock.confirmed && named.element() != lock.layout.element => {
            Some(format!("the input is not {named}: it holds {name} as {format}; leave --from out"))
        }
        (.., Some(inverted)) if lock.confirmed && inverted != lock.inverted => {
            Some(format!("a positive value means {} in this input; leave --positive out", u8::from(lock.inverted)))
        }
        _ => lock.confirmed.then(|| format!("the input decodes as {name} without these options; leave them out")),
    }
}

pub fn skip_to(source: &mut Source, offset: u64) {
    while source.earliest() < offset && source.wait(source.earliest() + 1) > source.earliest() {
        let reached = source.gather(offset.min(source.earliest() + HEAD_BYTES));
        source.release(reached);
    }
}

/// Whether single frames of the lock's code can be told from noise.
pub(super) fn can_be_traced(detector: &mut Detector, lock: &Lock) -> bool {
    detector.probe_of(&lock.codec).is_some_and(|probe| probe.shows_one_frame())
}
