//! How a transport block is cut into code blocks, and which bits of each are sent.

use std::ops::Range;

use super::error::TransportError;
use super::parameters::Parameters;
use crate::code::StandardCode;

/// The CRC of each code block, where there are several.
const BLOCK_CRC_BITS: usize = 24;
/// The groups at the start of a codeword that are never sent. The circular buffer starts after them.
const PUNCTURED_GROUPS: usize = 2;
/// Up to this many bits, a transport block has a CRC of 16 bits and not 24 (clause 7.2.1).
const MOST_SMALL_BITS: usize = 3824;

#[derive(Debug)]
struct Graph {
    number: usize,
    /// The most bits in a code block.
    most_bits: usize,
    /// The group of the buffer at which each redundancy version starts (table 5.4.2.1-2).
    starts: [usize; 4],
}

static GRAPH_1: Graph = Graph { number: 1, most_bits: 8448, starts: [0, 17, 33, 56] };
static GRAPH_2: Graph = Graph { number: 2, most_bits: 3840, starts: [0, 13, 25, 43] };

impl Graph {
    /// Clause 7.2.2.
    fn choose(a: usize, rate: f64) -> &'static Self {
        if a <= 292 || rate <= 0.25 || a <= MOST_SMALL_BITS && rate <= 0.67 { &GRAPH_2 } else { &GRAPH_1 }
    }

    /// The code for blocks of `block_bits`, cut from `bits` in all (clause 5.2.2).
    fn lift(&self, bits: usize, block_bits: usize) -> &'static StandardCode {
        let used_groups = match (self.number, bits) {
            (1, _) => 22,
            (_, ..=192) => 6,
            (_, ..=560) => 8,
            (_, ..=640) => 9,
            _ => 10,
        };
        let prefix = format!("nr-bg{}-", self.number);
        let codes = StandardCode::all().iter().filter(|code| code.name.starts_with(&prefix));
        let fitting = codes.filter(|code| used_groups * code.z >= block_bits);
        fitting.min_by_key(|code| code.z).expect("a lifting size for any block up to the graph's most")
    }
}

#[derive(Clone, Debug)]
pub struct TransportBlock {
    pub parameters: Parameters,
    graph: &'static Graph,
    /// The code of each code block.
    pub code: &'static StandardCode,
    /// The CRC of the whole transport block.
    pub crc_bits: usize,
    /// C: the code blocks.
    pub blocks: usize,
    /// Each code block's share of the transport block and its CRC. Zeros fill the last share, though none of the
    /// standard's sizes needs any.
    pub share_bits: usize,
    /// K': that share and the code block's own CRC. Fillers follow, up to the code's k.
    pub block_bits: usize,
    /// The length of each code block's circular buffer, fillers included.
    pub n_cb: usize,
}

impl TransportBlock {
    /// The transport block called `name`, or `None` if that does not start with `nr:`.
    pub fn parse(name: &str) -> Result<Option<Self>, TransportError> {
        let name = name.to_lowercase().replace(char::is_whitespace, "");
        name.strip_prefix("nr:").map(|list| Self::new(Parameters::parse(list)?)).transpose()
    }

    fn new(parameters: Parameters) -> Result<Self, TransportError> {
        let Parameters { a, rate, lbrm, .. } = parameters;
        let (graph, crc_bits) = (Graph::choose(a, rate), if a > MOST_SMALL_BITS { 24 } else { 16 });
        let bits = a + crc_bits;
        let blocks = if bits <= graph.most_bits { 1 } else { bits.div_ceil(graph.most_bits - BLOCK_CRC_BITS) };
        let share_bits = bits.div_ceil(blocks);
        let block_bits = share_bits + if blocks > 1 { BLOCK_CRC_BITS } else { 0 };
        let code = graph.lift(bits, block_bits);
        // A limited buffer holds a block of `lbrm` bits at rate 2/3.
        let n_cb = lbrm.map_or(usize::MAX, |lbrm| 3 * lbrm / (2 * blocks)).min(code.sent_bits());
        let (sent_bits, needed) = (parameters.sent_bits(), block_bits - PUNCTURED_GROUPS * code.z);
        if sent_bits < blocks * block_bits {
            return Err(TransportError::TooFewBits { sent_bits, a });
        }
        if let Some(lbrm) = lbrm.filter(|_| n_cb < needed) {
            return Err(TransportError::SmallBuffer { lbrm, n_cb, needed });
        }
        Ok(Self { parameters, graph, code, crc_bits, blocks, share_bits, block_bits, n_cb })
    }

    /// 1 or 2.
    pub fn graph(&self) -> usize {
        self.graph.number
    }

    pub fn fillers(&self) -> usize {
        self.code.k - self.block_bits
    }

    /// The bits at the start of each codeword that are never sent.
    pub fn punctured_bits(&self) -> usize {
        PUNCTURED_GROUPS * self.code.z
    }

    /// E: the bits that a transmission has for code block `index`. The last blocks take any symbols that are over.
    pub fn e(&self, index: usize) -> usize {
        let unit = self.parameters.qm * self.parameters.layers;
        let symbols = self.parameters.g / unit;
        unit * (symbols / self.blocks + usize::from(index >= self.blocks - symbols % self.blocks))
    }

    /// Where in the circular buffer a redundancy version starts.
    pub fn k0(&self, version: usize) -> usize {
        self.graph.starts[version] * self.n_cb / self.code.sent_bits() * self.code.z
    }

    /// The codeword positions of the `e` bits that a redundancy version sends, in runs, before they are interleaved.
    pub fn selection(&self, version: usize, e: usize) -> Vec<Range<usize>> {
        let (first, end) = (self.punctured_bits(), self.punctured_bits() + self.n_cb);
        let without_fillers = [first..self.block_bits, self.code.k..end];
        let (mut runs, mut from, mut left) = (Vec::new(), first + self.k0(version), e);
        while left > 0 {
            for part in &without_fillers {
                let start = part.start.max(from);
                let len = part.end.saturating_sub(start).min(left);
                if len > 0 {
                    runs.push(start..start + len);
                    left -= len;
                }
            }
            from = first;
        }
        runs
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::tables;

    #[test]
    fn the_graph_and_the_sizes_change_where_the_standard_says() {
        let rows = Vec::from_iter(tables::rows(include_str!("../../../testdata/standards/nr/choices.tsv")));
        assert_eq!(rows.len(), 24);
        for row in rows {
            let name = format!("nr:a={},rate={}/1024,g=4000000,qm=2", row.text("a"), row.text("rate_x1024"));
            let block = TransportBlock::parse(&name).unwrap().unwrap();
            let expected = ["graph", "c", "z", "fillers"].map(|column| row.number(column));
            assert_eq!([block.graph(), block.blocks, block.code.z, block.fillers()], expected, "{name}");
        }
    }

    #[test]
    fn a_block_that_cannot_exist_is_refused_with_the_reason() {
        for (list, reason) in [
            ("a=100,rate=0.5,g=301,qm=2", "no multiple of qm x layers = 2"),
            ("a=100,rate=0.5,g=302,qm=2,layers=4", "no multiple of qm x layers = 8"),
            ("a=100,rate=0.5,g=300,qm=2,rv=4", "rv is 0, 1, 2 or 3"),
            ("a=100,rate=0.5,g=300,qm=2,rv=0+", "rv is 0, 1, 2 or 3"),
            ("a=100,rate=0.5,g=300,qm=3", "qm is 1, 2, 4, 6 or 8"),
            ("a=100,rate=0.5,g=300,qm=2,layers=0", "layers is from 1 to 4"),
            ("a=100,rate=512,g=300,qm=2", "rate is between 0 and 1"),
            ("a=100,rate=0/0,g=300,qm=2", "rate is between 0 and 1"),
            ("a=100,rate=0.5,g=300,qm=2,lyers=1", "`lyers=1` is no parameter"),
            ("a=100,rate=0.5,g=300,qm=2,a=100", "`a` is given twice"),
            ("a=100,g=300,qm=2", "needs `rate`"),
            ("", "needs `a`"),
            ("a=0,rate=0.5,g=300,qm=2", "a is from 1 to 8,000,000"),
            ("a=8000001,rate=0.5,g=300,qm=2", "a is from 1 to 8,000,000"),
            ("a=100,rate=0.5,g=99999999999999999999,qm=2", "g is from 1 to 8,000,000"),
            ("a=100,rate=0.5,g=5000000,qm=2,rv=0+2", "the limit is 8,000,000"),
            ("a=100,rate=0.5,g=114,qm=2", "114 bits cannot carry a = 100"),
            ("a=100,rate=0.5,g=300,qm=2,lbrm=8", "a buffer of 12 bits"),
        ] {
            let error = TransportBlock::parse(&format!("nr:{list}")).unwrap_err().to_string();
            assert!(error.contains(reason), "{list}: {error}");
        }
    }

    #[test]
    fn a_name_is_read_in_any_order_and_written_in_one() {
        let block =
            TransportBlock::parse("NR: qm=2, rv=0+2, layers=1, g=300, lbrm=900, rate=1/2, a=100").unwrap().unwrap();
        assert_eq!(block.parameters.to_string(), "nr:a=100,rate=1/2,g=300,qm=2,rv=0+2,lbrm=900");
    }
}
