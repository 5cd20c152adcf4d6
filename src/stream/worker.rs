//! What each decoding thread holds: a decoder for each code that it meets.

use std::cell::RefCell;
use std::sync::Arc;

use super::quality::{FrameQuality, Meter};
use crate::bits::scale::Scaler;
use crate::bits::{Soft, packed};
use crate::codec::{self, Codec, Decoded, Decoder, Encoder, Outcome, Verdict, threshold};
use crate::fault::Result;
use crate::ldpc::DecoderOptions;

/// Decoders kept by one thread. A carrier with more codes than this in turn pays for building them again.
const MOST_DECODERS: usize = 16;

/// Decoded frames of one code, in order.
pub struct Batch {
    pub codec: Codec,
    /// The bits in each frame: its information, or its whole codeword.
    pub bits: usize,
    pub bytes: Vec<u8>,
    pub outcomes: Vec<Outcome>,
    /// Empty unless the channel is measured.
    pub qualities: Vec<FrameQuality>,
}

impl Batch {
    /// `count` failed frames of zeros, to stand for some that could not be found.
    pub fn lost(codec: &Codec, codewords: bool, count: usize) -> Self {
        let bits = if codewords { whole(codec).sent_bits() } else { codec.info_bits() };
        let outcome = Outcome { verdict: Verdict::Failed, iterations: 0, corrections: 0 };
        Self {
            codec: codec.clone(),
            bits,
            bytes: vec![0; count * bits.div_ceil(8)],
            outcomes: vec![outcome; count],
            qualities: Vec::new(),
        }
    }

    pub fn frame(&self, index: usize) -> &[u8] {
        &self.bytes[index * self.bits.div_ceil(8)..][..self.bits.div_ceil(8)]
    }
}

fn whole(codec: &Codec) -> Codec {
    codec.unpunctured().unwrap_or_else(|| codec.clone())
}

struct Entry {
    codec: Codec,
    decoder: Box<dyn Decoder>,
    scaler: Scaler,
    /// Makes codewords of the information, if those are wanted.
    encoder: Option<Box<dyn Encoder>>,
    meter: Option<RefCell<Meter>>,
}

pub struct Worker {
    options: DecoderOptions,
    codewords: bool,
    measure: bool,
    entries: Vec<Entry>,
}

impl Worker {
    pub fn new(options: DecoderOptions, codewords: bool, measure: bool) -> Self {
        Self { options, codewords, measure, entries: Vec::new() }
    }

    /// Decodes `count` frames, which `feed` gives in order to its second argument. Its first scales them.
    pub fn decode(
        &mut self,
        codec: &Codec,
        count: usize,
        feed: impl FnOnce(&Scaler, &mut dyn FnMut(Soft<'_>)),
    ) -> Result<Batch> {
        let entry = match self.entries.iter().position(|entry| Arc::ptr_eq(&entry.codec, codec)) {
            Some(index) => self.entries.remove(index),
            None => Entry {
                codec: codec.clone(),
                decoder: codec::decoder(codec, &self.options)?,
                scaler: threshold::scaler(&**codec),
                encoder: self.codewords.then(|| whole(codec).encoder(self.options.backend)),
                meter: self.measure.then(|| Meter::new(codec, self.options.backend).into()),
            },
        };
        self.entries.truncate(MOST_DECODERS - 1);
        self.entries.insert(0, entry);
        let Entry { decoder, scaler, encoder, meter, .. } = &mut self.entries[0];

        let meter = &*meter;
        let mut batch = Batch::lost(codec, self.codewords, count);
        batch.qualities.resize(if self.measure { count } else { 0 }, FrameQuality::default());
        let mut done = |frame: Decoded<'_>| {
            let bytes = &mut batch.bytes[frame.tag * batch.bits.div_ceil(8)..][..batch.bits.div_ceil(8)];
            match (encoder.as_mut(), frame.guess) {
                (None, _) => bytes.copy_from_slice(frame.info),
                (Some(_), Some(guess)) => packed::copy(guess, 0, bytes, 0, batch.bits),
                (Some(encoder), None) => encoder.encode(frame.info, bytes),
            }
            batch.outcomes[frame.tag] = frame.outcome;
            if let Some(meter) = meter {
                batch.qualities[frame.tag] = meter.borrow_mut().compare(frame.tag, frame.info);
            }
        };
        let mut tags = 0..count;
        feed(scaler, &mut |soft| {
            if let Some(tag) = tags.next() {
                meter.iter().for_each(|meter| meter.borrow_mut().receive(tag, soft));
                decoder.push(tag, soft, &mut done);
            }
        });
        decoder.flush(&mut done);
        Ok(batch)
    }
}
