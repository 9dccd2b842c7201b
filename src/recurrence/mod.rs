//! A loop's paths, and the step of each as a member of a family.
//!
//! Invariant: where its guards hold, a [`Step`] is just what one pass along its path does. Nothing
//! here decides what is done with it.

pub mod carry;
mod family;
mod motion;
mod path;
mod shift;
mod step;

pub use family::{Decomposition, Obstacle, Problem, bits, decompose, groups, matrices};
pub use motion::Recurrence;
pub use path::Path;
pub use shift::{Shift, clears_lowest_bit};
pub use step::{BitwiseMap, Family, Map, Ring, Step, System};
