//! Finds the cycles of a control state, by stepping it until a valuation comes again.
//!
//! Each valuation has one successor, so a trail that repeats is a tail and then a cycle. Under
//! `x := (2 * x) % 12`, the trail from 1 is 1, 2, 4, 8, 4: the cycle is 4, 8, and 4 is its start.

use dashu_int::ops::RemEuclid;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Periods;
use super::control::{ControlState, ControlVariable, Culprit, Valuation};
use crate::base::Int;
use crate::base::limits::{MAX_CYCLES, MAX_PERIOD, MAX_STARTS, WORK_PER_PERIOD_NODE};
use crate::ir::{Dag, VarId};
use crate::recurrence::Path;

/// The valuations of one period, from the cycle start on.
type Cycle = Vec<Valuation>;

impl Periods<'_> {
    /// Valuations to look for cycles from: the one on entry if it is known, or else likely ones.
    pub(super) fn starts(&self, dag: &Dag, path: &Path, variables: &[ControlVariable]) -> Vec<Valuation> {
        let each = variables.iter().map(|control| {
            let on_entry = self.entry.get(&control.variable()).and_then(|&value| dag.as_constant(value));
            match (control.modulus(), on_entry) {
                (None, Some(value)) => vec![value.clone()],
                (None, None) => likely_values(dag, path, control.variable()),
                (Some(modulus), Some(value)) => vec![value.rem_euclid(modulus).into()],
                (Some(modulus), None) => {
                    (0..MAX_STARTS).map(Int::from).take_while(|residue| residue < modulus).collect()
                }
            }
        });
        each.multi_cartesian_product().take(MAX_STARTS).collect()
    }

    /// The different cycles that `starts` lead to.
    pub(super) fn cycles_from(
        &mut self,
        dag: &mut Dag,
        path: &Path,
        control: &mut ControlState,
        starts: &[Valuation],
    ) -> Result<Vec<Cycle>, Culprit> {
        let mut seen = FxHashSet::default();
        let mut cycles = Vec::new();
        for start in starts {
            if cycles.len() < MAX_CYCLES {
                cycles.extend(self.cycle_from(dag, path, control, start, &mut seen)?);
            }
        }
        Ok(cycles)
    }

    /// The cycle that `start` leads to, unless it has been seen, or is a standstill.
    fn cycle_from(
        &mut self,
        dag: &mut Dag,
        path: &Path,
        control: &mut ControlState,
        start: &Valuation,
        seen: &mut FxHashSet<Valuation>,
    ) -> Result<Option<Cycle>, Culprit> {
        let mut trail = IndexSet::from([start.clone()]);
        let step_work = dag.size(control.variables.iter().map(|each| path.update[&each.variable()])) + 1;
        while let Some(last) = trail.last().filter(|&last| !seen.contains(last)) {
            let before = dag.work();
            let next = control.successor(dag, path, last);
            self.work += step_work.max((dag.work() - before) / WORK_PER_PERIOD_NODE);
            let next = next?;
            if let Some(tail) = trail.get_index_of(&next) {
                let cycle = trail.iter().skip(tail).cloned().collect_vec();
                seen.extend(trail);
                // Behind a residue that stays, the quotient may still move.
                let moves = cycle.len() > 1 || control.variables.iter().any(ControlVariable::is_residue);
                return Ok(moves.then_some(cycle));
            }
            if trail.len() == MAX_PERIOD || self.ran_out() {
                return Err(runaway(&trail, control.variables.len()));
            }
            trail.insert(next);
        }
        seen.extend(trail);
        Ok(None)
    }
}

/// 0, 1 and the constants in the variable's update, to which it may be reset.
fn likely_values(dag: &Dag, path: &Path, variable: VarId) -> Vec<Int> {
    let ty = dag[variable].ty;
    let nodes = dag.reachable([path.update[&variable]]).into_iter().filter(|&expr| dag.ty(expr) == ty);
    let constants = nodes.filter_map(|expr| dag.as_constant(expr).cloned());
    [0, 1].map(|value| ty.wrap(value.into())).into_iter().chain(constants).unique().collect()
}

/// What to blame for a trail that is too long: the first variable with very many values, or else the last.
fn runaway(trail: &IndexSet<Valuation>, variables: usize) -> Culprit {
    let values_of = |index: usize| trail.iter().map(|valuation| &valuation[index]).unique().count();
    Culprit((0..variables).find(|&index| values_of(index) > MAX_PERIOD / 2).unwrap_or(variables - 1))
}
