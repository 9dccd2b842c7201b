//! The mathematics that the optimiser rests on, on plain numbers.
//!
//! Invariant: nothing here knows of expressions or programs.

mod binary;
mod bit_matrix;
mod carry;
mod integers;
mod matrix;
mod shift_register;
#[cfg(test)]
mod tests;
mod word_map;

pub use binary::BinaryPolynomial;
pub use bit_matrix::{BitMatrix, BitVector, Span};
pub use carry::CarryGenerator;
pub use integers::{binomial, centred, odd_inverse, reciprocal};
pub use matrix::Matrix;
pub use shift_register::{Feedback, ShiftRegister};
pub use word_map::WordMap;
