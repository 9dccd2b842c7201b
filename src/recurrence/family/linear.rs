//! Affine maps in the type's own arithmetic, perhaps cut down to their low bits by a mask.
//!
//! Wrapping integers are a ring, the integers modulo 2^w, so a step of sums and of products with
//! invariants is a matrix whatever overflows. Fibonacci's `(a, b) := (b, a + b)` is
//!
//! ```text
//! ⎛a⎞ ← ⎛0 1⎞ ⎛a⎞
//! ⎝b⎠   ⎝1 1⎠ ⎝b⎠
//! ```
//!
//! The low bits of a sum or a product depend only on the low bits of its operands. So in
//! `x := (5*x + 3) & 15` the mask can wait until after the last step.
//!
//! See Knuth, *The Art of Computer Programming*, volume 2, section 3.2.1.

use itertools::Itertools;

use super::system::Motion;
use super::{Problem, Recognition};
use crate::base::Type;
use crate::ir::{Dag, ExprId, Form, Op, Polynomial, Replacements, VarId};
use crate::recurrence::{Family, Map, Obstacle, Path, Recurrence, Ring, Step, System};

impl Motion for Recurrence {
    fn is_invariant(&self, dag: &Dag, atom: ExprId) -> bool {
        Recurrence::is_invariant(self, dag, atom)
    }

    fn max_order(&self) -> usize {
        Recurrence::max_order(self)
    }

    fn next(&mut self, dag: &mut Dag, atom: ExprId) -> Result<Polynomial, ExprId> {
        self.lift(dag, atom)?;
        let next = self.advance(dag, atom);
        Ok(Polynomial::clone(&dag.polynomial(next)))
    }
}

pub fn recognise(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Recognition {
    // Variables of different widths meet only through truncation, which lifts into each width.
    let by_width = group.iter().copied().into_group_map_by(|&variable| dag[variable].ty);
    let steps = by_width.into_iter().sorted().map(|(_, variables)| {
        let system = system_of(dag, &mut problem.recurrence, &variables)?;
        Ok(Step::new(Family::Linear, &variables, Map::Matrix(Ring::Plain, system)))
    });
    steps.collect()
}

fn system_of(dag: &mut Dag, recurrence: &mut Recurrence, variables: &[VarId]) -> Result<System, Obstacle> {
    let atoms = variables.iter().map(|&variable| dag.read(variable)).collect_vec();
    let system =
        if dag.ty(atoms[0]) == Type::BOOL { Err(atoms[0]) } else { System::close(dag, &atoms, recurrence) };
    system.map_err(|culprit| Obstacle::not_linear(dag, culprit))
}

pub fn recognise_masked(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Recognition {
    masked(dag, problem, group).map(|step| vec![step]).ok_or(None)
}

fn masked(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Option<Step> {
    let masks = group.iter().flat_map(|variable| match dag.view(problem.path.update[variable]) {
        (Op::And, operands) => operands.to_vec(),
        _ => Vec::new(),
    });
    let mask =
        masks.filter(|&operand| problem.recurrence.is_invariant(dag, operand)).unique().exactly_one().ok()?;
    let is_masked = |dag: &Dag, expr: ExprId| dag[expr].op == Op::And && dag[expr].operands.contains(&mask);
    let is_copy =
        |dag: &Dag, expr: ExprId| dag.as_variable(expr).is_some_and(|source| group.contains(&source));
    require!(group.iter().all(|variable| {
        is_masked(dag, problem.path.update[variable]) || is_copy(dag, problem.path.update[variable])
    }));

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
    require!(exposed.into_iter().all(|is_harmless| is_harmless));
    let mut recurrence = Recurrence::of(dag, &unmasked);
    let system = system_of(dag, &mut recurrence, group).ok()?;
    let mut step = Step::new(Family::Modular, group, Map::Matrix(Ring::Masked(mask), system));
    let beyond = dag.with(Op::Add, mask, 1);
    let gaps = dag.and(mask, beyond);
    step.guards.push(dag.with(Op::Equal, gaps, 0));
    for &variable in group {
        let (value, hidden) = (dag.read(variable), dag.not(mask));
        let excess = dag.and(value, hidden);
        step.guards.push(dag.with(Op::Equal, excess, 0));
    }
    require!(!step.guards.iter().any(|&guard| dag.is_false(guard)));
    problem.recurrence.conditions.extend(recurrence.conditions);
    Some(step)
}
