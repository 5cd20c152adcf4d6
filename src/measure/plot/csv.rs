//! A curve as a table, with the keys of `sim`'s points as its headings.

use serde_json::{Map, Value, json};

use super::PlotError;
use crate::fault::Result;
use crate::format::text::cells::{self, BLANKS, Cell};

/// The columns that are read. Any other is left alone.
const KEYS: &str = "ebn0_db esn0_db channel_ber erasures fer ber frames frame_errors fer_low fer_high ber_low ber_high \
                    ber_before_bch theory_ber";

/// The key that `heading` stands for, whatever its case and punctuation, as `Eb/N0 (dB)` does for `ebn0_db`.
fn key_of(heading: &[u8]) -> Option<&'static str> {
    let bare = |text: &[u8]| {
        let letters = text.iter().filter(|byte| byte.is_ascii_alphanumeric()).map(|byte| byte.to_ascii_lowercase());
        String::from_iter(letters.map(char::from)).trim_end_matches("db").replace("no", "n0")
    };
    KEYS.split(' ').find(|key| bare(key.as_bytes()) == bare(heading))
}

/// The curve in `text`, as the JSON that `sim` would have written.
pub fn as_json(text: &[u8]) -> Result<Value> {
    let lines = text.split(|&byte| byte == b'\n').flat_map(|line| line.trim_ascii_end().split(|&byte| byte == b'\r'));
    let mut lines = lines.zip(1..);
    let heading = |line: &[u8], delimiter: u8| {
        // NumPy writes a header as a comment.
        let keys: Vec<_> =
            cells::split(line.strip_prefix(b"#").unwrap_or(line), delimiter).into_iter().map(key_of).collect();
        let has_rates = keys.iter().any(|key| matches!(key, Some("fer" | "ber" | "frame_errors")));
        (has_rates && keys.iter().flatten().count() > 1).then_some((keys, delimiter))
    };
    let found =
        lines.find_map(|(line, _)| [b',', b';', b'\t', b'|', BLANKS].into_iter().find_map(|by| heading(line, by)));
    let (keys, delimiter) = found.ok_or(PlotError::NoHeadings)?;
    let mut points = Vec::new();
    for (line, number) in lines.filter(|(line, _)| !cells::is_blank(line)) {
        let (row, mut point) = (cells::split(line, delimiter), Map::new());
        if row.iter().skip(keys.len()).any(|cell| Cell::of(cell).number().is_some()) {
            return Err(PlotError::LongRow { line: number }.into());
        }
        for (key, cell) in keys.iter().zip(row).filter_map(|(key, cell)| Some(((*key)?, cell))) {
            match Cell::of(cell) {
                Cell::Empty => {}
                Cell::Number(value) => point.extend(value.is_finite().then(|| (key.into(), value.into()))),
                _ => return Err(PlotError::NotANumber { line: number, key }.into()),
            }
        }
        points.extend((!point.is_empty()).then_some(point));
    }
    Ok(json!({ "points": points }))
}
