//! The two ways to run columns of inputs: words in a batch, and exact integers one row at a time.

use std::fmt::Display;

use itertools::Itertools;

use super::number;
use crate::{Batch, Error, ErrorKind, Integer, Native};

pub trait Engine: Sync {
    type Value: Clone + Default + Display + Into<Integer> + Sync;
    /// The bits of a value, unless it is exact.
    const WIDTH: Option<usize>;
    /// The most rows that a thread takes at once. An exact result can be very long.
    const MAX_PIECE_ROWS: usize;

    /// The errors are the end of a sentence about the value.
    fn admit(value: Integer) -> Result<Self::Value, &'static str>;

    fn read(cell: &str) -> Result<Self::Value, &'static str> {
        Self::admit(number::read(cell)?)
    }

    /// Fills the columns of `outputs`, and gives each row's failure, if any.
    fn run(
        &self,
        rows: usize,
        inputs: &[Vec<Self::Value>],
        outputs: &mut [Vec<Self::Value>],
    ) -> Result<Vec<Option<ErrorKind>>, Error>;
}

impl Engine for Batch {
    type Value = i64;
    const WIDTH: Option<usize> = Some(64);
    const MAX_PIECE_ROWS: usize = 4096;

    fn admit(value: Integer) -> Result<i64, &'static str> {
        let unsigned = || value.to_string().parse().ok().map(u64::cast_signed);
        value.to_i64().or_else(unsigned).ok_or("does not fit in 64 bits; --int exact takes any size")
    }

    fn read(cell: &str) -> Result<i64, &'static str> {
        cell.parse().or_else(|_| Self::admit(number::read(cell)?))
    }

    fn run(
        &self,
        rows: usize,
        inputs: &[Vec<i64>],
        outputs: &mut [Vec<i64>],
    ) -> Result<Vec<Option<ErrorKind>>, Error> {
        let mut status = vec![0; rows];
        let inputs = inputs.iter().map(Vec::as_slice).collect_vec();
        self.call(&inputs, &mut outputs.iter_mut().map(Vec::as_mut_slice).collect_vec(), &mut status)?;
        Ok(status.into_iter().map(|status| (status != 0).then_some(ErrorKind::DivisionByZero)).collect())
    }
}

impl Engine for Native {
    type Value = Integer;
    const WIDTH: Option<usize> = None;
    const MAX_PIECE_ROWS: usize = 64;

    fn admit(value: Integer) -> Result<Integer, &'static str> {
        Ok(value)
    }

    fn run(
        &self,
        rows: usize,
        inputs: &[Vec<Integer>],
        outputs: &mut [Vec<Integer>],
    ) -> Result<Vec<Option<ErrorKind>>, Error> {
        let failures = (0..rows).map(|row| {
            let results = self.call(&inputs.iter().map(|column| column[row].clone()).collect_vec());
            let stored = results
                .map(|values| outputs.iter_mut().zip(values).for_each(|(column, value)| column[row] = value));
            stored.err().map(|error| error.kind())
        });
        Ok(failures.collect())
    }
}
