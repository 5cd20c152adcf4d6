//! From frames to blocks, and from the blocks' CRCs to verdicts on the frames.

use std::collections::VecDeque;
use std::io::Write;

use super::envelope::{Blocks, DATA_AT, claimed_len, is_sealed};
use super::joined::Joined;
use super::likeness::starts_like_a_record;
use super::mark::Mark;
use super::members::Members;
use crate::bits::packed;
use crate::codec::{Outcome, Verdict};
use crate::fault::Result;
use crate::payload::finding::{Finding, Findings, RecoveryUse};
use crate::payload::interface::{Judged, LOST, amended};

/// This many ones in the padding after a block's data are another block's bits: a code lets fewer errors through
/// unnoticed.
const FOREIGN_ONES: usize = 16;

/// A small frame whose block is not yet known.
struct Unjudged {
    /// `None` if it was never found, and zeros keep its place.
    outcome: Option<Outcome>,
    /// Frames lost after it, with no place kept.
    lost_after: u64,
}

#[derive(Default)]
pub struct FileUnpacker {
    members: Members,
    /// The number of the first frame that has not been judged.
    frame: u64,
    /// Small frames that wait to become a block, and an entry for each of them.
    joined: Joined,
    unjudged: VecDeque<Unjudged>,
    /// Small frames that made no whole block.
    left_over: u64,
    /// Blocks whose last frames belonged to another.
    spliced: u64,
}

impl FileUnpacker {
    /// An unpacker whose first frame has the number `frame`.
    pub fn starting_at(frame: u64) -> Self {
        Self { frame, ..Self::default() }
    }

    /// Takes the next descrambled frame. The CRC has the last word, whatever the decoder made of it.
    pub fn frame(
        &mut self,
        frame: &[u8],
        bits: usize,
        outcome: Outcome,
        out: &mut dyn Write,
        judged: Judged<'_>,
    ) -> Result<()> {
        if bits != self.joined.frame_bits() {
            self.end_joined(out, judged)?;
        }
        let blocks = Blocks::in_frames_of(bits);
        if blocks.frames > 1 {
            return self.join(frame, bits, Some(outcome), out, judged);
        }
        let mut is_sound = true;
        for block in frame.chunks_exact(blocks.bytes).take(blocks.count) {
            is_sound &= self.members.block(block, self.frame..self.frame + 1, blocks, out)?;
        }
        self.frame += 1;
        judged(amended(outcome, is_sound));
        Ok(())
    }

    /// Takes a gap of `frames` frames, of `bytes` together. The offsets after it tell what is missing.
    pub fn lose(&mut self, frames: u64, bytes: u64, out: &mut dyn Write, judged: Judged<'_>) -> Result<()> {
        self.members.allow_zeros(bytes);
        let Some(latest) = self.unjudged.back_mut() else {
            self.frame += frames;
            (0..frames).for_each(|_| judged(LOST));
            return Ok(());
        };
        let bits = self.joined.frame_bits();
        let room = Blocks::in_frames_of(bits).frames.saturating_sub(self.joined.frames());
        if frames > room as u64 {
            latest.lost_after = latest.lost_after.saturating_add(frames);
            return Ok(());
        }
        // The gap lies within one block, whose best guess is better with the later frames in their places.
        let zeros = vec![0; bits.div_ceil(8)];
        (0..frames).try_for_each(|_| self.join(&zeros, bits, None, out, judged))
    }

    /// Where the blocks lie that have been given to a file since the last call.
    pub fn take_marks(&mut self) -> Vec<Mark> {
        self.members.take_marks()
    }

    pub fn recovery_use(&self) -> Option<RecoveryUse> {
        self.members.recovery_use()
    }

    /// Whether any block's CRC has held.
    pub fn any_sealed(&self) -> bool {
        self.members.any_sealed()
    }

    /// Whether any frame was too small for a block.
    pub fn any_joined(&self) -> bool {
        self.joined.frame_bits() > 0
    }

    pub fn finish(&mut self, out: &mut dyn Write, judged: Judged<'_>) -> Result<Findings> {
        self.end_joined(out, judged)?;
        let mut findings = self.members.finish(out)?;
        if self.left_over > 0 {
            findings.list.push(Finding::PartialBlock { frames: self.left_over });
        }
        if self.spliced > 0 {
            findings.list.push(Finding::SplicedEnds(self.spliced));
        }
        Ok(findings)
    }

    fn join(
        &mut self,
        frame: &[u8],
        bits: usize,
        outcome: Option<Outcome>,
        out: &mut dyn Write,
        judged: Judged<'_>,
    ) -> Result<()> {
        self.joined.push(frame, bits);
        self.unjudged.push_back(Unjudged { outcome, lost_after: 0 });
        self.take_blocks(false, out, judged)
    }

    /// Takes blocks from the joined frames. Where the first is bad, frames may have been lost, so the next block is
    /// looked for at every frame; that waits for a second block's worth unless the frames have `ended`.
    fn take_blocks(&mut self, ended: bool, out: &mut dyn Write, judged: Judged<'_>) -> Result<()> {
        let Blocks { frames: span, bytes, .. } = Blocks::in_frames_of(self.joined.frame_bits());
        let mut is_untried = self.joined.frames() == span;
        while self.joined.frames() >= span {
            let is_due = ended || self.joined.frames() == 2 * span - 1;
            if !is_due && !is_untried {
                break;
            }
            let last_start = if is_due { self.joined.frames() - span } else { 0 };
            let start = (0..=last_start).find(|&first| is_sealed(&self.joined.bytes_from(first, bytes)));
            if start.is_none() && !is_due {
                break;
            }
            let block = self.joined.bytes_from(0, bytes);
            let next = if start == Some(0) { self.splice(&block, span) } else { start };
            let is_sound = self.joined_block(&block, next.unwrap_or(span), out)?;
            self.spliced += u64::from(is_sound && next.is_some() && !self.members.is_protected());
            self.judge(next.unwrap_or(span), is_sound, judged);
            is_untried = true;
        }
        Ok(())
    }

    /// Passes on a block that lies in the first `frames` of the joined frames, and returns whether it is sound.
    fn joined_block(&mut self, block: &[u8], frames: usize, out: &mut dyn Write) -> Result<bool> {
        let layout = Blocks::in_frames_of(self.joined.frame_bits());
        self.members.block(block, self.frame..self.frame + frames as u64, layout, out)
    }

    /// The frame from which a sound block holds another block's bits in place of the zeros after its data, if it
    /// does. Frames are then missing, and the CRC cannot show it, since it does not cover those zeros.
    fn splice(&self, block: &[u8], span: usize) -> Option<usize> {
        let (bits, end) = (self.joined.frame_bits(), 8 * block.len());
        let padding = (8 * (DATA_AT + claimed_len(block)?)).next_multiple_of(bits);
        let mut ones = (padding..end).filter(|&bit| packed::get(block, bit));
        let first = ones.next()? / bits;
        let is_recovered =
            |frame: &Unjudged| frame.outcome.is_some_and(|outcome| outcome.verdict == Verdict::Recovered);
        // The last few bits can only show the 011 with which a block starts.
        let rest = first * bits..end;
        let starts_a_block =
            rest.len() < 8 * DATA_AT && rest.take(3).map(|bit| packed::get(block, bit)).eq([false, true, true]);
        let is_foreign = starts_a_block || 1 + ones.count() >= FOREIGN_ONES;
        (is_foreign && self.unjudged.range(first..span).all(is_recovered)).then_some(first)
    }

    /// Deals with the joined frames when no more of their size follow.
    fn end_joined(&mut self, out: &mut dyn Write, judged: Judged<'_>) -> Result<()> {
        if self.joined.frames() == 0 {
            return Ok(());
        }
        self.take_blocks(true, out, judged)?;
        let frames = self.joined.frames();
        // The frames that are missing may have held only the zeros after a last block's data.
        let block_bytes = Blocks::in_frames_of(self.joined.frame_bits()).bytes;
        let part = self.joined.bytes_from(0, block_bytes);
        let mut whole = part.clone();
        whole.resize(block_bytes, 0);
        let is_sound = is_sealed(&whole);
        if is_sound {
            self.joined_block(&whole, frames, out)?;
        } else if part.len() > DATA_AT && (self.members.is_within_a_file() || starts_like_a_record(&part)) {
            self.joined_block(&part, frames, out)?;
        }
        // A file with recovery blocks may be whole without its last frames, and its marks show what they were.
        if !self.members.is_protected() {
            self.left_over += frames as u64;
        }
        self.judge(frames, is_sound, judged);
        Ok(())
    }

    /// Gives the verdicts on the first `frames` joined frames, and drops them. If their block is not sound, the blame
    /// falls on those that failed or were lost, and on all where there are none.
    fn judge(&mut self, frames: usize, is_sound: bool, judged: Judged<'_>) {
        let explains_it = |frame: &Unjudged| {
            frame.lost_after > 0 || frame.outcome.is_none_or(|outcome| outcome.verdict == Verdict::Failed)
        };
        let is_explained = !is_sound && self.unjudged.iter().take(frames).any(explains_it);
        for Unjudged { outcome, lost_after } in self.unjudged.drain(..frames) {
            judged(match outcome {
                None => LOST,
                Some(outcome) if is_explained => outcome,
                Some(outcome) => amended(outcome, is_sound),
            });
            (0..lost_after).for_each(|_| judged(LOST));
            self.frame += 1 + lost_after;
        }
        self.joined.drop_first(frames);
    }
}
