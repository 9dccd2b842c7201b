//! What ends the loop. Each of its tests is one of three kinds.
//!
//! | Test | Example | Why it holds in the cycles that are skipped |
//! | --- | --- | --- |
//! | counted | `i < n` | they are fewer than its trip count |
//! | a limit | `score < goal` | its extreme over a cycle, with the drift, stays below the limit |
//! | a check for an error | `divisor != 0` | the core decides it, and it held all the way round the cycle |
//!
//! A loop with any other test gets no search. It may end at any time, so no share of its run is sure to be small.

use super::drift::{Drift, Watch};
use super::pass::{Pass, Use};
use crate::base::limits::{MAX_ORBIT_STRIDE, MAX_STRIDE_CHOICES};
use crate::base::{Int, Sign};
use crate::ir::{ADDRESS, Dag, ExprId, Form, Op};
use crate::jump::bound::{nearly_reaches, range_of};
use crate::jump::{Count, count_all};
use crate::recurrence::{Path, Recurrence};

#[derive(Default)]
pub struct Length {
    counts: Vec<(ExprId, Count)>,
    pub limits: Vec<Watch>,
    pub checks: Vec<ExprId>,
    /// For each of the limits, its test, and whether it is a ceiling.
    sides: Vec<(ExprId, bool)>,
    /// About the fewest passes that each limit allows.
    estimates: Vec<(ExprId, Count)>,
}

impl Length {
    pub fn of(dag: &mut Dag, pass: &Pass) -> Option<Length> {
        let (mut length, counters) =
            (Length::default(), Path { update: pass.counters(dag), ..Path::default() });
        for &(purpose, test) in &pass.observed {
            if !purpose.may_end_the_loop() {
                continue;
            }
            for literal in dag.conjuncts(test) {
                let is_counter = |read| counters.update.contains_key(read) || !pass.update.contains_key(read);
                if pass.is_known(dag, literal)
                    && dag.variables_in([literal]).iter().all(is_counter)
                    && let recurrence = &mut Recurrence::of(dag, &counters)
                    && let Ok(counts) = count_all(dag, recurrence, vec![literal])
                    && counts.iter().all(|(_, count)| dag.ty(count.steps) <= ADDRESS)
                {
                    length.counts.extend(counts);
                } else if purpose == Use::Check {
                    length.checks.push(literal);
                } else {
                    // A pass in which the search leaves the loop may be taken again by the user's.
                    require!(purpose == Use::Test { follows_a_store: false });
                    length.add_limit(dag, pass, literal)?;
                }
            }
        }
        Some(length)
    }

    fn add_limit(&mut self, dag: &mut Dag, pass: &Pass, literal: ExprId) -> Option<()> {
        let (atom, is_strict) = dag.literal(literal);
        let (&Op::Less(sign), &[a, b]) = dag.view(atom) else {
            return None;
        };
        let (low, high) = if is_strict { (a, b) } else { (b, a) };
        let is_ceiling = pass.is_invariant(dag, high);
        require!(is_ceiling || pass.is_invariant(dag, low));
        let mut limit = Watch::for_wrapping(dag, pass, if is_ceiling { low } else { high }, sign)?;
        if is_ceiling {
            limit.ceiling = dag.with(Op::Subtract, high, u8::from(is_strict));
        } else {
            limit.floor = dag.with(Op::Add, low, u8::from(is_strict));
        }
        self.limits.push(limit);
        self.sides.push((literal, is_ceiling));
        Some(())
    }

    /// `None` if nothing tells a long run from a short one.
    pub fn estimate(&mut self, dag: &mut Dag, pass: &Pass, drift: &Drift) -> Option<()> {
        for (limit, &(literal, is_ceiling)) in self.limits.iter().zip(&self.sides) {
            let now = drift.gain(dag, limit.value);
            let next = dag.substitute(now, &pass.update, Form::Normal);
            let (step, room) = if is_ceiling {
                (dag.subtract(next, now), dag.subtract(limit.ceiling, limit.value))
            } else {
                (dag.subtract(now, next), dag.subtract(limit.value, limit.floor))
            };
            let longest = range_of(dag, step, MAX_STRIDE_CHOICES).high.finite()?.clone();
            require!(Int::ZERO < longest && longest <= MAX_ORBIT_STRIDE.into());
            let passes = dag.with(Op::Divide(Sign::Unsigned), room, longest);
            self.estimates.push((literal, Count::of(dag, passes)));
        }
        // A counter that ends the loop does not come back before that.
        require!(self.counts.iter().all(|&(literal, _)| !dag.reads_any(literal, &drift.core)));
        self.all().any(|(_, count)| !count.is_always_endless(dag)).then_some(())
    }

    fn all(&self) -> impl Iterator<Item = &(ExprId, Count)> {
        self.counts.iter().chain(&self.estimates)
    }

    /// Those that end the loop without an error.
    pub fn tests(&self) -> impl Iterator<Item = ExprId> {
        self.all().map(|&(literal, _)| literal)
    }

    /// Cheap tests of whether about so many passes may go round.
    pub fn allows(&self, dag: &mut Dag, passes: usize) -> Vec<ExprId> {
        let mut tests = Vec::new();
        for (literal, count) in self.all() {
            let reaches = nearly_reaches(dag, count.steps, passes);
            tests.extend([dag.or(count.is_endless, reaches), *literal]);
        }
        tests.retain(|&test| !dag.is_true(test));
        tests
    }

    /// For how many passes the counted tests are sure to hold.
    pub fn counted(&self, dag: &mut Dag) -> ExprId {
        least(dag, &self.counts)
    }

    /// At most as many, and fewer if a limit is near.
    pub fn expected(&self, dag: &mut Dag) -> ExprId {
        least(dag, self.all())
    }
}

fn least<'a>(dag: &mut Dag, counts: impl IntoIterator<Item = &'a (ExprId, Count)>) -> ExprId {
    let [none, most] = [0, -1].map(|passes| dag.constant(ADDRESS, passes));
    let each = counts.into_iter().map(|&(literal, count)| {
        let passes = dag.resize(Sign::Unsigned, count.steps, ADDRESS);
        let passes = dag.select(count.is_endless, most, passes);
        dag.select(literal, passes, none)
    });
    let each: Vec<ExprId> = each.collect();
    each.into_iter().reduce(|a, b| dag.minimum(Sign::Unsigned, a, b)).unwrap_or(most)
}
