//! A 5G NR transport block as one code: CRCs, code blocks, LDPC and rate matching (TS 38.212, clause 7.2).

mod checksum;
mod decoder;
mod encoder;
mod gather;
mod matching;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::decoder::TransportDecoder;
use self::encoder::TransportEncoder;
use self::matching::Matching;
use super::{Code, Codec, Decoder, Encoder, OperatingPoint, threshold};
use crate::bits::Backend;
use crate::code::nr::TransportBlock;
use crate::fault::Result;
use crate::ldpc::DecoderOptions;

pub struct TransportCodec {
    name: String,
    matching: Arc<Matching>,
}

impl TransportCodec {
    pub fn codec(block: TransportBlock) -> Codec {
        Arc::new(Self { name: block.parameters.to_string(), matching: Arc::new(Matching::new(block)) })
    }

    /// How many layers of its graph a decoder of `block` works on.
    pub fn decoded_layers(block: &TransportBlock) -> usize {
        Matching::new(block.clone()).form.layers.len()
    }
}

impl Code for TransportCodec {
    fn name(&self) -> &str {
        &self.name
    }

    fn info_bits(&self) -> usize {
        self.matching.block.parameters.a
    }

    fn sent_bits(&self) -> usize {
        self.matching.block.parameters.sent_bits()
    }

    fn encoder(&self, _: Backend) -> Box<dyn Encoder> {
        Box::new(TransportEncoder::new(self.matching.clone()))
    }

    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
        Ok(Box::new(TransportDecoder::new(self.matching.clone(), options)?))
    }

    fn bits_per_symbol(&self) -> usize {
        self.matching.block.parameters.qm
    }

    fn operating_point(&self) -> Option<OperatingPoint> {
        Some(threshold::estimated_operating_point(self.matching.block.block_bits))
    }

    fn outer_corrects(&self) -> Option<usize> {
        Some(0)
    }

    fn is_rate_matched(&self) -> bool {
        true
    }

    fn punctured_ends(&self) -> [usize; 2] {
        let block = &self.matching.block;
        let is_one_codeword = block.blocks == 1 && block.parameters.versions == [0];
        [if is_one_codeword { block.punctured_bits() } else { 0 }, 0]
    }

    fn sent_info_positions(&self) -> Vec<Option<u32>> {
        let (block, mut positions) = (&self.matching.block, vec![None; self.info_bits()]);
        for index in 0..block.blocks {
            for part in self.matching.parts(index) {
                let symbols = part.sent.len() / block.parameters.qm;
                let selected = part.runs.iter().cloned().flatten().enumerate();
                for (selected, bit) in selected.filter(|&(_, bit)| bit < block.share_bits) {
                    if let Some(position) = positions.get_mut(index * block.share_bits + bit) {
                        let interleaved = selected % symbols * block.parameters.qm + selected / symbols;
                        position.get_or_insert((part.sent.start + interleaved) as u32);
                    }
                }
            }
        }
        positions
    }
}
