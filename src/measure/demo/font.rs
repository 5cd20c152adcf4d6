//! A bitmap font with what captions need, so that no system font is.

use super::picture::{Picture, Rgb};

/// Strips of glyphs. Each is a line of characters, and under each character its dots.
const STRIPS: &str = include_str!("font.txt");

/// The dots from one character to the next.
pub const ADVANCE: usize = 6;

/// The dots from the top of a digit to the foot of a descender.
pub const HEIGHT: usize = 9;

fn glyph(character: char) -> Option<Vec<&'static str>> {
    let lines: Vec<&str> = STRIPS.lines().collect();
    lines.chunks(HEIGHT + 1).find_map(|strip| {
        let column = strip[0].find(character)?;
        Some(strip[1..].iter().map(|row| &row[column..column + ADVANCE - 1]).collect())
    })
}

/// Draws `text` from its top left corner, with dots of `scale` pixels. A character that the font lacks is drawn in
/// lower case, or else as a question mark.
pub fn draw(picture: &mut Picture, (left, top): (usize, usize), scale: usize, colour: Rgb, text: &str) {
    for (index, character) in text.chars().enumerate().filter(|&(_, character)| character != ' ') {
        let rows = [character, character.to_ascii_lowercase(), '?'].into_iter().find_map(glyph).unwrap_or_default();
        for (y, row) in rows.into_iter().enumerate() {
            for (x, _) in row.match_indices('#') {
                picture.fill((left + (index * ADVANCE + x) * scale, top + y * scale), (scale, scale), colour);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_character_of_a_caption_has_a_glyph_of_its_own() {
        let characters = ('a'..='z').chain('0'..='9').chain(".,:-/_=?BEKNPRS".chars());
        let glyphs: HashSet<_> = characters.clone().map(|character| glyph(character).unwrap()).collect();
        assert_eq!(glyphs.len(), characters.count());
        assert!(glyphs.iter().all(|rows| rows.len() == HEIGHT && !rows.concat().contains(' ')));
    }
}
