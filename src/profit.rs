//! The cost model: rough prices of operations, and the choices that follow from them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::expr::{Dag, ExprId, Op, Type, exact_log2};
use crate::graph::{Diamond, Graph, Loop, Role, Shape};

/// About what a mispredicted branch costs, in cycles.
pub const MISPREDICTION: usize = 16;
/// Up to this many iterations, a run is too short for anything but the cheapest jumps.
pub const SHORT_RUN: usize = 20;
/// In a larger loop no predictor keeps track of all the branches.
const MAX_LOOP_BLOCKS_WITH_BRANCHES: usize = 40;

/// The latency of one node in cycles, on a current 64-bit processor.
pub fn latency(dag: &Dag, expr: ExprId) -> usize {
    match dag.view(expr) {
        (_, []) | (Op::Resize(_) | Op::Result(_), _) => 0,
        (Op::Repeat(_), _) => 4 * MISPREDICTION,
        (Op::ShiftLeft, _) if dag.ty(expr) == Type::Unbounded => 4 * MISPREDICTION,
        (&Op::Binomial(bottom), _) => 3 * bottom,
        (Op::Multiply, factors)
            if dag.ty(expr) == Type::Unbounded
                && factors.iter().all(|&factor| dag.as_constant(factor).is_none()) =>
        {
            4 * MISPREDICTION
        }
        (Op::Divide(_) | Op::Remainder(_), &[_, divisor]) if let Some(divisor) = dag.as_constant(divisor) => {
            if exact_log2(divisor).is_some() {
                2
            } else {
                8
            }
        }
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
    if std::iter::once(&diamond.head).chain(&diamond.sides).any(|&block| graph[block].role == Role::Shortcut)
    {
        return false;
    }
    let sides = diamond.sides.iter().map(|&side| &graph[side]);
    let branches = 1 + sides.clone().filter(|side| side.exit.condition().is_some()).count();
    // A condition's later parts run only sometimes too.
    let mut tests = graph[diamond.head].exit.condition().into_iter().collect::<Vec<_>>();
    tests.retain(|&condition| matches!(dag[dag.literal(condition).0].op, Op::And | Op::Or));
    let speculated = dag.reachable(sides.flat_map(|side| side.expressions()).chain(tests));
    // In a loop a select lengthens every iteration, and a branch may well be predictable.
    let is_in_small_loop = shape
        .loop_around(diamond.head)
        .is_some_and(|found| found.blocks.len() <= MAX_LOOP_BLOCKS_WITH_BRANCHES);
    let allowance = if is_in_small_loop { MISPREDICTION / 2 } else { 2 * MISPREDICTION * branches };
    !speculated.iter().any(|&expr| is_expensive(dag, expr))
        && speculated.iter().map(|&expr| latency(dag, expr)).sum::<usize>() <= allowance
}

/// Whether a loop's body needs a slow value that its test has just computed. A cut point between
/// the two would have it computed again.
pub fn body_reuses_test(dag: &Dag, graph: &Graph, found: &Loop) -> bool {
    let mut tested = dag.reachable(graph[found.header].exit.condition());
    tested.retain(|&expr| latency(dag, expr) > 2);
    let slow = FxHashSet::from_iter(tested);
    let body = found.blocks.iter().filter(|&&block| block != found.header);
    !slow.is_empty()
        && dag
            .reachable(body.flat_map(|&block| graph[block].expressions()))
            .iter()
            .any(|expr| slow.contains(expr))
}

/// Whether some division by an unknown has a product as its dividend.
pub fn divides_products(dag: &Dag, roots: impl Iterator<Item = ExprId>) -> bool {
    dag.reachable(roots).into_iter().any(|expr| match dag.view(expr) {
        (Op::Divide(_) | Op::Remainder(_), &[dividend, divisor]) => {
            dag.as_constant(divisor).is_none()
                && dag.polynomial(dividend).terms.keys().any(|monomial| monomial.len() > 1)
        }
        _ => false,
    })
}

/// About how many instructions the code for `roots` has.
pub fn code_size(dag: &Dag, roots: impl IntoIterator<Item = ExprId>) -> usize {
    let size = |expr: ExprId| {
        let words = dag.ty(expr).width().map_or(1, |width| width.div_ceil(64));
        match dag.view(expr) {
            (_, []) | (Op::Resize(_), _) => 0,
            (&Op::Repeat(routine), operands) => {
                let routine = dag.routine(routine);
                operands.len() + code_size(dag, routine.step.values().copied().chain([routine.condition]))
            }
            (Op::Multiply, _) => words * words,
            (&Op::Binomial(bottom), _) => 4 * bottom * words,
            _ => words,
        }
    };
    dag.reachable(roots).into_iter().map(size).sum()
}
