//! Finding the carrier's phase again, for a frame that does not decode.

use super::chains::{Chain, Chains};
use super::placed::{Placed, Remedy, unmirrored};
use crate::bits::Soft;
use crate::codec::{self, Decoded, Verdict};
use crate::framing::window::{Need, Window};
use crate::ldpc::DecoderOptions;
use crate::modem::plframe::{HEADER, LONGEST, Pls, Scrambler, find};
use crate::radio::{Followed, Frame, Oscillator, loss_db};

/// The symbols from which the frequency is found afresh.
const LOOK_AHEAD: usize = 4 * LONGEST + HEADER;
/// A frame is not decoded again for a change in its phase that is worth less than this.
const LEAST_GAIN_DB: f64 = 0.01;
/// The decoder and the phase estimate take turns this often at most, with so many iterations in each turn.
const ROUNDS: usize = 8;
const ROUND_ITERATIONS: u32 = 16;
/// Beyond this LLR the decoder's posteriors saturate, so they no longer show what it has added.
const SATURATED_LLR: f32 = 20.0;

pub struct Remedies<'a> {
    pub chains: &'a Chains,
    pub chain: &'a Chain,
    pub scrambler: &'a Scrambler,
    pub input: Window<'a>,
}

impl Remedies<'_> {
    /// `failed` with another phase, by the first of its remedies that gives one. Unless `is_thorough`, only the
    /// cheapest is tried.
    pub fn apply(&self, failed: &Placed, is_thorough: bool) -> Result<Option<Placed>, Need> {
        let Chains { backend, tracking, .. } = self.chains;
        let (mut placed, mut room) = (failed.clone(), Default::default());
        if placed.remedy == Some(Remedy::LookCloser) {
            placed.next = placed.next_header(self.input, *backend)?.map(|header| header.pls);
        }
        let symbols = placed.place.symbols(self.input, placed.span(), &mut room)?;
        let (frame, as_it_failed) =
            (placed.frame(symbols, self.scrambler, *backend), failed.frame(symbols, self.scrambler, *backend));
        while let Some(remedy) = placed.remedy {
            (placed.followed, placed.remedy) = match remedy {
                Remedy::LookCloser => (tracking.follow_closely(frame, placed.before), Some(Remedy::LookAhead)),
                _ if !is_thorough => break,
                Remedy::LookAhead => {
                    placed.before = self.acquire(&placed)?;
                    (tracking.follow_closely(frame, placed.before), Some(Remedy::AskTheDecoder))
                }
                Remedy::AskTheDecoder => (self.with_feedback(frame, &placed), None),
            };
            if !placed.followed.has_a_chance {
                break;
            }
            if self.differ((as_it_failed, &failed.followed), (frame, &placed.followed)) {
                return Ok(Some(placed));
            }
        }
        Ok(None)
    }

    /// Whether two estimates of one frame's phase are far enough apart to matter.
    fn differ(&self, a: (Frame<'_>, &Followed), b: (Frame<'_>, &Followed)) -> bool {
        let tracking = &self.chains.tracking;
        let distance = tracking.path(a.0, a.1).distance(&tracking.path(b.0, b.1), a.0.pls.symbols());
        a.0.pls.modcod().is_some_and(|modcod| loss_db(modcod, distance) > LEAST_GAIN_DB)
    }

    /// The carrier at `placed`, from nothing but it and the frames that follow it.
    fn acquire(&self, placed: &Placed) -> Result<Oscillator, Need> {
        let (backend, mut room) = (self.chains.backend, Default::default());
        let mut symbols = placed.place.symbols(self.input, LOOK_AHEAD, &mut room)?;
        let (mut frames, mut due) = (Vec::new(), Some(placed.pls));
        while let Some(pls) = due.filter(|pls| pls.symbols() + HEADER <= symbols.len()) {
            let after = &symbols[pls.symbols()..];
            let next = find::where_due(backend, after, placed.header_frequency);
            let next = next.filter(|next| next.mirrored == placed.is_mirrored).map(|next| next.pls);
            frames.push(Frame { pls, next, ..placed.frame(symbols, self.scrambler, backend) });
            (symbols, due) = (after, next.and_then(Pls::from_value));
        }
        Ok(self.chains.tracking.acquire(&frames, unmirrored(placed.header_frequency, placed.is_mirrored), None))
    }

    fn with_feedback(&self, frame: Frame<'_>, placed: &Placed) -> Followed {
        let (Chain { modem, code }, tracking) = (self.chain, &self.chains.tracking);
        let options = DecoderOptions { backend: frame.backend, wants_posteriors: true, ..DecoderOptions::default() };
        let mut followed = placed.followed.clone();
        let Ok(mut decoder) = codec::decoder(&code.codec, &options.with_limit(ROUND_ITERATIONS)) else {
            return followed;
        };
        let mut symbols = vec![[0.0; 2]; modem.symbols()];
        let [mut llrs, mut extrinsic] = [(); 2].map(|()| vec![0.0; modem.sent_bits()]);
        for _ in 0..ROUNDS {
            tracking.recover(frame, &followed, &mut symbols);
            let (level, mut is_recovered) = (modem.demap_blind(&symbols, &mut llrs), false);
            let mut done = |decoded: Decoded<'_>| {
                is_recovered = decoded.outcome.verdict == Verdict::Recovered;
                decoded.posteriors.inspect(|posteriors| posteriors.to_f32(f32::MAX, &mut extrinsic));
            };
            decoder.push(0, Soft::llrs(&llrs), &mut done);
            decoder.flush(&mut done);
            if is_recovered {
                break;
            }
            for (extrinsic, &llr) in extrinsic.iter_mut().zip(&llrs) {
                *extrinsic = if llr.abs() < SATURATED_LLR { *extrinsic - llr } else { 0.0 };
            }
            let guided = tracking.follow_with_feedback(frame, placed.before, (modem, level), &extrinsic);
            let has_moved = self.differ((frame, &followed), (frame, &guided));
            followed = guided;
            if !has_moved {
                break;
            }
        }
        followed
    }
}
