//! The whole optimisation, a line a stage.
//!
//! A graph comes from `syntax` or from `llvm::import`. What leaves here goes to `llvm`, which makes
//! machine code of it; for a batch, by way of `lanes`.

use std::time::{Duration, Instant};

use crate::accelerate::{Acceleration, accelerate};
use crate::aggregate::{Program, aggregate};
use crate::expr::Dag;
use crate::graph::{CutPoints, Graph, Shape, branches_to_selects};
use crate::options::{Integers, Options, Strategy};
use crate::profit;
use crate::solver::Solver;

/// Symbolic execution recurses along a path. The stack is only reserved, not used, until needed.
const STACK_BYTES: usize = 1 << 30;

/// A program in each of its forms.
#[derive(Clone)]
pub struct Optimized {
    pub dag: Dag,
    pub source: Graph,
    pub acceleration: Option<Acceleration>,
    /// The graph that was aggregated. It keeps the blocks of the source under their ids.
    pub graph: Graph,
    pub program: Program,
    pub solver_ran_out: bool,
    /// For a program on exact integers, the most bits that one may have.
    pub exact_limit: Option<usize>,
}

impl Optimized {
    pub fn has_jumps(&self) -> bool {
        self.acceleration.iter().flat_map(|found| &found.findings).any(|finding| !finding.jumps.is_empty())
    }

    /// Whether every loop jumps as a whole, so that plain code serves only its short runs.
    pub fn takes_few_steps(&self) -> bool {
        let mut findings = self.acceleration.iter().flat_map(|found| &found.findings);
        self.has_jumps() && findings.all(|finding| finding.obstacle.is_none())
    }
}

pub fn optimize(mut dag: Dag, source: Graph, options: &Options, timings: &mut Timings) -> Optimized {
    let mut solver =
        Solver::with_budget(options.solver_budget.unwrap_or(if options.strategy == Strategy::Paper {
            400
        } else {
            60
        }));
    let (mut graph, mut acceleration) = (source.clone(), None);
    checked(|| source.check(&dag));
    if options.strategy == Strategy::Auto && options.normalize {
        let found = timings
            .measure("accelerate", || accelerate(&mut dag, &mut solver, &source, options.jumps_eagerly));
        graph = acceleration.insert(found).graph.clone();
        checked(|| graph.check(&dag));
        timings.measure("selects", || choose_selects(&mut dag, &mut graph));
        checked(|| graph.check(&dag));
    }
    let program =
        timings.measure("aggregate", || aggregate(&mut dag, &mut solver, &graph, options, place_cut_points));
    checked(|| program.check(&dag));
    timings.solver_queries += solver.queries;
    Optimized {
        dag,
        source,
        acceleration,
        graph,
        program,
        solver_ran_out: solver.ran_out,
        exact_limit: (options.integers == Integers::Exact).then_some(options.max_bits),
    }
}

fn choose_selects(dag: &mut Dag, graph: &mut Graph) {
    let shape = Shape::of(graph);
    branches_to_selects(dag, graph, &shape, |dag, graph, diamond| {
        profit::prefers_selects(dag, graph, &shape, diamond)
    });
}

fn place_cut_points(dag: &Dag, graph: &Graph, shape: &Shape, strategy: Strategy) -> CutPoints {
    match strategy {
        Strategy::Naive => CutPoints::everywhere(shape),
        Strategy::Paper => CutPoints::in_loops(graph, shape, |_| false),
        Strategy::Auto => {
            CutPoints::in_loops(graph, shape, |found| profit::body_reuses_test(dag, graph, found))
        }
    }
}

/// Tests check each form's invariants after each stage.
fn checked(check: impl FnOnce() -> Result<(), String>) {
    if cfg!(any(test, debug_assertions)) {
        assert_eq!(check(), Ok(()));
    }
}

pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, work)
}

/// Where the time of a compilation went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Timings {
    /// Each stage with its time, in order.
    pub stages: Vec<(&'static str, Duration)>,
    /// How many questions went to Z3.
    pub solver_queries: usize,
}

impl Timings {
    pub(crate) fn measure<T>(&mut self, stage: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = with_deep_stack(work);
        self.stages.push((stage, start.elapsed()));
        result
    }
}
