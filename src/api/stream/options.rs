//! What a streaming decoder is told beforehand.

use crate::api::checks::{choose, require_within};
use crate::api::code::Code;
use crate::api::options::DecoderOptions;
use crate::format::Format;
use crate::framing::Hints;
use crate::modem::plframe::Scrambler;
use crate::payload::Payload;
use crate::stream::DecodeSettings;
use crate::stream::pool::THREAD_LIMIT;
use crate::stream::receive::Wishes;
use crate::{Error, Result};

/// What is known of an input beforehand. Whatever is `None` is found from the input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StreamOptions {
    /// The code of its frames. One that was named by a MODCOD says how they are modulated too.
    pub code: Option<Code>,
    /// How it holds its values, by a name of `ldpcfile decode --from`, such as `bits`, `i8`, `f32`, `cf32` or `npy`.
    pub format: Option<String>,
    /// What its frames carry: `file`, `ts`, `gse`, `bbframe`, `raw` or `codeword`.
    pub payload: Option<String>,
    /// Whether a positive value stands for a 1.
    pub positive_is_one: Option<bool>,
    /// The bits, LLRs, symbols or samples before the first frame.
    pub skip: Option<u64>,
    /// The Gold code that scrambles its PLFRAMEs.
    pub gold_code: Option<u32>,
    /// The stream to take from a carrier that has several. The default is the first.
    pub isi: Option<u8>,
    /// The carrier to take from a radio's samples, counting from 1 for the strongest, which is the default.
    pub carrier: Option<usize>,
    /// Never gives up the search for a first frame, which otherwise ends after 256 MiB.
    pub live: bool,
    /// The threads that decode, from 1 to 1024. The default is one for each core.
    pub threads: Option<usize>,
    /// How frames are decoded. It may not ask for posteriors.
    pub decoder: DecoderOptions,
}

impl StreamOptions {
    pub(super) fn settings(&self) -> Result<DecodeSettings> {
        require_within("threads", self.threads, 1..=THREAD_LIMIT)?;
        require_within("carrier", self.carrier, 1..=usize::MAX)?;
        require_within("gold_code", self.gold_code, 0..=Scrambler::LAST_GOLD_CODE)?;
        let formats = Format::all().map(|format| (format.name(), format));
        let format = self.format.as_deref().map(|name| choose("format", name, formats)).transpose()?;
        let payloads = Payload::ALL.map(|payload| (payload.name(), payload));
        let payload = self.payload.as_deref().map(|name| choose("payload", name, payloads)).transpose()?;
        if self.decoder.posteriors {
            return Err(Error::Usage("a streaming decoder yields data, and no posterior LLRs".into()));
        }
        if format == Some(Format::Bbframe) && payload == Some(Payload::Codeword) {
            return Err(Error::Usage("BBFRAMEs are already decoded, so they have no codewords".into()));
        }
        if self.decoder.llr_scale.is_some() && format.is_some_and(Format::is_symbols) {
            return Err(Error::Usage("llr_scale is for LLRs; the level of symbols is always measured".into()));
        }
        let hints = Hints {
            format,
            payload,
            codec: self.code.as_ref().map(|code| code.codec.clone()),
            modcod: self.code.as_ref().and_then(|code| code.modcod),
            inverted: self.positive_is_one,
            skip: self.skip,
            gold_code: self.gold_code,
            is_live: self.live,
            ..Hints::default()
        };
        Ok(DecodeSettings {
            hints,
            isi: self.isi,
            wishes: Wishes { rank: self.carrier.map(|number| number - 1), ..Wishes::default() },
            llr_scale: self.decoder.llr_scale,
            decoder: self.decoder.checked()?,
            threads: self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)),
            ..DecodeSettings::default()
        })
    }
}
