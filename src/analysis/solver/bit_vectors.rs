//! The DAG in Z3's theory of bit-vectors, whose shifts and division by zero differ from ours.

use z3::Sort;
use z3::ast::{BV, Bool, Dynamic};

use super::smt::Encoding;
use crate::base::{Int, Sign, Type};
use crate::ir::{Dag, ExprId, Op};

pub struct BitVectors;

impl Encoding for BitVectors {
    type Term = BV;
    const TACTICS: &[&str] = &["bit-blast", "sat"];

    fn sort(ty: Type) -> Sort {
        Sort::bitvector(width(ty))
    }

    fn from_dynamic(term: Dynamic) -> Option<BV> {
        term.as_bv()
    }

    fn operation(dag: &Dag, expr: ExprId, operands: &[&BV]) -> Option<BV> {
        let ty = dag.ty(expr);
        let bits = width(ty);
        let number = |value: u32| BV::from_u64(value.into(), bits);
        let bit = |condition: Bool| condition.ite(&number(1), &number(0));
        let is_set = |value: &BV, index: u32| Self::is_true(&value.extract(index, index));
        let distance = |count: &BV| count.bvurem(number(bits));
        Some(match (&dag[expr].op, operands) {
            (Op::Constant(value), []) => BV::from_str(bits, &ty.read(Sign::Unsigned, value).to_string())?,
            (Op::Add, &[a, b]) => a.bvadd(b),
            (Op::Subtract, &[a, b]) => a.bvsub(b),
            (Op::Multiply, &[a, b]) => a.bvmul(b),
            (Op::Negate, &[a]) => a.bvneg(),
            (Op::Divide(Sign::Signed), &[a, b]) => b.eq(number(0)).ite(b, &a.bvsdiv(b)),
            (Op::Divide(Sign::Unsigned), &[a, b]) => b.eq(number(0)).ite(b, &a.bvudiv(b)),
            (Op::Remainder(Sign::Signed), &[a, b]) => b.eq(number(0)).ite(a, &a.bvsrem(b)),
            (Op::Remainder(Sign::Unsigned), &[a, b]) => b.eq(number(0)).ite(a, &a.bvurem(b)),
            (Op::And, &[a, b]) => a.bvand(b),
            (Op::Or, &[a, b]) => a.bvor(b),
            (Op::Xor, &[a, b]) => a.bvxor(b),
            (Op::Not, &[a]) => a.bvnot(),
            (Op::ShiftLeft, &[a, b]) => a.bvshl(distance(b)),
            (Op::ShiftRight(Sign::Signed), &[a, b]) => a.bvashr(distance(b)),
            (Op::ShiftRight(Sign::Unsigned), &[a, b]) => a.bvlshr(distance(b)),
            (Op::Less(Sign::Signed), &[a, b]) => bit(a.bvslt(b)),
            (Op::Less(Sign::Unsigned), &[a, b]) => bit(a.bvult(b)),
            (Op::LessOrEqual(Sign::Signed), &[a, b]) => bit(a.bvsle(b)),
            (Op::LessOrEqual(Sign::Unsigned), &[a, b]) => bit(a.bvule(b)),
            (Op::Equal, &[a, b]) => bit(a.eq(b)),
            (Op::NotEqual, &[a, b]) => bit(a.eq(b).not()),
            (Op::Select, &[condition, a, b]) => Self::is_true(condition).ite(a, b),
            (Op::Resize(_), &[a]) if bits <= a.get_size() => a.extract(bits - 1, 0),
            (Op::Resize(Sign::Signed), &[a]) => a.sign_ext(bits - a.get_size()),
            (Op::Resize(Sign::Unsigned), &[a]) => a.zero_ext(bits - a.get_size()),
            (Op::TrailingZeros, &[a]) => {
                (0..bits).rev().fold(number(bits), |rest, index| is_set(a, index).ite(&number(index), &rest))
            }
            (Op::LeadingZeros, &[a]) => (0..bits)
                .fold(number(bits), |rest, index| is_set(a, index).ite(&number(bits - 1 - index), &rest)),
            (Op::CountOnes, &[a]) => (0..bits).fold(number(0), |sum, index| sum.bvadd(bit(is_set(a, index)))),
            _ => return None,
        })
    }

    fn type_facts(_: &BV, _: Type) -> Vec<Bool> {
        Vec::new()
    }

    fn is_true(term: &BV) -> Bool {
        term.eq(BV::from_u64(1, 1))
    }

    fn value(term: &BV) -> Option<Int> {
        let text = term.to_string();
        let (prefix, digits) = text.split_at_checked(2)?;
        Int::from_str_radix(digits, if prefix == "#x" { 16 } else { 2 }).ok()
    }
}

fn width(ty: Type) -> u32 {
    ty.width().unwrap_or(1) as u32
}
