//! One code of a `bench`: its frames, and the trials that are made of them.

use std::path::Path;

use anyhow::Result;

use crate::bits::Backend;
use crate::cli::args::{CodeArgs, CodedInput};
use crate::cli::files::{Input, about};
use crate::cli::{messages, wording};
use crate::codec::spec::Named;
use crate::codec::threshold::{self, operating_esn0_db, with_own_modulation};
use crate::codec::{CodeOptions, Codec};
use crate::fault::Fault;
use crate::ldpc::DecoderOptions;
use crate::ldpc::general::Method;
use crate::math::to_db;
use crate::measure::bench::{Recording, Trial, Workload};
use crate::modem::{Constellation, Modcod, Modem};
use crate::stream::DecodeSettings;

/// The noise that was asked for, if any.
#[derive(Clone, Copy)]
pub struct Noise {
    pub esn0_db: Option<f64>,
    pub ebn0_db: Option<f64>,
}

pub struct Subject {
    pub workload: Workload,
    /// Where its frames come from, in words.
    pub data: String,
    code: CodeArgs,
    modcod: Option<&'static Modcod>,
    /// Its frames as a radio would record them, if DVB-S2 can send them.
    recording: Option<Recording>,
}

/// The modem of a code whose symbols carry more than two bits, or of a MODCOD that was named.
fn modem(codec: &Codec, modcod: Option<&'static Modcod>, backend: Backend) -> Option<Modem> {
    match modcod {
        Some(modcod) => Some(Modem::for_modcod(modcod, backend)),
        None => (codec.bits_per_symbol() > 2).then(|| Modem::for_code(&**codec, None, backend)),
    }
}

/// Whether the frames of `modcod` are the whole words of `codec`.
fn sends(modcod: &Modcod, codec: &Codec) -> bool {
    codec.dvb() == Some(modcod.code) && (codec.info_bits(), codec.sent_bits()) == (modcod.k_bch(), modcod.sent_bits)
}

/// The operating point, and where it comes from.
fn operating_point(codec: &Codec, modcod: Option<&Modcod>) -> (f64, String) {
    let own = || with_own_modulation(&**codec, operating_esn0_db(&**codec));
    let esn0_db = modcod.map_or_else(own, Modcod::operating_esn0_db);
    let source = match (modcod, threshold::operating_margin_db(&**codec)) {
        (Some(modcod), _) if modcod.esn0_db.is_none() => "estimated, since the standard gives no figure".into(),
        (Some(_), _) | (None, None) => "the standard's figure".into(),
        (None, Some(margin_db)) => format!("{margin_db:.1} dB above capacity, since no standard gives a figure"),
    };
    (esn0_db, format!(" ({source})"))
}

impl Subject {
    pub fn captured(path: &Path, input: &CodedInput, code: CodeArgs, options: DecoderOptions) -> Result<Self> {
        let (Input { name, source, .. }, reading) = input.open(Some(path), &code, 1)?;
        let settings = DecodeSettings { decoder: options, ..reading };
        let workload = Workload::capture(source, &settings).map_err(|error| about(&name, error))?;
        let workload = Workload { llr_scale: settings.llr_scale, ..workload };
        Ok(Self { workload, data: name, code, modcod: None, recording: None })
    }

    pub fn generated(noise: Noise, llr_scale: Option<f32>, code: CodeArgs, backend: Backend) -> Result<Self> {
        let (codec, modcod) = (code.codec_or_default()?, code.modcod()?);
        let points = modcod
            .map_or_else(|| Constellation::usual(codec.bits_per_symbol()), |modcod| modcod.constellation().clone());
        let from_ebn0 = |ebn0_db: f64| ebn0_db + to_db(codec.rate() * points.bits_per_symbol() as f64);
        let (esn0_db, source) = match noise.esn0_db.or(noise.ebn0_db.map(from_ebn0)) {
            Some(esn0_db) => (esn0_db, String::new()),
            None => operating_point(&codec, modcod),
        };
        let modulation = modcod.map_or_else(|| points.name().to_uppercase(), |modcod| modcod.name.into());
        let workload = Workload::generate(&codec, modem(&codec, modcod, backend).as_ref(), esn0_db, backend);
        let data = format!("int8 LLRs of {modulation} at Es/N0 {esn0_db:.2} dB{source}");
        let sent_as =
            modcod.or_else(|| Modcod::all().iter().find(|modcod| modcod.bits_per_symbol == 2 && sends(modcod, &codec)));
        let recording = sent_as.filter(|modcod| sends(modcod, &codec));
        let recording = recording.and_then(|modcod| Recording::generate(&codec, modcod, esn0_db, backend));
        Ok(Self { workload: Workload { llr_scale, ..workload }, data, code, modcod, recording })
    }

    /// The encoders to time, by name: each method for a matrix, unless one was chosen.
    fn encoders(&self) -> Vec<(&'static str, Codec)> {
        let options = self.code.options();
        let Some(Ok(Named::Matrix(name, matrix))) = self.code.code.as_ref().map(|name| options.find(name)) else {
            return vec![("encoder", self.workload.codec.clone())];
        };
        let is_wanted =
            |method: &Method| options.encoder.is_none_or(|chosen| chosen == Method::Auto || chosen == *method);
        let build = |method: Method| {
            let built = CodeOptions { encoder: Some(method), ..options.clone() }
                .apply(Named::Matrix(name.clone(), matrix.clone()));
            let skipped = |error: &Fault| {
                messages::say(format_args!("no row for the {} encoder: {}", method.name(), wording::explain(error)))
            };
            Some((method.name(), built.inspect_err(skipped).ok()?))
        };
        [Method::Dense, Method::Lu, Method::Ru].into_iter().filter(is_wanted).filter_map(build).collect()
    }

    /// The decoder in each variant that suits the code. It is an error if none does.
    fn decoders(&self, variants: &[DecoderOptions], iterations: Option<u32>) -> Result<Vec<Trial<'_>>> {
        let (mut trials, mut refusals) = (Vec::new(), Vec::new());
        for &options in variants {
            match Trial::decode(&self.workload, options, iterations) {
                Ok(trial) => trials.push(trial),
                Err(fault) => refusals.push(fault),
            }
        }
        if trials.is_empty() {
            return Err(refusals.swap_remove(0).into());
        }
        for fault in refusals {
            messages::say(format_args!(
                "a row for {} is left out: {}",
                self.workload.codec.name(),
                wording::explain(&fault)
            ));
        }
        Ok(trials)
    }

    /// Every stage in every one of the `variants`. A decoder runs for each of the `fixed` iterations, or stops early.
    pub fn trials(&self, variants: &[DecoderOptions], fixed: &[u32]) -> Result<Vec<Trial<'_>>> {
        let Workload { codec, symbols, .. } = &self.workload;
        let mut first_of_each_isa = variants.to_vec();
        first_of_each_isa.dedup_by_key(|options| options.backend.isa());
        let backends = Vec::from_iter(first_of_each_isa.iter().map(|options| options.backend));
        let mut decoders = if fixed.is_empty() { self.decoders(variants, None)? } else { Vec::new() };
        for &iterations in fixed {
            decoders.extend(self.decoders(variants, Some(iterations))?);
        }

        let mut trials = Vec::new();
        for (name, codec) in self.encoders() {
            trials.extend(backends.iter().map(|&backend| Trial::encode(codec.clone(), name, backend)));
        }
        for &backend in backends.iter().filter(|_| !symbols.is_empty()) {
            trials.extend(modem(codec, self.modcod, backend).map(|modem| Trial::demap(&self.workload, modem, backend)));
        }
        trials.extend(decoders);
        if let (Some(code), Some(t)) = (codec.dvb(), codec.outer_corrects()) {
            for errors in [0, 1, t] {
                trials.extend(backends.iter().map(|&backend| Trial::bch(codec, code, errors, backend)));
            }
        }
        if let Some(recording) = self.recording.as_ref().filter(|_| fixed.is_empty()) {
            trials.extend(first_of_each_isa.iter().map(|&options| Trial::receive(&self.workload, recording, options)));
        }
        Ok(trials)
    }
}
