//! Samples through a radio link's impairments. Those carry on from one sample to the next, so one thread does it all.

use std::io::Write;

use super::channel::{ChannelError, Sent, amplitude_of, bytes_from, clean_symbols, headroom};
use super::open::{self, Opened};
use super::settings::DecodeSettings;
use super::source::Source;
use crate::bits::Backend;
use crate::fault::{Fault, Result};
use crate::format::element::Scratch;
use crate::format::{Element, Format, Layout, Order};
use crate::modem::Symbol;
use crate::modem::level::Moments;
use crate::radio::impairments::{Impairer, Impairments};

/// The signal's power is measured over this many symbols, which gives that of APSK within 0.02 dB.
const MEASURED_SYMBOLS: f64 = 32_768.0;
/// Or over this many samples, if that is less, to bound the memory.
const MOST_MEASURED_SAMPLES: u64 = 1 << 21;
/// The first pulses rise for up to 44 symbols. This many are left out of the measurement, if there are enough.
const RISING_SYMBOLS: f64 = 64.0;
/// Samples as `encode` writes them are this close to their nominal amplitude, even those of one short frame.
const AMPLITUDE_TOLERANCE: f32 = 0.1;
/// The most samples that are read at a time.
const PIECE_SAMPLES: u64 = 1 << 14;

pub struct LinkSettings {
    /// How to read the input.
    pub input: DecodeSettings,
    pub impairments: Impairments,
    /// What the samples are multiplied by, noise included.
    pub gain: f32,
    /// By default, the format that was read.
    pub to: Option<Format>,
}

/// Sends all of `source`, which holds samples or symbols. The count of what was sent is that of the input's samples.
pub fn link(source: Source, settings: &LinkSettings, out: &mut dyn Write) -> Result<Sent> {
    let (impairments, backend) = (settings.impairments, settings.input.decoder.backend);
    let Opened { mut source, values, .. } = open::bare_values(source, &settings.input)?;
    let element = match values {
        Some(format) => format.is_symbols().then(|| format.element()),
        None => element_of(&mut source, impairments.samples_per_symbol, backend)?,
    };
    let element = element.ok_or_else(|| Fault::input(ChannelError::NotSamples))?;
    let (layout, sample_bytes) = (Layout::from(element), element.bits() / 4);
    let first = settings.input.hints.skip.unwrap_or(0).saturating_mul(sample_bytes).min(1 << 59);
    source.skip_to(first);

    let format = settings.to.unwrap_or(Format::of(element, Order::Symbols));
    let to = format.element();
    let (amplitude, nominal) = if impairments.samples_per_symbol == 1.0 {
        (amplitude_of(&mut source, layout, 8 * first, backend)?, to.unit_amplitude())
    } else {
        let rms = rms_of(&mut source, element, first, impairments.samples_per_symbol, backend);
        (rms.ok_or_else(|| Fault::input(ChannelError::NoSignal))?, to.sample_amplitude())
    };
    let kept = if [element, to] == [Element::F32; 2] { amplitude } else { nominal };
    let gain = settings.gain * kept * headroom(to, 1.0 + impairments.noise_power() as f32);
    let mut bytes = Vec::new();
    let mut write = |samples: &mut Vec<Symbol>, out: &mut dyn Write| {
        bytes.clear();
        to.write_symbols(samples, gain, backend, &mut bytes);
        samples.clear();
        out.write_all(&bytes)
    };

    let (mut impairer, mut scratch) = (Impairer::new(backend, impairments), Scratch::default());
    let (mut position, mut scaled, mut impaired) = (first, Vec::new(), Vec::new());
    while source.wait(position + sample_bytes) == position + sample_bytes {
        let len = (source.gather(position + PIECE_SAMPLES * sample_bytes) - position) / sample_bytes;
        let end = position + len * sample_bytes;
        let samples = layout.symbols(source.slice(position..end), 0, len as usize, &mut scratch);
        scaled.clear();
        scaled.extend(samples.iter().map(|[i, q]| [i / amplitude, q / amplitude]));
        impairer.push(&scaled, &mut impaired);
        write(&mut impaired, out)?;
        if len < PIECE_SAMPLES {
            out.flush()?;
        }
        source.release(end);
        position = end;
    }
    source.check()?;
    impairer.finish(&mut impaired);
    write(&mut impaired, out)?;
    let count = (position - first) / sample_bytes;
    Ok(Sent { format, codec: None, count, esn0_db: impairments.esn0_db, is_cut: false })
}

/// The element of `source`, if it is symbols or samples as `encode` writes them.
fn element_of(source: &mut Source, samples_per_symbol: f64, backend: Backend) -> Result<Option<Element>> {
    if source.wait(1) == 0 {
        source.check()?;
        return Err(Fault::input(ChannelError::NoSignal));
    }
    if samples_per_symbol == 1.0 {
        return Ok(clean_symbols(source, backend));
    }
    // Two signed bytes at their amplitude make a 16-bit number at its own, so bytes are tried first.
    Ok([Element::I8, Element::U8, Element::I16, Element::F32].into_iter().find(|&element| {
        let rms = rms_of(source, element, 0, samples_per_symbol, backend);
        rms.is_some_and(|rms| (rms / element.sample_amplitude() - 1.0).abs() < AMPLITUDE_TOLERANCE)
    }))
}

/// The root of the mean power of the samples from byte `first` on, unless they are silent.
fn rms_of(source: &mut Source, element: Element, first: u64, samples_per_symbol: f64, backend: Backend) -> Option<f32> {
    let (sample_bytes, mut scratch) = (element.bits() / 4, Scratch::default());
    let wanted = ((MEASURED_SYMBOLS * samples_per_symbol) as u64).min(MOST_MEASURED_SAMPLES);
    let head = bytes_from(source, first, wanted * sample_bytes);
    let samples = Layout::from(element).symbols(head, 0, head.len() / sample_bytes as usize, &mut scratch);
    let rising = ((RISING_SYMBOLS * samples_per_symbol) as usize).min(samples.len() / 4);
    // The input may end here, and its last pulses die away for as long.
    Moments::of(backend, &samples[rising..samples.len() - rising]).map(|moments| moments.rms)
}
