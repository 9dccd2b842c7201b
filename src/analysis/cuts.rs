//! Cut points: the blocks that split a graph into fragments without cycles.
//!
//! A loop's cut point stands after its first exit test, so a loop that is not entered is bypassed,
//! and the test is a fact at the cut point. The ends of the program are cut points by nature.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;

use super::{Loop, Shape, reverse_postorder};
use crate::ir::{BlockId, Dag, Exit, ExprId, Graph, Op};

#[derive(Clone, Debug)]
pub struct CutPoints(pub BTreeSet<BlockId>);

impl CutPoints {
    /// The start, and one block of each loop: its header, if it `keeps_test_first`.
    pub fn in_loops(graph: &Graph, shape: &Shape, keeps_test_first: impl Fn(&Loop) -> bool) -> CutPoints {
        let in_loops = shape.loops.iter().map(|found| {
            after_exit_test(graph, shape, found).filter(|_| !keeps_test_first(found)).unwrap_or(found.header)
        });
        CutPoints(in_loops.chain(fixed(graph, shape)).collect())
    }

    /// The start, the header of each loop, and where each loop leads, unless that is an end.
    pub fn around_loops(graph: &Graph, shape: &Shape) -> CutPoints {
        let mut cuts = BTreeSet::from_iter(fixed(graph, shape));
        for found in &shape.loops {
            let successors = found.blocks.iter().flat_map(|&block| graph[block].exit.successors());
            let exits = successors.filter(|next| !found.blocks.contains(next));
            cuts.extend(exits.filter_map(|exit| first_with_work(graph, shape, exit)).chain([found.header]));
        }
        CutPoints(cuts)
    }

    pub fn everywhere(shape: &Shape) -> CutPoints {
        CutPoints(shape.order.iter().copied().collect())
    }

    pub fn contains(&self, block: BlockId) -> bool {
        self.0.contains(&block)
    }

    /// The blocks of the fragment that starts at `cut`, in order.
    pub fn fragment(&self, graph: &Graph, cut: BlockId) -> Vec<BlockId> {
        reverse_postorder(graph, cut, |block| self.contains(block))
    }

    /// Cuts the fragment at `cut` wherever more than `max_paths` paths meet, and returns the new cuts.
    pub fn split(&mut self, graph: &Graph, cut: BlockId, max_paths: usize) -> Vec<BlockId> {
        let mut added = Vec::new();
        let mut paths: SecondaryMap<BlockId, usize> = SecondaryMap::new();
        for block in self.fragment(graph, cut) {
            let crowded = paths[block] > max_paths && block != cut;
            if crowded {
                added.push(block);
            }
            let leaving = if crowded || block == cut { 1 } else { paths[block] };
            for successor in graph[block].exit.successors() {
                paths[successor] = paths[successor].saturating_add(leaving);
            }
        }
        self.0.extend(&added);
        added
    }

    /// The test that every arrival at `cut` has just passed.
    pub fn arrival_test(dag: &mut Dag, graph: &Graph, shape: &Shape, cut: BlockId) -> Option<ExprId> {
        let &[from] = shape.predecessors[cut].as_slice() else {
            return None;
        };
        let Exit::Branch { condition, then, .. } = graph[from].exit else {
            return None;
        };
        Some(if then == cut { condition } else { dag.verbatim(Op::Not, &[condition]) })
    }
}

/// The start, and each block with an effect.
fn fixed(graph: &Graph, shape: &Shape) -> impl Iterator<Item = BlockId> {
    shape.order.iter().copied().filter(|&block| block == graph.start || graph[block].effect.is_some())
}

/// The block after the loop's first exit test, if every trip round the loop starts with that test.
fn after_exit_test(graph: &Graph, shape: &Shape, found: &Loop) -> Option<BlockId> {
    let mut block = found.header;
    loop {
        let (inside, outside): (Vec<BlockId>, Vec<BlockId>) =
            graph[block].exit.successors().into_iter().partition(|next| found.blocks.contains(next));
        let &[next] = inside.as_slice() else {
            return None;
        };
        if shape.predecessors[next].len() != 1 {
            return None;
        }
        if outside.iter().any(|&exit| !graph[exit].exit.is_failure()) {
            return Some(next);
        }
        block = next;
    }
}

/// The first block from `block` on that does something, if the program does not end before.
fn first_with_work(graph: &Graph, shape: &Shape, mut block: BlockId) -> Option<BlockId> {
    while graph[block].statements.is_empty() && graph[block].effect.is_none() && !shape.is_header(block) {
        match graph[block].exit {
            Exit::Goto(next) => block = next,
            Exit::Branch { .. } => break,
            Exit::Stop(_) => return None,
        }
    }
    Some(block)
}
