//! Reads a step as a row of recurrences. In
//!
//! ```text
//! slope := slope + x,  level := 3*level - older + slope + x,  older := level
//! ```
//!
//! the first stage is `s[n] = x[n] + s[n-1]`. With that known, the second is `l[n] = s[n] + 3·l[n-1] - l[n-2]`.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::{Step, same};
use crate::base::Sign;
use crate::base::limits::MAX_TAPS;
use crate::ir::scan::{Operation, Stage, Tap};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Polynomial, Replacements, VarId};
use crate::recurrence::Obstacle;
use crate::stream::plan::Claim;

/// Those that give no polynomial.
const OTHER_OPERATIONS: [Operation; 7] = [
    Operation::Xor,
    Operation::Or,
    Operation::And,
    Operation::Minimum(Sign::Signed),
    Operation::Minimum(Sign::Unsigned),
    Operation::Maximum(Sign::Signed),
    Operation::Maximum(Sign::Unsigned),
];

/// Empties the update of `step`, and leaves its items as functions of the stages.
pub fn find(
    dag: &mut Dag,
    step: &mut Step,
    counters: &Assignment,
    claim: &mut Claim,
) -> Result<Vec<Stage>, Obstacle> {
    let (mut stages, mut varying) = (Vec::new(), step.varying());
    varying.extend(counters.keys());
    let items = step.items().collect_vec();
    let update = step.update.clone();
    while !step.update.is_empty() {
        let stage = step.update.keys().find_map(|&first| stage_from(dag, step, first, &varying));
        let stage = stage.ok_or_else(|| {
            Obstacle::new(
                "it writes to an array, and its state is no running total, extreme or linear filter",
            )
        })?;
        let (value, recurrence) = (dag.read(stage.value), spelt_out(dag, &stage));
        claim.premises.push(same(dag, value, update[&stage.earlier[0]]));
        claim.conclusions.push(same(dag, value, recurrence));
        varying.insert(stage.value);
        take_out(dag, step, &stage);
        stages.push(stage);
    }
    claim.conclusions.extend(items.into_iter().zip(step.items()).map(|(old, new)| same(dag, old, new)));
    Ok(stages)
}

/// The stage whose latest value is in `first`, if that waits for no other that is still in the update.
fn stage_from(dag: &mut Dag, step: &Step, first: VarId, varying: &BTreeSet<VarId>) -> Option<Stage> {
    let (next, mut earlier) = (step.update[&first], step.chain(dag, first));
    let read = dag.variables_in([next]);
    require!(read.iter().all(|variable| earlier.contains(variable) || !step.update.contains_key(variable)));
    let own: BTreeSet<VarId> = earlier.iter().copied().collect();
    let plain = without_choices(dag, next, &own);
    let sum = without_flips(dag, plain, &own);
    let (operation, (term, taps)) = match as_sum(dag, sum, &earlier, varying) {
        Some(parts) => (Operation::Add, parts),
        None => {
            OTHER_OPERATIONS.into_iter().find_map(|it| Some((it, as_operation(dag, it, plain, &earlier)?)))?
        }
    };
    let may_have_several = matches!(operation, Operation::Add | Operation::Xor);
    require!(taps.len() <= if may_have_several { MAX_TAPS } else { 1 });
    earlier.truncate(taps.last().map_or(usize::MAX, |farthest| farthest.distance));
    Some(Stage { value: dag.declare("scanned", dag.ty(next)), earlier, term, operation, taps })
}

/// `c ? y + x : y` as `y + (c ? x : 0)`, and likewise for exclusive or.
fn without_choices(dag: &mut Dag, next: ExprId, own: &BTreeSet<VarId>) -> ExprId {
    dag.rewrite(next, &mut Replacements::default(), |dag, expr, operands| {
        if let (Op::Select, &[condition, a, b]) = (&dag[expr].op, operands)
            && !dag.reads_any(condition, own)
            && dag.reads_any(b, own)
        {
            for (apart, together) in [(Op::Subtract, Op::Add), (Op::Xor, Op::Xor)] {
                let (change, zero) = (dag.make(apart, &[a, b]), dag.like(a, 0));
                if !dag.reads_any(change, own) {
                    let term = dag.select(condition, change, zero);
                    return dag.make(together, &[b, term]);
                }
            }
        }
        dag.rebuild(expr, operands, Form::Normal)
    })
}

/// LLVM adds the top bit by flipping it.
fn without_flips(dag: &mut Dag, next: ExprId, own: &BTreeSet<VarId>) -> ExprId {
    dag.rewrite(next, &mut Replacements::default(), |dag, expr, operands| {
        let top = dag.ty(expr).limits(Sign::Signed).map(|(least, _)| least);
        match (&dag[expr].op, operands) {
            (Op::Xor, &[a, b]) if dag.as_constant(b) == top.as_ref() && dag.reads_any(a, own) => {
                dag.add(a, b)
            }
            _ => dag.rebuild(expr, operands, Form::Normal),
        }
    })
}

/// How many steps old `expr` is, if it is one of `earlier`.
fn distance(dag: &Dag, expr: ExprId, earlier: &[VarId]) -> Option<usize> {
    earlier.iter().position(|&variable| dag.as_variable(expr) == Some(variable)).map(|index| index + 1)
}

/// The term and the taps.
fn as_sum(
    dag: &mut Dag,
    next: ExprId,
    earlier: &[VarId],
    varying: &BTreeSet<VarId>,
) -> Option<(ExprId, Vec<Tap>)> {
    let (own, mut factors) = (earlier.iter().copied().collect(), BTreeMap::new());
    let mut term = Polynomial::clone(&dag.polynomial(next));
    let waiting =
        term.terms.extract_if(.., |monomial, _| monomial.iter().any(|&atom| dag.reads_any(atom, &own)));
    for (mut monomial, coefficient) in waiting {
        let (place, _) =
            monomial.iter().positions(|&atom| dag.reads_any(atom, varying)).zip(0..).exactly_one().ok()?;
        let distance = distance(dag, monomial.remove(place), earlier)?;
        factors
            .entry(distance)
            .or_insert_with(|| Polynomial::zero(dag.ty(next)))
            .add_term(monomial, coefficient);
    }
    let taps = factors.into_iter().map(|(distance, factor)| Tap { distance, factor: dag.express(factor) });
    let taps = taps.collect();
    Some((dag.express(term), taps))
}

fn as_operation(
    dag: &mut Dag,
    operation: Operation,
    next: ExprId,
    earlier: &[VarId],
) -> Option<(ExprId, Vec<Tap>)> {
    let own = earlier.iter().copied().collect();
    let (mut pending, mut terms, mut distances) = (vec![next], Vec::new(), BTreeSet::new());
    while let Some(expr) = pending.pop() {
        match distance(dag, expr, earlier) {
            Some(distance) => distances.insert(distance).then_some(())?,
            None if dag.reads_any(expr, &own) => pending.extend(operands(dag, operation, expr)?),
            None => terms.push(expr),
        }
    }
    let factor = dag.like(next, 1);
    let term = terms.into_iter().reduce(|a, b| apply(dag, operation, a, b, Form::Normal))?;
    Some((term, distances.into_iter().map(|distance| Tap { distance, factor }).collect()))
}

/// If `expr` is that operation.
fn operands(dag: &Dag, operation: Operation, expr: ExprId) -> Option<[ExprId; 2]> {
    let compares =
        |test: ExprId, sign: Sign, pair: [ExprId; 2]| dag.view(test) == (&Op::Less(sign), &pair[..]);
    match (operation, dag.view(expr)) {
        (Operation::Xor, (Op::Xor, &[a, b]))
        | (Operation::Or, (Op::Or, &[a, b]))
        | (Operation::And, (Op::And, &[a, b])) => Some([a, b]),
        (Operation::Minimum(sign), (Op::Select, &[test, a, b])) if compares(test, sign, [a, b]) => {
            Some([a, b])
        }
        (Operation::Maximum(sign), (Op::Select, &[test, a, b])) if compares(test, sign, [b, a]) => {
            Some([a, b])
        }
        _ => None,
    }
}

fn apply(dag: &mut Dag, operation: Operation, a: ExprId, b: ExprId, form: Form) -> ExprId {
    let op = match operation {
        Operation::Add => Op::Add,
        Operation::Xor => Op::Xor,
        Operation::Or => Op::Or,
        Operation::And => Op::And,
        Operation::Minimum(sign) => return dag.minimum(sign, a, b),
        Operation::Maximum(sign) => return dag.maximum(sign, a, b),
    };
    if form == Form::Normal { dag.make(op, &[a, b]) } else { dag.verbatim(op, &[a, b]) }
}

/// The value that the kernel gives the stage.
fn spelt_out(dag: &mut Dag, stage: &Stage) -> ExprId {
    stage.taps.iter().fold(stage.term, |value, tap| {
        let earlier = dag.read(stage.earlier[tap.distance - 1]);
        let part = dag.multiply(earlier, tap.factor);
        apply(dag, stage.operation, value, part, Form::Verbatim)
    })
}

/// Has the rest of `step` read the stage's value, and not compute it again.
fn take_out(dag: &mut Dag, step: &mut Step, stage: &Stage) {
    let (next, value) = (step.update[&stage.earlier[0]], dag.read(stage.value));
    step.update.retain(|variable, _| !stage.earlier.contains(variable));
    if stage.taps.is_empty() {
        return;
    }
    let mut replacements = Replacements::from_iter([(next, value)]);
    // Undoing the term is cheaper than moving lanes, and mostly cancels.
    if let ([tap], Operation::Add | Operation::Xor) = (&stage.taps[..], stage.operation)
        && dag.is(tap.factor, 1)
    {
        let inverse = if stage.operation == Operation::Add { Op::Subtract } else { Op::Xor };
        replacements
            .insert(dag.read(stage.earlier[tap.distance - 1]), dag.make(inverse, &[value, stage.term]));
    }
    step.expressions().for_each(|expr| *expr = dag.replace(*expr, &mut replacements));
}
