//! `aggc explain`

use std::path::PathBuf;
use std::process::ExitCode;

use aggc::{Error, Report};
use clap::Args;

use super::common::Common;
use super::files;

/// Show what the compiler made of the program, and why
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc explain fib.while\n  aggc explain fib.while --strategy paper --unroll 2 --format dot"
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
}

impl Explain {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let compiled = self.common.compile()?;
        let explanation = compiled.explain(self.format)?;
        self.common.settings.report_timings(&compiled.timings());
        files::write_text(self.output.as_deref(), explanation, &self.common.file)
    }
}
