//! The standards' tables, embedded from `tables/`.

pub const BCH: &str = include_str!("../../tables/bch.txt");
pub const CODES: &str = include_str!("../../tables/codes.tsv");
pub const MODCODS: &str = include_str!("../../tables/modcods.tsv");
pub const STANDARD_CODES: &str = include_str!("../../tables/standards/codes.tsv");
pub const VLSNR: &str = include_str!("../../tables/vlsnr.tsv");

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/tables.rs"));

/// The lines of `tables/<path>` that are not comments.
///
/// # Panics
/// If there is no such file. Paths come from the embedded tables alone, and the tests visit them all.
pub fn lines(path: &str) -> impl Iterator<Item = &'static str> + use<> {
    let (_, text) = FILES.iter().find(|(name, _)| *name == path).expect("an embedded table");
    text.lines().filter(|line| !line.starts_with('#'))
}

/// One line of an embedded tab-separated table.
pub struct Row {
    header: std::rc::Rc<[&'static str]>,
    fields: Vec<&'static str>,
}

impl Row {
    /// The field under `column`, which may be empty.
    pub fn text(&self, column: &str) -> &'static str {
        let index = self.header.iter().position(|name| *name == column).expect("a column of the table");
        self.fields.get(index).copied().unwrap_or_default()
    }

    /// The number under `column`, or `None` if the field is empty.
    pub fn optional<T: std::str::FromStr>(&self, column: &str) -> Option<T> {
        self.text(column).parse().ok()
    }

    pub fn number(&self, column: &str) -> usize {
        self.optional(column).expect("a number in an embedded table")
    }
}

pub fn rows(table: &'static str) -> impl Iterator<Item = Row> {
    rows_with(table, "")
}

/// The rows whose line contains `text`.
pub fn rows_with(table: &'static str, text: &str) -> impl Iterator<Item = Row> {
    let mut lines = table.lines();
    let header: std::rc::Rc<[_]> = lines.next().unwrap_or_default().split('\t').collect();
    let lines = lines.filter(move |line| line.contains(text));
    lines.map(move |line| Row { header: header.clone(), fields: line.split('\t').collect() })
}
