//! Growing a graph one edge at a time: progressive edge growth (Hu, Eleftheriou and Arnold), and MacKay and
//! Neal's construction, which is the same with a shallow search.

use super::graph::{Graph, Link};
use super::{Draws, RecipeError, usage};
use crate::fault::Result;
use crate::progress;

/// The steps that the searches of one construction share. Unlimited they would grow with the square of n; this
/// leaves them whole up to about 10,000 columns of weight 3. Changing it changes the larger matrices.
const SEARCH_STEPS: u64 = 400_000_000;

/// How far from its bit a new edge should end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Farthest,
    /// Far enough to close no cycle shorter than this.
    Girth(usize),
}

/// Gives the last groups the parity structure of IEEE 802.11n and 802.16e: a block column of weight 3, and then a
/// double diagonal. It is invertible, and unlike DVB's accumulator it is made of whole circulants.
pub fn add_staircase(graph: &mut Graph) -> Result<()> {
    let layers = graph.layers.len() as u32;
    if layers < 3 {
        return usage(RecipeError::StaircaseTooShort { layers });
    }
    let (first, shift) = (graph.groups.len() - layers as usize, 1 % graph.z);
    for (to, shift) in [(0, shift), (layers / 2, 0), (layers - 1, shift)] {
        graph.connect(first, Link { to, shift });
    }
    for layer in 1..layers {
        [layer - 1, layer].into_iter().for_each(|to| graph.connect(first + layer as usize, Link { to, shift: 0 }));
    }
    Ok(())
}

/// Gives the first groups the ascending `weights`. The lightest are placed first, while there is most freedom, and
/// the heaviest end up in front, where they protect information.
pub fn grow(graph: &mut Graph, weights: &[usize], reach: Reach, rng: &mut Draws) {
    let steps_per_edge = SEARCH_STEPS / weights.iter().sum::<usize>() as u64;
    let mut by_weight = vec![Vec::new(); 4];
    graph.layers.iter().zip(0..).for_each(|(links, layer)| by_weight[links.len()].push(layer));
    for (group, &weight) in progress::counted("placing the ones", (0..weights.len()).rev().zip(weights)) {
        for _ in 0..weight {
            let last_resort = search(graph, group, reach, steps_per_edge);
            let is_open = |layer: u32| graph.groups[group].iter().all(|link| link.to != layer);
            let is_far = |check| match &last_resort {
                Some(farthest) => farthest.binary_search(&check).is_ok(),
                None => !graph.reached(check),
            };
            // The emptiest layer that has a far check, with ties broken at random.
            let chosen = by_weight.iter().enumerate().find_map(|(weight, layers)| {
                let mut open = from_random_start(layers.len() as u32, rng).filter(|&i| is_open(layers[i as usize]));
                open.find_map(|index| {
                    let mut checks = from_random_start(graph.z, rng).map(|t| (layers[index as usize], t));
                    checks.find(|&check| is_far(check)).map(|check| (weight, index, check))
                })
            });
            let (weight, index, check) = chosen.expect("a column is no heavier than there are layers");
            by_weight[weight].swap_remove(index as usize);
            by_weight.resize(by_weight.len().max(weight + 2), Vec::new());
            by_weight[weight + 1].push(check.0);
            graph.connect(group, graph.link_to(check));
        }
    }
}

/// Marks the checks near `group`. If that is all those of the layers it has yet to join, returns the farthest.
fn search(graph: &mut Graph, group: usize, reach: Reach, steps: u64) -> Option<Vec<(u32, u32)>> {
    graph.start_search(group, None);
    let joined: Vec<_> = graph.groups[group].iter().map(|link| link.to).collect();
    let mut unreached = (graph.layers.len() - joined.len()) * graph.z as usize;
    let (first_step, mut cycle) = (graph.steps, 4);
    let is_open = |check: &&(u32, u32)| !joined.contains(&check.0);
    while !graph.frontier.is_empty() && graph.steps - first_step <= steps && reach != Reach::Girth(cycle) {
        graph.advance();
        unreached -= if graph.z == 1 { graph.frontier.len() } else { graph.frontier.iter().filter(is_open).count() };
        if unreached == 0 {
            let mut farthest = graph.frontier.clone();
            farthest.sort_unstable();
            return Some(farthest);
        }
        cycle += 2;
    }
    None
}

/// Every number below `count`, starting at a random one and wrapping around.
fn from_random_start(count: u32, rng: &mut Draws) -> impl Iterator<Item = u32> + use<> {
    let start = if count > 1 { rng.below(count) } else { 0 };
    (start..count).chain(0..start)
}
