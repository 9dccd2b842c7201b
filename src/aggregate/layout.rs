//! Prepares a graph for aggregation: which branches become selects, and where the cut points stand.

use rustc_hash::FxHashSet;

use crate::analysis::{CutPoints, Diamond, Loop, Shape, branches_to_selects};
use crate::base::Strategy;
use crate::ir::{Dag, Graph, Op, Role};
use crate::target::cost::{MISPREDICTION, is_expensive, latency};

/// In a larger loop no predictor keeps track of all the branches.
const MAX_LOOP_BLOCKS_WITH_BRANCHES: usize = 40;

pub fn choose_selects(dag: &mut Dag, graph: &mut Graph) {
    let shape = Shape::of(graph);
    branches_to_selects(dag, graph, &shape, |dag, graph, diamond| {
        prefers_selects(dag, graph, &shape, diamond)
    });
}

pub fn place_cut_points(dag: &Dag, graph: &Graph, shape: &Shape, strategy: Strategy) -> CutPoints {
    match strategy {
        Strategy::Naive => CutPoints::everywhere(shape),
        Strategy::Paper => CutPoints::in_loops(graph, shape, |_| false),
        Strategy::Auto => CutPoints::in_loops(graph, shape, |found| body_reuses_test(dag, graph, found)),
    }
}

/// Whether computing both sides of a branch beats risking its misprediction.
fn prefers_selects(dag: &Dag, graph: &Graph, shape: &Shape, diamond: &Diamond) -> bool {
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
fn body_reuses_test(dag: &Dag, graph: &Graph, found: &Loop) -> bool {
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
