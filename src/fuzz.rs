//! Mutated option values, BB headers and file records. The other parsers have such tests beside their own.
//!
//! `LDPCFILE_FUZZ_SCALE=100` runs a hundred times as many cases.

use crate::code::DvbCode;
use crate::code::make::Degrees;
use crate::codec::puncture::parse_ranges;
use crate::codec::{CodeOptions, classic};
use crate::fault::Fault;
use crate::ldpc::Algorithm;
use crate::modem::Modcod;
use crate::payload::BbHeader;
use crate::payload::file::{FilePacker, FileUnpacker};
use crate::payload::gse::Label;
use crate::payload::header::crc8;
use crate::payload::interface::{LOST, Packer};
use crate::stream::damage::Burst;
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

/// Runs `case`, which says whether its input was accepted. Both answers must be common, or the test tries nothing.
fn fuzz(cases: u64, mut case: impl FnMut(&mut Rng) -> bool) {
    let cases = cases * std::env::var("LDPCFILE_FUZZ_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let accepted = (0..cases).filter(|&seed| case(&mut Rng::seed_from_u64(seed))).count() as u64;
    assert!((cases / 100..cases - cases / 100).contains(&accepted), "{accepted} of {cases}");
}

/// One of `valid`, with up to three stretches replaced.
fn mutated(rng: &mut Rng, valid: &[&str]) -> String {
    const PIECES: &str = "|0|1|7|9|-|/|,|:|@|.|_| |+|e9|nan|inf|é|İ|\0|65536|4294967295|18446744073709551615|short|psk";
    let pieces: Vec<&str> = PIECES.split('|').collect();
    let mut text: Vec<char> = valid.choose(rng).unwrap().chars().collect();
    for _ in 0..rng.random_range(1..=3) {
        let start = rng.random_range(0..=text.len());
        text.splice(start..text.len().min(start + rng.random_range(0..4)), pieces.choose(rng).unwrap().chars());
    }
    text.into_iter().collect()
}

#[test]
fn a_code_name_is_refused_or_gives_a_code_whose_own_name_finds_it() {
    let names =
        [&classic::EXAMPLES[..], &["s2-normal-1/2", "short-3/4", "9/10", "s2x-medium-1/5", "t2-short-3/5"]].concat();
    fuzz(2000, |rng| {
        // Anything with a dot or a leading slash might be a file.
        let name = mutated(rng, &names).replace('.', "").trim_start_matches('/').to_owned();
        match CodeOptions::default().build(&name) {
            Ok(codec) => {
                let again = CodeOptions::default().build(codec.name()).unwrap();
                assert_eq!((again.info_bits(), again.sent_bits()), (codec.info_bits(), codec.sent_bits()), "{name:?}");
                true
            }
            Err(error) => {
                assert!(matches!(error, Fault::Usage(_)), "{name:?}: {error}");
                false
            }
        }
    });
}

#[test]
fn a_modcod_name_is_refused_or_gives_a_modcod_whose_id_finds_it() {
    fuzz(2000, |rng| {
        let name = mutated(rng, &["normal-8psk-3_5", "QPSK1/2", "16apsk 3/4", "12", "short-32apsk-32_45", "1/2"]);
        let Ok(modcod) = Modcod::named(&name) else { return false };
        assert!(std::ptr::eq(Modcod::named(modcod.id).unwrap(), modcod), "{name:?}");
        DvbCode::find(modcod.code.name).is_some()
    });
}

/// The positions that a list of `A`, `A-B` and `A-B/STEP` names, if it is written in just that way.
fn plain_ranges(text: &str) -> Option<Vec<usize>> {
    let mut positions = Vec::new();
    for item in text.split(',') {
        let (range, step) = item.split_once('/').unwrap_or((item, "1"));
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let [first, last, step] = [first, last, step].map(|number| number.trim().parse::<usize>().ok());
        positions.extend((first?..=last?.min(1000)).step_by(step?.max(1)));
    }
    positions.sort_unstable();
    positions.dedup();
    Some(positions)
}

/// The value, unless the text is refused as wrong usage. Any other fault would give the wrong exit status.
#[track_caller]
fn accepted<T>(text: &str, parsed: Result<T, Fault>) -> Option<T> {
    assert!(matches!(parsed, Ok(_) | Err(Fault::Usage(_))), "{text:?}");
    parsed.ok()
}

#[test]
fn ranges_are_refused_or_list_exactly_the_positions_named() {
    fuzz(20_000, |rng| {
        let text = mutated(rng, &["0", "3-17", "2-299/6,4-299/6", "7, 0-2,10-19/4"]);
        let Some(positions) = accepted(&text, parse_ranges(&text, 300)) else { return false };
        assert!(positions.last().is_some_and(|&last| last < 300), "{text:?}");
        assert_eq!(Some(positions), plain_ranges(&text), "{text:?}");
        true
    });
}

#[test]
fn an_algorithm_is_refused_or_reads_back_from_its_own_name() {
    fuzz(20_000, |rng| {
        let text = mutated(rng, &["nms:0.9", "oms:0.2", "max-log:0.75"]);
        let Some(algorithm) = accepted(&text, text.parse::<Algorithm>()) else { return false };
        // A NaN would not equal itself.
        assert_eq!(algorithm.to_string().parse::<Algorithm>().unwrap(), algorithm, "{text:?}");
        true
    });
}

#[test]
fn a_burst_is_accepted_exactly_when_it_is_one_or_two_numbers() {
    fuzz(20_000, |rng| {
        let text = mutated(rng, &["500@9000", "4096"]);
        let numbers: Option<Vec<u64>> = text.split('@').map(|number| number.parse().ok()).collect();
        let burst = accepted(&text, text.parse::<Burst>());
        let read = burst.map(|burst| [burst.bytes].into_iter().chain(burst.offset).collect());
        assert_eq!(read, numbers.filter(|numbers| numbers.len() <= 2), "{text:?}");
        burst.is_some()
    });
}

#[test]
fn degrees_are_refused_or_are_fractions_that_add_up_to_one() {
    fuzz(20_000, |rng| {
        let text = mutated(rng, &["2:0.5,3:0.3,8:0.2", "3:1"]);
        let Some(_) = accepted(&text, text.parse::<Degrees>()) else { return false };
        let mut total = 0.0;
        for (weight, fraction) in text.split(',').map(|term| term.split_once(':').unwrap()) {
            let fraction: f64 = fraction.trim().parse().unwrap();
            assert!(weight.trim().parse::<u16>().unwrap() > 0 && fraction >= 0.0, "{text:?}");
            total += fraction;
        }
        assert!((total - 1.0).abs() < 0.021, "{text:?}");
        true
    });
}

#[test]
fn a_label_is_refused_or_holds_the_digits_given() {
    fuzz(20_000, |rng| {
        let text = mutated(rng, &["0a0b0c", "02:00:00:00:00:01"]);
        let bytes = match accepted(&text, text.parse::<Label>().map_err(Fault::usage)) {
            None => return false,
            Some(Label::Short(bytes)) => bytes.to_vec(),
            Some(Label::Long(bytes)) => bytes.to_vec(),
            Some(other) => panic!("{text:?} gave {other:?}"),
        };
        let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(digits, text.replace([':', '-', '.', ' '], ""));
        true
    });
}

#[test]
fn an_interleaver_is_refused_or_is_a_permutation() {
    fuzz(20_000, |rng| {
        let text = mutated(rng, &["qpp:3,10", "qpp:13,20"]);
        let options = CodeOptions { k: Some(40), interleaver: Some(text.clone()), ..CodeOptions::default() };
        let Some(_) = accepted(&text, options.build("turbo:7,5")) else { return false };
        let (f1, f2) = text.split_once(':').unwrap().1.split_once(',').unwrap();
        let [f1, f2] = [f1, f2].map(|factor| factor.trim().parse::<u128>().unwrap());
        let mut places: Vec<_> = (0..40).map(|index| (f1 * index + f2 * index * index) % 40).collect();
        places.sort_unstable();
        assert!(places.into_iter().eq(0..40), "{text:?}");
        true
    });
}

#[test]
fn a_bb_header_is_read_exactly_when_its_crc_checks_and_writes_back_the_same() {
    fuzz(100_000, |rng| {
        let mut bytes: [u8; 10] = rng.random();
        // The last byte is the CRC, with the mode added to it.
        let mode = rng.random_range(0..4);
        bytes[9] = crc8(&bytes[..9]) ^ mode;
        assert!(BbHeader::parse(&bytes[..rng.random_range(0..10)]).is_none());
        let header = BbHeader::parse(&bytes);
        assert_eq!(header.is_some(), mode < 2, "{bytes:x?}");
        let Some(header) = header else { return false };
        let mut written = [0; 10];
        header.write(&mut written);
        assert_eq!(BbHeader::parse(&written), Some(header), "{bytes:x?}");
        true
    });
}

/// Gives a block the CRCs of its present contents, as a forger would.
fn reseal(block: &mut [u8]) {
    block[9] = crc8(&block[..9]);
    let end = (10 + usize::from(u16::from_be_bytes([block[4], block[5]])) / 8).clamp(26, block.len());
    let crc = crc32fast::hash(&[&block[..22], &block[26..end]].concat());
    block[22..26].copy_from_slice(&crc.to_be_bytes());
}

#[test]
fn forged_file_records_give_bounded_output_and_plain_damage_is_reported() {
    const BLOCK_BYTES: usize = 256;
    let file: Vec<u8> = Rng::seed_from_u64(1).random_iter().take(2500).collect();
    let (mut packer, mut rest) = (FilePacker::new(false, 4), &file[..]);
    let intact: Vec<[u8; BLOCK_BYTES]> = std::iter::from_fn(|| {
        let mut block = [0; BLOCK_BYTES];
        packer.fill(&mut rest, &mut block, 8 * BLOCK_BYTES).unwrap().then_some(block)
    })
    .collect();
    fuzz(10_000, |rng| {
        let (mut blocks, is_forged) = (intact.clone(), rng.random_bool(0.7));
        let changes = rng.random_range(1..5);
        for _ in 0..changes {
            let [index, other] = [(); 2].map(|()| rng.random_range(0..blocks.len()));
            match rng.random_range(0..6) {
                0 => blocks.swap(index, other),
                1 => blocks.insert(index, blocks[other]),
                _ => {
                    blocks[index][rng.random_range(0..28)] =
                        *[0, 0x10, 0x11, 0x12, 0xff, rng.random()].choose(rng).unwrap()
                }
            }
            if is_forged {
                reseal(&mut blocks[index]);
            }
        }
        // The same bytes as whole frames, or as small ones that are joined.
        let frame_bytes = *[BLOCK_BYTES, BLOCK_BYTES, 64].choose(rng).unwrap();
        let (mut unpacker, mut out) = (FileUnpacker::default(), Vec::new());
        for bytes in blocks.as_flattened().chunks(frame_bytes) {
            if let Err(error) = unpacker.frame(bytes, 8 * frame_bytes, LOST, &mut out, &mut |_| {}) {
                assert!(is_forged && error.to_string().contains("version"), "{error}");
                return false;
            }
        }
        let is_clean = unpacker.finish(&mut out, &mut |_| {}).is_ok_and(|findings| findings.list.is_empty());
        assert!(out.len() <= (2 * blocks.len() + 4096) * BLOCK_BYTES);
        if !is_forged {
            assert!(!is_clean || out == file);
            assert!(is_clean || blocks != intact);
            // Each change touches at most two records, and every other one must come out.
            let missing = file.chunks(BLOCK_BYTES - 26).filter(|data| !out.windows(data.len()).any(|at| at == *data));
            assert!(missing.count() <= 2 * changes);
        }
        is_clean
    });
}
