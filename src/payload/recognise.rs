//! Telling from the first frames what they carry.

use super::file::{FileSearch, Sign};
use super::gse::packet::looks_like_gse;
use super::header::{self, BbHeader, StreamId, StreamKind};
use super::kind::Payload;
use crate::bits::packed;
use crate::codec::Verdict;

/// A stream that shows neither transport packets nor GSE in this many frames of data is written as BBFRAMEs.
const FRAMES_OF_A_STREAM: u64 = 8;
/// Frames are raw after this many blocks' worth with neither headers nor a record.
const RAW_BLOCKS: u64 = 8;
/// The limit in place of `RAW_BLOCKS` for small frames, whose codes are weak enough to spoil many records in a row.
const RAW_BLOCKS_OF_SMALL_FRAMES: u64 = 64;
/// This many headers with a right CRC show BBFRAMEs, whatever their fields. One is right by chance once in 128 times.
const CONVINCING_HEADERS: u64 = 3;
/// The shortest runs of descrambled zeros that count as a block's padding: at the end of the frames, and anywhere in
/// them.
const PADDING_BITS: usize = 32;
const INNER_PADDING_BITS: usize = 48;

#[derive(Clone, Copy, Debug)]
pub struct Recognised {
    pub payload: Payload,
    /// The stream that showed it, on a carrier.
    pub stream: Option<StreamId>,
}

impl From<Payload> for Recognised {
    fn from(payload: Payload) -> Self {
        Self { payload, stream: None }
    }
}

/// Gathers the evidence, a frame at a time.
#[derive(Default)]
pub struct Recogniser {
    isi: Option<u8>,
    search: FileSearch,
    /// A block's CRC has held, or a recovered frame starts like a record.
    is_file: bool,
    /// The best guess at a failed frame starts like a record.
    may_be_file: bool,
    recovered: u64,
    unchecked: u64,
    /// Recovered frames that differ from the one before. A blanked stretch of the input decodes to equal frames,
    /// which say nothing about what follows it.
    varied: u64,
    previous: Vec<u8>,
    /// The zeros with which the recovered small frames end, and the most in a row anywhere in them.
    trailing_zero_bits: usize,
    most_zero_bits: usize,
    /// Recovered frames whose header has a right CRC and fits, and whether any also has plausible fields.
    headers: u64,
    any_plausible: bool,
    /// Frames with data of the stream that was asked for, or of any stream if none was.
    wanted_frames: u64,
    /// The first transport stream or GSE among those frames.
    wanted: Option<Recognised>,
    /// Whether any of them calls itself a transport stream, whatever its other fields.
    claims_ts: bool,
    /// The payload of the first transport stream or GSE on the carrier, wanted or not.
    any_payload: Option<Payload>,
}

impl Recogniser {
    pub fn new(isi: Option<u8>) -> Self {
        Self { isi, ..Self::default() }
    }

    /// Takes the next descrambled frame. Returns whether it completes a block of a file whose CRC holds.
    pub fn frame(&mut self, frame: &[u8], bits: usize, verdict: Verdict) -> bool {
        let is_recovered = verdict != Verdict::Failed;
        let sign = self.search.frame(frame, bits, is_recovered);
        match sign {
            Sign::Sealed => self.is_file = true,
            Sign::Likeness { is_recovered: true } => self.is_file |= !looks_like_gse(frame),
            Sign::Likeness { is_recovered: false } => self.may_be_file = true,
            Sign::Nothing => {}
        }
        if is_recovered {
            self.recovered += 1;
            self.unchecked += u64::from(verdict == Verdict::Unchecked);
            self.varied += u64::from(frame != self.previous);
            frame.clone_into(&mut self.previous);
            for bit in 0..if self.search.frames_in_a_block() > 1 { bits } else { 0 } {
                self.trailing_zero_bits = if packed::get(frame, bit) { 0 } else { self.trailing_zero_bits + 1 };
                self.most_zero_bits = self.most_zero_bits.max(self.trailing_zero_bits);
            }
            self.read_header(frame, bits);
        }
        sign == Sign::Sealed
    }

    fn read_header(&mut self, frame: &[u8], bits: usize) {
        let Some(header) = BbHeader::parse(frame) else { return };
        let Some(data) = header.data(frame, bits) else { return };
        let is_plausible = header::is_plausible(frame, bits);
        self.headers += 1;
        self.any_plausible |= is_plausible;
        if header.is_idle(data) {
            return;
        }
        let payload = match header.kind {
            StreamKind::Transport if is_plausible => Some(Payload::Ts),
            StreamKind::GseHem if is_plausible => Some(Payload::Gse),
            StreamKind::Continuous if looks_like_gse(frame) => Some(Payload::Gse),
            _ => None,
        };
        self.any_payload = self.any_payload.or(payload);
        if self.isi.is_none() || self.isi == header.isi {
            self.wanted_frames += 1;
            self.claims_ts |= header.kind == StreamKind::Transport;
            self.wanted = self.wanted.or(payload.map(|payload| Recognised { payload, stream: Some(header.stream()) }));
        }
    }

    /// Frames are missing before the next one.
    pub fn gap(&mut self) {
        self.search.gap();
    }

    pub fn is_file(&self) -> bool {
        self.is_file
    }

    /// Whether the recovered frames are BBFRAMEs: three in four have a header, and not by chance.
    fn is_carrier(&self) -> bool {
        let is_convincing = self.any_plausible || self.any_payload.is_some() || self.headers >= CONVINCING_HEADERS;
        is_convincing && 4 * self.headers >= 3 * self.recovered
    }

    /// Whether the frames are BBFRAMEs, all idle or of other streams than the wanted one.
    pub fn awaits_its_stream(&self) -> bool {
        self.is_carrier() && self.wanted_frames == 0
    }

    /// Whether most of the recovered frames are of a code that cannot check its result.
    pub fn is_mostly_unchecked(&self) -> bool {
        2 * self.unchecked > self.recovered
    }

    /// The payload, if it is proved or there is no point in seeing more frames.
    pub fn answer(&self) -> Option<Recognised> {
        let is_due = if self.is_carrier() {
            self.wanted.is_some() || self.wanted_frames >= FRAMES_OF_A_STREAM
        } else {
            let span = self.search.frames_in_a_block() as u64;
            self.varied >= span * if span > 1 { RAW_BLOCKS_OF_SMALL_FRAMES } else { RAW_BLOCKS }
        };
        (self.is_file || is_due).then(|| self.last_answer())
    }

    /// The payload, by the evidence so far.
    pub fn last_answer(&self) -> Recognised {
        // Small frames may all come from the end of a block, after its record. Raw ones are not scrambled, so only a
        // block's padding gives zeros here.
        let is_padded = self.trailing_zero_bits >= PADDING_BITS || self.most_zero_bits >= INNER_PADDING_BITS;
        if self.is_file
            || self.search.is_remnant()
            || is_padded && self.any_payload.is_none() && self.wanted_frames == 0
        {
            return Payload::File.into();
        }
        // A failed frame of a generic stream can resemble a record, so the recovered frames' headers count for more.
        if !self.is_carrier() {
            return if self.may_be_file { Payload::File } else { Payload::Raw }.into();
        }
        match (self.wanted, self.any_payload) {
            (Some(wanted), _) => wanted,
            _ if self.claims_ts => Payload::Ts.into(),
            // The wanted stream is absent, and is reported as one of the kind that the carrier has.
            (None, Some(payload)) if self.wanted_frames == 0 => payload.into(),
            _ => Payload::Bbframe.into(),
        }
    }
}
