//! A Tanner graph under construction. It is made of circulants of size `z`, which is 1 for an unstructured code.

use crate::code::{CirculantMatrix, Definition, Diagonal};

/// One end of a circulant: the layer or group at the other end, and the shift from check to bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub to: u32,
    pub shift: u32,
}

/// A bit or a check, as its group or layer and its index there.
type Node = (u32, u32);

pub struct Graph {
    pub z: u32,
    pub groups: Vec<Vec<Link>>,
    pub layers: Vec<Vec<Link>>,
    /// How many edges all searches so far have followed.
    pub steps: u64,
    /// For each bit and each check, the number of the last search that reached it.
    bit_marks: Vec<u32>,
    check_marks: Vec<u32>,
    search: u32,
    bits: Vec<Node>,
    /// The checks that the search reached last.
    pub frontier: Vec<Node>,
}

impl Graph {
    pub fn new(z: usize, groups: usize, layers: usize) -> Self {
        Self {
            z: z as u32,
            groups: vec![Vec::new(); groups],
            layers: vec![Vec::new(); layers],
            steps: 0,
            bit_marks: vec![0; groups * z],
            check_marks: vec![0; layers * z],
            search: 0,
            bits: Vec::new(),
            frontier: Vec::new(),
        }
    }

    pub fn connect(&mut self, group: usize, link: Link) {
        self.groups[group].push(link);
        self.layers[link.to as usize].push(Link { to: group as u32, ..link });
    }

    /// Puts `link` in the place of circulant `slot` of `group`.
    pub fn replace(&mut self, group: usize, slot: usize, link: Link) {
        let old = std::mem::replace(&mut self.groups[group][slot], link);
        let layer = &mut self.layers[old.to as usize];
        self.steps += layer.len() as u64;
        if let Some(index) = layer.iter().position(|back| *back == Link { to: group as u32, ..old }) {
            layer.swap_remove(index);
        }
        self.layers[link.to as usize].push(Link { to: group as u32, ..link });
    }

    /// The check that `link` joins to the first bit of its group.
    fn check_of(&self, link: Link) -> Node {
        (link.to, (self.z - link.shift) % self.z)
    }

    /// The link that joins `check` to the first bit of a group.
    pub fn link_to(&self, check: Node) -> Link {
        Link { to: check.0, shift: (self.z - check.1) % self.z }
    }

    pub fn reached(&self, check: Node) -> bool {
        self.check_marks[(check.0 * self.z + check.1) as usize] == self.search
    }

    /// Starts a breadth-first search at the first bit of `group`, along all its circulants but `skipped`.
    pub fn start_search(&mut self, group: usize, skipped: Option<usize>) {
        self.search += 1;
        self.bit_marks[group * self.z as usize] = self.search;
        self.frontier.clear();
        for (slot, &link) in self.groups[group].iter().enumerate() {
            if Some(slot) != skipped {
                let check = self.check_of(link);
                self.check_marks[(check.0 * self.z + check.1) as usize] = self.search;
                self.frontier.push(check);
            }
        }
        self.steps += self.groups[group].len() as u64;
    }

    /// Moves the frontier on by two edges, to the checks that are new.
    pub fn advance(&mut self) {
        let (z, search) = (self.z, self.search);
        let wrap = |index: u32| if index >= z { index - z } else { index };
        let is_new = |marks: &mut [u32], node: Node| {
            std::mem::replace(&mut marks[(node.0 * z + node.1) as usize], search) != search
        };
        for (layer, t) in self.frontier.drain(..) {
            let links = &self.layers[layer as usize];
            let bits = links.iter().map(|link| (link.to, wrap(t + link.shift)));
            self.bits.extend(bits.filter(|&bit| is_new(&mut self.bit_marks, bit)));
            self.steps += links.len() as u64;
        }
        for (group, index) in self.bits.drain(..) {
            let links = &self.groups[group as usize];
            let checks = links.iter().map(|link| (link.to, wrap(index + z - link.shift)));
            self.frontier.extend(checks.filter(|&check| is_new(&mut self.check_marks, check)));
            self.steps += links.len() as u64;
        }
    }

    /// Whether circulant `slot` of `group` shares its block with another, or lies on a cycle shorter than `girth`.
    pub fn is_faulty(&mut self, group: usize, slot: usize, girth: usize) -> bool {
        let link = self.groups[group][slot];
        self.start_search(group, Some(slot));
        self.frontier.iter().any(|check| check.0 == link.to)
            || (4..girth).step_by(2).any(|_| {
                self.advance();
                self.reached(self.check_of(link))
            })
    }

    pub fn into_definition(self) -> Definition {
        let diagonals = |mut links: Vec<Link>| {
            links.sort_unstable_by_key(|link| link.to);
            links.iter().map(|link| Diagonal { group: link.to as usize, shift: link.shift as usize }).collect()
        };
        let layers = self.layers.into_iter().map(diagonals).collect();
        CirculantMatrix { z: self.z as usize, groups: self.groups.len(), layers, accumulator: false }.into()
    }
}
