//! What a code's name and its options mean.

use std::fs::File;
use std::path::Path;

use super::dvb::DvbCodec;
use super::error::CodecError;
use super::puncture::{check_recoverable, cut, parse_ranges};
use super::{Codec, classic, matrix};
use crate::code::analysis::CodewordLayout;
use crate::code::{Definition, DvbCode, built_in, files, names};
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
}

/// What a name stands for, before the options that cut it.
pub enum Named {
    Dvb(&'static DvbCode),
    Matrix(String, Definition),
    Classic(Codec),
}

impl CodeOptions {
    /// Looks `name` up. A built-in name wins over a file of that name, which `./` in front reaches.
    pub fn find(&self, name: &str) -> Result<Named> {
        if let Some(code) = DvbCode::find(name) {
            return Ok(Named::Dvb(code));
        }
        if let Some(code) = built_in::find(name) {
            return Ok(Named::Matrix(code.name.into(), code.definition()));
        }
        if let Some(codec) = classic::parse(name, self.k, self.interleaver.as_deref())? {
            return Ok(Named::Classic(codec));
        }
        let path = Path::new(name);
        if path.exists() || path.extension().is_some() {
            let file = File::open(path).map_err(Fault::from).and_then(files::read);
            return Ok(Named::Matrix(name.into(), file.map_err(|error| about(name, error))?));
        }
        let dvb = DvbCode::all().iter().map(|code| code.name);
        let known = dvb.chain(built_in::ALL.iter().map(|code| code.name)).chain(classic::EXAMPLES);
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
        Ok(())
    }

    pub fn apply(&self, named: Named) -> Result<Codec> {
        self.check(&named)?;
        match named {
            Named::Dvb(code) => self.cut(DvbCodec::codec(code, !self.no_bch), &[]),
            Named::Classic(codec) => self.cut(codec, &[]),
            Named::Matrix(name, Definition { matrix, circulants, punctured, .. }) => {
                let layout = CodewordLayout::new(&matrix).map_err(|error| about(&name, error))?;
                self.cut(matrix::codec(&name, matrix, circulants, layout, self.encoder)?, &punctured)
            }
        }
    }

    /// `mother` without the bits that its file leaves out, and those that these options puncture or shorten.
    pub fn cut(&self, mother: Codec, punctured_by_file: &[u32]) -> Result<Codec> {
        let ranges = |text: &Option<String>| text.as_ref().map_or(Ok(vec![]), |t| parse_ranges(t, mother.sent_bits()));
        let (mut punctured, shortened) = (ranges(&self.puncture)?, ranges(&self.shorten)?);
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
