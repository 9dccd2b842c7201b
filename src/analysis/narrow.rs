//! Rewrites that ranges justify: settled tests, and cheaper divisions.

use super::{Bound, Range, Ranges};
use crate::base::{Int, Rewrite, Sign, Type, exact_log2, power_of_two};
use crate::ir::{Dag, ExprId, Form, Op, Polynomial, Replacements};

/// Processors divide 32-bit numbers faster than 64-bit ones.
const SHORT_DIVISION: Type = Type::Bits(32);

impl Dag {
    /// An expression that equals `root` wherever the assumptions of `ranges` hold.
    pub fn narrow(&mut self, root: ExprId, ranges: &mut Ranges, done: &mut Replacements) -> ExprId {
        self.rewrite(root, done, |dag, expr, operands| {
            if let Some(value) = ranges.of(dag, expr).as_point() {
                return dag.like(expr, value.clone());
            }
            // What is assumed of the old operands holds for the new ones too.
            let known: Vec<Range> =
                dag[expr].operands.iter().map(|&operand| ranges.of(dag, operand)).collect();
            match dag
                .through_polynomial(expr, operands, ranges)
                .or_else(|| dag.narrow_node(expr, operands, &known))
            {
                Some(narrowed) => {
                    dag.tally.note(Rewrite::Narrow);
                    narrowed
                }
                None => dag.rebuild(expr, operands, Form::Normal),
            }
        })
    }

    /// Where a polynomial does not wrap, division by a factor of its coefficients and extension go
    /// through it: `(6*q + 5) % 3` is 2.
    fn through_polynomial(
        &mut self,
        expr: ExprId,
        operands: &[ExprId],
        ranges: &mut Ranges,
    ) -> Option<ExprId> {
        let (Op::Divide(sign) | Op::Remainder(sign) | Op::ShiftRight(sign) | Op::Resize(sign)) =
            self[expr].op
        else {
            return None;
        };
        let (ty, polynomial) = (self.ty(operands[0]), self.polynomial(operands[0]));
        let terms = polynomial.terms.iter().map(|(monomial, coefficient)| {
            monomial
                .iter()
                .fold(Range::point(coefficient), |product, &atom| product.times(&ranges.of(self, atom)))
        });
        let range = terms.reduce(|a, b| a.plus(&b)).filter(|range| range.is_within(&Range::full(ty)))?;
        let is_below_zero = range.high < Bound::At(Int::ZERO);
        let keeps_its_sign = is_below_zero || range.is_natural();
        let offset =
            if is_below_zero && sign == Sign::Unsigned { power_of_two(ty.width()?) } else { Int::ZERO };
        let constant = self.as_constant(*operands.last()?);
        match self[expr].op {
            Op::Resize(_) if ty < self.ty(expr) && (keeps_its_sign || sign == Sign::Signed) => {
                self.extend_terms(&polynomial, offset, self.ty(expr), ranges)
            }
            Op::ShiftRight(_) if keeps_its_sign || sign == Sign::Signed => {
                let distance = Some(ty.shift_distance(constant?)).filter(|&distance| distance <= 128)?;
                Some(self.express(polynomial.divided(&power_of_two(distance), &offset)?.0))
            }
            Op::Divide(_) | Op::Remainder(_) if keeps_its_sign => {
                let divisor = constant.filter(|&divisor| *divisor > Int::ZERO)?.clone();
                // Below zero, rounding toward zero is rounding up.
                let lift =
                    if is_below_zero && sign == Sign::Signed { &divisor - Int::ONE } else { Int::ZERO };
                let (quotient, residue) = polynomial.divided(&divisor, &(offset + &lift))?;
                Some(if self[expr].op == Op::Divide(sign) {
                    self.express(quotient)
                } else {
                    self.constant(ty, residue - lift)
                })
            }
            _ => None,
        }
    }

    fn extend_terms(
        &mut self,
        polynomial: &Polynomial,
        offset: Int,
        ty: Type,
        ranges: &mut Ranges,
    ) -> Option<ExprId> {
        let is_atom = polynomial.terms.len() == 1 && polynomial.terms.values().all(Int::is_one);
        require!(!is_atom && polynomial.terms.keys().all(|monomial| monomial.len() <= 1));
        let mut sum = self.constant(ty, offset);
        for (monomial, coefficient) in &polynomial.terms {
            let mut term = self.constant(ty, coefficient.clone());
            for &atom in monomial {
                let sign = if ranges.of(self, atom).is_natural() { Sign::Unsigned } else { Sign::Signed };
                let extended = self.resize(sign, atom, ty);
                term = self.multiply(term, extended);
            }
            sum = self.add(sum, term);
        }
        Some(sum)
    }

    fn narrow_node(&mut self, expr: ExprId, operands: &[ExprId], known: &[Range]) -> Option<ExprId> {
        let ty = self.ty(expr);
        require!(known.iter().all(Range::is_natural));
        let unsigned = match (&self[expr].op, known) {
            (Op::Remainder(_), [dividend, divisor]) if dividend.high < divisor.low => {
                return Some(operands[0]);
            }
            (Op::Divide(_), [_, divisor]) if ty == Type::Unbounded => {
                return Some(self.with(
                    Op::ShiftRight(Sign::Signed),
                    operands[0],
                    exact_log2(divisor.as_point()?)?,
                ));
            }
            _ if ty == Type::Unbounded => return None,
            (Op::Divide(_), _) => Op::Divide(Sign::Unsigned),
            (Op::Remainder(_), _) => Op::Remainder(Sign::Unsigned),
            _ => return None,
        };
        let short = Range::of_type(SHORT_DIVISION, Sign::Unsigned);
        if ty > SHORT_DIVISION
            && self.as_constant(operands[1]).is_none()
            && known.iter().all(|range| range.is_within(&short))
        {
            let operands = [0, 1].map(|index| self.resize(Sign::Unsigned, operands[index], SHORT_DIVISION));
            let result = self.make(unsigned, &operands);
            return Some(self.resize(Sign::Unsigned, result, ty));
        }
        Some(self.make(unsigned, operands))
    }
}
