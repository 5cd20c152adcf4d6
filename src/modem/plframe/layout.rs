//! What a PLS value says about its frame.

use std::ops::Range;

use super::HEADER;
use crate::fault::{Fault, Result};
use crate::modem::Modcod;

/// A pilot block follows every `RUN` data symbols, except at the frame's end.
pub const RUN: usize = 1440;
pub const PILOTS: usize = 36;
/// The symbols after a dummy frame's header.
const DUMMY: usize = 3240;
/// The longest frame: QPSK, normal, with pilots.
pub const LONGEST: usize = 33_282;

/// A PLS value whose frame this crate can read and write.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pls {
    value: u8,
    modcod: Option<&'static Modcod>,
}

impl Pls {
    pub const DUMMY: Self = Self { value: 0, modcod: None };

    pub fn new(modcod: &'static Modcod, pilots: bool) -> Result<Self> {
        if modcod.vlsnr.is_some() {
            let id = modcod.id;
            return Err(Fault::usage(format!(
                "{id} is a VL-SNR MODCOD, which works as bare frames but not in PLFRAMEs"
            )));
        }
        Ok(Self { value: modcod.pls | u8::from(pilots), modcod: Some(modcod) })
    }

    /// `None` for a value that is reserved or means VL-SNR.
    pub fn from_value(value: u8) -> Option<Self> {
        let modcod = Modcod::from_pls(value);
        (value < 4 || modcod.is_some()).then_some(Self { value, modcod })
    }

    pub fn value(self) -> u8 {
        self.value
    }

    /// `None` for a dummy frame.
    pub fn modcod(self) -> Option<&'static Modcod> {
        self.modcod
    }

    pub fn has_pilots(self) -> bool {
        self.modcod.is_some() && self.value & 1 == 1
    }

    /// Whether any symbols after the header are known.
    pub fn shows_gold_code(self) -> bool {
        self.unmodulated().next().is_some()
    }

    /// The length of the PLFRAME.
    pub fn symbols(self) -> usize {
        HEADER + self.modcod.map_or(DUMMY, |modcod| modcod.symbols) + PILOTS * self.pilot_blocks()
    }

    fn pilot_blocks(self) -> usize {
        self.modcod.filter(|_| self.has_pilots()).map_or(0, |modcod| (modcod.symbols - 1) / RUN)
    }

    /// Where the XFECFRAME lies in the PLFRAME, in runs of at most `RUN` symbols.
    pub(super) fn data(self) -> impl Iterator<Item = Range<usize>> {
        let (len, gap) = (self.modcod.map_or(0, |modcod| modcod.symbols), if self.has_pilots() { PILOTS } else { 0 });
        (0..len.div_ceil(RUN)).map(move |run| {
            let start = HEADER + run * (RUN + gap);
            start..start + RUN.min(len - run * RUN)
        })
    }

    /// Where the symbols are (1 + j) / √2 before scrambling: the pilot blocks, or the body of a dummy frame.
    pub(super) fn unmodulated(self) -> impl Iterator<Item = Range<usize>> {
        let pilots = self.data().take(self.pilot_blocks()).map(|run| run.end..run.end + PILOTS);
        pilots.chain(self.modcod.is_none().then_some(HEADER..HEADER + DUMMY))
    }
}
