//! The last step of the encode pipeline for a radio: from symbols to samples.

use std::io::{self, Write};

use crate::bits::Backend;
use crate::format::element::Scratch;
use crate::format::{Element, Layout};
use crate::modem::Symbol;
use crate::radio::shaper::{Shape, Shaper};

/// About this many samples are made and written at a time, however many a symbol has.
const PIECE_SAMPLES: f64 = 32_768.0;
const SYMBOL_BYTES: usize = size_of::<Symbol>();

/// Takes symbols as `cf32`, and writes their samples.
pub struct Shaping {
    shaper: Shaper,
    piece_symbols: usize,
    to: Element,
    backend: Backend,
}

impl Shaping {
    pub fn new(shape: Shape, to: Element, backend: Backend) -> Self {
        let piece_symbols = (PIECE_SAMPLES / shape.samples_per_symbol).ceil() as usize;
        Self { shaper: Shaper::new(backend, shape), piece_symbols, to, backend }
    }

    /// Returns the number of bytes written.
    pub fn write(&mut self, symbols: &[u8], out: &mut dyn Write) -> io::Result<u64> {
        let (mut scratch, mut samples, mut written) = (Scratch::default(), Vec::new(), 0);
        for piece in symbols.chunks(self.piece_symbols * SYMBOL_BYTES) {
            let symbols = Layout::from(Element::F32).symbols(piece, 0, piece.len() / SYMBOL_BYTES, &mut scratch);
            samples.clear();
            self.shaper.push(symbols, &mut samples);
            written += write_samples(&samples, self.to, self.backend, out)?;
        }
        Ok(written)
    }

    /// Writes the tails of the last pulses, and returns the number of bytes.
    pub fn finish(self, out: &mut dyn Write) -> io::Result<u64> {
        let mut samples = Vec::new();
        self.shaper.finish(&mut samples);
        write_samples(&samples, self.to, self.backend, out)
    }
}

fn write_samples(samples: &[Symbol], to: Element, backend: Backend, out: &mut dyn Write) -> io::Result<u64> {
    let mut bytes = Vec::new();
    to.write_symbols(samples, to.sample_amplitude(), backend, &mut bytes);
    out.write_all(&bytes).map(|()| bytes.len() as u64)
}
