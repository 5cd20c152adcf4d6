//! Unpacking every stream of a carrier at once, each with its own payload and to its own output.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use super::bbframe::SelectedFrames;
use super::error::UnpackError;
use super::finding::{Count, Finding, Findings};
use super::gse::GseUnpacker;
use super::header::BbHeader;
use super::interface::{Frame, Unpacker};
use super::kind::Payload;
use super::recognise::Recogniser;
use super::survey::Survey;
use super::ts::TsUnpacker;
use crate::codec::Verdict;
use crate::fault::{Fault, Result};

/// The most frames and gaps that a stream keeps while its payload is unknown. All 256 streams then hold under 64 MiB.
const MOST_WAITING: usize = 32;

/// Where the streams go. A stream is known by its ISI, which is `None` on a single-stream carrier.
pub trait StreamOutputs: Send + Sync {
    fn write(&self, isi: Option<u8>, bytes: &[u8]) -> io::Result<()>;

    fn flush(&self) -> io::Result<()>;
}

/// One stream's output, and the bytes written to it.
struct Output {
    outputs: Arc<dyn StreamOutputs>,
    isi: Option<u8>,
    bytes: u64,
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes += bytes.len() as u64;
        self.outputs.write(self.isi, bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.outputs.flush()
    }
}

enum Kept {
    Frame { index: u64, bytes: Vec<u8>, bits: usize, recovered: bool },
    Gap { bytes: u64 },
}

enum Stage {
    Choosing(Box<Recogniser>, Vec<Kept>),
    Unpacking(Payload, Box<dyn Unpacker>),
    /// It has another payload than the one that was named.
    LeftOut(Payload),
}

/// One stream. It is given its own frames, and every loss, which may have been of its frames.
struct Branch {
    named: Option<Payload>,
    stage: Stage,
    survey: Survey,
    out: Output,
}

impl Branch {
    /// Returns whether the frame is sound. One that has to wait is taken at the decoder's word.
    fn frame(&mut self, frame @ Frame { index, bytes, bits, recovered }: Frame<'_>) -> Result<bool> {
        if let Stage::Choosing(recogniser, kept) = &mut self.stage {
            if recovered {
                recogniser.frame(bytes, bits, Verdict::Recovered);
            }
            if recogniser.answer().is_none() && kept.len() < MOST_WAITING {
                kept.push(Kept::Frame { index, bytes: bytes.to_vec(), bits, recovered });
                return Ok(recovered);
            }
            self.choose()?;
        }
        match &mut self.stage {
            Stage::Unpacking(_, unpacker) => unpacker.frame(frame, &mut self.out),
            _ => Ok(recovered),
        }
    }

    fn lose(&mut self, bytes: u64) -> Result<()> {
        match &mut self.stage {
            Stage::Choosing(_, kept) if kept.len() < MOST_WAITING => kept.push(Kept::Gap { bytes }),
            Stage::Choosing(..) => return self.choose().and_then(|()| self.lose(bytes)),
            Stage::Unpacking(_, unpacker) => unpacker.lose(bytes, &mut self.out)?,
            Stage::LeftOut(_) => {}
        }
        Ok(())
    }

    /// Settles the payload, unless that is done, and unpacks what has waited.
    fn choose(&mut self) -> Result<()> {
        let Stage::Choosing(recogniser, kept) = &mut self.stage else { return Ok(()) };
        let (found, kept, isi) = (recogniser.last_answer(), std::mem::take(kept), self.out.isi);
        let is_packets = matches!(found.payload, Payload::Ts | Payload::Gse) && self.named != Some(Payload::Bbframe);
        let payload = if is_packets { found.payload } else { Payload::Bbframe };
        self.stage = match payload {
            _ if self.named.is_some_and(|named| named != payload) => Stage::LeftOut(payload),
            Payload::Ts => Stage::Unpacking(payload, Box::new(TsUnpacker::new(isi))),
            Payload::Gse => Stage::Unpacking(payload, Box::new(GseUnpacker::new(isi).following(found.stream))),
            _ => Stage::Unpacking(payload, Box::new(SelectedFrames::new(isi))),
        };
        kept.into_iter().try_for_each(|kept| match kept {
            Kept::Frame { index, bytes, bits, recovered } => {
                self.frame(Frame { index, bytes: &bytes, bits, recovered }).map(drop)
            }
            Kept::Gap { bytes } => self.lose(bytes),
        })
    }

    /// What became of the stream, and then what else there is to say of it.
    fn finish(&mut self) -> Result<Findings> {
        self.choose()?;
        let only = |finding| Ok(Findings { list: vec![finding], counts: Vec::new() });
        let (payload, unpacker) = match &mut self.stage {
            Stage::Unpacking(payload, unpacker) => (*payload, unpacker),
            Stage::LeftOut(payload) => return only(Finding::LeftOut(*payload)),
            Stage::Choosing(..) => return Ok(Findings::default()),
        };
        match unpacker.finish(&self.survey, &mut self.out) {
            Ok(mut findings) => {
                findings.list.insert(0, Finding::Written { payload, bytes: self.out.bytes });
                Ok(findings)
            }
            // The other streams are still of use.
            Err(fault) => fault.cause().cloned().map(Finding::Unreadable).map_or(Err(fault), only),
        }
    }
}

/// Unpacks every stream to its own place in `outputs`. The `out` of the `Unpacker` methods is not used.
pub struct AllStreams {
    named: Option<Payload>,
    outputs: Arc<dyn StreamOutputs>,
    branches: BTreeMap<Option<u8>, Branch>,
    bad_headers: u64,
}

impl AllStreams {
    /// A `named` payload of packets takes only the streams that have it, and `Bbframe` takes all as they are.
    pub fn new(named: Option<Payload>, outputs: Arc<dyn StreamOutputs>) -> Self {
        Self { named, outputs, branches: BTreeMap::new(), bad_headers: 0 }
    }
}

impl Unpacker for AllStreams {
    fn frame(&mut self, frame: Frame<'_>, _out: &mut dyn Write) -> Result<bool> {
        let Some(header) = BbHeader::parse(frame.bytes).filter(|_| frame.recovered) else {
            self.bad_headers += u64::from(frame.recovered);
            let lost = Frame { recovered: false, ..frame };
            return self.branches.values_mut().try_for_each(|branch| branch.frame(lost).map(drop)).map(|()| false);
        };
        // A stream starts with its first data, so that one which is only ever idle has no output.
        let is_idle = header.data(frame.bytes, frame.bits).is_some_and(|data| header.is_idle(data));
        if is_idle && self.named != Some(Payload::Bbframe) && !self.branches.contains_key(&header.isi) {
            return Ok(true);
        }
        let branch = self.branches.entry(header.isi).or_insert_with(|| Branch {
            named: self.named,
            stage: Stage::Choosing(Box::new(Recogniser::new(header.isi)), Vec::new()),
            survey: Survey::default(),
            out: Output { outputs: self.outputs.clone(), isi: header.isi, bytes: 0 },
        });
        branch.survey.add(frame.bytes);
        branch.frame(frame)
    }

    fn lose(&mut self, bytes: u64, _out: &mut dyn Write) -> Result<()> {
        self.branches.values_mut().try_for_each(|branch| branch.lose(bytes))
    }

    fn finish(&mut self, survey: &Survey, _out: &mut dyn Write) -> Result<Findings> {
        let mut all = Findings::default();
        all.count(Count::BadHeaders, self.bad_headers);
        for (&isi, branch) in &mut self.branches {
            let Findings { list, counts } = branch.finish()?;
            all.list.extend(list.into_iter().map(|finding| Finding::OfStream { isi, finding: Box::new(finding) }));
            for (key, count) in counts {
                match all.counts.iter_mut().find(|(known, _)| *known == key) {
                    Some((_, sum)) => *sum += count,
                    None => all.counts.push((key, count)),
                }
            }
        }
        if self.branches.values().any(|branch| matches!(branch.stage, Stage::Unpacking(..))) {
            return Ok(all);
        }
        let (others, bad_headers) = (survey.streams().copied().collect(), self.bad_headers);
        Err(Fault::input(self.named.map_or(UnpackError::NoStreams, |payload| UnpackError::StreamAbsent {
            payload,
            isi: None,
            others,
            bad_headers,
            impossible_headers: 0,
        })))
    }
}
