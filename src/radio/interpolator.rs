//! A filter run along an endless signal, at instants that are known in advance.

use super::filter::Filter;
use crate::bits::Backend;
use crate::modem::Symbol;

/// Outputs are made in blocks of this many, counted from the first, so the pieces in which the input comes change none.
const BLOCK: usize = 1024;

/// The instants of the outputs, in samples from the first of the input.
#[derive(Clone, Copy)]
pub struct Instants {
    pub first: f64,
    pub step: f64,
    /// What the step grows by with each output. The step must stay positive.
    pub step_change: f64,
}

impl Instants {
    fn at(self, output: u64) -> f64 {
        self.first + output as f64 * (self.step + 0.5 * self.step_change * output as f64)
    }
}

/// The input is taken to be zero before its start and after its end.
pub struct Interpolator {
    backend: Backend,
    filter: Filter,
    instants: Instants,
    /// The input that is still needed, and the number of its first sample.
    held: Vec<Symbol>,
    held_from: i64,
    outputs: u64,
}

impl Interpolator {
    /// The first instant must not lie after the first sample.
    pub fn new(backend: Backend, filter: Filter, instants: Instants) -> Self {
        let held_from = instants.first.floor() as i64 - filter.reach() as i64;
        Self { backend, filter, instants, held: vec![[0.0; 2]; -held_from as usize], held_from, outputs: 0 }
    }

    /// Takes the next samples, and appends the outputs that they complete.
    pub fn push(&mut self, samples: &[Symbol], out: &mut Vec<Symbol>) {
        self.held.extend_from_slice(samples);
        while self.needs().end <= self.held.len() {
            self.run_block(out);
        }
        let unneeded = self.needs().start.min(self.held.len());
        self.held.drain(..unneeded);
        self.held_from += unneeded as i64;
    }

    /// Appends the remaining outputs, up to `overhang` samples after the last of the input. No input gives no output.
    pub fn finish(mut self, overhang: f64, out: &mut Vec<Symbol>) {
        let samples = self.held_from + self.held.len() as i64;
        if samples == 0 {
            return;
        }
        let last = (samples - 1) as f64 + overhang;
        while self.instants.at(self.outputs) <= last {
            let block = self.outputs..self.outputs + BLOCK as u64;
            let surplus = block.filter(|&output| self.instants.at(output) > last).count();
            self.held.resize(self.held.len().max(self.needs().end), [0.0; 2]);
            self.run_block(out);
            out.truncate(out.len() - surplus);
        }
    }

    /// The part of `held` that the next block is made from.
    fn needs(&self) -> std::ops::Range<usize> {
        let index = |output| (self.instants.at(output).floor() as i64 - self.held_from) as usize;
        index(self.outputs) - self.filter.reach()..index(self.outputs + BLOCK as u64) + self.filter.reach() + 1
    }

    fn run_block(&mut self, out: &mut Vec<Symbol>) {
        let (first, next) = (self.instants.at(self.outputs), self.instants.at(self.outputs + BLOCK as u64));
        let (within, step) = (first - first.floor() + self.filter.reach() as f64, (next - first) / BLOCK as f64);
        let start = out.len();
        out.resize(start + BLOCK, [0.0; 2]);
        self.filter.run(self.backend, &self.held[self.needs()], within, step, &mut out[start..]);
        self.outputs += BLOCK as u64;
    }
}
