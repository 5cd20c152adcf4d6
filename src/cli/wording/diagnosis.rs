//! Why nothing was recovered: what was measured, and the options that bear on it.

use super::formats::{self, MOST_COLUMNS};
use super::radio;
use crate::fault::Fault;
use crate::format::{Format, Number};
use crate::stream::report::Failure;
use crate::stream::{NoFrames, Report};
use crate::sync::{Conflict, Content, Diagnosis, GIVE_UP_BYTES, Identified};

/// The least Es/N0 that any DVB code works at as QPSK, and the most that any needs, roughly.
const DVB_ESN0_DB: [f64; 2] = [-3.0, 6.5];
/// Within this much of what a MODCOD needs, the estimate of Es/N0 cannot say that it is enough.
const ESTIMATE_ERROR_DB: f64 = 0.3;
/// Errors that come in bursts defeat a code at this share of the scattered ones that it corrects.
const NEARLY_ALL: f64 = 0.8;

const DECODED: &str = "data that has no parity to check; `ldpcfile encode` protects it";
const ZERO_CODEWORD: &str = "The all-zero codeword is taken as data only with -c CODE --payload raw";
const TOLD_AGAIN: &str = "Only the codes of DVB, Wi-Fi, WiMAX and CCSDS are found unaided: any other needs -c, and a punctured one --puncture";
const OTHER_CODE: &str =
    "name the code with -c if it is not of DVB, Wi-Fi, WiMAX or CCSDS, or the MODCOD with -m if it is not QPSK";
const NAMING_5G: &str = "5G NR cannot be detected: name its transport block with -c nr:a=BITS,rate=R,g=BITS,qm=Q, or a whole codeword with a code from `codes list nr`";

pub fn explain(fault: &Fault) -> Option<String> {
    fault.cause().map(|NoFrames(diagnosis)| sentence(diagnosis))
}

/// Why the run of `report` has no output, if it has none.
pub fn failure(report: &Report, explain: fn(&Fault) -> String) -> Option<String> {
    Some(match report.failure.as_ref()? {
        Failure::Fault(fault) => explain(fault),
        Failure::Unrecovered(input) if report.reading.is_none() => no_frames(input.diagnosis(), report),
        Failure::Unrecovered(input) => {
            format!("no frame was recovered: {}{}", sentence(input.diagnosis()), radio::hindrances(report))
        }
    })
}

/// Whether `diagnosis` has recognised the input as something, which is then no radio's recording.
fn is_telling(diagnosis: &Diagnosis) -> bool {
    match diagnosis {
        Diagnosis::GaveUp(start) => is_telling(start),
        Diagnosis::Content { content, .. } => !matches!(content, Content::OneSided | Content::RandomBytes),
        Diagnosis::Values { .. } | Diagnosis::Symbols { .. } | Diagnosis::NoHeader | Diagnosis::TooShort { .. } => {
            false
        }
        _ => true,
    }
}

/// What the input's values say, what its spectrum says, or both.
fn no_frames(diagnosis: &Diagnosis, report: &Report) -> String {
    let has_carrier = report.reception.as_ref().is_some_and(|reception| reception.carrier.is_some());
    let searched = if matches!(diagnosis, Diagnosis::GaveUp(_)) { gave_up() } else { String::new() };
    match radio::finding(report) {
        Some((finding, true)) if has_carrier || !is_telling(diagnosis) => {
            format!("no frames were found: {finding}{searched}")
        }
        // Only a recording has a sample rate.
        Some((finding, false)) if report.sample_rate.is_some() && !is_telling(diagnosis) => {
            format!("no frames were found. {finding}{searched}")
        }
        Some((finding, false)) if !is_telling(diagnosis) => {
            format!("{}{}. {finding}", sentence(diagnosis), other_columns(report))
        }
        _ => sentence(diagnosis) + &other_columns(report),
    }
}

fn gave_up() -> String {
    format!(". Only {} MiB were searched; --skip starts further on", GIVE_UP_BYTES >> 20)
}

/// A table of a few columns may hold more than the values.
fn other_columns(report: &Report) -> String {
    match &report.origin.columns[..] {
        columns @ [_, _, ..] if columns.len() <= MOST_COLUMNS => {
            format!(". The columns {} were all read; --column takes one", columns.join(", "))
        }
        _ => String::new(),
    }
}

fn content(content: Content, is_whole: bool) -> String {
    let is = if is_whole { "is" } else { "starts with" };
    match content {
        Content::Empty => "the input is empty".into(),
        Content::Zeros => format!("the input {is} nothing but zeros, which say nothing of any bit"),
        Content::Constant => format!("the input {is} one constant value, over and over, so it holds no signal"),
        Content::TransportStream => format!("the input is a transport stream: {DECODED}"),
        Content::Pcap => format!("the input is a pcap file: {DECODED}"),
        Content::Compressed => {
            "the input is compressed or an archive; unpack it first. gzip, zstd and .npz are read as they are, but not \
             with --from bits"
                .into()
        }
        Content::Hdf5 => "the input is an HDF5 file, which cannot be read; save its array with NumPy or MATLAB".into(),
        Content::BbFrames => "the input holds BBFRAMEs that are already decoded; --from bbframe unpacks them".into(),
        Content::Text => {
            "the input is text, but not a list of numbers; --from text or hex says where it goes wrong".into()
        }
        Content::OneSided => format!("no code's frames show, and most values have the same sign. {ZERO_CODEWORD}"),
        Content::ReversedBits => {
            "the bits are packed least significant first; reverse each byte, or give one bit in each byte".into()
        }
        Content::ScrambledFrame => {
            format!("the input starts with a scrambled BB header, but no code's parity checks hold. {TOLD_AGAIN}")
        }
        Content::RandomBytes => {
            format!(
                "no code's frames were found: to the parity checks, the input looks like random bytes. {TOLD_AGAIN}. {NAMING_5G}"
            )
        }
    }
}

fn other_options(found: &Identified, conflict: &Conflict) -> String {
    let word = found.element.number().and_then(Number::special_word);
    let (name, format) = (found.codec.name(), word.map_or(Format::from(found.element).to_string(), formats::word));
    match conflict {
        Conflict::Code(named) => {
            format!("the input is not {}: its frames fit {name}; leave -c out, or use -c {name}", named.name())
        }
        Conflict::Format(named) => format!("the input is not {named}: it holds {name} as {format}; leave --from out"),
        Conflict::Sign => {
            format!("a positive value means {} in this input; leave --positive out", u8::from(found.inverted))
        }
        Conflict::GoldCode { named, found } => {
            format!("the PLFRAMEs are scrambled with Gold code {found}, not {named}")
        }
        Conflict::Randomiser { named, found } => {
            format!("the frames have the randomiser {}, not {}; leave --randomiser out", found.name, named.name)
        }
        Conflict::Unknown => format!("the input decodes as {name} without these options; leave them out"),
    }
}

fn sentence(diagnosis: &Diagnosis) -> String {
    match diagnosis {
        Diagnosis::Content { content: what, is_whole } => content(*what, *is_whole),
        Diagnosis::SkipPassesTheEnd => "--skip passes the end of the input".into(),
        Diagnosis::TooShort { bytes, element, frame_bytes, is_named: false } => format!(
            "the input is too short for DVB: {bytes} bytes, where one frame as {} takes {frame_bytes}. No shorter code shows in it. {TOLD_AGAIN}. {NAMING_5G}",
            Format::from(*element)
        ),
        Diagnosis::TooShort { bytes, element, frame_bytes, is_named: true } => {
            format!(
                "the input is too short: {bytes} bytes, where one frame as {} takes {frame_bytes}",
                Format::from(*element)
            )
        }
        Diagnosis::OtherOptions(found, conflict) => other_options(found, conflict),
        Diagnosis::NoOuterCode(codec) => format!("the frames are {} without its BCH code; add --no-bch", codec.name()),
        Diagnosis::NoHeader => "no PLFRAME header was found; if these are bare frames, leave --plframe out".into(),
        Diagnosis::NoMarker => {
            "no frame decodes behind a CCSDS marker; if these are bare codewords, leave --marker and --randomiser out"
                .into()
        }
        Diagnosis::OnlyMarkers(code) => format!(
            "CCSDS markers lie as far apart as the frames of {0}, but none of those decodes. The signal is too weak, or \
             the mission has another code or randomiser. Frames that are all zeros are taken only with -c {0}",
            code.name
        ),
        Diagnosis::Symbols { seen: None, .. } => format!(
            "no PLFRAMEs and no QPSK frames were found. Bare symbols of any other \
             constellation need their MODCOD named with -m, and must be in phase. {NAMING_5G}"
        ),
        Diagnosis::Symbols { seen: Some(seen), named } => match seen.constellation().name() {
            "qpsk" => "the input looks like QPSK symbols, but no frames were found. Bare frames must be in phase, \
                 give or take quarter turns; `channel --phase DEGREES` turns them"
                .into(),
            name if named.as_deref() == Some(name) => format!(
                "the symbols look like {}, but no frames of the rate and size given with -m were found among them",
                name.to_uppercase()
            ),
            name => format!(
                "the input looks like bare {} symbols. Those need their MODCOD named with -m, as in -m {}. {NAMING_5G}",
                name.to_uppercase(),
                seen.id
            ),
        },
        Diagnosis::Values { element, is_short, esn0_db, named } => {
            let short = if *is_short { ", which is less than a normal frame" } else { "" };
            let level = match (*esn0_db, named) {
                (None, _) => format!("They look like noise alone. If they are not, {OTHER_CODE}"),
                (Some(db), Some((codec, needed))) if db < *needed => {
                    format!("Es/N0 is about {db:.1} dB as QPSK, and {} needs {needed:.1} dB", codec.name())
                }
                (Some(db), None) if db < DVB_ESN0_DB[1] => format!(
                    "Es/N0 is about {db:.1} dB as QPSK, and DVB's codes need {} to {} dB. Otherwise {OTHER_CODE}",
                    DVB_ESN0_DB[0], DVB_ESN0_DB[1]
                ),
                (Some(db), _) => format!("Es/N0 is about {db:.1} dB as QPSK, which is enough, so {OTHER_CODE}"),
            };
            format!(
                "no code's frames were found in the input, read as {} values{short}. {level}. {NAMING_5G}",
                Format::from(*element)
            )
        }
        Diagnosis::NotThere(codec) if codec.is_rate_matched() => format!(
            "the CRCs of {} hold for no frame. Each parameter must be the transmitter's, the values must be descrambled \
             and start with a frame or at --skip, and a retransmission may need the first one before it, as in rv=0+2. \
             Otherwise the signal is too weak",
            codec.name()
        ),
        Diagnosis::NotThere(codec) => {
            format!(
                "the input does not look like {} at that offset; leave options out to have them detected",
                codec.name()
            )
        }
        Diagnosis::Traced { codec, error_rate, is_hard, correctable, esn0_db, needed_db, .. } => {
            let (name, wrong, most) = (codec.name(), 100.0 * error_rate, 100.0 * correctable);
            match is_hard {
                true if *error_rate > NEARLY_ALL * correctable => format!(
                    "the frames are {name}, but about {wrong:.1}% of the bits are wrong, and it corrects up to about {most:.1}%"
                ),
                true => format!(
                    "the frames are {name}. Their checks fail as if {wrong:.1}% of the bits were wrong at random; it \
                     corrects up to about {most:.1}% of those, but less in a burst"
                ),
                false if esn0_db < needed_db => format!(
                    "the frames are {name}, but the signal is too weak: Es/N0 is about {esn0_db:.1} dB as QPSK, and the \
                     code needs {needed_db:.1} dB"
                ),
                false => format!(
                    "the frames are {name}. By their signs Es/N0 is about {esn0_db:.1} dB as QPSK, and the code needs \
                     {needed_db:.1} dB; --from, --llr-scale and the decoder's options decide what is made of the magnitudes"
                ),
            }
        }
        Diagnosis::Modulated { modcod, esn0_db, may_have_another_gold_code } => {
            let (id, needed) = (modcod.id, modcod.operating_esn0_db());
            let level = match *esn0_db < needed + ESTIMATE_ERROR_DB {
                true => format!(
                    "but the signal is too weak or distorted: Es/N0 is about {esn0_db:.1} dB, and it needs {needed:.1} dB"
                ),
                false => format!("at an Es/N0 of about {esn0_db:.1} dB, where it needs {needed:.1} dB"),
            };
            let gold = ". Without pilots, the Gold code cannot be measured; --gold names one other than 0";
            format!("the frames are {id}, {level}{}", if *may_have_another_gold_code { gold } else { "" })
        }
        Diagnosis::OnlyEmptyPieces => "the carrier holds no whole PLFRAME with data that can be read".into(),
        Diagnosis::GaveUp(start) => sentence(start) + &gave_up(),
    }
}
