//! Pictures of one size laid out side by side, with their captions.

use super::font;
use super::picture::{Picture, Rgb};

const PAPER: Rgb = [255, 255, 255];
const INK: Rgb = [24, 24, 24];
const MOST_COLUMNS: usize = 4;

/// A panel is at least this many characters wide.
const CAPTION_CHARACTERS: usize = 26;

pub struct Panel<'a> {
    pub picture: &'a Picture,
    pub title: &'a str,
    pub caption: String,
}

/// Lays out `panels`, of which there is at least one, in as few rows as hold them. `footer` goes underneath.
pub fn compose(panels: &[Panel<'_>], footer: &str) -> Picture {
    let Picture { width, height, .. } = *panels[0].picture;
    let scale = (width.min(2 * height) / (CAPTION_CHARACTERS * font::ADVANCE)).max(2);
    let (gap, line, advance) = (6 * scale, (font::HEIGHT + 2) * scale, font::ADVANCE * scale);
    let zoom = (CAPTION_CHARACTERS * advance / width.max(height)).max(1);
    let inner = (width * zoom).max(CAPTION_CHARACTERS * advance);
    let cell = (inner + gap, height * zoom + 2 * line + gap + 2 * scale);
    let rows = panels.len().div_ceil(MOST_COLUMNS);
    let columns = panels.len().div_ceil(rows);
    let mut sheet = Picture::filled(gap + columns * cell.0, gap + rows * cell.1 + line + scale, PAPER);
    for (index, panel) in panels.iter().enumerate() {
        let (left, top) = (gap + index % columns * cell.0, gap + index / columns * cell.1);
        font::draw(&mut sheet, (left, top), scale, INK, &shortened(panel.title, inner / advance));
        sheet.paste((left, top + line), zoom, panel.picture);
        font::draw(&mut sheet, (left, top + line + height * zoom + 3 * scale), scale, INK, &panel.caption);
    }
    font::draw(&mut sheet, (gap, gap + rows * cell.1), scale, [112; 3], footer);
    sheet
}

/// The end of `text`, since that tells one path from another.
fn shortened(text: &str, characters: usize) -> String {
    match text.chars().count().saturating_sub(characters) {
        0 => text.into(),
        excess => "...".chars().chain(text.chars().skip(excess + 3)).collect(),
    }
}
