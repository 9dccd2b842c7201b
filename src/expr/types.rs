//! Integer types, and the one representation of their values.
//!
//! A value of `w` bits is held as its signed reading, so `true`, which is one bit wide, is −1.

use dashu_int::ops::{BitTest, UnsignedAbs};

/// A mathematical integer.
pub type Int = dashu_int::IBig;

/// How an operation reads its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sign {
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    Bits(usize),
    Unbounded,
}

impl Type {
    pub const BOOL: Type = Type::Bits(1);

    pub fn width(self) -> Option<usize> {
        match self {
            Type::Bits(width) => Some(width),
            Type::Unbounded => None,
        }
    }

    /// The value of this type that `value` wraps to.
    pub fn wrap(self, value: Int) -> Int {
        let Type::Bits(width) = self else {
            return value;
        };
        if width <= 128
            && let Ok(small) = i128::try_from(&value)
        {
            return Int::from(small << (128 - width) >> (128 - width));
        }
        let low = value & low_mask(width);
        if low.bit(width - 1) { low - power_of_two(width) } else { low }
    }

    /// The integer that `value` stands for when it is read with `sign`.
    pub fn read(self, sign: Sign, value: &Int) -> Int {
        match (self, sign) {
            (Type::Bits(width), Sign::Unsigned) if is_negative(value) => value + power_of_two(width),
            _ => value.clone(),
        }
    }

    /// The least and the greatest integer that the type holds when it is read with `sign`.
    pub fn limits(self, sign: Sign) -> Option<(Int, Int)> {
        let width = self.width()?;
        Some(match sign {
            Sign::Signed => (-power_of_two(width - 1), low_mask(width - 1)),
            Sign::Unsigned => (Int::ZERO, low_mask(width)),
        })
    }

    /// Whether `value` is a signed or an unsigned reading of this type.
    pub fn admits(self, value: &Int) -> bool {
        [Sign::Signed, Sign::Unsigned]
            .iter()
            .any(|&sign| self.read(sign, &self.wrap(value.clone())) == *value)
    }

    /// How far a shift by `count` moves the bits.
    pub fn shift_distance(self, count: &Int) -> usize {
        let distance = match self {
            Type::Bits(width) => self.read(Sign::Unsigned, count) % Int::from(width),
            Type::Unbounded => count.clone(),
        };
        usize::try_from(&distance).unwrap_or(if is_negative(&distance) { 0 } else { usize::MAX >> 1 })
    }
}

pub fn truth(holds: bool) -> Int {
    if holds { Int::NEG_ONE } else { Int::ZERO }
}

pub fn is_negative(value: &Int) -> bool {
    *value < Int::ZERO
}

pub fn power_of_two(exponent: usize) -> Int {
    Int::ONE << exponent
}

pub fn low_mask(bits: usize) -> Int {
    power_of_two(bits) - Int::ONE
}

/// The number of bits in the magnitude of `value`.
pub fn bit_length(value: &Int) -> usize {
    value.unsigned_abs().bit_len()
}

/// `k`, if `value` is 2^k.
pub fn exact_log2(value: &Int) -> Option<usize> {
    value.trailing_zeros().filter(|&zeros| !is_negative(value) && bit_length(value) == zeros + 1)
}

/// The inverse of an odd number modulo 2^width.
pub fn odd_inverse(odd: &Int, width: usize) -> Int {
    // Newton's iteration doubles the number of correct bits.
    (0..=width.ilog2())
        .fold(Int::ONE, |inverse, _| (&inverse * (Int::from(2) - odd * &inverse)) & low_mask(width))
}

/// `top` choose `bottom`, for any integer `top`.
pub fn binomial(top: &Int, bottom: usize) -> Int {
    (0..bottom).fold(Int::ONE, |product, done| product * (top - done) / (done + 1))
}
