//! The frames that wait until their payload is known, in bounded memory.

use crate::codec::{Outcome, Verdict};

/// The most memory that waiting failed frames may take. Recovered ones may take as much again.
const MOST_BYTES: usize = 32 << 20;

pub enum Entry {
    /// A frame as it was decoded, still scrambled.
    Frame { info: Vec<u8>, bits: usize, outcome: Outcome },
    /// Frames that were never found or not kept, and their size together.
    Gap { frames: u64, bytes: u64 },
}

#[derive(Default)]
pub struct Waiting {
    entries: Vec<Entry>,
    failed_bytes: usize,
    recovered_bytes: usize,
}

impl Waiting {
    /// Keeps a frame. A failed one for which there is no room becomes a gap.
    pub fn frame(&mut self, info: &[u8], bits: usize, outcome: Outcome) {
        let size = info.len() + size_of::<Entry>();
        if outcome.verdict != Verdict::Failed {
            self.recovered_bytes += size;
        } else if self.failed_bytes < MOST_BYTES {
            self.failed_bytes += size;
        } else {
            return self.gap(1, info.len() as u64);
        }
        self.entries.push(Entry::Frame { info: info.to_vec(), bits, outcome });
    }

    pub fn gap(&mut self, more_frames: u64, more_bytes: u64) {
        if let Some(Entry::Gap { frames, bytes }) = self.entries.last_mut() {
            (*frames, *bytes) = (frames.saturating_add(more_frames), bytes.saturating_add(more_bytes));
        } else {
            self.entries.push(Entry::Gap { frames: more_frames, bytes: more_bytes });
        }
    }

    /// Whether the recovered frames have used up their room, so that the entries must be taken.
    pub fn is_full(&self) -> bool {
        self.recovered_bytes >= MOST_BYTES
    }

    pub fn take(&mut self) -> Vec<Entry> {
        std::mem::take(self).entries
    }
}
