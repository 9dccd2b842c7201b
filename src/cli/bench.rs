//! `aggc bench`

use std::process::ExitCode;
use std::time::{Duration, Instant};

use aggc::{Error, ErrorKind, Integer, Native, Strategy};
use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::common::{self, Common, usage};
use super::terminal;

/// Enough different inputs that the branch predictor cannot learn them.
const MAX_ROWS: usize = 1 << 15;
/// Rows are drawn until comparing their results has taken this long.
const TIME_FOR_ROWS: Duration = Duration::from_millis(30);
const TIME_FOR_ROUND: Duration = Duration::from_millis(20);

/// Time the compiled program beside the naively compiled one
#[derive(Args)]
#[command(after_help = "Example:\n  aggc bench fib.while n=1000000..1100000")]
pub struct Bench {
    /// How often each side is timed
    #[arg(long, value_name = "N", default_value_t = 15, value_parser = clap::value_parser!(u32).range(3..))]
    rounds: u32,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    common: Common,
    /// The value of each input, or a range to draw it from, ends included
    #[arg(value_name = "NAME=VALUE|NAME=LO..HI", help_heading = "Arguments")]
    inputs: Vec<String>,
}

/// The nanoseconds that one call took in each round, in increasing order.
pub struct Times(Vec<f64>);

impl Bench {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let source = self.common.source()?;
        let options = self.common.settings.options(Strategy::Auto);
        let mut baseline = options.clone();
        baseline.strategy = Strategy::Naive;
        let compiled = aggc::compile(&source, &options)?;
        let ranges = compiled.arrange(common::named(&self.inputs, parse_range)?)?;
        let sides = [aggc::compile(&source, &baseline)?.load()?, compiled.load()?];
        self.common.settings.report_timings(&compiled.timings());
        let rows = draw_rows(&sides, &ranges, options.seed)?;
        let times = race(&sides, &rows, self.rounds)?;
        let [naive, optimized] = [&times[0], &times[1]];
        let ratio = naive.median() / optimized.median();
        let is_noisy = naive.quantile(0.25) <= optimized.quantile(0.75)
            && optimized.quantile(0.25) <= naive.quantile(0.75);
        if is_noisy {
            terminal::note(
                "Warning: the two sides' times overlap, so noise hides whatever difference there is",
            );
        }
        let strategy = format!("{:?}", options.strategy).to_lowercase();
        terminal::print(if self.json {
            let result = json!({
                "naive": naive.to_json(), "optimized": optimized.to_json(), "strategy": strategy,
                "ratio": ratio, "noisy": is_noisy, "rounds": self.rounds, "inputs": rows.len(),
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
                self.rounds,
                rows.len()
            );
            format!(
                "naive  {naive}\n{strategy:<6} {optimized}\n{strategy} is {verdict} than naive ({method})\n"
            )
        })
    }
}

pub fn parse_range(text: &str) -> Result<(Integer, Integer), Error> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    let (low, high): (Integer, Integer) = (low.parse()?, high.parse()?);
    if low <= high {
        Ok((low, high))
    } else {
        Err(usage(format!("the range `{text:.60}` is empty; write the lower end first")))
    }
}

/// Inputs on which all sides have been seen to agree.
pub fn draw_rows(
    sides: &[Native],
    ranges: &[(Integer, Integer)],
    seed: u64,
) -> Result<Vec<Vec<Integer>>, Error> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut rows = Vec::new();
    let start = Instant::now();
    while rows.is_empty() || (rows.len() < MAX_ROWS && start.elapsed() < TIME_FOR_ROWS) {
        let row = ranges.iter().map(|(low, high)| Integer::between(low, high, random.u64(..))).collect_vec();
        let results = sides.iter().map(|side| side.call(&row)).collect_vec();
        if !results.iter().map(|result| result.as_ref().map_err(Error::kind)).all_equal() {
            let message = format!(
                "the sides give different results for the inputs {}; please report this",
                row.iter().join(", ")
            );
            return Err(Error::new(ErrorKind::System, message));
        }
        results.into_iter().try_for_each(|result| result.map(drop))?;
        rows.push(row);
    }
    Ok(rows)
}

/// Times the sides in turn, round after round, so that a disturbance falls on all of them.
pub fn race(sides: &[Native], rows: &[Vec<Integer>], rounds: u32) -> Result<Vec<Times>, Error> {
    let calibrate = |side: &Native| -> Result<usize, Error> {
        let once = side.time(rows, 1)?.max(Duration::from_micros(1));
        Ok(TIME_FOR_ROUND.div_duration_f64(once).ceil() as usize)
    };
    let repeats: Vec<usize> = sides.iter().map(calibrate).try_collect()?;
    let mut times = sides.iter().map(|_| Times(Vec::new())).collect_vec();
    for _ in 0..rounds {
        for (side, &repeats, times) in itertools::izip!(sides, &repeats, &mut times) {
            times.0.push(side.time(rows, repeats)?.as_secs_f64() * 1e9 / (repeats * rows.len()) as f64);
        }
    }
    times.iter_mut().for_each(|times| times.0.sort_by(f64::total_cmp));
    Ok(times)
}

impl Times {
    fn quantile(&self, share: f64) -> f64 {
        self.0[((self.0.len() - 1) as f64 * share).round() as usize]
    }

    pub fn median(&self) -> f64 {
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
