//! What every engine that runs a program has in common: how a run ends, and what it cost.

use super::{Evaluator, Memory, VarId};
use crate::base::{ElementType, Error, ErrorKind, Int};

/// Why a run gave no outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Halt {
    DivisionByZero,
    OutsideArray,
    /// A load or a store had no memory behind it.
    OutsideMemory,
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
    /// As the run left it.
    pub memory: Memory,
}

/// A program's parameters. Every variable that is not an input starts at 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signature {
    pub inputs: Vec<VarId>,
    pub outputs: Vec<VarId>,
    pub arrays: Vec<ArrayInput>,
}

/// Two inputs, one after the other, that are an array. It is named as its address is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ArrayInput {
    pub address: VarId,
    /// In elements.
    pub length: VarId,
    pub element: ElementType,
}

impl Signature {
    /// The inputs as callers see them: an array is there once, with the type of its elements.
    pub fn declared_inputs(&self) -> impl Iterator<Item = (VarId, Option<ElementType>)> {
        let named =
            self.inputs.iter().filter(|&&input| self.arrays.iter().all(|array| array.length != input));
        named.map(|&input| (input, self.array_at(input).map(|array| array.element)))
    }

    pub fn array_at(&self, address: VarId) -> Option<&ArrayInput> {
        self.arrays.iter().find(|array| array.address == address)
    }

    pub fn load(&self, evaluator: &mut Evaluator, inputs: &[Int]) {
        for (&variable, value) in self.inputs.iter().zip(inputs) {
            evaluator.set(variable, value.clone());
        }
    }

    pub fn results(&self, evaluator: &Evaluator) -> Vec<Int> {
        self.outputs.iter().map(|&variable| evaluator.values[variable].clone()).collect()
    }
}

impl From<Halt> for Error {
    fn from(halt: Halt) -> Error {
        match halt {
            Halt::DivisionByZero => Error::new(ErrorKind::DivisionByZero, "division by zero"),
            Halt::OutsideArray => Error::new(ErrorKind::OutsideArray, "an index is outside its array"),
            Halt::TooLarge => {
                Error::new(ErrorKind::TooLarge, "a value outgrew the size limit; raise it with --max-bits")
            }
            Halt::OutsideMemory => Error::system("the run reaches outside its memory"),
            Halt::Endless => Error::system("the run never ends"),
            Halt::OutOfSteps => Error::system("the run is too long to step through"),
        }
    }
}
