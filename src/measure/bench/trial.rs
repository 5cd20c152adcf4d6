//! The pieces of work that a benchmark times.

use std::hint::black_box;
use std::time::Duration;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::reception::Recording;
use super::row::{Counts, Label};
use super::stopwatch::Stopwatch;
use super::workload::{self, Workload};
use crate::bch::OuterCode;
use crate::bits::{Backend, Soft, packed};
use crate::code::DvbCode;
use crate::codec::{self, Codec, Decoded, Verdict, threshold};
use crate::fault::Result;
use crate::ldpc::{DecoderOptions, Stop};
use crate::modem::Modem;
use crate::payload::scrambler::scramble;

/// Reading the clock costs as much as a short frame, so frames are timed together up to this many bits.
const BITS_PER_READING: usize = 4096;

/// A decoder gets this many times as long as another stage, since it has the fewest frames for its 99th percentile.
const DECODER_SHARES: u32 = 12;

/// Words with errors at different places, so that the CPU learns no branch of the search for them.
const BCH_WORDS: usize = 64;

/// One trial's part of a round.
#[derive(Clone, Copy)]
pub struct Turn {
    pub duration: Duration,
    pub round: usize,
    pub rounds: usize,
}

impl Turn {
    /// The places among `len` frames, round and round. Each round starts elsewhere, so that short ones see all frames.
    fn places(self, len: usize) -> impl Iterator<Item = usize> {
        (self.round * len / self.rounds..len).chain((0..len).cycle())
    }

    /// Times `step` on each of `frames` in turn, which have `bits` each.
    fn repeat<T>(self, bits: usize, frames: &[T], mut step: impl FnMut(&T)) -> Counts {
        let together = BITS_PER_READING.div_ceil(bits);
        let (mut counts, mut places) = (Counts::default(), self.places(frames.len()));
        let (stopwatch, mut before) = (Stopwatch::start(), Duration::ZERO);
        while counts.latency_ns.is_empty() || before < self.duration {
            places.by_ref().take(together).for_each(|place| step(&frames[place]));
            let now = stopwatch.wall();
            (0..together).for_each(|_| counts.record((now - before) / together as u32));
            before = now;
        }
        counts.stopped(&stopwatch)
    }
}

pub struct Trial<'a> {
    pub(super) label: Label,
    /// Its share of the time.
    pub(super) shares: u32,
    /// What one thread does in a turn.
    pub(super) work: Box<dyn Fn(Turn) -> Result<Counts> + Sync + 'a>,
}

impl<'a> Trial<'a> {
    /// Scrambling and encoding. `engine` names the encoder.
    pub fn encode(codec: Codec, engine: &str, backend: Backend) -> Self {
        let (frames, label) = (workload::random_info(&codec), Label::new("encode", &codec, engine, backend));
        let work = move |turn: Turn| {
            let (mut encoder, mut frame) = (codec.encoder(backend), frames[0].clone());
            let mut word = vec![0; codec.sent_bits().div_ceil(8)];
            Ok(turn.repeat(codec.sent_bits(), &frames, |info| {
                frame.copy_from_slice(info);
                scramble(&mut frame, codec.info_bits());
                encoder.encode(&frame, black_box(&mut word));
            }))
        };
        Self { label, shares: 3, work: Box::new(work) }
    }

    /// Estimating the level, demapping and de-interleaving. `modem` runs on `backend`.
    pub fn demap(workload: &'a Workload, modem: Modem, backend: Backend) -> Self {
        let work = move |turn: Turn| {
            let mut llrs = vec![0.0; modem.sent_bits()];
            Ok(turn.repeat(modem.sent_bits(), &workload.symbols, |symbols| {
                modem.demap_blind(symbols, black_box(&mut llrs));
            }))
        };
        let label = Label { esn0_db: workload.esn0_db, ..Label::new("demap", &workload.codec, "demapper", backend) };
        Self { label, shares: 3, work: Box::new(work) }
    }

    /// Scaling, decoding and checking, with `iterations` fixed or else with early stop.
    pub fn decode(workload: &'a Workload, options: DecoderOptions, iterations: Option<u32>) -> Result<Self> {
        let options =
            iterations.map_or(options, |fixed| DecoderOptions { stop: Stop::Never, ..options.with_limit(fixed) });
        let (codec, scaler) = (&workload.codec, threshold::scaler(&*workload.codec));
        let soft = move |place: usize| {
            let values = workload.frames[place].values();
            match workload.llr_scale {
                Some(scale) => Soft { values, gain: if workload.inverted { -1.0 } else { 1.0 } / scale },
                None => scaler.fit(values, workload.inverted),
            }
        };
        let work = move |turn: Turn| {
            let (mut decoder, mut counts) = (codec::decoder(codec, &options)?, Counts::default());
            // A frame's tag holds its place in the workload and the time at which it went in.
            let (places, stopwatch) = (workload.frames.len(), Stopwatch::start());
            let mut done = |frame: Decoded<'_>| {
                counts.record(stopwatch.wall().saturating_sub(Duration::from_nanos((frame.tag / places) as u64)));
                counts.count_iterations(frame.outcome.iterations as usize, 1);
                let is_wrong = || workload.truth.as_ref().is_some_and(|truth| truth[frame.tag % places] != frame.info);
                match frame.outcome.verdict {
                    Verdict::Failed => counts.failed += 1,
                    _ => counts.wrong += u64::from(is_wrong()),
                }
            };
            for (pushed, place) in turn.places(places).enumerate() {
                let elapsed = stopwatch.wall();
                if elapsed >= turn.duration && pushed >= decoder.lanes() {
                    break;
                }
                let tag = (elapsed.as_nanos() as usize % (usize::MAX / places)) * places + place;
                decoder.push(tag, soft(place), &mut done);
            }
            decoder.flush(&mut done);
            Ok(counts.stopped(&stopwatch))
        };
        let label = Label::new("decode", codec, codec::decoder(codec, &options)?.engine(), options.backend);
        let label = Label { iterations, esn0_db: workload.esn0_db, ..label };
        Ok(Self { label, shares: DECODER_SHARES, work: Box::new(work) })
    }

    /// Everything that `decode` does with a radio's samples. `recording` has the code and the noise of `workload`.
    pub fn receive(workload: &Workload, recording: &'a Recording, options: DecoderOptions) -> Self {
        let label = Label::new("receive", &workload.codec, "receiver", options.backend);
        let work = move |turn: Turn| recording.receive(options, turn.duration);
        Self { label: Label { esn0_db: workload.esn0_db, ..label }, shares: DECODER_SHARES, work: Box::new(work) }
    }

    /// Checking a word of `codec`'s outer `code`, and correcting this many `errors` in it.
    pub fn bch(codec: &Codec, code: &'static DvbCode, errors: usize, backend: Backend) -> Self {
        let outer = move || OuterCode::new(code.m, code.t, code.k_bch, backend);
        let mut sent: Vec<u8> = (0..code.n_bch().div_ceil(8)).map(|index| (index * index % 251) as u8).collect();
        outer().encode(&mut sent);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let damaged = |_| {
            let mut word = sent.clone();
            rand::seq::index::sample(&mut rng, code.n_bch(), errors)
                .iter()
                .for_each(|bit| packed::flip(&mut word, bit));
            word
        };
        let words: Vec<_> = (0..BCH_WORDS).map(damaged).collect();
        let work = move |turn: Turn| {
            let (mut outer, mut word, mut failed, mut wrong) = (outer(), words[0].clone(), 0, 0);
            // The first error makes the field's tables.
            outer.correct(&mut word, code.t);
            let counts = turn.repeat(code.n_bch(), &words, |received| {
                word.copy_from_slice(received);
                match outer.correct(&mut word, code.t) {
                    Some(_) => wrong += u64::from(word != sent),
                    None => failed += 1,
                }
            });
            Ok(Counts { failed, wrong, ..counts })
        };
        Self {
            label: Label { errors: Some(errors), ..Label::new("bch", codec, "bch", backend) },
            shares: 1,
            work: Box::new(work),
        }
    }
}
