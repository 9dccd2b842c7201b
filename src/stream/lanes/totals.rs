//! Tells a generator from the variables that only gather its values: sums, counts and extremes.

use std::collections::BTreeSet;

use super::Problem;
use crate::analysis::{Range, Ranges};
use crate::base::limits::MAX_FOLDED_BYTES;
use crate::base::{Sign, Type};
use crate::ir::lanes::{Reduction, Total};
use crate::ir::{Assignment, Dag, ExprId, Op, VarId};
use crate::recurrence::{Obstacle, Path, Recurrence};

/// The generator's update, and the totals.
pub fn split(dag: &mut Dag, problem: &Problem) -> Result<(Assignment, Vec<Total>), Obstacle> {
    let elements: BTreeSet<VarId> = problem.stream.elements.iter().map(|element| element.variable).collect();
    let (mut update, mut totals) = (problem.update.clone(), Vec::new());
    // Totals that nothing else in the state reads are taken off first.
    while let Some(total) = update.keys().find_map(|&variable| as_total(dag, &update, &elements, variable)) {
        update.remove(&total.variable);
        totals.insert(0, total);
    }
    if update.values().any(|&next| dag.reads_any(next, &elements)) {
        return Err(Obstacle::new(
            "it mixes its generator's values into more than sums, counts and extremes",
        ));
    }
    let items = problem.outputs.iter().flat_map(|output| &output.items).copied();
    let read = dag.variables_in(items.chain(totals.iter().map(|total| total.term)));
    for total in &mut totals {
        total.is_running = read.contains(&total.variable);
        if total.is_running && !matches!(total.reduction, Reduction::Add | Reduction::Xor) {
            return Err(Obstacle::new("it needs each running extreme of its generator's values"));
        }
        narrow(dag, total);
    }
    if totals.is_empty() && problem.outputs.is_empty() {
        return Err(Obstacle::new("it only steps its state, and no jump was found for that"));
    }
    Ok((update, totals))
}

/// What a pass makes of a total, as the kernel has it.
pub fn next_value(dag: &mut Dag, total: &Total) -> ExprId {
    let before = dag.read(total.variable);
    let term = dag.resize(Sign::Unsigned, total.term, dag.ty(before));
    match total.reduction {
        Reduction::Add => dag.verbatim(Op::Add, &[before, term]),
        Reduction::Xor => dag.verbatim(Op::Xor, &[before, term]),
        Reduction::Or => dag.verbatim(Op::Or, &[before, term]),
        Reduction::And => dag.verbatim(Op::And, &[before, term]),
        Reduction::Minimum(sign) => dag.minimum(sign, before, term),
        Reduction::Maximum(sign) => dag.maximum(sign, before, term),
    }
}

fn as_total(
    dag: &mut Dag,
    update: &Assignment,
    elements: &BTreeSet<VarId>,
    variable: VarId,
) -> Option<Total> {
    let (own, before) = (BTreeSet::from([variable]), dag.read(variable));
    require!(update.iter().all(|(&other, &next)| other == variable || !dag.reads_any(next, &own)));
    let is_data = dag.reads_any(update[&variable], elements);
    let path = Path { update: update.clone(), ..Path::default() };
    require!(is_data || Recurrence::of(dag, &path).differences(dag, before).is_none());
    let extremes =
        [Sign::Unsigned, Sign::Signed].map(|sign| [Reduction::Minimum(sign), Reduction::Maximum(sign)]);
    let reductions = [Reduction::Add, Reduction::Xor, Reduction::Or, Reduction::And];
    reductions.into_iter().chain(extremes.into_iter().flatten()).find_map(|reduction| {
        let term = Terms { before, own: &own, reduction }.of(dag, update[&variable], MAX_DEPTH)?;
        Some(Total { variable, term, reduction, is_running: false })
    })
}

/// Of choices and operators between a total and its next value. The work may double with each.
const MAX_DEPTH: usize = 10;

struct Terms<'a> {
    before: ExprId,
    own: &'a BTreeSet<VarId>,
    reduction: Reduction,
}

impl Terms<'_> {
    /// The term that takes the total to `next`, and does not read it.
    fn of(&self, dag: &mut Dag, next: ExprId, depth: usize) -> Option<ExprId> {
        if next == self.before {
            return self.neutral(dag);
        }
        let (depth, is_free) = (depth.checked_sub(1)?, |dag: &Dag, expr| !dag.reads_any(expr, self.own));
        let (op, operands) = (dag[next].op.clone(), dag[next].operands.clone());
        match (self.reduction, &op, &operands[..]) {
            (_, Op::Select, &[condition, a, b]) if is_free(dag, condition) => {
                let (a, b) = (self.of(dag, a, depth)?, self.of(dag, b, depth)?);
                Some(dag.select(condition, a, b))
            }
            (Reduction::Add, ..) => {
                let polynomial = dag.polynomial(next);
                let inner = polynomial.terms.keys().flatten().copied().find(|&atom| !is_free(dag, atom))?;
                let rest =
                    Some(dag.subtract(next, inner)).filter(|&rest| inner != next && is_free(dag, rest))?;
                let term = self.of(dag, inner, depth)?;
                Some(dag.add(term, rest))
            }
            (Reduction::Xor, Op::Xor, &[a, b])
            | (Reduction::Or, Op::Or, &[a, b])
            | (Reduction::And, Op::And, &[a, b]) => {
                let (inner, rest) = [(a, b), (b, a)].into_iter().find(|&(_, rest)| is_free(dag, rest))?;
                let term = self.of(dag, inner, depth)?;
                Some(dag.make(op, &[term, rest]))
            }
            (Reduction::Minimum(sign) | Reduction::Maximum(sign), Op::Select, &[_, a, b]) => {
                let extreme = |dag: &mut Dag, a: ExprId, b: ExprId| {
                    let is_less = dag.less(sign, a, b);
                    let is_minimum = self.reduction == Reduction::Minimum(sign);
                    if is_minimum { dag.select(is_less, a, b) } else { dag.select(is_less, b, a) }
                };
                require!(extreme(dag, a, b) == next || extreme(dag, b, a) == next);
                let (inner, rest) = [(a, b), (b, a)].into_iter().find(|&(_, rest)| is_free(dag, rest))?;
                let term = if inner == self.before { rest } else { self.of(dag, inner, depth)? };
                Some(extreme(dag, term, rest))
            }
            _ => None,
        }
    }

    fn neutral(&self, dag: &mut Dag) -> Option<ExprId> {
        let ty = dag.ty(self.before);
        let value = match self.reduction {
            Reduction::Add | Reduction::Xor | Reduction::Or => 0.into(),
            Reduction::And => (-1).into(),
            Reduction::Minimum(sign) => ty.limits(sign)?.1,
            Reduction::Maximum(sign) => ty.limits(sign)?.0,
        };
        Some(dag.constant(ty, value))
    }
}

/// A count needs only half a word, and so half as many registers.
fn narrow(dag: &mut Dag, total: &mut Total) {
    let (half, small) = (Type::Bits(32), Range::new(0, u32::MAX as usize / MAX_FOLDED_BYTES));
    let is_count =
        total.reduction == Reduction::Add && Ranges::default().of(dag, total.term).is_within(&small);
    if is_count && !total.is_running && dag.ty(total.term) > half {
        total.term = dag.resize(Sign::Unsigned, total.term, half);
    }
}
