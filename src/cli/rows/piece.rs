//! One thread's work: some records become lines of output.

use std::fmt::Write;

use itertools::Itertools;

use super::columns::Feed;
use super::engine::Engine;
use super::records::{Record, bare};
use crate::cli::common::failure;
use crate::cli::notation::Notation;
use crate::{Error, ErrorKind, Value};

pub struct Job<E: Engine> {
    pub engine: E,
    pub notation: Notation,
    pub header: Vec<String>,
    pub feeds: Vec<Feed<E::Value>>,
    pub outputs: usize,
    pub delimiter: u8,
}

pub struct Piece {
    pub text: Vec<u8>,
    pub failures: Vec<Failure>,
}

pub struct Failure {
    /// Its line in the table, and the column of a bad cell.
    pub place: String,
    pub error: Error,
    /// Those of a run that failed.
    pub inputs: Vec<Value<'static>>,
}

impl<E: Engine> Job<E> {
    pub fn run(&self, records: &[Record]) -> Result<Piece, Error> {
        let mut inputs = vec![Vec::with_capacity(records.len()); self.feeds.len()];
        let mut values = Vec::new();
        let mut read = |record: Record| {
            self.read(record, &mut values)?;
            inputs.iter_mut().zip(values.drain(..)).for_each(|(column, value)| column.push(value));
            Ok(())
        };
        let readings: Vec<Result<(), Box<Failure>>> = records.iter().map(|&record| read(record)).collect();
        let rows = readings.iter().flatten().count();
        let mut outputs = vec![vec![E::Value::default(); rows]; self.outputs];
        let mut results = self.engine.run(rows, &inputs, &mut outputs)?.into_iter().enumerate();

        let (mut writer, mut failures, mut digits) = (self.writer(), Vec::new(), String::new());
        for (&record, reading) in records.iter().zip(readings) {
            let result = match reading.map(|()| results.next().unwrap_or_default()) {
                Ok((row, None)) => Ok(row),
                Ok((row, Some(kind))) => Err(Box::new(Failure {
                    place: format!("line {}", record.line),
                    error: Error::new(kind, mark(kind)),
                    inputs: inputs.iter().map(|column| Value::Integer(column[row].clone().into())).collect(),
                })),
                Err(failure) => Err(failure),
            };
            (0..self.header.len())
                .try_for_each(|column| writer.write_field(&*record.cell(column)))
                .map_err(failure)?;
            for column in &outputs {
                digits.clear();
                match &result {
                    Ok(row) if self.notation.is_plain() => write!(digits, "{}", column[*row]),
                    Ok(row) => {
                        write!(digits, "{}", self.notation.show(column[*row].clone().into(), E::WIDTH, false))
                    }
                    Err(failure) => write!(digits, "error: {}", mark(failure.error.kind())),
                }
                .map_err(failure)?;
                writer.write_field(&digits).map_err(failure)?;
            }
            writer.write_record(self.surplus(record)).map_err(failure)?;
            failures.extend(result.err().map(|failure| *failure));
        }
        Ok(Piece { text: writer.into_inner().map_err(failure)?, failures })
    }

    pub fn writer(&self) -> csv::Writer<Vec<u8>> {
        csv::WriterBuilder::new().delimiter(self.delimiter).flexible(true).from_writer(Vec::new())
    }

    fn read(&self, record: Record, values: &mut Vec<E::Value>) -> Result<(), Box<Failure>> {
        let bad_cell = |column: String, problem: String| {
            Box::new(Failure {
                place: format!("line {}, column {column}", record.line),
                error: Error::new(ErrorKind::Source, problem),
                inputs: Vec::new(),
            })
        };
        if let Some(first) = self.surplus(record).first() {
            return Err(bad_cell(
                (self.header.len() + 1).to_string(),
                format!(
                    "`{first:.40}` has no header; a number such as 1,234 is ambiguous, and text with a delimiter needs quotes"
                ),
            ));
        }
        values.clear();
        for feed in &self.feeds {
            values.push(match *feed {
                Feed::Constant(ref value) => value.clone(),
                Feed::Column(column) => E::read(&record.cell(column)).map_err(|why| {
                    let cell = record.cell(column);
                    let shown = if bare(&cell).is_empty() {
                        "the cell".into()
                    } else {
                        format!("`{:.40}`", bare(&cell))
                    };
                    bad_cell(
                        format!("{} ({})", column + 1, bare(&self.header[column])),
                        format!("{shown} {why}"),
                    )
                })?,
            });
        }
        Ok(())
    }

    /// The cells beyond the header's end, unless all are blank. They go after the outputs.
    fn surplus(&self, record: Record) -> Vec<String> {
        let cells =
            (self.header.len()..record.width()).map(|column| record.cell(column).into_owned()).collect_vec();
        if cells.iter().all(|cell| bare(cell).is_empty()) { Vec::new() } else { cells }
    }
}

fn mark(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::DivisionByZero => "division by zero",
        ErrorKind::TooLarge => "too large",
        _ => "bad input",
    }
}
