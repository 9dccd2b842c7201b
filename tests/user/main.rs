//! Tests of what users see: the command, the files that it writes, and the library.

mod batch;
mod commands;
mod diagnostics;
mod exact;
mod examples;
#[path = "../../benches/support/foreign.rs"]
mod foreign;
#[path = "../../benches/support/kernel.rs"]
#[allow(dead_code, reason = "the benchmarks use the rest")]
mod kernel;
mod kernels;
mod language;
mod libraries;
mod paper;
mod pictures;
mod plugin;
mod robustness;
mod rows;
mod sandbox;
#[path = "../../benches/support/stress.rs"]
mod stress;
