//! Checks that the map which a jump was recognised as is the loop's own step, under its guards.

use std::borrow::Cow;

use super::prover::Prover;
use super::{Verdict, samples, source};
use crate::algebra::binomial;
use crate::ir::{Assignment, Dag, Destination, ExprId, Form, Graph, Op, Replacements};
use crate::jump::{Acceleration, Finding, Jump};

pub const TRUSTED: [&str; 2] = [
    "for each jump: its trip count, and the formula or the squaring that takes so many steps at once; both are only tried on samples",
    "for each jump: the ranges of the variables at its loop, and the algebra that simplifies expressions",
];
pub const TRUSTED_OF_NESTS: &str = "for a loop around other loops: what those compute as a whole, which rests on their jumps; where only the last round needs one, that it ends and that this round sets all its results";

pub fn check(prover: &mut Prover, source: &Graph, acceleration: &Acceleration) -> Result<(), Verdict> {
    for finding in acceleration.findings.iter().filter(|finding| !finding.jumps.is_empty()) {
        let body = body(source, acceleration, finding);
        if source
            .has_effects(finding.source_loop.blocks.iter().filter(|&&block| source.blocks.is_valid(block)))
        {
            let claim =
                format!("the loop at line {}, which jumps, leaves memory alone", finding.header.lines.first);
            return Err(Verdict::Refuted { claim, counterexample: Vec::new() });
        }
        finding.jumps.iter().try_for_each(|jump| check_jump(prover, &body, finding, jump))?;
        samples::check(&mut prover.dag, source, finding)?;
    }
    Ok(())
}

/// A graph in which the loop has no inner loops: the source, or else one with their summaries.
pub fn body<'a>(source: &'a Graph, acceleration: &Acceleration, finding: &Finding) -> Cow<'a, Graph> {
    let own = &finding.source_loop;
    let mut headers = acceleration.findings.iter().map(|other| other.source_loop.header);
    if !headers.any(|header| header != own.header && own.blocks.contains(&header)) {
        return Cow::Borrowed(source);
    }
    let mut body = acceleration.summary.clone();
    body[own.header] = finding.header.clone();
    finding.outlines.iter().copied().for_each(|mut outline| outline.swap(&mut body));
    Cow::Owned(body)
}

/// What must hold wherever `jump` is taken.
pub fn requirements(dag: &mut Dag, jump: &Jump) -> Vec<ExprId> {
    let is_long_enough = jump.count.reaches(dag, jump.closed_form.least_steps);
    [&jump.path.entry_conditions[..], &jump.tests, &[is_long_enough], &jump.closed_form.guards].concat()
}

fn check_jump(prover: &mut Prover, body: &Graph, finding: &Finding, jump: &Jump) -> Result<(), Verdict> {
    let (source_loop, line) = (&finding.source_loop, finding.header.lines.first);
    // Starting from the cycle's own values lets Z3 follow a state machine instead of searching it.
    let fixed = jump.path.entry_conditions.iter().filter_map(|&condition| match prover.dag.view(condition) {
        (Op::Equal, &[value, constant]) => Some((prover.dag.as_variable(value)?, constant)),
        _ => None,
    });
    let state: Assignment = fixed.collect();
    let arrivals =
        source::arrivals(&mut prover.dag, body, source_loop.header, state, jump.path.period - 1, |block| {
            source_loop.is_boundary(block)
        });
    let rounds: Vec<_> = arrivals
        .into_iter()
        .filter(|(target, _)| *target == Destination::Cut(source_loop.header))
        .map(|(_, reached)| reached)
        .collect();
    let mut given = [&source_loop.bounds[..], &jump.tests, &jump.closed_form.guards].concat();
    // A guard that speaks of the trip count means nothing for a count of 0.
    if !jump.closed_form.guards.is_empty() {
        given.push(jump.count.reaches(&mut prover.dag, jump.closed_form.least_steps + 1));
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
            let [claimed, actual] = [claimed, actual].map(|value| spread_powers(&mut prover.dag, value));
            let agrees = prover.dag.verbatim(Op::Equal, &[claimed, actual]);
            prover.prove(&given, agrees, |dag| {
                format!("the loop at line {line} takes `{}` to `{}`", dag[variable].name, dag.show(claimed))
            })?;
        }
    }
    check_equations(prover, jump, given, line)
}

/// The family's matrix or table of differences must say what the path's update says.
fn check_equations(
    prover: &mut Prover,
    jump: &Jump,
    mut given: Vec<ExprId>,
    line: usize,
) -> Result<(), Verdict> {
    let after =
        |prover: &mut Prover, expr: ExprId| prover.dag.substitute(expr, &jump.path.update, Form::Verbatim);
    // A lifted quantity follows its equation only into a step that the jump covers too.
    given.extend(jump.side_conditions.iter().flat_map(|&condition| [condition, after(prover, condition)]));
    given.extend(&jump.path.literals);
    for &(quantity, next) in &jump.closed_form.equations {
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

/// Z3 sees a power of a matrix as some function. That it is a linear one is part of what is trusted.
pub fn spread_powers(dag: &mut Dag, root: ExprId) -> ExprId {
    dag.rewrite(root, &mut Replacements::default(), |dag, expr, operands| {
        let is_power = matches!(dag[expr].op, Op::Repeat(_));
        let operands: Vec<ExprId> = operands
            .iter()
            .map(|&operand| if is_power { dag.normalized(operand) } else { operand })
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
