//! A way past most of a loop's iterations, which leaves the loop itself as it came.

use super::{Assignment, BlockId, Dag, Effect, Exit, ExprId, Graph, Lines, Role, Stop, VarId};
use crate::base::Type;
use crate::base::limits::MAX_FLAT_GATE;

/// Part of a graph that starts with the state at a loop's header, and ends with a later one.
#[derive(Clone, Debug)]
pub struct Shortcut {
    /// Cheap conditions on entry to the loop, under which it is taken.
    pub gate: Vec<ExprId>,
    pub entry: BlockId,
    /// The blocks at which the loop's own steps take over.
    pub ends: Vec<BlockId>,
    pub manner: Manner,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Manner {
    /// It leaves no more than a few steps.
    Finishes,
    /// It may leave any number.
    Advances,
    /// As `Advances`, after so many plain steps. It has no gate.
    Waits { delay: usize },
    /// It sets `pause` to the number of steps after which it is to be taken again, or to 0 for
    /// never. It reads the last pause, which is 0 at first. Where the gate is shut, it is taken after
    /// `delay` steps if there is one, and otherwise never.
    Retries { pause: VarId, delay: Option<usize> },
}

/// A part of a shortcut.
#[derive(Clone, Debug)]
pub enum Action {
    Set(Assignment),
    Do(Effect),
    /// If it does not hold, the user's loop takes over.
    Require(ExprId),
}

/// Where the facts and the premises hold, so do the conclusions.
#[derive(Clone, Default)]
pub struct Claim {
    /// The guards, and what the preparation has checked.
    pub premises: Vec<ExprId>,
    /// That the source's step is the family's, and that it keeps the guards true.
    pub conclusions: Vec<ExprId>,
}

impl Graph {
    /// Adds blocks that perform `actions` and go to `then`, or to `otherwise` where a requirement fails. Gives the first.
    pub fn add_actions(
        &mut self,
        actions: Vec<Action>,
        then: BlockId,
        otherwise: BlockId,
        lines: Lines,
    ) -> BlockId {
        actions.into_iter().rev().fold(then, |next, action| match action {
            Action::Set(assignment) => self.add_guarded(&[], assignment, next, next, lines),
            Action::Require(test) => self.add_guarded(&[test], Assignment::new(), next, otherwise, lines),
            Action::Do(effect) => {
                let block = self.add_block(Exit::Goto(next), lines);
                (self[block].role, self[block].effect) = (Role::Shortcut, Some(effect));
                block
            }
        })
    }
}

/// A shortcut in a graph of one loop, where the loop's `state` is set only on entry and on the way round.
pub struct Detour<'a> {
    pub graph: &'a Graph,
    pub preheader: BlockId,
    pub state: &'a [VarId],
    pub shortcut: &'a Shortcut,
}

impl Detour<'_> {
    /// A program that says whether the gate is open. `None` if it always is.
    pub fn gate(&self, dag: &mut Dag) -> Option<Graph> {
        require!(!self.shortcut.gate.is_empty());
        let (mut graph, is_open) = (self.graph.clone(), dag.declare("is_open", Type::BOOL));
        let lines = graph[self.preheader].lines;
        let end = graph.add_block(Exit::Stop(Stop::Finish), lines);
        // Branches here replace the plugin's own, which tells LLVM to lay out the short runs first.
        let tests = &self.shortcut.gate[..];
        let (branches, value) = match dag.reachable(tests.iter().copied()).len() {
            ..=MAX_FLAT_GATE => (&[][..], dag.all(tests.iter().copied())),
            _ => (tests, dag.boolean(true)),
        };
        let first = graph.add_guarded(branches, [(is_open, value)].into(), end, end, lines);
        graph[self.preheader].exit = Exit::Goto(first);
        graph.signature.outputs = vec![is_open];
        Some(graph)
    }

    /// A program that gives the state at which the loop resumes. If the shortcut leaves the loop,
    /// that is the state before the last pass. One that comes after plain steps takes the state too,
    /// and one that retries also takes and gives the pause.
    pub fn body(&self) -> Graph {
        let mut graph = self.graph.clone();
        for &end in &self.shortcut.ends {
            (graph[end].statements, graph[end].exit) = (Vec::new(), Exit::Stop(Stop::Finish));
            graph[end].effect = None;
        }
        graph.signature.outputs = self.state.to_vec();
        let mut first = self.preheader;
        if let Manner::Retries { pause, .. } = self.shortcut.manner {
            graph.signature.outputs.push(pause);
        }
        if matches!(self.shortcut.manner, Manner::Waits { .. } | Manner::Retries { .. }) {
            graph.signature.inputs.extend(&graph.signature.outputs);
            first = graph.start;
        }
        graph[first].exit = Exit::Goto(self.shortcut.entry);
        graph
    }
}
