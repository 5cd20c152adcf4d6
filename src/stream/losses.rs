//! Working out what was lost from what lies between PLFRAMEs.

use super::Report;
use crate::modem::plframe::{Event, Found, Pls};

pub struct Loss {
    /// A best guess, where the MODCOD varies.
    pub frames: u64,
    pub sentence: String,
}

#[derive(Default)]
pub struct Losses {
    /// The last whole frame and where it ended, and the last that was not a dummy.
    last: Option<(Pls, u64)>,
    last_data: Option<Pls>,
    /// Whether frames have differed, so that the length of a gap does not tell how many it held.
    varies: bool,
    /// The start and length of a gap. What it means depends on whether a frame follows.
    gap: Option<(u64, u64)>,
}

impl Losses {
    pub fn meet(&mut self, event: Event, report: &mut Report) -> Vec<Loss> {
        let (start, pls) = match event {
            Event::Gap { start, symbols } => {
                self.gap = Some((start, symbols));
                return Vec::new();
            }
            Event::Frame(Found { start, pls, .. }) | Event::Cut { start, pls } => (start, Ok(pls)),
            Event::Unreadable { start, pls } => (start, Err(pls)),
        };
        let mut losses = Vec::new();
        match (self.gap.take(), self.last) {
            (Some((from, symbols)), None) if pls.is_ok_and(|pls| pls.symbols() as u64 == symbols) => {
                losses
                    .push(Loss { frames: 1, sentence: format!("the PLFRAME at symbol {from} has no readable header") });
            }
            (Some((_, symbols)), None) => {
                report.skip = start;
                report.tell(false, format!("skipped {symbols} symbols before the first PLFRAME"));
            }
            (None, None) => report.skip = start,
            (Some((from, symbols)), Some((last, _))) => {
                let len = last.symbols() as u64;
                let frames = if self.varies { u64::from(symbols >= 3000) } else { (symbols + len / 2) / len };
                let sentence = format!(
                    "there is a gap at symbol {from}: the next PLFRAME header was found {symbols} symbols later"
                );
                losses.push(Loss { frames: if self.last_data.is_some() { frames } else { 0 }, sentence });
            }
            (None, Some((_, end))) if start < end => {
                let sentence =
                    format!("symbols are missing before symbol {start}: its PLFRAME header came {} early", end - start);
                losses.push(Loss { frames: 0, sentence });
            }
            (None, Some(_)) => {}
        }
        match (event, pls) {
            (Event::Cut { .. }, _) => {
                report.tell(false, format!("the input ends within the PLFRAME at symbol {start}"))
            }
            (_, Ok(pls)) => {
                self.varies |= self.last.is_some_and(|last| last.0 != pls);
                self.last = Some((pls, start + pls.symbols() as u64));
                self.last_data = pls.modcod().map(|_| pls).or(self.last_data);
            }
            (_, Err(value)) => {
                let kind = if [129, 131].contains(&value) { "is VL-SNR, which cannot be read" } else { "is reserved" };
                let sentence = format!("the PLFRAME at symbol {start} has the PLS code {value}, which {kind}");
                losses.push(Loss { frames: 1, sentence });
            }
        }
        losses
    }

    pub fn end(&mut self, report: &mut Report) -> Option<Loss> {
        let (from, symbols) = self.gap?;
        if self.last_data.is_some_and(|pls| pls.symbols() as u64 == symbols) {
            return Some(Loss { frames: 1, sentence: format!("the PLFRAME at symbol {from} has no readable header") });
        }
        report.tell(false, format!("no PLFRAMEs were found in the last {symbols} symbols"));
        None
    }
}
