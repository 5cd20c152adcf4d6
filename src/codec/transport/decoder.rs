//! From the LLRs of a transport block's transmissions to its bits.
//!
//! An engine decides 0 for a bit of which it learns nothing, and a block of zeros passes its CRC. So a transmission
//! that says too little, such as redundancy version 1 alone, would pass for zeros. To prevent that, the engine is given
//! the received word plus a fixed codeword, the *offset*, which is taken off its result again. Bits that are not known
//! then come out as the offset's, whose CRC fails.

use std::sync::Arc;

use super::checksum::{Checksum, OF_CODE_BLOCK};
use super::gather::Buffers;
use super::matching::Matching;
use crate::bits::{Backend, Soft, Values, packed};
use crate::codec::puncture::CERTAIN_LLR;
use crate::codec::{Decoded, Decoder, Outcome, Verdict};
use crate::fault::Result;
use crate::ldpc::{self, DecoderOptions, Engine, Finished, Outer, Receiver};

/// A CRC of this many bits vouches for a block whose parity checks fail. One of 16 would pass a wrong block too often.
const AMPLE_CRC_BITS: usize = 24;

/// A frame with code blocks in the engine, or room for one if it has no `blocks_left`.
#[derive(Clone, Default)]
struct Pending {
    tag: usize,
    /// The transport block with its CRC.
    whole: Vec<u8>,
    blocks_left: usize,
    is_good: bool,
    /// The most that any of its code blocks took.
    iterations: u32,
}

/// Checks the code blocks that the engine finishes, in any order, and joins them.
struct Joiner {
    matching: Arc<Matching>,
    /// The CRC with which each code block ends.
    checksum: &'static Checksum,
    offset_info: Vec<u8>,
    /// The engine's tag is a frame's place here times the blocks in a frame, plus the block's index.
    pending: Vec<Pending>,
    info: Vec<u8>,
}

impl Joiner {
    /// Returns the place of a new frame.
    fn start(&mut self, tag: usize) -> usize {
        let place = self.pending.iter().position(|frame| frame.blocks_left == 0).expect("more places than lanes");
        let frame = &mut self.pending[place];
        (frame.tag, frame.blocks_left, frame.is_good, frame.iterations) = (tag, self.matching.block.blocks, true, 0);
        place
    }

    /// Takes the offset off the start of `word`, and says whether the code block's CRC then holds.
    fn check(&mut self, word: &[u8]) -> bool {
        self.info.clone_from(&self.offset_info);
        packed::xor(&mut self.info, word);
        self.checksum.holds(&self.info, self.matching.block.block_bits)
    }

    /// Adds the code block that was checked last to its frame, and hands that to `done` if it is complete.
    fn take(&mut self, tag: usize, is_good: bool, iterations: u32, done: &mut dyn FnMut(Decoded<'_>)) {
        let block = &self.matching.block;
        let (place, index) = (tag / block.blocks, tag % block.blocks);
        let frame = &mut self.pending[place];
        frame.is_good &= is_good;
        frame.iterations = frame.iterations.max(iterations);
        packed::copy(&self.info, 0, &mut frame.whole, index * block.share_bits, block.share_bits);
        frame.blocks_left -= 1;
        if frame.blocks_left > 0 {
            return;
        }

        let a = block.parameters.a;
        if block.blocks > 1 {
            frame.is_good &= Checksum::of_transport_block(block.crc_bits).holds(&frame.whole, a + block.crc_bits);
        }
        packed::clear_from(&mut frame.whole, a);
        let verdict = if frame.is_good { Verdict::Recovered } else { Verdict::Failed };
        let outcome = Outcome { verdict, iterations: frame.iterations, corrections: 0 };
        let (tag, info) = (frame.tag, &frame.whole[..a.div_ceil(8)]);
        done(Decoded { tag, info, before_bch: None, guess: None, posteriors: None, outcome });
    }
}

/// What the engine hands its code blocks to.
struct Intake<'a> {
    joiner: &'a mut Joiner,
    done: &'a mut dyn FnMut(Decoded<'_>),
}

impl Receiver for Intake<'_> {
    fn outer_code(&self) -> Option<Outer> {
        let bits = self.joiner.matching.block.block_bits;
        (self.joiner.checksum.bits() >= AMPLE_CRC_BITS).then_some(Outer { bits, correctable: 0 })
    }

    fn offer(&mut self, tag: usize, start: &[u8], iterations: u32) -> bool {
        let is_good = self.joiner.check(start);
        if is_good {
            self.joiner.take(tag, true, iterations, self.done);
        }
        is_good
    }

    fn finish(&mut self, Finished { tag, word, iterations, satisfied, .. }: Finished<'_>) {
        let is_good = self.joiner.check(word) && (satisfied || self.outer_code().is_some());
        self.joiner.take(tag, is_good, iterations, self.done);
    }
}

pub struct TransportDecoder {
    matching: Arc<Matching>,
    backend: Backend,
    engine: Box<dyn Engine>,
    joiner: Joiner,
    /// -1 for each bit of the offset that is 1, and otherwise 0.
    offset: Vec<i8>,
    /// Bytes are quicker, but too coarse and too narrow where LLRs must be added up.
    adds_llrs: bool,
    steps: Buffers<i8>,
    floats: Buffers<f32>,
}

impl TransportDecoder {
    pub fn new(matching: Arc<Matching>, options: &DecoderOptions) -> Result<Self> {
        let (block, form) = (&matching.block, &matching.form);
        let engine = ldpc::select::engine(Some(form), || Arc::new(form.to_sparse()), options)?;
        let checksum = if block.blocks > 1 { &OF_CODE_BLOCK } else { Checksum::of_transport_block(block.crc_bits) };
        // Zeros, with ones for their CRC. Whichever bits of the CRC are not known, they then spoil it.
        let crc = block.block_bits - checksum.bits()..block.block_bits;
        let offset_info = packed::collect((0..matching.info_bits()).map(|bit| crc.contains(&bit)));
        let mut word = vec![0; form.columns().div_ceil(8)];
        matching.encoder().encode(&offset_info, &mut word, &mut Default::default());
        let free = Pending { whole: vec![0; (block.blocks * block.share_bits).div_ceil(8)], ..Pending::default() };
        // Each lane may hold the last code block of another frame.
        let pending = vec![free; engine.lanes() + 1];
        Ok(Self {
            backend: options.backend,
            engine,
            joiner: Joiner { matching: matching.clone(), checksum, info: offset_info.clone(), offset_info, pending },
            offset: (0..form.columns()).map(|bit| -i8::from(packed::get(&word, bit))).collect(),
            adds_llrs: matching.repeats(),
            steps: Buffers::new(&matching),
            floats: Buffers::new(&matching),
            matching,
        })
    }
}

impl Decoder for TransportDecoder {
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: &mut dyn FnMut(Decoded<'_>)) {
        let Self { matching, engine, joiner, offset, steps, floats, .. } = self;
        let takes_floats = self.adds_llrs || matches!(soft.values, Values::F32(_));
        if takes_floats {
            floats.frame.resize(soft.len(), 0.0);
            soft.to_f32(CERTAIN_LLR, &mut floats.frame);
        } else {
            steps.frame.resize(soft.len(), 0);
            soft.quantize(self.backend, i8::MAX, &mut steps.frame);
        }
        let (place, blocks) = (joiner.start(tag), matching.block.blocks);
        for index in 0..blocks {
            let word = match takes_floats {
                true => Soft::llrs(floats.gather(self.backend, matching, index, offset)),
                false => Soft::steps(steps.gather(self.backend, matching, index, offset)),
            };
            engine.push(place * blocks + index, word, &mut Intake { joiner, done });
        }
    }

    fn flush(&mut self, done: &mut dyn FnMut(Decoded<'_>)) {
        self.engine.flush(&mut Intake { joiner: &mut self.joiner, done });
    }

    fn lanes(&self) -> usize {
        self.engine.lanes().div_ceil(self.matching.block.blocks)
    }

    fn engine(&self) -> &'static str {
        self.engine.name()
    }
}
