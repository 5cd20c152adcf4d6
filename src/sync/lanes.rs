//! The looks that a search takes at the input.
//!
//! A lane is a series of looks for one family of framings among values of one type. Each look reads a range that
//! depends on nothing but the looks before it.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::numbers;
use super::proof::{Prover, Terms};
use super::readings::{self, ELEMENTS};
use super::run::Run;
use crate::bits::Backend;
use crate::format::{Element, Format, Layout};
use crate::framing::catalogue::{Entry, framings, later_framings};
use crate::framing::{Framing, Hints, Need, Reach, Scope, View, Window};

/// A trial decodes about this many values, or one block of a file if that is more.
pub const TRIAL_VALUES: usize = 1 << 14;
/// The most values in a look for frames where they are due. Such looks double in length until they reach it.
const MOST_DUE_VALUES: usize = 1 << 17;
/// A look at a type that the bytes do not suggest is put off until this much input has come, unless it is cheap.
const UNLIKELY_AFTER_BITS: i64 = 8 * (512 << 10);
/// A look for a rare framing is put off until this much input has come.
const RARE_AFTER_BITS: i64 = 8 * (1 << 20);
/// At this `Reach::cost`, a lane's next search lies as far ahead as the lane has already come. Cheaper searches are
/// spaced closer in proportion.
const FULL_COST: f64 = 32.0;
/// The widest spacing of searches.
pub const MOST_SPACING_BITS: i64 = 8 * (8 << 20);

/// Framings that are looked for in the same way.
#[derive(Clone)]
pub struct Family {
    pub framings: Rc<[Arc<dyn Framing>]>,
    pub element: Element,
    pub reach: Reach,
}

impl Family {
    pub fn of_one(framing: &Arc<dyn Framing>, element: Element) -> Option<Self> {
        Some(Self { reach: framing.reach(element)?, framings: Rc::new([framing.clone()]), element })
    }

    pub fn bits(&self, values: usize) -> i64 {
        values as i64 * self.element.bits() as i64
    }

    /// The pieces that a trial decodes, if they are `step` values apart.
    pub fn trial_pieces(&self, step: usize) -> usize {
        (TRIAL_VALUES / step / self.reach.block).max(1) * self.reach.block
    }
}

/// Everything that the input may hold.
pub struct Catalogue {
    pub entries: Vec<Entry>,
    pub families: Vec<Family>,
    /// The catalogue of the codes that are tried later. They are many, so it is built on first use.
    later: OnceCell<Rc<Catalogue>>,
}

impl Catalogue {
    pub fn new(hints: &Hints, backend: Backend) -> Self {
        Self::of(framings(hints, backend), hints)
    }

    pub fn later(&self, hints: &Hints, backend: Backend) -> Rc<Self> {
        self.later.get_or_init(|| Rc::new(Self::of(later_framings(hints, backend), hints))).clone()
    }

    /// Whether the code of `run` is one of those that are tried later.
    pub fn is_later(&self, run: &Run) -> bool {
        let mut codes =
            self.later.get().into_iter().flat_map(|later| &later.entries).filter_map(|entry| entry.code.as_ref());
        codes.any(|code| Arc::ptr_eq(code, &run.first.code))
    }

    fn of(entries: Vec<Entry>, hints: &Hints) -> Self {
        let elements = hints.format.map_or(ELEMENTS.to_vec(), |format| vec![Format::element(format)]);
        let mut groups: Vec<(_, Vec<Arc<dyn Framing>>)> = Vec::new();
        for Entry { framing, .. } in &entries {
            for (&element, reach) in elements.iter().filter_map(|element| Some((element, framing.reach(*element)?))) {
                let key = (element, reach, framing.describe().spread);
                match groups.iter_mut().find(|group| group.0 == key) {
                    Some(group) => group.1.push(framing.clone()),
                    None => groups.push((key, vec![framing.clone()])),
                }
            }
        }
        let families = groups.into_iter().map(|((element, reach, _), framings)| Family {
            framings: framings.into(),
            element,
            reach,
        });
        Self { entries, families: families.collect(), later: OnceCell::new() }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Where frames are due, from the start of the search on, in doubling numbers of pieces. The last look covered
    /// `done` pieces, and the next covers `next`.
    Due {
        done: usize,
        next: usize,
    },
    /// Along the grid of a known run: `pieces` at a time, in steps that are multiples of `unit` bits.
    Grid {
        unit: i64,
        pieces: usize,
    },
    Anywhere,
}

#[derive(Clone)]
pub struct Lane {
    pub family: Family,
    pub kind: Kind,
    /// Where the lane began, and where its next look does.
    pub origin: i64,
    pub from: i64,
    /// How far apart its looks are, as a share of the distance covered.
    pub spacing: f64,
    /// The next look waits until the input has reached `not_before`, and the later ones until `again_after`.
    pub not_before: i64,
    pub again_after: i64,
    /// The layout of a known run, and a position at which one of its values starts.
    pub known: Option<(Layout, i64)>,
    /// Whether it looks even if the bytes do not suggest its type.
    pub tries_any_bytes: bool,
    /// Whether its framings are of those that are tried later.
    pub is_later: bool,
    pub terms: Terms,
}

impl Lane {
    pub fn new(family: &Family, kind: Kind, origin: i64) -> Self {
        let cost = family.reach.cost * family.framings.len();
        // Soft values are searched for one code about as fast as they are decoded.
        let spacing = if cost == 1 && !family.element.is_hard() { 0.0 } else { (cost as f64 / FULL_COST).min(1.0) };
        Self {
            family: family.clone(),
            kind,
            origin,
            from: origin,
            spacing,
            not_before: origin + if family.reach.is_rare { RARE_AFTER_BITS } else { 0 },
            again_after: origin,
            known: None,
            // Small frames with little in them are far from uniform, and their records are cheap to look for.
            tries_any_bytes: family.reach.due.is_none() && cost == 1 && family.element == Element::Bits
                || family.reach.hides_its_type,
            is_later: false,
            terms: Terms::default(),
        }
    }

    /// The bits from one piece to the next or, in a lane that looks anywhere, the bits that a look reads beyond the
    /// last start that it tries.
    fn piece_bits(&self) -> i64 {
        let reach = self.family.reach;
        self.family.bits(if self.kind == Kind::Anywhere { reach.beyond } else { reach.due.unwrap_or(reach.beyond) })
    }

    fn len(&self) -> i64 {
        match self.kind {
            Kind::Due { next: pieces, .. } | Kind::Grid { pieces, .. } => pieces as i64 * self.piece_bits(),
            Kind::Anywhere => self.family.bits(self.family.reach.starts) + self.piece_bits(),
        }
    }

    /// How far the input must have come for the next look.
    pub fn needs(&self) -> i64 {
        (self.from + self.len()).max(self.not_before)
    }

    /// Takes the next look, and gives `found` the runs that it proves until that returns true. Returns the lane as it
    /// goes on, unless it has ended.
    pub fn look(
        mut self,
        input: Window<'_>,
        prover: &mut Prover,
        found: &mut dyn FnMut(Run) -> bool,
    ) -> Result<Option<Self>, Need> {
        input.require(self.needs())?;
        let is_last = self.from + self.len() > input.end();
        let Some((range, scope)) = self.range(input, is_last) else { return Ok(None) };
        let aligned = range.start.max(input.start()).div_euclid(64) * 64;
        let aligned = if aligned < input.start() { aligned + 64 } else { aligned };
        let bytes = input.bytes(aligned..range.end);
        let is_blank = readings::is_constant(bytes) && !prover.hints.are_zeros_data();
        let starts = if is_blank { Vec::new() } else { self.starts(bytes, aligned, &range, &prover.hints) };
        if starts.is_empty()
            && !is_blank
            && self.kind == (Kind::Due { done: 0, next: 1 })
            && self.terms.may_be_cut
            && !self.tries_any_bytes
            && !self.family.reach.is_rare
        {
            return Ok(Some(Self { tries_any_bytes: true, not_before: self.origin + UNLIKELY_AFTER_BITS, ..self }));
        }
        'views: for (layout, start, is_likely) in starts {
            let view = View::new(input, layout, is_likely, start..range.end, scope.clone(), prover.backend);
            for framing in self.family.framings.iter() {
                let mut is_done = false;
                for proposal in framing.clone().propose(&view)? {
                    let is_at_skip = self.terms.is_at_skip && self.kind != Kind::Anywhere;
                    let run = prover.prove(&proposal, layout, Terms { is_likely, is_at_skip, ..self.terms }, input)?;
                    is_done |= run.is_some_and(&mut *found);
                }
                if is_done {
                    break 'views;
                }
            }
        }
        Ok((!is_last && self.advance()).then_some(self))
    }

    /// What the next look sees. The last one moves back to end with the input, or sees what there is.
    fn range(&self, input: Window<'_>, is_last: bool) -> Option<(Range<i64>, Scope)> {
        let (piece, end) = (self.piece_bits(), input.end());
        let (done, wanted) = match self.kind {
            Kind::Due { done, next } => (done, next),
            Kind::Grid { pieces, .. } => (0, pieces),
            Kind::Anywhere if !is_last => return Some((self.from..self.from + self.len(), Scope::Anywhere)),
            Kind::Anywhere => {
                // A short input may hold no whole piece, but one that lacks its start.
                let may_lack =
                    if self.terms.may_be_cut && end - self.origin < 2 * piece { piece / 256 * 64 } else { 0 };
                let start = (end - self.len()).max(self.origin.max(input.start()) - may_lack);
                let least = self.family.bits(self.family.reach.due.unwrap_or(self.family.reach.beyond));
                return (end - start >= least.min(piece)).then_some((start..end, Scope::Anywhere));
            }
        };
        let may_lack = if self.terms.may_be_cut { piece / 2 } else { self.family.bits(1).max(8) - 1 };
        let pieces = wanted.min(((end + may_lack - self.from).max(0) / piece) as usize);
        let first = pieces.saturating_sub(self.family.trial_pieces(self.family.reach.due?));
        let first = first / self.family.reach.block * self.family.reach.block;
        (pieces > done).then(|| (self.from..self.from + pieces as i64 * piece, Scope::Due { tried: first..pieces }))
    }

    /// The layouts to look through, each with the position of its first value and whether the bytes suggest it.
    /// `bytes` start at `aligned`, a multiple of the widest value.
    fn starts(&self, bytes: &[u8], aligned: i64, range: &Range<i64>, hints: &Hints) -> Vec<(Layout, i64, bool)> {
        let (element, width) = (self.family.element, self.family.element.bits() as i64);
        let likely = readings::likely(bytes);
        let guesses = likely.iter().filter(|guess| guess.0 == element.commonest());
        let mut phases: Vec<_> = guesses.map(|guess| aligned + 8 * guess.1 as i64).collect();
        let is_likely = !phases.is_empty() || self.known.is_some() || hints.format.is_some();
        let is_tried = is_likely || self.tries_any_bytes || element == Element::Bits && readings::is_mostly_runs(bytes);
        if !is_tried {
            return Vec::new();
        }
        let byte_of = |phase: i64| ((phase - aligned).rem_euclid(width.max(8)) / 8) as usize;
        // Words that fill their range evenly look like single bytes, in either order. Only sparse checks can show them.
        let has_checks = hints.codec.as_ref().is_none_or(|codec| codec.check_count() > 0);
        let may_be_full_words = !is_likely && element == Element::I16 && likely[0].0.bits() <= 8 && has_checks;
        let unusual = match (hints.format, phases.first()) {
            _ if self.known.is_some() && (self.kind != Kind::Anywhere || element == element.commonest()) => None,
            (Some(_), _) => numbers::unusual((element, 0), bytes, hints),
            (None, Some(&phase)) => numbers::unusual((element.commonest(), byte_of(phase)), bytes, hints),
            (None, None) if may_be_full_words && hints.names_words() => numbers::unusual((element, 0), bytes, hints),
            (None, None) => None,
        };
        let unusual = unusual.map(|(element, byte)| (element, aligned + 8 * byte as i64));

        let mut views: Vec<(Layout, i64)> = Vec::new();
        if self.kind != Kind::Anywhere {
            phases = vec![range.start];
        } else if let Some((_, start)) = self.known {
            phases = [start].into_iter().chain(unusual.map_or(phases, |(_, phase)| vec![phase])).collect();
        }
        if self.kind == Kind::Anywhere && (hints.format.is_some() || phases.is_empty()) {
            phases.push(aligned);
        }
        if let Some((element, phase)) = unusual.filter(|_| self.known.is_none()) {
            let is_in_place = self.kind == Kind::Anywhere || byte_of(phase) == byte_of(range.start);
            views.extend(is_in_place.then_some((element.into(), phase)));
            // Read as plain numbers, words are all positive, and would pass for the codeword of zeros.
            if element.number().is_some_and(|number| number.special_word().is_some()) {
                phases.clear();
            }
        }
        for phase in phases {
            let from_a_value = bytes.get(byte_of(phase)..).unwrap_or_default();
            views.push((self.known.map_or_else(|| readings::layout(element, from_a_value), |known| known.0), phase));
        }

        if may_be_full_words {
            let first = unusual.map_or(element, |(element, _)| element).number();
            let orders = first.into_iter().flat_map(|number| [number, number.reversed()]);
            views.extend(orders.map(|number| (Element::Number(number).into(), range.start)));
        }

        // The rivals of an element (`numbers::rivals`) give LLRs the same signs, so one view serves for them all.
        // Symbols are demapped by their magnitudes too, so each rival needs a view of its own.
        let has_rivals = self.known.is_none() && self.family.framings[0].describe().order.is_symbols();
        let mut starts = Vec::new();
        for (layout, phase) in views {
            let start = range.start + (phase - range.start).rem_euclid(width.max(8));
            let start = if width == 1 && self.kind != Kind::Anywhere { range.start } else { start };
            let elements = match has_rivals {
                true => numbers::rivals(layout.element, bytes.get(byte_of(phase)..).unwrap_or_default(), hints),
                false => vec![layout.element],
            };
            for element in elements {
                let way = (Layout { element, ..layout }, start, is_likely);
                starts.extend((!starts.contains(&way)).then_some(way));
            }
        }
        starts
    }

    /// Moves on to the next look, and says whether there is one.
    fn advance(&mut self) -> bool {
        self.not_before = self.not_before.max(self.again_after);
        let spacing = (((self.from - self.origin) as f64 * self.spacing) as i64).min(MOST_SPACING_BITS);
        match self.kind {
            Kind::Due { next: done, .. } => {
                let block = self.family.reach.block;
                self.kind = Kind::Due { done, next: if done < block { block } else { 2 * done } };
                return done < block || self.len() <= self.family.bits(MOST_DUE_VALUES);
            }
            Kind::Grid { unit, .. } => self.from += (spacing / unit).max(1) * unit,
            Kind::Anywhere => self.from += self.family.bits(self.family.reach.starts).max(spacing / 64 * 64),
        }
        true
    }
}
