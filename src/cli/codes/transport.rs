//! What `ldpcfile codes show` says of a 5G transport block.

use crate::code::nr::TransportBlock;
use crate::codec::transport::TransportCodec;

/// What follows from the block's parameters.
#[derive(serde::Serialize)]
pub struct Derived {
    graph: usize,
    z: usize,
    crc_bits: usize,
    blocks: usize,
    block_bits: usize,
    fillers: usize,
    n_cb: usize,
    /// For each code block.
    e: Vec<usize>,
    /// For each transmission.
    k0: Vec<usize>,
    decoded_block_rows: usize,
}

impl Derived {
    pub fn of(block: &TransportBlock) -> Self {
        let TransportBlock { crc_bits, blocks, block_bits, n_cb, .. } = *block;
        Self {
            graph: block.graph(),
            z: block.code.z,
            crc_bits,
            blocks,
            block_bits,
            fillers: block.fillers(),
            n_cb,
            e: (0..blocks).map(|index| block.e(index)).collect(),
            k0: block.parameters.versions.iter().map(|&version| block.k0(version)).collect(),
            decoded_block_rows: TransportCodec::decoded_layers(block),
        }
    }

    /// Each line's label and text.
    pub fn lines(&self) -> [(&'static str, String); 8] {
        let Self { graph, z, crc_bits, blocks, block_bits, .. } = self;
        let lengths = self.e.chunk_by(|a, b| a == b).map(|alike| match alike.len() == *blocks {
            true => alike[0].to_string(),
            false => format!("{} for {} of the blocks", alike[0], alike.len()),
        });
        [
            ("graph", format!("{graph} (nr-bg{graph}-z{z}), of which {} block rows are used", self.decoded_block_rows)),
            ("z", z.to_string()),
            ("CRC", format!("{crc_bits} bits{}", if *blocks > 1 { ", and 24 in each block" } else { "" })),
            ("blocks", format!("{blocks} of {block_bits} bits, CRCs included")),
            ("fillers", self.fillers.to_string()),
            ("buffer", format!("{} bits", self.n_cb)),
            ("E", Vec::from_iter(lengths).join(", then ")),
            ("k0", Vec::from_iter(self.k0.iter().map(usize::to_string)).join(", ")),
        ]
    }
}
