//! Where frames lie in the input, and how to read them.

use std::sync::Arc;

use super::probe::Tally;
use crate::bits::Values;
use crate::codec::Codec;
use crate::format::element::Scratch;
use crate::format::spread::Spreading;
use crate::format::{Layout, Order};
use crate::modem::Modem;

/// Bytes of the input, and where they lie in it. Positions are counted in bits of the input.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub bytes: &'a [u8],
    /// A multiple of 8.
    pub start: u64,
}

impl Window<'_> {
    pub fn end(&self) -> u64 {
        self.start + 8 * self.bytes.len() as u64
    }
}

/// A run of frames that has been found.
#[derive(Clone)]
pub struct Lock {
    /// The position of its first frame.
    pub start: u64,
    pub layout: Layout,
    pub codec: Codec,
    pub order: Order,
    /// What undoes any order but the codeword's.
    pub modem: Option<Arc<Modem>>,
    /// If the frames are spread, a whole group counts as one frame in every position and length here.
    pub spreading: Option<Spreading>,
    pub inverted: bool,
    /// The checks of the frames that showed it, and how many frames those were.
    pub tally: Tally,
    pub frames: usize,
    /// Whether one of them was decoded.
    pub confirmed: bool,
}

impl Lock {
    /// Frames in codeword order, of which nothing is known yet.
    pub fn new(start: u64, layout: Layout, codec: Codec) -> Self {
        let (order, tally) = (Order::Codeword, Tally::default());
        Self {
            start,
            layout,
            codec,
            order,
            modem: None,
            spreading: None,
            inverted: false,
            tally,
            frames: 0,
            confirmed: false,
        }
    }

    /// The values in a frame.
    pub fn values(&self) -> usize {
        match &self.modem {
            Some(modem) if self.order == Order::Mapped => modem.interleaver().mapped_bits(),
            Some(modem) => 2 * modem.symbols(),
            None => self.spreading.as_ref().map_or(self.codec.sent_bits(), |group| 8 * group.group_bytes()),
        }
    }

    /// The frames that lie between one stride and the next.
    pub fn group_frames(&self) -> usize {
        self.spreading.as_ref().map_or(1, |group| group.frames)
    }

    /// From one frame to the next.
    pub fn stride(&self) -> u64 {
        8 * self.layout.element.frame_bytes(self.values())
    }

    /// From a frame's start to its last value's end.
    pub fn extent(&self) -> u64 {
        self.layout.element.bits() * self.values() as u64
    }

    /// The standard deviations above chance of one of its frames.
    pub fn frame_strength(&self) -> f64 {
        self.tally.deviations(self.inverted) / (self.frames.max(1) as f64).sqrt()
    }

    /// The frame at `position`, which is in `window`, in codeword order. Symbols give true LLRs.
    pub fn read<'a>(&self, window: Window<'a>, position: u64, scratch: &'a mut Scratch) -> Values<'a> {
        let (bytes, start) = (window.bytes, position - window.start);
        match &self.modem {
            Some(modem) if self.order == Order::Mapped => {
                self.layout.deinterleave(bytes, start, modem.interleaver(), scratch)
            }
            Some(modem) => self.layout.demap(bytes, start, modem, scratch),
            None => match &self.spreading {
                Some(group) => group.read_first(&bytes[(start / 8) as usize..], self.codec.sent_bits(), scratch),
                None => self.layout.read(bytes, start, self.codec.sent_bits(), scratch),
            },
        }
    }

    /// As `read`, but of a spread group it gives `take` every frame, and not just the first.
    pub fn read_all(&self, window: Window<'_>, position: u64, scratch: &mut Scratch, take: &mut dyn FnMut(Values<'_>)) {
        let stored = &window.bytes[((position - window.start) / 8) as usize..];
        match &self.spreading {
            Some(group) => group.read_all(stored, self.codec.sent_bits(), scratch, take),
            None => take(self.read(window, position, scratch)),
        }
    }
}
