//! Reasoning on true integers about values of fixed width. A formula is built without bounds, where
//! nothing can wrap, and then computed at a width that is enough for it.

use super::Ranges;
use crate::algebra::odd_inverse;
use crate::base::{Int, Sign, Type, bit_length, is_negative};
use crate::ir::{Dag, ExprId, Op, Replacements};

impl Dag {
    /// The integer that `expr` stands for.
    pub fn integer(&mut self, sign: Sign, expr: ExprId) -> ExprId {
        self.resize(sign, expr, Type::Unbounded)
    }

    /// `root` with its unbounded parts computed in a fixed width, if ranges show one to be enough.
    pub fn bounded(&mut self, root: ExprId) -> ExprId {
        if self.ty(root) == Type::Unbounded {
            return root;
        }
        let mut ranges = Ranges::default();
        let mut bits = 0;
        for expr in self.reachable([root]).into_iter().filter(|&expr| self.ty(expr) == Type::Unbounded) {
            let range = ranges.of(self, expr);
            let (Some(low), Some(high)) = (range.low.finite(), range.high.finite()) else {
                return root;
            };
            let lowest = if is_negative(low) { low + Int::ONE } else { Int::ZERO };
            bits = bits.max(bit_length(&lowest)).max(bit_length(high));
        }
        let enough = Type::Bits((bits + 1).next_multiple_of(64));
        self.rewrite(root, &mut Replacements::default(), |dag, expr, operands| {
            let ty = if dag.ty(expr) == Type::Unbounded { enough } else { dag.ty(expr) };
            match dag[expr].op.clone() {
                Op::Constant(value) => dag.constant(ty, value),
                Op::Variable(_) => expr,
                Op::Resize(_) if dag.ty(dag[expr].operands[0]) == Type::Unbounded => {
                    dag.resize(Sign::Signed, operands[0], ty)
                }
                op => dag.make_typed(op, operands, ty),
            }
        })
    }

    /// A condition on true integers at a fixed width, unless ranges show that it always holds.
    pub fn unless_certain(&mut self, condition: ExprId) -> Option<ExprId> {
        let condition = self.narrow(condition, &mut Ranges::default(), &mut Replacements::default());
        Some(self.bounded(condition)).filter(|&condition| !self.is_true(condition))
    }

    pub fn minimum(&mut self, sign: Sign, a: ExprId, b: ExprId) -> ExprId {
        let is_less = self.less(sign, a, b);
        self.select(is_less, a, b)
    }

    pub fn maximum(&mut self, sign: Sign, a: ExprId, b: ExprId) -> ExprId {
        let is_less = self.less(sign, a, b);
        self.select(is_less, b, a)
    }

    pub fn is_negative(&mut self, a: ExprId) -> ExprId {
        self.with(Op::Less(Sign::Signed), a, 0)
    }

    /// `-a` if `condition` holds, and otherwise `a`.
    pub fn negate_if(&mut self, condition: ExprId, a: ExprId) -> ExprId {
        let negated = self.make(Op::Negate, &[a]);
        self.select(condition, negated, a)
    }

    /// The residue from 0 to `modulus - 1` of an unbounded integer.
    pub fn least_residue(&mut self, integer: ExprId, modulus: ExprId) -> ExprId {
        let remainder = self.make(Op::Remainder(Sign::Signed), &[integer, modulus]);
        let (is_negative, raised) = (self.is_negative(remainder), self.add(remainder, modulus));
        self.select(is_negative, raised, remainder)
    }

    /// `top` choose `bottom`, wrapped to `ty`; `top` is unsigned.
    pub fn choose(&mut self, top: ExprId, bottom: usize, ty: Type) -> ExprId {
        match bottom {
            0 => self.constant(ty, 1),
            1 => self.resize(Sign::Unsigned, top, ty),
            _ => self.make_typed(Op::Binomial(bottom), &[top], ty),
        }
    }

    /// The value after `steps` of something with these forward differences, by Newton's formula.
    pub fn extrapolate(&mut self, differences: &[ExprId], steps: ExprId) -> ExprId {
        let ty = self.ty(differences[0]);
        let terms = differences.iter().enumerate();
        let terms: Vec<_> =
            terms.map(|(order, &difference)| (difference, self.choose(steps, order, ty))).collect();
        self.sum_of_products(&terms)
    }

    /// A binomial coefficient in ordinary operations. Dividing after a wrap-around would be wrong,
    /// so the factorial's odd part is inverted, and its twos are shifted out of a wider product.
    pub fn spell_out_binomial(&mut self, top: ExprId, bottom: usize, ty: Type) -> ExprId {
        let factorial: Int = (1..=bottom).map(Int::from).product();
        let Type::Bits(width) = ty else {
            let factors: Vec<ExprId> =
                (0..bottom).map(|offset| self.with(Op::Subtract, top, offset)).collect();
            let product =
                factors.into_iter().reduce(|a, b| self.verbatim(Op::Multiply, &[a, b])).unwrap_or(top);
            return self.with(Op::Divide(Sign::Signed), product, factorial);
        };
        let twos = factorial.trailing_zeros().unwrap_or(0);
        // Of two neighbours the even one is halved first, which takes care of half the twos.
        let spare = twos - bottom / 2;
        let wide = Type::Bits(if spare == 0 { width } else { (width + spare).next_multiple_of(64) });
        let widest = self.ty(top).max(Type::Bits(8));
        let top = self.resize(Sign::Unsigned, top, widest);
        let mut product = self.constant(wide, 1);
        for offset in (0..bottom).step_by(2) {
            let upper = self.with(Op::Subtract, top, offset);
            let mut factors = vec![upper];
            if offset + 1 < bottom {
                let lower = self.with(Op::Subtract, upper, 1);
                factors =
                    vec![self.with(Op::ShiftRight(Sign::Unsigned), upper, 1), self.with(Op::Or, lower, 1)];
            }
            for factor in factors {
                let factor = self.resize(Sign::Unsigned, factor, wide);
                product = if self.is(product, 1) {
                    factor
                } else {
                    self.verbatim(Op::Multiply, &[product, factor])
                };
            }
        }
        let shifted = self.with(Op::ShiftRight(Sign::Unsigned), product, spare);
        let whole = self.resize(Sign::Unsigned, shifted, ty);
        self.with(Op::Multiply, whole, odd_inverse(&(factorial >> twos), width))
    }
}
