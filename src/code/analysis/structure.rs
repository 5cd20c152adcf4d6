//! Finding circulants in a matrix that came as a plain list of ones.

use crate::code::{CirculantMatrix, Diagonal, SparseMatrix};

/// The form of `matrix` with the largest circulants, if it has one. It has the same columns and the same checks,
/// but the matrix may list its checks either layer by layer or, as DVB does, one of each layer in turn.
pub fn find_circulants(matrix: &SparseMatrix) -> Option<CirculantMatrix> {
    let (n, m) = (matrix.columns(), matrix.checks());
    let mut sizes = (2..=n.min(m)).rev().filter(|&z| n.is_multiple_of(z) && m.is_multiple_of(z));
    sizes.find_map(|z| {
        let layouts = [(false, false), (true, true), (true, false), (false, true)];
        layouts.into_iter().find_map(|(accumulator, in_turn)| fit(matrix, z, accumulator, in_turn))
    })
}

/// Reads each layer's diagonals from its first check, and tests them against its other checks.
fn fit(matrix: &SparseMatrix, z: usize, accumulator: bool, in_turn: bool) -> Option<CirculantMatrix> {
    let (q, groups) = (matrix.checks() / z, matrix.columns() / z);
    if accumulator && (q < 2 || q >= groups) {
        return None;
    }
    let row = |layer: usize, t: usize| matrix.row(if in_turn { t * q + layer } else { layer * z + t });
    let mut form = CirculantMatrix { z, groups, layers: vec![Vec::new(); q], accumulator };
    let (plain, mut expected) = (form.plain_groups(), Vec::new());
    for layer in 0..q {
        let diagonals = row(layer, 0).iter().map(|&bit| Diagonal { group: bit as usize / z, shift: bit as usize % z });
        form.layers[layer].extend(diagonals.filter(|diagonal| diagonal.group < plain));
        if accumulator {
            let before = Diagonal { group: plain + (layer + q - 1) % q, shift: if layer == 0 { z - 1 } else { 0 } };
            form.layers[layer].extend([Diagonal { group: plain + layer, shift: 0 }, before]);
        }
        for t in 0..z {
            expected.clear();
            expected.extend(form.check(layer, t).map(|bit| bit as u32));
            expected.sort_unstable();
            if expected != row(layer, t) {
                return None;
            }
        }
    }
    Some(form)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::DvbCode;

    #[test]
    fn the_form_of_a_dvb_code_is_found_in_either_order_of_checks() {
        for name in ["s2-short-1/2", "s2-short-8/9", "s2x-medium-1/5"] {
            let code = DvbCode::find(name).unwrap();
            let layered = code.circulants().to_sparse();
            for matrix in [&code.matrix(), &layered] {
                let form = find_circulants(matrix).unwrap();
                assert_eq!((form.z, form.accumulator), (360, true));
                assert_eq!(form.to_sparse(), layered);
            }
        }
    }

    #[test]
    fn one_moved_edge_breaks_the_form() {
        let layer = |shifts: [usize; 4]| (0..).zip(shifts).map(|(group, shift)| Diagonal { group, shift }).collect();
        let layers = vec![layer([0, 1, 3, 2]), layer([5, 0, 6, 4])];
        let form = CirculantMatrix { z: 7, groups: 4, layers, accumulator: false };
        let matrix = form.to_sparse();
        assert_eq!(find_circulants(&matrix), Some(form));
        let mut rows: Vec<_> = matrix.rows().map(<[u32]>::to_vec).collect();
        rows[13][0] ^= 1;
        assert_eq!(find_circulants(&SparseMatrix::from_rows(28, rows)), None);
    }
}
