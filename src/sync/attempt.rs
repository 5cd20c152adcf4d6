//! A trial decode of one way to read some frames, and how well it fits the input.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::f64::consts::LN_2;

use super::retry::retry;
use super::seal::{self, Seal};
use super::worker::{Batch, Decoding, Job, Worker};
use crate::bits::scale::{Scaler, qpsk_information};
use crate::bits::{Backend, Soft, packed};
use crate::codec::threshold;
use crate::format::Element;
use crate::framing::{Cut, Need, Presence, Window};
use crate::ldpc::DecoderOptions;
use crate::math::binary_entropy;
use crate::payload::file::Blocks;

/// Decoded frames prove their reading if chance would give them once in 2^40 trials.
const PROOF_BITS: f64 = 40.0;
/// A surprise of this many bits proves nothing, but outweighs a guess from the statistics of the bytes.
const SUGGESTIVE_BITS: f64 = 16.0;
/// One reading beats another if it makes the input 2^20 times as likely.
const MARGIN_BITS: f64 = 20.0;
/// No value counts as surer than this LLR, so that one wild value decides nothing.
const SUREST_LLR: f64 = 16.0;
/// With this many parity bits, one frame whose sparse checks all hold is proof enough.
const AMPLE_PARITY: usize = 512;
/// The iteration limit of a brief trial. A code that cannot check its frames may iterate at length over a wrong
/// reading, and needs few iterations for the right one.
const BRIEF_ITERATIONS: u32 = 8;
/// The most times that one decoded word counts as evidence in packed bits. Wider values, misread as packed bits, give
/// the same few words over and over.
const MOST_REPEATS: usize = 8;
/// Signs of which fewer than this share differ from the rest may be a blank stretch with some noise.
const BLANK_MINORITY: f64 = 0.25;
/// Empty pieces that are passed over in search of a frame to decode.
const MOST_EMPTY_PIECES: usize = 16;
/// The shifts, in values, at which a quasi-cyclic code or a cyclic code of bytes gives other codewords, and the most
/// such shifts that `Trials::climb` makes.
const NEIGHBOURS: [i64; 4] = [1, -1, 8, -8];
const MOST_STEPS: usize = 32;

/// How well a codeword fits the values that it was decoded from.
#[derive(Clone, Copy)]
struct Fit {
    /// Random signs fit some codeword this well once in 2^`surprise` times at most, whatever the code.
    surprise: f64,
    /// The bits of likelihood that it loses for the values that it calls wrong.
    misfit: f64,
    /// Whether it has fewer signs wrong than a word of zeros or of ones has.
    beats_a_blank: bool,
}

impl Fit {
    fn of(word: &[u8], info_bits: usize, soft: Soft<'_>) -> Self {
        let (mut claimed, mut misfit, mut wrong, mut known, mut negative) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for (bit, llr) in (0..soft.len()).map(|bit| (bit, f64::from(soft.at(bit)))).filter(|&(_, llr)| llr != 0.0) {
            claimed += 1.0 - (-llr.abs()).exp().ln_1p() / LN_2;
            if (llr < 0.0) != packed::get(word, bit) {
                (wrong, misfit) = (wrong + 1.0, misfit + llr.abs().min(SUREST_LLR) / LN_2);
            }
            (known, negative) = (known + 1.0, negative + f64::from(llr < 0.0));
        }
        // Signs that are mostly alike lie near the word of zeros or of ones whatever they carry, so their bias is taken
        // off the surprise. It is not if they match the codeword exactly, which bias alone does not explain.
        let is_flawless = misfit == 0.0 && known == soft.len() as f64 && known - info_bits as f64 >= SUGGESTIVE_BITS;
        let lean = if is_flawless { 0.0 } else { known * (1.0 - binary_entropy(negative / known)) };
        let beats_a_blank = wrong < f64::min(negative, known - negative);
        Self { surprise: claimed - misfit - lean - info_bits as f64, misfit, beats_a_blank }
    }
}

pub struct Attempt {
    job: Job,
    pub batch: Batch,
    pub seal: Seal,
    /// The frame at which the seal starts.
    pub sealed_frame: usize,
    /// The surprise of all its frames together.
    surprise: f64,
    /// The fit of each frame, or `None` if it failed. Fits need an encoder, so they are worked out on first use.
    fits: OnceCell<Vec<Option<Fit>>>,
}

impl Attempt {
    fn new(job: Job, batch: Batch, is_raw: bool, input: Window<'_>) -> Self {
        let codec = batch.codec.clone();
        let (seal, sealed_frame) = seal::strongest(&batch.infos, codec.info_bits());
        // The record that starts a file's block is mostly zeros, so raw frames can resemble one.
        let seal = if is_raw && seal == Seal::Record { Seal::None } else { seal };
        let mut attempt = Self { job, batch, seal, sealed_frame, surprise: 0.0, fits: OnceCell::new() };
        let (batch, mut repeats) = (&attempt.batch, HashMap::new());
        let most_repeats = if attempt.cut().layout.element == Element::Bits { MOST_REPEATS } else { usize::MAX };
        let is_news = |&frame: &usize| {
            *repeats.entry(batch.info(frame)).and_modify(|count| *count += 1).or_insert(1) <= most_repeats
        };
        let mut telling =
            Vec::from_iter((0..batch.outcomes.len()).filter(|&frame| batch.is_telling(frame)).filter(is_news));
        // Some codes have a word so near the word of ones that a blank stretch, read with the other sign, decodes to it.
        if !telling.is_empty() && seal == Seal::None && codec.outer_corrects().is_none() {
            let leans = attempt.leaning_frames(input);
            telling.retain(|&frame| !leans[frame] || attempt.fits(input)[frame].is_some_and(|fit| fit.beats_a_blank));
        }
        let has_ample_checks = codec.check_count() > 0 && codec.sent_bits() - codec.info_bits() >= AMPLE_PARITY;
        let is_marked = attempt.cut().presence == Presence::Marked && attempt.decodes_at_all();
        attempt.surprise = if seal == Seal::Crc
            || is_marked
            || !telling.is_empty() && (codec.outer_corrects().is_some() || has_ample_checks)
        {
            f64::INFINITY
        } else {
            // Each piece may be a frame or noise. Allowing for both costs one bit a piece, and keeps the negative
            // surprise of noise from outweighing the real frames.
            telling
                .into_iter()
                .filter_map(|frame| attempt.fits(input)[frame])
                .map(|fit| fit.surprise.max(0.0) - 1.0)
                .sum()
        };
        attempt
    }

    pub fn cut(&self) -> &Cut {
        &self.job.cuts[0]
    }

    pub fn is_inverted(&self) -> bool {
        self.job.inverted
    }

    /// Whether chance cannot explain what was decoded.
    pub fn decodes(&self) -> bool {
        self.surprise >= PROOF_BITS
    }

    pub fn is_suggested(&self) -> bool {
        self.surprise >= SUGGESTIVE_BITS
    }

    /// Whether any frame did not fail, even if that proves nothing.
    pub fn decodes_at_all(&self) -> bool {
        (0..self.batch.outcomes.len()).any(|frame| !self.batch.has_failed(frame))
    }

    /// Whether a CRC or an outer code leaves no doubt about its bits.
    pub fn is_certain(&self) -> bool {
        self.seal == Seal::Crc || self.decodes() && self.batch.codec.outer_corrects().is_some()
    }

    /// For each frame, whether its rarer sign has less than `BLANK_MINORITY` of the values.
    fn leaning_frames(&self, input: Window<'_>) -> Vec<bool> {
        let mut leans = Vec::new();
        self.job.read(input, &mut Default::default(), |_| true, &mut |_, values| {
            let soft = Soft { values, gain: 1.0 };
            let count = |sign: f32| (0..soft.len()).filter(|&bit| sign * soft.at(bit) > 0.0).count() as f64;
            let [positive, negative] = [1.0, -1.0].map(count);
            leans.push(positive.min(negative) < BLANK_MINORITY * (positive + negative));
        });
        leans
    }

    fn fits(&self, input: Window<'_>) -> &[Option<Fit>] {
        self.fits.get_or_init(|| {
            let codec = &self.batch.codec;
            let scaler = Scaler::new(qpsk_information(threshold::threshold_esn0_db(&**codec)));
            let (mut encoder, mut fits) = (codec.encoder(self.cut().code.backend), Vec::new());
            let mut word = vec![0; codec.sent_bits().div_ceil(8)];
            self.job.read(input, &mut Default::default(), |_| true, &mut |frame, values| {
                fits.push((!self.batch.has_failed(frame)).then(|| {
                    encoder.encode(self.batch.info(frame), &mut word);
                    Fit::of(&word, codec.info_bits(), scaler.fit(values, self.job.inverted))
                }));
            });
            fits
        })
    }

    /// Whether it has the stronger seal, or else fits the frames that both decoded clearly better.
    pub fn beats(&self, rival: &Self, input: Window<'_>) -> bool {
        let rank = |attempt: &Self| (attempt.seal, attempt.decodes(), attempt.decodes_at_all());
        if rank(self) != rank(rival) || !self.decodes_at_all() {
            return rank(self) > rank(rival);
        }
        let pairs = self.fits(input).iter().zip(rival.fits(input));
        pairs.filter_map(|(own, rival)| Some(rival.as_ref()?.misfit - own.as_ref()?.misfit)).sum::<f64>() > MARGIN_BITS
    }
}

/// The decoders for attempts. They have the default options, whatever the user has chosen, but give a failed frame no
/// second try.
pub struct Trials {
    /// Whether the payload is said to be raw.
    is_raw: bool,
    thorough: Worker,
    brief: Worker,
}

impl Trials {
    pub fn new(is_raw: bool, backend: Backend) -> Self {
        let worker = |options| Worker::new(Decoding { options, are_zeros_data: is_raw, ..Decoding::default() });
        let usual = DecoderOptions { backend, ..DecoderOptions::default() };
        Self {
            is_raw,
            thorough: worker(usual.with_limit(usual.max_iterations)),
            brief: worker(usual.with_limit(BRIEF_ITERATIONS)),
        }
    }

    /// Decodes `cut`, or the first piece after it that holds a frame. `None` if there is no such piece.
    pub fn attempt(&mut self, cut: Cut, inverted: bool, input: Window<'_>) -> Result<Option<Attempt>, Need> {
        let is_brief = !cut.code.codec.checks_its_frames();
        self.decode(cut, inverted, is_brief, input)
    }

    /// As `attempt`, with few iterations, for a rival of an attempt that is certain. A rival that reads the magnitudes
    /// better needs few, since the other decoded even with its magnitudes wrong.
    pub fn attempt_briefly(&mut self, cut: Cut, inverted: bool, input: Window<'_>) -> Result<Option<Attempt>, Need> {
        self.decode(cut, inverted, true, input)
    }

    fn decode(
        &mut self,
        mut cut: Cut,
        inverted: bool,
        is_brief: bool,
        input: Window<'_>,
    ) -> Result<Option<Attempt>, Need> {
        for _ in 0..MOST_EMPTY_PIECES {
            if cut.frames == 0 && cut.presence == Presence::Marked {
                cut = cut.framing.clone().cut(input, cut.layout, cut.end())?;
            }
        }
        if cut.frames == 0 || !matches!(cut.presence, Presence::Implied | Presence::Marked) {
            return Ok(None);
        }
        input.require(cut.extent().end)?;
        // Only the start of a spread group is decoded: two blocks' worth of frames always hold one whole block.
        let most_frames = 2 * Blocks::in_frames_of(cut.code.codec.info_bits()).frames;
        let mut job = Job { cuts: vec![cut], inverted, checks_seals: false, most_frames };
        let worker = if is_brief { &mut self.brief } else { &mut self.thorough };
        let Ok(mut batch) = worker.decode(&job, input) else { return Ok(None) };
        if batch.has_failed(0)
            && let Some(again) = retry(&job, !is_brief, input, worker)?
        {
            (job, batch) = again;
        }
        Ok(Some(Attempt::new(job, batch, self.is_raw, input)))
    }

    /// Moves `best` for as long as a neighbouring offset beats it. Returns whether the offset is still in doubt: a
    /// neighbour fits as well, or the steps ran out.
    pub fn climb(&mut self, best: &mut Attempt, input: Window<'_>) -> Result<bool, Need> {
        let input = input.within(i64::MIN..best.cut().extent().end);
        let value_bits = best.cut().layout.element.bits() as i64;
        for _ in 0..MOST_STEPS {
            let (mut is_tied, mut has_moved) = (false, false);
            for step in NEIGHBOURS {
                let cut = Cut { start: best.cut().start + step * value_bits, ..best.cut().clone() };
                let Some(rival) = self.attempt(cut, best.job.inverted, input)? else { continue };
                if rival.beats(best, input) {
                    (*best, has_moved) = (rival, true);
                    break;
                }
                is_tied |= !best.beats(&rival, input);
            }
            if !has_moved || best.seal == Seal::Crc {
                return Ok(is_tied && !has_moved);
            }
        }
        Ok(true)
    }
}
