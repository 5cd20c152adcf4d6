//! `ldpcfile codes`.

mod list;
mod show;
mod transport;
mod write;

use crate::code::DvbCode;
use crate::codec::CodeOptions;
use crate::codec::spec::Named;
use crate::modem::Modcod;
use anyhow::Result;

use crate::cli::Status;
use crate::cli::files::Output;

/// List, describe, export and construct codes
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ldpcfile codes list\n  ldpcfile codes show short-3/4\n  \
                        ldpcfile codes make peg --n 1008 --k 504 -o peg.alist")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON document
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    List(list::Args),
    Show(show::Args),
    Export(write::ExportArgs),
    Make(write::MakeArgs),
}

pub fn run(Args { command, json }: Args) -> Result<Status> {
    match command {
        Command::List(args) => list::run(&args, json),
        Command::Show(args) => show::run(&args, json),
        Command::Export(args) => write::export(&args, json),
        Command::Make(args) => write::make(args, json),
    }?;
    Ok(Status::Done)
}

/// What `-c` would take `name` for, and the MODCOD if it names one. `-` reads a matrix from standard input.
fn find(name: &str, options: &CodeOptions) -> Result<(Named, Option<&'static Modcod>)> {
    let is_other = DvbCode::find(name).is_some() || std::path::Path::new(name).is_file();
    Ok(match Modcod::find(name).filter(|_| !is_other) {
        Some(modcod) => (Named::Dvb(modcod.code), Some(modcod)),
        None => (options.find(if name == "-" { "/dev/stdin" } else { name })?, None),
    })
}

fn print_json(document: &impl serde::Serialize) -> Result<()> {
    Output::write_text(None, false, &(serde_json::to_string_pretty(document)? + "\n"))
}
