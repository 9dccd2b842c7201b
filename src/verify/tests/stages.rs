//! A fault in any stage keeps `verify` from a proof, even if the later stages carry it on faithfully.

use std::rc::Rc;

use crate::aggregate::{Optimized, aggregate, choose_selects, place_cut_points};
use crate::analysis::Shape;
use crate::analysis::solver::Solver;
use crate::ir::{Assignment, BlockId, Dag, Effect, Exit, ExprId, Form, Graph, Op, Replacements, Role, VarId};
use crate::jump::{Acceleration, Jump};
use crate::tests::compile;
use crate::verify::verify;
use crate::{Options, Verdict};

const LCG: &str = "input n, x; output x; while n > 0 { x := 5 * x + 1; n := n - 1 }";
const PERIODIC: &str = "input n, t; output s;
    while n > 0 { if t = 0 { s := s + 3; t := 1 } else { s := 5 * s; t := 0 }; n := n - 1 }";
const HOISTED: &str = "input n, k, a, x; output x;
    while n > 0 { j := 0; while j < k { x := a * x + 1; j := j + 1 }; x := x * x + n; n := n - 1 }";
const BITS: &str = "input x; output c; while x != 0 { x := x & (x - 1); c := c + 1 }";
const COLLATZ: &str = "input x; output c;
    while x > 1 { if x % 2 = 0 { x := x / 2 } else { x := 3 * x + 1 }; c := c + 1 }";
const FROM_ONE: &str = "input n, a; output x; x := 1; while n > 0 { x := a * x + 1; n := n - 1 }";

fn proved(text: &str) -> Optimized {
    let optimized = compile(text, &Options::default()).optimized;
    let verdict = verify(&optimized);
    assert!(matches!(verdict, Verdict::Proved { .. }), "{verdict:?}");
    optimized
}

/// Why there is no proof, once `graph` has been aggregated.
fn objection(mut optimized: Optimized, graph: &Graph) -> String {
    let options = Options::default();
    let solver = &mut Solver::for_options(&options);
    optimized.program = aggregate(&mut optimized.dag, solver, graph, &options, place_cut_points);
    match verify(&optimized) {
        Verdict::Refuted { claim, .. } => claim,
        Verdict::Undecided { reasons, .. } => reasons.join("\n"),
        proved => panic!("{proved:?}"),
    }
}

#[track_caller]
fn assert_caught(right: &Optimized, expected: &str, fault: impl FnOnce(&mut Dag, &mut Acceleration)) {
    let mut wrong = right.clone();
    let acceleration = wrong.acceleration.as_mut().unwrap();
    fault(&mut wrong.dag, acceleration);
    let mut graph = acceleration.graph.clone();
    choose_selects(&mut wrong.dag, &mut graph);
    let objection = objection(wrong, &graph);
    assert!(objection.contains(expected), "{objection}");
}

const WRONG_STATE: &str = "leaves a state that its loop reaches";

fn named(dag: &Dag, name: &str) -> VarId {
    dag.variables().find(|&variable| dag[variable].name == name).unwrap()
}

fn add_one(dag: &mut Dag, assignment: &mut Assignment, name: &str) {
    let variable = named(dag, name);
    assignment.insert(variable, dag.with(Op::Add, assignment[&variable], 1));
}

fn first_jump(acceleration: &mut Acceleration) -> &mut Jump {
    &mut acceleration.findings[0].jumps[0]
}

/// The first shortcut block with an assignment that `is_wanted`.
fn shortcut(graph: &Graph, is_wanted: impl Fn(&Assignment) -> bool) -> BlockId {
    let mut blocks = Shape::of(graph).order.into_iter().filter(|&block| graph[block].role == Role::Shortcut);
    blocks
        .find(|&block| graph[block].statements.iter().any(|statement| is_wanted(&statement.assignment)))
        .unwrap()
}

fn assignment(graph: &mut Graph, is_wanted: impl Fn(&Assignment) -> bool) -> &mut Assignment {
    let block = shortcut(graph, is_wanted);
    &mut graph[block].statements[0].assignment
}

/// Changes each test that a shortcut makes.
fn change_tests(graph: &mut Graph, mut change: impl FnMut(ExprId) -> ExprId) {
    for block in graph.blocks.values_mut().filter(|block| block.role == Role::Shortcut) {
        if let Exit::Branch { condition, .. } = &mut block.exit {
            *condition = change(*condition);
        }
    }
}

#[test]
fn a_wrong_recurrence_trip_count_or_closed_form_is_refuted() {
    let right = proved(LCG);
    assert_caught(&right, "takes `x` to", |dag, found| add_one(dag, &mut first_jump(found).path.update, "x"));
    assert_caught(&right, "as its trip count says", |dag, found| {
        let count = &mut first_jump(found).count;
        count.steps = dag.with(Op::Add, count.steps, 1);
    });
    assert_caught(&right, "as its closed form says", |dag, found| {
        add_one(dag, &mut first_jump(found).closed_form.assignment, "x");
    });
}

#[test]
fn a_jump_that_is_woven_in_wrongly_is_not_proved() {
    for (text, name) in [(LCG, "x"), (BITS, "c"), (COLLATZ, "c")] {
        let right = proved(text);
        assert_caught(&right, WRONG_STATE, |dag, found| {
            let variable = named(dag, name);
            add_one(dag, assignment(&mut found.graph, |jump| jump.contains_key(&variable)), name);
        });
        assert_caught(&right, WRONG_STATE, |dag, found| {
            change_tests(&mut found.graph, |_| dag.boolean(true))
        });
    }
}

#[test]
fn a_shortcut_that_ends_in_the_wrong_place_is_not_proved() {
    assert_caught(&proved(LCG), "follows the source", |dag, found| {
        let x = named(dag, "x");
        let jump = shortcut(&found.graph, |jump| jump.contains_key(&x));
        found.graph[jump].exit = Exit::Goto(found.findings[0].source_loop.exits[0]);
    });
}

#[test]
fn a_wrong_table_or_entry_constant_is_not_proved() {
    let right = proved(include_str!("../../../benches/kernels/even_fibonacci.while"));
    assert_caught(&right, WRONG_STATE, |dag, found| {
        let table = assignment(&mut found.graph, |table| {
            table.values().any(|&value| matches!(dag[value].op, Op::Lookup(_)))
        });
        let (column, index, value) = table
            .values_mut()
            .find_map(|value| match dag.view(*value) {
                (&Op::Lookup(column), &[index]) => Some((dag.table(column).clone(), index, value)),
                _ => None,
            })
            .unwrap();
        let rows = column.values.into_iter().enumerate().map(|(row, value)| value + u8::from(row == 29));
        let wrong = dag.add_table(column.ty, rows);
        *value = dag.look_up(wrong, index);
    });
    assert_caught(&proved(FROM_ONE), WRONG_STATE, |dag, found| {
        let closed_form = first_jump(found).closed_form.assignment.clone();
        let x = named(dag, "x");
        let mut wrong = Assignment::from([(x, dag.constant(dag[x].ty, 7))]);
        dag.compose(&mut wrong, &closed_form, Form::Normal);
        *assignment(&mut found.graph, |jump| jump.contains_key(&x)) = wrong;
    });
}

#[test]
fn faulty_attempts_are_not_proved() {
    let right = proved(PERIODIC);
    let [s, may_seek] = ["s", "may_seek"].map(|name| named(&right.dag, name));
    assert_caught(&right, WRONG_STATE, |dag, found| {
        let burns_fuel = |step: &Assignment| step.keys().any(|&variable| dag[variable].name == "fuel");
        let step = assignment(&mut found.graph, |step| step.contains_key(&s) && burns_fuel(step));
        add_one(dag, step, "s");
    });
    assert_caught(&right, "always get on", |dag, found| {
        for statement in found.graph.blocks.values_mut().flat_map(|block| &mut block.statements) {
            statement.assignment.entry(may_seek).and_modify(|value| *value = dag.boolean(true));
        }
    });
    assert_caught(&right, "follows the source", |dag, found| {
        let is_copy = |&block: &BlockId| {
            !right.source.blocks.is_valid(block) && found.graph[block].role != Role::Shortcut
        };
        let sets_s = |&block: &BlockId| {
            found.graph[block].statements.first().is_some_and(|first| first.assignment.contains_key(&s))
        };
        let copy = Shape::of(&found.graph).order.into_iter().filter(is_copy).find(sets_s).unwrap();
        add_one(dag, &mut found.graph[copy].statements[0].assignment, "s");
    });
}

#[test]
fn a_wrong_or_stale_hoisted_power_is_not_proved() {
    let right = proved(HOISTED);
    let [power, is_empty] = ["power", "no_powers_yet"].map(|name| {
        let mut variables = right
            .graph
            .blocks
            .values()
            .flat_map(|block| &block.statements)
            .flat_map(|statement| statement.assignment.keys());
        *variables.find(|&&variable| right.dag[variable].name == name).unwrap()
    });
    assert_caught(&right, WRONG_STATE, |dag, found| {
        let fill = assignment(&mut found.graph, |fill| fill.contains_key(&power));
        fill.insert(power, dag.with(Op::Add, fill[&power], 1));
    });
    assert_caught(&right, WRONG_STATE, |dag, found| {
        let mut never = Replacements::from_iter([(dag.read(is_empty), dag.boolean(false))]);
        change_tests(&mut found.graph, |test| dag.replace(test, &mut never));
    });
}

#[test]
fn a_wrong_select_is_refuted() {
    let mut wrong = proved("input a, b; output x; if a < b { x := a + 1 } else { x := b * 3 }");
    let (mut graph, dag) = (wrong.graph.clone(), &mut wrong.dag);
    let statements = graph.blocks.values_mut().flat_map(|block| &mut block.statements);
    let mut values = statements.flat_map(|statement| statement.assignment.values_mut());
    let select = values.find(|value| dag[**value].op == Op::Select).unwrap();
    let operands = dag[*select].operands.clone();
    *select = dag.select(operands[0], operands[2], operands[1]);
    assert!(objection(wrong, &graph).contains("gives the source's value"));
}

const HASH: &str = "input data: u8[]; output h, i; while i < len(data) { h := 31 * h + data[i]; i := i + 1 }";

#[test]
fn a_fold_with_a_wrong_step_or_count_is_caught() {
    let right = proved(HASH);
    const WRONG_RESULTS: &str = "gives the source's results on a sample";
    assert_caught(&right, WRONG_RESULTS, |dag, acceleration| {
        let mut effects = acceleration.graph.blocks.values_mut().flat_map(|block| &mut block.effect);
        let fold = effects.find_map(|effect| if let Effect::Fold(fold) = effect { Some(fold) } else { None });
        add_one(dag, &mut Rc::make_mut(fold.unwrap()).update, "h");
    });
    assert_caught(&right, WRONG_RESULTS, |dag, acceleration| {
        let block = shortcut(&acceleration.graph, |assignment| assignment.contains_key(&named(dag, "i")));
        add_one(dag, &mut acceleration.graph[block].statements[0].assignment, "i");
    });

    // A modular step is the kernel's only under its guards.
    let mut wrong =
        proved(&HASH.replace("31 * h + data[i]", "(31 * h + data[i]) % 251").replace("u8[];", "u8[], h;"));
    let (plan, facts) = &mut wrong.foldings[0].outcome.as_mut().unwrap().plans[0];
    plan.claim.premises.clear();
    facts.clear();
    assert!(matches!(verify(&wrong), Verdict::Refuted { claim, .. } if claim.contains("step of a fold")));
}
