//! Encoding, a frame at a time.

use std::fmt;

use super::checks::require_len;
use super::code::Code;
use crate::bits::Backend;
use crate::{Result, codec};

impl Code {
    /// A new encoder.
    pub fn encoder(&self) -> Encoder {
        Encoder { inner: self.codec.encoder(Backend::best()), code: self.clone() }
    }
}

/// Turns information bits into the bits to send.
pub struct Encoder {
    code: Code,
    inner: Box<dyn codec::Encoder>,
}

impl Encoder {
    /// Encodes one frame of [`Code::info_bits`] packed bits, as they are: nothing is scrambled or added.
    ///
    /// # Errors
    /// If `info` has another length.
    pub fn encode(&mut self, info: &[u8]) -> Result<Vec<u8>> {
        let mut sent = vec![0; self.code.sent_bits().div_ceil(8)];
        self.encode_into(info, &mut sent).map(|()| sent)
    }

    /// The same, into a buffer of [`Code::sent_bits`] packed bits.
    ///
    /// # Errors
    /// If either slice has another length.
    pub fn encode_into(&mut self, info: &[u8], sent: &mut [u8]) -> Result<()> {
        require_len(self.code.name(), "bytes of information", self.code.info_bits().div_ceil(8), info.len())?;
        require_len(self.code.name(), "bytes to send", self.code.sent_bits().div_ceil(8), sent.len())?;
        self.inner.encode(info, sent);
        Ok(())
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Encoder").field(&self.code.name()).finish()
    }
}
