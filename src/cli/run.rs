//! `aggc run`

use std::process::ExitCode;

use clap::Args;

use super::common::{self, Common};
use super::rows::Rows;
use super::{inputs, terminal};
use crate::Error;

/// Compile in memory, run, and print the outputs
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc run fib.while n=90\n  aggc run crc32.while data=@photo.jpg\n  aggc run collatz.while --rows starts.csv -o steps.csv"
)]
pub struct Run {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    rows: Rows,
    #[command(flatten)]
    common: Common,
    /// The value of each input; an array is [1,2,3], or @PATH for a file of raw little-endian elements
    #[arg(value_name = "NAME=VALUE", help_heading = "Arguments")]
    inputs: Vec<String>,
}

impl Run {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        if let Some(table) = &self.rows.table {
            return self.rows.execute(table, &self.common, &self.inputs);
        }
        let compiled = self.common.compile()?;
        let given = inputs::parse(&self.inputs, &self.common, str::parse)?;
        let inputs = inputs::values(&compiled, &given)?;
        let native = compiled.load()?;
        self.common.settings.report_timings(&compiled.timings());
        let values = native.integers_from(&inputs)?;
        let outputs = compiled.outputs().iter().zip(&values);
        terminal::print(if self.json {
            let object: serde_json::Value =
                outputs.map(|(name, value)| (name, common::json_number(value))).collect();
            format!("{object}\n")
        } else {
            outputs.map(|(name, value)| format!("{name} = {value}\n")).collect()
        })
    }
}
