//! Guesses the control variables of a path: small variables, and residues of the others.
//!
//! `i % 3` and `i % 5` are both settled by `i` modulo 15, their least common multiple. A division
//! multiplies instead: `(i / 4) % 3` is settled by `i` modulo 12.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::ops::{Abs, Gcd};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::control::ControlVariable;
use crate::base::limits::{MAX_MODULUS_VISITS, MAX_PERIOD};
use crate::base::{Int, Type, bit_length, exact_log2, is_negative, power_of_two};
use crate::ir::{Dag, ExprId, Op, Polynomial, VarId};
use crate::recurrence::Path;

/// The small variables, and then the residues, each with a new variable for its quotient.
pub fn candidates(dag: &mut Dag, path: &Path) -> Vec<ControlVariable> {
    let small = small_variables(dag, path);
    let divided = moduli(dag, path).into_iter().filter(|(variable, _)| !small.contains(variable));
    let residues = divided.map(|(variable, modulus)| {
        let quotient = dag.declare(format!("{}/{modulus}", dag[variable].name), dag[variable].ty);
        ControlVariable::Residue { variable, modulus, quotient }
    });
    small.iter().copied().map(ControlVariable::Value).chain(residues).collect()
}

/// The variables that may take only a few values: they are not plain counters, are computed from
/// one another and from constants, and steer the loop.
pub fn small_variables(dag: &mut Dag, path: &Path) -> BTreeSet<VarId> {
    let mut small = path.changing();
    small.retain(|&variable| may_come_back(dag, path, variable));
    while let Some(&outsider) = small.iter().find(|&&variable| !is_computed_from(dag, path, variable, &small))
    {
        small.remove(&outsider);
    }
    // Sums that nothing tests would never come round.
    let tested = dag.variables_in(path.choices(dag, path.expressions()));
    small.retain(|&variable| tested.contains(&variable) || is_flag_in_arithmetic(dag, path, variable));
    small
}

/// Whether the variable is overwritten, reflected (`x := c - x`), reset or turned round.
fn may_come_back(dag: &mut Dag, path: &Path, variable: VarId) -> bool {
    let value = dag.read(variable);
    let next = dag.polynomial(path.update[&variable]);
    next.terms.get(&[value][..]).is_none_or(|factor| *factor == Int::NEG_ONE)
        || has_branch(dag, path.update[&variable])
        || steers_its_stride(dag, path, variable, &next)
}

/// Whether a test of the variable chooses a term of its `next` value, as when it bounces between walls.
fn steers_its_stride(dag: &Dag, path: &Path, variable: VarId, next: &Polynomial) -> bool {
    let read = next.terms.keys().flatten().filter_map(|&atom| dag.as_variable(atom));
    let mut strides = read.filter(|&other| other != variable).filter_map(|other| path.update.get(&other));
    strides.any(|&stride| {
        dag[stride].op == Op::Select && dag.variables_in([dag[stride].operands[0]]).contains(&variable)
    })
}

/// Whether the variable's update reads only `sources`, the conditions of its branches aside.
fn is_computed_from(dag: &Dag, path: &Path, variable: VarId, sources: &BTreeSet<VarId>) -> bool {
    let nodes = dag.reachable_through([path.update[&variable]], |expr| match dag.view(expr) {
        (Op::Select, [_, sides @ ..]) => Some(sides),
        (_, operands) => Some(operands),
    });
    nodes.into_iter().filter_map(|expr| dag.as_variable(expr)).all(|read| sources.contains(&read))
}

/// Whether another update uses the variable, as in `s := s + sign * i`, and it is no conditional sum.
fn is_flag_in_arithmetic(dag: &Dag, path: &Path, variable: VarId) -> bool {
    let update = path.update[&variable];
    let mut others = path.update.iter().filter(|&(&other, _)| other != variable);
    others.any(|(_, &value)| dag.variables_in([value]).contains(&variable))
        && (!has_branch(dag, update) || dag.variables_in([update]).len() == 1)
}

fn has_branch(dag: &Dag, root: ExprId) -> bool {
    dag.reachable([root]).iter().any(|&expr| dag[expr].op == Op::Select)
}

/// For each changing variable that is divided by small constants, the modulus that settles them all.
///
/// The walk goes from the uses down to the variables, with the modulus to which each node is wanted.
fn moduli(dag: &Dag, path: &Path) -> BTreeMap<VarId, Int> {
    let mut found: BTreeMap<VarId, Int> = BTreeMap::new();
    let mut seen = FxHashSet::default();
    let mut pending = path.expressions().map(|expr| (expr, Int::ONE)).collect_vec();
    while let Some((expr, wanted)) = pending.pop() {
        if wanted > MAX_PERIOD.into()
            || seen.len() > MAX_MODULUS_VISITS
            || !seen.insert((expr, wanted.clone()))
        {
            continue;
        }
        match (dag.view(expr), divisor_of(dag, expr)) {
            ((Op::Variable(variable), _), _) if !wanted.is_one() && path.update.contains_key(variable) => {
                let modulus = lcm(found.get(variable).unwrap_or(&Int::ONE), &wanted);
                if modulus <= MAX_PERIOD.into() {
                    pending.push((path.update[variable], modulus.clone()));
                    found.insert(*variable, modulus);
                }
            }
            ((Op::Remainder(_) | Op::And, &[dividend, _]), Some(divisor)) => {
                pending.push((dividend, divisor))
            }
            ((_, &[dividend, _]), Some(divisor)) => pending.push((dividend, wanted * divisor)),
            ((Op::Select, &[condition, a, b]), _) => {
                pending.extend([(condition, Int::ONE), (a, wanted.clone()), (b, wanted)])
            }
            ((_, operands), _) => pending.extend(operands.iter().map(|&operand| (operand, wanted.clone()))),
        }
    }
    found.retain(|&variable, modulus| fits(dag[variable].ty, modulus));
    found
}

/// Whether `ty` can divide by `modulus`: it is a positive number of the type, with a bit to spare
/// unless it is a power of two.
fn fits(ty: Type, modulus: &Int) -> bool {
    let bits = bit_length(modulus) + usize::from(exact_log2(modulus).is_none());
    ty.width().is_none_or(|width| bits < width)
}

/// What a node divides its first operand by, if that is a small constant.
pub fn divisor_of(dag: &Dag, expr: ExprId) -> Option<Int> {
    let constant = dag.as_constant(*dag[expr].operands.get(1)?)?;
    let divisor = match dag[expr].op {
        Op::Divide(_) | Op::Remainder(_) => constant.abs(),
        Op::And if !is_negative(constant) => power_of_two(bit_length(constant)),
        Op::ShiftRight(_) => power_of_two(dag.ty(expr).shift_distance(constant).min(64)),
        _ => return None,
    };
    (Int::from(2)..=MAX_PERIOD.into()).contains(&divisor).then_some(divisor)
}

pub fn lcm(a: &Int, b: &Int) -> Int {
    a / Int::from(a.gcd(b)) * b
}
