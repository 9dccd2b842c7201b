//! What every engine that runs a program has in common: how a run ends, and what it cost.

use super::Memory;
use crate::base::{Error, ErrorKind, Int};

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
