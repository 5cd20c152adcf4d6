//! The ordered end of the decode pipeline: choosing the payload, unpacking it, and counting.

use std::io::{self, Write};

use super::Report;
use super::worker::Batch;
use crate::bits::packed;
use crate::codec::{Outcome, Verdict};
use crate::fault::Result;
use crate::payload::file::{Blocks, could_start_a_file};
use crate::payload::scrambler::scramble;
use crate::payload::{Frame, Payload, Unpacker};

/// Below this many information bits, a frame of zeros is ordinary.
const LEAST_TELLING_BITS: usize = 64;
/// The payload is chosen after this many recovered blocks at the latest.
const BLOCKS_TO_RECOGNISE: usize = 8;
/// What may wait for the first recovered frame. Beyond this, failed frames wait as zeros.
const MOST_WAITING_BYTES: usize = 32 << 20;

/// Frames that wait until the payload is known. With no `bytes`, they stand for `repeats` frames of zeros.
struct Waiting {
    bytes: Vec<u8>,
    bits: usize,
    outcome: Outcome,
    repeats: u64,
    after_gap: bool,
}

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
    isi: Option<u8>,
    out: Counted<'a>,
    unpacker: Option<Box<dyn Unpacker>>,
    waiting: Vec<Waiting>,
    waiting_bytes: usize,
    recovered: u64,
    after_gap: bool,
    descrambled: Vec<u8>,
}

impl<'a> Delivery<'a> {
    pub fn new(named: Option<Payload>, isi: Option<u8>, keep_outcomes: bool, out: &'a mut dyn Write) -> Self {
        Self {
            report: Report { outcomes: keep_outcomes.then(Vec::new), ..Report::default() },
            named,
            isi,
            out: Counted { out, bytes: 0 },
            unpacker: None,
            waiting: Vec::new(),
            waiting_bytes: 0,
            recovered: 0,
            after_gap: false,
            descrambled: Vec::new(),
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
        let after_gap = std::mem::take(&mut self.after_gap);
        if self.unpacker.is_some() {
            return self.unpack(bytes, batch.bits, outcome, after_gap);
        }
        let is_kept = !failed || self.waiting_bytes < MOST_WAITING_BYTES;
        match self.waiting.last_mut() {
            Some(last) if !is_kept && last.bytes.is_empty() && last.bits == batch.bits => last.repeats += 1,
            _ => {
                let bytes = if is_kept { bytes.to_vec() } else { Vec::new() };
                self.waiting_bytes += bytes.len() + size_of::<Waiting>();
                self.waiting.push(Waiting { bytes, bits: batch.bits, outcome, repeats: 1, after_gap });
            }
        }
        // Small frames make a block only in numbers, and one wrong bit that their code let through spoils it.
        let span = Blocks::in_frames_of(batch.bits).frames as u64;
        if !failed && (self.named.is_some() || self.recovered.is_multiple_of(span)) {
            self.choose(self.recovered >= span * BLOCKS_TO_RECOGNISE as u64 * if span > 1 { 8 } else { 1 })?;
        }
        Ok(())
    }

    /// Frames may have been lost before the next one.
    pub fn gap(&mut self) {
        self.after_gap = true;
    }

    fn choose(&mut self, last_chance: bool) -> Result<()> {
        let payload = self.named.or_else(|| {
            let first = self.waiting.iter().position(|frame| frame.outcome.verdict != Verdict::Failed)?;
            let kept = self.waiting[first..].iter().filter(|frame| !frame.bytes.is_empty());
            let descramble = |frame: &Waiting| {
                let mut bytes = frame.bytes.clone();
                scramble(&mut bytes, frame.bits);
                bytes
            };
            let descrambled: Vec<_> = kept.clone().map(descramble).collect();
            let frames = kept.zip(&descrambled).map(|(frame, bytes)| Frame {
                index: 0,
                bytes,
                bits: frame.bits,
                recovered: frame.outcome.verdict != Verdict::Failed,
            });
            Payload::recognise(&frames.collect::<Vec<_>>(), self.isi, last_chance)
        });
        let Some(mut payload) = payload else { return Ok(()) };
        if self.named.is_none() && matches!(payload, Payload::Raw | Payload::Bbframe) {
            payload = self.doubt(payload);
        }
        (self.report.payload, self.unpacker) = (Some(payload), Some(payload.unpacker(self.isi)));
        for Waiting { mut bytes, bits, outcome, repeats, after_gap } in std::mem::take(&mut self.waiting) {
            bytes.resize(bits.div_ceil(8), 0);
            (0..repeats).try_for_each(|_| self.unpack(&bytes, bits, outcome, after_gap))?;
        }
        Ok(())
    }

    /// `fallback` is also what a ruined file looks like, after a code that lets wrong bits through.
    fn doubt(&mut self, fallback: Payload) -> Payload {
        let bits_of = |frame: &Waiting| {
            let mut bytes = frame.bytes.clone();
            bytes.resize(frame.bits.div_ceil(8), 0);
            scramble(&mut bytes, frame.bits);
            (0..frame.bits).map(move |bit| packed::get(&bytes, bit))
        };
        let start = packed::collect(self.waiting.iter().flat_map(bits_of).take(256));
        let count = |verdict| self.waiting.iter().filter(|frame| frame.outcome.verdict == verdict).count();
        if count(Verdict::Unchecked) > 0 && start.len() == 32 && could_start_a_file(&start) {
            return Payload::File;
        }
        if fallback == Payload::Raw && count(Verdict::Unchecked) > count(Verdict::Recovered) {
            let reason = "this code cannot check its frames, and they hold no file; if they are raw, say --payload raw";
            self.report.tell(true, reason.into());
        }
        fallback
    }

    fn unpack(&mut self, bytes: &[u8], bits: usize, mut outcome: Outcome, after_gap: bool) -> Result<()> {
        let (Some(unpacker), report) = (&mut self.unpacker, &mut self.report) else { return Ok(()) };
        if after_gap {
            unpacker.gap();
        }
        self.descrambled.clear();
        self.descrambled.extend_from_slice(bytes);
        if report.payload.is_some_and(Payload::is_scrambled) {
            scramble(&mut self.descrambled, bits);
        }
        let frame = Frame {
            index: report.frames,
            bytes: &self.descrambled,
            bits,
            recovered: outcome.verdict != Verdict::Failed,
        };
        if frame.recovered && matches!(report.payload, Some(Payload::Ts | Payload::Gse | Payload::Bbframe)) {
            report.survey.add(frame.bytes);
        }
        if !unpacker.frame(frame, &mut self.out)? {
            outcome.verdict = Verdict::Failed;
        } else if !frame.recovered {
            outcome.verdict = Verdict::Recovered;
        }
        report.count(outcome);
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }

    /// Chooses the payload now, if that is still open and a frame has been recovered.
    pub fn settle(&mut self) -> Result<()> {
        if self.unpacker.is_none() && self.recovered > 0 { self.choose(true) } else { Ok(()) }
    }

    /// Ends the run. If no frame was recovered, `why_not` gives the reason for the report's `failure`.
    pub fn finish(mut self, why_not: impl FnOnce() -> String) -> Result<Report> {
        self.settle()?;
        let (Some(unpacker), Some(payload)) = (&mut self.unpacker, self.report.payload) else {
            for Waiting { outcome, repeats, .. } in self.waiting {
                (0..repeats).for_each(|_| self.report.count(outcome));
            }
            return Ok(Report { failure: Some(format!("no frame was recovered: {}", why_not())), ..self.report });
        };
        let findings = unpacker.finish(&mut self.out);
        let mut report = Report { bytes_out: self.out.bytes, ..self.report };
        match findings {
            // The stream that was asked for is not there.
            Err(error) if error.kind() == io::ErrorKind::InvalidData => report.failure = Some(error.to_string()),
            Err(error) => return Err(error.into()),
            Ok(_) if report.failed.total() == report.frames && self.named.is_none() => {
                report.failure =
                    Some("no frame was recovered: all have errors left that the code did not notice".into());
            }
            Ok(_) if report.failed.total() == report.frames => {
                let name = payload.name();
                report.failure =
                    Some(format!("the frames decode, but none carries the {name} payload; leave --payload out"));
            }
            Ok(findings) => {
                report.findings.damage.extend(findings.damage);
                report.findings.notes.extend(findings.notes);
                report.findings.counts.extend(findings.counts);
            }
        }
        Ok(report)
    }
}
