//! Periods: where a loop's branches follow a small state that cycles, one whole cycle is a path too.
//!
//! ```text
//! while i < n { if i % 3 == 0 { s := s + i }; i := i + 1 }
//! ```
//!
//! The iterations differ, but they repeat in groups of three, since the branch depends only on
//! the *control state*, which is made of *control variables*: variables that take few values, such
//! as flags, and residues of others. Here it is `i` modulo 3, whose *valuations* go 0, 1, 2, 0.
//!
//! Fix the control state at the *cycle start*, by writing `i = 3q` for an unknown quotient `q`, and
//! execute three iterations symbolically. Each test of `i % 3` folds to a constant, which leaves
//!
//! ```text
//! on entry     i % 3 == 0, and q stands for i / 3
//! conditions   3q < n,  3q + 1 < n,  3q + 2 < n,  and q in the range where `%` folded
//! step         s := s + 3q;  q := q + 1;  i := 3q + 3      (all from the old values)
//! ```
//!
//! That is a path without branches, and it jumps like any other: `k` steps add
//! `3(kq + k(k-1)/2)` to `s`. From `i = 3` with `n = 100`, the conditions hold for `q` from 1 to 32,
//! so `k = 32`: `s` grows by 1584 and `i` becomes 99. The loop itself runs the iteration that is left.
//!
//! # Why the jump is right
//!
//! By induction on the number of periods:
//!
//! 1. The entry conditions test, at run time, that the control state is at the cycle start.
//! 2. From there, one step of the new path equals a period of the loop. It is the loop's own update,
//!    composed with itself, and all that was assumed on the way is among its conditions: those of
//!    every iteration, and the ranges of the quotients. The trip count covers only steps before
//!    which these hold.
//! 3. The step ends at the cycle start again, whatever the other variables are. This is checked on
//!    the composed update, so the entry conditions need no second test.
//!
//! Which variables to follow, where to start and which ranges to assume are only guesses. A bad one
//! gives no path, or one whose tests fail, and the loop then iterates as it was written.
//!
//! # The parts
//!
//! `variables` chooses the control variables, and `quotients` the ranges to assume. `control` steps
//! a valuation, `cycle` does so until one repeats, and `compose` makes the path of that cycle. `exchange`
//! finds the periods of variables that trade places, which need no control state.
//!
//! Taking a cycle of a control graph as one transition, and repeating it in closed form, is known as
//! acceleration: Boigelot and Wolper, "Symbolic Verification with Periodic Sets", CAV 1994.

mod compose;
mod control;
mod cycle;
mod exchange;
mod quotients;
mod variables;

use std::collections::BTreeMap;

use control::{ControlVariable, Culprit, Valuation};
use variables::{divisor_of, small_variables};

use crate::analysis::{Range, Ranges};
use crate::base::Sign;
use crate::base::limits::{PERIOD_BUDGET, PERIOD_SETUP_WORK};
use crate::ir::{Assignment, Dag, ExprId, Op, VarId};
use crate::recurrence::Path;

pub use exchange::until_back;

/// The search for periods in one loop, whose paths share a budget.
pub struct Periods<'a> {
    /// What is known at the loop's header.
    bounds: &'a Ranges,
    /// The variables that are constant when the loop is entered.
    entry: &'a Assignment,
    work: usize,
}

#[derive(Default)]
pub struct Cycles {
    /// For each cycle, the path that goes round it once.
    pub periods: Vec<Path>,
    /// Conditions under which a variable is beyond all the values that it takes in the cycles.
    pub outside: Vec<ExprId>,
}

impl<'a> Periods<'a> {
    pub fn new(bounds: &'a Ranges, entry: &'a Assignment) -> Self {
        Periods { bounds, entry, work: 0 }
    }

    pub fn ran_out(&self) -> bool {
        self.work > PERIOD_BUDGET
    }

    /// Whether a control state might decide `condition`.
    pub fn may_cycle(dag: &mut Dag, path: &Path, condition: ExprId) -> bool {
        let nodes = dag.reachable([condition]);
        nodes.iter().any(|&expr| divisor_of(dag, expr).is_some())
            || dag.variables_in([condition]).is_subset(&small_variables(dag, path))
    }

    /// Tries all likely control variables, and then fewer, until those that are left cycle.
    pub fn find(&mut self, dag: &mut Dag, path: &Path) -> Cycles {
        self.work += PERIOD_SETUP_WORK * dag.size(path.expressions());
        let mut variables = variables::candidates(dag, path);
        while !variables.is_empty() && !self.ran_out() {
            match self.find_with(dag, path, &variables) {
                Ok(cycles) => return cycles,
                Err(Culprit(index)) => drop(variables.remove(index)),
            }
        }
        Cycles::default()
    }

    fn find_with(
        &mut self,
        dag: &mut Dag,
        path: &Path,
        variables: &[ControlVariable],
    ) -> Result<Cycles, Culprit> {
        let starts = self.starts(dag, path, variables);
        let mut periods = Vec::new();
        let mut visited = BTreeMap::new();
        for mut control in self.control_states(dag, path, variables, &starts[0]) {
            for cycle in self.cycles_from(dag, path, &mut control, &starts)? {
                note_values(&mut visited, variables, &cycle);
                periods.extend(self.compose(dag, path, &mut control, &cycle[0], cycle.len()));
            }
        }
        // A variable that is known on entry was followed from there into its cycle.
        visited.retain(|variable, _| !self.entry.contains_key(variable));
        let outside = visited.iter().flat_map(|(&variable, range)| beyond(dag, variable, range)).collect();
        Ok(Cycles { periods, outside })
    }
}

/// Widens the range of each variable that is followed by value to what it takes in `cycle`.
fn note_values(visited: &mut BTreeMap<VarId, Range>, variables: &[ControlVariable], cycle: &[Valuation]) {
    for (control, value) in cycle.iter().flat_map(|valuation| variables.iter().zip(valuation)) {
        if let ControlVariable::Value(variable) = *control {
            let point = Range::point(value);
            visited.entry(variable).and_modify(|range| *range = range.hull(&point)).or_insert(point);
        }
    }
}

/// That `variable` is below `range`, and that it is above.
fn beyond(dag: &mut Dag, variable: VarId, range: &Range) -> [ExprId; 2] {
    let value = dag.read(variable);
    let [low, high] = [&range.low, &range.high].map(|bound| bound.finite().cloned().unwrap_or_default());
    let high = dag.like(value, high);
    [dag.with(Op::Less(Sign::Signed), value, low), dag.less(Sign::Signed, high, value)]
}
