//! The paper's method: the graph becomes one decision diagram for each cut point.

pub mod batch;
mod execute;
mod layout;
mod optimized;
mod order;
mod unroll;

#[cfg(test)]
mod tests;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::analysis::solver::{Facts, Solver};
use crate::analysis::{Bounds, CutPoints, Liveness, Shape};
use crate::base::limits::MAX_FRAGMENT_BRANCHES;
use crate::base::{Options, Rewrite, Strategy};
use crate::ir::{BlockId, Cut, Dag, ExprId, Form, Graph, Program, Role};
use execute::execute;

pub use layout::{choose_selects, place_cut_points};
pub use optimized::Optimized;

/// What all fragments of one aggregation share.
struct Context<'a> {
    dag: &'a mut Dag,
    solver: &'a mut Solver,
    graph: &'a Graph,
    options: &'a Options,
    shape: Shape,
    liveness: Liveness,
    bounds: Bounds,
    cuts: CutPoints,
    form: Form,
    prunes: bool,
    narrows: bool,
    /// Whether the current fragment is worth asking Z3 about. The tests before a jump are not.
    asks_z3: bool,
}

/// How far one symbolic execution goes.
#[derive(Clone, Copy)]
struct Effort {
    unroll: usize,
    steps: usize,
    /// Whether `&&` and `||` become tests of their atoms.
    splits_conditions: bool,
}

/// Where the cut points stand, before any are added to keep diagrams small.
type Placement = fn(&Dag, &Graph, &Shape, Strategy) -> CutPoints;

pub fn aggregate(
    dag: &mut Dag,
    solver: &mut Solver,
    graph: &Graph,
    options: &Options,
    placement: Placement,
) -> Program {
    let mut context = Context::new(dag, solver, graph, options, placement);
    let mut built = context.cut_until_all_fit();
    let mut program =
        Program { signature: graph.signature.clone(), start: graph.start, cuts: IndexMap::default() };
    let mut pending = vec![graph.start];
    while let Some(block) = pending.pop() {
        let Some(mut cut) = built.remove(&block) else {
            continue;
        };
        if options.strategy != Strategy::Naive {
            context.focus_on(block);
            order::arrange(&mut context, block, &mut cut);
            unroll::unroll(&mut context, block, &mut cut);
        }
        pending.extend(cut.diagram.leaves().filter_map(|step| step.target.cut()));
        program.cuts.insert(block, cut);
    }
    program.cuts.sort_by_key(|&block, _| context.shape.position[block]);
    program
}

impl<'a> Context<'a> {
    fn new(
        dag: &'a mut Dag,
        solver: &'a mut Solver,
        graph: &'a Graph,
        options: &'a Options,
        placement: Placement,
    ) -> Self {
        let shape = Shape::of(graph);
        let liveness = Liveness::of(dag, graph, &shape);
        let is_naive = options.strategy == Strategy::Naive;
        let normalizes = options.normalize && !is_naive;
        Context {
            bounds: if is_naive { Bounds::default() } else { Bounds::of(dag, graph, &shape, &liveness) },
            cuts: placement(dag, graph, &shape, options.strategy),
            form: if normalizes { Form::Normal } else { Form::Verbatim },
            prunes: options.prune && !is_naive,
            narrows: normalizes && options.strategy == Strategy::Auto,
            asks_z3: true,
            dag,
            solver,
            graph,
            options,
            shape,
            liveness,
        }
    }

    /// Builds every fragment's diagram, adding cut points to those that grow too large.
    fn cut_until_all_fit(&mut self) -> FxHashMap<BlockId, Cut> {
        let natural = self.cuts.clone();
        let mut built: FxHashMap<BlockId, (Vec<BlockId>, Cut)> = FxHashMap::default();
        // A new cut point also shortens the other fragments that ran through it.
        let mut is_stable = false;
        while !is_stable {
            is_stable = true;
            for block in self.cuts.0.clone() {
                let fragment = self.cuts.fragment(self.graph, block);
                if built.get(&block).is_some_and(|(blocks, _)| *blocks == fragment) {
                    continue;
                }
                let Some(mut cut) = self.build_fragment(block, &fragment) else {
                    self.split(block);
                    is_stable = false;
                    continue;
                };
                if !natural.contains(block) {
                    cut.history
                        .remarks
                        .push("was added because one diagram for all these branches is over budget".into());
                }
                built.insert(block, (fragment, cut));
            }
        }
        built.into_iter().map(|(block, (_, cut))| (block, cut)).collect()
    }

    /// The diagram of a fragment without unrolling; `None` if it is too large, and can be split.
    fn build_fragment(&mut self, block: BlockId, fragment: &[BlockId]) -> Option<Cut> {
        let branches = fragment.iter().filter_map(|&block| self.graph[block].exit.condition()).count();
        // `auto` keeps the source's shape rather than let the code grow much.
        let slack = if self.options.strategy == Strategy::Paper { 2000 } else { 8 };
        let effort = Effort { unroll: 0, steps: 2 * self.size_of(fragment) + slack, splits_conditions: true };
        match self.build((branches <= MAX_FRAGMENT_BRANCHES).then_some(block)?, effort) {
            None if fragment.len() == 1 => {
                self.build(block, Effort { steps: usize::MAX >> 8, splits_conditions: false, ..effort })
            }
            cut => cut,
        }
    }

    /// About how many steps it takes to execute each part of a fragment once.
    fn size_of(&self, fragment: &[BlockId]) -> usize {
        let blocks = fragment.iter().map(|&block| &self.graph[block]);
        blocks
            .map(|block| 1 + block.statements.len() / 8 + self.dag.size(block.exit.condition()).div_ceil(2))
            .sum()
    }

    fn split(&mut self, block: BlockId) {
        self.dag.tally.note(Rewrite::ExtraCutPoint);
        let roomiest = if self.options.strategy == Strategy::Paper { 7 } else { 1 };
        for max_paths in [roomiest, 1, 0] {
            if !self.cuts.split(self.graph, block, max_paths).is_empty() {
                return;
            }
        }
    }

    fn build(&mut self, block: BlockId, effort: Effort) -> Option<Cut> {
        self.focus_on(block);
        let invariants = self.invariants(block);
        let (diagram, history) = execute(self, block, &invariants, effort).ok()?;
        let live = if block == self.graph.start {
            self.graph.signature.inputs.clone()
        } else {
            self.liveness.at(block).collect()
        };
        Some(Cut {
            live,
            effect: self.graph[block].effect.clone(),
            invariants,
            unroll: effort.unroll,
            diagram,
            history,
        })
    }

    fn focus_on(&mut self, block: BlockId) {
        self.asks_z3 = self
            .cuts
            .fragment(self.graph, block)
            .iter()
            .all(|&inside| self.graph[inside].role != Role::Shortcut);
    }

    /// The truth of `atom`, if `facts` settle it.
    fn decide(&mut self, facts: &mut Facts, atom: ExprId) -> Option<bool> {
        if self.asks_z3 {
            self.solver.decide(self.dag, facts, atom)
        } else {
            Solver::decide_cheaply(self.dag, facts, atom)
        }
    }

    /// The ranges at `block` and the test that led there, as far as they speak of live variables.
    fn invariants(&mut self, block: BlockId) -> Vec<ExprId> {
        if block == self.graph.start || !(self.prunes || self.narrows) {
            return Vec::new();
        }
        let mut invariants = self.bounds.conditions(self.dag, block);
        if let Some(test) = CutPoints::arrival_test(self.dag, self.graph, &self.shape, block) {
            let test = self.dag.normalized(test);
            for conjunct in self.dag.conjuncts(test) {
                let is_live = self
                    .dag
                    .variables_in([conjunct])
                    .iter()
                    .all(|&variable| self.liveness.is_live(block, variable));
                if is_live && !invariants.contains(&conjunct) {
                    invariants.push(conjunct);
                }
            }
        }
        if let Some(effect) = &self.graph[block].effect {
            let targets = effect.targets().into_iter().collect();
            invariants.retain(|&invariant| !self.dag.reads_any(invariant, &targets));
        }
        invariants
    }
}
