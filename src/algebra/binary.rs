//! Polynomials over GF(2), the field of the two bits.
//!
//! Adding is exclusive or, so nothing carries, and a polynomial is stored as a number whose bit `i`
//! is the coefficient of x^i. Multiplying is shifting and adding, and dividing is long division:
//!
//! ```text
//! (x² + 1)·(x + 1) = x³ + x² + x + 1         101 · 11 = 1111
//! x⁴ = (x³ + x + 1)·x + (x² + x)             10000 = 1011 · 10 + 110
//! ```
//!
//! Barrett's reduction finds a remainder with two products and no division. If `m` has degree `d`
//! and `μ` is the quotient of x^2d by `m`, then any `a` of degree below `2d` has the quotient
//! `⌊⌊a / x^d⌋·μ / x^d⌋`. Without carries, that is exact.
//!
//! See Lidl and Niederreiter, *Finite Fields*, chapter 1.

use std::ops::{Add, Mul, Rem};

use dashu_int::UBig;
use dashu_int::ops::BitTest;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BinaryPolynomial(pub UBig);

impl BinaryPolynomial {
    pub const ONE: Self = Self(UBig::ONE);

    /// x^degree.
    pub fn monomial(degree: usize) -> Self {
        Self(UBig::ONE << degree)
    }

    /// x^`exponent` modulo this, by squaring.
    pub fn power_of_x(&self, exponent: usize) -> Self {
        (0..usize::BITS - exponent.leading_zeros()).rev().fold(Self::ONE % self, |power, place| {
            Self((&power * &power).0 << (exponent >> place & 1)) % self
        })
    }

    /// 0 for the constants.
    pub fn degree(&self) -> usize {
        self.0.bit_len().saturating_sub(1)
    }

    /// The quotient and the remainder. The divisor must not be zero.
    pub fn divide(&self, divisor: &Self) -> (Self, Self) {
        let (mut quotient, mut rest) = (UBig::ZERO, self.0.clone());
        while let Some(shift) = rest.bit_len().checked_sub(divisor.0.bit_len()) {
            quotient.set_bit(shift);
            rest ^= &divisor.0 << shift;
        }
        (Self(quotient), Self(rest))
    }

    /// Barrett's `μ` for this modulus.
    pub fn reciprocal(&self) -> Self {
        Self::monomial(2 * self.degree()).divide(self).0
    }

    /// This times x^`exponent`, modulo `modulus`. For a negative exponent the modulus must have a constant term.
    pub fn shifted(&self, exponent: isize, modulus: &Self) -> Self {
        let raised = Self(&self.0 << exponent.max(0).unsigned_abs()) % modulus;
        Self((exponent..0).fold(raised.0, |bits, _| if bits.bit(0) { bits ^ &modulus.0 } else { bits } >> 1))
    }

    /// The exponents of its terms, lowest first.
    pub fn terms(&self) -> impl Iterator<Item = usize> {
        ones(&self.0)
    }

    /// The coefficients below x^64.
    pub fn low_word(&self) -> u64 {
        &self.0 & u64::MAX
    }

    /// All but the leading term, which may not fit a word.
    pub fn tail(&self) -> Self {
        self + &Self::monomial(self.degree())
    }

    /// The least n with x^n = 1 modulo this, if it is at most `limit`.
    pub fn period(&self, limit: usize) -> Option<usize> {
        let mut power = Self::ONE;
        (1..=limit).find(|_| {
            power = Self(&power.0 << 1) % self;
            power == Self::ONE
        })
    }
}

impl Add for &BinaryPolynomial {
    type Output = BinaryPolynomial;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "this is the sum in GF(2)")]
    fn add(self, other: Self) -> BinaryPolynomial {
        BinaryPolynomial(&self.0 ^ &other.0)
    }
}

impl Mul for &BinaryPolynomial {
    type Output = BinaryPolynomial;

    fn mul(self, other: Self) -> BinaryPolynomial {
        BinaryPolynomial(ones(&self.0).fold(UBig::ZERO, |product, index| product ^ (&other.0 << index)))
    }
}

impl Rem<&BinaryPolynomial> for BinaryPolynomial {
    type Output = BinaryPolynomial;

    fn rem(self, modulus: &BinaryPolynomial) -> BinaryPolynomial {
        self.divide(modulus).1
    }
}

/// The positions of the bits that are set.
pub fn ones(bits: &UBig) -> impl Iterator<Item = usize> {
    (0..bits.bit_len()).filter(|&index| bits.bit(index))
}
