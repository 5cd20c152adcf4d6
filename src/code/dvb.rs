//! The 70 codes of DVB-S2, S2X and T2.

use std::sync::{LazyLock, OnceLock};

use super::{CirculantMatrix, Diagonal, SparseMatrix, names, tables};

/// Bits in a group, and checks in a layer, of every DVB code.
pub const GROUP: usize = 360;

/// In order of preference, where a short name fits several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standard {
    S2,
    S2x,
    T2,
}

/// In order of preference, where a short name fits several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FrameSize {
    Normal,
    Short,
    Medium,
}

impl Standard {
    pub fn from_name(name: &str) -> Option<Self> {
        [("s2", Self::S2), ("s2x", Self::S2x), ("t2", Self::T2)].into_iter().find(|x| x.0 == name).map(|x| x.1)
    }
}

impl FrameSize {
    pub fn from_name(name: &str) -> Option<Self> {
        let sizes = [("normal", Self::Normal), ("short", Self::Short), ("medium", Self::Medium)];
        sizes.into_iter().find(|size| size.0 == name).map(|size| size.1)
    }
}

/// A row of `tables/codes.tsv`.
#[derive(Debug)]
pub struct DvbCode {
    pub name: &'static str,
    pub standard: Standard,
    pub frame: FrameSize,
    pub n_ldpc: usize,
    pub k_ldpc: usize,
    pub k_bch: usize,
    /// The BCH code corrects `t` errors, over GF(2^`m`).
    pub t: usize,
    pub m: usize,
    table: &'static str,
    circulants: OnceLock<CirculantMatrix>,
}

impl PartialEq for DvbCode {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

static CODES: LazyLock<Vec<DvbCode>> = LazyLock::new(|| {
    let code = |row: tables::Row| DvbCode {
        name: row.text("name"),
        standard: Standard::from_name(row.text("standard")).expect("a standard in codes.tsv"),
        frame: FrameSize::from_name(row.text("frame")).expect("a frame size in codes.tsv"),
        n_ldpc: row.number("n_ldpc"),
        k_ldpc: row.number("k_ldpc"),
        k_bch: row.number("k_bch"),
        t: row.number("t"),
        m: row.number("m"),
        table: row.text("table"),
        circulants: OnceLock::new(),
    };
    tables::rows(tables::CODES).map(code).collect()
});

impl DvbCode {
    pub fn all() -> &'static [Self] {
        &CODES
    }

    /// The 57 codes that differ: a T2 code that equals an S2 code is left out.
    pub fn distinct() -> impl Iterator<Item = &'static Self> {
        let is_first = |code: &&Self| CODES.iter().find(|other| other.table == code.table) == Some(code);
        CODES.iter().filter(is_first)
    }

    /// The code with a full name such as `s2-normal-1/2`, or a short one such as `1/2` or `short-3/4`.
    pub fn find(name: &str) -> Option<&'static Self> {
        let name = names::normalize(name);
        let mut words: Vec<_> = name.split('-').filter(|word| *word != "dvb").collect();
        let rate = words.remove(words.iter().position(|word| word.contains('/'))?);
        let fits = |code: &&Self| {
            let describes = |word: &&str| {
                let word = word.strip_prefix("dvb").unwrap_or(word);
                Standard::from_name(word) == Some(code.standard) || FrameSize::from_name(word) == Some(code.frame)
            };
            code.rate_name() == rate && words.iter().all(describes)
        };
        CODES.iter().filter(fits).min_by_key(|code| (code.frame, code.standard))
    }

    /// The rate identifier, such as `1/2`. It is only a name: compute with k and n.
    pub fn rate_name(&self) -> &'static str {
        self.name.rsplit('-').next().unwrap_or_default()
    }

    pub fn n_bch(&self) -> usize {
        self.k_bch + self.m * self.t
    }

    /// The number of layers.
    pub fn q(&self) -> usize {
        (self.n_ldpc - self.k_ldpc) / GROUP
    }

    /// The standard's Es/N0 for this code with QPSK, VL-SNR excepted, where it gives one.
    pub fn standard_esn0_db(&self) -> Option<f64> {
        let name = CODES.iter().find(|other| other.table == self.table)?.name;
        // Only the lines that name the code are split into fields: this runs at every start.
        let mut rows = tables::rows_with(tables::MODCODS, name);
        rows.find(|row| row.text("code") == name && row.text("bits_per_symbol") == "2" && row.text("vlsnr") == "0")?
            .optional("esn0_db")
    }

    /// The parity-check matrix in circulant form. Check i is check i div q of layer i mod q.
    pub fn circulants(&self) -> &CirculantMatrix {
        self.circulants.get_or_init(|| {
            let (q, info_groups) = (self.q(), self.k_ldpc / GROUP);
            let mut layers = vec![Vec::new(); q];
            for (group, line) in tables::lines(self.table).enumerate() {
                for address in line.split_ascii_whitespace() {
                    // Bit j of the group joins check (address + j * q) mod (360 * q) (EN 302 307-1, clause 5.3.2.1).
                    let address: usize = address.parse().expect("an address in an embedded table");
                    layers[address % q].push(Diagonal { group, shift: (GROUP - address / q) % GROUP });
                }
            }
            for (index, layer) in layers.iter_mut().enumerate() {
                layer.push(Diagonal { group: info_groups + index, shift: 0 });
                layer.push(match index {
                    0 => Diagonal { group: info_groups + q - 1, shift: GROUP - 1 },
                    _ => Diagonal { group: info_groups + index - 1, shift: 0 },
                });
            }
            CirculantMatrix { z: GROUP, groups: info_groups + q, layers, accumulator: true }
        })
    }

    /// The bits that a check covers, in no particular order. The checks are numbered as in the standard.
    pub fn check(&self, index: usize) -> impl Iterator<Item = u32> {
        self.circulants().check(index % self.q(), index / self.q()).map(|bit| bit as u32)
    }

    /// The parity-check matrix with its checks in the standard's order.
    pub fn matrix(&self) -> SparseMatrix {
        SparseMatrix::from_rows(self.n_ldpc, (0..self.n_ldpc - self.k_ldpc).map(|index| self.check(index)))
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// The two frames of `code` in `testdata/codes`, each as its BCH input and its codeword.
    pub fn vectors(code: &DvbCode) -> Vec<(Vec<u8>, Vec<u8>)> {
        let stem = format!("{}/testdata/codes/{}", env!("CARGO_MANIFEST_DIR"), code.name.replace('/', "_"));
        let read = |ending: &str| std::fs::read(format!("{stem}.{ending}")).unwrap();
        let (info, words) = (read("bbframe"), read("fecframe"));
        let frames = info.chunks(code.k_bch.div_ceil(8)).zip(words.chunks(code.n_ldpc / 8));
        let frames: Vec<_> = frames.map(|(info, word)| (info.to_vec(), word.to_vec())).collect();
        assert_eq!(frames.len(), 2);
        frames
    }

    #[test]
    fn every_matrix_has_its_edges_and_accepts_the_vectors() {
        assert_eq!((DvbCode::all().len(), DvbCode::distinct().count()), (70, 57));
        for code in DvbCode::all() {
            let matrix = code.matrix();
            let row = tables::rows(tables::CODES).find(|row| row.text("name") == code.name).unwrap();
            assert_eq!(matrix.edges(), row.number("edges"), "{}", code.name);
            assert!(vectors(code).iter().all(|(_, word)| matrix.syndrome_weight(word) == 0), "{}", code.name);
        }
    }

    #[test]
    fn short_names_prefer_normal_frames_then_s2() {
        let found = |name| DvbCode::find(name).map(|code| code.name);
        assert_eq!(found("1/2"), Some("s2-normal-1/2"));
        assert_eq!(found("Short 3_4"), Some("s2-short-3/4"));
        assert_eq!(found("T2-2/3"), Some("t2-normal-2/3"));
        assert_eq!(found("dvb-s2x 11/45"), Some("s2x-short-11/45"));
        assert_eq!(found("2/4"), None);
        assert!(DvbCode::all().iter().all(|code| found(code.name) == Some(code.name)));
    }
}
