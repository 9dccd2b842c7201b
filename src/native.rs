//! A program that runs as machine code in this process.

use std::time::{Duration, Instant};

use crate::Integer;
use crate::error::Error;
use crate::expr::{Int, Type};
use crate::gmp::Mpz;
use crate::llvm::Loaded;
use crate::parameters::Parameters;
use crate::run::Halt;

/// A program compiled for this processor and loaded. It may be called from many threads at once.
pub struct Native {
    pub(crate) loaded: Loaded,
    pub(crate) parameters: Parameters,
}

/// An integer as generated code takes it.
pub trait Argument {
    const IS_EXACT: bool;
    fn from_value(value: &Int) -> Self;
    fn to_value(&self) -> Int;
}

impl Argument for i64 {
    const IS_EXACT: bool = false;

    fn from_value(value: &Int) -> i64 {
        i64::try_from(value).unwrap_or_default()
    }

    fn to_value(&self) -> Int {
        (*self).into()
    }
}

impl Argument for Mpz {
    const IS_EXACT: bool = true;

    fn from_value(value: &Int) -> Mpz {
        Mpz::new(value)
    }

    fn to_value(&self) -> Int {
        self.value()
    }
}

impl Native {
    /// Runs the program. Inputs and outputs are in the order of their declarations.
    pub fn call(&self, inputs: &[Integer]) -> Result<Vec<Integer>, Error> {
        if self.parameters.ty == Type::Unbounded {
            self.call_with::<Mpz>(inputs)
        } else {
            self.call_with::<i64>(inputs)
        }
    }

    /// How long it takes to call the program on each of `rows`, `repeats` times over. The calls go
    /// through a pointer, so no optimiser can fold them away; converting the values is not timed.
    pub fn time(&self, rows: &[Vec<Integer>], repeats: usize) -> Result<Duration, Error> {
        if self.parameters.ty == Type::Unbounded {
            self.time_with::<Mpz>(rows, repeats)
        } else {
            self.time_with::<i64>(rows, repeats)
        }
    }

    fn call_with<A: Argument>(&self, inputs: &[Integer]) -> Result<Vec<Integer>, Error> {
        let mut outputs = self.outputs::<A>();
        match self.loaded.call(&self.arguments(inputs)?, &mut outputs) {
            0 => Ok(outputs.iter().map(|output| Integer(output.to_value())).collect()),
            1 => Err(Halt::DivisionByZero.into()),
            _ => Err(Halt::TooLarge.into()),
        }
    }

    fn time_with<A: Argument>(&self, rows: &[Vec<Integer>], repeats: usize) -> Result<Duration, Error> {
        let rows: Vec<Vec<A>> = rows.iter().map(|row| self.arguments(row)).collect::<Result<_, _>>()?;
        let mut outputs = self.outputs::<A>();
        let start = Instant::now();
        for _ in 0..repeats {
            for row in &rows {
                self.loaded.call(row, &mut outputs);
            }
        }
        Ok(start.elapsed())
    }

    fn arguments<A: Argument>(&self, inputs: &[Integer]) -> Result<Vec<A>, Error> {
        Ok(self.parameters.admit(inputs)?.iter().map(A::from_value).collect())
    }

    fn outputs<A: Argument>(&self) -> Vec<A> {
        self.parameters.outputs.iter().map(|_| A::from_value(&Int::ZERO)).collect()
    }
}
