//! Plans loops that write an array: generators and running totals.
//!
//! Each pass of `x := 5*x + 3; out[i] := x ^ x >> 16` waits for the one before. But two steps are
//! `x := 25*x + 18`, four are `x := 625*x + 468`, and so on: a *leap* of any length costs what a step does.
//! So lane `j` holds the state of pass `j`, and all lanes leap by their number. Any function of the state
//! then follows lane by lane.
//!
//! A *total* such as `s := s + in[i]` has no leap, since it reads data. Its values in a vector are the prefix
//! sums of the terms, which take log n shifts and additions for n lanes.
//!
//! See Hillis and Steele, "Data Parallel Algorithms", 1986.

use std::collections::BTreeSet;
use std::rc::Rc;

use itertools::Itertools;

use super::plan::{Claim, Plan, Problem};
use crate::base::limits::{BLOCK_BITS, MAX_LEAP_GROWTH};
use crate::base::{Int, Type, exact_log2};
use crate::ir::{Assignment, Dag, ExprId, Form, Kernel, Lanes, Op, Replacements, Total, VarId};
use crate::recurrence::{Family, Obstacle};

/// Spreading the state over the lanes costs about as much as so many plain passes.
const SETUP_PASSES: usize = 32;

pub fn plan(dag: &mut Dag, problem: &Problem) -> Result<Plan, Obstacle> {
    if problem.outputs.is_empty() {
        return Err(Obstacle::new("it writes none of its generator's values"));
    }
    let elements: BTreeSet<VarId> = problem.stream.elements.iter().map(|element| element.variable).collect();
    let (leaping, totals) = split(dag, &problem.update, elements.clone())?;
    let roots = totals
        .iter()
        .map(|total| total.term)
        .chain(leaping.values().copied())
        .chain(problem.items())
        .collect_vec();
    let types = problem
        .update
        .keys()
        .chain(&elements)
        .map(|&variable| dag[variable].ty)
        .chain(problem.items().map(|item| dag.ty(item)));
    let widths = types.map(Type::bits).collect_vec();
    // Vectors have no wide products, with which to divide words.
    let divides_words = |expr: ExprId| {
        matches!(dag[expr].op, Op::Divide(_) | Op::Remainder(_)) && dag.ty(expr) > Type::Bits(32)
    };
    if !widths.iter().all(|bits| [8, 16, 32, 64].contains(bits))
        || !dag.is_lanewise(roots.iter().copied())
        || dag.reachable(roots).into_iter().any(divides_words)
    {
        return Err(Obstacle::new("vectors cannot compute what it writes"));
    }
    let bits = widths.into_iter().fold(8, usize::max);
    let (mut leaps, mut claim) = (vec![leaping], Claim::default());
    while 1 << (leaps.len() - 1) < BLOCK_BITS / bits {
        leaps.push(doubled(dag, &leaps[leaps.len() - 1], &mut claim));
        let [step, leap] = [0, leaps.len() - 1].map(|index| dag.size(leaps[index].values().copied()));
        if leap > MAX_LEAP_GROWTH * (step + 1) {
            return Err(Obstacle::new(
                "it writes to an array, and many steps of its state cost far more than one",
            ));
        }
    }
    for total in &totals {
        let before = dag.read(total.variable);
        let after = dag.verbatim(if total.is_xor { Op::Xor } else { Op::Add }, &[before, total.term]);
        claim.conclusions.push(dag.verbatim(Op::Equal, &[problem.update[&total.variable], after]));
    }
    let what = if totals.is_empty() { "a generator" } else { "running totals" };
    let kernel = Lanes { leaps, totals, bits };
    Ok(Plan {
        preparation: Vec::new(),
        inputs: Vec::new(),
        granule: kernel.block(),
        least_steps: kernel.block(),
        break_even: kernel.block().max(SETUP_PASSES) * 2,
        family: Family::Linear,
        description: format!(
            "as {what} in {} lanes, if the array that it writes overlaps nothing else",
            kernel.block()
        ),
        kernel: Kernel::Lanes(Rc::new(kernel)),
        claim,
    })
}

/// The update of the variables that the data does not reach, and the others as totals.
fn split(
    dag: &mut Dag,
    update: &Assignment,
    mut data: BTreeSet<VarId>,
) -> Result<(Assignment, Vec<Total>), Obstacle> {
    let (mut leaping, mut pending) = (update.clone(), BTreeSet::new());
    while let Some((variable, _)) =
        { leaping.extract_if(.., |_, &mut next| dag.reads_any(next, &data)).next() }
    {
        data.insert(variable);
        pending.insert(variable);
    }
    let mut totals = Vec::new();
    while !pending.is_empty() {
        let total = pending.iter().cartesian_product([false, true]).find_map(|(&variable, is_xor)| {
            let (before, after) = (dag.read(variable), update[&variable]);
            let term = if is_xor { dag.make(Op::Xor, &[after, before]) } else { dag.subtract(after, before) };
            (!dag.reads_any(term, &pending)).then_some(Total { variable, term, is_xor })
        });
        let total = total.ok_or_else(|| {
            Obstacle::new("it writes to an array, and its state is no running sum or exclusive or")
        })?;
        pending.remove(&total.variable);
        totals.push(total);
    }
    Ok((leaping, totals))
}

/// Twice `leap`, with an entry for each of its variables.
fn doubled(dag: &mut Dag, leap: &Assignment, claim: &mut Claim) -> Assignment {
    let twice = leap.iter().map(|(&variable, &value)| {
        let composed = dag.substitute(value, leap, Form::Normal);
        let (short, long) = (without_inner_masks(dag, composed), dag.substitute(value, leap, Form::Verbatim));
        claim.conclusions.push(dag.verbatim(Op::Equal, &[short, long]));
        (variable, short)
    });
    twice.collect()
}

/// The low bits of a sum or a product depend only on those of its operands, so one mask is enough.
fn without_inner_masks(dag: &mut Dag, value: ExprId) -> ExprId {
    let (Op::And, &[inside, mask]) = dag.view(value) else {
        return value;
    };
    if dag.as_constant(mask).and_then(|mask| exact_log2(&(mask + Int::ONE))).is_none() {
        return value;
    }
    let polynomial = dag.polynomial(inside);
    let atoms = polynomial.terms.keys().flatten().map(|&atom| match dag.view(atom) {
        (Op::And, &[unmasked, same]) if same == mask => (atom, unmasked),
        _ => (atom, atom),
    });
    let mut unmasked: Replacements = atoms.collect();
    let inside = dag.replace(inside, &mut unmasked);
    dag.and(inside, mask)
}
