//! The options of `ldpcfile sim` that choose the code, the modem and the decoder. A report records them, so that
//! `--resume` needs none.

use anyhow::{Result, anyhow};
use clap::parser::ValueSource;
use clap::{Args, Command, FromArgMatches};

use crate::cli::args::{CodeArgs, DecoderArgs};
use crate::code::DvbCode;
use crate::measure::sim::{Modulation, Shard, Simulation, Sweep};
use crate::modem::{Constellation, Modcod};

#[derive(clap::Args)]
pub struct Setup {
    /// bpsk, qpsk, 8psk, 16psk, 8qam to 1024qam, or nr-16qam to nr-256qam [default: qpsk for a DVB code, that of its qm
    /// for a 5G transport block, bpsk for any other]
    #[arg(long, value_name = "NAME", value_parser = Constellation::named, conflicts_with = "modcod")]
    modulation: Option<Constellation>,
    #[command(flatten)]
    code: CodeArgs,
    #[command(flatten)]
    decoder: DecoderArgs,
}

impl Setup {
    fn command() -> Command {
        Self::augment_args(Command::new("sim")).no_binary_name(true)
    }

    /// Those of these options that the process was given, each as one word. `sim` has them among others.
    pub fn given(sim: Command) -> Result<Vec<String>> {
        let (matches, mut words) = (sim.try_get_matches_from(super::invocation::arguments().skip(1))?, Vec::new());
        // The instruction set changes no count, and the next machine may lack it.
        for option in Self::command().get_arguments().filter(|option| option.get_id() != "isa") {
            let id = option.get_id().as_str();
            let Some(name) = option.get_long().filter(|_| matches.value_source(id) == Some(ValueSource::CommandLine))
            else {
                continue;
            };
            match matches.get_raw(id).filter(|_| option.get_action().takes_values()) {
                Some(values) => words.extend(values.map(|value| format!("--{name}={}", value.to_string_lossy()))),
                None => words.push(format!("--{name}")),
            }
        }
        Ok(words)
    }

    /// Reads such words back from the report called `name`.
    pub fn recorded(name: &str, words: &[String]) -> Result<Self> {
        let setup = Self::command().try_get_matches_from(words).and_then(|matches| Self::from_arg_matches(&matches));
        setup.map_err(|_| anyhow!("{name}: its `options` are not those of a code and a decoder"))
    }

    pub fn simulation(&self, sweep: Sweep, shard: Option<Shard>) -> Result<Simulation> {
        let codec = self.code.codec_or_default()?;
        // `-c` takes a MODCOD's name too.
        let named = self.code.code.as_deref().filter(|name| codec.dvb().is_some() && DvbCode::find(name).is_none());
        let modulation = match (&self.modulation, self.code.modcod()?.or(named.and_then(Modcod::find))) {
            (Some(points), _) => Modulation::Plain(points.clone()),
            (None, Some(modcod)) => Modulation::Modcod(modcod),
            (None, None) => Modulation::Plain(Constellation::usual(codec.bits_per_symbol())),
        };
        Ok(Simulation::new(codec, &modulation, &self.decoder.options()?, sweep, shard)?)
    }
}
