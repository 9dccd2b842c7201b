//! Trip counts of polynomial guards, by binary search over the stretch where they are monotonic.
//!
//! A margin is monotonic while its slope keeps its sign, which is a trip count of one degree less. If
//! it rises, that whole stretch is safe. If it falls, the generated code looks for the last step at
//! which it is at least 0: it gallops to a step that is too far, and then bisects, one bit at a time.
//!
//! For `i * i <= 50` from `i = 0`, the margin `50 - k*k` has the differences `[50, -1, -2]`, and falls
//! for ever. Galloping tries step 1, which leaves 49, and step 15, which is too far. Bisection rejects 8
//! and accepts 4, 6 and 7. So the guard holds at the steps 0 to 7, and the count is 8.
//!
//! Galloping is from Bentley and Yao, "An almost optimal algorithm for unbounded searching",
//! Information Processing Letters 5(3), 1976.

use itertools::Itertools;

use super::Count;
use crate::base::{Int, Sign, Type, low_mask};
use crate::ir::{Body, Dag, ExprId, Op};

/// A guard that fails within this many steps is cheaper to step through.
pub const WORTH_SEARCHING: usize = 48;
/// The upper end of the search grows by this many bits at a time.
const GALLOP_BITS: usize = 3;

/// As [`super::stays_natural`], for a degree of 2 or more.
pub fn stays_natural(dag: &mut Dag, differences: &[ExprId], ty: Type) -> Count {
    // The slope keeps its sign for a while, which is the same question of one degree less.
    let falls = dag.is_negative(differences[1]);
    let mut slope = differences[1..].iter().map(|&difference| dag.negate_if(falls, difference)).collect_vec();
    let strictly = dag.with(Op::Subtract, slope[0], 1);
    slope[0] = dag.select(falls, strictly, slope[0]);
    let monotonic = super::stays_natural(dag, &slope, ty);
    let falls = dag.bounded(falls);
    if dag.as_boolean(falls) == Some(false) {
        return monotonic;
    }
    let last = last_natural(dag, differences, monotonic, falls, ty);
    let steps = dag.with(Op::Add, last, 1);
    let rises = dag.not(falls);
    Count {
        steps: dag.select(falls, steps, monotonic.steps),
        is_endless: dag.and(rises, monotonic.is_endless),
        hint: None,
    }
}

/// If the polynomial `falls`, the last step of the monotonic stretch at which it is at least 0.
fn last_natural(dag: &mut Dag, differences: &[ExprId], monotonic: Count, falls: ExprId, ty: Type) -> ExprId {
    let degree = differences.len() - 1;
    // A falling polynomial of full degree is soon negative, and a short index keeps products narrow.
    let has_full_degree = dag.as_constant(differences[degree]).is_some();
    let index_bits = ty
        .width()
        .map(|width| if has_full_degree { width.div_ceil(degree) + 2 } else { width }.min(width - 1));
    let is_natural_at = |dag: &mut Dag, step: ExprId| {
        let short = index_bits.map_or(step, |bits| dag.with(Op::And, step, low_mask(bits)));
        let index = dag.integer(Sign::Unsigned, short);
        let value = scaled_value(dag, differences, index);
        let is_negative = dag.is_negative(value);
        let is_negative = dag.bounded(is_negative);
        let is_near = dag.at_most(Sign::Unsigned, step, monotonic.steps);
        let conditions =
            [falls, dag.equal(short, step), dag.or(monotonic.is_endless, is_near), dag.not(is_negative)];
        dag.all(conditions)
    };
    last_step_where(dag, ty, is_natural_at)
}

/// Code that finds the last step at which `holds` does. It must hold up to there, and never after.
fn last_step_where(dag: &mut Dag, ty: Type, holds: impl Fn(&mut Dag, ExprId) -> ExprId) -> ExprId {
    let (zero, one) = (dag.constant(ty, 0), dag.constant(ty, 1));
    let gallop = ty.width().map_or(GALLOP_BITS, |width| GALLOP_BITS.min(width - 1));
    // `top` is always 2^k - 1, so it cannot wrap past the steps that are too long.
    let top = dag.repeat("gallop", &[one], |dag, current| {
        let longer = dag.with(Op::ShiftLeft, current[0], gallop);
        Body::new(holds(dag, current[0]), [dag.with(Op::Add, longer, low_mask(gallop))])
    })[0];
    let half = dag.with(Op::ShiftRight(Sign::Unsigned), top, 1);
    let first_bit = dag.with(Op::Add, half, 1);
    dag.repeat("bisect", &[zero, first_bit], |dag, current| {
        let (found, bit) = (current[0], current[1]);
        let further = dag.add(found, bit);
        let still_holds = holds(dag, further);
        let next =
            [dag.select(still_holds, further, found), dag.with(Op::ShiftRight(Sign::Unsigned), bit, 1)];
        Body::new(dag.less(Sign::Unsigned, zero, bit), next)
    })[0]
}

/// The polynomial's value at `index` times the factorial of its degree, which needs no division.
/// For `[a, b, c]` at `k`, Horner's rule gives `(c*(k - 1) + 2b)*k + 2a`.
fn scaled_value(dag: &mut Dag, differences: &[ExprId], index: ExprId) -> ExprId {
    let mut scale = Int::ONE;
    let mut value = differences[differences.len() - 1];
    for (order, &difference) in differences.iter().enumerate().rev().skip(1) {
        scale *= order + 1;
        let (factor, term) =
            (dag.with(Op::Subtract, index, order), dag.with(Op::Multiply, difference, scale.clone()));
        let product = dag.multiply(value, factor);
        value = dag.add(product, term);
    }
    value
}
