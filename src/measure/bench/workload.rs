//! The frames that a benchmark works on.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use crate::bits::{Backend, Soft, Values, packed};
use crate::codec::Codec;
use crate::fault::{Fault, Result};
use crate::framing::Presence;
use crate::modem::{GaussianChannel, Level, Modem, Symbol};
use crate::stream::{self, DecodeSettings, Source};

/// Values in a workload: far more than a core's own caches hold, as with a real file.
const VALUES: usize = 1 << 24;
const MOST_FRAMES: usize = 1 << 14;
/// The demapper's frames, which are large.
const SYMBOL_FRAMES: usize = 32;

/// One frame's channel values.
pub enum Stored {
    I8(Vec<i8>),
    F32(Vec<f32>),
    Bits(Vec<u8>, usize),
}

impl Stored {
    pub fn values(&self) -> Values<'_> {
        match self {
            Self::I8(values) => Values::I8(values),
            Self::F32(values) => Values::F32(values),
            Self::Bits(packed, len) => Values::Bits { packed, len: *len },
        }
    }
}

impl From<Values<'_>> for Stored {
    fn from(values: Values<'_>) -> Self {
        match values {
            Values::I8(values) => Self::I8(values.to_vec()),
            Values::F32(values) => Self::F32(values.to_vec()),
            Values::Bits { packed, len } => Self::Bits(packed.to_vec(), len),
        }
    }
}

pub struct Workload {
    pub codec: Codec,
    pub frames: Vec<Stored>,
    pub inverted: bool,
    /// A stored value is this many times the true LLR. Without it, each frame's scale is estimated.
    pub llr_scale: Option<f32>,
    /// The noise, unless it is a capture.
    pub esn0_db: Option<f64>,
    /// What each frame carries, unless it is a capture.
    pub truth: Option<Vec<Vec<u8>>>,
    /// Noisy symbols, if there is a modem to time.
    pub symbols: Vec<Vec<Symbol>>,
}

fn frame_count(codec: &Codec) -> usize {
    (VALUES / codec.sent_bits()).clamp(2, MOST_FRAMES)
}

/// Seeded random information bits for a workload's worth of frames.
pub fn random_info(codec: &Codec) -> Vec<Vec<u8>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let frame = |_| {
        let mut info = vec![0; codec.info_bits().div_ceil(8)];
        rng.fill_bytes(&mut info);
        packed::clear_from(&mut info, codec.info_bits());
        info
    };
    (0..frame_count(codec)).map(frame).collect()
}

/// Why a capture cannot be timed.
#[derive(Debug, thiserror::Error)]
pub enum CaptureError {
    #[error("bench takes bare frames of one code, not PLFRAMEs or frames behind markers")]
    Plframes,
    #[error("the input holds no whole frame of {code}")]
    NoWholeFrame { code: String },
}

impl Workload {
    /// Random frames as `channel` would write them, through `modem` or else by the code's own modulation.
    pub fn generate(codec: &Codec, modem: Option<&Modem>, esn0_db: f64, backend: Backend) -> Self {
        let (n, truth, mut encoder) = (codec.sent_bits(), random_info(codec), codec.encoder(backend));
        let (mut word, mut llrs, mut all_symbols) = (vec![0; n.div_ceil(8)], vec![0.0; n], Vec::new());
        let level = Level::at_esn0_db(esn0_db);
        let frame = |(index, info): (u64, &Vec<u8>)| {
            let mut channel = GaussianChannel::new(backend, level, 0, index);
            encoder.encode(info, &mut word);
            if let Some(modem) = modem {
                let mut symbols = vec![[0.0; 2]; modem.symbols()];
                modem.map(&word, &mut symbols);
                channel.send_symbols(modem, &mut symbols, &mut llrs);
                all_symbols.extend((all_symbols.len() < SYMBOL_FRAMES).then_some(symbols));
            } else {
                channel.send_antipodal(&word, codec.bits_per_symbol() as f64, &mut llrs);
            }
            let mut steps = vec![0; n];
            Soft::llrs(&llrs).quantize(backend, 127, &mut steps);
            Stored::I8(steps)
        };
        let frames = (0..).zip(&truth).map(frame).collect();
        Self {
            codec: codec.clone(),
            frames,
            inverted: false,
            llr_scale: None,
            esn0_db: Some(esn0_db),
            truth: Some(truth),
            symbols: all_symbols,
        }
    }

    /// The first frames of a capture.
    pub fn capture(source: Source, settings: &DecodeSettings) -> Result<Self> {
        let (mut source, first) = stream::capture(source, settings)?;
        let (cut, codec) = (&first.cut, first.cut.code.codec.clone());
        if cut.presence != Presence::Implied {
            return Err(Fault::input(CaptureError::Plframes));
        }
        let wanted = cut.part(0, frame_count(&codec).div_ceil(cut.frames));
        source.wait((wanted.end() as u64).div_ceil(8));
        let (input, mut frames) = (source.window(), Vec::new());
        let whole = (0..wanted.pieces).take_while(|&piece| input.holds(cut.part(piece, 1).extent())).count();
        cut.part(0, whole).read(input, usize::MAX, &mut Default::default(), &mut |values| frames.push(values.into()));
        if frames.is_empty() {
            return Err(Fault::input(CaptureError::NoWholeFrame { code: codec.name().to_owned() }));
        }
        Ok(Self {
            codec,
            frames,
            inverted: first.inverted,
            llr_scale: None,
            esn0_db: None,
            truth: None,
            symbols: Vec::new(),
        })
    }
}
