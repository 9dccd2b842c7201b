//! The command line: one file a command.

mod bench;
mod build;
mod common;
mod cost;
mod explain;
mod files;
mod foreign;
mod rows;
mod run;
mod terminal;
mod verify;

use std::process::ExitCode;

use aggc::{Error, ErrorKind};
use clap::{Parser, Subcommand, ValueEnum};

/// An optimising compiler that finds the shortcuts through integer loops
#[derive(Parser)]
#[command(name = "aggc", version, arg_required_else_help = true, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// Print the path of the clang plugin, for `clang -fpass-plugin=`
    #[arg(long, value_name = "WHAT")]
    print: Option<Printable>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Printable {
    Plugin,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Build(build::Build),
    Bench(bench::Bench),
    Cost(cost::Cost),
    Explain(explain::Explain),
    Verify(verify::Verify),
    #[command(hide = true)]
    ServePlugin,
}

pub fn main() -> ExitCode {
    execute(Cli::parse()).unwrap_or_else(|error| {
        terminal::report(&error);
        status_of(&error)
    })
}

fn execute(cli: Cli) -> Result<ExitCode, Error> {
    match (cli.command, cli.print) {
        (Some(Command::Run(command)), _) => command.execute(),
        (Some(Command::Build(command)), _) => command.execute(),
        (Some(Command::Bench(command)), _) => command.execute(),
        (Some(Command::Cost(command)), _) => command.execute(),
        (Some(Command::Explain(command)), _) => command.execute(),
        (Some(Command::Verify(command)), _) => command.execute(),
        (Some(Command::ServePlugin), _) => foreign::serve_plugin(),
        (None, Some(Printable::Plugin)) => {
            terminal::print(format!("{}\n", foreign::install_plugin()?.path().display()))
        }
        (None, None) => Err(common::usage("no command was given; see `aggc --help`")),
    }
}

fn status_of(error: &Error) -> ExitCode {
    ExitCode::from(match error.kind() {
        ErrorKind::Usage => 2,
        ErrorKind::DivisionByZero => 3,
        ErrorKind::TooLarge => 5,
        _ => 1,
    })
}
