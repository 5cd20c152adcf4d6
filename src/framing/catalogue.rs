//! The framings that an input may have, given what the user has said.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::interface::Framing;
use super::mapped::Mapped;
use super::plain::{Clue, Plain};
use super::plframe::PlFrames;
use super::probe::{LEAST_TELLING_CHECKS, Probe};
use super::spread::{Shuffle, Spread};
use super::symbols::Symbols;
use crate::bits::Backend;
use crate::codec::catalogue::detectable;
use crate::codec::{CodeOptions, Codec};
use crate::format::spread::{MOST_FRAMES, MOST_GROUP_BYTES};
use crate::format::{Format, Order};
use crate::modem::{Modcod, Modem};
use crate::payload::Payload;

/// What is known of an input beforehand. Whatever is `None` is found from the input.
#[derive(Clone, Default)]
pub struct Hints {
    pub format: Option<Format>,
    pub codec: Option<Codec>,
    /// Applied to each code that is tried, where none is named.
    pub code_options: CodeOptions,
    /// The MODCOD that `codec` is of.
    pub modcod: Option<&'static Modcod>,
    pub order: Option<Order>,
    pub gold_code: Option<u32>,
    /// Whether a positive value means 1.
    pub inverted: Option<bool>,
    /// Values or symbols before the first frame.
    pub skip: Option<u64>,
    pub payload: Option<Payload>,
}

impl Hints {
    /// Whether the values are said to be I and Q.
    pub fn are_symbols(&self) -> bool {
        self.format.is_some_and(Format::is_symbols) || self.order.is_some_and(Order::is_symbols)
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

/// Every framing that `hints` allow. Where two fit the same input, the earlier is right.
pub fn framings(hints: &Hints, backend: Backend) -> Vec<Entry> {
    let codecs = hints.codec.clone().map_or_else(|| detectable(&hints.code_options), |named| vec![named]);
    let codes: Vec<_> = codecs.into_iter().map(|codec| Probe::new(codec, backend)).collect();
    let (is_named, are_symbols) = (hints.codec.is_some(), hints.are_symbols());
    let are_llrs = !are_symbols && hints.format.is_some_and(|format| ![Format::Npy, Format::Text].contains(&format));
    let mut entries = Vec::new();
    let mut add =
        |framing: Arc<dyn Framing>, code: &Arc<Probe>| entries.push(Entry { framing, code: Some(code.clone()) });

    let modem = hints.codec.as_ref().map(|codec| Arc::new(Modem::for_code(&**codec, hints.modcod, backend)));
    // QPSK symbols are LLRs in codeword order as they stand, and so are those from a demapper with no interleaver.
    let is_qpsk = modem.as_deref().is_none_or(Modem::is_plain_qpsk);
    let interleaver = modem.as_deref().map(Modem::interleaver);
    let is_interleaved = interleaver.is_some_and(|order| !order.columns.is_empty() || order.spreading > 1);
    let may_be_symbols = !is_qpsk && hints.order.is_none() && (are_symbols || !are_llrs && hints.modcod.is_some());
    let may_be_mapped = is_interleaved && !are_symbols && hints.order != Some(Order::Codeword);
    let may_be_plain = hints.order != Some(Order::Plframes)
        && (is_qpsk || !are_symbols)
        && (hints.order != Some(Order::Mapped) || !is_interleaved);

    // Symbols come first. The Q of π/2-BPSK alone, which is what they look like when read as doubles, decodes as plain
    // frames too, but 3 dB worse.
    if let (Some(modem), true) = (&modem, may_be_symbols) {
        add(Arc::new(Symbols::new(codes[0].clone(), modem.clone())), &codes[0]);
    }
    if may_be_plain {
        let clues = if is_named { &[Clue::Checks, Clue::Record, Clue::Decoding][..] } else { &[Clue::Checks] };
        for (code, &clue) in codes.iter().flat_map(|code| clues.iter().map(move |clue| (code, clue))) {
            add(Arc::new(Plain { code: code.clone(), clue, is_named, are_symbols }), code);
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
    if hints.order == Some(Order::Plframes) || !are_llrs && hints.order.is_none() {
        let plframes = PlFrames::new(&hints.code_options, hints.gold_code, backend);
        entries.extend(plframes.map(|plframes| Entry { framing: Arc::new(plframes), code: None }));
    }
    entries
}
