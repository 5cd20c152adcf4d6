//! Finding frames that are not in codeword order: a demapper's output, symbols, and PLFRAMEs.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use super::detector::{SPAN, SURE_AT_ONE_OFFSET, SURE_IN_A_SEARCH};
use super::element::{self, Reading};
use super::offsets::{MOST_CHECKS, ShiftedSigns};
use super::probe::Tally;
use super::{Detector, Lock, Window};
use crate::bits::{Backend, Soft, packed};
use crate::code::SparseMatrix;
use crate::codec::Codec;
use crate::codec::spec::Named;
use crate::format::element::Scratch;
use crate::format::{Element, Layout, Order};
use crate::modem::plframe::Framer;
use crate::modem::{Constellation, Modcod, Modem, Noise, Symbol, appearance};

/// A search takes the fewest checks that put a frame at the MODCOD's threshold this many deviations high.
const SEARCH_DEVIATIONS: f64 = 9.0;
/// It then tries the offsets that stand this high, but no more than `CANDIDATES` of them.
const WORTH_A_TRIAL: f64 = 4.0;
const CANDIDATES: usize = 24;

/// The ways to read `reading`'s values as I and Q. Only decoding tells signed bytes from offset ones.
fn symbol_layouts(reading: Reading, named: Option<Element>, bytes: &[u8]) -> Vec<Layout> {
    match reading.layout.element {
        Element::Bits | Element::Unpacked => Vec::new(),
        Element::I8 if named.is_none() => {
            let (likelier, other) = element::signed_or_offset(bytes);
            [likelier].into_iter().chain(other).map(Layout::from).collect()
        }
        element => vec![element.into()],
    }
}

/// Whether `bytes` are floats of both signs and of much the same size.
fn are_floats(bytes: &[u8]) -> bool {
    let values = bytes.as_chunks().0.iter().take(4096).map(|&bytes| f32::from_le_bytes(bytes));
    let values: Vec<f32> = values.filter(|&value| value != 0.0).collect();
    let mut sizes: Vec<f32> = values.iter().map(|value| value.abs()).collect();
    sizes.sort_unstable_by(f32::total_cmp);
    let (Some(&low), Some(&high)) = (sizes.get(sizes.len() / 4), sizes.get(sizes.len() * 15 / 16)) else {
        return false;
    };
    low > 1e-15
        && high < 1e15
        && high < 100.0 * low
        && values.iter().any(|&value| value < 0.0)
        && values.iter().any(|&value| value > 0.0)
}

impl Detector {
    /// `reading`, unless the values at `position` are plainly floats. Symbols without noise take so few values that
    /// the statistics of their bytes mislead.
    fn as_symbols(&self, window: Window<'_>, position: u64, reading: Reading) -> Reading {
        let bytes = &window.bytes[((position - window.start) / 8) as usize..];
        let is_open = self.hints().element.is_none_or(|element| element == Element::F32);
        let phase = (0..4.min(bytes.len())).filter(|_| is_open).find(|&phase| are_floats(&bytes[phase..]));
        phase.map_or(reading, |phase| Reading { layout: Element::F32.into(), phase })
    }

    /// The locks that the hints allow at `position`, other than in codeword order. None is tested yet.
    fn mapped_ways(&self, window: Window<'_>, position: u64, reading: Reading) -> Vec<Lock> {
        let hints = self.hints();
        let (Some(codec), Some(modem)) = (&hints.codec, &hints.modem) else { return Vec::new() };
        let symbols = symbol_layouts(reading, hints.element, window.bytes).into_iter();
        let ways = symbols.map(|layout| (Order::Symbols, layout)).chain([(Order::Mapped, reading.layout)]);
        let lock = |(order, layout)| Lock {
            order,
            modem: Some(modem.clone()),
            ..Lock::new(position + 8 * reading.phase as u64, layout, codec.clone())
        };
        ways.filter(|way| hints.allows(way.0)).map(lock).collect()
    }

    /// As `aligned`, for the other orders.
    pub(super) fn aligned_mapped(&mut self, window: Window<'_>, position: u64, readings: &[Reading]) -> Option<Lock> {
        let mut unconfirmed = None;
        for (rank, &reading) in readings.iter().enumerate() {
            for way in self.mapped_ways(window, position, reading) {
                match self.verify_mapped(window, way, rank == 0, SURE_AT_ONE_OFFSET) {
                    Some(lock) if lock.confirmed => return Some(lock),
                    // Values that are misread are far from random, and can pass many checks.
                    lock => unconfirmed = unconfirmed.or(lock.filter(|_| rank == 0)),
                }
            }
        }
        unconfirmed
    }

    /// As `search`, for the other orders.
    pub(super) fn search_mapped(&mut self, window: Window<'_>, position: u64, reading: Reading) -> Option<Lock> {
        for way in self.mapped_ways(window, position, self.as_symbols(window, position, reading)) {
            let mut starts = self.likely_starts(window, &way);
            starts.sort_by(|a, b| b.1.total_cmp(&a.1));
            starts.truncate(CANDIDATES);
            starts.sort_by_key(|start| start.0);
            let verify = |(start, _)| self.verify_mapped(window, Lock { start, ..way.clone() }, true, SURE_IN_A_SEARCH);
            if let Some(lock) = starts.into_iter().find_map(verify) {
                return Some(lock);
            }
        }
        None
    }

    /// `lock`, if one of its first two frames decodes or their checks stand `sure` deviations high. The signs of a
    /// large constellation are too often wrong to show a frame, so a `likely` one is decoded whatever they say.
    fn verify_mapped(&mut self, window: Window<'_>, lock: Lock, likely: bool, sure: f64) -> Option<Lock> {
        let starts = [lock.start, lock.start + lock.stride()].into_iter();
        let starts: Vec<_> = starts.filter(|start| start + lock.extent() <= window.end()).collect();
        let tally = self.tally(&lock, window, lock.start, starts.len());
        let mut lock = Lock { tally, frames: starts.len(), ..lock };
        let tries = if tally.strength() > 2.5 { 2 } else { usize::from(likely) };
        lock.confirmed = starts.into_iter().take(tries).any(|start| self.settle(&mut lock, window, start));
        (lock.confirmed || tally.strength() >= sure).then_some(lock)
    }

    /// The positions within `SPAN` values of `way`'s start at which the checks stand high, and how high.
    fn likely_starts(&mut self, window: Window<'_>, way: &Lock) -> Vec<(u64, f64)> {
        let (Some(modem), backend) = (&way.modem, self.backend) else { return Vec::new() };
        let checks = self.telling_checks.get_or_insert_with(|| Arc::new(telling_checks(&way.codec, modem, backend)));
        let (checks, interleaver, is_symbols) = (checks.clone(), modem.interleaver(), way.order == Order::Symbols);
        // The demapper joins the copies of a spread bit, and a dump has not.
        let joined = if is_symbols { interleaver.spreading } else { 1 };
        let mut places = vec![0; modem.sent_bits()];
        for mapped in 0..interleaver.mapped_bits() {
            interleaver.position(mapped).inspect(|&position| places[position] = (mapped / joined) as u32);
        }
        let rows: Vec<Vec<u32>> =
            checks.rows().map(|row| row.iter().map(|&bit| places[bit as usize]).collect()).collect();
        let (odd, even): (Vec<&[u32]>, Vec<&[u32]>) =
            rows.iter().map(Vec::as_slice).partition(|row| row.len() % 2 == 1);

        // A frame starts on a whole symbol, or on a pair for π/2-BPSK, but the input need not.
        let symbols_per_step = if modem.turns() { 2 } else { 1 };
        let (values_per_step, signs_per_step) = match is_symbols {
            true => (2 * symbols_per_step, symbols_per_step * interleaver.bits_per_symbol / joined),
            false => (1, 1),
        };
        let (value_bits, mut starts) = (way.layout.element.bits(), Vec::new());
        for first in (0..values_per_step as u64).map(|value| way.start + value * value_bits) {
            let len = ((window.end().saturating_sub(first) / value_bits) as usize).min(SPAN + way.values());
            let Some(steps) = len.checked_sub(way.values()).map(|spare| spare / values_per_step + 1) else { break };
            let mut scratch = Scratch::default();
            let values = match is_symbols {
                true => {
                    let modem = modem.unframed(len / values_per_step * symbols_per_step);
                    way.layout.demap(window.bytes, first - window.start, &modem, &mut scratch)
                }
                false => way.layout.read(window.bytes, first - window.start, len, &mut scratch),
            };
            let soft = Soft { values, gain: 1.0 };
            let signs = ShiftedSigns::new(&self.mixed_signs(soft), soft.len());
            let offsets = (steps - 1) * signs_per_step + 1;
            let [odd_failures, even_failures] = [&odd, &even].map(|checks| signs.failures(backend, checks, offsets));
            for step in 0..steps {
                let held =
                    |checks: usize, failures: &[u16]| checks as i64 - 2 * i64::from(failures[step * signs_per_step]);
                let (even, odd) = (held(even.len(), &even_failures), held(odd.len(), &odd_failures));
                let strength = Tally { even, odd, checks: rows.len() as i64 }.strength();
                if strength >= WORTH_A_TRIAL {
                    starts.push((first + (step * values_per_step) as u64 * value_bits, strength));
                }
            }
        }
        starts
    }

    /// A lock on the first PLFRAME that starts within a frame's length of `position`. It only says how to read the
    /// symbols, and the first frame's MODCOD: PLFRAMEs have a front end of their own.
    pub fn plframes(&mut self, window: Window<'_>, position: u64, reading: Reading) -> Option<Lock> {
        let (hints, reading) = (self.hints(), self.as_symbols(window, position, reading));
        let layouts = symbol_layouts(reading, hints.element, window.bytes);
        let (mut scratch, value_bits) = (Scratch::default(), reading.layout.element.bits());
        // The input may start with a Q, or within a value. Misread integers can still show headers, so whole values
        // come first.
        let phases = [0, 8 * reading.phase as u64];
        let phases = &phases[usize::from(reading.phase == 0 || value_bits > 16)..];
        let firsts = phases.iter().flat_map(|phase| [position + phase, position + phase + value_bits]);
        let ways = firsts.flat_map(|first| layouts.iter().map(move |&layout| (first, layout)));
        // The wrong kind of byte still shows the headers, so the best reading is taken, not the first.
        let (mut best, mut tried): (Option<(f32, u64, Layout, u8)>, _) = (None, position);
        for (first, layout) in ways.filter(|_| hints.allows(Order::Plframes)) {
            let len = ((window.end().saturating_sub(first) / value_bits / 2) as usize).min(2 * SPAN);
            if len == 0 || first != std::mem::replace(&mut tried, first) && best.is_some() {
                break;
            }
            let symbols = layout.symbols(window.bytes, first - window.start, len, &mut scratch);
            let found = Framer::recognise(self.backend, symbols);
            if let Some((start, header)) = found.filter(|found| best.is_none_or(|best| found.1.quality > best.0)) {
                best = Some((header.quality, first + 2 * start * value_bits, layout, header.pls));
            }
        }
        let (_, start, layout, pls) = best?;
        let modcod = Modcod::from_pls(pls);
        let codec = hints.code_options.apply(Named::Dvb(modcod.unwrap_or(&Modcod::all()[0]).code)).ok()?;
        let modem = modcod.map(|modcod| Arc::new(Modem::for_modcod(modcod, self.backend)));
        Some(Lock { order: Order::Plframes, modem, ..Lock::new(start, layout, codec) })
    }
}

/// The checks that most often hold on the signs of a frame at the threshold. Some bits of a label are much more
/// often wrong than others, so the lightest checks are not the best.
fn telling_checks(codec: &Codec, modem: &Modem, backend: Backend) -> SparseMatrix {
    let n = modem.sent_bits();
    let (mut bits, mut symbols, mut llrs) = (vec![0; n.div_ceil(8)], vec![[0.0; 2]; modem.symbols()], vec![0.0; n]);
    Xoshiro256PlusPlus::seed_from_u64(0).fill_bytes(&mut bits);
    modem.send(&bits, modem.threshold(), &mut Noise::new(backend, 0, 0), &mut symbols, &mut llrs);
    let column_bits = if modem.interleaver().columns.is_empty() { n } else { modem.interleaver().rows };
    let agrees = |at: usize| if (llrs[at] < 0.0) == packed::get(&bits, at) { 1.0 } else { -1.0 };
    let mean_agreement =
        |start: usize| (start..n.min(start + column_bits)).map(agrees).sum::<f64>() / column_bits as f64;
    let biases: Vec<f64> = (0..n).step_by(column_bits).map(mean_agreement).collect();

    let matrix = codec.parity_checks();
    let bias = |row: &[u32]| row.iter().map(|&bit| biases[bit as usize / column_bits]).product::<f64>();
    let rows = matrix.iter().flat_map(|matrix| matrix.rows()).filter(|row| !row.is_empty());
    let mut rows: Vec<_> = rows.map(|row| (bias(row), row)).collect();
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut expected, mut best) = (0.0, (0.0, 0));
    for (count, (bias, _)) in (1..=MOST_CHECKS).zip(&rows) {
        expected += bias;
        if best.0 < SEARCH_DEVIATIONS && expected / (count as f64).sqrt() > best.0 {
            best = (expected / (count as f64).sqrt(), count);
        }
    }
    SparseMatrix::from_rows(n, rows[..best.1].iter().map(|row| row.1.iter().copied()))
}

/// The start of `head` as symbols, unless it cannot be that.
fn symbols<'a>(detector: &Detector, head: Window<'a>, scratch: &'a mut Scratch) -> Option<&'a [Symbol]> {
    let hints = detector.hints();
    let reading = detector.as_symbols(head, head.start, detector.readings(head, head.start).0[0]);
    let layout = *symbol_layouts(reading, hints.element, head.bytes).first()?;
    let start = &head.bytes[..head.bytes.len().min(4096)];
    let is_text =
        start.utf8_chunks().count() == 1 && start.iter().all(|&byte| byte >= b' ' || byte.is_ascii_whitespace());
    let len = (4 * head.bytes.len().saturating_sub(reading.phase) as u64 / layout.element.bits()) as usize;
    let is_allowed = hints.allows(Order::Plframes) || hints.allows(Order::Symbols);
    (is_allowed && !(is_text && hints.element.is_none()) && len >= 2048)
        .then(|| layout.symbols(head.bytes, 8 * reading.phase as u64, len.min(SPAN), scratch))
}

fn needs_modcod(seen: &Constellation) -> Option<String> {
    let (name, id) =
        (seen.name().to_uppercase(), Modcod::all().iter().find(|modcod| modcod.constellation() == seen)?.id);
    Some(format!("the input looks like bare {name} symbols. Those need their MODCOD named with -m, as in -m {id}"))
}

/// Why `head`, in which no frames were found, was not decoded, if it looks like I/Q samples.
pub fn diagnose(detector: &Detector, head: Window<'_>) -> Option<String> {
    let (hints, backend, mut scratch) = (detector.hints(), detector.backend, Scratch::default());
    let symbols = symbols(detector, head, &mut scratch)?;
    if let Some(rate) = appearance::oversampling(symbols) {
        return Some(format!(
            "no frames were found: the input looks like an oversampled recording, with about {rate:.1} samples to a \
             symbol. It needs a demodulator first, which filters it and takes one sample of each symbol"
        ));
    }
    if !hints.allows(Order::Symbols) && !hints.allows(Order::Codeword) {
        return Some("no PLFRAME header was found; if these are bare frames, leave --plframe out".into());
    }
    let named = hints.modem.as_ref().map(|modem| modem.constellation().name());
    match (appearance::constellation(backend, symbols), named) {
        (Some(seen), Some(named)) if seen.name() == named && named != "qpsk" => Some(format!(
            "no frames were found, though the symbols do look like {}. The rate or the frame size given with -m may be \
             wrong, or the signal too weak or out of phase",
            named.to_uppercase()
        )),
        (Some(seen), _) if seen.name() != "qpsk" => needs_modcod(seen),
        (Some(_), _) if hints.are_symbols => Some(
            "the input looks like QPSK symbols, but no frames were found. Bare frames must be in phase: they may be \
             turned by 90° (`channel --phase 90` turns them), have I and Q swapped, or be of another code"
                .into(),
        ),
        (None, None) if hints.are_symbols => Some(
            "no PLFRAMEs and no QPSK frames were found. Bare symbols of any other constellation need their MODCOD \
             named with -m, and must be in phase"
                .into(),
        ),
        _ => None,
    }
}
