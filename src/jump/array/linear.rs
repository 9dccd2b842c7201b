//! Sequences that are linear in their taps, wrapping or modulo a number.
//!
//! One track with `x[k] = x[k-3] + x[k-31]` obeys `t³¹ = t²⁸ + 1`, where `t` moves the sequence on by a step. So if
//! `t^n` modulo that polynomial is `Σ r[i]·t^i`, then `x[k+n] = Σ r[i]·x[k+i]`, and squaring finds `r` in `order²·log n`
//! products. Several tracks are a matrix, whose squares take `order³` each.
//!
//! See Fiduccia, "An Efficient Formula for Linear Recurrences", 1985.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Plan;
use crate::analysis::{Range, Ranges};
use crate::base::limits::{MAX_ARRAY_CODE, MAX_ARRAY_STACK};
use crate::base::{Int, Sign, Type};
use crate::ir::skip::{Linear, Method, Sequence};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Replacements, VarId};
use crate::recurrence::{Map, Obstacle, Path, Problem, Recurrence, Ring, Step, matrices};
use crate::target::cost::code_size;

const WORD: Type = Type::Bits(64);
/// The squarings of the shortest jump that pays.
const SQUARINGS: usize = 16;
/// To start a dot product, and to add up its lanes.
const DOT_CYCLES: usize = 20;

pub fn plan(dag: &mut Dag, sequence: &Sequence) -> Result<Plan, Option<Obstacle>> {
    let (step, update) = recognise(dag, sequence).ok_or(None)?;
    let Map::Matrix(ring, system) = &step.map else {
        return Err(None);
    };
    let (own, ty): (BTreeSet<VarId>, _) =
        (step.variables.iter().copied().collect(), dag[step.variables[0]].ty);
    let others = &system.basis[own.len()..];
    if ty > WORD || others.iter().any(|&other| dag.reads_any(other, &own)) {
        return Err(None);
    }
    let mut guards = step.guards.iter().copied().filter(|&guard| !dag.reads_any(guard, &own)).collect_vec();
    let (modulus, mask) = match *ring {
        Ring::Plain => (None, dag.constant(ty, -1)),
        Ring::Masked(mask) => (None, mask),
        Ring::Modulo(modulus) => (Some(modulus), dag.constant(ty, -1)),
    };
    let fits = modulus.map(|modulus| dag.with(Op::LessOrEqual(Sign::Signed), modulus, Int::ONE << 32));
    guards.extend(fits.and_then(|fits| dag.unless_certain(fits)));
    if guards.iter().any(|&guard| dag.is_false(guard)) {
        return Err(Some(Obstacle::new("its arrays have a modulus above 2^32")));
    }
    let rows = system.matrix[..sequence.tracks.len()].iter().map(|row| {
        let added = row[own.len()..].iter().copied().zip(others.iter().copied()).collect_vec();
        let added = if added.is_empty() { dag.like(row[0], 0) } else { dag.sum_of_products(&added) };
        row[..sequence.taps.len()]
            .iter()
            .chain([&added])
            .map(|&entry| as_word(dag, entry, modulus))
            .collect_vec()
    });
    let rows = rows.collect_vec();

    let order = sequence.order() + 1;
    let (products, words) = if sequence.tracks.len() == 1 {
        (2 * order * order, 10 * order)
    } else {
        (order.pow(3), 2 * order * (order + 10))
    };
    let bytes = if modulus.is_some() || ty < WORD { 4 } else { 8 };
    let is_large = words * bytes > MAX_ARRAY_STACK;
    if is_large || code_size(dag, rows.iter().flatten().chain(&guards).copied()) > MAX_ARRAY_CODE {
        return Err(Some(Obstacle::new("its arrays are too large to jump")));
    }
    let ring = modulus.map_or(String::new(), |modulus| {
        dag.as_constant(modulus)
            .map_or(", with a modulus of up to 2^32".into(), |modulus| format!(", modulo {modulus}"))
    });
    let (modulus, mask) = (modulus.map(|modulus| as_word(dag, modulus, None)), as_word(dag, mask, None));
    Ok(Plan {
        method: Method::Linear(Linear { modulus, mask, rows, guards }),
        family: step.family,
        description: format!("a recurrence of order {}{ring}", sequence.order()),
        cycles: SQUARINGS * (products * bytes / 16 + DOT_CYCLES * order * sequence.tracks.len().max(4)),
        least_steps: sequence.order(),
        claim: step.claim(dag, &update),
    })
}

/// A step on the taps, whose first variables get the tracks' values, and the update that it stands for.
fn recognise(dag: &mut Dag, sequence: &Sequence) -> Option<(Step, Assignment)> {
    let taps = sequence.taps.iter().map(|tap| tap.variable).collect_vec();
    let ty = sequence.values().map(|next| dag.ty(next)).all_equal_value().ok()?;
    require!(taps.len() >= sequence.tracks.len());
    let held = taps.iter().map(|&tap| dag.read(tap)).collect_vec();
    let update: Assignment = taps
        .iter()
        .copied()
        .zip(sequence.values().chain(held[sequence.tracks.len()..].iter().copied()))
        .collect();
    let own = taps.iter().copied().collect();
    let multiplied = update.iter().map(|(&tap, &next)| (tap, choices_as_factors(dag, next, &own))).collect();
    let step = [multiplied, update.clone()].into_iter().dedup().find_map(|update| {
        let path = Path { update, ..Path::default() };
        let mut recurrence = Recurrence::of(dag, &path);
        recurrence.is_of_arrays = true;
        let mut problem = Problem { path: &path, recurrence, steps: dag.constant(ty, 0) };
        let step = matrices(dag, &mut problem).ok()?.into_iter().exactly_one().ok()?;
        (problem.recurrence.conditions.is_empty() && step.variables == taps).then_some(step)
    })?;
    Some((step, update))
}

/// `edge ? sum + x : sum` is `sum + edge*x`, where sums wrap.
fn choices_as_factors(dag: &mut Dag, value: ExprId, taps: &BTreeSet<VarId>) -> ExprId {
    let divides =
        |dag: &Dag| dag.reachable([value]).into_iter().any(|expr| matches!(dag[expr].op, Op::Remainder(_)));
    if divides(dag) {
        return value;
    }
    dag.rewrite(value, &mut Replacements::default(), |dag, expr, operands| {
        match (dag[expr].op.clone(), operands) {
            (Op::Select, &[condition, a, b])
                if dag.reads_any(expr, taps) && !dag.reads_any(condition, taps) =>
            {
                let (factor, change) = (dag.resize(Sign::Unsigned, condition, dag.ty(a)), dag.subtract(a, b));
                let change = dag.multiply(factor, change);
                dag.add(b, change)
            }
            (Op::Select, &[condition, a, b]) if let Some(side) = covering_side(dag, condition, a, b) => side,
            _ => dag.rebuild(expr, operands, Form::Normal),
        }
    })
}

/// `x == 0 ? sum : sum + x` is always `sum + x`.
fn covering_side(dag: &mut Dag, condition: ExprId, a: ExprId, b: ExprId) -> Option<ExprId> {
    let (test, holds) = dag.literal(condition);
    let (Op::Equal, &[variable, value]) = dag.view(test) else {
        return None;
    };
    let (there, difference) = (Assignment::from([(dag.as_variable(variable)?, value)]), dag.subtract(a, b));
    let difference = dag.substitute(difference, &there, Form::Normal);
    dag.is(difference, 0).then_some(if holds { b } else { a })
}

/// A word that is congruent to `entry`.
fn as_word(dag: &mut Dag, entry: ExprId, modulus: Option<ExprId>) -> ExprId {
    let fits = Ranges::default().of(dag, entry).is_within(&Range::of_type(WORD, Sign::Unsigned));
    let entry = modulus.filter(|_| !fits).map_or(entry, |modulus| dag.least_residue(entry, modulus));
    let word = dag.resize(Sign::Unsigned, entry, WORD);
    dag.bounded(word)
}
