//! Powers of a matrix over GF(2), through its minimal polynomial. A table has x^n modulo that
//! polynomial for each digit of n. A polynomial is applied by running the loop's own step, once for
//! each of its coefficients, and combining the states whose coefficient is 1.

use dashu_int::UBig;
use dashu_int::ops::BitTest;
use itertools::Itertools;

use super::{Digits, Power};
use crate::expr::{Body, Dag, ExprId, Int, Op, Sign, Type};
use crate::tally::Rewrite;

/// A polynomial or a vector: bit `i` is the coefficient of x^i, or element `i`.
type Bits = UBig;

/// What some values become with the polynomial of one digit.
type Absorb<'a> = dyn Fn(&mut Dag, &[ExprId], ExprId) -> Vec<ExprId> + 'a;

const WORD: Type = Type::Bits(64);
const DOUBLE_WORD: Type = Type::Bits(128);

/// `rows` is the matrix of `step`; its element 0 is the constant 1.
pub fn apply(
    dag: &mut Dag,
    rows: &[Bits],
    state: &[ExprId],
    step: impl Fn(&mut Dag, &[ExprId]) -> Vec<ExprId>,
    steps: ExprId,
) -> Option<Power> {
    let modulus = minimal_polynomial(rows);
    let degree = modulus.bit_len() - 1;
    let ty = Type::Bits(degree.next_multiple_of(64).max(64));
    let digits = Digits::fitting(dag, steps, 1, ty)?;
    let powers = digits
        .powers(&UBig::ONE, divide(UBig::from(2u8), &modulus).1, |a, b| divide(multiply(a, b), &modulus).1);
    let table = dag.add_table(ty, powers.into_iter().map(Int::from));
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
    let mut results = fold(dag, state, &|dag, state, polynomial| evaluate(dag, polynomial, state, &step));
    if ty == WORD {
        // Multiplying the polynomials first leaves only one to apply.
        let one = dag.constant(WORD, 1);
        let product = fold(dag, &[one], &|dag, product, polynomial| {
            vec![multiply_modulo(dag, product[0], polynomial, &modulus)]
        });
        let always = dag.boolean(true);
        let is_available = dag.verbatim(Op::HasCarrylessMultiply, &[always]);
        let faster = evaluate(dag, product[0], state, &step);
        results = faster
            .into_iter()
            .zip(results)
            .map(|(faster, portable)| dag.select(is_available, faster, portable))
            .collect();
    }
    dag.tally.note(Rewrite::LadderOfBits);
    let one_step = step(dag, state);
    Some(Power { state: results, cycles: 2 * degree.max(16) * crate::profit::cycles_of_step(dag, one_step) })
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
fn multiply_modulo(dag: &mut Dag, a: ExprId, b: ExprId, modulus: &Bits) -> ExprId {
    let degree = modulus.bit_len() - 1;
    let leading = UBig::ONE << degree;
    let times =
        |dag: &mut Dag, a: ExprId, b: ExprId| dag.make_typed(Op::CarrylessMultiply, &[a, b], DOUBLE_WORD);
    let above_degree = |dag: &mut Dag, wide: ExprId| {
        let high = dag.with(Op::ShiftRight(Sign::Unsigned), wide, degree);
        dag.resize(Sign::Unsigned, high, WORD)
    };
    // Both constants go without their leading terms, which may not fit a word.
    let reciprocal = dag.constant(WORD, divide(UBig::ONE << (2 * degree), modulus).0 ^ &leading);
    let tail = dag.constant(WORD, modulus ^ &leading);
    let product = times(dag, a, b);
    let high = above_degree(dag, product);
    let scaled = times(dag, high, reciprocal);
    let scaled = above_degree(dag, scaled);
    let quotient = dag.make(Op::Xor, &[high, scaled]);
    let removed = times(dag, quotient, tail);
    let remainder = dag.make(Op::Xor, &[product, removed]);
    let remainder = dag.resize(Sign::Unsigned, remainder, WORD);
    dag.with(Op::And, remainder, leading - UBig::ONE)
}

fn minimal_polynomial(rows: &[Bits]) -> Bits {
    // The transpose has the same polynomial, and is applied by combining rows.
    let times = |vector: &Bits| ones(vector).fold(UBig::ZERO, |sum, index| sum ^ &rows[index]);
    let is_affine = rows[1..].iter().any(|row| row.bit(0));
    let first = usize::from(!is_affine);
    let mut polynomial = UBig::ONE;
    for unit in first..rows.len() {
        if polynomial.bit_len() > rows.len() - first {
            break;
        }
        let horner = |sum: Bits, degree: usize| times(&sum) ^ (UBig::from(polynomial.bit(degree)) << unit);
        let left_over = (0..polynomial.bit_len()).rev().fold(UBig::ZERO, horner);
        polynomial = multiply(&polynomial, &annihilator(left_over, times));
    }
    polynomial
}

/// The least polynomial that takes `vector` to zero, by elimination on its images.
fn annihilator(mut vector: Bits, times: impl Fn(&Bits) -> Bits) -> Bits {
    let mut pivots: Vec<(Bits, Bits)> = Vec::new();
    loop {
        let (mut reduced, mut combination) = (vector.clone(), UBig::ONE << pivots.len());
        for (pivot, made_of) in &pivots {
            if reduced.bit(pivot.bit_len() - 1) {
                (reduced, combination) = (reduced ^ pivot, combination ^ made_of);
            }
        }
        if reduced.is_zero() {
            return combination;
        }
        pivots.push((reduced, combination));
        vector = times(&vector);
    }
}

fn ones(bits: &Bits) -> impl Iterator<Item = usize> {
    (0..bits.bit_len()).filter(|&index| bits.bit(index))
}

fn multiply(a: &Bits, b: &Bits) -> Bits {
    ones(a).fold(UBig::ZERO, |product, index| product ^ (b << index))
}

/// The quotient and the remainder.
fn divide(mut dividend: Bits, divisor: &Bits) -> (Bits, Bits) {
    let mut quotient = UBig::ZERO;
    while let Some(shift) = dividend.bit_len().checked_sub(divisor.bit_len()) {
        quotient.set_bit(shift);
        dividend ^= divisor << shift;
    }
    (quotient, dividend)
}
