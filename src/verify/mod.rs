//! Has Z3 check the optimised program against the graph that it came from, cut point by cut point.
//!
//! Given a cut point's invariants, each leaf must end where the source ends, with the same live
//! values and with the invariants of that place. By induction the two then agree on every run.

mod jumps;
mod prover;
mod source;

use cranelift_entity::SecondaryMap;

use crate::Integer;
use crate::aggregate::{Cut, Program, Step, Target};
use crate::diagram::{Node, NodeId};
use crate::expr::{Assignment, ExprId, Form, Op};
use crate::graph::{BlockId, Graph};
use crate::pipeline::Optimized;
use prover::Prover;
use source::Reached;

/// The result of [`Compiled::verify`](crate::Compiled::verify).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The optimised program does what the source does.
    #[non_exhaustive]
    Proved {
        /// How many claims Z3 proved.
        claims: usize,
        /// What the proof takes on trust.
        trusted: Vec<String>,
    },
    /// A claim is false.
    #[non_exhaustive]
    Refuted {
        /// The claim.
        claim: String,
        /// Values of the variables at the cut point for which it fails.
        counterexample: Vec<(String, Integer)>,
    },
    /// No claim was refuted, but not all were proved.
    #[non_exhaustive]
    Undecided {
        /// Each open claim, and why it is open.
        reasons: Vec<String>,
    },
}

pub fn verify(optimized: &Optimized) -> Verdict {
    let mut prover = Prover { dag: optimized.dag.clone(), proved: 0, undecided: Vec::new() };
    let program = &optimized.program;
    if let Err(claim) = program.check(&prover.dag) {
        return Verdict::Refuted {
            claim: format!("the program is well formed ({claim})"),
            counterexample: Vec::new(),
        };
    }
    let mut trusted = vec!["the parser, Z3, code generation and LLVM".into()];
    let acceleration = optimized.acceleration.as_ref();
    let reference = acceleration.map_or(&optimized.source, |acceleration| &acceleration.graph);
    let mut outcome = program
        .cuts
        .iter()
        .try_for_each(|(&block, cut)| check_cut(&mut prover, reference, program, block, cut));
    if let Some(acceleration) =
        acceleration.filter(|found| found.findings.iter().any(|finding| !finding.jumps.is_empty()))
    {
        outcome = outcome.and_then(|()| jumps::check(&mut prover, acceleration));
        trusted.extend(jumps::TRUSTED.map(String::from));
    }
    match outcome {
        Err(verdict) => verdict,
        Ok(()) if prover.undecided.is_empty() => Verdict::Proved { claims: prover.proved, trusted },
        Ok(()) => Verdict::Undecided { reasons: prover.undecided },
    }
}

fn check_cut(
    prover: &mut Prover,
    graph: &Graph,
    program: &Program,
    block: BlockId,
    cut: &Cut,
) -> Result<(), Verdict> {
    let mut state = Assignment::new();
    let mut place = format!("the cut point at line {}", graph[block].lines.first);
    if block == program.start {
        let dag = &mut prover.dag;
        let locals = dag.variables().filter(|variable| !graph.signature.inputs.contains(variable));
        state.extend(locals.map(|variable| (variable, dag.constant(dag[variable].ty, 0))));
        place = "the start".into();
        for &invariant in &cut.invariants {
            prover.prove(&[], invariant, |dag| format!("`{}` holds at the start", dag.show(invariant)))?;
        }
    }
    let arrivals = source::arrivals(&mut prover.dag, graph, block, state, cut.unroll, |block| {
        program.cuts.contains_key(&block)
    });
    for (step, condition) in leaf_conditions(prover, cut) {
        let given = [&cut.invariants[..], &[condition]].concat();
        check_leaf(prover, program, &given, step, &arrivals, &place)?;
    }
    Ok(())
}

fn check_leaf(
    prover: &mut Prover,
    program: &Program,
    given: &[ExprId],
    step: &Step,
    arrivals: &[(Target, Reached)],
    place: &str,
) -> Result<(), Verdict> {
    let matching =
        || arrivals.iter().filter(|(target, _)| *target == step.target).map(|(_, reached)| reached);
    let arrives = prover.combine(Op::Or, false, matching().map(|reached| reached.condition).collect());
    prover.prove(given, arrives, |_| format!("a path from {place} ends where the source's does"))?;
    for &variable in program.live_at(step.target) {
        let value = prover.dag.value_in(&step.assignment, variable);
        let agreements = matching().filter_map(|reached| {
            let expected =
                Some(prover.dag.value_in(&reached.state, variable)).filter(|&expected| expected != value)?;
            let equal = prover.dag.verbatim(Op::Equal, &[value, expected]);
            Some(prover.implication(reached.condition, equal))
        });
        let agreements: Vec<ExprId> = agreements.collect();
        if !agreements.is_empty() {
            let agrees = prover.combine(Op::And, true, agreements);
            prover.prove(given, agrees, |dag| {
                format!(
                    "`{} := {}` from {place} gives the source's value",
                    dag[variable].name,
                    dag.show(value)
                )
            })?;
        }
    }
    for &invariant in step.target.cut().iter().flat_map(|next| &program.cuts[next].invariants) {
        let afterwards = prover.dag.substitute(invariant, &step.assignment, Form::Verbatim);
        if !given.contains(&afterwards) {
            prover.prove(given, afterwards, |dag| {
                format!("a path from {place} establishes the invariant `{}`", dag.show(invariant))
            })?;
        }
    }
    Ok(())
}

/// Each leaf, and when the diagram leads to it.
fn leaf_conditions<'a>(prover: &mut Prover, cut: &'a Cut) -> Vec<(&'a Step, ExprId)> {
    let mut ways_in: SecondaryMap<NodeId, Vec<ExprId>> = SecondaryMap::new();
    let mut leaves = Vec::new();
    for (id, node) in cut.diagram.nodes.iter().rev() {
        let reached = prover.combine(Op::Or, id == cut.diagram.root, std::mem::take(&mut ways_in[id]));
        match *node {
            Node::Leaf(ref step) => leaves.push((step, reached)),
            Node::Test { predicate, then, otherwise } => {
                for (child, test) in
                    [(then, predicate), (otherwise, prover.dag.verbatim(Op::Not, &[predicate]))]
                {
                    ways_in[child].push(prover.dag.verbatim(Op::And, &[reached, test]));
                }
            }
        }
    }
    leaves
}
