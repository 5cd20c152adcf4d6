//! The SigMF metadata that goes with an output named `NAME.sigmf-data`.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::Result;

use super::output::{Content, Output};
use super::target::{named, require_different};
use crate::fault::Fault;
use crate::format::{Format, sigmf};

pub struct Sidecar(Option<(Output, sigmf::Datatype)>);

impl Sidecar {
    /// Refuses now what could not be written afterwards.
    pub fn new(input: Option<&Path>, output: Option<&Path>, format: Format, force: bool) -> Result<Self> {
        let Some(path) = output.and_then(sigmf::meta_path) else { return Ok(Self(None)) };
        let refusal = || Fault::usage(format!("SigMF has no datatype for {format}; use --to cf32, ci16, ci8 or cu8"));
        let datatype = sigmf::Datatype::of(format).ok_or_else(refusal)?;
        require_different("the samples and their metadata", output, Some(&path))?;
        let input = fs::metadata(named(input).unwrap_or("/dev/stdin".as_ref())).ok();
        Ok(Self(Some((Output::create(Some(&path), force, Content::Text, input.as_ref())?, datatype))))
    }

    pub fn write(self, description: &str, signal: &sigmf::Signal) -> Result<()> {
        let Some((mut output, datatype)) = self.0 else { return Ok(()) };
        output.write_all(sigmf::metadata(datatype, description, signal).as_bytes())?;
        output.commit()
    }
}
