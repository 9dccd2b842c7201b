//! Trip counts of loops that shift or strip bits: they come from counting zeros and ones.
//!
//! A shift moves a value's highest and lowest set bits by a fixed distance, so their positions are
//! linear counters, which a count of leading or trailing zeros reads off. If a condition still holds
//! after a shift by `spare` bits and no more, and a step shifts by `d`, it holds for `spare / d + 1` steps.
//!
//! Take `x != 0` with `x := x >> 2`, from `x = 100`. That is 1100100 in binary, so 6 bits are spare and
//! the count is `6 / 2 + 1 = 4`: the values are 100, 25, 6 and 1. Under `x := x & (x - 1)`, which clears
//! the lowest set bit, the count is the number of ones, 3: the values are 100, 96 and 64.
//!
//! See Warren, *Hacker's Delight*, section 2-1 and chapter 5.

use super::Count;
use crate::base::{Int, Sign, bit_length, exact_log2, low_mask};
use crate::ir::{Dag, ExprId, Op};
use crate::recurrence::{Recurrence, Shift, clears_lowest_bit};

pub fn count(dag: &mut Dag, recurrence: &mut Recurrence, literal: ExprId) -> Option<Count> {
    let (atom, holds) = dag.literal(literal);
    match (dag.view(atom), holds) {
        ((Op::Equal, &[tested, zero]), _) if dag.is(zero, 0) => match dag.view(tested) {
            (Op::And, &[value, mask]) if dag.as_constant(mask).is_some() => {
                run_of_equal_bits(dag, recurrence, value, mask, holds)
            }
            _ if holds => None,
            _ => above(dag, recurrence, Sign::Unsigned, zero, tested),
        },
        ((Op::Equal, &[tested, one]), false) if dag.is(one, 1) => {
            above(dag, recurrence, Sign::Unsigned, one, tested)
        }
        ((&Op::Less(sign), &[bound, value]), true) if recurrence.is_invariant(dag, bound) => {
            above(dag, recurrence, sign, bound, value)
        }
        ((&Op::Less(sign), &[bound, value]), false) if recurrence.is_invariant(dag, bound) => {
            let beyond = dag.with(Op::Add, bound, 1);
            below(dag, recurrence, sign, value, beyond)
        }
        ((&Op::Less(sign), &[value, bound]), true) if recurrence.is_invariant(dag, bound) => {
            below(dag, recurrence, sign, value, bound)
        }
        _ => None,
    }
}

/// For how long the bits of `value` under `mask` stay clear, or one bit stays set.
fn run_of_equal_bits(
    dag: &mut Dag,
    recurrence: &mut Recurrence,
    value: ExprId,
    mask: ExprId,
    are_clear: bool,
) -> Option<Count> {
    let shift = Shift::of(dag, recurrence, value)?;
    let (ty, mask) = (dag.ty(value), dag.ty(value).read(Sign::Unsigned, dag.as_constant(mask)?));
    let (lowest, length) = (mask.trailing_zeros()?, bit_length(&mask));
    let span = length - lowest;
    require!(mask == low_mask(span) << lowest && shift.distance() <= span && (are_clear || span == 1));
    let (aligned, counter) = match shift {
        Shift::Left(_) => (dag.with(Op::ShiftLeft, value, ty.width()? - length), Op::LeadingZeros),
        Shift::Right(..) => (dag.with(Op::ShiftRight(Sign::Unsigned), value, lowest), Op::TrailingZeros),
    };
    let aligned = if are_clear { aligned } else { dag.not(aligned) };
    let run = dag.make(counter, &[aligned]);
    // A run that fills the word goes on with whatever is shifted in, which the next jump will see.
    let run = if lowest > 0 && matches!(shift, Shift::Right(..)) {
        let available = dag.like(run, ty.width()? - lowest);
        dag.minimum(Sign::Unsigned, run, available)
    } else {
        run
    };
    let spare = dag.with(Op::Subtract, run, span);
    Some(steps_for(dag, spare, shift))
}

/// For how long `bound < value`.
fn above(
    dag: &mut Dag,
    recurrence: &mut Recurrence,
    sign: Sign,
    bound: ExprId,
    value: ExprId,
) -> Option<Count> {
    dag.ty(value).width()?;
    if dag.is(bound, 0) && clears_lowest_bit(dag, recurrence, value) {
        let ones = dag.make(Op::CountOnes, &[value]);
        return Some(Count::of(dag, ones));
    }
    let shift = Shift::of(dag, recurrence, value)?;
    let spare = match shift {
        Shift::Left(_) if sign == Sign::Unsigned && dag.is(bound, 0) => {
            let (top, zeros) =
                (dag.like(value, dag.ty(value).width()? - 1), dag.make(Op::TrailingZeros, &[value]));
            dag.subtract(top, zeros)
        }
        Shift::Left(_) if sign == Sign::Signed && dag.is(bound, -1) => {
            let zeros = dag.make(Op::LeadingZeros, &[value]);
            dag.with(Op::Subtract, zeros, 1)
        }
        Shift::Left(_) => return None,
        Shift::Right(shifting, _) => {
            // With a sign involved, the reasoning below holds only for values that have none.
            for (sign, operand) in [(sign, bound), (shifting, value)] {
                if sign == Sign::Signed {
                    let minus_one = dag.like(operand, -1);
                    let is_natural = dag.less(Sign::Signed, minus_one, operand);
                    require!(!dag.is_false(is_natural));
                    recurrence.conditions.push(is_natural);
                }
            }
            let gap = length_difference(dag, value, bound);
            let is_all_ones =
                dag.as_constant(bound).is_some_and(|bound| exact_log2(&(bound + Int::ONE)).is_some());
            let level = dag.make(Op::ShiftRight(Sign::Unsigned), &[value, gap]);
            let is_still_above = if is_all_ones {
                dag.boolean(false)
            } else {
                // Against a bound of 0 the shift could be by the whole width, which shifts nothing.
                let (is_above, has_bits) =
                    (dag.less(Sign::Unsigned, bound, level), dag.with(Op::NotEqual, bound, 0));
                dag.and(is_above, has_bits)
            };
            one_less_unless(dag, is_still_above, gap)
        }
    };
    Some(steps_for(dag, spare, shift))
}

/// For how long a positive `value` that doubles stays below `bound`.
fn below(
    dag: &mut Dag,
    recurrence: &mut Recurrence,
    sign: Sign,
    value: ExprId,
    bound: ExprId,
) -> Option<Count> {
    let shift @ Shift::Left(_) = Shift::of(dag, recurrence, value)? else {
        return None;
    };
    let zero = dag.like(value, 0);
    let gap = length_difference(dag, bound, value);
    let level = dag.make(Op::ShiftLeft, &[value, gap]);
    let is_still_below = dag.less(Sign::Unsigned, level, bound);
    let spare = one_less_unless(dag, is_still_below, gap);
    let count = steps_for(dag, spare, shift);
    let applies = [dag.less(sign, zero, value), dag.less(sign, value, bound)];
    let applies = dag.all(applies);
    Some(Count { steps: dag.select(applies, count.steps, zero), ..count })
}

/// How many more bits `longer` has than `shorter`.
fn length_difference(dag: &mut Dag, longer: ExprId, shorter: ExprId) -> ExprId {
    let [few, many] = [longer, shorter].map(|value| dag.make(Op::LeadingZeros, &[value]));
    dag.subtract(many, few)
}

fn one_less_unless(dag: &mut Dag, condition: ExprId, value: ExprId) -> ExprId {
    let less = dag.with(Op::Subtract, value, 1);
    dag.select(condition, value, less)
}

/// The count of a condition that still holds after a shift by `spare` bits.
fn steps_for(dag: &mut Dag, spare: ExprId, shift: Shift) -> Count {
    let further = dag.with(Op::Divide(Sign::Unsigned), spare, shift.distance());
    let steps = dag.with(Op::Add, further, 1);
    Count::of(dag, steps)
}
