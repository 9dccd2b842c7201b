//! What every layer speaks of: errors, source text, options, integers, budgets and limits.
//!
//! Invariant: nothing here knows what a program is made of.

/// Gives up with `None` unless a condition holds.
macro_rules! require {
    ($condition:expr) => {
        let holds: bool = $condition;
        if !holds {
            return None;
        }
    };
}

mod array;
mod decode;
pub mod encoding;
mod error;
mod integer;
pub mod limits;
mod options;
mod panics;
pub mod process;
mod source;
mod tally;
mod timings;
pub mod tools;
mod types;

pub use array::{Array, ElementType, Value};
pub use error::{Diagnostic, Error, ErrorKind, nearest, shorten};
pub use integer::{Integer, parse_integer};
pub use options::{Integers, Options, Order, Stage, Strategy, value_name};
pub use panics::contain_panic;
pub use source::Source;
pub use tally::{Rewrite, Tally};
pub use timings::{Timings, with_deep_stack};
pub use types::*;
