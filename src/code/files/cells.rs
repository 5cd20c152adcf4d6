//! The cells of a table as people type it, and as spreadsheets and numerical programs write it.

use super::table::{BLANK, Table};
use super::text::{self, Line, Lines};
use crate::fault::Result;

/// What a cell of a table may be quoted in, or padded with.
const PADDING: [char; 4] = ['"', '\'', ' ', '\t'];

/// The whole number in a cell, which a numerical program may write as `1.000e+00`, `1,0` or `True`.
pub fn number(cell: &str) -> Option<i32> {
    match cell {
        "0" | "False" | "FALSE" | "false" => Some(0),
        "1" | "True" | "TRUE" | "true" => Some(1),
        // The standards print a zero block as a dash.
        "-" | "\u{2013}" | "\u{2014}" | "\u{2212}" => Some(-1),
        _ => {
            let respelt = || cell.replace('\u{2212}', "-").replace(',', ".").parse().ok();
            whole(cell.parse().ok().or_else(respelt)?)
        }
    }
}

pub fn whole(value: f64) -> Option<i32> {
    (value.fract() == 0.0 && value.abs() <= i32::MAX.into()).then_some(value as i32)
}

pub fn words(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(|c| PADDING.contains(&c) || c.is_ascii_whitespace() || ",;|".contains(c)).filter(|word| !word.is_empty())
}

fn is_bit_string(word: &str) -> bool {
    word.bytes().all(|byte| matches!(byte, b'0' | b'1'))
}

fn is_numeric(word: &str) -> bool {
    word.contains(char::is_alphanumeric) && number(word).is_some() || word.parse::<f64>().is_ok()
}

/// Whether `text` is mostly numbers. A row with a mistake in it still is, and must not be skipped as a title.
pub fn is_data(text: &str) -> bool {
    let is_mostly_bits = |word: &str| 4 * word.matches(['0', '1']).count() >= 3 * word.len();
    // A dash may be a zero block, or the unit of a column.
    let telling = || words(text).filter(|word| word.contains(char::is_alphanumeric));
    2 * telling().filter(|word| is_numeric(word) || is_mostly_bits(word)).count() > telling().count()
}

/// The lines of `text` after its titles. A short row with a mistake is no title, if it is as wide as the next.
fn rows(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    let first = Lines::new(text).find(|line| is_data(line.text));
    let width = first.map_or(0, |line| words(line.text).count());
    let is_row = move |line: &Line<'_>| {
        is_data(line.text) || words(line.text).count() == width && words(line.text).any(is_numeric)
    };
    Lines::new(text).skip_while(move |line| !is_row(line))
}

/// Adds the number in `word` of `line` to the row that starts on `first_line`.
pub fn push(table: &mut Table, first_line: usize, line: Line<'_>, word: &str) -> Result<()> {
    table.push(first_line, number(word).ok_or_else(|| line.unexpected("a whole number", word))?)
}

/// The same for a row that is one `word` of 0s and 1s.
pub fn push_bits(table: &mut Table, line: Line<'_>, word: &str) -> Result<()> {
    word.split_inclusive(|_| true).try_for_each(|bit| match bit {
        "0" | "1" => table.push(line.number, i32::from(bit == "1")),
        _ => Err(line.unexpected("0 or 1", bit)),
    })
}

/// A row for each line after the titles. With `may_run_together`, a line of one word is a row of bits.
pub fn read(text: &str, may_run_together: bool) -> Result<Table> {
    let lines = rows(text);
    let Some(first) = lines.clone().next() else { return Err(text::error(1, "expected a row of numbers")) };
    // Spaces cannot show an empty cell. Tabs do only if they do not merely align the text.
    let tabs = |line: Line<'_>| line.untrimmed.matches('\t').count();
    let has_tabs = tabs(first) > 0 && lines.clone().all(|line| tabs(line) == tabs(first));
    let delimiter = [';', '|'].into_iter().find(|&delimiter| first.text.trim_end_matches(';').contains(delimiter));
    let delimiter = delimiter.unwrap_or(if has_tabs { '\t' } else { ',' });
    let is_remark = |cell: &str| !cell.contains(char::is_numeric) && words(cell).all(|word| number(word).is_none());
    let has_remarks =
        lines.clone().all(|line| line.untrimmed.rsplit_once(delimiter).is_some_and(|(_, last)| is_remark(last)));
    let (mut table, are_bit_strings) = (Table::default(), may_run_together && words(first.text).nth(1).is_none());
    for line in lines {
        if are_bit_strings || may_run_together && words(line.text).count() == 1 && words(line.text).all(is_bit_string) {
            words(line.text).try_for_each(|word| push_bits(&mut table, line, word))?;
        } else {
            let kept =
                line.untrimmed.rsplit_once(delimiter).filter(|_| has_remarks).map_or(line.untrimmed, |(kept, _)| kept);
            for cell in kept.split(delimiter).map(|cell| cell.trim_matches(PADDING)) {
                match cell {
                    "" => table.push(line.number, BLANK)?,
                    // A spreadsheet that writes decimal commas has another delimiter.
                    _ if number(cell).is_some() => push(&mut table, line.number, line, cell)?,
                    _ => words(cell).try_for_each(|word| push(&mut table, line.number, line, word))?,
                }
            }
        }
        table.end_row(line.number);
    }
    without_margins(table)
}

/// Leaves out the columns that are empty throughout. In rows of different lengths, an empty cell holds no place.
fn without_margins(table: Table) -> Result<Table> {
    if !table.has(|value| value == BLANK) {
        return Ok(table);
    }
    let Ok(width) = table.width() else { return table.filtered(0, |_, value| value != BLANK) };
    let mut is_used = vec![false; width];
    table.rows().for_each(|row| row.values().zip(&mut is_used).for_each(|(value, used)| *used |= value != BLANK));
    table.filtered(0, |column, _| is_used[column])
}
