//! Faults and findings of payloads. The sentences have no final stops.

use super::plural::counted;
use crate::fault::Fault;
use crate::payload::error::{OptionError, SourceError, UnpackError};
use crate::payload::finding::{Count, GroupLoss};
use crate::payload::header::StreamKind;
use crate::payload::survey::Stream;
use crate::payload::{Finding, Payload};

/// Bytes that were rebuilt call for no action, so a few of their ranges are enough.
const MOST_REBUILT_RANGES: usize = 8;

pub fn explain(fault: &Fault) -> Option<String> {
    (fault.cause().and_then(option_error))
        .or_else(|| fault.cause().and_then(source_error))
        .or_else(|| fault.cause().and_then(unpack_error))
}

fn option_error(error: &OptionError) -> Option<String> {
    Some(match error {
        OptionError::IsiNeedsStream => "--isi needs --payload ts or gse".into(),
        OptionError::ModeNeedsTs => "--hem, --npd and --issy need --payload ts".into(),
        OptionError::LabelNeedsGse => "--label and --reuse-label need --payload gse".into(),
        OptionError::SpreadNeedsFile => "--spread needs the file payload".into(),
        OptionError::RecoveryNeedsFile => "--recovery needs the file payload".into(),
        OptionError::RecoveryWithSpread => "--recovery and --spread both protect against bursts; choose one".into(),
        OptionError::ShortIssyInHighEfficiency => format!("{error}: use --issy 3"),
        _ => return None,
    })
}

fn source_error(error: &SourceError) -> Option<String> {
    Some(match error {
        SourceError::PacketSize(_) => {
            format!("{error}; convert it with `ffmpeg -i INPUT -map 0 -c copy -f mpegts OUTPUT.ts`")
        }
        SourceError::CompressedCapture => format!("{error}, so pipe it through zcat"),
        _ => return None,
    })
}

fn unpack_error(error: &UnpackError) -> Option<String> {
    Some(match error {
        UnpackError::FileIsNotGse | UnpackError::NotCarried(_) => format!("{error}; leave --payload out"),
        UnpackError::NoStreams => format!("{error}; leave --isi out"),
        UnpackError::StreamIsNotGse => format!("{error}; --payload bbframe writes them as they are"),
        UnpackError::StreamAbsent { payload, isi, others, bad_headers, impossible_headers } => {
            let name = match payload {
                Payload::Ts => "transport stream",
                Payload::Gse => "GSE stream",
                _ => "stream",
            };
            let isi = isi.map(|isi| format!(" with ISI {isi}")).unwrap_or_default();
            let mut reasons = Vec::new();
            if !others.is_empty() {
                reasons.push(format!("the input carries {}", streams(others)));
            }
            for (what, count) in [(Count::BadHeaders, *bad_headers), (Count::ImpossibleHeaders, *impossible_headers)] {
                if count > 0 {
                    reasons.push(sentence(&Finding::Counted(what, count)));
                }
            }
            format!("found no {name}{isi}: {}", reasons.join("; "))
        }
        UnpackError::NewerVersion { .. } | UnpackError::UnnoticedErrors => return None,
    })
}

pub fn sentence(finding: &Finding) -> String {
    let frames_were = |count: u64| format!("{} {}", counted(count, "frame"), if count == 1 { "was" } else { "were" });
    match finding {
        Finding::Counted(what, count) => {
            let (noun, rest) = count_words(*what);
            format!("{} {rest}", counted(*count, noun))
        }
        Finding::DamagedBytes(ranges) => format!("{} bytes of the output are damaged: bytes {ranges}", ranges.total()),
        Finding::DifferentFile { at } => format!("the bytes from {at} on belong to a different file from those before"),
        Finding::HoleLeftOut { at, len } => {
            format!("{len} bytes are missing at byte {at}: too many to fill with zeros, so later bytes have moved")
        }
        Finding::CutShort { at } => {
            format!("the file is cut short: its last frame is missing, and it ends after {at} bytes")
        }
        Finding::LengthGuessed { at } => {
            format!("the file's last frame was not recovered, so its length is a guess: it ends after {at} bytes")
        }
        Finding::FailedAfterEnd => "frames after the end of the file were not recovered".into(),
        Finding::FileMissing { at, len } => {
            format!("a file of {} is missing at byte {at}: only the filler after it was found", counted(*len, "byte"))
        }
        Finding::PartialBlock { frames } => {
            format!("the input is cut short: its last {frames} frames make no whole block")
        }
        Finding::SplicedEnds(count) => format!(
            "frames may be missing: other bits follow the data of {}, in place of zeros",
            counted(*count, "file")
        ),
        Finding::RepeatedBlocks(count) => format!("{} repeated, and dropped", frames_were(*count)),
        Finding::StrayBlocks(count) => format!("{} foreign or late, and dropped", frames_were(*count)),
        Finding::MisorderedBlocks(count) => format!("{} out of order, and put back", frames_were(*count)),
        Finding::Rebuilt { blocks, bytes } if bytes.total() == 0 => {
            format!("{} rebuilt from recovery frames", frames_were(*blocks))
        }
        Finding::Rebuilt { blocks, bytes } => {
            format!("{} rebuilt from recovery frames: bytes {}", frames_were(*blocks), bytes.first(MOST_REBUILT_RANGES))
        }
        Finding::RecoveryBlocksLost(count) => {
            format!("{} {} lost", counted(*count, "recovery frame"), if *count == 1 { "is" } else { "are" })
        }
        Finding::NeedlessBlocks(count) => format!("{} repeated, foreign or late, and not needed", frames_were(*count)),
        Finding::BeyondRepair { at, loss: GroupLoss { lost, recovery } } if lost > recovery => format!(
            "the loss at byte {at} is beyond repair: its group has lost {lost} frames, and was given {}",
            counted(*recovery, "recovery frame")
        ),
        Finding::BeyondRepair { at, .. } => format!(
            "the loss at byte {at} is beyond repair: what the recovery frames rebuild fails its CRC, so some frames \
             are forged or from another file"
        ),
        Finding::RecoveryWithoutData { at } => {
            format!("a file is missing at byte {at}: only some of its recovery frames were found, or they are repeats")
        }
        Finding::LastFramePadded { len, frame_bytes } => {
            format!("the last frame had {len} of its {frame_bytes} bytes, and was filled with zeros")
        }
        Finding::OtherStreams { taken, others } => {
            format!("took {}; --isi selects one of the others: {}", stream(taken), streams(others))
        }
        Finding::OfStream { isi, finding } => {
            format!(
                "{}: {}",
                isi.map_or("the stream with no ISI".into(), |isi| format!("ISI {isi}")),
                sentence(finding)
            )
        }
        Finding::Written { payload, bytes } => format!("payload {}, {}", payload.name(), counted(*bytes, "byte")),
        Finding::LeftOut(payload) => format!("left out, since its payload is {}", payload.name()),
        Finding::Unreadable(error) => unpack_error(error).unwrap_or_else(|| error.to_string()),
        Finding::UncheckedRaw => {
            "this code cannot check its frames, and they hold no file; if they are raw, say --payload raw".into()
        }
        Finding::IdleFramesLeftOut(count) => {
            format!("{} at the start left out; --payload bbframe writes them all", counted(*count, "idle frame"))
        }
    }
}

/// The noun that is counted, and the rest of the sentence.
fn count_words(what: Count) -> (&'static str, &'static str) {
    match what {
        Count::BadHeaders => ("frame", "skipped for a wrong CRC in the BB header"),
        Count::ImpossibleHeaders => ("frame", "skipped for an impossible DFL, SYNCD or UPL"),
        Count::UntypedPackets => ("packet", "without an EtherType left out"),
        Count::UnreadablePackets => ("packet", "left out, of a link type that cannot be read"),
        Count::CutRecords => ("record", "cut by the end of the capture left out"),
        Count::TruncatedPackets => ("packet", "left out, cut by the snapshot length"),
        Count::AlteredNullPackets => ("deleted null packet", "will come back with other stuffing"),
        Count::LeadingBytes => ("byte", "before the first whole packet left out"),
        Count::TrailingBytes => ("byte", "after the last whole packet left out"),
        Count::SkippedBytes => ("byte", "skipped where the input lost packet sync"),
        Count::TsBreaks => ("break", "in the transport stream, where packets are missing"),
        Count::TsCrcErrors => ("packet", "with a wrong CRC-8, marked as a transport error"),
        Count::CutPackets => ("packet", "cut by the start or end of the capture left out"),
        Count::OversizedPackets => ("packet", "left out, too long for GSE's 64 KiB"),
        Count::BadDataFields => ("frame", "with data that is not valid GSE"),
        Count::MalformedPackets => ("packet", "dropped for an illegal label or extension"),
        Count::GseBreaks => ("break", "in the GSE-HEM stream, where packets are missing"),
        Count::SignallingPackets => ("packet", "of signalling, test or TS data left out"),
        Count::IncompletePackets => ("packet", "dropped for a missing fragment"),
        Count::GseCrcErrors => ("packet", "dropped for a wrong CRC-32"),
        Count::WrongTotalLengths => ("packet", "with a wrong Total Length but a right CRC-32"),
    }
}

/// What a stream carries, as the report's `content` gives it.
pub fn content(stream: &Stream) -> String {
    let header = &stream.header;
    match header.kind {
        StreamKind::Transport => {
            let options = [
                (header.high_efficiency, ", high-efficiency mode"),
                (header.issy, ", ISSY"),
                (header.null_packets_deleted, ", null packets deleted"),
            ];
            options.iter().filter(|option| option.0).fold("transport stream".into(), |text, option| text + option.1)
        }
        StreamKind::GseHem => "GSE-HEM".into(),
        StreamKind::Continuous if stream.gse => "GSE".into(),
        StreamKind::Continuous => "generic continuous stream".into(),
        StreamKind::Packetized => format!("generic packets of {} bits", header.upl),
    }
}

/// A stream with its content and its frames, such as `ISI 4 (GSE, 1 frame)`.
pub fn stream(stream: &Stream) -> String {
    let name = stream.header.isi.map_or("a single stream with no ISI".into(), |isi| format!("ISI {isi}"));
    format!("{name} ({}, {})", content(stream), counted(stream.frames, "frame"))
}

fn streams(list: &[Stream]) -> String {
    list.iter().map(stream).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::payload::BbHeader;

    #[test]
    fn streams_are_named_with_what_they_carry() {
        let header = BbHeader::new(StreamKind::Continuous);
        let generic = Stream { header, frames: 100, gse: false };
        let gse = Stream { header: BbHeader { isi: Some(4), ..header }, frames: 1, gse: true };
        assert_eq!(
            sentence(&Finding::OtherStreams { taken: gse, others: vec![generic] }),
            "took ISI 4 (GSE, 1 frame); --isi selects one of the others: \
             a single stream with no ISI (generic continuous stream, 100 frames)"
        );
        let (payload, others) = (Payload::Ts, vec![gse]);
        let absent = UnpackError::StreamAbsent { payload, isi: Some(3), others, bad_headers: 2, impossible_headers: 0 };
        assert_eq!(
            explain(&Fault::input(absent)).unwrap(),
            "found no transport stream with ISI 3: the input carries ISI 4 (GSE, 1 frame); \
             2 frames skipped for a wrong CRC in the BB header"
        );
    }
}
