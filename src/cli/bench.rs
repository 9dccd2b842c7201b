//! `aggc bench`

use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::ProgressBar;
use itertools::Itertools;
use serde_json::json;

use super::common::{self, Common, failure};
use super::inputs::{self, Given, Input, Named};
use super::sweep::Sweep;
use super::terminal;
use crate::{Compiled, Error, Integer, Native, Strategy, Value};

/// Enough different inputs that the branch predictor cannot learn them.
const MAX_ROWS: usize = 1 << 15;
/// Rows are drawn until comparing their results has taken this long.
const TIME_FOR_ROWS: Duration = Duration::from_millis(30);
const TIME_FOR_ROUND: Duration = Duration::from_millis(20);

/// Time the compiled program beside the naively compiled one
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc bench fib.while n=1000000..1100000\n  aggc bench fib.while --sweep n=1..1000000 --log --plot time.svg"
)]
pub struct Bench {
    /// How often each side is timed
    #[arg(long, value_name = "N", default_value_t = 15, value_parser = clap::value_parser!(u32).range(3..))]
    rounds: u32,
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

/// The nanoseconds that one call took in each round, in increasing order.
struct Times(Vec<f64>);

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
        let measure = |swept: Option<Named<Range>>, progress: &ProgressBar| -> Result<_, Error> {
            let inputs = inputs::arrange(&compiled[0], given.iter().chain(&swept))?;
            let rows = draw_rows(&sides, &inputs, options.seed)?;
            Ok((race(&sides, &rows, self.rounds, progress)?, rows.len()))
        };
        let Some(mut curves) = self.sweep.curves("nanoseconds a call")? else {
            let (times, rows) = measure(None, &terminal::progress(Some(self.rounds.into())))?;
            return self.compare(&strategy, &times, rows);
        };
        curves.curves = labels.into_iter().map(|label| (label, Vec::new())).collect();
        let progress = terminal::progress(Some(u64::from(self.rounds) * curves.points.len() as u64));
        for (name, value) in curves.inputs() {
            let (times, _) = measure(Some((name, Given::Integer((value.clone(), value)))), &progress)?;
            curves.curves.iter_mut().zip(times).for_each(|((_, values), times)| values.push(times.median()));
        }
        progress.finish_and_clear();
        self.sweep.report(&curves, self.json, &self.common)
    }

    fn compare(&self, strategy: &str, times: &[Times], rows: usize) -> Result<ExitCode, Error> {
        let [naive, optimized] = [&times[0], &times[1]];
        let ratio = naive.median() / optimized.median();
        let is_noisy = naive.quantile(0.25) <= optimized.quantile(0.75)
            && optimized.quantile(0.25) <= naive.quantile(0.75);
        if is_noisy {
            terminal::note(
                "Warning: the two sides' times overlap, so noise hides whatever difference there is",
            );
        }
        terminal::print(if self.json {
            let result = json!({
                "naive": naive.to_json(), "optimized": optimized.to_json(), "strategy": strategy,
                "ratio": ratio, "noisy": is_noisy, "rounds": self.rounds, "inputs": rows,
            });
            format!("{result}\n")
        } else {
            let verdict = if ratio >= 1.0 {
                format!("{ratio:.2} times faster")
            } else {
                format!("{:.2} times slower", 1.0 / ratio)
            };
            let method = format!(
                "medians of {} rounds over {} inputs; both sides give the same results",
                self.rounds, rows
            );
            format!(
                "naive  {naive}\n{strategy:<6} {optimized}\n{strategy} is {verdict} than naive ({method})\n"
            )
        })
    }
}

/// Inputs on which all sides have been seen to agree.
fn draw_rows<'a>(
    sides: &[Native],
    inputs: &'a [Input<Range>],
    seed: u64,
) -> Result<Vec<Vec<Value<'a>>>, Error> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut rows = Vec::new();
    let start = Instant::now();
    while rows.is_empty() || (rows.len() < MAX_ROWS && start.elapsed() < TIME_FOR_ROWS) {
        let draw = |input: &'a Input<Range>| match input {
            Input::Integer((low, high)) => Integer::between(low, high, random.u64(..)).into(),
            Input::Array(array) => array.borrowed().into(),
        };
        let row: Vec<Value> = inputs.iter().map(draw).collect();
        let results = sides.iter().map(|side| side.call_values(&row)).collect_vec();
        if !results.iter().map(|result| result.as_ref().map_err(Error::kind)).all_equal() {
            let mut shown = row.iter().map(|value| match value {
                Value::Integer(value) => value.to_string(),
                Value::Array(_) => "the array".into(),
            });
            let message = format!(
                "the sides give different results for the inputs {}; please report this",
                shown.join(", ")
            );
            return Err(failure(message));
        }
        results.into_iter().try_for_each(|result| result.map(drop))?;
        rows.push(row);
    }
    Ok(rows)
}

/// Times the sides in turn, round after round, so that a disturbance falls on all of them.
fn race(
    sides: &[Native],
    rows: &[Vec<Value>],
    rounds: u32,
    progress: &ProgressBar,
) -> Result<Vec<Times>, Error> {
    let calibrate = |side: &Native| -> Result<usize, Error> {
        let once = side.time_values(rows, 1)?.max(Duration::from_micros(1));
        Ok(TIME_FOR_ROUND.div_duration_f64(once).ceil() as usize)
    };
    let repeats: Vec<usize> = sides.iter().map(calibrate).try_collect()?;
    let mut times = sides.iter().map(|_| Times(Vec::new())).collect_vec();
    for _ in 0..rounds {
        for (side, &repeats, times) in itertools::izip!(sides, &repeats, &mut times) {
            times
                .0
                .push(side.time_values(rows, repeats)?.as_secs_f64() * 1e9 / (repeats * rows.len()) as f64);
        }
        progress.inc(1);
    }
    times.iter_mut().for_each(|times| times.0.sort_by(f64::total_cmp));
    Ok(times)
}

impl Times {
    fn quantile(&self, share: f64) -> f64 {
        self.0[((self.0.len() - 1) as f64 * share).round() as usize]
    }

    fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// Half the distance between the quartiles.
    fn spread(&self) -> f64 {
        (self.quantile(0.75) - self.quantile(0.25)) / 2.0
    }

    fn to_json(&self) -> serde_json::Value {
        json!({ "median_ns": self.median(), "spread_ns": self.spread(), "min_ns": self.quantile(0.0), "max_ns": self.quantile(1.0) })
    }
}

impl std::fmt::Display for Times {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
        let (scale, unit) =
            units.into_iter().find(|&(scale, _)| self.median() >= scale).unwrap_or((1.0, "ns"));
        write!(
            formatter,
            "{:>7.2} {unit} ± {:.2} {unit} a call",
            self.median() / scale,
            self.spread() / scale
        )
    }
}
