//! The trip count of `!=`: the first `k` with `k * stride = distance`, with wrap-around.
//!
//! In `w` bits this is a linear congruence modulo `2^w`. Write the stride as `2^t` times an odd number.
//! There is a solution only if `2^t` divides the distance. The odd part has an inverse modulo `2^w`, and
//! the least solution is `(distance * inverse mod 2^w) / 2^t`. Multiplying back shows whether there was one.
//!
//! In 8 bits, when does a counter that goes up by 6 first move by exactly 10? `6 = 2 * 3`, and the inverse
//! of 3 is 171, as `3 * 171 = 2 * 256 + 1`. `10 * 171` is 174 modulo 256, so `k = 87`: indeed
//! `87 * 6 = 2 * 256 + 10`. A distance of 11 is never covered, and that count is endless.
//!
//! For the inverse by Newton's method see Warren, *Hacker's Delight*, chapter 10, on exact division.

use itertools::Itertools;

use super::Count;
use crate::algebra::odd_inverse;
use crate::base::{Int, Rewrite, Sign, Type, exact_log2};
use crate::ir::{Dag, ExprId, Op};
use crate::recurrence::Recurrence;

/// An odd number is its own inverse in this many bits, since its square is 1 modulo 8.
const SELF_INVERSE_BITS: usize = 3;

pub fn solve(dag: &mut Dag, stride: ExprId, distance: ExprId) -> Count {
    dag.tally.note(Rewrite::CountByCongruence);
    let Some(width) = dag.ty(stride).width() else {
        return solve_unbounded(dag, stride, distance);
    };
    // The stride's twos must divide the distance. What is left of it is odd, and has an inverse.
    let twos = dag.make(Op::TrailingZeros, &[stride]);
    let without_twos =
        |dag: &mut Dag, value: ExprId| dag.make(Op::ShiftRight(Sign::Unsigned), &[value, twos]);
    let odd = without_twos(dag, stride);
    let inverse = inverse(dag, odd, width);
    let scaled = dag.multiply(distance, inverse);
    let steps = without_twos(dag, scaled);
    let covered = dag.multiply(steps, stride);
    Count { steps, is_endless: dag.make(Op::NotEqual, &[covered, distance]), hint: None }
}

/// The count of `a != b`, where all that moves is a counter that is masked, or narrow and then widened. It wraps in its own
/// bits, as often as it likes.
pub fn of_low_bits(dag: &mut Dag, recurrence: &mut Recurrence, a: ExprId, b: ExprId) -> Option<Count> {
    let gap = dag.subtract(a, b);
    let polynomial = dag.polynomial(gap);
    let atoms = polynomial.terms.keys().flatten().copied();
    let moving = atoms.filter(|&atom| !recurrence.is_invariant(dag, atom)).exactly_one().ok()?;
    let ty = dag.ty(moving);
    let (counter, narrow, sign) = match dag.view(moving) {
        (&Op::Resize(sign), &[counter]) => (counter, dag.ty(counter), sign),
        (Op::And, &[counter, mask]) => {
            (counter, Type::Bits(exact_log2(&(dag.as_constant(mask)? + Int::ONE))?), Sign::Unsigned)
        }
        _ => return None,
    };
    require!(Type::BOOL < narrow && narrow < ty);
    let targets = [dag.subtract(moving, gap), dag.add(moving, gap)];
    let target = targets.into_iter().find(|&target| recurrence.is_invariant(dag, target))?;

    // LLVM compares the low bits of two counters by their exclusive or.
    let counter = match dag.view(counter) {
        (Op::Xor, &[one, other]) if dag.is(target, 0) => dag.subtract(one, other),
        _ => counter,
    };
    let [counter, goal] = [counter, target].map(|value| dag.resize(Sign::Unsigned, value, narrow));
    let (stride, distance) = (recurrence.stride(dag, counter)?, dag.subtract(goal, counter));
    let (count, nearest) = (solve(dag, stride, distance), dag.resize(sign, goal, ty));
    dag.tally.note(Rewrite::NarrowExit);
    let is_out_of_reach = dag.make(Op::NotEqual, &[nearest, target]);
    Some(Count { is_endless: dag.or(count.is_endless, is_out_of_reach), ..count })
}

/// Without wrap-around, the stride must divide the distance and point towards it.
fn solve_unbounded(dag: &mut Dag, stride: ExprId, distance: ExprId) -> Count {
    let steps = dag.make(Op::Divide(Sign::Signed), &[distance, stride]);
    let covered = dag.multiply(steps, stride);
    let (misses, is_behind) = (dag.make(Op::NotEqual, &[covered, distance]), dag.is_negative(steps));
    Count { steps, is_endless: dag.or(misses, is_behind), hint: None }
}

fn inverse(dag: &mut Dag, odd: ExprId, width: usize) -> ExprId {
    if let Some(odd_value) = dag.as_constant(odd) {
        return dag.like(odd, odd_inverse(odd_value, width));
    }
    // Each of Newton's steps, `x := x * (2 - odd * x)`, doubles the bits that are right.
    let newton_steps = width.div_ceil(SELF_INVERSE_BITS).next_power_of_two().ilog2();
    let two = dag.like(odd, 2);
    (0..newton_steps).fold(odd, |inverse, _| {
        let product = dag.verbatim(Op::Multiply, &[odd, inverse]);
        let correction = dag.verbatim(Op::Subtract, &[two, product]);
        dag.verbatim(Op::Multiply, &[inverse, correction])
    })
}
