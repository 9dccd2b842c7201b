//! What every engine that runs a program has in common: how a run ends, and what it cost.

use crate::expr::{Evaluator, Int, VarId};

/// The default limit on the length of an exact value: about 20 million decimal digits.
pub const DEFAULT_MAX_BITS: usize = 1 << 26;

/// Why a run gave no outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Halt {
    DivisionByZero,
    /// An exact value outgrew the limit.
    TooLarge,
    /// The reference interpreter came back to a state that it had been in.
    Endless,
    /// An interpreter used up the steps that it was allowed.
    OutOfSteps,
}

/// Where an interpreter gives up.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub max_steps: u64,
    pub max_bits: usize,
}

pub type Outcome = Result<Vec<Int>, Halt>;

/// A run of one of the interpreters.
#[derive(Debug)]
pub struct Trace {
    pub outcome: Outcome,
    /// In the paper's model: 1 for each operation, conditional jump and assignment.
    pub cost: u64,
}

/// A program's parameters. Every variable that is not an input starts at 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signature {
    pub inputs: Vec<VarId>,
    pub outputs: Vec<VarId>,
}

impl Signature {
    pub fn load(&self, evaluator: &mut Evaluator, inputs: &[Int]) {
        for (&variable, value) in self.inputs.iter().zip(inputs) {
            evaluator.set(variable, value.clone());
        }
    }

    pub fn results(&self, evaluator: &Evaluator) -> Vec<Int> {
        self.outputs.iter().map(|&variable| evaluator.values[variable].clone()).collect()
    }
}
