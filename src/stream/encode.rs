//! The encode pipeline: payload, scrambler, code, format.

use std::io::Write;

use super::mark::MarkerWriter;
use super::shaping::Shaping;
use super::transmit::{Room, Transmitter};
use super::{Source, pool};
use crate::bits::{Backend, Soft, Values};
use crate::codec::{Codec, Encoder};
use crate::fault::{Fault, Result};
use crate::format::element::NOISELESS_LLR;
use crate::format::spread::{MOST_FRAMES, MOST_GROUP_BYTES, Spreading};
use crate::format::{Element, Format};
use crate::framing::Probe;
use crate::modem::{Constellation, Modem};
use crate::payload::scrambler::scramble;
use crate::payload::{Findings, PackOptions, Payload};

/// A job writes about this much: enough to pay for the hand-over, and little enough to stay in the cache.
const JOB_BYTES: u64 = 1 << 18;

pub struct EncodeSettings {
    /// The code of the first frame.
    pub codec: Codec,
    /// What makes symbols, for a `format` that holds them.
    pub transmitter: Option<Transmitter>,
    /// What makes CCSDS frames, which are sent as BPSK where the `format` holds symbols.
    pub marker: Option<MarkerWriter>,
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

/// Why frames cannot be spread over each other.
#[derive(Debug, thiserror::Error)]
pub enum SpreadError {
    #[error("the frames in a spread group are a power of two up to {MOST_FRAMES}")]
    GroupFrames,
    #[error("only packed bits can be spread")]
    NotBits,
    #[error("a spread group of {frames} frames of this code is over {} MiB", MOST_GROUP_BYTES >> 20)]
    GroupBytes { frames: usize },
    #[error("spreading needs an LDPC code with 1000 light checks or more, since the groups are found by them")]
    FewChecks,
}

/// What each encoding thread holds.
struct Work {
    encoders: Vec<Box<dyn Encoder>>,
    room: Room,
}

impl EncodeSettings {
    /// Refuses options that do not go together. `encode` does so too, but a caller may want to know before it
    /// opens anything.
    pub fn check(&self) -> Result<()> {
        self.spreading()?;
        self.codecs().iter().try_for_each(|codec| self.payload.packer(&self.pack, codec.info_bits()).map(drop))
    }

    /// The rows and columns of the `encoded` values as an array: a row for each frame, or one for a whole message.
    pub fn shape(&self, encoded: &Encoded) -> (u64, usize) {
        let Some(marker) = &self.marker else { return (encoded.frames, self.codec.sent_bits()) };
        let rows = if marker.makes_one_message() { 1 } else { encoded.frames };
        (rows, (8 * encoded.bytes_out / self.format.element().bits() / rows.max(1)) as usize)
    }

    fn spreading(&self) -> Result<Option<Spreading>> {
        let Some(frames) = self.pack.spread else { return Ok(None) };
        let refusal = if !frames.is_power_of_two() || frames > MOST_FRAMES {
            SpreadError::GroupFrames
        } else if self.format != Format::Bits {
            SpreadError::NotBits
        } else if frames * self.codec.sent_bits().div_ceil(8) > MOST_GROUP_BYTES {
            SpreadError::GroupBytes { frames }
        } else if !Probe::new(self.codec.clone(), self.backend).shows_one_frame() {
            SpreadError::FewChecks
        } else {
            return Ok(Some(Spreading::new(frames, self.codec.sent_bits())));
        };
        Err(Fault::usage(refusal))
    }

    /// The codes that frames take in turn.
    pub fn codecs(&self) -> Vec<&Codec> {
        self.transmitter.as_ref().map_or(vec![&self.codec], |t| t.cycle.iter().map(|slot| &slot.codec).collect())
    }

    /// Makes symbols of unscrambled frames, the first of which has the number `first`.
    fn transmit_job(&self, transmitter: &Transmitter, work: &mut Work, first: u64, mut frames: &mut [u8]) -> Vec<u8> {
        let (mut out, mut word) = (Vec::new(), Vec::new());
        // Pulses reach from one frame into the next, so they are shaped only once the jobs are in order again.
        let element = if transmitter.shape().is_some() { Element::F32 } else { self.format.element() };
        for number in first.. {
            let codec = &transmitter.slot(number).codec;
            let Some(frame) = frames.split_off_mut(..codec.info_bits().div_ceil(8)) else { break };
            // Other payloads bring their own headers, or have none.
            if matches!(self.payload, Payload::File | Payload::Ts | Payload::Gse) {
                transmitter.signal_rolloff(number, frame);
            }
            if self.payload.is_scrambled() {
                scramble(frame, codec.info_bits());
            }
            word.resize(codec.sent_bits().div_ceil(8), 0);
            let turn = (number % work.encoders.len() as u64) as usize;
            work.encoders[turn].encode(frame, &mut word);
            transmitter.write(number, &word, element, self.backend, &mut work.room, &mut out);
        }
        out
    }

    /// Appends `len` packed bits in the output's format.
    fn write(&self, packed: &[u8], len: usize, out: &mut Vec<u8>) {
        if !self.format.is_symbols() {
            let soft = Soft { values: Values::Bits { packed, len }, gain: NOISELESS_LLR };
            return self.format.write(soft, self.backend, out);
        }
        let (element, mut symbols) = (self.format.element(), vec![[0.0; 2]; len]);
        Modem::new(&Constellation::usual(1), len, self.backend).map(packed, &mut symbols);
        element.write_symbols(&symbols, element.unit_amplitude(), self.backend, out);
    }

    /// Encodes unscrambled frames, which lie one after another and of which the first has the number `first`.
    fn encode_job(
        &self,
        encoder: &mut dyn Encoder,
        spreading: Option<&Spreading>,
        first: u64,
        mut frames: Vec<u8>,
    ) -> Vec<u8> {
        let (k, n) = (self.codec.info_bits(), self.codec.sent_bits());
        let mut words = vec![0; frames.len() / k.div_ceil(8) * n.div_ceil(8)];
        for (frame, word) in frames.chunks_exact_mut(k.div_ceil(8)).zip(words.chunks_exact_mut(n.div_ceil(8))) {
            if self.payload.is_scrambled() {
                scramble(frame, k);
            }
            encoder.encode(frame, word);
        }
        if let Some(spreading) = spreading {
            let (mut groups, len) = (vec![0; words.len()], spreading.group_bytes());
            words.chunks(len).zip(groups.chunks_mut(len)).for_each(|(words, group)| spreading.spread(words, group));
            return groups;
        }
        if self.format == Format::Bits && self.marker.is_none() {
            return words;
        }
        let mut out = Vec::new();
        for (number, word) in (first..).zip(words.chunks_exact(n.div_ceil(8))) {
            match self.marker.as_ref().map(|marker| marker.frame(number, word)) {
                Some(frame) => self.write(&frame, 8 * frame.len(), &mut out),
                None => self.write(word, n, &mut out),
            }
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
    let codecs = settings.codecs();
    let least_bits = codecs.iter().map(|codec| codec.info_bits()).fold(settings.codec.info_bits(), usize::min);
    let mut packer = settings.payload.packer(&settings.pack, least_bits)?;
    let job_frames = (JOB_BYTES / settings.format.element().frame_bytes(settings.codec.sent_bits())).max(1);
    let (spreading, group) = (settings.spreading()?, settings.pack.spread.unwrap_or(1) as u64);
    let (spreading, job_frames) = (spreading.as_ref(), job_frames.next_multiple_of(group));
    let make_worker = || {
        let encoders = codecs.iter().map(|codec| codec.encoder(settings.backend)).collect();
        let mut work = Work { encoders, room: Room::default() };
        move |(first, mut frames): (u64, Vec<u8>)| match &settings.transmitter {
            Some(transmitter) => settings.transmit_job(transmitter, &mut work, first, &mut frames),
            None => settings.encode_job(&mut *work.encoders[0], spreading, first, frames),
        }
    };
    let shape = settings.transmitter.as_ref().and_then(Transmitter::shape);
    let mut shaping = shape.map(|shape| Shaping::new(shape, settings.format.element(), settings.backend));
    pool::run(settings.threads, make_worker, |pool| {
        let (mut encoded, mut more) = (Encoded::default(), true);
        while more {
            let mut frames = Vec::with_capacity(job_frames as usize * settings.codec.info_bits().div_ceil(8));
            let (first, mut quiet) = (encoded.frames, false);
            while more && !quiet && encoded.frames < first + job_frames {
                let k = codecs[(encoded.frames % codecs.len() as u64) as usize].info_bits();
                let (start, frame_bytes) = (frames.len(), k.div_ceil(8));
                frames.resize(start + frame_bytes, 0);
                more = packer.fill(source, &mut frames[start..], k)?;
                frames.truncate(if more { frames.len() } else { start });
                encoded.frames += u64::from(more);
                let wanted = source.earliest() + frame_bytes as u64 + 1;
                quiet =
                    encoded.frames.is_multiple_of(group) && source.gather(wanted) < wanted && source.total().is_none();
            }
            pool.submit((first, frames));
            // Before a read that may block, everything so far goes out.
            while (pool.is_full() || quiet || !more)
                && let Some(bytes) = pool.take()
            {
                encoded.bytes_out += match &mut shaping {
                    Some(shaping) => shaping.write(&bytes, out)?,
                    None => out.write_all(&bytes).map(|()| bytes.len() as u64)?,
                };
            }
            if quiet {
                out.flush()?;
            }
            progress(source.earliest());
        }
        if let Some(shaping) = shaping {
            encoded.bytes_out += shaping.finish(out)?;
        }
        if let Some(tail @ [_, ..]) = settings.marker.as_ref().filter(|_| encoded.frames > 0).map(MarkerWriter::tail) {
            let mut bytes = Vec::new();
            settings.write(tail, 8 * tail.len(), &mut bytes);
            out.write_all(&bytes)?;
            encoded.bytes_out += bytes.len() as u64;
        }
        Ok(Encoded { bytes_in: source.earliest(), findings: packer.findings(), ..encoded })
    })
}
