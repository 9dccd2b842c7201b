//! Sums with an end-around carry, such as the Internet checksum.
//!
//! Adding the carry out of `k` bits back in takes away `2^k - 1`, so this is a sum modulo that number.
//! But a multiple of it is held as `2^k - 1`, and as 0 only while all that was added was 0. Both are true
//! of the exact total too, if its carries are folded at the end. So the kernel is a plain sum.
//!
//! There are many ways to spell the carry. A few values suggest `k` and the factors of the terms, and Z3
//! decides whether the pass is that step. See RFC 1071, "Computing the Internet Checksum".

use itertools::Itertools;

use super::model::{Input, Model, WORD};
use super::terms::Pass;
use crate::algebra::Matrix;
use crate::analysis::solver::{Answer, Theory, satisfy};
use crate::base::limits::{CARRY_EFFORT, MAX_FOLDED_BYTES, MAX_QUERY_NODES};
use crate::base::{Int, Sign, Type, bit_length, low_mask, power_of_two};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Replacements, VarId};
use crate::recurrence::Family;
use crate::stream::plan::Claim;

const HALF: usize = 32;

pub fn recognise(dag: &mut Dag, pass: &Pass, window: usize) -> Option<Model> {
    let (&sum, &next) = pass.update.iter().exactly_one().ok()?;
    require!(!dag.is_larger_than([next], MAX_QUERY_NODES));
    let ty = dag[sum].ty;
    let mut after = |state: Int, data: &dyn Fn(VarId) -> Int| {
        let values = pass.terms.keys().map(|&term| (term, data(term))).chain([(sum, state)]);
        let values: Assignment =
            values.map(|(variable, value)| (variable, dag.constant(dag[variable].ty, value))).collect();
        let value = dag.substitute(next, &values, Form::Normal);
        dag.as_constant(value).map(|value| ty.read(Sign::Unsigned, value))
    };
    let only = |chosen: VarId| move |term: VarId| Int::from(term == chosen);
    let factors: Vec<Int> =
        pass.terms.keys().map(|&term| after(Int::ZERO, &only(term))).collect::<Option<_>>()?;
    let (some_term, some_factor) = (*pass.terms.keys().next()?, &factors[0]);
    let bits = (2..=ty.bits()).find(|&bits| {
        after(low_mask(bits), &|_| Int::ZERO) == Some(low_mask(bits))
            && after(low_mask(bits), &only(some_term)).as_ref() == Some(some_factor)
    })?;

    let (state, mask) = (dag.read(sum), low_mask(bits));
    let gain: Int = pass.bounds.values().zip(&factors).map(|(bounds, factor)| bounds.end() * factor).sum();
    let expected = one_pass(dag, pass, &factors, state, bits);
    let next = with_carries_added(dag, next);
    let (guard, agrees) =
        (dag.with(Op::LessOrEqual(Sign::Unsigned), state, mask.clone()), dag.equal(next, expected));
    let bounds = pass.bounds_hold(dag);
    let question =
        bounds.iter().chain([&guard]).map(|&premise| (premise, true)).chain([(agrees, false)]).collect_vec();
    require!(
        dag.is_true(agrees)
            || matches!(satisfy(dag, &question, Theory::Native, CARRY_EFFORT), Answer::Impossible)
    );

    // Where a word cannot hold the total, the high halves of the terms have a sum of their own.
    let steps = MAX_FOLDED_BYTES / window;
    let most = &mask + gain * steps;
    let rows = if bit_length(&most) <= WORD.bits() { 1 } else { 2 };
    require!(rows == 1 || bit_length(&(factors.iter().sum::<Int>() * steps)) <= HALF);
    let mut inputs = Vec::new();
    for ((term, &value), factor) in pass.terms.iter().zip(&factors) {
        let high = pass.bounds[term].end();
        if rows == 1 {
            inputs.push(Input { value, high: high.clone(), column: vec![factor.clone()] });
            continue;
        }
        let value = dag.resize(Sign::Unsigned, value, WORD);
        let upper = dag.with(Op::ShiftRight(Sign::Unsigned), value, HALF);
        inputs.push(Input { value, high: high.clone(), column: vec![factor.clone(), Int::ZERO] });
        inputs.push(Input {
            value: upper,
            high: high >> HALF,
            column: vec![-(factor << HALF), factor.clone()],
        });
    }
    let last = (0..rows).map(|_| dag.declare("total", WORD)).collect_vec();
    let wide = Type::Bits(rows * WORD.bits());
    let mut total = dag.resize(Sign::Unsigned, state, wide);
    for (row, &part) in last.iter().enumerate() {
        let part = dag.read(part);
        let part = dag.resize(Sign::Unsigned, part, wide);
        let part = dag.with(Op::ShiftLeft, part, HALF * row);
        total = dag.add(total, part);
    }

    let step = [dag.equal(pass.source[&sum], expected), dag.substitute(guard, &pass.source, Form::Normal)];
    let conclusions = bounds.into_iter().chain(step).map(|claimed| pass.spelt_out(dag, claimed)).collect();
    Some(Model {
        step: Matrix::identity(rows, &power_of_two(WORD.bits())),
        parameters: None,
        inputs,
        is_reversed: false,
        first: vec![dag.constant(WORD, 0); rows],
        last,
        results: vec![fold_carries(dag, total, most, bits, ty)],
        guards: [guard].into_iter().filter(|&guard| !dag.is_true(guard)).collect(),
        family: Family::Modular,
        description: format!("modulo 2^{bits} - 1, on a sum with an end-around carry"),
        claim: Claim { premises: vec![guard], conclusions },
    })
}

/// Spells `c ? t + 1 : t` as `t + (c ? 1 : 0)`, so that the usual passes need no proof.
fn with_carries_added(dag: &mut Dag, next: ExprId) -> ExprId {
    dag.rewrite(next, &mut Replacements::default(), |dag, expr, operands| {
        if let (Op::Select, &[condition, raised, total]) = (&dag[expr].op, operands)
            && let carry = dag.subtract(raised, total)
            && dag.is(carry, 1)
            && dag.ty(carry) != Type::BOOL
        {
            let carry = dag.resize(Sign::Unsigned, condition, dag.ty(total));
            return dag.add(total, carry);
        }
        dag.rebuild(expr, operands, Form::Normal)
    })
}

/// The step that the kernel takes. It folds as soon as a carry can arise, as people do, which spares Z3 much work.
fn one_pass(dag: &mut Dag, pass: &Pass, factors: &[Int], mut state: ExprId, bits: usize) -> ExprId {
    let (ty, mask) = (dag.ty(state), low_mask(bits));
    let addends = pass
        .bounds
        .iter()
        .zip(factors)
        .map(|((&term, bounds), factor)| (term, factor, bounds.end() * factor));
    let mut addends = addends.sorted_by_key(|(term, ..)| pass.terms[term]).peekable();
    while let Some(first) = addends.next() {
        let (mut gain, mut group) = (first.2.clone(), vec![first]);
        while let Some(next) = addends.next_if(|(.., most)| &gain + most <= mask) {
            gain += &next.2;
            group.push(next);
        }
        let carries_once = ty.bits() == bits && gain <= mask;
        let wide = if carries_once { ty } else { ty.max(Type::Bits(bit_length(&(&mask + &gain)))) };
        let total =
            group.into_iter().fold(dag.resize(Sign::Unsigned, state, wide), |total, (term, factor, _)| {
                let term = dag.read(term);
                let term = dag.resize(Sign::Unsigned, term, wide);
                let product = dag.with(Op::Multiply, term, factor.clone());
                dag.add(total, product)
            });
        state = if carries_once {
            let addend = dag.subtract(total, state);
            let has_wrapped = dag.less(Sign::Unsigned, total, addend);
            let carry = dag.resize(Sign::Unsigned, has_wrapped, ty);
            dag.add(total, carry)
        } else {
            fold_carries(dag, total, &mask + gain, bits, ty)
        };
    }
    state
}

/// Adds the carries of `total`, which is at most `most`, back in until it has only `bits`.
fn fold_carries(dag: &mut Dag, mut total: ExprId, mut most: Int, bits: usize, ty: Type) -> ExprId {
    while bit_length(&most) > bits {
        // Long totals are cut near the middle, at a multiple of `bits`.
        let cut = (bit_length(&most) / 2 / bits).max(1) * bits;
        let (low, carry) =
            (dag.with(Op::And, total, low_mask(cut)), dag.with(Op::ShiftRight(Sign::Unsigned), total, cut));
        total = dag.add(low, carry);
        most = (&most >> cut) + (&most & low_mask(cut)).max(low_mask(cut) - Int::ONE);
    }
    dag.resize(Sign::Unsigned, total, ty)
}
