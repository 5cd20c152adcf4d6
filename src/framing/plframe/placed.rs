//! One PLFRAME in the input, and what is known of the carrier at it.

use crate::bits::Backend;
use crate::format::Element;
use crate::framing::interface::{Presence, as_symbols};
use crate::framing::window::{Need, Room, Window};
use crate::modem::Symbol;
use crate::modem::plframe::{HEADER, Match, Pls, Scrambler, find};
use crate::radio::{Followed, Frame, Oscillator};

/// What is tried, in this order, for a frame that does not decode.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Remedy {
    /// Follow the phase through all its symbols and the next header.
    LookCloser,
    /// Find the frequency afresh, from it and the frames after it.
    LookAhead,
    /// Let the decoder's output guide the phase.
    AskTheDecoder,
}

/// Where symbols lie in the input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub start: i64,
    pub element: Element,
}

impl Place {
    fn symbol_bits(self) -> i64 {
        2 * self.element.bits() as i64
    }

    pub fn after(self, symbols: usize) -> Self {
        Self { start: self.start + symbols as i64 * self.symbol_bits(), ..self }
    }

    /// How many symbols it lies after `earlier`.
    pub fn since(self, earlier: Self) -> f64 {
        (self.start - earlier.start) as f64 / self.symbol_bits() as f64
    }

    pub fn symbols<'a>(
        self,
        input: Window<'a>,
        len: usize,
        room: &'a mut (Room, Vec<f32>),
    ) -> Result<&'a [Symbol], Need> {
        input.require(self.after(len).start)?;
        Ok(as_symbols(input.read(self.element.into(), self.start, 2 * len, &mut room.0), &mut room.1))
    }
}

#[derive(Clone)]
pub struct Placed {
    pub place: Place,
    pub presence: Presence,
    pub pls: Pls,
    pub is_mirrored: bool,
    /// The frequency that its header shows, with the sign that it has in the input, before any mirroring is undone.
    pub header_frequency: f64,
    /// The PLS value of the header that follows, once that is read with it.
    pub next: Option<u8>,
    /// The carrier as it was predicted before this frame, and as it was tracked through it.
    pub before: Oscillator,
    pub followed: Followed,
    /// The next thing to try if it does not decode.
    pub remedy: Option<Remedy>,
}

/// Converts between a frequency in the input and one in the tracking, which works with any mirroring undone.
pub fn unmirrored(frequency: f64, is_mirrored: bool) -> f64 {
    if is_mirrored { -frequency } else { frequency }
}

impl Placed {
    /// The symbols that are read for it.
    pub fn span(&self) -> usize {
        self.pls.symbols() + if self.next.is_some() { HEADER } else { 0 }
    }

    pub fn end(&self) -> Place {
        self.place.after(self.pls.symbols())
    }

    /// The carrier as it is expected at `place`.
    pub fn oscillator_at(&self, place: Place) -> Oscillator {
        self.followed.oscillator.after(place.since(self.place))
    }

    /// Its frequency there, as the input has it.
    pub fn frequency_at(&self, place: Place) -> f64 {
        unmirrored(self.oscillator_at(place).course.frequency, self.is_mirrored)
    }

    /// The header that follows, if it is there.
    pub fn next_header(&self, input: Window<'_>, backend: Backend) -> Result<Option<Match>, Need> {
        let (end, mut room) = (self.end(), Default::default());
        let header = find::where_due(backend, end.symbols(input, HEADER, &mut room)?, self.frequency_at(end));
        Ok(header.filter(|header| header.mirrored == self.is_mirrored))
    }

    pub fn frame<'a>(&self, symbols: &'a [Symbol], scrambler: &'a Scrambler, backend: Backend) -> Frame<'a> {
        Frame { symbols, pls: self.pls, is_mirrored: self.is_mirrored, next: self.next, scrambler, backend }
    }
}
