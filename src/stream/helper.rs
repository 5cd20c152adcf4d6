//! The pipe protocol of `ldpc_tool`, the external LDPC decoder of leandvb and SDRangel.
//!
//! Frames of one signed byte for each bit come in, and one goes back for each, in order. The caller takes the signs
//! of the first k_ldpc values, and does the BCH decoding itself.

use std::io::{self, ErrorKind, Read, Write};
use std::thread;

use crate::bits::{Soft, Values, packed};
use crate::codec::{self, Codec, Decoded, threshold};
use crate::fault::Result;
use crate::ldpc::DecoderOptions;

/// Answers each frame of `input` until it ends. A last frame that is cut short gets no answer.
///
/// The caller reads nothing until it has sent a whole `batch`, and the pipe may hold only one frame, so answers wait
/// in a queue for a thread that writes them.
pub fn serve(
    codec: &Codec,
    options: DecoderOptions,
    batch: usize,
    input: &mut dyn Read,
    output: &mut (dyn Write + Send),
) -> Result<()> {
    let (answers, queue) = crossbeam_channel::bounded::<Vec<i8>>(2 * batch);
    thread::scope(move |scope| {
        // The caller makes one read for each frame and stops if it is short, so each frame is one write.
        let write = move || queue.into_iter().try_for_each(|frame| output.write_all(bytemuck::cast_slice(&frame)));
        let writer = thread::Builder::new().spawn_scoped(scope, write)?;
        let (mut decoder, mut encoder) = (codec::decoder(codec, &options)?, codec.encoder(options.backend));
        let (scaler, mut word) = (threshold::scaler(&**codec), vec![0; codec.sent_bits().div_ceil(8)]);
        loop {
            let mut frame = vec![0i8; codec.sent_bits()];
            match input.read_exact(bytemuck::cast_slice_mut(&mut frame)) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => break,
                result => result?,
            }
            let mut done = |frame: Decoded<'_>| match frame.guess {
                Some(guess) => packed::copy(guess, 0, &mut word, 0, codec.sent_bits()),
                None => encoder.encode(frame.info, &mut word),
            };
            // The callers scale their LLRs for a noise that they assume, so the scale is found again.
            decoder.push(0, scaler.fit(Values::I8(&frame), false), &mut done);
            decoder.flush(&mut done);
            let word = Values::Bits { packed: &word, len: frame.len() };
            Soft { values: word, gain: f32::from(i8::MAX) }.quantize(options.backend, i8::MAX, &mut frame);
            if answers.send(frame).is_err() {
                break;
            }
        }
        drop(answers);
        Ok(writer.join().unwrap_or_else(|_| Err(io::Error::other("the writing thread failed")))?)
    })
}
