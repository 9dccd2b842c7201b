//! A kernel's value: an integer, a vector of them, or an address. An integer is a vector of one lane.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Range, Shl, Shr, Sub};

use inkwell::IntPredicate;
use inkwell::types::VectorType;
use inkwell::values::{
    BasicValue, BasicValueEnum, InstructionOpcode as Opcode, IntValue, PointerValue, VectorValue,
};

use super::Code;
use crate::base::{Error, Int, Sign};
use crate::codegen::Built;

#[derive(Clone, Copy)]
pub struct Value<'ctx, 'a> {
    pub code: &'a Code<'ctx, 'a>,
    pub raw: BasicValueEnum<'ctx>,
}

/// The right side of an operator: a value, or a constant for every lane.
pub trait Operand<'ctx, 'a> {
    fn beside(self, left: Value<'ctx, 'a>) -> Value<'ctx, 'a>;
}

impl<'ctx, 'a> Operand<'ctx, 'a> for Value<'ctx, 'a> {
    fn beside(self, left: Self) -> Self {
        self.splat(left.lanes())
    }
}

impl<'ctx, 'a> Operand<'ctx, 'a> for usize {
    fn beside(self, left: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        left.like(self)
    }
}

/// Its shape.
impl<'ctx> Value<'ctx, '_> {
    pub fn lanes(self) -> usize {
        self.as_vector().map_or(1, |vector| vector.get_type().get_size() as usize)
    }

    /// Of one lane.
    pub fn bits(self) -> usize {
        let ty = self.as_vector().map_or(self.raw.get_type(), |vector| vector.get_type().get_element_type());
        if ty.is_int_type() { ty.into_int_type().get_bit_width() as usize } else { 64 }
    }

    /// A constant of the same shape.
    pub fn like(self, value: impl Into<Int>) -> Self {
        self.code.constant(self.bits(), vec![value.into(); self.lanes()])
    }

    /// Whether it is the constant 0.
    pub fn is_zero(self) -> bool {
        self.as_integer().is_ok_and(IntValue::is_null)
    }

    pub fn as_integer(self) -> Built<IntValue<'ctx>> {
        self.raw.try_into().map_err(|()| Error::system("a kernel expected an integer"))
    }

    pub fn as_vector(self) -> Built<VectorValue<'ctx>> {
        self.raw.try_into().map_err(|()| Error::system("a kernel expected a vector"))
    }

    pub fn as_pointer(self) -> Built<PointerValue<'ctx>> {
        self.raw.try_into().map_err(|()| Error::system("a kernel expected an address"))
    }

    /// The same bits, in lanes of another width.
    pub fn view(self, bits: usize) -> Self {
        self.cast(Opcode::BitCast, bits, self.bits() * self.lanes() / bits)
    }

    /// Each lane, extended or truncated.
    pub fn resize(self, sign: Sign, bits: usize) -> Self {
        let extend = if sign == Sign::Signed { Opcode::SExt } else { Opcode::ZExt };
        self.cast(if bits < self.bits() { Opcode::Trunc } else { extend }, bits, self.lanes())
    }

    fn cast(self, opcode: Opcode, bits: usize, lanes: usize) -> Self {
        let code = self.code;
        code.build(|| Ok(code.writer.builder.build_cast(opcode, self.raw, code.ty(bits, lanes)?, "")?))
    }
}

/// Moving lanes.
impl Value<'_, '_> {
    /// An integer in each of so many lanes. A vector stays as it is.
    pub fn splat(self, lanes: usize) -> Self {
        if self.lanes() > 1 || lanes == 1 {
            return self;
        }
        let first = self.code.constant(self.bits(), [0, 0]).with_lane(0, self);
        first.shuffle(first, vec![0; lanes])
    }

    pub fn lane(self, index: usize) -> Self {
        let (writer, Ok(vector)) = (self.code.writer, self.as_vector()) else {
            return self;
        };
        self.code.build(|| Ok(writer.builder.build_extract_element(vector, writer.word(index), "lane")?))
    }

    pub fn with_lane(self, index: usize, value: Self) -> Self {
        let writer = self.code.writer;
        self.code.build(|| {
            Ok(writer.builder.build_insert_element(self.as_vector()?, value.raw, writer.word(index), "")?)
        })
    }

    /// The lanes with these numbers, where those of `other` follow this vector's.
    pub fn shuffle(self, other: Self, lanes: impl IntoIterator<Item = usize>) -> Self {
        let writer = self.code.writer;
        let lanes: Vec<_> =
            lanes.into_iter().map(|lane| writer.context.i32_type().const_int(lane as u64, false)).collect();
        let picked = self.code.build(|| {
            let mask = VectorType::const_vector(&lanes);
            Ok(writer.builder.build_shuffle_vector(self.as_vector()?, other.as_vector()?, mask, "")?)
        });
        if lanes.len() == 1 { picked.lane(0) } else { picked }
    }

    /// The lanes of this value, and then as many of `other`.
    pub fn followed_by(self, other: Self) -> Self {
        if self.lanes() == 1 {
            self.splat(2).with_lane(1, other)
        } else {
            self.shuffle(other, 0..2 * self.lanes())
        }
    }

    pub fn part(self, lanes: Range<usize>) -> Self {
        self.shuffle(self, lanes)
    }

    /// Combines the lanes: by `add`, `xor`, `or` or another of LLVM's reductions.
    pub fn reduce(self, operation: &str) -> Self {
        let (bits, lanes) = (self.bits(), self.lanes());
        if lanes == 1 {
            return self;
        }
        self.code.call(&format!("llvm.vector.reduce.{operation}.v{lanes}i{bits}"), &[self], bits, 1)
    }
}

/// Arithmetic that has no operator. `>>` is unsigned.
impl<'ctx, 'a> Value<'ctx, 'a> {
    pub fn shift_right_signed(self, count: usize) -> Self {
        self.binary(Opcode::AShr, count)
    }

    /// Unsigned, by a constant that is not 0.
    pub fn quotient(self, divisor: impl Into<Int>) -> Self {
        self.binary(Opcode::UDiv, self.like(divisor))
    }

    pub fn remainder(self, divisor: impl Into<Int>) -> Self {
        self.binary(Opcode::URem, self.like(divisor))
    }

    /// Unsigned, by a value that is not 0.
    pub fn modulo(self, divisor: Self) -> Self {
        self.binary(Opcode::URem, divisor)
    }

    pub fn below(self, other: impl Operand<'ctx, 'a>) -> Self {
        self.compare(IntPredicate::ULT, other)
    }

    pub fn equals(self, other: impl Operand<'ctx, 'a>) -> Self {
        self.compare(IntPredicate::EQ, other)
    }

    /// Unsigned.
    pub fn min(self, other: impl Operand<'ctx, 'a>) -> Self {
        let other = other.beside(self);
        self.below(other).select(self, other)
    }

    pub fn compare(self, predicate: IntPredicate, other: impl Operand<'ctx, 'a>) -> Self {
        let (builder, other) = (&self.code.writer.builder, other.beside(self));
        self.code.build(|| {
            Ok(match self.as_vector() {
                Ok(vector) => {
                    builder.build_int_compare(predicate, vector, other.as_vector()?, "test")?.into()
                }
                Err(_) => builder
                    .build_int_compare(predicate, self.as_integer()?, other.as_integer()?, "test")?
                    .as_basic_value_enum(),
            })
        })
    }

    /// Chooses by this condition, or lane by lane.
    pub fn select(self, then: Self, otherwise: Self) -> Self {
        let builder = &self.code.writer.builder;
        self.code.build(|| {
            Ok(match self.as_vector() {
                Ok(mask) => builder.build_select(mask, then.raw, otherwise.raw, "choice")?,
                Err(_) => builder.build_select(self.as_integer()?, then.raw, otherwise.raw, "choice")?,
            })
        })
    }

    fn binary(self, opcode: Opcode, other: impl Operand<'ctx, 'a>) -> Self {
        let (writer, other) = (self.code.writer, other.beside(self));
        self.code.build(|| match (self.raw, opcode) {
            (BasicValueEnum::PointerValue(base), Opcode::Add | Opcode::Sub) => {
                let offset = if opcode == Opcode::Sub { other.like(0) - other } else { other };
                Ok(writer.element(writer.context.i8_type(), base, offset.as_integer()?)?.into())
            }
            _ if self.raw.get_type() != other.raw.get_type() => {
                Err(Error::system(format!("a kernel's {opcode:?} has operands of two types")))
            }
            _ => Ok(writer.builder.build_binop(opcode, self.raw, other.raw, "")?),
        })
    }
}

impl Not for Value<'_, '_> {
    type Output = Self;

    fn not(self) -> Self {
        self ^ self.like(-1)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $opcode:ident),*) => {$(
        impl<'ctx, 'a, Right: Operand<'ctx, 'a>> $operator<Right> for Value<'ctx, 'a> {
            type Output = Self;

            fn $method(self, right: Right) -> Self {
                self.binary(Opcode::$opcode, right)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Sub, Mul mul Mul, BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor, Shl shl Shl, Shr shr LShr);
