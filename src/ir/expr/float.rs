//! Floating-point operations, on the bit patterns of their numbers: 32 bits are a float, and 64 a double.
//!
//! So the rest of the compiler needs no other type, and knows no law by which to reorder them. Each
//! rounds once, to nearest, as IEEE 754 says. Which NaN it gives is left open, as it is in LLVM.

use super::{Dag, ExprId, Op};
use crate::base::{Int, Sign, Truth, Type, power_of_two};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Float {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// C's `fmod`. No processor has it, so it is there to be reasoned about, and never compiled.
    Remainder,
    /// `a * b + c`. It stands only where the target has it.
    FusedMultiplyAdd,
    Negate,
    Absolute,
    SquareRoot,
    Floor,
    Ceiling,
    Truncate,
    /// To the nearest whole number, and from halfway to the even one.
    Round,
    /// No comparison holds of a NaN.
    Less,
    LessOrEqual,
    Equal,
    /// From an integer of 32 or 64 bits.
    FromInteger(Sign),
    /// Toward zero, to 32 or 64 bits. What does not fit gives the top bit alone.
    ToInteger(Sign),
    /// Between a float and a double.
    Convert,
}

impl Float {
    /// Each with its name in the text form, and the number of its operands.
    pub const ALL: [(Float, &str, usize); 21] = [
        (Float::Add, "float_add", 2),
        (Float::Subtract, "float_subtract", 2),
        (Float::Multiply, "float_multiply", 2),
        (Float::Divide, "float_divide", 2),
        (Float::Remainder, "float_remainder", 2),
        (Float::FusedMultiplyAdd, "float_multiply_add", 3),
        (Float::Negate, "float_negate", 1),
        (Float::Absolute, "float_absolute", 1),
        (Float::SquareRoot, "float_square_root", 1),
        (Float::Floor, "float_floor", 1),
        (Float::Ceiling, "float_ceiling", 1),
        (Float::Truncate, "float_truncate", 1),
        (Float::Round, "float_round", 1),
        (Float::Less, "float_less", 2),
        (Float::LessOrEqual, "float_at_most", 2),
        (Float::Equal, "float_equal", 2),
        (Float::FromInteger(Sign::Signed), "float_from_signed", 1),
        (Float::FromInteger(Sign::Unsigned), "float_from_unsigned", 1),
        (Float::ToInteger(Sign::Signed), "float_to_signed", 1),
        (Float::ToInteger(Sign::Unsigned), "float_to_unsigned", 1),
        (Float::Convert, "float_convert", 1),
    ];
    pub const SINGLE: Type = Type::Bits(32);
    pub const DOUBLE: Type = Type::Bits(64);

    pub fn name(self) -> &'static str {
        Float::ALL.iter().find(|(float, ..)| *float == self).map_or("float", |(_, name, _)| name)
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Float::Less | Float::LessOrEqual | Float::Equal)
    }

    pub(super) fn is_well_typed(self, operands: &[Type], ty: Type) -> bool {
        let is_number = |ty: Type| [Float::SINGLE, Float::DOUBLE].contains(&ty);
        Float::ALL.iter().any(|&(float, _, count)| float == self && count == operands.len())
            && operands.iter().all(|&own| own == operands[0] && is_number(own))
            && match self {
                Float::FromInteger(_) | Float::ToInteger(_) => is_number(ty),
                Float::Convert => is_number(ty) && ty != operands[0],
                _ if self.is_comparison() => ty == Type::BOOL,
                _ => ty == operands[0],
            }
    }

    /// The number that a pattern of type `ty` stands for.
    pub fn number(pattern: &Int, ty: Type) -> f64 {
        let bits = u64::try_from(ty.read(Sign::Unsigned, pattern)).unwrap_or_default();
        if ty == Float::SINGLE { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
    }

    /// The pattern of the nearest number of type `ty`.
    pub fn pattern(number: f64, ty: Type) -> Int {
        ty.wrap(if ty == Float::SINGLE { (number as f32).to_bits().into() } else { number.to_bits().into() })
    }

    /// A double has more than twice a float's digits, so to round a sum, a product, a quotient or a root
    /// first to the one and then to the other is as good as to round it once.
    pub(super) fn apply(self, operands: &[&Int], from: Type, ty: Type) -> Option<Int> {
        let (first, top_bit) = (*operands.first()?, power_of_two(ty.width()? - 1));
        let numbers: Vec<f64> = operands.iter().map(|operand| Float::number(operand, from)).collect();
        let number = match (self, numbers.as_slice()) {
            (Float::Add, &[a, b]) => a + b,
            (Float::Subtract, &[a, b]) => a - b,
            (Float::Multiply, &[a, b]) => a * b,
            (Float::Divide, &[a, b]) => a / b,
            (Float::Remainder, &[a, b]) => a % b,
            (Float::FusedMultiplyAdd, &[a, b, c]) if ty == Float::SINGLE => {
                (a as f32).mul_add(b as f32, c as f32).into()
            }
            (Float::FusedMultiplyAdd, &[a, b, c]) => a.mul_add(b, c),
            (Float::Negate, _) => return Some(first ^ top_bit),
            (Float::Absolute, _) => return Some(first & (top_bit - Int::ONE)),
            (Float::SquareRoot, &[a]) => a.sqrt(),
            (Float::Floor, &[a]) => a.floor(),
            (Float::Ceiling, &[a]) => a.ceil(),
            (Float::Truncate, &[a]) => a.trunc(),
            (Float::Round, &[a]) => a.round_ties_even(),
            (Float::Less, &[a, b]) => return Some(Truth(a < b).into()),
            (Float::LessOrEqual, &[a, b]) => return Some(Truth(a <= b).into()),
            (Float::Equal, &[a, b]) => return Some(Truth(a == b).into()),
            (Float::FromInteger(sign), _) => {
                let integer = i128::try_from(from.read(sign, first)).ok()?;
                if ty == Float::SINGLE { (integer as f32).into() } else { integer as f64 }
            }
            (Float::ToInteger(sign), &[a]) => {
                let (whole, (least, greatest)) = (Int::from(a as i128), ty.limits(sign)?);
                return Some(if !a.is_nan() && (least..=greatest).contains(&whole) {
                    whole
                } else {
                    top_bit
                });
            }
            (Float::Convert, &[a]) => a,
            _ => return None,
        };
        Some(Float::pattern(number, ty))
    }
}

impl Dag {
    /// An operation that is no conversion.
    pub fn float(&mut self, float: Float, operands: &[ExprId]) -> ExprId {
        self.make(Op::Float(float), operands)
    }

    pub fn float_constant(&mut self, ty: Type, number: f64) -> ExprId {
        self.constant(ty, Float::pattern(number, ty))
    }
}
