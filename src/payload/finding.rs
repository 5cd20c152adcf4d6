//! What packing or unpacking found out about the data.

use super::error::UnpackError;
use super::kind::Payload;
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
    /// Lost blocks that were made from recovery blocks, and proved by their CRCs.
    Rebuilt {
        blocks: u64,
        bytes: Ranges,
    },
    RecoveryBlocksLost(u64),
    /// Repeated or foreign blocks in the midst of a file with recovery blocks.
    NeedlessBlocks(u64),
    /// The recovery blocks of a group do not rebuild the data that it lacks, which starts here.
    BeyondRepair {
        at: u64,
        loss: GroupLoss,
    },
    /// Recovery blocks came, too few to rebuild their file, and none of its data.
    RecoveryWithoutData {
        at: u64,
    },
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
    /// What is found of one stream, where all are unpacked.
    OfStream {
        isi: Option<u8>,
        finding: Box<Finding>,
    },
    /// Within `OfStream`: the stream went to an output of its own.
    Written {
        payload: Payload,
        bytes: u64,
    },
    /// Within `OfStream`: the stream was skipped, since it has this payload and another was named.
    LeftOut(Payload),
    /// Within `OfStream`: nothing came of the stream's frames.
    Unreadable(UnpackError),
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
            Self::OfStream { finding, .. } => finding.is_damage(),
            Self::Written { .. } | Self::LeftOut(_) => false,
            Self::LastFramePadded { .. } | Self::OtherStreams { .. } => false,
            Self::Rebuilt { .. } | Self::RecoveryBlocksLost(_) | Self::NeedlessBlocks(_) => false,
            _ => true,
        }
    }
}

/// How many data and recovery blocks a group has `lost`, and how many `recovery` blocks it was written with. It can be
/// repaired if the first is no more than the second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct GroupLoss {
    pub lost: u64,
    pub recovery: u64,
}

/// What has become of the recovery blocks of an input's files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RecoveryUse {
    pub rebuilt_blocks: u64,
    pub lost_recovery_blocks: u64,
    /// The group with the highest ratio of lost blocks to recovery blocks.
    pub worst: GroupLoss,
}

impl RecoveryUse {
    /// Counts a group, of whose lost blocks `lost_recovery` were recovery blocks.
    pub(super) fn add(&mut self, loss: GroupLoss, lost_recovery: u64) {
        self.lost_recovery_blocks += lost_recovery;
        if self.worst.recovery == 0 || loss.lost * self.worst.recovery > self.worst.lost * loss.recovery {
            self.worst = loss;
        }
    }

    /// Its counts for the report.
    pub(super) fn counts(&self) -> [(&'static str, u64); 4] {
        [
            ("rebuilt_frames", self.rebuilt_blocks),
            ("lost_recovery_frames", self.lost_recovery_blocks),
            ("worst_group_lost_frames", self.worst.lost),
            ("worst_group_recovery_frames", self.worst.recovery),
        ]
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
    UnreadablePackets,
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
            Self::UnreadablePackets => "unreadable_packets",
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

    /// The bytes of each stream that went to an output of its own.
    pub fn streams_written(&self) -> impl Iterator<Item = u64> {
        self.list.iter().filter_map(|finding| match finding {
            Finding::OfStream { finding, .. } => match **finding {
                Finding::Written { bytes, .. } => Some(bytes),
                _ => None,
            },
            _ => None,
        })
    }

    /// Records a count and, unless it is zero, its finding.
    pub(super) fn count(&mut self, what: Count, count: u64) {
        self.counts.push((what.key(), count));
        if count > 0 {
            self.list.push(Finding::Counted(what, count));
        }
    }
}
