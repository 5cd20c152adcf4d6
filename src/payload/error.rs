//! Why a payload cannot be packed or unpacked. Each of these is the cause of a [`Fault`](crate::fault::Fault).

use super::kind::Payload;
use super::survey::Stream;

/// Packing options that do not go together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OptionError {
    #[error("only the ts and gse payloads have a stream identifier")]
    IsiNeedsStream,
    #[error("only the ts payload has high-efficiency mode, null-packet deletion and ISSY")]
    ModeNeedsTs,
    #[error("only the gse payload has labels")]
    LabelNeedsGse,
    #[error("only the file payload can be spread")]
    SpreadNeedsFile,
    #[error("only the file payload can have recovery frames")]
    RecoveryNeedsFile,
    #[error("a file with recovery frames cannot be spread")]
    RecoveryWithSpread,
    #[error("the recovery frames are 1 to 100 percent of the others")]
    RecoveryPercent,
    #[error("the ts and gse payloads need frames of 256 to 65615 information bits")]
    StreamFrameSize,
    #[error("the codeword payload is for decode only")]
    CodewordIsDecodeOnly,
    #[error("high-efficiency mode has a 3-byte ISSY")]
    ShortIssyInHighEfficiency,
    #[error("ISSY has 2 or 3 bytes, not {0}")]
    IssyLength(u8),
    #[error("this payload needs frames of {needed} bits or more; the code carries {bits}")]
    FrameTooSmall { needed: usize, bits: usize },
}

/// An input that is not what its payload packs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SourceError {
    #[error("not an MPEG transport stream: the sync byte 0x47 does not come every 188 bytes")]
    NotTransportStream,
    #[error("not an MPEG transport stream: the sync byte 0x47 does not come every 188 bytes but every {0}")]
    PacketSize(usize),
    #[error("not a pcap or pcapng file")]
    NotCapture,
    #[error("not a pcap or pcapng file; it is compressed")]
    CompressedCapture,
    #[error("the capture file is corrupt after packet {packets}: {flaw}")]
    CorruptCapture { packets: u64, flaw: CaptureFlaw },
    #[error("captures of link type {0} cannot be read; Ethernet, raw IP, Linux cooked and loopback captures can")]
    LinkType(u16),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CaptureFlaw {
    #[error("an interface is not described")]
    UnknownInterface,
    #[error("a packet overruns its block")]
    PacketOverrun,
    #[error("a record claims {0} bytes")]
    RecordSize(usize),
    #[error("a section has no byte-order mark")]
    NoByteOrder,
    #[error("a block's two lengths differ")]
    LengthsDiffer,
    #[error("a block is too short, or describes one interface too many")]
    BadBlock,
}

/// Decoded frames from which nothing can be written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum UnpackError {
    #[error(
        "the file is in format version {found}, and this ldpcfile reads up to version {known}; a newer ldpcfile is needed"
    )]
    NewerVersion { found: u8, known: u8 },
    #[error("the frames carry a file, not GSE")]
    FileIsNotGse,
    #[error("the frames carry a generic stream that is not GSE")]
    StreamIsNotGse,
    /// `others` are the streams that are there. The two counts are of frames whose headers could not be used.
    #[error("the frames do not carry the {} stream that was asked for", payload.name())]
    StreamAbsent { payload: Payload, isi: Option<u8>, others: Vec<Stream>, bad_headers: u64, impossible_headers: u64 },
    #[error("the frames carry no streams of data that could be told apart")]
    NoStreams,
    #[error("the frames decode, but none carries the {} payload", .0.name())]
    NotCarried(Payload),
    #[error("no frame was recovered: all have errors left that the code did not notice")]
    UnnoticedErrors,
}
