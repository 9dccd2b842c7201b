//! Steps that are affine over GF(2), but are not CRCs.
//!
//! A shift forgets all but its last data. A rotation comes back to where it began, so data that lies a
//! period apart has the same effect.
//!
//! Most other matrices `A`, such as those of xorshift, have a *cyclic vector* `g`: every state is
//! `r(A)·g` for a polynomial `r`, which is a remainder by the minimal polynomial of `A`. In those terms
//! a step multiplies by x, and adds a fixed weight for each bit of the window that is set. See Hoffman
//! and Kunze, *Linear Algebra*, chapter 7.

use dashu_int::ops::BitTest;
use itertools::Itertools;

use super::Method;
use super::affine::Affine;
use crate::algebra::{BinaryPolynomial, BitVector, Span};
use crate::base::limits::{MAX_PERIOD_BYTES, MAX_PLANE_WINDOW};
use crate::ir::{Bitwise, Planes};
use crate::stream::plan::Problem;

pub fn forgetful(step: &Affine) -> Option<Method> {
    let lifetimes =
        step.units().map(|unit| step.state.orbit(unit).take(step.bits() + 1).position(|rest| rest.is_zero()));
    let memory = lifetimes.collect::<Option<Vec<usize>>>()?.into_iter().max()?;
    Some(Method {
        kernel: Bitwise::Forgetful { memory },
        least_steps: memory,
        break_even: memory + 32,
        description: format!(
            "as shifts and xors on {} bits that depend on only the last {memory} steps",
            step.bits()
        ),
    })
}

pub fn periodic(problem: &Problem, step: &Affine) -> Option<Method> {
    let window = problem.stream.window();
    require!(window.is_power_of_two());
    let comes_back = |start: BitVector, period: usize| {
        (0..period).fold(start.clone(), |state, _| step.state.apply(&state) ^ &step.constant) == start
    };
    let periods = (0..).map(|twos| 1 << twos).take_while(|period| period * window <= MAX_PERIOD_BYTES);
    let period = periods
        .into_iter()
        .find(|&period| step.units().chain([BitVector::ZERO]).all(|start| comes_back(start, period)))?;
    Some(Method {
        kernel: Bitwise::Periodic { period },
        least_steps: period,
        // The kernel takes up to two periods of plain steps.
        break_even: 3 * period + 32,
        description: format!(
            "as shifts and xors on {} bits that come round every {period} steps",
            step.bits()
        ),
    })
}

pub fn planes(problem: &Problem, step: &Affine) -> Option<Method> {
    require!(step.bits() <= 64 && problem.stream.window() <= MAX_PLANE_WINDOW);
    let (origin, 0) = step.fixed_point()? else {
        return None;
    };
    // If one vector is cyclic then many are, so only some are tried.
    let candidates = step.units().scan(BitVector::ZERO, |sum, unit| {
        *sum ^= &unit;
        Some([unit, sum.clone()])
    });
    let (generator, minimal) = candidates.flatten().find_map(|vector| {
        let annihilator = step.state.annihilator([vector.clone()], step.bits());
        (annihilator.degree() == step.bits()).then_some((vector, annihilator))
    })?;
    require!(minimal.0.bit(0));

    let powers = step.state.orbit(generator).take(64).collect_vec();
    let span = Span::of(&powers);
    let polynomial = |state: &BitVector| span.solve(state).map(BinaryPolynomial);
    // A product of reflected words comes out multiplied by x.
    let weights = step.data.0.iter().map(|column| Some(polynomial(column)?.shifted(-1, &minimal)));
    let registers: Vec<u64> =
        step.units().map(|unit| Some(polynomial(&unit)?.low_word().reverse_bits())).collect::<Option<_>>()?;
    let planes = Planes {
        divisor: &minimal * &BinaryPolynomial::monomial(64 - step.bits()),
        weights: weights.collect::<Option<_>>()?,
        state: step.coordinates(&origin, &registers, &powers.iter().rev().cloned().collect_vec()),
    };
    Some(Method {
        kernel: Bitwise::Planes(planes),
        least_steps: Planes::STEPS,
        break_even: Planes::STEPS,
        description: format!(
            "as shifts and xors on {} bits, like a CRC with the polynomial {:#x}",
            step.bits(),
            minimal.0
        ),
    })
}
