//! The PLFRAME header: making it, and telling it from anything else at any gain and phase.

use std::f32::consts::FRAC_1_SQRT_2;

use crate::bits::Backend;
use crate::math::vertex;
use crate::modem::complex::Complex;
use crate::modem::{Rotation, Symbol};

/// The symbols of a header: the start-of-frame word, then the PLS code.
pub const HEADER: usize = SOF_LEN + 64;
pub(super) const SOF_LEN: usize = 26;
const SOF: u32 = 0x018d_2e82;
/// The generator rows for PLS bits b0 to b6. Rows 1 to 5 are Walsh functions.
const ROWS: [u32; 7] = [0x90ac_2ddd, 0x5555_5555, 0x3333_3333, 0x0f0f_0f0f, 0x00ff_00ff, 0x0000_ffff, 0xffff_ffff];
const MASK: u64 = 0x719d_83c9_5342_2dfa;

/// 1 or -1 for each bit of the header whose PLS value is 0.
pub(super) const SIGNS: [f32; HEADER] = {
    let (mut signs, mut index) = ([1.0; HEADER], 0);
    while index < HEADER {
        if ((SOF as u128) << 64 | MASK as u128) >> (HEADER - 1 - index) & 1 == 1 {
            signs[index] = -1.0;
        }
        index += 1;
    }
    signs
};

pub fn symbols(pls: u8) -> [Symbol; HEADER] {
    let word = (0..7).filter(|row| pls << row & 0x80 != 0).fold(0, |word, row| word ^ ROWS[row]);
    std::array::from_fn(|index| {
        // π/2-BPSK, with the PLS code of S2X a further quarter turn on.
        let code = index.checked_sub(SOF_LEN).map_or(0, |at| {
            let bit = (word >> (31 - at / 2)) as u8 ^ (pls & at as u8);
            2 * (bit & 1) + (pls >> 7)
        });
        let Complex { re, im } = Complex::from([SIGNS[index] * FRAC_1_SQRT_2; 2]).quarter_turns(index as u8 % 2 + code);
        [re, im]
    })
}

/// The header that 90 symbols are most like.
#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub pls: u8,
    pub mirrored: bool,
    /// The share of the symbols' energy that the header explains: about Es / (Es + N0) if they are one.
    pub quality: f32,
    /// The carrier's offset at which it was read, in turns per symbol, as the symbols have it: mirrored if they are.
    pub frequency: f64,
}

/// The best of all 256 headers, plain or mirrored, if its quality is above `least`.
pub fn read(symbols: &[Symbol; HEADER], least: f32) -> Option<Match> {
    // With the π/2 turns and the mask undone, each symbol is ±g for one complex g. Mirroring only negates the odd
    // ones, which in the PLS code is what the pilots bit does.
    let even = |at: usize| Complex::from(symbols[at]) * SIGNS[at];
    let odd = |at: usize| Complex { re: symbols[at][1], im: -symbols[at][0] } * SIGNS[at];
    let sof_even: Complex = (0..SOF_LEN).step_by(2).map(even).sum();
    let sof_odd: Complex = (1..SOF_LEN).step_by(2).map(odd).sum();
    let sofs = [sof_even + sof_odd, sof_even + sof_odd * -1.0];

    // Four real parts, then four imaginary parts: pairs added and subtracted, without and with row 0.
    let mut walsh: [[f32; 8]; 32] = std::array::from_fn(|pair| {
        let (a, b) = (even(SOF_LEN + 2 * pair), odd(SOF_LEN + 2 * pair + 1));
        let sign = if ROWS[0] >> (31 - pair) & 1 == 1 { -1.0 } else { 1.0 };
        let [p, q, r, s] = [a.re + b.re, a.re - b.re, a.im + b.im, a.im - b.im];
        [p, q, sign * p, sign * q, r, s, sign * r, sign * s]
    });
    for span in [1, 2, 4, 8, 16] {
        for group in walsh.chunks_exact_mut(2 * span) {
            let (low, high) = group.split_at_mut(span);
            for (a, b) in low.as_flattened_mut().iter_mut().zip(high.as_flattened_mut()) {
                (*a, *b) = (*a + *b, *a - *b);
            }
        }
    }

    let mut energies = [0.0; 4];
    for part in symbols.as_flattened().as_chunks::<4>().0 {
        energies = std::array::from_fn(|lane| energies[lane] + part[lane] * part[lane]);
    }
    let full = HEADER as f32 * energies.iter().sum::<f32>();
    // A code word can only reach `least` if it would do so in phase with the stronger start-of-frame word.
    let needed = ((least * full).sqrt() - sofs[0].abs().max(sofs[1].abs())).max(0.0).powi(2);
    let mut best = Match { pls: 0, mirrored: false, quality: least, frequency: 0.0 };
    for (function, lanes) in walsh.iter().enumerate() {
        let powers: [f32; 4] = std::array::from_fn(|lane| lanes[lane].powi(2) + lanes[4 + lane].powi(2));
        if !powers.iter().fold(false, |any, &power| any | (power >= needed)) {
            continue;
        }
        for (lane, mirrored, negated) in (0..16).map(|case| (case / 4, case & 2 != 0, case as u8 & 1)) {
            let s2x = lane as u8 / 2;
            let turns = 2 * negated + s2x * if mirrored { 1 } else { 3 };
            let code = Complex { re: lanes[lane], im: lanes[4 + lane] }.quarter_turns(turns);
            let quality = (sofs[usize::from(mirrored)] + code).power() / full;
            if quality > best.quality && quality.is_finite() {
                let pilots = (lane as u8 & 1) ^ u8::from(mirrored);
                let pls = s2x << 7 | (function as u8).reverse_bits() >> 1 | negated << 1 | pilots;
                best = Match { pls, mirrored, quality, frequency: 0.0 };
            }
        }
    }
    (best.quality > least).then_some(best)
}

/// The same for a carrier that is off by `frequency`.
pub fn read_at(backend: Backend, symbols: &[Symbol; HEADER], frequency: f64, least: f32) -> Option<Match> {
    // Whole vectors turn faster than a remainder.
    let mut turned = [[0.0; 2]; HEADER.next_multiple_of(8)];
    turned[..HEADER].copy_from_slice(symbols);
    Rotation { frequency: -frequency, ..Rotation::NONE }.apply(backend, &mut turned);
    Some(Match { frequency, ..read(turned.first_chunk()?, least)? })
}

/// `header` with the frequency at which it fits `received` best, of those near its own.
pub fn tuned(received: &[Symbol; HEADER], header: Match) -> Match {
    let sent = symbols(header.pls).map(|sent| if header.mirrored { sent.into() } else { Complex::from(sent).conj() });
    let energy: f32 = received.iter().map(|&symbol| Complex::from(symbol).power()).sum();
    let quality = |frequency: f64| {
        let (turn, products) = (Complex::turn(frequency), received.iter().zip(sent));
        let sum = products.fold(Complex::default(), |sum, (&symbol, sent)| sum * turn + Complex::from(symbol) * sent);
        sum.power() / (HEADER as f32 * energy)
    };
    let mut frequency = header.frequency;
    for step in [2e-3, 5e-4] {
        let [below, here, above] = [-step, 0.0, step].map(|offset| f64::from(quality(frequency + offset)));
        frequency += step * vertex(below, here, above).clamp(-1.0, 1.0);
    }
    let quality = quality(frequency);
    if quality > header.quality { Match { frequency, quality, ..header } } else { header }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_header_is_read_at_any_gain_and_phase_and_in_a_mirror() {
        for (pls, mirror) in (0..=255).flat_map(|pls| [(pls, false), (pls, true)]) {
            let mut header = symbols(pls);
            Rotation { mirror, gain: 300.0, phase: f64::from(pls) * 0.37, frequency: 1e-3 }
                .apply(Backend::best(), &mut header);
            let found = read(&header, 0.2).unwrap();
            assert_eq!((found.pls, found.mirrored), (pls, mirror));
            assert!(found.quality > 0.97 && found.quality < 1.0);
        }
        assert!([0.0, f32::NAN, f32::INFINITY, 1e30].iter().all(|&value| read(&[[value; 2]; HEADER], 0.2).is_none()));
    }
}
