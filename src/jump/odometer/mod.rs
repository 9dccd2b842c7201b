//! Odometers: a branch that is taken whenever a counter passes its limit is counted by a division.
//!
//! ```text
//! while i < n { e := e + 3; if e >= 10 { e := e - 10; y := 2 * y }; i := i + 1 }
//! ```
//!
//! Here `e` is a *wheel*: it gains 3 in each step, and is put back by 10 when it passes its limit,
//! which is a *carry*. Its phases last two or three steps, so they are not worth a jump. But it stays
//! from 0 to 9, so in `k` steps it carries `(e + 3k) / 10` times. What happens on a carry is a loop of
//! that many steps: from `e = 4` with `n = 100`, `y` is doubled 30 times. That loop may be in any
//! family, or have a wheel of its own, as the minutes of a clock do.
//!
//! `wheel` finds a wheel and counts its carries, `passage` composes the steps on both sides of its
//! branch, and `exits` gives the trip count. `remainders` turns `%` into such a branch, `idle` nests the
//! branches of a clock, and `stretches` follows thresholds between two carries. `residues` counts the
//! branches on several remainders of one counter.
//!
//! For Bresenham's line as a division, see Harris and Reingold, "Line Drawing, Leap Years, and
//! Euclid", ACM Computing Surveys 36, 2004.

mod exits;
mod idle;
mod passage;
mod remainders;
mod residues;
mod stretches;
mod wheel;

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{ClosedForm, Count, Jump};
use crate::analysis::solver::Solver;
use crate::base::Type;
use crate::base::limits::{MAX_ODOMETER_NODES, ODOMETER_BUDGET};
use crate::ir::{Assignment, Dag, ExprId, Form, VarId};
use crate::recurrence::Path;
use crate::target::Target;

/// The type of every number of steps or carries. A longer run takes several jumps.
const STEPS: Type = Type::Bits(64);
/// It holds the product of two of those.
const WIDE: Type = Type::Bits(128);

/// How a jump counts the times that a branch is taken.
#[derive(Clone, Debug, Default)]
pub struct Counting {
    /// The condition of each wheel's branch.
    pub wheels: Vec<ExprId>,

    /// Whether its path is the whole loop, and not a phase.
    pub is_whole: bool,
    /// Whether there are runs that its guards shut out for good, and that phases may cover.
    pub is_doubtful: bool,
}

struct Odometer<'a> {
    dag: &'a mut Dag,
    target: &'a Target,
    /// What is left of the loop's budget.
    budget: &'a mut usize,
    /// The widest variable that an exit reads. Only a narrower counter can come round again and again.
    widest: Type,
    /// Whether the steps at hand are those of a timer's period.
    is_in_period: bool,
    counting: Counting,
}

/// The jump along `path` that counts how often its branches are taken. `spent` is shared by a loop's paths.
pub fn find(dag: &mut Dag, target: &Target, path: &Path, spent: &mut usize) -> Option<Jump> {
    require!(*spent < ODOMETER_BUDGET && !dag.is_larger_than(path.expressions(), MAX_ODOMETER_NODES));
    require!(path.update.keys().all(|&variable| dag[variable].ty != Type::Unbounded));
    let (branching, guards) = remainders::as_branches(dag, path)?;
    require!(!branching.choices(dag, branching.expressions()).is_empty());
    let mut budget = ODOMETER_BUDGET - *spent;
    let widest =
        dag.variables_in(path.literals.iter().copied()).into_iter().map(|read| dag[read].ty).max()?;
    let jump = Odometer {
        dag,
        target,
        budget: &mut budget,
        widest,
        is_in_period: false,
        counting: Counting::default(),
    }
    .jump(path, &branching, guards);
    *spent = ODOMETER_BUDGET - budget;
    jump
}

impl Odometer<'_> {
    fn jump(mut self, path: &Path, branching: &Path, mut guards: Vec<ExprId>) -> Option<Jump> {
        let (mut tests, mut count) = (path.literals.clone(), Count::endless(self.dag, STEPS));
        for &literal in &branching.literals {
            let (needed, own) = self.count(&branching.update, literal)?;
            tests.extend(needed.into_iter().filter(|&test| test != literal));
            count = count.min(self.dag, own);
        }
        require!(!count.is_always_endless(self.dag));
        let placeholder = self.dag.declare("steps", STEPS);
        let steps = self.dag.read(placeholder);
        let passage = self.advance(&branching.update, steps)?;
        let Odometer { dag, counting, .. } = self;
        require!(!counting.wheels.is_empty() || passage.has_long_period);

        count = passage.limits.iter().fold(count, |count, &limit| count.min(dag, limit));
        let taken = Assignment::from([(placeholder, count.steps)]);
        let mut form = ClosedForm { guards: Vec::new(), ..passage.form };
        guards.extend(passage.guards);
        for expr in form.assignment.values_mut().chain(&mut guards) {
            *expr = dag.substitute(*expr, &taken, Form::Normal);
        }
        for guard in guards.into_iter().flat_map(|guard| dag.conjuncts(guard)).unique().collect_vec() {
            match Solver::decide_literal_cheaply(dag, &path.facts, guard) {
                Some(true) => {}
                Some(false) => return None,
                None => form.guards.push(guard),
            }
        }
        form.families = form.families.into_iter().sorted().dedup().collect();
        let counting = Counting {
            wheels: counting.wheels.into_iter().unique().collect(),
            is_doubtful: counting.is_doubtful && !form.guards.is_empty(),
            ..counting
        };
        let (tests, side_conditions) = (tests.into_iter().unique().collect(), Vec::new());
        let (path, counting) = (path.clone(), Some(counting));
        Some(Jump { path, tests, side_conditions, count, closed_form: form, counting })
    }

    /// Pays for one more look at `update`.
    fn spend(&mut self, update: &Assignment) -> Option<()> {
        *self.budget = self.budget.saturating_sub(self.dag.size(update.values().copied()) + 1);
        (*self.budget > 0).then_some(())
    }
}

/// The path that always takes `update`.
fn endless(update: &Assignment) -> Path {
    Path { update: update.clone(), period: 1, ..Path::default() }
}

/// `variables`, and all that they read in any of `updates`, however many steps back.
fn with_sources(dag: &Dag, updates: &[&Assignment], mut variables: BTreeSet<VarId>) -> BTreeSet<VarId> {
    loop {
        let values = updates.iter().flat_map(|update| variables.iter().filter_map(|each| update.get(each)));
        let read = dag.variables_in(values.copied());
        if read.is_subset(&variables) {
            return variables;
        }
        variables.extend(read);
    }
}

fn restricted(update: &Assignment, variables: &BTreeSet<VarId>) -> Assignment {
    update.iter().filter(|(variable, _)| variables.contains(variable)).map(|(&a, &b)| (a, b)).collect()
}

/// What `update` adds to `expr`.
fn change(dag: &mut Dag, update: &Assignment, expr: ExprId) -> ExprId {
    let next = dag.substitute(expr, update, Form::Normal);
    dag.subtract(next, expr)
}
