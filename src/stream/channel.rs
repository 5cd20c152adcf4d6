//! Coded frames through Gaussian noise.

use std::io::Write;

use super::acquire::window;
use super::{DecodeSettings, Source, open, plain, pool};
use crate::Result;
use crate::bits::Soft;
use crate::codec::Codec;
use crate::detect::{Detector, Lock, Window};
use crate::format::Format;
use crate::format::element::Scratch;
use crate::modem::Noise;

/// The values in a job.
const JOB_VALUES: u64 = 1 << 18;

#[derive(Clone, Copy, Debug)]
pub enum Snr {
    EsN0(f64),
    EbN0(f64),
}

pub struct ChannelSettings {
    /// How to read the input.
    pub input: DecodeSettings,
    pub snr_db: Snr,
    pub to: Format,
    pub seed: u64,
}

pub struct Sent {
    pub codec: Codec,
    pub frames: u64,
    pub esn0_db: f64,
    /// Values of a last frame that the input held only a part of. They are sent too.
    pub spare_values: u64,
}

/// Sends the hard decisions on the frames of `source`, by QPSK for a DVB code and by BPSK for any other.
pub fn channel(source: Source, settings: &ChannelSettings, out: &mut dyn Write) -> Result<Sent> {
    let (input, backend) = (&settings.input, settings.input.decoder.backend);
    let (mut source, format) = open::bare_values(source, input.format)?;
    let lock = plain::first_lock(&mut source, &mut Detector::new(plain::hints(input, format), backend), input)?;
    let bits_per_symbol = if lock.codec.dvb().is_some() { 2.0 } else { 1.0 };
    let esn0_db = match settings.snr_db {
        Snr::EsN0(db) => db,
        Snr::EbN0(db) => db + 10.0 * (bits_per_symbol * lock.codec.rate()).log10(),
    };
    let mean_llr = (4.0 / bits_per_symbol * 10f64.powf(esn0_db / 10.0)) as f32;
    let (n, stride, element_bits) = (lock.codec.sent_bits(), lock.stride(), lock.layout.element.bits());
    // Frames before the first that could be recognised are damaged, and keep their places.
    let first = lock.start - (lock.start - 8 * source.earliest()) / stride * stride;
    let lock = &Lock { start: first, ..lock };

    let make_worker = || {
        let (mut scratch, mut bits, mut llrs) = (Scratch::default(), vec![0; n.div_ceil(8)], vec![0.0; n]);
        move |(bytes, start, end): (super::source::Bytes, u64, u64)| {
            let (window, mut out) = (Window { bytes: &bytes, start: start / 8 * 8 }, Vec::new());
            for position in (start..end).step_by(stride as usize) {
                let len = n.min(((end - position) / element_bits) as usize);
                let values = lock.layout.read(window.bytes, position - window.start, len, &mut scratch);
                Soft { values, gain: if lock.inverted { -1.0 } else { 1.0 } }.harden(backend, &mut bits);
                Noise::new(backend, settings.seed, (position - first) / stride).llrs(&bits, mean_llr, &mut llrs[..len]);
                settings.to.write(Soft::llrs(&llrs[..len]), backend, &mut out);
            }
            out
        }
    };
    let end = pool::run(input.threads, make_worker, |pool| -> Result<u64> {
        let mut start = first;
        loop {
            let arrived = window(&mut source, start, start + JOB_VALUES.div_ceil(n as u64) * stride, false).end();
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
    Ok(Sent {
        codec: lock.codec.clone(),
        frames: (end - first) / stride,
        esn0_db,
        spare_values: (end - first) % stride / element_bits,
    })
}
