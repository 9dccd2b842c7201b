//! Jumps that may or may not apply. The worst input for them has phases of a step or two, where
//! every try fails, so each try is paid for beforehand:
//!
//! ```text
//! pause := 0
//! repeat:
//!     take jumps while any is long enough to pay for its try; a much longer one sets pause := 0
//!     if none was taken, step to the start of a period, and try once more
//!     pause := max(4 * pause, 20)
//!     if that is more than a small share of the steps that are left: finish in the user's loop
//!     take `pause` plain steps
//! ```
//!
//! Pauses grow geometrically, so between two gains there are only a few tries, and the steps that
//! count a pause are a small share of all.

use itertools::Itertools;

use super::Weaver;
use crate::base::limits::{ATTEMPT_SHARE, BACKOFF, MAX_PAUSE, SEEK_SHARE};
use crate::base::{Rewrite, Sign, Type};
use crate::ir::{Assignment, BlockId, Exit, ExprId, Manner, Op, Shortcut, Statement, VarId};
use crate::jump::Jump;
use crate::jump::bound::{TripBound, looks_long};
use crate::target::cost::{self, MISPREDICTION, SHORT_RUN};

const STEPS: Type = Type::Bits(64);
/// A jump that is this many times its threshold has paid for all the tries of another round.
const CLEAR_GAIN: usize = 8;
/// The quotients of a period start at 1, so its first usable start may be two periods away.
const PERIODS_TO_SEEK: usize = 2;
/// With a longer run than this, the user's loop is worth unrolling.
const LONGEST_SHORT_RUN: usize = 256;

impl Weaver<'_> {
    pub(super) fn attempts(
        &mut self,
        jumps: &[Jump],
        is_whole: bool,
        bounds: &[TripBound],
    ) -> (Shortcut, BlockId) {
        self.dag.tally.note(Rewrite::Dispatcher);
        let header = self.source_loop.header;
        let [pause, fuel] = ["pause", "fuel"].map(|name| self.dag.declare(name, STEPS));
        let price = self.price_of_try(jumps);
        let shortest = if self.is_eager { 1 } else { self.shortest_run(jumps, is_whole, price) };
        let serves_short_runs = !bounds.is_empty() && shortest <= LONGEST_SHORT_RUN && self.can_copy();
        let plain = if serves_short_runs { self.copy_loop(None) } else { header };
        let [give_up, wait, latch] = [(); 3].map(|()| self.block_before(plain));

        let failed = self.back_off(pause, bounds, wait, give_up);
        let entry = self.tries(jumps, pause, (!is_whole).then_some(price), bounds, failed);
        let counted = self.counted_loop(fuel, latch, entry);
        let refuel = Assignment::from([(fuel, self.dag.read(pause))]);
        self.graph[wait].exit = Exit::Goto(self.guarded(&[], refuel, counted, counted));
        if serves_short_runs {
            self.keep_rolled();
        }

        // With no bound, only stepping tells a short run from a long one. Counting those steps is
        // worth it only if the whole run can then jump.
        let delay = (bounds.is_empty() && (!self.has_plain_path || self.is_eager)).then_some(shortest);
        let (gate, otherwise) = match delay {
            None if bounds.is_empty() => {
                (vec![looks_long(self.dag, self.whole, ATTEMPT_SHARE * MAX_PAUSE)], header)
            }
            None => (self.gate(jumps, is_whole, bounds, shortest, price), header),
            Some(delay) => {
                let first_steps = Assignment::from([(fuel, self.dag.constant(STEPS, delay))]);
                (
                    vec![looks_long(self.dag, self.whole, shortest)],
                    self.guarded(&[], first_steps, counted, counted),
                )
            }
        };
        let shortcut =
            Shortcut { gate, entry, ends: vec![wait, give_up], manner: Manner::Retries { pause, delay } };
        let (gated, no_pause) = (self.behind_gate(&shortcut, otherwise), self.dag.constant(STEPS, 0));
        let first = self.guarded(&[], [(pause, no_pause)].into(), gated, gated);
        (shortcut, first)
    }

    /// In steps of the user's loop.
    pub(super) fn price_of_try(&self, jumps: &[Jump]) -> usize {
        let tests = jumps
            .iter()
            .map(|jump| cost::cycles_of_step(self.dag, jump.tests.iter().copied()) + jump.tests.len());
        self.pace.steps_in(MISPREDICTION + tests.sum::<usize>())
    }

    /// From this length on, a run is worth a first try. One that is likely to succeed needs only to
    /// pay for the jump, and any other must be able to lose a try.
    pub(super) fn shortest_run(&self, jumps: &[Jump], is_whole: bool, price: usize) -> usize {
        let each = jumps.iter().map(|jump| {
            let (period, break_even) = (jump.path.period, self.threshold(jump) * jump.path.period);
            let control = self.dag.variables_in(jump.path.entry_conditions.iter().copied());
            if is_whole {
                break_even
            } else if control.is_empty() {
                affordable_run(price)
            } else if control.iter().all(|variable| self.source_loop.entry.contains_key(variable)) {
                break_even + price + 2 * PERIODS_TO_SEEK * period
            } else {
                break_even + price + SEEK_SHARE * period
            }
        });
        each.min().unwrap_or(1).max(SHORT_RUN)
    }

    /// Lets a run through if it is long enough to afford tries that fail, or if one is likely to succeed.
    fn gate(
        &mut self,
        jumps: &[Jump],
        is_whole: bool,
        bounds: &[TripBound],
        shortest: usize,
        price: usize,
    ) -> Vec<ExprId> {
        let mut allows =
            |steps: usize| bounds.iter().flat_map(|bound| bound.allows(self.dag, steps)).collect_vec();
        let (mut gate, is_affordable) = (allows(shortest), allows(affordable_run(price)));
        if shortest < affordable_run(price) && !self.is_eager {
            let mut reasons = vec![self.dag.all(is_affordable)];
            for jump in jumps.iter().filter(|jump| is_whole || !jump.path.entry_conditions.is_empty()) {
                let mut needed = [&jump.closed_form.guards[..], &jump.tests].concat();
                // A period starts some steps later. Its conditions are likely to be then as they are
                // now, unless they read the state that cycles.
                let cycling = self.dag.variables_in(jump.path.entry_conditions.iter().copied());
                needed.retain(|&condition| is_whole || !self.dag.reads_any(condition, &cycling));
                // A count that needs a search is too dear to work out twice.
                needed.retain(|&condition| {
                    jump.count.hint.is_none() || !self.dag.reachable([condition]).contains(&jump.count.steps)
                });
                let own = self.threshold(jump) * jump.path.period;
                needed.extend(
                    bounds.iter().filter(|_| own > shortest).flat_map(|bound| bound.allows(self.dag, own)),
                );
                reasons.push(self.dag.all(needed));
            }
            gate.push(self.dag.any(reasons));
        }
        gate
    }

    /// Takes jumps while any applies, and then goes to `failed`. Each must earn `price`, if there is one.
    fn tries(
        &mut self,
        jumps: &[Jump],
        pause: VarId,
        price: Option<usize>,
        bounds: &[TripBound],
        failed: BlockId,
    ) -> BlockId {
        let may_seek = self.dag.declare("may_seek", Type::BOOL);
        let none_applies = self.block_before(failed);
        let dispatcher = self.dispatcher(jumps, none_applies, |weaver, jump| {
            let cycles = weaver.pace.steps_in(jump.closed_form.cycles);
            let steps = price.filter(|_| !weaver.is_eager).map_or(0, |price| price + cycles);
            let threshold = weaver.threshold(jump).max(steps.div_ceil(jump.path.period));
            let mut notes = Assignment::new();
            // Counted steps are far slower than a vectorised loop's, so its pauses never start afresh.
            if weaver.pace.lanes == 1 {
                let has_gained = jump.count.reaches(weaver.dag, CLEAR_GAIN * threshold);
                let (none, last) = (weaver.dag.constant(STEPS, 0), weaver.dag.read(pause));
                notes.insert(pause, weaver.dag.select(has_gained, none, last));
            }
            if !jump.path.entry_conditions.is_empty() {
                notes.insert(may_seek, weaver.dag.boolean(false));
            }
            (threshold, notes)
        });
        let periodic = jumps.iter().filter(|jump| !jump.path.entry_conditions.is_empty()).collect_vec();
        let Some(period) = periodic.iter().map(|jump| jump.path.period).max() else {
            return dispatcher;
        };
        let (fuel, longest) = (self.dag.declare("fuel", STEPS), PERIODS_TO_SEEK * period);
        let seek = self.seek(&periodic, fuel, dispatcher);
        let mut is_worth_it = vec![self.dag.read(may_seek)];
        is_worth_it.extend(bounds.iter().flat_map(|bound| bound.allows(self.dag, period)));
        let start = [(may_seek, self.dag.boolean(false)), (fuel, self.dag.constant(STEPS, longest))];
        self.graph[none_applies].exit = Exit::Goto(self.guarded(&is_worth_it, start.into(), seek, failed));
        let allow = Assignment::from([(may_seek, self.dag.boolean(true))]);
        self.guarded(&[], allow, dispatcher, dispatcher)
    }

    /// Takes up to `fuel` single steps, until a period can start.
    fn seek(&mut self, periodic: &[&Jump], fuel: VarId, dispatcher: BlockId) -> BlockId {
        let (seek, left) = (self.block_before(dispatcher), self.dag.read(fuel));
        let mut step = self.whole.update.clone();
        step.insert(fuel, self.dag.with(Op::Subtract, left, 1));
        let goes_on = [&[self.dag.with(Op::NotEqual, left, 0)], &self.whole.literals[..]].concat();
        let stepping = self.guarded(&goes_on, step, seek, dispatcher);
        let first = periodic
            .iter()
            .rev()
            .fold(stepping, |next, jump| self.guarded(&jump.tests, Assignment::new(), dispatcher, next));
        self.graph[seek].exit = Exit::Goto(first);
        seek
    }

    /// Lengthens the pause and goes to `wait`, or clears it and goes to `give_up`.
    fn back_off(&mut self, pause: VarId, bounds: &[TripBound], wait: BlockId, give_up: BlockId) -> BlockId {
        let (last, first) =
            (self.dag.read(pause), self.dag.constant(STEPS, if self.is_eager { 1 } else { SHORT_RUN }));
        let longer = self.dag.with(Op::Multiply, last, if self.is_eager { 1 } else { BACKOFF });
        let next = self.dag.maximum(Sign::Unsigned, longer, first);
        let share = ATTEMPT_SHARE * self.pace.lanes;
        let mut goes_on: Vec<ExprId> =
            bounds.iter().filter_map(|bound| bound.dwarfs(self.dag, next, share)).collect();
        if goes_on.is_empty() || self.is_eager {
            goes_on = bounds
                .iter()
                .flat_map(|bound| bound.allows(self.dag, 1))
                .filter(|_| !self.is_eager)
                .collect();
            goes_on.push(self.dag.with(Op::LessOrEqual(Sign::Unsigned), next, MAX_PAUSE));
        }
        let never = Assignment::from([(pause, self.dag.constant(STEPS, 0))]);
        let stop = self.guarded(&[], never, give_up, give_up);
        self.guarded(&goes_on, [(pause, next)].into(), wait, stop)
    }

    /// A copy of the loop that takes `fuel` steps through `latch`, and then goes to `afterwards`. A
    /// loop that is too large to copy counts its own steps, which is nothing beside their length.
    fn counted_loop(&mut self, fuel: VarId, latch: BlockId, afterwards: BlockId) -> BlockId {
        let header = self.source_loop.header;
        let counted = if self.can_copy() {
            self.copy_loop(Some(latch))
        } else {
            for &block in &self.blocks {
                self.graph[block].exit.redirect(|target| if target == header { latch } else { target });
            }
            // From 0 the count wraps, and never runs out.
            let lines = self.lines();
            let endless = Assignment::from([(fuel, self.dag.constant(STEPS, 0))]);
            self.graph[self.source_loop.preheader].statements.push(Statement { assignment: endless, lines });
            header
        };
        let left = self.dag.read(fuel);
        let (burnt, is_dry) = (self.dag.with(Op::Subtract, left, 1), self.dag.with(Op::Equal, left, 0));
        let test = self.guarded(&[is_dry], Assignment::new(), afterwards, counted);
        self.graph[latch].exit = Exit::Goto(self.guarded(&[], [(fuel, burnt)].into(), test, test));
        counted
    }
}

/// The shortest run that can lose a try at this price.
fn affordable_run(price: usize) -> usize {
    price * ATTEMPT_SHARE
}
