//! What `decode` learnt about a modulated input.

use std::fmt;

use super::Report;
use crate::detect::{Lock, Window};
use crate::format::Order;
use crate::format::element::Scratch;
use crate::modem::Modcod;

#[derive(Clone, Debug, Default)]
pub struct Signal {
    pub order: Order,
    /// The MODCODs met, in order of their first frames.
    pub modcods: Vec<Met>,
    pub dummy_frames: u64,
    /// Es/N0 of the first frame's symbols.
    pub esn0_db: Option<f64>,
    /// The carrier's offset in the first PLFRAME, in cycles per symbol.
    pub frequency: Option<f64>,
    pub mirrored: bool,
    pub gold_code: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct Met {
    pub modcod: &'static str,
    pub pilots: bool,
    pub frames: u64,
}

impl Signal {
    /// The signal of bare frames, unless they are in codeword order. `window` should hold the lock's first frame.
    pub fn of(lock: &Lock, window: Window<'_>) -> Option<Self> {
        let modem = lock.modem.as_ref()?;
        let esn0_db = (lock.order == Order::Symbols && lock.start + lock.extent() <= window.end()).then(|| {
            let (start, mut scratch) = (lock.start - window.start, Scratch::default());
            modem.estimate(lock.layout.symbols(window.bytes, start, modem.interleaver().rows, &mut scratch)).esn0_db()
        });
        let modcods = modem.modcod().map(|modcod| Met { modcod: modcod.id, pilots: false, frames: 0 });
        Some(Self { order: lock.order, modcods: modcods.into_iter().collect(), esn0_db, ..Self::default() })
    }

    pub fn count(&mut self, modcod: &'static Modcod, pilots: bool) {
        match self.modcods.iter_mut().find(|met| (met.modcod, met.pilots) == (modcod.id, pilots)) {
            Some(met) => met.frames += 1,
            None => self.modcods.push(Met { modcod: modcod.id, pilots, frames: 1 }),
        }
    }

    /// Adds it to the report, and a note that describes it.
    pub fn record(&self, report: &mut Report) {
        for met in &self.modcods {
            report.modcods.extend(Some(met.modcod).filter(|id| !report.modcods.contains(id)));
        }
        (report.plframe, report.order_mapped) = (self.order == Order::Plframes, self.order == Order::Mapped);
        report.symbol_esn0_db = self.esn0_db;
        report.findings.notes.insert(0, self.to_string());
    }

    /// Why none of its frames decoded, if the symbols show that.
    pub fn weakness(&self) -> Option<String> {
        let (modcod, esn0_db) = (Modcod::find(self.modcods.first()?.modcod)?, self.esn0_db?);
        let (id, needed_db) = (modcod.id, modcod.operating_esn0_db());
        Some(if esn0_db < needed_db + 0.3 {
            format!(
                "the frames are {id}, but the signal is too weak or distorted: Es/N0 is about {esn0_db:.1} dB, and it needs {needed_db:.1} dB"
            )
        } else {
            format!(
                "the frames look like {id} at Es/N0 {esn0_db:.1} dB, which is enough. If they were encoded with --no-bch or --gold, repeat that"
            )
        })
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let met = self.modcods.iter().map(|Met { modcod, pilots, frames }| match self.order {
            Order::Plframes => format!("{frames} of {modcod}{}", if *pilots { " with pilots" } else { "" }),
            _ => (*modcod).to_owned(),
        });
        let met: Vec<_> = met.chain((self.dummy_frames > 0).then(|| format!("{} dummy", self.dummy_frames))).collect();
        f.write_str(match self.order {
            Order::Plframes => "PLFRAMEs",
            Order::Symbols => "bare symbols",
            Order::Mapped | Order::Codeword => "values in a demapper's order",
        })?;
        let details = [
            (!met.is_empty()).then(|| format!(": {}", met.join(", "))),
            self.esn0_db.map(|db| format!("; Es/N0 {db:.1} dB")),
            self.frequency.filter(|f| f.abs() >= 5e-6).map(|f| format!("; carrier offset {f:.5} cycles per symbol")),
            self.mirrored.then(|| "; mirrored spectrum".into()),
            self.gold_code.filter(|&code| code != 0).map(|code| format!("; Gold code {code}")),
        ];
        details.iter().flatten().try_for_each(|detail| f.write_str(detail))
    }
}
