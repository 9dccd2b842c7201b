//! Turns a diagram into one assignment of selects, which leaves alone the lanes that are elsewhere.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;

use super::{Place, WORD};
use crate::analysis::Ranges;
use crate::ir::{
    Assignment, BlockId, Cut, Dag, Decisions, Destination, ExprId, Node, NodeId, Op, Program, Replacements,
    Stop, Transition, VarId,
};

/// The condition that a lane is at `cut`, and what one pass from there does to all lanes.
pub fn assignment(dag: &mut Dag, program: &Program, place: VarId, cut: BlockId) -> (ExprId, Assignment) {
    let diagram = &narrowed(dag, &program.cuts[&cut]);
    let number = |target: Destination| Place::At(target).number(program);
    let old_place = dag.read(place);
    let is_here = dag.with(Op::Equal, old_place, number(Destination::Cut(cut)));

    let assigned: BTreeSet<VarId> =
        diagram.leaves().flat_map(|step| step.assignment.keys().copied()).collect();
    let needed_elsewhere = needed_elsewhere(program, cut);
    let mut assignment = Assignment::new();
    for variable in assigned {
        let value = selects(dag, diagram, |dag, step| {
            program.live_at(step.target).contains(&variable).then(|| dag.value_in(&step.assignment, variable))
        });
        let Some(mut value) = value else {
            continue;
        };
        if needed_elsewhere.contains(&variable) {
            let old = dag.read(variable);
            value = dag.select(is_here, value, old);
        }
        assignment.insert(variable, value);
    }
    let stays = |dag: &mut Dag, step: &Transition| {
        Some(if step.target == Destination::Cut(cut) {
            old_place
        } else {
            dag.constant(WORD, number(step.target))
        })
    };
    let next_place = selects(dag, diagram, stays).unwrap_or(old_place);
    assignment.insert(place, dag.select(is_here, next_place, old_place));
    (is_here, assignment)
}

/// The diagram, with each node simplified by the tests above it. Signed division is dear in lanes,
/// and a loop's own test often shows that it is unsigned.
fn narrowed(dag: &mut Dag, cut: &Cut) -> Decisions {
    let mut diagram = cut.diagram.clone();
    let everywhere = Ranges::assuming(dag, &cut.invariants);
    let mut known: SecondaryMap<NodeId, Option<Ranges>> = SecondaryMap::new();
    for (id, node) in diagram.nodes.iter_mut().rev() {
        let (mut ranges, mut done) =
            (known[id].take().unwrap_or(everywhere.clone()), Replacements::default());
        match node {
            Node::Leaf(step) => {
                step.assignment
                    .values_mut()
                    .for_each(|value| *value = dag.narrow(*value, &mut ranges, &mut done));
            }
            Node::Test { predicate, then, otherwise } => {
                for (child, holds) in [(*then, true), (*otherwise, false)] {
                    let (fact, mut there) = (dag.signed_literal(*predicate, holds), ranges.clone());
                    there.assume_true(dag, fact);
                    known[child] = Some(if known[child].is_some() { everywhere.clone() } else { there });
                }
                *predicate = dag.narrow(*predicate, &mut ranges, &mut done);
            }
        }
    }
    diagram
}

/// The variables of the lanes that wait while `cut` runs. None waits at the start, which runs first.
fn needed_elsewhere(program: &Program, cut: BlockId) -> BTreeSet<VarId> {
    let others = program.cuts.keys().filter(|&&other| other != cut && other != program.start);
    let places = others.map(|&other| Destination::Cut(other)).chain([Destination::Stop(Stop::Finish)]);
    places.flat_map(|target| program.live_at(target)).copied().collect()
}

/// The value at the leaf that the tests lead to. A leaf without a value accepts any.
fn selects(
    dag: &mut Dag,
    diagram: &Decisions,
    at_leaf: impl Fn(&mut Dag, &Transition) -> Option<ExprId>,
) -> Option<ExprId> {
    let mut values: SecondaryMap<NodeId, Option<ExprId>> = SecondaryMap::new();
    for (id, node) in &diagram.nodes {
        values[id] = match *node {
            Node::Leaf(ref step) => at_leaf(dag, step),
            Node::Test { predicate, then, otherwise } => match (values[then], values[otherwise]) {
                (Some(then), Some(otherwise)) => Some(dag.select(predicate, then, otherwise)),
                (then, otherwise) => then.or(otherwise),
            },
        };
    }
    values[diagram.root]
}
