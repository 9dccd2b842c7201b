//! LLVM's integer instructions as expressions.
//!
//! Ours are total and never poison, so leaving out `nsw`, `nuw` and `exact`, wrapping shift counts
//! and giving a division by zero a value only refines what LLVM leaves open.

use inkwell::IntPredicate;
use inkwell::values::{InstructionOpcode as Opcode, InstructionValue};

use crate::base::{Int, Sign, Type};
use crate::ir::{Dag, ExprId, Op};

/// The value of an instruction that is not a call.
pub fn lift(dag: &mut Dag, instruction: InstructionValue, operands: &[ExprId], ty: Type) -> Option<ExprId> {
    let op = match instruction.get_opcode() {
        Opcode::Add => return Some(sum(dag, Op::Add, operands[0], operands[1])),
        Opcode::Sub => return Some(sum(dag, Op::Subtract, operands[0], operands[1])),
        Opcode::ICmp => {
            return Some(compare(dag, instruction.get_icmp_predicate()?, operands[0], operands[1]));
        }
        Opcode::Freeze => return Some(operands[0]),
        // Where the bits overlap this is poison, so it may as well be the sum that it once was.
        Opcode::Or
            if instruction.get_disjoint_flag() == Ok(true) && dag.as_constant(operands[1]).is_some() =>
        {
            Op::Add
        }
        Opcode::Or => Op::Or,
        Opcode::Mul => Op::Multiply,
        Opcode::SDiv => Op::Divide(Sign::Signed),
        Opcode::UDiv => Op::Divide(Sign::Unsigned),
        Opcode::SRem => Op::Remainder(Sign::Signed),
        Opcode::URem => Op::Remainder(Sign::Unsigned),
        Opcode::And => Op::And,
        Opcode::Xor => Op::Xor,
        Opcode::Shl => Op::ShiftLeft,
        Opcode::AShr => Op::ShiftRight(Sign::Signed),
        Opcode::LShr => Op::ShiftRight(Sign::Unsigned),
        Opcode::Select => Op::Select,
        Opcode::SExt => Op::Resize(Sign::Signed),
        Opcode::ZExt | Opcode::Trunc | Opcode::PtrToInt | Opcode::IntToPtr => Op::Resize(Sign::Unsigned),
        _ => return super::floats::lift(dag, instruction, operands, ty),
    };
    Some(dag.make_typed(op, operands, ty))
}

/// LLVM writes `c ? t - m : t` as `t - (c ? m : 0)`. The first form shows the range of each side.
fn sum(dag: &mut Dag, op: Op, a: ExprId, b: ExprId) -> ExprId {
    for (choice, is_first) in [(b, false), (a, true)] {
        if let (Op::Select, &[condition, then, otherwise]) = dag.view(choice)
            && (dag.is(then, 0) || dag.is(otherwise, 0))
        {
            let [then, otherwise] = [then, otherwise]
                .map(|side| dag.make(op.clone(), &if is_first { [side, b] } else { [a, side] }));
            return dag.select(condition, then, otherwise);
        }
    }
    dag.make(op, &[a, b])
}

fn compare(dag: &mut Dag, predicate: IntPredicate, a: ExprId, b: ExprId) -> ExprId {
    use IntPredicate::*;
    let sign = if matches!(predicate, SLT | SLE | SGT | SGE) { Sign::Signed } else { Sign::Unsigned };
    match predicate {
        EQ => dag.equal(a, b),
        NE => dag.make(Op::NotEqual, &[a, b]),
        SLT | ULT => dag.less(sign, a, b),
        SLE | ULE => dag.at_most(sign, a, b),
        SGT | UGT => dag.less(sign, b, a),
        SGE | UGE => dag.at_most(sign, b, a),
    }
}

/// A load from a constant table. An index outside it was undefined, so a mask may keep it inside.
pub fn look_up(dag: &mut Dag, mut entries: Vec<usize>, index: ExprId, ty: Type) -> ExprId {
    let (length, first) = (entries.len().next_power_of_two(), entries.first().copied().unwrap_or(0));
    entries.resize(length, first);
    let (table, inside) =
        (dag.share_table(ty, entries.into_iter().map(Int::from)), dag.with(Op::And, index, length - 1));
    dag.make_typed(Op::Lookup(table), &[inside], ty)
}

/// The values of an intrinsic such as `llvm.umul.with.overflow.i64`: one, or a result and a flag.
pub fn intrinsic(dag: &mut Dag, name: &str, operands: &[ExprId]) -> Option<Vec<ExprId>> {
    let (name, _) = name.strip_prefix("llvm.")?.rsplit_once('.')?;
    let sign = if name.starts_with('s') { Sign::Signed } else { Sign::Unsigned };
    Some(vec![match (name, operands) {
        ("umin", &[a, b]) => unsigned_minimum(dag, a, b),
        ("smin", &[a, b]) => dag.minimum(sign, a, b),
        ("smax" | "umax", &[a, b]) => dag.maximum(sign, a, b),
        ("abs", &[a, _]) => {
            let is_negative = dag.is_negative(a);
            dag.negate_if(is_negative, a)
        }
        ("fshl" | "fshr", &[high, low, count]) => funnel_shift(dag, high, low, count, name == "fshl")?,
        ("bswap", &[a]) => reverse(dag, a, 8)?,
        ("bitreverse", &[a]) => reverse(dag, a, 1)?,
        ("ctpop", &[a]) => dag.make(Op::CountOnes, &[a]),
        ("cttz", &[a, _]) => dag.make(Op::TrailingZeros, &[a]),
        ("ctlz", &[a, _]) => dag.make(Op::LeadingZeros, &[a]),
        ("expect", &[a, _]) => a,
        ("uadd.sat" | "usub.sat", &[a, b]) => {
            let [result, overflows] = checked(dag, &name[1..4], sign, a, b)?;
            let limit = dag.like(a, if name == "uadd.sat" { -1 } else { 0 });
            dag.select(overflows, limit, result)
        }
        (_, &[a, b]) => {
            return Some(checked(dag, name.strip_suffix(".with.overflow")?.get(1..)?, sign, a, b)?.into());
        }
        _ => return None,
    }])
}

/// `min(t, t - m)` is how a conditional subtraction looks without a branch.
fn unsigned_minimum(dag: &mut Dag, a: ExprId, b: ExprId) -> ExprId {
    let (whole, reduced) = if dag.size([a]) <= dag.size([b]) { (a, b) } else { (b, a) };
    let removed = dag.subtract(whole, reduced);
    if dag[removed].operands.is_empty() && dag.footprint(reduced) != 0 {
        let is_short = dag.less(Sign::Unsigned, whole, removed);
        return dag.select(is_short, whole, reduced);
    }
    dag.minimum(Sign::Unsigned, a, b)
}

fn checked(dag: &mut Dag, operation: &str, sign: Sign, a: ExprId, b: ExprId) -> Option<[ExprId; 2]> {
    let op = [("add", Op::Add), ("sub", Op::Subtract), ("mul", Op::Multiply)]
        .into_iter()
        .find(|(name, _)| *name == operation)?
        .1;
    let result = dag.make(op.clone(), &[a, b]);
    let overflows = match (&op, sign) {
        (Op::Add, Sign::Unsigned) => dag.less(sign, result, a),
        (Op::Subtract, Sign::Unsigned) => dag.less(sign, a, b),
        (Op::Add | Op::Subtract, Sign::Signed) => {
            let (has_fallen, has_risen, is_negative) =
                (dag.less(sign, result, a), dag.less(sign, a, result), dag.is_negative(b));
            if op == Op::Add {
                dag.select(is_negative, has_risen, has_fallen)
            } else {
                dag.select(is_negative, has_fallen, has_risen)
            }
        }
        _ => {
            let double = Type::Bits(2 * dag.ty(a).width()?);
            let [a, b, wrapped] = [a, b, result].map(|value| dag.resize(sign, value, double));
            let exact = dag.multiply(a, b);
            dag.make(Op::NotEqual, &[exact, wrapped])
        }
    };
    Some([result, overflows])
}

fn funnel_shift(dag: &mut Dag, high: ExprId, low: ExprId, count: ExprId, is_left: bool) -> Option<ExprId> {
    let width = dag.ty(high).width().filter(|&width| width > 2)?;
    let (distance, whole) = (dag.with(Op::Remainder(Sign::Unsigned), count, width), dag.like(high, width));
    let rest = dag.subtract(whole, distance);
    let (up, down) = if is_left { (distance, rest) } else { (rest, distance) };
    let (upper, lower) =
        (dag.make(Op::ShiftLeft, &[high, up]), dag.make(Op::ShiftRight(Sign::Unsigned), &[low, down]));
    let (stays, joined) = (dag.with(Op::Equal, distance, 0), dag.or(upper, lower));
    // A shift by the width is one by 0, which is just right for a rotation.
    Some(if high == low { joined } else { dag.select(stays, if is_left { high } else { low }, joined) })
}

/// `value` with its pieces of so many bits in the opposite order.
fn reverse(dag: &mut Dag, value: ExprId, bits: usize) -> Option<ExprId> {
    let width = dag.ty(value).width()?;
    let zero = dag.like(value, 0);
    Some((0..width).step_by(bits).fold(zero, |swapped, offset| {
        let lowered = dag.with(Op::ShiftRight(Sign::Unsigned), value, offset);
        let piece = dag.with(Op::And, lowered, (1 << bits) - 1);
        let raised = dag.with(Op::ShiftLeft, piece, width - bits - offset);
        dag.or(swapped, raised)
    }))
}
