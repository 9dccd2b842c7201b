//! `aggc run`

use std::process::ExitCode;

use clap::Args;

use super::common::Common;
use super::notation::Notation;
use super::outputs::{Destinations, Style};
use super::rows::Rows;
use super::{inputs, number, terminal};
use crate::Error;
use crate::driver::Locator;

/// Compile in memory, run, and print the outputs
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc run fib.while n=90\n  aggc run fib.while n=10^18 --unsigned\n  aggc run crc32.while data=@photo.jpg --hex\n  aggc run totals.while data=[1,2,3] totals=@totals.bin\n  aggc run collatz.while --rows starts.csv -o steps.csv"
)]
pub struct Run {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    notation: Notation,
    #[command(flatten)]
    rows: Rows,
    #[command(flatten)]
    common: Common,
    /// The value of each input, such as 42, 0xFF, 1e9 or 2^64-1; an array is [1,2,3], or @PATH for a file of raw little-endian elements.
    /// For an output array, NAME=@PATH is the file to write it to
    #[arg(value_name = "NAME=VALUE", help_heading = "Arguments")]
    inputs: Vec<String>,
}

impl Run {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        if let Some(table) = &self.rows.table {
            return self.rows.execute(table, &self.common, &self.inputs, self.notation);
        }
        let style =
            Style { notation: self.notation, width: self.notation.width(&self.common)?, is_json: self.json };
        let compiled = self.common.compile()?;
        let (destinations, arguments) = Destinations::among(&self.inputs, &compiled)?;
        let given = inputs::parse(&arguments, &self.common, number::parse)?;
        let inputs = inputs::values(&compiled, &given)?;
        let native = compiled.load()?;
        self.common.settings.report_timings(&compiled.timings());
        terminal::busy(format!("running {}", self.common.file.display()));
        let locator = Locator::new(&compiled);
        let outputs = native.call_values(&inputs).map_err(|error| {
            terminal::busy(format!("{error}; looking for its line"));
            locator.locate(error, &inputs)
        })?;
        destinations.deliver(compiled.outputs(), outputs, style, &self.common.file)
    }
}
