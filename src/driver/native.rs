//! A program that runs as machine code in this process.

use std::time::{Duration, Instant};

use itertools::Itertools;

use super::parameters::Parameters;
use crate::base::{Error, Integer, Type, Value};
use crate::codegen::{Argument, Loaded, Mpz};

/// A program compiled for this processor and loaded. It may be called from many threads at once.
pub struct Native {
    pub(crate) loaded: Loaded,
    pub(crate) parameters: Parameters,
}

impl Native {
    /// Runs the program. Inputs and outputs are in the order of their declarations.
    pub fn call(&self, inputs: &[Integer]) -> Result<Vec<Integer>, Error> {
        Value::into_integers(self.call_values(&Value::of_integers(inputs))?)
    }

    /// As [`Native::call`], for a program that may have arrays. One that is both input and output comes
    /// back as a changed copy.
    pub fn call_values(&self, inputs: &[Value]) -> Result<Vec<Value<'static>>, Error> {
        if self.parameters.ty == Type::Unbounded {
            self.call_with::<Mpz>(inputs)
        } else {
            self.call_with::<i64>(inputs)
        }
    }

    /// How long it takes to call the program on each of `rows`, `repeats` times over. The calls go
    /// through a pointer, so no optimiser can fold them away; converting the values is not timed.
    pub fn time(&self, rows: &[Vec<Integer>], repeats: usize) -> Result<Duration, Error> {
        self.time_values(&rows.iter().map(|row| Value::of_integers(row)).collect_vec(), repeats)
    }

    /// As [`Native::time`], for a program that may have arrays. Each call starts from a fresh copy of one
    /// that is both input and output, and the copying is timed.
    pub fn time_values(&self, rows: &[Vec<Value>], repeats: usize) -> Result<Duration, Error> {
        if self.parameters.ty == Type::Unbounded {
            self.time_with::<Mpz>(rows, repeats)
        } else {
            self.time_with::<i64>(rows, repeats)
        }
    }

    fn call_with<A: Argument>(&self, inputs: &[Value]) -> Result<Vec<Value<'static>>, Error> {
        let (inputs, mut outputs) = (self.parameters.admit(inputs)?, self.loaded.outputs::<A>());
        let call = self.loaded.prepare(&inputs, &mut outputs)?;
        self.loaded.with_stack(|| call.results(outputs))
    }

    fn time_with<A: Argument>(&self, rows: &[Vec<Value>], repeats: usize) -> Result<Duration, Error> {
        let rows: Vec<Vec<Value>> = rows.iter().map(|row| self.parameters.admit(row)).try_collect()?;
        let mut outputs = self.loaded.outputs::<A>();
        let mut calls: Vec<_> =
            rows.iter().map(|row| self.loaded.prepare(row, &mut outputs)).try_collect()?;
        self.loaded.with_stack(|| {
            let start = Instant::now();
            for _ in 0..repeats {
                for call in &mut calls {
                    _ = call.run(&mut outputs);
                }
            }
            Ok(start.elapsed())
        })
    }
}
