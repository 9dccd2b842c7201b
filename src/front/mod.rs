//! The two ways in: the while language, and loops in LLVM IR.
//!
//! Invariant: the graph does what the source does, statement for statement.

pub mod language;
pub mod llvm;
