//! An optimising compiler that finds the shortcuts through integer loops.
//!
//! ```
//! let text = "input n; output sum; while i < n { i := i + 1; sum := sum + i }";
//! let source = aggc::Source::new("sum.while", text)?;
//! let native = aggc::compile(&source, &aggc::Options::default())?.load()?;
//! assert_eq!(native.call(&[100.into()])?, [5050.into()]);
//! # Ok::<(), aggc::Error>(())
//! ```
//!
//! [`Compiled::emit`] gives the contents of an object file, a header or any other kind of output:
//!
//! ```
//! let source = aggc::Source::new("twice.while", "input x; output x; x := 2 * x")?;
//! let mut build = aggc::Build::default();
//! build.target = Some("wasm32-unknown-unknown".into());
//! let object = aggc::compile(&source, &aggc::Options::default())?.emit(aggc::Emit::Obj, &build)?;
//! assert!(object.starts_with(b"\0asm"));
//! # Ok::<(), aggc::Error>(())
//! ```
//!
//! An [`Error`] prints as it does on the command line, and has each mistake as a [`Diagnostic`]:
//!
//! ```
//! let source = aggc::Source::new("wrong.while", "x = 1")?;
//! let Err(error) = aggc::compile(&source, &aggc::Options::default()) else { unreachable!() };
//! let mistake = &error.diagnostics()[0];
//! assert_eq!(&source.text()[mistake.span()], "=");
//! assert!(mistake.suggestion().is_some_and(|help| help.contains(":=")));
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

/// The version of aggc, with those of the LLVM and the Z3 that it runs on.
pub fn version() -> String {
    format!("{} (LLVM {}, Z3 {})", env!("CARGO_PKG_VERSION"), llvm::version(), solver::version())
}
