//! Counts the operations of a run, or estimates them where it is too long to step through.

use crate::base::bit_length;
use crate::base::limits::MAX_INTERPRETED_BLOCKS;
use crate::cli::estimate::{Estimate, estimate};
use crate::cli::figure::{Basis, Figure};
use crate::driver::{Side, Stepped};
use crate::{Compiled, Error, Integer, Strategy, Value};

/// A run of more blocks than this is sized up before it is stepped through.
const QUICK_BLOCKS: u64 = 100_000;
/// For each of the smaller runs.
const RUNG_BLOCKS: u64 = 1_000_000;
/// Enough that the work outside loops does not show in an estimate.
const RUNG_OPERATIONS: u64 = 30_000;

pub enum Count {
    Exact(u64),
    /// With the operations up to there.
    CutShort(u64, Option<Estimate>),
}

/// The counts of the source and of the optimised program.
pub fn both(compiled: &Compiled, inputs: &[Value]) -> Result<[Count; 2], Error> {
    let (original, expected) = one(compiled, Side::Source, inputs)?;
    let side = if compiled.options.strategy == Strategy::Naive { Side::Source } else { Side::Optimized };
    let (aggregated, found) = one(compiled, side, inputs)?;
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
) -> Result<(Count, Option<Vec<Value<'static>>>), Error> {
    let mut run = compiled.step(side, inputs, QUICK_BLOCKS)?;
    let mut guess = None;
    if run.outputs.is_none() {
        guess = estimate(compiled.inputs(), inputs, run.cost as f64, |rungs| climb(compiled, side, rungs));
        // An estimate may be somewhat too high.
        let most = 1.1 * run.cost as f64 * (MAX_INTERPRETED_BLOCKS / QUICK_BLOCKS) as f64;
        let may_end = guess.as_ref().map_or(!inputs.iter().any(is_huge), |guess| guess.value <= most);
        run = match (may_end, &guess) {
            (true, _) => compiled.step(side, inputs, MAX_INTERPRETED_BLOCKS)?,
            (false, None) => compiled.step(side, inputs, 2 * RUNG_BLOCKS)?,
            (false, Some(_)) => run,
        };
    }
    Ok(match run {
        Stepped { cost, outputs: None } => {
            (Count::CutShort(cost, guess.filter(|guess| guess.value >= cost as f64)), None)
        }
        Stepped { cost, outputs } => (Count::Exact(cost), outputs),
    })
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

/// Whether counting up to it would take more blocks than the interpreters have.
fn is_huge(input: &Value) -> bool {
    matches!(input, Value::Integer(Integer(value)) if bit_length(value) > bit_length(&MAX_INTERPRETED_BLOCKS.into()))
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
