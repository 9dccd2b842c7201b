//! Whether a core is likely to repeat. This is a guess, on which only speed depends: it keeps the code and the
//! time for a search away from hashes and wide generators.
//!
//! Each variable of the core is judged by what its step does to the variables that it depends on in a circle.
//! All others are judged in their own turn, and are as good as constants here.

use std::collections::BTreeSet;

use dashu_int::ops::UnsignedAbs;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::drift::{Drift, Modulus};
use super::pass::{Pass, Use};
use crate::analysis::Ranges;
use crate::base::limits::{MAX_ORBIT_BITS, MAX_ORBIT_FACTOR, MAX_SQUARING_BITS, MAX_STRIDE_CHOICES};
use crate::base::{Int, Sign, bit_length, exact_log2, power_of_two};
use crate::ir::{Dag, ExprId, Op, VarId};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Motion {
    /// It has few values, or does not depend on itself.
    Confined,
    /// It keeps its value or loses bits, as by a minimum, a mask or a quotient.
    Contracts,
    /// It adds, or multiplies by little. A test may turn it back.
    Grows,
    Mixes,
}

pub fn may_repeat(dag: &mut Dag, pass: &Pass, drift: &Drift, ranges: &mut Ranges) -> bool {
    let counters = pass.counters(dag);
    let keys_may = drift.keys.iter().all(|key| match &key.modulus {
        Some(Modulus::Constant(modulus)) => *modulus <= power_of_two(MAX_ORBIT_BITS),
        Some(Modulus::Invariant) => true,
        None => !dag.variables_in([key.gain]).iter().all(|read| counters.contains_key(read)),
    });
    let mut judge = Judge { dag, pass, ranges, mixed: BTreeSet::new() };
    for step in &pass.inner {
        let own = step.keys().copied().collect();
        for (&unknown, &next) in step {
            if judge.motion(next, &own) == Motion::Mixes {
                judge.mixed.insert(unknown);
            }
        }
    }
    keys_may
        && drift.core.iter().all(|&variable| {
            if counters.contains_key(&variable) {
                judge.dag[variable].ty.bits() <= MAX_ORBIT_BITS
            } else {
                judge.settles(pass.update[&variable], &circle(judge.dag, pass, variable))
            }
        })
        && pass.used_as(Use::StoredValue).all(|value| judge.settles(value, &pass.loaded))
}

/// Whether phases may come again. They do not where all that chooses them moves one way, or stops at a limit.
pub fn may_turn_back(dag: &mut Dag, pass: &Pass, drift: &Drift) -> bool {
    let is_monotonic = |&variable: &VarId| {
        let (now, mut next) = (dag.read(variable), pass.update[&variable]);
        // A minimum or a maximum with a limit only stops it.
        while let (Op::Select, &[test, a, b]) = dag.view(next)
            && let [limit, moved] = if pass.is_invariant(dag, a) { [a, b] } else { [b, a] }
            && pass.is_invariant(dag, limit)
            && matches!(dag.view(dag.literal(test).0), (Op::Less(_), sides) if sides.contains(&limit))
        {
            next = moved;
        }
        let step = dag.subtract(next, now);
        let strides = strides(dag, step, MAX_STRIDE_CHOICES);
        strides.iter().all(|&stride| pass.is_invariant(dag, stride))
            && strides.iter().filter(|&&stride| !dag.is(stride, 0)).all_equal()
    };
    !drift.keys.is_empty() || !drift.core.iter().all(is_monotonic)
}

/// The values of a sum, for each side of its choices.
fn strides(dag: &mut Dag, sum: ExprId, choices: usize) -> Vec<ExprId> {
    let polynomial = dag.polynomial(sum);
    let choice = polynomial.terms.keys().flatten().copied().find(|&atom| dag[atom].op == Op::Select);
    let Some(choice) = choice.filter(|_| choices > 0) else {
        return vec![sum];
    };
    let sides = [1, 2].map(|side| {
        let (without, side) = (dag.subtract(sum, choice), dag[choice].operands[side]);
        let sum = dag.add(without, side);
        strides(dag, sum, choices - 1)
    });
    sides.concat()
}

/// A bound on the number of states that the search tells apart, after its first pass.
pub fn states(dag: &Dag, pass: &Pass, drift: &Drift, ranges: &mut Ranges) -> Option<usize> {
    require!(pass.used_as(Use::StoredValue).next().is_none());
    let of_core = drift.core.iter().map(|variable| values(dag, ranges, pass.update[variable]));
    let of_keys = drift.keys.iter().map(|key| match &key.modulus {
        Some(Modulus::Constant(modulus)) => Some(modulus.clone()),
        _ => None,
    });
    of_core.chain(of_keys).try_fold(Int::ONE, |all, own| Some(all * own?))?.try_into().ok()
}

fn values(dag: &Dag, ranges: &mut Ranges, expr: ExprId) -> Option<Int> {
    let range = ranges.of(dag, expr);
    Some(range.high.finite()? - range.low.finite()? + Int::ONE)
}

/// The variables that feed `variable`, and that it feeds.
fn circle(dag: &Dag, pass: &Pass, variable: VarId) -> BTreeSet<VarId> {
    let sources = |of: VarId| {
        let mut found = BTreeSet::from([of]);
        loop {
            let known = found.len();
            found.extend(dag.variables_in(found.iter().filter_map(|read| pass.update.get(read).copied())));
            if found.len() == known {
                return found;
            }
        }
    };
    sources(variable).into_iter().filter(|&source| sources(source).contains(&variable)).collect()
}

struct Judge<'a> {
    dag: &'a Dag,
    pass: &'a Pass,
    ranges: &'a mut Ranges,
    /// What comes out of inner loops that mix.
    mixed: BTreeSet<VarId>,
}

impl Judge<'_> {
    fn settles(&mut self, next: ExprId, own: &BTreeSet<VarId>) -> bool {
        match self.motion(next, own) {
            Motion::Confined | Motion::Contracts => true,
            Motion::Grows => self.is_tested(next, own) || self.is_automaton(next, own),
            Motion::Mixes => self.is_automaton(next, own),
        }
    }

    fn motion(&mut self, root: ExprId, own: &BTreeSet<VarId>) -> Motion {
        let (dag, mut motions) = (self.dag, FxHashMap::default());
        for expr in dag.reachable([root]) {
            let (op, operands) = dag.view(expr);
            let of: Vec<Motion> = operands.iter().map(|operand| motions[operand]).collect();
            let most = of.iter().copied().max().unwrap_or(Motion::Confined);
            let is_own = |operand: &ExprId| dag.as_variable(*operand).is_some_and(|read| own.contains(&read));
            let is_little = |operand: &ExprId| {
                dag.as_constant(*operand)
                    .is_some_and(|factor| factor.unsigned_abs() <= MAX_ORBIT_FACTOR.into())
            };
            let motion = match op {
                _ if self.has_few_values(expr, own) => Motion::Confined,
                Op::Variable(variable) if self.mixed.contains(variable) => Motion::Mixes,
                Op::Variable(variable) if own.contains(variable) => Motion::Contracts,
                // Even a few bits of the state fill a wide register, when they are moved up.
                Op::Multiply | Op::ShiftLeft
                    if dag.reads_any(expr, own) && !operands.iter().any(is_little) =>
                {
                    Motion::Mixes
                }
                _ if most == Motion::Confined => Motion::Confined,
                Op::And | Op::Or if operands.iter().any(is_own) => Motion::Contracts,
                Op::Xor if operands.iter().any(is_own) && of.contains(&Motion::Confined) => Motion::Contracts,
                Op::Select => of[1].max(of[2]),
                // A mean, or a step of Newton's method.
                Op::Divide(_) | Op::ShiftRight(_) if most == Motion::Grows => Motion::Contracts,
                Op::And | Op::Or | Op::Not | Op::Resize(_) => most,
                Op::Divide(_) | Op::Remainder(_) | Op::ShiftRight(_) => most,
                Op::Add | Op::Subtract | Op::Negate | Op::Multiply => most.max(Motion::Grows),
                Op::ShiftLeft if dag.is(operands[1], 1) => most.max(Motion::Grows),
                _ => Motion::Mixes,
            };
            motions.insert(expr, motion);
        }
        motions[&root]
    }

    fn has_few_values(&mut self, expr: ExprId, own: &BTreeSet<VarId>) -> bool {
        let dag = self.dag;
        let bits = values(dag, self.ranges, expr).map_or(usize::MAX, |values| bit_length(&(values - 1)));
        let is_square = |&part: &ExprId| {
            dag[part].op == Op::Multiply
                && dag[part].operands.iter().all(|&factor| dag.reads_any(factor, own))
        };
        match dag.view(expr) {
            _ if bits <= MAX_ORBIT_BITS => true,
            (Op::Remainder(_), &[_, modulus]) if dag.as_constant(modulus).is_none() => {
                self.pass.is_invariant(dag, modulus)
            }
            // A map that is not one-to-one comes round after about the square root of its states.
            (Op::Remainder(_) | Op::And | Op::Resize(_) | Op::ShiftRight(_), _) => {
                bits <= MAX_SQUARING_BITS && dag.reachable([expr]).iter().any(is_square)
            }
            _ => false,
        }
    }

    /// Whether the pass compares one of the variables that `next` reads with something: a wall, or a cause for a reset.
    fn is_tested(&mut self, next: ExprId, own: &BTreeSet<VarId>) -> bool {
        let (dag, pass) = (self.dag, self.pass);
        let read = &dag.variables_in([next]) & own;
        let steering = pass.update.values().copied().chain(pass.used_as(Use::StoredValue));
        dag.reachable(steering)
            .into_iter()
            .filter(|&expr| dag[expr].op.is_comparison())
            .any(|test| dag[test].operands.iter().any(|&side| self.motion(side, &read) != Motion::Confined))
    }

    /// Whether each bit is a function of its neighbours: bits that are near, or a rule that is not linear. A
    /// single shift only gathers bits.
    fn is_automaton(&self, next: ExprId, own: &BTreeSet<VarId>) -> bool {
        let (dag, width) = (self.dag, self.dag.ty(next).bits());
        let (mut is_near, mut is_linear, mut shifts) = (true, true, 0);
        for expr in dag.reachable_until([next], |expr| !dag.reads_any(expr, own)) {
            let (op, operands) = dag.view(expr);
            let constant = operands.iter().find_map(|&operand| dag.as_constant(operand));
            let distance = match (op, constant) {
                (Op::And, None) => {
                    is_linear &= !operands.iter().all(|&operand| dag.reads_any(operand, own));
                    Some(0)
                }
                (Op::Variable(_) | Op::And | Op::Or | Op::Xor | Op::Not, _) => Some(0),
                (Op::ShiftLeft | Op::ShiftRight(_), Some(distance)) => usize::try_from(distance).ok(),
                (Op::Multiply, Some(factor)) => exact_log2(&dag.ty(expr).read(Sign::Unsigned, factor)),
                _ => None,
            };
            let Some(distance) = distance else {
                return false;
            };
            shifts += usize::from(distance > 0);
            is_near &= distance.min(width.saturating_sub(distance)) <= 1;
        }
        shifts != 1 && (is_near || !is_linear)
    }
}
