//! What the decoder says of the carrier's phase. Even a frame that fails tells something of each symbol, from the other
//! symbols in its checks. That gives the phase outright, and not just up to the constellation's symmetry.

use super::course::Course;
use super::terms::{Frame, Term};
use crate::modem::complex::Complex;
use crate::modem::plframe::RUN;
use crate::modem::{Level, Modem};

/// The terms of a frame's data, each of `len` symbols, given the decoder's `extrinsic` LLR for each bit.
pub fn terms(
    frame: Frame<'_>,
    course: Course,
    modem: &Modem,
    level: Level,
    extrinsic: &[f32],
    len: usize,
) -> Vec<Term> {
    let (mut terms, mut room, mut chances) = (Vec::new(), [[0.0; 2]; RUN], Vec::new());
    let (noise, mut numbers) = (1.0 / level.esn0, 0..);
    for run in frame.pls.data() {
        let symbols = &mut room[..run.len()];
        frame.turn_back(run.clone(), |time| course.at(time), symbols);
        for (first, part) in (run.start..).step_by(len).zip(symbols.chunks(len)) {
            let (mut value, mut strength) = (Complex::default(), 0.0);
            for (&received, number) in part.iter().zip(&mut numbers) {
                let (mean, variance) = expected(modem, extrinsic, number, &mut chances);
                // What is not known of the symbol counts as noise.
                let weight = 2.0 / (noise + variance);
                let product = Complex::from(received) * mean.conj() * (weight / level.amplitude);
                if product.power().is_finite() {
                    (value, strength) = (value + product, strength + weight * mean.power());
                }
            }
            let time = first as f64 + (part.len() - 1) as f64 / 2.0;
            terms.push(Term { time, len: part.len(), order: 1, value, strength });
        }
    }
    terms
}

/// The mean and the variance of symbol `number`. `chances` is room to work in.
fn expected(modem: &Modem, llrs: &[f32], number: usize, chances: &mut Vec<f32>) -> (Complex, f32) {
    let (points, width) = (modem.constellation().points(), modem.constellation().bits_per_symbol());
    chances.clear();
    chances.push(1.0);
    for bit in (0..width).rev() {
        let llr = modem.interleaver().position(number * width + bit).map_or(0.0, |position| llrs[position]);
        let (of_one, known) = (1.0 / (1.0 + libm::expf(llr)), chances.len());
        chances.extend_from_within(..);
        chances[..known].iter_mut().for_each(|chance| *chance *= 1.0 - of_one);
        chances[known..].iter_mut().for_each(|chance| *chance *= of_one);
    }
    let weighed = || points.iter().zip(chances.iter()).map(|(&point, &chance)| (Complex::from(point), chance));
    let mean: Complex = weighed().map(|(point, chance)| point * chance).sum();
    (mean, (weighed().map(|(point, chance)| point.power() * chance).sum::<f32>() - mean.power()).max(0.0))
}
