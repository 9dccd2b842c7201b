//! A step with a carry: which variables hold its digits and its carry, and how.
//!
//! People write such a step with a wide product, with two halves and a comparison, or with a branch. So its shape is
//! never looked at. [`fit`] runs it on a few states, which gives the only generator that it can be, and [`prove`]
//! shows that it is that one on all states.

mod fit;

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Obstacle;
use crate::algebra::CarryGenerator;
use crate::analysis::solver::follows_linearly;
use crate::base::{Int, Sign, Type, bit_length, exact_log2};
use crate::ir::{Claim, Dag, ExprId, Op, VarId};

pub use fit::fit;

/// The variables of a step, with the new values that it computes.
#[derive(Clone, Debug)]
pub struct Roles {
    /// By lag.
    pub digits: BTreeMap<usize, VarId>,
    /// It may hold a digit too.
    pub carry: VarId,
    pub next_digit: ExprId,
    pub next_carry: ExprId,
}

#[derive(Clone, Debug)]
pub struct CarryMap {
    pub generator: CarryGenerator,
    pub roles: Roles,
    /// Whether a digit is only the remainder of its variable by the base.
    pub has_long_digits: bool,
    pub coding: Coding,
}

/// The carry is `direction * floor(variable / unit) - offset`. A borrow counts downwards, and the carry of a
/// complementary generator is also one off.
#[derive(Clone, Debug)]
pub struct Coding {
    pub sign: Sign,
    pub unit: Int,
    pub direction: i8,
    pub offset: Int,
}

impl CarryMap {
    /// The digit that `value` holds, as a true integer.
    pub fn digit(&self, dag: &mut Dag, value: ExprId) -> ExprId {
        let base = &self.generator.base;
        let is_long = self.has_long_digits && bit_length(base) <= dag.ty(value).bits();
        let digit =
            if is_long { dag.with(Op::Remainder(Sign::Unsigned), value, base.clone()) } else { value };
        dag.integer(Sign::Unsigned, digit)
    }

    /// The carry that `value` holds, as a true integer.
    pub fn carry(&self, dag: &mut Dag, value: ExprId) -> ExprId {
        let Coding { sign, ref unit, direction, ref offset } = self.coding;
        let units = match exact_log2(unit) {
            Some(bits) => dag.with(Op::ShiftRight(sign), value, bits),
            None => dag.with(Op::Divide(sign), value, unit.clone()),
        };
        let units = dag.integer(sign, units);
        let directed = dag.with(Op::Multiply, units, direction);
        dag.with(Op::Subtract, directed, offset.clone())
    }

    /// A value of the carry's variable that holds this signed number, with nothing below its unit.
    pub fn encode(&self, dag: &mut Dag, carry: ExprId) -> ExprId {
        let ty = dag[self.roles.carry].ty;
        let carry = dag.resize(Sign::Signed, carry, ty.max(Type::Bits(64)));
        let directed = dag.with(Op::Add, carry, self.coding.offset.clone());
        let value = dag.with(Op::Multiply, directed, &self.coding.unit * self.coding.direction);
        dag.resize(Sign::Unsigned, value, ty)
    }

    /// The present carry plus multiples of the present digits, by their lags.
    pub fn weigh(&self, dag: &mut Dag, weight: impl Fn(usize) -> Int) -> ExprId {
        let carry = dag.read(self.roles.carry);
        let carry = self.carry(dag, carry);
        self.roles.digits.iter().fold(carry, |sum, (&lag, &variable)| {
            let value = dag.read(variable);
            let digit = self.digit(dag, value);
            let term = dag.with(Op::Multiply, digit, weight(lag));
            dag.add(sum, term)
        })
    }

    /// That the digits and the carry are in range.
    pub fn guards(&self, dag: &mut Dag) -> Vec<ExprId> {
        let digits = self.roles.digits.values().map(|&variable| dag.read(variable)).collect_vec();
        let mut guards = digits.into_iter().map(|value| self.is_digit(dag, value)).collect_vec();
        let (value, [least, greatest]) = (dag.read(self.roles.carry), self.generator.carries());
        let (carry, least) = (self.carry(dag, value), dag.constant(Type::Unbounded, least));
        guards.push(dag.at_most(Sign::Signed, least, carry));
        guards.push(dag.with(Op::LessOrEqual(Sign::Signed), carry, greatest));
        guards.into_iter().filter_map(|guard| dag.unless_certain(guard)).collect()
    }

    /// Pairs that are equal if these values hold the digit and the carry that come next.
    pub fn equations(&self, dag: &mut Dag, digit: ExprId, carry: ExprId) -> [(ExprId, ExprId); 2] {
        let (low, high) = (self.digit(dag, digit), self.carry(dag, carry));
        let high = dag.with(Op::Multiply, high, self.generator.base.clone());
        let sum = self.weigh(dag, |lag| self.generator.factors.get(&lag).cloned().unwrap_or_default());
        [(dag.add(low, high), sum), (self.is_digit(dag, digit), dag.boolean(true))]
    }

    fn is_digit(&self, dag: &mut Dag, value: ExprId) -> ExprId {
        let digit = self.digit(dag, value);
        dag.with(Op::Less(Sign::Signed), digit, self.generator.base.clone())
    }
}

pub fn prove(dag: &mut Dag, claim: &Claim) -> Result<(), Obstacle> {
    for &conclusion in &claim.conclusions {
        match follows_linearly(dag, &claim.premises, conclusion) {
            Some(true) => {}
            Some(false) => {
                return Err(Obstacle::new("it is a generator with a carry on most states, but not on all"));
            }
            None => return Err(Obstacle::new("it may be a generator with a carry, but that was not proved")),
        }
    }
    Ok(())
}
