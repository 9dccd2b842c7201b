//! Symbolic execution of one fragment into its decision diagram.
//!
//! The diagram for the rest of a path depends only on where the path is and on its symbolic state,
//! so it is built once for each such pair, and the two sides of a test are joined.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Context, Effort};
use crate::analysis::Ranges;
use crate::analysis::solver::{Facts, Memo};
use crate::base::Rewrite;
use crate::base::limits::DIAGRAM_WORK_PER_STEP;
use crate::ir::{
    Assignment, BlockId, Builder, Decisions, Destination, Exit, ExprId, Form, History, Op, OutOfBudget,
    Partial, Replacements, Stop, Transition, VarId,
};

/// A place in the fragment. A compound condition has one for each of its atoms.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Point {
    Arrive(BlockId),
    Test { atom: ExprId, rank: usize, then: usize, otherwise: usize },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Position {
    point: usize,
    state: usize,
    /// How often the path has come round to its own cut point.
    pass: usize,
}

pub fn execute(
    context: &mut Context,
    origin: BlockId,
    invariants: &[ExprId],
    effort: Effort,
) -> Result<(Decisions, History), OutOfBudget> {
    let ranges = Ranges::assuming(context.dag, invariants);
    let is_start = origin == context.graph.start;
    let state = if is_start {
        context.graph.initial_state(context.dag, &context.liveness)
    } else {
        Assignment::new()
    };
    let mut execution = Execution {
        facts: Facts::assuming(context.dag, invariants),
        builder: Builder::new(effort.steps * DIAGRAM_WORK_PER_STEP),
        context,
        origin,
        effort,
        ranges,
        narrowed: Replacements::default(),
        points: IndexSet::default(),
        states: IndexSet::default(),
        memo: Memo::new(),
        history: History::default(),
    };
    let root = execution.enter(origin, state, 0)?;
    Ok((execution.builder.finish(root).ok_or(OutOfBudget)?, execution.history))
}

struct Execution<'a, 'b> {
    context: &'a mut Context<'b>,
    origin: BlockId,
    effort: Effort,
    builder: Builder<ExprId, Transition>,
    facts: Facts,
    /// What the invariants say, and expressions simplified by that.
    ranges: Ranges,
    narrowed: Replacements,
    points: IndexSet<Point, FxBuildHasher>,
    states: IndexSet<Assignment, FxBuildHasher>,
    memo: Memo<Position, Partial>,
    history: History,
}

impl Execution<'_, '_> {
    /// Runs the statements of `block` and all that follows.
    fn enter(
        &mut self,
        mut block: BlockId,
        mut state: Assignment,
        pass: usize,
    ) -> Result<Partial, OutOfBudget> {
        let (graph, form) = (self.context.graph, self.context.form);
        loop {
            for statement in &graph[block].statements {
                self.context.dag.compose(&mut state, &statement.assignment, form);
            }
            self.builder.spend(graph[block].statements.len())?;
            let point = match graph[block].exit {
                Exit::Stop(stop) => return Ok(self.leaf(Destination::Stop(stop), state)),
                // Only where paths meet is there anything to share.
                Exit::Goto(next)
                    if self.context.shape.predecessors[next].len() == 1
                        && !self.context.cuts.contains(next) =>
                {
                    block = next;
                    continue;
                }
                Exit::Goto(next) => self.point(Point::Arrive(next)),
                Exit::Branch { condition, then, otherwise } => {
                    let sides = [then, otherwise].map(|side| self.point(Point::Arrive(side)));
                    self.split(condition, Some(&state), self.context.shape.position[block], sides)?
                }
            };
            let state = self.states.insert_full(state).0;
            return self.resume(Position { point, state, pass });
        }
    }

    fn point(&mut self, point: Point) -> usize {
        self.points.insert_full(point).0
    }

    /// The first of the tests that decide `condition` and lead to one of two points. `pending` is the
    /// state that it is still to be read in. That waits for its parts, since normalising loses their order.
    fn split(
        &mut self,
        condition: ExprId,
        pending: Option<&Assignment>,
        rank: usize,
        [then, otherwise]: [usize; 2],
    ) -> Result<usize, OutOfBudget> {
        self.builder.spend(1)?;
        match (self.context.dag.view(condition), pending) {
            ((Op::Constant(value), _), _) => Ok(if value.is_zero() { otherwise } else { then }),
            ((Op::Not, &[inner]), _) => self.split(inner, pending, rank, [otherwise, then]),
            ((Op::And, &[a, b]), _) if self.effort.splits_conditions => {
                let second = self.split(b, pending, rank, [then, otherwise])?;
                self.split(a, pending, rank, [second, otherwise])
            }
            ((Op::Or, &[a, b]), _) if self.effort.splits_conditions => {
                let second = self.split(b, pending, rank, [then, otherwise])?;
                self.split(a, pending, rank, [then, second])
            }
            (_, Some(state)) => {
                let condition = self.context.dag.substitute(condition, state, self.context.form);
                let condition = self.narrow(condition);
                self.split(condition, None, rank, [then, otherwise])
            }
            (_, None) => Ok(self.point(Point::Test { atom: condition, rank, then, otherwise })),
        }
    }

    fn resume(&mut self, mut position: Position) -> Result<Partial, OutOfBudget> {
        self.builder.spend(DIAGRAM_WORK_PER_STEP + self.states[position.state].len() / 16)?;
        let point = self.points[position.point];
        if let Point::Arrive(block) = point {
            let mut state = self.states[position.state].clone();
            let dead = state.extract_if(.., |&variable, _| !self.context.liveness.is_live(block, variable));
            self.history.dead_assignments.extend(dead.map(|(variable, _)| variable));
            position.state = self.states.insert_full(state).0;
        }
        let since = match self.memo.recall(&mut self.facts, &position) {
            Ok(diagram) => return Ok(diagram),
            Err(since) => since,
        };
        let diagram = match point {
            Point::Arrive(block) => self.arrive(block, self.states[position.state].clone(), position.pass)?,
            Point::Test { atom, rank, then, otherwise } => {
                self.test(atom, rank, [then, otherwise], position)?
            }
        };
        self.memo.store(&self.facts, since, position, diagram);
        Ok(diagram)
    }

    fn arrive(&mut self, block: BlockId, state: Assignment, pass: usize) -> Result<Partial, OutOfBudget> {
        if block == self.origin && pass < self.effort.unroll {
            self.enter(block, state, pass + 1)
        } else if self.context.cuts.contains(block) {
            Ok(self.leaf(Destination::Cut(block), state))
        } else {
            self.enter(block, state, pass)
        }
    }

    fn test(
        &mut self,
        atom: ExprId,
        rank: usize,
        mut sides: [usize; 2],
        position: Position,
    ) -> Result<Partial, OutOfBudget> {
        let mut atom = atom;
        if self.context.prunes {
            if self.context.form == Form::Normal && self.effort.unroll > 0 {
                let restated = self.facts.restate(self.context.dag, atom);
                let holds;
                (atom, holds) = self.context.dag.literal(restated);
                sides.rotate_left(usize::from(!holds));
            }
            if let Some(holds) = self.context.decide(&mut self.facts, atom) {
                self.history.pruned_while_executing += 1;
                return self.resume(Position { point: sides[usize::from(!holds)], ..position });
            }
        }
        self.builder.rank(atom, ((position.pass as u64) << 32) + rank as u64);
        let then = self.assuming(atom, true, Position { point: sides[0], ..position })?;
        let otherwise = self.assuming(atom, false, Position { point: sides[1], ..position })?;
        self.builder.choose(atom, then, otherwise)
    }

    fn assuming(&mut self, atom: ExprId, holds: bool, position: Position) -> Result<Partial, OutOfBudget> {
        self.facts.push(self.context.dag, atom, holds);
        let diagram = self.resume(position);
        self.facts.pop();
        diagram
    }

    fn leaf(&mut self, target: Destination, mut assignment: Assignment) -> Partial {
        if let Destination::Stop(stop) = target {
            let outputs: BTreeSet<&VarId> = self.context.graph.signature.outputs.iter().collect();
            let dead =
                assignment.extract_if(.., |variable, _| stop != Stop::Finish || !outputs.contains(variable));
            self.history.dead_assignments.extend(dead.map(|(variable, _)| variable));
        }
        for value in assignment.values_mut() {
            *value = self.narrow(*value);
        }
        if !self.history.dead_assignments.is_empty() {
            self.context.dag.tally.note(Rewrite::DeadAssignment);
        }
        self.builder.leaf(Transition { assignment, target })
    }

    fn narrow(&mut self, expr: ExprId) -> ExprId {
        if self.context.narrows {
            self.context.dag.narrow(expr, &mut self.ranges, &mut self.narrowed)
        } else {
            expr
        }
    }
}
