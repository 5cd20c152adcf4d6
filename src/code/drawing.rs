//! A picture of a parity-check matrix, as SVG.

use std::io::{self, BufWriter, Write};

use super::Definition;
use super::analysis::CodewordLayout;

/// The longer side of the matrix, in pixels at most.
const SIDE: usize = 1080;
const MARGIN: usize = 20;
const TOP: usize = 64;
/// Room under the matrix for the strip of positions and its key.
const BOTTOM: usize = 64;

/// What a column is for: its colour, and its name in the key.
const ROLES: [(&str, &str); 3] = [("#3b7dd8", "information"), ("#e8a33d", "parity"), ("#8c8c8c", "punctured")];

fn escaped(text: &str) -> String {
    let printable = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "?");
    printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Draws the ones of `code`, with a strip underneath that shows what each column carries. A large matrix is drawn
/// in cells of several rows and columns, darker where they hold more ones, so the file's size stays bounded.
pub fn write_svg(
    title: &str,
    code: &Definition,
    layout: Option<&CodewordLayout>,
    target: impl Write,
) -> io::Result<()> {
    let (matrix, svg) = (&code.matrix, &mut BufWriter::new(target));
    let (n, m) = (matrix.columns(), matrix.checks());
    let bits_per_cell = n.max(m).div_ceil(SIDE);
    let (across, down) = (n.div_ceil(bits_per_cell), m.div_ceil(bits_per_cell));
    let cell_pixels = (SIDE as f64 / across.max(down) as f64).min(40.0);
    let (width, height) = (across as f64 * cell_pixels, down as f64 * cell_pixels);
    let (page_width, page_height) = (width.max(720.0) as usize + 2 * MARGIN, height as usize + TOP + BOTTOM);
    let mut caption = format!("{m} checks by {n} bits, {} ones", matrix.edges());
    if let Some(form) = &code.circulants {
        caption += &format!(", circulants of {}", form.z);
    }
    if bits_per_cell > 1 {
        caption += &format!("; each dot stands for {bits_per_cell} x {bits_per_cell} entries");
    }
    writeln!(
        svg,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{page_width}" height="{page_height}" viewBox="0 0 {page_width} {page_height}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
<text x="{MARGIN}" y="28" font-size="17">{}</text>
<text x="{MARGIN}" y="50">{caption}</text>
<g transform="translate({MARGIN} {TOP})">"#,
        escaped(title)
    )?;

    let bit_pixels = cell_pixels / bits_per_cell as f64;
    if let Some(form) = code.circulants.as_ref().filter(|form| !form.accumulator) {
        write_grid(svg, form.z as f64 * bit_pixels, (form.groups, form.layers.len()))?;
    }
    let mut counts = vec![0u32; across * down];
    for (check, row) in matrix.rows().enumerate() {
        row.iter().for_each(|&bit| counts[check / bits_per_cell * across + bit as usize / bits_per_cell] += 1);
    }
    write_cells(svg, &counts, across, cell_pixels)?;
    writeln!(svg, r##"<rect width="{width:.2}" height="{height:.2}" fill="none" stroke="#888"/>"##)?;

    // Each cell of the strip shows its middle column.
    let column = |cell: usize| (cell * bits_per_cell + bits_per_cell / 2).min(n - 1) as u32;
    let is_parity = |cell| layout.map(|layout| layout.parity_positions().binary_search(&column(cell)).is_ok());
    let is_punctured = |cell| code.punctured.binary_search(&column(cell)).is_ok();
    let has_role = |role: usize, cell| if role == 2 { is_punctured(cell) } else { is_parity(cell) == Some(role == 1) };
    for (role, (colour, name)) in ROLES.into_iter().enumerate() {
        let cells: Vec<_> = (0..across).map(|cell| has_role(role, cell)).collect();
        if cells.contains(&true) {
            let (y, x, key_y) = (height + if role == 2 { 18.0 } else { 6.0 }, 130 * role, height + 38.0);
            write!(svg, r#"<path fill="{colour}" transform="translate(0 {y:.2}) scale({cell_pixels:.4} 10)" d=""#)?;
            write_runs(svg, &cells, 0)?;
            writeln!(svg, r#""/><rect x="{x}" y="{key_y:.2}" width="12" height="12" fill="{colour}"/>"#)?;
            writeln!(svg, r#"<text x="{}" y="{:.2}">{name}</text>"#, x + 18, key_y + 11.0)?;
        }
    }
    writeln!(svg, "</g></svg>")?;
    svg.flush()
}

/// The borders of the circulants, unless they would be too close to tell apart.
fn write_grid(svg: &mut impl Write, pixels: f64, (across, down): (usize, usize)) -> io::Result<()> {
    if pixels < 10.0 {
        return Ok(());
    }
    write!(svg, r##"<path stroke="#d5dbe3" d=""##)?;
    (1..across).try_for_each(|x| write!(svg, "M{:.2} 0V{:.2}", x as f64 * pixels, down as f64 * pixels))?;
    (1..down).try_for_each(|y| write!(svg, "M0 {:.2}H{:.2}", y as f64 * pixels, across as f64 * pixels))?;
    writeln!(svg, r#""/>"#)
}

/// The cells that hold ones, in four shades. The fuller the picture, the more ones black takes.
fn write_cells(svg: &mut impl Write, counts: &[u32], across: usize, pixels: f64) -> io::Result<()> {
    let ones: usize = counts.iter().map(|&count| count as usize).sum();
    let black = (16 * ones).div_ceil(counts.len()).clamp(1, counts.iter().copied().max().unwrap_or(0).max(1) as usize);
    for shade in 1..=4 {
        write!(svg, r#"<path transform="scale({pixels:.4})" fill-opacity="{}" d=""#, shade as f64 / 4.0)?;
        for (y, row) in counts.chunks(across).enumerate() {
            let cells: Vec<_> = row.iter().map(|&count| (4 * count as usize).div_ceil(black).min(4) == shade).collect();
            write_runs(svg, &cells, y)?;
        }
        writeln!(svg, r#""/>"#)?;
    }
    Ok(())
}

/// Path data for the marked cells of row `y`.
fn write_runs(svg: &mut impl Write, cells: &[bool], y: usize) -> io::Result<()> {
    let mut x = 0;
    for run in cells.chunk_by(|a, b| a == b) {
        if run[0] {
            write!(svg, "M{x} {y}h{0}v1h-{0}z", run.len())?;
        }
        x += run.len();
    }
    if cells.contains(&true) { writeln!(svg) } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::SparseMatrix;

    #[test]
    fn each_one_is_drawn_and_the_title_stays_text() {
        let (code, mut svg) = (SparseMatrix::from_rows(5, [vec![0, 1, 4], vec![2]]).into(), Vec::new());
        write_svg("<script>&\u{1}", &code, None, &mut svg).unwrap();
        let svg = String::from_utf8(svg).unwrap();
        assert!(svg.contains("d=\"M0 0h2v1h-2zM4 0h1v1h-1z\nM2 1h1v1h-1z\n\""), "{svg}");
        assert!(svg.contains(">&lt;script&gt;&amp;?<"));
    }
}
