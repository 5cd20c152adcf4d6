//! What CCSDS's markers alone show, where no frame behind them decodes.

use super::orientation::{Correlator, Tolerance};
use super::signs;
use super::window::{Room, Window};
use crate::bits::{Backend, Soft};
use crate::code::StandardCode;
use crate::code::standard::FAMILIES;
use crate::format::Layout;

/// So many values are looked through: eight of the longest frames, as pairs of I and Q.
const MOST_VALUES: u64 = 1 << 19;

/// The telemetry code whose frames are as long as the markers at the start of `input` are apart, if there is one.
pub fn code_by_markers(input: Window<'_>, layout: Layout, backend: Backend) -> Option<&'static StandardCode> {
    let (len, mut room) = ((input.end() as u64 / layout.element.bits()).min(MOST_VALUES) as usize, Room::default());
    let signs = signs::plain(Soft { values: input.read(layout, 0, len, &mut room), gain: 1.0 }, backend);
    let mut counted = Vec::new();
    for family in &FAMILIES {
        let Some(marker) = family.marker.filter(|marker| !marker.starts_a_message) else { continue };
        for values_per_bit in [1, 2] {
            let correlator = Correlator::new(marker.bytes, values_per_bit);
            let offsets = correlator.search(&signs, len, Tolerance::of(marker).sought, backend);
            for code in family.codes() {
                let step = (marker.bits() + code.sent_bits()) * values_per_bit;
                let pairs = offsets.iter().filter(|&offset| offsets.binary_search(&(offset + step)).is_ok());
                counted.push((pairs.count(), code));
            }
        }
    }
    counted.into_iter().filter(|&(pairs, _)| pairs > 0).max_by_key(|&(pairs, _)| pairs).map(|(_, code)| code)
}
