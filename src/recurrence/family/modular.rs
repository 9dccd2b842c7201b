//! Affine maps modulo `m`, however the source reduces: by `%`, by folding, or by a conditional add
//! or subtract.
//!
//! Reducing commutes with sums and products, so the reductions inside a step can be left out, as
//! long as the source computes on true integers. Take `t := a + b; b := t < m ? t : t - m`. If `a`
//! and `b` lie from 0 to `m - 1` and `2*m - 2` does not wrap, the new `b` lies there too and is
//! congruent to `a + b`, so it is that sum's residue. Those conditions become the step's guards.
//!
//! See Knuth, *The Art of Computer Programming*, volume 2, section 3.2.1.1.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::residue::{Reader, Value};
use super::system::Motion;
use super::{Problem, Recognition};
use crate::base::limits::MAX_MODULI;
use crate::base::{Sign, Type};
use crate::ir::{Dag, ExprId, Op, Polynomial, VarId};
use crate::recurrence::{Family, Map, Obstacle, Recurrence, Ring, Step, System};

pub fn recognise(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Recognition {
    let nodes = dag.reachable(group.iter().map(|variable| problem.path.update[variable]));
    let is_unsigned = nodes
        .iter()
        .any(|&expr| matches!(dag[expr].op, Op::Remainder(Sign::Unsigned) | Op::Less(Sign::Unsigned)));
    let sign = if is_unsigned { Sign::Unsigned } else { Sign::Signed };
    let mut closest = None;
    let end = dag.work().saturating_add(problem.recurrence.modular_work);
    for candidate in candidates(dag, &problem.recurrence, &nodes) {
        // Each leaves some of the work to the others.
        let last_work = dag.work() + end.saturating_sub(dag.work()) / 2;
        match attempt(dag, problem, group, sign, candidate, last_work) {
            Some(Ok(step)) => return Ok(vec![step]),
            Some(Err(obstacle)) => closest = closest.or(Some(obstacle)),
            None => {}
        }
    }
    Err(closest)
}

/// What the modulus may be, as an invariant and an offset: a divisor, the difference between the
/// sides of a select, or the bound at which a counter is reset.
fn candidates(dag: &mut Dag, recurrence: &Recurrence, nodes: &[ExprId]) -> Vec<(ExprId, i8)> {
    let (mut likely, mut bounds) = (Vec::new(), Vec::new());
    for &expr in nodes.iter().rev() {
        match dag.view(expr) {
            _ if recurrence.is_invariant(dag, expr) => {}
            (Op::Remainder(_), &[_, divisor]) => likely.push(divisor),
            (Op::Select, &[condition, a, b]) if dag.ty(expr) != Type::BOOL => {
                likely.extend([dag.subtract(a, b), dag.subtract(b, a)]);
                let is_clamp = [[a, b], [b, a]].iter().any(|sides| dag[condition].operands[..] == *sides);
                for side in dag[condition].operands.clone().into_iter().filter(|_| !is_clamp) {
                    let mut fixed = Polynomial::clone(&dag.polynomial(side));
                    fixed.terms.retain(|monomial, _| {
                        monomial.iter().all(|&atom| recurrence.is_invariant(dag, atom))
                    });
                    let fixed = dag.express(fixed);
                    let is_subtracted = dag
                        .polynomial(fixed)
                        .terms
                        .values()
                        .next_back()
                        .is_some_and(crate::base::is_negative);
                    bounds.push(if is_subtracted { dag.make(Op::Negate, &[fixed]) } else { fixed });
                }
            }
            _ => {}
        }
    }
    let is_plausible = |&(base, _): &(ExprId, i8)| {
        let is_negated = dag.as_constant(base).is_none()
            && dag.polynomial(base).terms.values().all(crate::base::is_negative);
        recurrence.is_invariant(dag, base) && dag.ty(base) != Type::BOOL && !is_negated && !dag.is(base, 0)
    };
    let all = likely.into_iter().map(|base| (base, 0)).chain(itertools::iproduct!(bounds, [0, 1, 2]));
    all.unique().filter(is_plausible).take(MAX_MODULI).collect()
}

/// The next residue of each atom of the state.
struct Residues<'a> {
    recurrence: &'a Recurrence,
    next: FxHashMap<ExprId, Polynomial>,
}

impl Motion for Residues<'_> {
    fn is_invariant(&self, dag: &Dag, atom: ExprId) -> bool {
        self.recurrence.is_invariant(dag, atom)
    }

    fn max_order(&self) -> usize {
        self.recurrence.max_order()
    }

    fn next(&mut self, _: &mut Dag, atom: ExprId) -> Result<Polynomial, ExprId> {
        self.next.get(&atom).cloned().ok_or(atom)
    }
}

fn attempt(
    dag: &mut Dag,
    problem: &Problem,
    group: &[VarId],
    sign: Sign,
    (base, offset): (ExprId, i8),
    last_work: usize,
) -> Option<Result<Step, Obstacle>> {
    let mut reader = Reader::new(dag, &problem.recurrence, sign, base, offset)?;
    reader.last_work = last_work;
    reader.corrects_signs = corrects_signs(reader.dag, problem, group);
    let mut residues = Residues { recurrence: &problem.recurrence, next: FxHashMap::default() };
    let (zero, modulus) = (reader.number(0), reader.modulus);
    let top = reader.dag.with(Op::Subtract, modulus, 1);
    require!(reader.dag.as_constant(top).is_none_or(|top| *top > 0.into()));
    let mut atoms = Vec::new();
    let mut seeds_in_range = Vec::new();
    for &variable in group {
        let value = reader.dag.read(variable);
        let exact = reader.dag.integer(sign, value);
        reader.values.insert(value, Value { exact, low: zero, high: top });
        reader.read(value, sign)?;
        seeds_in_range.extend([
            reader.dag.at_most(Sign::Signed, zero, exact),
            reader.dag.at_most(Sign::Signed, exact, top),
        ]);
        atoms.push(exact);
    }
    admit_counters(&mut reader, problem, group, sign, &mut residues)?;
    for (variable, &atom) in group.iter().zip(&atoms) {
        let next = reader.value(problem.path.update[variable])?;
        reader.require(zero, next.low);
        reader.require(next.high, top);
        residues.next.insert(atom, reader.residue(next.exact)?);
    }
    let guards = [reader.guards, seeds_in_range].concat();
    let system = System::close(dag, &atoms, &mut residues).ok()?;
    let guards = guards.into_iter().filter_map(|guard| dag.unless_certain(guard)).unique().collect_vec();
    if guards.iter().any(|&guard| dag.is_false(guard)) {
        return Some(Err(Obstacle::new(format!(
            "its arithmetic modulo {} can wrap or leave a negative value",
            dag.quote(modulus).unwrap_or("its divisor".into())
        ))));
    }
    Some(Ok(Step { guards, ..Step::new(Family::Modular, group, Map::Matrix(Ring::Modulo(modulus), system)) }))
}

/// Whether a signed remainder is compared with something, or divided again.
fn corrects_signs(dag: &Dag, problem: &Problem, group: &[VarId]) -> bool {
    let nodes = dag.reachable(group.iter().map(|variable| problem.path.update[variable]));
    let is_remainder = |&expr: &ExprId| dag[expr].op == Op::Remainder(Sign::Signed);
    let is_test = |&expr: &ExprId| dag[expr].op == Op::Less(Sign::Signed);
    // Each remainder of a plain system gives one variable.
    let remainders = nodes.iter().copied().filter(is_remainder).count();
    remainders > group.len() || (remainders > 0 && nodes.iter().any(is_test))
}

/// Counters may feed the recurrence unreduced. They lie between their first and last values.
fn admit_counters(
    reader: &mut Reader,
    problem: &Problem,
    group: &[VarId],
    sign: Sign,
    residues: &mut Residues,
) -> Option<()> {
    let read = group
        .iter()
        .flat_map(|variable| problem.recurrence.reads(reader.dag, problem.path.update[variable]))
        .collect_vec();
    for counter in read.into_iter().unique().filter(|variable| !group.contains(variable)) {
        let dag = &mut *reader.dag;
        let (value, next) = (dag.read(counter), problem.path.update[&counter]);
        let stride =
            Some(dag.subtract(next, value)).filter(|&stride| problem.recurrence.is_invariant(dag, stride))?;
        let (first, stride, steps) = (
            dag.integer(sign, value),
            dag.integer(Sign::Signed, stride),
            dag.integer(Sign::Unsigned, problem.steps),
        );
        let (travel, second, falls) =
            (dag.multiply(stride, steps), dag.add(first, stride), dag.is_negative(stride));
        let last = dag.add(first, travel);
        residues.next.insert(first, Polynomial::clone(&dag.polynomial(second)));
        reader.values.insert(
            value,
            Value { exact: first, low: dag.select(falls, last, first), high: dag.select(falls, first, last) },
        );
    }
    Some(())
}
