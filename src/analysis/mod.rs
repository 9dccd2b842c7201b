//! What can be known of a program: ranges, liveness, loops, and whether conditions can hold.
//!
//! Invariant: an answer may be too cautious, but never wrong.

mod bounds;
mod cheapen;
mod cuts;
mod flatten;
mod integers;
mod liveness;
mod loops;
mod narrow;
mod range;
mod selects;
mod set;
pub mod solver;

#[cfg(test)]
mod tests;

pub use bounds::Bounds;
pub use cheapen::{Division, HALF_WORD, SHORT_DIVIDEND_BITS, cheapen};
pub use cuts::CutPoints;
pub use flatten::{Arrival, flatten};
pub use liveness::Liveness;
pub use loops::{Loop, Shape, reverse_postorder};
pub use range::{Bound, Range, Ranges};
pub use selects::{Diamond, branches_to_selects};
pub use set::{Constraint, Set};
