//! The bytes of an input as I/Q samples, and the type of number that those are likely to be.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::bits::scale::sample_positions;
use crate::format::Element;
use crate::framing::Window;
use crate::modem::Symbol;
use crate::radio::Samples;
use crate::sync;

/// The scanner's longest block is the lesser of these. It keeps two of them.
const LONGEST_BLOCK_BYTES: u64 = 32 << 20;
const LONGEST_BLOCK_SAMPLES: u64 = 8 << 20;
/// The samples from which their type is told.
const TELLING_SAMPLES: usize = 4096;
/// This share of floats have such sizes. Under half of the integers do, when they are read as floats.
const PLAUSIBLE_FLOATS: Range<f64> = 1e-15..1e15;
const LEAST_PLAUSIBLE_SHARE: f64 = 0.8;
/// The I and Q of a byte each have spreads within this ratio, and below this one. A low byte has a far greater spread
/// than its high byte, unless both are near 1.
const LIKE_SPREADS: f64 = 1.3;
const MOST_SPREAD: f64 = 0.9;
/// Bytes pile up at their limits if those are this many times as common as the values next to them.
const PILED_UP: u32 = 3;

/// How samples lie in the input.
#[derive(Clone, Copy, Debug)]
pub struct Storage {
    pub element: Element,
}

impl Storage {
    fn sample_bytes(self) -> u64 {
        self.element.frame_bytes(2)
    }

    /// The byte at which `sample` starts.
    pub fn byte(self, sample: i64) -> u64 {
        (sample.max(0) as u64).saturating_mul(self.sample_bytes())
    }

    /// The samples before `byte`.
    pub fn samples(self, byte: u64) -> i64 {
        (byte / self.sample_bytes()) as i64
    }

    pub fn longest_block(self) -> i64 {
        self.samples(LONGEST_BLOCK_BYTES).min(LONGEST_BLOCK_SAMPLES as i64)
    }

    /// That of `bytes`, unless they are blank or look like no samples.
    pub fn likely(bytes: &[u8]) -> Option<Self> {
        let element = sync::likely(bytes).into_iter().map(|guess| guess.0).find(|element| !element.is_hard())?;
        let pairs = bytes.as_chunks::<2>().0;
        let pairs = Vec::from_iter(sample_positions(pairs.len(), TELLING_SAMPLES).map(|at| pairs[at]));
        let element = match kind_of_float(bytes) {
            _ if pairs.iter().all(|pair| *pair == pairs[0]) => return None,
            Some(float) => float,
            // Bytes look like wider numbers if I and Q have unlike means, or if a symbol takes a whole number of them.
            None if element == Element::I8 || have_like_spreads(&pairs) => kind_of_byte(pairs.as_flattened()),
            None => Element::I16,
        };
        Some(Self { element })
    }
}

/// The type of float that `bytes` are, if nearly all of them have a plausible size as such.
fn kind_of_float(bytes: &[u8]) -> Option<Element> {
    let rows = bytes.as_chunks::<8>().0;
    let rows = sample_positions(rows.len(), TELLING_SAMPLES).map(|at| u64::from_le_bytes(rows[at]));
    // How many values are not 0, if they are plausible.
    let count = |value: fn(u64) -> f64| {
        let sizes = Vec::from_iter(rows.clone().map(|row| value(row).abs()).filter(|&size| size != 0.0));
        let plausible = sizes.iter().filter(|size| PLAUSIBLE_FLOATS.contains(size)).count();
        (plausible as f64 > LEAST_PLAUSIBLE_SHARE * sizes.len() as f64).then_some(sizes.len())
    };
    let i = count(|row| f32::from_bits(row as u32).into());
    let q = count(|row| f32::from_bits((row >> 32) as u32).into());
    match i.zip(q) {
        // The low half of a double may be 0.
        Some((i, q)) if 2 * i > q => Some(Element::F32),
        _ => count(f64::from_bits).map(|_| Element::F64),
    }
}

fn have_like_spreads(pairs: &[[u8; 2]]) -> bool {
    // The circular variance, which is the same for signed and offset bytes.
    let spread = |side: usize| {
        let points = pairs.iter().map(|pair| libm::sincos(TAU * f64::from(pair[side]) / 256.0));
        let (sin, cos) = points.fold((0.0, 0.0), |sum, point| (sum.0 + point.0, sum.1 + point.1));
        1.0 - libm::hypot(sin, cos) / pairs.len() as f64
    };
    let (least, most) = (spread(0).min(spread(1)), spread(0).max(spread(1)));
    most < LIKE_SPREADS * least && most < MOST_SPREAD
}

/// Whether samples are signed or offset bytes. They gather about their zero, unless they clip and pile up at their limits.
fn kind_of_byte(bytes: &[u8]) -> Element {
    let mut counts = [0u32; 256];
    bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let about = |middle: u8, reach: i8| {
        (-reach..reach).map(|step| counts[usize::from(middle.wrapping_add_signed(step))]).sum::<u32>()
    };
    let has_limits_at = |middle: u8| {
        about(middle, 2) > PILED_UP * (about(middle, 4) - about(middle, 2)) && about(middle ^ 0x80, 32) > 0
    };
    let is_signed = match (has_limits_at(0x80), has_limits_at(0)) {
        (signed, offset) if signed != offset => signed,
        _ => about(0, 64) > about(0x80, 64),
    };
    if is_signed { Element::I8 } else { Element::U8 }
}

pub struct Recording<'a> {
    pub input: Window<'a>,
    pub storage: Storage,
}

impl Samples for Recording<'_> {
    fn end(&self) -> i64 {
        self.storage.samples(self.input.end() as u64 / 8)
    }

    fn read(&self, range: Range<i64>, out: &mut Vec<Symbol>) {
        let held_from = self.storage.samples(self.input.start() as u64 / 8 + self.storage.sample_bytes() - 1);
        let [first, end] = [held_from, self.end().max(held_from)].map(|sample| sample.clamp(range.start, range.end));
        let bytes = self.input.bytes(8 * self.storage.byte(first) as i64..8 * self.storage.byte(end) as i64);
        out.clear();
        out.reserve((range.end - range.start) as usize);
        out.resize((first - range.start) as usize, [f32::NAN; 2]);
        self.storage.element.append_symbols(bytes, out);
        out.resize((range.end - range.start) as usize, [f32::NAN; 2]);
    }

    fn full_scale(&self) -> Option<[f32; 2]> {
        let most = (1u64 << (self.storage.element.bits() - 1)) as f32 - 1.0;
        (!self.storage.element.is_float()).then_some([-most, most])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::Backend;
    use crate::modem::Rotation;
    use crate::radio::impairments::{Impairments, impaired};
    use crate::radio::shaper::{Shape, shaped};

    #[test]
    fn the_type_of_samples_shows_at_any_level_and_rate_with_noise_or_without() {
        let (backend, zeros) = (Backend::best(), vec![[0.0; 2]; 9000]);
        let noise = impaired(backend, Impairments { esn0_db: Some(0.0), ..Impairments::NONE }, &zeros);
        let qpsk = Vec::from_iter(noise.iter().map(|iq| iq.map(|value| 0.5f32.sqrt().copysign(value))));
        let levels = [
            (Element::F32, [1e-6, 0.3, 3e4]),
            (Element::F64, [1e-6, 0.3, 3e4]),
            (Element::I16, [6.0, 500.0, 12_000.0]),
            (Element::I8, [3.0, 32.0, 60.0]),
            (Element::U8, [3.0, 32.0, 60.0]),
        ];
        for (samples_per_symbol, esn0_db) in [(2.0, None), (4.0, None), (8.0, None), (2.4, Some(3.0))] {
            let link = Impairments { samples_per_symbol, esn0_db, ..Impairments::NONE };
            let mut samples =
                impaired(backend, link, &shaped(backend, Shape { samples_per_symbol, rolloff: 0.35 }, &qpsk));
            Rotation { gain: 1.0 / (1.0 + link.noise_power() as f32).sqrt(), ..Rotation::NONE }
                .apply(backend, &mut samples);
            for (element, level) in
                levels.into_iter().flat_map(|(element, levels)| levels.map(|level| (element, level)))
            {
                let mut bytes = Vec::new();
                element.write_symbols(&samples, level, backend, &mut bytes);
                let found = Storage::likely(&bytes).map(|storage| storage.element);
                assert_eq!(found, Some(element), "at {level}, and {samples_per_symbol} samples per symbol");
            }
        }
    }
}
