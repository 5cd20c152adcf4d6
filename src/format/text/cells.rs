//! The cells of one row of a table.

use super::word;

/// Stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// The cells of `row`, without the spaces and the quotes around them.
pub fn split(row: &[u8], delimiter: u8) -> Vec<&[u8]> {
    let is_delimiter = |byte: &u8| *byte == delimiter || delimiter == BLANKS && *byte == b'\t';
    let (mut cells, mut rest) = (Vec::new(), if delimiter == BLANKS { row.trim_ascii() } else { row });
    loop {
        rest = &rest[rest.iter().take_while(|&&byte| byte == b' ' || byte == b'\t' && delimiter != b'\t').count()..];
        let quoted = quoted_len(rest);
        let end = rest[quoted..].iter().position(is_delimiter).map_or(rest.len(), |len| quoted + len);
        cells.push(match rest[..end].trim_ascii() {
            [b'"', inner @ .., b'"'] => inner.trim_ascii(),
            cell => cell,
        });
        match rest.get(end + 1..) {
            Some(after) => rest = after,
            None => return cells,
        }
    }
}

/// The length of the quoted text that `text` starts with, or 0. A quote within it is written twice.
fn quoted_len(text: &[u8]) -> usize {
    let mut len = 0;
    while text.get(len) == Some(&b'"') {
        let Some(inner) = text[len + 1..].iter().position(|&byte| byte == b'"') else { break };
        len += inner + 2;
    }
    len
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Empty,
    Number(f32),
    /// Several numbers, or one in brackets: the text is a list of some kind, and no table.
    List,
    Words,
}

impl Cell {
    pub fn of(cell: &[u8]) -> Self {
        if word::is_bit_string(cell) {
            return Self::List;
        }
        if let Some(value) = word::number(cell) {
            return Self::Number(value);
        }
        let mut words = word::split(cell, |_| false);
        match (words.next(), words.next()) {
            _ if cell.is_empty() => Self::Empty,
            (Some(first), None) if word::is_followed_by_comment(first, cell) => {
                word::number(first).map_or(Self::Words, Self::Number)
            }
            (Some(_), _) if word::split(cell, |byte| byte == b',').all(|word| word::number(word).is_some()) => {
                Self::List
            }
            _ => Self::Words,
        }
    }

    pub fn number(self) -> Option<f32> {
        if let Self::Number(value) = self { Some(value) } else { None }
    }
}

/// Whether `row` has no cells to speak of: it is blank, a comment, or the fence of a block of code.
pub fn is_blank(row: &[u8]) -> bool {
    let row = row.trim_ascii();
    let first_word = row.split(|&byte| word::is_delimiter(byte) || byte == b',').next().unwrap_or_default();
    row.iter().all(|&byte| b" \t,;|\"\x1a".contains(&byte))
        || row.starts_with(b"```")
        || word::starts_comment(first_word)
}
