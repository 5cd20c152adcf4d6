//! Frames as bare symbols of one MODCOD, in phase and with no headers.

use std::sync::Arc;

use super::interface::{Cut, Description, Framing, Measured, Proposal, Reach, Workspace, as_symbols, normalise};
use super::probe::Probe;
use super::telling::{self, Interleaved, SEARCH_COST};
use super::view::View;
use super::window::{Need, Room, Window};
use crate::bits::Values;
use crate::format::{Element, Layout, Order};
use crate::modem::{Modem, Symbol};

pub struct Symbols(Interleaved);

impl Symbols {
    pub fn new(code: Arc<Probe>, modem: Arc<Modem>) -> Self {
        // The demapper joins the copies of a spread bit.
        let joined = modem.interleaver().spreading;
        Self(Interleaved::new(code, modem, joined))
    }

    fn len(&self) -> usize {
        2 * self.0.modem.symbols()
    }

    /// The offsets in `view` that are likeliest to start a frame.
    fn search(&self, view: &View<'_>) -> Vec<usize> {
        let (modem, interleaver) = (&self.0.modem, self.0.modem.interleaver());
        // A frame starts on a whole symbol, or on a pair for π/2-BPSK, but the view need not.
        let symbols_per_step = if modem.turns() { 2 } else { 1 };
        let values_per_step = 2 * symbols_per_step;
        let signs_per_step = symbols_per_step * interleaver.bits_per_symbol / interleaver.spreading;
        let (mut room, mut floats, mut offsets) = (Room::default(), Vec::new(), Vec::new());
        for first in 0..values_per_step {
            let Some(spare) = view.len.checked_sub(first + self.len()) else { break };
            let modem = modem.unframed((view.len - first) / values_per_step * symbols_per_step);
            let values = view.input.read(view.layout, view.position(first), 2 * modem.symbols(), &mut room);
            let mut llrs = vec![0.0; modem.sent_bits()];
            modem.demap_blind(as_symbols(values, &mut floats), &mut llrs);
            let steps =
                self.0.likely_steps(Values::F32(&llrs), llrs.len(), spare / values_per_step + 1, signs_per_step);
            offsets.extend(steps.into_iter().map(|step| first + step * values_per_step));
        }
        offsets
    }
}

impl Framing for Symbols {
    fn reach(&self, element: Element) -> Option<Reach> {
        (!element.is_hard()).then_some(Reach { cost: SEARCH_COST, values_per_item: 2, ..Reach::every(self.len()) })
    }

    fn propose(self: Arc<Self>, view: &View<'_>) -> Result<Vec<Proposal>, Need> {
        Ok(telling::propose(view, self.clone().cut(view.input, view.layout, view.start)?, || self.search(view)))
    }

    fn cut(self: Arc<Self>, _: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need> {
        Ok(Cut::implied(self.clone(), self.0.code.clone(), layout, start, self.len()))
    }

    fn read(&self, piece: Values<'_>, _: usize, workspace: &mut Workspace, take: &mut dyn FnMut(Values<'_>)) {
        let Workspace { floats, llrs, .. } = workspace;
        llrs.resize(self.0.modem.sent_bits(), 0.0);
        self.0.modem.demap_blind(as_symbols(piece, floats), llrs);
        take(Values::F32(llrs));
    }

    fn describe(&self) -> Description {
        Description { order: Order::Symbols, modcod: self.0.modem.modcod(), ..Description::default() }
    }

    fn measure(&self, piece: Values<'_>, symbols: &mut Vec<Symbol>) -> Option<Measured> {
        as_symbols(piece, &mut Vec::new()).clone_into(symbols);
        Some(Measured { esn0_db: normalise(&self.0.modem, symbols)?, frequency: None })
    }
}
