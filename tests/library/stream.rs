//! The streaming decoder.

use std::io::{self, Write};

use flate2::write::GzEncoder;
use ldpcfile::{Code, Error, Event, Result, StreamDecoder, StreamOptions, Summary, Verdict};

use crate::support::*;

/// Bytes in a frame of `s2-short-3/4`.
const FRAME_BYTES: usize = 2025;

#[derive(Debug, Default, PartialEq)]
struct Taken {
    data: Vec<u8>,
    verdicts: Vec<Verdict>,
    others: Vec<Event>,
}

impl Taken {
    fn take(&mut self, event: Event) -> io::Result<()> {
        match event {
            Event::Data(bytes) => self.data.extend(bytes),
            Event::Frame { number, verdict, .. } => {
                assert_eq!(number, self.verdicts.len() as u64);
                self.verdicts.push(verdict);
            }
            other => self.others.push(other),
        }
        Ok(())
    }
}

fn decode_in_pushes(input: &[u8], push_bytes: usize, options: &StreamOptions) -> Result<(Taken, Summary)> {
    let (mut decoder, mut taken) = (StreamDecoder::new(options)?, Taken::default());
    for bytes in input.chunks(push_bytes) {
        decoder.push(bytes, &mut |event| taken.take(event))?;
    }
    let summary = decoder.finish(&mut |event| taken.take(event))?;
    Ok((taken, summary))
}

fn decode(input: &[u8], change: impl FnOnce(&mut StreamOptions)) -> Result<(Taken, Summary)> {
    decode_in_pushes(input, usize::MAX, &options(change))
}

/// GNU Radio's twelve frames of a transport stream, as noisy bytes in which a positive value means 1.
fn capture() -> Vec<u8> {
    let words = testdata("ts/s2-short-3_4.fecframe");
    let llrs = noisy((0..8 * words.len()).map(|index| !bit(&words, index)), 6.5);
    llrs.iter().map(|llr| (3.0 * llr) as i8 as u8).collect()
}

#[test]
fn a_capture_decodes_alike_however_it_is_pushed() {
    let (taken, summary) = decode(&capture(), |_| ()).unwrap();
    assert!(taken.data.len() >= 90 * 188 && testdata("ts/stream.ts").starts_with(&taken.data));
    assert_eq!(taken.verdicts, [Verdict::Recovered; 12]);
    assert!(matches!(taken.others[..], [Event::Locked { frame: 0, positive_is_one: true, .. }]), "{:?}", taken.others);
    assert!(summary.is_whole && summary.assumed.is_empty() && summary.codes == ["s2-short-3/4"], "{summary:?}");
    assert_eq!((summary.frames, summary.format, summary.payload), (12, Some("i8"), Some("ts")));

    let expected = (taken, summary);
    let mut compressed = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    compressed.write_all(&capture()).unwrap();
    for input in [capture(), compressed.finish().unwrap()] {
        for (push_bytes, threads) in [(97, 1), (16200, 3), (150_001, 2)] {
            let options = options(|o: &mut StreamOptions| o.threads = Some(threads));
            assert!(decode_in_pushes(&input, push_bytes, &options).unwrap() == expected, "{push_bytes}");
        }
    }
}

#[test]
fn plframes_are_received() {
    let input = testdata("plframes/short-8psk-3_5-pilots.cf32");
    let (taken, summary) = decode(&input, |o| o.payload = Some("raw".into())).unwrap();
    assert!(summary.is_whole && taken.data == testdata("plframes/short-8psk-3_5.bbframe"));
}

#[test]
fn a_radios_samples_are_received() {
    let (input, packets) = (testdata("recordings/gnuradio.ci8"), testdata("recordings/gnuradio.ts"));
    for (push_bytes, threads, live) in [(usize::MAX, 1, false), (1001, 1, true), (30_000, 4, false)] {
        let options = options(|o: &mut StreamOptions| (o.threads, o.live) = (Some(threads), live));
        let (taken, summary) = decode_in_pushes(&input, push_bytes, &options).unwrap();
        assert!(summary.is_whole && summary.format == Some("ci8") && taken.data == packets, "{summary:?}");
    }
    assert_refused(decode(&input, |o| o.carrier = Some(2)), "the last carrier in the samples is number 1");
}

#[test]
fn a_push_yields_its_frames_before_it_returns() {
    let (words, infos) = (testdata("ts/s2-short-3_4.fecframe"), testdata("ts/s2-short-3_4.bbframe"));
    let options = options(|o: &mut StreamOptions| {
        (o.code, o.format, o.payload) = (Code::new("short-3/4").ok(), Some("bits".into()), Some("raw".into()));
    });
    let (mut decoder, mut taken) = (StreamDecoder::new(&options).unwrap(), Taken::default());
    for (frame, word) in words.chunks(FRAME_BYTES).enumerate() {
        decoder.push(word, &mut |event| taken.take(event)).unwrap();
        assert!(taken.data == infos[..1464 * (frame + 1)], "frame {frame}: {} bytes", taken.data.len());
    }
}

#[test]
fn one_push_can_yield_more_than_the_queues_hold() {
    let (words, infos) = (testdata("ts/s2-short-3_4.fecframe"), testdata("ts/s2-short-3_4.bbframe"));
    let (taken, summary) = decode(&words.repeat(400), |o| o.payload = Some("raw".into())).unwrap();
    assert!(summary.is_whole && taken.data == infos.repeat(400));
}

#[test]
fn damage_is_told_with_its_place() {
    let (mut input, content) = (testdata("format-1/short-3_4.fec"), testdata("format-1/content.txt"));
    input[FRAME_BYTES + 100..FRAME_BYTES + 500].fill(0x55);
    let (taken, summary) = decode(&input, |_| ()).unwrap();
    assert_eq!(taken.verdicts, [Verdict::Recovered, Verdict::Failed, Verdict::Recovered, Verdict::Recovered]);
    assert!(!summary.is_whole && summary.failed_frames == 1 && summary.damaged_bytes.len() == 1);
    let is_right = |at: usize| taken.data[at] == content[at] || summary.damaged_bytes[0].contains(&(at as u64));
    assert!(taken.data != content && (0..content.len()).all(is_right));
}

#[test]
fn gaps_edges_and_new_codes_are_events() {
    let mut input = capture().split_off(5000);
    input.drain(70_000..80_000);
    let (taken, summary) = decode(&input, |_| ()).unwrap();
    let has = |is_it: fn(&Event) -> bool| taken.others.iter().any(is_it);
    assert!(
        has(|event| matches!(event, Event::Skipped { frame: 0, len: 11200, is_noise: false, .. })),
        "{:?}",
        taken.others
    );
    assert!(has(|event| matches!(event, Event::Gap { .. })) && !summary.is_whole, "{:?}", taken.others);

    let (taken, _) =
        decode(&[testdata("format-1/short-3_4.fec"), testdata("format-1/default.fec")].concat(), |_| ()).unwrap();
    let is_the_change =
        |event: &Event| matches!(event, Event::CodeChanged { frame: 4, code, .. } if code == "s2-normal-1/2");
    assert!(taken.others.iter().any(is_the_change), "{:?}", taken.others);
    assert!(taken.data == testdata("format-1/content.txt").repeat(2));
}

#[test]
fn an_input_without_frames_is_an_error_with_its_cause() {
    assert_refused(decode(&[], |_| ()), "the input is empty");
    assert_refused(decode(&testdata("ts/stream.ts"), |_| ()), "a transport stream");
    assert_refused(decode(&capture(), |o| o.positive_is_one = Some(false)), "the other sign");
    assert_refused(decode(&capture(), |o| o.code = Code::new("short-1/2").ok()), "holds s2-short-3/4");
    assert_refused(decode(&capture(), |o| o.skip = Some(u64::MAX)), "skip");
    assert_refused(decode(b"1 2 3", |o| o.format = Some("npy".into())), "NumPy");
}

#[test]
fn wrong_options_are_refused() {
    assert_refused(decode(&[], |o| o.format = Some("f33".into())), "unknown format `f33`");
    assert_refused(decode(&[], |o| o.payload = Some("mp4".into())), "file, ts");
    assert_refused(decode(&[], |o| o.threads = Some(0)), "threads is from 1");
    assert_refused(decode(&[], |o| o.gold_code = Some(u32::MAX)), "gold_code");
    assert_refused(decode(&[], |o| o.decoder.posteriors = true), "posterior");
}

#[test]
fn the_callers_error_stops_the_decoder() {
    let mut decoder = StreamDecoder::new(&StreamOptions::default()).unwrap();
    let full = &mut |_| Err(io::ErrorKind::StorageFull.into());
    assert!(
        matches!(decoder.push(&capture(), full), Err(Error::Io(error)) if error.kind() == io::ErrorKind::StorageFull)
    );
    assert_refused(decoder.push(&[0], full), "earlier error");
    assert_refused(decoder.finish(full), "earlier error");
}
