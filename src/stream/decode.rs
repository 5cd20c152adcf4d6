//! The decode pipeline: the source feeds the tracker, the pool decodes its jobs, and the frames are delivered in order.

use std::fmt;
use std::io::{self, Write};

use super::deliver::Delivery;
use super::open::{self, Opened, Opener, Origin};
use super::receive::{Tuned, race};
use super::report::Report;
use super::settings::DecodeSettings;
use super::source::{Bytes, Source};
use super::{bbframes, pool};
use crate::fault::{Fault, Result};
use crate::format::{Format, Order};
use crate::framing::{Cut, Hints, Window};
use crate::ldpc::DecoderOptions;
use crate::payload::Payload;
use crate::sync::{Amount, Decoding, Diagnosis, Event, Job, Step, Tracker, Worker};

/// Decodes all of `source`. If no frame is recovered, nothing is written and the report has a `failure`. `progress`
/// hears how many bytes of the source have been dealt with.
pub fn decode(
    source: Source,
    settings: &DecodeSettings,
    out: &mut dyn Write,
    progress: &dyn Fn(u64),
) -> Result<Report> {
    let (opener, hints) = (Opener::of_coded(settings), &settings.hints);
    let (mut source, is_compressed) = opener.unpack(source)?;
    let wants_coded_frames =
        hints.are_zeros_data() || hints.payload == Some(Payload::Codeword) || settings.listing.is_some();
    let may_be_decoded = hints.format.is_none() && hints.skip.is_none() && !wants_coded_frames;
    if hints.format == Some(Format::Bbframe) || may_be_decoded && bbframes::starts_with_one(&mut source) {
        let origin = Origin { format: Some(Format::Bbframe), is_compressed, ..Origin::default() };
        let mut delivery = Delivery::new(settings, origin, out);
        bbframes::deliver(&mut source, &mut delivery, progress)?;
        delivery.report.cut_container = cut_container(&mut source, true)?;
        return delivery.finish(None, 0.0);
    }
    let Opened { source, values: format, origin } = opener.open(source, is_compressed)?;
    let (hints, sample_rate) = (Hints { format, ..hints.clone() }, settings.sample_rate.or(origin.sample_rate));
    let sample_rate = settings.wishes.sample_rate(sample_rate);
    let mut tracker = Tracker::new(&hints, settings.decoding(), settings.threads);
    let Tuned { mut source, reception, timeline } = race(source, &mut tracker, &hints, settings, sample_rate)?;
    if timeline.is_some() {
        // The source now gives demodulated symbols. A PLFRAME header has been seen, so the new tracker is told that the
        // input is live, which keeps it from giving up.
        let (format, order) = (Some(Format::CF32), Some(Order::Plframes));
        let symbols = Hints { format, order, skip: None, inverted: None, is_live: true, ..hints };
        tracker = Tracker::new(&symbols, settings.decoding(), settings.threads);
    }
    let mut delivery = Delivery::new(settings, origin, out);
    delivery.tuned(reception, timeline.clone(), sample_rate);
    let make_worker = || {
        let mut worker = Worker::new(settings.decoding());
        move |(job, bytes, first): (Job, Bytes, u64)| {
            bytes.read_once(|bytes| worker.decode(&job, Window::new(bytes, first, true)))
        }
    };
    let is_live = settings.hints.is_live;
    let (diagnosis, values) = pool::run(settings.threads, make_worker, |pool| -> Result<_> {
        loop {
            if !pool.is_full() && is_live {
                source.collect(tracker.appetite());
            } else if !pool.is_full() {
                source.gather(tracker.appetite());
            }
            let step = tracker.next(source.window(), !pool.is_full());
            let keeps_from = tracker.keeps_from();
            match step {
                Step::Need(end) => {
                    source.release(keeps_from);
                    if source.gather(end) < end {
                        delivery.flush()?;
                        source.wait(end);
                    }
                }
                Step::Decode(job) => {
                    let (first, end) = (job.extent().start as u64 / 8, (job.extent().end as u64).div_ceil(8));
                    let bytes = if settings.threads > 1 { source.share(first..end) } else { source.lend(first..end) };
                    pool.submit((job, bytes, first));
                }
                Step::Take => tracker.take(pool.take().ok_or_else(|| io::Error::other("a decoding thread failed"))??),
                Step::Cancel => pool.discard(),
                Step::Frames(frames, values) => {
                    delivery.frames(&frames, values)?;
                    source.release(keeps_from);
                    let end = Amount::in_cut(&frames.cut, frames.cut.end().max(0));
                    progress(timeline.as_ref().map_or(end.bits as u64 / 8, |timeline| timeline.byte_at(end.items())));
                    if is_live {
                        delivery.flush()?;
                    }
                }
                Step::Event(event, values) => delivery.event(event, values)?,
                Step::End(diagnosis, values) => return Ok((diagnosis, values)),
            }
        }
    })?;
    delivery.report.cut_container = cut_container(&mut source, diagnosis.is_none())?;
    (delivery.report.measured, delivery.report.scatter) = (tracker.measured(), tracker.scatter());
    delivery.finish(diagnosis, values)
}

/// Checks how `source` ended. A container that is cut short is returned as `Some`, to be reported, if the input
/// `has_frames`. Any other error is passed on.
fn cut_container(source: &mut Source, has_frames: bool) -> io::Result<Option<io::Error>> {
    match source.check() {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof && has_frames => Ok(Some(error)),
        result => result.map(|()| None),
    }
}

/// An input in which no frames were found.
pub struct NoFrames(pub Diagnosis);

impl fmt::Debug for NoFrames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for NoFrames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("no frames were found in the input")
    }
}

impl std::error::Error for NoFrames {}

/// The first frames of an input, for a caller that reads on by itself.
pub struct FirstFrames {
    /// The first piece that holds a frame.
    pub cut: Cut,
    /// Whether a positive value means 1.
    pub inverted: bool,
    /// The position, in bits, from which the source still holds the input.
    pub kept_from: u64,
}

/// Finds the first frames of `source`, which holds bare values.
pub fn first_frames(source: &mut Source, hints: &Hints, options: DecoderOptions) -> Result<FirstFrames> {
    let decoding = Decoding { options, are_zeros_data: hints.are_zeros_data(), ..Decoding::default() };
    let (mut tracker, mut kept_from, mut inverted) = (Tracker::new(hints, decoding, 1), 0, None);
    loop {
        let cut = match tracker.next(source.window(), true) {
            Step::Need(end) => {
                if inverted.is_none() {
                    kept_from = tracker.keeps_from().max(kept_from);
                    source.release(kept_from);
                }
                source.wait(end);
                continue;
            }
            Step::Event(Event::Locked(reading), _) => {
                inverted = Some(reading.inverted);
                continue;
            }
            Step::Decode(job) => job.cuts.iter().find(|cut| cut.frames > 0).unwrap_or(&job.cuts[0]).clone(),
            Step::Frames(frames, _) => frames.cut,
            Step::End(diagnosis, _) => {
                source.check()?;
                return Err(diagnosis.map_or_else(
                    || io::Error::other("no frames were cut").into(),
                    |d| Fault::input(NoFrames(d.diagnosis().clone())),
                ));
            }
            Step::Event(..) | Step::Take | Step::Cancel => continue,
        };
        let first = cut.part(usize::from(cut.start < 8 * kept_from as i64), 1);
        return Ok(FirstFrames { cut: first, inverted: inverted.unwrap_or(false), kept_from: 8 * kept_from });
    }
}

/// The bare values of `source`, and its first frames.
pub fn capture(source: Source, settings: &DecodeSettings) -> Result<(Source, FirstFrames)> {
    let Opened { mut source, values: format, .. } = open::bare_values(source, settings)?;
    let first = first_frames(&mut source, &Hints { format, ..settings.hints.clone() }, settings.decoder)?;
    Ok((source, first))
}
