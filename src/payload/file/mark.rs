//! Where the blocks of files lie among the input's frames, so that whatever lies between them can be judged.

use std::ops::Range;

/// Marks come in the order of their frames, which are numbered from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mark {
    /// These frames hold a block of a file without recovery blocks.
    Plain(Range<u64>),
    /// These frames hold a block of a file with recovery blocks. If the mark before is `Protected` too, it is the same
    /// file.
    Protected(Range<u64>),
    /// The file of the `Protected` marks has ended. Its extent is `None` unless it was written to its last block.
    End(Option<Extent>),
}

/// How many frames a file with recovery blocks was written as, and how many of them lie outside its marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    pub frames: u64,
    pub before: u64,
    pub after: u64,
    /// The frames that make one block.
    pub block_frames: u64,
    /// Whether any block of its data came, rather than recovery blocks alone.
    pub has_data: bool,
}
