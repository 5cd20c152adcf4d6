//! What the statistics of some bytes say of their type. This only orders the trials; the parity checks decide.

use crate::bits::scale::sample_positions;
use crate::format::{Element, Layout};

/// The types that are tried where none is named. Each stands for all the numbers of its size.
pub const ELEMENTS: [Element; 6] =
    [Element::Bits, Element::I8, Element::F32, Element::I16, Element::F64, Element::Unpacked];

/// The rows of eight bytes, and the floats, that are looked at.
const SAMPLES: usize = 2048;
/// Unpacked bits are nearly all 0 or 1, even if some are damaged, and some of them are 1.
const LEAST_SHARE_OF_BITS: f32 = 0.9;
const LEAST_SHARE_OF_ONES: f32 = 0.1;
/// Two columns hold the same part of a value if the chance that a byte of one equals a byte of the other is at least
/// this share of that chance within a column.
const ALIKE: f32 = 0.75;
/// Limits on the chance that two bytes are equal, as a multiple of that for uniform bytes. Packed bits stay below the
/// first, unless their payload is raw. LLRs that fill a byte's range stay below the second.
const UNIFORM: f32 = 1.04;
const NEARLY_UNIFORM: f32 = 1.3;
/// Bytes with this many distinct values may be packed bits: even a raw payload's parity takes nearly all 256. LLRs
/// usually take half as many.
const NEARLY_ALL_BYTES: usize = 240;
/// LLRs of a strong signal take every byte value too, but are symmetric about 0: no more than this share lacks a match
/// of the other sign. Among 8100 values, chance leaves a share of 0.1.
const MOST_IMBALANCE: f32 = 0.2;
/// LLRs and symbols lie within these magnitudes, and most of them within this ratio of each other.
const PLAUSIBLE_FLOATS: std::ops::Range<f32> = 1e-15..1e15;
const MOST_FLOAT_RATIO: f32 = 100.0;

/// A type, and the byte at which its first whole value starts.
pub type Guess = (Element, usize);

/// A histogram for each column of the bytes, when they are laid out in rows of eight.
struct Columns {
    counts: [[u32; 256]; 8],
    rows: u32,
    /// Whether over half the bytes are 0, as when most values are erased. Zeros then say nothing of the type.
    is_mostly_zeros: bool,
}

impl Columns {
    fn new(bytes: &[u8]) -> Self {
        let (mut columns, rows) =
            (Self { counts: [[0; 256]; 8], rows: 0, is_mostly_zeros: false }, bytes.as_chunks::<8>().0);
        // Runs of one byte are padding or damage, and say nothing of the type.
        let is_varied = |at: &usize| rows[*at..].iter().take(8).any(|row| *row != [rows[*at][0]; 8]);
        for row in sample_positions(rows.len(), SAMPLES).filter(is_varied).map(|at| rows[at]) {
            columns.counts.iter_mut().zip(row).for_each(|(counts, byte)| counts[usize::from(byte)] += 1);
            columns.rows += 1;
        }
        columns.is_mostly_zeros = 2.0 * columns.totals()[0] > (8 * columns.rows) as f32;
        columns
    }

    /// How often each value stands anywhere.
    fn totals(&self) -> [f32; 256] {
        std::array::from_fn(|byte| self.counts.iter().map(|counts| counts[byte]).sum::<u32>() as f32)
    }

    /// How likely a byte of column `a` is to equal another of column `b`.
    fn overlap(&self, a: usize, b: usize) -> f32 {
        let counts = self.counts[a].iter().zip(&self.counts[b]).skip(usize::from(self.is_mostly_zeros));
        let pairs: u64 = counts.map(|(&x, &y)| u64::from(x * y - if a == b { x } else { 0 })).sum();
        pairs as f32 / (self.rows.max(1) as f32).powi(2)
    }

    /// The fewest bytes after which the statistics repeat.
    fn period(&self) -> usize {
        let alike = |a: usize, b: usize| 2.0 * self.overlap(a, b) >= ALIKE * (self.overlap(a, a) + self.overlap(b, b));
        [1, 2, 4].into_iter().find(|period| (0..8).all(|column| alike(column, (column + period) % 8))).unwrap_or(8)
    }

    fn has_both_signs(&self, column: usize) -> bool {
        (1..9).contains(&(10 * self.counts[column][128..].iter().sum::<u32>() / self.rows.max(1)))
    }

    /// The column of a value's top byte: it takes few values, and both signs.
    fn top_byte(&self, period: usize) -> usize {
        let signed = (0..period).filter(|&column| self.has_both_signs(column));
        signed.max_by(|&a, &b| self.overlap(a, a).total_cmp(&self.overlap(b, b))).unwrap_or(period - 1)
    }
}

fn are_floats(bytes: &[u8]) -> bool {
    let words = bytes.as_chunks().0;
    are_plausible(sample_positions(words.len(), SAMPLES / 4).map(|index| f32::from_le_bytes(words[index])))
}

/// Whether `values` have both signs and much the same size, apart from zeros.
pub fn are_plausible(values: impl Iterator<Item = f32> + Clone) -> bool {
    let mut sizes: Vec<f32> = values.clone().map(f32::abs).filter(|&size| size != 0.0).collect();
    // Random bytes are told at once, without ordering them: most of their values are not plausible.
    if sizes.is_empty() || 3 * sizes.iter().filter(|size| PLAUSIBLE_FLOATS.contains(size)).count() < 2 * sizes.len() {
        return false;
    }
    let [low, high] =
        [sizes.len() / 4, sizes.len() * 15 / 16].map(|rank| *sizes.select_nth_unstable_by(rank, f32::total_cmp).1);
    PLAUSIBLE_FLOATS.contains(&low)
        && PLAUSIBLE_FLOATS.contains(&high)
        && high < MOST_FLOAT_RATIO * low
        && values.clone().any(|value| value < 0.0)
        && values.clone().any(|value| value > 0.0)
}

/// Whether bytes with these `totals` are seldom 0, and take each size as often with one sign as with the other.
fn are_strong_llrs(totals: &[f32; 256]) -> bool {
    let count: f32 = totals.iter().sum();
    let imbalance: f32 = (1..128).map(|size| (totals[size] - totals[256 - size]).abs()).sum();
    256.0 * totals[0] < count && imbalance < MOST_IMBALANCE * count
}

/// The ways in which `bytes` are likely to be read, likeliest first. There is at least one.
pub fn likely(bytes: &[u8]) -> Vec<Guess> {
    let columns = Columns::new(bytes);
    if columns.rows == 0 {
        return vec![(if bytes.iter().all(|&byte| byte == 0) { Element::Bits } else { Element::I8 }, 0)];
    }
    let (totals, count) = (columns.totals(), (8 * columns.rows) as f32);
    let sameness = 256.0 * totals.iter().map(|total| total * (total - 1.0)).sum::<f32>() / (count * (count - 1.0));
    let period = if sameness < UNIFORM { 1 } else { columns.period() };
    let mut likely = match period {
        _ if totals[0] + totals[1] > LEAST_SHARE_OF_BITS * count && totals[1] > LEAST_SHARE_OF_ONES * count => {
            vec![(Element::Unpacked, 0)]
        }
        1 if sameness < UNIFORM => return vec![(Element::Bits, 0)],
        1 if sameness < NEARLY_UNIFORM => vec![(Element::Bits, 0), (Element::I8, 0)],
        1 if totals.iter().filter(|&&total| total > 0.0).count() >= NEARLY_ALL_BYTES && !are_strong_llrs(&totals) => {
            vec![(Element::I8, 0), (Element::Bits, 0)]
        }
        1 => vec![(Element::I8, 0)],
        _ => {
            let element = [Element::I16, Element::F32, Element::F64][period.ilog2() as usize - 1];
            // Without noise, a low byte can take as few values as the top one and follow its sign. QPSK then decodes a
            // byte off, and nothing else does. So a tie goes to the values that start with the bytes.
            let (top, last) = (columns.top_byte(period), period - 1);
            let is_tied =
                columns.has_both_signs(last) && columns.overlap(last, last) >= ALIKE * columns.overlap(top, top);
            let phase = (top + 1) % period;
            if is_tied { vec![(element, 0), (element, phase)] } else { vec![(element, phase), (element, 0)] }
        }
    };
    // Symbols without noise, and values that are mostly erased, take so few bytes that their statistics mislead.
    if let Some(phase) = (0..4.min(bytes.len())).find(|&phase| are_floats(&bytes[phase..])) {
        likely.insert(if period < 8 && columns.is_mostly_zeros { 0 } else { likely.len() }, (Element::F32, phase));
    }
    let firsts = likely.iter().enumerate().filter(|(index, guess)| !likely[..*index].contains(guess));
    firsts.map(|(_, &guess)| guess).collect()
}

/// `element` as it should be read from `bytes`: floats that are all positive are probabilities, or offset integers.
pub fn layout(element: Element, bytes: &[u8]) -> Layout {
    let positions = sample_positions(bytes.len() / element.frame_bytes(1) as usize, SAMPLES);
    let floats: Vec<f32> = match element {
        Element::F32 => positions.map(|index| f32::from_le_bytes(bytes.as_chunks().0[index])).collect(),
        Element::F64 => positions.map(|index| f64::from_le_bytes(bytes.as_chunks().0[index]) as f32).collect(),
        _ => Vec::new(),
    };
    // LLRs of the all-zero codeword can all be positive too, but they are neither whole numbers nor often near 0.
    let (least, most) = floats.iter().fold((f32::MAX, 0f32), |(least, most), &x| (least.min(x), most.max(x)));
    let is_offset = least >= 0.0 && 2.0 * least < most && (most <= 1.0 || floats.iter().all(|x| x.fract() == 0.0));
    let center = match most {
        _ if !is_offset => 0.0,
        ..=1.0 => 0.5,
        ..=255.0 => 128.0,
        _ => 32768.0,
    };
    Layout { element, center }
}

/// Signed and offset bytes differ in their signs alone, so the parity checks cannot tell them apart.
/// Returns the likelier, and then the other if it is worth a trial too.
pub fn kinds_of_byte(bytes: &[u8]) -> &'static [Element] {
    /// The mean magnitudes, read as signed, of bytes that are plainly signed and plainly offset.
    const SIGNED: std::ops::RangeInclusive<usize> = 4..=32;
    const OFFSET: std::ops::RangeInclusive<usize> = 96..=123;
    let sample = sample_positions(bytes.len(), SAMPLES / 2).map(|at| bytes[at]);
    // Signed bytes that saturate pile up at ±127. As offset bytes those would be ±1, with as many at 0 and ±2.
    let count = |values: &[u8]| sample.clone().filter(|byte| values.contains(byte)).count();
    if count(&[0x7f, 0x81]) > 8 + 3 * count(&[0x7e, 0x82]) && count(&[0x7f]) > 3 * count(&[0x80]) {
        return &[Element::I8, Element::U8];
    }
    let (len, sum) =
        (sample.clone().count(), sample.clone().map(|byte| usize::from((byte as i8).unsigned_abs())).sum::<usize>());
    match sum / len.max(1) {
        // Erased values. Offset bytes that saturate would be -1 as often as 0.
        _ if 2 * count(&[0]) > len && 8 * count(&[0xff]) < count(&[0]) => &[Element::I8],
        // Offset bytes that mostly saturate read as 0 and -1.
        mean if SIGNED.contains(&mean) && 2 * count(&[0, 1, 0xff]) < len => &[Element::I8],
        // Signed bytes that saturate at -128 and 127 are as large as offset ones.
        mean if OFFSET.contains(&mean) && 4 * count(&[0x7f, 0x80, 0x81]) < len => &[Element::U8],
        mean if mean > 64 && mean <= *OFFSET.end() => &[Element::U8, Element::I8],
        _ => &[Element::I8, Element::U8],
    }
}

/// Whether most bytes repeat the one before. Bits can look so, as in a spread group of like frames.
pub fn is_mostly_runs(bytes: &[u8]) -> bool {
    let pairs = sample_positions(bytes.len().saturating_sub(1), SAMPLES);
    5 * pairs.clone().filter(|&at| bytes[at] == bytes[at + 1]).count() > 3 * pairs.count()
}

/// Whether `bytes` are one value of any type, over and over.
pub fn is_constant(bytes: &[u8]) -> bool {
    bytes.len() > 16 && bytes[8..] == bytes[..bytes.len() - 8]
}
