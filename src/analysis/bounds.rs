//! The range of each variable on entry to each block, by abstract interpretation.
//!
//! Ranges only ever grow, so the result is inductive: `verify` can check it one step at a time.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::SecondaryMap;

use super::{Bound, Liveness, Range, Ranges, Shape};
use crate::base::Int;
use crate::base::limits::{BOUNDS_BUDGET, GENTLE_WIDENINGS};
use crate::ir::{BlockId, Dag, Effect, Exit, ExprId, Graph, VarId};

/// Variables that may hold anything are left out.
type State = BTreeMap<VarId, Range>;

#[derive(Default)]
pub struct Bounds(SecondaryMap<BlockId, Option<State>>);

impl Bounds {
    pub fn of(dag: &mut Dag, graph: &Graph, shape: &Shape, liveness: &Liveness) -> Bounds {
        let mut analysis = Analysis { thresholds: thresholds(dag, graph, shape), dag, work: 0 };
        let mut bounds = Bounds::default();
        let zeros = graph.initial_state(analysis.dag, liveness);
        bounds.0[graph.start] = Some(zeros.keys().map(|&variable| (variable, Range::new(0, 0))).collect());
        let mut widenings: SecondaryMap<BlockId, usize> = SecondaryMap::new();
        let mut pending = BTreeSet::from([0]);
        while let Some(position) = pending.pop_first() {
            let block = shape.order[position];
            let entry = bounds.0[block].clone().unwrap_or_default();
            let Some(edges) = analysis.run_block(graph, block, entry) else {
                return Bounds::default();
            };
            for (next, mut state) in edges {
                state.retain(|&variable, _| liveness.is_live(next, variable));
                if let Some(known) = &bounds.0[next] {
                    let widening = shape.is_back_edge(block, next).then_some(widenings[next]);
                    state = analysis.join(known, &state, widening);
                    if state == *known {
                        continue;
                    }
                    widenings[next] += usize::from(widening.is_some());
                }
                bounds.0[next] = Some(state);
                pending.insert(shape.position[next]);
            }
        }
        bounds
    }

    pub fn at(&self, block: BlockId) -> impl Iterator<Item = (VarId, &Range)> {
        self.0[block].iter().flatten().map(|(&variable, range)| (variable, range))
    }

    /// The ranges at `block` as conditions. A block that is never reached gets `false`.
    pub fn conditions(&self, dag: &mut Dag, block: BlockId) -> Vec<ExprId> {
        if self.0[block].is_none() && !self.0.is_empty() {
            return vec![dag.boolean(false)];
        }
        let each = self.at(block).flat_map(|(variable, range)| {
            let value = dag.read(variable);
            dag.within(value, range)
        });
        each.collect()
    }
}

/// The program's constants and their neighbours: the likely ends of ranges.
fn thresholds(dag: &Dag, graph: &Graph, shape: &Shape) -> BTreeSet<Int> {
    let nodes = dag.reachable(shape.order.iter().flat_map(|&block| graph[block].expressions()));
    let constants = nodes.iter().filter_map(|&expr| dag.as_constant(expr));
    constants.flat_map(|value| [value - 1, value.clone(), Int::ONE - value]).chain([Int::ZERO]).collect()
}

struct Analysis<'a> {
    dag: &'a mut Dag,
    thresholds: BTreeSet<Int>,
    work: usize,
}

impl Analysis<'_> {
    /// The state on each edge that can be taken out of `block`; `None` when the budget is spent.
    fn run_block(
        &mut self,
        graph: &Graph,
        block: BlockId,
        mut state: State,
    ) -> Option<Vec<(BlockId, State)>> {
        self.spend(1 + state.len())?;
        for target in graph[block].effect.iter().flat_map(Effect::targets) {
            state.remove(&target);
        }
        for statement in &graph[block].statements {
            let mut results = Vec::new();
            for (&variable, &value) in &statement.assignment {
                let (value, mut ranges) = self.prepare(value, &state)?;
                results.push((variable, ranges.of(self.dag, value)));
            }
            for (variable, range) in results {
                self.record(&mut state, variable, range);
            }
        }
        let Exit::Branch { condition, then, otherwise } = graph[block].exit else {
            return Some(
                graph[block].exit.successors().into_iter().map(|next| (next, state.clone())).collect(),
            );
        };
        let (condition, mut before) = self.prepare(condition, &state)?;
        let decided = before.decide(self.dag, condition);
        let sides =
            [(then, true), (otherwise, false)].into_iter().filter(|&(_, holds)| decided != Some(!holds));
        let edges = sides.map(|(next, holds)| {
            let (mut ranges, mut state) = (before.clone(), state.clone());
            let fact = self.dag.signed_literal(condition, holds);
            ranges.assume_true(self.dag, fact);
            for variable in self.dag.variables_in([condition]) {
                let value = self.dag.read(variable);
                self.record(&mut state, variable, ranges.of(self.dag, value));
            }
            (next, state)
        });
        Some(edges.collect())
    }

    /// `expr` normalised, and the ranges of the variables in it.
    fn prepare(&mut self, expr: ExprId, state: &State) -> Option<(ExprId, Ranges)> {
        self.spend(1 + self.dag.size([expr]))?;
        let mut ranges = Ranges::default();
        for variable in self.dag.variables_in([expr]) {
            if let Some(range) = state.get(&variable) {
                ranges.assume(self.dag.read(variable), range.clone());
            }
        }
        Some((self.dag.normalized(expr), ranges))
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        require!(self.work <= BOUNDS_BUDGET);
        Some(())
    }

    fn record(&self, state: &mut State, variable: VarId, range: Range) {
        if range == Range::full(self.dag[variable].ty) {
            state.remove(&variable);
        } else {
            state.insert(variable, range);
        }
    }

    /// `widening` counts the earlier widenings, on a back edge.
    fn join(&self, known: &State, arriving: &State, widening: Option<usize>) -> State {
        let mut joined = State::new();
        for (&variable, old) in known {
            let Some(mut range) = arriving.get(&variable).map(|new| new.hull(old)) else {
                continue;
            };
            if let Some(earlier) = widening {
                let usable = |value: &&Int| earlier < GENTLE_WIDENINGS || value.is_zero();
                if let Some(low) = range.low.finite().filter(|_| range.low < old.low) {
                    range.low =
                        self.thresholds.range(..=low).rfind(usable).cloned().map_or(Bound::Bottom, Bound::At);
                }
                if let Some(high) = range.high.finite().filter(|_| range.high > old.high) {
                    range.high =
                        self.thresholds.range(high..).find(usable).cloned().map_or(Bound::Top, Bound::At);
                }
            }
            self.record(&mut joined, variable, range.intersect(&Range::full(self.dag[variable].ty)));
        }
        joined
    }
}
