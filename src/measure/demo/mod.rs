//! A picture sent through one noisy channel by several codes.

mod font;
mod picture;
pub mod scene;
mod sheet;

use std::collections::BTreeMap;
use std::fmt;

pub use picture::Picture;
use sheet::Panel;

use crate::bits::{Soft, packed};
use crate::codec::{self, Codec, Decoded, Verdict};
use crate::fault::Result;
use crate::ldpc::DecoderOptions;
use crate::math::to_db;
use crate::modem::{self, GaussianChannel};

/// Uncoded, one bit in 18 is then wrong, which ruins a picture. Hamming (7,4) leaves one in 40, which speckles it.
pub const DEFAULT_ESN0_DB: f64 = 1.0;

/// What is the same for every code. The bits go as BPSK.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    /// The energy of a sent bit: one transmitter, which takes longer with a lower rate.
    Esn0Db(f64),
    /// The energy spent on the whole picture.
    Ebn0Db(f64),
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Esn0Db(db) => write!(f, "BPSK through white noise at Es/N0 = {db} dB"),
            Self::Ebn0Db(db) => write!(f, "BPSK through white noise at Eb/N0 = {db} dB"),
        }
    }
}

/// A picture as one code delivered it.
pub struct Reception {
    pub code: String,
    pub rate: f64,
    pub picture: Picture,
    pub bit_errors: usize,
    pub frames: usize,
    /// The frames that the decoder gave up on. Their best guess is in the picture.
    pub failed_frames: usize,
    /// How many frames took each number of iterations.
    pub iterations: BTreeMap<u32, usize>,
}

impl Reception {
    pub fn ber(&self) -> f64 {
        self.bit_errors as f64 / (24 * self.picture.pixels.len()) as f64
    }

    pub fn caption(&self) -> String {
        let ber = if self.bit_errors == 0 { "0".into() } else { format!("{:.1e}", self.ber()) };
        format!("BER {ber}, rate {:.2}", self.rate)
    }
}

/// Sends the picture's bytes as they are, with no header that an error could break. Every code meets the same noise.
pub fn send(original: &Picture, code: &Codec, options: &DecoderOptions, level: Level, seed: u64) -> Result<Reception> {
    let (mut encoder, mut decoder) = (code.encoder(options.backend), codec::decoder(code, options)?);
    let esn0_db = match level {
        Level::Esn0Db(db) => db,
        Level::Ebn0Db(db) => db + to_db(code.rate()),
    };
    let (bytes, k) = (original.pixels.as_flattened(), code.info_bits());
    let (bits, frames) = (8 * bytes.len(), (8 * bytes.len()).div_ceil(k));
    let bits_in = |frame: usize| k.min(bits - frame * k);

    let (mut picture, mut failed_frames, mut iterations) = (original.clone(), 0, BTreeMap::new());
    let mut done = |frame: Decoded<'_>| {
        packed::copy(frame.info, 0, picture.pixels.as_flattened_mut(), frame.tag * k, bits_in(frame.tag));
        failed_frames += usize::from(frame.outcome.verdict == Verdict::Failed);
        *iterations.entry(frame.outcome.iterations).or_default() += 1;
    };
    let mut channel = GaussianChannel::new(options.backend, modem::Level::at_esn0_db(esn0_db), seed, 0);
    let (mut info, mut sent) = (vec![0; k.div_ceil(8)], vec![0; code.sent_bits().div_ceil(8)]);
    let mut llrs = vec![0.0; code.sent_bits()];
    for frame in 0..frames {
        packed::copy(bytes, frame * k, &mut info, 0, bits_in(frame));
        encoder.encode(&info, &mut sent);
        channel.send_antipodal(&sent, 1.0, &mut llrs);
        decoder.push(frame, Soft::llrs(&llrs), &mut done);
    }
    decoder.flush(&mut done);

    let bit_errors = packed::distance(bytes, picture.pixels.as_flattened(), bits);
    Ok(Reception {
        code: code.name().into(),
        rate: code.rate(),
        picture,
        bit_errors,
        frames,
        failed_frames,
        iterations,
    })
}

/// The original and each reception, side by side.
pub fn panels(original: &Picture, receptions: &[Reception], level: Level) -> Picture {
    let caption = format!("{} x {}", original.width, original.height);
    let mut panels = vec![Panel { picture: original, title: "original", caption }];
    for reception in receptions {
        panels.push(Panel { picture: &reception.picture, title: &reception.code, caption: reception.caption() });
    }
    sheet::compose(&panels, &level.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::classic;

    fn sent(picture: &Picture, name: &str, level: Level) -> Reception {
        let code = classic::parse(name, None, None).unwrap().unwrap();
        send(picture, &code, &DecoderOptions::default(), level, 0).unwrap()
    }

    #[test]
    fn the_uncoded_panel_has_the_ber_of_bpsk_and_codes_lower_it() {
        let (original, level) = (scene::draw(), Level::Esn0Db(DEFAULT_ESN0_DB));
        let [uncoded, hamming, turbo] =
            ["uncoded", "hamming:7,4", "turbo:13,15"].map(|name| sent(&original, name, level));
        let expected = libm::erfc(libm::exp10(DEFAULT_ESN0_DB / 20.0)) / 2.0;
        assert!((uncoded.ber() / expected - 1.0).abs() < 0.015, "{}", uncoded.ber());
        assert!((expected / 3.0..expected / 2.0).contains(&hamming.ber()), "{}", hamming.ber());
        assert!(turbo.picture == original && turbo.bit_errors == 0);
        assert_eq!(turbo.iterations.values().sum::<usize>(), 320 * 240 * 24 / 1024);
        // At equal energy for the picture, and this much noise, the Hamming code does harm.
        assert!(sent(&original, "hamming:7,4", Level::Ebn0Db(DEFAULT_ESN0_DB)).ber() > uncoded.ber());
    }

    #[test]
    fn a_picture_of_any_shape_appears_whole_in_every_panel() {
        let (colour, level) = ([200, 10, 90], Level::Esn0Db(30.0));
        for (width, height, zoom) in [(1, 1, 312), (100, 7, 3), (3, 700, 1), (900, 1, 1)] {
            let original = Picture::filled(width, height, colour);
            let mut receptions =
                ["uncoded", "bch:255,223", "rs:204,188", "rsc:7,5"].map(|name| sent(&original, name, level));
            receptions[1].code = "é/".repeat(200);
            let shown = panels(&original, &receptions, level).pixels.iter().filter(|&&pixel| pixel == colour).count();
            assert_eq!(shown, 5 * width * height * zoom * zoom);
        }
    }
}
