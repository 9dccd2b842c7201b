//! LLVM's floating-point instructions as expressions on bit patterns.
//!
//! `llvm.fmuladd` rounds once or twice, as suits the processor. A kernel may be compiled for a better one
//! than the user's function is, so the choice is made here, as it will be for that function.

use inkwell::FloatPredicate;
use inkwell::values::{FloatValue, InstructionOpcode as Opcode, InstructionValue};

use crate::analysis::Ranges;
use crate::base::{Int, Sign, Type, power_of_two};
use crate::ir::{Dag, ExprId, Float, Op};

/// Whether a function multiplies and adds with one rounding. `None` if its features do not tell.
pub fn fuses(triple: &str, features: &str) -> Option<bool> {
    let has = |wanted: &str| features.split(',').any(|feature| feature == wanted);
    if !triple.starts_with("x86_64") || has("+fma") || has("+fma4") {
        return Some(true);
    }
    // Clang lists every feature, and others only those that the processor's name does not imply.
    (has("+sse2") && !has("+avx512f")).then_some(false)
}

pub fn constant(dag: &mut Dag, value: FloatValue, ty: Type) -> Option<ExprId> {
    let number = if value.is_undef() { 0.0 } else { value.get_constant()?.0 };
    // It comes as a double, and a NaN may have lost a bit on the way.
    require!(ty == Float::DOUBLE || !number.is_nan());
    Some(dag.float_constant(ty, number))
}

/// The value of an instruction that is not a call.
pub fn lift(dag: &mut Dag, instruction: InstructionValue, operands: &[ExprId], ty: Type) -> Option<ExprId> {
    let float = match instruction.get_opcode() {
        Opcode::BitCast => return Some(operands[0]),
        Opcode::FCmp => {
            return Some(compare(dag, instruction.get_fcmp_predicate()?, operands[0], operands[1]));
        }
        Opcode::SIToFP => return from_integer(dag, Sign::Signed, operands[0], ty),
        Opcode::UIToFP => return from_integer(dag, Sign::Unsigned, operands[0], ty),
        Opcode::FPToSI => return to_integer(dag, Sign::Signed, operands[0], ty),
        Opcode::FPToUI => return to_integer(dag, Sign::Unsigned, operands[0], ty),
        Opcode::FPExt | Opcode::FPTrunc => Float::Convert,
        Opcode::FAdd => Float::Add,
        Opcode::FSub => Float::Subtract,
        Opcode::FMul => Float::Multiply,
        Opcode::FDiv => Float::Divide,
        Opcode::FRem => Float::Remainder,
        Opcode::FNeg => Float::Negate,
        _ => return None,
    };
    Some(dag.make_typed(Op::Float(float), operands, ty))
}

/// The value of a call such as `llvm.floor.f64`, if it needs no library.
pub fn call(dag: &mut Dag, name: &str, operands: &[ExprId], ty: Type, fuses: Option<bool>) -> Option<ExprId> {
    let float = match (name.split('.').nth(1).unwrap_or(name), operands) {
        ("fmuladd" | "fma", _) if fuses? => Float::FusedMultiplyAdd,
        ("fmuladd", &[a, b, c]) => {
            let product = dag.float(Float::Multiply, &[a, b]);
            return Some(dag.float(Float::Add, &[product, c]));
        }
        ("fptosi", &[a]) => return saturated(dag, Sign::Signed, a, ty),
        ("fptoui", &[a]) => return saturated(dag, Sign::Unsigned, a, ty),
        ("copysign", &[size, sign]) => return Some(with_sign(dag, size, sign)),
        ("minnum" | "minimumnum", &[a, limit]) => return clamped(dag, a, limit, [a, limit]),
        ("maxnum" | "maximumnum", &[a, limit]) => return clamped(dag, a, limit, [limit, a]),
        ("round", &[a]) => return Some(rounded_outward(dag, a)),
        ("fmod", _) => Float::Remainder,
        ("fabs", _) => Float::Absolute,
        ("sqrt", _) => Float::SquareRoot,
        ("floor", _) => Float::Floor,
        ("ceil", _) => Float::Ceiling,
        ("trunc", _) => Float::Truncate,
        ("rint" | "nearbyint" | "roundeven", _) => Float::Round,
        _ => return None,
    };
    Some(dag.float(float, operands))
}

fn with_sign(dag: &mut Dag, size: ExprId, sign: ExprId) -> ExprId {
    let size = dag.float(Float::Absolute, &[size]);
    let sign = dag.with(Op::And, sign, power_of_two(dag.ty(sign).bits() - 1));
    dag.or(size, sign)
}

/// `value` if the `sides` ascend, and otherwise `limit`. Which of two zeros is the lesser is left to the code
/// generator, so the limit must be another constant.
fn clamped(dag: &mut Dag, value: ExprId, limit: ExprId, sides: [ExprId; 2]) -> Option<ExprId> {
    require!(Float::number(dag.as_constant(limit)?, dag.ty(limit)).abs() > 0.0);
    let is_inside = dag.float(Float::Less, &sides);
    Some(dag.select(is_inside, value, limit))
}

/// C's `round`, which takes a half away from zero.
fn rounded_outward(dag: &mut Dag, value: ExprId) -> ExprId {
    let [half, one] = [0.5, 1.0].map(|number| dag.float_constant(dag.ty(value), number));
    let size = dag.float(Float::Absolute, &[value]);
    let below = dag.float(Float::Truncate, &[size]);
    let (fraction, above) =
        (dag.float(Float::Subtract, &[size, below]), dag.float(Float::Add, &[below, one]));
    let goes_up = dag.float(Float::LessOrEqual, &[half, fraction]);
    let nearest = dag.select(goes_up, above, below);
    with_sign(dag, nearest, value)
}

fn compare(dag: &mut Dag, predicate: FloatPredicate, a: ExprId, b: ExprId) -> ExprId {
    use FloatPredicate::*;
    let tests: &[(Float, [ExprId; 2])] = match predicate {
        PredicateFalse | PredicateTrue => &[],
        OEQ | UNE => &[(Float::Equal, [a, b])],
        OLT | UGE => &[(Float::Less, [a, b])],
        OGT | ULE => &[(Float::Less, [b, a])],
        OLE | UGT => &[(Float::LessOrEqual, [a, b])],
        OGE | ULT => &[(Float::LessOrEqual, [b, a])],
        ONE | UEQ => &[(Float::Less, [a, b]), (Float::Less, [b, a])],
        ORD | UNO => &[(Float::Less, [a, b]), (Float::LessOrEqual, [b, a])],
    };
    let tests: Vec<ExprId> = tests.iter().map(|(float, sides)| dag.float(*float, sides)).collect();
    let any = dag.any(tests);
    dag.signed_literal(any, matches!(predicate, PredicateFalse | OEQ | OLT | OGT | OLE | OGE | ONE | ORD))
}

/// The type in which processors convert integers of type `ty`, and the sign. Signed ones are quicker.
fn convertible(ty: Type, sign: Sign) -> Option<(Type, Sign)> {
    let wide = [Type::Bits(32), Type::Bits(64)].into_iter().find(|&wide| ty <= wide)?;
    Some((wide, if ty < wide { Sign::Signed } else { sign }))
}

fn from_integer(dag: &mut Dag, sign: Sign, integer: ExprId, ty: Type) -> Option<ExprId> {
    let (wide, wide_sign) = convertible(dag.ty(integer), sign)?;
    let integer = dag.resize(sign, integer, wide);
    let sign = if Ranges::default().of(dag, integer).is_natural() { Sign::Signed } else { wide_sign };
    Some(dag.make_typed(Op::Float(Float::FromInteger(sign)), &[integer], ty))
}

/// What does not fit is poison to LLVM, so any value will do for it.
fn to_integer(dag: &mut Dag, sign: Sign, number: ExprId, ty: Type) -> Option<ExprId> {
    let (wide, sign) = convertible(ty, sign)?;
    let integer = dag.make_typed(Op::Float(Float::ToInteger(sign)), &[number], wide);
    Some(dag.resize(Sign::Unsigned, integer, ty))
}

/// Rust's `as`: the nearest integer that fits, and 0 for a NaN.
fn saturated(dag: &mut Dag, sign: Sign, number: ExprId, ty: Type) -> Option<ExprId> {
    let (inside, (least, greatest)) = (to_integer(dag, sign, number, ty)?, ty.limits(sign)?);
    let [low, high] = [&least - Int::ONE, &greatest + Int::ONE]
        .map(|limit| dag.float_constant(dag.ty(number), limit.to_f64().value()));
    let [least, greatest, zero] = [least, greatest, Int::ZERO].map(|limit| dag.constant(ty, limit));
    let is_low = dag.float(Float::LessOrEqual, &[number, low]);
    let (is_high, is_above_low) =
        (dag.float(Float::LessOrEqual, &[high, number]), dag.float(Float::Less, &[low, number]));
    let (above, otherwise) = (dag.select(is_high, greatest, inside), dag.select(is_low, least, zero));
    Some(dag.select(is_above_low, above, otherwise))
}
