//! Inner loops whose results only the last round of an outer loop shows.
//!
//! ```text
//! do { t := n; digits := 0; while t != 0 { t := t / 10; digits := digits + 1 }; n := n - 1 } while n != m
//! ```
//!
//! No round needs what the one before found, and the plain loop takes the last. So to the jump of the outer loop, the inner
//! one is only an *outline*: it ends, and leaves unknown values. That it ends must be proved, by a *measure* that falls, or
//! rises, with every pass, which here is `t`.
//!
//! See Floyd, "Assigning Meanings to Programs", 1967.

use std::collections::BTreeSet;

use itertools::{Itertools, iproduct};

use super::along::is_implied;
use super::{Finding, SourceLoop, summary};
use crate::analysis::solver::Solver;
use crate::analysis::{Arrival, Liveness, flatten};
use crate::base::limits::MAX_MEASURES;
use crate::base::{Int, Sign, Type};
use crate::ir::{Assignment, BlockId, Dag, Exit, ExprId, Form, Graph, Op, Stop, VarId};

/// Blocks that can stand in for the summary of an inner loop.
#[derive(Clone, Copy)]
pub struct Outline {
    header: BlockId,
    /// Where the header goes, once it is swapped in.
    entry: BlockId,
}

impl Outline {
    /// Puts it in the place of the summary, or the summary back.
    pub fn swap(&mut self, summary: &mut Graph) {
        if let Exit::Goto(next) = &mut summary[self.header].exit {
            std::mem::swap(next, &mut self.entry);
        }
    }
}

/// A round of an outer loop, with outlines for those innermost loops that the next round does not depend on.
pub struct Sketch {
    pub outlines: Vec<Outline>,
    /// Variables that hold what those loops leave, for the sake of the outer loop's exit. `round` leaves them out, and is
    /// taken only where another follows, which sets them again.
    pub forgotten: BTreeSet<VarId>,
    pub round: Arrival,
}

pub fn sketch(
    dag: &mut Dag,
    solver: &mut Solver,
    (source, summary): (&Graph, &mut Graph),
    liveness: &Liveness,
    outer: &SourceLoop,
    earlier: &[Finding],
) -> Option<Sketch> {
    let inside = |around: &SourceLoop, other: &SourceLoop| {
        around.header != other.header && around.blocks.contains(&other.header)
    };
    let loops = || earlier.iter().map(|finding| &finding.source_loop).filter(|inner| inside(outer, inner));
    let alone = loops().filter(|inner| !loops().any(|other| inside(inner, other) || inside(other, inner)));
    let (mut outlines, mut unknowns) = (Vec::new(), BTreeSet::new());
    for inner in alone {
        let (header, lines) = (inner.header, summary[inner.header].lines);
        let Some((entry, own)) = blank(dag, (source, summary), inner) else { continue };
        let found = pass(dag, summary, outer, &[Outline { header, entry }], outer.header)
            .and_then(|round| forget(dag, liveness, outer, round, &own))
            .and_then(|_| flatten(dag, source, header, header, |block| inner.is_boundary(block)))
            .and_then(|round| ends_if(dag, solver, &inner.bounds, &round));
        let Some(premises) = found else { continue };
        let stop = summary.add_block(Exit::Stop(Stop::Finish), lines);
        outlines.push(Outline {
            header,
            entry: summary.add_guarded(&premises, Assignment::new(), entry, stop, lines),
        });
        unknowns.extend(own);
    }
    require!(!outlines.is_empty());
    let round = pass(dag, summary, outer, &outlines, outer.header)?;
    let (mut round, forgotten) = forget(dag, liveness, outer, round, &unknowns)?;
    if !forgotten.is_empty() {
        // The unknowns hide what the inner loops read.
        for outline in &outlines {
            let Arrival { condition, state } = pass(dag, summary, outer, &outlines, outline.header)?;
            let inputs =
                liveness.at(outline.header).map(|variable| dag.value_in(&state, variable)).collect_vec();
            require!(dag.variables_in(inputs.into_iter().chain([condition])).is_disjoint(&forgotten));
        }
        let another_follows = dag.substitute(round.condition, &round.state, Form::Normal);
        round.condition = dag.and(round.condition, another_follows);
    }
    Some(Sketch { outlines, forgotten, round })
}

/// Blocks that give all that `inner` changes an unknown value, and take an unknown exit. Also those unknowns.
fn blank(
    dag: &mut Dag,
    (source, summary): (&Graph, &mut Graph),
    inner: &SourceLoop,
) -> Option<(BlockId, BTreeSet<VarId>)> {
    let (lines, mut unknowns) = (summary[inner.header].lines, BTreeSet::new());
    let mut unknown = |dag: &mut Dag, ty: Type| {
        let variable = dag.declare("unknown", ty);
        unknowns.insert(variable);
        dag.read(variable)
    };
    let statements = inner.blocks.iter().flat_map(|&block| &source[block].statements);
    let changed = statements.flat_map(|statement| statement.assignment.keys().copied());
    let results: Assignment = changed.map(|variable| (variable, unknown(dag, dag[variable].ty))).collect();
    let exit = inner.exits.iter().copied().reduce(|others, exit| {
        summary.add_guarded(&[unknown(dag, Type::BOOL)], Assignment::new(), exit, others, lines)
    })?;
    Some((summary.add_guarded(&[], results, exit, exit, lines), unknowns))
}

/// Takes from `round` the variables that get unknown values. `None` if a round needs those.
fn forget(
    dag: &Dag,
    liveness: &Liveness,
    outer: &SourceLoop,
    mut round: Arrival,
    unknowns: &BTreeSet<VarId>,
) -> Option<(Arrival, BTreeSet<VarId>)> {
    round.state.retain(|&variable, _| liveness.is_live(outer.header, variable));
    let read = dag.variables_in(round.state.values().copied().chain([round.condition]));
    let lost = round.state.extract_if(.., |_, value| dag.reads_any(*value, unknowns));
    let forgotten: BTreeSet<VarId> = lost.map(|(variable, _)| variable).collect();
    require!(read.is_disjoint(&forgotten) && !dag.reads_any(round.condition, unknowns));
    Some((round, forgotten))
}

/// As [`summary::pass`], with these in the place of their summaries.
fn pass(
    dag: &mut Dag,
    summary: &mut Graph,
    outer: &SourceLoop,
    outlines: &[Outline],
    target: BlockId,
) -> Option<Arrival> {
    let mut outlines = outlines.to_vec();
    outlines.iter_mut().for_each(|outline| outline.swap(summary));
    let round = summary::pass(dag, summary, outer, target);
    outlines.iter_mut().for_each(|outline| outline.swap(summary));
    round
}

/// A word that can move one way only finitely often.
struct Measure {
    value: ExprId,
    /// The order in which it rises. Otherwise it falls, as an unsigned number.
    rises: Option<Sign>,
    /// What that may need, and every pass must then keep.
    premises: Vec<ExprId>,
}

/// Conditions on entry under which a loop surely ends.
fn ends_if(dag: &mut Dag, solver: &mut Solver, facts: &[ExprId], round: &Arrival) -> Option<Vec<ExprId>> {
    let facts = &[facts, &lemmas(dag, round)].concat()[..];
    measures(dag, round).into_iter().take(MAX_MEASURES).find_map(|Measure { value, rises, premises }| {
        let later = |dag: &mut Dag, expr| dag.substitute(expr, &round.state, Form::Normal);
        let (next, given) = (later(dag, value), [facts, &premises, &dag.conjuncts(round.condition)].concat());
        let mut goals = vec![match rises {
            Some(sign) => dag.less(sign, value, next),
            None => dag.less(Sign::Unsigned, next, value),
        }];
        goals.extend(premises.iter().map(|&premise| later(dag, premise)));
        goals.into_iter().all(|goal| is_implied(dag, solver, &given, goal)).then_some(premises)
    })
}

/// That quotients and remainders are small, since the solver knows nothing of them.
fn lemmas(dag: &mut Dag, round: &Arrival) -> Vec<ExprId> {
    let nodes = dag.reachable(round.state.values().copied());
    let lemmas = nodes.into_iter().filter_map(|node| {
        let (op @ &(Op::Divide(sign) | Op::Remainder(sign)), &[dividend, divisor]) = dag.view(node) else {
            return None;
        };
        require!(dag.ty(node) != Type::Unbounded);
        let is_quotient = *op == Op::Divide(sign);
        let [result, dividend, divisor] = [node, dividend, divisor]
            .map(|value| if sign == Sign::Signed { magnitude(dag, value) } else { value });
        let (larger, is_trivial) = if is_quotient {
            let cases =
                [dag.with(Op::Equal, dividend, 0), dag.with(Op::LessOrEqual(Sign::Unsigned), divisor, 1)];
            (dividend, dag.any(cases))
        } else {
            (divisor, dag.with(Op::Equal, divisor, 0))
        };
        let is_smaller = dag.less(Sign::Unsigned, result, larger);
        Some(dag.or(is_trivial, is_smaller))
    });
    lemmas.collect()
}

fn magnitude(dag: &mut Dag, value: ExprId) -> ExprId {
    let is_negative = dag.is_negative(value);
    dag.negate_if(is_negative, value)
}

/// Guesses, of which those without premises come first.
fn measures(dag: &mut Dag, round: &Arrival) -> Vec<Measure> {
    let (changing, mut plain, mut bounded) = (round.state.keys().copied().collect(), Vec::new(), Vec::new());
    for literal in dag.conjuncts(round.condition) {
        let (op @ (Op::Equal | Op::Less(_)), &[a, b]) = dag.view(dag.literal(literal).0) else {
            continue;
        };
        let sign = if let &Op::Less(sign) = op { sign } else { Sign::Unsigned };
        if dag.ty(a) == Type::BOOL || dag.ty(a) == Type::Unbounded {
            continue;
        }
        plain.extend([dag.subtract(b, a), dag.subtract(a, b)]);
        for variable in &dag.variables_in([literal]) & &changing {
            let value = dag.read(variable);
            let Some((_, greatest)) = dag.ty(value).limits(sign).filter(|_| dag.ty(value) > Type::Bits(2))
            else {
                continue;
            };
            let (sizes, is_some) = ([value, magnitude(dag, value)], dag.with(Op::NotEqual, value, 0));
            plain.extend(sizes);
            bounded.extend(sizes.map(|value| Measure { value, rises: None, premises: vec![is_some] }));

            // A value that grows towards a bound does not wrap if that leaves room for another pass.
            let limit = [a, b].into_iter().find(|&side| !dag.reads_any(side, &changing));
            let Some(limit) = limit.filter(|&limit| dag.ty(limit) >= dag.ty(value)) else {
                continue;
            };
            let factor = dag.polynomial(round.state[&variable]).terms.get(&[value][..]).cloned();
            let room = greatest / factor.filter(|factor| *factor > Int::ONE).unwrap_or(2.into());
            let fits = [limit, value].map(|small| dag.with(Op::LessOrEqual(sign), small, room.clone()));
            // A product rises from 1 on, and `v + v / 2` from 2.
            let starts =
                [1, 2].map(|least| dag.like(value, least)).map(|least| dag.at_most(sign, least, value));
            for (start, count) in iproduct!([None, Some(starts[0]), Some(starts[1])], [1, 2]) {
                let premises = fits[..count].iter().copied().chain(start).collect();
                bounded.push(Measure { value, rises: Some(sign), premises });
            }
        }
    }
    plain
        .into_iter()
        .unique()
        .map(|value| Measure { value, rises: None, premises: Vec::new() })
        .chain(bounded)
        .collect()
}
