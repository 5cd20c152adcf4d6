//! PLFRAMEs at one sample per symbol. Each header names its own frame's MODCOD, and each frame tells the next what is
//! known of the carrier.

mod chains;
mod placed;
mod remedies;

use std::sync::Arc;

use self::chains::{Chain, Chains};
use self::placed::{Place, Placed, Remedy, unmirrored};
use self::remedies::Remedies;
use super::interface::{Cut, Description, Framing, Measured, Presence, Proposal, Reach, Workspace, as_symbols};
use super::probe::Tally;
use super::view::{Scope, View};
use super::window::{Need, Window};
use crate::bits::{Backend, Values};
use crate::codec::CodeOptions;
use crate::format::{Element, Layout, Order};
use crate::modem::plframe::{HEADER, LONGEST, Match, Pls, Scrambler, find, find_gold_code};
use crate::modem::{Modcod, Rotation, Symbol};
use crate::radio::{Followed, Frame, Oscillator};

/// Trying every Gold code takes as long as decoding hundreds of frames, so only this many frames get that.
const GOLD_SEARCHES: u8 = 3;
/// The time of a search for headers, as a multiple of that for one code's plain frames.
const SEARCH_COST: usize = 16;

/// The framing, with what is known of the carrier at one frame. Each cut makes a new one.
#[derive(Clone)]
pub struct PlFrames {
    chains: Arc<Chains>,
    scrambler: Arc<Scrambler>,
    gold_code: u32,
    gold_searches_left: u8,
    /// The frame that was cut last.
    placed: Option<Placed>,
    /// The last frame that carried data. One whose header is missing is taken to be like it.
    last_data: Pls,
    chain: Arc<Chain>,
}

impl PlFrames {
    /// `None` if `options` would change the length of the codes, as puncturing does.
    pub fn new(options: &CodeOptions, gold_code: Option<u32>, backend: Backend) -> Option<Self> {
        let chains = Arc::new(Chains::new(options, backend));
        let (gold_code, gold_searches_left) = gold_code.map_or((0, GOLD_SEARCHES), |named| (named, 0));
        Some(Self {
            chain: chains.of(Modcod::all().first()?)?,
            chains,
            scrambler: Arc::new(Scrambler::new(gold_code).ok()?),
            gold_code,
            gold_searches_left,
            placed: None,
            last_data: Pls::DUMMY,
        })
    }

    fn expected_frequency(&self, place: Place) -> f64 {
        self.placed.as_ref().map_or(0.0, |last| last.frequency_at(place))
    }

    /// The header at `place`, where no frame has just ended, so that it may have any frequency.
    fn header_at(&self, input: Window<'_>, place: Place) -> Result<Option<Match>, Need> {
        let (backend, expected, mut room) = (self.chains.backend, self.expected_frequency(place), Default::default());
        let symbols = place.symbols(input, HEADER, &mut room)?;
        let header = find::at_any_frequency(backend, symbols, expected);
        let header = header.or_else(|| find::where_due(backend, symbols, expected));
        Ok(header.filter(|header| self.placed.as_ref().is_none_or(|last| last.is_mirrored == header.mirrored)))
    }

    /// Takes the Gold code from the known symbols of a frame, if they show one.
    fn look_for_gold_code(&mut self, pls: Pls, header: Match, symbols: &[Symbol]) {
        // The body of a dummy frame may be modulated, so such frames get only the first search.
        let needed = if pls.is_dummy() { GOLD_SEARCHES } else { 1 };
        if self.gold_searches_left < needed || !pls.shows_gold_code() || !find::can_be_decoded(header) {
            return;
        }
        self.gold_searches_left -= 1;
        let (mut turned, frequency) = (symbols.to_vec(), -unmirrored(header.frequency, header.mirrored));
        Rotation { mirror: header.mirrored, frequency, ..Rotation::NONE }.apply(self.chains.backend, &mut turned);
        let Some(code) = find_gold_code(pls, &turned, self.gold_code) else { return };
        self.gold_searches_left = 0;
        if let (true, Ok(scrambler)) = (code != self.gold_code, Scrambler::new(code)) {
            (self.scrambler, self.gold_code) = (Arc::new(scrambler), code);
        }
    }

    /// The framing after it has taken in the frame at `place`, which has this `header`. If the frame `follows_on` from
    /// the last one, its frequency and phase are tracked from there, and otherwise they are acquired afresh.
    fn with_frame(
        &self,
        input: Window<'_>,
        place: Place,
        header: Option<Match>,
        follows_on: bool,
    ) -> Result<Arc<Self>, Need> {
        let (mut next, backend, tracking) = (self.clone(), self.chains.backend, &self.chains.tracking);
        let (presence, pls) = match header.map(|header| (header.pls, Pls::from_value(header.pls))) {
            Some((_, Some(pls))) => (Presence::Marked, pls),
            Some((value, None)) => (Presence::Unreadable(value), self.last_data),
            None => (Presence::Missing, self.last_data),
        };
        if let Some(chain) = pls.modcod().and_then(|modcod| self.chains.of(modcod)) {
            (next.chain, next.last_data) = (chain, pls);
        }
        let was_mirrored = self.placed.as_ref().map(|last| last.is_mirrored);
        let is_mirrored = header.map(|header| header.mirrored).or(was_mirrored).unwrap_or(false);
        let header_frequency = header.map_or_else(|| self.expected_frequency(place), |header| header.frequency);
        let expected = self.placed.as_ref().map(|last| last.oscillator_at(place));

        let (before, followed) = match header.filter(|_| presence == Presence::Marked) {
            Some(header) => {
                let mut room = Default::default();
                let symbols = place.symbols(input, pls.symbols(), &mut room)?;
                next.look_for_gold_code(pls, header, symbols);
                let frame = Frame { symbols, pls, is_mirrored, next: None, scrambler: &next.scrambler, backend };
                let before = expected.filter(|_| follows_on).unwrap_or_else(|| {
                    let earlier = expected.map(|oscillator| oscillator.course);
                    tracking.acquire(&[frame], unmirrored(header_frequency, is_mirrored), earlier)
                });
                (before, tracking.follow(frame, before))
            }
            None => {
                let before = expected.unwrap_or_else(|| Oscillator::new(Default::default(), 0.0, [0.0; 2]));
                (before, Followed::expected(before))
            }
        };
        let remedy = Some(Remedy::LookCloser);
        next.placed =
            Some(Placed { place, presence, pls, is_mirrored, header_frequency, next: None, before, followed, remedy });
        Ok(Arc::new(next))
    }

    fn as_cut(self: &Arc<Self>, placed: &Placed) -> Cut {
        let Placed { place, pls, presence, .. } = *placed;
        let cut =
            Cut::implied(self.clone(), self.chain.code.clone(), place.element.into(), place.start, 2 * pls.symbols());
        Cut { presence, values: 2 * placed.span(), frames: usize::from(pls.modcod().is_some()), ..cut }
    }

    /// Makes `out` the frame's XFECFRAME.
    fn recover(&self, piece: Values<'_>, floats: &mut Vec<f32>, out: &mut Vec<Symbol>) {
        out.resize(self.chain.modem.symbols(), [0.0; 2]);
        if let Some(placed) = &self.placed {
            let frame = placed.frame(as_symbols(piece, floats), &self.scrambler, self.chains.backend);
            self.chains.tracking.recover(frame, &placed.followed, out);
        }
    }
}

impl Framing for PlFrames {
    fn reach(&self, element: Element) -> Option<Reach> {
        // A weak header is confirmed by the next.
        let (due, beyond) = (Some(2 * HEADER), 2 * (LONGEST + 2 * HEADER));
        let reach = Reach {
            due,
            beyond,
            cost: SEARCH_COST,
            values_per_item: 2,
            has_markers: true,
            ..Reach::every(2 * LONGEST)
        };
        (!element.is_hard()).then_some(reach)
    }

    fn propose(self: Arc<Self>, view: &View<'_>) -> Result<Vec<Proposal>, Need> {
        let (input, backend, mut room) = (view.input, self.chains.backend, Default::default());
        let place = |value: usize| Place { start: view.position(value), element: view.layout.element };
        let mut headers = Vec::new();
        match &view.scope {
            Scope::Due { tried } if tried.end == 1 => {
                let header = self.header_at(input, place(0))?;
                headers.extend(header.map(|header| (place(0), header, find::stands_alone(header))));
            }
            Scope::Due { .. } => {}
            // The view may start with a Q.
            Scope::Anywhere => {
                for first in 0..2.min(view.len) {
                    let symbols = place(first).symbols(input, (view.len - first) / 2, &mut room)?;
                    let starts = if input.reaches(view.position(view.len + 1))? { LONGEST } else { usize::MAX };
                    let header = find::first_header(backend, symbols, starts, self.expected_frequency(place(first)));
                    headers.extend(header.map(|(start, header)| (place(first).after(start), header, true)));
                }
            }
        }
        let mut proposals = Vec::new();
        for (place, header, is_sure) in headers {
            let is_evident =
                is_sure && find::is_scrambled(backend, place.after(HEADER).symbols(input, find::BODY, &mut room)?);
            let framing = self.with_frame(input, place, Some(header), false)?;
            proposals.push(Proposal { framing, start: place.start, pieces: 1, tally: Tally::default(), is_evident });
        }
        Ok(proposals)
    }

    fn cut(self: Arc<Self>, input: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need> {
        let place = Place { start, element: layout.element };
        let next = match &self.placed {
            Some(placed) if placed.place == place => return Ok(self.as_cut(placed)),
            Some(last) if last.end() == place => {
                self.with_frame(input, place, last.next_header(input, self.chains.backend)?, true)?
            }
            _ => self.with_frame(input, place, self.header_at(input, place)?, false)?,
        };
        next.cut(input, layout, start)
    }

    fn cut_again(&self, input: Window<'_>, is_thorough: bool) -> Result<Option<Cut>, Need> {
        let Some(failed) = &self.placed else { return Ok(None) };
        let remedies = Remedies { chains: &self.chains, chain: &self.chain, scrambler: &self.scrambler, input };
        let again = remedies.apply(failed, is_thorough)?;
        Ok(again.map(|placed| Arc::new(Self { placed: Some(placed.clone()), ..self.clone() }).as_cut(&placed)))
    }

    fn read(&self, piece: Values<'_>, _: usize, workspace: &mut Workspace, take: &mut dyn FnMut(Values<'_>)) {
        let Workspace { floats, llrs, symbols, .. } = workspace;
        llrs.resize(self.chain.modem.sent_bits(), 0.0);
        self.recover(piece, floats, symbols);
        self.chain.modem.demap_blind(symbols, llrs);
        take(Values::F32(llrs));
    }

    fn describe(&self) -> Description {
        let pls = self.placed.as_ref().map_or(Pls::DUMMY, |placed| placed.pls);
        Description {
            order: Order::Plframes,
            modcod: pls.modcod(),
            has_pilots: pls.has_pilots(),
            is_mirrored: self.placed.as_ref().is_some_and(|placed| placed.is_mirrored),
            gold_code: Some(self.gold_code),
            unreadable: pls.is_unreadable().then_some(pls.value()),
            ..Description::default()
        }
    }

    fn tracked(&self) -> Option<Measured> {
        let placed = self.placed.as_ref().filter(|placed| placed.followed.level.amplitude > 0.0)?;
        let frequency = placed.frequency_at(placed.place.after(placed.pls.symbols() / 2));
        Some(Measured { esn0_db: placed.followed.level.esn0_db(), frequency: Some(frequency) })
    }

    fn measure(&self, piece: Values<'_>, symbols: &mut Vec<Symbol>) -> Option<Measured> {
        self.recover(piece, &mut Vec::new(), symbols);
        let esn0_db = super::interface::normalise(&self.chain.modem, symbols)?;
        Some(Measured { esn0_db, frequency: self.tracked().and_then(|tracked| tracked.frequency) })
    }
}
