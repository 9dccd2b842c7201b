//! What the kernels of scans do with the lanes of a register.

use inkwell::IntPredicate;
use inkwell::intrinsics::Intrinsic;

use crate::base::{Error, Int, Sign, Type};
use crate::codegen::vector::Value;
use crate::ir::scan::Operation;
use crate::target::Unit;

/// The last of some registers of a sequence, as it was so many steps earlier.
pub fn delayed<'ctx, 'a>(registers: &[Value<'ctx, 'a>], distance: usize) -> Value<'ctx, 'a> {
    let lanes = registers[0].lanes();
    let (start, half) = ((registers.len() - 1) * lanes - distance, lanes / 2);
    let (first, skipped) = (registers[start / lanes], start % lanes);
    if skipped == 0 {
        return first;
    }
    let second = registers[start / lanes + 1];
    if first.code.unit != Unit::Avx2 || first.bits() * lanes != 8 * Unit::Avx2.bytes() {
        return first.shuffle(second, skipped..skipped + lanes);
    }
    // Lanes cross the middle of a register only here, once for all distances.
    let middle = fenced(first.shuffle(second, half..half + lanes));
    let (low, high, skipped) =
        if skipped < half { (first, middle, skipped) } else { (middle, second, skipped - half) };
    low.shuffle(
        high,
        (0..lanes).map(|lane| lane + skipped + if lane % half + skipped < half { 0 } else { half }),
    )
}

/// `value`, which LLVM will not merge with the shuffles that follow. It would pick slower ones.
fn fenced<'ctx, 'a>(value: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let (writer, builder) = (value.code.writer, &value.code.writer.builder);
    value.code.build(|| {
        let floats = writer.context.f32_type().vec_type((value.bits() * value.lanes() / 32) as u32);
        let missing = || Error::system("LLVM has no fence for arithmetic");
        let fence = Intrinsic::find("llvm.arithmetic.fence")
            .and_then(|it| it.get_declaration(writer.module, &[floats.into()]));
        let call = builder.build_call(
            fence.ok_or_else(missing)?,
            &[builder.build_bit_cast(value.raw, floats, "")?.into()],
            "",
        )?;
        Ok(builder.build_bit_cast(
            call.try_as_basic_value().basic().ok_or_else(missing)?,
            value.raw.get_type(),
            "",
        )?)
    })
}

pub fn combine<'ctx, 'a>(operation: Operation, a: Value<'ctx, 'a>, b: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let is_less =
        |sign| a.compare(if sign == Sign::Signed { IntPredicate::SLT } else { IntPredicate::ULT }, b);
    match operation {
        Operation::Add => a + b,
        Operation::Xor => a ^ b,
        Operation::Or => a | b,
        Operation::And => a & b,
        Operation::Minimum(sign) => is_less(sign).select(a, b),
        Operation::Maximum(sign) => is_less(sign).select(b, a),
    }
}

/// The operand that changes nothing.
pub fn identity(operation: Operation, bits: usize) -> Int {
    let limits = |sign| Type::Bits(bits).limits(sign).unwrap_or_default();
    match operation {
        Operation::Add | Operation::Xor | Operation::Or => Int::ZERO,
        Operation::And => Int::NEG_ONE,
        Operation::Minimum(sign) => limits(sign).1,
        Operation::Maximum(sign) => limits(sign).0,
    }
}

/// The total before each lane's term. `carry` is that before the first, and becomes that after the last.
pub fn totals_before<'ctx, 'a>(
    is_xor: bool,
    terms: Value<'ctx, 'a>,
    carry: &mut Value<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    let plus = |a: Value<'ctx, 'a>, b: Value<'ctx, 'a>| if is_xor { a ^ b } else { a + b };
    let lanes = terms.lanes();
    // After the round for a distance d, each lane has the sum of the last 2d terms.
    let sums = (0..lanes.ilog2()).fold(terms, |sums, round| {
        plus(sums, sums.like(0).shuffle(sums, (0..lanes).map(|lane| lanes + lane - (1 << round))))
    });
    let after = plus(sums, *carry);
    *carry = plus(*carry, sums.shuffle(sums, vec![lanes - 1; lanes]));
    if is_xor { after ^ terms } else { after - terms }
}
