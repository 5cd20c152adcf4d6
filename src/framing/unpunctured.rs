//! Frames as a decoder takes them in: with an LLR of 0 for each bit that the standard punctures.

use std::ops::Range;
use std::sync::Arc;

use super::interface::{Cut, Description, Framing, Proposal, Reach, Workspace};
use super::probe::{Probe, Tally};
use super::view::{Scope, View};
use super::window::{Need, Room, Window};
use crate::bits::{Soft, Values};
use crate::format::{Element, Layout, Order};
use crate::payload::file::Blocks;

/// The time of a search, as a multiple of that for one code's plain frames.
const SEARCH_COST: usize = 4;
/// The runs of zeros in one view at which frames are proposed.
const MOST_RUNS: usize = 2;

pub struct Unpunctured {
    code: Arc<Probe>,
    /// Where the sent bits lie in a piece, and its length.
    sent: Range<usize>,
    len: usize,
}

/// Whether each value is 0. Offset bytes are first read as signed ones, which makes their 0 `i8::MIN`.
fn zeros(values: Values<'_>) -> Vec<bool> {
    let soft = Soft { values, gain: 1.0 };
    match values {
        Values::I8(bytes) => bytes.iter().map(|&byte| byte == 0 || byte == i8::MIN).collect(),
        _ => (0..soft.len()).map(|index| soft.at(index) == 0.0).collect(),
    }
}

impl Unpunctured {
    /// `None` if the code's standard punctures neither end.
    pub fn new(code: &Arc<Probe>) -> Option<Self> {
        let [head, tail] = code.codec.punctured_ends();
        let sent = head..head + code.codec.sent_bits();
        (head + tail > 0).then(|| Self { code: code.clone(), len: sent.end + tail, sent })
    }

    /// Whether the piece at `start` has zeros at both its ends.
    fn has_zeros(&self, input: Window<'_>, layout: Layout, start: i64) -> Result<bool, Need> {
        let position = |index: usize| start + index as i64 * layout.element.bits() as i64;
        // The first value after the sent ones nearly always settles it, so a plain frame waits for no more than that.
        for part in [0..self.sent.start, self.sent.end..self.len.min(self.sent.end + 1), self.sent.end..self.len] {
            if !input.reaches(position(part.end))?
                || zeros(input.read(layout, position(part.start), part.len(), &mut Room::default())).contains(&false)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The starts of the pieces in `view` whose sent bits follow enough zeros, and of the piece before those, which
    /// would otherwise be found as a plain frame.
    fn search(&self, view: &View<'_>) -> Vec<i64> {
        let zeros = zeros(view.input.read(view.layout, view.start, view.len, &mut Room::default()));
        let (mut run, mut starts) = (0, Vec::new());
        for (index, is_zero) in zeros.into_iter().enumerate() {
            if !is_zero && run >= self.len - self.sent.len() && starts.len() < MOST_RUNS {
                starts.push(view.position(index - self.sent.start));
            }
            run = if is_zero { run + 1 } else { 0 };
        }
        let stride = view.position(self.len) - view.start;
        let before = starts.first().map(|first| first - stride).filter(|&start| start >= view.input.start());
        before.into_iter().chain(starts).collect()
    }
}

impl Framing for Unpunctured {
    fn reach(&self, element: Element) -> Option<Reach> {
        // The plain framing would find these frames too, so the looks here must need no more input than its looks do.
        let block = Blocks::in_frames_of(self.code.codec.info_bits()).frames;
        let reach = Reach { block, longest: self.len, cost: SEARCH_COST, ..Reach::every(self.sent.len()) };
        (!element.is_hard()).then_some(reach)
    }

    fn propose(self: Arc<Self>, view: &View<'_>) -> Result<Vec<Proposal>, Need> {
        let (starts, pieces) = match &view.scope {
            Scope::Due { tried } => (vec![view.position(tried.start * self.len)], tried.len()),
            Scope::Anywhere => (self.search(view), 2 * Blocks::in_frames_of(self.code.codec.info_bits()).frames - 1),
        };
        let mut proposals = Vec::new();
        for start in starts {
            if self.has_zeros(view.input, view.layout, start)? {
                proposals.push(Proposal {
                    framing: self.clone(),
                    start,
                    pieces,
                    tally: Tally::default(),
                    is_evident: false,
                });
            }
        }
        Ok(proposals)
    }

    fn cut(self: Arc<Self>, _: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need> {
        Ok(Cut::implied(self.clone(), self.code.clone(), layout, start, self.len))
    }

    fn read(&self, piece: Values<'_>, _: usize, _: &mut Workspace, take: &mut dyn FnMut(Values<'_>)) {
        match piece {
            Values::I8(values) => take(Values::I8(&values[self.sent.clone()])),
            Values::F32(values) => take(Values::F32(&values[self.sent.clone()])),
            // Hard bits cannot be zeros of this kind, so they are never cut in this way.
            Values::Bits { .. } => {}
        }
    }

    fn describe(&self) -> Description {
        Description { order: Order::Unpunctured, ..Description::default() }
    }
}
