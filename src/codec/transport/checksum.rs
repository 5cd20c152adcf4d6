//! The CRCs of a transport block and of its code blocks (TS 38.212, clause 5.1).

use crc::{Algorithm, CRC_16_XMODEM, CRC_24_LTE_A, CRC_24_LTE_B, Crc, Table};

use crate::bits::packed;

/// A CRC that starts at 0 and has no final inversion, so that zeros before a message, or after its CRC, change nothing.
pub struct Checksum(Crc<u32, Table<16>>);

/// CRC16 in the same type as the others.
const WIDE_CRC_16: Algorithm<u32> =
    Algorithm { width: 16, poly: CRC_16_XMODEM.poly as u32, check: CRC_16_XMODEM.check as u32, ..CRC_24_LTE_A };

static CRC_16: Checksum = Checksum(Crc::<u32, Table<16>>::new(&WIDE_CRC_16));
static CRC_24A: Checksum = Checksum(Crc::<u32, Table<16>>::new(&CRC_24_LTE_A));
pub static OF_CODE_BLOCK: Checksum = Checksum(Crc::<u32, Table<16>>::new(&CRC_24_LTE_B));

impl Checksum {
    pub fn of_transport_block(crc_bits: usize) -> &'static Self {
        if crc_bits == CRC_16.bits() { &CRC_16 } else { &CRC_24A }
    }

    pub fn bits(&self) -> usize {
        self.0.algorithm.width.into()
    }

    /// Writes the CRC of the first `len` packed `bits` after them.
    pub fn append(&self, bits: &mut [u8], len: usize) {
        let mut aligned = vec![0; len.div_ceil(8)];
        packed::copy(bits, 0, &mut aligned, len.wrapping_neg() % 8, len);
        packed::copy(&self.0.checksum(&aligned).to_be_bytes(), 32 - self.bits(), bits, len, self.bits());
    }

    /// Whether the first `len` packed `bits` are a message and its CRC.
    pub fn holds(&self, bits: &[u8], len: usize) -> bool {
        let (mut digest, mut last) = (self.0.digest(), [0]);
        packed::copy(bits, len / 8 * 8, &mut last, 0, len % 8);
        digest.update(&bits[..len / 8]);
        digest.update(&last);
        digest.finalize() == 0
    }
}
