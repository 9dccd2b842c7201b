//! `aggc explain`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueEnum};

use super::common::Common;
use super::files;
use super::plugin::ForClang;
use crate::{Error, Report, Strategy};

/// Say what became of each loop, and why
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc explain crc.c\n  aggc explain crc.c --detail -- -Iinclude\n  aggc explain crc.c --format html -o crc.html\n  aggc explain fib.while --strategy paper --unroll 2 --format dot"
)]
pub struct Explain {
    /// The form of the explanation [default: as the extension of -o says, or text]
    #[arg(long)]
    format: Option<Report>,
    /// For C, C++, Rust and IR: add the libraries' loops, and every recurrence and diagram
    #[arg(long, conflicts_with = "format")]
    detail: bool,
    /// Where to write it [default: standard output]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    clang: ForClang,
}

impl Explain {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let by_extension = || Report::from_str(self.output.as_ref()?.extension()?.to_str()?, true).ok();
        let format =
            self.format.or(self.detail.then_some(Report::Detail)).or_else(by_extension).unwrap_or_default();
        if let Some(plugin) = self.clang.plugin_for(&self.common)? {
            let mut options = self.common.settings.options(Strategy::Auto);
            if !options.dump.is_empty() {
                // An explanation reads clang's standard error itself, so the dumps need a run of their own.
                plugin.build(
                    &self.common.file,
                    crate::Emit::LlvmIr,
                    &crate::Build::default(),
                    &options,
                    &self.clang.arguments,
                )?;
                options.dump.clear();
            }
            let explanation = plugin.explain(&self.common.file, format, &options, &self.clang.arguments)?;
            return files::write_text(self.output.as_deref(), explanation, &self.common.file);
        }
        let compiled = self.common.compile()?;
        let explanation = compiled.explain(format)?;
        self.common.settings.report_timings(&compiled.timings());
        files::write_text(self.output.as_deref(), explanation, &self.common.file)
    }
}
