//! Turning any input into bare values.

use std::io::{self, Write};

use super::arrange::{Arranger, Direction, Sink};
use super::settings::{DecodeSettings, Selection};
use super::source::{Bytes, Source};
use super::wav::Recording;
use crate::bits::Backend;
use crate::code::DvbCode;
use crate::container::{Archive, ArchiveKind, Array, Compression, Content, npy, wav};
use crate::fault::{Fault, Result};
use crate::format::Format;
use crate::format::text::{self, Decimal, Expected, MOST_HEAD_BYTES, Notation, Seen};
use crate::framing::Hints;
use crate::sync;

/// Enough for the magic number of any compression, and for the start of any other container's.
const MAGIC_BYTES: u64 = 4;
/// The bytes in the first look for text. Later looks double in length, so that the answer does not depend on how the
/// bytes arrive, and binary values are not kept waiting.
const FIRST_TEXT_BYTES: u64 = 8;
/// Small frames of packed bits prove themselves within this much.
const LEAST_TELLING_BYTES: u64 = 1024;

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("the file holds several arrays that could be meant: {0}")]
    SeveralArrays(String),
    #[error("the file holds no array of plain numbers, but {0}")]
    NoArray(String),
    #[error("only .npz and .mat files hold arrays by name")]
    ArrayOfNoArchive,
    #[error("only a text has columns by name")]
    ColumnOfNoText,
    #[error("real and complex arrays follow one another")]
    MixedArrays,
    #[error("BBFRAMEs are already decoded, so they can only be unpacked")]
    AlreadyDecoded,
}

/// What the values were taken out of.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    /// The input's format, if it was named or shows in its first bytes.
    pub format: Option<Format>,
    pub is_compressed: bool,
    /// In hertz, if a header gives it.
    pub sample_rate: Option<f64>,
    /// The array that was taken, where the file holds others too.
    pub array: Option<String>,
    /// The columns of a table that are read, and those that are not.
    pub columns: Vec<String>,
    pub left_out: Vec<String>,
}

pub struct Opened {
    pub source: Source,
    /// The format of the bytes of `source`, if that is known.
    pub values: Option<Format>,
    pub origin: Origin,
}

pub struct Opener<'a> {
    named: Option<Format>,
    selection: &'a Selection,
    /// The lengths that a frame may have, ascending.
    frame_lengths: Vec<usize>,
    /// What is known of the frames, if the values are coded.
    coded: Option<(&'a Hints, Backend)>,
}

fn head(source: &mut Source, len: u64) -> &[u8] {
    let end = source.wait(len);
    source.slice(0..end)
}

/// The kind of archive that `source` starts as, if any.
pub fn archive_kind(source: &mut Source) -> Option<ArchiveKind> {
    let may_be_one = matches!(head(source, MAGIC_BYTES), b"MATL" | [b'P', b'K', ..]);
    may_be_one.then(|| ArchiveKind::of(head(source, ArchiveKind::HEAD_BYTES as u64))).flatten()
}

fn is_wav(source: &mut Source) -> bool {
    wav::is_magic(head(source, MAGIC_BYTES)) && wav::sniff(head(source, wav::HEAD_BYTES as u64))
}

/// The bare values of a coded input.
pub fn bare_values(source: Source, settings: &DecodeSettings) -> Result<Opened> {
    let opener = Opener::of_coded(settings);
    let (source, is_compressed) = opener.unpack(source)?;
    opener.open(source, is_compressed)
}

impl<'a> Opener<'a> {
    pub fn of_coded(settings: &'a DecodeSettings) -> Self {
        let hints = &settings.hints;
        let mut frame_lengths = match &hints.codec {
            Some(codec) => vec![codec.sent_bits()],
            None => DvbCode::all().iter().map(|code| code.n_ldpc).collect(),
        };
        frame_lengths.sort_unstable();
        frame_lengths.dedup();
        let coded = Some((hints, settings.decoder.backend));
        Self { named: hints.format, selection: &settings.selection, frame_lengths, coded }
    }

    /// For bits that are yet to be encoded, in frames of `frame_bits`.
    pub fn of_information(format: Format, frame_bits: usize, selection: &'a Selection) -> Self {
        Self { named: Some(format), selection, frame_lengths: vec![frame_bits], coded: None }
    }

    fn longest_frame_bytes(&self) -> u64 {
        self.frame_lengths.iter().max().map_or(0, |bits| bits.div_ceil(8) as u64)
    }

    /// Whether `source` is packed codewords. A systematic codeword starts with its raw payload, so it can have the
    /// magic number of any kind of file.
    fn is_packed_frames(&self, source: &mut Source) -> bool {
        let Some((hints, backend)) = self.coded.filter(|_| self.named.is_none()) else { return false };
        let hints = Hints { format: Some(Format::Bits), payload: None, skip: None, ..hints.clone() };
        let len = (2 * self.longest_frame_bytes()).max(LEAST_TELLING_BYTES);
        sync::starts_with_frames(head(source, len), &hints, backend)
    }

    /// `source` without its compression, and whether it had any. Bytes that are said to be packed bits have none.
    pub fn unpack(&self, mut source: Source) -> Result<(Source, bool)> {
        if self.named != Some(Format::Bits)
            && let Some(compression) = Compression::of(head(&mut source, MAGIC_BYTES))
            && !self.is_packed_frames(&mut source)
        {
            return Ok((Source::from_reader(compression.reader(Box::new(source)))?, true));
        }
        Ok((source, false))
    }

    pub fn open(&self, mut source: Source, is_compressed: bool) -> Result<Opened> {
        let (format, notation) = self.recognise(&mut source)?;
        if self.selection.array.is_some() && !matches!(format, Some(Format::Npz | Format::Mat)) {
            return Err(Fault::usage(OpenError::ArrayOfNoArchive));
        }
        if self.selection.column.is_some() && format != Some(Format::Text) {
            return Err(Fault::usage(OpenError::ColumnOfNoText));
        }
        let origin = Origin { format, is_compressed, ..Origin::default() };
        match (format, notation) {
            (_, Some(notation)) => self.open_text(source, notation, origin),
            (Some(Format::Npy), _) => self.open_npy(source, origin),
            (Some(Format::Npz), _) => self.open_archive(source.into_bytes()?, ArchiveKind::Npz, origin),
            (Some(Format::Mat), _) => self.open_archive(source.into_bytes()?, ArchiveKind::Mat, origin),
            (Some(Format::Wav), _) => {
                let Recording { source, format, sample_rate } = super::wav::open(source)?;
                Ok(Opened { source, values: Some(format), origin: Origin { sample_rate, ..origin } })
            }
            (Some(Format::Bbframe), _) => Err(Fault::usage(OpenError::AlreadyDecoded)),
            _ => Ok(Opened { source, values: format, origin }),
        }
    }

    /// The format that was named or that shows in the first bytes, and its notation if it is a text.
    fn recognise(&self, source: &mut Source) -> Result<(Option<Format>, Option<Notation>)> {
        match self.named {
            None => {}
            Some(Format::Text | Format::Hex | Format::Bin) => return Ok((self.named, self.notation(source)?)),
            named => return Ok((named, None)),
        }
        let container = match archive_kind(source) {
            Some(ArchiveKind::Npz) => Some(Format::Npz),
            Some(ArchiveKind::Mat) => Some(Format::Mat),
            None if is_wav(source) => Some(Format::Wav),
            None => npy::sniff(head(source, FIRST_TEXT_BYTES)).then_some(Format::Npy),
        };
        if container.is_some() {
            return Ok((container.filter(|_| !self.is_packed_frames(source)), None));
        }
        let Some(notation) = self.notation(source)? else { return Ok((None, None)) };
        if text::is_binary(head(source, self.longest_frame_bytes())) && self.is_packed_frames(source) {
            return Ok((None, None));
        }
        Ok((Some(notation.format()), Some(notation)))
    }

    fn notation(&self, source: &mut Source) -> io::Result<Option<Notation>> {
        let expected = Expected {
            format: self.named,
            frame_lengths: &self.frame_lengths,
            column: self.selection.column.as_deref(),
            are_words: self.coded.is_some_and(|(hints, _)| hints.names_words()),
            are_bits: self.coded.is_none(),
        };
        let mut len = FIRST_TEXT_BYTES as usize;
        loop {
            let head = head(source, len as u64);
            match Notation::of(head, head.len() < len || len >= MOST_HEAD_BYTES, expected)? {
                Seen::Text(notation) => return Ok(Some(notation)),
                Seen::NoText => return Ok(None),
                Seen::TooLittle => len *= 2,
            }
        }
    }

    /// What arranges values that will then have the format `values`.
    fn arranger(&self, values: Option<Format>) -> Arranger {
        let search = self.coded.map(|(hints, backend)| (Hints { format: values, ..hints.clone() }, backend));
        Arranger { frame_lengths: self.frame_lengths.clone(), named: self.selection.direction, search }
    }

    fn open_text(&self, mut source: Source, notation: Notation, mut origin: Origin) -> Result<Opened> {
        let (plan, are_bit_rows) = match notation {
            Notation::Digits(spelling) => {
                let source =
                    Source::from_writer(move |out| spelling.read(&mut source, &mut |bytes| out.write_all(bytes)))?;
                return Ok(Opened { source, values: None, origin });
            }
            Notation::Table(plan) => {
                if self.selection.column.is_none() {
                    (origin.columns, origin.left_out) = (plan.columns(), plan.left_out());
                }
                (Some(plan), false)
            }
            Notation::List => (None, false),
            Notation::BitRows => (None, true),
        };
        let arranger = self.arranger(origin.format);
        let source = floats(move |sink| arranger.text(&mut Decimal::new(Box::new(source), plan, are_bit_rows), sink))?;
        Ok(Opened { source, values: origin.format, origin })
    }

    fn open_npy(&self, mut source: Source, origin: Origin) -> Result<Opened> {
        let first = npy::Header::read(&mut source)?;
        first.array.require_dense().map_err(io::Error::from)?;
        let (values, content) = (values_of(&first.array, &origin), first.array.content.clone());
        let arranger = self.arranger(values);
        let source = floats(move |sink| {
            let mut next = Some(first);
            while let Some(header) = next {
                if header.array.is_dense() && header.array.content != content {
                    return Err(io::Error::new(io::ErrorKind::InvalidData, OpenError::MixedArrays));
                }
                arranger.array(&header.array, Direction::Rows, &mut header.numbers(Box::new(&mut source))?, sink)?;
                next = npy::Header::read_next(&mut source)?;
            }
            Ok(())
        })?;
        Ok(Opened { source, values, origin })
    }

    fn open_archive(&self, bytes: Bytes, kind: ArchiveKind, mut origin: Origin) -> Result<Opened> {
        let archive = Archive::open(kind, &bytes)?;
        let index = match &self.selection.array {
            Some(name) => archive.find(name)?,
            None => self.likeliest(&archive.arrays)?,
        };
        let array = archive.arrays[index].clone();
        array.require_dense().map_err(io::Error::from)?;
        origin.array = (archive.arrays.len() > 1 && self.selection.array.is_none()).then(|| array.to_string());
        drop(archive);
        let values = values_of(&array, &origin);
        let (arranger, usual) =
            (self.arranger(values), if kind == ArchiveKind::Mat { Direction::Columns } else { Direction::Rows });
        let source =
            floats(move |sink| arranger.array(&array, usual, &mut Archive::open(kind, &bytes)?.numbers(index)?, sink))?;
        Ok(Opened { source, values, origin })
    }

    /// The index of the array that is meant. Among those of plain numbers it prefers the ones that are long enough for
    /// a frame, and then the ones that hold whole frames. It fails unless just one is left.
    fn likeliest(&self, arrays: &[Array]) -> Result<usize> {
        let arranger = self.arranger(None);
        let is_long = |array: &Array| 2 * array.items() >= self.frame_lengths[0] as u64 || arranger.suits(array);
        let mut left: Vec<usize> = (0..arrays.len()).filter(|&index| arrays[index].is_dense()).collect();
        for test in [&is_long as &dyn Fn(&Array) -> bool, &|array| arranger.suits(array)] {
            let passing: Vec<usize> = left.iter().copied().filter(|&index| test(&arrays[index])).collect();
            if !passing.is_empty() {
                left = passing;
            }
        }
        match left[..] {
            [index] => Ok(index),
            [] => Err(Fault::input(OpenError::NoArray(Array::list(arrays)))),
            _ => Err(Fault::input(OpenError::SeveralArrays(Array::list(left.iter().map(|&index| &arrays[index]))))),
        }
    }
}

/// Complex numbers are symbols. Real ones may be anything.
fn values_of(array: &Array, origin: &Origin) -> Option<Format> {
    if array.content == Content::Complex { Some(Format::CF32) } else { origin.format }
}

/// The values that `produce` gives its sink, as little-endian `f32`.
fn floats(produce: impl FnOnce(Sink<'_>) -> io::Result<()> + Send + 'static) -> io::Result<Source> {
    Source::from_writer(move |out: &mut dyn Write| {
        produce(&mut |values| match cfg!(target_endian = "little") {
            true => out.write_all(bytemuck::cast_slice(values)),
            false => out.write_all(&Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()))),
        })
    })
}
