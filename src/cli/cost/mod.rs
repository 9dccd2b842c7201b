//! `aggc cost`

mod count;

use std::process::ExitCode;

use clap::Args;
use indicatif::ProgressBar;
use itertools::Itertools;
use serde_json::json;

use super::common::{Common, usage};
use super::figure::{Basis, Figure};
use super::inputs::{self, Given, Named};
use super::sweep::Sweep;
use super::{number, terminal};
use crate::driver::Locator;
use crate::{Error, Integer, Options, Order, Source, Strategy, Timings};
use count::{Count, Patience};

/// Count the operations of one run, before and after optimisation
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc cost fib.while n=150 --unroll 64\n  aggc cost fib.while n=150 --unroll 64 --order random --samples 200\n  aggc cost fib.while --sweep n=1..150 --curve '--unroll 4' --curve '--unroll 16'"
)]
pub struct Cost {
    /// Average over this many random orders
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    samples: u32,
    /// Step through up to 50 million blocks, even of a run that looks longer
    #[arg(long)]
    patient: bool,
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

/// For each row of inputs. `aggregated` is the mean over the orders, and `last` is of the last one.
struct Costs {
    aggregated: Vec<Figure>,
    last: Vec<[Count; 2]>,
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
            variants.iter().map(|(_, options)| u64::from(self.samples_of(options))).sum::<u64>()
                * rows.len() as u64,
        ));
        let costs: Vec<Costs> = variants
            .iter()
            .map(|(_, options)| self.count(&source, options, &given, &rows, &progress))
            .try_collect()?;
        progress.finish_and_clear();
        self.common.settings.report_timings(&costs[0].timings);
        let Some(mut curves) = curves else {
            return self.compare(&costs[0].last[0], costs[0].aggregated[0]);
        };
        curves
            .curves
            .push(("original".into(), costs[0].last.iter().map(|[original, _]| original.figure()).collect()));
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
            aggregated: vec![Figure::new(0.0, Basis::Measured); rows.len()],
            last: Vec::new(),
            timings: Timings::default(),
        };
        let mut patience = if self.patient { Patience::Blind } else { Patience::Hopeful };
        for _ in 0..samples {
            let compiled = crate::compile(source, &options)?;
            let locator = Locator::new(&compiled);
            costs.last.clear();
            // The longest run tells how patient to be with the others.
            for (index, row) in rows.iter().enumerate().rev() {
                let swept = row.clone().map(|(name, value)| (name, Given::Integer(value)));
                let values = inputs::values(&compiled, given.iter().chain(&swept))?;
                let counts = count::both(&compiled, &values, &mut patience)
                    .map_err(|error| locator.locate(error, &values))
                    .map_err(|error| match row {
                        Some((swept, value)) if rows.len() > 1 => {
                            Error::new(error.kind(), format!("at {swept}={value}: {error}"))
                        }
                        _ => error,
                    })?;
                let (total, figure) = (costs.aggregated[index], counts[1].figure());
                costs.aggregated[index] =
                    Figure::new(total.value + figure.value, total.basis.max(figure.basis));
                costs.last.insert(0, counts);
                progress.inc(1);
            }
            (options.seed, costs.timings) = (options.seed.wrapping_add(1), compiled.timings());
        }
        costs.aggregated.iter_mut().for_each(|total| total.value /= f64::from(samples));
        Ok(costs)
    }

    fn compare(&self, [source, last]: &[Count; 2], aggregated: Figure) -> Result<ExitCode, Error> {
        let original = source.figure();
        let at_least_one = |figure: Figure| Figure { value: figure.value.max(1.0), ..figure };
        let ratio = at_least_one(original).over(at_least_one(aggregated));
        let is_exact = |figure: Figure| figure.basis == Basis::Measured;
        if self.json {
            let number = |figure: Figure, is_whole: bool| match is_whole && figure.basis != Basis::Estimated {
                true => json!(figure.value as u64),
                false => json!(figure.value),
            };
            let result = json!({
                "original": number(original, true), "aggregated": number(aggregated, self.samples == 1),
                "ratio": ratio.map(|ratio| ratio.value), "samples": self.samples,
            });
            let mut result = ratio.unwrap_or(aggregated).mark(result);
            result["sides"] =
                json!({ "original": original.mark(json!({})), "aggregated": aggregated.mark(json!({})) });
            return terminal::print(format!("{result}\n"));
        }
        let show = |figure: Figure, decimals: usize| {
            if is_exact(figure) { format!("{:.decimals$}", figure.value) } else { figure.in_words() }
        };
        let mean = match self.samples {
            1 => show(aggregated, 0),
            samples => format!("{} (the mean of {samples} orders)", show(aggregated, 1)),
        };
        terminal::print(format!(
            "original   = {}{}\naggregated = {mean}{}\nratio      = {}\n",
            show(original, 0),
            source.remark(),
            last.remark(),
            ratio.map_or("unknown".into(), |ratio| show(ratio, 2))
        ))
    }
}
