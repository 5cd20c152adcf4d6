//! Looking for the blocks of a file among frames of an unknown payload.

use super::envelope::{Blocks, DATA_AT, is_sealed};
use super::joined::Joined;
use super::likeness::{is_remnant_of_a_record, starts_like_a_record};

/// The most places that are tested for a likeness to a record. Random bytes show one at any of them less than once in
/// 10^8 times.
const MOST_TRIALS: u64 = 1 << 20;

/// What a frame shows of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Nothing,
    /// It completes what starts like a record. `is_recovered` says whether all the frames of that record were
    /// recovered.
    Likeness {
        is_recovered: bool,
    },
    /// It completes a block whose CRC holds.
    Sealed,
}

/// The search for a file's blocks. A block of small frames is looked for at every frame, since the input may start
/// within one.
#[derive(Default)]
pub struct FileSearch {
    joined: Joined,
    recovered_in_a_row: usize,
    frames: u64,
    trials: u64,
}

impl FileSearch {
    /// Takes the next descrambled frame.
    pub fn frame(&mut self, frame: &[u8], bits: usize, is_recovered: bool) -> Sign {
        self.frames += 1;
        self.recovered_in_a_row = if is_recovered { self.recovered_in_a_row + 1 } else { 0 };
        let blocks = Blocks::in_frames_of(bits);
        if blocks.frames > 1 {
            return self.small_frame(frame, bits, blocks);
        }
        self.joined = Joined::default();
        let mut parts = frame.chunks_exact(blocks.bytes).take(blocks.count);
        if parts.clone().any(is_sealed) {
            Sign::Sealed
        } else if parts.any(|block| self.is_like(block)) {
            Sign::Likeness { is_recovered }
        } else {
            Sign::Nothing
        }
    }

    fn small_frame(&mut self, frame: &[u8], bits: usize, blocks: Blocks) -> Sign {
        self.joined.push(frame, bits);
        if self.joined.frames() == 2 * blocks.frames {
            self.joined.drop_first(blocks.frames);
        }
        let record_frames = (8 * DATA_AT).div_ceil(bits);
        if self.latest(blocks.frames, blocks.bytes).is_some_and(|block| is_sealed(&block)) {
            Sign::Sealed
        } else if self.latest(record_frames, DATA_AT).is_some_and(|record| self.is_like(&record)) {
            Sign::Likeness { is_recovered: self.recovered_in_a_row >= record_frames }
        } else {
            Sign::Nothing
        }
    }

    /// The first `len` bytes of the latest `frames` frames.
    fn latest(&self, frames: usize, len: usize) -> Option<Vec<u8>> {
        Some(self.joined.bytes_from(self.joined.frames().checked_sub(frames)?, len))
    }

    fn is_like(&mut self, bytes: &[u8]) -> bool {
        self.trials += 1;
        self.trials <= MOST_TRIALS && starts_like_a_record(bytes)
    }

    /// Frames are missing before the next one.
    pub fn gap(&mut self) {
        self.joined.drop_first(self.joined.frames());
    }

    /// How many frames of the latest size make a block.
    pub fn frames_in_a_block(&self) -> usize {
        match self.joined.frame_bits() {
            0 => 1,
            bits => Blocks::in_frames_of(bits).frames,
        }
    }

    /// Whether all the frames together are less than a record, and are how a file starts.
    pub fn is_remnant(&self) -> bool {
        self.frames == self.joined.frames() as u64 && is_remnant_of_a_record(&self.joined.bytes_from(0, DATA_AT))
    }
}
