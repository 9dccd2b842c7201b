//! Inverses modulo 2^w, and binomial coefficients.
//!
//! Wrapping arithmetic is the ring of integers modulo 2^w. There every odd `a` has an inverse, so an
//! exact division by `a` is a multiplication. Newton's step `x ← x·(2 − a·x)` doubles the number of
//! correct low bits. Modulo 256, for `a = 3`, it goes 1, 255, 251, 171, and 3·171 = 2·256 + 1.
//!
//! Binomial coefficients are to sums what powers are to integrals: the sum of `choose(i, k)` for `i`
//! below `n` is `choose(n, k + 1)`.
//!
//! See Warren, *Hacker's Delight*, chapter 10, and Graham, Knuth and Patashnik, *Concrete
//! Mathematics*, section 2.6.

use dashu_int::ops::RemEuclid;

use crate::base::{Int, bit_length, low_mask};

/// The inverse of an odd number modulo 2^width.
pub fn odd_inverse(odd: &Int, width: usize) -> Int {
    (0..=width.ilog2())
        .fold(Int::ONE, |inverse, _| (&inverse * (Int::from(2) - odd * &inverse)) & low_mask(width))
}

/// The number nearest to zero that is congruent to `value`.
pub fn centred(value: &Int, modulus: &Int) -> Int {
    let half = modulus >> 1;
    Int::from((value + &half).rem_euclid(modulus)) - half
}

/// `top` choose `bottom`, for any integer `top`.
pub fn binomial(top: &Int, bottom: usize) -> Int {
    (0..bottom).fold(Int::ONE, |product, done| product * (top - done) / (done + 1))
}

/// A factor of at most `bits + 1` bits and a shift, which divide any natural number of `bits` bits by `divisor`.
pub fn reciprocal(divisor: &Int, bits: usize) -> (Int, usize) {
    let shift = bits + bit_length(&(divisor - Int::ONE));
    (low_mask(shift) / divisor + Int::ONE, shift)
}
