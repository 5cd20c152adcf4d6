//! The approximate-triangular encoder on whole circulants, 64 checks at a time.
//!
//! The base matrix is triangulated in place of the matrix. A block of its gap comes straight from the information,
//! through its part of the generator, which is made of circulants too and is sparse if the parity is a staircase.

use super::triangular::Triangular;
use crate::bits::gf2::STRIPE_BITS;
use crate::code::analysis::{CodewordLayout, Triangle};
use crate::code::{CirculantMatrix, Diagonal, SparseMatrix};

/// Makes one group of parity as a sum of rotated groups.
struct Step {
    group: usize,
    /// Where each rotation starts among the doubled groups, in bits.
    terms: Vec<u32>,
}

pub struct Blocks {
    z: usize,
    groups: usize,
    info_groups: usize,
    steps: Vec<Step>,
}

impl Blocks {
    /// The encoder, if the parity is whole groups at the end and it takes fewer steps than going bit by bit.
    pub fn new(form: &CirculantMatrix, layout: &CodewordLayout, bitwise: &Triangular<'_>) -> Option<Self> {
        let (z, k, groups) = (form.z, layout.k(), form.groups);
        if form.accumulator || z < 8 || layout.leading_info_bits() != k || !k.is_multiple_of(z) {
            return None;
        }
        let groups_of = |layer: &Vec<Diagonal>| {
            layer.iter().map(|diagonal| diagonal.group as u32).collect::<std::collections::BTreeSet<_>>()
        };
        let (base, parity) = (SparseMatrix::from_rows(groups, form.layers.iter().map(groups_of)), k / z..groups);
        let triangle = Triangle::new(&base, parity.clone().map(|group| group as u32));
        let gap = triangle.unsolved(&base, parity.map(|group| group as u32));
        if gap.len() > STRIPE_BITS {
            return None;
        }
        let mut blocks = Self { z, groups, info_groups: k / z, steps: Vec::new() };
        let generator = bitwise.generator_stripe(gap.iter().map(|&group| group as usize * z));
        // A one of the matrix costs the bitwise encoder about as much as three words cost here (AR4JA, n = 10240).
        let mut words_left = 3 * bitwise.edges();
        for (lane, &group) in gap.iter().enumerate() {
            let ones = (0..k).filter(|&bit| generator[bit].get(lane));
            let terms: Vec<_> = ones.map(|bit| blocks.start(bit / z, bit % z)).collect();
            words_left = words_left.checked_sub(terms.len() * z.div_ceil(64))?;
            blocks.steps.push(Step { group: group as usize, terms });
        }
        for pivot in &triangle.pivots {
            let (layer, group) = (&form.layers[pivot.check as usize], pivot.column as usize);
            let (own, others): (Vec<Diagonal>, Vec<_>) = layer.iter().partition(|diagonal| diagonal.group == group);
            let [own] = own[..] else { return None };
            let terms = others.iter().map(|other| blocks.start(other.group, (other.shift + z - own.shift) % z));
            blocks.steps.push(Step { group, terms: terms.collect() });
        }
        Some(blocks)
    }

    /// The words that hold a group twice over, so that each rotation of it is one run of bits.
    fn stride(&self) -> usize {
        2 * self.z.div_ceil(64) + 1
    }

    fn start(&self, group: usize, shift: usize) -> u32 {
        (64 * self.stride() * group + shift) as u32
    }

    /// Writes the codeword from byte `first_byte` on to `output`.
    pub fn run(&self, info: &[u8], first_byte: usize, output: &mut [u8], memory: &mut Vec<u64>) {
        let (z, stride, words) = (self.z, self.stride(), self.z.div_ceil(64));
        let codeword_words = self.groups * z / 64 + 2;
        memory.clear();
        memory.resize(words + codeword_words + self.groups * stride, 0);
        let (sum, rest) = memory.split_at_mut(words);
        let (codeword, doubled) = rest.split_at_mut(codeword_words);
        bytemuck::cast_slice_mut(codeword)[..info.len()].copy_from_slice(info);
        codeword.iter_mut().for_each(|word| *word = u64::from_be(*word));
        let k = self.info_groups * z;
        codeword[k / 64] &= !(u64::MAX >> (k % 64));

        let store = |doubled: &mut [u64], group: usize, sum: &mut [u64]| {
            sum[words - 1] &= u64::MAX << (64 * words - z);
            doubled[group * stride..][..words].iter_mut().zip(&*sum).for_each(|(word, bits)| *word = *bits);
            deposit(&mut doubled[group * stride..], z, sum);
        };
        for group in 0..self.info_groups {
            add_up(sum, codeword, &[(group * z) as u32]);
            store(doubled, group, sum);
        }
        for step in &self.steps {
            add_up(sum, doubled, &step.terms);
            store(doubled, step.group, sum);
            deposit(codeword, step.group * z, sum);
        }
        codeword.iter_mut().for_each(|word| *word = word.to_be());
        output.copy_from_slice(&bytemuck::cast_slice(codeword)[first_byte..][..output.len()]);
    }
}

/// Sets `sum` to the sum of the runs of bits that begin at `starts` in `source`.
#[inline(always)]
fn add_up(sum: &mut [u64], source: &[u64], starts: &[u32]) {
    // Two shifts, because one of 64 is not defined.
    let join = |high: u64, low: u64, start: u32| high << (start % 64) | low >> 1 >> (63 - start % 64);
    let first = |start: u32| start as usize / 64;
    if let [only] = sum {
        *only = starts.iter().fold(0, |sum, &start| sum ^ join(source[first(start)], source[first(start) + 1], start));
        return;
    }
    sum.fill(0);
    for &start in starts {
        let pairs = source[first(start)..].iter().zip(&source[first(start) + 1..]);
        sum.iter_mut().zip(pairs).for_each(|(word, (&high, &low))| *word ^= join(high, low, start));
    }
}

/// ORs `bits` into `target` from bit `start`.
#[inline(always)]
fn deposit(target: &mut [u64], start: usize, bits: &[u64]) {
    for (index, &word) in (start / 64..).zip(bits) {
        target[index] |= word >> (start % 64);
        target[index + 1] |= word << 1 << (63 - start % 64);
    }
}
