//! Frames as they come from a demapper: a value for each bit, still interleaved.

use std::sync::Arc;

use super::interface::{Cut, Description, Framing, Proposal, Reach, Workspace};
use super::probe::Probe;
use super::telling::{self, Interleaved, SEARCH_COST};
use super::view::View;
use super::window::{Need, Room, Window};
use crate::bits::{Values, packed};
use crate::format::{Element, Layout, Order};
use crate::modem::Modem;

/// The value of a hard bit, small enough for the copies of a spread bit to be added up.
const HARD_STEP: i8 = 16;

pub struct Mapped(Interleaved);

impl Mapped {
    pub fn new(code: Arc<Probe>, modem: Arc<Modem>) -> Self {
        Self(Interleaved::new(code, modem, 1))
    }

    fn len(&self) -> usize {
        self.0.modem.interleaver().mapped_bits()
    }
}

impl Framing for Mapped {
    fn reach(&self, element: Element) -> Option<Reach> {
        let step = (8 * element.frame_bytes(self.len()) / element.bits()) as usize;
        Some(Reach { cost: SEARCH_COST, ..Reach::every(step) })
    }

    fn propose(self: Arc<Self>, view: &View<'_>) -> Result<Vec<Proposal>, Need> {
        let search = || {
            let Some(spare) = view.len.checked_sub(self.len()) else { return Vec::new() };
            let mut room = Room::default();
            self.0.likely_steps(view.input.read(view.layout, view.start, view.len, &mut room), view.len, spare + 1, 1)
        };
        Ok(telling::propose(view, self.clone().cut(view.input, view.layout, view.start)?, search))
    }

    fn cut(self: Arc<Self>, _: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need> {
        Ok(Cut::implied(self.clone(), self.0.code.clone(), layout, start, self.len()))
    }

    fn read(&self, piece: Values<'_>, _: usize, workspace: &mut Workspace, take: &mut dyn FnMut(Values<'_>)) {
        let (order, Workspace { llrs, steps, .. }) = (self.0.modem.interleaver(), workspace);
        steps.resize(order.sent_bits, 0);
        match piece {
            Values::F32(mapped) => {
                llrs.resize(order.sent_bits, 0.0);
                order.deinterleave(mapped, |a, b| a + b, llrs);
                return take(Values::F32(llrs));
            }
            Values::I8(mapped) => order.deinterleave(mapped, i8::saturating_add, steps),
            Values::Bits { packed, len } => {
                let mapped = (0..len).map(|index| if packed::get(packed, index) { -HARD_STEP } else { HARD_STEP });
                order.deinterleave(&Vec::from_iter(mapped), i8::saturating_add, steps);
            }
        }
        take(Values::I8(steps));
    }

    fn describe(&self) -> Description {
        Description { order: Order::Mapped, modcod: self.0.modem.modcod(), ..Description::default() }
    }
}
