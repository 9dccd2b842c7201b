//! `aggc --print plugin`, and the command that the plugin itself runs.

use std::io::Read;
use std::process::ExitCode;

use aggc::{Error, Plugin};

use super::common::failure;
use super::terminal;

pub fn install() -> Result<Plugin, Error> {
    Plugin::install(
        &std::env::current_exe().map_err(|why| failure(format!("cannot tell where aggc is: {why}")))?,
    )
}

/// Loops come on standard input, and faster ones go to standard output.
pub fn serve() -> Result<ExitCode, Error> {
    let mut request = Vec::new();
    std::io::stdin()
        .read_to_end(&mut request)
        .map_err(|why| failure(format!("cannot read the plugin's request: {why}")))?;
    terminal::print(Plugin::serve(&request)?)
}
