//! The frames that a benchmark works on.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use crate::bits::{Backend, Soft, Values, packed};
use crate::codec::Codec;
use crate::detect::Detector;
use crate::fault::{Fault, Result};
use crate::format::Order;
use crate::format::element::Scratch;
use crate::modem::{GaussianChannel, Level, Modem, Symbol};
use crate::stream::acquire::window;
use crate::stream::{DecodeSettings, Source, first, open};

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
    #[error("bench takes frames of one code, not PLFRAMEs")]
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
        Self { codec: codec.clone(), frames, inverted: false, truth: Some(truth), symbols: all_symbols }
    }

    /// The first frames of a capture.
    pub fn capture(source: Source, settings: &DecodeSettings) -> Result<Self> {
        let (mut source, format) = open::bare_values(source, settings.format)?;
        let mut detector = Detector::new(first::hints(settings, format), settings.decoder.backend);
        let lock = first::first_lock(&mut source, &mut detector, settings)?;
        if lock.order == Order::Plframes {
            return Err(Fault::input(CaptureError::Plframes));
        }
        let window =
            window(&mut source, lock.start, lock.start + frame_count(&lock.codec) as u64 * lock.stride(), true);
        let starts =
            (lock.start..).step_by(lock.stride() as usize).take_while(|start| start + lock.extent() <= window.end());
        let mut scratch = Scratch::default();
        let frames: Vec<_> = starts.map(|start| lock.read(window, start, &mut scratch).into()).collect();
        if frames.is_empty() {
            return Err(Fault::input(CaptureError::NoWholeFrame { code: lock.codec.name().to_owned() }));
        }
        Ok(Self { codec: lock.codec, frames, inverted: lock.inverted, truth: None, symbols: Vec::new() })
    }
}
