//! The text form of a graph, which `--dump` prints and the tests of a stage are written in.
//!
//! ```text
//! var n: i64, i: i64, sum: i64
//! input n
//! output sum
//! start b0
//!
//! b0:
//!     goto b1
//! b1 @2-5:                        // the lines of the source; a role may stand before them
//!     if i < n then b2 else b3
//! b2:
//!     let $0 = (i + 1) * n        // names an expression, which is computed wherever it is used
//!     i := i + 1,                 // commas join the parts of one parallel assignment
//!     sum := sum + $0 * $0 @4
//!     goto b1
//! b3:
//!     stop finish
//! ```
//!
//! - Types are `bool`, `i8`, `i64` and so on, and `int` for unbounded integers.
//! - Operators bind as in the while language. `<u`, `<=u`, `/u`, `%u` and `>>>` are unsigned.
//! - A constant takes its type from what it meets, and otherwise states it: `5_i32`.
//! - Other operations are calls, with their type where it is not the operand's: `unsigned.i64(x)`.
//! - Variables of one name are `x`, `x'2`, `x'3`. A name that is no identifier stands in quotes.
//! - `table table0: i8 = [1, 2]` declares a table, and `table0(i)` reads it.
//! - `routine halve(#0: i64) { while #0 != 0 do #0 := #0 >>> 1 }` declares a routine, and
//!   `result0(halve(x))` is the last value of its `#0`.
//!
//! Parsing gives back the graph that was printed, node for node; only the ids of expressions and
//! variables differ. A [`Program`](super::Program) is printed in the same words, and is not parsed.

#[cfg(test)]
mod lexer;
#[cfg(test)]
mod parse;
mod print;
mod spelling;
#[cfg(test)]
mod tests;

#[cfg(test)]
pub use parse::parse_graph;
pub use print::{print_graph, print_program};
