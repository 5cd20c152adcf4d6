//! Faults in reading a format, and in choosing one to write.

use crate::container::ContainerError;
use crate::fault::Fault;
use crate::format::spread::{MOST_FRAMES, MOST_GROUP_BYTES};
use crate::format::text::{Problem, TextError};
use crate::format::{Form, Format, Word};
use crate::stream::arrange::ArrangeError;
use crate::stream::encode::SpreadError;
use crate::stream::open::OpenError;
use crate::stream::{NoBbFrames, Report};

/// The most columns of a table that a message names.
pub const MOST_COLUMNS: usize = 12;

pub fn word(Word { bits, form }: Word) -> String {
    match form {
        Form::TwosComplement => format!("{bits}-bit words in two's complement"),
        Form::Offset => format!("{bits}-bit offset words"),
        Form::SignMagnitude => format!("{bits}-bit words of sign and magnitude"),
    }
}

/// The words that the input holds, unless its format says it all.
pub fn words(report: &Report) -> Option<String> {
    report.word().map(word)
}

fn abridged(columns: &[String]) -> String {
    let more = if columns.len() > MOST_COLUMNS { ", ..." } else { "" };
    columns[..columns.len().min(MOST_COLUMNS)].join(", ") + more
}

/// What was taken out of the input's container, and what was not.
pub fn notes(report: &Report) -> Vec<String> {
    let (origin, plural) = (&report.origin, if report.origin.left_out.len() == 1 { "" } else { "s" });
    let notes = [
        origin.array.as_ref().map(|array| format!("took the array {array}; --array names another")),
        (!origin.left_out.is_empty()).then(|| {
            format!("left out the table's column{plural} {}, as an index or remarks", abridged(&origin.left_out))
        }),
        (report.format == Some(Format::Bbframe))
            .then(|| "the frames were already decoded, so only their payload's own checks vouch for them".into()),
    ];
    notes.into_iter().flatten().collect()
}

pub fn explain(fault: &Fault) -> Option<String> {
    (fault.cause().and_then(opening))
        .or_else(|| fault.cause().and_then(arranging))
        .or_else(|| fault.cause().and_then(text))
        .or_else(|| fault.cause().and_then(container))
        .or_else(|| fault.cause().map(|error: &NoBbFrames| format!("{error}; leave --from out")))
        .or_else(|| spreading(fault))
}

fn opening(error: &OpenError) -> Option<String> {
    Some(match error {
        OpenError::SeveralArrays(_) => format!("{error}; --array names one"),
        OpenError::ArrayOfNoArchive => "--array is for .npz and .mat files".into(),
        OpenError::ColumnOfNoText => "--column is for tables of decimal numbers".into(),
        OpenError::AlreadyDecoded => "--from bbframe is for decode and inspect".into(),
        OpenError::NoArray(_) | OpenError::MixedArrays => return None,
    })
}

fn arranging(error: &ArrangeError) -> Option<String> {
    matches!(error, ArrangeError::Ambiguous { .. })
        .then(|| format!("{error}; say --frames-in rows or --frames-in columns"))
}

fn text(error: &TextError) -> Option<String> {
    Some(match error {
        TextError::NoSuchColumn { columns, .. } => format!("{error}; those with values are {}", abridged(columns)),
        TextError::NoTable => format!("{error}; leave --column out"),
        TextError::Word { word, problem: Problem::NotANumber, .. }
            if word.bytes().all(|byte| byte.is_ascii_hexdigit()) =>
        {
            format!("{error}; if the words are hexadecimal, say --from hex")
        }
        _ => return None,
    })
}

fn container(error: &ContainerError) -> Option<String> {
    matches!(error, ContainerError::TooLargeToHold { .. })
        .then(|| format!("{error}; unpack it into a file, and name that"))
}

fn spreading(fault: &Fault) -> Option<String> {
    Some(match fault.cause()? {
        SpreadError::GroupFrames => format!("--spread takes a power of two up to {MOST_FRAMES}"),
        SpreadError::NotBits => "--spread needs --to bits".into(),
        SpreadError::GroupBytes { frames } => {
            format!("--spread {frames} would make groups of over {} MiB with this code", MOST_GROUP_BYTES >> 20)
        }
        SpreadError::FewChecks => {
            "--spread needs an LDPC code with 1000 light checks or more, since decode finds the groups by them".into()
        }
    })
}
