//! A chart, apart from how it is drawn.

/// A position, with what is known about its height.
#[derive(Clone, Debug, Default)]
pub struct Mark {
    pub x: f64,
    pub y: f64,
    pub interval: Option<(f64, f64)>,
    /// `y` is only an upper bound. No line leads to such a mark.
    pub is_bound: bool,
}

impl Mark {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, ..Self::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Markers joined by a line.
    Measured,
    Markers,
    /// A dashed line.
    Theory,
    /// A filled outline. Each two marks are the top corners of a bar.
    Bars,
    /// A line of too many points for markers.
    Line,
    /// A cloud of small points.
    Dots,
    /// An upright line from the x axis at each mark, whatever its height.
    Strokes,
}

#[derive(Clone, Debug)]
pub struct Series {
    /// A series with no label stays out of the legend.
    pub label: String,
    pub style: Style,
    /// Chooses the colour and the marker. `None` is grey.
    pub pen: Option<usize>,
    pub marks: Vec<Mark>,
}

impl Series {
    /// The corners of the line to draw, in the unit square with y upwards.
    pub fn path(&self, x: &Scale, y: &Scale) -> Vec<(f64, f64)> {
        let place = |mark: &Mark| (x.place(mark.x), y.place(mark.y));
        let mut path: Vec<_> = self.marks.iter().filter(|mark| !mark.is_bound).map(place).collect();
        match (self.style, &path[..]) {
            (Style::Markers | Style::Dots | Style::Strokes, _) => path.clear(),
            (Style::Bars, &[(first, _), .., (last, _)]) => path = [&[(first, 0.0)], &path[..], &[(last, 0.0)]].concat(),
            _ => {}
        }
        path
    }

    /// The places of those of its marks that lie on the chart, in the unit square.
    pub fn places(&self, x: &Scale, y: &Scale) -> Vec<(f64, f64)> {
        let is_shown = |mark: &&Mark| x.shows(mark.x) && (self.style == Style::Strokes || y.shows(mark.y));
        self.marks.iter().filter(is_shown).map(|mark| (x.place(mark.x), y.place(mark.y))).collect()
    }

    pub fn markers(&self) -> &[Mark] {
        if matches!(self.style, Style::Measured | Style::Markers) { &self.marks } else { &[] }
    }
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub label: &'static str,
    pub is_log: bool,
    /// Its ends, ascending, if they are given.
    pub range: Option<[f64; 2]>,
}

impl Axis {
    pub const fn linear(label: &'static str) -> Self {
        Self { label, is_log: false, range: None }
    }

    pub const fn log(label: &'static str) -> Self {
        Self { label, is_log: true, range: None }
    }

    fn can_show(&self, value: f64) -> bool {
        value.abs() < 1e15 && (!self.is_log || value > 1e-100)
    }
}

#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Values that the x axis is to reach, whatever the marks.
    pub x_reach: Vec<f64>,
    /// The same for the y axis. A linear one reaches 0 unless this is changed.
    pub y_reach: Vec<f64>,
    /// Whether both axes are to have one length.
    pub is_square: bool,
    pub series: Vec<Series>,
    /// Vertical lines, each with its label.
    pub limits: Vec<(f64, String)>,
}

impl Figure {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        let y_reach = if y.is_log { Vec::new() } else { vec![0.0] };
        Self {
            title: title.to_owned(),
            x,
            y,
            x_reach: Vec::new(),
            y_reach,
            is_square: false,
            series: Vec::new(),
            limits: Vec::new(),
        }
    }

    /// Adds those of `marks` that the axes can show, if there are any.
    pub fn add(&mut self, label: &str, style: Style, pen: Option<usize>, marks: impl IntoIterator<Item = Mark>) {
        let can_show = |mark: &Mark| self.x.can_show(mark.x) && self.y.can_show(mark.y);
        let mut marks: Vec<_> = marks.into_iter().filter(can_show).collect();
        marks.sort_by(|a, b| a.x.total_cmp(&b.x));
        if !marks.is_empty() {
            self.series.push(Series { label: printable(label), style, pen, marks });
        }
    }

    pub fn add_limit(&mut self, x: Option<f64>, label: &str) {
        let is_new = |x: &f64| self.limits.iter().all(|limit| (limit.0 - x).abs() > 1e-3);
        if let Some(x) = x.filter(|&x| self.x.can_show(x)).filter(is_new) {
            self.limits.push((x, printable(label)));
        }
    }

    /// Scales that have their ranges, or else hold every measurement and limit. Theory curves count only if there is
    /// nothing else.
    pub fn scales(&self) -> (Scale, Scale) {
        let only_theory = self.series.iter().all(|series| series.style == Style::Theory);
        let shown = self.series.iter().filter(|series| only_theory || series.style != Style::Theory);
        let is_in_range = |mark: &&Mark| self.x.range.is_none_or(|[low, high]| (low..=high).contains(&mark.x));
        let marks = shown.flat_map(|series| &series.marks).filter(is_in_range);
        let limits = self.limits.iter().map(|limit| limit.0);
        let xs = marks.clone().map(|mark| mark.x).chain(limits).chain(self.x_reach.iter().copied());
        let ys = marks.map(|mark| mark.y).chain(self.y_reach.iter().copied().filter(|&y| self.y.can_show(y)));
        (Scale::of(&self.x, xs), Scale::of(&self.y, ys))
    }
}

/// `detail` after the label of its input, if that has one.
pub fn qualified(label: &str, detail: &str) -> String {
    if label.is_empty() { detail.to_owned() } else { format!("{label}: {detail}") }
}

/// `text` cut to a length that a legend can hold, without the characters that a terminal would obey or XML refuse.
pub fn printable(text: &str) -> String {
    let harmless = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { '\u{fffd}' } else { c };
    text.chars().take(100).map(harmless).collect()
}

/// A range with ticks at round numbers.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub is_log: bool,
    /// The distance between ticks, in decades if the scale is logarithmic.
    step: f64,
    /// The ends, in steps.
    first: f64,
    last: f64,
}

/// What rounding may move a tick by, in steps.
const SLACK: f64 = 1e-6;

impl Scale {
    /// The range of `axis`, or else one around `values` that ends on ticks.
    fn of(axis: &Axis, values: impl Iterator<Item = f64>) -> Self {
        let (is_log, values) = (axis.is_log, axis.range.map_or_else(|| values.collect(), Vec::from));
        let values = values.into_iter().map(|value| if is_log { value.log10() } else { value });
        let (low, high) =
            values.fold(None, |range, x| Some(range.map_or((x, x), |(a, b)| (x.min(a), x.max(b))))).unwrap_or_default();
        let is_wide = high - low > 1e-9 * high.abs().max(1e-6);
        let span = if is_wide { high - low } else { high.abs().max(1e-3) };
        let least_step = if is_log { (span / 12.0).max(1.0) } else { span / 9.0 };
        let decade = 10f64.powf(least_step.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|times| times * decade >= least_step).unwrap_or(10.0) * decade;
        if axis.range.is_some() && is_wide {
            return Self { is_log, step, first: low / step, last: high / step };
        }
        let last = (high / step - SLACK).ceil();
        Self { is_log, step, first: (low / step + SLACK).floor().min(last - 1.0), last }
    }

    fn place_of_step(&self, steps: f64) -> f64 {
        (steps - self.first) / (self.last - self.first)
    }

    /// Where `value` lies, from 0 to 1 within the range. What lies far outside is brought nearer.
    pub fn place(&self, value: f64) -> f64 {
        let value = if self.is_log { value.max(1e-300).log10() } else { value };
        self.place_of_step(value / self.step).clamp(-100.0, 100.0)
    }

    pub fn shows(&self, value: f64) -> bool {
        (-1e-3..1.001).contains(&self.place(value))
    }

    /// The place and the label of each round number. Within one decade, those are the ends.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let whole = (self.first - SLACK).ceil() as i64..=(self.last + SLACK).floor() as i64;
        let mut ticks: Vec<f64> = whole.map(|steps| steps as f64).collect();
        if ticks.len() < 2 {
            ticks.extend([self.first, self.last].into_iter().filter(|end| (end - end.round()).abs() > SLACK));
            ticks.sort_by(f64::total_cmp);
        }
        ticks.into_iter().map(|steps| {
            let value = steps * self.step + 0.0;
            let label = match self.is_log {
                true if value.fract() != 0.0 => format!("{:.1e}", 10f64.powf(value)),
                true if (0.0..=5.0).contains(&value) => format!("{}", 10f64.powf(value).round()),
                true => format!("1e{value}"),
                false => format!("{value:.*}", (-self.step.log10() - 1e-9).ceil().max(0.0) as usize),
            };
            (self.place_of_step(steps).clamp(0.0, 1.0), label)
        })
    }

    /// The places of 2 to 9 times each power of ten, on a logarithmic scale with room for them.
    pub fn minor_ticks(&self) -> impl Iterator<Item = f64> {
        let has_room = self.is_log && self.step == 1.0 && self.last - self.first <= 8.0;
        let decades = if has_room { self.first.floor() as i32..self.last.ceil() as i32 } else { 0..0 };
        let steps = decades.flat_map(|decade| (2..10).map(move |times| f64::from(decade) + f64::from(times).log10()));
        steps.map(|steps| self.place_of_step(steps)).filter(|place| (0.0..=1.0).contains(place))
    }
}
