//! The command line: one file a command.

mod bench;
mod build;
mod common;
mod cost;
mod explain;
mod files;
mod manual;
mod plot;
mod plugin;
mod rows;
mod run;
mod sweep;
mod terminal;
mod verify;

use std::process::ExitCode;

use aggc::{Error, ErrorKind};
use clap::{CommandFactory, Parser, Subcommand, ValueEnum};

const AFTER_HELP: &str = "\
Examples:
  aggc run fib.while n=1000000000000
  aggc build fib.while --emit obj,header
  aggc bench fib.while n=1000000..1100000
  clang++-22 -O2 -fpass-plugin=$(aggc --print plugin) main.cpp

Exit status:
  0  success
  1  an error, or a failed proof
  2  wrong usage
  3  the program divided by zero
  4  `verify` could not decide
  5  an exact value outgrew its limit";

/// An optimising compiler that finds the shortcuts through integer loops
#[derive(Parser)]
#[command(name = "aggc", version = aggc::version(), after_help = AFTER_HELP, arg_required_else_help = true, args_conflicts_with_subcommands = true)]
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
    /// Print the completions for a shell
    #[command(
        after_help = "Example:\n  aggc completions bash > ~/.local/share/bash-completion/completions/aggc"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = "Example:\n  aggc man | man -l -")]
    Man,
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
        (Some(Command::Completions { shell }), _) => manual::completions(Cli::command(), shell),
        (Some(Command::Man), _) => manual::man(Cli::command()),
        (Some(Command::ServePlugin), _) => plugin::serve(),
        (None, Some(Printable::Plugin)) => {
            terminal::print(format!("{}\n", plugin::install()?.path().display()))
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
