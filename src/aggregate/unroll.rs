//! Unrolling: a path goes on through its own cut point, so one diagram holds every step size.

use itertools::Itertools;

use super::{Context, Effort, order};
use crate::base::limits::{MAX_BIT_RUN_OPERATIONS, MAX_UNROLL_STEPS, SPARE_UNROLL_STEPS};
use crate::base::{Rewrite, Strategy};
use crate::ir::{BlockId, Cut, Dag, Destination, ExprId, Op, Role, Transition, expressions};

/// What `auto` tries, and how many times cheaper an iteration must become.
const AUTO_UNROLL: usize = 31;
const AUTO_GAIN: usize = 4;

pub fn unroll(context: &mut Context, block: BlockId, cut: &mut Cut) {
    let rounds = cut.diagram.leaves().filter(|step| step.target == Destination::Cut(block)).collect_vec();
    match (context.options.unroll, rounds.as_slice()) {
        (_, []) => {}
        _ if cut.effect.is_some() => {}
        (Some(wanted), _) => {
            // Each path round the loop multiplies the paths, so far fewer unrollings may fit.
            let mut attempts = std::iter::successors(Some(wanted), |&unroll| Some(unroll / 2))
                .take_while(|&unroll| unroll > 0);
            if let Some(unrolled) = attempts.find_map(|unroll| attempt(context, block, unroll)) {
                *cut = unrolled;
            }
            if cut.unroll < wanted {
                cut.history
                    .remarks
                    .push(format!("is unrolled {} times, not {wanted}: more is over budget", cut.unroll));
            }
        }
        (None, [round])
            if context.options.strategy == Strategy::Auto
                && context.narrows
                && context.graph[block].role == Role::Ordinary
                && may_collapse(context.dag, cut, round) =>
        {
            let plain = round_cost(context.dag, cut, block);
            let pays = |context: &Context, unrolled: &Cut| {
                AUTO_GAIN * round_cost(context.dag, unrolled, block) <= plain * (AUTO_UNROLL + 1)
            };
            if let Some(unrolled) =
                attempt(context, block, AUTO_UNROLL).filter(|unrolled| pays(context, unrolled))
            {
                *cut = unrolled;
            }
        }
        (None, [_, _, ..])
            if context.options.strategy == Strategy::Auto && skips_runs_of_bits(context.dag, cut) =>
        {
            // A step and such a jump mostly take turns, and then share a pass.
            if let Some(unrolled) = attempt(context, block, 1) {
                *cut = unrolled;
            }
        }
        _ => {}
    }
    if cut.unroll > 0 {
        context.dag.tally.note(Rewrite::Unroll);
    }
}

fn attempt(context: &mut Context, block: BlockId, unroll: usize) -> Option<Cut> {
    let size = context.size_of(&context.cuts.fragment(context.graph, block));
    let steps = (2 * size * (unroll + 1) + SPARE_UNROLL_STEPS).min(MAX_UNROLL_STEPS);
    let mut cut = context.build(block, Effort { unroll, steps, splits_conditions: true })?;
    order::arrange(context, block, &mut cut);
    Some(cut)
}

/// Only linear assignments shrink when they are composed, and only linear tests of a lone counter merge.
fn may_collapse(dag: &Dag, cut: &Cut, round: &Transition) -> bool {
    let is_linear = |value: ExprId, is_simple: &dyn Fn(ExprId) -> bool| {
        let polynomial = dag.polynomial(value);
        polynomial.terms.keys().all(|monomial| monomial.len() <= 1 && monomial.iter().copied().all(is_simple))
    };
    let is_variable = |atom: ExprId| dag.as_variable(atom).is_some();
    let changing_in = |expr: ExprId| {
        dag.variables_in([expr]).iter().filter(|variable| round.assignment.contains_key(variable)).count()
    };
    let is_comparable =
        |atom: ExprId| is_variable(atom) || matches!(dag[atom].op, Op::Resize(_)) || changing_in(atom) == 0;
    round.assignment.values().all(|&value| is_linear(value, &is_variable))
        && cut.diagram.predicates().exactly_one().is_ok_and(|test| {
            changing_in(test) == 1 && dag[test].operands.iter().all(|&side| is_linear(side, &is_comparable))
        })
}

/// Whether a small diagram has a jump over a run of bits.
fn skips_runs_of_bits(dag: &Dag, cut: &Cut) -> bool {
    !dag.is_larger_than(expressions(&cut.diagram), MAX_BIT_RUN_OPERATIONS)
        && dag.reachable(expressions(&cut.diagram)).iter().any(|&expr| dag[expr].op == Op::TrailingZeros)
}

/// The operations of the dearest way round the loop.
fn round_cost(dag: &Dag, cut: &Cut, block: BlockId) -> usize {
    let goes_round = |step: &Transition| step.target == Destination::Cut(block);
    let updates = cut
        .diagram
        .leaves()
        .filter(|step| goes_round(step))
        .map(|step| dag.size(step.assignment.values().copied()));
    updates.max().unwrap_or(0) + 2 * cut.diagram.depth_of(goes_round).unwrap_or(0)
}
