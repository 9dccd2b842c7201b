//! `aggc bench`

mod race;

use std::process::ExitCode;
use std::time::Duration;

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::common::{self, Common};
use super::figure::Basis;
use super::inputs::{self, Given, Named};
use super::sweep::Sweep;
use super::terminal;
use crate::driver::Locator;
use crate::{Compiled, Error, Integer, Native, Strategy};
use race::{Race, Results, Times};

const TIME_LIMIT: Duration = Duration::from_secs(1);
const TIME_LIMIT_IN_SWEEP: Duration = Duration::from_millis(200);

/// Time the compiled program beside the naively compiled one
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc bench fib.while n=1e6..2e6\n  aggc bench fib.while --sweep n=1..1000000 --log --plot time.svg"
)]
pub struct Bench {
    /// How often each side is timed [default: 15, or fewer where calls are slow]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(3..))]
    rounds: Option<u32>,
    /// Cut short a call that takes longer, and estimate its time [default: 1; in a sweep, 0.2]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    sweep: Sweep,
    #[command(flatten)]
    common: Common,
    /// The value of each input, or a range to draw it from, ends included; an array is [1,2,3] or @PATH
    #[arg(value_name = "NAME=VALUE|NAME=LO..HI", help_heading = "Arguments")]
    inputs: Vec<String>,
}

/// Both ends are included.
type Range = (Integer, Integer);

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.01..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("write a number of seconds, from 0.01 to 1e9")
}

impl Bench {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let (source, options) = (self.common.source()?, self.common.settings.options(Strategy::Auto));
        let strategy = options.strategy.to_string();
        let mut baseline = ("naive".to_string(), options.clone());
        baseline.1.strategy = Strategy::Naive;
        baseline.1.dump.clear();
        let (labels, variants): (Vec<String>, Vec<_>) =
            [vec![baseline], self.sweep.variants(&options, &strategy)?].into_iter().flatten().unzip();
        let compiled: Vec<Compiled> =
            variants.iter().map(|options| crate::compile(&source, options)).try_collect()?;
        let given = inputs::parse(&self.inputs, &self.common, common::parse_range)?;
        let sides: Vec<Native> = compiled.iter().map(Compiled::load).try_collect()?;
        self.common.settings.report_timings(&compiled[1].timings());
        let curves = self.sweep.curves("nanoseconds a call")?;
        let race = Race {
            sides: &sides,
            names: compiled[0].inputs(),
            locator: Locator::new(&compiled[1]),
            seed: options.seed,
            rounds: self.rounds,
            limit: self.time_limit.unwrap_or(if curves.is_some() { TIME_LIMIT_IN_SWEEP } else { TIME_LIMIT }),
        };
        let measure = |swept: Option<Named<Range>>| {
            race.run(&inputs::arrange(&compiled[0], given.iter().chain(&swept))?)
        };
        let Some(mut curves) = curves else {
            terminal::busy(format!("timing {}", source.name()));
            return self.compare(&strategy, &measure(None)?, race.limit);
        };
        curves.curves = labels.into_iter().map(|label| (label, Vec::new())).collect();
        let progress = terminal::progress(Some(curves.points.len() as u64));
        for (name, value) in curves.inputs() {
            let Results { times, .. } = measure(Some((name, Given::Integer((value.clone(), value)))))?;
            curves.curves.iter_mut().zip(times).for_each(|((_, values), times)| values.push(times.figure()));
            progress.inc(1);
        }
        progress.finish_and_clear();
        self.sweep.report(&curves, self.json, &self.common)
    }

    fn compare(&self, strategy: &str, results: &Results, limit: Duration) -> Result<ExitCode, Error> {
        let Results { times, rows, rounds } = results;
        let [naive, optimized] = [&times[0], &times[1]];
        let is_measured = times.iter().all(|times| times.figure().basis == Basis::Measured);
        let is_noisy = is_measured
            && naive.quantile(0.25) <= optimized.quantile(0.75)
            && optimized.quantile(0.25) <= naive.quantile(0.75);
        if is_noisy {
            terminal::note(
                "Warning: the two sides' times overlap, so noise hides whatever difference there is",
            );
        }
        let ratio = naive.figure().over(optimized.figure());
        if self.json {
            let result = json!({
                "naive": to_json(naive), "optimized": to_json(optimized), "strategy": strategy,
                "ratio": ratio.map(|ratio| ratio.value), "noisy": is_noisy, "rounds": rounds, "inputs": rows,
            });
            return terminal::print(format!("{}\n", ratio.unwrap_or(optimized.figure()).mark(result)));
        }
        let faster = ratio.map(|ratio| (ratio, "faster"));
        let slower = optimized.figure().over(naive.figure()).map(|ratio| (ratio, "slower"));
        let verdict = match faster.into_iter().chain(slower).find(|(ratio, _)| ratio.value >= 1.0) {
            Some((ratio, direction)) => format!("is {} times {direction} than", ratio.in_words()),
            None => "cannot be compared with".into(),
        };
        let method = if is_measured {
            let inputs = if *rows == 1 { "input" } else { "inputs" };
            format!("medians of {rounds} rounds over {rows} {inputs}; both sides give the same results")
        } else {
            format!(
                "the results were not compared; --time-limit allows a call more than {} s",
                limit.as_secs_f64()
            )
        };
        terminal::print(format!(
            "naive  {}\n{strategy:<6} {}\n{strategy} {verdict} naive ({method})\n",
            to_text(naive),
            to_text(optimized)
        ))
    }
}

fn to_json(times: &Times) -> serde_json::Value {
    let figure = times.figure();
    // Scripts expect numbers, so a run that was cut short counts as one sample.
    let [least, most] = [0.0, 1.0].map(|share| figure.spread.map_or(figure.value, |_| times.quantile(share)));
    let spread = figure.spread.unwrap_or(0.0);
    figure.mark(json!({ "median_ns": figure.value, "spread_ns": spread, "min_ns": least, "max_ns": most }))
}

fn to_text(times: &Times) -> String {
    const DAY: f64 = 86_400e9;
    let (figure, long_units) =
        (times.figure(), [(365.25 * DAY, "years"), (DAY, "days"), (DAY / 24.0, "hours")]);
    let mut units = long_units.into_iter().chain([(1e9, "s"), (1e6, "ms"), (1e3, "µs")]);
    let (scale, unit) = units.find(|&(scale, _)| figure.value >= scale).unwrap_or((1.0, "ns"));
    let figure = figure.in_units_of(scale);
    let spread = figure.spread_digits().map_or(String::new(), |spread| format!(" ± {spread} {unit}"));
    let remark = match times {
        Times::Measured(_) => String::new(),
        Times::CutShort(_, Some(estimate)) => format!(" (cut short; estimated {estimate})"),
        Times::CutShort(_, None) => " (cut short)".into(),
    };
    format!("{:>7} {unit}{spread} a call{remark}", figure.in_words())
}
