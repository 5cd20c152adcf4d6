//! The end of the encode pipeline for symbols: mapping, and PLFRAMEs.

use crate::bits::Backend;
use crate::codec::Codec;
use crate::format::Element;
use crate::modem::plframe::{self, Pls, Scrambler};
use crate::modem::{Modcod, Modem, Symbol};
use crate::payload::header::HEADER_BYTES;
use crate::payload::rolloff::Rolloff;
use crate::radio::shaper::Shape;

/// One kind of frame that carries data.
pub struct Slot {
    pub codec: Codec,
    pub modem: Modem,
    /// Its header, in PLFRAMEs.
    pub pls: Option<Pls>,
    /// The dummy frames that come before it, and after it.
    pub dummies: [usize; 2],
}

pub struct Transmitter {
    /// Frames take these in turn. There is at least one.
    pub cycle: Vec<Slot>,
    pub scrambler: Scrambler,
    /// What the BB headers signal, and the pulses have.
    pub rolloff: Rolloff,
    /// `None` leaves the symbols as they are.
    pub samples_per_symbol: Option<f64>,
}

/// The symbols that a carrier sends for each byte of its data fields. Its frames are those of `cycle`, or else of
/// `codec`. Frames that are not written as PLFRAMEs count as PLFRAMEs with no pilots, if they could be sent as such.
pub fn symbols_per_byte(cycle: &[Slot], codec: &Codec, modcod: Option<&'static Modcod>) -> f64 {
    let modem = || Modem::for_code(&**codec, modcod, Backend::best());
    let bare = cycle.is_empty().then(|| Slot { codec: codec.clone(), modem: modem(), pls: None, dummies: [0; 2] });
    let (mut symbols, mut bytes) = (0, 0);
    for Slot { codec, modem, pls, dummies } in cycle.iter().chain(&bare) {
        let pls = pls.or_else(|| Pls::new(modem.modcod()?, false).ok());
        symbols += pls.map_or(modem.symbols(), Pls::symbols) + (dummies[0] + dummies[1]) * Pls::DUMMY.symbols();
        bytes += (codec.info_bits() / 8).saturating_sub(HEADER_BYTES);
    }
    symbols as f64 / bytes.max(1) as f64
}

/// Room for one frame's symbols, before and after framing.
pub type Room = [Vec<Symbol>; 2];

impl Transmitter {
    pub fn slot(&self, frame: u64) -> &Slot {
        &self.cycle[(frame % self.cycle.len() as u64) as usize]
    }

    pub fn shape(&self) -> Option<Shape> {
        self.samples_per_symbol.map(|samples_per_symbol| Shape { samples_per_symbol, rolloff: self.rolloff.factor() })
    }

    /// Puts the roll-off in the BB header of frame number `frame`, which is not yet scrambled.
    pub fn signal_rolloff(&self, frame: u64, bbframe: &mut [u8]) {
        if self.rolloff == Rolloff::default() {
            return;
        }
        let (pls, len) = (self.slot(frame).pls, self.cycle.len() as u64);
        let alike = |slots: &[Slot]| slots.iter().filter(|slot| slot.pls == pls).count() as u64;
        let earlier = frame / len * alike(&self.cycle) + alike(&self.cycle[..(frame % len) as usize]);
        self.rolloff.signal(earlier, bbframe);
    }

    /// Appends frame number `frame`, whose codeword is `word`, and the dummy frames around it.
    pub fn write(&self, frame: u64, word: &[u8], to: Element, backend: Backend, room: &mut Room, out: &mut Vec<u8>) {
        let (slot, [mapped, framed]) = (self.slot(frame), room);
        mapped.resize(slot.modem.symbols(), [0.0; 2]);
        slot.modem.map(word, mapped);
        let Some(pls) = slot.pls else { return to.write_symbols(mapped, to.unit_amplitude(), backend, out) };
        let [before, after] = slot.dummies.map(|count| std::iter::repeat_n(Pls::DUMMY, count));
        for pls in before.chain([pls]).chain(after) {
            framed.resize(pls.symbols(), [0.0; 2]);
            plframe::write(backend, pls, &self.scrambler, mapped, framed);
            to.write_symbols(framed, to.unit_amplitude(), backend, out);
        }
    }
}
