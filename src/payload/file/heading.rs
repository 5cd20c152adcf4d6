//! What a block whose CRC holds says of its place in its file, in either format version.

use super::envelope::{DATA_AT, Envelope, PLAIN_VERSION, RECOVERY_VERSION};
use super::record::Record;
use super::recovery::{Label, Role};
use crate::fault::{Fault, Result};
use crate::payload::error::UnpackError;

#[derive(Clone, Copy)]
pub enum Heading {
    Plain(Record),
    Protected(Label),
}

impl Heading {
    /// The heading and the data of `block`, if its CRC holds and its fields are possible.
    pub fn of(block: &[u8]) -> Result<Option<(Self, &[u8])>> {
        let Some((envelope, crc)) = Envelope::read(block) else { return Ok(None) };
        let heading = match envelope.version {
            PLAIN_VERSION => Some(Self::Plain(Record::new(envelope, crc))),
            RECOVERY_VERSION => Label::new(envelope, crc).map(Self::Protected),
            found => return Err(Fault::input(UnpackError::NewerVersion { found, known: RECOVERY_VERSION })),
        };
        Ok(heading.map(|heading| (heading, &block[DATA_AT..DATA_AT + envelope.len])))
    }

    pub(super) fn is_first_of_a_file(&self) -> bool {
        match self {
            Self::Plain(record) => record.offset == 0 && !record.filler,
            Self::Protected(label) => matches!(label.role, Role::Data { number: 0, .. }),
        }
    }

    /// Whether its file has more data after it.
    pub(super) fn precedes_data(&self) -> bool {
        match self {
            Self::Plain(record) => !record.last && !record.filler,
            Self::Protected(label) => label.precedes_data(),
        }
    }

    /// Whether its file has more data or recovery blocks after it.
    pub fn precedes_more(&self) -> bool {
        self.precedes_data() || matches!(self, Self::Protected(label) if label.precedes_recovery())
    }

    /// Whether the chain of CRCs shows it to be of the same file as `earlier`.
    pub(super) fn follows(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (Self::Plain(record), Self::Plain(earlier)) => record.previous == earlier.crc,
            (Self::Protected(label), Self::Protected(earlier)) => label.previous == earlier.chain_after(),
            _ => false,
        }
    }

    /// Whether this block goes on with the file of `earlier`, perhaps after a loss. Where no CRC links the two, it may
    /// be of another file after all. That hides nothing, since the file of `earlier` then lacks data and is reported
    /// for it.
    pub fn resumes(&self, earlier: &Self) -> bool {
        let is_later = match (self, earlier) {
            (Self::Plain(record), Self::Plain(earlier)) => record.offset > earlier.offset,
            (Self::Protected(label), Self::Protected(earlier)) => match (label.role, earlier.role) {
                (Role::Data { number, .. }, Role::Data { number: before, .. }) => number > before,
                _ => !self.is_first_of_a_file(),
            },
            _ => false,
        };
        is_later && (earlier.precedes_data() || earlier.precedes_more() && self.follows(earlier))
    }
}
