//! From a frame's bits to its symbols, and from symbols to LLRs.

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::likelihood::{CHUNK, Grid, Planes};
use super::{Constellation, Interleaver, Level, Modcod, Noise, Symbol, noise};
use crate::bits::backend::with_simd;
use crate::bits::{Backend, packed};
use crate::codec::{Code, threshold};

/// A frame's bits through one interleaver and constellation. It has no working memory, so threads can share it.
#[derive(Clone, Debug)]
pub struct Modem {
    pub(super) backend: Backend,
    modcod: Option<&'static Modcod>,
    constellation: Constellation,
    interleaver: Interleaver,
    /// π/2-BPSK: every other symbol is turned by 90°.
    pub(super) turns: bool,
    /// About the lowest Es/N0 at which the frames can be decoded, as a ratio.
    pub(super) threshold: Option<f32>,
}

impl Modem {
    /// Frames of `sent_bits` bits with no interleaver. Zeros fill the last symbol.
    pub fn new(constellation: &Constellation, sent_bits: usize, backend: Backend) -> Self {
        let interleaver = Interleaver::none(sent_bits, constellation.bits_per_symbol());
        Self { backend, modcod: None, constellation: constellation.clone(), interleaver, turns: false, threshold: None }
    }

    pub fn for_modcod(modcod: &'static Modcod, backend: Backend) -> Self {
        Self {
            backend,
            modcod: Some(modcod),
            constellation: modcod.constellation().clone(),
            interleaver: Interleaver::for_modcod(modcod),
            turns: modcod.bits_per_symbol == 1,
            threshold: Some(Level::at_esn0_db(modcod.operating_esn0_db()).esn0),
        }
    }

    /// The modem for `code`'s frames: `modcod`'s, or else that of the code's own modulation. Frames that
    /// have been cut to another length than the MODCOD's keep only its constellation.
    pub fn for_code(code: &dyn Code, modcod: Option<&'static Modcod>, backend: Backend) -> Self {
        let is_its_qpsk = |modcod: &&Modcod| modcod.bits_per_symbol == 2 && Some(modcod.code) == code.dvb();
        match modcod.or_else(|| Modcod::all().iter().find(is_its_qpsk)) {
            Some(modcod) if modcod.sent_bits == code.sent_bits() => Self::for_modcod(modcod, backend),
            Some(modcod) => Self::new(modcod.constellation(), code.sent_bits(), backend),
            None => {
                // The level of QAM symbols is hard to tell near the threshold, so it helps to know where that is.
                let esn0_db = || threshold::with_own_modulation(code, threshold::threshold_esn0_db(code));
                let threshold = (code.bits_per_symbol() > 2).then(|| Level::at_esn0_db(esn0_db()).esn0);
                Self {
                    threshold,
                    ..Self::new(&Constellation::usual(code.bits_per_symbol()), code.sent_bits(), backend)
                }
            }
        }
    }

    /// The same modulation for a run of `symbols` that may start anywhere in a frame. Its LLRs are in mapped order.
    pub fn unframed(&self, symbols: usize) -> Self {
        let Interleaver { bits_per_symbol, spreading, .. } = self.interleaver;
        let whole = Interleaver::none(symbols * bits_per_symbol, bits_per_symbol);
        Self { interleaver: Interleaver { sent_bits: whole.sent_bits / spreading, spreading, ..whole }, ..self.clone() }
    }

    pub fn modcod(&self) -> Option<&'static Modcod> {
        self.modcod
    }

    /// Whether it is π/2-BPSK.
    pub fn turns(&self) -> bool {
        self.turns
    }

    /// Whether its I and Q values are the bits' LLRs, in codeword order and up to a scale.
    pub fn is_plain_qpsk(&self) -> bool {
        self.constellation.bits_per_symbol() == 2 && self.interleaver.is_identity()
    }

    /// About the weakest level at which frames decode. Without a MODCOD, where a code of rate 1/2 might.
    pub fn threshold(&self) -> Level {
        Level { amplitude: 1.0, esn0: self.threshold.unwrap_or(self.constellation.points().len() as f32 / 3.0) }
    }

    /// The true LLRs of `bits` after Gaussian noise, at amplitude 1. `symbols` is room to work in.
    pub fn send(&self, bits: &[u8], level: Level, noise: &mut Noise, symbols: &mut [Symbol], llrs: &mut [f32]) {
        self.map(bits, symbols);
        noise.add(level.sigma(), symbols[..self.symbols()].as_flattened_mut());
        self.demap(symbols, level, llrs);
    }

    pub fn constellation(&self) -> &Constellation {
        &self.constellation
    }

    pub fn interleaver(&self) -> &Interleaver {
        &self.interleaver
    }

    pub fn sent_bits(&self) -> usize {
        self.interleaver.sent_bits
    }

    /// The symbols of a frame.
    pub fn symbols(&self) -> usize {
        self.interleaver.symbols
    }

    /// Maps `sent_bits` packed bits to the start of `out`.
    pub fn map(&self, bits: &[u8], out: &mut [Symbol]) {
        let (out, points) = (&mut out[..self.symbols()], self.constellation.points());
        if self.is_plain_qpsk() {
            return with_simd!(self.backend, simd => noise::antipodal(simd, bits, FRAC_1_SQRT_2, out.as_flattened_mut()));
        }
        for (index, block) in out.chunks_mut(8).enumerate() {
            for (symbol, label) in block.iter_mut().zip(self.interleaver.labels(bits, 8 * index)) {
                *symbol = points[usize::from(label)];
            }
        }
        if self.turns {
            out.as_chunks_mut().0.iter_mut().for_each(|[_, odd]| *odd = [-odd[1], odd[0]]);
        }
    }

    /// Writes the log-MAP LLRs of one frame's symbols, in codeword order, to the start of `out`.
    pub fn demap(&self, symbols: &[Symbol], level: Level, out: &mut [f32]) {
        let (symbols, out) = (&symbols[..self.interleaver.rows], &mut out[..self.sent_bits()]);
        if !level.amplitude.is_normal() {
            return out.fill(0.0);
        }
        let gain = 4.0 * level.esn0 / level.amplitude;
        match self.constellation.bits_per_symbol() {
            1 if self.turns => self.demap_turning(symbols, gain * FRAC_1_SQRT_2, out),
            1 => out.iter_mut().zip(symbols).for_each(|(llr, symbol)| *llr = gain * symbol[0]),
            2 => out.iter_mut().zip(symbols.as_flattened()).for_each(|(llr, value)| *llr = gain / SQRT_2 * value),
            _ => match self.constellation.axes() {
                Some(axes) if self.constellation.bits_per_symbol() > 4 => self.demap_axes(axes, symbols, level, out),
                _ => self.demap_points(symbols, level, out),
            },
        }
    }

    fn demap_turning(&self, symbols: &[Symbol], gain: f32, out: &mut [f32]) {
        let pairs = symbols.as_chunks().0.iter().map(|[even, odd]| [even[0] + even[1], odd[1] - odd[0]]);
        if self.interleaver.spreading == 2 {
            out.iter_mut().zip(pairs).for_each(|(llr, [a, b])| *llr = gain * (a + b));
        } else {
            out.as_chunks_mut().0.iter_mut().zip(pairs).for_each(|(llrs, pair)| *llrs = pair.map(|x| gain * x));
        }
    }

    fn demap_points(&self, symbols: &[Symbol], level: Level, out: &mut [f32]) {
        let grid = Grid::new(self.constellation.points().iter().copied(), level);
        let (mut planes, width): (Planes, _) = ([[0.0; CHUNK]; 8], self.constellation.bits_per_symbol());
        for (index, chunk) in symbols.chunks(CHUNK).enumerate() {
            grid.llrs(self.backend, chunk, &mut planes);
            for (bit, plane) in planes[..width].iter().rev().enumerate() {
                self.place(&plane[..chunk.len()], index * CHUNK, bit, out);
            }
        }
    }

    /// The axes of a rectangle are independent, which makes 1024 points two sets of 32.
    fn demap_axes(&self, axes: &[Vec<f32>; 2], symbols: &[Symbol], level: Level, out: &mut [f32]) {
        let (mut planes, mut line) = ([[0.0; CHUNK]; 8], [[0.0; 2]; CHUNK]);
        for (axis, levels) in axes.iter().enumerate() {
            let (grid, width) = (Grid::new(levels.iter().map(|&x| [x, 0.0]), level), levels.len().ilog2() as usize);
            for (index, chunk) in symbols.chunks(CHUNK).enumerate() {
                line.iter_mut().zip(chunk).for_each(|(point, symbol)| point[0] = symbol[axis]);
                grid.llrs(self.backend, &line[..chunk.len()], &mut planes);
                for (bit, plane) in planes[grid.idle_bits..][..width].iter().rev().enumerate() {
                    self.place(&plane[..chunk.len()], index * CHUNK, self.constellation.bit_of_axis(axis, bit), out);
                }
            }
        }
    }

    /// Puts the LLRs of one label bit, for the symbols from `first` on, in their codeword positions.
    fn place(&self, llrs: &[f32], first: usize, bit: usize, out: &mut [f32]) {
        if let Some(start) = self.interleaver.columns.get(bit) {
            let column = out.get_mut(start + first..).unwrap_or_default();
            let len = llrs.len().min(column.len());
            column[..len].copy_from_slice(&llrs[..len]);
        } else {
            let width = self.interleaver.bits_per_symbol;
            let places = out.get_mut(first * width + bit..).unwrap_or_default().iter_mut().step_by(width);
            places.zip(llrs).for_each(|(place, &llr)| *place = llr);
        }
    }

    /// Packs the labels of the points nearest to symbols of amplitude 1, in codeword order. Closed forms for
    /// uncoded error rates assume these decisions; the signs of LLRs make slightly fewer bit errors.
    pub fn decide(&self, symbols: &[Symbol], out: &mut [u8]) {
        let width = self.interleaver.bits_per_symbol;
        out[..self.sent_bits().div_ceil(8)].fill(0);
        for (index, &[i, q]) in symbols[..self.symbols()].iter().enumerate() {
            let label = self.constellation.nearest(if self.turns && index % 2 == 1 { [q, -i] } else { [i, q] });
            for bit in 0..width {
                let mapped = index * width + bit;
                let position = match self.interleaver.columns.is_empty() && !self.turns {
                    true => Some(mapped).filter(|&at| at < self.sent_bits()),
                    false => self.interleaver.position(mapped),
                };
                position.inspect(|&at| packed::set(out, at, label >> (width - 1 - bit) & 1 == 1));
            }
        }
    }
}

#[cfg(test)]
pub mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::modem::Noise;

    pub fn testdata(path: &str) -> Vec<u8> {
        std::fs::read(format!("{}/testdata/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    }

    pub fn assert_matches_cf32(symbols: &[Symbol], cf32: &[u8], name: &str) {
        assert_eq!(8 * symbols.len(), cf32.len(), "{name}");
        let mut pairs = symbols.as_flattened().iter().zip(cf32.as_chunks().0);
        assert!(pairs.all(|(ours, &theirs)| (ours - f32::from_le_bytes(theirs)).abs() < 1e-6), "{name}");
    }

    /// Random bits, and their symbols without noise.
    pub fn random_frame(modem: &Modem, seed: u64) -> (Vec<u8>, Vec<Symbol>) {
        let (mut bits, mut symbols) = (vec![0; modem.sent_bits().div_ceil(8)], vec![[0.0; 2]; modem.symbols()]);
        Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bits);
        packed::clear_from(&mut bits, modem.sent_bits());
        modem.map(&bits, &mut symbols);
        (bits, symbols)
    }

    pub fn add_noise(symbols: &mut [Symbol], level: Level, seed: u64) {
        symbols.as_flattened_mut().iter_mut().for_each(|value| *value *= level.amplitude);
        Noise::new(Backend::best(), seed, 0).add(level.sigma(), symbols.as_flattened_mut());
    }

    /// Every MODCOD at its threshold, and every named constellation in the middle of its range.
    fn cases(backend: Backend) -> impl Iterator<Item = (String, Modem, f64)> {
        let dvb =
            Modcod::all().iter().map(move |m| (m.id.into(), Modem::for_modcod(m, backend), m.operating_esn0_db()));
        dvb.chain(Constellation::NAMES.into_iter().map(move |name| {
            let constellation = Constellation::named(name).unwrap();
            (name.into(), Modem::new(&constellation, 4003, backend), 2.5 * constellation.bits_per_symbol() as f64)
        }))
    }

    #[test]
    fn labels_and_symbols_of_all_modcods_match_the_vectors() {
        let (index, heads) =
            (String::from_utf8(testdata("modcods/index.tsv")).unwrap(), testdata("modcods/heads.cf32"));
        assert_eq!(index.lines().count(), 1 + 116);
        for line in index.lines().skip(1) {
            let fields: Vec<_> = line.split('\t').collect();
            let modcod = Modcod::named(fields[0]).unwrap();
            let bits = testdata(&match modcod.vlsnr {
                Some(_) => format!("modcods/{}.fecframe", modcod.id),
                None => format!("codes/{}.fecframe", modcod.code.name.replace('/', "_")),
            });
            let modem = Modem::for_modcod(modcod, Backend::best());
            let mut symbols = vec![[0.0; 2]; fields[2].parse().unwrap()];
            modem.map(&bits, &mut symbols);
            assert_matches_cf32(&symbols[..256], &heads[fields[1].parse().unwrap()..][..2048], modcod.id);
            // Labels are read back from the symbols, so the CRC covers the mapping of the whole frame.
            let label = |(index, &[i, q]): (usize, &Symbol)| {
                let symbol = if modem.turns && index % 2 == 1 { [q, -i] } else { [i, q] };
                modem.constellation.points().iter().position(|point| *point == symbol).unwrap() as u8
            };
            let labels: Vec<u8> = symbols.iter().enumerate().map(label).collect();
            assert_eq!(format!("{:08x}", crc32fast::hash(&labels)), fields[3], "{}", modcod.id);
        }
    }

    /// The definition of the LLRs of one symbol.
    fn exact_llrs(points: &[Symbol], [i, q]: Symbol, level: Level) -> Vec<f64> {
        let (i, q) = (f64::from(i / level.amplitude), f64::from(q / level.amplitude));
        let distance = |point: &Symbol| (i - f64::from(point[0])).powi(2) + (q - f64::from(point[1])).powi(2);
        let weights: Vec<f64> = points.iter().map(|point| (-distance(point) * f64::from(level.esn0)).exp()).collect();
        let sum =
            |bit: u32, value| (0..points.len()).filter(|l| l >> bit & 1 == value).map(|l| weights[l]).sum::<f64>();
        (0..points.len().ilog2()).rev().map(|bit| (sum(bit, 0) / sum(bit, 1)).ln()).collect()
    }

    #[test]
    fn llrs_are_those_of_the_definition_in_codeword_order() {
        for (name, modem, esn0_db) in cases(Backend::best()) {
            let level = Level { amplitude: 37.0, ..Level::at_esn0_db(esn0_db) };
            let (_, mut symbols) = random_frame(&modem, 1);
            add_noise(&mut symbols, level, 2);
            let mut llrs = vec![f32::NAN; modem.sent_bits()];
            modem.demap(&symbols, level, &mut llrs);
            assert!(llrs.iter().all(|llr| llr.is_finite()), "{name}");
            let mut expected = std::collections::BTreeMap::new();
            for index in (0..300).chain(symbols.len() - 40..symbols.len()).map(|index| index.min(symbols.len() - 1)) {
                let [i, q] = symbols[index];
                let symbol = if modem.turns && index % 2 == 1 { [q, -i] } else { [i, q] };
                let exact = exact_llrs(modem.constellation.points(), symbol, level);
                for (bit, llr) in exact.iter().enumerate() {
                    let position = modem.interleaver.position(index * exact.len() + bit);
                    position.into_iter().for_each(|position| *expected.entry(position).or_insert(0.0) += llr);
                }
            }
            // Each of an LLR's two logarithms is off by up to 0.06, and 16-bit coordinates add a little.
            let mut mean_square = 0.0;
            for (&position, &exact) in &expected {
                let error = f64::from(llrs[position].clamp(-100.0, 100.0)) - exact.clamp(-100.0, 100.0);
                assert!(error.abs() < 0.14 + 0.002 * exact.abs(), "{name} bit {position}: {exact} {error:+}");
                mean_square += error * error / expected.len() as f64;
            }
            assert!(mean_square.sqrt() < 0.05, "{name}: {mean_square}");
        }
    }

    #[test]
    fn every_backend_gives_the_same_bits_even_for_wild_symbols() {
        let run = |backend| {
            let sparse = cases(backend).enumerate().filter(|(index, _)| index % 7 == 0 || *index >= 116);
            let frames = sparse.map(|(_, (_, modem, esn0_db))| {
                let (mut llrs, (_, mut symbols)) = (vec![0.0; modem.sent_bits()], random_frame(&modem, 3));
                add_noise(&mut symbols, Level::at_esn0_db(esn0_db + 2.0), 4);
                symbols[5..9].copy_from_slice(&[[f32::NAN, 0.1], [1e30, -1e30], [0.0, f32::INFINITY], [0.0, -0.0]]);
                modem.demap_blind(&symbols, &mut llrs);
                llrs.iter().map(|llr| if llr.is_nan() { 0 } else { llr.to_bits() }).collect::<Vec<_>>()
            });
            frames.collect::<Vec<_>>()
        };
        let best = run(Backend::best());
        Backend::available().skip(1).for_each(|backend| assert!(run(backend) == best, "{backend:?}"));
    }

    #[test]
    fn decisions_and_deinterleaving_undo_the_mapping() {
        for (name, modem, _) in cases(Backend::best()) {
            let ((bits, symbols), interleaver) = (random_frame(&modem, 5), modem.interleaver());
            let mut decided = vec![0xff; bits.len()];
            modem.decide(&symbols, &mut decided);
            assert_eq!(decided, bits, "{name}");
            let mapped: Vec<_> = (0..interleaver.mapped_bits()).map(|index| interleaver.position(index)).collect();
            let mut positions = vec![None; modem.sent_bits()];
            interleaver.deinterleave(&mapped, |a, b| if a == b { a } else { None }, &mut positions);
            assert!(positions.into_iter().eq((0..modem.sent_bits()).map(Some)), "{name}");
        }
    }
}
