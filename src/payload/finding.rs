//! What packing or unpacking found out about the data.

use super::ranges::Ranges;
use super::survey::Stream;

/// Something that the user should know. Positions are bytes of the output.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    /// It happened this many times, and at least once.
    Counted(Count, u64),
    /// These bytes are best guesses or zeros.
    DamagedBytes(Ranges),
    /// A block has the next offset, but does not name the CRC of the one before.
    DifferentFile {
        at: u64,
    },
    /// Missing bytes that are too many to be written as zeros.
    HoleLeftOut {
        at: u64,
        len: u64,
    },
    /// A file's last block is missing.
    CutShort {
        at: u64,
    },
    /// A file ends in blocks that failed their CRC.
    LengthGuessed {
        at: u64,
    },
    /// Blocks failed their CRC after the last file had ended.
    FailedAfterEnd,
    /// Filler came that belongs to a file of `len` bytes, and none of that file's blocks.
    FileMissing {
        at: u64,
        len: u64,
    },
    /// Small frames were left over that make no whole block.
    PartialBlock {
        frames: u64,
    },
    /// Files whose data is whole, but whose last small frames are missing, with whatever came next.
    SplicedEnds(u64),
    RepeatedBlocks(u64),
    /// Blocks that have no place in the file.
    StrayBlocks(u64),
    MisorderedBlocks(u64),
    /// The input ended after `len` of a frame's bytes.
    LastFramePadded {
        len: usize,
        frame_bytes: usize,
    },
    /// No stream was asked for, and the carrier has several.
    OtherStreams {
        taken: Stream,
        others: Vec<Stream>,
    },
    /// The frames were taken as raw, though their code cannot vouch for them.
    UncheckedRaw,
    /// More idle frames came before the payload was known than could be kept, and the payload writes every frame.
    IdleFramesLeftOut(u64),
}

impl Finding {
    /// Whether data is damaged or missing.
    pub fn is_damage(&self) -> bool {
        match self {
            Self::Counted(count, _) => count.is_damage(),
            Self::LastFramePadded { .. } | Self::OtherStreams { .. } => false,
            _ => true,
        }
    }
}

/// The things that are counted for the report, and are a finding unless there are none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    BadHeaders,
    ImpossibleHeaders,
    CutPackets,

    LeadingBytes,
    TrailingBytes,
    SkippedBytes,
    AlteredNullPackets,
    TsBreaks,
    TsCrcErrors,

    UntypedPackets,
    CutRecords,
    TruncatedPackets,
    OversizedPackets,
    BadDataFields,
    MalformedPackets,
    SignallingPackets,
    IncompletePackets,
    WrongTotalLengths,
    GseBreaks,
    GseCrcErrors,
}

impl Count {
    /// Its key in the report.
    pub fn key(self) -> &'static str {
        match self {
            Self::BadHeaders => "bad_headers",
            Self::ImpossibleHeaders => "impossible_headers",
            Self::CutPackets => "cut_packets",
            Self::LeadingBytes => "leading_bytes",
            Self::TrailingBytes => "trailing_bytes",
            Self::SkippedBytes => "skipped_bytes",
            Self::AlteredNullPackets => "null_packets_altered",
            Self::TsBreaks | Self::GseBreaks => "breaks",
            Self::TsCrcErrors | Self::GseCrcErrors => "crc_errors",
            Self::UntypedPackets => "untyped_packets",
            Self::CutRecords => "cut_records",
            Self::TruncatedPackets => "truncated_packets",
            Self::OversizedPackets => "oversized_packets",
            Self::BadDataFields => "bad_data_fields",
            Self::MalformedPackets => "malformed_packets",
            Self::SignallingPackets => "signalling_packets",
            Self::IncompletePackets => "incomplete_packets",
            Self::WrongTotalLengths => "wrong_total_lengths",
        }
    }

    fn is_damage(self) -> bool {
        !matches!(
            self,
            Self::CutPackets
                | Self::LeadingBytes
                | Self::TrailingBytes
                | Self::AlteredNullPackets
                | Self::UntypedPackets
                | Self::CutRecords
                | Self::SignallingPackets
                | Self::WrongTotalLengths
        )
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Findings {
    /// In the order in which to tell them.
    pub list: Vec<Finding>,
    /// Named counts for the report, such as `packets`.
    pub counts: Vec<(&'static str, u64)>,
}

impl Findings {
    pub fn damage(&self) -> impl Iterator<Item = &Finding> {
        self.list.iter().filter(|finding| finding.is_damage())
    }

    /// What is worth knowing but is no damage.
    pub fn notes(&self) -> impl Iterator<Item = &Finding> {
        self.list.iter().filter(|finding| !finding.is_damage())
    }

    /// Records a count and, unless it is zero, its finding.
    pub(super) fn count(&mut self, what: Count, count: u64) {
        self.counts.push((what.key(), count));
        if count > 0 {
            self.list.push(Finding::Counted(what, count));
        }
    }
}
