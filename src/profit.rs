//! The cost model: rough prices of operations, and the choices that follow from them.

use crate::expr::{Dag, ExprId, Op, Type};
use crate::graph::{Diamond, Graph, Shape};

/// About what a mispredicted branch costs, in cycles.
const MISPREDICTION: usize = 16;
/// Branches in a loop are left to LLVM unless there are more than this.
const MAX_LOOP_BLOCKS_WITH_BRANCHES: usize = 40;

/// The latency of one node in cycles, on a current 64-bit processor.
pub fn latency(dag: &Dag, expr: ExprId) -> usize {
    match dag.view(expr) {
        (_, []) | (Op::Resize(_), _) => 0,
        (Op::Multiply, _) if dag.ty(expr) == Type::Unbounded => 4 * MISPREDICTION,
        (Op::Divide(_) | Op::Remainder(_), &[_, divisor]) if dag.as_constant(divisor).is_some() => 8,
        (Op::Divide(_) | Op::Remainder(_), _) => 4 * MISPREDICTION,
        (Op::Multiply, _) => 3,
        _ => 1,
    }
}

/// Whether a node is too dear to compute just in case.
pub fn is_expensive(dag: &Dag, expr: ExprId) -> bool {
    latency(dag, expr) > MISPREDICTION
}

/// Whether computing both sides of a branch beats risking its misprediction.
pub fn prefers_selects(dag: &Dag, graph: &Graph, shape: &Shape, diamond: &Diamond) -> bool {
    if shape
        .loop_around(diamond.head)
        .is_some_and(|found| found.blocks.len() <= MAX_LOOP_BLOCKS_WITH_BRANCHES)
    {
        return false;
    }
    let sides = diamond.sides.iter().map(|&side| &graph[side]);
    let branches = 1 + sides.clone().filter(|side| side.exit.condition().is_some()).count();
    let speculated = dag.reachable(sides.flat_map(|side| side.expressions()));
    !speculated.iter().any(|&expr| is_expensive(dag, expr))
        && speculated.iter().map(|&expr| latency(dag, expr)).sum::<usize>() <= 2 * MISPREDICTION * branches
}
