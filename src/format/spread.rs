//! Spreading a group of frames over each other, so that a burst costs each of them a few scattered bits.
//! `docs/file-format.md` specifies it.

use std::ops::Range;
use std::sync::Arc;

use crate::bits::{Backend, Soft, Values};

/// The most frames in a group, and the most bytes.
pub const MOST_FRAMES: usize = 1024;
pub const MOST_GROUP_BYTES: usize = 8 << 20;

/// Frames that are permuted together, as the bits of a byte.
const TOGETHER: usize = 8;

/// The shortest run of 0x00 or 0xff that is taken to be lost, in groups of so many `frames`. Frames that are alike make
/// honest runs with a byte for each frame, but not four such runs in a row.
pub fn least_erased(frames: usize) -> usize {
    (4 * frames).max(64)
}

/// The groups of one size, for one length of frame.
#[derive(Clone, Debug)]
pub struct Spreading {
    /// Frames in a group.
    pub frames: usize,
    /// For each stored bit of a frame, its place in the codeword.
    pub places: Arc<[u32]>,
}

/// A Fisher-Yates shuffle driven by SplitMix64. It is part of the file format, so it depends on no crate.
fn shuffled(len: usize) -> Arc<[u32]> {
    let (mut places, mut state): (Vec<u32>, u64) = ((0..len as u32).collect(), 0);
    for last in (1..len).rev() {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        places.swap(last, ((mixed ^ mixed >> 31) % (last as u64 + 1)) as usize);
    }
    places.into()
}

/// Transposes eight bytes as a matrix of bits.
pub fn transposed(rows: [u8; 8]) -> [u8; 8] {
    let mut bits = u64::from_be_bytes(rows);
    for (distance, mask) in [(7, 0x00aa_00aa_00aa_00aa), (14, 0x0000_cccc_0000_cccc), (28, 0xf0f0_f0f0)] {
        let swapped = (bits ^ bits >> distance) & mask;
        bits ^= swapped ^ swapped << distance;
    }
    bits.to_be_bytes()
}

impl Spreading {
    pub fn new(frames: usize, sent_bits: usize) -> Self {
        Self { frames, places: shuffled(sent_bits.next_multiple_of(8)) }
    }

    pub fn frame_bytes(&self) -> usize {
        self.places.len() / 8
    }

    pub fn group_bytes(&self) -> usize {
        self.frames * self.frame_bytes()
    }

    /// Spreads one group of codewords, which lie one after another, into `group`.
    pub fn spread(&self, words: &[u8], group: &mut [u8]) {
        let (len, count) = (self.frame_bytes(), self.frames.min(TOGETHER));
        let mut sliced = vec![[0; 8]; len];
        for (index, words) in words.chunks_exact(count * len).enumerate() {
            for (at, bits) in sliced.iter_mut().enumerate() {
                *bits = transposed(std::array::from_fn(|frame| words.get(frame * len + at).copied().unwrap_or(0)));
            }
            for (row, places) in group.chunks_exact_mut(self.frames).zip(self.places.as_chunks::<8>().0) {
                let bytes = transposed(places.map(|place| sliced.as_flattened()[place as usize]));
                row[index * count..][..count].copy_from_slice(&bytes[..count]);
            }
        }
    }

    /// The codewords of `count` frames, at most `TOGETHER`, whose first bytes are the first of `stored`.
    /// Bytes beyond its end count as zeros.
    pub fn gather(&self, stored: &[u8], count: usize) -> Vec<u8> {
        let len = self.frame_bytes();
        let mut sliced = vec![[0; 8]; len];
        for (row, places) in self.places.as_chunks::<8>().0.iter().enumerate() {
            let rest = stored.get(row * self.frames..).unwrap_or_default();
            let bytes = rest
                .first_chunk()
                .copied()
                .unwrap_or_else(|| std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0)));
            places
                .iter()
                .zip(transposed(bytes))
                .for_each(|(&place, bits)| sliced.as_flattened_mut()[place as usize] = bits);
        }
        let mut words = vec![0; count * len];
        for (at, &bits) in sliced.iter().enumerate() {
            (0..count).zip(transposed(bits)).for_each(|(frame, byte)| words[frame * len + at] = byte);
        }
        words
    }

    /// What is known to be lost of the group that `stored` starts: long runs of 0x00 or 0xff.
    fn erasures(&self, stored: &[u8]) -> Vec<Range<usize>> {
        let (least, stored) = (least_erased(self.frames), &stored[..stored.len().min(self.group_bytes())]);
        let (mut runs, mut at) = (Vec::new(), 0);
        while let Some(&byte) = stored.get(at) {
            if byte == 0 || byte == 0xff {
                let start = at - stored[..at].iter().rev().take_while(|&&other| other == byte).count();
                let end = at + stored[at..].iter().take_while(|&&other| other == byte).count();
                runs.extend(Some(start..end).filter(|run| run.len() >= least));
                at = end - 1;
            }
            at += least;
        }
        runs
    }

    /// Gives `take` the first `frames` frames of a `group`, each of `len` bits.
    pub fn read(
        &self,
        group: Values<'_>,
        frames: usize,
        len: usize,
        room: &mut Vec<i8>,
        take: &mut dyn FnMut(Values<'_>),
    ) {
        match group {
            Values::Bits { packed, .. } => {
                let erased = self.erasures(packed);
                for first in (0..frames).step_by(TOGETHER) {
                    let words = self.gather(&packed[first..], (frames - first).min(TOGETHER));
                    for (frame, word) in (first..).zip(words.chunks_exact(self.frame_bytes())) {
                        take(self.values(word, len, frame, &erased, room));
                    }
                }
            }
            // Some of the group is missing, and stands as zeros.
            _ => {
                let group = Soft { values: group, gain: 1.0 };
                room.resize(self.places.len(), 0);
                for frame in 0..frames {
                    for (bit, &place) in self.places.iter().enumerate() {
                        room[place as usize] = group.at(8 * (bit / 8 * self.frames + frame) + bit % 8) as i8;
                    }
                    take(Values::I8(&room[..len]));
                }
            }
        }
    }

    /// The values of the `word` of `len` bits that is frame `frame` of its group: 0 where they are `erased`.
    fn values<'a>(
        &self,
        word: &'a [u8],
        len: usize,
        frame: usize,
        erased: &[Range<usize>],
        room: &'a mut Vec<i8>,
    ) -> Values<'a> {
        let bits = Values::Bits { packed: word, len };
        if erased.is_empty() {
            return bits;
        }
        room.resize(self.places.len(), 0);
        Soft { values: bits, gain: 1.0 }.quantize(Backend::best(), 1, room);
        for run in erased {
            let [first, end] = [run.start, run.end].map(|at| at.saturating_sub(frame).div_ceil(self.frames));
            self.places[8 * first..8 * end].iter().for_each(|&place| room[place as usize] = 0);
        }
        Values::I8(&room[..len])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::packed;

    #[test]
    fn the_shuffle_is_splitmix64s() {
        // The generator's first output from seed 0 is 0xe220a8397b1dcdaf.
        assert_eq!(u64::from(shuffled(64800)[64799]), 0xe220_a839_7b1d_cdaf % 64800);
    }

    #[test]
    fn each_bit_goes_where_the_format_says_and_comes_back() {
        for frames in [1, 2, 8, 32] {
            let spreading = Spreading::new(frames, 1004);
            let words: Vec<u8> = (0..frames * 126).map(|i| (i * i / 7 + i) as u8).collect();
            let mut group = vec![0; words.len()];
            spreading.spread(&words, &mut group);
            for (frame, word) in words.chunks(126).enumerate() {
                let stored = |i: usize| packed::get(&group[i / 8 * frames + frame..], i % 8);
                assert!((0..1008).all(|i| stored(i) == packed::get(word, spreading.places[i] as usize)));
                assert_eq!(spreading.gather(&group[frame..], 1), word);
            }
            assert_eq!(spreading.gather(&group, frames.min(TOGETHER)), words[..frames.min(TOGETHER) * 126]);
        }
    }

    #[test]
    fn long_runs_are_erased() {
        let (spreading, mut group) = (Spreading::new(4, 8000), vec![7; 4000]);
        for (run, byte) in [(0..64, 0), (100..163, 0), (201..265, 0xff), (265..400, 0), (500..900, 1)] {
            group[run].fill(byte);
        }
        let erased = spreading.erasures(&group);
        assert_eq!(erased, [0..64, 201..265, 265..400]);
        let mut room = Vec::new();
        let soft = Soft { values: spreading.values(&[0; 1000], 8000, 1, &erased, &mut room), gain: 1.0 };
        let is_erased = |i: usize| erased.iter().any(|run| run.contains(&(i / 8 * 4 + 1)));
        assert!((0..8000).all(|i| (soft.at(spreading.places[i] as usize) == 0.0) == is_erased(i)));
    }
}
