//! Generators with a carry, which are congruential generators in disguise.
//!
//! A step adds multiples of earlier digits to the carry, and splits the sum into a new digit and a new carry:
//!
//! ```text
//! x[k] + b·c[k] = Σ a[j]·x[k-j] + c[k-1]
//! ```
//!
//! That is long multiplication in base `b`. Call all that the past still adds to later columns the *pending* number
//! `v`. The next digit is `x = v mod b`, and the next pending number is `(v + m·x) / b`, where `m = Σ a[j]·b^j - 1`.
//! So a step divides `v` by `b`, modulo `m`. For `b = 10` and `a[1] = 6`, `m` is 59. The digit 4 with the carry 3 leaves
//! 6·4 + 3 = 27 pending, and then 6·7 + 2 = 44; and 10·44 = 27 + 7·59.
//!
//! A pending number between 0 and `m` stays there, and any other comes `b` times nearer with each step. Each residue
//! has one such number, except that 0 and `m` are both fixed points.
//!
//! See Tezuka, L'Ecuyer and Couture, "On the Lattice Structure of the Add-with-Carry and Subtract-with-Borrow Random
//! Number Generators", 1993.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::base::{Int, is_negative};

#[derive(Clone, Debug, PartialEq)]
pub struct CarryGenerator {
    pub base: Int,
    /// By lag, from 1 on. None is 0, and their magnitudes add up to at most the base.
    pub factors: BTreeMap<usize, Int>,
}

impl CarryGenerator {
    pub fn lag(&self) -> usize {
        self.factors.keys().copied().max().unwrap_or(0)
    }

    /// It has the sign of the oldest digit's factor.
    pub fn modulus(&self) -> Int {
        self.weight(0) - Int::ONE
    }

    /// What the digit with this lag is multiplied by in the pending number.
    pub fn weight(&self, lag: usize) -> Int {
        self.factors.range(lag..).map(|(later, factor)| factor * self.base.pow(later - lag)).sum()
    }

    /// Whether the pending number lies between 0 and the modulus wherever the digits and the carry are in range.
    pub fn is_always_settled(&self) -> bool {
        self.factors.values().map(is_negative).all_equal()
    }

    /// The least and the greatest carry. One between these is followed by another.
    pub fn carries(&self) -> [Int; 2] {
        let sum =
            |negative| self.factors.values().filter(|factor| is_negative(factor) == negative).sum::<Int>();
        [sum(true), sum(false) - Int::ONE]
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;

    /// Every generator with two small factors in base 7, from every state.
    #[test]
    fn a_step_divides_the_pending_number_by_the_base() {
        let small = || (-3..=3).filter(|&factor| factor != 0);
        for (near, far) in iproduct!(small(), small()) {
            let factors = [(1, near.into()), (2, far.into())].into();
            let generator = CarryGenerator { base: 7.into(), factors };
            let [least, greatest] = generator.carries().map(|bound| i32::try_from(bound).unwrap());
            let pending =
                |x: i32, y: i32, carry: i32| generator.weight(1) * x + generator.weight(2) * y + carry;
            let modulus = generator.modulus();
            let settled = Int::ZERO.min(modulus.clone())..=Int::ZERO.max(modulus.clone());
            for (x, y, carry) in iproduct!(0..7, 0..7, least..=greatest) {
                let sum: i32 = near * x + far * y + carry;
                let (digit, next) = (sum.rem_euclid(7), sum.div_euclid(7));
                assert!((least..=greatest).contains(&next));
                assert_eq!(pending(digit, x, next) * 7, pending(x, y, carry) + &modulus * digit);
                assert!(!generator.is_always_settled() || settled.contains(&pending(x, y, carry)));
            }
        }
    }
}
