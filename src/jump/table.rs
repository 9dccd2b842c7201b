//! A loop that starts from constants is in the same state after k steps every time. For short runs
//! the compiler takes those steps, and the program looks the state up.

use super::bound::TripBound;
use crate::base::{Sign, Type};
use crate::ir::{Assignment, Dag, ExprId, Form, Op};
use crate::recurrence::{Path, Recurrence};

const ROWS: usize = 32;

/// When the table applies, and the assignment that skips to the loop's last pass.
pub fn tabulate(
    dag: &mut Dag,
    whole: &Path,
    entry: &Assignment,
    bound: &TripBound,
) -> Option<(Vec<ExprId>, Assignment)> {
    let steps = bound.count.steps;
    require!(bound.is_exact && bound.count.hint.is_none() && dag.ty(steps) != Type::Unbounded);
    let mut recurrence = Recurrence::of(dag, whole);
    let mut states = vec![entry.clone()];
    while states.len() < ROWS {
        let mut state = states[states.len() - 1].clone();
        for &literal in whole.literals.iter().filter(|&&literal| literal != bound.literal) {
            let holds = dag.substitute(literal, &state, Form::Normal);
            require!(dag.is_true(holds));
        }
        dag.compose(&mut state, &whole.update, Form::Normal);
        state.retain(|variable, &mut value| entry.contains_key(variable) && dag.as_constant(value).is_some());
        states.push(state);
    }
    let row = dag.resize(Sign::Unsigned, steps, Type::Bits(64));
    // The mask keeps the index inside even if a predicate order looks it up before its guard.
    let row = dag.with(Op::And, row, ROWS - 1);
    let mut assignment = Assignment::new();
    for &variable in whole.update.keys() {
        let column: Option<Vec<_>> =
            states.iter().map(|state| dag.as_constant(*state.get(&variable)?).cloned()).collect();
        let value = dag.read(variable);
        let counter = recurrence
            .differences(dag, value)
            .filter(|differences| differences.len() <= 2 && recurrence.conditions.is_empty());
        let skipped = match (counter, column) {
            (Some(differences), _) => dag.extrapolate(&differences, steps),
            (None, column) => {
                let table = dag.add_table(dag[variable].ty, column?);
                dag.look_up(table, row)
            }
        };
        assignment.insert(variable, skipped);
    }
    let is_long = bound.count.reaches(dag, ROWS);
    let is_beyond = dag.or(is_long, bound.count.is_endless);
    Some((vec![bound.literal, dag.not(is_beyond)], assignment))
}
