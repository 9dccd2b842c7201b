//! Replaces branches that meet again by selects, where the caller thinks it pays.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Shape, flatten};
use crate::base::Rewrite;
use crate::base::limits::MAX_DIAMOND_BLOCKS;
use crate::ir::{BlockId, Dag, Exit, Graph, Statement};

/// A branch, and all that runs before its sides meet.
pub struct Diamond {
    pub head: BlockId,
    pub sides: Vec<BlockId>,
    join: BlockId,
}

pub fn branches_to_selects(
    dag: &mut Dag,
    graph: &mut Graph,
    shape: &Shape,
    mut pays: impl FnMut(&Dag, &Graph, &Diamond) -> bool,
) {
    let mut reached = FxHashSet::from_iter([graph.start]);
    for &head in &shape.order {
        if !reached.contains(&head) {
            continue;
        }
        if let Some(diamond) = diamond_at(graph, shape, head).filter(|diamond| pays(dag, graph, diamond))
            && let Some(arrival) = flatten(dag, graph, head, diamond.join, |_| false)
        {
            dag.tally.note(Rewrite::Selects);
            graph[head].statements = vec![Statement { assignment: arrival.state, lines: graph[head].lines }];
            graph[head].exit = Exit::Goto(diamond.join);
        }
        reached.extend(graph[head].exit.successors());
    }
}

fn diamond_at(graph: &Graph, shape: &Shape, head: BlockId) -> Option<Diamond> {
    graph[head].exit.condition()?;
    // Blocks are taken in order, and loop headers last: they can only be the join.
    let key = |block: BlockId| (shape.is_header(block), shape.position[block], block);
    let mut frontier: BTreeSet<_> = graph[head].exit.successors().into_iter().map(key).collect();
    let mut sides = Vec::new();
    loop {
        let (is_header, _, block) = frontier.pop_first()?;
        if frontier.is_empty() {
            return Some(Diamond { head, sides, join: block });
        }
        if is_header
            || graph[block].effect.is_some()
            || matches!(graph[block].exit, Exit::Stop(_))
            || sides.len() == MAX_DIAMOND_BLOCKS
        {
            return None;
        }
        sides.push(block);
        frontier.extend(graph[block].exit.successors().into_iter().map(key));
    }
}
