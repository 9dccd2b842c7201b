//! The optimised form: one decision diagram for each cut point, and its evaluator.
//!
//! Invariants: a diagram reads only the variables that are live at its cut point, and each leaf
//! leaves every variable that is live at its target with a value.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{
    Assignment, BlockId, Dag, Diagram, Effect, Evaluator, ExprId, Halt, Limits, Memory, Outcome, Signature,
    Stop, Trace, VarId,
};
use crate::base::Int;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Destination {
    Cut(BlockId),
    Stop(Stop),
}

impl Destination {
    pub fn cut(self) -> Option<BlockId> {
        match self {
            Destination::Cut(block) => Some(block),
            Destination::Stop(_) => None,
        }
    }
}

/// A leaf: what a path does, and where it ends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Transition {
    pub assignment: Assignment,
    pub target: Destination,
}

pub type Decisions = Diagram<ExprId, Transition>;

#[derive(Clone, Debug)]
pub struct Cut {
    pub live: Vec<VarId>,
    /// It comes before the diagram, which may read its targets too.
    pub effect: Option<Effect>,
    /// Conditions that hold on every arrival, and after the effect. The diagram is right only where they do.
    pub invariants: Vec<ExprId>,
    /// How often a path may pass its own cut point and go on.
    pub unroll: usize,
    pub diagram: Decisions,
    pub history: History,
}

/// What the steps of aggregation did to one cut point.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub pruned_while_executing: usize,
    pub pruned_in_diagram: usize,
    pub dead_assignments: BTreeSet<VarId>,
    pub remarks: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub signature: Signature,
    pub start: BlockId,
    /// In the order of the graph, so the start is first.
    pub cuts: IndexMap<BlockId, Cut, FxBuildHasher>,
}

/// The predicates and the assigned values of a diagram.
pub fn expressions(diagram: &Decisions) -> impl Iterator<Item = ExprId> {
    diagram.predicates().chain(diagram.leaves().flat_map(|step| step.assignment.values().copied()))
}

impl Program {
    pub fn expressions(&self) -> impl Iterator<Item = ExprId> {
        self.cuts
            .values()
            .flat_map(|cut| cut.effect.iter().flat_map(Effect::operands).chain(expressions(&cut.diagram)))
    }

    /// The cut points that a path can come back to, once for each such path.
    pub fn revisited(&self) -> impl Iterator<Item = Destination> {
        self.cuts.values().enumerate().flat_map(move |(from, cut)| {
            let targets = cut.diagram.leaves().map(|step| step.target);
            targets.filter(move |target| {
                target.cut().is_some_and(|to| self.cuts.get_index_of(&to) <= Some(from))
            })
        })
    }

    /// The variables that must have a value at `target`.
    pub fn live_at(&self, target: Destination) -> &[VarId] {
        match target {
            Destination::Cut(block) => &self.cuts[&block].live,
            Destination::Stop(Stop::Finish) => &self.signature.outputs,
            Destination::Stop(_) => &[],
        }
    }

    /// Runs the program without LLVM. A DAG node costs 1 in each pass that needs it.
    pub fn evaluate_in(&self, dag: &Dag, inputs: &[Int], memory: Memory, limits: Limits) -> Trace {
        let mut evaluator = Evaluator::new(dag);
        (evaluator.max_bits, evaluator.memory) = (limits.max_bits, memory);
        self.signature.load(&mut evaluator, inputs);
        let outcome = self.pass_through(dag, &mut evaluator, limits.max_steps);
        Trace { outcome, cost: evaluator.operations, memory: evaluator.memory }
    }

    #[cfg(test)]
    pub fn evaluate(&self, dag: &Dag, inputs: &[Int], limits: Limits) -> Trace {
        self.evaluate_in(dag, inputs, Memory::default(), limits)
    }

    fn pass_through(&self, dag: &Dag, evaluator: &mut Evaluator, max_steps: u64) -> Outcome {
        let mut block = self.start;
        for _ in 0..max_steps {
            if let Some(effect) = &self.cuts[&block].effect {
                effect.perform(dag, evaluator)?;
            }
            let step = self.cuts[&block].diagram.follow(|predicate| {
                evaluator.operations += 1;
                evaluator.holds(predicate)
            })?;
            evaluator.assign(&step.assignment)?;
            // Variables are zero from the start, in the source too, at no cost.
            let is_change = |&(variable, &value): &(&VarId, &ExprId)| {
                block != self.start || !dag.is(value, 0) || self.signature.inputs.contains(variable)
            };
            evaluator.operations += step.assignment.iter().filter(is_change).count() as u64;
            block = match step.target {
                Destination::Cut(next) => next,
                Destination::Stop(Stop::Finish) => return Ok(self.signature.results(evaluator)),
                Destination::Stop(Stop::DivisionByZero) => return Err(Halt::DivisionByZero),
                Destination::Stop(Stop::OutsideArray) => return Err(Halt::OutsideArray),
            };
        }
        Err(Halt::OutOfSteps)
    }

    pub fn check(&self, dag: &Dag) -> Result<(), String> {
        for (block, cut) in &self.cuts {
            cut.diagram.check()?;
            let live: BTreeSet<VarId> =
                cut.live.iter().copied().chain(cut.effect.iter().flat_map(Effect::targets)).collect();
            if let Some(&dead) = dag.variables_in(expressions(&cut.diagram)).difference(&live).next() {
                return Err(format!("{block} reads `{}`, which is not live there", dag[dead].name));
            }
            for step in cut.diagram.leaves() {
                let is_set =
                    |variable: &VarId| live.contains(variable) || step.assignment.contains_key(variable);
                if !self.live_at(step.target).iter().all(is_set) {
                    return Err(format!("{block} leaves a variable of {:?} without a value", step.target));
                }
            }
        }
        dag.check()
    }
}
