//! BBFRAMEs that another demodulator has decoded, which go straight to the payload.
//!
//! They come descrambled, in one of three forms: whole, with their padding; cut to their data; or cut, and each after
//! a marker byte. A frame ends where the next header is, so one rule reads all three, and any mixture of codes.

use std::ops::Range;

use super::deliver::Delivery;
use super::source::Source;
use crate::code::DvbCode;
use crate::fault::{Fault, Result};
use crate::payload::BbHeader;
use crate::payload::header::HEADER_BYTES;
use crate::sync::Edge;

/// What leandvb's `--bbf-l3sync` puts before each frame.
const MARKER: u8 = 0xb8;
/// The longest frame that a header can describe.
const MOST_FRAME_BYTES: u64 = HEADER_BYTES as u64 + (1 << 13);

#[derive(Debug, thiserror::Error)]
#[error("no two BB headers follow one another in the input, so it is not BBFRAMEs")]
pub struct NoBbFrames;

struct Splitter<'a> {
    source: &'a mut Source,
    /// The lengths of the DVB codes' frames, ascending.
    padded_lengths: Vec<u64>,
    /// The length of the latest frame whose end was seen.
    usual: Option<u64>,
}

/// A frame, and what comes after it.
struct Found {
    bytes: Range<u64>,
    /// Whether a header, or the end of the input, stands at its end. If not, it is taken to end with its data.
    is_followed: bool,
}

impl<'a> Splitter<'a> {
    fn new(source: &'a mut Source) -> Self {
        let mut padded_lengths: Vec<u64> = DvbCode::all().iter().map(|code| code.k_bch.div_ceil(8) as u64).collect();
        padded_lengths.sort_unstable();
        padded_lengths.dedup();
        Self { source, padded_lengths, usual: None }
    }

    /// The header and the data of the frame at `at`, which may start with a marker.
    fn header(&mut self, at: u64) -> Option<Range<u64>> {
        let end = self.source.wait(at + 1 + HEADER_BYTES as u64);
        let bytes = self.source.slice(at.min(end)..end);
        let data = |skipped: usize| {
            let header = bytes.get(skipped..)?.first_chunk::<HEADER_BYTES>()?;
            // Padding would pass for the header of an idle frame.
            let dfl = BbHeader::parse(header)
                .filter(|parsed| *header != [0; HEADER_BYTES] && parsed.has_plausible_fields())?
                .dfl;
            Some(at + skipped as u64..at + (skipped + HEADER_BYTES) as u64 + u64::from(dfl).div_ceil(8))
        };
        (bytes.first() == Some(&MARKER)).then(|| data(1)).flatten().or_else(|| data(0))
    }

    /// The frame at `at`, if its header is sound. The input may end within it.
    fn frame(&mut self, at: u64) -> Option<Found> {
        let data = self.header(at)?;
        let padded = self.padded_lengths.iter().map(|len| data.start + len).filter(|&end| end > data.end);
        let ends: Vec<u64> = [data.end].into_iter().chain(padded).collect();
        let end = ends.into_iter().find(|&end| {
            // Padding ought to be zeros. Other bytes might be a frame whose header is lost, unless the length is usual.
            let is_usual = self.usual.is_none_or(|usual| end - data.start == usual);
            (self.source.wait(end + 1) == end || self.header(end).is_some())
                && (is_usual || self.source.slice(data.end..end).iter().all(|&byte| byte == 0))
        });
        Some(Found { bytes: data.start..end.unwrap_or(data.end), is_followed: end.is_some() })
    }

    /// Where the next frame from `from` on starts, or else where the input ends, and whether all the bytes skipped are
    /// zeros. A frame counts only if another follows it, or if it lies a whole number of frames after the one at
    /// `last`.
    fn search(&mut self, from: u64, last: u64) -> (u64, bool) {
        let (mut at, mut are_zeros) = (from, true);
        while self.source.wait(at + 1) > at {
            let is_due = self.usual.is_some_and(|usual| (at - last).is_multiple_of(usual));
            if self.frame(at).is_some_and(|found| found.is_followed || is_due) {
                break;
            }
            are_zeros &= self.source.slice(at..at + 1) == [0];
            at += 1;
            self.source.release(at);
        }
        (at, are_zeros)
    }
}

/// Whether `source` starts with a frame that another follows, or that it ends with.
pub fn starts_with_one(source: &mut Source) -> bool {
    let end = source.wait(1 + HEADER_BYTES as u64);
    let has_header = |at: usize| source.slice(0..end).get(at..).and_then(BbHeader::parse).is_some();
    (has_header(0) || has_header(1)) && Splitter::new(source).frame(0).is_some_and(|found| found.is_followed)
}

/// Gives `delivery` the frames of `source`, and accounts for every other byte.
pub fn deliver(source: &mut Source, delivery: &mut Delivery<'_>, progress: &dyn Fn(u64)) -> Result<()> {
    let mut splitter = Splitter::new(source);
    let (mut at, _) = splitter.search(0, 0);
    let Some(mut found) = splitter.frame(at) else {
        splitter.source.check()?;
        return Err(Fault::input(NoBbFrames));
    };
    let mut usual = found.bytes.end - found.bytes.start;
    delivery.bytes_without_frames(Some(Edge::Start), at, usual)?;
    loop {
        let Found { bytes, is_followed } = found;
        let end = splitter.source.wait(bytes.end);
        if end < bytes.end {
            return delivery.bytes_without_frames(Some(Edge::End), end - at, bytes.end - at);
        }
        if is_followed {
            usual = end - bytes.start;
            splitter.usual = Some(usual);
        }
        let mut frame = splitter.source.slice(bytes.clone()).to_vec();
        let (next, are_zeros) = if is_followed { (end, true) } else { splitter.search(end, bytes.start) };
        // Up to the usual length, zeros are this frame's padding, and so is anything before a whole number of frames.
        let is_padded = are_zeros && next - bytes.start <= usual || (next - bytes.start).is_multiple_of(usual);
        let padding = if is_padded { usual.saturating_sub(end - bytes.start).min(next - end) } else { 0 };
        frame.resize(frame.len() + padding as usize, 0);
        delivery.decoded_frame(frame, end + padding - at)?;
        let edge = (splitter.source.wait(next + 1) == next).then_some(Edge::End);
        delivery.bytes_without_frames(edge, next - end - padding, usual)?;
        at = next;
        splitter.source.release(at);
        progress(at);
        if splitter.source.gather(at + MOST_FRAME_BYTES) < at + MOST_FRAME_BYTES {
            delivery.flush()?;
        }
        match splitter.frame(at) {
            Some(next) => found = next,
            None => return Ok(()),
        }
    }
}
