//! `aggc run`

use std::process::ExitCode;

use aggc::Error;
use clap::Args;

use super::common::{self, Common};
use super::rows::Rows;
use super::terminal;

/// Compile in memory, run, and print the outputs
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc run fib.while n=90\n  aggc run collatz.while --rows starts.csv -o steps.csv"
)]
pub struct Run {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    rows: Rows,
    #[command(flatten)]
    common: Common,
    /// The value of each input
    #[arg(value_name = "NAME=VALUE", help_heading = "Arguments")]
    inputs: Vec<String>,
}

impl Run {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        if let Some(table) = &self.rows.table {
            return self.rows.execute(table, &self.common, common::named(&self.inputs, str::parse)?);
        }
        let compiled = self.common.compile()?;
        let inputs = common::inputs(&compiled, &self.inputs)?;
        let native = compiled.load()?;
        self.common.settings.report_timings(&compiled.timings());
        let values = native.call(&inputs)?;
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
