use super::pcap::{ip_packet, raw_ip_capture};
use super::*;
use crate::codec::{Outcome, Verdict};
use crate::payload::error::UnpackError;
use crate::payload::file::{Blocks, FilePacker, starts_like_a_record};
use crate::payload::gse::GseOptions;
use crate::payload::header::{StreamKind, is_plausible};
use crate::payload::scrambler::scramble;
use crate::payload::ts::TsOptions;
use crate::payload::{Payload, Unpacking};

/// Information bits of codes of every sort: frames that are joined, hold one block, or hold several.
const SIZES: [usize; 8] = [4, 45, 223, 504, 1504, 2048, 32208, 70_000];
const BITS: usize = 7032;

/// An `Unpacking` with what it has written and judged.
struct Run {
    unpacking: Unpacking,
    out: Vec<u8>,
    verdicts: Vec<Verdict>,
    frames: u64,
}

impl Run {
    fn new(named: Option<Payload>, isi: Option<u8>) -> Self {
        Self { unpacking: Unpacking::new(named, isi), out: vec![], verdicts: vec![], frames: 0 }
    }

    fn auto() -> Self {
        Self::new(None, None)
    }

    /// Scrambles the frames and gives them to it, with `verdict` for those that are recovered.
    fn give_as(mut self, frames: &[BbFrame], verdict: Verdict) -> Self {
        for BbFrame { mut bytes, bits, recovered } in frames.iter().cloned() {
            scramble(&mut bytes, bits);
            let verdict = if recovered { verdict } else { Verdict::Failed };
            let outcome = Outcome { verdict, iterations: 1, corrections: 0 };
            let judged = &mut |outcome: Outcome| self.verdicts.push(outcome.verdict);
            self.unpacking.frame(&bytes, bits, outcome, &mut self.out, judged).unwrap();
            self.frames += 1;
        }
        self
    }

    fn give(self, frames: &[BbFrame]) -> Self {
        self.give_as(frames, Verdict::Recovered)
    }

    fn lose(mut self, frames: u64, bits: usize) -> Self {
        self.unpacking.lose(frames, bits, &mut self.out, &mut |outcome| self.verdicts.push(outcome.verdict)).unwrap();
        self.frames += frames;
        self
    }

    fn finish(&mut self) -> Result<Findings> {
        let findings = self.unpacking.finish(&mut self.out, &mut |outcome| self.verdicts.push(outcome.verdict));
        assert_eq!(self.verdicts.len() as u64, self.frames, "every frame is judged once");
        findings
    }

    fn failed(&self) -> Vec<usize> {
        (0..self.verdicts.len()).filter(|&index| self.verdicts[index] == Verdict::Failed).collect()
    }

    /// Finishes, and tells whether nothing at all was wrong.
    fn is_clean(&mut self) -> bool {
        self.finish().is_ok_and(|findings| damage(&findings).is_empty()) && self.failed().is_empty()
    }

    fn holds(&self, packets: &[Vec<u8>]) -> bool {
        let has = |packet: &Vec<u8>| self.out.windows(packet.len()).any(|window| window == packet);
        self.unpacking.payload() == Some(Payload::Gse) && packets.iter().all(has)
    }
}

fn content(seed: u64, len: usize) -> Vec<u8> {
    random_bytes(&mut Rng::seed_from_u64(seed), len)
}

fn file(data: &[u8], bits: usize) -> Vec<BbFrame> {
    pack(FilePacker::new(false, 1), data, &[bits]).unwrap().0
}

fn noise(rng: &mut Rng, frames: usize, bits: usize, recovered: bool) -> Vec<BbFrame> {
    (0..frames).map(|_| BbFrame { bytes: random_bytes(rng, bits.div_ceil(8)), bits, recovered }).collect()
}

fn failed(frames: &[BbFrame]) -> Vec<BbFrame> {
    frames.iter().map(|frame| BbFrame { recovered: false, ..frame.clone() }).collect()
}

/// A frame of a generic continuous stream.
fn generic(isi: Option<u8>, dfl: usize, data: &[u8]) -> BbFrame {
    let mut field = data.to_vec();
    field.resize(BITS / 8 - 10, 0);
    BbFrame::new(BbHeader { isi, dfl: dfl as u16, ..BbHeader::new(StreamKind::Continuous) }, &field)
}

fn gse_stream(isi: Option<u8>) -> (Vec<Vec<u8>>, Vec<BbFrame>) {
    let packets: Vec<_> = (0..5).map(|seed| ip_packet(seed, 600)).collect();
    let frames = gse::frames(GseOptions { isi, ..GseOptions::default() }, &raw_ip_capture(&packets), &[BITS]);
    (packets, frames)
}

fn ts_stream(isi: Option<u8>, packets: usize) -> (Vec<u8>, Vec<BbFrame>) {
    let packets = ts::stream(1, packets);
    let frames = ts::frames(TsOptions { isi, ..TsOptions::default() }, &packets, &[BITS]);
    (packets, frames)
}

fn bytes_of(frames: &[BbFrame]) -> Vec<u8> {
    frames.iter().flat_map(|frame| frame.bytes.clone()).collect()
}

#[test]
fn a_first_frame_that_proves_its_payload_is_written_at_once() {
    let firsts = [
        (Payload::File, file(&content(1, 9000), BITS)),
        (Payload::Ts, ts_stream(None, 20).1),
        (Payload::Gse, gse_stream(None).1),
    ];
    for (payload, frames) in firsts {
        let run = Run::auto().give(&frames[..1]);
        assert!(run.out.len() > 600 && run.verdicts.len() == 1 && run.unpacking.is_proved());
        assert_eq!(run.unpacking.payload(), Some(payload));
    }
}

#[test]
fn nothing_is_written_until_a_frame_is_recovered() {
    for named in Payload::ALL.map(Some).into_iter().chain([None]) {
        let frames = noise(&mut Rng::seed_from_u64(1), 20, BITS, false);
        let mut run = Run::new(named, None).give(&frames).lose(3, BITS).give(&frames);
        assert_eq!((run.finish().unwrap(), run.unpacking.payload()), (Findings::default(), None));
        assert!(run.out.is_empty() && run.failed().len() == 43);
    }
}

#[test]
fn a_file_whose_crcs_hold_has_no_failed_frames() {
    let data = content(1, 3000);
    for (bits, named) in SIZES.into_iter().flat_map(|bits| [(bits, None), (bits, Some(Payload::File))]) {
        let mut run = Run::new(named, None).give(&failed(&file(&data, bits)));
        assert!(run.is_clean() && run.out == data && run.unpacking.is_proved(), "{bits} bits");
    }
}

#[test]
fn a_damaged_file_does_not_pass_as_raw() {
    let mut rng = Rng::seed_from_u64(1);
    for (bits, verdict) in SIZES.into_iter().flat_map(|bits| [(bits, Verdict::Recovered), (bits, Verdict::Unchecked)]) {
        let whole = file(&content(2, 200), bits);
        let cuts = (40usize.div_ceil(bits)..whole.len()).map(|kept| whole[..kept].to_vec());
        let flips = (0..60).map(|_| {
            let (mut frames, bit) = (whole.clone(), rng.random_range(0..8 * 40));
            crate::bits::packed::flip(&mut frames[bit / bits].bytes, bit % bits);
            frames
        });
        for frames in cuts.chain(flips) {
            let mut run = Run::auto().give_as(&frames, verdict);
            assert!(!run.is_clean() && run.unpacking.payload() == Some(Payload::File), "{bits} bits");
        }
    }
}

#[test]
fn a_mistyped_code_does_not_pass_as_raw() {
    // A code that contains the right one recovers every frame, with some parity after the information.
    let mut rng = Rng::seed_from_u64(1);
    for (right, typed) in [(1784, 1912), (64, 72), (504, 1008), (1024, 2048)] {
        let widen = |frame: BbFrame| {
            let bytes = [frame.bytes, random_bytes(&mut rng, (typed - right) / 8)].concat();
            BbFrame { bytes, bits: typed, recovered: true }
        };
        let frames: Vec<_> = file(&content(2, 30_000), right).into_iter().map(widen).collect();
        let mut run = Run::auto().give(&frames);
        assert!(!run.is_clean() && run.unpacking.payload() == Some(Payload::File), "{right} as {typed} bits");
    }
}

#[test]
fn later_blocks_and_best_guesses_show_a_file() {
    let mut rng = Rng::seed_from_u64(1);
    for bits in SIZES {
        let span = Blocks::in_frames_of(bits).frames;
        let mut spoilt = file(&content(2, 2 * bits.max(2048) / 8), bits);
        // Each block loses a bit of its CRC.
        for block in spoilt.chunks_mut(span) {
            crate::bits::packed::flip(&mut block[180 / bits].bytes, 180 % bits);
        }
        let ruined = noise(&mut rng, span, bits, true);
        for frames in [[&ruined, &spoilt[span..]].concat(), [failed(&spoilt), ruined.clone()].concat()] {
            let mut run = Run::auto().give(&frames);
            assert!(!run.is_clean() && run.unpacking.payload() == Some(Payload::File), "{bits} bits");
        }
    }
}

#[test]
fn a_long_blank_start_does_not_make_a_file_raw() {
    let data = content(1, 30_000);
    let mut frames = file(&data, 16);
    frames[..100 * 128].iter_mut().for_each(|frame| frame.bytes = vec![0x03, 0xf6]);
    let mut run = Run::auto().give(&frames);
    assert!(!run.is_clean() && run.out[23_000..] == data[23_000..]);
}

#[test]
fn random_frames_are_raw_and_not_proved() {
    let mut rng = Rng::seed_from_u64(1);
    for (bits, frames) in [(4, 40_000), (223, 700), (BITS, 9)].into_iter().chain([(BITS, 1), (45, 1)].repeat(1000)) {
        let mut run = Run::auto().give(&noise(&mut rng, frames, bits, true));
        assert!(run.is_clean() && run.out.len() == frames * bits.div_ceil(8) && !run.unpacking.is_proved());
        assert_eq!(run.unpacking.payload(), Some(Payload::Raw));
    }
    let findings = Run::auto().give_as(&noise(&mut rng, 9, BITS, true), Verdict::Unchecked).finish().unwrap();
    assert_eq!(findings.list, [Finding::UncheckedRaw]);
}

#[test]
fn random_headers_are_seldom_plausible_and_real_ones_always() {
    let (mut rng, mut frame) = (Rng::seed_from_u64(1), vec![0; 8202]);
    let mut passes = |_: &u32| {
        frame[..9].copy_from_slice(&rng.random::<[u8; 9]>());
        frame[9] = crate::payload::header::crc8(&frame[..9]) ^ rng.random_range(0..2);
        is_plausible(&frame, 8 * frame.len())
    };
    // One header in 128 has a CRC that holds, so these stand for 10^5 times 256 random ones.
    assert!((0..200_000).filter(&mut passes).count() < 256);
    let hem = TsOptions { high_efficiency: true, issy_bytes: Some(3), ..TsOptions::default() };
    let hem = ts::frames(hem, &ts::stream(1, 20), &[400, BITS]);
    let real = [hem, ts_stream(Some(1), 20).1, gse_stream(None).1, vec![generic(None, 1, &[])]].concat();
    assert!(real.iter().all(|frame| is_plausible(&frame.bytes, frame.bits) && !starts_like_a_record(&frame.bytes)));
}

#[test]
fn a_gap_keeps_its_place_except_between_files() {
    let (first, second) = (content(1, 3000), content(2, 3000));
    for bits in SIZES {
        let (a, b) = (file(&first, bits), file(&second, bits));
        let mut run = Run::auto().give(&a).lose(3, bits).give(&b);
        assert_eq!(run.finish().unwrap().list, []);
        assert!(run.out == [&first[..], &second].concat() && run.failed() == [a.len(), a.len() + 1, a.len() + 2]);
    }
    for (bits, at, lost) in [(64, 40, 3), (64, 60, 40), (2048, 3, 2)] {
        let frames = file(&first, bits);
        let mut run = Run::auto().give(&frames[..at]).lose(lost as u64, bits).give(&frames[at + lost..]);
        assert!(!run.is_clean() && run.out.len() == first.len() && run.out[1200..] == first[1200..]);
        assert!((at..at + lost).all(|index| run.verdicts[index] == Verdict::Failed));
    }
    let frames = [generic(None, 800, &content(1, 100))];
    let mut run = Run::new(Some(Payload::Bbframe), None).lose(1, BITS).give(&frames).lose(2, BITS);
    assert!(!run.is_clean() && run.failed() == [0, 2, 3]);
    assert!(run.out == [vec![0; BITS / 8], bytes_of(&frames), vec![0; BITS / 4]].concat());
}

#[test]
fn a_gap_of_any_length_within_a_file_is_filled() {
    let data = content(1, 230 * 5000);
    let frames = file(&data, 2048);
    let mut run = Run::auto().give(&frames[..1]).lose(4998, 2048).give(&frames[4999..]);
    assert!(!run.is_clean() && run.out.len() == data.len() && run.out.ends_with(&data[230 * 4999..]));
}

#[test]
fn files_in_frames_of_different_sizes_concatenate() {
    let data = content(1, 600);
    for (a, b) in SIZES.into_iter().flat_map(|a| SIZES.map(|b| (a, b))) {
        let (first, second) = (file(&data, a), file(&data, b));
        let mut run = Run::auto().give(&first).give(&second);
        assert!(run.is_clean() && run.out == data.repeat(2), "{a} then {b} bits");
        if first.len() > 1 {
            let mut run = Run::auto().give(&first[..first.len() - 1]).give(&file(&content(2, 600), b));
            assert!(!run.is_clean() && run.out.ends_with(&content(2, 600)), "{a} then {b} bits");
        }
    }
}

#[test]
fn idle_frames_decide_nothing_and_are_no_damage() {
    let ((packets, gse), (stream, ts)) = (gse_stream(Some(2)), ts_stream(Some(2), 20));
    let idle_frames =
        [None, Some(1), Some(2)].into_iter().flat_map(|isi| [0, 1, 800].map(|dfl| generic(isi, dfl, &[])));
    for idle in idle_frames {
        let padded = |frames: &[BbFrame]| -> Vec<BbFrame> {
            frames.iter().flat_map(|frame| [vec![idle.clone(); 40], vec![frame.clone()]].concat()).collect()
        };
        for named in [None, Some(Payload::Gse)] {
            let mut run = Run::new(named, None).give(&padded(&gse));
            assert!(run.is_clean() && run.holds(&packets));
        }
        let mut run = Run::auto().give(&padded(&ts));
        assert!(run.is_clean() && run.out == stream);
    }
}

#[test]
fn any_number_of_idle_frames_may_come_first() {
    let idle = vec![generic(None, 0, &[]); 40_000];
    let (packets, gse) = gse_stream(None);
    let run = Run::auto().give(&idle);
    assert!(run.verdicts.len() > 30_000, "they must not all be kept");
    let mut run = run.give(&gse);
    assert!(run.is_clean() && run.holds(&packets));
    let findings = Run::auto().give(&idle).finish().unwrap();
    assert!(matches!(findings.list[..], [Finding::IdleFramesLeftOut(_)]));
}

#[test]
fn each_stream_has_its_own_payload() {
    let ((stream, ts), (packets, gse)) = (ts_stream(Some(1), 100), gse_stream(Some(5)));
    let other: Vec<_> = (0..12).map(|seed| generic(Some(9), 4000, &content(seed, 500))).collect();
    for carrier in [[&ts[..], &gse, &other], [&other, &ts, &gse], [&gse, &other, &ts]].map(|parts| parts.concat()) {
        let run = |isi| Run::new(None, Some(isi)).give(&carrier);
        let [mut first, mut second, mut third] = [1, 5, 9].map(run);
        assert!(first.is_clean() && first.out == stream);
        assert!(second.is_clean() && second.holds(&packets));
        assert!(third.is_clean() && third.out == bytes_of(&other));
        let error = run(7).finish().unwrap_err();
        assert!(matches!(error.cause(), Some(UnpackError::StreamAbsent { others, .. }) if others.len() == 3));
    }
    let mut run = Run::auto().give(&other[..2]).give(&gse);
    assert!(run.is_clean() && run.holds(&packets));
}

#[test]
fn isi_selects_bbframes_too() {
    let (ours, others) = (ts_stream(Some(9), 20).1, gse_stream(Some(2)).1);
    let run = |isi| Run::new(Some(Payload::Bbframe), isi).give(&others).give(&ours).give(&others);
    let (mut selected, mut all, mut absent) = (run(Some(9)), run(None), run(Some(7)));
    assert!(selected.is_clean() && selected.out == bytes_of(&ours));
    assert!(all.is_clean() && all.out == bytes_of(&[&others[..], &ours, &others].concat()));
    assert!(matches!(absent.finish().unwrap_err().cause(), Some(UnpackError::StreamAbsent { isi: Some(7), .. })));
    assert!(absent.out.is_empty());
}

#[test]
fn a_payload_that_no_frame_carries_is_an_error() {
    let error = Run::new(Some(Payload::File), None).give(&ts_stream(None, 20).1).finish().unwrap_err();
    assert_eq!(error.cause(), Some(&UnpackError::NotCarried(Payload::File)));
}

#[test]
fn a_file_after_gse_is_not_taken_for_padding() {
    assert!(!Run::auto().give(&gse_stream(None).1).give(&file(b"data", BITS)).is_clean());
}
