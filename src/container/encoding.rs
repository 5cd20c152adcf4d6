//! Byte-order marks and UTF-16.

#[derive(Clone, Copy)]
enum Encoding {
    /// UTF-8, or any other superset of ASCII.
    Bytes,
    Utf16(fn([u8; 2]) -> u16),
}

#[derive(Default)]
pub struct Transcoder {
    /// Input that is not yet transcoded.
    pub bytes: Vec<u8>,
    encoding: Option<Encoding>,
}

impl Transcoder {
    /// Moves the whole characters of `bytes` to `text`, as UTF-8 without a byte-order mark.
    pub fn drain_into(&mut self, text: &mut Vec<u8>, at_end: bool) {
        if self.encoding.is_none() {
            let (encoding, mark_bytes) = match self.bytes[..] {
                [0xff, 0xfe, ..] => (Encoding::Utf16(u16::from_le_bytes), 2),
                [0xfe, 0xff, ..] => (Encoding::Utf16(u16::from_be_bytes), 2),
                [0xef, 0xbb, 0xbf, ..] => (Encoding::Bytes, 3),
                [] | [0xef | 0xfe | 0xff] | [0xef, 0xbb] if !at_end => return,
                _ => (Encoding::Bytes, 0),
            };
            self.encoding = Some(encoding);
            self.bytes.drain(..mark_bytes);
        }
        let Some(Encoding::Utf16(unit)) = self.encoding else { return text.append(&mut self.bytes) };
        for &pair in self.bytes.as_chunks().0 {
            // No number needs a surrogate pair.
            let character = char::from_u32(unit(pair).into()).unwrap_or(char::REPLACEMENT_CHARACTER);
            text.extend(character.encode_utf8(&mut [0; 4]).bytes());
        }
        self.bytes.drain(..self.bytes.len() & !1);
    }
}

/// `bytes` as UTF-8 without a byte-order mark.
pub fn as_utf8(bytes: &[u8]) -> Vec<u8> {
    let (mut text, mut transcoder) = (Vec::new(), Transcoder { bytes: bytes.to_vec(), encoding: None });
    transcoder.drain_into(&mut text, true);
    text
}
