//! Checks that the map which a jump was recognised as is the loop's own step, under its guards.

use super::Verdict;
use super::prover::Prover;
use super::source;
use crate::accelerate::{Acceleration, Finding, Jump};
use crate::aggregate::Target;
use crate::expr::{Assignment, Dag, ExprId, Form, Op, Replacements, binomial};
use crate::graph::Graph;

pub const TRUSTED: [&str; 2] = [
    "for each jump: its trip count, the ladder or table that takes the recognised step that many times, and the ranges of variables at its loop",
    "for a loop around other loops: the summaries of those, which rest on their jumps",
];

pub fn check(prover: &mut Prover, acceleration: &Acceleration) -> Result<(), Verdict> {
    for finding in acceleration.findings.iter().filter(|finding| !finding.jumps.is_empty()) {
        let mut body = acceleration.summary.clone();
        body[finding.site.header] = finding.header.clone();
        finding.jumps.iter().try_for_each(|jump| check_jump(prover, &body, finding, jump))?;
    }
    Ok(())
}

fn check_jump(prover: &mut Prover, body: &Graph, finding: &Finding, jump: &Jump) -> Result<(), Verdict> {
    let (site, line) = (&finding.site, finding.header.lines.first);
    // Starting from the anchor's own values lets Z3 follow a state machine instead of searching it.
    let fixed = jump.path.anchors.iter().filter_map(|&anchor| match prover.dag.view(anchor) {
        (Op::Equal, &[value, constant]) => Some((prover.dag.as_variable(value)?, constant)),
        _ => None,
    });
    let state: Assignment = fixed.collect();
    let arrivals =
        source::arrivals(&mut prover.dag, body, site.header, state, jump.path.period - 1, |block| {
            site.is_boundary(block)
        });
    let rounds: Vec<_> = arrivals
        .into_iter()
        .filter(|(target, _)| *target == Target::Cut(site.header))
        .map(|(_, reached)| reached)
        .collect();
    let mut given = [&site.bounds[..], &jump.tests, &jump.leap.guards].concat();
    // A guard that speaks of the trip count means nothing for a count of 0.
    if !jump.leap.guards.is_empty() {
        given.push(jump.count.reaches(&mut prover.dag, jump.leap.least_steps + 1));
    }
    let goes_round = prover.combine(Op::Or, false, rounds.iter().map(|round| round.condition).collect());
    prover
        .prove(&given, goes_round, |_| format!("the loop at line {line} goes round where its jump starts"))?;

    for round in &rounds {
        let given = [&given[..], &[round.condition]].concat();
        for &variable in &finding.live {
            let claimed = prover.dag.value_in(&jump.path.update, variable);
            let claimed = prover.dag.substitute(claimed, &jump.path.derived, Form::Verbatim);
            let actual = prover.dag.value_in(&round.state, variable);
            let [claimed, actual] = [claimed, actual].map(|value| spread_ladders(&mut prover.dag, value));
            let agrees = prover.dag.verbatim(Op::Equal, &[claimed, actual]);
            prover.prove(&given, agrees, |dag| {
                format!("the loop at line {line} takes `{}` to `{}`", dag[variable].name, dag.show(claimed))
            })?;
        }
    }
    check_laws(prover, jump, given, line)
}

/// The family's matrix or table of differences must say what the path's update says.
fn check_laws(prover: &mut Prover, jump: &Jump, mut given: Vec<ExprId>, line: usize) -> Result<(), Verdict> {
    let after =
        |prover: &mut Prover, expr: ExprId| prover.dag.substitute(expr, &jump.path.update, Form::Verbatim);
    // A lifted quantity follows its law only into a step that the jump covers too.
    given.extend(jump.side_conditions.iter().flat_map(|&condition| [condition, after(prover, condition)]));
    given.extend(&jump.path.literals);
    for &(quantity, next) in &jump.leap.laws {
        let actual = after(prover, quantity);
        let sides = [actual, next].map(|value| spell_out_binomials(&mut prover.dag, value));
        let agrees = prover.dag.verbatim(Op::Equal, &sides);
        prover.prove(&given, agrees, |dag| {
            format!(
                "the recurrence of the loop at line {line} takes `{}` to `{}`",
                dag.show(quantity),
                dag.show(next)
            )
        })?;
    }
    Ok(())
}

/// Z3 sees a ladder as some function. That it is a linear one is part of what is trusted.
fn spread_ladders(dag: &mut Dag, root: ExprId) -> ExprId {
    dag.rewrite(root, &mut Replacements::default(), |dag, expr, operands| {
        let is_ladder = matches!(dag[expr].op, Op::Repeat(_));
        let operands: Vec<ExprId> = operands
            .iter()
            .map(|&operand| if is_ladder { dag.normalized(operand) } else { operand })
            .collect();
        let rebuilt = dag.rebuild(expr, &operands, Form::Verbatim);
        dag.spread(rebuilt).map_or(rebuilt, |terms| dag.sum_of_products(&terms))
    })
}

/// Z3 sees a binomial coefficient as some function too, so Vandermonde's identity is applied for it.
/// The side conditions keep the top from wrapping.
fn spell_out_binomials(dag: &mut Dag, root: ExprId) -> ExprId {
    dag.rewrite(root, &mut Replacements::default(), |dag, expr, operands| {
        let Op::Binomial(bottom) = dag[expr].op else {
            return dag.rebuild(expr, operands, Form::Verbatim);
        };
        let top = dag.normalized(operands[0]);
        let (base, offset) = dag.split_offset(top);
        let ty = dag.ty(expr);
        let terms: Vec<_> = (0..=bottom)
            .map(|taken| (dag.choose(base, bottom - taken, ty), dag.constant(ty, binomial(&offset, taken))))
            .collect();
        dag.sum_of_products(&terms)
    })
}
