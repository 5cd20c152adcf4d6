//! Any code with some bits left out: punctured bits are unknown to the decoder, and shortened ones are zeros.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::alignment::is_out_of_step;
use super::error::CodecError;
use super::{Code, Codec, Decoded, Decoder, Encoder, OperatingPoint, Verdict};
use crate::bits::{Backend, Soft, Values, packed};
use crate::code::{DvbCode, SparseMatrix, StandardCode};
use crate::fault::{Fault, Result};
use crate::ldpc::DecoderOptions;

/// The positions in a list such as `0,5-9,100-200/4`, all below `n`.
pub fn parse_ranges(text: &str, n: usize) -> Result<Vec<usize>> {
    let mut listed = vec![false; n];
    for item in text.split(',').map(str::trim) {
        let (span, step) = item.split_once('/').unwrap_or((item, "1"));
        let (first, last) = span.split_once('-').unwrap_or((span, span));
        match [first, last, step].map(|number| number.trim().parse::<usize>()) {
            [Ok(_), Ok(last), Ok(_)] if last >= n => {
                return Err(Fault::usage(CodecError::RangePastEnd { item: item.into(), last: n - 1 }));
            }
            [Ok(first), Ok(last), Ok(step @ 1..)] if first <= last => {
                (first..=last).step_by(step).for_each(|position| listed[position] = true);
            }
            _ => return Err(Fault::usage(CodecError::MalformedRange { item: item.into() })),
        }
    }
    Ok((0..n).filter(|&position| listed[position]).collect())
}

/// Ascending `positions` as a list that `parse_ranges` reads.
pub fn format_ranges(positions: impl IntoIterator<Item = usize>) -> String {
    let positions: Vec<_> = positions.into_iter().collect();
    let item = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    positions.chunk_by(|a, b| a + 1 == *b).map(item).collect::<Vec<_>>().join(",")
}

/// Refuses puncturing after which an LDPC decoder would miss information even without noise, so that no file is
/// written that cannot be read back. A check can give a punctured bit only once it knows all its other bits.
pub fn check_recoverable(mother: &dyn Code, punctured: &[usize], shortened: &[usize]) -> Result<()> {
    if punctured.is_empty() {
        return Ok(());
    }
    let mut unknown = vec![false; mother.sent_bits()];
    punctured.iter().for_each(|&position| unknown[position] = true);
    shortened.iter().for_each(|&position| unknown[position] = false);
    let mut lost: Vec<_> = mother.info_positions().into_iter().filter(|&position| unknown[position]).collect();
    let Some(matrix) = (!lost.is_empty()).then(|| mother.parity_checks()).flatten() else { return Ok(()) };
    let checks_of = matrix.transposed();
    let count = |row: &[u32]| row.iter().filter(|&&bit| unknown[bit as usize]).count();
    let mut unknowns: Vec<_> = matrix.rows().map(count).collect();
    let mut ready: Vec<_> = (0..matrix.checks()).filter(|&check| unknowns[check] == 1).collect();
    while let Some(check) = ready.pop() {
        let Some(&bit) = matrix.row(check).iter().find(|&&bit| unknown[bit as usize]) else { continue };
        unknown[bit as usize] = false;
        for &other in checks_of.row(bit as usize) {
            unknowns[other as usize] -= 1;
            ready.extend((unknowns[other as usize] == 1).then_some(other as usize));
        }
    }
    lost.retain(|&position| unknown[position]);
    if lost.len() <= mother.outer_corrects().unwrap_or(0) {
        return Ok(());
    }
    Err(Fault::usage(CodecError::PuncturedTooMuch { name: mother.name().into(), lost: lost.len(), first: lost[0] }))
}

/// Some of a longer sequence's positions, as runs.
struct Kept {
    runs: Vec<Range<usize>>,
    len: usize,
}

impl Kept {
    fn new(kept: impl IntoIterator<Item = bool>) -> Self {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for (position, _) in kept.into_iter().enumerate().filter(|&(_, kept)| kept) {
            match runs.last_mut() {
                Some(run) if run.end == position => run.end += 1,
                _ => runs.push(position..position + 1),
            }
        }
        Self { len: runs.iter().map(Range::len).sum(), runs }
    }

    fn positions(&self) -> impl Iterator<Item = usize> {
        self.runs.iter().cloned().flatten()
    }

    /// Each run, with where it starts among the kept positions.
    fn placed(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.runs.iter().scan(0, |at, run| Some((std::mem::replace(at, *at + run.len()), run.clone())))
    }

    /// Puts a value for each kept position in its place in `whole`.
    fn place<T: Copy>(&self, kept: &[T], whole: &mut [T]) {
        self.placed().for_each(|(at, run)| whole[run.clone()].copy_from_slice(&kept[at..at + run.len()]));
    }

    fn gather(&self, whole: &[u8], kept: &mut [u8]) {
        self.placed().for_each(|(at, run)| packed::copy(whole, run.start, kept, at, run.len()));
        packed::clear_from(kept, self.len);
    }

    fn scatter(&self, kept: &[u8], whole: &mut [u8]) {
        whole.fill(0);
        self.placed().for_each(|(at, run)| packed::copy(kept, at, whole, run.start, run.len()));
    }
}

struct Cut {
    mother: Codec,
    /// The positions that are kept: among the mother's information bits, and among its codeword bits.
    info: Kept,
    sent: Kept,
    shortened: Vec<usize>,
    /// Zeros that are sent after the codeword.
    fill: usize,
    /// Worked out on first use.
    checks: OnceLock<Option<Arc<SparseMatrix>>>,
}

impl Cut {
    fn codec(mother: Codec, info: Kept, sent: Kept, shortened: &[usize], fill: usize) -> Codec {
        Arc::new(CutCodec(Arc::new(Self {
            mother,
            info,
            sent,
            shortened: shortened.to_vec(),
            fill,
            checks: OnceLock::new(),
        })))
    }

    /// For each bit of the mother's codeword, its position among the sent bits.
    fn places(&self) -> Vec<Option<u32>> {
        let mut places = vec![None; self.mother.sent_bits()];
        self.sent.positions().zip(0..).for_each(|(position, place)| places[position] = Some(place));
        places
    }

    /// The mother's checks that cover no punctured bit, or else sums of them that cover none.
    fn checks_on_sent_bits(&self) -> Option<Arc<SparseMatrix>> {
        let (matrix, places) = (self.mother.parity_checks()?, self.places());
        let unshortened = |bit: &&u32| self.shortened.binary_search(&(**bit as usize)).is_err();
        let on_sent_bits = |bits: &[u32]| {
            let row: Vec<_> =
                bits.iter().filter(unshortened).map(|&bit| places[bit as usize]).collect::<Option<_>>()?;
            (!row.is_empty()).then_some(row)
        };
        let mut rows: Vec<_> = matrix.rows().filter_map(on_sent_bits).collect();
        if rows.is_empty() {
            let is_punctured = |bit: &u32| places[*bit as usize].is_none() && unshortened(&bit);
            rows = sums_without(&matrix, is_punctured).iter().filter_map(|bits| on_sent_bits(bits)).collect();
        }
        (!rows.is_empty()).then(|| Arc::new(SparseMatrix::from_rows(self.sent.len + self.fill, rows)))
    }

    /// Picks the information bits out of the mother's. Returns false if a shortened bit is 1, which shows a wrong
    /// codeword.
    fn gather_info(&self, whole: &[u8], info: &mut [u8]) -> bool {
        self.info.gather(whole, info);
        let ones = |bytes: &[u8]| bytes.iter().map(|byte| byte.count_ones()).sum::<u32>();
        self.shortened.is_empty() || ones(whole) == ones(info)
    }
}

struct CutCodec(Arc<Cut>);

/// `mother` without the bits at these codeword positions, which are in range.
pub fn cut(mother: Codec, punctured: &[usize], shortened: &[usize]) -> Result<Codec> {
    cut_and_fill(mother, punctured, shortened, 0)
}

/// The same, with `fill` zeros sent after what is left.
pub fn cut_and_fill(mother: Codec, punctured: &[usize], shortened: &[usize], fill: usize) -> Result<Codec> {
    if punctured.is_empty() && shortened.is_empty() && fill == 0 {
        return Ok(mother);
    }
    let mut sent = vec![true; mother.sent_bits()];
    let (positions, mut info) = (mother.info_positions(), vec![true; mother.info_bits()]);
    for &position in shortened {
        let index = positions
            .binary_search(&position)
            .map_err(|_| Fault::usage(CodecError::ShortenedParity { name: mother.name().into(), position }))?;
        (info[index], sent[position]) = (false, false);
    }
    punctured.iter().for_each(|&position| sent[position] = false);
    let (info, sent) = (Kept::new(info), Kept::new(sent));
    if info.len == 0 || sent.len < info.len {
        return Err(Fault::usage(CodecError::TooFewBitsLeft { sent_bits: sent.len, info_bits: info.len }));
    }
    Ok(Cut::codec(mother, info, sent, shortened, fill))
}

impl Code for CutCodec {
    fn name(&self) -> &str {
        self.0.mother.name()
    }

    fn info_bits(&self) -> usize {
        self.0.info.len
    }

    fn sent_bits(&self) -> usize {
        self.0.sent.len + self.0.fill
    }

    fn encoder(&self, backend: Backend) -> Box<dyn Encoder> {
        let mother = &self.0.mother;
        let (info, word) = (vec![0; mother.info_bits().div_ceil(8)], vec![0; mother.sent_bits().div_ceil(8)]);
        Box::new(CutEncoder { cut: self.0.clone(), mother: mother.encoder(backend), info, word })
    }

    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
        let cut = self.0.clone();
        let mut llrs = vec![0.0; cut.mother.sent_bits()];
        cut.shortened.iter().for_each(|&position| llrs[position] = CERTAIN_LLR);
        let (received, info) = (vec![0.0; self.sent_bits()], [(); 2].map(|()| vec![0; cut.info.len.div_ceil(8)]));
        let bytes = vec![0; llrs.len()];
        Ok(Box::new(CutDecoder { mother: cut.mother.decoder(options)?, cut, received, llrs, bytes, info }))
    }

    fn bits_per_symbol(&self) -> usize {
        self.0.mother.bits_per_symbol()
    }

    fn operating_point(&self) -> Option<OperatingPoint> {
        // A standard's figure is for the rate that the code had before it was cut.
        Some(OperatingPoint { stated_esn0_db: None, ..self.0.mother.operating_point()? })
    }

    fn outer_corrects(&self) -> Option<usize> {
        self.0.mother.outer_corrects()
    }

    fn read_as_received(&self, word: &[u8], backend: Backend) -> Option<(Vec<u8>, u32)> {
        let (cut, word) = (&self.0, word.get(..self.sent_bits().div_ceil(8))?);
        let (mut whole, mut info) = (vec![0; cut.mother.sent_bits().div_ceil(8)], vec![0; cut.info.len.div_ceil(8)]);
        cut.sent.scatter(word, &mut whole);
        let (whole_info, corrections) = cut.mother.read_as_received(&whole, backend)?;
        if !cut.gather_info(&whole_info, &mut info) || is_out_of_step(self, word, backend) {
            return None;
        }
        Some((info, corrections))
    }

    fn dvb(&self) -> Option<&'static DvbCode> {
        self.0.mother.dvb()
    }

    fn standard(&self) -> Option<&'static StandardCode> {
        self.0.mother.standard()
    }

    fn punctured_ends(&self) -> [usize; 2] {
        match (self.standard(), &self.0.sent.runs[..]) {
            (Some(code), [run]) if self.0.shortened.is_empty() => [run.start, code.n - run.end],
            _ => [0; 2],
        }
    }

    fn unpunctured(&self) -> Option<Codec> {
        let Cut { mother, info, shortened, .. } = &*self.0;
        let (info, sent) = (Kept { runs: info.runs.clone(), ..*info }, Kept::new(vec![true; mother.sent_bits()]));
        Some(Cut::codec(mother.clone(), info, sent, shortened, 0))
    }

    fn sent_runs(&self) -> Vec<Range<usize>> {
        self.0.sent.runs.clone()
    }

    fn sent_info_positions(&self) -> Vec<Option<u32>> {
        let (in_mother, places) = (self.0.mother.sent_info_positions(), self.0.places());
        self.0.info.positions().map(|index| places[in_mother[index]? as usize]).collect()
    }

    fn parity_checks(&self) -> Option<Arc<SparseMatrix>> {
        self.0.checks.get_or_init(|| self.0.checks_on_sent_bits()).clone()
    }
}

/// Sums of checks in which the punctured bits cancel, for codes such as AR4JA that have one in every check.
/// Each punctured bit is replaced by the rest of a check in which it is the only one.
fn sums_without(matrix: &SparseMatrix, is_punctured: impl Fn(&u32) -> bool) -> Vec<Vec<u32>> {
    // The greatest weight of a sum that is kept. In noise, a heavier check holds hardly more often than by chance.
    const HEAVIEST: usize = 48;
    let light = || matrix.rows().filter(|row| row.len() <= HEAVIEST);
    let mut giving = vec![None; matrix.columns()];
    for row in light() {
        if let [bit] = row.iter().filter(|bit| is_punctured(bit)).collect::<Vec<_>>()[..] {
            giving[*bit as usize].get_or_insert(row);
        }
    }
    let sum = |row: &[u32]| {
        let mut bits = Vec::from_iter(row.iter().copied().filter(|bit| !is_punctured(bit)));
        for bit in row.iter().filter(|bit| is_punctured(bit)) {
            bits.extend(giving[*bit as usize].filter(|&other| other != row)?.iter().filter(|&other| other != bit));
        }
        // Other bits cancel only in short cycles, so a sum that is far too heavy is not worth sorting.
        if bits.len() > HEAVIEST + HEAVIEST / 4 {
            return None;
        }
        bits.sort_unstable();
        let odd: Vec<_> = bits.chunk_by(|a, b| a == b).filter(|run| run.len() % 2 == 1).map(|run| run[0]).collect();
        (1..=HEAVIEST).contains(&odd.len()).then_some(odd)
    };
    light().filter_map(sum).collect()
}

/// The LLR of a bit that is known. It is large enough to be certain to every decoder, and small enough to sum.
pub const CERTAIN_LLR: f32 = 1000.0;

struct CutEncoder {
    cut: Arc<Cut>,
    mother: Box<dyn Encoder>,
    info: Vec<u8>,
    word: Vec<u8>,
}

impl Encoder for CutEncoder {
    fn encode(&mut self, info: &[u8], sent: &mut [u8]) {
        self.cut.info.scatter(info, &mut self.info);
        self.mother.encode(&self.info, &mut self.word);
        self.cut.sent.gather(&self.word, sent);
    }
}

struct CutDecoder {
    cut: Arc<Cut>,
    mother: Box<dyn Decoder>,
    received: Vec<f32>,
    /// The mother's frame, as floats or as bytes. Each frame uses only one of the two.
    llrs: Vec<f32>,
    bytes: Vec<i8>,
    /// The information bits after the outer code, and before it.
    info: [Vec<u8>; 2],
}

fn shorten(cut: &Cut, [info, before]: &mut [Vec<u8>; 2], done: &mut dyn FnMut(Decoded<'_>)) -> impl FnMut(Decoded<'_>) {
    move |mut frame| {
        frame.before_bch.inspect(|whole| cut.info.gather(whole, before));
        if !cut.gather_info(frame.info, info) {
            frame.outcome.verdict = Verdict::Failed;
        }
        done(Decoded { info, before_bch: frame.before_bch.map(|_| &before[..]), ..frame });
    }
}

impl Decoder for CutDecoder {
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: &mut dyn FnMut(Decoded<'_>)) {
        let whole = match soft.values {
            // Bytes need no conversion, unless some bits are certain: at their scale, no byte may be large enough.
            Values::I8(received) if self.cut.shortened.is_empty() => {
                self.cut.sent.place(received, &mut self.bytes);
                Soft { values: Values::I8(&self.bytes), ..soft }
            }
            _ => {
                soft.to_f32(CERTAIN_LLR, &mut self.received);
                self.cut.sent.place(&self.received, &mut self.llrs);
                Soft::llrs(&self.llrs)
            }
        };
        self.mother.push(tag, whole, &mut shorten(&self.cut, &mut self.info, done));
    }

    fn flush(&mut self, done: &mut dyn FnMut(Decoded<'_>)) {
        self.mother.flush(&mut shorten(&self.cut, &mut self.info, done));
    }

    fn lanes(&self) -> usize {
        self.mother.lanes()
    }

    fn engine(&self) -> &'static str {
        self.mother.engine()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn written_ranges_read_back() {
        assert_eq!(format_ranges([0, 1, 2, 7, 9, 10]), "0-2,7,9-10");
        assert_eq!(parse_ranges("0-2,7,9-10", 11).unwrap(), [0, 1, 2, 7, 9, 10]);
    }

    #[test]
    fn ranges_are_inclusive_and_checked() {
        assert_eq!(parse_ranges("7, 0-2,10-19/4,1", 20).unwrap(), [0, 1, 2, 7, 10, 14, 18]);
        for bad in ["", "20", "3-2", "1-5/0", "a", "1-", "-1", "1,,2", "99999999999999999999999"] {
            assert!(matches!(parse_ranges(bad, 20), Err(Fault::Usage(_))), "{bad}");
        }
    }
}
