//! Claims about words, restated as linear claims about integers.
//!
//! Wrapping, masks, shifts and remainders all take a multiple of a quotient away: `t & 255` is `t - 256·q`, where `q` is
//! the integer with `0 <= t - 256·q < 256`. Dividends that are congruent share one `q`. So the low word of a wide product
//! and the narrow product become the same sum, which Z3 fails to see in either of its theories.

use dashu_int::ops::{BitTest, DivEuclid};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Answer, Theory, satisfy};
use crate::algebra::centred;
use crate::analysis::{Range, Ranges};
use crate::base::limits::{LINEAR_EFFORT, MAX_LINEAR_NODES};
use crate::base::{Int, Sign, Type, bit_length, is_negative, power_of_two};
use crate::ir::{Dag, ExprId, Op};

/// Whether `goal` holds wherever `given` does. `None` if they are not linear, or Z3 gives up.
pub fn follows_linearly(dag: &mut Dag, given: &[ExprId], goal: ExprId) -> Option<bool> {
    require!(!dag.is_larger_than(given.iter().copied().chain([goal]), MAX_LINEAR_NODES));
    let ranges = Ranges::assuming(dag, given);
    let mut linear = Linear {
        dag,
        ranges,
        residues: FxHashMap::default(),
        quotients: FxHashMap::default(),
        facts: vec![],
    };
    let goal = linear.condition(goal)?;
    if linear.dag.is_true(goal) {
        return Some(true);
    }
    let given = given.iter().map(|&fact| linear.condition(fact)).collect::<Option<Vec<_>>>()?;
    let literals = given.into_iter().chain(linear.facts).map(|fact| (fact, true)).chain([(goal, false)]);
    match satisfy(dag, &literals.collect_vec(), Theory::Integers, LINEAR_EFFORT) {
        Answer::Impossible => Some(true),
        Answer::Example(_) => Some(false),
        Answer::Unknown => None,
    }
}

/// An unbounded expression, with a range that its terms alone may not show.
#[derive(Clone)]
struct Sum {
    value: ExprId,
    range: Range,
}

struct Linear<'a> {
    dag: &'a mut Dag,
    ranges: Ranges,
    residues: FxHashMap<ExprId, Sum>,
    /// By dividend and divisor.
    quotients: FxHashMap<(ExprId, Int), ExprId>,
    /// What defines the new variables.
    facts: Vec<ExprId>,
}

impl Linear<'_> {
    fn condition(&mut self, expr: ExprId) -> Option<ExprId> {
        let (op, operands) = (self.dag[expr].op.clone(), self.dag[expr].operands.clone());
        let (op, sign) = match op {
            Op::Less(sign) => (Op::Less(Sign::Signed), sign),
            Op::LessOrEqual(sign) => (Op::LessOrEqual(Sign::Signed), sign),
            Op::Equal | Op::NotEqual => (op, Sign::Unsigned),
            Op::And | Op::Or | Op::Xor | Op::Not => {
                let parts = operands.iter().map(|&part| self.condition(part)).collect::<Option<Vec<_>>>()?;
                return Some(self.dag.make(op, &parts));
            }
            _ => {
                let bit = self.read(Sign::Unsigned, expr)?;
                return Some(self.dag.with(Op::NotEqual, bit.value, 0));
            }
        };
        let sides = [self.read(sign, operands[0])?.value, self.read(sign, operands[1])?.value];
        Some(self.dag.make(op, &sides))
    }

    /// The integer that `expr` stands for.
    fn read(&mut self, sign: Sign, expr: ExprId) -> Option<Sum> {
        let (residue, ty) = (self.residue(expr)?, self.dag.ty(expr));
        let Some((least, _)) = ty.limits(sign) else {
            return Some(residue);
        };
        let least = self.constant(least);
        let above = self.add(&residue, -1, &least);
        let [_, rest] = self.divide(&above, &power_of_two(ty.bits()));
        Some(self.add(&rest, 1, &least))
    }

    /// Some integer that wraps to `expr`.
    fn residue(&mut self, expr: ExprId) -> Option<Sum> {
        if !self.residues.contains_key(&expr) {
            let residue = self.translate(expr)?;
            self.residues.insert(expr, residue);
        }
        self.residues.get(&expr).cloned()
    }

    fn translate(&mut self, expr: ExprId) -> Option<Sum> {
        let (op, operands) = (self.dag[expr].op.clone(), self.dag[expr].operands.clone());
        let (ty, zero) = (self.dag.ty(expr), self.constant(0));
        let right = operands.last().and_then(|&last| self.dag.as_constant(last)).cloned();
        let power =
            || Some(power_of_two(ty.width().and(right.as_ref()).map(|bits| ty.shift_distance(bits))?));
        Some(match (op, &operands[..]) {
            (Op::Constant(value), _) => self.constant(value),
            (Op::Variable(_), _) => {
                let known = self.ranges.of(self.dag, expr);
                let range = if known == Range::full(ty) { Range::of_type(ty, Sign::Unsigned) } else { known };
                let value = self.unknown();
                self.confine(value, &range);
                Sum { value, range }
            }
            (Op::Less(_) | Op::LessOrEqual(_) | Op::Equal | Op::NotEqual, _) => self.bit(expr)?,
            (Op::And | Op::Or | Op::Xor | Op::Not, _) if ty == Type::BOOL => self.bit(expr)?,
            (op @ (Op::Add | Op::Subtract), &[a, b]) => {
                let (a, b) = (self.residue(a)?, self.residue(b)?);
                self.add(&a, if op == Op::Add { 1 } else { -1 }, &b)
            }
            (op @ (Op::Negate | Op::Not), &[a]) => {
                let (first, a) = (self.constant(-i8::from(op == Op::Not)), self.residue(a)?);
                self.add(&first, -1, &a)
            }
            (Op::Multiply, &[a, b]) => {
                let (factor, other) =
                    right.map(|factor| (factor, a)).or(self.dag.as_constant(a).cloned().zip(Some(b)))?;
                let other = self.residue(other)?;
                self.add(&zero, factor, &other)
            }
            (Op::ShiftLeft, &[a, _]) => {
                let a = self.residue(a)?;
                self.add(&zero, power()?, &a)
            }
            (Op::ShiftRight(sign), &[a, _]) => {
                let a = self.read(sign, a)?;
                self.divide(&a, &power()?)[0].clone()
            }
            (op @ (Op::Divide(sign) | Op::Remainder(sign)), &[a, _]) => {
                let divisor = Some(ty.read(sign, &right?)).filter(|divisor| *divisor > Int::ZERO)?;
                let a = self.read(sign, a)?;
                self.divide_toward_zero(&a, &divisor)[usize::from(op == Op::Remainder(sign))].clone()
            }
            (op @ (Op::And | Op::Or | Op::Xor), &[a, b]) => {
                let (first, second) = (self.residue(a)?, self.residue(b)?);
                let common = match right {
                    Some(mask) => self.mask(&first, &ty.width().map(|_| ty.read(Sign::Unsigned, &mask))?),
                    None => (self.is_below(a, b)? || self.is_below(b, a)?).then_some(zero)?,
                };
                let sum = self.add(&first, 1, &second);
                if op == Op::And {
                    common
                } else {
                    self.add(&sum, if op == Op::Or { -1 } else { -2 }, &common)
                }
            }
            (Op::Resize(_), &[a]) if ty < self.dag.ty(a) => self.residue(a)?,
            (Op::Resize(sign), &[a]) => self.read(sign, a)?,
            (Op::Select, &[condition, a, b]) => {
                let (condition, a, b) = (self.condition(condition)?, self.residue(a)?, self.residue(b)?);
                self.select(condition, &a, &b)
            }
            _ => return None,
        })
    }

    fn bit(&mut self, condition: ExprId) -> Option<Sum> {
        let (condition, one, zero) = (self.condition(condition)?, self.constant(1), self.constant(0));
        Some(self.select(condition, &one, &zero))
    }

    /// Whether all the ones of `low` are plainly below those of `high`.
    fn is_below(&mut self, low: ExprId, high: ExprId) -> Option<bool> {
        let (low, high) = (self.read(Sign::Unsigned, low)?, self.residue(high)?);
        let unit = power_of_two(bit_length(low.range.high.finite()?));
        let is_multiple =
            self.dag.polynomial(high.value).terms.values().all(|factor| (factor % &unit).is_zero());
        Some(low.range.is_natural() && is_multiple)
    }

    /// Each run of ones in `mask` is the difference of two remainders.
    fn mask(&mut self, sum: &Sum, mask: &Int) -> Sum {
        let (edges, zero) = (mask ^ (mask << 1), self.constant(0));
        let masked = (1..=bit_length(mask)).filter(|&bit| edges.bit(bit)).fold(zero, |total, bit| {
            let [_, low] = self.divide(sum, &power_of_two(bit));
            self.add(&total, if mask.bit(bit) { -1 } else { 1 }, &low)
        });
        Sum { range: masked.range.intersect(&Range::new(0, mask.clone())), ..masked }
    }

    fn divide_toward_zero(&mut self, dividend: &Sum, divisor: &Int) -> [Sum; 2] {
        let down = self.divide(dividend, divisor);
        if dividend.range.is_natural() {
            return down;
        }
        let (is_negative, zero) = (self.dag.is_negative(dividend.value), self.constant(0));
        let magnitude = self.add(&zero, -1, dividend);
        let up = self.divide(&magnitude, divisor).map(|part| self.add(&zero, -1, &part));
        [0, 1].map(|part| self.select(is_negative, &up[part], &down[part]))
    }

    /// The quotient, rounded down, and the remainder.
    fn divide(&mut self, dividend: &Sum, divisor: &Int) -> [Sum; 2] {
        let range = dividend.range.map(|bound| bound.div_euclid(divisor));
        let quotient = match range.as_point() {
            Some(known) => self.constant(known.clone()),
            None => Sum { value: self.quotient(dividend.value, divisor), range },
        };
        let rest = self.add(dividend, -divisor, &quotient);
        [quotient, Sum { range: rest.range.intersect(&Range::new(0, divisor - Int::ONE)), ..rest }]
    }

    fn quotient(&mut self, dividend: ExprId, divisor: &Int) -> ExprId {
        let (mut whole, mut rest) = (self.constant(0).value, self.constant(0).value);
        let mut first_factor = None;
        for (monomial, factor) in &self.dag.polynomial(dividend).terms {
            let small = if monomial.is_empty() {
                factor - factor.div_euclid(divisor) * divisor
            } else {
                centred(factor, divisor)
            };
            first_factor = first_factor.or((!monomial.is_empty() && !small.is_zero()).then(|| small.clone()));
            for (sum, factor) in [(&mut whole, (factor - &small) / divisor), (&mut rest, small)] {
                let factor = self.dag.constant(Type::Unbounded, factor);
                let term = monomial.iter().fold(factor, |product, &atom| self.dag.multiply(product, atom));
                *sum = self.dag.add(*sum, term);
            }
        }
        let Some(first_factor) = first_factor else {
            return whole;
        };
        // The quotient of `d - 1 - v` is minus that of `v`, so a complement shares its variable too.
        let is_flipped = is_negative(&first_factor);
        if is_flipped {
            let top = self.constant(divisor - Int::ONE).value;
            rest = self.dag.subtract(top, rest);
        }
        let key = (rest, divisor.clone());
        let quotient = self.quotients.get(&key).copied().unwrap_or_else(|| {
            let quotient = self.unknown();
            let multiple = self.dag.with(Op::Multiply, quotient, divisor.clone());
            let remainder = self.dag.subtract(rest, multiple);
            self.confine(remainder, &Range::new(0, divisor - Int::ONE));
            quotient
        });
        self.quotients.insert(key, quotient);
        if is_flipped { self.dag.subtract(whole, quotient) } else { self.dag.add(whole, quotient) }
    }

    fn unknown(&mut self) -> ExprId {
        let variable = self.dag.declare("integer", Type::Unbounded);
        self.dag.read(variable)
    }

    fn confine(&mut self, value: ExprId, range: &Range) {
        let [low, high] =
            [&range.low, &range.high].map(|bound| Some(self.constant(bound.finite()?.clone()).value));
        self.facts.extend(low.map(|low| self.dag.at_most(Sign::Signed, low, value)));
        self.facts.extend(high.map(|high| self.dag.at_most(Sign::Signed, value, high)));
    }

    fn constant(&mut self, value: impl Into<Int>) -> Sum {
        let value = value.into();
        Sum { range: Range::point(&value), value: self.dag.constant(Type::Unbounded, value) }
    }

    /// `a + factor·b`
    fn add(&mut self, a: &Sum, factor: impl Into<Int>, b: &Sum) -> Sum {
        let factor = factor.into();
        let range = a.range.plus(&b.range.times(&Range::point(&factor)));
        let term = self.dag.with(Op::Multiply, b.value, factor);
        Sum { value: self.dag.add(a.value, term), range }
    }

    fn select(&mut self, condition: ExprId, a: &Sum, b: &Sum) -> Sum {
        Sum { value: self.dag.select(condition, a.value, b.value), range: a.range.hull(&b.range) }
    }
}
