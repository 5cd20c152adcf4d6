//! From decoded frames to the output: choosing the payload, and giving it the frames.

use std::io::Write;
use std::sync::Arc;

use super::all_streams::{AllStreams, StreamOutputs};
use super::bbframe::SelectedFrames;
use super::error::UnpackError;
use super::file::{FileUnpacker, Mark};
use super::finding::{Finding, Findings, RecoveryUse};
use super::gse::GseUnpacker;
use super::header;
use super::interface::{Frame, Judged, LOST, Unpacker, amended};
use super::kind::Payload;
use super::raw::RawUnpacker;
use super::recognise::{Recognised, Recogniser};
use super::scrambler::scramble;
use super::survey::Survey;
use super::ts::TsUnpacker;
use super::waiting::{Entry, Waiting};
use crate::codec::{Outcome, Verdict};
use crate::fault::{Fault, Result};

enum Stage {
    /// Frames wait until one is recovered and the payload is known.
    Choosing,
    /// A file's CRC can span frames, so it gives its verdicts itself, when it has them.
    File(Box<FileUnpacker>),
    Other(Payload, Box<dyn Unpacker>),
}

/// Takes decoded, still scrambled frames in order, chooses the payload, and writes what they carry.
///
/// Nothing is written until a frame has been recovered. `judged` is called once for every frame, in order but
/// perhaps during a later call, with the frame's outcome after the payload's own checks.
pub struct Unpacking {
    named: Option<Payload>,
    isi: Option<u8>,
    all_streams: Option<Arc<dyn StreamOutputs>>,
    stage: Stage,
    recogniser: Recogniser,
    waiting: Waiting,
    any_recovered: bool,
    any_sound: bool,
    is_proved: bool,
    /// The frames that no longer wait, lost ones included.
    frames: u64,
    /// Recovered frames that were given up while waiting for the wanted stream.
    passed_over: u64,
    survey: Survey,
    descrambled: Vec<u8>,
}

impl Unpacking {
    /// Without `named`, the payload is recognised. `isi` picks a stream of a multistream carrier.
    pub fn new(named: Option<Payload>, isi: Option<u8>) -> Self {
        Self {
            named,
            isi,
            all_streams: None,
            stage: Stage::Choosing,
            recogniser: Recogniser::new(isi),
            waiting: Waiting::default(),
            any_recovered: false,
            any_sound: false,
            is_proved: false,
            frames: 0,
            passed_over: 0,
            survey: Survey::default(),
            descrambled: Vec::new(),
        }
    }

    /// With `outputs`, every stream of the carrier goes to one of those, and nothing to the single output.
    pub fn of_all_streams(self, outputs: Option<Arc<dyn StreamOutputs>>) -> Self {
        Self { all_streams: outputs, ..self }
    }

    /// Takes the next frame: `bits` bits, packed in `info`.
    pub fn frame(
        &mut self,
        info: &[u8],
        bits: usize,
        mut outcome: Outcome,
        out: &mut dyn Write,
        judged: Judged<'_>,
    ) -> Result<()> {
        if !matches!(self.stage, Stage::Choosing) {
            return self.unpack(info, bits, outcome, out, judged);
        }
        if matches!(self.named, None | Some(Payload::File)) {
            descramble(info, bits, &mut self.descrambled);
            if self.recogniser.frame(&self.descrambled, bits, outcome.verdict) {
                outcome = amended(outcome, true);
            }
        }
        self.any_recovered |= outcome.verdict != Verdict::Failed;
        self.waiting.frame(info, bits, outcome);
        if !self.any_recovered {
            return Ok(());
        }
        if let Some(choice) = self.named.map(Recognised::from).or_else(|| self.recogniser.answer()) {
            self.start(choice, out, judged)
        } else if !self.waiting.is_full() {
            Ok(())
        } else if self.recogniser.awaits_its_stream() {
            self.pass_over(judged);
            Ok(())
        } else {
            self.start(self.recogniser.last_answer(), out, judged)
        }
    }

    /// Takes a gap in which about `frames` frames of `bits` bits, perhaps none, were never found.
    pub fn lose(&mut self, frames: u64, bits: usize, out: &mut dyn Write, judged: Judged<'_>) -> Result<()> {
        self.gap(frames, frames.saturating_mul(bits.div_ceil(8) as u64), out, judged)
    }

    /// The payload, once a frame has been recovered and the choice is made.
    pub fn payload(&self) -> Option<Payload> {
        match self.stage {
            Stage::Choosing => None,
            Stage::File(_) => Some(Payload::File),
            Stage::Other(payload, _) => Some(payload),
        }
    }

    /// Whether a CRC, a record or BB headers have shown the payload.
    pub fn is_proved(&self) -> bool {
        self.is_proved || matches!(&self.stage, Stage::File(file) if file.any_sealed())
    }

    /// Where the blocks of files lie, as far as that has become known since the last call.
    pub fn take_marks(&mut self) -> Vec<Mark> {
        if let Stage::File(file) = &mut self.stage { file.take_marks() } else { Vec::new() }
    }

    /// What has become of the recovery frames, if there are any.
    pub fn recovery_use(&self) -> Option<RecoveryUse> {
        if let Stage::File(file) = &self.stage { file.recovery_use() } else { None }
    }

    /// The streams of the carrier, if the payload is `ts`, `gse` or `bbframe`.
    pub fn survey(&self) -> &Survey {
        &self.survey
    }

    /// Writes what is left, and judges the remaining frames. If none was ever recovered, nothing is written and
    /// there is no payload. If some were and nothing comes of them, the cause of the error is an [`UnpackError`].
    pub fn finish(&mut self, out: &mut dyn Write, judged: Judged<'_>) -> Result<Findings> {
        if matches!(self.stage, Stage::Choosing) && self.any_recovered {
            self.start(self.recogniser.last_answer(), out, judged)?;
        }
        let (mut findings, is_of_use) = match &mut self.stage {
            Stage::Choosing => {
                self.pass_over(judged);
                return Ok(Findings::default());
            }
            // One wrong bit spoils a block of many small frames, and its best guess is still nearly all right.
            Stage::File(file) => (file.finish(out, judged)?, file.any_sealed() || file.any_joined()),
            Stage::Other(_, unpacker) => (unpacker.finish(&self.survey, out)?, self.any_sound),
        };
        if !is_of_use {
            return Err(Fault::input(self.named.map_or(UnpackError::UnnoticedErrors, UnpackError::NotCarried)));
        }
        match self.payload() {
            Some(Payload::Raw) if self.named.is_none() && self.recogniser.is_mostly_unchecked() => {
                findings.list.insert(0, Finding::UncheckedRaw);
            }
            Some(Payload::Ts | Payload::Gse) => {}
            _ if self.isi.is_none() && self.all_streams.is_none() && self.passed_over > 0 => {
                findings.list.insert(0, Finding::IdleFramesLeftOut(self.passed_over));
            }
            _ => {}
        }
        Ok(findings)
    }

    /// Ends the choosing, and unpacks the frames that have waited.
    fn start(&mut self, choice: Recognised, out: &mut dyn Write, judged: Judged<'_>) -> Result<()> {
        let (Recognised { payload, stream }, isi) = (choice, self.isi);
        self.is_proved = if self.named.is_some() { self.recogniser.is_file() } else { payload != Payload::Raw };
        self.stage = match (payload, self.all_streams.clone()) {
            (Payload::File | Payload::Raw, Some(_)) => return Err(Fault::input(UnpackError::NoStreams)),
            (_, Some(outputs)) => Stage::Other(payload, Box::new(AllStreams::new(self.named, outputs))),
            (Payload::File, _) => Stage::File(Box::new(FileUnpacker::starting_at(self.frames))),
            (Payload::Ts, _) => Stage::Other(payload, Box::new(TsUnpacker::new(isi))),
            (Payload::Gse, _) => Stage::Other(payload, Box::new(GseUnpacker::new(isi).following(stream))),
            (Payload::Bbframe, _) if isi.is_some() => Stage::Other(payload, Box::new(SelectedFrames::new(isi))),
            _ => Stage::Other(payload, Box::<RawUnpacker>::default()),
        };
        self.waiting.take().into_iter().try_for_each(|entry| match entry {
            Entry::Frame { info, bits, outcome } => self.unpack(&info, bits, outcome, out, judged),
            Entry::Gap { frames, bytes } => self.gap(frames, bytes, out, judged),
        })
    }

    /// Judges the waiting frames as the decoder did, and drops them. None is known to hold wanted data.
    fn pass_over(&mut self, judged: Judged<'_>) {
        for entry in self.waiting.take() {
            match entry {
                Entry::Frame { info, bits, outcome } => {
                    if outcome.verdict != Verdict::Failed {
                        descramble(&info, bits, &mut self.descrambled);
                        self.survey.add(&self.descrambled);
                        self.passed_over += 1;
                    }
                    self.frames += 1;
                    judged(outcome);
                }
                Entry::Gap { frames, .. } => {
                    self.frames += frames;
                    (0..frames).for_each(|_| judged(LOST));
                }
            }
        }
    }

    fn unpack(
        &mut self,
        info: &[u8],
        bits: usize,
        outcome: Outcome,
        out: &mut dyn Write,
        judged: Judged<'_>,
    ) -> Result<()> {
        let is_scrambled = self.payload().is_some_and(Payload::is_scrambled);
        if is_scrambled {
            descramble(info, bits, &mut self.descrambled);
        }
        let bytes = if is_scrambled { &self.descrambled } else { info };
        match &mut self.stage {
            Stage::Choosing => {}
            Stage::File(file) => file.frame(bytes, bits, outcome, out, judged)?,
            Stage::Other(_, unpacker) => {
                let recovered = outcome.verdict != Verdict::Failed;
                if recovered && is_scrambled {
                    self.survey.add(bytes);
                    self.is_proved = self.is_proved || header::is_plausible(bytes, bits);
                }
                let is_sound = unpacker.frame(Frame { index: self.frames, bytes, bits, recovered }, out)?;
                self.any_sound |= is_sound;
                judged(amended(outcome, is_sound));
            }
        }
        self.frames += 1;
        Ok(())
    }

    fn gap(&mut self, frames: u64, bytes: u64, out: &mut dyn Write, judged: Judged<'_>) -> Result<()> {
        match &mut self.stage {
            Stage::Choosing => {
                if frames > 0 {
                    self.recogniser.gap();
                }
                self.waiting.gap(frames, bytes);
                return Ok(());
            }
            Stage::File(file) => file.lose(frames, bytes, out, judged)?,
            Stage::Other(_, unpacker) => {
                unpacker.lose(bytes, out)?;
                (0..frames).for_each(|_| judged(LOST));
            }
        }
        self.frames += frames;
        Ok(())
    }
}

fn descramble(info: &[u8], bits: usize, frame: &mut Vec<u8>) {
    info.clone_into(frame);
    scramble(frame, bits);
}
