//! Arithmetic that a processor lacks. LLVM would call a support library for it, which the user's
//! program may not link, so we write it out.

use inkwell::IntPredicate;
use inkwell::attributes::AttributeLoc;
use inkwell::module::Linkage;
use inkwell::types::IntType;
use inkwell::values::{InstructionOpcode, IntValue};

use super::{Built, Writer};
use crate::base::{Error, Sign, Type, low_mask};

type Pair<'ctx> = [IntValue<'ctx>; 2];

impl<'ctx> Writer<'ctx, '_> {
    pub fn product(&self, a: IntValue<'ctx>, b: IntValue<'ctx>, name: &str) -> Built<IntValue<'ctx>> {
        if width(a) <= self.target.product_bits || is_power_of_two(a) || is_power_of_two(b) {
            Ok(self.builder.build_int_mul(a, b, name)?)
        } else if self.target.room.is_none() && self.target.product_bits > 0 {
            self.product_of_halves(a, b)
        } else if width(a) <= 2 * self.target.product_bits {
            self.call("product", [a, b], |writer, [a, b]| writer.product_of_halves(a, b))
        } else {
            self.call("product", [a, b], |writer, [a, b]| writer.shift_and_add(a, b))
        }
    }

    /// `distance` is less than the width.
    pub fn shift(
        &self,
        opcode: InstructionOpcode,
        [value, distance]: Pair<'ctx>,
        name: &str,
    ) -> Built<IntValue<'ctx>> {
        if width(value) <= self.target.shift_bits || distance.is_const() {
            return Ok(self.builder.build_binop(opcode, value, distance, name)?.into_int_value());
        }
        self.call(&format!("{opcode:?}"), [value, distance], |writer, [value, distance]| {
            let (builder, one) = (&writer.builder, like(value, 1));
            let distance = writer.resize(distance, writer.context.i16_type())?;
            let [_, value] = writer.until_zero([distance, value], |[distance, value]| {
                let moved = builder.build_binop(opcode, value, one, "")?.into_int_value();
                Ok([builder.build_int_sub(distance, like(distance, 1), "")?, moved])
            })?;
            Ok(value)
        })
    }

    pub fn can_divide_by(&self, divisor: IntValue<'ctx>) -> bool {
        width(divisor) <= self.target.quotient_bits || is_power_of_two(divisor)
    }

    /// The quotient or the remainder, for a divisor other than 0.
    pub fn long_division(&self, sign: Sign, [a, b]: Pair<'ctx>, remainder: bool) -> Built<IntValue<'ctx>> {
        let builder = &self.builder;
        if sign == Sign::Unsigned {
            return match small_constant(b).filter(|_| self.target.room.is_none()) {
                Some(divisor @ 1..) => Ok(self.by_reciprocal(a, divisor)?[usize::from(remainder)]),
                _ => self.call(if remainder { "remainder" } else { "quotient" }, [a, b], |writer, [a, b]| {
                    Ok(writer.unsigned_division(a, b)?[usize::from(remainder)])
                }),
            };
        }
        let with_sign_of = |value: IntValue<'ctx>, signed: IntValue<'ctx>| -> Built<IntValue<'ctx>> {
            let is_negative = builder.build_int_compare(IntPredicate::SLT, signed, like(signed, 0), "")?;
            Ok(builder
                .build_select(is_negative, builder.build_int_neg(value, "")?, value, "")?
                .into_int_value())
        };
        let magnitude =
            self.long_division(Sign::Unsigned, [with_sign_of(a, a)?, with_sign_of(b, b)?], remainder)?;
        with_sign_of(magnitude, if remainder { a } else { builder.build_xor(a, b, "")? })
    }

    /// Six products of half the width: four make the whole product of the low halves.
    fn product_of_halves(&self, a: IntValue<'ctx>, b: IntValue<'ctx>) -> Built<IntValue<'ctx>> {
        let (builder, quarter) = (&self.builder, width(a).next_power_of_two() / 4);
        let [whole, half, short] =
            [4, 2, 1].map(|quarters| self.integer_type(Type::Bits(quarters * quarter)));
        let (whole, half, short) = (whole?, half?, short?);
        let distance = |quarters: usize| whole.const_int((quarters * quarter) as u64, false);
        let part = |value: IntValue<'ctx>, place: usize, ty: IntType<'ctx>| {
            let moved = builder.build_right_shift(self.resize(value, whole)?, distance(place), false, "")?;
            self.resize(self.resize(moved, ty)?, half)
        };
        let mut sum = whole.const_zero();
        for (i, j, ty) in
            [(0, 0, short), (0, 1, short), (1, 0, short), (1, 1, short), (0, 2, half), (2, 0, half)]
        {
            let term = self.resize(self.product(part(a, i, ty)?, part(b, j, ty)?, "")?, whole)?;
            sum = builder.build_int_add(sum, builder.build_left_shift(term, distance(i + j), "")?, "")?;
        }
        self.resize(sum, a.get_type())
    }

    fn shift_and_add(&self, a: IntValue<'ctx>, b: IntValue<'ctx>) -> Built<IntValue<'ctx>> {
        let (builder, one) = (&self.builder, like(a, 1));
        let [_, _, sum] = self.until_zero([b, a, like(a, 0)], |[b, a, sum]| {
            let is_odd = self.resize(b, self.context.bool_type())?;
            Ok([
                builder.build_right_shift(b, one, false, "")?,
                builder.build_left_shift(a, one, "")?,
                builder.build_select(is_odd, builder.build_int_add(sum, a, "")?, sum, "")?.into_int_value(),
            ])
        })?;
        Ok(sum)
    }

    /// Barrett's estimate of the quotient is at most one too small.
    fn by_reciprocal(&self, a: IntValue<'ctx>, divisor: u64) -> Built<Pair<'ctx>> {
        let (builder, b) = (&self.builder, like(a, divisor));
        let reciprocal = self.constant(Type::Bits(2 * width(a)), &(low_mask(width(a)) / divisor))?;
        let scaled = self.product(self.resize(a, reciprocal.get_type())?, reciprocal, "")?;
        let high = builder.build_right_shift(scaled, like(scaled, width(a) as u64), false, "")?;
        let estimate = self.resize(high, a.get_type())?;
        self.corrected([estimate, builder.build_int_sub(a, self.product(estimate, b, "")?, "")?], b)
    }

    fn unsigned_division(&self, a: IntValue<'ctx>, b: IntValue<'ctx>) -> Built<Pair<'ctx>> {
        if (width(a), self.target.quotient_bits) != (128, 64) || self.target.room.is_some() {
            return self.shift_and_subtract(a, b);
        }
        let top = self.builder.build_right_shift(b, like(b, self.target.quotient_bits as u64), false, "")?;
        let is_word = self.builder.build_int_compare(IntPredicate::EQ, top, like(b, 0), "")?;
        let results = self.either(is_word, "division", |is_word| {
            Ok(if is_word { self.by_one_word(a, b) } else { self.shift_and_subtract(a, b) }?.into())
        })?;
        Ok([results[0], results[1]])
    }

    /// Long division of two words by one, in digits of half a word. With the divisor's top bit set, its first
    /// digit gives a guess that is at most 2 too large: Knuth, *The Art of Computer Programming*, section 4.3.1.
    fn by_one_word(&self, a: IntValue<'ctx>, b: IntValue<'ctx>) -> Built<Pair<'ctx>> {
        let (builder, bits, wide) = (&self.builder, width(a) as u64 / 2, a.get_type());
        let word = self.integer_type(Type::Bits(width(a) / 2))?;
        let down =
            |value: IntValue<'ctx>, by: u64| builder.build_right_shift(value, like(value, by), false, "");
        let joined = |high: IntValue<'ctx>, by: u64, low: IntValue<'ctx>| {
            builder.build_or(builder.build_left_shift(high, like(high, by), "")?, low, "")
        };
        let low_half =
            |value: IntValue<'ctx>| builder.build_and(value, like(value, (1 << (bits / 2)) - 1), "");
        let exceeds = |a, b| builder.build_int_compare(IntPredicate::UGT, a, b, "");

        let [high, low, divisor] = [down(a, bits)?, a, b].map(|value| self.resize(value, word));
        let (high, low, divisor) = (high?, low?, divisor?);
        let first = builder.build_int_unsigned_div(high, divisor, "")?;
        let rest = builder.build_int_unsigned_rem(high, divisor, "")?;
        let zero_is_poison = self.context.bool_type().const_all_ones();
        let shift =
            self.intrinsic("llvm.ctlz", &[word.into()], &[divisor.into(), zero_is_poison.into()], "")?;
        let shift = shift.into_int_value();
        let rest =
            self.intrinsic("llvm.fshl", &[word.into()], &[rest.into(), low.into(), shift.into()], "")?;
        let (low, divisor) =
            (builder.build_left_shift(low, shift, "")?, builder.build_left_shift(divisor, shift, "")?);

        let (mut quotient, mut rest) = (like(low, 0), rest.into_int_value());
        for digit in [down(low, bits / 2)?, low_half(low)?] {
            let leading = down(divisor, bits / 2)?;
            let guess = builder.build_int_unsigned_div(rest, leading, "")?;
            let available = joined(builder.build_int_unsigned_rem(rest, leading, "")?, bits / 2, digit)?;
            let needed = builder.build_int_mul(guess, low_half(divisor)?, "")?;
            let is_far = exceeds(builder.build_int_sub(needed, available, "")?, divisor)?;
            let excess = builder.build_int_add(self.resize(is_far, word)?, like(low, 1), "")?;
            let excess = builder.build_select(exceeds(needed, available)?, excess, like(low, 0), "")?;
            let found = builder.build_int_sub(guess, excess.into_int_value(), "")?;
            let taken = builder.build_int_mul(found, divisor, "")?;
            rest = builder.build_int_sub(joined(rest, bits / 2, digit)?, taken, "")?;
            quotient = joined(quotient, bits / 2, found)?;
        }
        let quotient = joined(self.resize(first, wide)?, bits, self.resize(quotient, wide)?)?;
        Ok([quotient, self.resize(builder.build_right_shift(rest, shift, false, "")?, wide)?])
    }

    /// The bits of the quotient take the place of the dividend's, as those move into the remainder.
    fn shift_and_subtract(&self, a: IntValue<'ctx>, b: IntValue<'ctx>) -> Built<Pair<'ctx>> {
        let (builder, one) = (&self.builder, like(a, 1));
        let bits = self.context.i16_type().const_int(width(a) as u64, false);
        let [_, quotient, remainder] = self.until_zero([bits, a, like(a, 0)], |[bits, a, rest]| {
            let top = builder.build_right_shift(a, like(a, width(a) as u64 - 1), false, "")?;
            let rest = builder.build_or(builder.build_left_shift(rest, one, "")?, top, "")?;
            let [a, rest] = self.corrected([builder.build_left_shift(a, one, "")?, rest], b)?;
            Ok([builder.build_int_sub(bits, like(bits, 1), "")?, a, rest])
        })?;
        Ok([quotient, remainder])
    }

    /// Takes the divisor from the remainder once more, if it fits.
    fn corrected(&self, [quotient, rest]: Pair<'ctx>, divisor: IntValue<'ctx>) -> Built<Pair<'ctx>> {
        let builder = &self.builder;
        let fits = builder.build_int_compare(IntPredicate::UGE, rest, divisor, "")?;
        Ok([
            builder.build_int_add(quotient, self.resize(fits, quotient.get_type())?, "")?,
            builder.build_select(fits, builder.build_int_sub(rest, divisor, "")?, rest, "")?.into_int_value(),
        ])
    }

    /// Repeats `step` until the first of the values is 0.
    fn until_zero<const N: usize>(
        &self,
        mut values: [IntValue<'ctx>; N],
        step: impl FnOnce([IntValue<'ctx>; N]) -> Built<[IntValue<'ctx>; N]>,
    ) -> Built<[IntValue<'ctx>; N]> {
        let (before, [head, body, done]) =
            (self.here()?, ["test", "step", "done"].map(|name| self.block(name)));
        self.builder.build_unconditional_branch(head)?;
        self.enter(head);
        let mut phis = Vec::new();
        for value in &mut values {
            let phi = self.phi(value.get_type(), &[(*value, before)], "")?;
            *value = phi.as_basic_value().into_int_value();
            phis.push(phi);
        }
        let is_over = self.builder.build_int_compare(IntPredicate::EQ, values[0], like(values[0], 0), "")?;
        self.builder.build_conditional_branch(is_over, done, body)?;
        self.enter(body);
        for (phi, next) in phis.iter().zip(step(values)?) {
            phi.add_incoming(&[(&next, body)]);
        }
        self.keep_rolled(self.builder.build_unconditional_branch(head)?);
        self.enter(done);
        Ok(values)
    }

    /// Each function has helpers of its own, since they are compiled for its processor.
    fn call(
        &self,
        operation: &str,
        [a, b]: Pair<'ctx>,
        body: impl FnOnce(&Writer<'ctx, '_>, Pair<'ctx>) -> Built<IntValue<'ctx>>,
    ) -> Built<IntValue<'ctx>> {
        let (ty, caller) = (a.get_type(), self.function.get_name().to_string_lossy());
        let name = format!("{caller}.{operation}.{}", width(a));
        let helper = match self.module.get_function(&name) {
            Some(helper) => helper,
            None => {
                let signature = ty.fn_type(&[ty.into(); 2], false);
                let writer = Writer::new(self.module, self.target, &name, signature, Linkage::Private);
                writer.function.add_attribute(AttributeLoc::Function, self.attribute("noinline"));
                let parameters = writer.function.get_params();
                let result = body(&writer, [0, 1].map(|index| parameters[index].into_int_value()))?;
                writer.builder.build_return(Some(&result))?;
                writer.function
            }
        };
        let result = self.builder.build_call(helper, &[a.into(), b.into()], operation)?.try_as_basic_value();
        Ok(result.basic().ok_or_else(|| Error::system("a helper gives no value"))?.into_int_value())
    }

    fn resize(&self, value: IntValue<'ctx>, ty: IntType<'ctx>) -> Built<IntValue<'ctx>> {
        Ok(self.builder.build_int_cast_sign_flag(value, ty, false, "")?)
    }
}

fn width(value: IntValue) -> usize {
    value.get_type().get_bit_width() as usize
}

fn like(value: IntValue<'_>, number: u64) -> IntValue<'_> {
    value.get_type().const_int(number, false)
}

fn is_power_of_two(value: IntValue) -> bool {
    small_constant(value).is_some_and(u64::is_power_of_two)
}

/// A constant of any width that fits a word.
fn small_constant(value: IntValue) -> Option<u64> {
    if width(value) <= 64 || !value.is_constant_int() {
        return value.get_zero_extended_constant();
    }
    let low = value.const_truncate(value.get_type().get_context().i64_type()).get_zero_extended_constant()?;
    (like(value, low) == value).then_some(low)
}
