//! `aggc cc`, `aggc c++`, `aggc cargo` and `aggc summary`. Their arguments belong to another program, so
//! clap only lists them.

use std::ffi::OsString;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitCode};
use std::{env, fs};

use clap::Args;

use super::common::{failure, usage};
use super::{plugin, terminal};
use crate::Error;
use crate::base::tools;
use crate::driver::plugin::RUSTC_WRAPPER;
use crate::driver::wrap;

#[derive(Args)]
pub struct Passed {
    /// Passed on as they are
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    pub arguments: Vec<OsString>,
}

/// Runs the command line if it is one of these. A link named `aggc-cc` or `aggc-c++` is that command.
pub fn intercept() -> Option<Result<ExitCode, Error>> {
    let all: Vec<OsString> = env::args_os().collect();
    let (program, rest) = all.split_first()?;
    let (command, arguments) = match Path::new(program).file_name()?.to_str() {
        Some(RUSTC_WRAPPER) => {
            return Some(
                plugin::install().and_then(|plugin| wrap::rustc(plugin.path(), rest)).and_then(exec),
            );
        }
        Some("aggc-cc") => ("cc", rest),
        Some("aggc-c++") => ("c++", rest),
        _ => (rest.first()?.to_str()?, &rest[1..]),
    };
    Some(match command {
        "cc" | "c++" => compiler(command == "c++", arguments),
        "cargo" => cargo(arguments),
        _ => return None,
    })
}

pub fn compiler(is_cpp: bool, arguments: &[OsString]) -> Result<ExitCode, Error> {
    exec(wrap::compiler(plugin::install()?.path(), is_cpp, arguments)?)
}

pub fn cargo(arguments: &[OsString]) -> Result<ExitCode, Error> {
    let (command, warning) = wrap::cargo(plugin::install()?.path(), arguments)?;
    warning.inspect(|warning| terminal::note(&format!("Warning: {warning}")));
    exec(command)
}

pub fn summary(line: &[OsString]) -> Result<ExitCode, Error> {
    let (program, arguments) =
        line.split_first().ok_or_else(|| usage("give the command that builds, as in `aggc summary make`"))?;
    let folder = tools::scratch_folder()?;
    let (log, mut command) = (folder.path().join("log"), Command::new(program));
    // An object from ccache would come without its loops.
    let status = command.args(arguments).env(wrap::LOG, &log).env("CCACHE_RECACHE", "1").status();
    let status = status.map_err(|why| cannot_run(&command, &why))?;
    let (log, here) = (fs::read(log).unwrap_or_default(), env::current_dir().unwrap_or_default());
    terminal::note(&wrap::summarize(&String::from_utf8_lossy(&log), &here.to_string_lossy()));
    let code = status.code().or(status.signal().map(|signal| 128 + signal));
    Ok(code.and_then(|code| u8::try_from(code).ok()).unwrap_or(1).into())
}

/// The other program takes this one's place, with its streams, its signals and its exit status.
fn exec(mut command: Command) -> Result<ExitCode, Error> {
    let why = command.exec();
    Err(cannot_run(&command, &why))
}

fn cannot_run(command: &Command, why: &std::io::Error) -> Error {
    failure(format!("cannot run `{}`: {why}", command.get_program().display()))
}
