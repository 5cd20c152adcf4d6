//! Status 0 is a proof for whole frames of files with recovery frames too: lost, forged, repeated, foreign or moved.

use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::seq::IndexedRandom;
use rand::{Rng as _, RngExt};

use super::specimens::{rng, whole};
use crate::bits::Backend;
use crate::codec::{CodeOptions, Codec};
use crate::format::Format;
use crate::framing::Hints;
use crate::payload::scrambler::scramble;
use crate::payload::{PackOptions, Payload};
use crate::stream::report::Status;
use crate::stream::{self, DecodeSettings, EncodeSettings};

/// The bytes of data in a frame of the code, which is among the quickest to find and to decode.
const CAPACITY: usize = 1752;

struct Lab {
    codec: Codec,
}

impl Lab {
    fn new() -> Self {
        Self { codec: CodeOptions::default().build("short-8/9").unwrap() }
    }

    /// Random data of up to `most_frames`, and its frames.
    fn file(&self, most_frames: usize, recovery: Option<u8>, rng: &mut Rng) -> (Vec<u8>, Vec<Vec<u8>>) {
        let mut data = vec![0; rng.random_range(1..=most_frames * CAPACITY)];
        rng.fill_bytes(&mut data);
        let frames = self.encode(&data, recovery);
        (data, frames)
    }

    fn encode(&self, data: &[u8], recovery: Option<u8>) -> Vec<Vec<u8>> {
        let settings = EncodeSettings {
            codec: self.codec.clone(),
            transmitter: None,
            marker: None,
            payload: Payload::File,
            pack: PackOptions { recovery, ..PackOptions::default() },
            format: Format::Bits,
            backend: Backend::best(),
            threads: 1,
        };
        let mut bytes = Vec::new();
        stream::encode(&mut whole(data), &settings, &mut bytes, &|_| ()).unwrap();
        bytes.chunks(self.codec.sent_bits() / 8).map(Vec::from).collect()
    }

    /// Changes a byte of the record or of the data in `frame`, and makes its CRC and its parity right again.
    fn forge(&self, frame: &mut [u8], rng: &mut Rng) {
        let bits = self.codec.info_bits();
        let mut block = frame[..bits / 8].to_vec();
        scramble(&mut block, bits);
        let at = if rng.random() { rng.random_range(12..22) } else { rng.random_range(26..26 + CAPACITY) };
        block[at] ^= 1 << rng.random_range(0..8);
        let crc = crc32fast::hash(&[&block[..22], &block[26..26 + CAPACITY]].concat());
        block[22..26].copy_from_slice(&crc.to_be_bytes());
        scramble(&mut block, bits);
        self.codec.encoder(Backend::best()).encode(&block, frame);
    }

    fn decode(&self, frames: &[Vec<u8>]) -> (Vec<u8>, Status) {
        let hints = Hints { codec: Some(self.codec.clone()), format: Some(Format::Bits), ..Hints::default() };
        let (settings, mut out) = (DecodeSettings { hints, threads: 1, ..DecodeSettings::default() }, Vec::new());
        let report = stream::decode(whole(&frames.concat()), &settings, &mut out, &|_| ()).unwrap();
        (out, report.status())
    }
}

#[test]
fn no_change_to_whole_frames_gives_wrong_bytes_with_status_0_or_inflates_the_output() {
    let (lab, seeds, mut repaired) = (Lab::new(), super::seeds(400), 0);
    for seed in seeds.clone() {
        let rng = &mut rng(seed);
        let (percent, most_frames) = (*[10, 50, 100].choose(rng).unwrap(), *[2, 30].choose(rng).unwrap());
        let (data, mut frames) = lab.file(most_frames, Some(percent), rng);
        // The foreign frames are those of the same file with one byte changed, or of another altogether.
        let mut changed = data.clone();
        changed[rng.random_range(0..data.len())] ^= 1;
        let (other, foreign) = match rng.random() {
            true => (changed.clone(), lab.encode(&changed, Some(percent))),
            false => lab.file(most_frames, Some(percent), rng),
        };
        let (data_frames, mut log) = (data.len().div_ceil(CAPACITY), Vec::new());
        let (original, recovery) = (frames.clone(), frames[data_frames..].to_vec());
        let foreign_recovery = &foreign[other.len().div_ceil(CAPACITY)..];
        for _ in 0..rng.random_range(1..=4) {
            let [at, elsewhere] = [(); 2].map(|()| rng.random_range(0..frames.len()));
            let kind = *["wipe", "remove", "swap", "repeat", "forge", "replace", "insert"].choose(rng).unwrap();
            log.push((kind, at, elsewhere));
            match kind {
                "wipe" => frames[at].fill(0),
                "remove" if frames.len() > 1 => drop(frames.remove(at)),
                "swap" => frames.swap(at, elsewhere),
                "repeat" => {
                    frames.insert(at + usize::from(rng.random::<bool>()), recovery.choose(rng).unwrap().clone())
                }
                "forge" => {
                    frames[at].clone_from(recovery.choose(rng).unwrap());
                    lab.forge(&mut frames[at], rng);
                }
                "replace" => frames[at].clone_from(foreign.get(at).unwrap_or(&foreign_recovery[0])),
                "insert" => {
                    frames.insert(at + usize::from(rng.random::<bool>()), foreign_recovery.choose(rng).unwrap().clone())
                }
                _ => {}
            }
        }
        let (out, status) = lab.decode(&frames);
        // Enough of the other file's frames are that file.
        let is_the_other =
            frames.iter().filter(|frame| foreign.contains(frame)).count() >= other.len().div_ceil(CAPACITY);
        let with_the_other = [other.clone(), [&data[..], &other].concat(), [&other[..], &data].concat()];
        // Repeats can make the very input that two copies of the file give, if some of their frames are wiped.
        let is_own_or_wiped = |(frame, own): (&Vec<u8>, &Vec<u8>)| frame == own || frame.iter().all(|&byte| byte == 0);
        let is_twice =
            frames.len() == 2 * original.len() && frames.iter().zip(original.iter().cycle()).all(is_own_or_wiped);
        let is_right =
            out == data || is_the_other && with_the_other.contains(&out) || is_twice && out == data.repeat(2);
        assert!(status != Status::Whole || is_right, "seed {seed}: {data_frames} frames, {percent}%, {log:?}");
        assert!(out.len() <= (2 * frames.len() + 4096) * CAPACITY, "seed {seed}: {} bytes", out.len());
        repaired += u64::from(status == Status::Whole);
    }
    assert!(repaired > (seeds.end - seeds.start) / 5, "{repaired}");
}

#[test]
fn a_burst_in_a_concatenation_is_repaired_if_no_file_loses_too_much_and_is_reported_if_one_is_lost() {
    let lab = Lab::new();
    for seed in super::seeds(150) {
        let rng = &mut rng(seed);
        let mut make = || {
            let recovery = *[None, Some(30), Some(100), Some(100)].choose(rng).unwrap();
            lab.file(5, recovery, rng)
        };
        let files = if seed % 4 == 0 { vec![make(); 3] } else { vec![make(), make(), make()] };
        let mut frames: Vec<_> = files.iter().flat_map(|(_, frames)| frames.clone()).collect();
        let start = rng.random_range(0..frames.len());
        let burst = start..frames.len().min(start + rng.random_range(1..=8));
        let (mut end, mut is_repairable) = (0, true);
        for (data, own) in &files {
            let lost = (end..end + own.len()).filter(|frame| burst.contains(frame)).count();
            (end, is_repairable) =
                (end + own.len(), is_repairable && lost <= own.len().saturating_sub(data.len().div_ceil(CAPACITY)));
        }
        frames[burst.clone()].iter_mut().for_each(|frame| frame.fill(0));
        let (out, status) = lab.decode(&frames);
        let lengths: Vec<_> = files.iter().map(|(data, own)| (data.len().div_ceil(CAPACITY), own.len())).collect();
        let is_right = out == files.iter().flat_map(|(data, _)| data.clone()).collect::<Vec<_>>();
        // Copies of one file can be taken for each other, which may cost a repair but must not pass unseen.
        let is_due = is_repairable && seed % 4 != 0;
        let is_as_due = if status == Status::Whole { is_right && is_repairable } else { !is_due };
        assert!(is_as_due, "seed {seed}: {status:?} after {burst:?} of {lengths:?}");
    }
}
