//! Which variables matter on entry to each block: those that can reach an output or a branch.
//! A variable that only feeds itself is dead.

use std::collections::BTreeSet;

use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;

use super::Shape;
use crate::ir::{Assignment, Block, BlockId, Dag, Exit, Graph, Stop, VarId};

pub struct Liveness(SecondaryMap<BlockId, FixedBitSet>);

/// What a block reads, worked out once for all rounds.
struct Reads {
    /// What its effect sets, and what that reads.
    effect: (Vec<VarId>, Vec<VarId>),
    /// For each statement, each variable that it sets with those that the new value reads.
    statements: Vec<Vec<(VarId, BTreeSet<VarId>)>>,
    exit: BTreeSet<VarId>,
}

impl Liveness {
    pub fn of(dag: &Dag, graph: &Graph, shape: &Shape) -> Liveness {
        let reads: Vec<Reads> =
            shape.order.iter().map(|&block| Reads::of(dag, graph, &graph[block])).collect();
        let mut live: SecondaryMap<BlockId, FixedBitSet> = SecondaryMap::new();
        let mut pending: BTreeSet<usize> = (0..shape.order.len()).collect();
        while let Some(position) = pending.pop_last() {
            let block = shape.order[position];
            let mut variables = FixedBitSet::new();
            for successor in graph[block].exit.successors() {
                variables.union_with(&live[successor]);
            }
            reads[position].step_back(&mut variables);
            if !variables.is_subset(&live[block]) {
                live[block] = variables;
                pending.extend(shape.predecessors[block].iter().map(|&from| shape.position[from]));
            }
        }
        Liveness(live)
    }

    pub fn at(&self, block: BlockId) -> impl Iterator<Item = VarId> {
        self.0[block].ones().map(VarId::new)
    }

    pub fn is_live(&self, block: BlockId, variable: VarId) -> bool {
        self.0[block].contains(variable.index())
    }
}

impl Reads {
    fn of(dag: &Dag, graph: &Graph, block: &Block) -> Reads {
        let statements = block.statements.iter().map(|statement| {
            statement
                .assignment
                .iter()
                .map(|(&variable, &value)| (variable, dag.variables_in([value])))
                .collect()
        });
        let exit = match block.exit {
            Exit::Stop(Stop::Finish) => graph.signature.outputs.iter().copied().collect(),
            exit => dag.variables_in(exit.condition()),
        };
        let effect = block.effect.as_ref().map(|effect| (effect.targets(), effect.reads(dag).collect()));
        Reads { effect: effect.unwrap_or_default(), statements: statements.collect(), exit }
    }

    /// Turns the variables that are live after the block into those that are live before it.
    fn step_back(&self, live: &mut FixedBitSet) {
        live.extend(self.exit.iter().map(|variable| variable.index()));
        for statement in self.statements.iter().rev() {
            let needed: Vec<_> =
                statement.iter().filter(|(variable, _)| live.contains(variable.index())).collect();
            for (variable, _) in &needed {
                live.remove(variable.index());
            }
            live.extend(needed.iter().flat_map(|(_, reads)| reads).map(|variable| variable.index()));
        }
        let (targets, reads) = &self.effect;
        for target in targets {
            if live.contains(target.index()) {
                live.remove(target.index());
            }
        }
        live.extend(reads.iter().map(|variable| variable.index()));
    }
}

impl Graph {
    /// Zero for each variable that the program may read before it sets it.
    pub fn initial_state(&self, dag: &mut Dag, liveness: &Liveness) -> Assignment {
        let locals = liveness.at(self.start).filter(|variable| !self.signature.inputs.contains(variable));
        locals.map(|variable| (variable, dag.constant(dag[variable].ty, 0))).collect()
    }
}
