//! A program that runs as machine code in this process.

use std::time::{Duration, Instant};

use crate::Integer;
use crate::error::Error;
use crate::llvm::Loaded;
use crate::parameters::Parameters;
use crate::run::Halt;

/// A program compiled for this processor and loaded. It may be called from many threads at once.
pub struct Native {
    pub(crate) loaded: Loaded,
    pub(crate) parameters: Parameters,
}

impl Native {
    /// Runs the program. Inputs and outputs are in the order of their declarations.
    pub fn call(&self, inputs: &[Integer]) -> Result<Vec<Integer>, Error> {
        let mut outputs = vec![0; self.parameters.outputs.len()];
        match self.loaded.call(&self.words(inputs)?, &mut outputs) {
            0 => Ok(outputs.into_iter().map(Integer::from).collect()),
            _ => Err(Halt::DivisionByZero.into()),
        }
    }

    /// How long it takes to call the program on each of `rows`, `repeats` times over. The calls go
    /// through a pointer, so no optimiser can fold them away; converting the values is not timed.
    pub fn time(&self, rows: &[Vec<Integer>], repeats: usize) -> Result<Duration, Error> {
        let rows: Vec<Vec<i64>> = rows.iter().map(|row| self.words(row)).collect::<Result<_, _>>()?;
        let mut outputs = vec![0; self.parameters.outputs.len()];
        let start = Instant::now();
        for _ in 0..repeats {
            for row in &rows {
                self.loaded.call(row, &mut outputs);
            }
        }
        Ok(start.elapsed())
    }

    fn words(&self, inputs: &[Integer]) -> Result<Vec<i64>, Error> {
        Ok(self
            .parameters
            .admit(inputs)?
            .iter()
            .map(|value| i64::try_from(value).unwrap_or_default())
            .collect())
    }
}
