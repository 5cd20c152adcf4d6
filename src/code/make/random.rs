//! Random graphs with given weights, and the exchanges of edges that rid any graph of short cycles.

use super::graph::{Graph, Link};
use super::{Draws, RecipeError, usage};
use crate::fault::Result;
use crate::progress;

/// The search for a graph without short cycles gives up after this many steps, a few seconds' worth, and this many
/// more for each edge. It counts steps rather than time so that its outcome is the same everywhere.
const GIVE_UP_STEPS: (u64, u64) = (300_000_000, 200);

/// Gallager's ensemble: the first band covers the bits in order, and each other band is a permutation of it.
/// Returns the number of checks in a band.
pub fn gallager(graph: &mut Graph, weight: usize, rng: &mut Draws) -> Result<usize> {
    let (n, m) = (graph.groups.len(), graph.layers.len());
    if !m.is_multiple_of(weight) {
        return usage(RecipeError::GallagerSizes { checks: m, weight, k: n - m / weight * weight });
    }
    let band = m / weight;
    let mut checks: Vec<_> = (0..n as u64).map(|bit| (bit * band as u64 / n as u64) as usize).collect();
    for first in (0..m).step_by(band) {
        for (bit, check) in checks.iter().enumerate() {
            graph.connect(bit, Link { to: (first + check) as u32, shift: 0 });
        }
        rng.shuffle(&mut checks);
    }
    Ok(band)
}

/// Joins columns of the ascending `weights`, heaviest first, at random to checks whose weights differ by one at
/// most. A column may meet a check twice until `remove_short_cycles` has run.
pub fn match_sockets(graph: &mut Graph, weights: &[usize], rng: &mut Draws) {
    let mut sockets: Vec<_> = (0..graph.layers.len() as u32).cycle().take(weights.iter().sum()).collect();
    rng.shuffle(&mut sockets);
    let columns = weights.iter().rev().enumerate().flat_map(|(bit, &weight)| std::iter::repeat_n(bit, weight));
    columns.zip(sockets).for_each(|(bit, to)| graph.connect(bit, Link { to, shift: 0 }));
}

/// Exchanges the layers of pairs of circulants until none is faulty, and returns whether that was reached. All
/// weights stay as they are. Only the first `movable` groups change, and each circulant stays in its `band` of layers.
pub fn remove_short_cycles(graph: &mut Graph, girth: usize, movable: usize, band: usize, rng: &mut Draws) -> bool {
    let slots = |group: usize| (0..graph.groups[group].len() as u32).map(move |slot| (group as u32, slot));
    let edges: Vec<_> = (0..movable).flat_map(slots).collect();
    let last_step = graph.steps + GIVE_UP_STEPS.0 + GIVE_UP_STEPS.1 * edges.len() as u64;
    let widen = |(group, slot): (u32, u32)| (group as usize, slot as usize);
    // Every short cycle has an edge in the queue: an exchange may leave one of its two edges faulty, which then
    // takes the place of the other. Walking a fault about like this gets out of corners that no one exchange does.
    let mut queue: std::collections::VecDeque<_> = edges.iter().copied().collect();
    let mut work = progress::Work::new("removing short cycles", edges.len());
    while let Some(edge) = queue.pop_front() {
        work.reach(edges.len() - queue.len());
        let (group, slot) = widen(edge);
        if graph.steps > last_step {
            return false;
        }
        if !graph.is_faulty(group, slot, girth) {
            continue;
        }
        let partner = edges[rng.below(edges.len() as u32) as usize];
        let (other_group, other_slot) = widen(partner);
        let (link, other_link) = (graph.groups[group][slot], graph.groups[other_group][other_slot]);
        graph.steps += 20;
        if link.to as usize / band != other_link.to as usize / band {
            queue.push_back(edge);
            continue;
        }
        graph.replace(group, slot, Link { to: other_link.to, shift: rng.below(graph.z) });
        graph.replace(other_group, other_slot, Link { to: link.to, shift: rng.below(graph.z) });
        let repeats = |group: usize, to: u32| graph.groups[group].iter().filter(|link| link.to == to).count() > 1;
        let faults = match girth > 4 && (repeats(group, other_link.to) || repeats(other_group, link.to)) {
            true => (true, true),
            false => (graph.is_faulty(group, slot, girth), graph.is_faulty(other_group, other_slot, girth)),
        };
        if faults == (true, true) {
            graph.replace(other_group, other_slot, other_link);
            graph.replace(group, slot, link);
        }
        match faults {
            (true, _) => queue.push_back(edge),
            (false, true) => queue.push_back(partner),
            (false, false) => {}
        }
    }
    true
}
