//! Frames that were decoded wrongly: what the decoder was given, and where it got stuck.

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::link::{Job, Link};
use crate::bits::packed;
use crate::code::SparseMatrix;
use crate::codec::{self, Codec, Decoded, Decoder, Encoder};
use crate::fault::Result;

/// The most that are kept of one point. So many long frames take 260 MB.
pub const MOST_FAILURES: usize = 1000;
/// More wrong bits than this are no trapping set, but a frame that never converged.
const MOST_LISTED_BITS: usize = 64;

/// The decoder's last word, compared with the codeword that was sent. Punctured bits count too.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Failure {
    pub frame: u64,
    pub wrong_bits: u32,
    /// Absent for a code that has no sparse checks.
    pub unsatisfied_checks: Option<u32>,
    /// The codeword positions of the wrong bits, if they are few.
    pub wrong_positions: Option<Vec<u32>>,
}

/// Sends and decodes frames once more, which costs a run nothing until one has failed.
pub struct Examiner<'a> {
    link: Link<'a>,
    decoder: Box<dyn Decoder>,
    /// The code before puncturing, and its encoder.
    whole: Codec,
    encoder: Box<dyn Encoder>,
}

impl<'a> Examiner<'a> {
    pub fn new(simulation: &'a Simulation) -> Result<Self> {
        let Simulation { code, options, .. } = simulation;
        let whole = code.unpunctured().unwrap_or_else(|| code.clone());
        let (decoder, encoder) = (codec::decoder(code, options)?, whole.encoder(options.backend));
        Ok(Self { link: Link::new(simulation)?, decoder, whole, encoder })
    }

    /// The failures of these `frames` of `job`'s point, whose LLRs go to `keep`.
    pub fn examine(
        &mut self,
        job: &Job,
        frames: &[u64],
        keep: &mut dyn FnMut(&[f32]) -> std::io::Result<()>,
    ) -> Result<Vec<Failure>> {
        let Self { link, decoder, whole, encoder } = self;
        let n = whole.sent_bits();
        let mut encode = |info: &[u8]| {
            let mut word = vec![0; n.div_ceil(8)];
            encoder.encode(info, &mut word);
            word
        };
        // A frame that the decoder vouches for is a codeword, and comes without a guess.
        let (mut sent, mut last_words) = (Vec::new(), vec![(Vec::new(), None); frames.len()]);
        let mut done = |frame: Decoded<'_>| last_words[frame.tag] = (frame.info.to_vec(), frame.guess.map(Vec::from));
        for (tag, &frame) in frames.iter().enumerate() {
            let (info, soft) = link.resend(job, frame);
            keep(&Vec::from_iter((0..soft.len()).map(|index| soft.at(index))))?;
            sent.push(encode(&info));
            decoder.push(tag, soft, &mut done);
        }
        decoder.flush(&mut done);

        let checks = whole.parity_checks();
        let compare = |(tag, (info, guess)): (usize, (Vec<u8>, Option<Vec<u8>>))| {
            let (frame, sent) = (frames[tag], &sent[tag]);
            let word = guess.filter(|guess| guess.len() >= sent.len()).unwrap_or_else(|| encode(&info));
            let wrong = Vec::from_iter((0..n).filter(|&bit| packed::get(&word, bit) != packed::get(sent, bit)));
            let unsatisfied =
                |matrix: &SparseMatrix| matrix.rows().filter(|row| SparseMatrix::fails(row, &word)).count();
            Failure {
                frame,
                wrong_bits: wrong.len() as u32,
                unsatisfied_checks: checks.as_deref().map(|matrix| unsatisfied(matrix) as u32),
                wrong_positions: (wrong.len() <= MOST_LISTED_BITS)
                    .then(|| wrong.iter().map(|&bit| bit as u32).collect()),
            }
        };
        Ok(last_words.into_iter().enumerate().map(compare).collect())
    }
}
