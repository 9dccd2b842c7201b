//! Affine maps in the type's own arithmetic, perhaps cut down to their low bits by a mask.

use itertools::Itertools;

use super::system::{Motion, System};
use super::{Family, Leap, Obstacle, Problem};
use crate::accelerate::path::Path;
use crate::accelerate::power::{self, Ring};
use crate::accelerate::recurrence::Recurrence;
use crate::expr::{Dag, ExprId, Form, Op, Polynomial, Replacements, Type, VarId};

impl Motion for Recurrence {
    fn is_invariant(&self, dag: &Dag, atom: ExprId) -> bool {
        Recurrence::is_invariant(self, dag, atom)
    }

    fn next(&mut self, dag: &mut Dag, atom: ExprId) -> Result<Polynomial, ExprId> {
        self.lift(dag, atom)?;
        let next = self.advance(dag, atom);
        Ok(Polynomial::clone(&dag.polynomial(next)))
    }
}

pub fn recognise(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Result<Leap, Obstacle> {
    let mut recurrence = problem.recurrence.clone();
    let mut leap = Leap::new(Family::Linear, [], 0);
    // Variables of different widths meet only through truncation, which lifts into each width.
    for variables in group
        .iter()
        .copied()
        .into_group_map_by(|&variable| dag[variable].ty)
        .into_iter()
        .sorted()
        .map(|(_, variables)| variables)
    {
        leap.absorb(solve(dag, &mut recurrence, &variables, problem)?);
    }
    problem.recurrence = recurrence;
    Ok(leap)
}

fn solve(
    dag: &mut Dag,
    recurrence: &mut Recurrence,
    variables: &[VarId],
    problem: &Problem,
) -> Result<Leap, Obstacle> {
    let atoms = variables.iter().map(|&variable| dag.read(variable)).collect_vec();
    let ty = dag.ty(atoms[0]);
    let system = if ty == Type::BOOL { Err(atoms[0]) } else { System::close(dag, &atoms, recurrence) };
    let system = system.map_err(|culprit| Obstacle::not_linear(dag, culprit))?;
    let power = if ty == Type::Unbounded {
        let read = variables.iter().filter(|variable| problem.read_afterwards.contains(variable)).count();
        power::long::apply(dag, &system.matrix, &system.basis, problem.steps, read)
    } else {
        power::apply(dag, &Ring::Plain(ty), &system.matrix, &system.basis, problem.steps)
    };
    let mut leap = Leap::new(Family::Linear, variables.iter().copied().zip(power.state), power.cycles);
    leap.laws = (0..system.basis.len()).map(|row| (system.basis[row], system.next(dag, row))).collect();
    Ok(leap)
}

/// The low bits of sums and products depend only on low bits, so a mask can wait until the end.
pub fn recognise_masked(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Option<Leap> {
    let masks = group.iter().flat_map(|variable| match dag.view(problem.path.update[variable]) {
        (Op::And, operands) => operands.to_vec(),
        _ => Vec::new(),
    });
    let mask =
        masks.filter(|&operand| problem.recurrence.is_invariant(dag, operand)).unique().exactly_one().ok()?;
    let is_masked = |dag: &Dag, expr: ExprId| dag[expr].op == Op::And && dag[expr].operands.contains(&mask);
    let is_copy =
        |dag: &Dag, expr: ExprId| dag.as_variable(expr).is_some_and(|source| group.contains(&source));
    group
        .iter()
        .all(|variable| {
            is_masked(dag, problem.path.update[variable]) || is_copy(dag, problem.path.update[variable])
        })
        .then_some(())?;

    let mut unmasked: Path = problem.path.clone();
    let mut exposed = Vec::new();
    for variable in group {
        let value = dag.rewrite(
            problem.path.update[variable],
            &mut Replacements::default(),
            |dag, expr, operands| {
                if is_masked(dag, expr) && !problem.recurrence.is_invariant(dag, expr) {
                    return operands[usize::from(dag[expr].operands[0] == mask)];
                }
                let is_ring = matches!(
                    dag[expr].op,
                    Op::Add | Op::Subtract | Op::Multiply | Op::Negate | Op::Not | Op::ShiftLeft
                );
                exposed.push(
                    is_ring
                        || dag.as_variable(expr).is_some()
                        || problem.recurrence.reads(dag, expr).iter().all(|read| !group.contains(read))
                            && *operands == dag[expr].operands[..],
                );
                dag.rebuild(expr, operands, Form::Normal)
            },
        );
        unmasked.update.insert(*variable, value);
    }
    exposed.into_iter().all(|is_harmless| is_harmless).then_some(())?;
    let mut recurrence = Recurrence::of(dag, &unmasked);
    let mut leap = solve(dag, &mut recurrence, group, problem).ok()?;
    leap.laws.truncate(group.len());
    for value in leap.assignment.values_mut().chain(leap.laws.iter_mut().map(|(_, next)| next)) {
        *value = dag.and(*value, mask);
    }
    let beyond = dag.with(Op::Add, mask, 1);
    let gaps = dag.and(mask, beyond);
    leap.guards.push(dag.with(Op::Equal, gaps, 0));
    for &variable in group {
        let (value, hidden) = (dag.read(variable), dag.not(mask));
        let excess = dag.and(value, hidden);
        leap.guards.push(dag.with(Op::Equal, excess, 0));
    }
    (!leap.guards.iter().any(|&guard| dag.is(guard, 0))).then_some(())?;
    problem.recurrence.conditions.extend(recurrence.conditions);
    leap.families = vec![Family::Modular];
    Some(leap)
}
