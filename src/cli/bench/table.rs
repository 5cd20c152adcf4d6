//! The results of `bench` as text.

use std::fmt::{Result, Write};

use crate::measure::bench::{LatencyBin, Row};

const HISTOGRAM_LINES: usize = 12;
const BAR_WIDTH: u64 = 50;

/// A column's heading, whether it holds words or numbers, and its cell in a row.
struct Column(&'static str, Holds, fn(&Row) -> String);

#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Words,
    /// Words that the lines above the table give, unless the rows differ in them.
    Setting,
    Numbers,
}

const COLUMNS: [Column; 13] = [
    Column("stage", Holds::Words, |row| row.label.stage.into()),
    Column("code", Holds::Setting, |row| row.label.code.clone()),
    Column("isa", Holds::Setting, |row| row.label.isa.into()),
    Column("engine", Holds::Words, |row| match row.label.errors {
        Some(errors) => crate::cli::messages::counted(errors as u64, "error"),
        None => row.label.engine.clone(),
    }),
    Column("iterations", Holds::Numbers, |row| match (row.label.iterations, row.iterations_mean) {
        (Some(fixed), _) => format!("{fixed} fixed"),
        (_, mean) => mean.map_or("-".into(), |mean| format!("{mean:.2} mean")),
    }),
    Column("info Mbit/s", Holds::Numbers, |row| format!("{:.1}", row.info_mbps)),
    Column("by CPU time", Holds::Numbers, |row| format!("{:.1}", row.cpu_mbps)),
    Column("spread", Holds::Numbers, |row| format!("{:.0}%", 100.0 * row.spread)),
    Column("ratio", Holds::Numbers, |row| row.ratio.map_or(String::new(), |ratio| format!("{ratio:.2}"))),
    Column("coded Mbit/s", Holds::Numbers, |row| format!("{:.1}", row.coded_mbps)),
    Column("p50 us", Holds::Numbers, |row| format!("{:.1}", row.latency_us.p50)),
    Column("p99 us", Holds::Numbers, |row| format!("{:.1}", row.latency_us.p99)),
    Column("max us", Holds::Numbers, |row| format!("{:.1}", row.latency_us.max)),
];

pub fn table(rows: &[Row], text: &mut String) -> Result {
    let mut lines = vec![String::new(); rows.len() + 1];
    for Column(heading, holds, cell) in COLUMNS {
        let cells: Vec<_> = rows.iter().map(cell).collect();
        let is_uniform = cells.iter().all(|cell| *cell == cells[0]);
        if is_uniform && (holds == Holds::Setting || cells.iter().all(String::is_empty)) {
            continue;
        }
        let cells: Vec<_> = [heading.to_owned()].into_iter().chain(cells).collect();
        let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells) {
            match holds {
                Holds::Numbers => write!(line, "{cell:>width$}  ")?,
                _ => write!(line, "{cell:<width$}  ")?,
            }
        }
    }
    lines.iter().try_for_each(|line| writeln!(text, "{}", line.trim_end()))
}

/// What became of each decoder's frames. `is_compared` says whether the data that was sent is known.
pub fn outcomes(rows: &[Row], is_compared: bool, text: &mut String) -> Result {
    let decoded: Vec<_> = rows.iter().filter(|row| row.label.stage == "decode").collect();
    let setting = |row: &Row| format!("{}, {}, {}", row.label.code, row.label.isa, row.label.engine);
    let has_one_setting = decoded.iter().all(|row| setting(row) == setting(decoded[0]));
    for (index, row) in decoded.iter().enumerate() {
        if has_one_setting || index == 0 {
            writeln!(text)?;
        }
        let which = if has_one_setting { String::new() } else { format!(" ({})", setting(row)) };
        let stop = row.label.iterations.map_or("with early stop".into(), |fixed| format!("at {fixed} iterations"));
        let check = if is_compared {
            format!("{} passed with wrong bytes", row.wrong_frames)
        } else {
            "the rest passed the code's checks".into()
        };
        writeln!(text, "decode{which} {stop}: {} frames, {} failed, {check}", row.frames, row.failed_frames)?;
        if has_one_setting {
            histogram(&row.latency_histogram, text)?;
        }
    }
    for row in rows.iter().filter(|row| row.label.stage == "receive") {
        let which = if has_one_setting { String::new() } else { format!(" ({}, {})", row.label.code, row.label.isa) };
        writeln!(
            text,
            "receive{which} from ci16 at 2 samples per symbol, with pilots: {} frames, {} failed, {} passed with wrong bytes",
            row.frames, row.failed_frames, row.wrong_frames
        )?;
    }
    Ok(())
}

/// Draws the latencies, on a logarithmic scale.
fn histogram(bins: &[LatencyBin], text: &mut String) -> Result {
    let (Some(first), Some(last)) = (bins.first(), bins.last()) else { return Ok(()) };
    let eighths = |bin: &LatencyBin| ((bin.up_to_us / first.up_to_us).log2() * 8.0).round() as usize;
    let per_line = (eighths(last) + 1).div_ceil(HISTOGRAM_LINES);
    let mut lines = vec![0; eighths(last) / per_line + 1];
    bins.iter().for_each(|bin| lines[eighths(bin) / per_line] += bin.frames);
    let most = lines.iter().copied().max().unwrap_or(1);
    for (index, frames) in lines.into_iter().enumerate() {
        let up_to_us = first.up_to_us * (((index + 1) * per_line - 1) as f64 / 8.0).exp2();
        let bar = "#".repeat((frames * BAR_WIDTH).div_ceil(most) as usize);
        writeln!(text, "{}", format!("  up to {up_to_us:>9.2} us {frames:>8} {bar}").trim_end())?;
    }
    Ok(())
}
