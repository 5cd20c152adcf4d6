//! Whether the frames of a table or an array are its rows or its columns.
//!
//! The shape often tells. Where it does not, the values are held until the parity checks show frames in the order in
//! which they come, or in the other one.

use std::io;

use crate::bits::Backend;
use crate::container::{Array, Content, Numbers, reserve};
use crate::format::converted::{Converter, narrow};
use crate::format::text::Decimal;
use crate::framing::Hints;
use crate::sync;

/// The most values that are held to be reordered: 512 MiB.
const MOST_HELD_VALUES: u64 = 1 << 27;
/// The most values that are held where the shape does not suggest that they need reordering.
const MOST_IDLY_HELD_VALUES: u64 = 1 << 24;
/// Frames that are due at the start show within this many values, or within two frames.
const TELLING_VALUES: usize = 1 << 17;
/// The most bits in a symbol.
const MOST_LABEL_BITS: u64 = 8;

/// Takes the next values.
pub type Sink<'a> = &'a mut dyn FnMut(&[f32]) -> io::Result<()>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Rows,
    Columns,
}

#[derive(Debug, thiserror::Error)]
pub enum ArrangeError {
    #[error("the table has {rows} rows of {columns} values, and the checks do not show which way its frames lie")]
    Ambiguous { rows: u64, columns: u64 },
    #[error("the rows of the table differ in length, so it has no columns to read")]
    Ragged,
    #[error(
        "the values are not stored frame after frame, and only {MOST_HELD_VALUES} can be reordered in memory; save \
         them transposed"
    )]
    TooLargeToReorder,
    #[error("an array in Fortran order with over two dimensions must have a frame along the first")]
    FortranDimensions,
}

impl From<ArrangeError> for io::Error {
    fn from(error: ArrangeError) -> Self {
        Self::new(io::ErrorKind::InvalidData, error)
    }
}

pub struct Arranger {
    /// The lengths that a frame may have, ascending. There is at least one.
    pub frame_lengths: Vec<usize>,
    pub named: Option<Direction>,
    /// How to look for frames among the values, if they are coded.
    pub search: Option<(Hints, Backend)>,
}

/// Values in the order in which they came.
#[derive(Default)]
struct Held {
    values: Vec<f32>,
    /// How many of them have been searched for frames.
    searched: usize,
}

impl Held {
    fn add(&mut self, values: &[f32]) -> io::Result<()> {
        reserve(&mut self.values, values.len())?;
        self.values.extend_from_slice(values);
        Ok(())
    }

    /// The values of column `index`, where a line has `width` items of `item` values.
    fn column(&self, index: usize, width: usize, item: usize) -> impl Iterator<Item = f32> {
        self.values.chunks_exact(item).skip(index).step_by(width).flatten().copied()
    }

    fn write_columns(&self, width: usize, item: usize, sink: Sink<'_>) -> io::Result<()> {
        (0..width).try_for_each(|index| sink(&Vec::from_iter(self.column(index, width, item))))
    }
}

impl Arranger {
    fn longest(&self) -> usize {
        self.frame_lengths[self.frame_lengths.len() - 1]
    }

    fn telling_values(&self) -> usize {
        TELLING_VALUES.max(2 * self.longest())
    }

    /// Whether `len` items make exactly one frame, and whether they make a whole number of frames. A complex item is a
    /// symbol of any number of bits up to `MOST_LABEL_BITS`.
    fn fit(&self, len: u64, is_complex: bool) -> (bool, bool) {
        let label_bits = 1..=if is_complex { MOST_LABEL_BITS } else { 1 };
        let mut lengths =
            label_bits.flat_map(|bits| self.frame_lengths.iter().map(move |&n| (n as u64).div_ceil(bits)));
        (lengths.clone().any(|frame| len == frame), lengths.any(|frame| len.is_multiple_of(frame)))
    }

    /// Whether the array could hold whole frames.
    pub fn suits(&self, array: &Array) -> bool {
        array.items() > 0 && self.fit(array.items(), array.content == Content::Complex).1
    }

    fn shows_frames(&self, values: impl Iterator<Item = f32>) -> bool {
        let Some((hints, backend)) = &self.search else { return false };
        let bytes: Vec<u8> = values.take(self.telling_values()).flat_map(f32::to_le_bytes).collect();
        sync::starts_with_frames(&bytes, hints, *backend)
    }

    /// Whether frames show in the order in which the values came. It looks at doubling lengths, so that the answer
    /// does not depend on how they arrive.
    fn shows_frames_as_held(&self, held: &mut Held) -> bool {
        loop {
            let next = (2 * held.searched).max(self.frame_lengths[0]);
            if next > held.values.len() || held.searched >= self.telling_values() {
                return false;
            }
            held.searched = next;
            if self.shows_frames(held.values[..next].iter().copied()) {
                return true;
            }
        }
    }

    /// Whether all the values are to be read across their lines, if the checks tell.
    fn is_transposed(&self, held: &Held, width: usize, item: usize) -> Option<bool> {
        let has_more_to_show = held.searched < held.values.len().min(self.telling_values());
        if has_more_to_show && self.shows_frames(held.values.iter().copied()) {
            return Some(false);
        }
        self.shows_frames((0..width).flat_map(|index| held.column(index, width, item))).then_some(true)
    }

    /// Writes the values of a text. Its frames may be columns if it has a line for each value of a frame.
    pub fn text(&self, text: &mut Decimal<'_>, sink: Sink<'_>) -> io::Result<()> {
        let (mut held, mut values) = (Held::default(), Vec::new());
        let most_columns = MOST_HELD_VALUES / self.frame_lengths[0] as u64;
        let mut is_in_order = self.named == Some(Direction::Rows);
        loop {
            values.clear();
            let more = text.convert(&mut values);
            if is_in_order {
                sink(&values)?;
            } else {
                held.add(&values)?;
                let (rows, len) = (text.rows(), held.values.len() as u64);
                if self.named == Some(Direction::Columns) && len > MOST_HELD_VALUES {
                    return Err(ArrangeError::TooLargeToReorder.into());
                }
                let width = if rows.count == 0 { len } else { rows.width };
                let has_no_columns = rows.is_ragged || rows.width == 1 || rows.count > self.longest() as u64;
                let is_too_large = width > most_columns || len > MOST_HELD_VALUES;
                let is_settled = has_no_columns || is_too_large || more.is_err();
                is_in_order = self.named.is_none() && (is_settled || self.shows_frames_as_held(&mut held));
                if is_in_order {
                    sink(&std::mem::take(&mut held.values))?;
                }
            }
            if !more? {
                return if is_in_order { Ok(()) } else { self.whole_text(text, &held, sink) };
            }
        }
    }

    fn whole_text(&self, text: &Decimal<'_>, held: &Held, sink: Sink<'_>) -> io::Result<()> {
        let (rows, columns) = (text.rows().count, text.rows().width);
        let is_transposed = match self.named {
            Some(_) if text.rows().is_ragged => return Err(ArrangeError::Ragged.into()),
            Some(_) => true,
            None if !self.fit(rows, false).0 => false,
            None => match self.is_transposed(held, columns as usize, 1) {
                Some(is_transposed) => is_transposed,
                None if self.fit(columns, false).0 => false,
                None => return Err(ArrangeError::Ambiguous { rows, columns }.into()),
            },
        };
        if is_transposed { held.write_columns(columns as usize, 1, sink) } else { sink(&held.values) }
    }

    /// Writes the numbers of an array. Where nothing tells, its frames lie in the `usual` direction.
    pub fn array(&self, array: &Array, usual: Direction, numbers: &mut Numbers<'_>, sink: Sink<'_>) -> io::Result<()> {
        let (is_complex, dimensions) = (array.content == Content::Complex, array.dimensions());
        let stored = if array.is_column_major { Direction::Columns } else { Direction::Rows };
        let (lines, width) = match (&dimensions[..], stored) {
            _ if array.items() == 0 => return copy(numbers, sink),
            (&[rows, columns], Direction::Rows) => (rows, columns),
            (&[rows, columns], Direction::Columns) => (columns, rows),
            (&[first, _, _, ..], Direction::Columns) if usual != stored && !self.fit(first, is_complex).0 => {
                return Err(ArrangeError::FortranDimensions.into());
            }
            _ => return copy(numbers, sink),
        };
        let (along, across) = (self.fit(width, is_complex), self.fit(lines, is_complex));
        let is_likely_transposed = match self.named {
            Some(named) => named != stored,
            None if along == across => usual != stored,
            None => across > along,
        };
        let (item, is_sure) = (1 + usize::from(is_complex), self.named.is_some() || along.0 && !across.0);
        let len = array.items() * item as u64;
        if !is_likely_transposed && (is_sure || len > MOST_IDLY_HELD_VALUES) {
            return copy(numbers, sink);
        }
        if len > MOST_HELD_VALUES {
            return Err(ArrangeError::TooLargeToReorder.into());
        }

        let (mut held, mut doubles) = (Held::default(), Vec::new());
        loop {
            match numbers.read(&mut doubles) {
                Ok(true) => held.add(&Vec::from_iter(doubles.drain(..).map(narrow)))?,
                Ok(false) => break,
                // Without its end, no column is whole.
                Err(error) if is_likely_transposed => return Err(io::Error::new(io::ErrorKind::InvalidData, error)),
                Err(error) => return sink(&held.values).and(Err(error)),
            }
            if !is_sure && self.shows_frames_as_held(&mut held) {
                sink(&held.values)?;
                return copy(numbers, sink);
            }
        }
        let shown = if is_sure { None } else { self.is_transposed(&held, width as usize, item) };
        match shown.unwrap_or(is_likely_transposed) {
            true => held.write_columns(width as usize, item, sink),
            false => sink(&held.values),
        }
    }
}

fn copy(numbers: &mut Numbers<'_>, sink: Sink<'_>) -> io::Result<()> {
    let (mut doubles, mut values) = (Vec::new(), Vec::new());
    while numbers.read(&mut doubles)? {
        values.clear();
        values.extend(doubles.drain(..).map(narrow));
        sink(&values)?;
    }
    Ok(())
}
