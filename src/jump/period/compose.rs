//! Composes the iterations of one cycle into a path, and checks that it ends where it starts.
//!
//! A jump over periods rests on this file, as the module's opening argues: it trusts neither the
//! cycle nor its length.

use indexmap::IndexSet;

use super::Periods;
use super::control::{ControlState, ControlVariable, Valuation, divide};
use crate::base::limits::{MAX_PERIOD_LITERALS, MAX_PERIOD_NODES, WORK_PER_PERIOD_NODE};
use crate::base::{Int, Sign};
use crate::ir::{Dag, Form, Op, Replacements};
use crate::jump::hull::merge_literals;
use crate::recurrence::Path;

impl Periods<'_> {
    /// The path whose step is `period` iterations from the cycle start, if they lead back to it.
    pub(super) fn compose(
        &mut self,
        dag: &mut Dag,
        path: &Path,
        control: &mut ControlState,
        start: &Valuation,
        period: usize,
    ) -> Option<Path> {
        let mut whole = self.unroll(dag, path, control, start, period)?;
        for (variable, value) in control.variables.iter().zip(start) {
            close_cycle(dag, &mut whole, variable, value)?;
        }
        require!(whole.literals.len() <= MAX_PERIOD_LITERALS);
        // Rewriting nothing still tidies the path, and finds out if it can never be taken.
        whole.map(dag, |_, expr| expr)
    }

    /// Executes `period` iterations symbolically, and gathers the conditions of them all.
    fn unroll(
        &mut self,
        dag: &mut Dag,
        path: &Path,
        control: &mut ControlState,
        start: &Valuation,
        period: usize,
    ) -> Option<Path> {
        let mut state = control.assignment(dag, start);
        let mut conditions = IndexSet::new();
        let mut narrowed = Replacements::default();
        let step_work = dag.size(path.expressions());
        for _ in 0..period {
            self.work += step_work;
            let before = dag.work();
            require!(!self.ran_out() && !dag.is_larger_than(state.values().copied(), MAX_PERIOD_NODES));
            for &literal in &path.literals {
                let literal = dag.substitute(literal, &state, Form::Normal);
                let literal = dag.narrow(literal, &mut control.ranges, &mut narrowed);
                conditions.extend(dag.conjuncts(literal));
            }
            dag.compose(&mut state, &path.update, Form::Normal);
            for value in state.values_mut() {
                *value = dag.narrow(*value, &mut control.ranges, &mut narrowed);
            }
            self.work += ((dag.work() - before) / WORK_PER_PERIOD_NODE).saturating_sub(step_work);
        }
        let mut literals = control.assumptions.clone();
        literals.extend(merge_literals(dag, conditions));
        Some(Path { literals, update: state, period, ..Path::default() })
    }
}

/// Checks that `whole` brings a control variable back to `start`, and makes being there an entry
/// condition. A plain value then needs no update, and a residue's quotient gets one.
fn close_cycle(dag: &mut Dag, whole: &mut Path, control: &ControlVariable, start: &Int) -> Option<()> {
    let value = dag.read(control.variable());
    let is_at_start = match control {
        ControlVariable::Value(variable) => {
            let last = whole.update.remove(variable)?;
            require!(dag.as_constant(last) == Some(start));
            dag.with(Op::Equal, value, start.clone())
        }
        ControlVariable::Residue { variable, modulus, quotient } => {
            let (next_quotient, residue) = divide(dag, *whole.update.get(variable)?, modulus)?;
            require!(residue == *start);
            whole.update.insert(*quotient, dag.express(next_quotient));
            let multiple = dag.with(Op::Subtract, value, residue);
            let remainder = dag.with(Op::Remainder(Sign::Signed), multiple, modulus.clone());
            let is_exact = dag.with(Op::Equal, remainder, 0);
            whole.derived.insert(*quotient, dag.with(Op::Divide(Sign::Signed), multiple, modulus.clone()));
            is_exact
        }
    };
    whole.entry_conditions.push(is_at_start);
    Some(())
}
