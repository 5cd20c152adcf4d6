//! The record of a block in a file with recovery blocks.

use super::plan::{PERCENTS, Plan};
use crate::payload::file::envelope::{Envelope, FILLER, LAST, RECOVERY_VERSION};

const RECOVERY: u8 = 4;
const SHORT: u8 = 8;
/// In the erasure code, this byte and then zeros follow the data of a block that is not full.
const END_OF_DATA: u8 = 0x80;

/// How a group ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Another group follows.
    More,
    /// The file ends, with a block that is full or with one that is not.
    Full,
    Short,
}

/// What each recovery block says of its group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outline {
    /// The group's number in its file, modulo 256.
    pub number: u8,
    pub data_blocks: u16,
    pub ending: Ending,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Data {
        number: u64,
        is_last: bool,
    },
    Recovery {
        outline: Outline,
        index: u16,
    },
    /// It only fills up the last frame of a file of `total` data blocks.
    Filler {
        total: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    pub role: Role,
    pub percent: u8,
    /// The CRC of the latest data block before it, or 0.
    pub previous: u32,
    pub crc: u32,
    pub len: usize,
    pub variable_coding: bool,
}

impl Role {
    /// The envelope of a block in this role, which has `len` bytes of data.
    pub fn envelope(self, percent: u8, previous: u32, len: usize, variable_coding: bool) -> Envelope {
        let (flags, place) = match self {
            Self::Data { number, is_last } => (if is_last { LAST } else { 0 }, number),
            Self::Filler { total } => (FILLER, total),
            Self::Recovery { outline: Outline { number, data_blocks, ending }, index } => {
                let ending = match ending {
                    Ending::More => 0,
                    Ending::Full => LAST,
                    Ending::Short => LAST | SHORT,
                };
                (RECOVERY | ending, u64::from(number) << 32 | u64::from(index) << 16 | u64::from(data_blocks))
            }
        };
        let address = place << 8 | u64::from(percent);
        Envelope { version: RECOVERY_VERSION, flags, address, previous, len, variable_coding }
    }

    fn of(flags: u8, place: u64) -> Option<Self> {
        let recovery = |ending| {
            let outline = Outline { number: (place >> 32) as u8, data_blocks: place as u16, ending };
            Self::Recovery { outline, index: (place >> 16) as u16 }
        };
        Some(match (flags & RECOVERY != 0, flags & !RECOVERY) {
            (false, 0 | LAST) => Self::Data { number: place, is_last: flags == LAST },
            (false, FILLER) => Self::Filler { total: place },
            (true, 0) => recovery(Ending::More),
            (true, LAST) => recovery(Ending::Full),
            (true, ending) if ending == LAST | SHORT => recovery(Ending::Short),
            _ => return None,
        })
    }
}

impl Label {
    /// The label on a block of this version, unless no encoder could have written it.
    pub fn new(envelope: Envelope, crc: u32) -> Option<Self> {
        let Envelope { flags, address, previous, len, variable_coding, .. } = envelope;
        let role = Role::of(flags, address >> 8)?;
        Some(Self { role, percent: address as u8, previous, crc, len, variable_coding }).filter(Self::is_possible)
    }

    fn is_possible(&self) -> bool {
        let is_shard = self.len > 0 && self.len.is_multiple_of(2);
        let plan = Plan { percent: self.percent, shard_bytes: self.len };
        PERCENTS.contains(&self.percent)
            && match self.role {
                Role::Data { is_last, .. } => is_last || is_shard,
                Role::Filler { total } => total > 0,
                Role::Recovery { .. } if !is_shard => false,
                Role::Recovery { outline, index } => {
                    let (blocks, usual) = (u64::from(outline.data_blocks), plan.group_blocks());
                    let sizes = match (outline.ending, outline.number) {
                        (Ending::More, _) => usual..usual + 1,
                        (_, 0) => 1..2 * usual,
                        _ => usual..2 * usual,
                    };
                    sizes.contains(&blocks) && u64::from(index) < plan.recovery_blocks(blocks)
                }
            }
    }

    /// The bytes of data in its file's full blocks, if it shows that.
    pub fn shard_bytes(&self) -> Option<usize> {
        matches!(self.role, Role::Data { is_last: false, .. } | Role::Recovery { .. }).then_some(self.len)
    }

    /// Whether its file has more data blocks after it.
    pub fn precedes_data(&self) -> bool {
        match self.role {
            Role::Data { is_last, .. } => !is_last,
            Role::Recovery { outline, .. } => outline.ending == Ending::More,
            Role::Filler { .. } => false,
        }
    }

    /// Whether its group has more recovery blocks after it.
    pub fn precedes_recovery(&self) -> bool {
        let plan = Plan { percent: self.percent, shard_bytes: self.len };
        match self.role {
            Role::Data { .. } => true,
            Role::Recovery { outline, index } => {
                u64::from(index) + 1 < plan.recovery_blocks(outline.data_blocks.into())
            }
            Role::Filler { .. } => false,
        }
    }

    /// What the block after it has as `previous`.
    pub fn chain_after(&self) -> u32 {
        if matches!(self.role, Role::Data { .. }) { self.crc } else { self.previous }
    }
}

/// Turns the data of a block that is not full into what the erasure code covers.
pub fn pad(data: &mut Vec<u8>, shard_bytes: usize) {
    data.push(END_OF_DATA);
    data.resize(shard_bytes, 0);
}

/// The reverse of `pad`, unless `shard` does not end as it should.
pub fn unpad(mut shard: Vec<u8>) -> Option<Vec<u8>> {
    let len = shard.iter().rposition(|&byte| byte != 0).filter(|&len| shard[len] == END_OF_DATA)?;
    shard.truncate(len);
    Some(shard)
}
