//! When the codes of Wi-Fi, WiMAX and CCSDS, which are tried later than DVB's, join a search, and with which lanes.
//!
//! They are many, and most are short, so their looks would all come before the first at a DVB frame. They wait instead
//! until DVB's codes have had their first looks, and they leave the search again if one of those is found.

use super::lanes::{Catalogue, Family, Kind, Lane};
use super::proof::Terms;
use super::readings::{self, is_constant};
use super::run::Run;
use crate::format::Element;
use crate::framing::{Hints, Need, Window};

/// How much input these codes wait for. It holds two normal frames of the widest values, and so the first search for
/// any of DVB's unspread frames.
const WAIT_BITS: i64 = 8 * (1280 << 10);
/// When a run of one of these codes is lost, the other codes wait for this many of its units while its own lanes look.
const OWN_UNITS: i64 = 3;
/// Searches are this share of the distance covered apart, or more, since there are so many.
const LEAST_SPACING: f64 = 0.5;
/// A position after every look, for an input that has ended.
const LAST: i64 = i64::MAX - 1;

pub struct Later {
    /// The codes join before the first look that needs the input beyond this position.
    pub at: i64,
    /// Where frames are due.
    due: i64,
    /// Whether the search is for the input's first frames.
    is_first: bool,
    wait: Wait,
}

enum Wait {
    /// In the first search: until the values have shown their types. If they are packed bits, the wait goes on to
    /// `spread_end`, by which every size of spread group has had a look.
    ForTypes { spread_end: i64 },
    /// The types are known. The codes join at `Later::at`, and are looked for among values of these types.
    Over(Vec<Element>),
}

impl Later {
    pub fn first(due: i64, spread_end: i64) -> Self {
        Self { at: due + WAIT_BITS, due, is_first: true, wait: Wait::ForTypes { spread_end } }
    }

    /// For the search after a `run` of one of these codes, whose next unit was due at `due`.
    pub fn after(run: &Run, due: i64) -> Self {
        Self {
            at: due + OWN_UNITS * run.unit(),
            due,
            is_first: false,
            wait: Wait::Over(vec![run.first.layout.element]),
        }
    }

    /// Called once every look up to `at` has been taken. Returns the types of value among which to look if the codes
    /// join now. Otherwise it updates the wait, and is to be called again at the new `at`.
    pub fn elements(&mut self, input: Window<'_>) -> Result<Option<Vec<Element>>, Need> {
        let spread_end = match &self.wait {
            Wait::Over(elements) => return Ok(Some(elements.clone())),
            &Wait::ForTypes { spread_end } => spread_end,
        };
        let goes_on = input.reaches(self.at + 1)?;
        let end = self.at.min(input.end());
        let bytes = input.bytes((end - WAIT_BITS).max(self.due) / 64 * 64..end);
        if goes_on && is_constant(bytes) {
            self.at += WAIT_BITS;
            return Ok(None);
        }
        let mut elements = Vec::from_iter(readings::likely(bytes).into_iter().map(|(element, _)| element));
        self.at = match (goes_on, elements[0]) {
            (false, _) => LAST,
            // The searches that waited for those groups come just after them.
            (true, Element::Bits) => self.at.max(spread_end + 1),
            _ => self.at,
        };
        // A raw payload can give packed bits any statistics.
        elements.push(Element::Bits);
        self.wait = Wait::Over(elements);
        Ok(None)
    }

    /// The lanes for the framings of `catalogue`, among values that may be `elements` and that are kept from `floor` on.
    pub fn lanes(&self, catalogue: &Catalogue, elements: &[Element], hints: &Hints, floor: i64) -> Vec<Lane> {
        let is_wanted = |family: &&Family| {
            let is_alike = |element: &Element| {
                let (own, other) = (family.element, *element);
                // A pair of unlike values looks like one of twice the width.
                let may_be_a_pair = family.reach.hides_its_type && 2 * own.bits() == other.bits();
                own == other || (own, other) == (Element::I8, Element::U8) || may_be_a_pair
            };
            hints.format.is_some() || elements.iter().any(is_alike)
        };
        let is_first = self.is_first;
        let terms = Terms { may_be_cut: is_first, is_at_skip: is_first && hints.skip.is_some(), ..Terms::default() };
        let mut lanes = Vec::new();
        for family in catalogue.families.iter().filter(is_wanted) {
            // What the user skips counts in symbols, where the values are symbols.
            let due = if is_first { self.due * family.reach.values_per_item as i64 } else { self.due };
            let lane = |kind, origin| Lane { is_later: true, terms, ..Lane::new(family, kind, origin) };
            if let Some(step) = family.reach.due.filter(|_| floor <= due) {
                // The input has come a long way by now, so the first look may as well be a full one.
                let next = if family.reach.has_markers { 1 } else { family.trial_pieces(step) };
                let lane = lane(Kind::Due { done: 0, next }, due);
                lanes.push(Lane { tries_any_bytes: lane.tries_any_bytes || family.reach.has_markers, ..lane });
            }
            let lane = lane(Kind::Anywhere, if is_first { floor.max(due) } else { floor });
            lanes.push(Lane { spacing: lane.spacing.max(LEAST_SPACING), ..lane });
        }
        lanes
    }
}
