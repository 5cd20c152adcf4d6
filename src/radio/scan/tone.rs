//! The tone that the two edges of a hump make together, if it is a carrier.

use super::block::Block;
use super::humps::Hump;
use super::spectrum::Transform;
use crate::bits::Backend;
use crate::math::vertex;
use crate::modem::complex::Complex;
use crate::modem::{Rotation, Symbol};
use crate::radio::edge::EdgeFilter;
use crate::radio::samples::Samples;

/// No more symbols than this are searched. They show a roll-off of 0.05 at the lowest threshold.
pub const MOST_SYMBOLS: f64 = 200_000.0;
/// The ratio of a tone's power to that of the noise beside it. Noise gets there at one frequency in 10^10.
const LEAST_CLARITY: f64 = 24.0;
/// Neighbouring products are so alike that their sum has this much more noise than their powers would give.
const NOISE_EXCESS: f64 = 1.2;
/// The products are summed in this many parts, and the frequency is then tried in this many steps to a bin.
const PARTS: usize = 64;
const STEPS: i32 = 8;
/// The filters of two edges pass some of the same frequencies unless they are this many blurs apart.
const OVERLAP_BLURS: f64 = 6.0;
/// No carrier has more symbols per sample than this.
const MOST_RATE: f64 = 0.98;

#[derive(Clone, Copy, Debug)]
pub struct Tone {
    pub hump: Hump,
    /// In symbols per sample.
    pub rate: f64,
    /// Its power over that of the noise.
    pub clarity: f64,
    /// Its amplitude in the first half of the samples, over that in all of them: 1/2 if it is steady.
    pub early_share: f64,
}

/// Takes the steady tone of this `frequency` out of `values`.
fn remove(backend: Backend, frequency: f64, values: &mut [Symbol]) {
    Rotation { frequency: -frequency, ..Rotation::NONE }.apply(backend, values);
    let mean = values.iter().map(|&value| Complex::from(value)).sum::<Complex>() * (1.0 / values.len() as f32);
    values.iter_mut().for_each(|[re, im]| (*re, *im) = (*re - mean.re, *im - mean.im));
    Rotation { frequency, ..Rotation::NONE }.apply(backend, values);
}

/// The tone of `hump` in `block`, at a rate that is within `reach` of the hump's width.
pub fn tone(backend: Backend, samples: &dyn Samples, block: &Block, hump: Hump, reach: f64) -> Option<Tone> {
    let filter = EdgeFilter::matched(hump.width(), 2.0 * hump.blur);
    let [mut products, lower] = block.edges(backend, samples, &filter, hump.centre(), MOST_SYMBOLS / hump.width());
    let mut noise = 0.0;
    for (upper, &lower) in products.iter_mut().zip(&lower) {
        let product = Complex::from(*upper) * Complex::from(lower).conj();
        (*upper, noise) = ([product.re, product.im], noise + NOISE_EXCESS * f64::from(product.power()));
    }
    if products.len() < PARTS {
        return None;
    }

    // In cycles for each product.
    let (len, step) = ((products.len() * 3 / 2).next_power_of_two(), filter.step as f64);
    // One cycle per sample apart, the two edges of a wide hump are one and the same, so any signal has that tone.
    if 1.0 - hump.width() < OVERLAP_BLURS * hump.blur {
        remove(backend, (1.0 - hump.width()) * step, &mut products);
    }
    let frequency = |bin: usize| bin as f64 / len as f64 - 0.5;
    let mut transform = Transform::new(len);
    let powers = transform.of(products.iter().copied()).map(|value| Complex::from(value).power()).enumerate();
    let (peak, _) =
        powers.filter(|&(bin, _)| frequency(bin).abs() <= reach * step).max_by(|a, b| a.1.total_cmp(&b.1))?;

    Rotation { frequency: -frequency(peak), ..Rotation::NONE }.apply(backend, &mut products);
    let part_len = products.len().div_ceil(PARTS);
    let parts: Vec<Complex> = products.chunks(part_len).map(|part| part.iter().map(|&one| one.into()).sum()).collect();
    let size = |steps: f64, parts: &[Complex]| {
        let turn = Complex::turn(steps / f64::from(STEPS) * part_len as f64 / len as f64);
        f64::from(parts.iter().fold(Complex::default(), |sum, &part| sum * turn + part).abs())
    };
    let best = (-STEPS..=STEPS).map(f64::from).max_by(|&a, &b| size(a, &parts).total_cmp(&size(b, &parts)))?;
    let [below, here, above] = [-1.0, 0.0, 1.0].map(|more| size(best + more, &parts));
    let steps = best + vertex(below, here, above).clamp(-1.0, 1.0);
    let rate = hump.width() + (frequency(peak) + steps / f64::from(STEPS) / len as f64) / step;
    let (clarity, early_share) = (here * here / noise, size(steps, &parts[..parts.len() / 2]) / here);
    (clarity >= LEAST_CLARITY && rate < MOST_RATE).then_some(Tone { hump, rate, clarity, early_share })
}
