//! CCSDS frames: randomised codewords behind a marker, which also shows how the receiver has turned them.
//!
//! Telemetry has a marker before each codeword. Telecommand has one before a message of any number of them, so only
//! decoding shows whether a further codeword follows, and the link may idle between messages. Nothing but decoding
//! shows the randomiser either.

use std::sync::{Arc, OnceLock};

use super::interface::{Cut, Description, Framing, Marking, Presence, Proposal, Reach, Workspace};
use super::offsets::{ShiftedSigns, highest};
use super::orientation::{Correlator, Orientation, Tolerance};
use super::probe::{Probe, SURE_IN_A_SEARCH, Tally, Trial};
use super::signs;
use super::view::{Scope, View};
use super::window::{Need, Room, Window};
use crate::bits::{Soft, Values, packed};
use crate::code::ccsds::{Marker, Randomiser};
use crate::format::{Element, Layout, Order};

/// One search tries at least this many starts, in bits.
const LEAST_STARTS: usize = 2048;
/// The time of a search, as a multiple of that for one code's plain frames. A code that is named counts as 1, since it
/// is worth a search of every value: a message may be short.
const SEARCH_COST: usize = 4;
/// The most places in one view at which frames are decoded on trial. One marker can take up three, since it may also
/// seem to lie a value to either side.
const MOST_TRIALS: usize = 6;
/// The most wrong bits in the tail sequence that ends a message. A codeword comes this near to its 128 bits once in
/// 10^12 times.
const TAIL_ERRORS: usize = 24;
/// An idle link sends zeros and ones in turn. They are cut into pieces of at most this many bits, of which a fifth may
/// be wrong. Random bits pass for a whole piece once in two million times.
const IDLE_BITS: usize = 64;
const MOST_IDLE_ERRORS: f64 = 0.2;

/// What the user has said of the frames.
#[derive(Clone, Copy)]
pub struct Expected {
    pub marker: Marker,
    pub randomiser: Option<Randomiser>,
    /// Whether the code was named. A frame of zeros, which fits many codes, then shows it too.
    pub is_named: bool,
    /// Whether the values are said to be I and Q.
    pub are_symbols: bool,
}

/// What is the same for all the pieces.
struct Shared {
    code: Arc<Probe>,
    expected: Expected,
    /// 2 for BPSK as pairs of I and Q, and 1 otherwise.
    values_per_bit: usize,
    correlator: Correlator,
    tolerance: Tolerance,
    /// A codeword's length of the sequence of each of [`Randomiser::ALL`].
    sequences: [OnceLock<Vec<bool>>; Randomiser::ALL.len()],
}

#[derive(Clone, Copy, PartialEq)]
enum Piece {
    MarkerAndCodeword,
    /// A codeword of a message after its first, which has no marker of its own.
    Codeword,
    Tail,
    /// So many bits between messages.
    Idle(usize),
}

impl Piece {
    fn holds_a_frame(self) -> bool {
        matches!(self, Self::MarkerAndCodeword | Self::Codeword)
    }
}

/// The framing, with what is known of the link after one piece.
#[derive(Clone)]
pub struct Marked {
    shared: Arc<Shared>,
    /// The randomiser's index in [`Randomiser::ALL`], once that is known.
    randomiser: Option<usize>,
    /// The piece that was cut last, and how its values lie.
    last: Option<(Piece, Orientation)>,
}

impl Marked {
    /// The framing for a value to each bit, and that for BPSK as pairs of I and Q.
    pub fn both(code: &Arc<Probe>, expected: Expected) -> [Self; 2] {
        let tolerance = Tolerance::of(expected.marker);
        let randomiser = Randomiser::ALL.iter().position(|&known| Some(known) == expected.randomiser);
        [1, 2].map(|values_per_bit| {
            let (code, correlator) = (code.clone(), Correlator::new(expected.marker.bytes, values_per_bit));
            let shared =
                Shared { code, expected, values_per_bit, correlator, tolerance, sequences: Default::default() };
            Self { shared: Arc::new(shared), randomiser, last: None }
        })
    }

    fn word_bits(&self) -> usize {
        self.shared.code.codec.sent_bits()
    }

    /// The bits in such a piece before its codeword.
    fn lead_bits(&self, piece: Piece) -> usize {
        if piece == Piece::MarkerAndCodeword { self.shared.expected.marker.bits() } else { 0 }
    }

    fn sequence(&self) -> &[bool] {
        let (index, len) = (self.randomiser.unwrap_or(0), self.word_bits());
        self.shared.sequences[index].get_or_init(|| {
            let sequence = Randomiser::ALL[index].sequence(len);
            (0..len).map(|bit| packed::get(&sequence, bit)).collect()
        })
    }

    /// The last piece and how its values lie, if the frames come in messages.
    fn last_of_messages(&self) -> Option<(Piece, Orientation)> {
        self.last.filter(|_| self.shared.expected.marker.starts_a_message)
    }

    /// How the values lie, if a further codeword of a message may come next.
    fn within_a_message(&self) -> Option<Orientation> {
        self.last_of_messages().filter(|(piece, _)| piece.holds_a_frame()).map(|(_, orientation)| orientation)
    }

    /// The bits of the input for each bit that was sent.
    fn bit_width(&self, layout: Layout) -> i64 {
        (self.shared.values_per_bit as u64 * layout.element.bits()) as i64
    }

    fn values_at<'a>(
        &self,
        (input, layout): (Window<'a>, Layout),
        start: i64,
        bits: usize,
        room: &'a mut Room,
    ) -> Result<Values<'a>, Need> {
        input.require(start + bits as i64 * self.bit_width(layout))?;
        Ok(input.read(layout, start, bits * self.shared.values_per_bit, room))
    }

    fn signs(&self, values: Values<'_>) -> Vec<u8> {
        signs::plain(Soft { values, gain: 1.0 }, self.shared.code.backend)
    }

    /// How the marker at `start` lies, if one is there. After another piece it must lie as that did: a marker that is
    /// one value off can pass for one with I and Q swapped, so only a search, which decodes, may take up a new way.
    fn marker_at(&self, source: (Window<'_>, Layout), start: i64) -> Result<Option<Orientation>, Need> {
        let Shared { expected, correlator, tolerance, .. } = &*self.shared;
        let signs = self.signs(self.values_at(source, start, expected.marker.bits(), &mut Room::default())?);
        let is_there = |&(orientation, errors): &(Orientation, u32)| {
            errors <= tolerance.due && self.last.is_none_or(|(_, before)| before == orientation)
        };
        Ok(correlator.orientations(&signs).filter(is_there).min_by_key(|&(_, errors)| errors).map(|best| best.0))
    }

    /// Whether the `bits` from `start` on, which are [`IDLE_BITS`] at most, are zeros and ones in turn.
    fn is_idle(&self, source: (Window<'_>, Layout), start: i64, bits: usize, way: Orientation) -> Result<bool, Need> {
        let (mut room, mut workspace) = (Room::default(), Workspace::default());
        let values = self.values_at(source, start, IDLE_BITS, &mut room)?;
        let signs = self.signs(way.read(values, 0, &[false; IDLE_BITS], &mut workspace));
        let errors = packed::distance(&signs, &[0b0101_0101; IDLE_BITS / 8], bits);
        Ok(errors.min(bits - errors) as f64 <= (MOST_IDLE_ERRORS * bits as f64).round())
    }

    /// The idle piece at `start`, if there is one. It ends early at a marker, or with the input.
    fn idle_at(&self, source: (Window<'_>, Layout), start: i64, way: Orientation) -> Result<Option<Piece>, Need> {
        let (Shared { code, expected, values_per_bit, correlator, tolerance, .. }, (input, layout)) =
            (&*self.shared, source);
        let (in_view, width) = (IDLE_BITS + expected.marker.bits(), self.bit_width(layout));
        let signs = self.signs(self.values_at(source, start, in_view, &mut Room::default())?);
        let mut bits = IDLE_BITS.min(((input.end() - start).max(0) / width) as usize);
        for offset in correlator.search(&signs, in_view * values_per_bit, tolerance.due, code.backend) {
            let before = offset / values_per_bit;
            if before < bits && self.marker_at(source, start + before as i64 * width)?.is_some() {
                bits = before;
            }
        }
        Ok((bits > 0 && self.is_idle(source, start, bits, way)?).then_some(Piece::Idle(bits)))
    }

    /// The piece at `start`, if anything shows one.
    fn piece_at(&self, source: (Window<'_>, Layout), start: i64) -> Result<Option<(Piece, Orientation)>, Need> {
        if let Some(orientation) = self.within_a_message() {
            let (n, mut room, mut workspace) = (self.word_bits(), Room::default(), Workspace::default());
            let (values, tail) = (self.values_at(source, start, n, &mut room)?, self.shared.expected.marker.tail(n));
            let as_sent = self.signs(orientation.read(values, 0, &vec![false; n], &mut workspace));
            if !tail.is_empty() && packed::distance(&as_sent, tail, n) <= TAIL_ERRORS {
                return Ok(Some((Piece::Tail, orientation)));
            }
            // A long message has a codeword that resembles the marker, but a marker hardly ever decodes.
            if self.shared.code.trial(orientation.read(values, 0, self.sequence(), &mut workspace), false)
                > Trial::Failed
            {
                return Ok(Some((Piece::Codeword, orientation)));
            }
        }
        if let Some(orientation) = self.marker_at(source, start)? {
            return Ok(Some((Piece::MarkerAndCodeword, orientation)));
        }
        let Some((_, orientation)) = self.last_of_messages() else { return Ok(None) };
        Ok(self.idle_at(source, start, orientation)?.map(|idle| (idle, orientation)))
    }

    /// Decodes the codeword of the piece at `start`, unless no piece is there.
    fn trial(self: &Arc<Self>, input: Window<'_>, layout: Layout, start: i64) -> Result<Option<(Cut, Trial)>, Need> {
        let cut = self.clone().cut(input, layout, start)?;
        if cut.presence != Presence::Marked || cut.frames == 0 || !input.reaches(cut.extent().end)? {
            return Ok(None);
        }
        let mut trial = Trial::Failed;
        cut.read(input, 1, &mut Default::default(), &mut |values| trial = cut.code.trial(values, false));
        Ok(Some((cut, trial)))
    }

    /// The frames behind a marker at `start`, with the randomiser under which they decode, or else their checks hold.
    fn behind_a_marker(&self, view: &View<'_>, start: i64) -> Result<Option<Proposal>, Need> {
        let least = if self.shared.expected.is_named { Trial::Constant } else { Trial::Varied };
        let mut failed = Vec::new();
        for index in self.randomiser.map_or(0..Randomiser::ALL.len(), |known| known..known + 1) {
            let framing = Arc::new(Self { randomiser: Some(index), last: None, ..self.clone() });
            for layout in view.layouts() {
                let Some((cut, trial)) = framing.trial(view.input, layout, start)? else { continue };
                let (tally, deviations) = cut.code.examine(&cut.words(view.input));
                let is_evident = deviations >= SURE_IN_A_SEARCH;
                let proposal = Proposal { framing: framing.clone(), start, pieces: 1, tally, is_evident };
                if trial >= least {
                    return Ok(Some(proposal));
                }
                failed.push((proposal, cut));
            }
        }
        for (proposal, cut) in failed {
            // The second codeword of a message shows the randomiser as well as the first.
            let is_followed = self.shared.expected.marker.starts_a_message && {
                let next = cut.framing.clone().cut(view.input, cut.layout, cut.end())?;
                next.presence == Presence::Marked && next.frames > 0 && next.values < cut.values
            };
            if proposal.is_evident || is_followed {
                return Ok(Some(Proposal { is_evident: true, ..proposal }));
            }
        }
        Ok(None)
    }

    /// The further codewords of a message that has slipped. Their checks show them, added up over the whole view.
    fn after_a_slip(self: &Arc<Self>, view: &View<'_>, orientation: Orientation) -> Result<Option<Proposal>, Need> {
        let (Shared { code, values_per_bit, .. }, n) = (&*self.shared, self.word_bits());
        let Some(checks) = code.codec.parity_checks() else { return Ok(None) };
        let is_turned_by_randomiser =
            |row: &&[u32]| row.iter().fold(false, |sum, &bit| sum ^ self.sequence()[bit as usize]);
        let (turned, kept): (Vec<_>, Vec<_>) = checks.rows().partition(is_turned_by_randomiser);
        // The orientation tells even bits from odd ones and I from Q, and the view may start with any of those.
        for first in 0..2 * values_per_bit {
            let bits = view.len.saturating_sub(first) / values_per_bit / 2 * 2;
            let Some(offsets) = (bits + 1).checked_sub(n) else { break };
            let (mut room, mut workspace) = (Room::default(), Workspace::default());
            let values = self.values_at((view.input, view.layout), view.position(first), bits, &mut room)?;
            let signs = code.signs(orientation.read(values, 0, &vec![false; bits], &mut workspace));
            let signs = ShiftedSigns::new(&signs, bits);
            let [kept, turned] = [&kept, &turned].map(|checks| signs.excess(code.backend, checks, offsets));
            let score = |offset: usize| (offset..offsets).step_by(n).map(|at| kept[at] - turned[at]).sum();
            let least = SURE_IN_A_SEARCH * ((checks.checks() * offsets.div_ceil(n)) as f64).sqrt();
            let Some(half) = highest((0..n).step_by(2).map(score), least, 1).pop() else { continue };
            for offset in (2 * half..offsets).step_by(n) {
                let start = view.position(first + offset * values_per_bit);
                if let Some((_, Trial::Varied)) = self.trial(view.input, view.layout, start)? {
                    let (framing, tally) = (self.clone(), Tally::default());
                    return Ok(Some(Proposal { framing, start, pieces: 1, tally, is_evident: false }));
                }
            }
        }
        Ok(None)
    }

    /// Where markers lie in `view`.
    fn search(&self, view: &View<'_>) -> Vec<i64> {
        let Shared { code, values_per_bit, correlator, tolerance, .. } = &*self.shared;
        let offsets = correlator.search(view.plain_signs(), view.len, tolerance.sought, code.backend);
        // A marker on Q is also one on I, a value later.
        let starts_a_symbol =
            |start: &i64| start.div_euclid(view.layout.element.bits() as i64) % *values_per_bit as i64 == 0;
        offsets.into_iter().map(|offset| view.position(offset)).filter(starts_a_symbol).take(MOST_TRIALS).collect()
    }
}

impl Framing for Marked {
    fn reach(&self, element: Element) -> Option<Reach> {
        let Shared { expected, values_per_bit, .. } = *self.shared;
        let (is_bpsk, piece_bits) = (values_per_bit == 2, expected.marker.bits() + self.word_bits());
        // An unrandomised codeword would be found without its marker too, so neither look waits for more than that does.
        let reach = Reach {
            due: Some(self.word_bits() * values_per_bit),
            starts: piece_bits.max(LEAST_STARTS) * values_per_bit,
            beyond: expected.marker.bits() * values_per_bit,
            cost: if expected.is_named { 1 } else { SEARCH_COST },
            values_per_item: if is_bpsk || expected.are_symbols { 2 } else { 1 },
            has_markers: true,
            hides_its_type: is_bpsk || element == Element::Bits && expected.marker.starts_a_message,
            ..Reach::every(piece_bits * values_per_bit)
        };
        (!is_bpsk || !element.is_hard()).then_some(reach)
    }

    fn propose(self: Arc<Self>, view: &View<'_>) -> Result<Vec<Proposal>, Need> {
        let mut proposals = Vec::new();
        let starts = match (&view.scope, self.within_a_message()) {
            (Scope::Due { tried }, _) => Vec::from_iter((tried.end == 1).then_some(view.start)),
            (Scope::Anywhere, None) => self.search(view),
            (Scope::Anywhere, Some(orientation)) => {
                proposals.extend(self.after_a_slip(view, orientation)?);
                self.search(view)
            }
        };
        for start in starts {
            proposals.extend(self.behind_a_marker(view, start)?);
        }
        proposals.sort_by_key(|proposal| proposal.start);
        Ok(proposals)
    }

    fn cut(self: Arc<Self>, input: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need> {
        let found = self.piece_at((input, layout), start)?;
        let usual = if self.within_a_message().is_some() { Piece::Codeword } else { Piece::MarkerAndCodeword };
        let (piece, orientation) = found.unwrap_or((usual, self.last.map(|last| last.1).unwrap_or_default()));
        let bits = if let Piece::Idle(bits) = piece { bits } else { self.lead_bits(piece) + self.word_bits() };
        let next = Arc::new(Self { last: Some((piece, orientation)), ..(*self).clone() });
        Ok(Cut {
            presence: if found.is_some() { Presence::Marked } else { Presence::Missing },
            frames: usize::from(piece.holds_a_frame()),
            stride: bits as i64 * self.bit_width(layout),
            ..Cut::implied(next, self.shared.code.clone(), layout, start, bits * self.shared.values_per_bit)
        })
    }

    fn idle_before(&self, input: Window<'_>, layout: Layout, start: i64) -> Result<i64, Need> {
        let Some((_, orientation)) = self.last_of_messages() else { return Ok(0) };
        let (width, mut from) = (self.bit_width(layout), start);
        loop {
            // Whole symbols of QPSK.
            let bits = IDLE_BITS.min(((from - input.start()).max(0) / width) as usize) / 2 * 2;
            if bits == 0 || !self.is_idle((input, layout), from - bits as i64 * width, bits, orientation)? {
                return Ok(start - from);
            }
            from -= bits as i64 * width;
        }
    }

    fn read(&self, values: Values<'_>, _: usize, workspace: &mut Workspace, take: &mut dyn FnMut(Values<'_>)) {
        if let Some((piece, orientation)) = self.last {
            take(orientation.read(values, self.lead_bits(piece), self.sequence(), workspace));
        }
    }

    fn describe(&self) -> Description {
        let marking = self.randomiser.zip(self.last).map(|(index, (_, orientation))| Marking {
            randomiser: Randomiser::ALL[index],
            is_inverted: orientation.is_inverted(),
            is_turned: orientation.is_turned(),
        });
        Description { order: Order::Marked, marking, ..Description::default() }
    }
}
