//! The approximate-triangular encoder on whole circulants, 64 checks at a time.
//!
//! The base matrix is triangulated in place of the matrix. A block of its gap comes straight from the information,
//! through its part of the generator, which is made of circulants too and is sparse if the parity is a staircase.

use super::program::Program;
use super::triangular::Triangular;
use crate::bits::gf2::STRIPE_BITS;
use crate::code::analysis::{CodewordLayout, Triangle};
use crate::code::{CirculantMatrix, Diagonal, SparseMatrix};

/// The encoder, if the parity is whole groups at the end and it takes fewer steps than going bit by bit.
pub fn program(form: &CirculantMatrix, layout: &CodewordLayout, bitwise: &Triangular<'_>) -> Option<Program> {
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
    let mut program = Program::new(z, groups, k / z);
    let generator = bitwise.generator_stripe(gap.iter().map(|&group| group as usize * z));
    // A one of the matrix costs the bitwise encoder about as much as three words cost here (AR4JA, n = 10240).
    let mut words_left = 3 * bitwise.edges();
    for (lane, &group) in gap.iter().enumerate() {
        let ones = (0..k).filter(|&bit| generator[bit].get(lane));
        let terms: Vec<_> = ones.map(|bit| Diagonal { group: bit / z, shift: bit % z }).collect();
        words_left = words_left.checked_sub(terms.len() * z.div_ceil(64))?;
        program.set(group as usize, terms);
    }
    for pivot in &triangle.pivots {
        let (layer, group) = (&form.layers[pivot.check as usize], pivot.column as usize);
        let (own, others): (Vec<Diagonal>, Vec<_>) = layer.iter().partition(|diagonal| diagonal.group == group);
        let [own] = own[..] else { return None };
        program.set(group, others.iter().map(|other| other.rotated(z - own.shift, z)));
    }
    Some(program)
}
