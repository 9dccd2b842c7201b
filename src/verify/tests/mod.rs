//! `verify` proves right programs, and refutes broken ones.

mod effects;
mod stages;

use std::thread;

use rayon::prelude::*;

use super::prover::Prover;
use super::{samples, weave};
use crate::base::Sign;
use crate::ir::{Cut, Dag, Node, NodeId, Op, Transition};
use crate::tests::{compile, programs_in};
use crate::{Options, Strategy, Verdict};

const FIB: &str = include_str!("../../../examples/fib.while");

fn unrolled() -> Options {
    Options { strategy: Strategy::Paper, unroll: Some(3), ..Options::default() }
}

/// The claim that fails once the last cut point has been tampered with.
fn refuted(text: &str, tamper: impl FnOnce(&mut Dag, &mut Cut)) -> String {
    let mut compiled = compile(text, &unrolled());
    assert!(matches!(compiled.verify(), Verdict::Proved { .. }));
    let optimized = &mut compiled.optimized;
    tamper(&mut optimized.dag, optimized.program.cuts.last_mut().unwrap().1);
    match compiled.verify() {
        Verdict::Refuted { claim, counterexample } if !counterexample.is_empty() => claim,
        other => panic!("{other:?}"),
    }
}

fn steps(cut: &mut Cut) -> impl Iterator<Item = &mut Transition> {
    cut.diagram
        .nodes
        .values_mut()
        .filter_map(|node| if let Node::Leaf(step) = node { Some(step) } else { None })
}

#[test]
fn a_wrong_coefficient_is_refuted() {
    let claim = refuted(FIB, |dag, cut| {
        let (&variable, value) = steps(cut).next().unwrap().assignment.iter_mut().next_back().unwrap();
        let once_more = dag.read(variable);
        *value = dag.add(*value, once_more);
    });
    assert!(claim.contains("gives the source's value"), "{claim}");
}

#[test]
fn a_swapped_branch_is_refuted() {
    refuted(FIB, |_, cut| {
        if let Node::Test { then, otherwise, .. } = &mut cut.diagram.nodes[cut.diagram.root] {
            std::mem::swap(then, otherwise);
        }
    });
}

#[test]
fn a_false_invariant_is_refuted() {
    let claim = refuted(FIB, |dag, cut| {
        let n = dag.read(cut.live[0]);
        cut.invariants.push(dag.with(Op::Less(Sign::Signed), n, 1_000_000));
    });
    assert!(claim.contains("invariant"), "{claim}");
}

#[test]
fn a_diagram_that_needs_a_missing_invariant_is_refuted() {
    refuted(FIB, |_, cut| cut.invariants.clear());
}

#[test]
fn a_lost_division_by_zero_is_refuted() {
    refuted("input d; output x; t := 1 / d; x := 5", |_, cut| {
        let finishing = steps(cut).find(|step| !step.assignment.is_empty()).unwrap().clone();
        cut.diagram.nodes = [Node::Leaf(finishing)].into_iter().collect();
        cut.diagram.root = NodeId::from_u32(0);
    });
}

#[test]
fn slow_most_kernels_are_proved_and_none_is_refuted() {
    let kernels = programs_in("benches/kernels");
    // Z3 remembers a thread's earlier queries. On a new thread, a verdict is that of `aggc verify`.
    let verify = |text: &str| {
        thread::scope(|scope| scope.spawn(|| compile(text, &Options::default()).verify()).join().unwrap())
    };
    let verdicts: Vec<_> =
        kernels.par_iter().with_max_len(1).map(|(name, text)| (name, verify(text))).collect();
    let mut open = Vec::new();
    for (name, verdict) in verdicts {
        match verdict {
            Verdict::Proved { .. } => {}
            Verdict::Undecided { reasons, .. } => open.push((name, reasons)),
            refuted => panic!("{name}: {refuted:?}"),
        }
    }
    println!("undecided, of {}: {open:#?}", kernels.len());
    assert!(open.len() * 5 <= kernels.len());
}

#[test]
fn counted_branches_and_exchanges_are_proved() {
    for text in [
        include_str!("../../../tests/far/clock.while"),
        include_str!("../../../tests/far/leapfrog.while"),
        include_str!("../../../tests/far/trading_places.while"),
    ] {
        let verdict = compile(text, &Options::default()).verify();
        assert!(matches!(verdict, Verdict::Proved { .. }), "{text}{verdict:?}");
    }
}

#[test]
fn slow_the_weaving_of_nearly_all_cases_is_proved_and_no_sample_refutes_a_jump() {
    let cases = programs_in("tests/cases");
    let open_claims = |(name, text): &(String, String)| {
        let optimized = compile(text, &Options::default()).optimized;
        let (source, acceleration) = (&optimized.source, optimized.acceleration.as_ref().unwrap());
        let mut prover = Prover { dag: optimized.dag.clone(), proved: 0, undecided: Vec::new() };
        for finding in acceleration.findings.iter().filter(|finding| !finding.jumps.is_empty()) {
            assert_eq!(samples::check(&mut prover.dag, source, finding), Ok(()), "{name}");
        }
        assert_eq!(weave::check(&mut prover, source, acceleration), Ok(()), "{name}");
        prover.undecided.pop().map(|reason| format!("{name}: {reason}"))
    };
    let open: Vec<_> = cases.par_iter().with_max_len(1).filter_map(open_claims).collect();
    println!("undecided, of {}: {open:#?}", cases.len());
    assert!(open.len() * 10 <= cases.len());
}
