//! Finding spread groups, which have no header to give their size.
//!
//! In groups of N frames, every Nth byte from any start is a stream of shuffled frames. So a few checks, tried at
//! every byte of that stream at once, find a frame wherever the groups begin.

use super::detector::{SURE_AT_ONE_OFFSET, SURE_IN_A_SEARCH};
use super::{Detector, Lock, Window};
use crate::codec::Codec;
use crate::format::Element;
use crate::format::spread::{MOST_GROUP_BYTES, Spreading};

/// Checks tried at each byte. An undamaged frame passes them all, and chance passes 50 of them at best.
const SEARCH_CHECKS: usize = 64;
const MOST_SEARCH_FAILURES: u8 = 14;

/// The codes of one frame length.
struct Family {
    spreading: Spreading,
    codecs: Vec<Codec>,
    /// For each code, the stored bits of a few checks. Made for the first search.
    checks: Vec<Vec<Vec<u32>>>,
}

pub struct SpreadFinder(Vec<Family>);

impl SpreadFinder {
    pub fn new(detector: &Detector) -> Self {
        let mut families: Vec<Family> = Vec::new();
        for codec in detector.codecs() {
            let n = codec.sent_bits();
            match families.iter_mut().find(|family| family.spreading.frame_bytes() == n.div_ceil(8)) {
                Some(family) => family.codecs.push(codec.clone()),
                None => families.push(Family {
                    spreading: Spreading::new(1, n),
                    codecs: vec![codec.clone()],
                    checks: vec![],
                }),
            }
        }
        Self(families)
    }

    /// The bytes in the largest group of `frames`.
    pub fn group_bytes(&self, frames: usize) -> u64 {
        self.0.iter().map(|family| frames * family.spreading.frame_bytes()).max().unwrap_or(0).min(MOST_GROUP_BYTES)
            as u64
    }

    /// The lock on a group of `frames` that starts where `window` does. Half of it may be missing.
    pub fn aligned(&self, detector: &mut Detector, window: Window<'_>, frames: usize) -> Option<Lock> {
        self.0.iter().find_map(|family| {
            let spreading = Spreading { frames, ..family.spreading.clone() };
            if 2 * window.bytes.len() < spreading.group_bytes() {
                return None;
            }
            // A group that starts a few bytes off has good frames at one of its ends only.
            let words = [0, frames - 1].map(|frame| spreading.gather(window.bytes.get(frame..).unwrap_or_default(), 1));
            let shows = |codec: &&Codec| words.iter().all(|word| strength(detector, codec, word) >= SURE_AT_ONE_OFFSET);
            let shown: Vec<_> = family.codecs.iter().filter(shows).collect();
            shown.into_iter().find_map(|codec| lock(detector, window, window.start, codec, &spreading))
        })
    }

    /// The lock on the first whole group of `frames` that starts within a group's length of the window's start.
    pub fn search(&mut self, detector: &mut Detector, window: Window<'_>, frames: usize) -> Option<Lock> {
        self.0.iter_mut().find_map(|family| {
            let (spreading, len) = (Spreading { frames, ..family.spreading.clone() }, family.spreading.frame_bytes());
            // From the last byte of the first row, so that a frame there is of a group that starts in the window.
            let stream: Vec<u8> = window.bytes.iter().skip(frames - 1).step_by(frames).take(2 * len).copied().collect();
            let rows = (stream.len() + 1).checked_sub(len).filter(|&rows| rows > 0)?;
            // Each bit of the stream in a byte of its own, so that the loop over the rows is plain XORs.
            let planes: [Vec<u8>; 8] =
                std::array::from_fn(|bit| stream.iter().map(|byte| byte >> (7 - bit) & 1).collect());
            family.prepare();
            family.codecs.iter().zip(&family.checks).find_map(|(codec, checks)| {
                let (mut failures, mut parity) = (vec![0u8; rows], vec![0; rows]);
                for check in checks {
                    for &bit in check {
                        crate::bits::packed::xor(&mut parity, &planes[bit as usize % 8][bit as usize / 8..]);
                    }
                    failures.iter_mut().zip(&mut parity).for_each(|(count, failed)| *count += std::mem::take(failed));
                }
                let mut is_frame = |at: usize| {
                    strength(detector, codec, &spreading.gather(&window.bytes[at..], 1)) >= SURE_IN_A_SEARCH
                };
                let mut likely = (0..rows).filter(|&row| failures[row] <= MOST_SEARCH_FAILURES).take(4);
                let row = likely.find(|row| is_frame(row * frames + frames - 1))?;
                let first = Vec::from_iter(row * frames..(row + 1) * frames).partition_point(|&at| !is_frame(at));
                lock(detector, window, window.start + 8 * (row * frames + first) as u64, codec, &spreading)
            })
        })
    }
}

impl Family {
    fn prepare(&mut self) {
        if self.checks.is_empty() {
            let mut stored = vec![0; self.spreading.places.len()];
            (0..).zip(self.spreading.places.iter()).for_each(|(index, &place)| stored[place as usize] = index);
            let checks = |codec: &Codec| -> Vec<Vec<u32>> {
                if let Some(code) = codec.dvb().filter(|code| code.n_ldpc == codec.sent_bits()) {
                    return (0..SEARCH_CHECKS)
                        .map(|t| code.circulants().check(1, t).map(|bit| stored[bit]).collect())
                        .collect();
                }
                let row = |bits: &[u32]| bits.iter().map(|&bit| stored[bit as usize]).collect();
                codec.parity_checks().map_or(vec![], |matrix| matrix.rows().take(SEARCH_CHECKS).map(row).collect())
            };
            self.checks = self.codecs.iter().map(checks).collect();
        }
    }
}

/// How many deviations above chance the checks of `word` stand, beyond what its share of ones explains.
fn strength(detector: &mut Detector, codec: &Codec, word: &[u8]) -> f64 {
    let Some(probe) = detector.probe_of(codec) else { return 0.0 };
    let deviations = probe.tally(word, 0).deviations(false);
    if deviations < SURE_AT_ONE_OFFSET {
        return deviations;
    }
    // Zeros pass every check. The same bits in the wrong order show how much of the tally is only that.
    let reversed: Vec<u8> = word.iter().rev().copied().collect();
    deviations - probe.tally(&reversed, 0).deviations(false).max(0.0)
}

fn lock(detector: &mut Detector, window: Window<'_>, start: u64, codec: &Codec, spreading: &Spreading) -> Option<Lock> {
    let mut lock =
        Lock { spreading: Some(spreading.clone()), frames: 1, ..Lock::new(start, Element::Bits.into(), codec.clone()) };
    let word = spreading.gather(&window.bytes[((start - window.start) / 8) as usize..], 1);
    lock.tally = detector.probe_of(codec)?.tally(&word, 0);
    lock.confirmed = detector.decodes(&lock, window, start);
    (lock.confirmed || strength(detector, codec, &word) >= SURE_IN_A_SEARCH).then_some(lock)
}
