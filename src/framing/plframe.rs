//! PLFRAMEs at one sample per symbol. Each header names its own frame's MODCOD.

use std::sync::{Arc, Mutex, PoisonError};

use super::interface::{Cut, Description, Framing, Measured, Presence, Proposal, Reach, Workspace, as_symbols};
use super::probe::{Probe, Tally};
use super::view::{Scope, View};
use super::window::{Need, Room, Window};
use crate::bits::{Backend, Values};
use crate::codec::CodeOptions;
use crate::codec::spec::Named;
use crate::format::{Element, Layout, Order};
use crate::modem::plframe::{Found, Framer, HEADER, LONGEST, Match, Pls, Receiver, Scrambler, find};
use crate::modem::{Modcod, Modem, Symbol};

/// Trying every Gold code takes as long as decoding hundreds of frames, so only this many frames get that.
const GOLD_SEARCHES: u8 = 3;
/// The time of a search for headers, as a multiple of that for one code's plain frames.
const SEARCH_COST: usize = 16;

/// What the frames of one MODCOD are decoded with.
struct Chain {
    modem: Modem,
    code: Arc<Probe>,
}

/// What all the frames of a carrier share.
struct Chains {
    options: CodeOptions,
    backend: Backend,
    made: Mutex<Vec<(&'static Modcod, Arc<Chain>)>>,
}

impl Chains {
    /// `None` if the options would not leave the MODCOD's code whole.
    fn of(&self, modcod: &'static Modcod) -> Option<Arc<Chain>> {
        let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, chain)) = made.iter().find(|(other, _)| *other == modcod) {
            return Some(chain.clone());
        }
        // MODCODs that share a code share its decoders.
        let code = match made.iter().find(|(other, _)| other.code == modcod.code) {
            Some((_, chain)) => chain.code.clone(),
            None => Probe::new(self.options.apply(Named::Dvb(modcod.code)).ok()?, self.backend),
        };
        if code.codec.sent_bits() != modcod.sent_bits {
            return None;
        }
        let chain = Arc::new(Chain { modem: Modem::for_modcod(modcod, self.backend), code });
        made.push((modcod, chain.clone()));
        Some(chain)
    }
}

/// A carrier as it is known at one frame.
#[derive(Clone)]
pub struct PlFrames {
    chains: Arc<Chains>,
    receiver: Arc<Receiver>,
    gold_code: u32,
    gold_searches_left: u8,
    framer: Framer,
    /// The frame that was cut last.
    found: Option<Found>,
    /// The last frame that carried data. One whose header is missing is taken to be like it.
    last_data: Pls,
    chain: Arc<Chain>,
}

fn symbols_at<'a>(
    input: Window<'a>,
    layout: Layout,
    start: i64,
    len: usize,
    room: &'a mut (Room, Vec<f32>),
) -> Result<&'a [Symbol], Need> {
    input.require(start + 2 * len as i64 * layout.element.bits() as i64)?;
    Ok(as_symbols(input.read(Layout::from(layout.element), start, 2 * len, &mut room.0), &mut room.1))
}

impl PlFrames {
    /// `None` if `options` would not leave the codes whole.
    pub fn new(options: &CodeOptions, gold_code: Option<u32>, backend: Backend) -> Option<Self> {
        let chains = Arc::new(Chains { options: options.clone(), backend, made: Mutex::default() });
        let (gold_code, gold_searches_left) = gold_code.map_or((0, GOLD_SEARCHES), |named| (named, 0));
        Some(Self {
            chain: chains.of(Modcod::all().first()?)?,
            chains,
            receiver: Arc::new(Receiver::new(backend, Scrambler::new(gold_code).ok()?)),
            gold_code,
            gold_searches_left,
            framer: Framer::default(),
            found: None,
            last_data: Pls::DUMMY,
        })
    }

    /// The header at `start`, if one that can follow the last frame is there.
    fn header_at(&self, input: Window<'_>, layout: Layout, start: i64) -> Result<Option<Match>, Need> {
        let header = find::where_due(symbols_at(input, layout, start, HEADER, &mut Default::default())?);
        Ok(header.filter(|header| self.found.is_none_or(|found| found.mirrored == header.mirrored)))
    }

    /// Takes the Gold code from a frame's known symbols, if they show one.
    fn find_gold_code(&mut self, found: &Found, symbols: &[Symbol]) {
        self.gold_searches_left -= 1;
        let Some(code) = Receiver::find_gold_code(found, symbols, self.gold_code) else { return };
        self.gold_searches_left = 0;
        if let (true, Ok(scrambler)) = (code != self.gold_code, Scrambler::new(code)) {
            (self.receiver, self.gold_code) = (Arc::new(Receiver::new(self.chains.backend, scrambler)), code);
        }
    }

    /// The frame's XFECFRAME, and the carrier's offset.
    fn recover<'a>(
        &self,
        piece: Values<'_>,
        floats: &mut Vec<f32>,
        out: &'a mut Vec<Symbol>,
    ) -> (&'a [Symbol], Option<f64>) {
        out.resize(self.chain.modem.symbols(), [0.0; 2]);
        let frequency = self.found.and_then(|found| self.receiver.recover(&found, as_symbols(piece, floats), out));
        (out, frequency)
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
        let (input, layout, mut room) = (view.input, view.layout, Default::default());
        let mut headers = Vec::new();
        match &view.scope {
            Scope::Due { tried } if tried.end == 1 => {
                let header = self.header_at(input, layout, view.start)?;
                headers.extend(header.map(|header| (view.start, find::stands_alone(header))));
            }
            Scope::Due { .. } => {}
            // The view may start with a Q.
            Scope::Anywhere => {
                for first in 0..2.min(view.len) {
                    let symbols = symbols_at(input, layout, view.position(first), (view.len - first) / 2, &mut room)?;
                    let header = find::first_header(
                        symbols,
                        if input.reaches(view.position(view.len + 1))? { LONGEST } else { usize::MAX },
                    );
                    headers.extend(header.map(|(start, _)| (view.position(first + 2 * start), true)));
                }
            }
        }
        let mut proposals = Vec::new();
        for (start, is_sure) in headers {
            let body = start + 2 * HEADER as i64 * layout.element.bits() as i64;
            let is_evident = is_sure
                && find::is_scrambled(self.chains.backend, symbols_at(input, layout, body, find::BODY, &mut room)?);
            // The first cut finds the Gold code, which need not then be found again for each trial.
            let framing = Arc::new(Self { found: None, ..(*self).clone() }).cut(input, layout, start)?.framing;
            proposals.push(Proposal { framing, start, pieces: 1, tally: Tally::default(), is_evident });
        }
        Ok(proposals)
    }

    fn cut(self: Arc<Self>, input: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need> {
        let (mut next, header) = ((*self).clone(), self.header_at(input, layout, start)?);
        let (presence, pls) = match header.map(|header| (header.pls, Pls::from_value(header.pls))) {
            Some((_, Some(pls))) => (Presence::Marked, pls),
            Some((value, None)) => (Presence::Unreadable(value), self.last_data),
            None => (Presence::Missing, self.last_data),
        };
        if let Some(chain) = pls.modcod().and_then(|modcod| self.chains.of(modcod)) {
            (next.chain, next.last_data) = (chain, pls);
        }
        let mirrored = header.map(|header| header.mirrored).or(self.found.map(|found| found.mirrored));
        let symbol_bits = 2 * layout.element.bits() as i64;
        let mut found = next.framer.found((start / symbol_bits).max(0) as u64, pls, mirrored.unwrap_or(false));
        // The body of a dummy frame may be modulated, so such frames get only the first search.
        let may_show_gold_code = next.gold_searches_left >= if pls.modcod().is_some() { 1 } else { GOLD_SEARCHES };
        let may_show_gold_code = may_show_gold_code && header.is_some_and(find::can_be_decoded);
        let wants_symbols = may_show_gold_code || next.framer.wants_a_hint(&found);
        if presence == Presence::Marked && pls.shows_gold_code() && wants_symbols {
            let mut room = Default::default();
            let symbols = symbols_at(input, layout, start, pls.symbols(), &mut room)?;
            if may_show_gold_code {
                next.find_gold_code(&found, symbols);
            }
            next.framer.renew_hint(self.chains.backend, &mut found, symbols, next.receiver.scrambler());
        }
        next.found = Some(found);
        let (code, frames) = (next.chain.code.clone(), usize::from(pls.modcod().is_some()));
        Ok(Cut {
            presence,
            frames,
            ..Cut::implied(Arc::new(next), code, layout.element.into(), start, 2 * pls.symbols())
        })
    }

    /// A frame is first read on its own, so that it need not wait for the next. That one's header helps to find the
    /// carrier's phase.
    fn cut_again(&self, input: Window<'_>, layout: Layout, cut: &Cut) -> Result<Option<Cut>, Need> {
        let (Some(mut found), Some(next)) = (self.found, self.header_at(input, layout, cut.end())?) else {
            return Ok(None);
        };
        found.next = Some(next.pls);
        let framing = Arc::new(Self { found: Some(found), ..self.clone() });
        Ok(Some(Cut { framing, values: 2 * found.span(), ..cut.clone() }))
    }

    fn read(&self, piece: Values<'_>, _: usize, workspace: &mut Workspace, take: &mut dyn FnMut(Values<'_>)) {
        let Workspace { floats, llrs, symbols, .. } = workspace;
        llrs.resize(self.chain.modem.sent_bits(), 0.0);
        self.chain.modem.demap_blind(self.recover(piece, floats, symbols).0, llrs);
        take(Values::F32(llrs));
    }

    fn describe(&self) -> Description {
        Description {
            order: Order::Plframes,
            turn: None,
            spread: None,
            modcod: self.found.and_then(|found| found.pls.modcod()),
            has_pilots: self.found.is_some_and(|found| found.pls.has_pilots()),
            is_mirrored: self.found.is_some_and(|found| found.mirrored),
            gold_code: Some(self.gold_code),
            marking: None,
        }
    }

    fn measure(&self, piece: Values<'_>) -> Option<Measured> {
        let (modem, mut symbols) = (&self.chain.modem, Vec::new());
        let (symbols, frequency) = self.recover(piece, &mut Vec::new(), &mut symbols);
        frequency?;
        Some(Measured { esn0_db: modem.estimate(&symbols[..modem.interleaver().rows]).esn0_db(), frequency })
    }
}
