//! Affine maps modulo `m`, however the source reduces: by `%`, by folding, or by a conditional add
//! or subtract. The state must start between 0 and `m`, and nothing may wrap.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::residue::{Reader, Value};
use super::system::{Motion, System};
use super::{Family, Leap, Obstacle, Problem};
use crate::accelerate::power::{self, Ring};
use crate::accelerate::recurrence::Recurrence;
use crate::expr::{Dag, ExprId, Op, Polynomial, Ranges, Sign, Type, VarId};

const MAX_CANDIDATES: usize = 10;

/// The error is an obstacle if the update came close.
pub fn recognise(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Result<Leap, Option<Obstacle>> {
    let nodes = dag.reachable(group.iter().map(|variable| problem.path.update[variable]));
    let is_unsigned = nodes
        .iter()
        .any(|&expr| matches!(dag[expr].op, Op::Remainder(Sign::Unsigned) | Op::Less(Sign::Unsigned)));
    let sign = if is_unsigned { Sign::Unsigned } else { Sign::Signed };
    let mut closest = None;
    for (base, offset) in candidates(dag, &problem.recurrence, &nodes) {
        match attempt(dag, problem, group, sign, base, offset) {
            Some(Ok(leap)) => return Ok(leap),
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
                        .is_some_and(crate::expr::is_negative);
                    bounds.push(if is_subtracted { dag.make(Op::Negate, &[fixed]) } else { fixed });
                }
            }
            _ => {}
        }
    }
    let is_plausible = |&(base, _): &(ExprId, i8)| {
        let is_negated = dag.as_constant(base).is_none()
            && dag.polynomial(base).terms.values().all(crate::expr::is_negative);
        recurrence.is_invariant(dag, base) && dag.ty(base) != Type::BOOL && !is_negated && !dag.is(base, 0)
    };
    let all = likely.into_iter().map(|base| (base, 0)).chain(itertools::iproduct!(bounds, [0, 1, 2]));
    all.unique().filter(is_plausible).take(MAX_CANDIDATES).collect()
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

    fn next(&mut self, _: &mut Dag, atom: ExprId) -> Result<Polynomial, ExprId> {
        self.next.get(&atom).cloned().ok_or(atom)
    }
}

fn attempt(
    dag: &mut Dag,
    problem: &Problem,
    group: &[VarId],
    sign: Sign,
    base: ExprId,
    offset: i8,
) -> Option<Result<Leap, Obstacle>> {
    let mut reader = Reader::new(dag, &problem.recurrence, sign, base, offset)?;
    let mut residues = Residues { recurrence: &problem.recurrence, next: FxHashMap::default() };
    let (zero, modulus) = (reader.number(0), reader.modulus);
    let top = reader.dag.with(Op::Subtract, modulus, 1);
    reader.dag.as_constant(top).is_none_or(|top| *top > 0.into()).then_some(())?;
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
    let mut guards = [reader.guards, seeds_in_range].concat();
    let system = System::close(dag, &atoms, &mut residues).ok()?;
    let integers = system.matrix.iter().flatten().chain(&system.basis[atoms.len()..]).copied();
    let ring = match dag[group[0]].ty {
        Type::Unbounded => Ring::unbounded(modulus),
        Type::Bits(_) => Ring::modular(dag, modulus, integers, problem.is_for_wide_moduli, &mut guards),
    };
    guards = guards.into_iter().filter_map(|guard| settle(dag, guard)).unique().collect();
    if guards.iter().any(|&guard| dag.is(guard, 0)) {
        return Some(Err(Obstacle::new(format!(
            "its arithmetic modulo {} can wrap or leave a negative value",
            dag.show(modulus)
        ))));
    }

    let matrix = system
        .matrix
        .iter()
        .map(|row| row.iter().map(|&entry| ring.embed(dag, entry)).collect())
        .collect_vec();
    let state = system
        .basis
        .iter()
        .map(|&element| {
            if atoms.contains(&element) { ring.embed_residue(dag, element) } else { ring.embed(dag, element) }
        })
        .collect_vec();
    let power = power::apply(dag, &ring, &matrix, &state, problem.steps);
    let results = group
        .iter()
        .zip(power.state)
        .map(|(&variable, value)| (variable, dag.resize(Sign::Unsigned, value, dag[variable].ty)));
    let mut leap = Leap::new(Family::Modular, results, power.cycles);
    for (row, &variable) in group.iter().enumerate() {
        let sum = system.next(dag, row);
        let next = dag.least_residue(sum, modulus);
        leap.laws.push((dag.read(variable), dag.resize(Sign::Unsigned, next, dag[variable].ty)));
    }
    Some(Ok(Leap { guards, has_wide_twin: ring.has_wide_twin(dag, modulus), ..leap }))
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

/// The guard at a fixed width, unless it always holds.
fn settle(dag: &mut Dag, guard: ExprId) -> Option<ExprId> {
    let guard = dag.narrow(guard, &mut Ranges::default(), &mut Default::default());
    Some(dag.bounded(guard)).filter(|&guard| !dag.is(guard, -1))
}
