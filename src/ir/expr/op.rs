//! The operations of the DAG and what each computes. All of them are total.

use dashu_int::ops::{BitTest, UnsignedAbs};

use super::{Float, RoutineId, TableId, VarId};
use crate::algebra::binomial;
use crate::base::{Int, Sign, Truth, Type, bit_length};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Constant(Int),
    Variable(VarId),
    Add,
    Subtract,
    Multiply,
    Negate,
    /// Rounds toward zero; `x / 0` is 0.
    Divide(Sign),
    /// Has the sign of the dividend; `x % 0` is `x`.
    Remainder(Sign),
    And,
    Or,
    Xor,
    Not,
    /// Shift counts are taken modulo the width.
    ShiftLeft,
    ShiftRight(Sign),
    Less(Sign),
    Equal,
    /// Normalisation spells this and `NotEqual` with `Not`.
    LessOrEqual(Sign),
    NotEqual,
    /// Condition, value if it holds, value otherwise.
    Select,
    /// Extends or truncates to the node's type.
    Resize(Sign),
    /// The width, for 0. So is `LeadingZeros`.
    TrailingZeros,
    LeadingZeros,
    CountOnes,
    /// The unsigned operand choose this number, wrapped to the node's type.
    Binomial(usize),
    /// The product of two words as polynomials over GF(2). It stands only under a select on
    /// `HasCarrylessMultiply`, which each target answers, whatever its operand.
    CarrylessMultiply,
    HasCarrylessMultiply,
    /// Whoever makes it keeps the index inside the table, whatever the variables hold.
    Lookup(TableId),
    /// Runs a routine from its operands. `Result` takes the last value of one of its variables.
    Repeat(RoutineId),
    Result(usize),
    /// On the bit patterns of floats or doubles.
    Float(Float),
}

impl Op {
    /// For messages.
    pub fn in_words(&self) -> &'static str {
        match self {
            Op::Add | Op::Subtract | Op::Negate => "a sum",
            Op::Multiply | Op::CarrylessMultiply => "a product",
            Op::Divide(_) => "a division",
            Op::Remainder(_) => "a remainder",
            Op::And | Op::Or | Op::Xor | Op::Not => "an operation on bits",
            Op::ShiftLeft | Op::ShiftRight(_) => "a shift",
            Op::Less(_) | Op::LessOrEqual(_) | Op::Equal | Op::NotEqual => "a comparison",
            Op::Select => "a choice between two values",
            Op::Resize(_) => "a conversion to another width",
            Op::TrailingZeros | Op::LeadingZeros | Op::CountOnes => "a count of bits",
            Op::Lookup(_) => "a table",
            Op::Float(_) => "floating point",
            Op::Binomial(_) | Op::Repeat(_) | Op::Result(_) | Op::HasCarrylessMultiply => "an inner loop",
            Op::Constant(_) => "a constant",
            Op::Variable(_) => "a variable",
        }
    }

    pub fn is_comparison(&self) -> bool {
        matches!(self, Op::Less(_) | Op::LessOrEqual(_) | Op::Equal | Op::NotEqual)
    }

    pub fn is_commutative(&self) -> bool {
        matches!(self, Op::Add | Op::Multiply | Op::And | Op::Or | Op::Xor | Op::Equal)
    }

    /// The result of type `ty`, where the first operand has type `from`. `None` for an operation
    /// that needs more than its operands.
    pub fn apply(&self, operands: &[&Int], from: Type, ty: Type) -> Option<Int> {
        let read = |sign: &Sign, value: &Int| from.read(*sign, value);
        let width = from.width().unwrap_or(0);
        Some(
            ty.wrap(match (self, operands) {
                (Op::Constant(value), []) => value.clone(),
                (Op::Add, &[a, b]) => a + b,
                (Op::Subtract, &[a, b]) => a - b,
                (Op::Multiply, &[a, b]) => a * b,
                (Op::Negate, &[a]) => -a,
                (Op::Divide(_), &[_, b]) if b.is_zero() => Int::ZERO,
                (Op::Divide(sign), &[a, b]) => read(sign, a) / read(sign, b),
                (Op::Remainder(_), &[a, b]) if b.is_zero() => a.clone(),
                (Op::Remainder(sign), &[a, b]) => read(sign, a) % read(sign, b),
                (Op::And, &[a, b]) => a & b,
                (Op::Or, &[a, b]) => a | b,
                (Op::Xor, &[a, b]) => a ^ b,
                (Op::Not, &[a]) => !a,
                (Op::ShiftLeft, &[a, b]) => a << from.shift_distance(b),
                (Op::ShiftRight(sign), &[a, b]) => read(sign, a) >> from.shift_distance(b),
                (Op::Less(sign), &[a, b]) => Truth(read(sign, a) < read(sign, b)).into(),
                (Op::LessOrEqual(sign), &[a, b]) => Truth(read(sign, a) <= read(sign, b)).into(),
                (Op::Equal, &[a, b]) => Truth(a == b).into(),
                (Op::NotEqual, &[a, b]) => Truth(a != b).into(),
                (Op::Select, &[condition, a, b]) => if condition.is_zero() { b } else { a }.clone(),
                (Op::Resize(sign), &[a]) => read(sign, a),
                (Op::TrailingZeros, &[a]) => a.trailing_zeros().unwrap_or(width).into(),
                (Op::LeadingZeros, &[a]) => (width - bit_length(&read(&Sign::Unsigned, a))).into(),
                (Op::CountOnes, &[a]) => read(&Sign::Unsigned, a).unsigned_abs().count_ones().into(),
                (Op::Binomial(bottom), &[top]) => binomial(&read(&Sign::Unsigned, top), *bottom),
                (Op::CarrylessMultiply, &[a, b]) => (0..width)
                    .filter(|&index| a.bit(index))
                    .fold(Int::ZERO, |product, index| product ^ (read(&Sign::Unsigned, b) << index)),
                (Op::Float(float), _) => float.apply(operands, from, ty)?,
                _ => return None,
            }),
        )
    }
}
