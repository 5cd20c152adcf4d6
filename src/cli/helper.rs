//! `ldpcfile helper`.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::path::Path;

use crate::code::FrameSize;
use crate::codec::dvb::DvbCodec;
use crate::fault::Fault;
use crate::ldpc::DecoderOptions;
use crate::ldpc::options::ITERATION_LIMIT;
use crate::modem::Modcod;
use crate::stream::Source;
use crate::stream::helper::serve;
use anyhow::{Result, bail};

use crate::cli::Status;
use crate::cli::files::standard_output;

/// Decode frames for leandvb or SDRangel, in place of ldpc_tool
///
/// Standard input and output carry frames of 64800 or 16200 signed bytes. Those programs take only a path, so
/// ldpcfile also acts as the helper when it is called ldpc_tool, or when its first option is one of those below.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  leandvb --standard DVB-S2 --ldpc-helper \"$(command -v ldpcfile)\" ...")]
#[command(args_override_self = true)]
pub struct Args {
    /// The DVB-S2 MODCOD, from 1 to 28
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=28))]
    modcod: u8,
    /// Frames of 16200 bits
    #[arg(long)]
    shortframes: bool,
    /// The most iterations for a frame
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = clap::value_parser!(u32).range(0..=i64::from(ITERATION_LIMIT)))]
    trials: u32,
    /// Frames that the caller sends before it reads, up to 1024. Each is still answered as soon as it is decoded
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u16).range(1..=1024))]
    batch_size: u16,
    /// The standard
    #[arg(long, default_value = "DVB-S2", value_parser = ["DVB-S2"], ignore_case = true)]
    standard: String,
}

/// The program's arguments, with `helper` put in if it was started as `ldpc_tool` would be.
pub fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = super::invocation::arguments().collect();
    let is_so_called = arguments.first().is_some_and(|path| Path::new(path).file_name() == Some("ldpc_tool".as_ref()));
    let first_option = arguments.get(1).and_then(|word| word.to_str()?.split('=').next());
    if is_so_called
        || matches!(first_option, Some("--modcod" | "--trials" | "--batch-size" | "--shortframes" | "--standard"))
    {
        arguments.insert(1, "helper".into());
    }
    arguments
}

pub fn run(args: Args) -> Result<Status> {
    let frame = if args.shortframes { FrameSize::Short } else { FrameSize::Normal };
    let modcod = Modcod::from_s2_number(args.modcod, frame)
        .ok_or_else(|| Fault::usage(format!("MODCOD {} has rate 9/10, which short frames do not", args.modcod)))?;
    if io::stdin().is_terminal() || io::stdout().is_terminal() {
        bail!("the helper talks to leandvb or SDRangel through pipes, not to a terminal");
    }
    // A thread reads ahead, because leandvb takes a pipe that stays full for the end of its work.
    let mut input = Source::from_reader(File::from(io::stdin().as_fd().try_clone_to_owned()?))?;
    // Standard output would buffer, and split a frame at its last newline.
    let mut output = standard_output()?;
    let options = DecoderOptions::default().with_limit(args.trials.max(1));
    serve(&DvbCodec::codec(modcod.code, true), options, args.batch_size.max(32).into(), &mut input, &mut output)?;
    Ok(Status::Done)
}
