//! Looks for a way to stay for ever among blocks in which the source takes no step.
//!
//! A cycle is harmless if a flag lets it be taken only once, so the search follows the values of flags.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::base::Type;
use crate::ir::{Assignment, BlockId, Dag, Exit, Form, Graph};

/// A block, and the flags that are known on entry to it.
type State = (BlockId, Assignment);

/// A block on a cycle within `idle` that a run might never leave.
pub fn idle_cycle(dag: &mut Dag, graph: &Graph, idle: &BTreeSet<BlockId>) -> Option<BlockId> {
    let mut is_on_path: FxHashMap<State, bool> = FxHashMap::default();
    let mut pending: Vec<_> = idle.iter().map(|&block| ((block, Assignment::new()), false)).collect();
    while let Some((state, is_leaving)) = pending.pop() {
        match is_on_path.get(&state) {
            _ if is_leaving => drop(is_on_path.insert(state, false)),
            Some(true) => return Some(state.0),
            Some(false) => {}
            None => {
                let next = successors(dag, graph, &state).into_iter().filter(|(next, _)| idle.contains(next));
                is_on_path.insert(state.clone(), true);
                pending.push((state, true));
                pending.extend(next.map(|next| (next, false)));
            }
        }
    }
    None
}

fn successors(dag: &mut Dag, graph: &Graph, (block, flags): &State) -> Vec<State> {
    let mut flags = flags.clone();
    for (&variable, &value) in graph[*block].statements.iter().flat_map(|statement| &statement.assignment) {
        flags.remove(&variable);
        if dag[variable].ty == Type::BOOL && dag.as_constant(value).is_some() {
            flags.insert(variable, value);
        }
    }
    let mut exit = graph[*block].exit;
    if let Exit::Branch { condition, then, otherwise } = exit {
        let condition = dag.substitute(condition, &flags, Form::Normal);
        exit =
            dag.as_boolean(condition).map_or(exit, |holds| Exit::Goto(if holds { then } else { otherwise }));
    }
    exit.successors().into_iter().map(|next| (next, flags.clone())).collect()
}
