//! Proving a proposal: decoding it in every way that its clue leaves open, and comparing the rivals.
//!
//! Rivals can satisfy the same checks: the inverse of a word whose checks are all even, or a quasi-cyclic word one
//! place off. The payload's CRC decides between them, or else how much of the input each must call wrong. If neither
//! does, the default stands, and is reported as such.

use super::attempt::{Attempt, Trials};
use super::numbers::{last_resorts, rivals};
use super::run::{Evidence, Grade, Proofs, Run};
use super::seal::{self, Seal};
use crate::bits::Backend;
use crate::format::{Element, Layout, Number};
use crate::framing::{Cut, Hints, Need, Presence, Proposal, Tally, Window};
use crate::payload::Payload;
use crate::payload::file::Blocks;

/// With fewer parity bits than this, values that are read as the wrong type can form codewords merely by the pattern of
/// their bytes.
pub const TELLING_PARITY: usize = 64;
/// A sign is ruled out if its checks stand this many deviations below the other's.
const SIGN_RULED_OUT: f64 = 5.0;

/// What a proposal must show, and what it may lack.
#[derive(Clone, Copy, Default)]
pub struct Terms {
    /// Whether the bytes look like values of its type.
    pub is_likely: bool,
    /// Whether the input may lack a part of the proposal's first unit, provided that a block's CRC still holds.
    pub may_be_cut: bool,
    /// Whether it is taken even if nothing shows it.
    pub is_assumed: bool,
    /// Whether it starts where the user said.
    pub is_at_skip: bool,
    /// A reading that is known not to decode: its element, and whether it is inverted.
    pub except: Option<(Element, bool)>,
}

/// The best way to read a proposal, and what its rivals leave open.
struct Choice {
    /// Its first piece, as it is read.
    cut: Cut,
    inverted: bool,
    /// Its trial, if that showed anything.
    attempt: Option<Attempt>,
    /// Whether the checks left no other way.
    is_only_way: bool,
    is_format_tied: bool,
    is_sign_tied: bool,
    is_offset_tied: bool,
}

pub struct Prover {
    pub hints: Hints,
    pub backend: Backend,
    trials: Trials,
}

impl Prover {
    pub fn new(hints: &Hints, backend: Backend) -> Self {
        Self { hints: hints.clone(), backend, trials: Trials::new(hints.are_zeros_data(), backend) }
    }

    /// The layouts and signs that `tally` leaves open for `cut` among these `elements`, with the default first.
    fn ways(&self, cut: &Cut, tally: Tally, elements: &[Element]) -> Vec<(Layout, bool)> {
        let is_offset = |element: Element| element.number().is_some_and(Number::is_offset);
        // Floats from 0 to 1 are bits or probabilities, which are larger for a 1, so they are usually inverted.
        let usual = cut.layout.center == 0.5;
        let mut ways = Vec::new();
        for &element in elements {
            // An offset number has the other sign.
            let is_other_kind = is_offset(element) != is_offset(cut.layout.element);
            let is_open = |&inverted: &bool| match self.hints.inverted {
                _ if cut.presence != Presence::Implied => !inverted,
                Some(named) => named == inverted,
                None => tally.deviations(inverted != is_other_kind) >= tally.strength() - SIGN_RULED_OUT,
            };
            ways.extend(
                [usual, !usual].into_iter().filter(is_open).map(|sign| (Layout { element, ..cut.layout }, sign)),
            );
        }
        ways
    }

    /// Decodes `proposal` in each way that is open, and takes the first that no other beats.
    fn choose(
        &mut self,
        proposal: &Proposal,
        layout: Layout,
        terms: Terms,
        input: Window<'_>,
    ) -> Result<Option<Choice>, Need> {
        let cut_as = |layout| {
            Ok(Cut { pieces: proposal.pieces, ..proposal.framing.clone().cut(input, layout, proposal.start)? })
        };
        let proposed: Cut = cut_as(layout)?;
        input.require(proposed.extent().end)?;
        let (extent, value) = (proposed.extent(), layout.element.bits() as i64);
        let first_held = extent.start + ((input.start() - extent.start).max(0) + value - 1) / value * value;
        let elements = rivals(layout.element, input.bytes(first_held..extent.end), &self.hints);
        let mut ways = self.ways(&proposed, proposal.tally, &elements);
        ways.retain(|&(layout, inverted)| terms.except != Some((layout.element, inverted)));
        let Some(&default) = ways.first() else { return Ok(None) };
        let mut attempts: Vec<Attempt> = Vec::new();
        for &(layout, inverted) in &ways {
            // Once one way is certain, other forms of number still get a brief trial: they may give the same bits from
            // magnitudes that fit them better.
            if !attempts.iter().any(Attempt::is_certain) {
                attempts.extend(self.trials.attempt(cut_as(layout)?, inverted, input)?);
            } else if !attempts.iter().any(|attempt| attempt.is_certain() && attempt.cut().layout == layout) {
                attempts.extend(self.trials.attempt_briefly(cut_as(layout)?, inverted, input)?);
            }
        }
        // The signs show frames, so the magnitudes may be of a form that their statistics did not suggest.
        if proposal.is_evident && terms.except.is_none() && !attempts.iter().any(Attempt::decodes_at_all) {
            for (layout, inverted) in self.ways(&proposed, proposal.tally, &last_resorts(&elements, &self.hints)) {
                attempts.extend(self.trials.attempt(cut_as(layout)?, inverted, input)?.filter(Attempt::decodes));
            }
        }
        let better = |best: usize, next: usize| if attempts[next].beats(&attempts[best], input) { next } else { best };
        let best = (0..attempts.len()).reduce(better).map(|index| attempts.remove(index));
        let (layout, inverted) = best.as_ref().map_or(default, |best| (best.cut().layout, best.is_inverted()));
        attempts.retain(|rival| best.as_ref().is_some_and(|best| !best.beats(rival, input)));

        let mut attempt = best.filter(|best| best.decodes() || best.seal == Seal::Record || terms.is_assumed);
        let is_climbing = !terms.is_at_skip && proposed.frames == 1 && proposed.presence == Presence::Implied;
        let is_offset_tied = match &mut attempt {
            Some(best) if is_climbing && best.decodes() && !best.is_certain() => self.trials.climb(best, input)?,
            _ => false,
        };
        // The rivals were compared at an offset that has turned out wrong.
        if let Some(best) =
            attempt.as_ref().filter(|best| is_climbing && best.is_certain() && best.cut().start != proposed.start)
        {
            let moved = Proposal { start: best.cut().start, framing: proposal.framing.clone(), ..*proposal };
            return self.choose(&moved, layout, Terms { is_at_skip: true, ..terms }, input);
        }
        Ok(Some(Choice {
            cut: cut_as(layout)?.part(0, 1),
            inverted,
            attempt,
            is_only_way: ways.len() == 1,
            is_format_tied: attempts.iter().any(|rival| rival.cut().layout != layout),
            is_sign_tied: attempts.iter().any(|rival| rival.cut().layout == layout),
            is_offset_tied,
        }))
    }

    /// The run that `proposal` is, if it is one. Its values are read as `layout`.
    pub fn prove(
        &mut self,
        proposal: &Proposal,
        layout: Layout,
        terms: Terms,
        input: Window<'_>,
    ) -> Result<Option<Run>, Need> {
        let Some(choice) = self.choose(proposal, layout, terms, input)? else { return Ok(None) };
        let (attempt, codec) = (choice.attempt.as_ref(), &choice.cut.code.codec);
        let grade = match attempt {
            Some(attempt) if attempt.seal == Seal::Crc => Grade::Sealed,
            Some(attempt) if attempt.decodes() || attempt.seal == Seal::Record => Grade::Decoded,
            _ if proposal.is_evident && terms.is_likely => Grade::Traced,
            _ if terms.is_assumed => Grade::Assumed,
            _ => return Ok(None),
        };
        let (block, has_outer_code) =
            (Blocks::in_frames_of(codec.info_bits()).frames, codec.outer_corrects().is_some());
        let checks_seals = grade == Grade::Sealed && !has_outer_code && (block == 1 || choice.cut.frames == 1);
        let first = match attempt {
            Some(attempt) if grade >= Grade::Decoded && choice.cut.presence == Presence::Implied => {
                attempt.cut().part(first_piece(attempt, input), if checks_seals { block } else { 1 })
            }
            _ => choice.cut.clone(),
        };
        input.require(first.extent().end)?;
        let may_be_cut = terms.may_be_cut && grade == Grade::Sealed;
        if !may_be_cut && !input.holds(first.extent()) {
            return Ok(None);
        }

        // A file's CRC may yet settle what is open, and would show a slip later on.
        let is_a_stream = attempt.is_some_and(|attempt| attempt.seal == Seal::Header);
        let may_be_sealed = !is_a_stream && self.hints.payload.is_none_or(|payload| payload == Payload::File);
        let may_be_misread = !terms.is_likely && codec.sent_bits() - codec.info_bits() < TELLING_PARITY;
        let is_marked = choice.cut.presence == Presence::Marked && terms.is_likely;
        let is_beyond_doubt =
            has_outer_code || is_marked || !(may_be_sealed || may_be_misread || choice.is_offset_tied);
        let decodes_at_all = attempt.is_some_and(Attempt::decodes_at_all);
        Ok(Some(Run {
            inverted: choice.inverted,
            checks_seals,
            grade,
            decodes_at_all,
            is_suggested: grade >= Grade::Decoded || attempt.is_some_and(Attempt::is_suggested),
            is_final: grade == Grade::Sealed || grade == Grade::Decoded && decodes_at_all && is_beyond_doubt,
            is_likely: terms.is_likely,
            proofs: self.proofs(&choice, grade, terms),
            tally: proposal.tally,
            heading: attempt.filter(|attempt| attempt.seal == Seal::Crc).and_then(|attempt| {
                seal::heading(attempt.batch.info(attempt.sealed_frame), attempt.batch.codec.info_bits())
            }),
            first,
        }))
    }

    fn proofs(&self, choice: &Choice, grade: Grade, terms: Terms) -> Proofs {
        let (is_decoded, is_there) = (grade >= Grade::Decoded, grade > Grade::Assumed);
        // Signed words are offset words with the other sign.
        let number = choice.cut.layout.element.number();
        let is_small = number.is_some_and(|number| number.bytes == 1 || number.special_word().is_some());
        let is_format_open = choice.is_format_tied || is_small && choice.is_sign_tied;
        let is_form_found =
            self.hints.word_form.is_none() && number.is_some_and(|number| number.special_word().is_some());
        let is_sign_shown = if is_decoded { !choice.is_sign_tied } else { is_there && choice.is_only_way };
        Proofs {
            format: Evidence::of(self.hints.format.is_some() && !is_form_found, is_decoded && !is_format_open),
            positive: Evidence::of(self.hints.inverted.is_some(), is_sign_shown),
            skip: Evidence::of(terms.is_at_skip, is_there && !choice.is_offset_tied),
            code: Evidence::of(self.hints.codec.is_some() && choice.cut.presence == Presence::Implied, is_there),
        }
    }

    /// The shift, in bits of the input, at which `last`, a run's last frames, would fit clearly better. `None` if there
    /// is no such shift.
    pub fn drift(&mut self, last: &Cut, inverted: bool, input: Window<'_>) -> Result<Option<i64>, Need> {
        let Some(mut best) = self.trials.attempt(last.clone(), inverted, input)?.filter(Attempt::decodes) else {
            return Ok(None);
        };
        self.trials.climb(&mut best, input)?;
        Ok(Some(best.cut().start - last.start).filter(|&distance| distance != 0))
    }
}

/// The piece of an attempt at which its run starts: the one that is sealed, or else the first that is whole and decodes.
fn first_piece(attempt: &Attempt, input: Window<'_>) -> usize {
    let cut = attempt.cut();
    if attempt.seal == Seal::Crc {
        return if cut.frames == 1 { attempt.sealed_frame } else { 0 };
    }
    let first_whole = usize::from(cut.start < input.start());
    (first_whole..cut.pieces).find(|&piece| cut.frames > 1 || !attempt.batch.has_failed(piece)).unwrap_or(first_whole)
}
