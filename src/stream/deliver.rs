//! The ordered end of the decode pipeline: choosing the payload, unpacking it, and counting.

use std::io::{self, Write};

use super::Report;
use super::wording::payloads::{explain, sentence};
use super::worker::Batch;
use crate::codec::{Outcome, Verdict};
use crate::fault::{Fault, Result};
use crate::payload::{Findings, Payload, Unpacking};

/// Below this many information bits, a frame of zeros is ordinary.
const LEAST_TELLING_BITS: usize = 64;

struct Counted<'a> {
    out: &'a mut dyn Write,
    bytes: u64,
}

impl Write for Counted<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&len| self.bytes += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Nothing is written until a frame has been recovered, so that a run which recovers none prints no rubbish.
pub struct Delivery<'a> {
    pub report: Report,
    named: Option<Payload>,
    out: Counted<'a>,
    unpacking: Unpacking,
    recovered: u64,
    finished: Option<Result<Findings>>,
}

impl<'a> Delivery<'a> {
    pub fn new(named: Option<Payload>, isi: Option<u8>, keep_outcomes: bool, out: &'a mut dyn Write) -> Self {
        Self {
            report: Report { outcomes: keep_outcomes.then(Vec::new), ..Report::default() },
            named,
            out: Counted { out, bytes: 0 },
            unpacking: Unpacking::new(named, isi),
            recovered: 0,
            finished: None,
        }
    }

    /// Whether frame `index` of `batch` is no good. A frame of zeros passes every check, but is nearly always a
    /// zeroed stretch of the input.
    pub fn has_failed(&self, batch: &Batch, index: usize) -> bool {
        let zeros_are_data =
            self.named.is_some_and(|payload| !payload.is_scrambled()) || batch.bits < LEAST_TELLING_BITS;
        batch.outcomes[index].verdict == Verdict::Failed
            || !zeros_are_data && batch.frame(index).iter().all(|&byte| byte == 0)
    }

    pub fn has_recovered(&self) -> bool {
        self.recovered > 0
    }

    /// The number that the next frame will have.
    pub fn frames_taken(&self) -> u64 {
        self.report.codes.iter().map(|(_, frames)| frames).sum()
    }

    /// Takes frame `index` of `batch` as the input's next.
    pub fn frame(&mut self, batch: &Batch, index: usize) -> Result<()> {
        let (bytes, failed) = (batch.frame(index), self.has_failed(batch, index));
        let outcome = Outcome {
            verdict: if failed { Verdict::Failed } else { batch.outcomes[index].verdict },
            ..batch.outcomes[index]
        };
        self.recovered += u64::from(!failed);
        if let Some(&quality) = batch.qualities.get(index).filter(|_| !failed) {
            let number = self.frames_taken();
            self.report.quality.add(number, quality);
        }
        match self.report.codes.iter_mut().find(|(name, _)| name == batch.codec.name()) {
            Some((_, frames)) => *frames += 1,
            None => self.report.codes.push((batch.codec.name().into(), 1)),
        }
        let Self { unpacking, report, out, .. } = self;
        unpacking.frame(bytes, batch.bits, outcome, out, &mut |outcome| report.count(outcome))?;
        report.payload = unpacking.payload();
        Ok(())
    }

    /// Frames may have been lost before the next one.
    pub fn gap(&mut self) -> Result<()> {
        self.unpacking.lose(0, 0, &mut self.out, &mut |outcome| self.report.count(outcome))
    }

    pub fn flush(&mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }

    /// Ends the payload, after the last frame.
    pub fn settle(&mut self) -> Result<()> {
        if self.finished.is_none() {
            self.finished = Some(self.unpacking.finish(&mut self.out, &mut |outcome| self.report.count(outcome)));
            self.report.payload = self.unpacking.payload();
        }
        Ok(())
    }

    /// Ends the run. If no frame was recovered, `why_not` gives the reason for the report's `failure`.
    pub fn finish(mut self, why_not: impl FnOnce() -> String) -> Result<Report> {
        self.settle()?;
        let mut report = Report { bytes_out: self.out.bytes, survey: self.unpacking.survey().clone(), ..self.report };
        match self.finished {
            Some(Err(fault @ Fault::Input(_))) => {
                report.failure = Some(explain(&fault).unwrap_or_else(|| fault.to_string()))
            }
            Some(Err(fault)) => return Err(fault),
            Some(Ok(findings)) if report.payload.is_some() => {
                report.findings.damage.extend(findings.damage().map(sentence));
                report.findings.notes.extend(findings.notes().map(sentence));
                report.findings.counts.extend(findings.counts);
            }
            _ => report.failure = Some(format!("no frame was recovered: {}", why_not())),
        }
        Ok(report)
    }
}
