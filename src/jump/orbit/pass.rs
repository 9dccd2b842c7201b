//! One pass round a loop as expressions, however much it does on the way.
//!
//! A search need not know what a load or an inner loop gives, only that it gives the same again. So each result
//! is an *unknown*, and all that it depends on is *observed*: if the observed values and the memory repeat, so do
//! the unknowns. An inner loop becomes an assignment of unknowns, followed by its last pass. A sum that it only
//! adds to gains an unknown, and can still drift.
//!
//! A value is observed by assigning it to a *probe*, so that flattening gives it with the branches that lead there.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::drift::Drift;
use crate::analysis::{Liveness, Loop, flatten, reverse_postorder};
use crate::base::Type;
use crate::base::limits::MAX_ORBIT_STEP;
use crate::ir::{Assignment, BlockId, Dag, Effect, Exit, ExprId, Form, Graph, Load, Statement, VarId};
use crate::jump::SourceLoop;

#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// The loop goes on only if it holds.
    Test {
        follows_a_store: bool,
    },
    /// The run ends with an error unless it holds.
    Check,
    /// With the size of the store, if every pass that goes round makes it.
    StoreAddress {
        sure_bytes: Option<usize>,
    },
    StoredValue,
    Other,
}

impl Use {
    pub fn may_end_the_loop(self) -> bool {
        matches!(self, Use::Test { .. } | Use::Check)
    }
}

#[derive(Default)]
pub struct Pass {
    /// Of the live variables.
    pub update: Assignment,
    pub observed: Vec<(Use, ExprId)>,
    pub unknowns: BTreeSet<VarId>,
    /// Those of the unknowns that come from memory.
    pub loaded: BTreeSet<VarId>,
    /// For each inner loop, the step of the unknowns that stand for its state.
    pub inner: Vec<Assignment>,
}

impl Pass {
    pub fn of(dag: &mut Dag, source: &Graph, liveness: &Liveness, source_loop: &SourceLoop) -> Option<Pass> {
        let (shape, header) = (source_loop.shape(source), source_loop.header);
        let outer = shape.loops.iter().find(|found| found.header == header)?;
        let mut reader = Reader {
            dag,
            source,
            liveness,
            graph: source.clone(),
            probes: BTreeMap::new(),
            pass: Pass::default(),
        };
        outer.blocks.iter().try_for_each(|&block| reader.remove_effect(outer, block))?;
        for inner in &shape.loops {
            if inner.header != header && outer.blocks.contains(&inner.header) {
                reader.close(inner)?;
            }
        }
        let Pass { update, observed, .. } = reader.round(outer)?;
        Some(Pass { update, observed, ..reader.pass })
    }

    pub fn used_as(&self, wanted: Use) -> impl Iterator<Item = ExprId> {
        self.observed.iter().filter(move |&&(found, _)| found == wanted).map(|&(_, value)| value)
    }

    pub fn expressions(&self) -> impl Iterator<Item = ExprId> {
        self.update.values().copied().chain(self.observed.iter().map(|&(_, value)| value))
    }

    /// Whether the state at the header is enough to work it out.
    pub fn is_known(&self, dag: &Dag, expr: ExprId) -> bool {
        !dag.reads_any(expr, &self.unknowns)
    }

    pub fn is_invariant(&self, dag: &Dag, expr: ExprId) -> bool {
        let changes = |read: &VarId| self.update.contains_key(read) || self.unknowns.contains(read);
        !dag.variables_in([expr]).iter().any(changes)
    }

    /// The variables to which each pass adds the same.
    pub fn counters(&self, dag: &mut Dag) -> Assignment {
        let mut counters = self.update.clone();
        counters.retain(|&variable, &mut next| {
            let now = dag.read(variable);
            let stride = dag.subtract(next, now);
            self.is_invariant(dag, stride)
        });
        counters
    }
}

struct Reader<'a> {
    dag: &'a mut Dag,
    source: &'a Graph,
    liveness: &'a Liveness,
    /// It loses its effects and its inner cycles.
    graph: Graph,
    probes: BTreeMap<VarId, Use>,
    pass: Pass,
}

impl Reader<'_> {
    fn probe(&mut self, purpose: Use, value: ExprId) -> (VarId, ExprId) {
        let probe = self.dag.declare("probe", self.dag.ty(value));
        self.probes.insert(probe, purpose);
        // It keeps its old value on the paths that pass it by.
        self.pass.unknowns.insert(probe);
        (probe, value)
    }

    fn unknown(&mut self, like: VarId) -> (VarId, ExprId) {
        let unknown = self.dag.declare("unknown", self.dag[like].ty);
        self.pass.unknowns.insert(unknown);
        (unknown, self.dag.read(unknown))
    }

    fn prepend(&mut self, block: BlockId, assignment: Assignment) {
        let lines = self.graph[block].lines;
        self.graph[block].statements.insert(0, Statement { assignment, lines });
    }

    fn is_in_every_pass(&self, outer: &Loop, block: BlockId) -> bool {
        let mut without = reverse_postorder(self.source, outer.header, |next| {
            next == block || !outer.blocks.contains(&next)
        });
        without.retain(|&other| other != block && outer.blocks.contains(&other));
        block == outer.header
            || without.iter().all(|&other| !self.source[other].exit.successors().contains(&outer.header))
    }

    fn remove_effect(&mut self, outer: &Loop, block: BlockId) -> Option<()> {
        let assignment = match self.graph[block].effect.take() {
            None => return Some(()),
            Some(Effect::Load(Load { target, address })) => {
                let (unknown, value) = self.unknown(target);
                self.pass.loaded.insert(unknown);
                [self.probe(Use::Other, address), (target, value)]
            }
            Some(Effect::Store { address, value }) => {
                let sure_bytes = self.is_in_every_pass(outer, block).then(|| self.dag.ty(value).bytes());
                [self.probe(Use::StoreAddress { sure_bytes }, address), self.probe(Use::StoredValue, value)]
            }
            Some(_) => return None,
        };
        self.prepend(block, assignment.into());
        Some(())
    }

    /// The update and the observed values of a loop whose inner loops are closed.
    fn round(&mut self, found: &Loop) -> Option<Pass> {
        let is_outside = |block: BlockId| !found.blocks.contains(&block);
        let is_store = |block: &&BlockId| matches!(self.source[**block].effect, Some(Effect::Store { .. }));
        let after_stores: BTreeSet<BlockId> = (found.blocks.iter().filter(is_store))
            .flat_map(|&store| {
                reverse_postorder(self.source, store, |next| next == found.header || is_outside(next))
            })
            .collect();
        let originals = found.blocks.iter().map(|&block| (block, self.graph[block].clone())).collect_vec();
        let mut untested = Assignment::new();
        for &block in &found.blocks {
            let graph = &self.graph;
            let Exit::Branch { condition, then, otherwise } = graph[block].exit else {
                continue;
            };
            if is_outside(then) != is_outside(otherwise) {
                let (inside, exit) = if is_outside(then) { (otherwise, then) } else { (then, otherwise) };
                let purpose = if graph[exit].exit.is_failure() {
                    Use::Check
                } else {
                    Use::Test { follows_a_store: after_stores.contains(&block) }
                };
                let stays = self.dag.signed_literal(condition, inside == then);
                let (lines, test) = (graph[block].lines, self.probe(purpose, stays));
                untested.insert(test.0, self.dag.boolean(true));
                self.graph[block].statements.push(Statement { assignment: [test].into(), lines });
                self.graph[block].exit = Exit::Goto(inside);
            }
        }
        let round = flatten(self.dag, &self.graph, found.header, found.header, is_outside)?;
        originals.into_iter().for_each(|(block, original)| self.graph[block] = original);
        let mut pass = Pass { unknowns: self.pass.unknowns.clone(), ..Pass::default() };
        pass.observed.push((Use::Test { follows_a_store: !after_stores.is_empty() }, round.condition));
        for (variable, value) in round.state {
            if let Some(&purpose) = self.probes.get(&variable) {
                pass.observed.push((purpose, self.dag.substitute(value, &untested, Form::Normal)));
            } else if self.liveness.is_live(found.header, variable) {
                pass.update.insert(variable, value);
            }
        }
        require!(!self.dag.is_larger_than(pass.expressions(), MAX_ORBIT_STEP));
        require!(
            self.dag.reachable(pass.expressions()).iter().all(|&expr| self.dag.ty(expr) != Type::Unbounded)
        );
        Some(pass)
    }

    /// Replaces all but the last pass of an inner loop by unknowns.
    fn close(&mut self, inner: &Loop) -> Option<()> {
        let round = self.round(inner)?;
        let mut observed = round.observed.clone();
        let (mut on_entry, mut renamed, mut step) = (Assignment::new(), Assignment::new(), Assignment::new());
        for (&variable, &next) in &round.update {
            let (now, (unknown, value)) = (self.dag.read(variable), self.unknown(variable));
            renamed.insert(variable, value);
            if Drift::is_only_added_to(self.dag, &round, variable) {
                let emptied = Assignment::from([(variable, self.dag.like(now, 0))]);
                observed.push((Use::Other, self.dag.substitute(next, &emptied, Form::Normal)));
                on_entry.insert(variable, self.dag.add(now, value));
            } else {
                observed.push((Use::Other, next));
                on_entry.extend([self.probe(Use::Other, now), (variable, value)]);
                step.insert(unknown, next);
            }
        }
        step.values_mut().for_each(|next| *next = self.dag.substitute(*next, &renamed, Form::Normal));
        self.pass.inner.push(step);
        let in_any_pass = observed.into_iter().map(|(purpose, value)| {
            self.probe(if matches!(purpose, Use::Test { .. }) { Use::Other } else { purpose }, value)
        });
        let in_any_pass = in_any_pass.collect();
        self.prepend(inner.header, in_any_pass);
        self.prepend(inner.header, on_entry);
        self.cut_back_edges(inner)
    }

    fn cut_back_edges(&mut self, inner: &Loop) -> Option<()> {
        let mut going_round = BTreeSet::from([inner.header]);
        let is_outside = |block: BlockId| !inner.blocks.contains(&block);
        for block in reverse_postorder(&self.graph, inner.header, is_outside).into_iter().rev() {
            let mut onward = self.graph[block].exit.successors();
            // Its checks are observed already, as those of any pass.
            onward.retain(|&mut next| !going_round.contains(&next) && !self.graph[next].exit.is_failure());
            match onward.into_iter().at_most_one() {
                Ok(Some(next)) => self.graph[block].exit = Exit::Goto(next),
                Ok(None) if block == inner.header => return None,
                Ok(None) => drop(going_round.insert(block)),
                Err(_) => {}
            }
        }
        Some(())
    }
}
