//! Where a receiver that is some quarter turns out of phase has put the bits, and finding that out from a marker.

use fearless_simd::Simd;
use fearless_simd_macros::simd;

use super::interface::Workspace;
use crate::bits::backend::with_simd;
use crate::bits::{Backend, Values, packed};
use crate::code::ccsds::Marker;

/// The magnitude that a hard bit is given as an `i8` LLR.
const HARD_STEP: i8 = 16;

/// The errors that a marker may have.
#[derive(Clone, Copy)]
pub struct Tolerance {
    /// Where it is due. Noise passes for it once in 4,000 times at most.
    pub due: u32,
    /// Anywhere. Noise passes at about one offset in a million.
    pub sought: u32,
}

impl Tolerance {
    /// At the threshold of the codes behind it, a marker of 32 bits has up to 0.6 errors on average, and one of 64 has
    /// 9.
    pub fn of(marker: Marker) -> Self {
        if marker.bits() < 64 { Self { due: 6, sought: 2 } } else { Self { due: 17, sought: 11 } }
    }
}

/// Which value holds each bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Places {
    /// LLRs, or the I and Q of QPSK.
    #[default]
    InOrder,
    /// QPSK with I and Q swapped. The first bit may be the second of its symbol.
    Swapped { starts_on_q: bool },
    /// BPSK as pairs of I and Q, of which one holds the bit: 0 for I.
    OnAxis(usize),
}

impl Places {
    /// The value that holds `bit`, unless it lies before the first.
    fn of(self, bit: usize) -> Option<usize> {
        match self {
            Self::InOrder => Some(bit),
            Self::Swapped { starts_on_q: false } => Some(bit ^ 1),
            Self::Swapped { starts_on_q: true } => ((bit + 1) ^ 1).checked_sub(1),
            Self::OnAxis(axis) => Some(2 * bit + axis),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Orientation {
    places: Places,
    /// Whether a positive value means 1: for the even bits, and for the odd ones.
    inverts: [bool; 2],
}

impl Orientation {
    pub fn is_inverted(self) -> bool {
        self.inverts == [true; 2]
    }

    /// Whether more than the sign of all the values has changed.
    pub fn is_turned(self) -> bool {
        self.inverts[0] != self.inverts[1] || !matches!(self.places, Places::InOrder | Places::OnAxis(0))
    }

    /// The LLRs of the bits from `first` on, one for each of `flips`, and with the other sign where that is set. Both
    /// `first` and their number are even.
    pub fn read<'a>(self, values: Values<'_>, first: usize, flips: &[bool], room: &'a mut Workspace) -> Values<'a> {
        match values {
            Values::F32(values) => Values::F32(self.arrange(values, first, flips, |llr| -llr, &mut room.llrs)),
            Values::I8(values) => Values::I8(self.arrange(values, first, flips, i8::saturating_neg, &mut room.steps)),
            Values::Bits { packed, len } => {
                let steps = (0..len).map(|index| if packed::get(packed, index) { -HARD_STEP } else { HARD_STEP });
                self.read(Values::I8(&Vec::from_iter(steps)), first, flips, room)
            }
        }
    }

    fn arrange<'a, T: Copy + Default>(
        self,
        values: &[T],
        first: usize,
        flips: &[bool],
        negate: impl Fn(T) -> T,
        out: &'a mut Vec<T>,
    ) -> &'a [T] {
        let bits = first..first + flips.len();
        out.clear();
        match self.places {
            Places::InOrder => out.extend_from_slice(&values[bits]),
            // A bit whose symbol is shared with the piece before or after is taken as unknown.
            places => {
                out.extend(bits.map(|bit| places.of(bit).and_then(|at| values.get(at).copied()).unwrap_or_default()))
            }
        }
        for (pair, flips) in out.as_chunks_mut::<2>().0.iter_mut().zip(flips.as_chunks::<2>().0) {
            *pair = [0, 1].map(|side| if flips[side] == self.inverts[side] { pair[side] } else { negate(pair[side]) });
        }
        out
    }
}

/// A marker as it lies among 128 signs, the first of which is the top bit.
struct Pattern {
    places: Places,
    signs: u128,
    /// The signs that hold its even bits, and its odd ones. BPSK has no such halves, so the first has them all.
    masks: [u128; 2],
    counts: [u32; 2],
}

impl Pattern {
    fn new(marker: &[u8], places: Places, values: usize) -> Self {
        let (mut signs, mut masks) = (0, [0; 2]);
        for bit in 0..8 * marker.len() {
            let Some(place) = places.of(bit).filter(|&place| place < values) else { continue };
            signs |= u128::from(packed::get(marker, bit)) << (127 - place);
            masks[if matches!(places, Places::OnAxis(_)) { 0 } else { bit % 2 }] |= 1 << (127 - place);
        }
        Self { places, signs, masks, counts: masks.map(u128::count_ones) }
    }

    /// For each half, the signs in `window` that are not the marker's.
    #[inline(always)]
    fn differences(&self, window: u128) -> [u32; 2] {
        let differing = window ^ self.signs;
        [(differing & self.masks[0]).count_ones(), (differing & self.masks[1]).count_ones()]
    }

    /// The errors in `window` if each half has the sign that suits it.
    #[inline(always)]
    fn least_errors(&self, window: u128) -> u32 {
        let [even, odd] = self.differences(window);
        even.min(self.counts[0] - even) + odd.min(self.counts[1] - odd)
    }
}

/// Looks for one marker in every orientation.
pub struct Correlator {
    patterns: Vec<Pattern>,
    /// The values that the marker takes.
    len: usize,
}

impl Correlator {
    /// `values_per_bit` is 2 for BPSK as pairs of I and Q, and 1 otherwise.
    pub fn new(marker: &[u8], values_per_bit: usize) -> Self {
        let places: &[Places] = match values_per_bit {
            1 => &[Places::InOrder, Places::Swapped { starts_on_q: false }, Places::Swapped { starts_on_q: true }],
            _ => &[Places::OnAxis(0), Places::OnAxis(1)],
        };
        let len = 8 * marker.len() * values_per_bit;
        Self { patterns: places.iter().map(|&places| Pattern::new(marker, places, len)).collect(), len }
    }

    /// For each way to place the bits, the orientation whose inversions best fit the marker at the start of `signs`,
    /// and the marker's errors under it.
    pub fn orientations(&self, signs: &[u8]) -> impl Iterator<Item = (Orientation, u32)> {
        let mut window = [0; 16];
        window[..self.len / 8].copy_from_slice(&signs[..self.len / 8]);
        let window = u128::from_be_bytes(window);
        self.patterns.iter().map(move |pattern| {
            let [even, odd] = pattern.differences(window);
            let first = 2 * even > pattern.counts[0];
            let second = if pattern.counts[1] == 0 { first } else { 2 * odd > pattern.counts[1] };
            (Orientation { places: pattern.places, inverts: [first, second] }, pattern.least_errors(window))
        })
    }

    /// The offsets among `len` packed `signs` at which the marker has at most `most_errors`.
    pub fn search(&self, signs: &[u8], len: usize, most_errors: u32, backend: Backend) -> Vec<usize> {
        let offsets = (len + 1).saturating_sub(self.len);
        with_simd!(backend, simd => scan(simd, &self.patterns, signs, offsets, most_errors))
    }
}

/// The offsets at which any pattern has at most `most_errors`. It is dispatched by instruction set only to get a native
/// population count.
#[simd]
fn scan<S: Simd>(_simd: S, patterns: &[Pattern], signs: &[u8], offsets: usize, most_errors: u32) -> Vec<usize> {
    let sign = |index: usize| u128::from(index < 8 * signs.len() && packed::get(signs, index));
    let (mut window, mut found) = ((0..127).fold(0, |window, index| window << 1 | sign(index)), Vec::new());
    for offset in 0..offsets {
        window = window << 1 | sign(offset + 127);
        let mut least = u32::MAX;
        for pattern in patterns {
            least = least.min(pattern.least_errors(window));
        }
        if least <= most_errors {
            found.push(offset);
        }
    }
    found
}
