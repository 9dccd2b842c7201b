//! The arguments that every command takes.

use std::path::{Path, PathBuf};

use aggc::{Compiled, Error, ErrorKind, Integer, Integers, Options, Order, Source, Strategy};
use clap::Args;

use super::foreign::{self, value_name};
use super::terminal;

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
    /// Let one pass through a diagram cover up to K+1 iterations
    #[arg(long, value_name = "K")]
    unroll: Option<usize>,
    /// The order of the predicates in each diagram
    #[arg(long, default_value = "auto")]
    order: Order,
    /// The seed of a random order, and of drawn inputs
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Keep infeasible paths
    #[arg(long)]
    no_prune: bool,
    /// Keep expressions as they were written
    #[arg(long)]
    no_normalize: bool,
    /// What the program's integers are
    #[arg(long = "int", default_value = "wrap")]
    pub integers: Integers,
    /// The most bits that an exact value may have
    #[arg(long, value_name = "N", default_value_t = Options::default().max_bits)]
    max_bits: usize,
    /// LLVM's own pipeline; -O0 leaves the IR as it was generated
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 3, value_parser = clap::value_parser!(u8).range(0..=3))]
    optimization: u8,
    /// Print each stage's time and the number of solver queries
    #[arg(long)]
    timings: bool,
}

impl Common {
    pub fn source(&self) -> Result<Source, Error> {
        if foreign::is_foreign(&self.file) {
            return Err(usage(
                "this command takes a while program; `build` and `explain` also take C, C++ and LLVM IR",
            ));
        }
        if self.file == Path::new("-") {
            Source::from_reader("<stdin>", std::io::stdin())
        } else {
            Source::read(&self.file)
        }
    }

    pub fn compile(&self) -> Result<Compiled, Error> {
        aggc::compile(&self.source()?, &self.settings.options(Strategy::Auto))
    }
}

impl Settings {
    pub fn options(&self, default_strategy: Strategy) -> Options {
        let mut options = Options::default();
        options.strategy = self.strategy.unwrap_or(default_strategy);
        options.unroll = self.unroll;
        options.order = self.order;
        options.seed = self.seed;
        options.prune = !self.no_prune;
        options.normalize = !self.no_normalize;
        options.integers = self.integers;
        options.max_bits = self.max_bits;
        options.optimization = self.optimization;
        options
    }

    /// The arguments that would give these settings to the optimiser again.
    pub fn arguments(&self) -> Vec<String> {
        let given = [
            self.strategy.map(|strategy| format!("--strategy={}", value_name(&strategy))),
            self.unroll.map(|unroll| format!("--unroll={unroll}")),
            Some(format!("--order={}", value_name(&self.order))),
            Some(format!("--seed={}", self.seed)),
            self.no_prune.then(|| "--no-prune".into()),
            self.no_normalize.then(|| "--no-normalize".into()),
        ];
        given.into_iter().flatten().collect()
    }

    pub fn report_timings(&self, timings: &aggc::Timings) {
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

/// The values of `NAME=VALUE` arguments, in the order of the program's inputs.
pub fn inputs(compiled: &Compiled, arguments: &[String]) -> Result<Vec<Integer>, Error> {
    compiled.arrange(named(arguments, str::parse)?)
}

/// A JSON number with every digit.
pub fn json_number(value: &Integer) -> serde_json::Value {
    value.to_string().parse().unwrap_or_default()
}
