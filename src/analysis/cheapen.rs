//! Respells the operations that vectors lack, with the help of proved ranges. Divisions become
//! the unsigned quotient of two words.

use super::{Range, Ranges};
use crate::base::{Int, Sign, Type, exact_log2, low_mask};
use crate::ir::{Dag, ExprId, Form, Op, Replacements};
use crate::target::Simd;

/// Up to this length, one multiplication of doubles gives a quotient exactly.
pub const SHORT_DIVIDEND_BITS: usize = 49;
pub const HALF_WORD: Type = Type::Bits(32);
const WORD: Type = Type::Bits(64);

/// Which divisions to respell.
#[derive(Clone, Copy, PartialEq)]
pub enum Division {
    All,
    /// LLVM divides narrower lanes by a constant well enough.
    OfWordsOrUnknowns,
}

/// The `invariants` hold only in the lanes where `is_here` does. What the others compute is unused.
pub fn cheapen<'a>(
    dag: &mut Dag,
    values: impl Iterator<Item = &'a mut ExprId>,
    is_here: ExprId,
    invariants: &[ExprId],
    simd: Simd,
    division: Division,
) {
    let mut ranges = Ranges::assuming(dag, invariants);
    let mut done = Replacements::default();
    for value in values {
        *value = dag.rewrite(*value, &mut done, |dag, expr, operands| {
            let known = dag[expr].operands.iter().map(|&operand| ranges.of(dag, operand));
            let operands: Vec<Known> =
                operands.iter().zip(known).map(|(&value, range)| Known { value, range }).collect();
            let is_short = |divisor: &Known| {
                dag.ty(expr) < WORD && dag.as_constant(divisor.value).is_some_and(|by| *by > Int::ZERO)
            };
            let respells = |divisor: &Known| division == Division::All || !is_short(divisor);
            match (&dag[expr].op, &operands[..]) {
                (&Op::Divide(sign), [a, b]) if respells(b) => quotient(dag, sign, a, b, is_here),
                (&Op::Remainder(sign), [a, b]) if respells(b) => {
                    let quotient = quotient(dag, sign, a, b, is_here);
                    let product = dag.verbatim(Op::Multiply, &[quotient, b.value]);
                    let remainder = dag.verbatim(Op::Subtract, &[a.value, product]);
                    // Only the low half of the product then matters.
                    let mask = low_mask(32);
                    if sign == Sign::Unsigned
                        && dag.ty(expr) == WORD
                        && b.range.is_within(&Range::new(1, mask.clone()))
                    {
                        dag.with(Op::And, remainder, mask)
                    } else {
                        remainder
                    }
                }
                (Op::Multiply, [a, b])
                    if simd.multiplies_in_halves()
                        && let Some(sign) = half_words(dag, a, b) =>
                {
                    let factors = [a, b].map(|factor| {
                        let half = dag.intern(Op::Resize(sign), &[factor.value], HALF_WORD);
                        dag.intern(Op::Resize(sign), &[half], WORD)
                    });
                    dag.verbatim(Op::Multiply, &factors)
                }
                _ => {
                    let values: Vec<ExprId> = operands.iter().map(|operand| operand.value).collect();
                    dag.rebuild(expr, &values, Form::Verbatim)
                }
            }
        });
    }
}

struct Known {
    value: ExprId,
    range: Range,
}

/// The reading in which both factors of a product of words fit half a word.
fn half_words(dag: &Dag, a: &Known, b: &Known) -> Option<Sign> {
    [Sign::Unsigned, Sign::Signed]
        .into_iter()
        .filter(|_| dag.ty(a.value) == WORD)
        .find(|&sign| [a, b].iter().all(|factor| factor.range.is_within(&Range::of_type(HALF_WORD, sign))))
}

fn quotient(dag: &mut Dag, sign: Sign, a: &Known, b: &Known, is_here: ExprId) -> ExprId {
    let [(dividend, is_negative), (divisor, turns)] = [a, b].map(|operand| magnitude(dag, sign, operand));
    let unsigned = if dag.as_constant(divisor).and_then(exact_log2).is_some() {
        dag.make(Op::Divide(Sign::Unsigned), &[dividend, divisor])
    } else {
        // The code tests whether all lanes' dividends are short. The mask settles that in advance;
        // the select keeps the other lanes from spoiling it.
        let short = low_mask(SHORT_DIVIDEND_BITS);
        let dividend = if a.range.read(dag.ty(a.value), sign).is_within(&Range::new(-&short, short.clone())) {
            dag.with(Op::And, dividend, short)
        } else {
            let zero = dag.like(dividend, 0);
            dag.select(is_here, dividend, zero)
        };
        dag.verbatim(Op::Divide(Sign::Unsigned), &[dividend, divisor])
    };
    let is_negative = dag.make(Op::Xor, &[is_negative, turns]);
    let signed = negated_if(dag, is_negative, unsigned);
    dag.resize(sign, signed, dag.ty(a.value))
}

/// An operand's magnitude as a word, and whether it is negative.
fn magnitude(dag: &mut Dag, sign: Sign, operand: &Known) -> (ExprId, ExprId) {
    let word = dag.resize(sign, operand.value, WORD);
    let is_negative = if sign == Sign::Unsigned || operand.range.is_natural() {
        dag.boolean(false)
    } else {
        dag.is_negative(word)
    };
    let magnitude = match dag.as_constant(word) {
        Some(_) => dag.negate_if(is_negative, word),
        None => negated_if(dag, is_negative, word),
    };
    (magnitude, is_negative)
}

/// Unlike [`Dag::negate_if`], this does not multiply the sign into a sum, which would repeat the sum.
fn negated_if(dag: &mut Dag, condition: ExprId, value: ExprId) -> ExprId {
    let negated = dag.verbatim(Op::Negate, &[value]);
    dag.select(condition, negated, value)
}
