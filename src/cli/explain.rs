//! `aggc explain`

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use aggc::{Error, Plugin, Report, Strategy};
use clap::Args;

use super::common::Common;
use super::{files, plugin};

/// Show what the compiler made of the program, and why
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc explain fib.while\n  aggc explain crc.c --format html -o crc.html\n  aggc explain fib.while --strategy paper --unroll 2 --format dot"
)]
pub struct Explain {
    /// The form of the explanation
    #[arg(long, default_value = "text")]
    format: Report,
    /// Where to write it [default: standard output]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
    /// For C, C++ and LLVM IR: further arguments for clang
    #[arg(last = true, value_name = "CLANG ARGUMENTS", help_heading = "Arguments")]
    clang_arguments: Vec<OsString>,
}

impl Explain {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        if Plugin::takes(&self.common.file) {
            let options = self.common.settings.options(Strategy::Auto);
            let explanation = plugin::install()?.explain(
                &self.common.file,
                self.format,
                &options,
                &self.clang_arguments,
            )?;
            return files::write_text(self.output.as_deref(), explanation, &self.common.file);
        }
        let compiled = self.common.compile()?;
        let explanation = compiled.explain(self.format)?;
        self.common.settings.report_timings(&compiled.timings());
        files::write_text(self.output.as_deref(), explanation, &self.common.file)
    }
}
