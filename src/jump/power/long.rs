//! The [`characteristic`] method on integers that grow, where only the long products count.
//!
//! Each doubling costs more than all those before it. A squaring takes two thirds of the time of
//! any other product.

use itertools::Itertools;

use super::{Arithmetic, Matrix, Power, characteristic, dot};
use crate::base::limits::MAX_TUNED_ORDER;
use crate::base::{Sign, Type};
use crate::ir::{Body, Dag, ExprId, Op};

const RING: &Arithmetic = &Arithmetic::Plain(Type::Unbounded);
const SQUARING_COST: usize = 2;
const PRODUCT_COST: usize = 3;

/// `read` says how many elements of the result are expected to be read.
pub fn apply(dag: &mut Dag, matrix: &Matrix, state: &[ExprId], steps: ExprId, read: usize) -> Power {
    let order = matrix.len();
    let steps = unless_at_rest(dag, matrix, state, steps);
    if order > MAX_TUNED_ORDER {
        return characteristic::apply(dag, RING, matrix, state, steps);
    }
    let tail = characteristic::tail(dag, RING, matrix);
    let norm = Norm::of(dag, &tail);
    let raise = |dag: &mut Dag, steps: ExprId| {
        characteristic::remainder(dag, RING, &tail, steps, |dag, power, parity| {
            norm.and_then(|norm| norm.square(dag, power, parity)).unwrap_or_else(|| square(dag, power))
        })
    };
    let (squarings, products) = if norm.is_some() { (2, 1) } else { (order * (order + 1) / 2, order) };
    let state = if read * products * PRODUCT_COST < squarings * SQUARING_COST {
        let half = dag.with(Op::Divide(Sign::Unsigned), steps, 2);
        let power = raise(dag, half);
        let orbits = characteristic::orbits(dag, RING, matrix, state, 2 * order);
        orbits.iter().map(|orbit| last_doubling(dag, &power, norm, orbit, steps)).collect()
    } else {
        let power = raise(dag, steps);
        let orbits = characteristic::orbits(dag, RING, matrix, state, order);
        orbits.iter().map(|orbit| dot(dag, RING, &power, orbit)).collect()
    };
    Power { state, cycles: characteristic::cycles(RING, order) }
}

/// A state that does not move needs no powers, which could outgrow the size limit while it does not.
fn unless_at_rest(dag: &mut Dag, matrix: &Matrix, state: &[ExprId], steps: ExprId) -> ExprId {
    let orbits = characteristic::orbits(dag, RING, matrix, state, 2);
    let unchanged = orbits.iter().map(|orbit| dag.equal(orbit[1], orbit[0])).collect_vec();
    let (is_at_rest, none) = (dag.all(unchanged), dag.like(steps, 0));
    dag.select(is_at_rest, none, steps)
}

/// By squarings alone: 2ab is (a + b)² − a² − b².
fn square(dag: &mut Dag, power: &[ExprId]) -> Vec<ExprId> {
    let mut coefficients = vec![dag.like(power[0], 0); 2 * power.len() - 1];
    for (low, high) in (0..power.len()).flat_map(|high| (0..=high).map(move |low| (low, high))) {
        let mut term = squared(dag, power[low]);
        if low < high {
            let sum = dag.add(power[low], power[high]);
            let (both, other) = (squared(dag, sum), squared(dag, power[high]));
            let ends = dag.add(term, other);
            term = dag.subtract(both, ends);
        }
        coefficients[low + high] = dag.add(coefficients[low + high], term);
    }
    coefficients
}

/// Normalisation would expand it.
fn squared(dag: &mut Dag, value: ExprId) -> ExprId {
    dag.verbatim(Op::Multiply, &[value, value])
}

/// One element after `steps` steps, from its first values u and the `power` r of half as many:
/// the sum of `r[i] * r[j] * u[i + j]`, where u starts one later if `steps` is odd.
///
/// It is a routine of one pass, so that it is computed only if it is read, and stays factored.
fn last_doubling(
    dag: &mut Dag,
    power: &[ExprId],
    norm: Option<Norm>,
    orbit: &[ExprId],
    steps: ExprId,
) -> ExprId {
    let [odd, parity] = [1, 2].map(|bit| dag.with(Op::And, steps, bit));
    let is_even = dag.with(Op::Equal, odd, 0);
    let values =
        orbit.iter().tuple_windows().map(|(&now, &next)| dag.select(is_even, now, next)).collect_vec();
    let (known, rows) = match norm {
        Some(norm) => norm.without_first_square(dag, &values, parity),
        None => (dag.like(steps, 0), values.windows(power.len()).map(Vec::from).collect()),
    };
    let pending = dag.boolean(true);
    dag.repeat("last_doubling", &[&[known, pending], power].concat(), |dag, current| {
        let power = &current[2..];
        let sum = power.iter().rev().zip(rows.iter().rev()).fold(current[0], |sum, (&factor, row)| {
            let combination = dot(dag, RING, row, power);
            let product = dag.verbatim(Op::Multiply, &[factor, combination]);
            dag.add(sum, product)
        });
        Body::new(current[1], [&[sum, dag.boolean(false)], power].concat())
    })[0]
}

/// Where `x² = trace·x + unit` with a unit of ±1, each power `x^k = a + bx` has
/// `a² + trace·ab − unit·b² = (−unit)^k`, which spares one of the three products.
#[derive(Clone, Copy)]
struct Norm {
    unit: ExprId,
    trace: ExprId,
}

impl Norm {
    fn of(dag: &Dag, tail: &[ExprId]) -> Option<Norm> {
        let &[unit, trace] = tail else {
            return None;
        };
        (dag.is(unit, 1) || dag.is(unit, -1)).then_some(Norm { unit, trace })
    }

    /// `parity` is 0 just when k is even.
    fn value(self, dag: &mut Dag, parity: ExprId) -> ExprId {
        let (is_even, one) = (dag.with(Op::Equal, parity, 0), dag.like(self.unit, 1));
        let determinant = dag.make(Op::Negate, &[self.unit]);
        dag.select(is_even, one, determinant)
    }

    fn square(self, dag: &mut Dag, power: &[ExprId], parity: ExprId) -> Option<Vec<ExprId>> {
        dag.as_constant(self.trace).filter(|trace| !trace.is_zero())?;
        let [a_squared, b_squared] = [0, 1].map(|index| squared(dag, power[index]));
        let (norm, scaled) = (self.value(dag, parity), dag.multiply(self.unit, b_squared));
        let rest = dag.subtract(norm, a_squared);
        let multiple = dag.add(rest, scaled);
        let product = dag.make(Op::Divide(Sign::Signed), &[multiple, self.trace]);
        Some(vec![a_squared, dag.with(Op::Multiply, product, 2), b_squared])
    }

    /// `u[0]·a² + 2u[1]·ab + u[2]·b²` as a short number, plus b times a row's combination of a and b.
    fn without_first_square(self, dag: &mut Dag, u: &[ExprId], parity: ExprId) -> (ExprId, Vec<Vec<ExprId>>) {
        let [norm, twice] = [self.value(dag, parity), dag.with(Op::Multiply, u[1], 2)];
        let [known, traced, united] = [norm, self.trace, self.unit].map(|factor| dag.multiply(factor, u[0]));
        (known, vec![vec![dag.subtract(twice, traced), dag.add(u[2], united)]])
    }
}
