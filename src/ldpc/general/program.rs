//! An encoder as a list of steps, each of which makes one group of bits as a sum of rotated groups.

use crate::code::Diagonal;

struct Step {
    group: usize,
    /// Where each rotation starts among the doubled groups, in bits.
    terms: Vec<u32>,
}

pub struct Program {
    z: usize,
    groups: usize,
    info_groups: usize,
    /// The codeword's groups, and after them those that hold intermediate sums.
    slots: usize,
    steps: Vec<Step>,
}

impl Program {
    /// A program with no steps, for codewords of `groups` groups of `z` bits that start with the information.
    pub fn new(z: usize, groups: usize, info_groups: usize) -> Self {
        Self { z, groups, info_groups, slots: groups, steps: Vec::new() }
    }

    /// Adds the step that makes `group`, from the information and from groups that earlier steps make.
    pub fn set(&mut self, group: usize, terms: impl IntoIterator<Item = Diagonal>) {
        let start = |term: Diagonal| (64 * self.stride() * term.group + term.shift) as u32;
        let terms = terms.into_iter().map(start).collect();
        self.steps.push(Step { group, terms });
    }

    /// Adds a step whose sum is no part of the codeword, and returns the term that stands for that sum.
    pub fn intermediate(&mut self, terms: impl IntoIterator<Item = Diagonal>) -> Diagonal {
        let group = self.slots;
        self.slots += 1;
        self.set(group, terms);
        Diagonal { group, shift: 0 }
    }

    /// The words that hold a group twice over, so that each rotation of it is one run of bits.
    fn stride(&self) -> usize {
        2 * self.z.div_ceil(64) + 1
    }

    /// Writes the codeword from byte `first_byte` on to `output`.
    pub fn run(&self, info: &[u8], first_byte: usize, output: &mut [u8], memory: &mut Vec<u64>) {
        let (z, stride, words) = (self.z, self.stride(), self.z.div_ceil(64));
        let codeword_words = self.groups * z / 64 + 2;
        memory.clear();
        memory.resize(words + codeword_words + self.slots * stride, 0);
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
            if step.group < self.groups {
                deposit(codeword, step.group * z, sum);
            }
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
