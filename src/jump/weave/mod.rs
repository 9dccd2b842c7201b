//! Puts a loop's jumps into the graph, so that no run is slower for them.
//!
//! The loop stays as it came. A cheap gate in front of it lets through only the runs that are long
//! enough to gain, and the shortcut behind the gate ends in the loop again, or in a copy of it.
//!
//! | Loop | Shortcut |
//! | --- | --- |
//! | one jump covers it | that jump |
//! | its jumps only count bits | they are tried before every step, where they cost no more than it |
//! | any other | [`attempts`] that back off, and give up |
//! | it starts from constants | also a table for short runs |

mod attempts;

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::SourceLoop;
use super::along::Jump;
use super::bound::{TripBound, nearly_reaches};
use super::table::tabulate;
use crate::base::Rewrite;
use crate::base::limits::MAX_COPIED_BLOCKS;
use crate::ir::{
    ADDRESS, Assignment, BlockId, Dag, Exit, ExprId, Form, Graph, Lines, Manner, Op, Role, Shortcut,
};
use crate::recurrence::Path;
use crate::target::cost::Pace;

pub struct Weaver<'a> {
    pub dag: &'a mut Dag,
    pub graph: &'a mut Graph,
    pub source_loop: &'a SourceLoop,
    /// The loop's blocks in `graph`, with all that was woven into its inner loops.
    pub blocks: BTreeSet<BlockId>,
    /// One pass round the loop, whichever way it goes.
    pub whole: &'a Path,
    pub pace: Pace,
    /// Whether some way round it has no jump.
    pub has_plain_path: bool,
    /// Whether to jump however short the run, as tests do.
    pub is_eager: bool,
}

impl Weaver<'_> {
    /// The shortcuts, in the order of their gates. `is_whole` says that the jumps are along the
    /// loop's only path.
    pub fn weave(&mut self, jumps: &[Jump], is_whole: bool) -> Vec<Shortcut> {
        let bounds = TripBound::all(self.dag, self.whole);
        let are_instant = jumps.iter().all(Jump::is_instant);
        let is_covered = is_whole
            && matches!(jumps, [jump] if bounds.iter().any(|bound| bound.is_covered_by(self.dag, jump, self.source_loop)));
        let (shortcut, mut entry) = match jumps {
            [jump] if is_covered || (is_whole && self.is_settled(jump)) => self.at_once(jump, is_covered),
            _ if are_instant => self.before_every_step(jumps),
            _ => self.attempts(jumps, is_whole, &bounds),
        };
        let is_always_quick = shortcut.gate.is_empty() && shortcut.manner == Manner::Finishes;
        let mut shortcuts = vec![shortcut];
        if !are_instant
            && !is_always_quick
            && let Some(table) = self.table(&bounds)
        {
            entry = self.behind_gate(&table, entry);
            shortcuts.insert(0, table);
        }
        self.graph[self.source_loop.preheader].exit = Exit::Goto(entry);
        shortcuts
    }

    /// From about so many passes on, the last of the `shortcuts` is tried.
    pub fn break_even(&self, jumps: &[Jump], is_whole: bool, shortcuts: &[Shortcut]) -> Option<usize> {
        match shortcuts.last()?.manner {
            Manner::Retries { .. } => Some(self.shortest_run(jumps, is_whole, self.price_of_try(jumps))),
            _ => jumps.iter().map(|jump| self.threshold(jump) * jump.path.period).min(),
        }
    }

    /// Whether a jump that does not apply on entry never will.
    fn is_settled(&self, jump: &Jump) -> bool {
        let guarded = self.dag.variables_in(jump.closed_form.guards.iter().copied());
        let is_plain = jump.count.hint.is_none() && jump.side_conditions.is_empty();
        jump.is_instant() || (is_plain && guarded.is_disjoint(&jump.path.changing()))
    }

    /// `is_covered` says that the jump's guards hold on every entry.
    fn at_once(&mut self, jump: &Jump, is_covered: bool) -> (Shortcut, BlockId) {
        let threshold = self.threshold(jump);
        let is_sure = is_covered || jump.closed_form.guards.is_empty() || jump.is_instant();
        let mut gate = Vec::new();
        if threshold > 1 {
            gate.extend(jump.tests.iter().copied().chain([nearly_reaches(
                self.dag,
                jump.count.steps,
                threshold,
            )]));
        }
        // Where its guards fail the loop may run long, and must then be as quick as ever.
        let serves_short_runs = is_sure || (!gate.is_empty() && self.can_copy());
        let plain =
            if is_sure || !serves_short_runs { self.source_loop.header } else { self.copy_loop(None) };
        let resume = self.block_before(plain);
        if serves_short_runs {
            self.keep_rolled();
        }

        let conditions = self.conditions(jump, 0);
        let mut afterwards = jump
            .tests
            .iter()
            .map(|&test| self.dag.substitute(test, &jump.closed_form.assignment, Form::Normal))
            .collect_vec();
        afterwards.retain(|&test| self.dag.is_false(test));
        let entry = if jump.is_instant() || !afterwards.is_empty() {
            // It is taken at most once, so the values on entry are its values.
            let mut assignment = self.source_loop.entry.clone();
            self.dag.compose(&mut assignment, &jump.closed_form.assignment, Form::Normal);
            self.guarded(&conditions, assignment, resume, resume)
        } else {
            // A counter may wrap and go on.
            let (again, conditions) = (self.block_before(resume), self.conditions(jump, threshold));
            self.graph[again].exit =
                Exit::Goto(self.guarded(&conditions, jump.closed_form.assignment.clone(), again, resume));
            again
        };
        let manner = if is_sure { Manner::Finishes } else { Manner::Advances };
        let shortcut = Shortcut { gate, entry, ends: vec![resume], manner };
        let first = self.behind_gate(&shortcut, self.source_loop.header);
        (shortcut, first)
    }

    fn before_every_step(&mut self, jumps: &[Jump]) -> (Shortcut, BlockId) {
        self.dag.tally.note(Rewrite::JumpInEveryStep);
        let header = self.source_loop.header;
        let entry =
            self.dispatcher(jumps, header, |weaver, jump| (weaver.threshold(jump), Assignment::new()));
        for &block in &self.blocks {
            self.graph[block].exit.redirect(|target| if target == header { entry } else { target });
        }
        let ends = self.source_loop.exits.clone();
        (Shortcut { gate: Vec::new(), entry, ends, manner: Manner::Finishes }, entry)
    }

    fn table(&mut self, bounds: &[TripBound]) -> Option<Shortcut> {
        require!(!self.is_eager && self.can_copy());
        let (gate, assignment) = tabulate(self.dag, self.whole, &self.source_loop.entry, bounds.first()?)?;
        self.dag.tally.note(Rewrite::Table);
        let resume = self.block_before(self.source_loop.header);
        let entry = self.guarded(&[], assignment, resume, resume);
        Some(Shortcut { gate, entry, ends: vec![resume], manner: Manner::Finishes })
    }

    /// Tries each jump and starts again after it; goes to `otherwise` if none applies. `terms` gives
    /// a jump's threshold, and what else is assigned when it is taken.
    fn dispatcher(
        &mut self,
        jumps: &[Jump],
        otherwise: BlockId,
        terms: impl Fn(&mut Self, &Jump) -> (usize, Assignment),
    ) -> BlockId {
        let dispatcher = self.block_before(otherwise);
        let first = jumps.iter().rev().fold(otherwise, |next, jump| {
            let (threshold, mut assignment) = terms(self, jump);
            assignment.extend(&jump.closed_form.assignment);
            let conditions = self.conditions(jump, threshold);
            self.guarded(&conditions, assignment, dispatcher, next)
        });
        self.graph[dispatcher].exit = Exit::Goto(first);
        dispatcher
    }

    /// The fewest steps for which `jump` pays, once it is known to apply.
    fn threshold(&self, jump: &Jump) -> usize {
        let shortest = self.pace.shortest_jump(jump.closed_form.cycles);
        if self.is_eager { 1 } else { shortest.div_ceil(jump.path.period) }
    }

    /// What makes `jump` right and long enough, cheapest first.
    fn conditions(&mut self, jump: &Jump, threshold: usize) -> Vec<ExprId> {
        let mut conditions = jump.path.entry_conditions.clone();
        conditions.extend(jump.count.hint.filter(|_| !self.is_eager));
        conditions.extend(&jump.tests);
        if threshold > 1 && jump.count.hint.is_none() {
            conditions.push(nearly_reaches(self.dag, jump.count.steps, threshold));
        }
        conditions.extend(jump.conditions(self.dag, threshold));
        conditions.into_iter().filter(|&condition| !self.dag.is_true(condition)).unique().collect()
    }

    /// The loop sees only short runs, on which unrolling is a loss and branches mispredict.
    fn keep_rolled(&mut self) {
        for &block in &self.source_loop.blocks {
            self.graph[block].role = Role::ShortLoop;
        }
    }

    fn can_copy(&self) -> bool {
        self.blocks.len() <= MAX_COPIED_BLOCKS
    }

    /// The header of a copy of the loop. It goes round through `latch`, if there is one.
    fn copy_loop(&mut self, latch: Option<BlockId>) -> BlockId {
        let copy = |&block: &BlockId| (block, self.graph.blocks.push(self.graph[block].clone()));
        let mut places: FxHashMap<BlockId, BlockId> = self.blocks.iter().map(copy).collect();
        let (copies, header) = (places.values().copied().collect_vec(), places[&self.source_loop.header]);
        places.extend(latch.map(|latch| (self.source_loop.header, latch)));
        for block in copies {
            self.graph[block].exit.redirect(|target| places.get(&target).copied().unwrap_or(target));
        }
        header
    }

    fn behind_gate(&mut self, shortcut: &Shortcut, otherwise: BlockId) -> BlockId {
        self.guarded(&shortcut.gate, Assignment::new(), shortcut.entry, otherwise)
    }

    fn guarded(
        &mut self,
        conditions: &[ExprId],
        assignment: Assignment,
        then: BlockId,
        otherwise: BlockId,
    ) -> BlockId {
        self.graph.add_guarded(conditions, assignment, then, otherwise, self.lines())
    }

    fn block_before(&mut self, next: BlockId) -> BlockId {
        self.graph.add_block(Exit::Goto(next), self.lines())
    }

    fn lines(&self) -> Lines {
        self.graph[self.source_loop.header].lines
    }
}

/// A copy of the loop that takes so many passes, which must not be 0, and then goes to `afterwards`.
pub fn counted_copy(
    dag: &mut Dag,
    source: &Graph,
    graph: &mut Graph,
    source_loop: &SourceLoop,
    passes: ExprId,
    afterwards: BlockId,
) -> BlockId {
    let (header, lines) = (source_loop.header, graph[source_loop.header].lines);
    let blocks = source_loop.blocks.iter().filter(|&&block| source.blocks.is_valid(block));
    let mut places: FxHashMap<BlockId, BlockId> =
        blocks.map(|&block| (block, graph.blocks.push(source[block].clone()))).collect();
    let (copies, start, fuel) =
        (places.values().copied().collect_vec(), places[&header], dag.declare("fuel", ADDRESS));
    let left = dag.read(fuel);
    let (goes_on, burnt) = (dag.with(Op::NotEqual, left, 1), dag.with(Op::Subtract, left, 1));
    places.insert(header, graph.add_guarded(&[goes_on], [(fuel, burnt)].into(), start, afterwards, lines));
    for block in copies {
        graph[block].exit.redirect(|target| places.get(&target).copied().unwrap_or(target));
    }
    graph.add_guarded(&[], [(fuel, passes)].into(), start, start, lines)
}
