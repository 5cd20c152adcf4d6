//! Guessing the element type from the statistics of the bytes.

use crate::bits::Soft;
use crate::bits::scale::sample_positions;
use crate::format::{Element, Layout};

/// A way to read a window: the layout, and the byte at which its first whole value starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub layout: Layout,
    pub phase: usize,
}

/// The means of the first, second and fourth powers of some values' finite magnitudes.
pub struct Moments {
    pub size: f64,
    pub square: f64,
    pub fourth: f64,
}

impl Moments {
    pub fn of(soft: Soft<'_>, samples: usize) -> Self {
        let sizes = sample_positions(soft.len(), samples).map(|index| f64::from(soft.at(index).abs()));
        let add = |[n, a, b, c]: [f64; 4], x: f64| [n + 1.0, a + x, b + x * x, c + x.powi(4)];
        let [count, size, square, fourth] = sizes.filter(|size| size.is_finite()).fold([0.0; 4], add);
        let count = count.max(1.0);
        Self { size: size / count, square: square / count, fourth: fourth / count }
    }
}

/// How often each value stands at each of eight successive bytes.
struct Columns {
    counts: [[u32; 256]; 8],
    rows: u32,
}

impl Columns {
    fn new(bytes: &[u8]) -> Self {
        let (mut columns, rows) = (Self { counts: [[0; 256]; 8], rows: 0 }, bytes.as_chunks::<8>().0);
        // Runs of one byte are padding or damage, and say nothing of the type.
        let varied = sample_positions(rows.len(), 2048)
            .filter(|&at| rows[at..].iter().take(8).any(|row| *row != [rows[at][0]; 8]));
        for row in varied.map(|at| rows[at]) {
            columns.counts.iter_mut().zip(row).for_each(|(counts, byte)| counts[usize::from(byte)] += 1);
            columns.rows += 1;
        }
        columns
    }

    /// The share of all bytes for which `test` holds.
    fn share(&self, test: impl Fn(u8) -> bool) -> f32 {
        let matching = self.counts.iter().flat_map(|counts| (0..=255).zip(counts)).filter(|(byte, _)| test(*byte));
        matching.map(|(_, count)| count).sum::<u32>() as f32 / (8 * self.rows.max(1)) as f32
    }

    /// How likely two bytes of `column` are to be equal.
    fn sameness(&self, column: usize) -> f32 {
        self.overlap(column, column)
    }

    fn overlap(&self, a: usize, b: usize) -> f32 {
        let pairs: u64 = self.counts[a].iter().zip(&self.counts[b]).map(|(&x, &y)| u64::from(x * y)).sum();
        let with_itself = if a == b { u64::from(self.rows) } else { 0 };
        (pairs - with_itself) as f32 / (self.rows.max(1) as f32).powi(2)
    }

    /// The fewest bytes after which the statistics repeat.
    fn period(&self) -> usize {
        let alike = |a: usize, b: usize| 2.0 * self.overlap(a, b) >= 0.75 * (self.sameness(a) + self.sameness(b));
        [1, 2, 4].into_iter().find(|period| (0..8).all(|column| alike(column, (column + period) % 8))).unwrap_or(8)
    }

    /// The column of a value's top byte: it takes few values, and both signs.
    fn top_byte(&self, period: usize) -> usize {
        let is_signed = |column: &usize| {
            (1..9).contains(&(10 * self.counts[*column][128..].iter().sum::<u32>() / self.rows.max(1)))
        };
        let best = (0..period).filter(is_signed).max_by(|&a, &b| self.sameness(a).total_cmp(&self.sameness(b)));
        best.unwrap_or(period - 1)
    }
}

/// `element` as it should be read from `bytes`.
pub fn layout(element: Element, bytes: &[u8]) -> Layout {
    let floats: Vec<f32> = match element {
        Element::F32 => {
            sample_positions(bytes.len() / 4, 2048).map(|i| f32::from_le_bytes(bytes.as_chunks().0[i])).collect()
        }
        Element::F64 => {
            sample_positions(bytes.len() / 8, 2048).map(|i| f64::from_le_bytes(bytes.as_chunks().0[i]) as f32).collect()
        }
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

/// The ways in which `bytes` might be read, likeliest first, and how many of them are likely enough to search.
pub fn readings(bytes: &[u8]) -> (Vec<Reading>, usize) {
    let columns = Columns::new(bytes);
    let period = columns.period();
    let mut likely = match period {
        _ if columns.share(|byte| byte <= 1) > 0.9 && columns.share(|byte| byte == 1) > 0.1 => {
            vec![(Element::Unpacked, 0)]
        }
        // Packed bits are uniform, unless their payload is raw. So are LLRs that fill a byte's range, nearly.
        1 => match 256.0 * columns.sameness(0) {
            ..1.04 => vec![(Element::Bits, 0)],
            ..1.3 => vec![(Element::Bits, 0), (Element::I8, 0)],
            _ => vec![(Element::I8, 0)],
        },
        _ => {
            let element = [Element::I16, Element::F32, Element::F64][period.ilog2() as usize - 1];
            vec![(element, (columns.top_byte(period) + 1) % period)]
        }
    };
    if likely[0].1 != 0 {
        likely.push((likely[0].0, 0));
    }
    let count = likely.len();
    let others = [Element::Bits, Element::I8, Element::F32, Element::I16, Element::F64, Element::Unpacked];
    let others: Vec<_> =
        others.into_iter().map(|element| (element, 0)).filter(|other| !likely.contains(other)).collect();
    let reading = |(element, phase): (Element, usize)| Reading { layout: layout(element, &bytes[phase..]), phase };
    (likely.into_iter().chain(others).map(reading).collect(), count)
}

/// Signed and offset bytes differ in their signs alone, so the parity checks cannot tell them apart.
/// Returns the likelier, and the other if it is worth a trial too.
pub fn signed_or_offset(bytes: &[u8]) -> (Element, Option<Element>) {
    // Signed bytes that saturate pile up at ±127. As offset bytes those would be ±1, with as many at 0 and ±2.
    let count = |values: &[u8]| sample_positions(bytes.len(), 1024).filter(|&at| values.contains(&bytes[at])).count();
    if count(&[0x7f, 0x81]) > 8 + 3 * count(&[0x7e, 0x82]) && count(&[0x7f]) > 3 * count(&[0x80]) {
        return (Element::I8, Some(Element::U8));
    }
    let sizes = sample_positions(bytes.len(), 1024).map(|at| usize::from((bytes[at] as i8).unsigned_abs()));
    let mean = sizes.clone().sum::<usize>() / sizes.clone().count().max(1);
    match mean {
        // Offset bytes that mostly saturate read as 0 and -1.
        4..=32 if 2 * sizes.clone().filter(|&size| size <= 1).count() < sizes.clone().count() => (Element::I8, None),
        // Signed bytes that saturate at -128 and 127 are as large as offset ones.
        96..=123 if 4 * sizes.clone().filter(|&size| size >= 127).count() < sizes.clone().count() => {
            (Element::U8, None)
        }
        ..=64 | 124.. => (Element::I8, Some(Element::U8)),
        _ => (Element::U8, Some(Element::I8)),
    }
}
