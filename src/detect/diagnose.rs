//! Saying why nothing could be decoded.

use super::element;
use super::{Detector, Lock};
use crate::bits::scale::solve;
use crate::codec::threshold::{self, operating_esn0_db};
use crate::format::{Element, Format};
use crate::payload::BbHeader;

/// The shortest DVB frame, in bytes.
const SHORTEST_FRAME_BYTES: usize = 2025;

/// What `head`, the start of an input in which no frames were found, looks like instead. `whole` says that it is
/// all of the input, and `frame_bits` is the length of the code that was asked for.
pub fn no_frames(head: &[u8], whole: bool, frame_bits: Option<usize>) -> String {
    let starts = if whole { "is" } else { "starts with" };
    let every = |first: usize, step: usize, byte: u8| {
        head.len() > 3 * step && head[first..].iter().step_by(step).take(20).all(|&b| b == byte)
    };
    let is_text = head.iter().take(4096).all(|&byte| byte >= b' ' || byte.is_ascii_whitespace());
    let decoded = "already decoded data, which has no parity to check; `ldpcfile encode` protects it";
    let element = element::readings(head).0[0].layout.element;
    let needed = element.frame_bytes(frame_bits.unwrap_or(8 * SHORTEST_FRAME_BYTES)) as usize;
    match head {
        [] => "the input is empty".into(),
        _ if head.iter().all(|&byte| byte == 0) => {
            format!("the input {starts} nothing but zeros, which say nothing of any bit; was the capture running?")
        }
        _ if head.len() > 16 && head[8..] == head[..head.len() - 8] => {
            format!("the input {starts} one constant value, over and over, so it holds no signal")
        }
        _ if (0..188).any(|first| every(first, 188, 0x47)) => format!("the input is a transport stream: {decoded}"),
        [0xd4, 0xc3, 0xb2, 0xa1, ..] | [0xa1, 0xb2, ..] | [0x4d, 0x3c, 0xb2, 0xa1, ..] => {
            format!("the input is a pcap file: {decoded}")
        }
        _ if BbHeader::parse(head)
            .is_some_and(|header| header.dfl % 8 == 0 && header.upl <= 1536 && header.upl % 8 == 0) =>
        {
            format!("the input is descrambled BBFRAMEs: {decoded} with --payload bbframe")
        }
        _ if is_text => format!("the input is text, but not a list of numbers. It may be {decoded}"),
        _ if whole && head.len() < needed => {
            format!(
                "the input is too short: {} bytes, where one frame as {} takes {needed}",
                head.len(),
                Format::from(element)
            )
        }
        _ if element == Element::Bits => {
            "no code's frames were found: the input looks like random bytes. It may be compressed or already decoded, \
             or coded with options that decode must be told again (-c, -m, --puncture)"
                .into()
        }
        _ => format!(
            "no code's frames were found in the input, read as {} values. It may be noise, a signal far below the threshold, \
             already decoded, or of a code that needs -c or -m",
            Format::from(element)
        ),
    }
}

/// The share of its bits that QPSK gets wrong.
pub fn error_rate_at(esn0_db: f64) -> f64 {
    libm::erfc((10f64.powf(esn0_db / 10.0) / 2.0).sqrt()) / 2.0
}

/// The Es/N0 at which QPSK gets this share of its bits wrong.
pub fn esn0_db_at(error_rate: f64) -> f64 {
    solve(-error_rate, (-30.0, 16.0), |esn0_db| -error_rate_at(esn0_db))
}

/// Why frames that were found did not decode.
pub fn not_recovered(detector: &mut Detector, lock: &Lock) -> String {
    let name = lock.codec.name();
    let Some(probe) = detector.probe_of(&lock.codec).filter(|_| lock.tally.strength() > 4.0) else {
        return format!("the input does not look like {name} at that offset; leave options out to have them detected");
    };
    let error_rate = probe.error_rate(lock.tally);
    let (esn0_db, needed_db) = (esn0_db_at(error_rate), operating_esn0_db(&*lock.codec));
    let correctable = threshold::scaler(&*lock.codec).hard_error_rate();
    if lock.layout.element.is_hard() && error_rate > 0.8 * correctable {
        let (wrong, most) = (100.0 * error_rate, 100.0 * correctable);
        format!(
            "the frames are {name}, but about {wrong:.1}% of the bits are wrong, and it corrects up to about {most:.1}%"
        )
    } else if !lock.layout.element.is_hard() && esn0_db < needed_db {
        format!(
            "the frames are {name}, but the signal is too weak: Es/N0 is about {esn0_db:.1} dB as QPSK, and the code needs {needed_db:.1} dB"
        )
    } else {
        format!(
            "the frames are {name}, and the signal looks strong enough. If they were encoded with --no-bch, repeat that; \
             otherwise leave out --positive, --llr-scale and the decoder options"
        )
    }
}
