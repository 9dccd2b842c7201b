//! Puts a loop's jumps into the graph, so that runs which cannot jump pay next to nothing.
//!
//! | Loop | Layout |
//! | --- | --- |
//! | one jump covers it | the jump stands before the loop, which is left as it was |
//! | its jumps only count bits | they are tried before every step |
//! | any other | a dispatcher tries the jumps; when none applies, the loop takes plain steps for a while, twice as long each time |

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Site;
use super::count::{Count, count};
use super::jump::Jump;
use super::path::Path;
use super::recurrence::Recurrence;
use super::table::tabulate;
use crate::expr::{Assignment, Dag, ExprId, Form, Op, Sign, Type};
use crate::graph::{BlockId, Exit, Graph, Lines, Role};
use crate::profit;
use crate::tally::Rewrite;

/// A larger loop is not copied to give short runs a loop of their own.
const MAX_COPIED_BLOCKS: usize = 80;
const MAX_PATIENCE: usize = 4096;
const FUEL: Type = Type::Bits(32);

/// A limit on the whole loop's trip count that is cheap to work out.
pub struct Horizon {
    pub literal: ExprId,
    pub count: Count,
}

impl Horizon {
    fn of(dag: &mut Dag, whole: &Path) -> Option<Horizon> {
        whole.literals.iter().find_map(|&literal| {
            let mut recurrence = Recurrence::of(dag, whole);
            let count = count(dag, &mut recurrence, literal)
                .filter(|count| !count.is_always_endless(dag) && recurrence.conditions.is_empty())?;
            Some(Horizon { literal, count })
        })
    }
}

pub struct Weaver<'a> {
    pub dag: &'a mut Dag,
    pub graph: &'a mut Graph,
    pub site: &'a Site,
    /// The loop's blocks in `graph`, with all that was woven into its inner loops.
    pub blocks: BTreeSet<BlockId>,
    /// What one plain iteration costs.
    pub step_cycles: usize,
    /// Whether to jump however short the run, as tests do.
    pub is_eager: bool,
}

impl Weaver<'_> {
    /// `is_whole` says that the jumps are along the loop's only path.
    pub fn weave(&mut self, whole: &Path, jumps: &[Jump], is_whole: bool) {
        let horizon = Horizon::of(self.dag, whole);
        let changing = jumps[0].path.changing();
        let is_settled = |jump: &Jump| {
            let guards_are_fixed =
                self.dag.variables_in(jump.leap.guards.iter().copied()).is_disjoint(&changing);
            jump.is_instant()
                || (jump.count.hint.is_none() && jump.side_conditions.is_empty() && guards_are_fixed)
        };
        let mut entry = match jumps {
            [jump] if is_whole && is_settled(jump) => self.before_loop(jump),
            _ if jumps.iter().all(Jump::is_instant) => self.before_every_step(jumps),
            _ => {
                let is_long = self.is_long(whole, jumps, horizon.as_ref());
                self.with_dispatcher(jumps, is_long)
            }
        };
        let is_cheap = matches!(jumps, [jump] if is_whole && jump.leap.guards.is_empty() && profit::shortest_jump(jump.leap.cycles, self.step_cycles) == 1);
        if let Some((conditions, assignment)) = horizon
            .filter(|_| !is_cheap && !self.is_eager && self.blocks.len() <= MAX_COPIED_BLOCKS)
            .and_then(|horizon| tabulate(self.dag, whole, &self.site.entry, &horizon))
            && !jumps.iter().all(Jump::is_instant)
        {
            self.dag.tally.note(Rewrite::Table);
            entry = self.graph.add_guarded(&conditions, assignment, self.site.header, entry, self.lines());
        }
        self.graph[self.site.preheader].exit = Exit::Goto(entry);
    }

    fn lines(&self) -> Lines {
        self.graph[self.site.header].lines
    }

    /// The fewest steps for which `jump` pays.
    fn threshold(&self, jump: &Jump) -> usize {
        if self.is_eager {
            1
        } else {
            profit::shortest_jump(jump.leap.cycles, self.step_cycles).div_ceil(jump.path.period)
        }
    }

    fn conditions(&mut self, jump: &Jump, threshold: usize) -> Vec<ExprId> {
        let mut conditions = jump.conditions(self.dag, threshold);
        let hint = jump.count.hint.filter(|_| !self.is_eager);
        conditions.splice(0..0, jump.path.anchors.iter().copied().chain(hint));
        conditions.into_iter().unique().collect()
    }

    /// The plain loop sees only short runs, on which unrolling is a loss and branches mispredict.
    fn keep_rolled(&mut self) {
        for &block in &self.site.blocks {
            self.graph[block].role = Role::ShortLoop;
        }
    }

    fn before_loop(&mut self, jump: &Jump) -> BlockId {
        let (header, lines) = (self.site.header, self.lines());
        self.keep_rolled();
        let afterwards = jump
            .tests
            .iter()
            .map(|&test| self.dag.substitute(test, &jump.leap.assignment, Form::Normal))
            .collect_vec();
        let threshold = self.threshold(jump);
        if jump.is_instant() || afterwards.iter().any(|&test| self.dag.is(test, 0)) {
            // It is taken at most once, so the values on entry are its values.
            let conditions = self.conditions(jump, if threshold == 1 { 0 } else { threshold });
            let mut assignment = self.site.entry.clone();
            self.dag.compose(&mut assignment, &jump.leap.assignment, Form::Normal);
            return self.graph.add_guarded(&conditions, assignment, header, header, lines);
        }
        // A counter may wrap and go on.
        let again = self.graph.add_block(Exit::Goto(header), lines);
        let conditions = self.conditions(jump, threshold);
        self.graph[again].exit = Exit::Goto(self.graph.add_guarded(
            &conditions,
            jump.leap.assignment.clone(),
            again,
            header,
            lines,
        ));
        again
    }

    /// Tries each jump and starts again after it; goes to `otherwise` if none applies.
    fn dispatcher(&mut self, jumps: &[Jump], on_success: &Assignment, otherwise: BlockId) -> BlockId {
        let lines = self.lines();
        let dispatcher = self.graph.add_block(Exit::Goto(otherwise), lines);
        let first = jumps.iter().rev().fold(otherwise, |next, jump| {
            let conditions = self.conditions(jump, self.threshold(jump));
            let assignment = jump
                .leap
                .assignment
                .iter()
                .chain(on_success)
                .map(|(&variable, &value)| (variable, value))
                .collect();
            self.graph.add_guarded(&conditions, assignment, dispatcher, next, lines)
        });
        self.graph[dispatcher].exit = Exit::Goto(first);
        dispatcher
    }

    fn before_every_step(&mut self, jumps: &[Jump]) -> BlockId {
        self.dag.tally.note(Rewrite::JumpInEveryStep);
        let dispatcher = self.dispatcher(jumps, &Assignment::new(), self.site.header);
        for &block in &self.blocks {
            self.graph[block]
                .exit
                .redirect(|target| if target == self.site.header { dispatcher } else { target });
        }
        dispatcher
    }

    /// How many plain steps come before the first, or the next, try at a jump.
    fn first_wait(&self, jumps: &[Jump]) -> usize {
        let shortest =
            jumps.iter().filter(|jump| jump.path.period == 1).map(|jump| self.threshold(jump)).min();
        if self.is_eager { 1 } else { shortest.unwrap_or(1).max(profit::SHORT_RUN) }
    }

    /// What holds on entry unless the run is short, if that can be told.
    fn is_long(&mut self, whole: &Path, jumps: &[Jump], horizon: Option<&Horizon>) -> Option<Vec<ExprId>> {
        (self.blocks.len() <= MAX_COPIED_BLOCKS).then_some(())?;
        match (horizon, jumps) {
            (Some(&Horizon { literal, count: Count { hint: Some(hint), .. } }), _) if !self.is_eager => {
                Some(vec![literal, hint])
            }
            (Some(Horizon { literal, count }), _) => {
                let shortest =
                    jumps.iter().map(|jump| self.threshold(jump) * jump.path.period).min().unwrap_or(1);
                let reaches = count.reaches(self.dag, shortest.max(self.first_wait(jumps)));
                Some(vec![*literal, self.dag.or(count.is_endless, reaches)])
            }
            // From its anchor, a loop with one exit that cannot go round a whole period ends within it.
            (None, [jump]) if jump.path.period > 1 && whole.literals.len() == 1 => {
                let mut on_entry = jump
                    .tests
                    .iter()
                    .map(|&test| self.dag.substitute(test, &self.site.entry, Form::Normal))
                    .collect_vec();
                on_entry.retain(|&test| !self.dag.is(test, -1));
                let exit = self.dag.variables_in(whole.literals.iter().copied());
                matches!(on_entry[..], [test] if !self.dag.is(test, 0) && self.dag.variables_in([test]).is_subset(&exit) && !jump.path.anchors.contains(&test)).then_some(on_entry)
            }
            _ => None,
        }
    }

    fn with_dispatcher(&mut self, jumps: &[Jump], is_long: Option<Vec<ExprId>>) -> BlockId {
        self.dag.tally.note(Rewrite::Dispatcher);
        self.keep_rolled();
        let (lines, first_wait) = (self.lines(), self.first_wait(jumps));
        let [fuel, patience] = ["fuel", "patience"].map(|name| self.dag.declare(name, FUEL));
        let [fuel_left, wait] = [fuel, patience].map(|variable| self.dag.read(variable));
        let (one, first) = (self.dag.constant(FUEL, 1), self.dag.constant(FUEL, first_wait));

        let latch = self.graph.add_block(Exit::Goto(self.site.header), lines);
        let period = jumps.iter().map(|jump| jump.path.period).max().unwrap_or(1);
        // With no way to tell a short run beforehand, the first steps are plain.
        let starts_plain = is_long.is_none() && period == 1 && !self.is_eager;
        let is_copy = is_long.is_some() || (starts_plain && self.blocks.len() <= MAX_COPIED_BLOCKS);
        let stepping = self.stepping_loop(is_copy, latch);
        let is_ready = self.is_ready(jumps);
        let (doubled, longest) = (
            self.dag.with(Op::Multiply, wait, if self.is_eager { 1 } else { 2 }),
            self.dag.constant(FUEL, MAX_PATIENCE),
        );
        let (whole_wait, longer) =
            (self.dag.with(Op::Add, wait, period - 1), self.dag.minimum(Sign::Signed, doubled, longest));
        let refuel = [(fuel, self.dag.select(is_ready, whole_wait, one)), (patience, longer)];
        let refuel = self.graph.add_guarded(&[], refuel.into(), stepping, stepping, lines);
        let dispatcher = self.dispatcher(jumps, &[(patience, first)].into(), refuel);

        let (is_dry, burnt) =
            (self.dag.less(Sign::Signed, fuel_left, one), self.dag.subtract(fuel_left, one));
        let burn_and_step = |graph: &mut Graph, latch: BlockId, header: BlockId| {
            let check = graph.add_guarded(&[is_dry, is_ready], Assignment::new(), dispatcher, header, lines);
            graph[latch].exit =
                Exit::Goto(graph.add_guarded(&[], [(fuel, burnt)].into(), check, check, lines));
        };
        burn_and_step(self.graph, latch, stepping);

        let (start, header) = (Assignment::from([(fuel, first), (patience, first)]), self.site.header);
        if starts_plain && is_copy {
            // In a loop of their own, they do not pay for what LLVM moves out of the dispatcher's.
            let first_latch = self.graph.add_block(Exit::Goto(header), lines);
            self.stepping_loop(false, first_latch);
            burn_and_step(self.graph, first_latch, header);
        }
        let target = if starts_plain { header } else { dispatcher };
        self.graph.add_guarded(&is_long.unwrap_or_default(), start, target, header, lines)
    }

    /// The loop that steps between jumps and goes round through `latch`: a copy, or the loop itself.
    fn stepping_loop(&mut self, is_copy: bool, latch: BlockId) -> BlockId {
        let place =
            |block: BlockId| if is_copy { self.graph.blocks.push(self.graph[block].clone()) } else { block };
        let places: FxHashMap<BlockId, BlockId> =
            self.blocks.iter().copied().zip(self.blocks.iter().copied().map(place)).collect();
        for block in &self.blocks {
            self.graph[places[block]].exit.redirect(|target| {
                if target == self.site.header {
                    latch
                } else {
                    places.get(&target).copied().unwrap_or(target)
                }
            });
        }
        places[&self.site.header]
    }

    /// A jump over periods can start only at its anchor, so it is no use trying anywhere else.
    fn is_ready(&mut self, jumps: &[Jump]) -> ExprId {
        let is_periodic = jumps.iter().any(|jump| !jump.path.anchors.is_empty());
        let triggers = jumps.iter().map(|jump| match &jump.path.anchors[..] {
            [] => self.dag.all(jump.tests.iter().copied().filter(|_| is_periodic)),
            anchors => self.dag.all(anchors.iter().copied()),
        });
        let triggers = triggers.unique().collect_vec();
        self.dag.any(triggers)
    }
}
