//! The work on one chunk of a recording. Chunks do not depend on each other, so any thread can do it.

use super::clock::{Beat, Ticks};
use crate::bits::Backend;
use crate::modem::complex::Complex;
use crate::modem::{Rotation, Symbol};
use crate::radio::clipping::Clipping;
use crate::radio::edge::{EdgeFilter, correlation};
use crate::radio::filter::Filter;
use crate::radio::pulse::{half_span, low_pass, root_raised_cosine};
use crate::radio::samples::{Samples, Standing};
use crate::radio::scan::Carrier;

/// A recording with twice this many samples per symbol, or more, is first brought down to about this many.
const WORKING_SAMPLES_PER_SYMBOL: f64 = 4.0;
/// The filter for that keeps this many symbol rates to either side free of aliases.
const KEPT_RATES: f64 = 0.75;
/// The matched filter leaves out this share of the pulse's energy, and has this many phases to a symbol.
const LOST_ENERGY: f64 = 1e-4;
const PHASES_PER_SYMBOL: f64 = 128.0;
/// The symbols in a block, roughly. A chunk has so many blocks, or fewer if they would take more than so many samples.
const BLOCK_SYMBOLS: f64 = 512.0;
const CHUNK_BLOCKS: usize = 16;
const CHUNK_SAMPLES: usize = 1 << 17;
/// The samples of a chunk that are examined for clipping.
const EXAMINED_SAMPLES: usize = 64;

/// A chunk that is to be brought to baseband.
#[derive(Clone, Copy)]
pub struct Chunk {
    pub start: i64,
    /// At its start, in turns: the phase of the carrier's first offset, and that of the first symbol rate.
    pub carrier_phase: f64,
    pub clock_phase: f64,
    /// How far the carrier is taken to be from its first offset, in symbol rates.
    pub centre: f64,
    pub standing: Standing,
}

pub struct Baseband {
    pub chunk: Chunk,
    /// At the working rate, with a margin on either side.
    samples: Vec<Symbol>,
    pub beats: Vec<Beat>,
    /// Of the recording's samples.
    pub mean: Complex,
    pub clipping: Clipping,
}

pub struct Filters {
    backend: Backend,
    pub carrier: Carrier,
    /// The first sample that may be read, and the values at which samples clip.
    floor: i64,
    limits: Option<[f32; 2]>,
    /// One working sample stands for this many of the recording's.
    decimation: usize,
    decimator: Option<Filter>,
    edge: EdgeFilter,
    matched: Filter,
    /// In working samples: a symbol, a block, and the margin of a chunk.
    symbol: f64,
    block: usize,
    margin: usize,
    pub chunk_blocks: usize,
}

impl Filters {
    pub fn new(backend: Backend, carrier: Carrier, floor: i64, limits: Option<[f32; 2]>) -> Self {
        let Carrier { samples_per_symbol, rolloff, .. } = carrier;
        let decimation = ((samples_per_symbol / WORKING_SAMPLES_PER_SYMBOL) as usize).max(1);
        let symbol = samples_per_symbol / decimation as f64;
        let decimator = (decimation > 1).then(|| {
            let half_width = 2.75 * samples_per_symbol / (symbol - 2.0 * KEPT_RATES);
            Filter::new(half_width, 1, |time| low_pass(0.5 / decimation as f64, half_width, time))
        });
        let (half_width, phases) = (half_span(rolloff, LOST_ENERGY) * symbol, (PHASES_PER_SYMBOL / symbol) as usize);
        let matched = Filter::new(half_width, phases, |time| root_raised_cosine(rolloff, time / symbol) / symbol);
        let edge = EdgeFilter::matched(1.0 / symbol, rolloff / symbol);
        let block = (BLOCK_SYMBOLS * symbol / edge.step as f64).round() as usize * edge.step;
        let margin = matched.reach().max(edge.reach() + edge.step);
        let chunk_blocks = (CHUNK_SAMPLES / (block * decimation)).clamp(1, CHUNK_BLOCKS);
        Self {
            backend,
            carrier,
            floor,
            limits,
            decimation,
            decimator,
            edge,
            matched,
            symbol,
            block,
            margin,
            chunk_blocks,
        }
    }

    pub fn block_symbols(&self) -> f64 {
        self.block as f64 / self.symbol
    }

    /// In the recording's samples: a block, a chunk, and what is read on either side of a chunk.
    pub fn block_len(&self) -> i64 {
        (self.block * self.decimation) as i64
    }

    pub fn chunk_len(&self) -> i64 {
        self.chunk_blocks as i64 * self.block_len()
    }

    pub fn reach(&self) -> i64 {
        (self.margin * self.decimation + self.decimator.as_ref().map_or(0, Filter::reach)) as i64
    }

    /// Centres the carrier, and finds the tone of its edges.
    pub fn baseband(&self, recording: &dyn Samples, chunk: Chunk) -> Baseband {
        let (first, mut samples) = (chunk.start - self.reach(), Vec::new());
        recording.read(first..chunk.start + self.chunk_len() + self.reach(), &mut samples);
        let below_the_floor = ((self.floor - first).max(0) as usize).min(samples.len());
        samples[..below_the_floor].fill([f32::NAN; 2]);
        let examined = &samples[self.reach() as usize..][..EXAMINED_SAMPLES];
        let clipping = self.limits.map_or_else(Clipping::default, |limits| Clipping::of(examined, limits));
        let mean = chunk.standing.normalise(self.backend, &mut samples);

        let frequency = -(self.carrier.offset + chunk.centre / self.carrier.samples_per_symbol);
        let phase = -chunk.carrier_phase - frequency * self.reach() as f64;
        Rotation { phase, frequency, ..Rotation::NONE }.apply(self.backend, &mut samples);
        if let Some(decimator) = &self.decimator {
            let mut fewer = vec![[0.0; 2]; self.chunk_blocks * self.block + 2 * self.margin];
            decimator.run(self.backend, &samples, decimator.reach() as f64, self.decimation as f64, &mut fewer);
            samples = fewer;
        }
        Baseband { chunk, beats: self.beats(&samples, chunk), samples, mean, clipping }
    }

    fn beats(&self, samples: &[Symbol], chunk: Chunk) -> Vec<Beat> {
        let len = self.block / self.edge.step;
        let [mut upper, mut lower] = [(); 2].map(|()| vec![[0.0; 2]; self.chunk_blocks * len + 1]);
        self.edge.run(self.backend, samples, self.margin, chunk.clock_phase, [&mut upper, &mut lower]);
        let beat = |(upper, lower): (&[Symbol], &[Symbol])| {
            let sum = |a: &[Symbol], b: &[Symbol]| correlation(self.backend, &a[..len], &b[..len]);
            // Each block counts alike, so that a burst of interference cannot outweigh its neighbours.
            let gain = 1.0 / (sum(upper, upper).re.sqrt() * sum(lower, lower).re.sqrt()).max(f32::MIN_POSITIVE);
            let skew = sum(&upper[1..], lower) + sum(upper, &lower[1..]) * -1.0;
            Beat { tone: sum(upper, lower) * gain, skew: skew * gain, centre: chunk.centre }
        };
        upper.windows(len + 1).zip(lower.windows(len + 1)).step_by(len).map(beat).collect()
    }

    /// The symbols at the `ticks` of each block. Their carrier is as far off as it is from its first offset, wherever
    /// the filter was centred, so its phase runs on from chunk to chunk.
    pub fn symbols(&self, baseband: &Baseband, ticks: &[Ticks]) -> Vec<Symbol> {
        let mut symbols = vec![[0.0; 2]; ticks.iter().map(|ticks| ticks.count).sum()];
        let (block, frequency, mut rest) = (self.block as f64, baseband.chunk.centre / self.symbol, &mut symbols[..]);
        for (index, ticks) in ticks.iter().enumerate() {
            let (first, step, out);
            (first, step) = ((index as f64 + ticks.first) * block, ticks.step * block);
            (out, rest) = rest.split_at_mut(ticks.count);
            self.matched.run(self.backend, &baseband.samples, self.margin as f64 + first, step, out);
            Rotation { phase: frequency * first, frequency: frequency * step, ..Rotation::NONE }
                .apply(self.backend, out);
        }
        symbols
    }
}
