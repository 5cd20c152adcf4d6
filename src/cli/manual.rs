//! `ldpcfile manual` and `ldpcfile completions`, both made from the definition of the options.

use anyhow::Result;
use clap::{Command, CommandFactory};
use clap_mangen::Man;

use crate::cli::files::Output;
use crate::cli::{Cli, Status};

/// The sections that no option gives.
const CLOSING: &str = include_str!("../../man/closing.roff");

pub fn print_page() -> Result<Status> {
    let command = Cli::command().disable_help_subcommand(true);
    let (man, mut page) = (Man::new(command.clone()), Vec::new());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    let mut page = String::from_utf8(page)?;
    command.get_subcommands().try_for_each(|subcommand| describe("ldpcfile", subcommand, &mut page))?;
    // Each section comes with the same two lines of definitions.
    let mut seen = std::collections::HashSet::new();
    let is_wanted = |line: &&str| !line.contains(".ds Aq") || seen.insert(line.to_string());
    let lines: Vec<_> = page.lines().filter(is_wanted).collect();
    Output::write_text(None, false, &format!("{}\n{CLOSING}", lines.join("\n")))?;
    Ok(Status::Done)
}

/// Adds a section for `command`, and for each subcommand of it.
fn describe(parent: &str, command: &Command, page: &mut String) -> Result<()> {
    let name = format!("{parent} {}", command.get_name());
    let (man, mut section) =
        (Man::new(command.clone().bin_name(&name).disable_help_flag(true).disable_help_subcommand(true)), Vec::new());
    man.render_synopsis_section(&mut section)?;
    man.render_description_section(&mut section)?;
    if command.get_arguments().next().is_some() {
        man.render_options_section(&mut section)?;
    }
    let section = String::from_utf8(section)?
        .replace(".SH SYNOPSIS\n", "")
        .replace(".SH DESCRIPTION", ".PP")
        .replace(".SH ", ".SS ");
    *page += &format!(".SH \"{}\"\n{section}", name.to_uppercase());
    if let Some(examples) = command.get_after_help() {
        *page += &format!(".PP\n.nf\n{}\n.fi\n", examples.to_string().replace('\\', "\\e").replace('-', "\\-"));
    }
    command.get_subcommands().try_for_each(|subcommand| describe(&name, subcommand, page))
}

pub fn print_completions(shell: clap_complete::Shell) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ldpcfile", &mut script);
    Output::write_text(None, false, &String::from_utf8(script)?)?;
    Ok(Status::Done)
}
