//! Writes out the short loops whose trip counts are constant. All lanes would go round them
//! together, so masks and counters would be pure waste.

use crate::base::limits::{MAX_WRITTEN_OUT_OPERATIONS, MAX_WRITTEN_OUT_PASSES};
use crate::ir::{Dag, Destination, ExprId, Form, Node, Program, Transition};

pub fn write_out(dag: &mut Dag, program: &mut Program) {
    for index in 0..program.cuts.len() {
        let mut diagram = program.cuts[index].diagram.clone();
        for node in diagram.nodes.values_mut() {
            if let Node::Leaf(step) = node
                && let Some(onward) = through_loop(dag, program, step)
            {
                *step = onward;
            }
        }
        program.cuts[index].diagram = diagram;
    }
    let mut reached = vec![program.start];
    for index in 0.. {
        let Some(cut) = reached.get(index) else {
            break;
        };
        for next in program.cuts[cut].diagram.leaves().filter_map(|step| step.target.cut()) {
            reached.extend(Some(next).filter(|next| !reached.contains(next)));
        }
    }
    program.cuts.retain(|cut, _| reached.contains(cut));
}

/// `step` and all the passes through its target, if it alone decides every test there.
fn through_loop(dag: &mut Dag, program: &Program, step: &Transition) -> Option<Transition> {
    let (cut, mut state) = (step.target.cut()?, step.assignment.clone());
    for _ in 0..MAX_WRITTEN_OUT_PASSES {
        let decide = |test: ExprId| {
            let known = dag.substitute(test, &state, Form::Normal);
            dag.as_boolean(known).ok_or(())
        };
        let next = program.cuts[&cut].diagram.follow(decide).ok()?;
        dag.compose(&mut state, &next.assignment, Form::Normal);
        require!(dag.size(state.values().copied()) <= MAX_WRITTEN_OUT_OPERATIONS);
        if next.target != Destination::Cut(cut) {
            return Some(Transition { assignment: state, target: next.target });
        }
    }
    None
}
