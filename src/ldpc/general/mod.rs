//! Systematic encoders for any parity-check matrix, of full rank or not.
//!
//! The [`CodewordLayout`] fixes the information positions, and with them the codeword: the methods differ only in speed.

mod blocks;
mod circuit;
mod lu;
mod polynomial;
mod product;
mod program;
#[cfg(test)]
mod public_matrices;
mod structured;
mod triangular;

use circuit::Circuit;
use product::Product;
use program::Program;
use triangular::Triangular;

use crate::bits::packed;
use crate::code::analysis::{CodewordLayout, find_circulants};
use crate::code::{CirculantMatrix, Diagonal, SparseMatrix};
use crate::fault::{Fault, Result};
use crate::ldpc::error::LdpcError;

/// The largest dense generator: 256 MB, which holds that of any DVB code.
const MAX_DENSE_BITS: u64 = 1 << 31;

/// `auto` takes the dense generator up to this size. In `bench` it is ahead at 2^21 bits and behind at 2^22.5.
const AUTO_DENSE_BITS: u64 = 1 << 22;

/// The ways to encode with a matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The dense generator for a short code, and the approximate-triangular form for a long one.
    #[default]
    Auto,
    /// A product with the generator matrix.
    Dense,
    /// Substitution through sparse LU factors of the parity columns.
    Lu,
    /// Richardson and Urbanke's substitution through an approximate-triangular form.
    Ru,
}

impl Method {
    pub const ALL: [Self; 4] = [Self::Auto, Self::Dense, Self::Lu, Self::Ru];

    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Dense => "dense",
            Self::Lu => "lu",
            Self::Ru => "ru",
        }
    }
}

impl std::str::FromStr for Method {
    type Err = Fault;

    fn from_str(name: &str) -> Result<Self> {
        let known = Self::ALL.into_iter().find(|method| method.name().eq_ignore_ascii_case(name));
        known.ok_or_else(|| Fault::usage(LdpcError::UnknownEncoder(name.into())))
    }
}

enum Kernel {
    Dense(Product),
    Sparse(Circuit),
    Blocks(Program),
}

/// An encoder that is prepared once and shared. Each thread brings its own [`EncoderScratch`].
pub struct GeneralEncoder {
    n: usize,
    k: usize,
    /// The codeword starts with this many bytes of the information. The kernel makes the rest.
    copied_bytes: usize,
    kernel: Kernel,
}

/// Working memory, which grows to its size on first use.
#[derive(Default)]
pub struct EncoderScratch {
    wires: Vec<u8>,
    packed: Vec<u8>,
    terms: Vec<u32>,
    words: Vec<u64>,
}

impl GeneralEncoder {
    /// Prepares the encoder of `matrix`, whose layout is `layout`. Fails if the matrix is past the method's limit.
    pub fn new(matrix: &SparseMatrix, layout: &CodewordLayout, method: Method) -> Result<Self> {
        let (n, k, copied_bytes) = (layout.n(), layout.k(), layout.leading_info_bits() / 8);
        let made = 8 * copied_bytes..n;
        let dense_bits = k as u64 * made.len() as u64;
        let method = match method {
            Method::Auto if dense_bits <= AUTO_DENSE_BITS => Method::Dense,
            Method::Auto => Method::Ru,
            chosen => chosen,
        };
        let kernel = match method {
            Method::Dense if dense_bits > MAX_DENSE_BITS => {
                return Err(Fault::usage(LdpcError::GeneratorTooLarge {
                    mib: dense_bits.div_ceil(1 << 23),
                    limit_mib: MAX_DENSE_BITS >> 23,
                }));
            }
            Method::Dense => Kernel::Dense(Triangular::new(matrix, layout)?.generator(made)),
            Method::Lu => Kernel::Sparse(lu::circuit(matrix, layout, made)?),
            Method::Ru | Method::Auto => {
                let bitwise = Triangular::new(matrix, layout)?;
                let blocks = find_circulants(matrix).and_then(|form| blocks::program(&form, layout, &bitwise));
                blocks.map_or_else(|| Kernel::Sparse(bitwise.circuit(made)), Kernel::Blocks)
            }
        };
        Ok(Self { n, k, copied_bytes, kernel })
    }

    /// The encoder of a code whose last groups, one for each layer, are its parity. It is worked out on the base matrix
    /// alone, and exists if that part of it is a staircase, or is invertible with circulants whose size is a power of 2.
    pub fn by_structure(form: &CirculantMatrix) -> Option<Self> {
        Some(Self::of_program(structured::program(form)?, form))
    }

    /// The encoder whose last groups are the sums in `generator`, each of rotated groups of the information.
    pub fn by_generator(form: &CirculantMatrix, generator: Vec<Vec<Diagonal>>) -> Self {
        let info_groups = form.groups - generator.len();
        let mut program = Program::new(form.z, form.groups, info_groups);
        (info_groups..).zip(generator).for_each(|(group, terms)| program.set(group, terms));
        Self::of_program(program, form)
    }

    fn of_program(program: Program, form: &CirculantMatrix) -> Self {
        let k = (form.groups - form.layers.len()) * form.z;
        Self { n: form.columns(), k, copied_bytes: k / 8, kernel: Kernel::Blocks(program) }
    }

    /// Encodes k packed bits into n. The spare bits of `info` are ignored, and those of `word` are cleared.
    ///
    /// # Panics
    /// Unless both slices have exactly the bytes needed.
    pub fn encode(&self, info: &[u8], word: &mut [u8], scratch: &mut EncoderScratch) {
        assert_eq!((info.len(), word.len()), (self.k.div_ceil(8), self.n.div_ceil(8)));
        let (copied, made) = word.split_at_mut(self.copied_bytes);
        copied.copy_from_slice(&info[..self.copied_bytes]);
        match &self.kernel {
            Kernel::Dense(generator) => generator.apply(info, made, &mut scratch.terms),
            Kernel::Sparse(circuit) => circuit.run(info, made, scratch),
            Kernel::Blocks(program) => program.run(info, self.copied_bytes, made, &mut scratch.words),
        }
        packed::clear_from(word, self.n);
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::code::analysis::tests::awkward_matrices;
    use crate::code::make::{Family, Recipe};
    use crate::code::{DvbCode, dvb};

    /// A word that passes every check and holds the information is the only one, so all methods then agree.
    fn assert_encodes(matrix: &SparseMatrix, methods: &[Method]) -> CodewordLayout {
        let (layout, mut rng) = (CodewordLayout::new(matrix).unwrap(), Xoshiro256PlusPlus::seed_from_u64(3));
        let mut scratch = EncoderScratch::default();
        for &method in methods {
            let encoder = GeneralEncoder::new(matrix, &layout, method).unwrap();
            for _ in 0..3 {
                let mut info: Vec<u8> = (0..layout.k().div_ceil(8)).map(|_| rng.random()).collect();
                let (mut word, mut back) = (vec![0xff; layout.n().div_ceil(8)], vec![0xff; info.len()]);
                encoder.encode(&info, &mut word, &mut scratch);
                assert_eq!(matrix.syndrome_weight(&word), 0, "{method:?}");
                assert!((layout.n()..8 * word.len()).all(|spare| !packed::get(&word, spare)));
                layout.extract(&word, &mut back);
                packed::clear_from(&mut info, layout.k());
                assert_eq!(back, info, "{method:?}");
            }
        }
        layout
    }

    #[test]
    fn every_method_encodes_awkward_matrices() {
        awkward_matrices(600).for_each(|matrix| drop(assert_encodes(&matrix, &Method::ALL)));
    }

    #[test]
    fn every_method_encodes_a_gap_of_several_stripes() {
        let recipe = Recipe { column_weight: Some(8), ..Recipe::new(Family::Gallager, 4000, 2000) };
        let matrix = recipe.make().unwrap().matrix;
        let layout = assert_encodes(&matrix, &Method::ALL);
        assert!(layout.k() >= 2007 && layout.triangle(&matrix).unwrap().gap.len() > 512);
    }

    #[test]
    fn circulants_of_any_size_encode_a_word_at_a_time() {
        for z in [8, 11, 27, 32, 63, 64, 65, 128, 211] {
            for family in [Family::Ira, Family::Qc] {
                let recipe = Recipe { circulant: Some(z), ..Recipe::new(family, 13 * z, 7 * z) };
                let matrix = recipe.make().unwrap().matrix;
                let layout = assert_encodes(&matrix, &[Method::Ru]);
                let kernel = GeneralEncoder::new(&matrix, &layout, Method::Ru).unwrap().kernel;
                assert!(family == Family::Qc || matches!(kernel, Kernel::Blocks(_)));
            }
        }
        assert_encodes(&Recipe::new(Family::ModifiedArray, 7 * 67, 3 * 67).make().unwrap().matrix, &[Method::Ru]);
    }

    #[test]
    fn every_method_reproduces_the_dvb_vectors() {
        let code = DvbCode::find("s2-short-3/4").unwrap();
        let matrix = code.matrix();
        let layout = CodewordLayout::new(&matrix).unwrap();
        for method in Method::ALL {
            let encoder = GeneralEncoder::new(&matrix, &layout, method).unwrap();
            for (_, expected) in dvb::tests::vectors(code) {
                let mut word = vec![0; expected.len()];
                encoder.encode(&expected[..code.k_ldpc / 8], &mut word, &mut EncoderScratch::default());
                assert_eq!(word, expected);
            }
        }
    }

    #[test]
    fn a_million_bits_encode_with_a_staircase_at_either_end() {
        let (m, mut rng) = (500_000u32, Xoshiro256PlusPlus::seed_from_u64(4));
        for (info, parity) in [(0, m), (m, 0)] {
            let row = |check: u32| {
                let bits: [u32; 4] = [0, 1, 2, 3].map(|part| info + part * (m / 4) + rng.random_range(0..m / 4));
                bits.into_iter().chain(parity + check.saturating_sub(1)..=parity + check)
            };
            let matrix = SparseMatrix::from_rows(2 * m as usize, (0..m).map(row));
            let layout = assert_encodes(&matrix, &[Method::Auto]);
            assert_eq!(layout.k(), m as usize);
            let refusal = GeneralEncoder::new(&matrix, &layout, Method::Dense).err().unwrap();
            assert!(refusal.to_string().contains("the limit is 256 MiB"));
        }
    }
}
