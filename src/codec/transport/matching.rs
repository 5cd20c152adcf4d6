//! Rate matching: the part of the graph that a transport block uses, and where each sent bit lies in it.

use std::ops::Range;
use std::sync::OnceLock;

use crate::code::nr::TransportBlock;
use crate::code::{CirculantMatrix, Diagonal};
use crate::ldpc::general::GeneralEncoder;

/// The layers of either graph that share their groups of parity. Each later layer has one of its own.
const CORE_LAYERS: usize = 4;

/// Ranges of positions in a word, one after another.
type Runs = Vec<Range<usize>>;

/// What one transmission sends of one code block.
pub struct Part<'a> {
    /// Where it lies in the frame.
    pub sent: Range<usize>,
    /// Its bits before they are interleaved, as positions in a word of [`Matching::form`].
    pub runs: &'a [Range<usize>],
}

pub struct Matching {
    pub block: TransportBlock,
    /// The graph without the groups that hold only fillers, and without the layers whose own parity is never sent.
    pub form: CirculantMatrix,
    /// For each transmission, the runs of the first code block and of the last, which may have a symbol more.
    runs: Vec<[Runs; 2]>,
    /// The code blocks that are as short as the first.
    short_blocks: usize,
    encoder: OnceLock<GeneralEncoder>,
}

impl Matching {
    pub fn new(block: TransportBlock) -> Self {
        let (whole, z, info_groups) = (block.code.circulants(), block.code.z, block.code.k / block.code.z);
        let lengths = [block.e(0), block.e(block.blocks - 1)];
        let mut runs =
            Vec::from_iter(block.parameters.versions.iter().map(|&rv| lengths.map(|e| block.selection(rv, e))));

        let mut is_used = vec![false; whole.groups];
        is_used[..block.block_bits.div_ceil(z)].fill(true);
        is_used[info_groups..info_groups + CORE_LAYERS].fill(true);
        runs.iter().flatten().flatten().for_each(|run| is_used[run.start / z..run.end.div_ceil(z)].fill(true));
        // For each group, and for the end, how many groups before it are used.
        let places = Vec::from_iter((0..=whole.groups).map(|group| is_used[..group].iter().filter(|&&is| is).count()));

        let renumbered = |layer: &Vec<Diagonal>| {
            let used = layer.iter().filter(|diagonal| is_used[diagonal.group]);
            used.map(|diagonal| Diagonal { group: places[diagonal.group], ..*diagonal }).collect()
        };
        let layers = whole.layers.iter().zip(&is_used[info_groups..]).filter(|&(_, &is_sent)| is_sent);
        let layers = layers.map(|(layer, _)| renumbered(layer)).collect();
        let form = CirculantMatrix { z, groups: places[whole.groups], layers, accumulator: false };
        for run in runs.iter_mut().flatten().flatten() {
            let start = places[run.start / z] * z + run.start % z;
            *run = start..start + run.len();
        }
        let short_blocks = (0..block.blocks).filter(|&index| block.e(index) == lengths[0]).count();
        Self { block, form, runs, short_blocks, encoder: OnceLock::new() }
    }

    /// The information bits of `form`: a code block's own, and the fillers that share a group with them.
    pub fn info_bits(&self) -> usize {
        self.block.block_bits.next_multiple_of(self.form.z)
    }

    pub fn encoder(&self) -> &GeneralEncoder {
        self.encoder.get_or_init(|| GeneralEncoder::by_structure(&self.form).expect("a staircase in 5G's graphs"))
    }

    /// What each transmission sends of code block `index`.
    pub fn parts(&self, index: usize) -> impl Iterator<Item = Part<'_>> {
        let (e, short) = (self.block.e(index), index.min(self.short_blocks));
        let offset = short * self.block.e(0) + (index - short) * e;
        self.runs.iter().enumerate().map(move |(transmission, runs)| {
            let start = transmission * self.block.parameters.g + offset;
            Part { sent: start..start + e, runs: &runs[usize::from(index >= self.short_blocks)] }
        })
    }

    /// Whether any bit is sent more than once.
    pub fn repeats(&self) -> bool {
        let mut runs = Vec::from_iter(self.runs.iter().flat_map(|[_, longer]| longer));
        runs.sort_unstable_by_key(|run| run.start);
        runs.windows(2).any(|pair| pair[0].end > pair[1].start)
    }
}
