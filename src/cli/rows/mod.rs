//! `aggc run --rows`: the program on each row of a table.

mod columns;
mod engine;
mod flow;
mod header;
mod number;
mod piece;
mod records;
mod table;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;
use encoding_rs::Encoding;
use indicatif::ProgressBar;
use itertools::Itertools;

use super::common::{Common, failure, named, usage};
use super::extensions::Content;
use super::files::Stream;
use super::notation::Notation;
use super::terminal;
use crate::driver::Locator;
use crate::{Compiled, Error, Integer};
use columns::Feed;
use engine::Engine;
use flow::{Reader, Writer};
use piece::Job;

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
        constants: &[String],
        notation: Notation,
    ) -> Result<ExitCode, Error> {
        if path == Path::new("-") && common.file == path {
            return Err(usage("the program and the table cannot both come from standard input"));
        }
        let width = notation.width(common)?;
        let compiled = common.compile()?;
        compiled.parameters.check_for_batch()?;
        if let Some(output) = &self.output {
            Content::Table.check(output, |_| Some("end it with .csv or .tsv".into()));
        }
        let constants: Vec<(String, Integer)> = named(constants, super::number::parse)?;
        let name = if path == Path::new("-") { "<stdin>".into() } else { path.display().to_string() };
        let (input, progress) = self.open(path).map_err(|why| unreadable(&name, &why))?;
        let wanted =
            compiled.inputs().iter().filter(|&input| constants.iter().all(|(name, _)| name != input));
        let table = table::open(input, &wanted.collect_vec(), self.encoding, self.delimiter)
            .map_err(|why| unreadable(&name, &why))?;
        let feeds = columns::feeds(&compiled, &table.header, constants)?;
        let output = Stream::create(self.output.as_deref(), &[path, &common.file])?;
        let ends = (Reader::new(&name, table), Writer::new(&name, output, progress, Locator::new(&compiled)));
        if width.is_none() {
            self.run(compiled.load()?, common, &compiled, feeds, ends, notation)
        } else {
            self.run(compiled.load_batch()?, common, &compiled, feeds, ends, notation)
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
        (reader, writer): (Reader, Writer),
        notation: Notation,
    ) -> Result<ExitCode, Error> {
        common.settings.report_timings(&compiled.timings());
        let feeds = feeds.into_iter().zip(compiled.inputs()).map(|(feed, name)| match feed {
            Feed::Column(column) => Ok(Feed::Column(column)),
            Feed::Constant(value) => {
                E::admit(value).map(Feed::Constant).map_err(|why| usage(format!("input `{name}` {why}")))
            }
        });
        let is_tsv = self.output.as_ref().is_some_and(|path| {
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("tsv"))
        });
        let job = Job {
            engine,
            notation,
            header: reader.header().to_vec(),
            feeds: feeds.try_collect()?,
            outputs: compiled.outputs().len(),
            delimiter: self.delimiter.unwrap_or(if is_tsv { b'\t' } else { b',' }),
        };
        let mut header = job.writer();
        header.write_record(columns::output_header(&job.header, compiled.outputs())).map_err(failure)?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into()).build();
        flow::run(&pool.map_err(failure)?, &job, header.into_inner().map_err(failure)?, reader, writer)?;
        Ok(ExitCode::SUCCESS)
    }
}

fn unreadable(name: &str, why: &io::Error) -> Error {
    failure(format!("cannot read the table {name}: {why}"))
}
