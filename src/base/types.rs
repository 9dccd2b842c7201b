//! Integer types, and the one representation of their values.
//!
//! A value of `w` bits is held as its signed reading.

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

    /// The width of a value in a register, where an exact one takes a word.
    pub fn bits(self) -> usize {
        self.width().unwrap_or(64)
    }

    pub fn bytes(self) -> usize {
        self.bits().div_ceil(8)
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

/// The value of a condition. As an integer it is one bit that is read with its sign, so true is −1.
#[derive(Clone, Copy)]
pub struct Truth(pub bool);

impl From<Truth> for Int {
    fn from(Truth(holds): Truth) -> Int {
        if holds { Int::NEG_ONE } else { Int::ZERO }
    }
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
