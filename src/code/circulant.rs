//! A parity-check matrix made of square circulants.

use super::SparseMatrix;

/// One shifted identity in a layer: the layer's check `t` covers bit `(t + shift) mod z` of `group`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Diagonal {
    pub group: usize,
    pub shift: usize,
}

impl Diagonal {
    /// The same group, turned on by `shift` more.
    pub fn rotated(self, shift: usize, z: usize) -> Self {
        Self { shift: (self.shift + shift) % z, ..self }
    }
}

/// Checks in layers of `z`, and bits in groups of `z`. A layer may meet a group on several diagonals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CirculantMatrix {
    pub z: usize,
    pub groups: usize,
    pub layers: Vec<Vec<Diagonal>>,
    /// The parity is DVB's accumulator. The last `layers.len()` groups then lie interleaved in the codeword, and
    /// check 0 of layer 0 lacks the bit on its last diagonal, which would close the chain into a ring.
    pub accumulator: bool,
}

impl CirculantMatrix {
    pub fn columns(&self) -> usize {
        self.z * self.groups
    }

    pub fn checks(&self) -> usize {
        self.z * self.layers.len()
    }

    /// The number of ones in the matrix. For an accumulator it includes the one that the first check lacks.
    pub fn edges(&self) -> usize {
        self.z * self.layers.iter().map(Vec::len).sum::<usize>()
    }

    /// How many groups lie in the codeword one after another, from its start.
    pub fn plain_groups(&self) -> usize {
        if self.accumulator { self.groups - self.layers.len() } else { self.groups }
    }

    /// The codeword position of bit `index` of `group`.
    pub fn position(&self, group: usize, index: usize) -> usize {
        let plain = self.plain_groups();
        if group < plain { group * self.z + index } else { plain * self.z + index * self.layers.len() + group - plain }
    }

    /// The codeword positions that check `t` of `layer` covers, in the order of the layer's diagonals.
    pub fn check(&self, layer: usize, t: usize) -> impl Iterator<Item = usize> {
        let diagonals = &self.layers[layer];
        let present = diagonals.len() - usize::from(self.accumulator && layer == 0 && t == 0);
        diagonals[..present].iter().map(move |diagonal| self.position(diagonal.group, (t + diagonal.shift) % self.z))
    }

    /// The same matrix with its checks layer by layer.
    pub fn to_sparse(&self) -> SparseMatrix {
        let checks = (0..self.layers.len()).flat_map(|layer| (0..self.z).map(move |t| (layer, t)));
        SparseMatrix::from_rows(self.columns(), checks.map(|(layer, t)| self.check(layer, t).map(|bit| bit as u32)))
    }
}
