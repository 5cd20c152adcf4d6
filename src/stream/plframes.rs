//! The front end for PLFRAMEs. This thread finds the headers, and the workers do all the rest.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use super::acquire::window;
use super::decode::{Job, Pipeline, job_frames};
use super::losses::{Loss, Losses};
use super::signal::Signal;
use super::source::Bytes;
use super::worker::Batch;
use super::{Report, Source};
use crate::bits::Soft;
use crate::codec::Codec;
use crate::codec::spec::Named;
use crate::detect::Lock;
use crate::fault::{Fault, Result};
use crate::format::element::Scratch;
use crate::format::{Format, Layout, Order};
use crate::modem::plframe::{Event, Found, Framer, Receiver, Recording, Scrambler};
use crate::modem::{Modcod, Modem, Symbol};

/// A mapped file is given back this far behind the framer for each thread, which leaves it to the jobs in flight.
const LAG_BYTES: u64 = 3 << 20;

/// The source as symbols. Where a quiet pipe has not sent enough, it fails with `WouldBlock`.
struct Symbols<'a> {
    source: &'a mut Source,
    layout: Layout,
    /// The byte at which symbol 0 starts.
    origin: u64,
    lag: u64,
    /// The byte that it last waited for in vain.
    wanted: u64,
    scratch: Scratch,
}

impl Symbols<'_> {
    fn byte_of(&self, symbol: u64) -> u64 {
        self.origin + symbol * self.layout.element.bits() / 4
    }

    fn share(&self, found: &Found) -> Bytes {
        self.source.share(self.byte_of(found.start)..self.byte_of(found.start + found.span() as u64))
    }
}

impl Recording for Symbols<'_> {
    fn symbols(&mut self, start: u64, len: usize) -> Result<&[Symbol]> {
        let (from, to) = (self.byte_of(start), self.byte_of(start + len as u64));
        if self.source.gather(to) < to && self.source.total().is_none() {
            self.wanted = to;
            return Err(io::Error::from(io::ErrorKind::WouldBlock).into());
        }
        let bytes = window(self.source, 8 * from, 8 * to, false).bytes;
        let len = 4 * bytes.len() / self.layout.element.bits() as usize;
        Ok(self.layout.symbols(bytes, 0, len, &mut self.scratch))
    }

    fn release(&mut self, position: u64) {
        self.source.release(self.byte_of(position).saturating_sub(self.lag));
    }
}

/// What the frames of one MODCOD are decoded with.
struct Chain {
    modcod: &'static Modcod,
    modem: Modem,
    codec: Codec,
    job_frames: usize,
}

/// What goes to the delivery, in order.
enum Step {
    Job { end: u64 },
    Loss(Loss),
}

struct Run<'a, 'p, 'o> {
    pipeline: Pipeline<'a, 'p, 'o>,
    receiver: Arc<Receiver>,
    chains: Vec<Arc<Chain>>,
    /// Frames of one MODCOD that wait to make a job.
    waiting: Vec<(Found, Bytes)>,
    steps: VecDeque<Step>,
    /// The code of the last frame delivered, which stands in for those that are lost.
    codec: Codec,
    signal: Signal,
}

pub fn run(pipeline: Pipeline<'_, '_, '_>, lock: &Lock) -> Result<Report> {
    let (settings, layout, backend) = (pipeline.settings, lock.layout, pipeline.settings.decoder.backend);
    let symbol_bytes = layout.element.bits() / 4;
    let origin = lock.start / 8 % symbol_bytes;
    let first =
        pipeline.source.earliest().saturating_sub(origin).div_ceil(symbol_bytes).max(settings.skip.unwrap_or(0));
    let lag = if pipeline.source.is_mapped() { LAG_BYTES * settings.threads as u64 } else { 0 };
    let gold_code = settings.gold_code.unwrap_or(0);
    let mut run = Run {
        pipeline,
        receiver: Arc::new(Receiver::new(backend, Scrambler::new(gold_code)?)),
        chains: Vec::new(),
        waiting: Vec::new(),
        steps: VecDeque::new(),
        codec: lock.codec.clone(),
        signal: Signal { order: Order::Plframes, gold_code: Some(gold_code), ..Signal::default() },
    };
    let (mut framer, mut losses, mut scratch) = (Framer::new(backend, first), Losses::default(), Scratch::default());
    let (mut gold_is_checked, mut wrong_gold_code) = (false, None);
    loop {
        let mut symbols = Symbols { source: run.pipeline.source, layout, origin, lag, wanted: 0, scratch };
        let event = framer.next(&mut symbols, run.receiver.scrambler());
        let frame = if let Ok(Some(Event::Frame(found))) = event { Some((found, symbols.share(&found))) } else { None };
        let wanted;
        Symbols { wanted, scratch, .. } = symbols;
        if event.is_err() && wanted > 0 {
            run.drain(layout)?;
            run.pipeline.source.wait(wanted);
            continue;
        }
        let Some(event) = event? else { break };
        if let Some((found, bytes)) = frame.as_ref().filter(|frame| !gold_is_checked && frame.0.pls.shows_gold_code()) {
            gold_is_checked = true;
            let symbols = layout.symbols(bytes, 0, found.span(), &mut scratch);
            wrong_gold_code = Receiver::find_gold_code(found, symbols, gold_code).filter(|&code| code != gold_code);
            if let Some(code) = wrong_gold_code.take_if(|_| settings.gold_code.is_none()) {
                run.drain(layout)?;
                (run.receiver, run.signal.gold_code) =
                    (Arc::new(Receiver::new(backend, Scrambler::new(code)?)), Some(code));
                framer = Framer::new(backend, found.start);
                continue;
            }
        }
        for loss in losses.meet(event, &mut run.pipeline.delivery.report) {
            run.submit(layout)?;
            run.steps.push_back(Step::Loss(loss));
        }
        if let Some((found, bytes)) = frame {
            run.take(found, bytes, layout)?;
        }
        while run.pipeline.pool.is_full() || matches!(run.steps.front(), Some(Step::Loss(_))) {
            run.deliver()?;
        }
    }
    run.submit(layout)?;
    run.steps.extend(losses.end(&mut run.pipeline.delivery.report).map(Step::Loss));
    run.drain(layout)?;
    run.pipeline.source.check()?;

    let Run { pipeline: Pipeline { mut delivery, format, .. }, signal, .. } = run;
    delivery.report.format = Some(format.unwrap_or(Format::of(layout.element, Order::Plframes)));
    signal.record(&mut delivery.report);
    delivery.finish(|| match (wrong_gold_code, signal.weakness()) {
        (Some(code), _) => format!("the PLFRAMEs are scrambled with Gold code {code}, not {gold_code}"),
        (_, Some(reason)) if gold_is_checked => reason,
        (_, Some(reason)) => reason + ". Without pilots, the wrong --gold or a large carrier offset looks the same",
        _ if signal.dummy_frames > 0 => "the carrier holds only dummy PLFRAMEs".into(),
        _ => "the input holds no whole PLFRAME of a MODCOD that can be read; VL-SNR PLFRAMEs cannot".into(),
    })
}

impl Run<'_, '_, '_> {
    fn chain(&mut self, modcod: &'static Modcod, frame_bytes: usize) -> Result<Arc<Chain>> {
        if let Some(chain) = self.chains.iter().find(|chain| chain.modcod == modcod) {
            return Ok(chain.clone());
        }
        let settings = self.pipeline.settings;
        // MODCODs that share a code share its decoders.
        let shared = self.chains.iter().find(|chain| chain.modcod.code == modcod.code).map(|chain| chain.codec.clone());
        let codec = shared.map_or_else(|| settings.code_options.apply(Named::Dvb(modcod.code)), Ok)?;
        if codec.sent_bits() != modcod.sent_bits {
            return Err(Fault::usage("PLFRAMEs hold whole codewords; leave --puncture and --shorten out"));
        }
        let job_frames = job_frames(settings, &codec, frame_bytes as u64)? as usize;
        let chain =
            Arc::new(Chain { modcod, modem: Modem::for_modcod(modcod, settings.decoder.backend), codec, job_frames });
        self.chains.push(chain.clone());
        Ok(chain)
    }

    fn take(&mut self, found: Found, bytes: Bytes, layout: Layout) -> Result<()> {
        let Some(modcod) = found.pls.modcod() else {
            self.signal.dummy_frames += 1;
            return Ok(());
        };
        let chain = self.chain(modcod, bytes.len())?;
        if self.signal.modcods.is_empty() {
            let (mut scratch, mut symbols) = (Scratch::default(), vec![[0.0; 2]; modcod.symbols]);
            let received = layout.symbols(&bytes, 0, found.span(), &mut scratch);
            self.signal.frequency = self.receiver.recover(&found, received, &mut symbols);
            self.signal.esn0_db = Some(chain.modem.estimate(&symbols[..chain.modem.interleaver().rows]).esn0_db());
            (self.signal.mirrored, self.codec) = (found.mirrored, chain.codec.clone());
        }
        self.signal.count(modcod, found.pls.has_pilots());
        if self.waiting.first().is_some_and(|frame| frame.0.pls.modcod() != Some(modcod)) {
            self.submit(layout)?;
        }
        self.waiting.push((found, bytes));
        if self.waiting.len() >= chain.job_frames { self.submit(layout) } else { Ok(()) }
    }

    /// Makes a job of the frames that wait.
    fn submit(&mut self, layout: Layout) -> Result<()> {
        let frames = std::mem::take(&mut self.waiting);
        let Some((modcod, last)) = frames.last().and_then(|(last, _)| Some((last.pls.modcod()?, last.start))) else {
            return Ok(());
        };
        let job = job(self.chain(modcod, 0)?, self.receiver.clone(), layout, frames);
        self.pipeline.pool.submit(job);
        self.steps.push_back(Step::Job { end: last * layout.element.bits() / 4 });
        Ok(())
    }

    fn deliver(&mut self) -> Result<()> {
        let Pipeline { pool, delivery, settings, progress, .. } = &mut self.pipeline;
        match self.steps.pop_front() {
            Some(Step::Job { end }) => {
                let Some(batch) = pool.take().transpose()? else { return Ok(()) };
                (0..batch.outcomes.len()).try_for_each(|index| delivery.frame(&batch, index))?;
                self.codec = batch.codec;
                progress(end);
            }
            Some(Step::Loss(Loss { frames, sentence })) => {
                delivery.report.tell(true, sentence);
                let lost = Batch::lost(&self.codec, settings.wants_codewords(), 1);
                (0..frames).try_for_each(|_| delivery.frame(&lost, 0))?;
                delivery.gap()?;
            }
            None => {}
        }
        Ok(())
    }

    fn drain(&mut self, layout: Layout) -> Result<()> {
        self.submit(layout)?;
        while !self.steps.is_empty() {
            self.deliver()?;
        }
        self.pipeline.delivery.flush()
    }
}

fn job<'p>(chain: Arc<Chain>, receiver: Arc<Receiver>, layout: Layout, frames: Vec<(Found, Bytes)>) -> Job<'p> {
    Box::new(move |worker| {
        let (mut scratch, mut symbols) = (Scratch::default(), vec![[0.0; 2]; chain.modem.symbols()]);
        let mut llrs = vec![0.0; chain.modem.sent_bits()];
        worker.decode(&chain.codec, frames.len(), |_, push| {
            for (found, bytes) in &frames {
                receiver.recover(found, layout.symbols(bytes, 0, found.span(), &mut scratch), &mut symbols);
                chain.modem.demap_blind(&symbols, &mut llrs);
                push(Soft::llrs(&llrs));
            }
        })
    })
}
