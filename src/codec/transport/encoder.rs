//! From a transport block to the bits of its transmissions.

use std::sync::Arc;

use super::checksum::{Checksum, OF_CODE_BLOCK};
use super::matching::Matching;
use crate::bits::packed;
use crate::codec::Encoder;
use crate::ldpc::general::EncoderScratch;

pub struct TransportEncoder {
    matching: Arc<Matching>,
    scratch: EncoderScratch,
    /// The transport block with its CRC.
    whole: Vec<u8>,
    /// One code block, and its codeword.
    info: Vec<u8>,
    word: Vec<u8>,
    /// What one transmission sends of that, before interleaving and after.
    selected: Vec<u8>,
    interleaved: Vec<u8>,
    /// Each byte with its bits `qm` places apart, from the top of the word.
    spread: [u64; 256],
}

impl TransportEncoder {
    pub fn new(matching: Arc<Matching>) -> Self {
        let (block, bytes) = (&matching.block, |bits: usize| vec![0; bits.div_ceil(8)]);
        let qm = block.parameters.qm;
        // Bits are interleaved eight symbols at a time, and read two bytes at a time.
        let room = block.e(block.blocks - 1) + 8 * qm + 16;
        Self {
            scratch: EncoderScratch::default(),
            whole: bytes(block.blocks * block.share_bits),
            info: bytes(matching.info_bits()),
            word: bytes(matching.form.columns()),
            selected: bytes(room),
            interleaved: bytes(room + 64),
            spread: std::array::from_fn(|byte| {
                (0..8).map(|bit| (byte as u64 >> (7 - bit) & 1) << (63 - bit * qm)).sum()
            }),
            matching,
        }
    }

    /// Interleaves `e` selected bits: they are written in `qm` rows, and each column is a symbol (clause 5.4.2.2).
    fn interleave(&mut self, e: usize) {
        let qm = self.matching.block.parameters.qm;
        let byte_at =
            |at: usize| u16::from_be_bytes([self.selected[at / 8], self.selected[at / 8 + 1]]) << (at % 8) >> 8;
        let row_bits = e / qm;
        for column in (0..row_bits).step_by(8) {
            let rows = (0..qm).map(|row| self.spread[usize::from(byte_at(row * row_bits + column))] >> row);
            self.interleaved[column / 8 * qm..][..8].copy_from_slice(&rows.sum::<u64>().to_be_bytes());
        }
    }
}

impl Encoder for TransportEncoder {
    fn encode(&mut self, info: &[u8], sent: &mut [u8]) {
        let matching = self.matching.clone();
        let block = &matching.block;
        packed::copy(info, 0, &mut self.whole, 0, block.parameters.a);
        Checksum::of_transport_block(block.crc_bits).append(&mut self.whole, block.parameters.a);
        for index in 0..block.blocks {
            packed::copy(&self.whole, index * block.share_bits, &mut self.info, 0, block.share_bits);
            if block.blocks > 1 {
                OF_CODE_BLOCK.append(&mut self.info, block.share_bits);
            }
            matching.encoder().encode(&self.info, &mut self.word, &mut self.scratch);
            for part in matching.parts(index) {
                let mut e = 0;
                for run in part.runs {
                    packed::copy(&self.word, run.start, &mut self.selected, e, run.len());
                    e += run.len();
                }
                self.interleave(e);
                packed::copy(&self.interleaved, 0, sent, part.sent.start, e);
            }
        }
        packed::clear_from(sent, block.parameters.sent_bits());
    }
}
