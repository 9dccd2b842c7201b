//! What a compilation can be asked to do.

use super::limits::DEFAULT_MAX_BITS;
use super::{Error, Type};

/// How hard the compiler tries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Strategy {
    /// The fastest code that the compiler can make
    #[default]
    Auto,
    /// Only the method of the paper "Aggressive Aggregation": no jumps and no folds
    Paper,
    /// Each statement as it stands: the baseline
    Naive,
}

/// The order in which a diagram tests its predicates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Order {
    /// The longest unrolled step first, then the shorter ones by binary search
    #[default]
    Auto,
    /// As in the source
    Source,
    /// Shuffled with the seed
    Random,
}

/// What the program's integers are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Integers {
    /// 64-bit two's complement; overflow wraps
    #[default]
    Wrap,
    /// All the integers, on GMP
    Exact,
}

/// A stage of the pipeline, by what it leaves behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Stage {
    /// The graph as it was read
    Source,
    /// The graph with a shortcut for each jump
    Jumps,
    /// The graph with a shortcut for each fold too
    Streams,
    /// The graph with `c ? a : b` in place of some branches
    Selects,
    /// A decision diagram for each cut point
    Diagrams,
}

impl Stage {
    /// What `--timings` calls the stage's work.
    pub fn activity(self) -> &'static str {
        match self {
            Stage::Source => "parse",
            Stage::Jumps => "accelerate",
            Stage::Streams => "streams",
            Stage::Selects => "selects",
            Stage::Diagrams => "aggregate",
        }
    }
}

/// The settings of one compilation. Start from [`Options::default`] and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How hard the compiler tries.
    pub strategy: Strategy,
    /// One pass through a diagram covers up to this many further iterations. By default `paper`
    /// does not unroll, and `auto` chooses for each loop.
    pub unroll: Option<usize>,
    /// The predicate order.
    pub order: Order,
    /// The seed of a random order.
    pub seed: u64,
    /// Whether infeasible paths are removed.
    pub prune: bool,
    /// Whether expressions are normalised.
    pub normalize: bool,
    /// What the program's integers are.
    pub integers: Integers,
    /// The most bits that an exact value may have.
    pub max_bits: usize,
    /// LLVM's optimisation level, from 0 to 3.
    pub optimization: u8,
    /// The stages after which the program is printed.
    pub(crate) dump: Vec<Stage>,
    /// The width of wrapping integers. Tests narrow it, to try every input.
    pub(crate) width: usize,
    /// How many questions Z3 may get, if not as many as the strategy allows.
    pub(crate) solver_budget: Option<usize>,
    /// Tests make even the shortest runs jump, since only those can be stepped through.
    pub(crate) jumps_eagerly: bool,
    /// Tests run batches in lanes even where a plain loop would be faster.
    pub(crate) forces_lanes: bool,
}

impl Options {
    /// The largest value of [`Options::unroll`].
    pub const MAX_UNROLL: usize = 4096;

    pub(crate) fn integer_type(&self) -> Type {
        match self.integers {
            Integers::Wrap => Type::Bits(self.width),
            Integers::Exact => Type::Unbounded,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.unroll > Some(Self::MAX_UNROLL) {
            return Err(Error::usage(format!("--unroll is limited to {}", Self::MAX_UNROLL)));
        }
        // GMP itself ends at 2^37 bits, and aborts there.
        if !(64..=1 << 36).contains(&self.max_bits) {
            return Err(Error::usage("--max-bits runs from 64 to 2^36"));
        }
        if self.optimization > 3 {
            return Err(Error::usage("the optimisation level runs from -O0 to -O3"));
        }
        Ok(())
    }
}

impl Default for Options {
    fn default() -> Options {
        Options {
            strategy: Strategy::Auto,
            unroll: None,
            order: Order::Auto,
            seed: 0,
            prune: true,
            normalize: true,
            integers: Integers::Wrap,
            optimization: 3,
            dump: Vec::new(),
            width: 64,
            max_bits: DEFAULT_MAX_BITS,
            solver_budget: None,
            jumps_eagerly: false,
            forces_lanes: false,
        }
    }
}

/// A choice as the command line spells it.
pub fn value_name(value: &impl clap::ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

impl std::fmt::Display for Strategy {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(&value_name(self))
    }
}
