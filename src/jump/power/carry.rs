//! Many steps of a generator with a carry, whose state is in variables.
//!
//! The state becomes its pending number (see [`CarryGenerator`]), which one power modulo `m` moves on. Several states
//! share that number, so the power stops short by the lag, and the last steps on the number give the digits.

use dashu_int::ops::{Abs, RemEuclid};

use super::{Arithmetic, Power};
use crate::algebra::{CarryGenerator, reciprocal};
use crate::base::{Int, Sign, Type, bit_length, exact_log2};
use crate::ir::{Assignment, Dag, ExprId, Form, Op};
use crate::recurrence::carry::CarryMap;
use crate::target::Target;

/// The new values of the variables of `update`, which is one step of the source.
pub fn apply(
    dag: &mut Dag,
    target: &Target,
    (map, update): (&CarryMap, &Assignment),
    steps: ExprId,
    guards: &mut Vec<ExprId>,
) -> (Assignment, usize) {
    let (generator, lag) = (&map.generator, map.roles.digits.len());
    // Only the source's own step can fill the bits that are neither digit nor carry.
    let plain_steps = if map.has_long_digits { lag } else { usize::from(!map.coding.unit.is_one()) };
    let steps = dag.resize(Sign::Unsigned, steps, dag.ty(steps).max(Type::Bits(16)));
    let least = dag.like(steps, lag + plain_steps);
    guards.push(dag.at_most(Sign::Unsigned, least, steps));
    let leap = dag.subtract(steps, least);

    let first = map.weigh(dag, |lag| generator.weight(lag));
    let (mut pending, cycles) = divide(dag, target, generator, first, leap, guards);
    let (mut state, mut explained) = (Assignment::new(), dag.like(pending, 0));
    for (&lag, &variable) in map.roles.digits.iter().rev() {
        let digit;
        (digit, pending) = step(dag, generator, pending);
        state.insert(variable, dag.resize(Sign::Unsigned, digit, dag[variable].ty));
        let term = dag.with(Op::Multiply, digit, generator.weight(lag));
        explained = dag.add(explained, term);
    }
    let carry = dag.subtract(pending, explained);
    let carry = map.encode(dag, carry);
    state.entry(map.roles.carry).and_modify(|digit| *digit = dag.add(*digit, carry)).or_insert(carry);
    for _ in 0..plain_steps {
        dag.compose(&mut state, update, Form::Normal);
    }
    (state, cycles)
}

/// The pending number so many steps after the true integer `first`, as a signed value, and the cycles that it all takes.
fn divide(
    dag: &mut Dag,
    target: &Target,
    generator: &CarryGenerator,
    first: ExprId,
    steps: ExprId,
    guards: &mut Vec<ExprId>,
) -> (ExprId, usize) {
    let (sign, modulus) = (generator.modulus().signum(), generator.modulus().abs());
    let inverse = dag.constant(Type::Unbounded, generator.weight(1).rem_euclid(&modulus));
    let (magnitude, bound) = (dag.with(Op::Multiply, first, sign.clone()), dag.like(first, modulus.clone()));
    if !generator.is_always_settled() {
        let (is_negative, is_small) =
            (dag.is_negative(magnitude), dag.at_most(Sign::Signed, magnitude, bound));
        let is_settled = [dag.not(is_negative), is_small];
        guards.extend(is_settled.into_iter().filter_map(|guard| dag.unless_certain(guard)));
    }

    let ring = Arithmetic::modular(dag, bound, std::iter::empty(), false, &mut Vec::new());
    let [factor, element, top] = [inverse, magnitude, bound].map(|integer| ring.embed_residue(dag, integer));
    let Power { state, cycles } = super::apply(dag, target, &ring, &vec![vec![factor]], &[element], steps);
    let is_fixed = dag.equal(element, top);
    let last = dag.select(is_fixed, top, state[0]);
    let last = dag.resize(Sign::Unsigned, last, Type::Bits((bit_length(&modulus) + 2).next_multiple_of(64)));
    // Products of several words take the square of their number.
    let words = ring.element().bytes().div_ceil(8);
    (dag.with(Op::Multiply, last, sign), 30 + words.max(2) * cycles + 8 * words * generator.lag())
}

/// The next digit, and the next pending number.
fn step(dag: &mut Dag, generator: &CarryGenerator, pending: ExprId) -> (ExprId, ExprId) {
    let (base, modulus, ty) = (&generator.base, generator.modulus(), dag.ty(pending));
    let quotient = match exact_log2(base) {
        Some(bits) => dag.with(Op::ShiftRight(Sign::Signed), pending, bits),
        // A wide division would call a helper. The quotient of `!v` is the complement of that of `v`.
        None => {
            let flip = dag.with(Op::ShiftRight(Sign::Signed), pending, ty.bits() - 1);
            let (factor, shift) = reciprocal(base, bit_length(&modulus));
            let natural = dag.make(Op::Xor, &[pending, flip]);
            let wide = dag.resize(Sign::Unsigned, natural, Type::Bits(2 * ty.bits()));
            let product = dag.with(Op::Multiply, wide, factor);
            let quotient = dag.with(Op::ShiftRight(Sign::Unsigned), product, shift);
            let quotient = dag.resize(Sign::Unsigned, quotient, ty);
            dag.make(Op::Xor, &[quotient, flip])
        }
    };
    let digit = match exact_log2(base) {
        Some(_) => dag.with(Op::And, pending, base - Int::ONE),
        None => {
            let whole = dag.with(Op::Multiply, quotient, base.clone());
            dag.subtract(pending, whole)
        }
    };
    let feedback = dag.with(Op::Multiply, digit, generator.weight(1));
    (digit, dag.add(quotient, feedback))
}
