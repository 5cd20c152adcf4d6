//! Small inputs of every kind, and running `decode` on them.

use std::sync::LazyLock;

use crossbeam_channel::RecvTimeoutError;
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::seq::IndexedRandom;
use rand::{Rng as _, RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::bits::{Backend, Soft, packed};
use crate::code::ccsds::Randomiser;
use crate::code::make::{Family, Recipe};
use crate::codec::spec::Named;
use crate::codec::threshold::operating_esn0_db;
use crate::codec::{CodeOptions, Codec, standard};
use crate::format::Format;
use crate::framing::Hints;
use crate::math::from_db;
use crate::modem::plframe::{Pls, Scrambler};
use crate::modem::{Modcod, Modem};
use crate::payload::{PackOptions, Payload};
use crate::stream::mark::MarkerWriter;
use crate::stream::transmit::{Slot, Transmitter};
use crate::stream::{self, DecodeSettings, EncodeSettings, Report, Source};

const DVB: [&str; 4] = ["short-1/2", "short-8/9", "short-1/4", "t2-short-3/5"];
const OTHERS: [&str; 7] =
    ["abs-like-3/4", "hamming:7,4", "bch:255,223", "rs:204,188", "rsc:7,5", "turbo:13,15", "uncoded"];
const STANDARDS: [&str; 8] = [
    "wifi-648-2/3",
    "wimax-960-1/2",
    "nr-bg2-z40",
    "nr:a=1000,rate=0.5,g=2040,qm=2",
    "nr:a=4000,rate=0.2,g=4800,qm=4,rv=0+2",
    "ccsds-ar4ja-1024-1/2",
    "ccsds-ar4ja-1024-4/5",
    "ccsds-c2-8160",
];
const MODCODS: [&str; 3] = ["short-qpsk-3_4", "short-8psk-3_5", "short-16apsk-3_4"];

/// A quasi-cyclic code with even checks, one with no structure, and one that is punctured.
static MATRICES: LazyLock<Vec<Codec>> = LazyLock::new(|| {
    let circulant = |n, k, z| Recipe { circulant: Some(z), ..Recipe::new("qc".parse().unwrap(), n, k) };
    let recipes = [
        (circulant(576, 288, 24), None),
        (Recipe::new(Family::Peg, 504, 252), None),
        (circulant(4608, 2304, 96), Some("4400-4607")),
    ];
    let build = |(recipe, puncture): (Recipe, Option<&str>)| {
        let options = CodeOptions { puncture: puncture.map(String::from), ..CodeOptions::default() };
        options.apply(Named::Matrix(format!("{}-{}", recipe.family.name(), recipe.n), recipe.make().unwrap())).unwrap()
    };
    recipes.map(build).into()
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    Plain,
    Spread,
    Mapped,
    Symbols,
    Plframes,
    Marked,
}

pub struct Specimen {
    pub codec: Codec,
    pub framing: Framing,
    pub format: Format,
    pub payload: Payload,
    /// What was encoded, what it became, and the bytes of that in each frame or group.
    pub data: Vec<u8>,
    pub bytes: Vec<u8>,
    pub frame_bytes: usize,
    pub hints: Hints,
    /// The percentage of recovery frames, if it is a file with any.
    pub recovery: Option<u8>,
}

fn transport_stream(packets: usize, rng: &mut Rng) -> Vec<u8> {
    let mut stream = vec![0; 188 * packets];
    rng.fill_bytes(&mut stream);
    for (index, packet) in stream.chunks_mut(188).enumerate() {
        packet[..4].copy_from_slice(&[0x47, 1, 0, 0x10 | index as u8 & 15]);
    }
    stream
}

fn named(name: &str) -> Codec {
    CodeOptions::default().build(name).unwrap()
}

impl Specimen {
    /// `containers` allows text too, whose frames have no fixed length.
    pub fn new(rng: &mut Rng, containers: bool) -> Self {
        Self::make(rng, containers, None)
    }

    /// A file with recovery frames.
    pub fn with_recovery(rng: &mut Rng, containers: bool) -> Self {
        let percent = *[1, 30, 60, 100].choose(rng).unwrap();
        Self::make(rng, containers, Some(percent))
    }

    fn make(rng: &mut Rng, containers: bool, recovery: Option<u8>) -> Self {
        use Framing::*;
        let spread = if recovery.is_some() { Plframes } else { Spread };
        let framing =
            *[Plain, Plain, Plain, Plain, Plain, Plain, spread, Mapped, Symbols, Plframes].choose(rng).unwrap();
        let modcod =
            matches!(framing, Mapped | Symbols | Plframes).then(|| Modcod::find(MODCODS.choose(rng).unwrap()).unwrap());
        let codec = match (modcod, rng.random_range(0..if framing == Spread { 1 } else { 4 })) {
            (Some(modcod), _) => named(modcod.code.name),
            (_, 0) => named(DVB.choose(rng).unwrap()),
            (_, 1) => MATRICES.choose(rng).unwrap().clone(),
            _ => named(OTHERS.choose(rng).unwrap()),
        };
        Self::of(codec, modcod, framing, recovery, rng, containers)
    }

    /// The same for the codes of the standards other than DVB.
    pub fn of_a_standard(rng: &mut Rng, containers: bool) -> Self {
        let codec = named(STANDARDS.choose(rng).unwrap());
        let is_marked = standard::marker(&*codec).is_ok() && rng.random_ratio(3, 4);
        Self::of(codec, None, if is_marked { Framing::Marked } else { Framing::Plain }, None, rng, containers)
    }

    fn of(
        codec: Codec,
        modcod: Option<&'static Modcod>,
        framing: Framing,
        recovery: Option<u8>,
        rng: &mut Rng,
        containers: bool,
    ) -> Self {
        use Framing::*;
        let formats: &[&str] = match framing {
            Spread => &["bits"],
            Symbols | Plframes => &["cf32", "ci16", "ci8", "cu8"],
            _ if containers && rng.random_ratio(1, 8) => &["text"],
            _ => &["bits", "bits", "unpacked", "i8", "i8", "u8", "i16", "f32", "f64"],
        };
        let format = Format::named(formats.choose(rng).unwrap()).unwrap();
        let payload = match rng.random_range(0..if framing == Spread || recovery.is_some() { 1 } else { 5 }) {
            3 if codec.info_bits() >= 2048 => Payload::Ts,
            3 | 4 => Payload::Raw,
            _ => Payload::File,
        };
        // From one frame, or one block of small frames, to several.
        let (info_bytes, units) = (codec.info_bits().div_ceil(8), rng.random_range(1..=5usize));
        let mut data = vec![0; (info_bytes * units).max(256 * units / info_bytes * info_bytes)];
        rng.fill_bytes(&mut data);
        match payload {
            Payload::Ts => data = transport_stream(data.len() / 188, rng),
            Payload::File => data.truncate(rng.random_range(0..=data.len())),
            _ => data.chunks_mut(info_bytes).for_each(|frame| packed::clear_from(frame, codec.info_bits())),
        }

        let backend = Backend::best();
        let modem = Modem::for_code(&*codec, modcod, backend);
        let pls = modcod.filter(|_| framing == Plframes).map(|modcod| Pls::new(modcod, rng.random()).unwrap());
        let slot = Slot { codec: codec.clone(), modem: modem.clone(), pls, dummies: [0; 2] };
        let spread = (framing == Spread).then(|| 1 << rng.random_range(0..3));
        let settings = EncodeSettings {
            codec: codec.clone(),
            transmitter: format.is_symbols().then(|| Transmitter {
                cycle: vec![slot],
                scrambler: Scrambler::new(0).unwrap(),
                rolloff: Default::default(),
                samples_per_symbol: None,
            }),
            marker: (framing == Marked)
                .then(|| MarkerWriter::new(&*codec, *Randomiser::ALL.choose(rng).unwrap()).unwrap()),
            payload,
            pack: PackOptions { spread, recovery, ..PackOptions::default() },
            format: if format.is_symbols() { Format::CF32 } else { Format::Bits },
            backend,
            threads: 1,
        };
        let mut sent = Vec::new();
        let frames = stream::encode(&mut whole(&data), &settings, &mut sent, &|_| ()).unwrap().frames as usize;
        let units = frames / spread.unwrap_or(1);

        // Strong enough for nearly every frame, and noisy enough for a signal to look like one.
        let margin_db = if codec.check_count() > 0 { 2.5 } else { 9.0 };
        let esn0_db = modcod
            .filter(|_| format.is_symbols())
            .map_or_else(|| operating_esn0_db(&*codec), Modcod::operating_esn0_db);
        let sigma = if rng.random_ratio(1, 4) { 0.0 } else { from_db(-esn0_db - margin_db).sqrt() as f32 };
        let mut bytes = Vec::new();
        for frame in sent.chunks(sent.len() / units) {
            let mut noisy = |value: f32, sigma: f32| value + sigma * rng.sample::<f32, _>(StandardNormal);
            if format.is_symbols() {
                let values = frame.as_chunks().0.iter().map(|&bytes| noisy(f32::from_le_bytes(bytes), sigma * 0.7));
                let (values, element) = (Vec::from_iter(values), format.element());
                element.write_symbols(values.as_chunks().0, element.unit_amplitude(), backend, &mut bytes);
                continue;
            }
            let bits: Vec<bool> = match framing {
                Spread | Marked => (0..8 * frame.len()).map(|bit| packed::get(frame, bit)).collect(),
                Mapped => (0..modem.interleaver().mapped_bits())
                    .map(|index| modem.interleaver().position(index).is_some_and(|bit| packed::get(frame, bit)))
                    .collect(),
                _ => (0..codec.sent_bits()).map(|bit| packed::get(frame, bit)).collect(),
            };
            let sigma = if format.element().is_hard() { 0.0 } else { sigma };
            let llrs = Vec::from_iter(bits.into_iter().map(|bit| 5.0 * noisy(if bit { -1.0 } else { 1.0 }, sigma)));
            format.write(Soft::llrs(&llrs), backend, &mut bytes);
        }

        // Searching for every code takes many times as long as the rest, so few cases do.
        let can_be_detected = codec.dvb().is_some() && !matches!(framing, Mapped | Symbols) || framing == Marked;
        let is_named = !can_be_detected || rng.random_ratio(15, 16);
        let hints = Hints {
            codec: is_named.then(|| codec.clone()),
            modcod: modcod.filter(|_| is_named),
            format: rng.random_ratio(1, 4).then_some(format),
            payload: (payload == Payload::Raw).then_some(payload),
            ..Hints::default()
        };
        Self { codec, framing, format, payload, data, frame_bytes: bytes.len() / units, bytes, hints, recovery }
    }

    pub fn describe(&self) -> String {
        let Self { codec, framing, format, payload, bytes, frame_bytes, hints, recovery, .. } = self;
        let (named, frames) = ((hints.codec.is_some(), hints.format.is_some()), bytes.len() / frame_bytes);
        format!(
            "{frames} x {frame_bytes} bytes of {} {framing:?} {format} {payload:?}, named {named:?}, recovery {recovery:?}",
            codec.name()
        )
    }

    /// The bytes of one value, or of one symbol.
    pub fn value_bytes(&self) -> usize {
        self.format.element().frame_bytes(if self.format.is_symbols() { 2 } else { 1 }) as usize
    }

    /// The output and the report, or the error's text.
    pub fn decode(&self, source: Source, threads: usize) -> Result<(Vec<u8>, Report), String> {
        let settings =
            DecodeSettings { hints: self.hints.clone(), threads, keep_outcomes: true, ..DecodeSettings::default() };
        let mut out = Vec::new();
        let report = stream::decode(source, &settings, &mut out, &|_| ()).map_err(|fault| fault.to_string())?;
        Ok((out, report))
    }
}

/// A source whose bytes are all there at once.
pub fn whole(bytes: &[u8]) -> Source {
    let mut bytes = Some(bytes.to_vec());
    let mut source = Source::from_reads(Box::new(move |_| bytes.take().map(Ok).ok_or(RecvTimeoutError::Disconnected)));
    source.wait(u64::MAX);
    source
}

pub fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}
