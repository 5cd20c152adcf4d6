//! Decoding the frames that have been cut. Each thread has a worker, with a decoder for each code that it meets.

use std::ops::Range;
use std::sync::Arc;

use super::posteriors::{Calibrator, agree_with};
use super::quality::{FrameQuality, Meter};
use super::seal;
use crate::bits::scale::Scaler;
use crate::bits::{Soft, Values, packed};
use crate::codec::error::CodecError;
use crate::codec::{self, Codec, Decoded, Decoder, Encoder, Outcome, Verdict, threshold};
use crate::fault::{Fault, Result};
use crate::format::Order;
use crate::framing::{Cut, Measured, Room, Window, Workspace};
use crate::ldpc::DecoderOptions;
use crate::payload::file::Blocks;

/// Decoders kept by one thread. A carrier with more codes than this in turn pays for building them again.
const MOST_DECODERS: usize = 16;
/// Below this many information bits, a frame of zeros is ordinary.
const LEAST_TELLING_BITS: usize = 64;

/// How frames are decoded.
#[derive(Clone, Copy, Default)]
pub struct Decoding {
    pub options: DecoderOptions,
    /// A stored value is this many times the true LLR.
    pub llr_scale: Option<f32>,
    /// Whether a frame of all zeros or all ones is data. Otherwise it counts as failed: it may pass every check, but is
    /// nearly always a wiped stretch of the input.
    pub are_zeros_data: bool,
    pub wants_codewords: bool,
    /// Measure the channel, by encoding each frame again.
    pub measures: bool,
}

/// Cuts of one code, to be decoded on whichever thread is free.
#[derive(Clone)]
pub struct Job {
    /// There is at least one.
    pub cuts: Vec<Cut>,
    pub inverted: bool,
    /// Whether the frames are whole blocks of a file, and are good only if their CRCs hold.
    pub checks_seals: bool,
    /// No more of each piece's frames than this are decoded.
    pub most_frames: usize,
}

impl Job {
    /// The part of the input that it reads.
    pub fn extent(&self) -> Range<i64> {
        self.cuts[0].start..self.cuts[self.cuts.len() - 1].extent().end
    }

    /// What each frame shows of the channel, if they are PLFRAMEs.
    fn levels(&self, input: Window<'_>, room: &mut Room) -> Vec<Option<Measured>> {
        let has_headers = |cut: &&Cut| cut.framing.describe().order == Order::Plframes;
        let (cuts, mut symbols) = (self.cuts.iter().filter(has_headers).filter(|cut| cut.frames > 0), Vec::new());
        cuts.map(|cut| cut.framing.measure(input.read(cut.layout, cut.start, cut.values, room), &mut symbols)).collect()
    }

    /// Gives `take` the number and the values of each frame. A piece is skipped unless `is_wanted` holds for the
    /// numbers of its frames.
    pub fn read(
        &self,
        input: Window<'_>,
        room: &mut (Room, Workspace),
        is_wanted: impl Fn(Range<usize>) -> bool,
        take: &mut dyn FnMut(usize, Values<'_>),
    ) {
        let mut first = 0;
        for cut in &self.cuts {
            let (frames, mut piece) = (cut.frames.min(self.most_frames), cut.part(0, 1));
            for _ in 0..cut.pieces {
                let mut numbers = first..first + frames;
                if is_wanted(numbers.clone()) {
                    piece.read(input, frames, room, &mut |values| take(numbers.next().unwrap_or(first), values));
                }
                (first, piece.start) = (first + frames, piece.end());
            }
        }
    }
}

/// The decoded frames of a job, in order.
pub struct Batch {
    pub codec: Codec,
    /// The information of each frame, starting on a byte.
    pub infos: Vec<u8>,
    pub outcomes: Vec<Outcome>,
    /// Which frames belong to a block whose CRC fails, if the job checks that.
    is_unsealed: Vec<bool>,
    /// The frames that the decoder failed on, but that a CRC or the outer code vouches for. One that only a CRC vouches
    /// for keeps its failed verdict, for the payload to judge, since a CRC covers only the data.
    rescued: Vec<usize>,
    /// The bits in a codeword, and the codewords, if those are wanted.
    codewords: Option<(usize, Vec<u8>)>,
    /// The LLRs of those codewords' bits. It is empty unless they are wanted.
    posteriors: Vec<f32>,
    /// Empty unless the channel is measured.
    pub qualities: Vec<FrameQuality>,
    /// What each frame shows of the channel. Empty unless that is measured and the frames are PLFRAMEs.
    pub levels: Vec<Option<Measured>>,
}

impl Batch {
    fn span(&self, frames: Range<usize>) -> Range<usize> {
        let bytes = self.codec.info_bits().div_ceil(8);
        frames.start * bytes..frames.end * bytes
    }

    pub fn info(&self, frame: usize) -> &[u8] {
        &self.infos[self.span(frame..frame + 1)]
    }

    /// The bits in each frame as it is delivered: its information, or its whole codeword.
    pub fn delivered_bits(&self) -> usize {
        self.codewords.as_ref().map_or(self.codec.info_bits(), |&(bits, _)| bits)
    }

    pub fn delivered(&self, frame: usize) -> &[u8] {
        let bytes = self.delivered_bits().div_ceil(8);
        &self.codewords.as_ref().map_or(&self.infos, |(_, words)| words)[frame * bytes..][..bytes]
    }

    pub fn posteriors(&self, frame: usize) -> Option<&[f32]> {
        self.posteriors.chunks_exact(self.delivered_bits()).nth(frame)
    }

    pub fn has_failed(&self, frame: usize) -> bool {
        self.outcomes[frame].verdict == Verdict::Failed && !self.rescued.contains(&frame)
    }

    /// Whether its bits are right, as far as anything can tell.
    pub fn is_sound(&self, frame: usize) -> bool {
        !self.has_failed(frame) && self.is_unsealed.get(frame) != Some(&true)
    }

    /// Whether the frame is sound and was not rescued. A rescued one does not show that the code is right, since the
    /// start of another code's frame can be rescued as well.
    pub fn is_good(&self, frame: usize) -> bool {
        self.is_sound(frame) && !self.rescued.contains(&frame)
    }

    /// Whether a frame was decoded to something that a wiped or misread stretch would not give.
    pub fn is_telling(&self, frame: usize) -> bool {
        let info = self.info(frame);
        let ones = info.iter().map(|byte| byte.count_ones() as usize).sum();
        !self.has_failed(frame) && (1..self.codec.info_bits()).contains(&ones)
    }

    fn recover(&mut self, frames: Range<usize>) {
        for frame in frames {
            if self.has_failed(frame) {
                self.rescued.push(frame);
            }
        }
    }
}

/// Some pieces and their decoded frames.
#[derive(Clone)]
pub struct Frames {
    pub cut: Cut,
    pub batch: Arc<Batch>,
    /// The place of their first frame in the batch.
    pub first: usize,
}

impl Frames {
    /// Their places in the batch.
    pub fn numbers(&self) -> Range<usize> {
        self.first..self.first + self.cut.pieces * self.cut.frames
    }

    /// Takes the first `pieces` off.
    pub fn split_off(&mut self, pieces: usize) -> Self {
        let front = Self { cut: self.cut.part(0, pieces), ..self.clone() };
        (self.cut, self.first) = (self.cut.part(pieces, self.cut.pieces - pieces), front.numbers().end);
        front
    }
}

struct Entry {
    codec: Codec,
    decoder: Box<dyn Decoder>,
    scaler: Scaler,
    /// Makes codewords of the information, if those are wanted.
    encoder: Option<Box<dyn Encoder>>,
    meter: Option<Meter>,
    calibrator: Option<Calibrator>,
    /// Worked out when a frame first fails.
    info_runs: Option<Vec<InfoRun>>,
}

/// Information bits that are sent one after another.
struct InfoRun {
    info: Range<usize>,
    first_sent: usize,
}

fn info_runs(codec: &Codec) -> Vec<InfoRun> {
    let mut runs: Vec<InfoRun> = Vec::new();
    for (bit, place) in codec.sent_info_positions().into_iter().enumerate() {
        let Some(place) = place.map(|place| place as usize) else { continue };
        match runs.last_mut() {
            Some(run) if run.info.end == bit && run.first_sent + run.info.len() == place => run.info.end += 1,
            _ => runs.push(InfoRun { info: bit..bit + 1, first_sent: place }),
        }
    }
    runs
}

pub struct Worker {
    decoding: Decoding,
    entries: Vec<Entry>,
    room: (Room, Workspace),
}

/// The bits in each frame of `codec` as it is delivered.
pub fn delivered_bits(codec: &Codec, wants_codewords: bool) -> usize {
    if wants_codewords { codec.unpunctured().as_ref().unwrap_or(codec).sent_bits() } else { codec.info_bits() }
}

impl Worker {
    pub fn new(decoding: Decoding) -> Self {
        Self { decoding, entries: Vec::new(), room: Default::default() }
    }

    /// Puts the entry for `codec` first.
    fn prepare(&mut self, codec: &Codec) -> Result<()> {
        let Decoding { options, wants_codewords, measures, .. } = self.decoding;
        let entry = match self.entries.iter().position(|entry| Arc::ptr_eq(&entry.codec, codec)) {
            Some(index) => self.entries.remove(index),
            None => Entry {
                codec: codec.clone(),
                decoder: codec::decoder(codec, &options)?,
                scaler: threshold::scaler(&**codec),
                encoder: wants_codewords
                    .then(|| codec.unpunctured().as_ref().unwrap_or(codec).encoder(options.backend)),
                meter: measures.then(|| Meter::new(codec, options.backend)),
                calibrator: options.wants_posteriors.then(|| Calibrator::new(codec, options.backend)),
                info_runs: None,
            },
        };
        self.entries.truncate(MOST_DECODERS - 1);
        self.entries.insert(0, entry);
        Ok(())
    }

    pub fn decode(&mut self, job: &Job, input: Window<'_>) -> Result<Batch> {
        let codec = &job.cuts[0].code.codec;
        self.prepare(codec)?;
        let count = job.cuts.iter().map(|cut| cut.pieces * cut.frames.min(job.most_frames)).sum();
        let (k, n) = (codec.info_bits(), delivered_bits(codec, true));
        let mut batch = Batch {
            codec: codec.clone(),
            infos: vec![0; count * k.div_ceil(8)],
            outcomes: vec![Outcome { verdict: Verdict::Failed, iterations: 0, corrections: 0 }; count],
            is_unsealed: Vec::new(),
            rescued: Vec::new(),
            codewords: self.decoding.wants_codewords.then(|| (n, vec![0; count * n.div_ceil(8)])),
            posteriors: vec![0.0; if self.decoding.options.wants_posteriors { count * n } else { 0 }],
            qualities: Vec::new(),
            levels: Vec::new(),
        };
        let (Entry { decoder, scaler, .. }, decoding) = (&mut self.entries[0], self.decoding);
        let are_zeros_data =
            decoding.are_zeros_data || k < LEAST_TELLING_BITS || job.cuts[0].framing.describe().is_randomised();
        let mut is_guessed = vec![false; if decoding.wants_codewords { count } else { 0 }];
        let mut lacks_posteriors = false;
        let mut done = |Decoded { tag, info, guess, posteriors, outcome, .. }: Decoded<'_>| {
            match posteriors {
                Some(posteriors) => posteriors.to_f32(f32::MAX, &mut batch.posteriors[tag * n..][..n]),
                None => lacks_posteriors = decoding.options.wants_posteriors,
            }
            batch.infos[tag * info.len()..][..info.len()].copy_from_slice(info);
            let is_wiped =
                !are_zeros_data && [0, 0xff].iter().any(|blank| info[..k / 8].iter().all(|byte| byte == blank));
            batch.outcomes[tag] = if is_wiped { Outcome { verdict: Verdict::Failed, ..outcome } } else { outcome };
            if let (Some((_, words)), Some(guess)) = (&mut batch.codewords, guess) {
                packed::copy(guess, 0, words, tag * n.next_multiple_of(8), n);
                is_guessed[tag] = true;
            }
        };
        // A demapper gives true LLRs.
        let scale = if job.cuts[0].framing.describe().order.is_symbols() { Some(1.0) } else { decoding.llr_scale };
        let sign = if job.inverted { -1.0 } else { 1.0 };
        job.read(input, &mut self.room, |_| true, &mut |tag, values| match scale {
            Some(scale) => decoder.push(tag, Soft { values, gain: sign / scale }, &mut done),
            None => decoder.push(tag, scaler.fit(values, job.inverted), &mut done),
        });
        decoder.flush(&mut done);
        if lacks_posteriors {
            return Err(Fault::usage(CodecError::NoPosteriors { name: codec.name().into() }));
        }
        self.rescue(job, input, &mut batch);

        let Entry { encoder, meter, .. } = &mut self.entries[0];
        if let (Some(encoder), Some((_, mut words))) = (encoder, batch.codewords.take()) {
            for (frame, word) in words.chunks_exact_mut(n.div_ceil(8)).enumerate() {
                if !(is_guessed[frame] && batch.has_failed(frame)) {
                    encoder.encode(batch.info(frame), word);
                }
            }
            batch.codewords = Some((n, words));
        }
        if let Some(meter) = meter {
            let mut qualities = Vec::with_capacity(count);
            let measure = &mut |frame, values: Values<'_>| {
                qualities.push(meter.measure(Soft { values, gain: sign }, batch.info(frame)));
            };
            job.read(input, &mut self.room, |_| true, measure);
            batch.qualities = qualities;
            batch.levels = job.levels(input, &mut self.room.0);
        }
        self.correct_posteriors(job, input, scale.is_none(), &mut batch);
        Ok(batch)
    }

    /// Gives the posteriors of the recovered frames their true scale, if that was estimated, and their final signs.
    fn correct_posteriors(&mut self, job: &Job, input: Window<'_>, is_scale_estimated: bool, batch: &mut Batch) {
        let Entry { scaler, calibrator: Some(calibrator), .. } = &mut self.entries[0] else { return };
        let (n, mut posteriors) = (batch.delivered_bits(), std::mem::take(&mut batch.posteriors));
        job.read(input, &mut self.room, |_| is_scale_estimated, &mut |frame, values| {
            if !batch.has_failed(frame) {
                let factor = calibrator.factor(scaler.fit(values, job.inverted), batch.info(frame));
                posteriors[frame * n..][..n].iter_mut().for_each(|llr| *llr *= factor);
            }
        });
        for (frame, llrs) in posteriors.chunks_exact_mut(n).enumerate().filter(|&(frame, _)| !batch.has_failed(frame)) {
            agree_with(batch.delivered(frame), llrs);
        }
        batch.posteriors = posteriors;
    }

    /// The last chance for failed frames. A file's CRC may hold for the decoder's best guess. If only the parity is
    /// ruined, the CRC or an outer code may hold for the bits as they were received.
    fn rescue(&mut self, job: &Job, input: Window<'_>, batch: &mut Batch) {
        let (codec, backend, count) = (batch.codec.clone(), self.decoding.options.backend, batch.outcomes.len());
        let k = codec.info_bits();
        let block = if job.checks_seals { Blocks::in_frames_of(k).frames } else { 1 };
        let blocks = || (0..count).step_by(block).map(|first| first..count.min(first + block));
        let mut is_doubtful = vec![false; count];
        for frames in blocks() {
            if job.checks_seals || batch.has_failed(frames.start) {
                match seal::is_whole(&batch.infos[batch.span(frames.clone())], k) {
                    true => batch.recover(frames),
                    false => is_doubtful[frames].fill(true),
                }
            }
        }
        if !is_doubtful.contains(&true) {
            return;
        }

        let runs = self.entries[0].info_runs.get_or_insert_with(|| info_runs(&codec));
        let mut word = vec![0; codec.sent_bits().div_ceil(8)];
        let (mut received, mut corrections) = (vec![0; batch.infos.len()], vec![None; count]);
        job.read(input, &mut self.room, |frames| is_doubtful[frames].contains(&true), &mut |frame, values| {
            if is_doubtful[frame] {
                Soft { values, gain: if job.inverted { -1.0 } else { 1.0 } }.harden(backend, &mut word);
                let info = &mut received[batch.span(frame..frame + 1)];
                if let Some((vouched, count)) = codec.read_as_received(&word, backend) {
                    info.copy_from_slice(&vouched);
                    corrections[frame] = Some(count);
                } else {
                    runs.iter()
                        .for_each(|run| packed::copy(&word, run.first_sent, info, run.info.start, run.info.len()));
                }
            }
        });
        for frames in blocks() {
            let (span, vouched) = (batch.span(frames.clone()), corrections[frames.start]);
            let is_saved = || seal::is_whole(&received[span.clone()], k) || !job.checks_seals && vouched.is_some();
            if is_doubtful[frames.start] && is_saved() {
                batch.infos[span.clone()].copy_from_slice(&received[span]);
                batch.outcomes[frames.start].corrections = vouched.unwrap_or(0);
                is_doubtful[frames.clone()].fill(false);
                batch.recover(frames.clone());
                if vouched.is_some() {
                    batch.outcomes[frames.start].verdict = Verdict::Recovered;
                }
            }
        }
        if job.checks_seals {
            batch.is_unsealed = is_doubtful;
        }
    }
}
