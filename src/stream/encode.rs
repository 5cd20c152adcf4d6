//! The encode pipeline: payload, scrambler, code, format.

use std::io::Write;

use super::{Source, pool};
use crate::Result;
use crate::bits::{Backend, Soft, Values};
use crate::codec::{Codec, Encoder};
use crate::format::Format;
use crate::format::element::NOISELESS_LLR;
use crate::payload::scrambler::scramble;
use crate::payload::{Findings, PackOptions, Payload};

/// A job writes about this much: enough to pay for the hand-over, and little enough to stay in the cache.
const JOB_BYTES: u64 = 1 << 18;

pub struct EncodeSettings {
    pub codec: Codec,
    pub payload: Payload,
    pub pack: PackOptions,
    pub format: Format,
    pub backend: Backend,
    pub threads: usize,
}

#[derive(Debug, Default)]
pub struct Encoded {
    pub frames: u64,
    pub bytes_in: u64,
    pub bytes_out: u64,
    pub findings: Findings,
}

impl EncodeSettings {
    /// Refuses options that do not go together. `encode` does so too, but a caller may want to know before it
    /// opens anything.
    pub fn check(&self) -> Result<()> {
        self.payload.packer(&self.pack, self.codec.info_bits()).map(drop)
    }

    /// Encodes unscrambled frames, which lie one after another.
    fn encode_job(&self, encoder: &mut dyn Encoder, mut frames: Vec<u8>) -> Vec<u8> {
        let (k, n) = (self.codec.info_bits(), self.codec.sent_bits());
        let mut words = vec![0; frames.len() / k.div_ceil(8) * n.div_ceil(8)];
        for (frame, word) in frames.chunks_exact_mut(k.div_ceil(8)).zip(words.chunks_exact_mut(n.div_ceil(8))) {
            if self.payload.is_scrambled() {
                scramble(frame, k);
            }
            encoder.encode(frame, word);
        }
        if self.format == Format::Bits {
            return words;
        }
        let mut out = Vec::new();
        for packed in words.chunks_exact(n.div_ceil(8)) {
            self.format.write(
                Soft { values: Values::Bits { packed, len: n }, gain: NOISELESS_LLR },
                self.backend,
                &mut out,
            );
        }
        out
    }
}

/// Encodes all of `source`. `progress` hears how many bytes of it have been taken.
pub fn encode(
    source: &mut Source,
    settings: &EncodeSettings,
    out: &mut dyn Write,
    progress: &dyn Fn(u64),
) -> Result<Encoded> {
    let (k, frame_bytes) = (settings.codec.info_bits(), settings.codec.info_bits().div_ceil(8));
    let mut packer = settings.payload.packer(&settings.pack, k)?;
    let job_frames = (JOB_BYTES / settings.format.element().frame_bytes(settings.codec.sent_bits())).max(1) as usize;
    let make_worker = || {
        let mut encoder = settings.codec.encoder(settings.backend);
        move |frames| settings.encode_job(&mut *encoder, frames)
    };
    pool::run(settings.threads, make_worker, |pool| {
        let (mut encoded, mut more) = (Encoded::default(), true);
        while more {
            let mut frames = Vec::with_capacity(job_frames * frame_bytes);
            let mut quiet = false;
            while more && !quiet && frames.len() < job_frames * frame_bytes {
                let start = frames.len();
                frames.resize(start + frame_bytes, 0);
                more = packer.fill(source, &mut frames[start..], k)?;
                frames.truncate(if more { frames.len() } else { start });
                let wanted = source.earliest() + frame_bytes as u64 + 1;
                quiet = source.gather(wanted) < wanted && source.total().is_none();
            }
            encoded.frames += (frames.len() / frame_bytes) as u64;
            pool.submit(frames);
            // Before a read that may block, everything so far goes out.
            while (pool.is_full() || quiet || !more)
                && let Some(bytes) = pool.take()
            {
                out.write_all(&bytes)?;
                encoded.bytes_out += bytes.len() as u64;
            }
            if quiet {
                out.flush()?;
            }
            progress(source.earliest());
        }
        Ok(Encoded { bytes_in: source.earliest(), findings: packer.findings(), ..encoded })
    })
}
