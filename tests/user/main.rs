//! Tests of what users see: the command, the files that it writes, and the library.

#[cfg(target_arch = "x86_64")]
mod array_jumps;
mod arrays;
mod batch;
mod builds;
mod cargo;
#[cfg(target_arch = "x86_64")]
mod carries;
mod commands;
mod diagnostics;
mod exact;
mod examples;
mod explain;
mod failures;
mod far_jumps;
#[cfg(target_arch = "x86_64")]
mod folds;
#[path = "../../benches/support/foreign.rs"]
mod foreign;
mod helper;
mod jumps;
#[path = "../../benches/support/kernel.rs"]
#[allow(dead_code, reason = "the benchmarks use the rest")]
mod kernel;
mod kernels;
mod language;
mod libraries;
#[cfg(target_arch = "x86_64")]
mod orbits;
mod paper;
mod parser_fuzz;
mod pictures;
mod plugin;
mod robustness;
mod rows;
mod rust_files;
mod sandbox;
#[path = "../../benches/support/stress.rs"]
mod stress;
mod targets;
mod typed;
mod waiting;
mod writes;
