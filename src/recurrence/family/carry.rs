//! Multiply-with-carry, add-with-carry and subtract-with-borrow, with their digits in variables.
//!
//! In `t := a*x + c; x := y; y := t % b; c := t / b`, two variables get new values, and `x` only takes over that of `y`.
//! So one of the two is the latest digit and the other the carry, and the copies are the older digits. Where a single
//! variable gets a new value, it holds both.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::{Problem, Recognition};
use crate::base::bit_length;
use crate::base::limits::MAX_CARRY_MODULUS_BITS;
use crate::ir::{Dag, ExprId, Op, VarId};
use crate::recurrence::carry::{Roles, fit, prove};
use crate::recurrence::{Family, Map, Obstacle, Step};

pub fn recognise(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Recognition {
    let update = &problem.path.update;
    let source = |variable: VarId| copied(dag, update[&variable]).filter(|&source| source != variable);
    let older: BTreeMap<VarId, VarId> =
        group.iter().filter_map(|&variable| Some((source(variable)?, variable))).collect();
    let choices = match group.iter().filter(|&&variable| source(variable).is_none()).collect_vec()[..] {
        [&both] => vec![(both, both)],
        [&first, &second] => vec![(first, second), (second, first)],
        _ => return Err(None),
    };
    let map = choices.into_iter().find_map(|(latest, carry)| {
        let chain = std::iter::successors(Some(latest), |digit| older.get(digit).copied());
        let digits: BTreeMap<usize, VarId> = (1..).zip(chain).collect();
        require!(digits.len() + usize::from(latest != carry) == group.len());
        fit(dag, &Roles { digits, carry, next_digit: update[&latest], next_carry: update[&carry] })
    });
    let map = map.ok_or(None)?;
    if bit_length(&map.generator.modulus()) > MAX_CARRY_MODULUS_BITS {
        return Err(Some(Obstacle::new(format!(
            "its digits and its carry have more than {MAX_CARRY_MODULUS_BITS} bits"
        ))));
    }
    let guards = map.guards(dag);
    let own = group.iter().map(|&variable| (variable, update[&variable])).collect();
    let step = Step { guards, ..Step::new(Family::Carry, group, Map::Carry(map, own)) };
    let claim = step.claim(dag, update);
    prove(dag, &claim)?;
    Ok(vec![step])
}

/// The variable that `value` is, but for its width and its high bits.
fn copied(dag: &Dag, mut value: ExprId) -> Option<VarId> {
    loop {
        value = match dag.view(value) {
            (Op::Resize(_), &[inner]) => inner,
            (Op::And | Op::Remainder(_), &[inner, bound]) if dag.as_constant(bound).is_some() => inner,
            _ => return dag.as_variable(value),
        };
    }
}
