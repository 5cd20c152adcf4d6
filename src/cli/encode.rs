//! `ldpcfile encode`.

use crate::bits::Backend;
use crate::code::ccsds::Randomiser;
use crate::fault::Fault;
use crate::format::{Format, sigmf};
use crate::modem::Modem;
use crate::modem::plframe::{Pls, Scrambler};
use crate::payload::gse::Label;
use crate::payload::rolloff::Rolloff;
use crate::payload::ts::{PACKET_BYTES, SYNC_BYTE};
use crate::payload::{PackOptions, Payload};
use crate::stream::arrange::Direction;
use crate::stream::mark::MarkerWriter;
use crate::stream::transmit::{Slot, Transmitter, symbols_per_byte};
use crate::stream::{self, EncodeSettings, Selection, Source, information};
use anyhow::Result;

use crate::cli::Status;
use crate::cli::args::{CodeArgs, Streams, direction, gold_code, number, one_of};
use crate::cli::files::{Input, Output, Sidecar, about};
use crate::cli::messages::{self, counted};

/// Protect a file, a transport stream or packets as standard FECFRAMEs [default code: s2-normal-1/2]
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile encode < in > out\n  ldpcfile encode -c 9/10 --recovery 10 photo.jpg -o photo.fec\n  ldpcfile encode -c short-3/4 --payload ts --to i8 stream.ts -o stream.i8\n  ldpcfile encode -m 4,12,dummy --plframe --pilots in -o carrier.sigmf-data\n  ldpcfile encode --plframe --pilots --sps 4 --to ci8 --payload ts stream.ts -o hackrf.ci8"
)]
pub struct Args {
    #[command(flatten)]
    streams: Streams,
    /// The output's format [default: bits; cf32 for --plframe and for -o NAME.sigmf-data]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: Option<Format>,
    /// Write PLFRAMEs, at one sample per symbol unless --sps is given
    #[arg(long)]
    plframe: bool,
    /// Put pilots in the PLFRAMEs
    #[arg(long, requires = "plframe")]
    pilots: bool,
    /// The Gold code that scrambles the PLFRAMEs [default: 0]
    #[arg(long, value_name = "N", requires = "plframe", value_parser = gold_code())]
    gold: Option<u32>,
    /// Shape the PLFRAMEs' pulses for a radio, at X samples per symbol: any number from 1 + the roll-off to 1000
    #[arg(long, value_name = "X", requires = "plframe", value_parser = number(1.0, 1000.0))]
    sps: Option<f64>,
    /// The roll-off that the pulses have and the BB headers signal: 0.35, 0.25, 0.2, 0.15, 0.1 or 0.05 [default: 0.35]
    #[arg(long, value_name = "R", requires = "plframe", value_parser = rolloff)]
    rolloff: Option<Rolloff>,
    /// Put CCSDS's marker before each frame, or for a telecommand code before the first
    #[arg(long, conflicts_with_all = ["plframe", "spread"])]
    marker: bool,
    /// The sequence that randomises the frames behind the markers [default: none]
    #[arg(long, value_name = "NAME", requires = "marker", ignore_case = true)]
    randomiser: Option<Randomiser>,
    /// What the input is
    #[arg(long, default_value = "file", ignore_case = true)]
    payload: Payload,
    /// Add this many recovery frames for every 100, from which as many lost frames are rebuilt: 1 to 100
    #[arg(long, value_name = "PERCENT", value_parser = clap::value_parser!(u8).range(1..=100))]
    recovery: Option<u8>,
    /// How the bits of a raw payload are stored: packed, one in each byte, as 0s and 1s, or as an array [default: bits]
    #[arg(long, value_name = "FORMAT", value_parser = one_of(INFORMATION), ignore_case = true)]
    from: Option<Format>,
    /// Whether the frames of such a text or array are its rows or its columns [default: rows, or an array's shape]
    #[arg(long, value_name = "WAY", requires = "from", value_parser = direction(), ignore_case = true)]
    frames_in: Option<Direction>,
    /// Spread each N frames over each other, against bursts: a power of two up to 1024
    #[arg(long, value_name = "N")]
    spread: Option<usize>,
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

const INFORMATION: &[(&str, Format)] =
    &[("bits", Format::Bits), ("unpacked", Format::Unpacked), ("text", Format::Text), ("npy", Format::Npy)];

/// The most entries in a list of MODCODs. Each thread holds an encoder for each.
const LONGEST_CYCLE: usize = 1024;

fn rolloff(text: &str) -> Result<Rolloff, &'static str> {
    text.parse().ok().and_then(Rolloff::new).ok_or("DVB-S2 and S2X have 0.35, 0.25, 0.2, 0.15, 0.1 and 0.05")
}

impl Args {
    /// What makes the symbols, if `to` holds symbols.
    fn transmitter(&self, to: Format) -> crate::fault::Result<Option<Transmitter>> {
        let usage = |message: &str| Fault::usage(message);
        let mut list = self.code.modcods()?;
        if self.marker || !self.plframe && !to.is_symbols() {
            return Ok(None);
        } else if !self.plframe || list.is_empty() {
            list = vec![self.code.modcod()?];
        } else if list.len() > LONGEST_CYCLE {
            return Err(Fault::usage(format!("-m takes up to {LONGEST_CYCLE} MODCODs")));
        }
        let (mut cycle, mut dummies) = (Vec::new(), 0);
        for modcod in list {
            if modcod.is_none() && self.code.modcod.is_some() {
                dummies += 1;
                continue;
            }
            let codec = modcod.map_or_else(|| self.code.codec_or_default(), |modcod| self.code.codec_of(modcod))?;
            let modem = Modem::for_code(&*codec, modcod, Backend::best());
            let no_modcod = || usage("PLFRAMEs hold whole codewords of a DVB-S2 or S2X MODCOD; name one with -m");
            let pls = self.plframe.then(|| Pls::new(modem.modcod().ok_or_else(no_modcod)?, self.pilots)).transpose()?;
            cycle.push(Slot { codec, modem, pls, dummies: [std::mem::take(&mut dummies), 0] });
        }
        cycle.last_mut().ok_or_else(|| usage("-m needs a MODCOD beside the dummy frames"))?.dummies[1] = dummies;
        if !to.is_symbols() {
            return Err(usage("PLFRAMEs are symbols: --to must be cf32, ci16, ci8 or cu8"));
        }
        let (rolloff, scrambler) = (self.rolloff.unwrap_or_default(), Scrambler::new(self.gold.unwrap_or(0))?);
        // Hundredths add up exactly, which 1 and 0.35 need not.
        let (factor, least) = (rolloff.factor(), (100.0 + 100.0 * rolloff.factor()).round() / 100.0);
        if self.sps.is_some_and(|sps| sps < least) {
            return Err(Fault::usage(format!(
                "a roll-off of {factor} makes the signal {least} symbol rates wide, so --sps must be at least {least}"
            )));
        }
        Ok(Some(Transmitter { cycle, scrambler, rolloff, samples_per_symbol: self.sps }))
    }
}

/// Whether the first packets of `source` all have their sync byte.
fn is_transport_stream(source: &mut Source) -> bool {
    const PACKETS: u64 = 5;
    let mut has_sync_byte = |at: u64| source.wait(at + 1) > at && source.slice(at..at + 1) == [SYNC_BYTE];
    (0..PACKETS).all(|packet| has_sync_byte(packet * PACKET_BYTES as u64))
}

pub fn run(args: Args) -> Result<Status> {
    let Streams { input, output, force, quiet, threads } = &args.streams;
    let is_sigmf = output.as_deref().and_then(sigmf::meta_path).is_some();
    let to = args.to.unwrap_or(if args.plframe || is_sigmf { Format::CF32 } else { Format::Bits });
    if args.from.is_some() && args.payload != Payload::Raw {
        return Err(Fault::usage("--from needs --payload raw").into());
    }
    let transmitter = args.transmitter(to)?;
    let cycle = transmitter.as_ref().map_or(&[][..], |transmitter| &transmitter.cycle);
    let mut modcods: Vec<_> = cycle.iter().filter_map(|slot| Some(slot.modem.modcod()?.id)).collect();
    modcods.dedup();
    let codec = cycle.first().map_or_else(|| args.code.codec_or_default(), |slot| Ok(slot.codec.clone()))?;
    let name_of_frames = if modcods.is_empty() { codec.name().to_owned() } else { modcods.join(", ") };
    let signal = match args.plframe {
        true => sigmf::Signal { gold_code: args.gold, samples_per_symbol: args.sps, ..sigmf::Signal::default() },
        false => sigmf::Signal { modcod: modcods.first().map(|&id| id.into()), ..sigmf::Signal::default() },
    };
    let randomiser = args.randomiser.unwrap_or(Randomiser::NONE);
    let marker = args.marker.then(|| MarkerWriter::new(&*codec, randomiser)).transpose()?;
    let pack = PackOptions {
        fill_byte: marker.as_ref().map_or(0, MarkerWriter::fill_byte),
        variable_coding: modcods.len() > 1,
        isi: args.isi,
        high_efficiency: args.hem,
        delete_null_packets: args.npd,
        issy_bytes: args.issy,
        symbols_per_byte: symbols_per_byte(cycle, &codec, args.code.modcod().ok().flatten()),
        label: args.label,
        reuse_label: args.reuse_label,
        spread: args.spread,
        recovery: args.recovery,
    };
    let settings = EncodeSettings {
        codec,
        transmitter,
        marker,
        payload: args.payload,
        pack,
        format: to,
        backend: Backend::best(),
        threads: threads.count(),
    };
    settings.check()?;
    let sidecar = Sidecar::new(input.as_deref(), output.as_deref(), to, *force)?;

    let Input { name, mut source, metadata } = Input::open(input.as_deref())?;
    if let Some(format) = args.from {
        let frame_bits = settings.codecs().iter().map(|codec| codec.info_bits()).collect();
        let selection = Selection { direction: args.frames_in, ..Selection::default() };
        source = information::pack(source, format, frame_bits, &selection).map_err(|error| about(&name, error))?;
    }
    let is_stream_as_a_file = args.payload == Payload::File && !quiet && is_transport_stream(&mut source);
    let mut output = Output::create(output.as_deref(), *force, to.into(), Some(&metadata))?;
    let encoded = output.frames(to, |out| {
        let progress = messages::progress(source.total(), *quiet);
        let encoded = stream::encode(&mut source, &settings, out, &progress).map_err(|error| about(&name, error))?;
        let (rows, columns) = settings.shape(&encoded);
        Ok((encoded, rows, columns))
    })?;
    let pulses = settings.transmitter.as_ref().and_then(Transmitter::shape).map_or(String::new(), |shape| {
        format!(" at {} samples per symbol and roll-off {}", shape.samples_per_symbol, shape.rolloff)
    });
    let frames = counted(encoded.frames, if args.plframe { "PLFRAME" } else { "frame" });
    let frames = format!("{frames} of {name_of_frames}{pulses}");
    output.commit()?;
    sidecar.write(&frames, &signal)?;
    if !quiet {
        let bytes_in = counted(encoded.bytes_in, "byte");
        messages::say(format_args!("{bytes_in} in {frames}, written as {} bytes of {to}", encoded.bytes_out));
    }
    if is_stream_as_a_file {
        messages::say(
            "the input is a transport stream, and was protected as a file; a DVB receiver needs --payload ts",
        );
    }
    Ok(messages::findings(&encoded.findings, *quiet))
}
