//! Checks that the map which a jump was recognised as is the loop's own step, under its guards.

use super::Verdict;
use super::prover::Prover;
use super::source;
use crate::accelerate::{Acceleration, Finding, Jump};
use crate::aggregate::Target;
use crate::expr::{Assignment, ExprId, Form, Op};
use crate::graph::Graph;

pub const TRUSTED: [&str; 2] = [
    "for each jump: its trip count, the ladder that takes the recognised step that many times, and the ranges of variables at its loop",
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
    let arrivals = source::arrivals(
        &mut prover.dag,
        body,
        site.header,
        Assignment::new(),
        jump.path.period - 1,
        |block| site.is_boundary(block),
    );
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
        let after =
            |prover: &mut Prover, expr: ExprId| prover.dag.substitute(expr, &round.state, Form::Verbatim);
        // A lifted quantity follows its law only into a step that the jump covers too.
        let mut given = [&given[..], &[round.condition]].concat();
        given.extend(jump.side_conditions.iter().map(|&condition| after(prover, condition)));
        for &(quantity, next) in &jump.leap.laws {
            let actual = after(prover, quantity);
            let agrees = prover.dag.verbatim(Op::Equal, &[actual, next]);
            prover.prove(&given, agrees, |dag| {
                format!("the loop at line {line} takes `{}` to `{}`", dag.show(quantity), dag.show(next))
            })?;
        }
    }
    Ok(())
}
