//! Unsigned division of words in lanes. No processor has it, but most divide doubles.
//!
//! Each step on doubles is off by less than 2^-52 of its result in any rounding mode, which the
//! margins below allow for. No lane ever divides by zero or converts a value that is out of range.

use inkwell::IntPredicate;
use inkwell::values::VectorValue;

use super::vectors::Vectors;
use crate::aggregate::batch::WORD;
use crate::analysis::SHORT_DIVIDEND_BITS;
use crate::base::Sign;
use crate::codegen::Built;

/// From here to twice as much, a double's last bit is 1: its low bits are those of an integer.
const INTEGER_DOUBLES: f64 = (1u64 << 52) as f64;
/// Keeps an estimate that went through four roundings below the true quotient.
const JUST_BELOW_ONE: f64 = 1.0 - 1.0 / (1u64 << 49) as f64;

impl<'ctx> Vectors<'ctx, '_> {
    /// `a / b`, or 0 where `b` is 0.
    pub fn quotient(&self, a: VectorValue<'ctx>, b: VectorValue<'ctx>) -> Built<VectorValue<'ctx>> {
        if !self.simd.rounds_doubles() {
            return self.of_any_length(a, b);
        }
        let writer = self.writer;
        let limit = self.words(1 << SHORT_DIVIDEND_BITS);
        let are_long =
            self.bits(writer.builder.build_int_compare(IntPredicate::UGE, a, limit, "is.long")?)?;
        let has_long = writer.test(are_long, IntPredicate::NE, 0)?;
        let quotient = writer.either(has_long, "quotient", |has_long| {
            Ok(vec![if has_long { self.of_any_length(a, b) } else { self.of_short(a, b) }?])
        })?;
        Ok(quotient[0])
    }

    /// `(a + 1/2) / b` is at least `1 / 2b` from any integer, which is more than its error.
    fn of_short(&self, a: VectorValue<'ctx>, b: VectorValue<'ctx>) -> Built<VectorValue<'ctx>> {
        let builder = &self.writer.builder;
        // A divisor of 0, or above the limit, gives the quotient 0 just as the limit does.
        let below = builder.build_int_sub(b, self.words(1), "")?;
        let largest = self.words((1 << SHORT_DIVIDEND_BITS) - 1);
        let below =
            self.select(builder.build_int_compare(IntPredicate::ULT, below, largest, "")?, below, largest)?;
        let reciprocal =
            builder.build_float_div(self.doubles(1.0), self.short_plus(below, 1.0)?, "reciprocal")?;
        let estimate = builder.build_float_mul(self.short_plus(a, 0.5)?, reciprocal, "estimate")?;
        if self.simd.converts_words() {
            return Ok(builder.build_float_to_unsigned_int(estimate, self.of(WORD)?, "quotient")?);
        }
        let whole =
            self.writer.intrinsic("llvm.floor", &[estimate.get_type().into()], &[estimate.into()], "")?;
        let shifted =
            builder.build_float_add(whole.into_vector_value(), self.doubles(INTEGER_DOUBLES), "")?;
        let bits = builder.build_bit_cast(shifted, self.of(WORD)?, "")?.into_vector_value();
        Ok(builder.build_and(bits, self.words((1 << SHORT_DIVIDEND_BITS) - 1), "quotient")?)
    }

    /// `short + addend` as doubles, exactly.
    fn short_plus(&self, short: VectorValue<'ctx>, addend: f64) -> Built<VectorValue<'ctx>> {
        let (builder, offset) = (&self.writer.builder, self.doubles(INTEGER_DOUBLES));
        if self.simd.converts_words() {
            let converted = builder.build_unsigned_int_to_float(short, offset.get_type(), "")?;
            return Ok(builder.build_float_add(converted, self.doubles(addend), "")?);
        }
        let bits = builder.build_or(short, self.words(INTEGER_DOUBLES.to_bits() as usize), "")?;
        let shifted = builder.build_bit_cast(bits, offset.get_type(), "")?.into_vector_value();
        Ok(builder.build_float_sub(shifted, self.doubles(INTEGER_DOUBLES - addend), "")?)
    }

    fn of_any_length(&self, a: VectorValue<'ctx>, b: VectorValue<'ctx>) -> Built<VectorValue<'ctx>> {
        let builder = &self.writer.builder;
        let is_zero = builder.build_int_compare(IntPredicate::EQ, b, self.words(0), "by.zero")?;
        let b = self.select(is_zero, self.words(1), b)?;
        let quotient = if self.simd.converts_words() {
            self.by_two_estimates(a, b)?
        } else {
            builder.build_int_unsigned_div(a, b, "quotient")?
        };
        self.select(is_zero, self.words(0), quotient)
    }

    /// The first estimate is less than 2^17 short, and the second, of what is left, at most 1.
    fn by_two_estimates(&self, a: VectorValue<'ctx>, b: VectorValue<'ctx>) -> Built<VectorValue<'ctx>> {
        let builder = &self.writer.builder;
        let double = |words: VectorValue<'ctx>| {
            builder.build_unsigned_int_to_float(words, self.doubles(0.0).get_type(), "")
        };
        let reciprocal = builder.build_float_div(self.doubles(JUST_BELOW_ONE), double(b)?, "reciprocal")?;
        let (mut quotient, mut rest) = (self.words(0), a);
        for _ in 0..2 {
            let estimate = builder.build_float_mul(double(rest)?, reciprocal, "estimate")?;
            let part = builder.build_float_to_unsigned_int(estimate, self.of(WORD)?, "")?;
            quotient = builder.build_int_add(quotient, part, "quotient")?;
            rest = builder.build_int_sub(rest, builder.build_int_mul(part, b, "")?, "rest")?;
        }
        let is_short = builder.build_int_compare(IntPredicate::UGE, rest, b, "is.short")?;
        Ok(builder.build_int_add(quotient, self.resize(Sign::Unsigned, is_short, WORD)?, "quotient")?)
    }

    fn doubles(&self, value: f64) -> VectorValue<'ctx> {
        self.splat(self.writer.context.f64_type().const_float(value))
    }
}
