//! The built-in codes and MODCODs, from the binary's list and the standard's tables.

use std::collections::HashMap;
use std::sync::LazyLock;

use serde_json::Value;

use crate::support::run;

pub struct DvbCode {
    pub name: String,
    pub operating_esn0_db: f64,
}

pub static DVB_CODES: LazyLock<Vec<DvbCode>> = LazyLock::new(|| {
    let list: Value = serde_json::from_slice(&run("codes list --json", &[]).ok()).unwrap();
    let code = |row: &Row| {
        let entry = list["codes"].as_array().unwrap().iter().find(|entry| entry["name"] == row["name"]).unwrap();
        DvbCode { name: row["name"].into(), operating_esn0_db: entry["operating_esn0_db"].as_f64().unwrap() }
    };
    CODE_ROWS.iter().map(code).collect()
});

/// The names of the codes, without those of T2 that repeat one of S2.
pub fn distinct_codes() -> Vec<&'static str> {
    let first_with = |table: &str| CODE_ROWS.iter().find(|row| row["table"] == table).unwrap()["name"];
    CODE_ROWS.iter().filter(|row| first_with(row["table"]) == row["name"]).map(|row| row["name"]).collect()
}

type Row = HashMap<&'static str, &'static str>;

fn rows(table: &'static str) -> Vec<Row> {
    let mut lines = table.lines().map(|line| line.split('\t'));
    let heading = lines.next().unwrap();
    lines.map(|cells| heading.clone().zip(cells).collect()).collect()
}

static CODE_ROWS: LazyLock<Vec<Row>> = LazyLock::new(|| rows(include_str!("../../tables/codes.tsv")));

pub static MODCODS: LazyLock<Vec<Modcod>> = LazyLock::new(|| {
    let very_low_snr = rows(include_str!("../../tables/vlsnr.tsv"));
    let modcod = |row: Row| {
        let code = CODE_ROWS.iter().find(|code| code["name"] == row["code"]).unwrap();
        let cut = very_low_snr.iter().find(|cut| cut["id"] == row["id"]);
        Modcod {
            id: row["id"],
            is_very_low_snr: cut.is_some(),
            k_bch: cut.unwrap_or(code)["k_bch"].parse().unwrap(),
            sent_bits: cut.map_or(code["n_ldpc"], |cut| cut["n_sent"]).parse().unwrap(),
            bits_per_symbol: row["bits_per_symbol"].parse().unwrap(),
            symbols: row["symbols"].parse().unwrap(),
            row,
        }
    };
    rows(include_str!("../../tables/modcods.tsv")).into_iter().map(modcod).collect()
});

pub struct Modcod {
    pub id: &'static str,
    pub is_very_low_snr: bool,
    pub k_bch: usize,
    pub sent_bits: usize,
    pub bits_per_symbol: usize,
    pub symbols: usize,
    row: Row,
}

impl Modcod {
    pub fn find(id: &str) -> Option<&'static Self> {
        MODCODS.iter().find(|modcod| modcod.id == id)
    }

    /// The standard's Es/N0. S2's short frames have none, and take the normal frame's, moved along Shannon's bound
    /// to their own rate, plus 0.3 dB.
    pub fn operating_esn0_db(&self) -> f64 {
        let shannon_db = |modcod: &Self| 10.0 * ((modcod.k_bch as f64 / modcod.symbols as f64).exp2() - 1.0).log10();
        self.row["esn0_db"].parse().unwrap_or_else(|_| {
            let normal = Self::find(&self.id.replace("short", "normal")).unwrap();
            normal.operating_esn0_db() - shannon_db(normal) + shannon_db(self) + 0.3
        })
    }

    /// For each bit that is mapped, its place in the codeword, or `None` for padding. The interleaver is written
    /// by columns and read by rows.
    pub fn interleaver(&self) -> Vec<Option<usize>> {
        let rows: usize = self.row["rows"].parse().unwrap();
        let columns: Vec<usize> = self.row["column_order"].bytes().map(|digit| usize::from(digit - b'0')).collect();
        let position = |index: usize| {
            let (row, column) = (index / columns.len(), columns[index % columns.len()]);
            let position = column * rows + row;
            (row < rows && position < self.sent_bits).then_some(position)
        };
        (0..self.symbols * self.bits_per_symbol).map(position).collect()
    }
}
