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
//! A program that reads arrays takes each input as a [`Value`]:
//!
//! ```
//! let text = "input data: u8[]; output sum; while i < len(data) { sum := sum + data[i]; i := i + 1 }";
//! let native = aggc::compile(&aggc::Source::new("sum.while", text)?, &aggc::Options::default())?.load()?;
//! let data = aggc::Array::from("abc".as_bytes());
//! assert_eq!(native.call_values(&[data.into()])?, [294.into()]);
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

// The layers, in order: each imports only from those before it.
#[macro_use]
mod base;

mod algebra;

mod ir;

mod stream;
mod target;

mod analysis;

mod front;

mod recurrence;

mod jump;

mod aggregate;

mod codegen;
mod report;
mod verify;

mod driver;

mod cli;

#[cfg(test)]
mod tests;

pub use base::{
    Array, Diagnostic, ElementType, Error, ErrorKind, Integer, Integers, Options, Order, Source, Strategy,
    Timings, Value,
};
#[doc(hidden)]
pub use cli::main as run_command_line;
pub use driver::output::{Build, Emit};
pub use driver::{Batch, Compiled, Cost, Native, Plugin, compile};
pub use report::Report;
pub use verify::Verdict;

/// The version of aggc, with those of the LLVM and the Z3 that it runs on.
pub fn version() -> String {
    format!("{} (LLVM {}, Z3 {})", env!("CARGO_PKG_VERSION"), codegen::version(), analysis::solver::version())
}
