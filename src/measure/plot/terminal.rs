//! Figures as text, with lines made of Braille dots.

use super::figure::{Figure, Style};

/// The usual height of a chart, without its labels and its legend.
pub const TERMINAL_ROWS: usize = 21;

const MARGIN: usize = 8;
const MARKERS: [char; 8] = ['o', 'x', '+', '*', '#', '@', '%', '='];
const BOUND_MARKER: char = 'v';
const ANSI_COLOURS: [u8; 6] = [34, 31, 32, 35, 33, 36];

#[derive(Clone, Copy, Default)]
struct Cell {
    dots: u8,
    /// Drawn in place of the dots.
    symbol: Option<char>,
    pen: Option<usize>,
}

struct Canvas {
    columns: usize,
    rows: usize,
    cells: Vec<Cell>,
}

impl Canvas {
    /// The cell at a place in the unit square, and the bit of the dot within it.
    fn locate(&mut self, (x, y): (f64, f64)) -> Option<(&mut Cell, u8)> {
        const DOTS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
        let dot = |place: f64, dots: usize| (-1e-3..1.001).contains(&place).then_some((place * dots as f64) as usize);
        let (x, y) = (dot(x, 2 * (self.columns - 1))? + 1, dot(1.0 - y, 4 * (self.rows - 1))? + 2);
        Some((self.cells.get_mut(y / 4 * self.columns + x / 2)?, DOTS[y % 4][x % 2]))
    }

    /// Sets every `spacing`th dot of a line.
    fn line(&mut self, from: (f64, f64), to: (f64, f64), spacing: usize, pen: Option<usize>) {
        let (across, up) = (to.0 - from.0, to.1 - from.1);
        let steps = (across.abs() * 2.0 * self.columns as f64).max(up.abs() * 4.0 * self.rows as f64).ceil().max(1.0);
        for share in (0..=steps as usize).step_by(spacing).map(|step| step as f64 / steps) {
            if let Some((cell, dot)) = self.locate((from.0 + share * across, from.1 + share * up)) {
                (cell.dots, cell.pen) = (cell.dots | dot, pen);
            }
        }
    }
}

/// The figures in `width` columns and with `rows` between the axes, with ANSI colours if `coloured`.
pub fn terminal(figures: &[Figure], [width, rows]: [usize; 2], coloured: bool) -> String {
    let paint = |symbol: char, pen: Option<usize>| match pen.filter(|_| coloured) {
        Some(pen) => format!("\x1b[{}m{symbol}\x1b[0m", ANSI_COLOURS[pen % ANSI_COLOURS.len()]),
        None => symbol.to_string(),
    };
    let charts: Vec<_> = figures.iter().map(|figure| chart(figure, width - MARGIN - 5, rows, paint)).collect();
    charts.join("\n")
}

fn marker(pen: Option<usize>) -> char {
    MARKERS[pen.unwrap_or(0) % MARKERS.len()]
}

fn draw(figure: &Figure, columns: usize, rows: usize) -> Canvas {
    let ((x, y), mut canvas) =
        (figure.scales(), Canvas { columns, rows, cells: vec![Cell::default(); rows * columns] });
    for (value, _) in &figure.limits {
        canvas.line((x.place(*value), 0.0), (x.place(*value), 1.0), 2, None);
    }
    for series in &figure.series {
        let spacing = if series.style == Style::Theory { 3 } else { 1 };
        series.path(&x, &y).windows(2).for_each(|ends| canvas.line(ends[0], ends[1], spacing, series.pen));
        for place in series.places(&x, &y) {
            match series.style {
                Style::Dots => canvas.line(place, place, 1, series.pen),
                // Dots are not translucent, so strokes of the whole height would hide the line.
                Style::Strokes => canvas.line((place.0, 0.0), (place.0, 0.1), 1, series.pen),
                _ => {}
            }
        }
        for (at, (low, high)) in series.marks.iter().filter_map(|mark| Some((x.place(mark.x), mark.interval?))) {
            canvas.line((at, y.place(low)), (at, y.place(high)), 1, series.pen);
        }
    }
    for series in &figure.series {
        for mark in series.markers() {
            if let Some((cell, _)) = canvas.locate((x.place(mark.x), y.place(mark.y))) {
                (cell.symbol, cell.pen) =
                    (Some(if mark.is_bound { BOUND_MARKER } else { marker(series.pen) }), series.pen);
            }
        }
    }
    canvas
}

fn chart(figure: &Figure, columns: usize, rows: usize, paint: impl Fn(char, Option<usize>) -> String) -> String {
    let (x, y) = figure.scales();
    // A character is about twice as high as it is wide.
    let side = rows.min(columns / 2);
    let (columns, rows) = if figure.is_square { (2 * side, side) } else { (columns, rows) };
    let mut lines = vec![figure.title.clone(), figure.y.label.to_owned()];
    for (row, cells) in draw(figure, columns, rows).cells.chunks(columns).enumerate() {
        let tick = y.ticks().find(|tick| ((1.0 - tick.0) * (rows - 1) as f64).round() as usize == row);
        let (label, edge) = tick.map_or((String::new(), '│'), |tick| (tick.1, '┤'));
        let show = |cell: &Cell| match cell.symbol {
            None if cell.dots == 0 => " ".to_owned(),
            symbol => paint(symbol.or(char::from_u32(0x2800 + u32::from(cell.dots))).unwrap_or(' '), cell.pen),
        };
        lines.push(format!("{label:>0$} {edge}{1}", MARGIN - 1, cells.iter().map(show).collect::<String>().trim_end()));
    }

    let (mut edge, mut numbers) = (vec!['─'; columns], String::new());
    for (place, label) in x.ticks() {
        let column = (place * (columns - 1) as f64).round() as usize;
        edge[column] = '┬';
        let start = (MARGIN + 1 + column).saturating_sub(label.len() / 2);
        if start > numbers.len() {
            numbers = format!("{numbers:start$}{label}");
        }
    }
    lines.push(format!("{:MARGIN$}└{}", "", String::from_iter(edge)));
    lines.extend([numbers, format!("{:MARGIN$} {:^columns$}", "", figure.x.label).trim_end().to_owned()]);

    let mut explain = |symbol, pen, label: &str| lines.push(format!("{:MARGIN$} {} {label}", "", paint(symbol, pen)));
    for series in figure.series.iter().filter(|series| !series.label.is_empty()) {
        let symbol = match series.style {
            Style::Measured | Style::Markers => marker(series.pen),
            Style::Theory => '⠡',
            Style::Bars => '⡏',
            Style::Line => '⠒',
            Style::Dots => '⠪',
            Style::Strokes => '⡇',
        };
        explain(symbol, series.pen, &series.label);
    }
    if figure.series.iter().flat_map(|series| &series.marks).any(|mark| mark.is_bound) {
        explain(BOUND_MARKER, None, "no errors seen: upper bound");
    }
    figure.limits.iter().for_each(|(value, label)| explain('⠅', None, &format!("{label}: {value:.3}")));
    lines.join("\n") + "\n"
}
