//! Values as text, the way people and their programs save them.

pub mod cells;
mod commas;
mod decimal;
mod digits;
mod error;
mod lines;
mod notation;
mod plan;
mod scanner;
mod table;
#[cfg(test)]
mod tests;
mod word;

use std::io::Write;

pub use decimal::Decimal;
pub use error::{Problem, TextError};
pub use notation::{Expected, MOST_HEAD_BYTES, Notation, Seen, is_binary};

/// Appends a frame as one line, each value with the fewest digits that read back exactly.
pub fn write_frame(values: &[f32], out: &mut Vec<u8>) {
    for (index, value) in values.iter().enumerate() {
        // Writing to a vector cannot fail.
        let _ = write!(out, "{}{value}", if index == 0 { "" } else { " " });
    }
    out.push(b'\n');
}
