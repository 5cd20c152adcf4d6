//! Which bit of a frame goes into which bit of which symbol's label (EN 302 307-1 and -2, clause 5.3.3).

use super::Modcod;
use crate::bits::packed;

#[derive(Clone, Debug)]
pub struct Interleaver {
    /// The bits of a frame.
    pub sent_bits: usize,
    pub bits_per_symbol: usize,
    /// The symbols that carry them. Zeros fill the last.
    pub rows: usize,
    /// The symbols of a frame. Those after `rows` are padding, with labels of all ones.
    pub symbols: usize,
    /// Where the column of each label bit starts, most significant first. Empty if consecutive bits make a label.
    pub columns: Vec<usize>,
    /// How many times in a row each bit is sent.
    pub spreading: usize,
}

impl Interleaver {
    pub fn none(sent_bits: usize, bits_per_symbol: usize) -> Self {
        let rows = sent_bits.div_ceil(bits_per_symbol);
        Self { sent_bits, bits_per_symbol, rows, symbols: rows, columns: Vec::new(), spreading: 1 }
    }

    pub fn for_modcod(modcod: &Modcod) -> Self {
        let spreading = modcod.vlsnr.map_or(1, |cut| cut.spreading);
        let rows = (modcod.sent_bits * spreading).div_ceil(modcod.bits_per_symbol);
        Self {
            rows,
            symbols: modcod.symbols,
            columns: modcod.column_order.bytes().map(|digit| usize::from(digit - b'0') * rows).collect(),
            spreading,
            ..Self::none(modcod.sent_bits, modcod.bits_per_symbol)
        }
    }

    /// The bits in all the labels of a frame: what a demapper that knows nothing of frames puts out.
    pub fn mapped_bits(&self) -> usize {
        self.symbols * self.bits_per_symbol
    }

    /// Whether mapped order is codeword order.
    pub fn is_identity(&self) -> bool {
        self.columns.is_empty() && self.mapped_bits() == self.sent_bits
    }

    /// The codeword position of the bit at `mapped`, unless it is padding.
    pub fn position(&self, mapped: usize) -> Option<usize> {
        let (row, bit) = (mapped / self.bits_per_symbol, mapped % self.bits_per_symbol);
        let position = self.columns.get(bit).map_or(mapped / self.spreading, |start| start + row);
        (row < self.rows && position < self.sent_bits).then_some(position)
    }

    /// Puts `mapped_bits` values into codeword order. `merge` joins the two copies of a spread bit.
    pub fn deinterleave<T: Copy>(&self, mapped: &[T], merge: impl Fn(T, T) -> T, out: &mut [T]) {
        let out = &mut out[..self.sent_bits];
        if self.spreading == 2 {
            out.iter_mut().zip(mapped.as_chunks().0).for_each(|(value, &[a, b])| *value = merge(a, b));
        } else if self.columns.is_empty() {
            out.copy_from_slice(&mapped[..self.sent_bits]);
        }
        for (bit, &start) in self.columns.iter().enumerate() {
            let labels = mapped.chunks_exact(self.bits_per_symbol).take(self.rows);
            out[start..].iter_mut().zip(labels).for_each(|(value, label)| *value = label[bit]);
        }
    }

    /// The labels of the eight symbols from `first` on, which is a multiple of 8.
    #[inline(always)]
    pub fn labels(&self, bits: &[u8], first: usize) -> [u16; 8] {
        let width = self.bits_per_symbol;
        let mut labels = if self.spreading == 2 {
            let byte = self.byte_at(bits, first / 2);
            std::array::from_fn(|lane| u16::from(byte >> (7 - lane / 2) & 1))
        } else if self.columns.is_empty() {
            let byte = |index| u128::from(self.byte_at(bits, first * width + 8 * index));
            let run = (0..width).fold(0, |run, index| run << 8 | byte(index));
            std::array::from_fn(|lane| (run >> (width * (7 - lane))) as u16 & ((1 << width) - 1))
        } else {
            let bytes = self.columns.iter().map(|start| self.byte_at(bits, start + first));
            let word = bytes.fold(0, |word, byte| word << 1 | packed::one_per_byte(byte));
            word.to_le_bytes().map(u16::from)
        };
        if first + 8 > self.rows {
            labels[self.rows.saturating_sub(first)..].fill((1 << width) - 1);
        }
        labels
    }

    /// The eight bits from `position` on, with zeros past the frame's end.
    #[inline(always)]
    fn byte_at(&self, bits: &[u8], position: usize) -> u8 {
        if position + 16 <= self.sent_bits {
            return (u16::from_be_bytes([bits[position / 8], bits[position / 8 + 1]]) << (position % 8) >> 8) as u8;
        }
        (position..position + 8).fold(0, |byte, at| byte << 1 | u8::from(at < self.sent_bits && packed::get(bits, at)))
    }
}
