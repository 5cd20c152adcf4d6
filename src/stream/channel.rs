//! Coded frames through fading, Gaussian noise and erasures, and symbols through a gain, a carrier and noise.

use std::collections::HashSet;
use std::io::Write;

use super::decode::{FirstFrames, first_frames};
use super::open::{self, Opened};
use super::pool;
use super::settings::DecodeSettings;
use super::source::{Bytes, Source};
use crate::bits::{Backend, Soft, Values};
use crate::codec::Codec;
use crate::fault::{Fault, Result};
use crate::format::element::{NOISELESS_LLR, Scratch};
use crate::format::{Element, Format, Layout, Order};
use crate::framing::{Cut, Hints, Room, Window, Workspace};
use crate::math::to_db;
use crate::modem::channel::erase;
use crate::modem::level::Moments;
use crate::modem::{Constellation, Fading, FadingChannel, GaussianChannel, Level, Modem, Rotation, Symbol};

/// The values in a job.
const JOB_VALUES: u64 = 1 << 18;
/// Symbols that are not taken as frames go through the channel in blocks of this many, each with its own noise.
/// The first block also shows their amplitude.
const BLOCK: usize = 8192;

#[derive(Clone, Copy, Debug)]
pub enum Snr {
    EsN0(f64),
    EbN0(f64),
}

/// Why an input cannot go through the channel as asked.
#[derive(Debug, thiserror::Error)]
pub enum ChannelError {
    #[error("spread frames are only ever bits")]
    Spread,
    #[error("PLFRAMEs stay symbols, and cannot be written as {to}")]
    PlframesStaySymbols { to: Format },
    #[error("symbols behind markers stay symbols, and cannot be written as {to}")]
    MarkedStaySymbols { to: Format },
    #[error("symbols with headers or markers stay symbols, which cannot tell a receiver of gains or erasures")]
    SymbolsHaveNoLlrs,
    #[error("the input is empty or starts with silence, so there is no signal to set the noise by")]
    NoSignal,
    #[error("the input was not recognised as samples or symbols of I and Q")]
    NotSamples,
}

pub struct ChannelSettings {
    /// How to read the input.
    pub input: DecodeSettings,
    pub snr_db: Option<Snr>,
    /// What is done to symbols before the noise.
    pub rotation: Option<Rotation>,
    /// The receiver is taken to know the fading's gains and the erasures, so either needs an output of LLRs.
    pub fading: Option<Fading>,
    pub erasures: Option<f64>,
    /// By default, the format of the symbols that were read; else `cf32` if there is a rotation, and `i8` if not.
    pub to: Option<Format>,
    pub seed: u64,
}

pub struct Sent {
    pub format: Format,
    /// The code of the frames, or `None` for blocks of symbols.
    pub codec: Option<Codec>,
    /// The frames that were sent or, with no `codec`, the symbols.
    pub count: u64,
    pub esn0_db: Option<f64>,
    /// Whether the input ended within a frame.
    pub is_cut: bool,
}

/// Sends symbols as they are. Bits and LLRs are sent as the hard decisions on their frames: by the MODCOD if one is
/// named, and otherwise by the code's own modulation.
pub fn channel(source: Source, settings: &ChannelSettings, out: &mut dyn Write) -> Result<Sent> {
    let (input, backend) = (&settings.input, settings.input.decoder.backend);
    let Opened { mut source, values: format, .. } = open::bare_values(source, input)?;
    let symbols = match format {
        None => clean_symbols(&mut source, backend),
        Some(format) => format.is_symbols().then(|| format.element()),
    };
    let format = symbols.map(|element| Format::of(element, Order::Symbols)).or(format);
    let wants_symbols = settings.to.is_none_or(Format::is_symbols) && !settings.needs_llrs();
    if let Some(element) = symbols
        && wants_symbols
        && !matches!(settings.snr_db, Some(Snr::EbN0(_)))
    {
        return send_symbols(&mut source, element, 0, settings.esn0_db(0.0), settings, out);
    }

    let first = first_frames(&mut source, &Hints { format, ..input.hints.clone() }, input.decoder)?;
    let (description, codec) = (first.cut.framing.describe(), &*first.cut.code.codec);
    if description.spread.is_some() {
        return Err(Fault::input(ChannelError::Spread));
    }
    let modem = Modem::for_code(codec, description.modcod.or(input.hints.modcod), backend);
    let esn0_db = settings.esn0_db(codec.info_bits() as f64 / modem.symbols() as f64);
    let are_pairs = first.cut.framing.reach(first.cut.layout.element).is_some_and(|reach| reach.values_per_item == 2);
    let are_marked_symbols = description.order == Order::Marked && are_pairs;
    if wants_symbols && (symbols.is_some() || description.order.is_symbols() || are_marked_symbols) {
        return send_symbols(&mut source, first.cut.layout.element, first.kept_from, esn0_db, settings, out);
    }
    let to = settings.to.unwrap_or(if settings.rotation.is_some() { Format::CF32 } else { Format::I8 });
    if settings.needs_llrs() && (description.order == Order::Plframes || are_marked_symbols) {
        return Err(Fault::input(ChannelError::SymbolsHaveNoLlrs));
    }
    if description.order == Order::Plframes {
        return Err(Fault::input(ChannelError::PlframesStaySymbols { to }));
    }
    if are_marked_symbols {
        return Err(Fault::input(ChannelError::MarkedStaySymbols { to }));
    }
    if description.order == Order::Marked {
        return send_bits(&mut source, first, (esn0_db, to), settings, out);
    }
    send_frames(&mut source, first, &modem, (esn0_db, to), settings, out)
}

impl ChannelSettings {
    fn needs_llrs(&self) -> bool {
        self.fading.is_some() || self.erasures.is_some()
    }

    fn esn0_db(&self, bits_per_symbol: f64) -> Option<f64> {
        self.snr_db.map(|snr| match snr {
            Snr::EsN0(db) => db,
            Snr::EbN0(db) => db + to_db(bits_per_symbol),
        })
    }

    /// Appends `symbols`, which have unit energy, as they are after the channel. `index` is the first one's number in
    /// the whole stream, which sets the carrier's phase, and `block` selects the noise.
    fn impair(
        &self,
        symbols: &mut [Symbol],
        (index, block): (u64, u64),
        level: Option<Level>,
        to: Output,
        out: &mut Vec<u8>,
    ) {
        let (backend, rotation) = (self.input.decoder.backend, self.rotation.unwrap_or(Rotation::NONE));
        if self.rotation.is_some() {
            Rotation { gain: 1.0, ..rotation }.from(index).apply(backend, symbols);
        }
        if let Some(level) = level {
            GaussianChannel::new(backend, level, self.seed, block).add_noise(symbols);
        }
        let power = 1.0 + level.map_or(0.0, |level| 1.0 / level.esn0);
        to.element.write_symbols(symbols, rotation.gain * to.amplitude * headroom(to.element, power), backend, out);
    }
}

/// The gain that keeps symbols within the range of `to`, where the signal has a power of 1 and `power` includes the
/// noise. Fewer than one integer in 10,000 then saturates.
pub(super) fn headroom(to: Element, power: f32) -> f32 {
    if to == Element::F32 { 1.0 } else { (2.0 / power).sqrt().min(1.0) }
}

#[derive(Clone, Copy)]
struct Output {
    element: Element,
    amplitude: f32,
}

/// Up to `len` bytes of `source` from `start` on, once they have come.
pub(super) fn bytes_from(source: &mut Source, start: u64, len: u64) -> &[u8] {
    let end = source.wait(start + len);
    source.slice(start.min(end)..end)
}

/// The element of `source` if it is symbols as `encode` writes them, which need no code to be recognised.
pub(super) fn clean_symbols(source: &mut Source, backend: Backend) -> Option<Element> {
    let head = bytes_from(source, 0, 8 * BLOCK as u64);
    [Element::F32, Element::I16, Element::I8, Element::U8].into_iter().find(|&element| {
        let (len, mut scratch) = (4 * head.len() / element.bits() as usize, Scratch::default());
        let symbols = Layout::from(element).symbols(head, 0, len.min(BLOCK), &mut scratch);
        let has_unit_energy =
            Moments::of(backend, symbols).is_some_and(|m| (m.rms / element.unit_amplitude() - 1.0).abs() < 0.05);
        // Noisy LLRs may have that energy too, but not so few values. A PLFRAME's scrambler turns 256 points four ways.
        let distinct = || symbols.iter().map(|symbol| symbol.map(f32::to_bits)).collect::<HashSet<_>>().len();
        len >= 2048 && has_unit_energy && (element == Element::F32 || distinct() <= 1024 + 4)
    })
}

fn send_symbols(
    source: &mut Source,
    element: Element,
    kept_from: u64,
    esn0_db: Option<f64>,
    settings: &ChannelSettings,
    out: &mut dyn Write,
) -> Result<Sent> {
    let (layout, symbol_bits) = (Layout::from(element), 2 * element.bits());
    let format = settings.to.unwrap_or(Format::of(element, Order::Symbols));
    let skip = settings.input.hints.skip.unwrap_or(0).saturating_mul(symbol_bits).min(1 << 62);
    let first = skip.max(kept_from.next_multiple_of(symbol_bits));
    source.skip_to(first / 8);
    let amplitude = amplitude_of(source, layout, first, settings.input.decoder.backend)?;
    let kept =
        if format == Format::CF32 && element == Element::F32 { amplitude } else { format.element().unit_amplitude() };
    let (level, to) = (esn0_db.map(Level::at_esn0_db), Output { element: format.element(), amplitude: kept });
    let end = in_blocks(
        source,
        (first, BLOCK as u64 * symbol_bits, symbol_bits),
        settings,
        out,
        &|window, block, len, work| {
            let Work { scratch, symbols, out, .. } = work;
            let start = (first + block * BLOCK as u64 * symbol_bits) as i64;
            let received = layout.symbols(window.bytes(start..i64::MAX), 0, len, scratch);
            symbols.clear();
            symbols.extend(received.iter().map(|symbol| symbol.map(|value| value / amplitude)));
            settings.impair(symbols, (block * BLOCK as u64, block), level, to, out);
        },
    )?;
    Ok(Sent { format, codec: None, count: (end - first) / symbol_bits, esn0_db, is_cut: false })
}

/// The amplitude of the symbols from bit `first` on, taking them for free of noise.
pub(super) fn amplitude_of(source: &mut Source, layout: Layout, first: u64, backend: Backend) -> Result<f32> {
    let (symbol_bits, mut scratch) = (2 * layout.element.bits(), Scratch::default());
    let head = bytes_from(source, first / 8, BLOCK as u64 * symbol_bits / 8);
    let symbols = layout.symbols(head, 0, 8 * head.len() / symbol_bits as usize, &mut scratch);
    let moments = Moments::of(backend, symbols);
    let rms = moments.ok_or_else(|| Fault::input(ChannelError::NoSignal))?.rms;
    // The energy of APSK symbols varies by chance, and their nominal energy is what Es stands for.
    let nominal = layout.element.unit_amplitude();
    let is_nominal = moments.is_some_and(|moments| moments.kurtosis > 1.01) && (rms / nominal - 1.0).abs() < 0.02;
    Ok(if is_nominal { nominal } else { rms })
}

fn send_frames(
    source: &mut Source,
    FirstFrames { cut, inverted, kept_from }: FirstFrames,
    modem: &Modem,
    (esn0_db, format): (Option<f64>, Format),
    settings: &ChannelSettings,
    out: &mut dyn Write,
) -> Result<Sent> {
    let (n, stride, backend) = (cut.code.codec.sent_bits(), cut.stride as u64, settings.input.decoder.backend);
    let (layout, found, are_symbols) = (cut.layout, cut.start as u64, cut.framing.describe().order == Order::Symbols);
    // Frames before the first that could be recognised are damaged, and keep their places.
    let first = found - (found - kept_from) / stride * stride;
    let level = esn0_db.map(Level::at_esn0_db);
    let amplitude = if are_symbols { amplitude_of(source, layout, found, backend)? } else { 1.0 };
    let to = Output { element: format.element(), amplitude: format.element().unit_amplitude() };
    let is_antipodal =
        modem.constellation().bits_per_symbol() <= 2 && !modem.turns() && !are_symbols && settings.fading.is_none();
    let end = in_blocks(source, (first, stride, layout.element.bits()), settings, out, &|window, frame, len, work| {
        let Work { scratch, room, bits, symbols, llrs, out } = work;
        let start = (first + frame * stride) as i64;
        // What there is of a last frame is sent too, if each of its bits goes by itself.
        let is_cut = len < cut.values;
        if is_cut && (format.is_symbols() || !is_antipodal) {
            return;
        }
        bits.resize(n.div_ceil(8), 0);
        symbols.resize(modem.symbols(), [0.0; 2]);
        llrs.resize(if is_cut { len } else { n }, 0.0);
        if are_symbols {
            let received = layout.symbols(window.bytes(start..i64::MAX), 0, symbols.len(), scratch);
            symbols.iter_mut().zip(received).for_each(|(symbol, received)| *symbol = received.map(|x| x / amplitude));
        } else {
            let mut harden =
                |values: Values<'_>| Soft { values, gain: if inverted { -1.0 } else { 1.0 } }.harden(backend, bits);
            if is_cut {
                harden(window.read(layout, start, len, &mut room.0));
            } else {
                Cut { start, ..cut.clone() }.read(window, 1, room, &mut harden);
            }
            if format.is_symbols() || !is_antipodal {
                modem.map(bits, symbols);
            }
        }
        if format.is_symbols() {
            return settings.impair(symbols, (frame * modem.symbols() as u64, frame), level, to, out);
        }
        let gaussian = |level| GaussianChannel::new(backend, level, settings.seed, frame);
        match (level, settings.fading) {
            (Some(level), Some(fading)) => {
                FadingChannel::new(modem, fading, level, settings.seed, frame).send_symbols(modem, symbols, llrs);
            }
            (Some(level), None) if is_antipodal => {
                gaussian(level).send_antipodal(bits, modem.constellation().bits_per_symbol() as f64, llrs);
            }
            (Some(level), None) => gaussian(level).send_symbols(modem, symbols, llrs),
            (None, _) => {
                if are_symbols {
                    modem.decide(symbols, bits);
                }
                let values = Values::Bits { packed: bits, len: llrs.len() };
                Soft { values, gain: NOISELESS_LLR }.to_f32(NOISELESS_LLR, llrs);
            }
        }
        settings.erasures.inspect(|&chance| erase(chance, settings.seed, frame, llrs));
        format.write(Soft::llrs(llrs), backend, out);
    })?;
    let (count, spare) = ((end - first) / stride, (end - first) % stride);
    Ok(Sent { format, codec: Some(cut.code.codec.clone()), count, esn0_db, is_cut: spare >= layout.element.bits() })
}

/// Sends the hard decision on every value by BPSK, so that what lies between the frames is kept.
fn send_bits(
    source: &mut Source,
    FirstFrames { cut, kept_from, .. }: FirstFrames,
    (esn0_db, format): (Option<f64>, Format),
    settings: &ChannelSettings,
    out: &mut dyn Write,
) -> Result<Sent> {
    let (value_bits, backend) = (cut.layout.element.bits(), settings.input.decoder.backend);
    let (first, stride) = (kept_from + (cut.start as u64 - kept_from) % value_bits, BLOCK as u64 * value_bits);
    let level = esn0_db.map(Level::at_esn0_db);
    let to = Output { element: format.element(), amplitude: format.element().unit_amplitude() };
    let end = in_blocks(source, (first, stride, value_bits), settings, out, &|window, block, len, work| {
        let Work { room, bits, symbols, llrs, out, .. } = work;
        bits.resize(len.div_ceil(8), 0);
        let values = window.read(cut.layout, (first + block * stride) as i64, len, &mut room.0);
        Soft { values, gain: 1.0 }.harden(backend, bits);
        let modem = || Modem::new(&Constellation::usual(1), len, backend);
        symbols.resize(len, [0.0; 2]);
        llrs.resize(len, 0.0);
        if format.is_symbols() || settings.fading.is_some() {
            modem().map(bits, symbols);
        }
        match (level, settings.fading) {
            _ if format.is_symbols() => return settings.impair(symbols, (block * BLOCK as u64, block), level, to, out),
            (Some(level), Some(fading)) => {
                FadingChannel::new(&modem(), fading, level, settings.seed, block).send_symbols(&modem(), symbols, llrs);
            }
            (Some(level), None) => {
                GaussianChannel::new(backend, level, settings.seed, block).send_antipodal(bits, 1.0, llrs)
            }
            (None, _) => {
                Soft { values: Values::Bits { packed: bits, len }, gain: NOISELESS_LLR }.to_f32(NOISELESS_LLR, llrs)
            }
        }
        settings.erasures.inspect(|&chance| erase(chance, settings.seed, block, llrs));
        format.write(Soft::llrs(llrs), backend, out);
    })?;
    Ok(Sent { format, codec: None, count: (end - first) / value_bits, esn0_db, is_cut: false })
}

/// A worker's buffers, and in `out` the output of its job.
#[derive(Default)]
struct Work {
    scratch: Scratch,
    room: (Room, Workspace),
    bits: Vec<u8>,
    symbols: Vec<Symbol>,
    llrs: Vec<f32>,
    out: Vec<u8>,
}

/// Runs `body` on each block of `stride` bits from bit `first` on, and writes its output in order. `body` takes the
/// block's number and how many items of `item_bits` it holds. Returns the bit at which the input ended.
fn in_blocks(
    source: &mut Source,
    (first, stride, item_bits): (u64, u64, u64),
    settings: &ChannelSettings,
    out: &mut dyn Write,
    body: &(dyn Fn(Window<'_>, u64, usize, &mut Work) + Sync),
) -> Result<u64> {
    let make_worker = || {
        let mut work = Work::default();
        move |(bytes, start, end): (Bytes, u64, u64)| {
            let window = Window::new(&bytes, start / 8, true);
            for position in (start..end).step_by(stride as usize) {
                body(window, (position - first) / stride, (stride.min(end - position) / item_bits) as usize, &mut work);
            }
            std::mem::take(&mut work.out)
        }
    };
    let end = pool::run(settings.input.threads, make_worker, |pool| -> Result<u64> {
        let mut start = first;
        loop {
            let arrived = 8 * source.gather((start + (JOB_VALUES * item_bits).div_ceil(stride) * stride).div_ceil(8));
            let is_last = source.total().is_some_and(|total| arrived == 8 * total);
            let end = if is_last { arrived } else { start + arrived.saturating_sub(start) / stride * stride };
            let is_quiet = end == start;
            if !is_quiet {
                pool.submit((source.share(start / 8..end.div_ceil(8)), start, end));
            }
            while (pool.is_full() || is_quiet || is_last)
                && let Some(bytes) = pool.take()
            {
                out.write_all(&bytes)?;
            }
            if is_last {
                return Ok(end);
            }
            if is_quiet {
                out.flush()?;
                source.wait((start + stride).div_ceil(8));
            }
            source.release(start / 8);
            start = end;
        }
    })?;
    source.check()?;
    Ok(end)
}
