//! Arithmetic modulo a polynomial of degree 64, by carry-less multiplication.
//!
//! A *block* is a polynomial of 128 bits, in two words of a vector. Moving it on by `n` bits takes two
//! products, and leaves a block that is congruent to the true one:
//!
//! ```text
//! (high·x^64 + low)·x^n ≡ high·(x^(n+64) mod Q) + low·(x^n mod Q)
//! ```
//!
//! A *reflected* word has its highest degree in its lowest bit, and a reflected block has its high word
//! first. The same instruction multiplies such words, but the product comes out multiplied by x. So a
//! reflected *factor* for `n` bits is x^(n-1).

use super::maps::reverse_bits;
use crate::algebra::BinaryPolynomial;
use crate::base::Sign;
use crate::codegen::vector::{Code, Value};
use crate::ir::Reading;

pub struct Divisor<'ctx, 'a> {
    pub is_reflected: bool,
    known: Option<BinaryPolynomial>,
    /// Barrett's `μ` and `Q`: without their highest terms, or without their lowest if reflected.
    barrett: Value<'ctx, 'a>,
    /// If reflected, all ones where `Q` has a constant term.
    constant_term: Value<'ctx, 'a>,
}

impl<'ctx, 'a> Divisor<'ctx, 'a> {
    pub fn constant(code: &'a Code<'ctx, 'a>, divisor: &BinaryPolynomial, is_reflected: bool) -> Self {
        let word = |polynomial: &BinaryPolynomial| match is_reflected {
            true => BinaryPolynomial(&polynomial.0 >> 1).low_word().reverse_bits(),
            false => polynomial.low_word(),
        };
        Divisor {
            is_reflected,
            known: Some(divisor.clone()),
            barrett: code.constant(64, [word(&divisor.reciprocal()), word(divisor)]),
            constant_term: code.constant(64, [(divisor.low_word() & 1).wrapping_neg()]),
        }
    }

    /// From the terms below x^width, in the low bits of `tail`.
    pub fn variable(tail: Value<'ctx, 'a>, reading: &Reading) -> Self {
        let (spare, is_reflected) = (64 - reading.width, reading.crc.order.is_reflected);
        let given = tail.resize(Sign::Unsigned, 64) << spare;
        let (top, reflected) = match reading.is_reflected {
            true => (reverse_bits(given >> spare), given >> spare),
            false => (given, reverse_bits(given)),
        };
        // Read from the top, `Q` is a power series `f`, and `μ` is its inverse. To 64 terms, f^64 = 1.
        let series = (reflected << 1) | 1;
        let (mut square, mut inverse) = (series.splat(2), series.splat(2));
        for _ in 1..6 {
            square = product(square, 0, square, 0);
            inverse = product(inverse, 0, square, 0);
        }
        let barrett = match is_reflected {
            true => inverse.with_lane(1, series),
            // The constant term of `μ` changes no quotient.
            false => top.splat(2).with_lane(0, reverse_bits(inverse.lane(0)) << 1),
        };
        Divisor { is_reflected, known: None, barrett, constant_term: reflected.shift_right_signed(63) }
    }

    /// The word of a block that has its lower degrees.
    pub fn low(&self) -> usize {
        self.is_reflected.into()
    }

    /// A block whose low word is the remainder of `block`.
    pub fn reduce(&self, block: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        let high = 1 - self.low();
        let estimate = product(block, high, self.barrett, 0);
        if !self.is_reflected {
            return block ^ product(estimate ^ block, high, self.barrett, 1);
        }
        block
            ^ (estimate.shuffle(estimate, [0, 0]) & self.constant_term)
            ^ product(estimate, high, self.barrett, 1)
    }

    /// For each block of a vector, the factors that move it on by so many bits. `None` unless `Q` is constant.
    pub fn known_factors(&self, distances: impl Iterator<Item = usize>) -> Option<Value<'ctx, 'a>> {
        let divisor = self.known.as_ref()?;
        let power = |exponent: usize| (BinaryPolynomial::monomial(exponent) % divisor).low_word();
        let words = distances.flat_map(|bits| match self.is_reflected {
            true => [bits + 63, bits - 1].map(|exponent| power(exponent).reverse_bits()),
            false => [bits, bits + 64].map(power),
        });
        Some(self.barrett.code.constant(64, words))
    }

    /// The factors that move a block on by 64 bits, by 128, by 256, and so on up to `bits`.
    pub fn doubling_factors(&self, bits: usize) -> Vec<Value<'ctx, 'a>> {
        let distances = (6..=bits.ilog2()).map(|twos| 1 << twos);
        if let Some(known) = distances.clone().map(|bits| self.known_factors([bits].into_iter())).collect() {
            return known;
        }
        let low = self.low();
        let times = |a, b| self.reduce(product(a, low, b, low));
        let word = if self.is_reflected { self.barrett.like(1) } else { self.barrett.lane(1).splat(2) };
        let (mut near, mut far) = (word, times(word, word));
        let factors = distances.map(|_| {
            let both = near.shuffle(far, if self.is_reflected { [3, 1] } else { [0, 2] });
            (near, far) = (times(near, near), times(near, far));
            both
        });
        factors.collect()
    }
}

/// Moves each block on. The factors are for each block, or one pair for all.
pub fn advance<'ctx, 'a>(blocks: Value<'ctx, 'a>, factors: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let factors = factors.shuffle(factors, (0..blocks.lanes()).map(|lane| lane % factors.lanes()));
    product(blocks, 0, factors, 0) ^ product(blocks, 1, factors, 1)
}

/// In each block, the product of one word of `a` and one of `b`.
pub fn product<'ctx, 'a>(
    a: Value<'ctx, 'a>,
    of_a: usize,
    b: Value<'ctx, 'a>,
    of_b: usize,
) -> Value<'ctx, 'a> {
    let code = a.code;
    if !code.unit.is_x86() {
        return code.call("llvm.aarch64.neon.pmull64", &[a.lane(of_a), b.lane(of_b)], 8, 16).view(64);
    }
    let size = if a.lanes() == 2 { String::new() } else { format!(".{}", 64 * a.lanes()) };
    code.call(
        &format!("llvm.x86.pclmulqdq{size}"),
        &[a, b, code.constant(8, [of_a | of_b << 4])],
        64,
        a.lanes(),
    )
}
