//! Tables in the brackets of Python, MATLAB, JSON or C.

use super::cells::{self, is_data, words};
use super::table::Table;
use super::text::{Line, Lines};
use crate::fault::Result;

const OPENING: [char; 2] = ['[', '{'];
const BRACKETS: [char; 4] = ['[', ']', '{', '}'];

/// What stands between a bracket and the one that closes it.
pub struct Literal<'a> {
    /// What it is assigned to, if anything.
    pub name: &'a str,
    /// Its stretches of text between brackets and line breaks, each with the bracket that ends it, if one does.
    pieces: Vec<(Line<'a>, Option<char>)>,
}

/// The name in the last assignment of `text`, as in `H = np.array(`, `"H":` or `int H[3][7] =`.
fn assigned_name(text: &str) -> Option<&str> {
    let target = text[..text.rfind(['=', ':'])?].trim_end_matches([' ', '\t', '"', '\'']);
    let target = if target.ends_with(']') { target.split('[').next()? } else { target };
    target.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next()
}

/// The literals of `text`, if most of its numbers stand in them. Rows that each have their own brackets are one.
pub fn find(text: &str) -> Result<Vec<Literal<'_>>> {
    let (mut literals, mut outside) = (Vec::<Literal<'_>>::new(), Vec::new());
    if !text.contains(OPENING) {
        return Ok(literals);
    }
    // The braces of a JSON object hold named values, and no rows.
    let is_object = text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'));
    let brackets = &BRACKETS[..if is_object { 2 } else { 4 }];
    let (mut depth, mut name, mut pieces) = (0usize, "", Vec::new());
    for line in Lines::new(text) {
        // Enough of the line to hold a name, however many literals it has.
        let (mut rest, mut statement) = (line.text.split("//").next().unwrap_or_default(), 0);
        let mut at = 0;
        loop {
            let end = rest.find(brackets).unwrap_or(rest.len());
            let (piece, bracket) = (Line { text: &rest[..end], ..line }, rest[end..].chars().next());
            if depth > 0 {
                pieces.push((piece, bracket));
            } else if piece.text.contains(['=', ':']) {
                name = assigned_name(&line.text[statement..at + end]).unwrap_or(name);
                statement = at + end;
            } else if is_data(piece.text) {
                outside.push(piece);
            }
            let Some(bracket) = bracket else { break };
            depth = if OPENING.contains(&bracket) { depth + 1 } else { depth.saturating_sub(1) };
            if depth == 0 {
                add(&mut literals, name, std::mem::take(&mut pieces));
            }
            (rest, at) = (&rest[end + 1..], at + end + 1);
        }
    }
    add(&mut literals, name, pieces);
    let inside: usize = literals.iter().map(|literal| count(&literal.pieces)).sum();
    if inside <= outside.iter().map(|piece| piece.text.matches(char::is_numeric).count()).sum() {
        return Ok(Vec::new());
    }
    match outside.first() {
        Some(stray) => Err(stray.unexpected("every row within the brackets", stray.text)),
        None => Ok(literals),
    }
}

/// The digits, and the `True`s and `False`s, in those of `pieces` that are mostly numbers.
fn count(pieces: &[(Line<'_>, Option<char>)]) -> usize {
    let data = pieces.iter().filter(|piece| is_data(piece.0.text));
    data.flat_map(|piece| words(piece.0.text)).map(|word| word.matches(char::is_numeric).count().max(1)).sum()
}

fn add<'a>(literals: &mut Vec<Literal<'a>>, name: &'a str, mut pieces: Vec<(Line<'a>, Option<char>)>) {
    // One number is an index or a size, unless it is a row of bits.
    let is_table = match pieces[..] {
        [(only, _)] if words(only.text).count() == 1 => {
            only.text.len() > 2 && only.text.trim_matches(['0', '1']).is_empty()
        }
        _ => true,
    };
    match literals.last_mut() {
        _ if !is_table || count(&pieces) == 0 => {}
        Some(last) if last.name == name => last.pieces.append(&mut pieces),
        _ => literals.push(Literal { name, pieces }),
    }
}

impl Literal<'_> {
    /// With `may_run_together`, a row of one word is a row of bits.
    pub fn table(&self, may_run_together: bool) -> Result<Table> {
        // NumPy wraps long rows, which have brackets of their own. In MATLAB a line ends a row, unless it ends in dots.
        let is_nested = self.pieces.iter().any(|piece| piece.1.is_some_and(|bracket| OPENING.contains(&bracket)));
        let (mut table, mut row) = (Table::default(), Vec::new());
        let mut end_row = |row: &mut Vec<(Line<'_>, &str)>| -> Result<()> {
            let Some(&(first, word)) = row.first() else { return Ok(()) };
            if may_run_together && row.len() == 1 {
                cells::push_bits(&mut table, first, word)?;
            } else {
                row.iter().try_for_each(|&(line, word)| cells::push(&mut table, first.number, line, word))?;
            }
            table.end_row(first.number);
            row.clear();
            Ok(())
        };
        for &(piece, bracket) in &self.pieces {
            let continued = piece.text.strip_suffix("...").filter(|_| !is_nested);
            for (index, part) in continued.unwrap_or(piece.text).split(';').enumerate() {
                if index > 0 && !is_nested {
                    end_row(&mut row)?;
                }
                row.extend(words(part).map(|word| (piece, word)));
            }
            if bracket.is_some() || !is_nested && continued.is_none() {
                end_row(&mut row)?;
            }
        }
        end_row(&mut row).map(|()| table)
    }
}
