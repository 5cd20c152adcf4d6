//! Charts of what `sim`, `bench` and `limits` report, and of a recording, as SVG or as text.

mod charts;
mod csv;
mod error;
mod figure;
mod input;
mod recording;
mod signal;
mod svg;
mod terminal;
#[cfg(test)]
mod tests;

pub use self::error::PlotError;
pub use self::figure::{Figure, printable};
pub use self::input::Input;
pub use self::svg::{SVG_SIZE, svg};
pub use self::terminal::{TERMINAL_ROWS, terminal};
use crate::fault::{Fault, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Frame error rates, from sim
    Fer,
    /// Bit error rates, from sim
    Ber,
    /// Bit error rates before and after BCH, from sim
    Bch,
    /// Bits per symbol against Es/N0, from sim and limits
    Capacity,
    /// Histograms of iterations, from sim or bench
    Iterations,
    /// Histograms of latency, from bench
    Latency,
    /// A recording's spectrum, with its carriers
    Spectrum,
    /// Its symbols
    Constellation,
    /// Its Es/N0 over time, with the lost frames
    Esn0,
    /// Its carrier's offset over time, likewise
    Offset,
}

impl Kind {
    pub const ALL: [Self; 10] = [
        Self::Fer,
        Self::Ber,
        Self::Bch,
        Self::Capacity,
        Self::Iterations,
        Self::Latency,
        Self::Spectrum,
        Self::Constellation,
        Self::Esn0,
        Self::Offset,
    ];
}

/// What error rates are drawn against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abscissa {
    Ebn0,
    Esn0,
    ChannelBer,
    Erasures,
}

#[derive(Clone, Debug)]
pub struct Request {
    /// One figure each. If there is none, the inputs decide.
    pub kinds: Vec<Kind>,
    pub abscissa: Option<Abscissa>,
    pub title: Option<String>,
    pub limit_lines: bool,
    /// The frame error rate at which `Kind::Capacity` reads each curve.
    pub fer: f64,
    /// The ends of the x and the y axis, where they are not to follow the data.
    pub ranges: [Option<[f64; 2]>; 2],
}

pub fn figures(inputs: &[Input], request: &Request) -> Result<Vec<Figure>> {
    let kinds = if request.kinds.is_empty() { &usual_kinds(inputs) } else { &request.kinds };
    let (mut figures, mut first_lack, x_range) = (Vec::new(), None, request.ranges[0]);
    for &kind in kinds {
        let (mut figure, if_empty) = match kind {
            Kind::Fer | Kind::Ber | Kind::Bch => (charts::waterfall(inputs, kind, request)?, PlotError::NoPoints),
            Kind::Capacity => (charts::efficiency(inputs, request.fer)?, PlotError::NoCapacity),
            Kind::Iterations => (charts::iterations(inputs), PlotError::NoIterations),
            Kind::Latency => (charts::latency(inputs), PlotError::NoLatency),
            Kind::Spectrum => (signal::spectrum(inputs, x_range), PlotError::NotMeasured("spectrum")),
            Kind::Constellation => (signal::constellation(inputs), PlotError::NotMeasured("symbols")),
            Kind::Esn0 => (signal::esn0(inputs, x_range), PlotError::NotMeasured("Es/N0 of each frame")),
            Kind::Offset => (signal::offset(inputs, x_range), PlotError::NotMeasured("offset of each frame")),
        };
        for (axis, range) in [&mut figure.x, &mut figure.y].into_iter().zip(request.ranges) {
            if range.is_some_and(|[low, _]| axis.is_log && low <= 0.0) {
                return Err(Fault::usage(PlotError::LogRange { axis: axis.label }));
            }
            axis.range = range.or(axis.range);
        }
        if !figure.series.is_empty() {
            figures.push(figure);
        } else if request.kinds.is_empty() {
            first_lack.get_or_insert(if_empty);
        } else {
            return Err(if_empty.into());
        }
    }
    if let (true, Some(lack)) = (figures.is_empty(), first_lack) {
        return Err(lack.into());
    }
    if let (Some(figure), Some(title)) = (figures.first_mut(), &request.title) {
        figure.title = printable(title);
    }
    Ok(figures)
}

fn usual_kinds(inputs: &[Input]) -> Vec<Kind> {
    let mut points = charts::curves(inputs).flat_map(|(_, curve)| &curve.points).peekable();
    let mut kinds = Vec::new();
    if points.peek().is_some() {
        // Without a code, the frame error rate says more about the frame's length than about the channel.
        let wants_ber = |point: &input::Point| point.theory_ber.is_some() || point.fer.is_none();
        kinds.push(if points.any(wants_ber) { Kind::Ber } else { Kind::Fer });
    }
    if charts::timings(inputs).next().is_some() {
        kinds.extend([Kind::Latency, Kind::Iterations]);
    }
    if signal::recordings(inputs).next().is_some() {
        kinds.extend([Kind::Spectrum, Kind::Constellation, Kind::Esn0, Kind::Offset]);
    }
    if kinds.is_empty() {
        kinds.push(if charts::limits(inputs).any(|limits| !limits.capacity.is_empty()) {
            Kind::Capacity
        } else {
            Kind::Ber
        });
    }
    kinds
}
