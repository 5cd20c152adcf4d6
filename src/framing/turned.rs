//! Bare QPSK that is turned by a quarter of a circle, or mirrored.
//!
//! A receiver with no header to go by locks in one of eight ways. Two are plain frames of either sign. The other six
//! are three turns, each of either sign.

use std::sync::Arc;

use super::interface::{Cut, Description, Framing, Proposal, Reach, Turn, Workspace, as_symbols};
use super::plain::{Clue, Effort, Plain};
use super::probe::Probe;
use super::view::View;
use super::window::{Need, Room, Window};
use crate::bits::{Values, packed};
use crate::format::{Element, Layout};
use crate::modem::Symbol;

/// Values are not searched if making their runs of one sign random changes more than one sign in this many.
const RUNS_ONE_IN: usize = 8;

impl Turn {
    const ALL: [Self; 3] = [Self::Quarter, Self::Mirrored, Self::Swapped];

    fn undo(self, [i, q]: Symbol) -> Symbol {
        match self {
            Self::Quarter => [q, -i],
            Self::Mirrored => [i, -q],
            Self::Swapped => [q, i],
        }
    }
}

/// Turned frames of any of several codes of one length. The codes are searched together, to share each turned copy of a
/// view.
pub struct Turned {
    /// There is at least one.
    codes: Vec<Arc<Probe>>,
    effort: Effort,
    /// `None` in a search. The framing of a proposal has its turn, and just one code.
    turn: Option<Turn>,
}

impl Turned {
    /// A search for each length among the `codes` that have checks to be found by.
    pub fn searches(codes: &[Arc<Probe>], effort: Effort) -> Vec<Self> {
        let mut searches: Vec<Self> = Vec::new();
        for code in codes.iter().filter(|code| code.codec.check_count() > 0 && code.codec.sent_bits().is_multiple_of(2))
        {
            match searches.iter_mut().find(|search| search.len() == code.codec.sent_bits()) {
                Some(search) => search.codes.push(code.clone()),
                None => searches.push(Self { codes: vec![code.clone()], effort, turn: None }),
            }
        }
        searches
    }

    fn len(&self) -> usize {
        self.codes[0].codec.sent_bits()
    }

    fn plain(&self, code: &Arc<Probe>) -> Plain {
        Plain { code: code.clone(), clue: Clue::Checks, effort: self.effort, are_symbols: true }
    }
}

impl Framing for Turned {
    fn reach(&self, element: Element) -> Option<Reach> {
        let reach = self.plain(&self.codes[0]).reach(element).filter(|_| !element.is_hard())?;
        let is_rare = self.turn.is_none();
        Some(Reach { cost: self.codes.len() * if is_rare { Turn::ALL.len() } else { 1 }, is_rare, ..reach })
    }

    fn propose(self: Arc<Self>, view: &View<'_>) -> Result<Vec<Proposal>, Need> {
        // Symbols start at even values of the input, so a view that starts on a Q skips it.
        let skipped = (view.start.div_euclid(view.layout.element.bits() as i64)).rem_euclid(2) as usize;
        if !view.is_likely || view.len <= skipped {
            return Ok(Vec::new());
        }
        // Mirroring makes a run of one sign alternate. `mixed_signs` would then leave it as it is, and it would pass
        // checks.
        if RUNS_ONE_IN * packed::distance(view.plain_signs(), view.mixed_signs(), view.len) > view.len {
            return Ok(Vec::new());
        }
        let (mut room, mut floats, mut proposals) = (Room::default(), Vec::new(), Vec::new());
        let values = view.input.read(view.layout, view.position(skipped), view.len - skipped, &mut room);
        let (symbols, float_bits) = (as_symbols(values, &mut floats), Element::F32.bits() as i64);
        for turn in Turn::ALL.into_iter().filter(|&turn| self.turn.is_none_or(|known| known == turn)) {
            let undone: Vec<u32> =
                symbols.iter().flat_map(|&symbol| turn.undo(symbol)).map(|x| x.to_bits().to_le()).collect();
            let copy = Window::new(bytemuck::cast_slice(&undone), 0, true);
            let copy =
                View::new(copy, Element::F32.into(), true, 0..copy.end(), view.scope.clone(), self.codes[0].backend);
            for code in &self.codes {
                for proposal in Arc::new(self.plain(code)).propose(&copy)? {
                    let index = (proposal.start / float_bits) as usize;
                    let framing = Arc::new(Self { codes: vec![code.clone()], effort: self.effort, turn: Some(turn) });
                    // So many ways are tried that only decoding shows a new one.
                    let (start, is_evident) =
                        (view.position(skipped + index), proposal.is_evident && self.turn.is_some());
                    proposals.extend(index.is_multiple_of(2).then_some(Proposal {
                        framing,
                        start,
                        is_evident,
                        ..proposal
                    }));
                }
            }
        }
        proposals.sort_by(|a, b| b.tally.strength().total_cmp(&a.tally.strength()));
        Ok(proposals)
    }

    fn cut(self: Arc<Self>, _: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need> {
        Ok(Cut::implied(self.clone(), self.codes[0].clone(), layout, start, self.len()))
    }

    fn read(&self, piece: Values<'_>, _: usize, workspace: &mut Workspace, take: &mut dyn FnMut(Values<'_>)) {
        let Workspace { floats, llrs, .. } = workspace;
        llrs.clear();
        llrs.extend(
            as_symbols(piece, floats).iter().flat_map(|&symbol| self.turn.map_or(symbol, |turn| turn.undo(symbol))),
        );
        take(Values::F32(llrs));
    }

    fn describe(&self) -> Description {
        Description { turn: self.turn, ..Description::default() }
    }
}
