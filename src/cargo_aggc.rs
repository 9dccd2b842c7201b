//! `cargo aggc`, which is `aggc cargo`.

use std::env;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    // Cargo passes the subcommand's own name first.
    let mut arguments = env::args_os().skip(1).peekable();
    arguments.next_if(|first| first == "aggc");
    let beside = env::current_exe().map(|own| own.with_file_name("aggc")).ok().filter(|path| path.is_file());
    let why = Command::new(beside.unwrap_or("aggc".into())).arg("cargo").args(arguments).exec();
    eprintln!("Error: cannot run `aggc`: {why}");
    ExitCode::FAILURE
}
