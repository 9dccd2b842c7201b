//! Generators that are computed exactly in doubles, as recurrences on integers.
//!
//! A double holds any integer below 2^53, so portable generators were long written in them:
//!
//! ```text
//! t := 16807 * x;  x := t - floor(t / m) * m
//! ```
//!
//! If `x` is a whole number from 0 to `m - 1`, nothing here is rounded that matters, and the new `x` is
//! `16807 * x % m`. [`reading`] shows that. The state then moves into integer variables for the length of a
//! fold, under the guard that it starts as such numbers. Whatever else reads it gets the same doubles by
//! conversion.
//!
//! See Park and Miller, "Random Number Generators: Good Ones Are Hard to Find", 1988, and Bailey and others,
//! "The NAS Parallel Benchmarks", 1991, section 2.3.

mod number;
mod reading;

use std::collections::BTreeSet;

use itertools::{Itertools, iproduct};

use super::parts::Group;
use super::plan::{self, Action, Plan, Problem};
use crate::base::limits::{MAX_MODULI, MAX_RESIDUE_NODES};
use crate::base::{Int, Sign, Type, bit_length, exact_log2, power_of_two};
use crate::ir::{Assignment, Dag, ExprId, Float, Op, Replacements, VarId};
use crate::recurrence::Obstacle;
use number::DIGITS;
use reading::{Assumptions, Kind, Reading, Residue};

/// As [`plan::plan`], but first it moves a generator in doubles to integers, if the group has one.
pub fn plan(dag: &mut Dag, group: &mut Group) -> Result<Plan, Obstacle> {
    let state = generator_in(dag, &group.problem);
    if state.is_empty() {
        return plan::plan(dag, &group.problem);
    }
    let reading = read(dag, &group.problem, &state).ok_or_else(|| {
        Obstacle::new(
            "its state goes through doubles, and is not shown to stay a whole number below a constant",
        )
    })?;
    let (mut preparation, afterwards) = rewrite(dag, &mut group.problem, &state, &reading);
    group.afterwards = afterwards;
    let mut plan = plan::plan(dag, &group.problem)?;
    preparation.append(&mut plan.preparation);
    let description = format!("{}; its doubles must hold whole numbers in range", plan.description);
    // Only whole granules are folded, so a shorter run would pay for the call in vain.
    let break_even = plan.break_even.next_multiple_of(plan.granule);
    Ok(Plan { preparation, description, break_even, ..plan })
}

/// The update of the variables that come back to themselves through a reduction, and of all that they read.
fn generator_in(dag: &Dag, problem: &Problem) -> Assignment {
    let sources = |root: ExprId| {
        let (mut found, mut pending) = (BTreeSet::new(), vec![root]);
        while let Some(value) = pending.pop() {
            let new = dag.variables_in([value]).into_iter().filter(|&read| found.insert(read));
            pending.extend(new.filter_map(|read| problem.update.get(&read)));
        }
        found
    };
    let reduces = |expr: &ExprId| {
        use Float::{Floor, Remainder, ToInteger, Truncate};
        matches!(dag[*expr].op, Op::Float(Floor | Truncate | ToInteger(_) | Remainder))
    };
    let mut state = BTreeSet::new();
    for (variable, &value) in &problem.update {
        let cycles = dag.reachable([value]).into_iter().filter(reduces).map(sources);
        state.extend(cycles.filter(|read| read.contains(variable)).flatten());
    }
    state.into_iter().filter_map(|variable| Some((variable, *problem.update.get(&variable)?))).collect()
}

/// A reading of the step, under assumptions that admit as much as they can.
fn read(dag: &Dag, problem: &Problem, state: &Assignment) -> Option<Reading> {
    require!(!dag.is_larger_than(state.values().copied(), MAX_RESIDUE_NODES));
    let varying = problem.varying();
    let attempt = |assumptions: &Assumptions| reading::of(dag, state, &varying, assumptions);
    let mut candidates = iproduct!(moduli(dag, state), [Kind::Double, Kind::Integer], [0, 1]);
    let mut best = candidates.find_map(|(limit, kind, least)| {
        attempt(&Assumptions { kind, least, limit, invariant_bits: Default::default() })
    })?;
    // The invariants take turns to gain a bit, so that each gets its share.
    for _ in 0..DIGITS {
        for invariant in best.assumptions.invariant_bits.keys().copied().collect_vec() {
            let mut wider = best.assumptions.clone();
            wider.invariant_bits.entry(invariant).and_modify(|bits| *bits += 1);
            best = attempt(&wider).unwrap_or(best);
        }
    }
    Some(best)
}

/// The largest whole numbers among the step's constants and their reciprocals.
fn moduli(dag: &Dag, state: &Assignment) -> Vec<Int> {
    let nodes = dag.reachable(state.values().copied());
    let operations = nodes.into_iter().filter(|&expr| matches!(dag[expr].op, Op::Float(_)));
    let constants = operations.flat_map(|expr| &dag[expr].operands).filter_map(|&expr| dag.as_constant(expr));
    let sizes = constants.map(|pattern| Float::number(pattern, Float::DOUBLE).abs());
    let whole = sizes.map(|size| size.max(size.recip()).round() as u64);
    let moduli = whole.filter(|whole| (2..=1 << DIGITS).contains(whole)).sorted().rev().dedup();
    moduli.take(MAX_MODULI).map(Int::from).collect()
}

/// Gives `problem` its integer variables. The results are the way into them, and the way back.
fn rewrite(
    dag: &mut Dag,
    problem: &mut Problem,
    state: &Assignment,
    reading: &Reading,
) -> (Vec<Action>, Assignment) {
    let Assumptions { kind, least, limit, invariant_bits } = &reading.assumptions;
    let (mut guards, mut entry, mut afterwards) = (Vec::new(), Assignment::new(), Assignment::new());
    let (mut integers, mut replacements) = (Replacements::default(), Replacements::default());
    let mut enter = |dag: &mut Dag, source: ExprId, kind: Kind, limit: &Int| {
        let (variable, first) =
            (dag.declare("whole", holding(limit)), admit(dag, source, kind, limit, &mut guards));
        entry.insert(variable, first);
        (variable, dag.read(variable))
    };
    for (&invariant, &bits) in invariant_bits {
        integers.insert(invariant, enter(dag, invariant, Kind::Double, &power_of_two(bits)).1);
    }
    let mut twins: Vec<(VarId, VarId)> = Vec::new();
    for &variable in state.keys() {
        let old = dag.read(variable);
        let (twin, integer) = enter(dag, old, *kind, limit);
        let restored = restore(dag, integer, *kind, limit, dag.ty(old));
        integers.insert(old, integer);
        replacements.insert(old, restored);
        afterwards.insert(variable, restored);
        twins.push((variable, twin));
    }
    for (&expr, residue) in &reading.residues {
        let integer = compute(dag, residue, &integers);
        integers.insert(expr, integer);
        replacements.insert(expr, restore(dag, integer, Kind::Double, &residue.modulus, Float::DOUBLE));
    }
    problem.update.retain(|variable, _| !state.contains_key(variable));
    let outputs = problem.outputs.iter_mut().flat_map(|output| &mut output.items);
    let addresses = problem.lookups.iter_mut().map(|load| &mut load.address);
    for expr in problem.update.values_mut().chain(outputs).chain(addresses).chain(&mut problem.facts) {
        *expr = dag.replace(*expr, &mut replacements);
    }
    for (variable, twin) in twins {
        guards.extend((*least > 0).then(|| dag.with(Op::NotEqual, entry[&twin], 0)));
        let next = dag.resize(Sign::Unsigned, integers[&reading.next[&variable]], holding(limit));
        problem.update.insert(twin, next);
        problem.generators.remove(&variable);
        problem.generators.insert(twin);
    }
    (guards.into_iter().map(Action::Require).chain([Action::Set(entry)]).collect(), afterwards)
}

/// The type for the numbers below `limit`.
fn holding(limit: &Int) -> Type {
    Type::Bits(bit_length(&(limit - Int::ONE)).max(1).next_multiple_of(32))
}

/// `source` as an integer, under the guards that it is one, and below `limit`.
fn admit(dag: &mut Dag, source: ExprId, kind: Kind, limit: &Int, guards: &mut Vec<ExprId>) -> ExprId {
    let word = Type::Bits(64);
    let integer = match kind {
        Kind::Integer => dag.resize(Sign::Unsigned, source, word),
        Kind::Double => {
            let integer = dag.make_typed(Op::Float(Float::ToInteger(Sign::Signed)), &[source], word);
            let back = dag.make_typed(Op::Float(Float::FromInteger(Sign::Signed)), &[integer], Float::DOUBLE);
            // Bits are compared, which keeps out -0.
            guards.push(dag.equal(back, source));
            integer
        }
    };
    guards.push(dag.with(Op::Less(Sign::Unsigned), integer, limit.clone()));
    dag.resize(Sign::Unsigned, integer, holding(limit))
}

/// An integer below `limit`, as the source holds it.
fn restore(dag: &mut Dag, integer: ExprId, kind: Kind, limit: &Int, ty: Type) -> ExprId {
    let sign = if *limit <= power_of_two(dag.ty(integer).bits() - 1) { Sign::Signed } else { Sign::Unsigned };
    match kind {
        Kind::Integer => dag.resize(Sign::Unsigned, integer, ty),
        Kind::Double => dag.make_typed(Op::Float(Float::FromInteger(sign)), &[integer], ty),
    }
}

/// A residue, as one would write it for unsigned integers.
fn compute(dag: &mut Dag, residue: &Residue, integers: &Replacements) -> ExprId {
    let Residue { dividend, greatest, modulus } = residue;
    let may_wrap = exact_log2(modulus).is_some();
    let ty = if may_wrap {
        holding(modulus)
    } else {
        Type::Bits(bit_length(greatest.max(modulus)).next_multiple_of(64))
    };
    let mut sum = dag.constant(ty, 0);
    for (monomial, coefficient) in &dividend.terms {
        let mut term = dag.constant(ty, coefficient.clone());
        for atom in monomial {
            let factor = dag.resize(Sign::Unsigned, integers[atom], ty);
            term = dag.multiply(term, factor);
        }
        sum = dag.add(sum, term);
    }
    if may_wrap {
        return dag.with(Op::And, sum, modulus - Int::ONE);
    }
    let rest = dag.with(Op::Remainder(Sign::Unsigned), sum, modulus.clone());
    dag.resize(Sign::Unsigned, rest, holding(modulus))
}
