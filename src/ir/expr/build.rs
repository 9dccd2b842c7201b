//! Shorthands for making normalised expressions.

use super::{Dag, ExprId, Op};
use crate::base::{Int, Sign};

impl Dag {
    /// A constant of the same type as `sibling`.
    pub fn like(&mut self, sibling: ExprId, value: impl Into<Int>) -> ExprId {
        self.constant(self.ty(sibling), value)
    }

    /// `op` with a constant as its right operand.
    pub fn with(&mut self, op: Op, left: ExprId, right: impl Into<Int>) -> ExprId {
        let right = self.like(left, right);
        self.make(op, &[left, right])
    }

    pub fn add(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.make(Op::Add, &[a, b])
    }

    pub fn subtract(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.make(Op::Subtract, &[a, b])
    }

    pub fn multiply(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.make(Op::Multiply, &[a, b])
    }

    /// There must be at least one term.
    pub fn sum_of_products(&mut self, terms: &[(ExprId, ExprId)]) -> ExprId {
        let zero = self.like(terms[0].0, 0);
        terms.iter().fold(zero, |sum, &(a, b)| {
            let product = self.multiply(a, b);
            self.add(sum, product)
        })
    }

    pub fn and(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.make(Op::And, &[a, b])
    }

    pub fn or(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.make(Op::Or, &[a, b])
    }

    pub fn not(&mut self, a: ExprId) -> ExprId {
        self.make(Op::Not, &[a])
    }

    pub fn equal(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.make(Op::Equal, &[a, b])
    }

    pub fn less(&mut self, sign: Sign, a: ExprId, b: ExprId) -> ExprId {
        self.make(Op::Less(sign), &[a, b])
    }

    pub fn at_most(&mut self, sign: Sign, a: ExprId, b: ExprId) -> ExprId {
        self.make(Op::LessOrEqual(sign), &[a, b])
    }

    pub fn select(&mut self, condition: ExprId, a: ExprId, b: ExprId) -> ExprId {
        self.make(Op::Select, &[condition, a, b])
    }

    /// The condition that `atom` is `holds`.
    pub fn signed_literal(&mut self, atom: ExprId, holds: bool) -> ExprId {
        if holds { atom } else { self.not(atom) }
    }

    pub fn all(&mut self, conditions: impl IntoIterator<Item = ExprId>) -> ExprId {
        let always = self.boolean(true);
        conditions.into_iter().fold(always, |all, condition| self.and(all, condition))
    }

    pub fn any(&mut self, conditions: impl IntoIterator<Item = ExprId>) -> ExprId {
        let never = self.boolean(false);
        conditions.into_iter().fold(never, |any, condition| self.or(any, condition))
    }

    /// What holds if two stretches of memory, each a start and a length, have no byte in common.
    pub fn are_apart(&mut self, a: [ExprId; 2], b: [ExprId; 2]) -> [ExprId; 2] {
        [(a, b), (b, a)].map(|([start, length], [other, _])| {
            let distance = self.subtract(other, start);
            self.at_most(Sign::Unsigned, length, distance)
        })
    }

    /// Conditions that all hold just when `condition` does, split as far as they go.
    pub fn conjuncts(&mut self, condition: ExprId) -> Vec<ExprId> {
        let mut found = indexmap::IndexSet::new();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending = vec![(condition, true)];
        while let Some((condition, holds)) = pending.pop() {
            if !seen.insert((condition, holds)) {
                continue;
            }
            match (self.view(condition), holds) {
                ((Op::Not, &[inner]), _) => pending.push((inner, !holds)),
                ((Op::And, &[a, b]), true) | ((Op::Or, &[a, b]), false) => {
                    pending.extend([(b, holds), (a, holds)]);
                }
                _ if self.as_boolean(condition) == Some(holds) => {}
                _ => drop(found.insert(self.signed_literal(condition, holds))),
            }
        }
        found.into_iter().collect()
    }
}
