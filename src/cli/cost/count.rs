//! Counts the operations of a run, or estimates them where it is too long to step through.

use crate::base::bit_length;
use crate::base::limits::MAX_INTERPRETED_BLOCKS;
use crate::cli::estimate::{Estimate, estimate};
use crate::cli::figure::{Basis, Figure};
use crate::driver::{Side, Stepped};
use crate::{Compiled, Error, Integer, Strategy, Value};

/// A run of more blocks than this is sized up before it is stepped through.
const QUICK_BLOCKS: u64 = 100_000;
/// A run that looks too long still gets so many, since it may have an exit that the smaller runs do not reach.
const TRIAL_BLOCKS: u64 = 1_000_000;
/// For each of the smaller runs.
const RUNG_BLOCKS: u64 = 1_000_000;
/// Enough that the work outside loops does not show in an estimate.
const RUNG_OPERATIONS: u64 = 30_000;

pub enum Count {
    Exact(u64),
    /// With the operations up to there.
    CutShort(u64, Option<Estimate>),
}

/// How long a run may be, and still be stepped through.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    /// As long as the interpreters allow, whatever its estimate.
    Blind,
    /// The same, if it is likely to end by then.
    Hopeful,
    /// A moment, since the result has an estimate in it already.
    Spent,
}

/// The counts of the source and of the optimised program.
pub fn both(compiled: &Compiled, inputs: &[Value], patience: &mut Patience) -> Result<[Count; 2], Error> {
    let (original, expected) = one(compiled, Side::Source, inputs, patience)?;
    let side = if compiled.options.strategy == Strategy::Naive { Side::Source } else { Side::Optimized };
    let (aggregated, found) = one(compiled, side, inputs, patience)?;
    if let Some((expected, found)) = expected.zip(found) {
        Compiled::check_agreement(&expected, &found)?;
    }
    Ok([original, aggregated])
}

/// With the outputs, if the run came to its end.
fn one(
    compiled: &Compiled,
    side: Side,
    inputs: &[Value],
    patience: &mut Patience,
) -> Result<(Count, Option<Vec<Value<'static>>>), Error> {
    let (mut run, mut guess) = (compiled.step(side, inputs, QUICK_BLOCKS)?, None);
    if run.outputs.is_none() {
        guess = estimate(compiled.inputs(), inputs, run.cost as f64, |rungs| climb(compiled, side, rungs));
        // An estimate may be somewhat too high.
        let ends_within =
            |blocks: u64, guess: &Estimate| guess.value <= 1.1 * (run.cost * (blocks / QUICK_BLOCKS)) as f64;
        let blocks = match (*patience, &guess) {
            (Patience::Blind, _) => Some(MAX_INTERPRETED_BLOCKS),
            (Patience::Hopeful, Some(guess)) if ends_within(MAX_INTERPRETED_BLOCKS, guess) => {
                Some(MAX_INTERPRETED_BLOCKS)
            }
            (Patience::Hopeful, Some(_)) => Some(TRIAL_BLOCKS),
            (Patience::Hopeful, None) if !looks_endless(inputs) => Some(MAX_INTERPRETED_BLOCKS),
            (_, None) => Some(RUNG_BLOCKS),
            (Patience::Spent, Some(_)) => None,
        };
        if let Some(blocks) = blocks {
            run = compiled.step(side, inputs, blocks)?;
        }
    }
    if run.outputs.is_some() {
        return Ok((Count::Exact(run.cost), run.outputs));
    }
    if *patience == Patience::Hopeful {
        *patience = Patience::Spent;
    }
    Ok((Count::CutShort(run.cost, guess.filter(|guess| guess.value >= run.cost as f64)), None))
}

fn climb(compiled: &Compiled, side: Side, rungs: &[Vec<Value>]) -> Vec<f64> {
    let mut costs = Vec::new();
    for rung in rungs {
        let Ok(Stepped { cost, outputs: Some(_) }) = compiled.step(side, rung, RUNG_BLOCKS) else { break };
        costs.push(cost as f64);
        if cost > RUNG_OPERATIONS && costs.len() > 2 {
            break;
        }
    }
    costs
}

/// Whether an integer is too large to count up to, and no long array accounts for the run's length.
fn looks_endless(inputs: &[Value]) -> bool {
    const LONG_ARRAY: usize = 1000;
    let most = bit_length(&MAX_INTERPRETED_BLOCKS.into());
    inputs.iter().any(|input| matches!(input, Value::Integer(Integer(value)) if bit_length(value) > most))
        && !inputs.iter().any(|input| matches!(input, Value::Array(array) if array.len() > LONG_ARRAY))
}

impl Count {
    pub fn figure(&self) -> Figure {
        match self {
            Count::Exact(count) => Figure::new(*count as f64, Basis::Measured),
            Count::CutShort(_, Some(estimate)) => Figure::new(estimate.value, Basis::Estimated),
            Count::CutShort(count, None) => Figure::new(*count as f64, Basis::AtLeast),
        }
    }

    /// What follows a count that is not exact.
    pub fn remark(&self) -> String {
        match self {
            Count::Exact(_) => String::new(),
            Count::CutShort(_, Some(estimate)) => format!(" (cut short; estimated {estimate})"),
            Count::CutShort(_, None) => " (cut short)".into(),
        }
    }
}
