//! An optimising compiler that finds the shortcuts through integer loops.
//!
//! ```
//! let text = "input n; output sum; while i < n { i := i + 1; sum := sum + i }";
//! let source = aggc::Source::new("sum.while", text)?;
//! let native = aggc::compile(&source, &aggc::Options::default())?.load()?;
//! assert_eq!(native.call(&[100.into()])?, [5050.into()]);
//! # Ok::<(), aggc::Error>(())
//! ```

mod accelerate;
mod aggregate;
mod batch;
mod compiled;
mod diagram;
mod encoding;
mod error;
mod expr;
mod gmp;
mod graph;
mod integer;
mod lanes;
mod llvm;
mod native;
mod options;
mod output;
mod parameters;
mod pipeline;
mod plugin;
mod profit;
mod report;
mod run;
mod solver;
mod source;
mod syntax;
mod tally;
#[cfg(test)]
mod tests;
mod tools;
mod verify;

pub use batch::Batch;
pub use compiled::{Compiled, Cost, compile};
pub use error::{Diagnostic, Error, ErrorKind};
pub use integer::Integer;
pub use native::Native;
pub use options::{Integers, Options, Order, Strategy};
pub use output::{Build, Emit};
pub use pipeline::Timings;
pub use plugin::Plugin;
pub use report::Report;
pub use source::Source;
pub use verify::Verdict;
