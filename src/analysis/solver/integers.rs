//! The DAG in Z3's theory of integers. Z3's `div` and `mod` are Euclidean, and ours round toward
//! zero. A value of fixed width is its signed reading, wrapped after each operation.

use z3::Sort;
use z3::ast::{Bool, Dynamic, Int as Term};

use super::smt::Encoding;
use crate::base::limits::MAX_ENCODED_SHIFT;
use crate::base::{Int, Sign, Type, exact_log2, power_of_two};
use crate::ir::{Dag, ExprId, Op};

pub struct Integers;

impl Encoding for Integers {
    type Term = Term;
    const TACTICS: &[&str] = &["smt"];

    fn sort(_: Type) -> Sort {
        Sort::int()
    }

    fn from_dynamic(term: Dynamic) -> Option<Term> {
        term.as_int()
    }

    fn operation(dag: &Dag, expr: ExprId, operands: &[&Term]) -> Option<Term> {
        let (op, ids) = dag.view(expr);
        let (ty, from) = (dag.ty(expr), dag.ty(*ids.first().unwrap_or(&expr)));
        let right = ids.last().and_then(|&last| dag.as_constant(last));
        let shift = || Some(from.shift_distance(right?)).filter(|&bits| bits <= MAX_ENCODED_SHIFT).map(power);
        let read = |sign: &Sign, value: &Term| match (sign, from) {
            (Sign::Unsigned, Type::Bits(width)) => value.lt(0).ite(&(value + power(width)), value),
            _ => value.clone(),
        };
        let bit = |condition: Bool| condition.ite(&Term::from_i64(-1), &Term::from_i64(0));
        let may_overflow = match (op, operands) {
            (Op::Constant(value), []) => return Some(number(value)),
            (Op::Less(sign), &[a, b]) => return Some(bit(read(sign, a).lt(read(sign, b)))),
            (Op::LessOrEqual(sign), &[a, b]) => return Some(bit(read(sign, a).le(read(sign, b)))),
            (Op::Equal, &[a, b]) => return Some(bit(a.eq(b))),
            (Op::NotEqual | Op::Xor, &[a, b]) if ty == Type::BOOL => return Some(bit(a.eq(b).not())),
            (Op::And, &[a, b]) if ty == Type::BOOL => return Some(bit(Self::is_true(a) & Self::is_true(b))),
            (Op::Or, &[a, b]) if ty == Type::BOOL => return Some(bit(Self::is_true(a) | Self::is_true(b))),
            (Op::Not, &[a]) if ty == Type::BOOL => return Some(bit(Self::is_true(a).not())),
            (Op::Not, &[a]) => return Some(-a - 1),
            (Op::Select, &[condition, a, b]) => return Some(Self::is_true(condition).ite(a, b)),
            (Op::And, &[a, _]) => return Some(a.modulo(power(exact_log2(&(right? + 1))?))),
            (Op::Add, &[a, b]) => a + b,
            (Op::Subtract, &[a, b]) => a - b,
            (Op::Multiply, &[a, b]) => a * b,
            (Op::Negate, &[a]) => -a,
            (Op::Divide(sign), &[a, b]) => {
                b.eq(0).ite(b, &toward_zero(&read(sign, a), |a| a.div(read(sign, b))))
            }
            (Op::Remainder(sign), &[a, b]) => {
                b.eq(0).ite(a, &toward_zero(&read(sign, a), |a| a.modulo(read(sign, b))))
            }
            (Op::ShiftLeft, &[a, _]) => a * shift()?,
            (Op::ShiftRight(sign), &[a, _]) => read(sign, a).div(shift()?),
            (Op::Resize(sign), &[a]) => read(sign, a),
            _ => return None,
        };
        Some(wrap(&may_overflow, ty))
    }

    fn type_facts(term: &Term, ty: Type) -> Vec<Bool> {
        ty.limits(Sign::Signed)
            .map_or_else(Vec::new, |(low, high)| vec![term.ge(number(&low)), term.le(number(&high))])
    }

    fn is_true(term: &Term) -> Bool {
        term.eq(-1)
    }

    fn value(term: &Term) -> Option<Int> {
        term.to_string().replace(['(', ')', ' ', '\n'], "").parse().ok()
    }
}

fn number(value: &Int) -> Term {
    value.to_string().parse().unwrap_or_else(|_| unreachable!("Z3 reads every decimal numeral"))
}

fn power(exponent: usize) -> Term {
    number(&power_of_two(exponent))
}

/// Euclidean division agrees with ours on dividends that are not negative.
fn toward_zero(dividend: &Term, divide: impl Fn(&Term) -> Term) -> Term {
    dividend.ge(0).ite(&divide(dividend), &-divide(&-dividend))
}

fn wrap(value: &Term, ty: Type) -> Term {
    let Type::Bits(width) = ty else {
        return value.clone();
    };
    // Spelling out the case without overflow spares Z3 the remainder in most proofs.
    let fits = Bool::and(&Integers::type_facts(value, ty));
    fits.ite(value, &((value + power(width - 1)).modulo(power(width)) - power(width - 1)))
}
