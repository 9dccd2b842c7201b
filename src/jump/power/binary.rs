//! Powers of a matrix over GF(2), through its minimal polynomial `m`.
//!
//! `A^n` is `r(A)`, where `r` is x^n modulo `m`, and a table has that remainder for each digit of n.
//! A polynomial is applied by running the loop's own step, once for each of its coefficients, and
//! combining the states whose coefficient is 1: for `r = x³ + x + 1` that is `s ^ f(s) ^ f(f(f(s)))`.
//!
//! See Haramoto, Matsumoto, Nishimura, Panneton and L'Ecuyer, "Efficient Jump Ahead for F2-Linear
//! Random Number Generators", 2008.

use itertools::Itertools;

use super::{Digits, Power};
use crate::algebra::BinaryPolynomial;
use crate::base::{Int, Rewrite, Sign, Type, low_mask};
use crate::ir::{Body, Dag, ExprId, Op, Replacements};
use crate::recurrence::BitwiseMap;
use crate::target::{Target, cost};

/// What some values become with the polynomial of one digit.
type Absorb<'a> = dyn Fn(&mut Dag, &[ExprId], ExprId) -> Vec<ExprId> + 'a;

const WORD: Type = Type::Bits(64);
const DOUBLE_WORD: Type = Type::Bits(128);

/// `None` if the target has no room for the table.
pub fn apply(dag: &mut Dag, target: &Target, map: &BitwiseMap, steps: ExprId) -> Option<Power> {
    let state = &map.inputs[..map.next.len()];
    let step = |dag: &mut Dag, current: &[ExprId]| {
        let mut replacements: Replacements = state.iter().copied().zip(current.iter().copied()).collect();
        map.next.iter().map(|&value| dag.replace(value, &mut replacements)).collect_vec()
    };
    let modulus = map.minimal_polynomial(dag);
    let degree = modulus.degree();
    let ty = Type::Bits(degree.next_multiple_of(64).max(64));
    let digits = Digits::fitting(dag, target, steps, 1, ty)?;
    let x = BinaryPolynomial::monomial(1) % &modulus;
    let powers = digits.powers(&BinaryPolynomial::ONE, x, |a, b| a * b % &modulus);
    let table = dag.add_table(ty, powers.into_iter().map(|power| Int::from(power.0)));
    let start = digits.start(dag, steps);
    // Folds each digit's polynomial into some values.
    let fold = |dag: &mut Dag, initial: &[ExprId], absorb: &Absorb| {
        let mut results = dag.repeat("digits", &[&start[..], initial].concat(), |dag, current| {
            let index = digits.index(dag, current);
            let (polynomial, (condition, walk)) = (dag.look_up(table, index), digits.advance(dag, current));
            Body::new(condition, [&walk[..], &absorb(dag, &current[2..], polynomial)].concat())
        });
        results.split_off(2)
    };
    let mut results = fold(dag, state, &|dag, state, polynomial| evaluate(dag, polynomial, state, step));
    if ty == WORD {
        // Multiplying the polynomials first leaves only one to apply.
        let one = dag.constant(WORD, 1);
        let product = fold(dag, &[one], &|dag, product, polynomial| {
            vec![multiply_modulo(dag, product[0], polynomial, &modulus)]
        });
        let always = dag.boolean(true);
        let is_available = dag.verbatim(Op::HasCarrylessMultiply, &[always]);
        let faster = evaluate(dag, product[0], state, step);
        results = faster
            .into_iter()
            .zip(results)
            .map(|(faster, portable)| dag.select(is_available, faster, portable))
            .collect();
    }
    dag.tally.note(Rewrite::PowerOfBits);
    let one_step = step(dag, state);
    Some(Power { state: results, cycles: 2 * degree.max(16) * cost::cycles_of_step(dag, one_step) })
}

fn evaluate(
    dag: &mut Dag,
    polynomial: ExprId,
    state: &[ExprId],
    step: impl Fn(&mut Dag, &[ExprId]) -> Vec<ExprId>,
) -> Vec<ExprId> {
    let zeros = state.iter().map(|&word| dag.like(word, 0)).collect_vec();
    let mut results = dag.repeat("combine", &[&[polynomial], state, &zeros].concat(), |dag, current| {
        let (polynomial, (state, sums)) = (current[0], current[1..].split_at(state.len()));
        let low = dag.with(Op::And, polynomial, 1);
        let mut next = vec![dag.with(Op::ShiftRight(Sign::Unsigned), polynomial, 1)];
        next.extend(step(dag, state));
        for (&sum, &word) in sums.iter().zip(state) {
            let low = dag.resize(Sign::Unsigned, low, dag.ty(word));
            let mask = dag.make(Op::Negate, &[low]);
            let term = dag.and(word, mask);
            next.push(dag.make(Op::Xor, &[sum, term]));
        }
        Body::new(dag.with(Op::NotEqual, polynomial, 0), next)
    });
    results.split_off(1 + state.len())
}

/// Barrett's reduction, which over GF(2) needs no correction.
fn multiply_modulo(dag: &mut Dag, a: ExprId, b: ExprId, modulus: &BinaryPolynomial) -> ExprId {
    let degree = modulus.degree();
    let times =
        |dag: &mut Dag, a: ExprId, b: ExprId| dag.make_typed(Op::CarrylessMultiply, &[a, b], DOUBLE_WORD);
    let above_degree = |dag: &mut Dag, wide: ExprId| {
        let high = dag.with(Op::ShiftRight(Sign::Unsigned), wide, degree);
        dag.resize(Sign::Unsigned, high, WORD)
    };
    let reciprocal = dag.constant(WORD, modulus.reciprocal().tail().0);
    let tail = dag.constant(WORD, modulus.tail().0);
    let product = times(dag, a, b);
    let high = above_degree(dag, product);
    let scaled = times(dag, high, reciprocal);
    let scaled = above_degree(dag, scaled);
    let quotient = dag.make(Op::Xor, &[high, scaled]);
    let removed = times(dag, quotient, tail);
    let remainder = dag.make(Op::Xor, &[product, removed]);
    let remainder = dag.resize(Sign::Unsigned, remainder, WORD);
    dag.with(Op::And, remainder, low_mask(degree))
}
