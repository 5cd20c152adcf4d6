//! Short cycles of the Tanner graph.

use std::cmp::Reverse;

use crate::code::SparseMatrix;
use crate::progress;

/// The neighbours of each node, a row each. Bits and checks are numbered together by falling degree: searches that
/// pass only through later nodes then stay short even if one check covers every bit (Chiba and Nishizeki).
fn tanner_graph(matrix: &SparseMatrix) -> SparseMatrix {
    let (n, transposed) = (matrix.columns(), matrix.transposed());
    let neighbours = |node: usize| if node < n { (transposed.row(node), n) } else { (matrix.row(node - n), 0) };
    let mut order: Vec<_> = (0..n + matrix.checks()).collect();
    order.sort_by_key(|&node| Reverse(neighbours(node).0.len()));
    let mut number = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&node, index)| number[node] = index);
    let number = &number;
    let row = |&node: &usize| {
        let (list, offset) = neighbours(node);
        list.iter().map(move |&other| number[offset + other as usize])
    };
    SparseMatrix::from_rows(order.len(), order.iter().map(row))
}

/// The number of cycles of length 4.
pub fn four_cycles(matrix: &SparseMatrix) -> u64 {
    let graph = tanner_graph(matrix);
    // For each node, the last start from which it was reached in two steps, and by how many paths.
    let mut paths = vec![(u32::MAX, 0u32); graph.checks()];
    let mut cycles = 0;
    for start in progress::counted("counting 4-cycles", 0..graph.checks() as u32) {
        let later = |node: u32| graph.row(node as usize).iter().rev().take_while(move |&&other| other > start);
        for &end in later(start).flat_map(|&middle| later(middle)) {
            let (from, count) = paths[end as usize];
            let earlier_paths = if from == start { count } else { 0 };
            paths[end as usize] = (start, earlier_paths + 1);
            cycles += u64::from(earlier_paths);
        }
    }
    cycles
}

/// The length of the shortest cycle, if there is a cycle.
pub fn girth(matrix: &SparseMatrix) -> Option<usize> {
    let graph = tanner_graph(matrix);
    // Zero marks a node that has been removed.
    let mut degrees: Vec<_> = graph.rows().map(|row| row.len() as u32).collect();
    remove(&graph, &mut degrees, (0..graph.checks() as u32).filter(|&node| graph.row(node as usize).len() == 1));
    let (mut shortest, mut seen_from) = (usize::MAX, vec![u32::MAX; graph.checks()]);
    let (mut level, mut next) = (Vec::new(), Vec::new());
    for start in progress::counted("finding the girth", 0..graph.checks() as u32) {
        if degrees[start as usize] == 0 {
            continue;
        }
        level.clear();
        level.push((start, start));
        // The graph is bipartite, so two paths first meet at equal depth.
        let mut length = 2;
        while length < shortest && !level.is_empty() {
            for (node, parent) in level.drain(..) {
                for &other in graph.row(node as usize) {
                    if other == parent || degrees[other as usize] == 0 {
                        continue;
                    }
                    match std::mem::replace(&mut seen_from[other as usize], start) == start {
                        true => shortest = length,
                        false => next.push((other, node)),
                    }
                }
            }
            std::mem::swap(&mut level, &mut next);
            length += 2;
        }
        if shortest == 4 {
            break;
        }
        remove(&graph, &mut degrees, [start]);
    }
    (shortest != usize::MAX).then_some(shortest)
}

/// Removes `nodes`, and then every node that is left with one neighbour and so lies on no cycle.
fn remove(graph: &SparseMatrix, degrees: &mut [u32], nodes: impl IntoIterator<Item = u32>) {
    let mut doomed: Vec<_> = nodes.into_iter().collect();
    while let Some(node) = doomed.pop() {
        if std::mem::take(&mut degrees[node as usize]) == 0 {
            continue;
        }
        for &other in graph.row(node as usize) {
            let degree = &mut degrees[other as usize];
            *degree = degree.saturating_sub(1);
            if *degree == 1 {
                doomed.push(other);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::analysis::tests::awkward_matrices;

    /// The shortest way from a check to one of its bits that avoids the edge between them, plus that edge.
    fn plain_girth(matrix: &SparseMatrix) -> Option<usize> {
        let through = |check: usize, bit: u32| {
            let mut reached: Vec<_> = (0..matrix.columns() as u32).map(|other| other == bit).collect();
            (2..=matrix.checks()).find_map(|checks_passed| {
                let before = reached.clone();
                let rows = matrix.rows().enumerate().filter(|(other, _)| *other != check).map(|(_, row)| row);
                let rows = rows.filter(|row| row.iter().any(|&other| before[other as usize]));
                rows.flatten().for_each(|&other| reached[other as usize] = true);
                let closes = matrix.row(check).iter().any(|&other| other != bit && reached[other as usize]);
                closes.then_some(2 * checks_passed)
            })
        };
        let edges = matrix.rows().enumerate().flat_map(|(check, row)| row.iter().map(move |&bit| (check, bit)));
        edges.filter_map(|(check, bit)| through(check, bit)).min()
    }

    #[test]
    fn girth_and_four_cycles_match_plain_searches() {
        for matrix in awkward_matrices(400) {
            let shared = |a: usize, b: usize| matrix.row(a).iter().filter(|bit| matrix.row(b).contains(bit)).count();
            let pairs = (0..matrix.checks()).flat_map(|a| (0..a).map(move |b| shared(a, b) as u64));
            assert_eq!(four_cycles(&matrix), pairs.map(|bits| bits * bits.saturating_sub(1) / 2).sum::<u64>());
            assert_eq!(girth(&matrix), plain_girth(&matrix), "{matrix:?}");
        }
    }

    #[test]
    fn a_long_ring_and_a_heavy_check_take_linear_time() {
        let n = 200_000;
        let ring = || (0..n).map(|check| vec![check, (check + 1) % n]);
        assert_eq!(girth(&SparseMatrix::from_rows(n as usize, ring())), Some(2 * n as usize));
        let wheel = SparseMatrix::from_rows(n as usize, ring().chain([(0..n).collect()]));
        assert_eq!((girth(&wheel), four_cycles(&wheel)), (Some(4), u64::from(n)));
    }
}
