//! The cost model: rough prices of operations, and the choices that follow from them.

use rustc_hash::FxHashMap;

use crate::expr::{Dag, ExprId, Op, Type};
use crate::graph::{Diamond, Graph, Role, Shape};

/// About what a mispredicted branch costs, in cycles.
const MISPREDICTION: usize = 16;
/// Up to this many iterations, a run is too short for anything but the cheapest jumps.
pub const SHORT_RUN: usize = 20;
/// Branches in a loop are left to LLVM unless there are more than this.
const MAX_LOOP_BLOCKS_WITH_BRANCHES: usize = 40;

/// The latency of one node in cycles, on a current 64-bit processor.
pub fn latency(dag: &Dag, expr: ExprId) -> usize {
    match dag.view(expr) {
        (_, []) | (Op::Resize(_) | Op::Result(_), _) => 0,
        (Op::Repeat(_), _) => 4 * MISPREDICTION,
        (&Op::Binomial(bottom), _) => 3 * bottom,
        (Op::Multiply, _) if dag.ty(expr) == Type::Unbounded => 4 * MISPREDICTION,
        (Op::Divide(_) | Op::Remainder(_), &[_, divisor]) if dag.as_constant(divisor).is_some() => 8,
        (Op::Divide(_) | Op::Remainder(_), _) => 4 * MISPREDICTION,
        (Op::Multiply, _) => 3,
        _ => 1,
    }
}

/// The cycles from the start of an iteration until all of `values` are there.
pub fn cycles_of_step(dag: &Dag, values: impl IntoIterator<Item = ExprId>) -> usize {
    let mut ready: FxHashMap<ExprId, usize> = FxHashMap::default();
    for expr in dag.reachable(values) {
        let start = dag[expr].operands.iter().map(|operand| ready[operand]).max().unwrap_or(0);
        ready.insert(expr, start + latency(dag, expr).min(MISPREDICTION));
    }
    ready.into_values().fold(1, usize::max)
}

/// The fewest iterations for which a jump beats stepping. A loop's last branch is mispredicted, so
/// a jump that costs about as much as that always wins; and so does the test for a threshold in the
/// middle of the short runs, so there is none there.
pub fn shortest_jump(jump_cycles: usize, step_cycles: usize) -> usize {
    if jump_cycles <= 2 * MISPREDICTION { 1 } else { (jump_cycles / step_cycles).max(SHORT_RUN) }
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
    if std::iter::once(&diamond.head).chain(&diamond.sides).any(|&block| graph[block].role == Role::Shortcut)
    {
        return false;
    }
    let sides = diamond.sides.iter().map(|&side| &graph[side]);
    let branches = 1 + sides.clone().filter(|side| side.exit.condition().is_some()).count();
    let speculated = dag.reachable(sides.flat_map(|side| side.expressions()));
    !speculated.iter().any(|&expr| is_expensive(dag, expr))
        && speculated.iter().map(|&expr| latency(dag, expr)).sum::<usize>() <= 2 * MISPREDICTION * branches
}
