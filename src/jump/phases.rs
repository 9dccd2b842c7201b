//! Looks for the paths of a loop along which it can jump.
//!
//! A loop starts as one path, with its branches as selects, since some are only arithmetic in
//! disguise. If that does not jump, its carries are counted, or it is followed over a period, or it
//! is split on a condition into *phases* that are tried in turn. In a phase the condition is known, so its
//! branches fold away, and it joins the conditions that the trip count must keep true.
//!
//! ```text
//! while i < n { if i < m { s := s + 1 } else { s := s + 2 }; i := i + 1 }
//! ```
//!
//! Split on `i < m`, this has one phase that adds 1 while `i < n` and `i < m`, and one that adds 2 while
//! `i < n` and `m <= i`. From `i = 0` with `m = 30` and `n = 100`, they jump 30 and 70 steps, and add 170.
//!
//! Each jump tests its own conditions, and stops before one fails. So the phases need no order and
//! need not cover the loop: where none applies, it iterates as it was written.
//!
//! Compare Sharma, Dillig, Dillig and Aiken, "Simplifying Loop Invariant Generation Using Splitter
//! Predicates", CAV 2011.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::along::{self, Jump};
use super::odometer::{self, Counting};
use super::period::{Periods, until_back};
use crate::analysis::Ranges;
use crate::analysis::solver::Solver;
use crate::base::limits::{
    LEAST_MODULAR_WORK, LOOP_BUDGET, MAX_CODE_SIZE, MAX_JUMPS, MAX_PATH_NODES, MAX_PATHS, MAX_VAIN_WORK,
    MODULAR_WORK,
};
use crate::base::{Int, Rewrite, Sign};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, VarId};
use crate::recurrence::{Family, Obstacle, Path, Recurrence};
use crate::target::Target;

pub struct Search<'a> {
    dag: &'a mut Dag,
    solver: &'a mut Solver,
    target: &'a Target,
    /// What is known at the loop's header.
    bounds: &'a Ranges,
    periods: Periods<'a>,
    /// What the way out of the loop reads, for the first jump that is tried: that of the whole loop.
    read_on_exit: Option<BTreeSet<VarId>>,
    paths: usize,
    /// The work that counting carries has taken.
    odometer_work: usize,
    /// The size of the DAG at which the search ends.
    max_nodes: usize,
    /// The work on the DAG when the search began, or last found a jump.
    last_success: usize,
    pub jumps: Vec<Jump>,
    /// Why the loop does not jump as a whole.
    pub obstacle: Option<Obstacle>,
    /// Whether some path was left without a jump.
    pub has_plain_path: bool,
    pub ran_out: bool,
}

impl<'a> Search<'a> {
    /// `entry` has the variables that are constant when the loop is entered.
    pub fn new(
        dag: &'a mut Dag,
        solver: &'a mut Solver,
        target: &'a Target,
        bounds: &'a Ranges,
        entry: &'a Assignment,
        read_on_exit: Option<BTreeSet<VarId>>,
    ) -> Self {
        Search {
            max_nodes: dag.len() + LOOP_BUDGET,
            last_success: dag.work(),
            dag,
            solver,
            target,
            bounds,
            periods: Periods::new(bounds, entry),
            read_on_exit,
            paths: 0,
            odometer_work: 0,
            jumps: Vec::new(),
            obstacle: None,
            has_plain_path: false,
            ran_out: false,
        }
    }

    pub fn explore(&mut self, path: &Path, may_be_periodic: bool) {
        self.paths += 1;
        if self.paths > MAX_PATHS
            || self.dag.len() > self.max_nodes
            || self.vain_work() > MAX_VAIN_WORK
            || self.jumps.len() >= MAX_JUMPS
            || self.dag.is_larger_than(path.expressions(), MAX_PATH_NODES)
        {
            self.ran_out = true;
            return;
        }
        let Some(path) = self.prepare(path) else {
            return;
        };
        let obstacle = match self.try_jump(&path) {
            Err(obstacle) => obstacle,
            Ok(()) => return self.split_if_doubtful(&path),
        };
        if self.try_exchange(&path, &obstacle) {
            return;
        }
        match may_be_periodic.then(|| self.try_odometer(&path)).flatten() {
            None => self.take_apart(&path, obstacle, may_be_periodic),
            Some(Counting { is_doubtful: false, .. }) => {}
            Some(_) => {
                // Phases are for the runs that its guards shut out.
                let (known, before) = (self.jumps.len(), (self.obstacle.clone(), self.has_plain_path));
                self.take_apart(&path, obstacle, false);
                self.has_plain_path = before.1;
                if self.jumps.len() == known {
                    self.obstacle = before.0;
                }
            }
        }
    }

    fn vain_work(&self) -> usize {
        self.dag.work() - self.last_success
    }

    /// Looks for the periods or phases of a path that does not jump as a whole.
    fn take_apart(&mut self, path: &Path, obstacle: Obstacle, may_be_periodic: bool) {
        let choices = self.choices(path, &obstacle);
        self.obstacle.get_or_insert(obstacle);
        let recurrence = Recurrence::of(self.dag, path);
        let mut choice = choices.iter().copied().find(|&choice| recurrence.is_invariant(self.dag, choice));
        if choice.is_none() && may_be_periodic && !self.periods.ran_out() && self.try_periods(path) {
            return;
        }
        choice = choice.or_else(|| self.first_to_split(path, &choices));
        match choice {
            Some(atom) => self.split(path, atom, may_be_periodic),
            None => self.has_plain_path = true,
        }
    }

    /// A choice that may cycle is left for a period within a phase. A branch comes before those
    /// inside it, which would split its other side for nothing.
    fn first_to_split(&mut self, path: &Path, choices: &[ExprId]) -> Option<ExprId> {
        let (cycling, steady): (Vec<ExprId>, Vec<ExprId>) =
            choices.iter().partition(|&&choice| Periods::may_cycle(self.dag, path, choice));
        let candidates = if steady.is_empty() { cycling } else { steady };
        let &first = candidates.first()?;
        Some(candidates.into_iter().rfind(|&outer| path.encloses(self.dag, outer, first)).unwrap_or(first))
    }

    /// `if x < k { x := x + a }` is arithmetic modulo `a` for a few values of `k` and `a`. For all
    /// the others it is two phases.
    fn split_if_doubtful(&mut self, path: &Path) {
        let Some(closed_form) = self
            .jumps
            .last()
            .map(|jump| &jump.closed_form)
            .filter(|closed_form| closed_form.families.contains(&Family::Modular))
        else {
            return;
        };
        let has_fixed_guard =
            !self.dag.variables_in(closed_form.guards.iter().copied()).is_subset(&path.changing());
        let divides = self
            .dag
            .reachable(path.update.values().copied())
            .iter()
            .any(|&expr| matches!(self.dag[expr].op, Op::Remainder(_)));
        if has_fixed_guard
            && !divides
            && let Some(&atom) = path.choices(self.dag, path.expressions()).first()
        {
            self.split(path, atom, false);
        }
    }

    fn prepare(&mut self, path: &Path) -> Option<Path> {
        let path = path.simplified(self.dag, self.bounds)?.with_exact_shifts(self.dag);
        let recurrence = Recurrence::of(self.dag, &path);
        path.map(self.dag, |dag, expr| recurrence.spread_inner_jumps(dag, expr))
    }

    fn try_jump(&mut self, path: &Path) -> Result<(), Obstacle> {
        let known = self.jumps.len();
        let read_afterwards = self.read_on_exit.take().unwrap_or_else(|| path.changing());
        let modular_work = MODULAR_WORK.saturating_sub(self.vain_work()).max(LEAST_MODULAR_WORK);
        for jump in along::find(self.dag, self.solver, self.target, path, &read_afterwards, modular_work)? {
            self.add(jump);
        }
        if self.jumps.len() > known {
            Ok(())
        } else {
            Err(Obstacle::new("its jump would take too much code"))
        }
    }

    fn try_exchange(&mut self, path: &Path, obstacle: &Obstacle) -> bool {
        let exit = obstacle.culprit.filter(|culprit| path.literals.contains(culprit));
        let period = exit.and_then(|exit| until_back(self.dag, path, exit));
        period.is_some_and(|period| self.try_jump(&period).is_ok())
    }

    fn try_odometer(&mut self, path: &Path) -> Option<Counting> {
        let mut jump = odometer::find(self.dag, self.target, path, &mut self.odometer_work)?;
        jump.counting.as_mut()?.is_whole = self.paths == 1;
        let counting = jump.counting.clone()?;
        self.add(jump).then(|| {
            self.dag.tally.note(Rewrite::Odometer);
            counting
        })
    }

    /// Whether there is room for it.
    fn add(&mut self, jump: Jump) -> bool {
        let size: usize = self.jumps.iter().chain([&jump]).map(|jump| jump.code_size(self.dag)).sum();
        if size <= MAX_CODE_SIZE {
            self.jumps.push(jump);
            self.last_success = self.dag.work();
        }
        size <= MAX_CODE_SIZE
    }

    /// The conditions that bear on an obstacle.
    fn choices(&self, path: &Path, obstacle: &Obstacle) -> Vec<ExprId> {
        let mut roots = obstacle
            .variable
            .and_then(|variable| path.update.get(&variable).copied())
            .into_iter()
            .chain(obstacle.culprit)
            .collect_vec();
        let mut known = 0;
        while known < roots.len() {
            known = roots.len();
            let feeding = self
                .dag
                .variables_in(roots.iter().copied())
                .into_iter()
                .filter_map(|variable| path.update.get(&variable).copied());
            roots = roots.into_iter().chain(feeding).unique().collect();
        }
        path.choices(self.dag, roots)
    }

    fn try_periods(&mut self, path: &Path) -> bool {
        let known = self.jumps.len();
        let cycles = self.periods.find(self.dag, path);
        self.ran_out |= self.periods.ran_out();
        for period in &cycles.periods {
            if self.try_jump(period).is_err()
                && let Some(&atom) =
                    period.choices(self.dag, period.literals.iter().copied()).iter().exactly_one().ok()
            {
                self.split(period, atom, false);
            }
        }
        if self.jumps.len() == known {
            return false;
        }
        self.dag.tally.note(Rewrite::Period);
        // A state that starts outside its cycle may have a long way to go.
        for outside in cycles.outside {
            self.explore(
                &Path { literals: [&[outside], &path.literals[..]].concat(), ..path.clone() },
                false,
            );
        }
        true
    }

    fn split(&mut self, path: &Path, atom: ExprId, may_be_periodic: bool) {
        let mut sides = [true, false].map(|holds| path.assuming(self.dag, atom, holds));
        for (holds, side) in [(true, 0), (false, 1)] {
            if let [Some(near), Some(far)] = [&sides[side], &sides[1 - side]]
                && let Some(moved) = move_boundary(self.dag, atom, holds, near, far)
            {
                self.dag.tally.note(Rewrite::MoveBoundary);
                sides = moved.map(Some);
                break;
            }
        }
        for side in sides.into_iter().flatten() {
            let side = at_steady_speed(self.dag, &side).unwrap_or(side);
            self.explore(&side, may_be_periodic);
        }
    }
}

/// `x := x + speed; speed := 1` takes the powers of a matrix only for the sake of its first step. Where the
/// speed is 1 already, it is a polynomial.
fn at_steady_speed(dag: &mut Dag, path: &Path) -> Option<Path> {
    let sums = path.update.iter().filter(|&(variable, &next)| dag.variables_in([next]).contains(variable));
    let summed = dag.variables_in(sums.map(|(_, &next)| next));
    let mut speeds = path.update.clone();
    speeds.retain(|variable, &mut next| summed.contains(variable) && dag.as_constant(next).is_some());
    require!(!speeds.is_empty());
    let mut steady = path.map(dag, |dag, expr| dag.substitute(expr, &speeds, Form::Normal))?;
    for (variable, speed) in speeds {
        let now = dag.read(variable);
        steady.update.remove(&variable);
        steady.literals.insert(0, dag.equal(now, speed));
    }
    let mut recurrence = Recurrence::of(dag, &steady);
    let is_polynomial = |&variable: &VarId| {
        let now = dag.read(variable);
        recurrence.differences(dag, now).is_some()
    };
    steady.update.keys().all(is_polynomial).then_some(steady)
}

/// Two sides of a comparison often do the same at its boundary: a sum of no terms is 0, just as its
/// closed form says. The boundary then goes to the `near` side, which may leave the `far` one empty.
fn move_boundary(dag: &mut Dag, atom: ExprId, holds: bool, near: &Path, far: &Path) -> Option<[Path; 2]> {
    // Only the side that does more can be a formula for the other.
    require!(dag.size(near.update.values().copied()) > dag.size(far.update.values().copied()));
    let (high, (edge, wider)) = match (dag.view(atom), holds) {
        ((&Op::Less(sign), &[low, high]), true) => (high, (low, dag.at_most(sign, low, high))),
        ((&Op::Less(sign), &[low, high]), false) => (high, just_beyond(dag, sign, low, high)?),
        ((Op::Equal, &[value, point]), false) => (value, (point, dag.boolean(true))),
        _ => return None,
    };
    let gap = dag.subtract(high, edge);
    let at_boundary = dag.variables_in([gap]).into_iter().find_map(|variable| {
        let value = Some(dag.read(variable)).filter(|&value| dag.ty(value) == dag.ty(gap))?;
        let solved = [dag.subtract(value, gap), dag.add(value, gap)]
            .into_iter()
            .find(|&rest| !dag.variables_in([rest]).contains(&variable));
        solved.map(|rest| Assignment::from([(variable, rest)]))
    })?;
    for &variable in near.update.keys().chain(far.update.keys()) {
        let [a, b] = [near, far].map(|side| {
            let value = dag.value_in(&side.update, variable);
            dag.substitute(value, &at_boundary, Form::Normal)
        });
        require!(a == b);
    }
    let others = |side: &Path| {
        side.literals.iter().copied().filter(|&literal| dag.literal(literal).0 != atom).collect_vec()
    };
    let (near_literals, far_literals) = (others(near), others(far));
    // The far side's conditions matter only at the boundary.
    let needed = far_literals.iter().copied().filter(|&literal| {
        let at_boundary = dag.substitute(literal, &at_boundary, Form::Normal);
        !dag.is_true(at_boundary)
    });
    let joined = near_literals.into_iter().chain(needed).chain([wider]).unique().collect();
    Some([
        Path { literals: joined, ..near.clone() },
        Path { literals: [far_literals, vec![dag.not(wider)]].concat(), ..far.clone() },
    ])
}

/// For `high <= low` with a constant `low`: the next constant, and `high <=` that.
fn just_beyond(dag: &mut Dag, sign: Sign, low: ExprId, high: ExprId) -> Option<(ExprId, ExprId)> {
    let next = dag.as_constant(low)? + Int::ONE;
    let edge = dag.like(low, next);
    Some((edge, dag.at_most(sign, high, edge)))
}
