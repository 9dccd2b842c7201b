//! The cost model of batches: what each kind of vector unit pays for an operation, and whether
//! vectors, interleaved scalar code or a plain loop is fastest.

use itertools::Itertools;

use super::Stage;
use crate::analysis::HALF_WORD;
use crate::analysis::Shape;
use crate::base::{Sign, Type, exact_log2};
use crate::ir::{Assignment, BlockId, Dag, Decisions, Destination, ExprId, Graph, Op, Program, Role, VarId};
use crate::target::Simd;
use crate::target::cost::{self, MISPREDICTION, SHORT_RUN};

/// The instructions that a processor starts in one cycle.
const ISSUE_WIDTH: usize = 4;
/// The instructions that find the lanes at a cut point, and count them.
const CONTROL: usize = 4;
/// The instructions that fetch one lane's variables for scalar code, and put them back.
const LANE_ACCESS: usize = 24;
/// The cycles that it takes to give new rows to lanes: once, and for each lane.
const REFILL: (usize, usize) = (50, 8);
/// How much of a processor's speed lanes turn into results: some idle, and registers run short.
const YIELD_PERCENT: [usize; 5] = [40, 40, 50, 56, 60];
/// The lanes spread over the loops, and each loop runs with only some of them.
const YIELD_PERCENT_IN_NESTS: [usize; 5] = [20, 20, 22, 22, 40];
/// More vectors are in flight only while one pass over them all is no longer than this.
const MAX_PASS_PRICE: usize = 400;
const MAX_VECTORS: usize = 4;

/// The rows that are in flight at once.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub simd: Simd,
    pub vectors: usize,
}

impl Simd {
    pub fn price_of_pass(self, dag: &Dag, assignment: &Assignment) -> usize {
        CONTROL + self.price_of_all(dag, assignment.values().copied())
    }

    pub fn price_lane_by_lane(self, dag: &Dag, diagram: &Decisions) -> usize {
        self.width() * (LANE_ACCESS + ISSUE_WIDTH * scalar_cycles(dag, diagram))
    }

    fn price_of_all(self, dag: &Dag, roots: impl Iterator<Item = ExprId>) -> usize {
        dag.reachable(roots).into_iter().map(|expr| self.price(dag, expr)).sum()
    }

    /// In instructions of the cheapest kind.
    fn price(self, dag: &Dag, expr: ExprId) -> usize {
        let is_half = |&factor: &ExprId| matches!(dag.view(factor), (Op::Resize(_), &[half]) if dag.ty(half) <= HALF_WORD);
        self.choose(match dag.view(expr) {
            (_, []) | (Op::Resize(_), _) => [0; 5],
            (Op::Not, _) if dag.ty(expr) == Type::BOOL => [0; 5],
            (Op::Multiply, factors)
                if let Some(factor) = factors.iter().find_map(|&factor| dag.as_constant(factor)) =>
            {
                if exact_log2(factor).is_some() {
                    [1; 5]
                } else if u32::try_from(factor).is_err() {
                    // SSE2 makes it of three products of halves, and copies what they overwrite.
                    [1, 12, 4, 4, 1]
                } else {
                    [1, 4, 4, 4, 1]
                }
            }
            (Op::Multiply, factors) if factors.iter().all(is_half) => [2, 2, 2, 1, 1],
            (Op::Multiply, _) => [2, 8, 8, 7, 2],
            (Op::Divide(_) | Op::Remainder(_), &[_, divisor]) if dag.as_constant(divisor).is_some() => {
                [4, 14, 7, 9, 7]
            }
            (Op::Divide(_) | Op::Remainder(_), _) => [36, 80, 20, 26, 22],
            (Op::Less(_) | Op::LessOrEqual(_), _) => [1, 8, 1, 1, 1],
            (Op::Equal | Op::NotEqual, _) => [1, 3, 1, 1, 1],
            (Op::Repeat(_), _) => [ISSUE_WIDTH * cost::latency(dag, expr); 5],
            (Op::Select, _) => [2, 3, 1, 2, 1],
            (Op::ShiftRight(Sign::Signed), _) => [1, 4, 1, 3, 1],
            (Op::TrailingZeros | Op::LeadingZeros | Op::CountOnes, _) => [2, 20, 8, 14, 3],
            _ => [1; 5],
        })
    }
}

impl Group {
    pub fn for_stages(simd: Simd, stages: &[Stage]) -> Group {
        let dearest = stages.iter().filter(|stage| stage.assignment.is_some()).map(|stage| stage.price).max();
        // Without a loop no group waits for the one before, so the processor overlaps them by itself.
        let most = if stages.len() == 1 { 1 } else { MAX_VECTORS };
        let fitting = (MAX_PASS_PRICE / dearest.unwrap_or(1)).clamp(1, most);
        Group { simd, vectors: 1 << fitting.ilog2() }
    }

    pub fn lanes(self) -> usize {
        self.simd.width() * self.vectors
    }

    /// How much of the lanes' time may be wasted, in prices of passes, before they get new rows:
    /// as much as that costs. Rows of about one length thus stay together, and need no refill.
    pub fn patience(self) -> usize {
        (REFILL.0 + REFILL.1 * self.lanes() / 2) * ISSUE_WIDTH * self.simd.width()
    }
}

/// The candidate that takes the least time for a row, if it beats a plain loop.
pub fn cheapest(
    dag: &Dag,
    graph: &Graph,
    program: &Program,
    candidates: [(Simd, Vec<Stage>); 2],
) -> Option<(Simd, Vec<Stage>)> {
    let shape = Shape::of(graph);
    let depth = |cut: BlockId| shape.loops.iter().filter(|found| found.blocks.contains(&cut)).count();
    let passes = |cut: BlockId| match (shape.loop_around(cut), graph[cut].role) {
        (None, _) => 1,
        (Some(_), Role::Ordinary) => SHORT_RUN * depth(cut).pow(2),
        // Such a loop is there for short runs, and the others jump out of it at once.
        (Some(_), _) => 2,
    };
    let widest = candidates[0].0;
    let plain = program.cuts.iter().map(|(&cut, at)| match counted_reduction(dag, cut, &at.diagram) {
        Some(step) => passes(cut) * widest.price_of_all(dag, step.values().copied()) / widest.width(),
        None => passes(cut) * ISSUE_WIDTH * scalar_cycles(dag, &at.diagram),
    });
    let plain = plain.sum::<usize>() + shape.loops.len().min(1) * ISSUE_WIDTH * MISPREDICTION / 2;
    let yields = if shape.loops.len() > 1 { YIELD_PERCENT_IN_NESTS } else { YIELD_PERCENT };
    let in_lanes = |(simd, stages): &(Simd, Vec<Stage>)| {
        let total: usize = stages.iter().map(|stage| passes(stage.cut) * stage.price).sum();
        total * 100 / (simd.choose(yields) * simd.width())
    };
    candidates.into_iter().min_by_key(in_lanes).filter(|best| in_lanes(best) < plain)
}

/// The step of a loop that LLVM vectorises by itself, within one row: it ends on a counter, and
/// only gathers what it computes from counters.
fn counted_reduction<'a>(dag: &Dag, cut: BlockId, diagram: &'a Decisions) -> Option<&'a Assignment> {
    let rounds = diagram.leaves().filter(|step| step.target == Destination::Cut(cut));
    let step = &rounds.exactly_one().ok()?.assignment;
    let changing = |roots: &[ExprId]| {
        dag.variables_in(roots.iter().copied()).into_iter().filter(|read| step.contains_key(read))
    };
    let is_counter = |variable: VarId| matches!(dag.view(step[&variable]), (Op::Add | Op::Subtract, &[old, stride]) if dag.as_variable(old) == Some(variable) && dag.as_constant(stride).is_some());
    let test = diagram.predicates().exactly_one().ok()?;
    let is_counted = dag.size([test]) <= 2
        && dag.reachable([test]).iter().all(|&expr| dag[expr].op != Op::Multiply)
        && changing(&[test]).all(is_counter);
    let only_gathers = step
        .iter()
        .all(|(&variable, &value)| changing(&[value]).all(|read| read == variable || is_counter(read)));
    let divides = dag
        .reachable(step.values().copied())
        .iter()
        .any(|&expr| matches!(dag[expr].op, Op::Divide(_) | Op::Remainder(_)));
    (is_counted && only_gathers && !divides && cost::recurring_latency(dag, step) <= 2).then_some(step)
}

/// The cycles of one pass through a diagram for one row, on its dearest path. It waits for the
/// processor to issue it, or for the values that the next pass needs.
fn scalar_cycles(dag: &Dag, diagram: &Decisions) -> usize {
    let paths = diagram.leaves().map(|step| {
        let roots = diagram.predicates().chain(step.assignment.values().copied());
        let issuing = (CONTROL + Simd::None.price_of_all(dag, roots)).div_ceil(ISSUE_WIDTH);
        issuing.max(cost::recurring_latency(dag, &step.assignment))
    });
    paths.max().unwrap_or(1)
}
