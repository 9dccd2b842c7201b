//! Has Z3 check the optimised program against the graph that it came from, cut point by cut point.
//!
//! Given a cut point's invariants, each leaf must end where the source ends, with the same live
//! values and with the invariants of that place. By induction the two then agree on every run.
//!
//! A block with an effect is a cut point in both forms, and both perform that effect on equal operands.
//! So their memories stay equal, and the effect's targets get the same values, of which nothing is assumed.
//!
//! Where jumps were woven into that graph, [`jumps`] checks each of them, and [`weave`] checks the
//! graph against the source. [`folds`] checks the loops over data.

mod folds;
mod jumps;
mod prover;
mod samples;
mod skips;
mod source;
mod weave;

#[cfg(test)]
mod tests;

use cranelift_entity::SecondaryMap;

use crate::aggregate::Optimized;
use crate::base::Integer;
use crate::ir::{
    Assignment, BlockId, Cut, Dag, Destination, ExprId, Form, Graph, Node, NodeId, Op, Program, Transition,
};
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
        /// What those claims are about, and how many about each.
        parts: Vec<(String, usize)>,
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
        /// What the claims that Z3 did prove are about, and how many about each.
        parts: Vec<(String, usize)>,
        /// What those proofs take on trust.
        trusted: Vec<String>,
    },
}

impl Verdict {
    pub(crate) fn undecided(reasons: Vec<String>) -> Verdict {
        Verdict::Undecided { reasons, parts: Vec::new(), trusted: Vec::new() }
    }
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
    let mut parts = Vec::new();
    let outcome = check_parts(&mut prover, optimized, &mut parts);
    let trusted = trusted(optimized);
    match outcome {
        Ok(()) if prover.undecided.is_empty() => Verdict::Proved { claims: prover.proved, parts, trusted },
        Ok(()) => Verdict::Undecided { reasons: prover.undecided, parts, trusted },
        Err(Verdict::Undecided { reasons, .. }) => Verdict::Undecided { reasons, parts, trusted },
        Err(verdict) => verdict,
    }
}

/// Notes in `parts` how many claims each check proves.
fn check_parts(
    prover: &mut Prover,
    optimized: &Optimized,
    parts: &mut Vec<(String, usize)>,
) -> Result<(), Verdict> {
    let Optimized { source, program, acceleration, foldings, .. } = optimized;
    let mut part = |about: &str, check: &dyn Fn(&mut Prover) -> Result<(), Verdict>| {
        let before = prover.proved;
        let outcome = check(prover);
        parts.extend((prover.proved > before).then(|| (about.into(), prover.proved - before)));
        outcome
    };
    let reference = acceleration.as_ref().map_or(source, |acceleration| &acceleration.graph);
    part("that merging branches and simplifying expressions changed no value", &|prover| {
        program.cuts.iter().try_for_each(|(&block, cut)| check_cut(prover, reference, program, block, cut))
    })?;
    let Some(acceleration) = acceleration else {
        return Ok(());
    };
    part("that each jump repeats just the step that its loop takes", &|prover| {
        jumps::check(prover, source, acceleration)
    })?;
    part("that each fold assumes just the step that its loop takes", &|prover| {
        folds::check(prover, source, &acceleration.graph, foldings)
    })?;
    part("that each jump on arrays assumes just the step that they take", &|prover| {
        skips::check(prover, acceleration)
    })?;
    part("that each shortcut is taken only where its conditions hold", &|prover| {
        weave::check(prover, source, &folds::bypassed(acceleration, foldings))
    })
}

fn trusted(optimized: &Optimized) -> Vec<String> {
    let acceleration = || optimized.acceleration.iter();
    let findings = || acceleration().flat_map(|acceleration| &acceleration.findings);
    let jumps_in_a_nest = findings().any(|outer| {
        let is_inside =
            |header| header != outer.source_loop.header && outer.source_loop.blocks.contains(&header);
        !outer.shortcuts.is_empty() && findings().any(|inner| is_inside(inner.source_loop.header))
    });
    let kinds = [
        (true, &["the parser, Z3, code generation and LLVM"][..]),
        (acceleration().flat_map(skips::all).next().is_some(), &[skips::TRUSTED]),
        (acceleration().flat_map(skips::orbits).next().is_some(), &[skips::TRUSTED_OF_ORBITS]),
        (optimized.has_jumps(), &jumps::TRUSTED),
        (jumps_in_a_nest, &[jumps::TRUSTED_OF_NESTS]),
        (folds::all(&optimized.foldings).next().is_some(), &folds::TRUSTED),
    ];
    kinds
        .into_iter()
        .filter(|&(applies, _)| applies)
        .flat_map(|(_, texts)| texts)
        .map(|&text| text.into())
        .collect()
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
    check_effect(&prover.dag, graph, block, cut).map_err(|claim| Verdict::Refuted {
        claim: format!("{place} {claim}"),
        counterexample: Vec::new(),
    })?;
    let arrivals = source::arrivals(&mut prover.dag, graph, block, state, cut.unroll, |block| {
        program.cuts.contains_key(&block)
    });
    for (step, condition) in leaf_conditions(prover, cut) {
        let given = [&cut.invariants[..], &[condition]].concat();
        check_leaf(prover, program, &given, step, &arrivals, &place)?;
    }
    Ok(())
}

/// The error is a false claim about the cut point.
fn check_effect(dag: &Dag, graph: &Graph, block: BlockId, cut: &Cut) -> Result<(), &'static str> {
    let Some(effect) = cut.effect.as_ref().or(graph[block].effect.as_ref()) else {
        return Ok(());
    };
    if cut.effect != graph[block].effect || cut.unroll > 0 || block == graph.start {
        return Err("has the source's effect on memory, once in each pass");
    }
    // Only the live variables are shown to have the source's values.
    if !effect.reads(dag).all(|variable| cut.live.contains(&variable)) {
        return Err("keeps the operands of its effect");
    }
    let targets = effect.targets().into_iter().collect();
    if cut.invariants.iter().any(|&invariant| dag.reads_any(invariant, &targets)) {
        return Err("assumes nothing of what its effect sets");
    }
    Ok(())
}

fn check_leaf(
    prover: &mut Prover,
    program: &Program,
    given: &[ExprId],
    step: &Transition,
    arrivals: &[(Destination, Reached)],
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
fn leaf_conditions<'a>(prover: &mut Prover, cut: &'a Cut) -> Vec<(&'a Transition, ExprId)> {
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
