//! The framings that an input may have, given what the user has said.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::interface::Framing;
use super::mapped::Mapped;
use super::marked::{Expected, Marked};
use super::plain::{Clue, Effort, Plain};
use super::plframe::PlFrames;
use super::probe::{LEAST_TELLING_CHECKS, Probe};
use super::spread::{Shuffle, Spread};
use super::symbols::Symbols;
use super::turned::Turned;
use super::unpunctured::Unpunctured;
use crate::bits::Backend;
use crate::code::ccsds::Randomiser;
use crate::codec::catalogue::{detectable, detectable_later};
use crate::codec::{self, CodeOptions, Codec};
use crate::format::spread::{MOST_FRAMES, MOST_GROUP_BYTES};
use crate::format::{Form, Format, Order};
use crate::modem::{Modcod, Modem};
use crate::payload::Payload;

/// What is known of an input beforehand. Whatever is `None` is found from the input.
#[derive(Clone, Default)]
pub struct Hints {
    pub format: Option<Format>,
    /// The size and the form of the words that the values hold.
    pub word_bits: Option<u8>,
    pub word_form: Option<Form>,
    pub codec: Option<Codec>,
    /// Applied to each code that is tried, where none is named.
    pub code_options: CodeOptions,
    /// The MODCOD that `codec` is of.
    pub modcod: Option<&'static Modcod>,
    pub order: Option<Order>,
    pub gold_code: Option<u32>,
    pub randomiser: Option<Randomiser>,
    /// Whether a positive value means 1.
    pub inverted: Option<bool>,
    /// Values or symbols before the first frame.
    pub skip: Option<u64>,
    pub payload: Option<Payload>,
    /// Whether the input comes live from a receiver, so that frames may start at any time and no search gives up.
    pub is_live: bool,
}

impl Hints {
    pub fn names_words(&self) -> bool {
        self.word_bits.is_some() || self.word_form.is_some()
    }

    /// Whether the values are said to be I and Q.
    pub fn are_symbols(&self) -> bool {
        self.format.is_some_and(Format::is_symbols) || self.order.is_some_and(Order::is_symbols)
    }

    /// Whether the values are said to be one for each bit. Naming text or NumPy does not say so: those may hold
    /// symbols.
    fn are_llrs(&self) -> bool {
        !self.are_symbols() && self.format.is_some_and(|format| !format.is_converted())
    }

    /// Whether these hints allow any of [`later_framings`].
    pub fn allow_later_framings(&self) -> bool {
        self.codec.is_none() && self.gold_code.is_none() && matches!(self.order, None | Some(Order::Codeword))
    }

    /// Whether a frame of zeros is data. Scrambled frames never are, so it is otherwise a wiped stretch of the input.
    pub fn are_zeros_data(&self) -> bool {
        self.payload.is_some_and(|payload| !payload.is_scrambled())
    }
}

/// A framing to look for, and its code if it has just one.
pub struct Entry {
    pub framing: Arc<dyn Framing>,
    pub code: Option<Arc<Probe>>,
}

impl Entry {
    fn of(framing: impl Framing + 'static, code: &Arc<Probe>) -> Self {
        Self { framing: Arc::new(framing), code: Some(code.clone()) }
    }
}

/// The framings that a standard other than DVB gives `code`: behind markers, or with its punctured bits. Their pieces
/// contain plain frames, so they must be listed before the plain framing.
fn of_its_standard(code: &Arc<Probe>, hints: &Hints) -> Vec<Entry> {
    let (is_named, are_symbols, mut entries) = (hints.codec.is_some(), hints.are_symbols(), Vec::new());
    if let (Ok(marker), None | Some(Order::Marked)) = (codec::standard::marker(&*code.codec), hints.order) {
        let [by_bits, bpsk] =
            Marked::both(code, Expected { marker, randomiser: hints.randomiser, is_named, are_symbols });
        entries.push(Entry::of(by_bits, code));
        entries.extend((!hints.are_llrs()).then(|| Entry::of(bpsk, code)));
    }
    if !are_symbols && matches!(hints.order, None | Some(Order::Codeword)) {
        entries.extend(Unpunctured::new(code).map(|framing| Entry::of(framing, code)));
    }
    entries
}

/// The framings of the codes that are tried only where none of [`framings`] shows.
pub fn later_framings(hints: &Hints, backend: Backend) -> Vec<Entry> {
    let codes = detectable_later(&hints.code_options).into_iter().map(|codec| Probe::new(codec, backend));
    let (are_symbols, mut entries) = (hints.are_symbols(), Vec::new());
    for code in codes {
        entries.extend(of_its_standard(&code, hints));
        if hints.order != Some(Order::Marked) {
            let plain = Plain { code: code.clone(), clue: Clue::Checks, effort: Effort::Thorough, are_symbols };
            entries.push(Entry::of(plain, &code));
        }
    }
    entries
}

/// The framings that `hints` allow, and that are looked for first. Where two fit the same input, the earlier is right.
pub fn framings(hints: &Hints, backend: Backend) -> Vec<Entry> {
    match (hints.order, &hints.codec) {
        (Some(Order::Marked), Some(named)) => return of_its_standard(&Probe::new(named.clone(), backend), hints),
        (Some(Order::Marked), None) => return later_framings(hints, backend),
        _ => {}
    }
    let codecs = hints.codec.clone().map_or_else(|| detectable(&hints.code_options), |named| vec![named]);
    let codes: Vec<_> = codecs.into_iter().map(|codec| Probe::new(codec, backend)).collect();
    let (is_named, are_symbols) = (hints.codec.is_some(), hints.are_symbols());
    let are_llrs = hints.are_llrs();
    let mut entries = if is_named { of_its_standard(&codes[0], hints) } else { Vec::new() };
    let mut add =
        |framing: Arc<dyn Framing>, code: &Arc<Probe>| entries.push(Entry { framing, code: Some(code.clone()) });

    let modem = hints.codec.as_ref().map(|codec| Arc::new(Modem::for_code(&**codec, hints.modcod, backend)));
    // QPSK symbols are LLRs in codeword order as they stand, and so are those from a demapper with no interleaver.
    let is_qpsk = modem.as_deref().is_none_or(Modem::is_plain_qpsk);
    let interleaver = modem.as_deref().map(Modem::interleaver);
    let is_interleaved = interleaver.is_some_and(|order| !order.columns.is_empty() || order.spreading > 1);
    let names_a_modulation =
        hints.modcod.is_some() || hints.codec.as_ref().is_some_and(|codec| codec.bits_per_symbol() > 2);
    let may_be_symbols = !is_qpsk && hints.order.is_none() && (are_symbols || !are_llrs && names_a_modulation);
    let may_be_mapped = is_interleaved && !are_symbols && hints.order != Some(Order::Codeword);
    let may_be_plain = hints.order != Some(Order::Plframes)
        && (is_qpsk || !are_symbols)
        && (hints.order != Some(Order::Mapped) || !is_interleaved);

    // Symbols come first. The Q of π/2-BPSK alone, which is what they look like when read as doubles, decodes as plain
    // frames too, but 3 dB worse.
    if let (Some(modem), true) = (&modem, may_be_symbols) {
        add(Arc::new(Symbols::new(codes[0].clone(), modem.clone())), &codes[0]);
    }
    let effort = if is_named { Effort::Named } else { Effort::Glance };
    if may_be_plain {
        let clues = if is_named { &[Clue::Checks, Clue::Record, Clue::Decoding][..] } else { &[Clue::Checks] };
        for (code, &clue) in codes.iter().flat_map(|code| clues.iter().map(move |clue| (code, clue))) {
            add(Arc::new(Plain { code: code.clone(), clue, effort, are_symbols }), code);
        }
    }
    if let (Some(modem), true) = (modem, may_be_mapped) {
        add(Arc::new(Mapped::new(codes[0].clone(), modem)), &codes[0]);
    }
    if may_be_plain {
        let mut shuffles = BTreeMap::<usize, Arc<Shuffle>>::new();
        for code in codes.iter().filter(|code| code.codec.check_count() >= LEAST_TELLING_CHECKS) {
            let frame_bytes = code.codec.sent_bits().div_ceil(8);
            let sizes = (0..=MOST_FRAMES.ilog2()).map(|power| 1 << power);
            for frames in sizes.filter(|frames| frames * frame_bytes <= MOST_GROUP_BYTES) {
                let shuffle = shuffles.entry(frame_bytes).or_default().clone();
                add(Arc::new(Spread { code: code.clone(), shuffle, frames }), code);
            }
        }
    }
    if may_be_plain && is_qpsk && !are_llrs && hints.order.is_none() {
        let searches = Turned::searches(&codes, effort).into_iter();
        entries.extend(searches.map(|search| Entry { framing: Arc::new(search), code: None }));
    }
    if hints.order == Some(Order::Plframes) || !are_llrs && hints.order.is_none() {
        let plframes = PlFrames::new(&hints.code_options, hints.gold_code, backend);
        entries.extend(plframes.map(|plframes| Entry { framing: Arc::new(plframes), code: None }));
    }
    entries
}
