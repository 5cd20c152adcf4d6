//! Why no frame was recovered. A diagnosis holds what was measured, and no guess beyond that.

use std::rc::Rc;
use std::sync::OnceLock;

use super::lanes::Catalogue;
use super::level::Level;
use super::numbers;
use super::proof::Prover;
use super::readings::{self, is_constant, kinds_of_byte};
use super::run::{Grade, Run};
use super::search::{Outcome, Search};
use crate::bits::scale::sample_positions;
use crate::bits::{Backend, Soft};
use crate::code::StandardCode;
use crate::code::ccsds::Randomiser;
use crate::codec::threshold::{self, operating_esn0_db};
use crate::codec::{CodeOptions, Codec};
use crate::format::{Element, Format, Layout, Order};
use crate::framing::{Description, Hints, Measured, Room, Window, code_by_markers};
use crate::math::esn0_db_at;
use crate::modem::{Modcod, Modem, appearance};
use crate::payload::BbHeader;
use crate::payload::header::HEADER_BYTES;
use crate::payload::scrambler::scramble;

/// The bits in the shortest and the longest DVB frame.
const FRAME_BITS: [usize; 2] = [16200, 64800];
/// The least and the most symbols from which their constellation is told.
const SYMBOLS: [usize; 2] = [2048, 64800];
/// The mean sign above which an input counts as one-sided. The zero codeword has 0.5 at the lowest operating point,
/// where three in four of its values are positive.
const ONE_SIDED: f32 = 0.45;

/// What an input plainly is, if it is no capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Empty,
    Zeros,
    Constant,
    TransportStream,
    Pcap,
    Compressed,
    Hdf5,
    BbFrames,
    Text,
    /// Most of its values have the same sign.
    OneSided,
    /// Frames whose bits are packed least significant first.
    ReversedBits,
    /// A scrambled BBFRAME, with no parity that could be found.
    ScrambledFrame,
    RandomBytes,
}

/// Frames that are found when the user's options are left out.
#[derive(Clone)]
pub struct Identified {
    pub codec: Codec,
    pub element: Element,
    pub inverted: bool,
    pub description: Description,
    /// The byte at which they start.
    pub at: u64,
    pub decodes: bool,
}

/// What the user named that is not so.
#[derive(Clone)]
pub enum Conflict {
    Code(Codec),
    Format(Format),
    Sign,
    Randomiser { named: Randomiser, found: Randomiser },
    GoldCode { named: u32, found: u32 },
    Unknown,
}

#[derive(Clone)]
pub enum Diagnosis {
    /// `is_whole` says that this holds for all of the input, and not just for its start.
    Content {
        content: Content,
        is_whole: bool,
    },
    SkipPassesTheEnd,
    TooShort {
        bytes: usize,
        element: Element,
        frame_bytes: usize,
        /// Whether `frame_bytes` is that of a code that the user named. Otherwise it is that of DVB's shortest frame.
        is_named: bool,
    },
    OtherOptions(Identified, Conflict),
    /// The frames decode without their outer code.
    NoOuterCode(Codec),
    NoHeader,
    NoMarker,
    /// Markers lie as far apart as the frames of this code are long.
    OnlyMarkers(&'static StandardCode),
    /// The constellation that symbols look like, with a MODCOD that has it, and the constellation that was named.
    Symbols {
        seen: Option<&'static Modcod>,
        named: Option<String>,
    },
    /// Soft values in which no frames show. `is_short` says that the input is shorter than the longest frame it might
    /// hold. `esn0_db` is estimated from their kurtosis, unless that is the kurtosis of noise. `named` is the code that
    /// the user named, with the Es/N0 in dB that it needs.
    Values {
        element: Element,
        is_short: bool,
        esn0_db: Option<f64>,
        named: Option<(Codec, f64)>,
    },
    /// The named code shows no trace where it was taken to be.
    NotThere(Codec),
    /// Frames show by their checks, which give the share of wrong signs.
    Traced {
        codec: Codec,
        deviations: f64,
        error_rate: f64,
        is_hard: bool,
        correctable: f64,
        esn0_db: f64,
        needed_db: f64,
    },
    /// Frames of symbols show, at this Es/N0.
    Modulated {
        modcod: &'static Modcod,
        esn0_db: f64,
        may_have_another_gold_code: bool,
    },
    OnlyEmptyPieces,
    /// The search stopped before the end of the input. The inner diagnosis is that of the input's start.
    GaveUp(Box<Diagnosis>),
}

/// An input of which no frame was recovered. Finding out why takes further searches, so it waits until it is asked for.
pub struct Unrecovered {
    /// The start of the input, and whether that is all of it.
    pub(super) head: (Vec<u8>, bool),
    pub(super) first: Option<Run>,
    pub(super) measured: Option<Measured>,
    pub(super) has_given_up: bool,
    pub(super) hints: Hints,
    pub(super) backend: Backend,
    pub(super) diagnosis: OnceLock<Diagnosis>,
}

impl Unrecovered {
    pub fn diagnosis(&self) -> &Diagnosis {
        let Self { head: (head, is_whole), hints, backend, .. } = self;
        let head = Window::new(head, 0, true);
        self.diagnosis.get_or_init(|| match &self.first {
            Some(first) => not_recovered(first, self.measured, head, hints),
            None if self.has_given_up => Diagnosis::GaveUp(Box::new(no_frames(head, false, hints, *backend))),
            None => no_frames(head, *is_whole, hints, *backend),
        })
    }
}

fn search(input: Window<'_>, hints: &Hints, backend: Backend) -> Search {
    Search::first(Rc::new(Catalogue::new(hints, backend)), hints, input.start(), 0)
}

fn first_run(input: Window<'_>, hints: &Hints, backend: Backend) -> Option<Run> {
    result(search(input, hints, backend), input, hints, backend)
}

fn result(mut search: Search, input: Window<'_>, hints: &Hints, backend: Backend) -> Option<Run> {
    match search.advance(input, &mut Prover::new(hints, backend)) {
        Ok(Outcome::Found(run)) => Some(run),
        _ => None,
    }
}

fn without_options(hints: &Hints) -> Hints {
    // A format that has been converted to floats is kept: it is a fact about the values, not the user's guess.
    Hints { format: hints.format.filter(|format| format.is_converted()), ..Hints::default() }
}

fn identified(run: Run) -> Identified {
    let (decodes, Run { first, inverted, .. }) = (run.decodes(), run);
    let (codec, description, at) = (first.code.codec.clone(), first.framing.describe(), first.start.max(0) as u64 / 8);
    Identified { codec, element: first.layout.element, inverted, description, at, decodes }
}

/// Whether frames show at the start of `bytes`, by their checks or by decoding.
pub fn starts_with_frames(bytes: &[u8], hints: &Hints, backend: Backend) -> bool {
    let input = Window::new(bytes, 0, true);
    result(search(input, hints, backend).where_due(), input, hints, backend)
        .is_some_and(|run| run.grade > Grade::Assumed)
}

/// The frames with which `input` starts, if they decode without the user's options. `input` must have ended.
pub fn identify(input: Window<'_>, hints: &Hints, backend: Backend) -> Option<Identified> {
    let hints = without_options(hints);
    result(search(input, &hints, backend).where_due(), input, &hints, backend).filter(Run::decodes).map(identified)
}

/// What `head` holds if the user's options keep it from decoding.
fn other_options(head: Window<'_>, hints: &Hints, backend: Backend) -> Option<Diagnosis> {
    let CodeOptions { no_bch, puncture, shorten, .. } = &hints.code_options;
    let names_the_values = hints.format.is_some_and(|format| !format.is_converted()) || hints.names_words();
    let names_the_frames = hints.codec.is_some() || hints.order.is_some() || hints.gold_code.is_some();
    if !(names_the_values
        || names_the_frames
        || hints.inverted.is_some()
        || *no_bch
        || puncture.is_some()
        || shorten.is_some())
    {
        return None;
    }
    let found = identified(first_run(head, &without_options(hints), backend)?);
    let randomisers = hints.randomiser.zip(found.description.marking.map(|marking| marking.randomiser));
    let other_randomiser =
        randomisers.filter(|(named, found)| named != found).map(|(named, found)| Conflict::Randomiser { named, found });
    let conflict = match (&hints.codec, hints.format, hints.gold_code.zip(found.description.gold_code)) {
        (Some(named), ..) if !are_alike(named, &found.codec) && found.description.gold_code.is_none() => {
            Conflict::Code(named.clone())
        }
        _ if !found.decodes => return None,
        _ if hints.names_words() => Conflict::Unknown,
        (_, Some(named), _) if named.element() != found.element && !named.is_converted() => Conflict::Format(named),
        (.., Some((named, found))) if named != found => Conflict::GoldCode { named, found },
        _ if hints.inverted == Some(!found.inverted) => Conflict::Sign,
        _ => other_randomiser.unwrap_or(Conflict::Unknown),
    };
    Some(Diagnosis::OtherOptions(found, conflict))
}

/// Whether two codes have the same sizes and checks, as some of different standards do.
fn are_alike(a: &Codec, b: &Codec) -> bool {
    (a.sent_bits(), a.info_bits(), a.check(1)) == (b.sent_bits(), b.info_bits(), b.check(1))
}

fn has_header(frame: &[u8]) -> bool {
    BbHeader::parse(frame).is_some_and(|header| header.dfl % 8 == 0 && header.upl <= 1536 && header.upl % 8 == 0)
}

/// Whether BB headers follow one another at the length that they state, though the input does not start with one.
fn has_like_headers(bytes: &[u8]) -> bool {
    let full =
        |at: usize| BbHeader::parse(bytes.get(at..)?).filter(|header| header.dfl > 1 && header.has_plausible_fields());
    let is_followed = |at: usize, header: BbHeader| {
        let end = at + HEADER_BYTES + usize::from(header.dfl / 8);
        (end..=end + 1).filter_map(full).any(|next| next.stream() == header.stream())
    };
    (0..bytes.len().min(FRAME_BITS[1])).any(|at| full(at).is_some_and(|header| is_followed(at, header)))
}

fn is_text(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(4096)];
    start.utf8_chunks().count() == 1 && start.iter().all(|&byte| byte >= b' ' || byte.is_ascii_whitespace())
}

fn is_one_sided(input: Window<'_>, layout: Layout) -> bool {
    let (len, mut room) = ((input.end() as u64 / layout.element.bits()) as usize, Room::default());
    let soft = Soft { values: input.read(layout, 0, len, &mut room), gain: 1.0 };
    let signs = sample_positions(len, 4096).map(|index| soft.at(index)).filter(|&value| value != 0.0);
    let (count, sum) = signs.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value.signum()));
    input.end() > 8000 && sum.abs() > ONE_SIDED * count
}

fn content(bytes: &[u8]) -> Option<Content> {
    let has_sync_bytes =
        |first: usize| bytes.len() > 3 * 188 && bytes[first..].iter().step_by(188).take(20).all(|&byte| byte == 0x47);
    Some(match bytes {
        [] => Content::Empty,
        _ if bytes.iter().all(|&byte| byte == 0) => Content::Zeros,
        _ if is_constant(bytes) => Content::Constant,
        _ if (0..188).any(has_sync_bytes) => Content::TransportStream,
        [0xd4, 0xc3, 0xb2, 0xa1, ..]
        | [0xa1, 0xb2, 0xc3, 0xd4, ..]
        | [0x4d, 0x3c, 0xb2, 0xa1, ..]
        | [10, 13, 13, 10, ..] => Content::Pcap,
        [0x1f, 0x8b, 8, ..]
        | [0xfd, b'7', b'z', b'X', b'Z', ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', ..]
        | [0x28, 0xb5, 0x2f, 0xfd, ..]
        | [b'P', b'K', 3, 4, ..] => Content::Compressed,
        [0x89, b'H', b'D', b'F', ..] => Content::Hdf5,
        _ if has_header(bytes) || has_like_headers(bytes) => Content::BbFrames,
        _ if is_text(bytes) => Content::Text,
        _ => return None,
    })
}

/// What is wrong with `head` if it holds symbols.
fn symbols(head: Window<'_>, hints: &Hints, backend: Backend) -> Option<Diagnosis> {
    let bytes = head.bytes(0..head.end());
    let guesses = readings::likely(bytes);
    let floats = guesses.iter().find(|guess| guess.0 == Element::F32);
    let (element, phase) = match (hints.format, *floats.unwrap_or(&guesses[0])) {
        (Some(format), _) if !hints.are_symbols() && !format.is_converted() => return None,
        (Some(format), _) => (format.element(), 0),
        (None, (Element::I8, _)) => (kinds_of_byte(bytes)[0], 0),
        (None, guess) => guess,
    };
    let len = (4 * bytes.len().saturating_sub(phase) / element.bits() as usize).min(SYMBOLS[1]);
    // Uniform bytes would pass for a dense constellation.
    if element.is_hard() || guesses[0].0 == Element::Bits || len < SYMBOLS[0] {
        return None;
    }
    let mut scratch = Default::default();
    let symbols = Layout::from(element).symbols(bytes, 8 * phase as u64, len, &mut scratch);
    if hints.order == Some(Order::Plframes) {
        return Some(Diagnosis::NoHeader);
    }
    let named = hints
        .codec
        .as_ref()
        .map(|codec| Modem::for_code(&**codec, hints.modcod, backend).constellation().name().to_owned());
    let seen = appearance::constellation(backend, symbols);
    let seen = seen.and_then(|seen| Modcod::all().iter().find(|modcod| modcod.constellation() == seen));
    // The values of QPSK look just like LLRs.
    let is_worth_telling = match seen {
        Some(seen) => hints.are_symbols() || seen.bits_per_symbol != 2,
        None => hints.are_symbols() && named.is_none(),
    };
    is_worth_telling.then_some(Diagnosis::Symbols { seen, named })
}

/// Why no frames were found in the input that starts with `head`.
fn no_frames(head: Window<'_>, is_whole: bool, hints: &Hints, backend: Backend) -> Diagnosis {
    let (bytes, plainly) = (head.bytes(0..head.end()), |content| Diagnosis::Content { content, is_whole });
    if bytes.is_empty() && hints.skip.is_some_and(|skip| skip > 0) {
        return Diagnosis::SkipPassesTheEnd;
    }
    if let Some(diagnosis) = content(bytes).map(plainly).or_else(|| other_options(head, hints, backend)) {
        return diagnosis;
    }
    let element = hints.format.map_or_else(|| readings::likely(bytes)[0].0, Format::element);
    let layout = numbers::layout(element, bytes, hints);
    let element = layout.element;
    if let Some(code) = code_by_markers(head, layout, backend) {
        return Diagnosis::OnlyMarkers(code);
    }
    if hints.order == Some(Order::Marked) {
        return Diagnosis::NoMarker;
    }
    if is_one_sided(head, layout) {
        return plainly(Content::OneSided);
    }
    if let Some(diagnosis) = symbols(head, hints, backend) {
        return diagnosis;
    }
    let frame_bits = hints.codec.as_ref().map_or(FRAME_BITS, |codec| [codec.sent_bits(); 2]);
    let [least, most] = frame_bits.map(|bits| element.frame_bytes(bits) as usize);
    if is_whole && bytes.len() < least {
        return Diagnosis::TooShort {
            bytes: bytes.len(),
            element,
            frame_bytes: least,
            is_named: hints.codec.is_some(),
        };
    }
    if element != Element::Bits {
        let named = hints.codec.clone().filter(|codec| codec.operating_point().is_some());
        let named = named.map(|codec| (codec.clone(), operating_esn0_db(&*codec)));
        let esn0_db = Level::of_all(head, layout, 0..head.end()).esn0_db();
        return Diagnosis::Values { element, is_short: is_whole && bytes.len() < most, esn0_db, named };
    }
    let reversed: Vec<u8> = bytes.iter().take(FRAME_BITS[1] / 4).map(|byte| byte.reverse_bits()).collect();
    let as_bits = Hints { format: Some(Format::Bits), codec: hints.codec.clone(), ..Hints::default() };
    let mut descrambled = bytes[..bytes.len().min(16)].to_vec();
    scramble(&mut descrambled, 8 * bytes.len().min(16));
    match first_run(Window::new(&reversed, 0, true), &as_bits, backend) {
        Some(run) if run.grade > Grade::Assumed => plainly(Content::ReversedBits),
        _ if has_header(&descrambled) => plainly(Content::ScrambledFrame),
        _ => plainly(Content::RandomBytes),
    }
}

/// Why no frame was recovered, though `run` was found in the input that starts with `head`.
fn not_recovered(run: &Run, measured: Option<Measured>, head: Window<'_>, hints: &Hints) -> Diagnosis {
    let (probe, description) = (&run.first.code, run.first.framing.describe());
    let (codec, backend) = (probe.codec.clone(), probe.backend);
    if let Some(diagnosis) = other_options(head, hints, backend) {
        return diagnosis;
    }
    if run.grade == Grade::Assumed {
        let bytes = head.bytes(0..head.end());
        let content = content(bytes).or(is_one_sided(head, run.first.layout).then_some(Content::OneSided));
        let content = content.map(|content| Diagnosis::Content { content, is_whole: false });
        let markers = || code_by_markers(head, run.first.layout, backend).map(Diagnosis::OnlyMarkers);
        return content
            .or_else(markers)
            .or_else(|| symbols(head, hints, backend))
            .unwrap_or(Diagnosis::NotThere(codec));
    }
    if codec.outer_corrects().is_some_and(|errors| errors > 0) {
        let code_options = CodeOptions { no_bch: true, ..hints.code_options.clone() };
        let inner = code_options.build(codec.name()).ok().filter(|inner| inner.sent_bits() == codec.sent_bits());
        let without = Hints { codec: inner, code_options, skip: None, ..hints.clone() };
        if first_run(head, &without, backend).is_some_and(|run| run.decodes()) {
            return Diagnosis::NoOuterCode(codec);
        }
    }
    match (description.modcod, measured) {
        (Some(modcod), Some(Measured { esn0_db, .. })) => {
            let may_have_another_gold_code = run.has_markers() && !description.has_pilots;
            Diagnosis::Modulated { modcod, esn0_db, may_have_another_gold_code }
        }
        _ if description.order == Order::Plframes => Diagnosis::OnlyEmptyPieces,
        _ => {
            let (error_rate, is_hard) = (probe.error_rate(run.tally), run.first.layout.element.is_hard());
            let (correctable, needed_db) = (threshold::scaler(&*codec).hard_error_rate(), operating_esn0_db(&*codec));
            let (deviations, esn0_db) = (run.tally.strength(), esn0_db_at(error_rate));
            Diagnosis::Traced { codec, deviations, error_rate, is_hard, correctable, esn0_db, needed_db }
        }
    }
}
