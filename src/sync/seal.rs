//! What a payload's own checks say of decoded frames.

use crate::bits::packed;
use crate::payload::file::{Blocks, Heading, is_sealed, starts_like_a_record};
use crate::payload::header::{HEADER_BYTES, is_plausible};
use crate::payload::scrambler::scramble;

/// From weakest to strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Seal {
    None,
    /// A frame starts with the BB header of a stream.
    Header,
    /// A frame starts like a block of a file, whose CRC fails.
    Record,
    /// The CRC of a file's block holds.
    Crc,
}

/// The bits of frames of `k` bits, each of which starts on a byte of `infos`: descrambled, and joined.
fn joined(infos: &[u8], k: usize) -> Vec<u8> {
    let (mut joined, mut frame) = (vec![0; infos.len()], vec![0; k.div_ceil(8)]);
    for (index, info) in infos.chunks_exact(frame.len()).enumerate() {
        frame.copy_from_slice(info);
        scramble(&mut frame, k);
        packed::copy(&frame, 0, &mut joined, index * k, k);
    }
    joined
}

/// Whether the frames of one block of a file, or the blocks of one frame, pass their CRCs.
pub fn is_whole(infos: &[u8], k: usize) -> bool {
    let blocks = Blocks::in_frames_of(k);
    infos.len() == blocks.frames * k.div_ceil(8)
        && joined(infos, k).chunks(blocks.bytes).take(blocks.count).all(is_sealed)
}

/// The heading of the file's block in `info`, if a frame of `k` bits holds exactly one block.
pub fn heading(info: &[u8], k: usize) -> Option<Heading> {
    let Blocks { frames: 1, count: 1, bytes } = Blocks::in_frames_of(k) else { return None };
    Some(Heading::of(&joined(info, k)[..bytes]).ok()??.0)
}

/// The zeros that fill a block pass for the header of an idle frame.
fn is_padding(bytes: &[u8]) -> bool {
    bytes.iter().take(HEADER_BYTES).all(|&byte| byte == 0)
}

/// The strongest seal among some frames, and the first frame that starts with it.
pub fn strongest(infos: &[u8], k: usize) -> (Seal, usize) {
    let (blocks, frames, joined) = (Blocks::in_frames_of(k), infos.len() / k.div_ceil(8), joined(infos, k));
    let mut best = (Seal::None, 0);
    for frame in 0..frames {
        let mut start = vec![0; blocks.bytes.min((frames - frame) * k / 8)];
        let bits = 8 * start.len();
        packed::copy(&joined, frame * k, &mut start, 0, bits);
        let seal = if start.len() == blocks.bytes && is_sealed(&start) {
            return (Seal::Crc, frame);
        } else if starts_like_a_record(&start) {
            Seal::Record
        } else if frame == 0 && !is_padding(&start) && is_plausible(&start, k.min(bits)) {
            Seal::Header
        } else {
            Seal::None
        };
        if seal > best.0 {
            best = (seal, frame);
        }
    }
    best
}
