//! Rebuilds a finished diagram in another predicate order, without its infeasible paths.

use std::collections::VecDeque;

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Context;
use crate::analysis::solver::{Facts, Memo, Solver};
use crate::base::limits::{DECISION_WORK, REORDER_WORK_PER_NODE};
use crate::base::{Order, Rewrite};
use crate::ir::{
    BlockId, Builder, Cut, Dag, Decisions, Destination, ExprId, Footprint, Node, NodeId, OutOfBudget,
    Partial, Transition,
};

pub fn arrange(context: &mut Context, block: BlockId, cut: &mut Cut) {
    let size = cut.diagram.nodes.len();
    let biggest_step = |diagram: &Decisions| diagram.depth_of(|step| step.target == Destination::Cut(block));
    let order = match context.options.order {
        Order::Random => {
            let mut predicates = source_order(&cut.diagram);
            fastrand::Rng::with_seed(context.options.seed).shuffle(&mut predicates);
            Some(predicates)
        }
        Order::Auto if cut.unroll > 0 && context.prunes => {
            Some(biggest_step_first(context.dag, &cut.diagram, block))
        }
        _ => None,
    };
    if let Some(order) = order.filter(|order| order.len() > 1) {
        let is_forced = context.options.order == Order::Random;
        match rebuild(context, cut, Some(&order)) {
            Ok((diagram, pruned))
                if is_forced
                    || (biggest_step(&diagram) < biggest_step(&cut.diagram)
                        && diagram.nodes.len() <= 2 * size) =>
            {
                context.dag.tally.note(Rewrite::Reorder);
                (cut.diagram, cut.history.pruned_in_diagram) = (diagram, pruned);
                return;
            }
            Ok(_) => cut
                .history
                .remarks
                .push("keeps the source order: testing the biggest step first saves nothing".into()),
            Err(OutOfBudget) => {
                cut.history.remarks.push("keeps the source order: reordering ran out of budget".into())
            }
        }
    }
    // Execution has pruned a tree completely, but not the nodes that several paths share.
    if context.prunes
        && shares_tests(&cut.diagram)
        && let Ok((diagram, pruned)) = rebuild(context, cut, None)
        && diagram.nodes.len() <= size
    {
        (cut.diagram, cut.history.pruned_in_diagram) = (diagram, pruned);
    }
}

fn shares_tests(diagram: &Decisions) -> bool {
    let children = diagram.nodes.values().flat_map(Node::children);
    !children.filter(|&child| matches!(diagram.nodes[child], Node::Test { .. })).all_unique()
}

fn source_order(diagram: &Decisions) -> Vec<ExprId> {
    diagram.predicates().collect_vec().into_iter().rev().unique().collect()
}

/// For each run of tests that can leave the loop, the last one; then the others, as a binary
/// search would take them; then the remaining predicates.
fn biggest_step_first(dag: &Dag, diagram: &Decisions, block: BlockId) -> Vec<ExprId> {
    let mut goes_round: SecondaryMap<NodeId, bool> = SecondaryMap::new();
    let mut runs: IndexMap<Footprint, Vec<ExprId>> = IndexMap::new();
    for (id, node) in &diagram.nodes {
        goes_round[id] = match *node {
            Node::Leaf(ref step) => step.target == Destination::Cut(block),
            Node::Test { predicate, then, otherwise } => {
                if goes_round[then] != goes_round[otherwise] {
                    runs.entry(dag.footprint(predicate)).or_default().push(predicate);
                }
                goes_round[then] || goes_round[otherwise]
            }
        };
    }
    let runs = runs.into_values().map(|run| run.into_iter().unique().collect_vec()).collect_vec();
    let mut order = runs.iter().map(|run| run[0]).collect_vec();
    let mut halves: VecDeque<&[ExprId]> = runs.iter().map(|run| &run[1..]).collect();
    while let Some(half) = halves.pop_front() {
        if let (before, [middle, after @ ..]) = half.split_at(half.len() / 2) {
            order.push(*middle);
            halves.extend([before, after]);
        }
    }
    order.into_iter().chain(source_order(diagram)).unique().collect()
}

/// The diagram in `order`, or in its own; and the number of tests that were found settled.
fn rebuild(
    context: &mut Context,
    cut: &Cut,
    order: Option<&[ExprId]>,
) -> Result<(Decisions, usize), OutOfBudget> {
    let mut builder = Builder::new(REORDER_WORK_PER_NODE * cut.diagram.nodes.len().max(200));
    let root = builder.load(&cut.diagram)?;
    let mut rebuilding = Rebuilding {
        facts: Facts::assuming(context.dag, &cut.invariants),
        context,
        ranks: order.map(|order| order.iter().copied().zip(0..).collect()),
        builder,
        memo: Memo::new(),
        pruned: 0,
    };
    let root = rebuilding.visit(root)?;
    Ok((rebuilding.builder.finish(root).ok_or(OutOfBudget)?, rebuilding.pruned))
}

struct Rebuilding<'a, 'b> {
    context: &'a mut Context<'b>,
    ranks: Option<FxHashMap<ExprId, usize>>,
    builder: Builder<ExprId, Transition>,
    facts: Facts,
    memo: Memo<Partial, Partial>,
    pruned: usize,
}

impl Rebuilding<'_, '_> {
    fn visit(&mut self, node: Partial) -> Result<Partial, OutOfBudget> {
        let since = match self.memo.recall(&mut self.facts, &node) {
            Ok(rebuilt) => return Ok(rebuilt),
            Err(since) => since,
        };
        let rebuilt = self.expand(node)?;
        self.memo.store(&self.facts, since, node, rebuilt);
        Ok(rebuilt)
    }

    /// Tests the first predicate of the new order, and rebuilds what remains on each side.
    fn expand(&mut self, mut node: Partial) -> Result<Partial, OutOfBudget> {
        let Context { dag, prunes, .. } = self.context;
        if *prunes && self.ranks.is_some() {
            let mut settled = |predicate| {
                Solver::decide_cheaply(dag, &mut self.facts, predicate).inspect(|_| self.pruned += 1)
            };
            node = self.builder.restrict(node, &mut settled, &mut FxHashMap::default())?;
        }
        let first = match &self.ranks {
            Some(ranks) => self.builder.tests(node).min_by_key(|predicate| ranks[predicate]),
            None => self.builder.as_test(node).map(|(predicate, ..)| predicate),
        };
        let Some(first) = first else {
            return Ok(node);
        };
        if *prunes {
            self.builder.spend(DECISION_WORK)?;
            if let Some(holds) = self.context.decide(&mut self.facts, first) {
                self.pruned += 1;
                let side = self.builder.cofactor(node, first, holds)?;
                return self.visit(side);
            }
        }
        let (then, otherwise) = (self.side(node, first, true)?, self.side(node, first, false)?);
        self.builder.test(first, then, otherwise)
    }

    fn side(&mut self, node: Partial, predicate: ExprId, holds: bool) -> Result<Partial, OutOfBudget> {
        let side = self.builder.cofactor(node, predicate, holds)?;
        self.facts.push(self.context.dag, predicate, holds);
        let rebuilt = self.visit(side);
        self.facts.pop();
        rebuilt
    }
}
