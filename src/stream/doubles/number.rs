//! Arithmetic on doubles as it is where nothing is rounded, with ranges and with the sign of zero.

use crate::analysis::Range;
use crate::base::{Int, Type, power_of_two};
use crate::ir::{ExprId, Polynomial};

/// A double holds every integer of so many bits.
pub const DIGITS: usize = f64::MANTISSA_DIGITS as usize;

/// `integer * 2^exponent`
#[derive(Clone)]
pub struct Number {
    pub integer: Polynomial,
    pub range: Range,
    pub exponent: isize,
    pub may_be_minus_zero: bool,
}

impl Number {
    fn term(monomial: &[ExprId], coefficient: Int, range: Range) -> Number {
        let integer = Polynomial::term(Type::Unbounded, monomial, coefficient);
        Number { integer, range, exponent: 0, may_be_minus_zero: false }
    }

    pub fn atom(atom: ExprId, range: Range) -> Number {
        Number::term(&[atom], Int::ONE, range)
    }

    pub fn integer(value: Int) -> Number {
        Number::term(&[], value.clone(), Range::point(&value))
    }

    pub fn constant(value: f64) -> Option<Number> {
        if value == 0.0 {
            return Some(Number {
                may_be_minus_zero: value.is_sign_negative(),
                ..Number::integer(Int::ZERO)
            });
        }
        require!(value.is_normal());
        let (bits, fraction) = (value.abs().to_bits(), DIGITS - 1);
        let digits = (bits % (1 << fraction) + (1 << fraction)) as i64;
        let zeros = digits.trailing_zeros() as isize;
        let exponent = (bits >> fraction) as isize - (f64::MAX_EXP as isize - 1) - fraction as isize + zeros;
        Some(Number { exponent, ..Number::integer(((digits >> zeros) * value.signum() as i64).into()) })
    }

    /// The same number, with an exponent that is no higher.
    pub fn lowered(&self, exponent: isize) -> Number {
        let factor = Number::integer(power_of_two(self.exponent.abs_diff(exponent)));
        Number { exponent, may_be_minus_zero: self.may_be_minus_zero, ..self.times(&factor) }
    }

    pub fn whole(&self) -> Option<Number> {
        (self.exponent >= 0).then(|| self.lowered(0))
    }

    pub fn may_have_sign(&self) -> bool {
        self.may_be_minus_zero || !self.range.is_natural()
    }

    pub fn times(&self, other: &Number) -> Number {
        let has_signed_zero =
            |a: &Number, b: &Number| a.may_be_minus_zero || (a.range.contains(0) && b.may_have_sign());
        Number {
            integer: self.integer.times(&other.integer),
            range: self.range.times(&other.range),
            exponent: self.exponent + other.exponent,
            may_be_minus_zero: has_signed_zero(self, other) || has_signed_zero(other, self),
        }
    }

    pub fn negated(&self) -> Number {
        self.times(&Number::integer(Int::NEG_ONE))
    }

    pub fn plus(&self, other: &Number) -> Number {
        let [a, b] = [self, other].map(|term| term.lowered(self.exponent.min(other.exponent)));
        Number {
            range: a.range.plus(&b.range),
            may_be_minus_zero: a.may_be_minus_zero && b.may_be_minus_zero,
            exponent: a.exponent,
            integer: a.integer.plus(&Int::ONE, &b.integer),
        }
    }

    /// `self - other`, if that is a constant. Both have one exponent.
    pub fn offset_from(&self, other: &Number) -> Option<Int> {
        let mut difference = self.integer.clone().plus(&Int::NEG_ONE, &other.integer);
        let offset = difference.take_constant();
        difference.terms.is_empty().then_some(offset)
    }
}
