//! A program that runs as machine code in this process.

use std::time::{Duration, Instant};

use crate::Integer;
use crate::error::Error;
use crate::expr::{Int, Type};
use crate::gmp::Mpz;
use crate::llvm::{Argument, Loaded};
use crate::parameters::Parameters;

/// A program compiled for this processor and loaded. It may be called from many threads at once.
pub struct Native {
    pub(crate) loaded: Loaded,
    pub(crate) parameters: Parameters,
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
        self.loaded.call(&self.arguments(inputs)?, &mut outputs)?;
        Ok(outputs.iter().map(|output| Integer(output.to_value())).collect())
    }

    fn time_with<A: Argument>(&self, rows: &[Vec<Integer>], repeats: usize) -> Result<Duration, Error> {
        let rows: Vec<Vec<A>> = rows.iter().map(|row| self.arguments(row)).collect::<Result<_, _>>()?;
        let mut outputs = self.outputs::<A>();
        let start = Instant::now();
        for _ in 0..repeats {
            for row in &rows {
                _ = self.loaded.call(row, &mut outputs);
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
