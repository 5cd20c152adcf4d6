//! The quasi-cyclic codes of 5G NR, Wi-Fi, WiMAX and CCSDS.

use std::sync::{LazyLock, OnceLock};

use super::ccsds::{self, Marker};
use super::{CirculantMatrix, Diagonal, names, tables};

/// The size of the circulants for which WiMAX gives its shifts.
const WIMAX_TABLE_Z: usize = 96;

#[derive(Debug)]
pub struct CodeFamily {
    /// As in the column `family` of the table.
    pub name: &'static str,
    pub title: &'static str,
    /// Whether its codes are looked for when none is named.
    pub is_detectable: bool,
    /// What stands before its frames, if it has that.
    pub marker: Option<Marker>,
}

pub static FAMILIES: [CodeFamily; 6] = [
    // 5G sends no whole codewords, and what it does send cannot be guessed.
    CodeFamily { name: "nr", title: "5G NR base graphs (3GPP TS 38.212)", is_detectable: false, marker: None },
    CodeFamily { name: "wifi", title: "Wi-Fi (IEEE 802.11n, ac and ax)", is_detectable: true, marker: None },
    CodeFamily { name: "wimax", title: "WiMAX (IEEE 802.16e)", is_detectable: true, marker: None },
    CodeFamily {
        name: "ccsds-ar4ja",
        title: "CCSDS telemetry, AR4JA",
        is_detectable: true,
        marker: Some(ccsds::AR4JA),
    },
    CodeFamily { name: "ccsds-c2", title: "CCSDS telemetry, C2", is_detectable: true, marker: Some(ccsds::C2) },
    CodeFamily { name: "ccsds-tc", title: "CCSDS telecommand", is_detectable: true, marker: Some(ccsds::TELECOMMAND) },
];

impl CodeFamily {
    pub fn codes(&self) -> impl Iterator<Item = &'static StandardCode> {
        CODES.iter().filter(|code| code.family.name == self.name)
    }
}

/// A row of `tables/standards/codes.tsv`. The first k bits of a codeword are its information.
#[derive(Debug)]
pub struct StandardCode {
    pub name: &'static str,
    pub family: &'static CodeFamily,
    pub z: usize,
    pub n: usize,
    pub k: usize,
    /// Leading information bits that are 0 and not sent.
    pub shortened: usize,
    /// Bits at the start and at the end of the codeword that are not sent.
    punctured_ends: [usize; 2],
    /// Zeros that are sent after the codeword.
    pub fill: usize,
    table: &'static str,
    shift_rule: &'static str,
    /// The table of its generator. It is empty unless the checks leave a choice of parity.
    generator: &'static str,
    circulants: OnceLock<CirculantMatrix>,
}

static CODES: LazyLock<Vec<StandardCode>> = LazyLock::new(|| {
    let code = |row: tables::Row| StandardCode {
        name: row.text("name"),
        family: FAMILIES.iter().find(|family| family.name == row.text("family")).expect("a family in codes.tsv"),
        z: row.number("z"),
        n: row.number("n"),
        k: row.number("k"),
        shortened: row.number("shortened"),
        punctured_ends: [row.number("punctured_head"), row.number("punctured_tail")],
        fill: row.number("fill"),
        table: row.text("table"),
        shift_rule: row.text("shift_rule"),
        generator: row.text("generator"),
        circulants: OnceLock::new(),
    };
    tables::rows(tables::STANDARD_CODES).map(code).collect()
});

fn lines(table: &str) -> impl Iterator<Item = &'static str> + use<> {
    tables::lines(&format!("standards/{table}"))
}

fn number(text: &str) -> usize {
    text.parse().expect("a number in an embedded table")
}

impl StandardCode {
    pub fn all() -> &'static [Self] {
        &CODES
    }

    pub fn find(name: &str) -> Option<&'static Self> {
        let name = names::normalize(name);
        CODES.iter().find(|code| code.name == name)
    }

    pub fn info_bits(&self) -> usize {
        self.k - self.shortened
    }

    pub fn sent_bits(&self) -> usize {
        self.n - self.shortened - self.punctured_ends[0] - self.punctured_ends[1] + self.fill
    }

    /// The codeword positions that are punctured, ascending.
    pub fn punctured(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.punctured_ends[0]).chain(self.n - self.punctured_ends[1]..self.n)
    }

    pub fn circulants(&self) -> &CirculantMatrix {
        self.circulants.get_or_init(|| {
            let layers = match self.shift_rule.strip_prefix("set") {
                Some(set) => self.layers_of_list(number(set)),
                None => lines(self.table).map(|line| self.layer_of_line(line)).collect(),
            };
            CirculantMatrix { z: self.z, groups: self.n / self.z, layers, accumulator: false }
        })
    }

    /// Reads 5G's form of table: a line for each circulant, with its row, its column and its shift in each set.
    fn layers_of_list(&self, set: usize) -> Vec<Vec<Diagonal>> {
        let mut layers = vec![Vec::new(); (self.n - self.k) / self.z];
        for line in lines(self.table) {
            let fields: Vec<_> = line.split_ascii_whitespace().collect();
            let diagonal = Diagonal { group: number(fields[1]), shift: number(fields[2 + set]) % self.z };
            layers[number(fields[0])].push(diagonal);
        }
        layers
    }

    /// Reads a row of blocks, each of which is `-`, a shift, or shifts with `+` between.
    fn layer_of_line(&self, line: &str) -> Vec<Diagonal> {
        let shift = |value: usize| match self.shift_rule {
            "floor" => value * self.z / WIMAX_TABLE_Z,
            _ => value % self.z,
        };
        let mut layer = Vec::new();
        for (group, block) in line.split_ascii_whitespace().enumerate().filter(|&(_, block)| block != "-") {
            layer.extend(block.split('+').map(|value| Diagonal { group, shift: shift(number(value)) }));
        }
        layer
    }

    /// For each group of parity, the rotated groups of information whose sum it is, if the standard gives those.
    pub fn generator(&self) -> Option<Vec<Vec<Diagonal>>> {
        if self.generator.is_empty() {
            return None;
        }
        let mut sums = vec![Vec::new(); (self.n - self.k) / self.z];
        for (group, line) in lines(self.generator).enumerate() {
            for (sum, hex) in sums.iter_mut().zip(line.split_ascii_whitespace()) {
                // A field is the first row of a circulant, after the zeros that make it whole digits. Each further
                // row lies one place to the right, so a one at `place` takes the bit that many places before.
                let digits = hex.chars().map(|digit| digit.to_digit(16).expect("a digit in an embedded table"));
                let row =
                    digits.flat_map(|digit| [8, 4, 2, 1].map(|bit| digit & bit != 0)).skip(4 * hex.len() - self.z);
                let ones = row.enumerate().filter(|&(_, is_one)| is_one);
                sum.extend(ones.map(|(place, _)| Diagonal { group, shift: (self.z - place) % self.z }));
            }
        }
        Some(sums)
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub fn from_hex(hex: &str) -> Vec<u8> {
        (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
    }

    /// Each code, its whole codeword in `testdata/standards`, and the CRC-32 of the bits of that which are sent.
    pub fn vectors() -> impl Iterator<Item = (&'static StandardCode, Vec<u8>, u32)> {
        tables::rows(include_str!("../../testdata/standards/codewords.tsv")).map(|row| {
            let sent_crc = u32::from_str_radix(row.text("sent_crc32"), 16).unwrap();
            (StandardCode::find(row.text("code")).unwrap(), from_hex(row.text("hex")), sent_crc)
        })
    }

    #[test]
    fn every_matrix_has_its_edges_and_accepts_its_vector() {
        assert_eq!(FAMILIES.each_ref().map(|family| family.codes().count()), [102, 12, 114, 9, 2, 3]);
        assert_eq!(vectors().count(), 242);
        for (code, word, _) in vectors() {
            let matrix = code.circulants().to_sparse();
            let row = tables::rows(tables::STANDARD_CODES).find(|row| row.text("name") == code.name).unwrap();
            assert_eq!((matrix.edges(), matrix.syndrome_weight(&word)), (row.number("edges"), 0), "{}", code.name);
        }
    }
}
