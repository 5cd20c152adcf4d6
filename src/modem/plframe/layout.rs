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

/// The PLS values whose frames cannot be read but have a known length in symbols: the two of VL-SNR, and those that
/// are reserved (EN 302 307-2, clause 5.5.2.2 and table 17b).
const UNREADABLE: [(u8, usize); 18] = [
    (129, 33_282),
    (131, 16_686),
    (128, 21_690),
    (130, 16_290),
    (176, 13_050),
    (177, 13_338),
    (188, 10_890),
    (189, 11_142),
    (192, 10_890),
    (193, 11_142),
    (196, 10_890),
    (197, 11_142),
    (250, 22_194),
    (251, 16_686),
    (252, 13_338),
    (253, 11_142),
    (254, 8_370),
    (255, 6_714),
];

/// A PLS value whose frame has a known length.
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

    /// `None` for a value that DVB-S2 reserves, and gives no length.
    pub fn from_value(value: u8) -> Option<Self> {
        let pls = Self { value, modcod: Modcod::from_pls(value) };
        (pls.is_dummy() || pls.modcod.is_some() || pls.unreadable_symbols().is_some()).then_some(pls)
    }

    pub fn is_dummy(self) -> bool {
        self.value < 4
    }

    /// Whether its frame is VL-SNR or reserved, and can only be stepped over.
    pub fn is_unreadable(self) -> bool {
        self.modcod.is_none() && !self.is_dummy()
    }

    fn unreadable_symbols(self) -> Option<usize> {
        UNREADABLE.iter().find(|row| row.0 == self.value).map(|row| row.1)
    }

    pub fn value(self) -> u8 {
        self.value
    }

    /// `None` for a dummy frame, and for one that cannot be read.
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
        match self.modcod {
            Some(modcod) => HEADER + modcod.symbols + PILOTS * self.pilot_blocks(),
            None => self.unreadable_symbols().unwrap_or(HEADER + DUMMY),
        }
    }

    fn pilot_blocks(self) -> usize {
        self.modcod.filter(|_| self.has_pilots()).map_or(0, |modcod| (modcod.symbols - 1) / RUN)
    }

    /// Where the XFECFRAME lies in the PLFRAME, in runs of at most `RUN` symbols.
    pub fn data(self) -> impl Iterator<Item = Range<usize>> {
        let (len, gap) = (self.modcod.map_or(0, |modcod| modcod.symbols), if self.has_pilots() { PILOTS } else { 0 });
        (0..len.div_ceil(RUN)).map(move |run| {
            let start = HEADER + run * (RUN + gap);
            start..start + RUN.min(len - run * RUN)
        })
    }

    /// Where the symbols are (1 + j) / √2 before scrambling: the pilot blocks, or the body of a dummy frame.
    pub fn unmodulated(self) -> impl Iterator<Item = Range<usize>> {
        let pilots = self.data().take(self.pilot_blocks()).map(|run| run.end..run.end + PILOTS);
        pilots.chain(self.is_dummy().then_some(HEADER..HEADER + DUMMY))
    }
}
