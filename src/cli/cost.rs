//! `aggc cost`

use std::process::ExitCode;

use aggc::{Error, Order, Strategy};
use clap::Args;
use serde_json::json;

use super::common::{self, Common, usage};
use super::terminal;

/// Count operations as the paper does, before and after aggregation
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc cost fib.while n=150 --unroll 64\n  aggc cost fib.while n=150 --unroll 64 --order random --samples 200"
)]
pub struct Cost {
    /// Average over this many random orders
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    samples: u32,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    common: Common,
    /// The value of each input
    #[arg(value_name = "NAME=VALUE", help_heading = "Arguments")]
    inputs: Vec<String>,
}

impl Cost {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let mut options = self.common.settings.options(Strategy::Paper);
        if self.samples > 1 && options.order != Order::Random {
            return Err(usage("--samples averages over random orders; add --order random"));
        }
        let source = self.common.source()?;
        let (mut original, mut total) = (0, 0);
        for sample in 0..self.samples {
            let compiled = aggc::compile(&source, &options)?;
            let cost = compiled.cost(&common::inputs(&compiled, &self.inputs)?)?;
            (original, total) = (cost.original, total + cost.aggregated);
            options.seed = options.seed.wrapping_add(1);
            if sample == 0 {
                self.common.settings.report_timings(&compiled.timings());
            }
        }
        let aggregated = total as f64 / f64::from(self.samples);
        let ratio = (original as f64).max(1.0) / aggregated.max(1.0);
        terminal::print(if self.json {
            let mean = if self.samples == 1 { json!(total) } else { json!(aggregated) };
            format!(
                "{}\n",
                json!({ "original": original, "aggregated": mean, "ratio": ratio, "samples": self.samples })
            )
        } else {
            let mean = if self.samples == 1 {
                total.to_string()
            } else {
                format!("{aggregated:.1} (the mean of {} orders)", self.samples)
            };
            format!("original   = {original}\naggregated = {mean}\nratio      = {ratio:.2}\n")
        })
    }
}
