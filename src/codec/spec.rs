//! What a code's name and its options mean.

use std::fs::File;
use std::path::Path;

use super::dvb::DvbCodec;
use super::error::CodecError;
use super::puncture::{check_recoverable, cut, cut_and_fill, parse_ranges};
use super::standard::StandardCodec;
use super::transport::TransportCodec;
use super::{Codec, classic, matrix};
use crate::code::nr::{self, TransportBlock};
use crate::code::{Definition, DvbCode, StandardCode, built_in, files, names};
use crate::fault::{Fault, Result};
use crate::ldpc::general::Method;

#[derive(Clone, Debug, Default)]
pub struct CodeOptions {
    pub no_bch: bool,
    pub k: Option<usize>,
    pub interleaver: Option<String>,
    pub encoder: Option<Method>,
    pub puncture: Option<String>,
    pub shorten: Option<String>,
    /// What a bare table in a matrix file leaves unsaid: see [`files::Given`].
    pub circulant: Option<usize>,
    pub n: Option<usize>,
    /// The codeword positions of a matrix's information bits, as ranges.
    pub info_bits: Option<String>,
}

/// What a name stands for, before the options that cut it.
pub enum Named {
    Dvb(&'static DvbCode),
    Standard(&'static StandardCode),
    Transport(TransportBlock),
    Matrix(String, Definition),
    Classic(Codec),
}

impl CodeOptions {
    /// Looks `name` up. A built-in name wins over a file of that name, which `./` in front reaches. `FILE:NAME` is one
    /// of the matrices in a file.
    pub fn find(&self, name: &str) -> Result<Named> {
        self.place_information(self.look_up(name)?)
    }

    /// `named` with its information where these options put it. Only a matrix leaves that open.
    pub fn place_information(&self, mut named: Named) -> Result<Named> {
        match (&mut named, &self.info_bits) {
            (Named::Matrix(_, code), Some(ranges)) => {
                let positions = parse_ranges(ranges, code.matrix.columns())?;
                code.info = Some(positions.into_iter().map(|position| position as u32).collect());
            }
            (Named::Matrix(..), None) => {}
            _ if self.info_bits.is_some() || self.circulant.is_some() || self.n.is_some() => {
                return Err(Fault::usage(CodecError::NoMatrixFile));
            }
            _ => {}
        }
        Ok(named)
    }

    fn look_up(&self, name: &str) -> Result<Named> {
        if let Some(code) = DvbCode::find(name) {
            return Ok(Named::Dvb(code));
        }
        if let Some(code) = StandardCode::find(name) {
            return Ok(Named::Standard(code));
        }
        if let Some(block) = TransportBlock::parse(name).map_err(Fault::usage)? {
            return Ok(Named::Transport(block));
        }
        if let Some(code) = built_in::find(name) {
            return Ok(Named::Matrix(code.name.into(), code.definition()));
        }
        if let Some(codec) = classic::parse(name, self.k, self.interleaver.as_deref())? {
            return Ok(Named::Classic(codec));
        }
        let within = name.rsplit_once(':').filter(|(file, _)| !Path::new(name).exists() && Path::new(file).exists());
        let path = Path::new(within.map_or(name, |(file, _)| file));
        if path.exists() || path.extension().is_some() {
            let given = files::Given { circulant: self.circulant, n: self.n, name: within.map(|(_, matrix)| matrix) };
            let file = File::open(path).map_err(Fault::from).and_then(|file| files::read_given(file, given));
            return Ok(Named::Matrix(name.into(), file.map_err(|error| about(name, error))?));
        }
        let dvb = DvbCode::all().iter().map(|code| code.name);
        let standard = StandardCode::all().iter().map(|code| code.name).chain([nr::EXAMPLE]);
        let known = dvb.chain(standard).chain(built_in::ALL.iter().map(|code| code.name)).chain(classic::EXAMPLES);
        let is_bare_rate = name.starts_with(|c: char| c.is_ascii_digit());
        let nearest = names::nearest(&if is_bare_rate { format!("s2-normal-{name}") } else { name.into() }, known);
        Err(Fault::usage(CodecError::UnknownCode { name: name.into(), nearest }))
    }

    pub fn build(&self, name: &str) -> Result<Codec> {
        self.apply(self.find(name)?)
    }

    /// Refuses the options that are not for this kind of code.
    pub fn check(&self, named: &Named) -> Result<()> {
        if !matches!(named, Named::Classic(_)) && (self.k.is_some() || self.interleaver.is_some()) {
            return Err(Fault::usage(CodecError::LengthOfLdpc));
        }
        if !matches!(named, Named::Matrix(..)) && self.encoder.is_some_and(|method| method != Method::Auto) {
            return Err(Fault::usage(CodecError::EncoderWithoutMatrix));
        }
        if matches!(named, Named::Transport(_)) && self.cuts() {
            return Err(Fault::usage(CodecError::CutTransportBlock));
        }
        Ok(())
    }

    pub fn apply(&self, named: Named) -> Result<Codec> {
        self.check(&named)?;
        match named {
            Named::Dvb(code) => self.cut(DvbCodec::codec(code, !self.no_bch), &[]),
            Named::Standard(code) => self.cut_standard(code),
            Named::Transport(block) => Ok(TransportCodec::codec(block)),
            Named::Classic(codec) => self.cut(codec, &[]),
            Named::Matrix(name, code) => {
                let layout = code.layout().map_err(|error| about(&name, error))?;
                let Definition { matrix, circulants, punctured, .. } = code;
                self.cut(matrix::codec(&name, matrix, circulants, layout, self.encoder)?, &punctured)
            }
        }
    }

    /// Whether these options leave any bits out.
    pub fn cuts(&self) -> bool {
        self.puncture.is_some() || self.shorten.is_some()
    }

    /// The positions that these options puncture and shorten in a codeword of `n` bits.
    fn positions(&self, n: usize) -> Result<(Vec<usize>, Vec<usize>)> {
        let ranges = |text: &Option<String>| text.as_ref().map_or(Ok(vec![]), |text| parse_ranges(text, n));
        Ok((ranges(&self.puncture)?, ranges(&self.shorten)?))
    }

    /// `code` without the bits that its standard leaves out, and those that these options do.
    fn cut_standard(&self, code: &'static StandardCode) -> Result<Codec> {
        let (mut punctured, mut shortened) = self.positions(code.n)?;
        punctured.extend(code.punctured());
        shortened.extend(0..code.shortened);
        for positions in [&mut punctured, &mut shortened] {
            positions.sort();
            positions.dedup();
        }
        let mother = StandardCodec::codec(code, &punctured);
        let codec = cut_and_fill(mother.clone(), &punctured, &shortened, code.fill)?;
        if self.cuts() {
            check_recoverable(&*mother, &punctured, &shortened)?;
        }
        Ok(codec)
    }

    /// `mother` without the bits that its file leaves out, and those that these options puncture or shorten.
    pub fn cut(&self, mother: Codec, punctured_by_file: &[u32]) -> Result<Codec> {
        let (mut punctured, shortened) = self.positions(mother.sent_bits())?;
        punctured.extend(punctured_by_file.iter().map(|&position| position as usize));
        let codec = cut(mother.clone(), &punctured, &shortened)?;
        check_recoverable(&*mother, &punctured, &shortened)?;
        Ok(codec)
    }
}

fn about(name: &str, fault: Fault) -> Fault {
    Fault::input(CodecError::InMatrix { name: name.into(), fault })
}

/// A VL-SNR code (EN 302 307-2, clause 5.5.2.6): `shortened` leading zeros are left out, and so are the first
/// `punctured` of every `period`-th parity bit.
pub fn very_low_snr(
    code: &'static DvbCode,
    bch: bool,
    shortened: usize,
    period: usize,
    punctured: usize,
) -> Result<Codec> {
    let punctured: Vec<_> = (0..punctured).map(|index| code.k_ldpc + index * period).collect();
    cut(DvbCodec::mother(code, bch), &punctured, &(0..shortened).collect::<Vec<_>>())
}
