//! A matrix of order d satisfies its characteristic polynomial (Cayley and Hamilton). So its n-th
//! power is a combination of its first d powers, with the coefficients of x^n modulo that polynomial.
//!
//! Fibonacci's matrix has `x² = x + 1`. Then `x⁴ = (x + 1)² = 3x + 2`, so the state after four steps
//! is three times the state after one, plus twice the first. See Fiduccia, "An Efficient Formula for
//! Linear Recurrences", 1985.

use itertools::Itertools;

use super::{Arithmetic, Matrix, Power, dot};
use crate::base::{Rewrite, Sign};
use crate::ir::{Body, Dag, ExprId, Op};

pub fn apply(dag: &mut Dag, ring: &Arithmetic, matrix: &Matrix, state: &[ExprId], steps: ExprId) -> Power {
    let order = matrix.len();
    let tail = tail(dag, ring, matrix);
    let remainder = remainder(dag, ring, &tail, steps, |dag, power, _| square(dag, ring, power));
    let state = orbits(dag, ring, matrix, state, order)
        .iter()
        .map(|orbit| dot(dag, ring, &remainder, orbit))
        .collect();
    Power { state, cycles: cycles(ring, order) }
}

pub fn cycles(ring: &Arithmetic, order: usize) -> usize {
    40 + 3 * order * order * ring.latency()
}

/// The coefficients of x^order modulo the characteristic polynomial, lowest first.
pub fn tail(dag: &mut Dag, ring: &Arithmetic, matrix: &Matrix) -> Vec<ExprId> {
    polynomial(dag, ring, matrix)[1..]
        .iter()
        .rev()
        .map(|&coefficient| ring.negate(dag, coefficient))
        .collect()
}

/// The coefficients of x^steps. `square` gets those of some x^k, and a value that is 0 just when k is even.
pub fn remainder(
    dag: &mut Dag,
    ring: &Arithmetic,
    tail: &[ExprId],
    steps: ExprId,
    square: impl FnOnce(&mut Dag, &[ExprId], ExprId) -> Vec<ExprId>,
) -> Vec<ExprId> {
    dag.tally.note(Rewrite::PowerByRemainder);
    let one = dag.like(steps, 1);
    let top_bit = dag.repeat("top_bit", &[one], |dag, current| {
        let half = dag.with(Op::Divide(Sign::Unsigned), steps, 2);
        Body::new(dag.at_most(Sign::Unsigned, current[0], half), [dag.with(Op::Multiply, current[0], 2)])
    })[0];
    let unit = (0..tail.len()).map(|degree| dag.constant(ring.element(), u8::from(degree == 0)));
    let initial = std::iter::once(top_bit).chain(unit).collect_vec();
    let mut results = dag.repeat("exponentiate", &initial, |dag, current| {
        let (bit, remainder) = (current[0], &current[1..]);
        let previous_bit = dag.with(Op::Multiply, bit, 2);
        let parity = dag.and(steps, previous_bit);
        let squared = square(dag, remainder, parity);
        let squared = reduce(dag, ring, squared, tail);
        let zero = dag.constant(ring.element(), 0);
        let shifted = reduce(dag, ring, [&[zero], &squared[..]].concat(), tail);
        let tested = dag.and(steps, bit);
        let is_clear = dag.with(Op::Equal, tested, 0);
        let mut next = vec![dag.with(Op::ShiftRight(Sign::Unsigned), bit, 1)];
        next.extend(squared.into_iter().zip(shifted).map(|(even, odd)| dag.select(is_clear, even, odd)));
        Body::new(dag.with(Op::NotEqual, bit, 0), next)
    });
    results.split_off(1)
}

/// For each element of the state, its first `length` values.
pub fn orbits(
    dag: &mut Dag,
    ring: &Arithmetic,
    matrix: &Matrix,
    state: &[ExprId],
    length: usize,
) -> Vec<Vec<ExprId>> {
    let mut states = vec![state.to_vec()];
    for _ in 1..length {
        states.push(times(dag, ring, matrix, &states[states.len() - 1]));
    }
    (0..state.len()).map(|row| states.iter().map(|state| state[row]).collect()).collect()
}

fn times(dag: &mut Dag, ring: &Arithmetic, matrix: &[Vec<ExprId>], vector: &[ExprId]) -> Vec<ExprId> {
    matrix.iter().map(|row| dot(dag, ring, row, vector)).collect()
}

/// The characteristic polynomial, highest coefficient first, by Berkowitz's method: it does not divide.
fn polynomial(dag: &mut Dag, ring: &Arithmetic, matrix: &Matrix) -> Vec<ExprId> {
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

/// Lowest coefficient first, as in [`reduce`].
pub fn square(dag: &mut Dag, ring: &Arithmetic, coefficients: &[ExprId]) -> Vec<ExprId> {
    let pairs = |degree: usize| {
        (0..coefficients.len())
            .filter_map(move |low| Some((coefficients[low], *coefficients.get(degree.checked_sub(low)?)?)))
    };
    (0..2 * coefficients.len() - 1).map(|degree| ring.sum_of_products(dag, pairs(degree))).collect()
}

fn reduce(dag: &mut Dag, ring: &Arithmetic, mut coefficients: Vec<ExprId>, tail: &[ExprId]) -> Vec<ExprId> {
    let one = dag.constant(ring.element(), 1);
    while coefficients.len() > tail.len() {
        let top = coefficients.remove(coefficients.len() - 1);
        for (lower, &factor) in coefficients.iter_mut().rev().zip(tail.iter().rev()) {
            *lower = ring.sum_of_products(dag, [(*lower, one), (top, factor)]);
        }
    }
    coefficients
}
