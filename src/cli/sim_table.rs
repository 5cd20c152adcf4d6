//! The table of `ldpcfile sim`, which fills in as the points are run.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::measure::plot::printable;
use crate::measure::sim::{Axis, Counts, Observer, Point, Report};
use indicatif::{ProgressBar, ProgressStyle};

pub struct Table<'a> {
    out: &'a mut dyn Write,
    /// The point under way. It shows only if standard error is a terminal.
    status: ProgressBar,
    has_heading: bool,
    axis: Axis,
}

/// A rate, or its upper bound if no error was seen.
fn rate(rate: f64, high: f64) -> String {
    if rate > 0.0 { format!("{rate:.2e}") } else { format!("<{high:.1e}") }
}

/// The heading, width and text of each column that applies.
fn cells(point: &Point, axis: Axis) -> Vec<(&'static str, usize, String)> {
    let (conditions, counts) = (&point.conditions, &point.counts);
    let db = |db: Option<f64>| db.map(|db| format!("{db:.2}"));
    let cells = [
        ("Eb/N0", 6, db(conditions.ebn0_db)),
        ("Es/N0", 6, db(conditions.esn0_db)),
        ("channel", 8, (axis == Axis::ChannelBer).then(|| point.channel_ber.to_string())),
        ("erasures", 8, conditions.erasures.map(|chance| chance.to_string())),
        ("frames", 10, Some(counts.frames.to_string())),
        ("errors", 6, Some(counts.frame_errors.to_string())),
        ("FER", 8, Some(rate(point.fer, point.fer_high))),
        ("95% interval", 17, Some(format!("{:.1e}..{:.1e}", point.fer_low, point.fer_high).replace("0.0e0", "0"))),
        ("bit errors", 10, Some(counts.bit_errors.to_string())),
        ("BER", 8, Some(rate(point.ber, point.ber_high))),
        ("theory", 8, conditions.theory_ber.map(|ber| format!("{ber:.2e}"))),
        ("into BCH", 8, point.ber_before_bch.map(|ber| format!("{ber:.2e}").replace("0.00e0", "0"))),
        ("undetected", 10, conditions.theory_ber.is_none().then(|| counts.undetected_frame_errors.to_string())),
        ("iterations", 10, conditions.theory_ber.is_none().then(|| format!("{:.1}", point.iterations_mean))),
    ];
    cells.into_iter().filter_map(|(heading, width, text)| Some((heading, width, text?))).collect()
}

/// The sizes of the failures that were examined, the commonest and then the smallest first.
fn kinds_of_failure(report: &Report) -> Option<String> {
    const MOST_SHOWN: usize = 8;
    let mut counts = BTreeMap::<_, usize>::new();
    for failure in report.points.iter().flat_map(|point| &point.counts.failures).flatten() {
        *counts.entry((failure.wrong_bits, failure.unsatisfied_checks?)).or_default() += 1;
    }
    let mut kinds = Vec::from_iter(counts);
    kinds.sort_by_key(|kind| Reverse(kind.1));
    let shown = kinds.iter().take(MOST_SHOWN).map(|((bits, checks), frames)| format!("({bits}, {checks}) x {frames}"));
    (!kinds.is_empty()).then(|| Vec::from_iter(shown).join(", "))
}

impl<'a> Table<'a> {
    pub fn new(out: &'a mut dyn Write, quiet: bool) -> Self {
        let status = if quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        status
            .set_style(ProgressStyle::with_template("{wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner()));
        Self { out, status, has_heading: false, axis: Axis::default() }
    }

    fn line(&mut self, text: &str) -> io::Result<()> {
        self.status.set_message("");
        self.status.suspend(|| self.out.write_all(format!("{text}\n").as_bytes()).and_then(|()| self.out.flush()))
    }

    pub fn show_all(&mut self, report: Report) -> io::Result<Report> {
        self.start(&report)?;
        report.points.iter().try_for_each(|point| self.point(point))?;
        Ok(report)
    }

    /// Says what the columns leave unsaid, and how far the lowest measured rate lies from the limits.
    pub fn finish(mut self, report: &Report) -> io::Result<()> {
        self.status.finish_and_clear();
        if report.points.iter().any(|point| point.ber_before_bch.is_some()) {
            self.line(
                "\"into BCH\" is the BER of what BCH was handed. The int8 decoders stop as soon as BCH can finish.",
            )?;
        }
        let measured = report.points.iter().filter(|point| point.sphere_packing_gap_db.is_some());
        if let Some(point) = measured.min_by(|a, b| a.fer.total_cmp(&b.fer))
            && let [Some(shannon), Some(constellation), Some(sphere)] =
                [point.shannon_gap_db, point.constellation_gap_db, point.sphere_packing_gap_db]
        {
            let name = printable(report.settings.modulation.as_deref().unwrap_or_default());
            self.line(&format!(
                "FER {:.1e} is reached {shannon:.2} dB from Shannon's limit, {constellation:.2} dB from {name}'s and \
                 {sphere:.2} dB from the sphere-packing bound.",
                point.fer
            ))?;
        }
        if let Some(limit) = report.limit_channel_ber {
            self.line(&format!("No code of this rate can correct a channel BER above {limit:.4}."))?;
        }
        if let Some(limit) = report.limit_erasures {
            self.line(&format!("No code of this rate can fill in a share of erasures above {limit:.4}."))?;
        }
        if let Some(kinds) = kinds_of_failure(report) {
            self.line(&format!("The commonest failures, as (wrong bits, unsatisfied checks) x frames: {kinds}"))?;
        }
        if report.interrupted { self.line("Interrupted: not every frame was run.") } else { Ok(()) }
    }
}

impl Observer for Table<'_> {
    fn start(&mut self, report: &Report) -> io::Result<()> {
        let (settings, machine) = (&report.settings, &report.machine);
        let code = format!("{} ({} bits in {})", settings.code, settings.info_bits, settings.sent_bits);
        self.axis = settings.sweep.axis;
        let without_modem = if self.axis == Axis::Erasures { "erasure channel" } else { "hard decisions" };
        let fading = settings.sweep.fading.as_ref().map_or(String::new(), |fading| format!(" with {fading} fading"));
        let channel = &(settings.modulation.as_deref().unwrap_or(without_modem).to_owned() + &fading);
        let decoder = format!("algorithm {}, engine {} on {}", settings.algorithm, machine.engine, machine.isa);
        self.line(&[&code, channel, &decoder].map(|text| printable(text)).join(", "))
    }

    fn progress(&mut self, value: f64, counts: &Counts) {
        let (frames, errors) = (counts.frames, counts.frame_errors);
        self.status.set_message(format!(
            "at {value}: {frames} frames, {errors} errors, FER {:.2e}",
            errors as f64 / frames as f64
        ));
    }

    fn point(&mut self, point: &Point) -> io::Result<()> {
        let cells = cells(point, self.axis);
        let headings: Vec<_> = cells.iter().map(|(heading, width, _)| format!("{heading:>width$}")).collect();
        let texts: Vec<_> = cells.iter().map(|(_, width, text)| format!("{text:>width$}")).collect();
        if !std::mem::replace(&mut self.has_heading, true) {
            self.line(&headings.join(" "))?;
        }
        self.line(&texts.join(" "))
    }
}
