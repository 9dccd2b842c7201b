//! Shows that conditions can hold by finding values for them, which is far cheaper than Z3.

use itertools::Itertools;

use super::Literal;
use crate::analysis::Constraint;
use crate::base::Int;
use crate::base::limits::WITNESS_ATTEMPTS;
use crate::ir::{Dag, Evaluator, ExprId, Op, VarId};

pub fn exists(dag: &mut Dag, literals: &[Literal]) -> bool {
    let goals: Vec<Option<Constraint>> = literals
        .iter()
        .map(|&(atom, holds)| {
            let condition = if holds { atom } else { dag.verbatim(Op::Not, &[atom]) };
            dag.constraint(condition)
        })
        .collect();
    // Running a routine two dozen times would cost more than it saves.
    if dag
        .reachable(literals.iter().map(|&(atom, _)| atom))
        .iter()
        .any(|&expr| matches!(dag[expr].op, Op::Repeat(_)))
    {
        return true;
    }
    let variables = dag.variables_in(literals.iter().map(|&(atom, _)| atom));
    let mut random = fastrand::Rng::with_seed(0);
    let mut evaluator = Evaluator::new(dag);
    evaluator.max_bits = 4096;
    (0..WITNESS_ATTEMPTS).any(|attempt| {
        for &variable in &variables {
            let magnitude = random.i64(0..) >> [60, 56, 44, 0][attempt % 4];
            let value = if attempt >= WITNESS_ATTEMPTS / 3 && random.bool() { -magnitude } else { magnitude };
            evaluator.set(variable, dag[variable].ty.wrap(value.into()));
        }
        for (&(atom, holds), goal) in literals.iter().zip(&goals) {
            if let Some(goal) = goal.as_ref().filter(|_| evaluator.holds(atom) != Ok(holds)) {
                steer(dag, &mut evaluator, goal, &mut random);
            }
        }
        literals.iter().all(|&(atom, holds)| evaluator.holds(atom) == Ok(holds))
    })
}

/// Moves a variable that the goal's base adds or subtracts, so that the base lands on an edge of the goal.
fn steer(dag: &Dag, evaluator: &mut Evaluator, goal: &Constraint, random: &mut fastrand::Rng) -> Option<()> {
    let edges = goal
        .values
        .ranges()
        .iter()
        .flat_map(|range| [&range.low, &range.high])
        .filter_map(|edge| edge.finite());
    let wanted = random.choice(edges.collect_vec())?;
    let (variable, direction) = random.choice(unit_terms(dag, goal.base))?;
    let shortfall = wanted - evaluator.value(goal.base).ok()?;
    let moved = &evaluator.values[variable] + direction * shortfall;
    evaluator.set(variable, dag[variable].ty.wrap(moved));
    Some(())
}

fn unit_terms(dag: &Dag, base: ExprId) -> Vec<(VarId, Int)> {
    let polynomial = dag.polynomial(base);
    let units =
        polynomial.terms.iter().filter(|(_, coefficient)| [Int::ONE, Int::NEG_ONE].contains(coefficient));
    let variables = units.filter_map(|(monomial, coefficient)| {
        Some((dag.as_variable(*monomial.iter().exactly_one().ok()?)?, coefficient.clone()))
    });
    variables.collect()
}
