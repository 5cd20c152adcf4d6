//! Mutated option values, BB headers and file records. The other parsers have such tests beside their own.
//!
//! `LDPCFILE_FUZZ_SCALE=100` runs a hundred times as many cases.

use ldpcfile::__private::code::DvbCode;
use ldpcfile::__private::code::make::Degrees;
use ldpcfile::__private::codec::puncture::parse_ranges;
use ldpcfile::__private::codec::{CodeOptions, classic};
use ldpcfile::__private::fault::Fault;
use ldpcfile::__private::ldpc::Algorithm;
use ldpcfile::__private::modem::Modcod;
use ldpcfile::__private::payload::file::{FilePacker, FileUnpacker};
use ldpcfile::__private::payload::gse::Label;
use ldpcfile::__private::payload::header::crc8;
use ldpcfile::__private::payload::{BbHeader, Frame, Packer, Unpacker};
use ldpcfile::__private::stream::damage::Burst;
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::support::random_bytes;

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

#[test]
fn ranges_are_refused_or_list_positions_of_the_codeword() {
    fuzz(20_000, |rng| {
        let text = mutated(rng, &["0", "3-17", "2-299/6,4-299/6", "7, 0-2,10-19/4"]);
        let Ok(positions) = parse_ranges(&text, 300) else { return false };
        assert!(positions.is_sorted_by(|a, b| a < b) && positions.last().is_some_and(|&last| last < 300), "{text:?}");
        true
    });
}

#[test]
fn other_option_values_are_refused_or_within_their_bounds() {
    fuzz(20_000, |rng| {
        let valid = ["nms:0.9", "oms:0.2", "max-log:0.75", "500@9000", "2:0.5,3:0.3,8:0.2", "0a0b0c", "qpp:3,10"];
        let text = mutated(rng, &valid);
        let algorithm = text.parse::<Algorithm>().ok();
        // A NaN would not equal itself.
        assert_eq!(algorithm.map(|algorithm| algorithm.to_string().parse().unwrap()), algorithm, "{text:?}");
        let others = [
            text.parse::<Burst>().is_ok(),
            text.parse::<Degrees>().is_ok(),
            text.parse::<Label>().is_ok(),
            classic::parse("turbo:7,5", Some(40), Some(&text)).is_ok(),
        ];
        algorithm.is_some() || others.contains(&true)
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
    let file = random_bytes(2500, 1);
    let (mut packer, mut rest) = (FilePacker::new(false, 4), &file[..]);
    let blocks: Vec<[u8; BLOCK_BYTES]> = std::iter::from_fn(|| {
        let mut block = [0; BLOCK_BYTES];
        packer.fill(&mut rest, &mut block, 8 * BLOCK_BYTES).unwrap().then_some(block)
    })
    .collect();
    fuzz(10_000, |rng| {
        let (mut blocks, is_forged) = (blocks.clone(), rng.random_bool(0.7));
        for _ in 0..rng.random_range(1..5) {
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
        for (index, bytes) in (0..).zip(blocks.as_flattened().chunks(frame_bytes)) {
            if let Err(error) = unpacker.frame(Frame { index, bytes, bits: 8 * frame_bytes, recovered: true }, &mut out)
            {
                assert!(is_forged && error.to_string().contains("version"), "{error}");
                return false;
            }
        }
        let is_clean = unpacker.finish(&mut out).is_ok_and(|findings| findings.damage.is_empty());
        assert!(out.len() <= (2 * blocks.len() + 4096) * BLOCK_BYTES);
        assert!(is_forged || !is_clean || out == file);
        is_clean
    });
}
