//! Reads decimal numbers, as a list or as a table.

use std::io::{self, Read};

use super::lines::Rows;
use super::plan::Plan;
use super::scanner::Scanner;
use super::table::Table;
use crate::container::encoding::Transcoder;
use crate::format::converted::{CHUNK_BYTES, Converter, read_once};

/// The reader. For a list it keeps one chunk of input in memory, however long the lines are, and for a table one row.
pub struct Decimal<'a> {
    input: Box<dyn Read + Send + 'a>,
    transcoder: Transcoder,
    table: Option<Table>,
    scanner: Scanner,
    /// UTF-8 that is not yet scanned.
    text: Vec<u8>,
}

impl<'a> Decimal<'a> {
    /// With `are_bit_rows`, a word of zeros and ones is so many values, however short it is.
    pub fn new(input: Box<dyn Read + Send + 'a>, plan: Option<Plan>, are_bit_rows: bool) -> Self {
        let mut scanner = Scanner::new(are_bit_rows);
        let table = plan.map(|plan| Table::new(plan, &mut scanner));
        Self { input, transcoder: Transcoder::default(), table, scanner, text: Vec::new() }
    }

    /// How the values so far lie in lines.
    pub fn rows(&self) -> Rows {
        self.scanner.lines.rows
    }
}

impl Converter for Decimal<'_> {
    fn convert(&mut self, values: &mut Vec<f32>) -> io::Result<bool> {
        let more = read_once(&mut self.input, CHUNK_BYTES, &mut self.transcoder.bytes)?;
        self.transcoder.drain_into(&mut self.text, !more);
        let used = match &mut self.table {
            Some(table) => table.scan(&self.text, !more, &mut self.scanner, values)?,
            None => self.scanner.scan(&self.text, !more, values)?,
        };
        self.text.drain(..used);
        Ok(more)
    }
}
