//! Knowing a block of a file by its fixed bits, where its CRC cannot be had or does not hold.

use std::ops::Range;

use super::envelope::{CRC_AT, DATA_AT, MARKER, PLAIN_VERSION, RECOVERY_VERSION};
use crate::bits::packed;
use crate::payload::header::{BbHeader, HEADER_BYTES};

/// A file's first block up to its CRC, with zeros for the bits that vary.
const PATTERN: [u8; CRC_AT] = {
    let mut pattern = [0; CRC_AT];
    (pattern[0], pattern[HEADER_BYTES], pattern[VERSION_AT]) = (0x60, MARKER, PLAIN_VERSION << 4);
    pattern
};

/// The bits of `PATTERN` that hold in a first block: all but the flag for constant coding, DFL in bytes, the header's
/// CRC and the record's two flags.
const FIXED: [u8; CRC_AT] = {
    let mut fixed = [0xff; CRC_AT];
    (fixed[0], fixed[4], fixed[5], fixed[9], fixed[VERSION_AT]) = (0xef, 0, 0x07, 0, 0xfc);
    fixed
};

const VERSION_AT: usize = HEADER_BYTES + 1;
/// Where a file with recovery blocks has their percentage, in place of the offset's last byte.
const PERCENT_AT: usize = HEADER_BYTES + 7;

/// The bytes of the BB header, with 58 fixed bits.
const HEADER: Range<usize> = 0..HEADER_BYTES;
/// The marker, the version and the top of the offset: 30 bits that are fixed in every block of a file's first 4 GiB.
const ANY_RECORD: Range<usize> = HEADER_BYTES..HEADER_BYTES + 4;
/// The whole record up to its CRC, with the offset and the previous CRC: 94 bits that are fixed in a first block.
const FIRST_RECORD: Range<usize> = HEADER_BYTES..CRC_AT;

/// Wrong bits allowed among the 88 of a header and any record, or among the 94 of a first record. Random bytes come
/// as close with probabilities of 8e-16 and 2e-15.
const FEW_WRONG: u32 = 8;
/// Wrong bits allowed among the 152 of a header and a first record. For random bytes, 2e-15.
const SOME_WRONG: u32 = 26;
/// All but one CRC-32 in 700,000 have at least this many ones. The zeros that follow the header of an idle frame have
/// none.
const LEAST_CRC_ONES: u32 = 4;
/// The fewest bytes that can show the start of a file. They hold 31 fixed bits, which random bytes match less than once
/// in 10^9 times.
const LEAST_REMNANT_BYTES: usize = 5;

/// How many fixed bits are wrong in the part of `range` that `bytes` has. A file with recovery blocks has ten
/// fewer of them, and is allowed for only if its version came through whole.
fn wrong_bits(bytes: &[u8], range: Range<usize>) -> u32 {
    let has_recovery = bytes.get(VERSION_AT).is_some_and(|byte| byte >> 4 == RECOVERY_VERSION);
    let compared =
        (range.start..range.end.min(bytes.len())).filter(|at| !has_recovery || ![VERSION_AT, PERCENT_AT].contains(at));
    compared.map(|at| ((bytes[at] ^ PATTERN[at]) & FIXED[at]).count_ones()).sum()
}

/// The place and value of each bit that is the same in every unscrambled data block of any file under 2^32 bytes,
/// whatever its format version. A recovery block differs in up to 15 of them, which is few enough to find it by.
pub fn known_record_bits() -> Vec<(usize, bool)> {
    let is_known = |&bit: &usize| packed::get(&FIXED, bit) && bit / 8 != VERSION_AT;
    (0..8 * ANY_RECORD.end).filter(is_known).map(|bit| (bit, packed::get(&PATTERN, bit))).collect()
}

/// Whether these descrambled bytes start like any block of a file, perhaps with wrong bits. That takes the 26 bytes
/// of a header and a record. Random bytes pass less than once in 10^14 times.
pub fn starts_like_a_record(bytes: &[u8]) -> bool {
    let Some(crc) = bytes.get(CRC_AT..DATA_AT) else { return false };
    // Most fixed bits are zeros, so a BBFRAME whose data starts with zeros has nearly all of them.
    let crc_ones: u32 = crc.iter().map(|byte| byte.count_ones()).sum();
    if bytes[HEADER_BYTES..=VERSION_AT] == [0, 0] || crc_ones < LEAST_CRC_ONES {
        return false;
    }
    let [header, any_record, first_record] = [HEADER, ANY_RECORD, FIRST_RECORD].map(|range| wrong_bits(bytes, range));
    if first_record <= FEW_WRONG {
        return true;
    }
    // Any generic stream has much the same header. So where the header's CRC holds, every fixed bit but the roll-off
    // must be right.
    if let Some(BbHeader { roll_off, .. }) = BbHeader::parse(bytes) {
        return header + any_record == roll_off.count_ones();
    }
    header + any_record <= FEW_WRONG || header + first_record <= SOME_WRONG
}

/// Whether these descrambled bytes are too few for a record, but are exactly how a file starts.
pub fn is_remnant_of_a_record(bytes: &[u8]) -> bool {
    (LEAST_REMNANT_BYTES..DATA_AT).contains(&bytes.len()) && wrong_bits(bytes, 0..CRC_AT) == 0
}

/// Whether these noisy, descrambled bytes, which may be very few, look like the start of a file's first block.
pub fn could_start_a_file(bytes: &[u8]) -> bool {
    // The bytes of DFL, the header's CRC and the flags are left out, and the coding is taken to be constant.
    let mut first = PATTERN;
    first[0] = 0x70;
    let known = (0..CRC_AT.min(bytes.len())).filter(|at| ![4, 5, 9, VERSION_AT].contains(at));
    let wrong: u32 = known.clone().map(|at| (bytes[at] ^ first[at]).count_ones()).sum();
    10 * wrong as usize <= 3 * 8 * known.count()
}
