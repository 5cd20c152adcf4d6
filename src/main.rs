//! The `ldpcfile` command.

fn main() -> std::process::ExitCode {
    ldpcfile::cli::main()
}
