//! Runs one compiled program on each engine. Where two disagree, the fault is between them.

use crate::base::Int;
use crate::ir::{Halt, Limits, Outcome};
use crate::{Compiled, ErrorKind, Integer, Native};

pub const MAX_BITS: usize = 1 << 13;

fn limits(max_steps: u64) -> Limits {
    Limits { max_steps, max_bits: MAX_BITS }
}

pub fn interpret(compiled: &Compiled, inputs: &[Int], max_steps: u64) -> Outcome {
    compiled.optimized.source.interpret(&compiled.optimized.dag, inputs, limits(max_steps)).outcome
}

pub fn evaluate(compiled: &Compiled, inputs: &[Int], max_steps: u64) -> Outcome {
    compiled.optimized.program.evaluate(&compiled.optimized.dag, inputs, limits(max_steps)).outcome
}

pub fn execute(native: &Native, inputs: &[Int]) -> Outcome {
    match native.call(&inputs.iter().cloned().map(Integer).collect::<Vec<_>>()) {
        Ok(outputs) => Ok(outputs.into_iter().map(|Integer(value)| value).collect()),
        Err(error) if error.kind() == ErrorKind::DivisionByZero => Err(Halt::DivisionByZero),
        Err(error) if error.kind() == ErrorKind::TooLarge => Err(Halt::TooLarge),
        Err(error) => panic!("{error}"),
    }
}

/// Whether a run came to the program's own end, and not to a limit.
pub fn is_decided(outcome: &Outcome) -> bool {
    matches!(outcome, Ok(_) | Err(Halt::DivisionByZero))
}

/// Inputs, and what they give.
pub type Example = (Vec<Int>, Outcome);
