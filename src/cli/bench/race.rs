//! Times several compilations of a program on the same inputs.

use std::time::{Duration, Instant};

use itertools::Itertools;

use super::Range;
use crate::base::process;
use crate::cli::common::failure;
use crate::cli::estimate::{Estimate, estimate};
use crate::cli::figure::{Basis, Figure};
use crate::cli::inputs::Input;
use crate::driver::Locator;
use crate::{Error, Integer, Native, Value};

/// Enough different inputs that the branch predictor cannot learn them.
const MAX_ROWS: usize = 1 << 15;
/// Rows are drawn until one side has taken this long for them.
const TIME_FOR_ROWS: Duration = Duration::from_millis(20);
const TIME_FOR_ROUND: Duration = Duration::from_millis(20);
/// Long enough to be timed well, for an estimate.
const TIME_FOR_RUNG: Duration = Duration::from_millis(3);
const DEFAULT_ROUNDS: u32 = 15;
const MIN_ROUNDS: u32 = 3;

pub struct Race<'a> {
    pub sides: &'a [Native],
    pub names: &'a [String],
    pub locator: Locator,
    pub seed: u64,
    /// Without it, there are fewer where calls are slow.
    pub rounds: Option<u32>,
    /// A call that takes longer is cut short.
    pub limit: Duration,
}

pub struct Results {
    /// For each side.
    pub times: Vec<Times>,
    pub rows: usize,
    pub rounds: u32,
}

pub enum Times {
    /// The nanoseconds that one call took in each round, in increasing order.
    Measured(Vec<f64>),
    /// With the nanoseconds that a call takes at least.
    CutShort(f64, Option<Estimate>),
}

impl Race<'_> {
    pub fn run(&self, inputs: &[Input<Range>]) -> Result<Results, Error> {
        let trials: Vec<_> = self.sides.iter().map(|side| self.trial(side, inputs)).try_collect()?;
        let count = trials.iter().map(|&(rows, _)| rows).min().unwrap_or(1);
        let rows = self.rows(inputs).take(count).collect_vec();
        let is_cut_short = |side: usize| trials[side] == (count, true);
        let runners = (0..self.sides.len())
            .filter(|&side| !is_cut_short(side))
            .map(|side| &self.sides[side])
            .collect_vec();
        rows.iter().try_for_each(|row| self.compare(&runners, row))?;
        let (measured, rounds) = self.take_turns(&runners, &rows)?;
        let mut measured = measured.into_iter();
        let times = self.sides.iter().enumerate().map(|(index, side)| match is_cut_short(index) {
            true => self.guess(side, &rows),
            false => Times::Measured(measured.next().unwrap_or_default()),
        });
        Ok(Results { times: times.collect(), rows: count, rounds })
    }

    /// The same at every call.
    fn rows<'a>(&self, inputs: &'a [Input<Range>]) -> impl Iterator<Item = Vec<Value<'a>>> {
        let mut random = fastrand::Rng::with_seed(self.seed);
        let mut draw = move |input: &'a Input<Range>| match input {
            Input::Integer((low, high)) => Integer::between(low, high, random.u64(..)).into(),
            Input::Array(array) => array.borrowed().into(),
        };
        (0..MAX_ROWS).map(move |_| inputs.iter().map(&mut draw).collect())
    }

    /// How many rows a side has time to start, and whether the last was cut short.
    fn trial(&self, side: &Native, inputs: &[Input<Range>]) -> Result<(usize, bool), Error> {
        let watched = process::watch(self.limit, |report| {
            let start = Instant::now();
            for row in self.rows(inputs) {
                _ = side.call_values(&row);
                report(0);
                if start.elapsed() > TIME_FOR_ROWS {
                    break;
                }
            }
        })?;
        Ok((
            (watched.reports.len() + usize::from(watched.is_cut_short)).clamp(1, MAX_ROWS),
            watched.is_cut_short,
        ))
    }

    fn compare(&self, sides: &[&Native], row: &[Value]) -> Result<(), Error> {
        let results = sides.iter().map(|side| side.call_values(row)).collect_vec();
        if !results.iter().map(|result| result.as_ref().map_err(Error::kind)).all_equal() {
            let mut shown = row.iter().map(|value| match value {
                Value::Integer(value) => value.to_string(),
                Value::Array(_) => "the array".into(),
            });
            let shown = shown.join(", ");
            return Err(failure(format!(
                "the sides give different results for the inputs {shown}; please report this"
            )));
        }
        results
            .into_iter()
            .try_for_each(|result| result.map(drop))
            .map_err(|error| self.locator.locate(error, row))
    }

    /// Times the sides in turn, round after round, so that a disturbance falls on all of them.
    fn take_turns(&self, sides: &[&Native], rows: &[Vec<Value>]) -> Result<(Vec<Vec<f64>>, u32), Error> {
        let start = Instant::now();
        let calibrate = |side: &&Native| -> Result<usize, Error> {
            let once = side.time_values(rows, 1)?.max(Duration::from_micros(1));
            Ok(TIME_FOR_ROUND.div_duration_f64(once).ceil() as usize)
        };
        let repeats: Vec<usize> = sides.iter().map(calibrate).try_collect()?;
        let (mut times, mut rounds) = (vec![Vec::new(); sides.len()], 0);
        let wanted = || {
            self.rounds.unwrap_or(if start.elapsed() / 2 < self.limit { DEFAULT_ROUNDS } else { MIN_ROUNDS })
        };
        while rounds < wanted() && !sides.is_empty() {
            for (side, &repeats, times) in itertools::izip!(sides, &repeats, &mut times) {
                times.push(
                    side.time_values(rows, repeats)?.as_secs_f64() * 1e9 / (repeats * rows.len()) as f64,
                );
            }
            rounds += 1;
        }
        times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
        Ok((times, rounds))
    }

    /// For a side that was cut short at the last of `rows`. Beside that one, the others take no time.
    fn guess(&self, side: &Native, rows: &[Vec<Value>]) -> Times {
        let climb = |rungs: &[Vec<Value>]| {
            let watched = process::watch(self.limit.min(100 * TIME_FOR_RUNG), |report| {
                for rung in rungs.chunks(1) {
                    let Some(time) = (0..MIN_ROUNDS).filter_map(|_| side.time_values(rung, 1).ok()).min()
                    else {
                        break;
                    };
                    report(time.as_nanos() as u64);
                    if time > TIME_FOR_RUNG {
                        break;
                    }
                }
            });
            watched
                .map_or(Vec::new(), |watched| watched.reports.into_iter().map(|time| time as f64).collect())
        };
        let (least, share) = (self.limit.as_secs_f64() * 1e9, rows.len() as f64);
        let mut estimate = rows.last().and_then(|row| estimate(self.names, row, least, climb));
        estimate.iter_mut().for_each(|estimate| estimate.value /= share);
        Times::CutShort(least / share, estimate)
    }
}

impl Times {
    pub fn quantile(&self, share: f64) -> f64 {
        match self {
            Times::Measured(times) => times[((times.len() - 1) as f64 * share).round() as usize],
            Times::CutShort(least, estimate) => estimate.as_ref().map_or(*least, |estimate| estimate.value),
        }
    }

    /// The median, with half the distance between the quartiles.
    pub fn figure(&self) -> Figure {
        let (value, spread) = (self.quantile(0.5), (self.quantile(0.75) - self.quantile(0.25)) / 2.0);
        match self {
            Times::Measured(_) => Figure { value, spread: Some(spread), basis: Basis::Measured },
            Times::CutShort(_, Some(_)) => Figure::new(value, Basis::Estimated),
            Times::CutShort(_, None) => Figure::new(value, Basis::AtLeast),
        }
    }
}
