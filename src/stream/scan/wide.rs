//! Totals that are wider than what is written of them, as all those of the while language are.
//!
//! In `sum := sum + x; out[i] := the low 32 bits of sum`, a total of 32 bits gives every item, on twice the
//! lanes. The wide one is then wanted only at the end, so each lane may gather its own terms.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Step, same};
use crate::base::{Sign, Type};
use crate::ir::scan::Gathered;
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Replacements, VarId};
use crate::stream::plan::Claim;

/// Gives each such total a narrow stand-in, whose first value is added to `starts`.
pub fn split(dag: &mut Dag, step: &mut Step, starts: &mut Assignment, claim: &mut Claim) -> Vec<Gathered> {
    let variables = step.update.keys().copied().collect_vec();
    variables.into_iter().filter_map(|variable| split_one(dag, step, variable, starts, claim)).collect()
}

fn split_one(
    dag: &mut Dag,
    step: &mut Step,
    variable: VarId,
    starts: &mut Assignment,
    claim: &mut Claim,
) -> Option<Gathered> {
    let (value, next, state) =
        (dag.read(variable), step.update[&variable], step.update.keys().copied().collect());
    let ways = [(Op::Subtract, Op::Add), (Op::Xor, Op::Xor)];
    let (term, op) = ways.into_iter().find_map(|(inverse, op)| {
        let term = dag.make(inverse, &[next, value]);
        (!dag.reads_any(term, &state) && dag.reads_any(term, &step.varying())).then_some((term, op))
    })?;
    let others = step.update.iter().filter(|&(&other, _)| other != variable).map(|(_, &next)| next);
    let wanted = wanted_bits(dag, others.chain(step.items()).collect(), value)?;
    let (narrow, wide) = (Type::Bits(wanted.next_power_of_two().max(8)), dag.ty(value));
    require!(narrow < wide && dag.is_lanewise([term]));

    let stand_in = dag.declare("low_bits", narrow);
    let [first, low_term, low_next] =
        [value, term, next].map(|whole| dag.resize(Sign::Unsigned, whole, narrow));
    let before = dag.read(stand_in);
    let (after, whole) =
        (dag.make(op.clone(), &[before, low_term]), dag.verbatim(op.clone(), &[value, term]));
    claim.premises.push(same(dag, before, first));
    claim.conclusions.extend([same(dag, after, low_next), same(dag, next, whole)]);
    let widened =
        [(value, before), (next, after)].map(|(old, low)| (old, dag.resize(Sign::Unsigned, low, wide)));
    let mut replacements = Replacements::from_iter(widened);
    step.update.remove(&variable);
    for expr in step.expressions() {
        let old = std::mem::replace(expr, dag.replace(*expr, &mut replacements));
        claim.conclusions.push(same(dag, old, *expr));
    }
    step.update.insert(stand_in, after);
    // The total may itself stand in for one with a mask.
    let first = dag.substitute(first, starts, Form::Normal);
    starts.insert(stand_in, first);
    Some(Gathered { variable, term, is_xor: op == Op::Xor })
}

/// How many of the low bits of `part` reach `roots`, if any do.
fn wanted_bits(dag: &Dag, roots: Vec<ExprId>, part: ExprId) -> Option<usize> {
    let mut wanted: FxHashMap<ExprId, usize> =
        roots.iter().map(|&root| (root, dag.ty(root).bits())).collect();
    for expr in dag.reachable(roots).into_iter().rev() {
        let of_operands = match dag[expr].op {
            Op::Add | Op::Subtract | Op::Multiply | Op::Negate | Op::Resize(_) => wanted[&expr],
            Op::And | Op::Or | Op::Xor | Op::Not | Op::Select => wanted[&expr],
            _ => usize::MAX,
        };
        for &operand in &dag[expr].operands {
            let bits = wanted.entry(operand).or_default();
            *bits = of_operands.min(dag.ty(operand).bits()).max(*bits);
        }
    }
    wanted.get(&part).copied()
}
