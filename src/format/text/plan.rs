//! Telling from its first rows whether a text is a table, and which of its cells are values.

use super::cells::{self, BLANKS, Cell};
use super::commas::{self, Comma};
use super::error::TextError;
use super::lines::{MAX_TITLE_RUN, NUMBERED_LINES};
use super::word;

/// In the order in which they are tried. A comma comes late, since it may mark decimals.
const DELIMITERS: [u8; 5] = [b';', b'\t', b',', b'|', BLANKS];
/// The rows that are looked at, and those that are waited for: many short ones, or a few long ones.
const MOST_ROWS: usize = 64;
const ENOUGH_ROWS: usize = 24;
const ENOUGH_LONG_ROWS: usize = 4;
const LONG_ROW_BYTES: usize = 2048;
/// A text that starts with this many numbers and only spaces between is a plain list, and is not kept waiting.
const PLAIN_START: usize = 48;
/// An index stands among the first few columns, or last.
const INDEX_COLUMNS: usize = 3;
/// This many numbers that count up are a header, whatever follows. Fewer may be small whole LLRs.
const SURE_COUNT: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Values,
    /// An index, remarks, or another column than the one that was asked for.
    LeftOut,
    /// A column at the edge with nothing in it.
    Margin,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) delimiter: u8,
    /// The lines before the first row of values.
    pub(super) title_lines: u64,
    pub(super) header: Vec<Vec<u8>>,
    pub(super) roles: Vec<Role>,
}

/// A line that is not blank.
struct Row<'a> {
    /// From 0.
    line: u64,
    text: &'a [u8],
    cells: Vec<&'a [u8]>,
    kinds: Vec<Cell>,
}

impl Row<'_> {
    fn count(&self, is_counted: impl Fn(Cell) -> bool) -> usize {
        self.kinds.iter().filter(|&&kind| is_counted(kind)).count()
    }

    fn numbers(&self) -> usize {
        self.count(|kind| kind.number().is_some())
    }

    fn words(&self) -> usize {
        self.count(|kind| kind == Cell::Words)
    }

    fn starts_with_a_name(&self) -> bool {
        let first = self.cells[0];
        self.kinds[0] == Cell::Words && !first.starts_with(b"#") && !first.iter().any(u8::is_ascii_digit)
    }

    /// Whether it is a title or a header, and cannot be values.
    fn is_title(&self) -> bool {
        self.words() > 0 && self.numbers() <= MAX_TITLE_RUN
    }
}

/// The whole lines at the start of `text` that are not blank, each with its number from 0.
fn lines(text: &[u8], is_all: bool) -> Vec<(u64, &[u8])> {
    let end = if is_all { text.len() } else { text.iter().rposition(|&byte| word::ends_line(byte)).unwrap_or(0) };
    let mut rows: Vec<(u64, &[u8])> = Vec::new();
    let (mut lines, offset) =
        ((0..).zip(word::lines(&text[..end])), |part: &[u8]| part.as_ptr().addr() - text.as_ptr().addr());
    while let Some((number, mut row)) = lines.next().filter(|_| rows.len() < MOST_ROWS) {
        // A quoted remark may span lines.
        let has_odd_quotes = |line: &[u8]| line.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
        let opens_a_cell = row.windows(2).any(|pair| DELIMITERS[..3].contains(&pair[0]) && pair[1] == b'"');
        if opens_a_cell
            && has_odd_quotes(row)
            && let Some((_, last)) = lines.find(|(_, line)| has_odd_quotes(line))
        {
            row = &text[offset(row)..offset(last) + last.len()];
        }
        rows.extend((!cells::is_blank(row)).then_some((number, row)));
    }
    rows
}

/// Whether the start of a text is enough to plan by.
pub fn is_enough(text: &[u8]) -> bool {
    let lines = lines(text, false);
    let unfinished = text.iter().rev().take_while(|&&byte| !word::ends_line(byte)).count();
    let long = lines.iter().filter(|(_, line)| line.len() >= LONG_ROW_BYTES).count();
    starts_as_a_plain_list(text)
        || (lines.len() >= ENOUGH_ROWS || long >= ENOUGH_LONG_ROWS) && 2 * unfinished < text.len()
}

fn starts_as_a_plain_list(text: &[u8]) -> bool {
    let words = text.split(|&byte| byte == b' ').filter(|word| !word.is_empty()).take(PLAIN_START);
    let values: Vec<f32> = words.map_while(word::number).collect();
    let is_bit = |value: &f32| [0.0, 1.0].contains(value);
    // A first 0 or 1 may be an index, or the start of a header.
    values.len() == PLAIN_START && (!is_bit(&values[0]) || values.iter().all(is_bit))
}

impl Plan {
    /// The plan for the text that starts with `text`, if that is a table. A row of one of the `frame_lengths` is
    /// likelier than another.
    pub fn new(text: &[u8], is_all: bool, frame_lengths: &[usize]) -> Option<Self> {
        let lines = lines(text, is_all);
        DELIMITERS.into_iter().find_map(|delimiter| Self::with(delimiter, &lines, frame_lengths))
    }

    fn with(delimiter: u8, lines: &[(u64, &[u8])], frame_lengths: &[usize]) -> Option<Self> {
        if !lines.last()?.1.contains(&delimiter) && !lines[lines.len() / 2].1.contains(&delimiter) {
            return None;
        }
        let row = |&(line, text)| {
            let cells = cells::split(text, delimiter);
            Row { line, text, kinds: cells.iter().map(|cell| Cell::of(cell)).collect(), cells }
        };
        let rows: Vec<Row<'_>> = lines.iter().map(row).collect();
        let widths = || rows.iter().filter(|row| row.numbers() > 0).map(|row| row.cells.len());
        let width = widths().max_by_key(|&width| widths().filter(|&other| other == width).count())?;
        let (titles, body, are_words) = divide(&rows, width)?;
        let has_numbered_header = body.len() > 1 && is_numbered_header(body[0], &body[1..]);
        let header =
            if has_numbered_header { Some(body[0]) } else { titles.last().filter(|row| row.cells.len() + 1 >= width) };
        let body = &body[usize::from(has_numbered_header)..];

        let mut roles: Vec<_> =
            are_words.iter().map(|&words| if words { Role::LeftOut } else { Role::Values }).collect();
        let is_frame = |len: usize| frame_lengths.contains(&len);
        let kept = |roles: &[Role]| roles.iter().filter(|&&role| role == Role::Values).count();
        for column in (0..INDEX_COLUMNS.min(width)).chain([width - 1]) {
            let is_unnamed = header.is_some_and(|row| row.cells.len() < width || row.cells[0].is_empty());
            let is_expected =
                column == 0 && (is_unnamed || is_frame(kept(&roles).max(1) - 1) && !is_frame(kept(&roles)));
            if is_index(body, column, is_expected) {
                roles[column] = Role::LeftOut;
            }
        }
        // Empty columns are unknown bits if they complete a frame, or stand between values. Tabs also align text.
        let is_empty = |column: usize| body.iter().all(|row| row.kinds[column] == Cell::Empty);
        let is_filled = |column: &usize| roles[*column] == Role::Values && !is_empty(*column);
        let filled = (0..width).find(is_filled)?..=(0..width).rfind(is_filled)?;
        for column in (0..width).rev() {
            let is_spare = is_empty(column) && (delimiter == b'\t' || !filled.contains(&column));
            if is_spare && roles[column] == Role::Values && !is_frame(kept(&roles)) {
                roles[column] = Role::Margin;
            }
        }

        let has_names = header.is_some_and(|row| row.cells.len() == width);
        let is_all_values = kept(&roles) == width;
        if delimiter == b',' && width == 2 && !has_names && !are_words.contains(&true) {
            let text = body.iter().map(|row| row.text).collect::<Vec<_>>().join(&b'\n');
            commas::judge(&text, true).filter(|&comma| comma == Comma::Separator)?;
        }
        let mut header: Vec<Vec<u8>> = header.iter().flat_map(|row| &row.cells).map(|cell| cell.to_vec()).collect();
        if header.len() + 1 == width {
            header.insert(0, Vec::new());
        }
        // With spaces between them, no cell can be empty.
        let is_needless = delimiter == BLANKS && is_all_values && header.is_empty();
        (width > 1 && !is_needless).then(|| Self { delimiter, title_lines: body[0].line, header, roles })
    }

    fn name(&self, column: usize) -> String {
        let name = self.header.get(column).filter(|name| !name.is_empty() && word::number(name).is_none());
        name.map_or_else(|| (column + 1).to_string(), |name| format!("{:?}", word::quoted(name)))
    }

    fn names(&self, role: Role) -> Vec<String> {
        (0..self.roles.len()).filter(|&column| self.roles[column] == role).map(|column| self.name(column)).collect()
    }

    /// The columns that are read, by their names or else by their numbers from 1.
    pub fn columns(&self) -> Vec<String> {
        self.names(Role::Values)
    }

    pub fn left_out(&self) -> Vec<String> {
        self.names(Role::LeftOut)
    }

    /// The plan for one column alone, given by its name or by its number from 1.
    pub fn only(self, wanted: &str) -> Result<Self, TextError> {
        let is_named = |name: &Vec<u8>| word::number(name).is_none() && name.eq_ignore_ascii_case(wanted.as_bytes());
        let by_number = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < self.roles.len());
        let Some(column) = self.header.iter().take(self.roles.len()).position(is_named).or_else(by_number) else {
            return Err(TextError::NoSuchColumn { name: wanted.into(), columns: self.columns() });
        };
        let roles = (0..self.roles.len()).map(|other| if other == column { Role::Values } else { Role::LeftOut });
        Ok(Self { roles: roles.collect(), ..self })
    }
}

/// The titles, the rows of `width` cells after them, and which columns hold words. `None` if the rows are no table.
fn divide<'r, 'a>(rows: &'r [Row<'a>], width: usize) -> Option<(&'r [Row<'a>], Vec<&'r Row<'a>>, Vec<bool>)> {
    let full = || rows.iter().filter(|row| row.cells.len() == width && row.numbers() > 0);
    // "NA" says nothing of what a column holds.
    let is_known = |kind: Cell| kind.number().is_some_and(|value| !value.is_nan());
    let holds_words = |column: usize| {
        let words = full().filter(|row| row.kinds[column] == Cell::Words).count();
        let is_header_alone = words == 1 && full().next().is_some_and(|row| row.kinds[column] == Cell::Words);
        !is_header_alone && words > 3 * full().filter(|row| is_known(row.kinds[column])).count()
    };
    let are_words: Vec<bool> = (0..width).map(holds_words).collect();
    let is_clean = |row: &Row<'_>| {
        let is_value = |(kind, &words): (&Cell, &bool)| words || matches!(kind, Cell::Empty | Cell::Number(_));
        row.cells.len() == width && row.kinds.iter().zip(&are_words).all(is_value)
    };
    let mut start = rows.iter().position(is_clean)?;
    // Dropping a row would shift all that follow. So rows with bad values are still rows, if they come right after a
    // header, or if they do not start with a name.
    let is_full = |row: &Row<'_>| row.cells.len() == width && row.numbers() > 0;
    let doubtful = rows[..start].iter().rev().take_while(|row| is_full(row)).count();
    let is_header = |pair: &[Row<'_>]| {
        let is_named = |(kind, column): (&Cell, usize)| *kind == Cell::Words || column == 0 && *kind == Cell::Empty;
        pair[0].cells.len() == width && pair[0].kinds.iter().zip(0..).all(is_named) && pair[0].line + 1 == pair[1].line
    };
    let has_header = rows[..=start - doubtful].last_chunk::<2>().is_some_and(|pair| is_header(pair));
    let is_row = |row: &&Row<'_>| has_header || !row.is_title() || !row.starts_with_a_name();
    start -= rows[start - doubtful..start].iter().rev().take_while(is_row).count();
    let (titles, rest) = rows.split_at(start);
    let body: Vec<_> = rest.iter().filter(|row| row.cells.len() == width).collect();
    let has_lists = |row: &Row<'_>| {
        row.kinds.iter().enumerate().any(|(at, kind)| *kind == Cell::List && are_words.get(at) != Some(&true))
    };
    let is_regular = 4 * body.len() >= 3 * rest.len() && titles.iter().all(Row::is_title);
    (is_regular && !rest.iter().any(has_lists) && !titles.iter().any(|row| row.text.ends_with(b"[")))
        .then_some((titles, body, are_words))
}

/// Whether `first` numbers the columns of the rows in `rest`, as pandas does.
fn is_numbered_header(first: &Row<'_>, rest: &[&Row<'_>]) -> bool {
    let numbers: Vec<f32> = first.kinds.iter().filter_map(|kind| kind.number()).collect();
    let counts_up = first.cells.iter().all(|cell| !cell.contains(&b'.'))
        && numbers.first().is_some_and(|&first| first == 0.0 || first == 1.0)
        && numbers.windows(2).all(|pair| pair[1] - pair[0] == 1.0);
    let all_have_points = rest.iter().all(|row| row.text.contains(&b'.'));
    // Under the empty corner of a header stands an index.
    let has_corner = first.kinds[0] == Cell::Empty && is_index(rest, 0, true);
    counts_up && (numbers.len() >= SURE_COUNT || has_corner || numbers.len() > 1 && all_have_points)
}

/// Whether a column counts or times the rows. If it `is_expected` to, a few whole numbers are enough.
fn is_index(rows: &[&Row<'_>], column: usize, is_expected: bool) -> bool {
    let Some(values) = rows.iter().map(|row| row.kinds[column].number()).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let are_whole = values.iter().all(|value| *value >= 0.0 && value.fract() == 0.0);
    values.is_sorted_by(|a, b| a < b) && (values.len() >= NUMBERED_LINES || is_expected && are_whole)
}
