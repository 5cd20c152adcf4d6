//! Simulated recordings of a radio, and what they carry.

use std::f32::consts::FRAC_1_SQRT_2;

use rand::{Rng as _, RngExt};

use super::specimens::rng;
use crate::bits::Backend;
use crate::codec::CodeOptions;
use crate::format::Format;
use crate::math::from_db;
use crate::modem::plframe::{self, HEADER, Pls, Scrambler};
use crate::modem::{Modcod, Modem, Rotation, Symbol};
use crate::radio::impairments::{Impairments, impaired};
use crate::radio::shaper::{Shape, shaped};

/// Integers are written with this share of their full scale as the RMS of I, or of Q.
const LEVEL: f32 = 0.2;

#[derive(Clone, Copy, Debug)]
pub struct Scene {
    /// The MODCODs that the frames take in turn, with commas between. `dummy` is one too, and so is a PLS value.
    pub modcods: &'static str,
    pub has_pilots: bool,
    /// The whole frames. A part of one more lies before them, and after them.
    pub frames: usize,
    pub shape: Shape,
    pub format: &'static str,
    /// Its Es/N0 is that above the operating point of the most demanding MODCOD.
    pub link: Impairments,
    pub is_mirrored: bool,
    /// The offsets of carriers of the same kind that are 3 dB weaker, in symbol rates.
    pub neighbours: &'static [f64],
    /// A constant that is added to I, as a share of the carrier's amplitude.
    pub dc: f32,
    /// From the middle of this frame on, three frames' worth of the carrier is 20 dB weaker.
    pub fade_at: Option<usize>,
    /// So many samples are missing from the middle of this frame.
    pub loss: Option<(usize, usize)>,
    /// The symbols' worth of noise before the carrier, and after it.
    pub silence: usize,
}

pub struct Recorded {
    pub bytes: Vec<u8>,
    /// The information of each whole frame that has any, and the samples that the frame takes.
    pub frames: Vec<(Vec<u8>, std::ops::Range<usize>)>,
}

impl Scene {
    /// Normal frames of QPSK 1/2 with pilots, as `cf32` at 2 samples per symbol, from ordinary oscillators.
    pub const USUAL: Self = Self {
        modcods: "1/2",
        has_pilots: true,
        frames: 24,
        shape: Shape { samples_per_symbol: 2.0, rolloff: 0.35 },
        format: "cf32",
        link: Impairments {
            ppm: 20.0,
            frequency: 0.01,
            phase_noise_degrees: 0.1,
            esn0_db: Some(0.3),
            ..Impairments::NONE
        },
        is_mirrored: false,
        neighbours: &[],
        dc: 0.0,
        fade_at: None,
        loss: None,
        silence: 0,
    };

    pub const fn at(self, margin_db: f64) -> Self {
        Self { link: Impairments { esn0_db: Some(margin_db), ..self.link }, ..self }
    }

    pub const fn off_by(self, frequency: f64, phase_noise_degrees: f64) -> Self {
        Self { link: Impairments { frequency, phase_noise_degrees, ..self.link }, ..self }
    }

    pub const fn sampled(self, samples_per_symbol: f64, rolloff: f64, format: &'static str) -> Self {
        Self { shape: Shape { samples_per_symbol, rolloff }, format, ..self }
    }

    fn cycle(&self) -> Vec<Pls> {
        let pls = |name: &str| match name.parse() {
            Ok(value) => Pls::from_value(value).unwrap(),
            Err(_) if name == "dummy" => Pls::DUMMY,
            Err(_) => Pls::new(Modcod::named(name).unwrap(), self.has_pilots).unwrap(),
        };
        self.modcods.split(',').map(pls).collect()
    }

    pub fn esn0_db(&self) -> Option<f64> {
        let needed = self.cycle().into_iter().filter_map(Pls::modcod).map(Modcod::operating_esn0_db);
        Some(needed.reduce(f64::max)? + self.link.esn0_db?)
    }

    /// The symbols of two frames more than are to be whole, and the information and the start of each.
    fn symbols(&self, seed: u64) -> (Vec<Symbol>, Vec<(Vec<u8>, usize)>) {
        let (backend, scrambler, mut rng) = (Backend::best(), Scrambler::new(0).unwrap(), rng(seed));
        let (mut symbols, mut frames) = (Vec::new(), Vec::new());
        for pls in self.cycle().into_iter().cycle().take(self.frames + 2) {
            let (start, mut info, mut mapped) = (symbols.len(), Vec::new(), Vec::new());
            if let Some(modcod) = pls.modcod() {
                let mut word = vec![0; modcod.sent_bits / 8];
                (info, mapped) = (vec![0; modcod.k_bch() / 8], vec![[0.0; 2]; modcod.symbols]);
                rng.fill_bytes(&mut info);
                CodeOptions::default().build(modcod.code.name).unwrap().encoder(backend).encode(&info, &mut word);
                Modem::for_modcod(modcod, backend).map(&word, &mut mapped);
            }
            symbols.resize(start + pls.symbols(), [0.0; 2]);
            plframe::write(backend, pls, &scrambler, &mapped, &mut symbols[start..]);
            if pls.is_unreadable() {
                let random_qpsk = |value: &mut f32| *value = if rng.random() { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 };
                symbols[start + HEADER..].as_flattened_mut().iter_mut().for_each(random_qpsk);
            }
            frames.push((info, start));
        }
        (symbols, frames)
    }

    pub fn record(&self, seed: u64) -> Recorded {
        let (backend, rate, mut rng) = (Backend::best(), self.shape.samples_per_symbol, rng(!seed));
        let (mut symbols, sent) = self.symbols(seed);
        let middle = |frame: usize| (sent[frame + 1].1 + sent[frame + 2].1) / 2;
        let (first, end) =
            (rng.random_range(200..sent[1].1 - 200), sent[self.frames + 1].1 + rng.random_range(200..3000));
        // A recording may stop within a frame. If a transmitter did, that frame would be lost.
        let end = if self.silence > 0 { sent[self.frames + 1].1 } else { end };
        if let Some(frame) = self.fade_at {
            symbols[middle(frame)..middle(frame + 3)].as_flattened_mut().iter_mut().for_each(|value| *value *= 0.1);
        }
        let silence = vec![[0.0; 2]; self.silence];
        let mut samples = shaped(backend, self.shape, &[&silence, &symbols[first..end], &silence].concat());
        for (index, offset) in (1..).zip(self.neighbours) {
            let mut other = shaped(backend, self.shape, &self.symbols(seed + 1000 * index).0[index as usize * 777..]);
            let (gain, frequency) = (from_db(-3.0).sqrt() as f32, (offset - self.link.frequency) / rate);
            Rotation { gain, frequency, ..Rotation::NONE }.apply(backend, &mut other);
            samples.as_flattened_mut().iter_mut().zip(other.as_flattened()).for_each(|(sum, other)| *sum += other);
        }
        let link =
            Impairments { samples_per_symbol: rate, phase: rng.random(), esn0_db: self.esn0_db(), seed, ..self.link };
        // A recording starts at any time, and not just at a symbol.
        let lag = rng.random_range(0..rate.ceil() as usize);
        let mut samples = impaired(backend, link, &samples[lag..]);
        let sample_at = |symbol: usize| {
            let time = (symbol + self.silence - first) as f64 + self.shape.delay();
            (time * rate * (1.0 + 1e-6 * link.ppm)) as usize - lag
        };
        if let Some((frame, len)) = self.loss {
            samples.drain(sample_at(middle(frame))..sample_at(middle(frame)) + len);
        }
        let sign = if self.is_mirrored { -1.0 } else { 1.0 };
        samples.iter_mut().for_each(|[i, q]| (*i, *q) = (*i + self.dc, sign * *q));

        let element = Format::named(self.format).unwrap().element();
        let power = 1.0 + 0.5 * self.neighbours.len() as f32 + link.noise_power() as f32;
        let full_scale = if element.is_float() { 1.0 } else { (1u32 << (element.bits() - 1)) as f32 };
        let mut bytes = Vec::new();
        element.write_symbols(&samples, LEVEL * full_scale / (power / 2.0).sqrt(), backend, &mut bytes);
        let whole = sent[1..].windows(2).map(|pair| (pair[0].0.clone(), sample_at(pair[0].1)..sample_at(pair[1].1)));
        Recorded { bytes, frames: whole.filter(|frame| !frame.0.is_empty()).collect() }
    }
}
