//! Values that are only shifted or stripped of bits, and counters of the bits that fall out.
//!
//! Shifts add their distances, so `n` steps of `x := x >> 1` are `x >> n`. What `c := c + (x & 1)`
//! adds meanwhile is the ones of `x` less the ones of `x >> n`: from `x = 0b1101`, three steps leave
//! `0b1` and add 3 − 1 = 2. Each `x := x & (x - 1)` clears the lowest one.
//!
//! See Warren, *Hacker's Delight*, chapters 2 and 5.

use super::{Problem, Recognition};
use crate::base::Sign;
use crate::ir::{Dag, ExprId, Op, VarId};
use crate::recurrence::{Family, Map, Shift, Step, clears_lowest_bit};

pub fn recognise(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Recognition {
    let steps = group.iter().map(|&variable| {
        Ok(Step::new(Family::Shift, &[variable], map_of(dag, problem, variable).ok_or(None)?))
    });
    steps.collect()
}

fn map_of(dag: &mut Dag, problem: &mut Problem, variable: VarId) -> Option<Map> {
    let value = dag.read(variable);
    if let Some(shift) = Shift::of(dag, &mut problem.recurrence, value) {
        return Some(Map::Shift(shift));
    }
    if clears_lowest_bit(dag, &problem.recurrence, value) {
        return Some(Map::ClearLowestBit);
    }
    let addend = dag.subtract(problem.path.update[&variable], value);
    source_of_bit(dag, problem, addend).map(Map::AddLowestBitOf)
}

/// The value whose lowest bit `addend` is, if that value moves right by one.
fn source_of_bit(dag: &mut Dag, problem: &mut Problem, addend: ExprId) -> Option<ExprId> {
    let sources = problem.recurrence.reads(dag, addend);
    let source =
        sources.into_iter().map(|variable| dag.read(variable)).collect::<Vec<_>>().into_iter().find(
            |&source| {
                let low = dag.with(Op::And, source, 1);
                let is_clear = dag.with(Op::Equal, low, 0);
                // However the bit is spelt, the addend is 0 without it and 1 with it.
                [(true, 0), (false, 1)].into_iter().all(|(clear, expected)| {
                    let bit = dag.like(low, expected);
                    let narrow = dag.resize(Sign::Unsigned, source, dag.ty(addend));
                    let narrow_low = dag.with(Op::And, narrow, 1);
                    let known = [
                        (is_clear, dag.boolean(clear)),
                        (low, bit),
                        (narrow_low, dag.like(narrow_low, expected)),
                    ];
                    let value = dag.replace(addend, &mut known.into_iter().collect());
                    dag.is(value, expected)
                })
            },
        )?;
    let Shift::Right(sign, 1) = Shift::of(dag, &mut problem.recurrence, source)? else {
        return None;
    };
    dag.ty(source).width()?;
    if sign == Sign::Signed {
        let minus_one = dag.like(source, -1);
        problem.recurrence.conditions.push(dag.less(sign, minus_one, source));
    }
    Some(source)
}
