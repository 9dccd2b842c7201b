//! The DAG's operations on machine integers. None of them can trap or give poison.

use std::num::NonZeroU32;

use inkwell::IntPredicate;
use inkwell::context::ContextRef;
use inkwell::intrinsics::Intrinsic;
use inkwell::types::{BasicTypeEnum, IntType};
use inkwell::values::{BasicMetadataValueEnum, BasicValueEnum, FunctionValue, InstructionOpcode, IntValue};

use super::{Built, Writer};
use crate::base::{Error, Int, Sign, Type};
use crate::ir::Op;

impl<'ctx> Writer<'ctx, '_> {
    pub fn integer_type(&self, ty: Type) -> Built<IntType<'ctx>> {
        integer_type(self.context, ty)
    }

    pub fn constant(&self, ty: Type, value: &Int) -> Built<IntValue<'ctx>> {
        if ty == Type::Unbounded {
            return Ok(super::exact::constant(self, value));
        }
        let bits = ty.read(Sign::Unsigned, value);
        let word = |index: usize| u64::try_from((&bits >> (64 * index)) & Int::from(u64::MAX)).unwrap_or(0);
        let words: Vec<u64> = (0..ty.width().unwrap_or(64).div_ceil(64)).map(word).collect();
        Ok(self.integer_type(ty)?.const_int_arbitrary_precision(&words))
    }

    pub fn operation(
        &self,
        op: &Op,
        operands: &[IntValue<'ctx>],
        ty: Type,
        name: &str,
    ) -> Built<IntValue<'ctx>> {
        let builder = &self.builder;
        Ok(match (op, operands) {
            (Op::Negate, &[a]) => builder.build_int_neg(a, name)?,
            (Op::Not, &[a]) => builder.build_not(a, name)?,
            (Op::Divide(sign), &[a, b]) => self.divide(*sign, a, b, false, name)?,
            (Op::Remainder(sign), &[a, b]) => self.divide(*sign, a, b, true, name)?,
            (Op::Multiply, &[a, b]) => self.product(a, b, name)?,
            (op, &[a, b]) if let Some(opcode) = opcode(op) => match op {
                Op::ShiftLeft | Op::ShiftRight(_) => {
                    self.shift(opcode, [a, self.shift_distance(b)?], name)?
                }
                _ => builder.build_binop(opcode, a, b, name)?.into_int_value(),
            },
            (Op::Select, &[condition, a, b]) => builder.build_select(condition, a, b, name)?.into_int_value(),
            (Op::Resize(sign), &[a]) => {
                builder.build_int_cast_sign_flag(a, self.integer_type(ty)?, *sign == Sign::Signed, name)?
            }
            (Op::TrailingZeros | Op::LeadingZeros | Op::CountOnes, &[a]) => {
                self.count_bits(op, a.into(), name)?.into_int_value()
            }
            (Op::CarrylessMultiply, &[a, b]) => self.carryless_multiply(a, b, name)?,
            (Op::HasCarrylessMultiply, _) => {
                self.context.bool_type().const_int(self.target.has_carryless_multiply.into(), false)
            }
            (op, &[a, b]) if op.is_comparison() => builder.build_int_compare(predicate(op), a, b, name)?,
            _ => return Err(Error::system(format!("no machine code for {op:?}"))),
        })
    }

    pub fn intrinsic(
        &self,
        intrinsic: &str,
        overloads: &[BasicTypeEnum<'ctx>],
        arguments: &[BasicMetadataValueEnum<'ctx>],
        name: &str,
    ) -> Built<BasicValueEnum<'ctx>> {
        let call = self.builder.build_call(self.declaration(intrinsic, overloads)?, arguments, name)?;
        call.try_as_basic_value()
            .basic()
            .ok_or_else(|| Error::system(format!("`{intrinsic}` gives no value")))
    }

    pub fn declaration(
        &self,
        intrinsic: &str,
        overloads: &[BasicTypeEnum<'ctx>],
    ) -> Built<FunctionValue<'ctx>> {
        Intrinsic::find(intrinsic)
            .and_then(|found| found.get_declaration(self.module, overloads))
            .ok_or_else(|| Error::system(format!("LLVM has no `{intrinsic}`")))
    }

    /// The zeros at one end, or else the ones, of an integer or of each in a vector.
    pub fn count_bits(
        &self,
        op: &Op,
        value: BasicValueEnum<'ctx>,
        name: &str,
    ) -> Built<BasicValueEnum<'ctx>> {
        let (ty, zero_is_poison) = ([value.get_type()], self.context.bool_type().const_zero());
        match op {
            Op::TrailingZeros => {
                self.intrinsic("llvm.cttz", &ty, &[value.into(), zero_is_poison.into()], name)
            }
            Op::LeadingZeros => {
                self.intrinsic("llvm.ctlz", &ty, &[value.into(), zero_is_poison.into()], name)
            }
            _ => self.intrinsic("llvm.ctpop", &ty, &[value.into()], name),
        }
    }

    fn carryless_multiply(&self, a: IntValue<'ctx>, b: IntValue<'ctx>, name: &str) -> Built<IntValue<'ctx>> {
        let zeros = self.context.i64_type().vec_type(2).const_zero();
        let in_low_lane =
            |word: IntValue<'ctx>| self.builder.build_insert_element(zeros, word, self.word(0), "");
        let operands =
            [in_low_lane(a)?.into(), in_low_lane(b)?.into(), self.context.i8_type().const_zero().into()];
        let product = self.intrinsic("llvm.x86.pclmulqdq", &[], &operands, "")?;
        Ok(self.builder.build_bit_cast(product, self.context.i128_type(), name)?.into_int_value())
    }

    fn shift_distance(&self, count: IntValue<'ctx>) -> Built<IntValue<'ctx>> {
        let ty = count.get_type();
        let width = u64::from(ty.get_bit_width());
        Ok(if width.is_power_of_two() {
            self.builder.build_and(count, ty.const_int(width - 1, false), "distance")?
        } else {
            self.divide(Sign::Unsigned, count, ty.const_int(width, false), true, "distance")?
        })
    }

    /// Hardware traps on a divisor of 0, and on the smallest value over −1, so those go round it.
    fn divide(
        &self,
        sign: Sign,
        a: IntValue<'ctx>,
        b: IntValue<'ctx>,
        remainder: bool,
        name: &str,
    ) -> Built<IntValue<'ctx>> {
        let builder = &self.builder;
        let ty = a.get_type();
        let ordinary = || -> Built<IntValue<'ctx>> {
            let is_folded = a.is_const() && b.is_const();
            if !is_folded && !self.can_divide_by(b) {
                return self.long_division(sign, [a, b], remainder);
            }
            Ok(match (sign, remainder) {
                (Sign::Signed, false) => builder.build_int_signed_div(a, b, name),
                (Sign::Signed, true) => builder.build_int_signed_rem(a, b, name),
                (Sign::Unsigned, false) => builder.build_int_unsigned_div(a, b, name),
                (Sign::Unsigned, true) => builder.build_int_unsigned_rem(a, b, name),
            }?)
        };
        // For both divisors the quotient is the product.
        let special = || -> Built<IntValue<'ctx>> {
            let quotient = self.product(a, b, name)?;
            Ok(if remainder {
                builder.build_int_sub(a, self.product(quotient, b, "")?, name)?
            } else {
                quotient
            })
        };
        let mut is_special = builder.build_int_compare(IntPredicate::EQ, b, ty.const_zero(), "by.zero")?;
        if sign == Sign::Signed {
            let by_minus_one =
                builder.build_int_compare(IntPredicate::EQ, b, ty.const_all_ones(), "by.minus.one")?;
            is_special = builder.build_or(is_special, by_minus_one, "special")?;
        }
        Ok(self.either(self.rarely(is_special)?, name, |is_special| {
            Ok(vec![if is_special { special() } else { ordinary() }?])
        })?[0])
    }
}

/// The instruction for an operation on two integers that cannot trap.
pub fn opcode(op: &Op) -> Option<InstructionOpcode> {
    Some(match op {
        Op::Add => InstructionOpcode::Add,
        Op::Subtract => InstructionOpcode::Sub,
        Op::Multiply => InstructionOpcode::Mul,
        Op::And => InstructionOpcode::And,
        Op::Or => InstructionOpcode::Or,
        Op::Xor => InstructionOpcode::Xor,
        Op::ShiftLeft => InstructionOpcode::Shl,
        Op::ShiftRight(Sign::Signed) => InstructionOpcode::AShr,
        Op::ShiftRight(Sign::Unsigned) => InstructionOpcode::LShr,
        _ => return None,
    })
}

pub fn predicate(comparison: &Op) -> IntPredicate {
    match comparison {
        Op::Less(Sign::Signed) => IntPredicate::SLT,
        Op::Less(Sign::Unsigned) => IntPredicate::ULT,
        Op::LessOrEqual(Sign::Signed) => IntPredicate::SLE,
        Op::LessOrEqual(Sign::Unsigned) => IntPredicate::ULE,
        Op::NotEqual => IntPredicate::NE,
        _ => IntPredicate::EQ,
    }
}

pub fn integer_type(context: ContextRef<'_>, ty: Type) -> Built<IntType<'_>> {
    let width = NonZeroU32::new(ty.width().unwrap_or(64) as u32).unwrap_or(NonZeroU32::MIN);
    context.custom_width_int_type(width).map_err(Error::system)
}
