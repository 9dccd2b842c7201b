//! The clang plugin: `aggc --print plugin`, its use by other commands, and the command that it runs.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::panic;
use std::process::ExitCode;

use clap::Args;

use super::common::{Common, failure, usage};
use super::terminal;
use crate::base::{contain_panic, process};
use crate::{Error, Plugin};

#[derive(Args)]
pub struct ForClang {
    /// For C, C++ and LLVM IR: further arguments for clang. For Rust: for rustc
    #[arg(last = true, value_name = "COMPILER ARGUMENTS", help_heading = "Arguments")]
    pub arguments: Vec<OsString>,
}

impl ForClang {
    /// The plugin, if the file is one for clang.
    pub fn plugin_for(&self, common: &Common) -> Result<Option<Plugin>, Error> {
        match (Plugin::takes(&common.file), self.arguments.is_empty()) {
            (true, _) => {
                common.show_work();
                install().map(Some)
            }
            (false, true) => Ok(None),
            (false, false) => Err(usage(
                "arguments after `--` are for clang or rustc, which a while program does not go through",
            )),
        }
    }
}

pub fn install() -> Result<Plugin, Error> {
    Plugin::install(
        &std::env::current_exe().map_err(|why| failure(format!("cannot tell where aggc is: {why}")))?,
    )
}

/// Loops come on standard input, and faster ones go to standard output. `helper.h` has the protocol.
pub fn serve() -> Result<ExitCode, Error> {
    const VERSION_LINE: &[u8] = concat!(env!("AGGC_PROTOCOL"), "\n").as_bytes();
    process::end_with_parent();
    // Standard error is clang's, and a panic becomes a remark or the plugin's warning.
    panic::set_hook(Box::new(|_| {}));
    // The write fails if clang ended too early to take this process with it.
    let mut input = Vec::new();
    let heard = io::stdout().write_all(VERSION_LINE).and_then(|()| io::stdin().read_to_end(&mut input));
    let Some(request) = input.strip_prefix(VERSION_LINE).filter(|_| heard.is_ok()) else {
        return Ok(ExitCode::FAILURE);
    };
    let (kind, body) = match contain_panic(|| Plugin::serve(request).map_err(|why| why.to_string())).flatten()
    {
        Ok(bitcode) => ("answer", bitcode),
        Err(why) => ("error", why.into_bytes()),
    };
    terminal::print([format!("{kind} {}\n", body.len()).into_bytes(), body].concat())
}
