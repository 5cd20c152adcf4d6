//! Saying why nothing could be decoded.

use super::element::{self, Moments};
use super::{Detector, Hints, Lock, Window};
use crate::bits::scale::sample_positions;
use crate::bits::{Backend, Soft};
use crate::codec::Codec;
use crate::codec::threshold::{self, operating_esn0_db};
use crate::format::element::Scratch;
use crate::format::{Element, Format, Layout};
use crate::math::esn0_db_at;
use crate::payload::BbHeader;
use crate::payload::scrambler::scramble;

/// The bits in the shortest and the longest DVB frame.
const FRAME_BITS: [usize; 2] = [16200, 64800];

/// The least Es/N0 that any DVB code works at as QPSK, roughly.
const LEAST_ESN0_DB: f64 = -3.0;

const DECODED: &str = "already decoded data, which has no parity to check; `ldpcfile encode` protects it";

/// What `head`, the start of an input in which no frames were found, plainly is instead. `whole` says that it is
/// all of the input.
pub fn other_content(head: &[u8], whole: bool) -> Option<String> {
    let starts = if whole { "is" } else { "starts with" };
    let every = |first: usize, step: usize, byte: u8| {
        head.len() > 3 * step && head[first..].iter().step_by(step).take(20).all(|&b| b == byte)
    };
    let is_text = head[..head.len().min(4096)].utf8_chunks().count() == 1
        && head.iter().take(4096).all(|&byte| byte >= b' ' || byte.is_ascii_whitespace());
    let (layout, mut scratch) = (element::readings(head).0[0].layout, Scratch::default());
    let soft =
        Soft { values: layout.read(head, 0, 8 * head.len() / layout.element.bits() as usize, &mut scratch), gain: 1.0 };
    Some(match head {
        [] => "the input is empty".into(),
        _ if head.iter().all(|&byte| byte == 0) => {
            format!("the input {starts} nothing but zeros, which say nothing of any bit; was the capture running?")
        }
        _ if is_constant(head) => {
            format!("the input {starts} one constant value, over and over, so it holds no signal")
        }
        _ if (0..188).any(|first| every(first, 188, 0x47)) => format!("the input is a transport stream: {DECODED}"),
        [0xd4, 0xc3, 0xb2, 0xa1, ..] | [0xa1, 0xb2, ..] | [0x4d, 0x3c, 0xb2, 0xa1, ..] | [10, 13, 13, 10, ..] => {
            format!("the input is a pcap file: {DECODED}")
        }
        [0x1f, 0x8b, 8, ..]
        | [0xfd, b'7', b'z', b'X', b'Z', ..]
        | [0x28, 0xb5, 0x2f, 0xfd, ..]
        | [b'P', b'K', 3, 4, ..] => {
            format!("the input is compressed (gzip, xz, zstd, zip or .npz). Unpack it, if it is not {DECODED}")
        }
        _ if has_header(head) => format!("the input is descrambled BBFRAMEs: {DECODED} with --payload bbframe"),
        _ if is_text => format!("the input is text, but not a list of numbers. It may be {DECODED}"),
        _ if head.len() > 1000 && is_one_sided(soft) => format!(
            "no code's frames were found, and most values have the same sign. The input may be already decoded, or no \
             capture at all. {ZERO_CODEWORD}"
        ),
        _ => return None,
    })
}

/// Whether `bytes` are one value of any type, over and over.
pub fn is_constant(bytes: &[u8]) -> bool {
    bytes.len() > 16 && bytes[8..] == bytes[..bytes.len() - 8]
}

fn has_header(frame: &[u8]) -> bool {
    BbHeader::parse(frame).is_some_and(|header| header.dfl % 8 == 0 && header.upl <= 1536 && header.upl % 8 == 0)
}

/// Why no frames were found in `head`, which may well be a capture. `codec` is the code that was asked for.
pub fn no_frames(head: &[u8], whole: bool, codec: Option<&Codec>) -> String {
    let mut descrambled = head[..head.len().min(16)].to_vec();
    scramble(&mut descrambled, 8 * head.len().min(16));
    let layout = element::readings(head).0[0].layout;
    let (format, frame_bytes) = (Format::from(layout.element), |bits| layout.element.frame_bytes(bits) as usize);
    let [least, most] = codec.map_or(FRAME_BITS, |codec| [codec.sent_bits(); 2]).map(frame_bytes);
    match () {
        _ if whole && head.len() < least => {
            format!("the input is too short: {} bytes, where one frame as {format} takes {least}", head.len())
        }
        _ if layout.element == Element::Bits && holds_reversed_bits(head) => {
            "the bits are packed least significant first; reverse each byte, or give one bit in each byte".into()
        }
        _ if layout.element == Element::Bits && has_header(&descrambled) => {
            "the input starts with a scrambled BBFRAME, but no code's parity follows. It may be already decoded \
             (encode it with --payload raw), or coded with options that decode must be told again (-c, -m, --puncture)"
                .into()
        }
        _ if layout.element == Element::Bits => {
            "no code's frames were found: the input looks like random bytes. It may be compressed or already decoded, \
             or coded with options that decode must be told again (-c, -m, --puncture)"
                .into()
        }
        _ => {
            let short = if whole && head.len() < most { ", which is less than a normal frame" } else { "" };
            format!(
                "no code's frames were found in the input, read as {format} values{short}. {}",
                values(head, layout, codec)
            )
        }
    }
}

fn holds_reversed_bits(head: &[u8]) -> bool {
    let reversed: Vec<u8> = head.iter().take(FRAME_BITS[1] / 2).map(|byte| byte.reverse_bits()).collect();
    let mut detector = Detector::new(Hints::default(), Backend::best());
    let reading = element::Reading { layout: Element::Bits.into(), phase: 0 };
    detector.search(Window { bytes: &reversed, start: 0 }, 0, reading, None, false).is_some()
}

const ZERO_CODEWORD: &str = "The all-zero codeword is taken as data only with -c CODE --payload raw";

/// Whether nearly all values have one sign. At the lowest operating point, three in four do in the zero codeword.
fn is_one_sided(soft: Soft<'_>) -> bool {
    let signs = sample_positions(soft.len(), 4096).map(|index| soft.at(index)).filter(|&value| value != 0.0);
    let (count, sum) = signs.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value.signum()));
    sum.abs() > 0.45 * count
}

/// What the values' statistics say of a signal whose frames cannot be found.
fn values(head: &[u8], layout: Layout, codec: Option<&Codec>) -> String {
    let (len, mut scratch) = (8 * head.len() / layout.element.bits() as usize, Scratch::default());
    let soft = Soft { values: layout.read(head, 0, len, &mut scratch), gain: 1.0 };
    // Two levels in Gaussian noise: the signal's share of the power follows from how flat the distribution is.
    let Moments { square, fourth, .. } = Moments::of(soft, len);
    let flatness = (3.0 - fourth / (square * square)) / 2.0;
    let esn0_db = 10.0 * (flatness.sqrt() / (1.0 - flatness.sqrt())).log10();
    let needed_db = codec.filter(|codec| codec.dvb().is_some()).map(|codec| (codec, operating_esn0_db(&**codec)));
    let other = "name the code with -c if it is not DVB's, or the MODCOD with -m if it is not QPSK";
    match needed_db {
        // Noise alone has a flatness of 0, give or take the square root of 6 / len.
        _ if flatness.is_nan() || flatness < 0.01 + 4.0 * (6.0 / len as f64).sqrt() => {
            format!("They look like noise alone. If they are not, and are not already decoded, {other}")
        }
        Some((codec, needed_db)) if esn0_db < needed_db => format!(
            "The signal is too weak: Es/N0 is about {esn0_db:.1} dB as QPSK, and {} needs {needed_db:.1} dB",
            codec.name()
        ),
        None if esn0_db < LEAST_ESN0_DB => format!(
            "They may be data that was never encoded. As a signal they are too weak: Es/N0 is about {esn0_db:.1} dB as \
             QPSK, and DVB codes need {LEAST_ESN0_DB:.0} dB or more"
        ),
        None if esn0_db < 6.5 => {
            format!("Es/N0 is about {esn0_db:.1} dB as QPSK, which may be too weak for their code. Otherwise {other}")
        }
        _ => format!("The signal looks strong enough, so {other}"),
    }
}

/// Why frames that were found did not decode.
pub fn not_recovered(detector: &mut Detector, lock: &Lock, head: Window<'_>) -> String {
    let (name, mut scratch) = (lock.codec.name(), Scratch::default());
    if lock.start + lock.extent() <= head.end()
        && is_one_sided(Soft { values: lock.read(head, lock.start, &mut scratch), gain: 1.0 })
    {
        return format!("most values have the same sign. {ZERO_CODEWORD}");
    }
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
             otherwise leave out --llr-scale and the decoder options, or check that the values are little-endian {}",
            Format::from(lock.layout.element)
        )
    }
}
