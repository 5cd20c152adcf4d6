//! From results to figures.

use super::PlotError;
use super::figure::{Axis, Figure, Mark, Style, qualified};
use super::input::{Content, Curve, Input, Point, Timing};
use super::{Abscissa, Kind, Request};
use crate::fault::Result;
use crate::math::{from_db, to_db};
use crate::measure::limits::{Limits, Thresholds};

pub fn curves(inputs: &[Input]) -> impl Iterator<Item = (&str, &Curve)> + Clone {
    inputs.iter().filter_map(|input| match &input.content {
        Content::Sim(curve) => Some((input.label.as_str(), curve)),
        _ => None,
    })
}

pub fn limits(inputs: &[Input]) -> impl Iterator<Item = &Limits> {
    inputs.iter().filter_map(|input| match &input.content {
        Content::Limits(limits) => Some(limits),
        _ => None,
    })
}

/// Each result of `bench`, with a label that tells it from the others.
pub fn timings(inputs: &[Input]) -> impl Iterator<Item = (String, &Timing)> {
    inputs.iter().flat_map(|input| {
        let timings = if let Content::Bench(timings) = &input.content { &timings[..] } else { &[] };
        // The outer code's rows are a part of the decoder's, and far too short to share an axis with them.
        timings.iter().filter(|timing| timing.stage != "bch").map(|timing| {
            let words = [Some(&timing.stage), timing.code.as_ref(), timing.engine.as_ref()];
            let words: Vec<_> = words.into_iter().flatten().map(String::as_str).collect();
            (qualified(&input.label, &words.join(" ")), timing)
        })
    })
}

pub fn waterfall(inputs: &[Input], kind: Kind, request: &Request) -> Result<Figure> {
    let points = || curves(inputs).flat_map(|(_, curve)| &curve.points);
    let swept_esn0 = curves(inputs).next().is_some_and(|(_, curve)| curve.axis.as_deref() == Some("esn0_db"));
    let swept_flips = curves(inputs).any(|(_, curve)| curve.axis.as_deref() == Some("channel_ber"));
    let abscissa = request.abscissa.unwrap_or(if points().all(|point| point.ebn0_db.or(point.esn0_db).is_some()) {
        if swept_esn0 || points().any(|point| point.ebn0_db.is_none()) { Abscissa::Esn0 } else { Abscissa::Ebn0 }
    } else if !swept_flips && points().all(|point| point.erasures.is_some()) {
        Abscissa::Erasures
    } else {
        Abscissa::ChannelBer
    });
    let (label, key, x_of): (_, _, fn(&Point) -> Option<f64>) = match abscissa {
        Abscissa::Ebn0 => ("Eb/N0 (dB)", "ebn0_db", |point| point.ebn0_db),
        Abscissa::Esn0 => ("Es/N0 (dB)", "esn0_db", |point| point.esn0_db),
        Abscissa::ChannelBer => ("bit error rate of the channel", "channel_ber", |point| point.channel_ber),
        Abscissa::Erasures => ("share of the bits erased", "erasures", |point| point.erasures),
    };
    let y = Axis::log(if kind == Kind::Fer { "frame error rate" } else { "bit error rate" });
    let mut figure = Figure::new("Error rates with 95% intervals", Axis::linear(label), y);

    let (count, mut closed_forms) = (curves(inputs).count(), Vec::new());
    for (pen, (label, curve)) in curves(inputs).enumerate() {
        let xs: Option<Vec<f64>> = curve.points.iter().map(x_of).collect();
        let xs = xs.ok_or_else(|| PlotError::MissingKey { label: label.to_owned(), key })?;
        let points = || xs.iter().copied().zip(&curve.points);
        let measured = points().filter_map(|(x, point)| match kind {
            Kind::Fer => rate_mark(x, point.fer, point.fer_low, point.fer_high),
            _ => rate_mark(x, point.ber, point.ber_low, point.ber_high),
        });
        // A line through the measurements would hide the closed form.
        let theory: Vec<_> = points().filter_map(|(x, point)| Some(Mark::at(x, point.theory_ber?))).collect();
        let has_theory = kind != Kind::Fer && !theory.is_empty();
        let style = if has_theory { Style::Markers } else { Style::Measured };
        figure.add(label, style, Some(pen), measured);
        closed_forms.extend(has_theory.then_some(theory));
        if kind == Kind::Bch {
            let before = points().filter_map(|(x, point)| Some(Mark::at(x, point.ber_before_bch?)));
            figure.add(&qualified(label, "as handed to BCH"), Style::Measured, Some(count + pen), before);
        }
    }
    for (index, marks) in closed_forms.into_iter().enumerate() {
        figure.add(if index == 0 { "closed form" } else { "" }, Style::Theory, None, marks);
    }
    if request.limit_lines {
        add_limits(&mut figure, inputs, kind, abscissa);
    }
    Ok(figure)
}

fn rate_mark(x: f64, rate: Option<f64>, low: Option<f64>, high: Option<f64>) -> Option<Mark> {
    Some(match (rate?, high) {
        (0.0, Some(y)) => Mark { x, y, interval: None, is_bound: true },
        (y, _) => Mark { x, y, interval: low.zip(high), is_bound: false },
    })
}

fn add_limits(figure: &mut Figure, inputs: &[Input], kind: Kind, abscissa: Abscissa) {
    let offset = |efficiency_db: f64| match abscissa {
        Abscissa::Ebn0 => Some(0.0),
        Abscissa::Esn0 => Some(efficiency_db),
        Abscissa::ChannelBer | Abscissa::Erasures => None,
    };
    let capacity_name =
        |modulation: &Option<String>| format!("{} capacity", modulation.as_deref().unwrap_or("").to_uppercase());
    for (_, curve) in curves(inputs) {
        let limit = curve.limits.and_then(|limits| limits.constellation_ebn0_db);
        let place = || Some(limit? + offset(curve.efficiency_db()?)?);
        figure.add_limit(place(), &capacity_name(&curve.modulation));
        let limit = if abscissa == Abscissa::Erasures { curve.limit_erasures } else { curve.limit_channel_ber };
        figure.add_limit(limit, "capacity");
    }
    // A curve's own limit is worth a line only if all curves share it: nothing would say whose it is.
    if figure.limits.len() > 1 {
        figure.limits.clear();
    }
    for limits in limits(inputs) {
        let Some(offset) = offset(to_db(limits.efficiency)) else { continue };
        let Thresholds { shannon_ebn0_db, constellation_ebn0_db, bicm_ebn0_db } = limits.thresholds;
        let lines = [
            (Some(shannon_ebn0_db), "Shannon".to_owned()),
            (constellation_ebn0_db, capacity_name(&limits.modulation)),
            (bicm_ebn0_db, "bit-interleaved".to_owned()),
            (limits.sphere_packing_ebn0_db, format!("sphere packing, FER {:e}", limits.fer)),
        ];
        lines.iter().for_each(|(ebn0_db, label)| figure.add_limit(ebn0_db.map(|db| db + offset), label));
        if kind != Kind::Fer {
            let least = limits.least_ber.iter().map(|point| Mark::at(point.ebn0_db + offset, point.ber));
            figure.add("least BER of any code", Style::Theory, None, least);
        }
    }
}

/// Each curve as one point, where it crosses `fer`, among the capacities.
pub fn efficiency(inputs: &[Input], fer: f64) -> Result<Figure> {
    let title =
        if curves(inputs).count() > 0 { format!("Es/N0 for a frame error rate of {fer:e}") } else { "Capacity".into() };
    let mut figure = Figure::new(&title, Axis::linear("Es/N0 (dB)"), Axis::linear("information bits per symbol"));
    // A constellation's points and its capacity share a colour.
    let mut names: Vec<String> = Vec::new();
    let mut pen_of = |name: &Option<String>| {
        let name = name.as_deref().unwrap_or("measured").to_uppercase();
        let pen = names.iter().position(|known| *known == name).unwrap_or(names.len());
        names.extend((pen == names.len()).then(|| name.clone()));
        (pen, name)
    };

    let mut groups: Vec<(String, Vec<Mark>)> = Vec::new();
    for (label, curve) in curves(inputs) {
        let (Some(esn0_db), Some(efficiency_db)) = (crossing(curve, fer), curve.efficiency_db()) else {
            return Err(PlotError::NoCrossing { label: label.to_owned(), fer }.into());
        };
        let (pen, name) = pen_of(&curve.modulation);
        groups.extend((pen == groups.len()).then_some((name, Vec::new())));
        groups[pen].1.push(Mark::at(esn0_db, from_db(efficiency_db)));
    }
    for (pen, (name, marks)) in groups.into_iter().enumerate() {
        figure.add(&name, Style::Markers, Some(pen), marks);
    }
    let marks = figure.series.iter().flat_map(|series| &series.marks);
    figure.x_reach = marks.flat_map(|mark| [mark.x - 1.0, mark.x + 1.0]).collect();
    for limits in limits(inputs).filter(|limits| !limits.capacity.is_empty()) {
        let (pen, name) = pen_of(&limits.modulation);
        let marks = limits.capacity.iter().map(|point| Mark::at(point.esn0_db, point.joint));
        figure.add(&format!("{name} capacity"), Style::Theory, Some(pen), marks);
    }
    let last = figure.series.iter().flat_map(|series| &series.marks).fold(f64::NEG_INFINITY, |x, mark| mark.x.max(x));
    let esn0s_db = (-12..=50).map(f64::from).take_while(|&db| db <= last + 2.0);
    figure.add("Shannon", Style::Theory, None, esn0s_db.map(|db| Mark::at(db, (1.0 + from_db(db)).log2())));
    Ok(figure)
}

/// The Es/N0 at which a curve falls through `fer`, on a straight line between the logarithms. A point with no
/// errors counts at its upper bound, which errs on the high side.
fn crossing(curve: &Curve, fer: f64) -> Option<f64> {
    let mark = |point: &Point| rate_mark(point.esn0_db?, point.fer, None, point.fer_high);
    let mut marks: Vec<_> = curve.points.iter().filter_map(mark).filter(|mark| mark.y > 0.0).collect();
    marks.sort_by(|a, b| a.x.total_cmp(&b.x));
    let pair = marks.windows(2).rfind(|pair| !pair[0].is_bound && pair[0].y > fer && fer >= pair[1].y)?;
    Some(pair[0].x + (pair[1].x - pair[0].x) * (pair[0].y / fer).ln() / (pair[0].y / pair[1].y).ln())
}

/// The bars of a histogram in percent, from each bin's two ends and its count.
fn bars(bins: impl Iterator<Item = (f64, f64, u64)> + Clone) -> Vec<Mark> {
    let total: f64 = bins.clone().map(|bin| bin.2 as f64).sum();
    let corners = |(from, to, count): (f64, f64, u64)| [from, to].map(|x| Mark::at(x, 100.0 * count as f64 / total));
    bins.skip_while(|bin| bin.2 == 0).flat_map(corners).collect()
}

pub fn iterations(inputs: &[Input]) -> Figure {
    let mut figure =
        Figure::new("Iterations per frame", Axis::linear("iterations"), Axis::linear("share of frames (%)"));
    // A shorter axis would have ticks at half iterations.
    figure.x_reach = vec![0.0, 5.0];
    let of_benches = timings(inputs).filter_map(|(label, timing)| Some((label, timing.iteration_histogram.as_ref()?)));
    let of_points = curves(inputs).flat_map(|(label, curve)| {
        curve.points.iter().map(move |point| {
            let channel = match (point.ebn0_db, point.erasures) {
                (Some(ebn0_db), _) => format!("Eb/N0 {ebn0_db:.2} dB"),
                (None, Some(erasures)) if curve.limit_erasures.is_some() => format!("erasures {erasures}"),
                _ => format!("channel BER {}", point.channel_ber.unwrap_or_default()),
            };
            (qualified(label, &channel), &point.iteration_histogram)
        })
    });
    for (label, counts) in of_benches.chain(of_points) {
        let bins = counts.iter().enumerate().map(|(i, &frames)| ((i as f64 - 0.5).max(0.0), i as f64 + 0.5, frames));
        figure.add(&label, Style::Bars, Some(figure.series.len()), bars(bins));
    }
    figure
}

pub fn latency(inputs: &[Input]) -> Figure {
    let mut figure = Figure::new("Latency per frame", Axis::log("microseconds"), Axis::linear("share of frames (%)"));
    for (label, timing) in timings(inputs) {
        let bins = timing.latency_histogram.as_deref().unwrap_or_default();
        // Empty bins may be left out, so a bin is taken to be as wide as the narrowest step between two.
        let ratio = bins.windows(2).map(|pair| pair[1].up_to_us / pair[0].up_to_us).fold(2.0, f64::min);
        let with_gaps = bins.iter().enumerate().flat_map(|(index, bin)| {
            let before = index.checked_sub(1).map(|index| bins[index].up_to_us);
            let start =
                before.filter(|before| bin.up_to_us / before < ratio * ratio * 0.999).unwrap_or(bin.up_to_us / ratio);
            let gap = before.filter(|&before| before < start).map(|before| (before, start, 0));
            gap.into_iter().chain([(start, bin.up_to_us, bin.frames)])
        });
        figure.add(&label, Style::Bars, Some(figure.series.len()), bars(with_gaps));
    }
    figure
}
