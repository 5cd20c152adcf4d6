//! From a recording's measurements to figures.

use super::figure::{Axis, Figure, Mark, Style, qualified};
use super::input::{Content, Input};
use super::recording::{Carrier, Frame, Recording};

/// A line of more points is thinned to about as many, since a chart has no more pixels.
const MOST_POINTS: usize = 2000;
/// A line of more points than this has no markers, which would hide it.
const MOST_MARKERS: usize = 60;
/// The most symbols that are drawn in a constellation. More would show nothing new.
const MOST_SYMBOLS: usize = 20_000;
/// The pen that is red, in SVG and in the terminal.
const RED: usize = 1;

pub fn recordings(inputs: &[Input]) -> impl Iterator<Item = (&str, &Recording)> + Clone {
    inputs.iter().filter_map(|input| match &input.content {
        Content::Recording(recording) => Some((input.label.as_str(), recording)),
        _ => None,
    })
}

/// The highest sample rate, if every recording has one.
fn highest_rate(inputs: &[Input]) -> Option<f64> {
    recordings(inputs).try_fold(0.0, |highest, (_, recording)| Some(recording.sample_rate()?.max(highest)))
}

/// The lowest and the highest mark of each of many short stretches of a line, within `range`. No dip or peak is lost.
fn thinned(mut marks: Vec<Mark>, range: Option<[f64; 2]>) -> Vec<Mark> {
    if marks.len() <= MOST_POINTS {
        return marks;
    }
    marks.retain(|mark| range.is_none_or(|[low, high]| (low..=high).contains(&mark.x)));
    let by_height = |a: &&Mark, b: &&Mark| a.y.total_cmp(&b.y);
    let stretches = marks.chunks(marks.len().div_ceil(MOST_POINTS / 2).max(1));
    stretches
        .flat_map(|marks| [marks.iter().min_by(by_height), marks.iter().max_by(by_height)])
        .flatten()
        .cloned()
        .collect()
}

pub fn spectrum(inputs: &[Input], range: Option<[f64; 2]>) -> Figure {
    let (label, unit) = match highest_rate(inputs) {
        None => ("frequency (cycles per sample)", None),
        Some(2e6..) => ("frequency (MHz)", Some(1e6)),
        Some(_) => ("frequency (kHz)", Some(1e3)),
    };
    let mut figure = Figure::new("Spectrum", Axis::linear(label), Axis::linear("power (dB)"));
    figure.y_reach.clear();
    let mut widest: f64 = 0.0;
    for (label, recording) in recordings(inputs) {
        let Some(levels @ [_, _, ..]) = recording.spectrum_db.as_deref() else { continue };
        let band = recording.sample_rate().zip(unit).map_or(1.0, |(rate, unit)| rate / unit);
        let frequency = |bin: usize| band * (bin as f64 / (levels.len() - 1) as f64 - 0.5);
        let marks =
            Vec::from_iter(levels.iter().enumerate().filter_map(|(bin, &db)| Some(Mark::at(frequency(bin), db?))));
        figure.add(label, Style::Line, Some(figure.series.len()), thinned(marks.clone(), range));
        for (number, carrier) in (1..).zip(recording.carriers.iter().flatten()) {
            let Some([low, high]) = edges(carrier).map(|edges| edges.map(|edge| band * edge)) else { continue };
            let within = marks.iter().filter(|mark| (low..=high).contains(&mark.x)).map(|mark| mark.y);
            // A carrier may be narrower than the distance between two levels.
            let top = within.reduce(f64::max).or(marks.iter().find(|mark| mark.x > high).map(|mark| mark.y));
            let corners = top.into_iter().flat_map(|top| [Mark::at(low, top), Mark::at(high, top)]);
            let name = qualified(label, &description(number, carrier, recording));
            figure.add(&name, Style::Bars, Some(figure.series.len()), corners);
        }
        widest = widest.max(band);
    }
    figure.x.range = (1e-9..1e9).contains(&widest).then_some([-widest / 2.0, widest / 2.0]);
    figure
}

/// Where the carrier's spectrum ends, in cycles per sample.
fn edges(carrier: &Carrier) -> Option<[f64; 2]> {
    let half_width = (1.0 + carrier.rolloff.unwrap_or(0.0)) / 2.0 / carrier.samples_per_symbol.filter(|&x| x >= 1.0)?;
    Some([carrier.offset? - half_width, carrier.offset? + half_width])
}

fn description(number: usize, carrier: &Carrier, recording: &Recording) -> String {
    let rate = recording.sample_rate();
    let is_chosen = recording.carrier == Some(number) && recording.carriers.as_ref().is_some_and(|all| all.len() > 1);
    let parts = [
        carrier.samples_per_symbol.map(|samples| match rate {
            Some(rate) => format!("{:.1} ksymbol/s", rate / samples / 1e3),
            None => format!("{samples:.3} samples per symbol"),
        }),
        carrier.offset.map(|offset| match rate {
            Some(rate) => format!("at {:+.1} kHz", rate * offset / 1e3),
            None => format!("at {offset:+.4}"),
        }),
        carrier.rolloff.map(|rolloff| format!("roll-off {rolloff:.2}")),
        carrier.esn0_db.map(|db| format!("Es/N0 {db:.1} dB")),
    ];
    let parts = Vec::from_iter(parts.into_iter().flatten()).join(", ");
    format!("carrier {number}{}: {parts}", if is_chosen { " (chosen)" } else { "" })
}

pub fn constellation(inputs: &[Input]) -> Figure {
    let mut figure = Figure::new("Constellation", Axis::linear("I"), Axis::linear("Q"));
    for (label, recording) in recordings(inputs) {
        let Some(constellation) = &recording.constellation else { continue };
        let symbols = constellation.symbols.iter().flatten().take(MOST_SYMBOLS);
        let name = qualified(label, constellation.modcod.as_deref().unwrap_or("symbols"));
        figure.add(&name, Style::Dots, Some(figure.series.len()), symbols.filter_map(|&[i, q]| Some(Mark::at(i?, q?))));
    }
    // Both axes reach as far, so that circles stay round. One symbol in a thousand may be a stray, and lie beyond.
    let marks = figure.series.iter().flat_map(|series| &series.marks);
    let mut sizes = Vec::from_iter(marks.map(|mark| mark.x.abs().max(mark.y.abs())));
    sizes.sort_by(f64::total_cmp);
    let reach = sizes.iter().rev().nth(sizes.len() / 1000).map(|size| 1.05 * size).filter(|&size| size > 1e-9);
    let range = reach.map(|reach| [-reach, reach]);
    (figure.x.range, figure.y.range, figure.is_square) = (range, range, true);
    figure
}

pub fn esn0(inputs: &[Input], range: Option<[f64; 2]>) -> Figure {
    over_time(inputs, range, ("Es/N0 of each frame", "Es/N0 (dB)"), |label, recording| {
        (label.to_owned(), recording.frames().iter().map(|frame| frame.esn0_db).collect())
    })
}

/// An offset changes by far less than its size, so the change is drawn, and the legend says from what.
pub fn offset(inputs: &[Input], range: Option<[f64; 2]>) -> Figure {
    let is_in_hertz = highest_rate(inputs).is_some();
    let axis = if is_in_hertz { "change (Hz)" } else { "change (cycles per million samples)" };
    over_time(inputs, range, ("Carrier offset of each frame", axis), |label, recording| {
        // That of a lost frame may be far off.
        let frames = recording.frames();
        let sound = frames.iter().filter(|frame| !frame.is_lost());
        let first = sound.chain(frames).find_map(|frame| frame.offset).unwrap_or(0.0);
        let (scale, origin) = match recording.sample_rate().filter(|_| is_in_hertz) {
            Some(rate) => (rate, format!("from {:+.1} Hz", rate * first)),
            None => (1e6, format!("from {first:+.7} cycles per sample")),
        };
        (qualified(label, &origin), frames.iter().map(|frame| Some(scale * (frame.offset? - first))).collect())
    })
}

/// A line for each recording, with a stroke at each lost frame. `line` gives its label and each frame's value.
fn over_time(
    inputs: &[Input],
    range: Option<[f64; 2]>,
    (title, axis): (&str, &'static str),
    line: impl Fn(&str, &Recording) -> (String, Vec<Option<f64>>),
) -> Figure {
    let with_frames = recordings(inputs).filter(|(_, recording)| !recording.frames().is_empty());
    let seconds: Option<Vec<_>> = with_frames.clone().map(|(_, recording)| recording.seconds()).collect();
    let x = Axis::linear(if seconds.is_some() { "time (s)" } else { "frame" });
    let mut figure = Figure::new(title, x, Axis::linear(axis));
    figure.y_reach.clear();
    if seconds.is_none() {
        // A shorter axis would have ticks at half frames.
        figure.x_reach = vec![0.0, 5.0];
    }
    for (index, (label, recording)) in with_frames.enumerate() {
        let place = |frame: usize| seconds.as_ref().map_or(frame as f64, |seconds| seconds[index][frame]);
        let (name, values) = line(label, recording);
        let marks =
            Vec::from_iter(values.iter().enumerate().filter_map(|(frame, &y)| Some(Mark::at(place(frame), y?))));
        let Some(height) = marks.first().map(|mark| mark.y) else { continue };
        // A steady line is drawn as such, and not with its last digits magnified.
        figure.y_reach.extend([height - 0.5, height + 0.5]);

        let frames = recording.frames().iter().map(Frame::is_lost).enumerate();
        let lost = Vec::from_iter(frames.filter(|&(_, is_lost)| is_lost).map(|(frame, _)| place(frame)));
        let losses = qualified(label, &format!("lost frames ({} of {})", lost.len(), values.len()));
        let span = range.map_or(place(values.len() - 1) - place(0), |[low, high]| high - low);
        let strokes = spaced(lost, range, span / MOST_POINTS as f64).into_iter().map(|x| Mark::at(x, height));
        figure.add(&losses, Style::Strokes, Some(RED + 2 * index), strokes);

        let style = if marks.len() <= MOST_MARKERS { Style::Measured } else { Style::Line };
        figure.add(&name, style, Some(2 * index), thinned(marks, range));
    }
    figure
}

/// Those of the ascending `places` within `range` that are more than `distance` after the one before.
fn spaced(mut places: Vec<f64>, range: Option<[f64; 2]>, distance: f64) -> Vec<f64> {
    places.retain(|place| range.is_none_or(|[low, high]| (low..=high).contains(place)));
    places.dedup_by(|place, kept| *place - *kept <= distance);
    places
}
