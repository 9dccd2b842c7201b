//! The DAG's floating-point operations, on scalars and vectors alike. None of them can give poison or
//! call a library, and none has a flag that would let LLVM round it otherwise.

use inkwell::FloatPredicate::{self, OEQ, OLE, OLT};
use inkwell::types::{BasicTypeEnum, VectorType};
use inkwell::values::{BasicValue, BasicValueEnum, InstructionOpcode as Opcode};

use super::{Built, Writer};
use crate::analysis::{Range, Ranges};
use crate::base::{Error, Int, Sign, Type, power_of_two};
use crate::ir::{Dag, ExprId, Float};
use crate::target::Simd;

/// The bits of a double's fraction. From this power of two to the next, they spell an integer.
const FRACTION: usize = 52;
const HALF_WORD: usize = 32;

type Raw<'ctx> = BasicValueEnum<'ctx>;

pub struct Floats<'ctx, 'a> {
    pub writer: &'a Writer<'ctx, 'a>,
    /// The unit that the function is compiled for.
    pub simd: Simd,
    /// `None` for scalars.
    pub lanes: Option<usize>,
}

impl<'ctx> Floats<'ctx, '_> {
    /// The value of `expr`, whose operation is `float`. Like its operands, it is a bit pattern.
    pub fn operation(
        &self,
        dag: &Dag,
        expr: ExprId,
        float: Float,
        operands: &[Raw<'ctx>],
    ) -> Built<Raw<'ctx>> {
        let (first, ty) = (dag[expr].operands[0], dag.ty(expr));
        let from = dag.ty(first);
        let numbers = || operands.iter().map(|&pattern| self.as_number(pattern, from)).collect();
        let numbers: Built<Vec<Raw>> =
            if let Float::FromInteger(_) = float { Ok(Vec::new()) } else { numbers() };
        let number = match (float, numbers?.as_slice()) {
            (Float::Add, &[a, b]) => self.binary(Opcode::FAdd, a, b),
            (Float::Subtract, &[a, b]) => self.binary(Opcode::FSub, a, b),
            (Float::Multiply, &[a, b]) => self.binary(Opcode::FMul, a, b),
            (Float::Divide, &[a, b]) => self.binary(Opcode::FDiv, a, b),
            (Float::FusedMultiplyAdd, all) => self.intrinsic("llvm.fma", all),
            (Float::Negate, _) => return self.binary(Opcode::Xor, operands[0], self.top_bit(ty)?),
            (Float::Absolute, all) => self.intrinsic("llvm.fabs", all),
            (Float::SquareRoot, all) => self.intrinsic("llvm.sqrt", all),
            (Float::Floor | Float::Ceiling | Float::Truncate | Float::Round, &[a]) => {
                self.whole(float, a, ty)
            }
            (Float::Less, &[a, b]) => return self.compare(OLT, a, b),
            (Float::LessOrEqual, &[a, b]) => return self.compare(OLE, a, b),
            (Float::Equal, &[a, b]) => return self.compare(OEQ, a, b),
            (Float::FromInteger(sign), _) => {
                let range = Ranges::default().of(dag, first).read(from, sign);
                self.of_integer(sign, operands[0], &range, from, ty)
            }
            (Float::ToInteger(sign), &[a]) => return self.to_integer(sign, a, from, ty),
            (Float::Convert, &[a]) => {
                self.cast(if ty < from { Opcode::FPTrunc } else { Opcode::FPExt }, a, self.numbers(ty))
            }
            _ => Err(Error::system("its shortcut would need `fmod` from a library")),
        }?;
        self.cast(Opcode::BitCast, number, self.integers(ty)?)
    }

    /// Before AVX-512, x86 converts vectors of half words only.
    fn of_integer(
        &self,
        sign: Sign,
        integer: Raw<'ctx>,
        range: &Range,
        from: Type,
        ty: Type,
    ) -> Built<Raw<'ctx>> {
        let is_hard = from == Float::DOUBLE && self.lanes.is_some() && !self.simd.converts_words();
        let is_below =
            |bits: usize| range.is_within(&Range::new(-power_of_two(bits), power_of_two(bits) - 1));
        if is_hard && ty == Float::DOUBLE {
            return if range.is_natural() && is_below(FRACTION) {
                self.binary(Opcode::FSub, self.in_fraction(integer, FRACTION)?, self.power(ty, FRACTION))
            } else {
                self.by_halves(if range.is_natural() { Sign::Unsigned } else { sign }, integer)
            };
        }
        if is_hard && is_below(HALF_WORD - 1) {
            let half = self.cast(Opcode::Trunc, integer, self.integers(ty)?)?;
            return self.cast(Opcode::SIToFP, half, self.numbers(ty));
        }
        if is_hard && is_below(FRACTION + 1) {
            let exact = self.of_integer(sign, integer, range, from, Float::DOUBLE)?;
            return self.cast(Opcode::FPTrunc, exact, self.numbers(ty));
        }
        self.cast(
            if sign == Sign::Signed { Opcode::SIToFP } else { Opcode::UIToFP },
            integer,
            self.numbers(ty),
        )
    }

    /// The double `2^exponent`, with `bits` for its fraction.
    fn in_fraction(&self, bits: Raw<'ctx>, exponent: usize) -> Built<Raw<'ctx>> {
        let power = self.integer(Float::DOUBLE, Float::pattern(power(exponent), Float::DOUBLE))?;
        self.as_number(self.binary(Opcode::Xor, bits, power)?, Float::DOUBLE)
    }

    /// Each half of a word is exact in a double of its own, so only their sum rounds. A signed word is
    /// raised by 2^63 first.
    fn by_halves(&self, sign: Sign, word: Raw<'ctx>) -> Built<Raw<'ctx>> {
        let constant = |value: u64| self.integer(Float::DOUBLE, value.into());
        let bias: u64 = if sign == Sign::Signed { 1 << 63 } else { 0 };
        let low = self.binary(Opcode::And, word, constant(u32::MAX.into())?)?;
        let high = self.binary(Opcode::LShr, word, constant(HALF_WORD as u64)?)?;
        let high = self.binary(Opcode::Xor, high, constant(bias >> HALF_WORD)?)?;
        let excess = self.number(Float::DOUBLE, power(FRACTION + HALF_WORD) + power(FRACTION) + bias as f64);
        let high = self.binary(Opcode::FSub, self.in_fraction(high, FRACTION + HALF_WORD)?, excess)?;
        self.binary(Opcode::FAdd, high, self.in_fraction(low, FRACTION)?)
    }

    fn to_integer(&self, sign: Sign, number: Raw<'ctx>, from: Type, ty: Type) -> Built<Raw<'ctx>> {
        let (opcode, fits) = if sign == Sign::Signed {
            let size = self.intrinsic("llvm.fabs", &[number])?;
            (Opcode::FPToSI, self.compare(OLT, size, self.power(from, ty.bits() - 1))?)
        } else {
            let is_above = self.compare(OLT, self.number(from, -1.0), number)?;
            let is_below = self.compare(OLT, number, self.power(from, ty.bits()))?;
            (Opcode::FPToUI, self.binary(Opcode::And, is_above, is_below)?)
        };
        self.select(fits, self.cast(opcode, number, self.integers(ty)?)?, self.top_bit(ty)?)
    }

    /// Without an instruction for it, a sum that has no room for a fraction does the rounding.
    fn whole(&self, rounding: Float, number: Raw<'ctx>, ty: Type) -> Built<Raw<'ctx>> {
        if self.simd.rounds_doubles() {
            let name = match rounding {
                Float::Floor => "llvm.floor",
                Float::Ceiling => "llvm.ceil",
                Float::Truncate => "llvm.trunc",
                _ => "llvm.rint",
            };
            return self.intrinsic(name, &[number]);
        }
        let digits = if ty == Float::SINGLE { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
        let (large, size) = (self.power(ty, digits as usize - 1), self.intrinsic("llvm.fabs", &[number])?);
        let signed = |size| self.intrinsic("llvm.copysign", &[size, number]);
        let nearest = self.binary(Opcode::FSub, self.binary(Opcode::FAdd, size, large)?, large)?;
        let (small, great, change) = match rounding {
            Float::Floor => (number, signed(nearest)?, Opcode::FSub),
            Float::Ceiling => (signed(nearest)?, number, Opcode::FAdd),
            Float::Truncate => (size, nearest, Opcode::FSub),
            _ => (nearest, nearest, Opcode::FSub),
        };
        let near = if rounding == Float::Ceiling { small } else { great };
        let next = self.binary(change, near, self.number(ty, 1.0))?;
        let whole = signed(self.select(self.compare(OLT, small, great)?, next, near)?)?;
        self.select(self.compare(OLT, size, large)?, whole, number)
    }
}

/// Instructions and constants, in the shape of the operands.
impl<'ctx> Floats<'ctx, '_> {
    fn integers(&self, ty: Type) -> Built<BasicTypeEnum<'ctx>> {
        let lane = self.writer.integer_type(ty)?;
        Ok(self.lanes.map_or(lane.into(), |lanes| lane.vec_type(lanes as u32).into()))
    }

    fn numbers(&self, ty: Type) -> BasicTypeEnum<'ctx> {
        self.number(ty, 0.0).get_type()
    }

    fn splat(&self, constant: impl BasicValue<'ctx> + Copy) -> Raw<'ctx> {
        let vector = |lanes| VectorType::const_vector(&vec![constant; lanes]).into();
        self.lanes.map_or(constant.as_basic_value_enum(), vector)
    }

    fn integer(&self, ty: Type, value: Int) -> Built<Raw<'ctx>> {
        Ok(self.splat(self.writer.constant(ty, &ty.wrap(value))?))
    }

    fn top_bit(&self, ty: Type) -> Built<Raw<'ctx>> {
        self.integer(ty, power_of_two(ty.bits() - 1))
    }

    fn number(&self, ty: Type, value: f64) -> Raw<'ctx> {
        let context = self.writer.context;
        self.splat(
            if ty == Float::SINGLE { context.f32_type() } else { context.f64_type() }.const_float(value),
        )
    }

    fn power(&self, ty: Type, exponent: usize) -> Raw<'ctx> {
        self.number(ty, power(exponent))
    }

    fn as_number(&self, pattern: Raw<'ctx>, ty: Type) -> Built<Raw<'ctx>> {
        self.cast(Opcode::BitCast, pattern, self.numbers(ty))
    }

    fn cast(&self, opcode: Opcode, value: Raw<'ctx>, ty: BasicTypeEnum<'ctx>) -> Built<Raw<'ctx>> {
        Ok(self.writer.builder.build_cast(opcode, value, ty, "")?)
    }

    fn binary(&self, opcode: Opcode, a: Raw<'ctx>, b: Raw<'ctx>) -> Built<Raw<'ctx>> {
        Ok(self.writer.builder.build_binop(opcode, a, b, "")?)
    }

    fn intrinsic(&self, name: &str, operands: &[Raw<'ctx>]) -> Built<Raw<'ctx>> {
        let arguments: Vec<_> = operands.iter().map(|&operand| operand.into()).collect();
        self.writer.intrinsic(name, &[operands[0].get_type()], &arguments, "")
    }

    fn compare(&self, predicate: FloatPredicate, a: Raw<'ctx>, b: Raw<'ctx>) -> Built<Raw<'ctx>> {
        let builder = &self.writer.builder;
        Ok(match (a, b) {
            (Raw::VectorValue(a), Raw::VectorValue(b)) => {
                builder.build_float_compare(predicate, a, b, "test")?.into()
            }
            _ => builder
                .build_float_compare(predicate, a.into_float_value(), b.into_float_value(), "test")?
                .into(),
        })
    }

    fn select(&self, condition: Raw<'ctx>, a: Raw<'ctx>, b: Raw<'ctx>) -> Built<Raw<'ctx>> {
        let builder = &self.writer.builder;
        Ok(match condition {
            Raw::VectorValue(mask) => builder.build_select(mask, a, b, "choice")?,
            _ => builder.build_select(condition.into_int_value(), a, b, "choice")?,
        })
    }
}

fn power(exponent: usize) -> f64 {
    (1u128 << exponent) as f64
}
