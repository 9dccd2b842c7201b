//! `aggc run --rows`: the program on each row of a table.
//!
//! The table passes through in waves. While all threads compute one wave, one of them first writes
//! the wave before and reads the next, so memory does not grow with the table.

mod columns;
mod engine;
mod number;
mod piece;
mod records;
mod table;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aggc::{Compiled, Error, ErrorKind, Integer, Integers};
use clap::Args;
use encoding_rs::Encoding;
use indicatif::ProgressBar;
use itertools::Itertools;
use rayon::prelude::*;

use super::common::{Common, failure, usage};
use super::files::Stream;
use super::terminal;
use columns::Feed;
use engine::Engine;
use piece::{Job, Piece};
use records::Records;
use table::Table;

const MAX_WAVE_BYTES: usize = 16 << 20;
/// Enough that the threads finish at about the same time.
const PIECES_FOR_THREAD: usize = 8;
/// A batch runs groups of up to this many rows in its lanes.
const GROUP: usize = 32;
const MAX_SHOWN_FAILURES: usize = 20;

#[derive(Args)]
#[command(next_help_heading = "Tables")]
pub struct Rows {
    /// Run on each row of this CSV table, or of standard input for `-`
    #[arg(long = "rows", value_name = "TABLE", conflicts_with = "json")]
    pub table: Option<PathBuf>,
    /// Where to write the table with its outputs [default: standard output]
    #[arg(short, long, value_name = "OUT", requires = "table")]
    output: Option<PathBuf>,
    /// How many threads work [default: one for each core]
    #[arg(long, value_name = "N", requires = "table", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The delimiter of the table and of the output [default: found by itself, and a comma]
    #[arg(long, value_name = "CHARACTER|tab", requires = "table", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// The table's code page, such as windows-1251 [default: UTF-8, UTF-16, or else windows-1252]
    #[arg(long, value_name = "NAME", requires = "table", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("write one ASCII character, or `tab`"),
    }
}

fn parse_encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("try windows-1250, windows-1251, shift_jis or gbk")
}

impl Rows {
    pub fn execute(
        &self,
        path: &Path,
        common: &Common,
        constants: Vec<(String, Integer)>,
    ) -> Result<ExitCode, Error> {
        if path == Path::new("-") && common.file == path {
            return Err(usage("the program and the table cannot both come from standard input"));
        }
        let compiled = common.compile()?;
        let name = if path == Path::new("-") { "<stdin>".into() } else { path.display().to_string() };
        let (input, progress) = self.open(path).map_err(|why| unreadable(&name, &why))?;
        let wanted =
            compiled.inputs().iter().filter(|&input| constants.iter().all(|(name, _)| name != input));
        let table = table::open(input, &wanted.collect_vec(), self.encoding, self.delimiter)
            .map_err(|why| unreadable(&name, &why))?;
        let feeds = columns::feeds(&compiled, &table.header, constants)?;
        let output = Stream::create(self.output.as_deref(), &[path, &common.file])?;
        let flow =
            Flow { name, table, output, progress, is_utf8: true, rows: 0, failures: Vec::new(), failed: 0 };
        if common.settings.integers == Some(Integers::Exact) {
            self.run(compiled.load()?, common, &compiled, feeds, flow)
        } else {
            self.run(compiled.load_batch()?, common, &compiled, feeds, flow)
        }
    }

    /// The table's bytes, and a bar that shows how many have been read.
    fn open(&self, path: &Path) -> io::Result<(Box<dyn Read + Send>, ProgressBar)> {
        let (input, length): (Box<dyn Read + Send>, Option<u64>) = if path == Path::new("-") {
            (Box::new(io::stdin()), None)
        } else {
            let file = File::open(path)?;
            let length = Some(file.metadata()?.len()).filter(|&length| length > 0);
            (Box::new(file), length)
        };
        let progress = terminal::progress(length);
        Ok((Box::new(progress.wrap_read(input)), progress))
    }

    fn run<E: Engine>(
        &self,
        engine: E,
        common: &Common,
        compiled: &Compiled,
        feeds: Vec<Feed<Integer>>,
        mut flow: Flow,
    ) -> Result<ExitCode, Error> {
        common.settings.report_timings(&compiled.timings());
        let feeds = feeds.into_iter().zip(compiled.inputs()).map(|(feed, name)| match feed {
            Feed::Column(column) => Ok(Feed::Column(column)),
            Feed::Constant(value) => {
                E::admit(value).map(Feed::Constant).map_err(|why| usage(format!("input `{name}` {why}")))
            }
        });
        let is_tsv = self
            .output
            .as_ref()
            .is_some_and(|path| path.extension().is_some_and(|extension| extension == "tsv"));
        let job = Job {
            engine,
            header: flow.table.header.clone(),
            feeds: feeds.try_collect()?,
            outputs: compiled.outputs().len(),
            delimiter: self.delimiter.unwrap_or(if is_tsv { b'\t' } else { b',' }),
        };
        let mut header = job.writer();
        header.write_record(columns::output_header(&job.header, compiled.outputs())).map_err(failure)?;
        let header = Piece { text: header.into_inner().map_err(failure)?, failures: Vec::new() };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into()).build();
        pool.map_err(failure)?.install(|| flow.pass_through(&job, header))?;
        flow.finish()
    }
}

fn unreadable(name: &str, why: &io::Error) -> Error {
    failure(format!("cannot read the table {name}: {why}"))
}

/// The two ends of a run, and what has passed between them.
struct Flow {
    name: String,
    table: Table,
    output: Stream,
    progress: ProgressBar,
    is_utf8: bool,
    rows: usize,
    failed: usize,
    /// The kinds that have occurred.
    failures: Vec<ErrorKind>,
}

impl Flow {
    fn pass_through<E: Engine>(&mut self, job: &Job<E>, header: Piece) -> Result<(), Error> {
        let size = E::ROWS_AT_ONCE * rayon::current_num_threads();
        let (mut wave, mut finished) = (self.read(size)?, vec![header]);
        while wave.len() > 0 && !self.output.is_closed() {
            let (next, pieces) =
                rayon::join(|| self.write(finished).and_then(|()| self.read(size)), || compute(job, &wave));
            self.rows += wave.len();
            self.progress.set_message(format!("{} rows", self.rows));
            (wave, finished) = (next?, pieces?);
        }
        self.write(finished)
    }

    fn read(&mut self, size: usize) -> Result<Records, Error> {
        let mut wave = Records::default();
        while wave.len() < size
            && wave.bytes() < MAX_WAVE_BYTES
            && self.table.body.read(&mut wave).map_err(|why| unreadable(&self.name, &why))?
        {}
        self.is_utf8 &= wave.are_utf8();
        Ok(wave)
    }

    fn write(&mut self, pieces: Vec<Piece>) -> Result<(), Error> {
        for Piece { text, failures } in pieces {
            if self.output.is_terminal() {
                self.progress.suspend(|| self.output.write(&text))?;
            } else {
                self.output.write(&text)?;
            }
            for error in failures {
                self.failed += 1;
                if self.failed <= MAX_SHOWN_FAILURES {
                    self.progress.suspend(|| terminal::report(&failure(format!("{}, {error}", self.name))));
                }
                if !self.failures.contains(&error.kind()) {
                    self.failures.push(error.kind());
                }
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<ExitCode, Error> {
        self.progress.finish_and_clear();
        self.output.finish()?;
        if !self.is_utf8 {
            terminal::note(&format!(
                "Note: {} is not UTF-8, and was read as windows-1252; --encoding names another code page",
                self.name
            ));
        }
        let gravest_first = [ErrorKind::Source, ErrorKind::TooLarge, ErrorKind::DivisionByZero];
        match gravest_first.into_iter().find(|kind| self.failures.contains(kind)) {
            Some(kind) => Err(Error::new(
                kind,
                format!("{} of {} rows failed; their outputs are marked", self.failed, self.rows),
            )),
            None => Ok(ExitCode::SUCCESS),
        }
    }
}

fn compute<E: Engine>(job: &Job<E>, wave: &Records) -> Result<Vec<Piece>, Error> {
    let threads = rayon::current_num_threads();
    let unit = if wave.len() >= threads * PIECES_FOR_THREAD * GROUP { GROUP } else { 1 };
    let size = wave.len().div_ceil(threads * PIECES_FOR_THREAD).next_multiple_of(unit);
    let records = (0..wave.len()).map(|index| wave.get(index)).collect_vec();
    records.par_chunks(size).with_max_len(1).map(|records| job.run(records)).collect()
}
