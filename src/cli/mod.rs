//! The command line: one file a command.

mod bench;
mod build;
mod common;
mod cost;
mod explain;
mod files;
mod run;
mod terminal;
mod verify;

use std::process::ExitCode;

use aggc::{Error, ErrorKind};
use clap::{Parser, Subcommand};

/// An optimising compiler that finds the shortcuts through integer loops
#[derive(Parser)]
#[command(name = "aggc", version, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Build(build::Build),
    Bench(bench::Bench),
    Cost(cost::Cost),
    Explain(explain::Explain),
    Verify(verify::Verify),
}

pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Run(command) => command.execute(),
        Command::Build(command) => command.execute(),
        Command::Bench(command) => command.execute(),
        Command::Cost(command) => command.execute(),
        Command::Explain(command) => command.execute(),
        Command::Verify(command) => command.execute(),
    };
    outcome.unwrap_or_else(|error| {
        terminal::report(&error);
        status_of(&error)
    })
}

fn status_of(error: &Error) -> ExitCode {
    ExitCode::from(match error.kind() {
        ErrorKind::Usage => 2,
        ErrorKind::DivisionByZero => 3,
        _ => 1,
    })
}
