//! A sparse encoder as a fixed list of XOR gates. Every gate has four inputs, so that running it never branches
//! on the weight of a check.

use super::{EncoderScratch, Product};
use crate::bits::packed;

/// A bit that the circuit has computed, as its index in the working memory. Each takes a byte there.
pub type Wire = u32;

/// The wire that is always 0. The information follows from wire 8, and then the output of each stage.
pub const ZERO: Wire = 0;
const FIRST_INPUT: usize = 8;

enum Stage {
    Gates(Vec<[Wire; 4]>),
    Dense { inputs: Vec<[Wire; 8]>, output_bytes: usize, product: Product },
}

pub struct Circuit {
    wires: usize,
    stages: Vec<Stage>,
    outputs: Vec<[Wire; 8]>,
}

impl Circuit {
    /// An empty circuit, and the wire of each of `n` codeword bits: its input if it has one, and otherwise zero.
    pub fn new(n: usize, info_positions: impl Iterator<Item = usize>) -> (Self, Vec<Wire>) {
        let (mut bits, mut wires) = (vec![ZERO; n], FIRST_INPUT);
        for position in info_positions {
            bits[position] = wires as Wire;
            wires += 1;
        }
        (Self { wires: wires.next_multiple_of(8), stages: Vec::new(), outputs: Vec::new() }, bits)
    }

    /// The wire that carries the sum of `terms`. The terms that are ready last should come last.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = Wire>) -> Wire {
        let (mut gate, mut used) = ([ZERO; 4], 0);
        for term in terms.into_iter().filter(|&term| term != ZERO) {
            if used == gate.len() {
                (gate, used) = ([self.add_gate(gate), ZERO, ZERO, ZERO], 1);
            }
            gate[used] = term;
            used += 1;
        }
        if used > 1 { self.add_gate(gate) } else { gate[0] }
    }

    fn add_gate(&mut self, mut gate: [Wire; 4]) -> Wire {
        // The newest wire is still on its way to memory, so it joins the sum last.
        gate.sort_unstable();
        match self.stages.last_mut() {
            Some(Stage::Gates(gates)) => gates.push(gate),
            _ => self.stages.push(Stage::Gates(vec![gate])),
        }
        self.wires += 1;
        self.wires as Wire - 1
    }

    /// The wires of the `outputs` bits that `product` makes of `inputs`.
    pub fn multiply(&mut self, inputs: &[Wire], product: Product, outputs: usize) -> std::ops::Range<Wire> {
        let first = self.wires as Wire;
        self.stages.push(Stage::Dense { inputs: in_bytes(inputs), output_bytes: outputs.div_ceil(8), product });
        self.wires += outputs.next_multiple_of(8);
        first..first + outputs as Wire
    }

    pub fn with_outputs(self, outputs: &[Wire]) -> Self {
        Self { outputs: in_bytes(outputs), ..self }
    }

    pub fn run(&self, info: &[u8], output: &mut [u8], scratch: &mut EncoderScratch) {
        let EncoderScratch { wires, packed, terms, .. } = scratch;
        wires.resize(self.wires, 0);
        let mut next = FIRST_INPUT + unpack(info, &mut wires[FIRST_INPUT..]);
        for stage in &self.stages {
            next += match stage {
                Stage::Gates(gates) => run_gates(gates, wires, next),
                Stage::Dense { inputs, output_bytes, product } => {
                    packed.resize(inputs.len() + output_bytes, 0);
                    let (input, result) = packed.split_at_mut(inputs.len());
                    gather(wires, inputs, input);
                    product.apply(input, result, terms);
                    unpack(result, &mut wires[next..])
                }
            };
        }
        gather(wires, &self.outputs, output);
    }
}

fn in_bytes(wires: &[Wire]) -> Vec<[Wire; 8]> {
    wires.chunks(8).map(|byte| std::array::from_fn(|bit| byte.get(bit).copied().unwrap_or(ZERO))).collect()
}

/// Returns how many wires it set.
fn run_gates(gates: &[[Wire; 4]], wires: &mut [u8], first: usize) -> usize {
    for (gate, output) in gates.iter().zip(first..) {
        wires[output] = gate.iter().fold(0, |sum, &input| sum ^ wires[input as usize]);
    }
    gates.len()
}

/// Returns how many wires it set.
fn unpack(bytes: &[u8], wires: &mut [u8]) -> usize {
    for (eight, &byte) in wires.as_chunks_mut::<8>().0.iter_mut().zip(bytes) {
        *eight = packed::one_per_byte(byte).to_le_bytes();
    }
    8 * bytes.len()
}

fn gather(wires: &[u8], sources: &[[Wire; 8]], bytes: &mut [u8]) {
    for (byte, sources) in bytes.iter_mut().zip(sources) {
        *byte = sources.iter().fold(0, |byte, &source| byte << 1 | wires[source as usize]);
    }
}
