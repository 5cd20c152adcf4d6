//! Figures as SVG, one below the other.

use std::fmt::{self, Write};

use super::figure::{Figure, Scale, Series, Style};

/// The usual width and height of a chart in pixels, without its legend.
pub const SVG_SIZE: [usize; 2] = [760, 492];

const LEFT: f64 = 72.0;
const TOP: f64 = 44.0;
const RIGHT: f64 = 28.0;
const BOTTOM: f64 = 68.0;
const LINE_HEIGHT: f64 = 20.0;

/// Okabe and Ito's colours, which colour-blind readers can tell apart, without their yellow and with a purple.
const COLOURS: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#7a3db8"];
const GREY: &str = "#777777";

/// A circle, a square, a diamond, a triangle and a cross, as paths from their centre.
const MARKERS: [&str; 5] = [
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "m-3-3h6v6h-6z",
    "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z",
    "m0-4.5l4 7.5h-8z",
    "m-1.2-4h2.4v2.8h2.8v2.4h-2.8v2.8h-2.4v-2.8h-2.8v-2.4h2.8z",
];
const BOUND_MARKER: &str = "m-4.5 0h9l-4.5 8z";
const BOUND_LABEL: &str = "no errors seen: upper bound";

pub fn svg(figures: &[Figure], size: [usize; 2]) -> String {
    let [width, chart_height] = size.map(|pixels| pixels as f64);
    let area = Area { width: width - LEFT - RIGHT, height: chart_height - TOP - BOTTOM };
    let (mut body, mut height) = (String::new(), 0.0);
    for (index, figure) in figures.iter().enumerate() {
        // Writing to a string cannot fail.
        let _ = writeln!(body, r#"<g transform="translate(0 {height})">"#);
        height += draw(&mut body, area, figure, index).unwrap_or_default();
        body += "</g>\n";
    }
    let size = format!(r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}""#);
    let font = r##"font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#222222""##;
    let paper = r#"<rect width="100%" height="100%" fill="white"/>"#;
    format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {size} {font}>\n{paper}\n{body}</svg>\n")
}

/// The size of what lies between the axes.
#[derive(Clone, Copy)]
struct Area {
    width: f64,
    height: f64,
}

impl Area {
    fn across(self, place: f64) -> f64 {
        LEFT + place * self.width
    }

    fn down(self, place: f64) -> f64 {
        TOP + (1.0 - place) * self.height
    }
}

fn text(out: &mut String, x: f64, y: f64, attributes: &str, content: &str) -> fmt::Result {
    let content = content.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    writeln!(out, r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{content}</text>"#)
}

fn colour(pen: Option<usize>) -> &'static str {
    pen.map_or(GREY, |pen| COLOURS[pen % COLOURS.len()])
}

fn line(out: &mut String, series: &Series, path: &str) -> fmt::Result {
    let colour = colour(series.pen);
    let look = match series.style {
        Style::Markers => return Ok(()),
        Style::Measured => r#"fill="none" stroke-width="1.7""#.to_owned(),
        Style::Line => r#"fill="none" stroke-width="1.1""#.to_owned(),
        // A stroke of no length is a dot.
        Style::Dots => r#"stroke-width="2.5" stroke-linecap="round" stroke-opacity="0.6""#.to_owned(),
        Style::Strokes => r#"stroke-width="2" stroke-opacity="0.45""#.to_owned(),
        Style::Theory => r#"fill="none" stroke-width="1.2" stroke-dasharray="5 4""#.to_owned(),
        Style::Bars => format!(r#"fill="{colour}" fill-opacity="0.25" stroke-width="1.3""#),
    };
    writeln!(out, r#"<path d="{path}" stroke="{colour}" stroke-linejoin="round" {look}/>"#)
}

fn marker(out: &mut String, x: f64, y: f64, pen: Option<usize>, is_bound: bool) -> fmt::Result {
    let colour = colour(pen);
    let (shape, fill) =
        if is_bound { (BOUND_MARKER, "none") } else { (MARKERS[pen.unwrap_or(0) % MARKERS.len()], colour) };
    writeln!(out, r#"<path d="M{x:.1} {y:.1}{shape}" fill="{fill}" stroke="{colour}"/>"#)
}

/// Draws one figure, and returns its height.
fn draw(out: &mut String, whole: Area, figure: &Figure, index: usize) -> Result<f64, fmt::Error> {
    let (x, y) = figure.scales();
    let side = whole.width.min(whole.height);
    let area @ Area { width, height } = if figure.is_square { Area { width: side, height: side } } else { whole };
    let frame = format!(r#"x="{LEFT}" y="{TOP}" width="{width}" height="{height}""#);
    writeln!(out, r#"<clipPath id="area{index}"><rect {frame}/></clipPath>"#)?;
    axes(out, area, figure, &x, &y)?;
    writeln!(out, r##"<rect {frame} fill="none" stroke="#555555"/>"##)?;

    // Labels of limits that lie close together move down, each below the one before.
    let mut limits = figure.limits.clone();
    limits.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut last, mut bottom) = (f64::NEG_INFINITY, 0.0);
    for (value, label) in limits.iter().filter(|limit| x.shows(limit.0)) {
        let at = area.across(x.place(*value));
        bottom = if at - last < 16.0 { bottom } else { area.down(0.0) - 8.0 };
        writeln!(out, r#"<path d="M{at:.1} {TOP}v{height}" stroke="{GREY}" stroke-dasharray="2 3"/>"#)?;
        let turned = format!(r##"transform="rotate(-90 {:.1} {bottom:.1})" font-size="12" fill="#555555""##, at + 13.0);
        text(out, at + 13.0, bottom, &turned, label)?;
        (last, bottom) = (at, bottom - 7.0 * label.chars().count() as f64 - 8.0);
    }

    writeln!(out, r#"<g clip-path="url(#area{index})">"#)?;
    for series in &figure.series {
        let corners: Vec<_> =
            series.path(&x, &y).iter().map(|&(x, y)| format!("{:.1} {:.1}", area.across(x), area.down(y))).collect();
        if corners.len() > 1 {
            line(out, series, &format!("M{}", corners.join("L")))?;
        }
        let places = series.places(&x, &y).into_iter().map(|(x, y)| (area.across(x), area.down(y)));
        match series.style {
            Style::Dots => line(out, series, &String::from_iter(places.map(|(x, y)| format!("M{x:.1} {y:.1}h0"))))?,
            Style::Strokes => {
                line(out, series, &String::from_iter(places.map(|(x, _)| format!("M{x:.1} {TOP}v{height}"))))?
            }
            _ => {}
        }
        for (at, (low, high)) in series.marks.iter().filter_map(|mark| Some((mark.x, mark.interval?))) {
            let (left, low, high) = (area.across(x.place(at)) - 3.0, area.down(y.place(low)), area.down(y.place(high)));
            let whisker = format!("M{left:.1} {low:.1}h6m-3 0V{high:.1}m-3 0h6");
            writeln!(out, r#"<path d="{whisker}" fill="none" stroke="{}"/>"#, colour(series.pen))?;
        }
    }
    writeln!(out, "</g>")?;
    for series in &figure.series {
        for mark in series.markers().iter().filter(|mark| x.shows(mark.x) && y.shows(mark.y)) {
            marker(out, area.across(x.place(mark.x)), area.down(y.place(mark.y)), series.pen, mark.is_bound)?;
        }
    }
    legend(out, Area { height, ..whole }, figure)
}

fn axes(out: &mut String, area: Area, figure: &Figure, x: &Scale, y: &Scale) -> fmt::Result {
    let Area { width, height } = area;
    let upright = |place| format!("M{:.1} {TOP}v{height}", area.across(place));
    let level = |place| format!("M{LEFT} {:.1}h{width}", area.down(place));
    let minor: String = x.minor_ticks().map(upright).chain(y.minor_ticks().map(level)).collect();
    let major: String = x.ticks().map(|tick| upright(tick.0)).chain(y.ticks().map(|tick| level(tick.0))).collect();
    writeln!(out, r##"<path d="{minor}" stroke="#f1f1f1"/><path d="{major}" stroke="#d9d9d9"/>"##)?;

    let middle = r#"text-anchor="middle""#;
    x.ticks().try_for_each(|(place, label)| text(out, area.across(place), area.down(0.0) + 20.0, middle, &label))?;
    y.ticks()
        .try_for_each(|(place, label)| text(out, LEFT - 8.0, area.down(place) + 4.5, r#"text-anchor="end""#, &label))?;
    text(out, area.across(0.5), area.down(0.0) + 42.0, middle, figure.x.label)?;
    text(out, -area.down(0.5), 20.0, r#"text-anchor="middle" transform="rotate(-90)""#, figure.y.label)?;
    text(out, LEFT, TOP - 16.0, r#"font-size="15" font-weight="bold""#, &figure.title)
}

/// The path that stands for a style in the legend.
fn sample(style: Style) -> &'static str {
    match style {
        Style::Bars => "m0-5h26v10h-26z",
        Style::Dots => "m8 2h0m5-5h0m5 4h0",
        Style::Strokes => "m13-7v14",
        Style::Measured | Style::Markers | Style::Theory | Style::Line => "h26",
    }
}

/// Draws the legend in as many columns as fit, and returns where it ends.
fn legend(out: &mut String, area: Area, figure: &Figure) -> Result<f64, fmt::Error> {
    let top = TOP + area.height + BOTTOM;
    let labelled = figure.series.iter().filter(|series| !series.label.is_empty());
    let mut entries: Vec<_> = labelled.map(|series| (series.label.as_str(), Some(series))).collect();
    if figure.series.iter().flat_map(|series| &series.marks).any(|mark| mark.is_bound) {
        entries.push((BOUND_LABEL, None));
    }
    let longest = entries.iter().map(|entry| entry.0.chars().count()).max().unwrap_or(0);
    let columns = ((area.width / (44.0 + 7.2 * longest as f64)) as usize).max(1);
    let rows = entries.len().div_ceil(columns);
    for (index, (label, series)) in entries.into_iter().enumerate() {
        let x = area.across((index / rows) as f64 / columns as f64);
        let y = top + (index % rows) as f64 * LINE_HEIGHT;
        match series {
            Some(series) => line(out, series, &format!("M{x:.1} {y}{}", sample(series.style)))?,
            None => marker(out, x + 13.0, y - 4.0, None, true)?,
        }
        if let Some(series) = series.filter(|series| !series.markers().is_empty()) {
            marker(out, x + 13.0, y, series.pen, false)?;
        }
        text(out, x + 33.0, y + 4.5, "", label)?;
    }
    Ok(top + rows as f64 * LINE_HEIGHT)
}
