//! Transport streams and GSE between their files and BBFRAMEs, and the choice among the payloads.

mod gse;
mod pcap;
mod ts;
mod unpacking;

use crate::fault::Result;
use crate::payload::interface::{Frame, Packer, Unpacker};
use crate::payload::{BbHeader, Finding, Findings, Survey};
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

#[derive(Clone)]
struct BbFrame {
    bytes: Vec<u8>,
    bits: usize,
    recovered: bool,
}

impl BbFrame {
    fn new(header: BbHeader, data: &[u8]) -> Self {
        let mut bytes = [&[0; 10], data].concat();
        header.write(&mut bytes);
        Self { bits: 8 * bytes.len(), bytes, recovered: true }
    }

    fn header(&self) -> BbHeader {
        BbHeader::parse(&self.bytes).unwrap()
    }

    fn edit_header(&mut self, edit: impl FnOnce(&mut BbHeader)) {
        let mut header = self.header();
        edit(&mut header);
        header.write(&mut self.bytes);
    }
}

fn random_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.random()).collect()
}

/// Packs `input` into frames whose sizes cycle through `sizes`.
fn pack(mut packer: impl Packer, mut input: &[u8], sizes: &[usize]) -> Result<(Vec<BbFrame>, Findings)> {
    let mut frames = Vec::new();
    for &bits in sizes.iter().cycle() {
        let mut bytes = vec![0; bits.div_ceil(8)];
        if !packer.fill(&mut input, &mut bytes, bits)? {
            break;
        }
        frames.push(BbFrame { bytes, bits, recovered: true });
    }
    Ok((frames, packer.findings()))
}

fn unpack(mut unpacker: impl Unpacker, frames: &[BbFrame]) -> Result<(Vec<u8>, Findings)> {
    let (mut out, mut survey) = (Vec::new(), Survey::default());
    for (BbFrame { bytes, bits, recovered }, index) in frames.iter().zip(0..) {
        if *recovered {
            survey.add(bytes);
        }
        unpacker.frame(Frame { index, bytes, bits: *bits, recovered: *recovered }, &mut out).unwrap();
    }
    let findings = unpacker.finish(&survey, &mut out)?;
    Ok((out, findings))
}

fn damage(findings: &Findings) -> Vec<Finding> {
    findings.damage().cloned().collect()
}

fn count(findings: &Findings, name: &str) -> u64 {
    findings.counts.iter().find(|count| count.0 == name).unwrap().1
}

/// Changes a few bytes, most of them in headers, whose CRC is then made right again.
fn mutated(frames: &[BbFrame], seed: u64) -> Vec<BbFrame> {
    let (mut rng, mut frames) = (Rng::seed_from_u64(seed), frames.to_vec());
    for _ in 0..rng.random_range(1..12) {
        let index = rng.random_range(0..frames.len());
        let bytes = &mut frames[index].bytes;
        let reach = [9, 24, bytes.len()][rng.random_range(0..3)].min(bytes.len());
        bytes[rng.random_range(0..reach)] ^= 1 << rng.random_range(0..8);
        bytes[9] = crate::payload::header::crc8(&bytes[..9]) ^ u8::from(rng.random_ratio(1, 4));
    }
    frames
}
