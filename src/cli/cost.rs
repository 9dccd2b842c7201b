//! `aggc cost`

use std::process::ExitCode;

use clap::Args;
use indicatif::ProgressBar;
use itertools::Itertools;
use serde_json::json;

use super::common::{Common, usage};
use super::inputs::{self, Given, Named};
use super::sweep::Sweep;
use super::{number, terminal};
use crate::{Error, Integer, Options, Order, Source, Strategy, Timings};

/// Count operations as the paper does, before and after aggregation
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc cost fib.while n=150 --unroll 64\n  aggc cost fib.while n=150 --unroll 64 --order random --samples 200\n  aggc cost fib.while --sweep n=1..150 --curve '--unroll 4' --curve '--unroll 16'"
)]
pub struct Cost {
    /// Average over this many random orders
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    samples: u32,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    sweep: Sweep,
    #[command(flatten)]
    common: Common,
    /// The value of each input; an array is [1,2,3], or @PATH for a file of raw little-endian elements
    #[arg(value_name = "NAME=VALUE", help_heading = "Arguments")]
    inputs: Vec<String>,
}

/// For each row of inputs. `aggregated` is the mean over the orders.
struct Costs {
    original: Vec<u64>,
    aggregated: Vec<f64>,
    timings: Timings,
}

impl Cost {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let variants = self.sweep.variants(&self.common.settings.options(Strategy::Paper), "aggregated")?;
        if self.samples > 1 && variants.iter().all(|(_, options)| options.order != Order::Random) {
            return Err(usage("--samples averages over random orders; add --order random"));
        }
        let (source, given) =
            (self.common.source()?, inputs::parse(&self.inputs, &self.common, number::parse)?);
        let curves = self.sweep.curves("operations")?;
        let rows = match &curves {
            Some(curves) => curves.inputs().into_iter().map(Some).collect(),
            None => vec![None],
        };
        let progress = terminal::progress(Some(
            variants.iter().map(|(_, options)| u64::from(self.samples_of(options))).sum(),
        ));
        let costs: Vec<Costs> = variants
            .iter()
            .map(|(_, options)| self.count(&source, options, &given, &rows, &progress))
            .try_collect()?;
        progress.finish_and_clear();
        self.common.settings.report_timings(&costs[0].timings);
        let Some(mut curves) = curves else {
            return self.compare(costs[0].original[0], costs[0].aggregated[0]);
        };
        curves.curves.push(("original".into(), costs[0].original.iter().map(|&cost| cost as f64).collect()));
        curves
            .curves
            .extend(variants.into_iter().zip(costs).map(|((label, _), costs)| (label, costs.aggregated)));
        self.sweep.report(&curves, self.json, &self.common)
    }

    fn samples_of(&self, options: &Options) -> u32 {
        if options.order == Order::Random { self.samples } else { 1 }
    }

    /// Each of `rows` has the value of the swept input, if there is one.
    fn count(
        &self,
        source: &Source,
        options: &Options,
        given: &[Named<Integer>],
        rows: &[Option<(String, Integer)>],
        progress: &ProgressBar,
    ) -> Result<Costs, Error> {
        let (mut options, samples) = (options.clone(), self.samples_of(options));
        let mut costs = Costs {
            original: vec![0; rows.len()],
            aggregated: vec![0.0; rows.len()],
            timings: Timings::default(),
        };
        for _ in 0..samples {
            let compiled = crate::compile(source, &options)?;
            for (index, row) in rows.iter().enumerate() {
                let swept = row.clone().map(|(name, value)| (name, Given::Integer(value)));
                let values = inputs::values(&compiled, given.iter().chain(&swept))?;
                let cost = compiled.cost_values(&values).map_err(|error| match row {
                    Some((swept, value)) if rows.len() > 1 => {
                        Error::new(error.kind(), format!("at {swept}={value}: {error}"))
                    }
                    _ => error,
                })?;
                costs.original[index] = cost.original;
                costs.aggregated[index] += cost.aggregated as f64;
            }
            (options.seed, costs.timings) = (options.seed.wrapping_add(1), compiled.timings());
            progress.inc(1);
        }
        costs.aggregated.iter_mut().for_each(|total| *total /= f64::from(samples));
        Ok(costs)
    }

    fn compare(&self, original: u64, aggregated: f64) -> Result<ExitCode, Error> {
        let ratio = (original as f64).max(1.0) / aggregated.max(1.0);
        terminal::print(if self.json {
            let mean = if self.samples == 1 { json!(aggregated as u64) } else { json!(aggregated) };
            format!(
                "{}\n",
                json!({ "original": original, "aggregated": mean, "ratio": ratio, "samples": self.samples })
            )
        } else {
            let mean = if self.samples == 1 {
                aggregated.to_string()
            } else {
                format!("{aggregated:.1} (the mean of {} orders)", self.samples)
            };
            format!("original   = {original}\naggregated = {mean}\nratio      = {ratio:.2}\n")
        })
    }
}
