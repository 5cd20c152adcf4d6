//! An encoder that is worked out on the base matrix alone, with each circulant as a polynomial.
//!
//! Most layers give one group of parity by substitution. The few groups that must be known first are the gap, and as
//! many layers are left over to give them, through the inverse of a small matrix of polynomials. The staircases of 5G,
//! Wi-Fi and WiMAX have a gap of one group, and that inverse is a single rotation. CCSDS's codes have up to four.

use super::polynomial::{Polynomial, invert};
use super::program::Program;
use crate::code::{CirculantMatrix, Diagonal};

/// In which order the groups of parity become known.
#[derive(Default)]
struct Order {
    gap: Vec<usize>,
    /// Each layer that gives a group, and its diagonal on that group.
    pivots: Vec<(usize, Diagonal)>,
    spare_layers: Vec<usize>,
}

impl Order {
    /// `parity` is each layer's diagonals on the groups from `first` on, of which there is one for each layer.
    fn new(parity: &[Vec<Diagonal>], first: usize) -> Self {
        let mut order = Self { spare_layers: (0..parity.len()).collect(), ..Self::default() };
        let mut is_known = vec![false; parity.len()];
        let weight = |group: &usize| parity.iter().flatten().filter(|diagonal| diagonal.group == *group).count();
        loop {
            let only_unknown = |&layer: &usize| {
                let mut unknown = parity[layer].iter().filter(|diagonal| !is_known[diagonal.group - first]);
                let diagonal = *unknown.next()?;
                unknown.next().is_none().then_some((layer, diagonal))
            };
            if let Some((layer, diagonal)) = order.spare_layers.iter().find_map(only_unknown) {
                is_known[diagonal.group - first] = true;
                order.pivots.push((layer, diagonal));
                order.spare_layers.retain(|&other| other != layer);
                continue;
            }
            // The group in most checks frees most layers.
            let unknown = (first..first + parity.len()).filter(|group| !is_known[group - first]);
            let Some(group) = unknown.max_by_key(weight) else { return order };
            is_known[group - first] = true;
            order.gap.push(group);
        }
    }
}

/// `terms` without the pairs that cancel.
fn reduced(mut terms: Vec<Diagonal>) -> Vec<Diagonal> {
    terms.sort_unstable_by_key(|term| (term.group, term.shift));
    terms.chunk_by(|a, b| a == b).filter(|alike| alike.len() % 2 == 1).map(|alike| alike[0]).collect()
}

/// The encoder of `form`, whose last groups are its parity, or `None` if the gap cannot be inverted.
pub fn program(form: &CirculantMatrix) -> Option<Program> {
    let (z, first) = (form.z, form.groups - form.layers.len());
    let mut program = Program::new(z, form.groups, first);
    let (mut info_sums, mut parity) = (Vec::new(), Vec::new());
    for layer in &form.layers {
        let (on_info, on_parity): (Vec<Diagonal>, Vec<_>) = layer.iter().partition(|diagonal| diagonal.group < first);
        info_sums.push(program.intermediate(on_info));
        parity.push(on_parity);
    }
    let order = Order::new(&parity, first);

    // What a layer's equation says of the group on its diagonal `own`.
    let solved = |layer: usize, own: Diagonal| {
        let others = parity[layer].iter().filter(|other| **other != own).chain([&info_sums[layer]]);
        Vec::from_iter(others.map(|term| term.rotated(z - own.shift, z)))
    };
    // The sum of a spare layer, with each group that is no part of the gap replaced by what gives it.
    let in_terms_of_the_gap = |&layer: &usize| {
        let mut terms = [&parity[layer][..], &[info_sums[layer]]].concat();
        for &(pivot, own) in order.pivots.iter().rev() {
            let (uses, mut rest): (Vec<Diagonal>, Vec<_>) = terms.iter().partition(|term| term.group == own.group);
            for used in uses {
                rest.extend(solved(pivot, own).into_iter().map(|term| term.rotated(used.shift, z)));
            }
            terms = reduced(rest);
        }
        terms
    };

    let (mut matrix, mut known_sums) = (Vec::new(), Vec::new());
    for terms in order.spare_layers.iter().map(in_terms_of_the_gap) {
        let shifts_on = |group: usize| terms.iter().filter(move |term| term.group == group).map(|term| term.shift);
        matrix.push(order.gap.iter().map(|&group| Polynomial::new(z, shifts_on(group))).collect());
        known_sums.push(program.intermediate(terms.iter().copied().filter(|term| !order.gap.contains(&term.group))));
    }
    for (&group, row) in order.gap.iter().zip(invert(matrix, z)?) {
        let products = row.iter().zip(&known_sums);
        program.set(group, products.flat_map(|(entry, sum)| entry.shifts().map(|shift| sum.rotated(shift, z))));
    }
    for &(layer, own) in &order.pivots {
        program.set(own.group, solved(layer, own));
    }
    Some(program)
}
