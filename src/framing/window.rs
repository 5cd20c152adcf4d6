//! The part of the input that is at hand.

use std::ops::Range;

use crate::bits::{Soft, Values, packed};
use crate::format::Layout;
use crate::format::element::Scratch;

/// Nothing can be decided until the input has reached this position, or has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Need(pub i64);

/// Bytes of the input, and where they lie in it.
///
/// Whoever reads a range first calls [`Window::require`] for its end. What is read then depends on the input alone,
/// and not on how much more of it happens to have come.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    bytes: &'a [u8],
    /// The position of `bytes[0]`.
    origin: i64,
    start: i64,
    end: i64,
    has_ended: bool,
    /// The start and end of a stretch within it whose values are unknown.
    erased: (i64, i64),
}

/// Buffers for values that must be converted or padded, and so cannot be borrowed from the input.
#[derive(Default)]
pub struct Room {
    scratch: Scratch,
    floats: Vec<f32>,
    steps: Vec<i8>,
}

impl<'a> Window<'a> {
    pub fn new(bytes: &'a [u8], first_byte: u64, has_ended: bool) -> Self {
        let origin = 8 * first_byte as i64;
        Self { bytes, origin, start: origin, end: origin + 8 * bytes.len() as i64, has_ended, erased: (0, 0) }
    }

    pub fn start(self) -> i64 {
        self.start
    }

    pub fn end(self) -> i64 {
        self.end
    }

    /// Succeeds if it is known what the input holds before `position`.
    pub fn require(self, position: i64) -> Result<(), Need> {
        if position <= self.end || self.has_ended { Ok(()) } else { Err(Need(position)) }
    }

    /// Whether the input goes on as far as `position`.
    pub fn reaches(self, position: i64) -> Result<bool, Need> {
        self.require(position).map(|()| position <= self.end)
    }

    /// The input as if it held nothing outside `range`.
    pub fn within(self, range: Range<i64>) -> Self {
        let (start, end) = (self.start.max(range.start), self.end.min(range.end));
        Self { start, end, has_ended: self.has_ended || range.end <= self.end, ..self }
    }

    /// The input as it was when it had come as far as `position`.
    pub fn up_to(self, position: i64) -> Self {
        Self { end: self.end.min(position), has_ended: self.has_ended && self.end < position, ..self }
    }

    /// The input with the values in `range` unknown.
    pub fn erasing(self, range: Range<i64>) -> Self {
        Self { erased: (range.start, range.end), ..self }
    }

    pub fn holds(self, range: Range<i64>) -> bool {
        self.start <= range.start && range.end <= self.end
    }

    /// The whole bytes that it holds of `range`.
    pub fn bytes(self, range: Range<i64>) -> &'a [u8] {
        let first = (range.start.max(self.start) - self.origin + 7) / 8;
        let end = (range.end.min(self.end) - self.origin).max(0) / 8;
        self.bytes.get(first as usize..end as usize).unwrap_or_default()
    }

    /// Copies the bits that it holds of `range` into `target`, whose bit `at` stands for the range's start.
    pub fn copy_bits(self, range: Range<i64>, target: &mut [u8], at: usize) {
        let (from, to) = (range.start.max(self.start), range.end.min(self.end));
        if from < to {
            let at = at + (from - range.start) as usize;
            packed::copy(self.bytes, (from - self.origin) as usize, target, at, (to - from) as usize);
        }
    }

    /// `len` values from `start` on. Those that it does not hold are 0, which says nothing of their bits.
    pub fn read<'r>(self, layout: Layout, start: i64, len: usize, room: &'r mut Room) -> Values<'r>
    where
        'a: 'r,
    {
        let bits = layout.element.bits() as i64;
        let end = start + len as i64 * bits;
        if self.holds(start..end) && (self.erased.1 <= start || self.erased.0 >= end) {
            return layout.read(self.bytes, (start - self.origin) as u64, len, &mut room.scratch);
        }
        let values_before = |position: i64| (position - start).div_euclid(bits).clamp(0, len as i64) as usize;
        let first = values_before(self.start + bits - 1);
        let held = first..values_before(self.end).max(first);
        let erased = values_before(self.erased.0)..values_before(self.erased.1);
        let offset = if held.is_empty() { 0 } else { start + first as i64 * bits - self.origin };
        match layout.read(self.bytes, offset as u64, held.len(), &mut room.scratch) {
            Values::F32(values) => Values::F32(padded(&mut room.floats, len, held, erased, values.iter().copied())),
            Values::I8(values) => Values::I8(padded(&mut room.steps, len, held, erased, values.iter().copied())),
            values @ Values::Bits { .. } => {
                let signs = (0..held.len()).map(|index| Soft { values, gain: 1.0 }.at(index) as i8);
                Values::I8(padded(&mut room.steps, len, held.clone(), erased, signs))
            }
        }
    }
}

/// Makes `room` hold `len` zeros, with `values` in the places that are `held` and not `erased`.
fn padded<T: Copy + Default>(
    room: &mut Vec<T>,
    len: usize,
    held: Range<usize>,
    erased: Range<usize>,
    values: impl Iterator<Item = T>,
) -> &[T] {
    room.clear();
    room.resize(held.start, T::default());
    room.extend(values);
    room.resize(len, T::default());
    room[erased].fill(T::default());
    room
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Element;

    fn read(window: Window<'_>, element: Element, start: i64, len: usize) -> Vec<f32> {
        let mut room = Room::default();
        let soft = Soft { values: window.read(element.into(), start, len, &mut room), gain: 1.0 };
        (0..len).map(|index| soft.at(index)).collect()
    }

    #[test]
    fn values_that_are_missing_or_erased_read_as_zeros() {
        let window = Window::new(&[1, 2, 3, 0xf0], 10, true);
        assert_eq!(read(window, Element::I8, 64, 7), [0.0, 0.0, 1.0, 2.0, 3.0, -16.0, 0.0]);
        assert_eq!(read(window.erasing(88..96), Element::I8, 80, 3), [1.0, 0.0, 3.0]);
        assert_eq!(read(window, Element::I16, 72, 3), [0.0, 770.0, 0.0]);
        assert_eq!(read(window.within(0..109), Element::Bits, 106, 4), [-1.0, -1.0, 1.0, 0.0]);
        assert_eq!(read(window, Element::F32, 400, 2), [0.0, 0.0]);
    }

    #[test]
    fn a_range_is_needed_until_it_has_come_or_cannot() {
        let open = Window::new(&[0; 4], 0, false);
        assert_eq!((open.reaches(32), open.reaches(33)), (Ok(true), Err(Need(33))));
        assert_eq!((open.within(0..16).reaches(33), open.within(0..40).reaches(33)), (Ok(false), Err(Need(33))));
    }
}
