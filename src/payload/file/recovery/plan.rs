//! How a file's blocks fall into groups. Every number here is a part of the file format.

use std::ops::RangeInclusive;

use crate::payload::file::envelope::{Blocks, DATA_AT};

/// The recovery blocks that there may be for every hundred blocks of data.
pub const PERCENTS: RangeInclusive<u8> = 1..=100;

/// A group has about this much data. A file's last group takes in the rest, and has up to twice as much.
const GROUP_BYTES: usize = 32 << 20;
/// Twice this many blocks, and as many recovery blocks, use up the 65536 points of the erasure code's field.
const MOST_GROUP_BLOCKS: usize = 16384;

/// The bytes of data that each block holds. They are even, since the erasure code's symbols have 16 bits.
pub fn shard_bytes(layout: Blocks) -> usize {
    (layout.bytes - DATA_AT) / 2 * 2
}

/// A block's place in its file. Places are ordered as the blocks are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// The data blocks up to it, itself included.
    pub data: u64,
    /// The other blocks since the latest of those, itself included.
    pub beyond: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub percent: u8,
    /// The bytes of data in every block but the file's last.
    pub shard_bytes: usize,
}

impl Plan {
    /// The data blocks in every group but the last.
    pub fn group_blocks(self) -> u64 {
        GROUP_BYTES.div_ceil(self.shard_bytes).min(MOST_GROUP_BLOCKS) as u64
    }

    /// The recovery blocks of a group with so many data blocks.
    pub fn recovery_blocks(self, data_blocks: u64) -> u64 {
        (data_blocks * u64::from(self.percent)).div_ceil(100)
    }

    /// The number of the last group in a file of `total` data blocks.
    pub fn last_group(self, total: u64) -> u64 {
        (total / self.group_blocks()).saturating_sub(1)
    }

    /// The place of the last recovery block in a file of `total` data blocks.
    pub fn last_place(self, total: u64) -> Place {
        Place { data: total, beyond: self.recovery_blocks(total - self.last_group(total) * self.group_blocks()) }
    }

    /// The blocks of either kind that come before `place`, in a file of `total` data blocks.
    pub fn blocks_before(self, place: Place, total: u64) -> u64 {
        let Place { data, beyond } = place.min(self.last_place(total));
        let groups = ((data - 1) / self.group_blocks()).min(self.last_group(total));
        groups * self.recovery_blocks(self.group_blocks()) + data + beyond - 1
    }
}
