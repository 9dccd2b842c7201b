//! The clang plugin: `aggc --print plugin`, its use by other commands, and the command that it runs.

use std::ffi::OsString;
use std::io::Read;
use std::process::ExitCode;

use aggc::{Error, Plugin};
use clap::Args;

use super::common::{Common, failure, usage};
use super::terminal;

#[derive(Args)]
pub struct ForClang {
    /// For C, C++ and LLVM IR: further arguments for clang
    #[arg(last = true, value_name = "CLANG ARGUMENTS", help_heading = "Arguments")]
    pub arguments: Vec<OsString>,
}

impl ForClang {
    /// The plugin, if the file is one for clang.
    pub fn plugin_for(&self, common: &Common) -> Result<Option<Plugin>, Error> {
        match (Plugin::takes(&common.file), self.arguments.is_empty()) {
            (true, _) => install().map(Some),
            (false, true) => Ok(None),
            (false, false) => {
                Err(usage("arguments after `--` are for clang, which a while program does not go through"))
            }
        }
    }
}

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
