//! The `ldpcfile` command: it parses, calls the library, and reports.

mod args;
mod bench;
mod channel;
mod choices;
mod codes;
mod decode;
mod demo;
mod encode;
mod files;
mod helper;
mod inspect;
mod invocation;
mod limits;
mod live;
mod manual;
mod messages;
mod plot;
pub(crate) mod report;
mod signals;
mod sim;
mod sim_setup;
mod sim_table;
pub(crate) mod tuning;
mod wording;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Context;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

/// Encode and decode the LDPC and BCH codes of DVB-S2, S2X, T2, 5G NR, Wi-Fi, WiMAX and CCSDS, or any parity-check matrix
#[derive(Parser)]
#[command(name = "ldpcfile", version, max_term_width = 110, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Exit status:
  0  done, and every frame was recovered or made good by recovery frames
  1  could not be done
  2  wrong usage
  3  done as far as possible, but some data is damaged or missing

Examples:
  ldpcfile encode < in > out
  ldpcfile decode out | cmp - in
  ldpcfile decode capture.llr > stream.ts";

#[derive(Subcommand)]
enum Command {
    Encode(encode::Args),

    Decode(decode::Args),

    Channel(channel::Args),

    Inspect(inspect::Args),

    Bench(bench::Args),

    Codes(codes::Args),
    Sim(sim::Args),

    Limits(limits::Args),

    Plot(plot::Args),

    Demo(demo::Args),

    Helper(helper::Args),

    /// Print the manual page, for `man -l -`
    #[command(after_help = "Example:\n  ldpcfile manual | man -l -")]
    Manual,

    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  ldpcfile completions bash > ~/.local/share/bash-completion/completions/ldpcfile"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// How a command that ran to its end went.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Done,
    Damaged,
}

fn run(command: Command) -> anyhow::Result<Status> {
    match command {
        Command::Encode(args) => encode::run(args),

        Command::Decode(args) => decode::run(args),

        Command::Channel(args) => channel::run(args),

        Command::Inspect(args) => inspect::run(args),

        Command::Bench(args) => bench::run(args),

        Command::Codes(args) => codes::run(args),
        Command::Sim(args) => sim::run(args),

        Command::Limits(args) => limits::run(args),

        Command::Plot(args) => plot::run(args),

        Command::Demo(args) => demo::run(args),

        Command::Helper(args) => helper::run(args),

        Command::Manual => manual::print_page(),
        Command::Completions { shell } => manual::print_completions(shell),
    }
}

/// Prints the help or the version that was asked for.
fn print_answer(answer: &clap::Error) -> anyhow::Result<Status> {
    files::standard_output()?;
    answer.print().and_then(|()| io::stdout().flush()).context("cannot write standard output")?;
    Ok(Status::Done)
}

/// Whether the subcommand, whichever it is, was given `--quiet`.
fn is_quiet(matches: &ArgMatches) -> bool {
    matches!(matches.try_get_one("quiet"), Ok(Some(true)))
        || matches.subcommand().is_some_and(|(_, inner)| is_quiet(inner))
}

/// Runs the command with the process's arguments.
pub fn main() -> ExitCode {
    main_with(std::env::args_os().collect()).into()
}

/// Runs the command, and returns its exit status. `arguments` start with the program's name. It takes over the
/// process's signals and may end it, so a process calls it once and does nothing else.
pub fn main_with(arguments: Vec<OsString>) -> u8 {
    invocation::set_arguments(arguments);
    signals::install();
    let parse = |matches: ArgMatches| {
        if !is_quiet(&matches) {
            messages::show_work_on_matrices();
        }
        Cli::from_arg_matches(&matches)
    };
    let outcome = match Cli::command().try_get_matches_from(helper::arguments()).and_then(parse) {
        Ok(cli) => run(cli.command),
        Err(mistake) if mistake.use_stderr() => mistake.exit(),
        Err(answer) => print_answer(&answer),
    };
    // An input that shrank explains whatever else came of the run.
    match files::check_input().and(outcome) {
        Ok(Status::Done) => 0,
        Ok(Status::Damaged) => 3,
        Err(error) => {
            messages::say(wording::explain_chain(&error));
            if matches!(error.downcast_ref(), Some(crate::fault::Fault::Usage(_))) { 2 } else { 1 }
        }
    }
}
