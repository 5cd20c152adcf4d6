//! The payloads by name, and telling them apart.

use super::file::{FilePacker, FileUnpacker};
use super::gse::{GseOptions, GsePacker, GseUnpacker, Label, looks_like_gse};
use super::header::{HEADER_BYTES, StreamKind};
use super::raw::{RawPacker, RawUnpacker};
use super::ts::{TsOptions, TsPacker, TsUnpacker};
use super::{BbHeader, Frame, Packer, Unpacker};
use crate::fault::{Fault, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload {
    File,
    Ts,
    Gse,
    Bbframe,
    Raw,
    Codeword,
}

#[derive(Clone, Debug, Default)]
pub struct PackOptions {
    pub isi: Option<u8>,
    pub high_efficiency: bool,
    pub delete_null_packets: bool,
    pub issy_bytes: Option<u8>,
    pub label: Option<Label>,
    pub reuse_label: bool,
    /// The code changes from frame to frame.
    pub variable_coding: bool,
    /// Frames are spread in groups of this many.
    pub spread: Option<usize>,
}

/// The frame sizes that a BB header can describe and still leave room for data.
const STREAM_FRAME_BITS: std::ops::RangeInclusive<usize> = 256..=8 * HEADER_BYTES + 65535;

impl Payload {
    pub const ALL: [Self; 6] = [Self::File, Self::Ts, Self::Gse, Self::Bbframe, Self::Raw, Self::Codeword];

    /// The payload's name, and a line that describes it.
    fn row(self) -> (&'static str, &'static str) {
        match self {
            Self::File => ("file", "Any bytes, with their length and a CRC in each frame"),
            Self::Ts => ("ts", "An MPEG transport stream"),
            Self::Gse => ("gse", "IP packets in a pcap file, carried by GSE"),
            Self::Bbframe => ("bbframe", "Unscrambled BBFRAMEs, each starting on a byte"),
            Self::Raw => ("raw", "The encoder's input bits, not scrambled, each frame starting on a byte"),
            Self::Codeword => ("codeword", "All n corrected bits (decode only)"),
        }
    }

    pub fn name(self) -> &'static str {
        self.row().0
    }

    pub fn help(self) -> &'static str {
        self.row().1
    }

    pub fn is_scrambled(self) -> bool {
        !matches!(self, Self::Raw | Self::Codeword)
    }

    /// A packer for frames of at least `bits`, or a usage error if an option is for another payload.
    pub fn packer(self, options: &PackOptions, bits: usize) -> Result<Box<dyn Packer>> {
        let PackOptions {
            isi,
            high_efficiency,
            delete_null_packets,
            issy_bytes,
            label,
            reuse_label,
            variable_coding,
            spread,
        } = *options;
        let is_stream = matches!(self, Self::Ts | Self::Gse);
        for (given, suits, message) in [
            (isi.is_some(), is_stream, "--isi needs --payload ts or gse"),
            (
                high_efficiency || delete_null_packets || issy_bytes.is_some(),
                self == Self::Ts,
                "--hem, --npd and --issy need --payload ts",
            ),
            (label.is_some() || reuse_label, self == Self::Gse, "--label and --reuse-label need --payload gse"),
            (spread.is_some(), self == Self::File, "--spread needs the file payload"),
            (
                is_stream,
                STREAM_FRAME_BITS.contains(&bits),
                "the ts and gse payloads need frames of 256 to 65615 information bits",
            ),
        ] {
            if given && !suits {
                return Err(Fault::usage(message));
            }
        }
        Ok(match self {
            Self::File => Box::new(FilePacker::new(variable_coding, spread.unwrap_or(1))),
            Self::Ts => Box::new(TsPacker::new(TsOptions {
                isi,
                high_efficiency,
                delete_null_packets,
                issy_bytes,
                variable_coding,
            })?),
            Self::Gse => Box::new(GsePacker::new(GseOptions {
                isi,
                label: label.unwrap_or_default(),
                reuse_label,
                variable_coding,
            })),
            Self::Bbframe | Self::Raw => Box::new(RawPacker::default()),
            Self::Codeword => return Err(Fault::usage("the codeword payload is for decode only")),
        })
    }

    pub fn unpacker(self, isi: Option<u8>) -> Box<dyn Unpacker> {
        match self {
            Self::File => Box::new(FileUnpacker::default()),
            Self::Ts => Box::new(TsUnpacker::new(isi)),
            Self::Gse => Box::new(GseUnpacker::new(isi)),
            Self::Bbframe | Self::Raw | Self::Codeword => Box::new(RawUnpacker::default()),
        }
    }

    /// What the first descrambled `frames` carry, or `None` if more of them should be seen first.
    /// With `last_chance` there is always an answer.
    pub fn recognise(frames: &[Frame<'_>], isi: Option<u8>, last_chance: bool) -> Option<Self> {
        if FileUnpacker::recognises(frames) {
            return Some(Self::File);
        }
        let recovered = frames.iter().filter(|frame| frame.recovered);
        let fits = |header: &BbHeader, frame: &Frame<'_>| 8 * HEADER_BYTES + usize::from(header.dfl) <= frame.bits;
        let headers = recovered
            .clone()
            .filter_map(|frame| Some((BbHeader::parse(frame.bytes).filter(|h| fits(h, frame))?, frame)));
        // One header in 128 checks by chance, so a single one must also have the fields of its kind.
        let all_check = 4 * headers.clone().count() >= 3 * recovered.count().max(1);
        let wanted = headers.clone().filter(|(header, _)| isi.is_none() || header.isi == isi);
        let kind_of = |(header, frame): (BbHeader, &Frame<'_>)| match header.kind {
            StreamKind::Transport if last_chance || header.upl == 0 || header.sync == 0x47 => Some(Self::Ts),
            _ => looks_like_gse(frame.bytes).then_some(Self::Gse),
        };
        let kind =
            wanted.clone().find_map(kind_of).or_else(|| headers.clone().filter(|_| last_chance).find_map(kind_of));
        match kind {
            Some(kind) if all_check => Some(kind),
            _ => last_chance.then_some(if all_check { Self::Bbframe } else { Self::Raw }),
        }
    }
}
