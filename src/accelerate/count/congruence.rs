//! The trip count of `!=`: the first `k` with `k * stride = distance`, with wrap-around.

use super::Count;
use crate::expr::{Dag, ExprId, Op, Sign, odd_inverse};
use crate::tally::Rewrite;

pub fn solve(dag: &mut Dag, stride: ExprId, distance: ExprId) -> Count {
    dag.tally.note(Rewrite::CountByCongruence);
    let Some(width) = dag.ty(stride).width() else {
        let steps = dag.make(Op::Divide(Sign::Signed), &[distance, stride]);
        let covered = dag.multiply(steps, stride);
        let (misses, is_behind) = (dag.make(Op::NotEqual, &[covered, distance]), dag.is_negative(steps));
        return Count { steps, is_endless: dag.or(misses, is_behind), hint: None };
    };
    // The stride's twos must divide the distance. What is left of it is odd, and has an inverse.
    let twos = dag.make(Op::TrailingZeros, &[stride]);
    let halve = |dag: &mut Dag, value: ExprId| dag.make(Op::ShiftRight(Sign::Unsigned), &[value, twos]);
    let odd = halve(dag, stride);
    let inverse = inverse(dag, odd, width);
    let scaled = dag.multiply(distance, inverse);
    let steps = halve(dag, scaled);
    let covered = dag.multiply(steps, stride);
    Count { steps, is_endless: dag.make(Op::NotEqual, &[covered, distance]), hint: None }
}

fn inverse(dag: &mut Dag, odd: ExprId, width: usize) -> ExprId {
    if let Some(odd_value) = dag.as_constant(odd) {
        return dag.like(odd, odd_inverse(odd_value, width));
    }
    // An odd number is its own inverse in 3 bits, and each of Newton's steps doubles them.
    let two = dag.like(odd, 2);
    (0..width.div_ceil(3).next_power_of_two().ilog2()).fold(odd, |inverse, _| {
        let product = dag.verbatim(Op::Multiply, &[odd, inverse]);
        let correction = dag.verbatim(Op::Subtract, &[two, product]);
        dag.verbatim(Op::Multiply, &[inverse, correction])
    })
}
