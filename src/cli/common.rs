//! The arguments that every command takes.

use std::path::{Path, PathBuf};

use clap::Args;

use super::{number, terminal};
use crate::base::Stage;
use crate::{Compiled, Error, ErrorKind, Integer, Integers, Options, Order, Plugin, Source, Strategy};

#[derive(Args)]
pub struct Common {
    /// The program, or `-` for standard input
    #[arg(help_heading = "Arguments")]
    pub file: PathBuf,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args)]
#[command(next_help_heading = "Optimisation")]
pub struct Settings {
    /// How hard to try [default: auto; for `cost`, paper]
    #[arg(long)]
    strategy: Option<Strategy>,
    /// Unroll loops, so that one pass covers up to K+1 iterations
    #[arg(long, value_name = "K")]
    unroll: Option<usize>,
    /// The order in which merged branches test their conditions [default: auto]
    #[arg(long)]
    order: Option<Order>,
    /// The seed of a random order, and of drawn inputs [default: 0]
    #[arg(long, value_name = "S", value_parser = number::parse_unsigned::<u64>)]
    seed: Option<u64>,
    /// Keep branches that can never be taken
    #[arg(long)]
    no_prune: bool,
    /// Keep expressions as they were written
    #[arg(long)]
    no_normalize: bool,
    /// What the program's integers are [default: wrap]
    #[arg(long = "int")]
    pub integers: Option<Integers>,
    /// The most bits that an exact value may have [default: 2^26]
    #[arg(long, value_name = "N", value_parser = number::parse_unsigned::<usize>)]
    max_bits: Option<usize>,
    /// How much LLVM optimises afterwards; -O0 leaves the IR as it was generated [default: 3]
    #[arg(short = 'O', value_name = "LEVEL", value_parser = clap::value_parser!(u8).range(0..=3))]
    optimization: Option<u8>,
    /// Print each stage's time and the number of questions put to Z3
    #[arg(long)]
    timings: bool,
    /// Print the program after this stage, on standard error; may be repeated
    #[arg(long, value_name = "STAGE", value_delimiter = ',')]
    dump: Vec<Stage>,
}

impl Common {
    pub fn source(&self) -> Result<Source, Error> {
        if Plugin::takes(&self.file) {
            return Err(usage(
                "this command takes a while program; `build`, `explain` and `verify` also take C, C++, Rust and LLVM IR",
            ));
        }
        let source = if self.file == Path::new("-") {
            Source::from_reader("<stdin>", std::io::stdin())
        } else {
            Source::read(&self.file)
        }?;
        for warning in source.warnings(&self.settings.options(Strategy::Auto)) {
            terminal::warn(&warning, &source);
        }
        self.show_work();
        Ok(source)
    }

    /// Gives a sign of life until there is a result. It would spoil dumps.
    pub fn show_work(&self) {
        if self.settings.dump.is_empty() {
            terminal::busy(format!("working on {}", self.file.display()));
        }
    }

    pub fn compile(&self) -> Result<Compiled, Error> {
        crate::compile(&self.source()?, &self.settings.options(Strategy::Auto))
    }
}

impl Settings {
    pub fn options(&self, default_strategy: Strategy) -> Options {
        self.over(Options { strategy: default_strategy, ..Options::default() })
    }

    /// `options`, with the settings that were given in place of theirs.
    pub fn over(&self, mut options: Options) -> Options {
        options.strategy = self.strategy.unwrap_or(options.strategy);
        options.unroll = self.unroll.or(options.unroll);
        options.order = self.order.unwrap_or(options.order);
        options.seed = self.seed.unwrap_or(options.seed);
        options.prune &= !self.no_prune;
        options.normalize &= !self.no_normalize;
        options.integers = self.integers.unwrap_or(options.integers);
        options.max_bits = self.max_bits.unwrap_or(options.max_bits);
        options.optimization = self.optimization.unwrap_or(options.optimization);
        options.dump.extend(&self.dump);
        options
    }

    pub fn report_timings(&self, timings: &crate::Timings) {
        if self.timings {
            for (stage, time) in &timings.stages {
                terminal::note(&format!("{stage:<14} {:>9.2} ms", time.as_secs_f64() * 1e3));
            }
            terminal::note(&format!("{:<14} {:>9}", "solver queries", timings.solver_queries));
        }
    }
}

pub fn usage(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Usage, message)
}

pub fn failure(message: impl ToString) -> Error {
    Error::new(ErrorKind::System, message.to_string())
}

/// Splits `NAME=VALUE` arguments, and reads each value with `parse`.
pub fn named<T>(
    arguments: &[String],
    parse: impl Fn(&str) -> Result<T, Error>,
) -> Result<Vec<(String, T)>, Error> {
    let pairs = arguments.iter().map(|argument| {
        let (name, value) = argument
            .split_once('=')
            .ok_or_else(|| usage(format!("`{argument:.60}` is not of the form NAME=VALUE")))?;
        Ok((name.into(), parse(value).map_err(|why| usage(format!("input `{name}`: {why}")))?))
    });
    pairs.collect()
}

pub fn parse_range(text: &str) -> Result<(Integer, Integer), Error> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    let (low, high): (Integer, Integer) = (number::parse(low)?, number::parse(high)?);
    if low <= high {
        Ok((low, high))
    } else {
        Err(usage(format!("the range `{text:.60}` is empty; write the lower end first")))
    }
}

/// A JSON number with every digit.
pub fn json_number(value: &Integer) -> serde_json::Value {
    value.to_string().parse().unwrap_or_default()
}
