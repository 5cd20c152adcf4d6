//! LLRs as decimal numbers, the way people and their programs save them.

mod commas;
mod encoding;
mod error;
mod lines;
mod scanner;
mod word;

use std::io::{self, Read, Write};

use super::converted::{CHUNK_BYTES, Converted, Converter, read_once};
use encoding::Transcoder;
use lines::MAX_TITLE_RUN;
use scanner::Scanner;

/// Reads the numbers of a text as little-endian `f32`. It holds one chunk of input, however long the lines are.
pub fn reader<R: Read + Send>(input: R) -> impl Read + Send {
    Converted::new(Text { input, transcoder: Transcoder::default(), scanner: Scanner::default(), text: Vec::new() })
}

struct Text<R> {
    input: R,
    transcoder: Transcoder,
    scanner: Scanner,
    /// UTF-8 that is not yet scanned.
    text: Vec<u8>,
}

impl<R: Read> Converter for Text<R> {
    fn convert(&mut self, values: &mut Vec<f32>) -> io::Result<bool> {
        let more = read_once(&mut self.input, CHUNK_BYTES, &mut self.transcoder.bytes)?;
        self.transcoder.drain_into(&mut self.text, !more);
        let used = self.scanner.scan(&self.text, !more, values)?;
        self.text.drain(..used);
        Ok(more)
    }
}

fn as_utf8(head: &[u8]) -> Vec<u8> {
    let (mut text, mut transcoder) = (Vec::new(), Transcoder::default());
    transcoder.bytes.extend(&head[..head.len().min(CHUNK_BYTES)]);
    transcoder.drain_into(&mut text, true);
    text
}

/// Whether a file that starts with `head` cannot be text, whatever follows.
pub fn is_binary(head: &[u8]) -> bool {
    /// A title in an old encoding may be invalid UTF-8 throughout, but it is shorter than this.
    const LONGEST_TITLE: usize = 128;
    let text = as_utf8(head);
    let invalid: usize = text.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    text.iter().any(|&byte| word::is_binary(byte)) || invalid > LONGEST_TITLE.max(text.len() / 4)
}

/// Whether a file that starts with `head` is a list of numbers, perhaps under title lines.
///
/// A few bad values do not change the answer: the reader can then name them.
pub fn sniff(head: &[u8]) -> bool {
    let text = as_utf8(head);
    let (mut numbers, mut others, mut titles) = (0, 0, 0);
    for line in text.split(|&byte| word::ends_line(byte)) {
        let (mut line_numbers, mut line_others) = (0, 0);
        for word in word::split(line, |byte| byte == b',') {
            match word::number(word) {
                _ if word::is_bit_string(word) => line_numbers += word.len(),
                Some(_) => line_numbers += 1,
                None => line_others += 1,
            }
        }
        let most_in_title = if line.contains(&b'[') { line_others } else { line_others.max(MAX_TITLE_RUN) };
        if numbers == 0 && line_others > 0 && line_numbers <= most_in_title {
            titles += 1;
        } else {
            (numbers, others) = (numbers + line_numbers, others + line_others);
        }
    }
    let enough = if titles == 0 { 1 } else { titles.max(MAX_TITLE_RUN) };
    numbers >= enough && numbers >= 2 * others && !text.iter().any(|&byte| word::is_binary(byte))
}

/// Appends a frame as one line, each value with the fewest digits that read back exactly.
pub fn write_frame(values: &[f32], out: &mut Vec<u8>) {
    for (index, value) in values.iter().enumerate() {
        // Writing to a vector cannot fail.
        let _ = write!(out, "{}{value}", if index == 0 { "" } else { " " });
    }
    out.push(b'\n');
}
