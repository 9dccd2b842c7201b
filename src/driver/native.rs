//! A program that runs as machine code in this process.

use std::time::{Duration, Instant};

use itertools::Itertools;

use super::parameters::Parameters;
use crate::base::{Error, Int, Integer, Type, Value};
use crate::codegen::{Argument, Loaded, Mpz};

/// A program compiled for this processor and loaded. It may be called from many threads at once.
pub struct Native {
    pub(crate) loaded: Loaded,
    pub(crate) parameters: Parameters,
}

impl Native {
    /// Runs the program. Inputs and outputs are in the order of their declarations.
    pub fn call(&self, inputs: &[Integer]) -> Result<Vec<Integer>, Error> {
        self.integers_from(&Value::of_integers(inputs))
    }

    /// As [`Native::call`], for a program that may have arrays.
    pub fn call_values(&self, inputs: &[Value]) -> Result<Vec<Value<'static>>, Error> {
        Ok(Value::of_integers(&self.integers_from(inputs)?))
    }

    /// How long it takes to call the program on each of `rows`, `repeats` times over. The calls go
    /// through a pointer, so no optimiser can fold them away; converting the values is not timed.
    pub fn time(&self, rows: &[Vec<Integer>], repeats: usize) -> Result<Duration, Error> {
        self.time_values(&rows.iter().map(|row| Value::of_integers(row)).collect_vec(), repeats)
    }

    /// As [`Native::time`], for a program that may have arrays.
    pub fn time_values(&self, rows: &[Vec<Value>], repeats: usize) -> Result<Duration, Error> {
        if self.parameters.ty == Type::Unbounded {
            self.time_with::<Mpz>(rows, repeats)
        } else {
            self.time_with::<i64>(rows, repeats)
        }
    }

    pub(crate) fn integers_from(&self, inputs: &[Value]) -> Result<Vec<Integer>, Error> {
        if self.parameters.ty == Type::Unbounded {
            self.call_with::<Mpz>(inputs)
        } else {
            self.call_with::<i64>(inputs)
        }
    }

    fn call_with<A: Argument>(&self, inputs: &[Value]) -> Result<Vec<Integer>, Error> {
        let mut outputs = self.outputs::<A>();
        self.loaded.prepare(&self.parameters.admit(inputs)?).run(&mut outputs)?;
        Ok(outputs.iter().map(|output| Integer(output.to_value())).collect())
    }

    fn time_with<A: Argument>(&self, rows: &[Vec<Value>], repeats: usize) -> Result<Duration, Error> {
        let rows: Vec<Vec<Value>> = rows.iter().map(|row| self.parameters.admit(row)).try_collect()?;
        let calls = rows.iter().map(|row| self.loaded.prepare(row)).collect_vec();
        let mut outputs = self.outputs::<A>();
        let start = Instant::now();
        for _ in 0..repeats {
            for call in &calls {
                _ = call.run(&mut outputs);
            }
        }
        Ok(start.elapsed())
    }

    fn outputs<A: Argument>(&self) -> Vec<A> {
        self.parameters.outputs.iter().map(|_| A::from_value(&Int::ZERO)).collect()
    }
}
