//! The decode pipeline: open the input, choose the front end that reads it, and deliver the frames.

use std::io::Write;

use super::deliver::Delivery;
use super::worker::{Batch, Worker};
use super::{Report, Source, open, plain, pool};
use crate::codec::{self, CodeOptions, Codec};
use crate::fault::Result;
use crate::format::{Format, Order};
use crate::ldpc::DecoderOptions;
use crate::modem::Modcod;
use crate::payload::Payload;

/// Whatever is `None` is detected.
#[derive(Clone, Default)]
pub struct DecodeSettings {
    pub format: Option<Format>,
    pub codec: Option<Codec>,
    pub code_options: CodeOptions,
    /// The MODCOD that `codec` is of.
    pub modcod: Option<&'static Modcod>,
    pub order: Option<Order>,
    pub gold_code: Option<u32>,
    /// Whether a positive value means 1.
    pub inverted: Option<bool>,
    /// A stored value is this many times the true LLR.
    pub llr_scale: Option<f32>,
    /// Values or symbols before the first frame.
    pub skip: Option<u64>,
    pub payload: Option<Payload>,
    pub isi: Option<u8>,
    pub decoder: DecoderOptions,
    pub threads: usize,
    /// Keep each frame's outcome in the report.
    pub keep_outcomes: bool,
    /// Measure the channel, by encoding each frame again.
    pub measure: bool,
}

impl DecodeSettings {
    pub fn wants_codewords(&self) -> bool {
        self.payload == Some(Payload::Codeword)
    }
}

/// Some frames to decode, on whichever thread is free.
pub type Job<'a> = Box<dyn FnOnce(&mut Worker) -> Result<Batch> + Send + 'a>;

/// What a front end works with. It cuts the source into jobs for the pool, and gives their frames to the delivery.
pub struct Pipeline<'a, 'p, 'o> {
    pub source: &'a mut Source,
    /// The source's format, where it was named or has a header.
    pub format: Option<Format>,
    pub settings: &'p DecodeSettings,
    pub pool: &'a mut pool::Pool<'o, Job<'p>, Result<Batch>>,
    pub delivery: Delivery<'a>,
    /// Hears how many bytes of the source have been dealt with.
    pub progress: &'a dyn Fn(u64),
}

/// Decodes all of `source`. If frames are found and none is recovered, nothing is written and the report has a
/// `failure`.
pub fn decode(
    source: Source,
    settings: &DecodeSettings,
    out: &mut dyn Write,
    progress: &dyn Fn(u64),
) -> Result<Report> {
    let (mut source, format) = open::bare_values(source, settings.format)?;
    let make_worker = || {
        let mut worker = Worker::new(settings.decoder, settings.wants_codewords(), settings.measure);
        move |job: Job<'_>| job(&mut worker)
    };
    pool::run(settings.threads, make_worker, |pool| {
        let delivery = Delivery::new(settings.payload, settings.isi, settings.keep_outcomes, out);
        plain::run(Pipeline { source: &mut source, format, settings, pool, delivery, progress })
    })
}

/// How many frames of `codec`, each of `frame_bytes` in the input, make a job.
pub fn job_frames(settings: &DecodeSettings, codec: &Codec, frame_bytes: u64) -> Result<u64> {
    // A job ends with its lanes running empty, so a batch engine needs long ones. Others need only pay for the
    // hand-over, which takes more frames where they are packed bits, since those are mostly undamaged.
    let lanes = codec::decoder(codec, &settings.decoder)?.lanes() as u64;
    let rounds = if settings.threads > 1 { 4 } else { 16 };
    let for_lanes = if lanes > 1 { (rounds * lanes).min(rounds * (2 << 20) / frame_bytes).max(lanes) } else { 1 };
    Ok(for_lanes.max((1 << 19) / frame_bytes.max(32)).max((1 << 19) / codec.sent_bits().max(32) as u64))
}
