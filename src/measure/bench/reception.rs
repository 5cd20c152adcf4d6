//! The whole receiver, timed on a recording that goes round and round.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;

use super::row::Counts;
use super::stopwatch::Stopwatch;
use super::workload::random_info;
use crate::bits::Backend;
use crate::codec::{Codec, Verdict};
use crate::fault::Result;
use crate::format::Element;
use crate::framing::Hints;
use crate::ldpc::DecoderOptions;
use crate::modem::plframe::{self, Pls, Scrambler};
use crate::modem::{Modcod, Modem};
use crate::payload::Payload;
use crate::radio::impairments::{Impairments, impaired};
use crate::radio::shaper::{Shape, shaped};
use crate::stream::news::News;
use crate::stream::{self, DecodeSettings, Source};

const SAMPLES_PER_SYMBOL: usize = 2;
const SHAPE: Shape = Shape { samples_per_symbol: SAMPLES_PER_SYMBOL as f64, rolloff: 0.35 };
/// The frames after which the recording repeats. A turn takes at least as many.
const FRAMES: usize = 32;
/// The carrier's offset in cycles per symbol, roughly.
const OFFSET: f64 = 0.01;
/// The RMS of the 16-bit samples.
const LEVEL: f64 = 8000.0;
/// The symbols that are repeated at each end to shape the recording as a loop. It is longer than any pulse.
const OVERLAP: usize = 256;

pub struct Recording {
    /// `ci16` samples, in parts as long as a frame. Each frame starts a few samples into its part.
    parts: Arc<Vec<Vec<u8>>>,
    /// What each frame carries.
    truth: Vec<Vec<u8>>,
}

impl Recording {
    /// Frames of `modcod` with pilots. `None` if it has no plain PLFRAME.
    pub fn generate(codec: &Codec, modcod: &'static Modcod, esn0_db: f64, backend: Backend) -> Option<Self> {
        let (pls, scrambler) = (Pls::new(modcod, true).ok()?, Scrambler::new(0).ok()?);
        let truth = Vec::from_iter(random_info(codec).into_iter().take(FRAMES));
        let (modem, mut encoder) = (Modem::for_modcod(modcod, backend), codec.encoder(backend));
        let (mut word, mut mapped) = (vec![0; modcod.sent_bits / 8], vec![[0.0; 2]; modcod.symbols]);
        let mut symbols = vec![[0.0; 2]; truth.len() * pls.symbols()];
        for (info, frame) in truth.iter().zip(symbols.chunks_mut(pls.symbols())) {
            encoder.encode(info, &mut word);
            modem.map(&word, &mut mapped);
            plframe::write(backend, pls, &scrambler, &mapped, frame);
        }

        // The last pulses run on into the first, and the carrier makes whole turns, so the end joins the start.
        let len = symbols.len();
        let samples = shaped(backend, SHAPE, &[&symbols[len - OVERLAP..], &symbols, &symbols[..OVERLAP]].concat());
        let link = Impairments {
            samples_per_symbol: SHAPE.samples_per_symbol,
            frequency: (OFFSET * len as f64).round() / len as f64,
            esn0_db: Some(esn0_db),
            ..Impairments::NONE
        };
        let samples = impaired(backend, link, &samples[SAMPLES_PER_SYMBOL * OVERLAP..][..SAMPLES_PER_SYMBOL * len]);
        let gain = (LEVEL / (1.0 + link.noise_power()).sqrt()) as f32;
        let part = |samples| {
            let mut bytes = Vec::new();
            Element::I16.write_symbols(samples, gain, backend, &mut bytes);
            bytes
        };
        Some(Self { parts: Arc::new(samples.chunks(SAMPLES_PER_SYMBOL * pls.symbols()).map(part).collect()), truth })
    }

    /// Receives it on this thread for about `duration`, from the search for its carrier on.
    pub fn receive(&self, decoder: DecoderOptions, duration: Duration) -> Result<Counts> {
        let (tally, stopwatch) = (Arc::new(Mutex::new(Tally::default())), Stopwatch::start());
        let (parts, shared, start, mut given) = (self.parts.clone(), tally.clone(), Instant::now(), 0);
        let source = Source::from_reads(Box::new(move |_| {
            if given > FRAMES && start.elapsed() >= duration {
                return Err(RecvTimeoutError::Disconnected);
            }
            shared.lock().unwrap_or_else(PoisonError::into_inner).arrivals.push_back(Instant::now());
            given += 1;
            Ok(Ok(parts[(given - 1) % parts.len()].clone()))
        }));
        let shared = tally.clone();
        let settings = DecodeSettings {
            hints: Hints { payload: Some(Payload::Raw), ..Hints::default() },
            decoder,
            threads: 1,
            watcher: Some(Arc::new(move |news| shared.lock().unwrap_or_else(PoisonError::into_inner).hear(news))),
            ..DecodeSettings::default()
        };
        let mut out = Comparison { truth: &self.truth, frame: Vec::new(), unknown: 0 };
        stream::decode(source, &settings, &mut out, &|_| ())?;
        let Tally { mut counts, arrivals } = std::mem::take(&mut *tally.lock().unwrap_or_else(PoisonError::into_inner));
        counts.wrong = out.unknown.saturating_sub(counts.failed);
        // The last frame is cut. Any others that are left were never found.
        for arrival in arrivals.iter().skip(1) {
            counts.record(arrival.elapsed());
            counts.failed += 1;
        }
        Ok(counts.stopped(&stopwatch))
    }
}

#[derive(Default)]
struct Tally {
    /// When the samples of each frame went in, for those that have not come out.
    arrivals: VecDeque<Instant>,
    counts: Counts,
}

impl Tally {
    fn hear(&mut self, news: News<'_>) {
        if let News::Frame { outcome, .. } = news {
            self.counts.record(self.arrivals.pop_front().map_or(Duration::ZERO, |arrival| arrival.elapsed()));
            self.counts.count_iterations(outcome.iterations as usize, 1);
            self.counts.failed += u64::from(outcome.verdict == Verdict::Failed);
        }
    }
}

/// Counts the frames of the output that were never sent.
struct Comparison<'a> {
    truth: &'a [Vec<u8>],
    frame: Vec<u8>,
    unknown: u64,
}

impl Write for Comparison<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = bytes.len().min(self.truth[0].len() - self.frame.len());
        self.frame.extend_from_slice(&bytes[..len]);
        if self.frame.len() == self.truth[0].len() {
            self.unknown += u64::from(!self.truth.contains(&self.frame));
            self.frame.clear();
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
