//! The shape of a graph: the order of its blocks, their predecessors, and its loops.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::ir::{BlockId, Graph};

#[derive(Clone, Debug)]
pub struct Loop {
    pub header: BlockId,
    /// With the header and all inner loops.
    pub blocks: BTreeSet<BlockId>,
}

pub struct Shape {
    /// The reachable blocks in reverse postorder: only the back edges of loops go against it.
    pub order: Vec<BlockId>,
    pub position: SecondaryMap<BlockId, usize>,
    /// One entry for each edge.
    pub predecessors: SecondaryMap<BlockId, Vec<BlockId>>,
    /// Inner loops come before the loops around them.
    pub loops: Vec<Loop>,
}

impl Shape {
    pub fn of(graph: &Graph) -> Shape {
        Shape::of_region(graph, graph.start, |_| true)
    }

    /// The same for the blocks that `start` reaches by way of those inside, such as one loop of a large program.
    pub fn of_region(graph: &Graph, start: BlockId, is_inside: impl Fn(BlockId) -> bool) -> Shape {
        let order = reverse_postorder(graph, start, |block| !is_inside(block));
        let mut shape = Shape {
            order,
            position: SecondaryMap::new(),
            predecessors: SecondaryMap::new(),
            loops: Vec::new(),
        };
        for (position, &block) in shape.order.iter().enumerate() {
            shape.position[block] = position;
            for successor in graph[block].exit.successors() {
                shape.predecessors[successor].push(block);
            }
        }
        let headers = shape.order.iter().rev().filter(|&&block| shape.is_header(block));
        shape.loops = headers.map(|&header| shape.loop_at(header)).collect();
        shape
    }

    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.position[to] <= self.position[from]
    }

    pub fn is_header(&self, block: BlockId) -> bool {
        self.predecessors[block].iter().any(|&from| self.is_back_edge(from, block))
    }

    /// Whether each loop is entered only through its header.
    pub fn is_reducible(&self) -> bool {
        self.loops.iter().all(|found| {
            let inside = found.blocks.iter().filter(|&&block| block != found.header);
            inside.flat_map(|&block| &self.predecessors[block]).all(|from| found.blocks.contains(from))
        })
    }

    /// For each loop, how many levels of loops it has, with its own.
    pub fn heights(&self) -> Vec<usize> {
        let mut heights: SecondaryMap<BlockId, usize> = SecondaryMap::new();
        let each = self.loops.iter().map(|found| {
            heights[found.header] = 1 + found.blocks.iter().map(|&block| heights[block]).max().unwrap_or(0);
            heights[found.header]
        });
        each.collect()
    }

    /// The innermost loop around `block`.
    pub fn loop_around(&self, block: BlockId) -> Option<&Loop> {
        self.loops.iter().find(|found| found.blocks.contains(&block))
    }

    fn loop_at(&self, header: BlockId) -> Loop {
        let mut blocks = BTreeSet::from([header]);
        let mut pending = self.predecessors[header].clone();
        while let Some(block) = pending.pop() {
            if self.position[block] > self.position[header] && blocks.insert(block) {
                pending.extend(&self.predecessors[block]);
            }
        }
        Loop { header, blocks }
    }
}

/// The blocks that `start` reaches without entering one that `is_boundary`.
pub fn reverse_postorder(
    graph: &Graph,
    start: BlockId,
    is_boundary: impl Fn(BlockId) -> bool,
) -> Vec<BlockId> {
    let mut order = Vec::new();
    let mut seen = FxHashSet::from_iter([start]);
    let mut path = vec![(start, graph[start].exit.successors())];
    while let Some((block, unvisited)) = path.last_mut() {
        match unvisited.pop() {
            Some(next) if !is_boundary(next) && seen.insert(next) => {
                path.push((next, graph[next].exit.successors()))
            }
            Some(_) => {}
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
