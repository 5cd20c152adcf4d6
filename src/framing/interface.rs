//! What every framing does.

use std::ops::Range;
use std::sync::Arc;

use super::probe::{Probe, Tally};
use super::view::View;
use super::window::{Need, Room, Window};
use crate::bits::Values;
use crate::code::ccsds::Randomiser;
use crate::format::{Element, Layout, Order};
use crate::modem::{Modcod, Modem, Symbol};

/// One way for the frames of one code to lie among values.
///
/// A framing cuts the input into pieces. A piece is usually one frame, but it may be a group of them, or hold none.
/// A framing that carries something over from piece to piece is a new value for each, so that cutting can go back.
pub trait Framing: Send + Sync {
    /// What it takes to look for its pieces among such values, or `None` if they cannot hold any.
    fn reach(&self, element: Element) -> Option<Reach>;

    /// Where in `view` its pieces may start, likeliest first.
    fn propose(self: Arc<Self>, view: &View<'_>) -> Result<Vec<Proposal>, Need>;

    /// The piece that starts at `start`. The input may end within it.
    fn cut(self: Arc<Self>, input: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need>;

    /// Another way to cut the piece that this framing was made for, which did not decode. More of the input may be
    /// needed. Unless `is_thorough`, only cheap ways are offered.
    fn cut_again(&self, _input: Window<'_>, _is_thorough: bool) -> Result<Option<Cut>, Need> {
        Ok(None)
    }

    /// How much of the input just before its piece at `start` is what a link sends while it has no frames.
    fn idle_before(&self, _input: Window<'_>, _layout: Layout, _start: i64) -> Result<i64, Need> {
        Ok(0)
    }

    /// Gives `take` the first `frames` of a piece's frames, each in codeword order.
    fn read(&self, piece: Values<'_>, frames: usize, workspace: &mut Workspace, take: &mut dyn FnMut(Values<'_>));

    fn describe(&self) -> Description;

    /// What cutting its piece has shown of the channel. That is rough, but costs nothing more.
    fn tracked(&self) -> Option<Measured> {
        None
    }

    /// What all of a piece shows of the channel, if its values are symbols. `symbols` then holds those that carry data,
    /// in phase and at the scale of their constellation.
    fn measure(&self, _piece: Values<'_>, _symbols: &mut Vec<Symbol>) -> Option<Measured> {
        None
    }
}

/// What it takes to look for a framing's pieces. Lengths count values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reach {
    /// The step from one piece to the next in a look where they are due, or `None` if the framing takes no such looks.
    pub due: Option<usize>,
    /// The pieces that make one block of a file.
    pub block: usize,
    /// How many starts one search tries, and how far it reads beyond the last of them.
    pub starts: usize,
    pub beyond: usize,
    /// The longest piece.
    pub longest: usize,
    /// The time that a search takes for each value, as a multiple of that for one code's plain frames.
    pub cost: usize,
    /// The values that users count as one: 2 for the I and Q of a symbol.
    pub values_per_item: usize,
    /// Whether each piece starts with a marker.
    pub has_markers: bool,
    /// Whether its values may look like those of another type, as the unlike I and Q of BPSK do, or idle bits.
    pub hides_its_type: bool,
    /// Whether so few inputs hold it that it is looked for only once the others have had their chance.
    pub is_rare: bool,
}

impl Reach {
    /// For pieces that follow one another every `step` values, and are as quickly found as plain frames.
    pub fn every(step: usize) -> Self {
        let (starts, beyond, longest) = (step, step, step);
        Self {
            due: Some(step),
            block: 1,
            starts,
            beyond,
            longest,
            cost: 1,
            values_per_item: 1,
            has_markers: false,
            hides_its_type: false,
            is_rare: false,
        }
    }
}

/// A place where pieces may start.
pub struct Proposal {
    pub framing: Arc<dyn Framing>,
    pub start: i64,
    /// How many pieces to decode from there.
    pub pieces: usize,
    /// The checks that suggested it, if any did.
    pub tally: Tally,
    /// Whether chance cannot explain what suggested it, so that frames are there even if none decodes.
    pub is_evident: bool,
}

/// What says that a piece starts where it was cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// Nothing, since this framing has no markers. The next piece is like this one.
    Implied,
    /// Its marker or that of its message, which also fixes the sign.
    Marked,
    /// Its marker is missing, and it is taken to be like the piece before.
    Missing,
    /// Its marker has this value, which stands for a kind of piece that cannot be read.
    Unreadable(u8),
}

/// A series of `pieces` pieces of one kind and length, the first of which is at `start`.
#[derive(Clone)]
pub struct Cut {
    /// The framing that reads these pieces, and cuts the one after them.
    pub framing: Arc<dyn Framing>,
    pub code: Arc<Probe>,
    pub layout: Layout,
    pub presence: Presence,
    pub start: i64,
    pub pieces: usize,
    /// From one piece's start to the next one's, in bits of the input.
    pub stride: i64,
    /// The values that are read for each piece, and the frames in it.
    pub values: usize,
    pub frames: usize,
}

impl Cut {
    /// One piece of one frame, with no marker. The next starts on a byte if this one does.
    pub fn implied(framing: Arc<dyn Framing>, code: Arc<Probe>, layout: Layout, start: i64, values: usize) -> Self {
        let stride = 8 * layout.element.frame_bytes(values) as i64;
        Self { framing, code, layout, presence: Presence::Implied, start, pieces: 1, stride, values, frames: 1 }
    }

    /// Where the next piece is due.
    pub fn end(&self) -> i64 {
        self.start + self.pieces as i64 * self.stride
    }

    /// The range of the input that is read for these pieces. It need not end where the next piece is due.
    pub fn extent(&self) -> Range<i64> {
        self.start..self.end() - self.stride + self.values as i64 * self.layout.element.bits() as i64
    }

    /// The same cut, moved on by `first` pieces and holding `pieces`.
    pub fn part(&self, first: usize, pieces: usize) -> Self {
        Self { start: self.start + first as i64 * self.stride, pieces, ..self.clone() }
    }

    /// Gives `take` the first `frames` of each piece's frames, in codeword order.
    pub fn read(
        &self,
        input: Window<'_>,
        frames: usize,
        room: &mut (Room, Workspace),
        take: &mut dyn FnMut(Values<'_>),
    ) {
        for piece in 0..if self.frames == 0 { 0 } else { self.pieces as i64 } {
            let values = input.read(self.layout, self.start + piece * self.stride, self.values, &mut room.0);
            self.framing.read(values, frames.min(self.frames), &mut room.1, take);
        }
    }

    /// The signs of the first frame of each piece.
    pub fn words(&self, input: Window<'_>) -> Vec<Vec<u8>> {
        let mut words = Vec::new();
        self.read(input, 1, &mut Default::default(), &mut |values| words.push(self.code.signs(values)));
        words
    }

    /// The tally of those signs.
    pub fn tally(&self, input: Window<'_>) -> Tally {
        if self.code.codec.check_count() == 0 {
            return Tally::default();
        }
        // Blank pieces all give the same word, and its chance score must not count many times over.
        let mut words = self.words(input);
        words.dedup();
        self.code.tally_of_all(&words)
    }
}

/// What is reported of a framing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Description {
    pub order: Order,
    /// The frames in a group, if they are spread.
    pub spread: Option<usize>,
    pub modcod: Option<&'static Modcod>,
    pub has_pilots: bool,
    pub is_mirrored: bool,
    pub gold_code: Option<u32>,
    pub turn: Option<Turn>,
    pub marking: Option<Marking>,
    /// The value of the piece's marker, if that gives its length but stands for a kind that cannot be read.
    pub unreadable: Option<u8>,
}

impl Description {
    /// Whether a sequence was added to the codewords, so that a wiped stretch does not give one of zeros.
    pub fn is_randomised(&self) -> bool {
        self.marking.is_some_and(|marking| marking.randomiser != Randomiser::NONE)
    }
}

/// What was found of frames behind CCSDS's markers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marking {
    pub randomiser: Randomiser,
    /// Whether a positive value means 1. The framing has put that right by the time that it gives a frame.
    pub is_inverted: bool,
    /// Whether the symbols are turned by a quarter or mirrored.
    pub is_turned: bool,
}

/// What has been done to bare QPSK symbols, apart from their sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// They are turned by 90°.
    Quarter,
    /// Q has the other sign.
    Mirrored,
    /// I and Q have changed places.
    Swapped,
}

#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub esn0_db: f64,
    /// The carrier's offset, in cycles per symbol.
    pub frequency: Option<f64>,
}

/// Room for a piece's frames while they are put in order.
#[derive(Default)]
pub struct Workspace {
    pub(super) floats: Vec<f32>,
    pub(super) llrs: Vec<f32>,
    pub(super) steps: Vec<i8>,
    pub(super) symbols: Vec<Symbol>,
}

/// Brings the `symbols` of one frame to the scale of their constellation. Returns their Es/N0 in dB, unless they are blank.
pub(super) fn normalise(modem: &Modem, symbols: &mut [Symbol]) -> Option<f64> {
    let level = Some(modem.estimate(&symbols[..modem.interleaver().rows])).filter(|level| level.amplitude > 0.0)?;
    symbols.as_flattened_mut().iter_mut().for_each(|value| *value /= level.amplitude);
    Some(level.esn0_db())
}

/// `values` as pairs of I and Q, by way of `floats` if need be.
pub(super) fn as_symbols<'a>(values: Values<'a>, floats: &'a mut Vec<f32>) -> &'a [Symbol] {
    match values {
        Values::F32(values) => values.as_chunks().0,
        Values::I8(values) => {
            floats.clear();
            floats.extend(values.iter().map(|&value| f32::from(value)));
            floats.as_chunks().0
        }
        Values::Bits { .. } => &[],
    }
}
