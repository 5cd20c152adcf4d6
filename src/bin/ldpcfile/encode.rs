//! `ldpcfile encode`.

use anyhow::Result;
use ldpcfile::__private::bits::Backend;
use ldpcfile::__private::format::Format;
use ldpcfile::__private::payload::gse::Label;
use ldpcfile::__private::payload::{PackOptions, Payload};
use ldpcfile::__private::stream::{self, EncodeSettings};

use crate::Status;
use crate::args::{CodeArgs, Streams};
use crate::files::{Input, Output, about};
use crate::messages::{self, counted};

/// Protect a file, a transport stream or packets as standard FECFRAMEs [default code: s2-normal-1/2]
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile encode < in > out\n  ldpcfile encode -c short-3/4 --payload ts --to i8 stream.ts -o stream.i8"
)]
pub struct Args {
    #[command(flatten)]
    streams: Streams,
    /// The output's format
    #[arg(long, value_name = "FORMAT", default_value = "bits", ignore_case = true)]
    to: Format,
    /// What the input is
    #[arg(long, default_value = "file", ignore_case = true)]
    payload: Payload,
    /// Mark the frames as stream N of several (ts, gse)
    #[arg(long, value_name = "N")]
    isi: Option<u8>,
    /// High-efficiency mode (ts)
    #[arg(long)]
    hem: bool,
    /// Delete null packets (ts)
    #[arg(long)]
    npd: bool,
    /// Add an ISSY field of this many bytes to each packet (ts)
    #[arg(long, value_name = "2|3", value_parser = clap::value_parser!(u8).range(2..=3))]
    issy: Option<u8>,
    /// A label of 3 or 6 bytes for each packet (gse)
    #[arg(long, value_name = "HEX")]
    label: Option<Label>,
    /// Send the label once in each frame (gse)
    #[arg(long, requires = "label")]
    reuse_label: bool,
    #[command(flatten)]
    code: CodeArgs,
}

pub fn run(args: Args) -> Result<Status> {
    let Streams { input, output, force, quiet, threads } = &args.streams;
    let pack = PackOptions {
        isi: args.isi,
        high_efficiency: args.hem,
        delete_null_packets: args.npd,
        issy_bytes: args.issy,
        label: args.label,
        reuse_label: args.reuse_label,
        ..PackOptions::default()
    };
    let codec = args.code.codec_or_default()?;
    let settings = EncodeSettings {
        codec,
        payload: args.payload,
        pack,
        format: args.to,
        backend: Backend::best(),
        threads: threads.count(),
    };
    settings.check()?;

    let Input { name, mut source, metadata } = Input::open(input.as_deref())?;
    let mut output = Output::create(output.as_deref(), *force, args.to.into(), Some(&metadata))?;
    let encoded = output.frames(args.to, |out| {
        let progress = messages::progress(source.total(), *quiet);
        let encoded = stream::encode(&mut source, &settings, out, &progress).map_err(|error| about(&name, error))?;
        let frames = encoded.frames;
        Ok((encoded, frames, settings.codec.sent_bits()))
    })?;
    output.commit()?;
    if !quiet {
        let (bytes_in, frames) = (counted(encoded.bytes_in, "byte"), counted(encoded.frames, "frame"));
        messages::say(format_args!(
            "{bytes_in} in {frames} of {}, written as {} bytes of {}",
            settings.codec.name(),
            encoded.bytes_out,
            args.to
        ));
    }
    Ok(messages::findings(&encoded.findings, *quiet))
}
