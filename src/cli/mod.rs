//! The command line: one file a command.

mod bench;
mod build;
mod common;
mod cost;
mod estimate;
mod explain;
mod extensions;
mod figure;
mod files;
mod inputs;
mod manual;
mod notation;
mod number;
mod outputs;
mod plot;
mod plugin;
mod rows;
mod run;
mod sweep;
mod terminal;
mod verify;
mod wrap;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand, ValueEnum};

use crate::{Error, ErrorKind};

const AFTER_HELP: &str = "\
Examples:
  aggc run fib.while n=1e12
  aggc build fib.while --emit obj,header
  aggc bench fib.while n=1000000..1100000
  aggc c++ -O2 main.cpp
  aggc cargo build --release

Exit status:
  0  success
  1  an error, or a failed proof
  2  wrong usage
  3  the program divided by zero, or left an array
  4  `verify` could not decide
  5  an exact value outgrew its limit";

/// An optimising compiler that finds the shortcuts through integer loops
#[derive(Parser)]
#[command(name = "aggc", version = crate::version(), after_help = AFTER_HELP, arg_required_else_help = true, args_conflicts_with_subcommands = true)]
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
    /// Compile C as clang does, with shortcuts: CC="aggc cc"
    Cc(wrap::Passed),
    /// The same for C++: CXX="aggc c++"
    #[command(name = "c++")]
    Cxx(wrap::Passed),
    /// Run Cargo, with shortcuts: aggc cargo build --release
    Cargo(wrap::Passed),
    /// Run a build, and then list the loops that changed and those that came close
    #[command(
        after_help = "Examples:\n  aggc summary make CC=\"aggc cc\"\n  aggc summary aggc cargo build --release"
    )]
    Summary(wrap::Passed),
    /// Print the completions for a shell
    #[command(
        after_help = "Example:\n  mkdir -p ~/.local/share/bash-completion/completions\n  aggc completions bash > ~/.local/share/bash-completion/completions/aggc"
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

/// The whole of the `aggc` program. Not part of the stable interface.
pub fn main() -> ExitCode {
    crate::base::process::heed_children();
    let outcome = wrap::intercept().unwrap_or_else(|| execute(Cli::parse()));
    terminal::idle();
    outcome.unwrap_or_else(|error| {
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
        (Some(Command::Cc(passed)), _) => wrap::compiler(false, &passed.arguments),
        (Some(Command::Cxx(passed)), _) => wrap::compiler(true, &passed.arguments),
        (Some(Command::Cargo(passed)), _) => wrap::cargo(&passed.arguments),
        (Some(Command::Summary(passed)), _) => wrap::summary(&passed.arguments),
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
        ErrorKind::DivisionByZero | ErrorKind::OutsideArray => 3,
        ErrorKind::TooLarge => 5,
        _ => 1,
    })
}
