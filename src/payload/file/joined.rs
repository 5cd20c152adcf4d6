//! The bits of small frames, joined so that blocks can be read from them.

use crate::bits::packed;

#[derive(Default)]
pub struct Joined {
    bytes: Vec<u8>,
    frames: usize,
    frame_bits: usize,
}

impl Joined {
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// The size of the frames that were joined last, or 0.
    pub fn frame_bits(&self) -> usize {
        self.frame_bits
    }

    /// Adds a frame. Frames of another size are dropped first.
    pub fn push(&mut self, frame: &[u8], bits: usize) {
        if bits != self.frame_bits {
            (self.frames, self.frame_bits) = (0, bits);
        }
        self.bytes.resize(((self.frames + 1) * bits).div_ceil(8), 0);
        packed::copy(frame, 0, &mut self.bytes, self.frames * bits, bits);
        self.frames += 1;
    }

    /// The whole bytes from the start of frame `first`, up to `most` of them.
    pub fn bytes_from(&self, first: usize, most: usize) -> Vec<u8> {
        let len = most.min((self.frames - first) * self.frame_bits / 8);
        let mut bytes = vec![0; len];
        packed::copy(&self.bytes, first * self.frame_bits, &mut bytes, 0, 8 * len);
        bytes
    }

    /// Drops the first `frames` frames.
    pub fn drop_first(&mut self, frames: usize) {
        self.frames -= frames;
        if self.frames > 0 {
            let all = self.bytes.clone();
            packed::copy(&all, frames * self.frame_bits, &mut self.bytes, 0, self.frames * self.frame_bits);
        }
    }
}
