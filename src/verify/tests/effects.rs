//! Proofs of programs that read arrays.

use crate::aggregate::Optimized;
use crate::ir::{Cut, Dag, Effect, Load, Op};
use crate::tests::compile;
use crate::{Options, Strategy, Verdict};

const HASH: &str = "input a: u8[]; output x; while i < len(a) { x := x * x + a[i]; i := i + 1 }";

fn with(strategy: Strategy) -> Options {
    Options { strategy, ..Options::default() }
}

#[test]
fn loads_tables_and_jumps_among_them_are_proved() {
    for body in [
        "while i < len(a) && a[i] != 0 { x := x * x + a[i]; i := i + 1 }",
        "while i < n { x := x * x + t[a[i] % 3] / a[i + 1]; i := i + 1 }",
        "i := 1; x := t[i] + t[2]; if t[n] > 9 { x := 0 }",
        "while i < len(a) { m := a[i]; j := 0; while j < m { x := x + j; j := j + 1 } x := x * x; i := i + 1 }",
    ] {
        for strategy in [Strategy::Naive, Strategy::Paper, Strategy::Auto] {
            let text = format!("input a: u16[], n; output x; local t: i8[] = [3, -1, 4]; {body}");
            let verdict = compile(&text, &with(strategy)).verify();
            assert!(matches!(verdict, Verdict::Proved { .. }), "{body} with {strategy}: {verdict:?}");
        }
    }
}

/// Expects a refutation once the cut point that loads has been tampered with.
#[track_caller]
fn refutes(expected: &str, tamper: impl FnOnce(&mut Dag, &mut Cut, Load)) {
    let mut compiled = compile(HASH, &with(Strategy::Paper));
    let Optimized { dag, program, .. } = &mut compiled.optimized;
    let cut = program.cuts.values_mut().find(|cut| cut.effect.is_some()).unwrap();
    let Some(Effect::Load(load)) = cut.effect else { unreachable!() };
    tamper(dag, cut, load);
    let verdict = compiled.verify();
    assert!(matches!(&verdict, Verdict::Refuted { claim, .. } if claim.contains(expected)), "{verdict:?}");
}

#[test]
fn another_address_is_refuted() {
    refutes("has the source's effect", |dag, cut, load| {
        cut.effect = Some(Effect::Load(Load { address: dag.with(Op::Add, load.address, 1), ..load }));
    });
}

#[test]
fn unrolling_past_a_load_is_refuted() {
    refutes("once in each pass", |_, cut, _| cut.unroll = 1);
}

#[test]
fn an_invariant_that_reads_an_element_is_refuted() {
    refutes("assumes nothing", |dag, cut, load| {
        let element = dag.read(load.target);
        cut.invariants.push(dag.verbatim(Op::Equal, &[element, element]));
    });
}

#[test]
fn a_load_that_weaving_changed_is_not_proved() {
    let mut compiled = compile(HASH, &with(Strategy::Auto));
    let Optimized { dag, source, .. } = &mut compiled.optimized;
    let Some(Effect::Load(load)) = source.blocks.values_mut().find_map(|block| block.effect.as_mut()) else {
        unreachable!()
    };
    load.address = dag.with(Op::Add, load.address, 1);
    assert!(matches!(compiled.verify(), Verdict::Undecided { .. }));
}
