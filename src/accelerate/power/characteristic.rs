//! A matrix of order d satisfies its characteristic polynomial, so its n-th power is a combination
//! of its first d powers, with the coefficients of x^n modulo that polynomial.

use itertools::Itertools;

use super::{Matrix, Power, Ring, dot};
use crate::expr::{Body, Dag, ExprId, Op, Sign, Type};
use crate::tally::Rewrite;

pub fn apply(dag: &mut Dag, ring: &Ring, matrix: &Matrix, state: &[ExprId], steps: ExprId) -> Power {
    let order = matrix.len();
    // x^order is the sum of `tail[i] * x^i`.
    let tail = polynomial(dag, ring, matrix)[1..]
        .iter()
        .rev()
        .map(|&coefficient| ring.negate(dag, coefficient))
        .collect_vec();
    let steps = if matches!(ring, Ring::Plain(Type::Unbounded)) {
        unless_at_rest(dag, ring, matrix, state, steps)
    } else {
        steps
    };
    let one = dag.like(steps, 1);
    let top_bit = dag.repeat("top_bit", &[one], |dag, current| {
        let half = dag.with(Op::Divide(Sign::Unsigned), steps, 2);
        Body::new(dag.at_most(Sign::Unsigned, current[0], half), [dag.with(Op::Multiply, current[0], 2)])
    })[0];
    let unit = (0..order).map(|degree| dag.constant(ring.element(), u8::from(degree == 0)));
    let initial = std::iter::once(top_bit).chain(unit).collect_vec();
    let results = dag.repeat("ladder", &initial, |dag, current| {
        let (bit, remainder) = (current[0], &current[1..]);
        let previous_bit = dag.with(Op::Multiply, bit, 2);
        let parity = dag.and(steps, previous_bit);
        let squared = square_by_norm(dag, ring, remainder, &tail, parity)
            .unwrap_or_else(|| square(dag, ring, remainder));
        let squared = reduce(dag, ring, squared, &tail);
        let zero = dag.constant(ring.element(), 0);
        let shifted = reduce(dag, ring, [&[zero], &squared[..]].concat(), &tail);
        let tested = dag.and(steps, bit);
        let is_clear = dag.with(Op::Equal, tested, 0);
        let mut next = vec![dag.with(Op::ShiftRight(Sign::Unsigned), bit, 1)];
        next.extend(squared.into_iter().zip(shifted).map(|(even, odd)| dag.select(is_clear, even, odd)));
        Body::new(dag.with(Op::NotEqual, bit, 0), next)
    });
    let mut states = vec![state.to_vec()];
    for _ in 1..order {
        states.push(times(dag, ring, matrix, &states[states.len() - 1]));
    }
    let combined = (0..order)
        .map(|row| dot(dag, ring, &results[1..], &states.iter().map(|state| state[row]).collect_vec()))
        .collect();
    dag.tally.note(Rewrite::LadderOfRemainders);
    Power { state: combined, cycles: 40 + 3 * order * order * ring.latency() }
}

/// A state that does not move needs no powers, which could outgrow the size limit while it does not.
fn unless_at_rest(dag: &mut Dag, ring: &Ring, matrix: &Matrix, state: &[ExprId], steps: ExprId) -> ExprId {
    let unchanged = times(dag, ring, matrix, state)
        .into_iter()
        .zip(state)
        .map(|(next, &now)| dag.equal(next, now))
        .collect_vec();
    let (is_at_rest, none) = (dag.all(unchanged), dag.like(steps, 0));
    dag.select(is_at_rest, none, steps)
}

fn times(dag: &mut Dag, ring: &Ring, matrix: &[Vec<ExprId>], vector: &[ExprId]) -> Vec<ExprId> {
    matrix.iter().map(|row| dot(dag, ring, row, vector)).collect()
}

/// The characteristic polynomial, highest coefficient first, by Berkowitz's method: it does not divide.
fn polynomial(dag: &mut Dag, ring: &Ring, matrix: &Matrix) -> Vec<ExprId> {
    let one = dag.constant(ring.element(), 1);
    let mut coefficients = vec![one];
    for size in 0..matrix.len() {
        let mut column = matrix[..size].iter().map(|row| row[size]).collect_vec();
        let mut factors = vec![one, ring.negate(dag, matrix[size][size])];
        for _ in 0..size {
            let product = dot(dag, ring, &matrix[size], &column);
            factors.push(ring.negate(dag, product));
            column = times(dag, ring, &matrix[..size], &column);
        }
        coefficients = (0..size + 2)
            .map(|degree| {
                ring.sum_of_products(
                    dag,
                    coefficients.iter().copied().zip(factors[..=degree].iter().rev().copied()),
                )
            })
            .collect();
    }
    coefficients
}

/// The square of `a + bx = x^k` from two long squarings, where `x² = tx ± 1`. Its norm
/// `a² + tab ∓ b²` is then `(∓1)^k`, which gives `ab`. `parity` is 0 just when k is even.
fn square_by_norm(
    dag: &mut Dag,
    ring: &Ring,
    power: &[ExprId],
    tail: &[ExprId],
    parity: ExprId,
) -> Option<Vec<ExprId>> {
    let (Ring::Plain(Type::Unbounded), &[a, b], &[unit, trace]) = (ring, power, tail) else {
        return None;
    };
    ((dag.is(unit, 1) || dag.is(unit, -1)) && !dag.as_constant(trace)?.is_zero()).then_some(())?;
    let [a_squared, b_squared] = [a, b].map(|value| dag.verbatim(Op::Multiply, &[value, value]));
    let (is_even, one, minus_one) = (dag.with(Op::Equal, parity, 0), dag.like(a, 1), dag.like(a, -1));
    let determinant = dag.multiply(unit, minus_one);
    let norm = dag.select(is_even, one, determinant);
    let scaled = dag.sum_of_products(&[(norm, one), (a_squared, minus_one), (b_squared, unit)]);
    let product = dag.make(Op::Divide(Sign::Signed), &[scaled, trace]);
    Some(vec![a_squared, dag.with(Op::Multiply, product, 2), b_squared])
}

/// Lowest coefficient first, as in [`reduce`].
fn square(dag: &mut Dag, ring: &Ring, coefficients: &[ExprId]) -> Vec<ExprId> {
    if let (Ring::Plain(Type::Unbounded), &[low, high]) = (ring, coefficients) {
        // Squaring a long number is cheaper than multiplying two, so 2ab is (a + b)² − a² − b².
        let [low, high, both] =
            [low, high, dag.add(low, high)].map(|value| dag.verbatim(Op::Multiply, &[value, value]));
        let ends = dag.add(low, high);
        return vec![low, dag.subtract(both, ends), high];
    }
    let pairs = |degree: usize| {
        (0..coefficients.len())
            .filter_map(move |low| Some((coefficients[low], *coefficients.get(degree.checked_sub(low)?)?)))
    };
    (0..2 * coefficients.len() - 1).map(|degree| ring.sum_of_products(dag, pairs(degree))).collect()
}

fn reduce(dag: &mut Dag, ring: &Ring, mut coefficients: Vec<ExprId>, tail: &[ExprId]) -> Vec<ExprId> {
    let one = dag.constant(ring.element(), 1);
    while coefficients.len() > tail.len() {
        let top = coefficients.remove(coefficients.len() - 1);
        for (lower, &factor) in coefficients.iter_mut().rev().zip(tail.iter().rev()) {
            *lower = ring.sum_of_products(dag, [(*lower, one), (top, factor)]);
        }
    }
    coefficients
}
