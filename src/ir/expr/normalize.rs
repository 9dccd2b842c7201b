//! The one place where normalised nodes are made: constant folding, identities, and one spelling
//! for each comparison. Every rule holds at every width, with wrap-around.

use dashu_int::ops::{Abs, BitTest};
use smallvec::SmallVec;

use super::{Dag, ExprId, Op, Operands, Polynomial};
use crate::base::limits::MAX_FOLDED_BITS;
use crate::base::{Int, Sign, Type, bit_length, exact_log2, is_negative, low_mask};

impl Dag {
    /// The normalised node for `op` on normalised operands.
    pub fn make(&mut self, op: Op, operands: &[ExprId]) -> ExprId {
        let ty = self.result_type(&op, operands);
        self.make_typed(op, operands, ty)
    }

    pub fn resize(&mut self, sign: Sign, expr: ExprId, ty: Type) -> ExprId {
        self.make_typed(Op::Resize(sign), &[expr], ty)
    }

    pub fn make_typed(&mut self, op: Op, operands: &[ExprId], ty: Type) -> ExprId {
        let mut operands = Operands::from(operands);
        // An unbounded value has only one reading.
        let op = match op {
            _ if operands.first().is_none_or(|&first| self.ty(first) != Type::Unbounded) => op,
            Op::Less(_) => Op::Less(Sign::Signed),
            Op::Divide(_) => Op::Divide(Sign::Signed),
            Op::Remainder(_) => Op::Remainder(Sign::Signed),
            Op::ShiftRight(_) => Op::ShiftRight(Sign::Signed),
            op => op,
        };
        if op.is_commutative() {
            operands.sort_by_key(|&operand| (self.as_constant(operand).is_some(), operand));
        }
        self.fold(&op, &operands, ty)
            .or_else(|| self.spelt_out_remainder(&op, &operands))
            .or_else(|| self.make_ring(&op, &operands, ty))
            .or_else(|| self.simplify(&op, &operands, ty))
            .unwrap_or_else(|| self.intern(op, &operands, ty))
    }

    fn fold(&mut self, op: &Op, operands: &[ExprId], ty: Type) -> Option<ExprId> {
        let values: SmallVec<[&Int; 3]> =
            operands.iter().map(|&operand| self.as_constant(operand)).collect::<Option<_>>()?;
        let growth = match (op, values.as_slice()) {
            (Op::Multiply, &[a, b]) => bit_length(a) + bit_length(b),
            (Op::ShiftLeft, &[a, b]) => bit_length(a).saturating_add(ty.shift_distance(b)),
            _ => 0,
        };
        require!(growth <= MAX_FOLDED_BITS);
        let value = op.apply(&values, self.ty(*operands.first()?), ty)?;
        drop(values);
        Some(self.constant(ty, value))
    }

    /// `a - a / b * b` is `a % b`.
    fn spelt_out_remainder(&mut self, op: &Op, operands: &[ExprId]) -> Option<ExprId> {
        let (Op::Subtract, &[dividend, product]) = (op, operands) else {
            return None;
        };
        let (Op::Multiply, &[x, y]) = self.view(product) else {
            return None;
        };
        let (sign, divisor) =
            [(x, y), (y, x)].into_iter().find_map(|(quotient, divisor)| match self.view(quotient) {
                (&Op::Divide(sign), operands) if operands == [dividend, divisor] => Some((sign, divisor)),
                _ => None,
            })?;
        Some(self.make(Op::Remainder(sign), &[dividend, divisor]))
    }

    fn simplify(&mut self, op: &Op, operands: &[ExprId], ty: Type) -> Option<ExprId> {
        match (op, operands) {
            (Op::Not, &[a]) => match self.view(a) {
                (Op::Not, &[inner]) => Some(inner),
                _ => None,
            },
            (Op::And | Op::Or | Op::Xor, &[a, b]) => self.simplify_bitwise(op, a, b),
            (Op::Divide(sign), &[a, b]) => self.simplify_division(*sign, a, b, false),
            (Op::Remainder(sign), &[a, b]) => self.simplify_division(*sign, a, b, true),
            (Op::ShiftRight(sign), &[a, b]) => self.simplify_shift(*sign, a, b),
            (Op::LessOrEqual(sign), &[a, b]) => {
                let greater = self.less(*sign, b, a);
                Some(self.not(greater))
            }
            (Op::NotEqual, &[a, b]) => {
                let equal = self.equal(a, b);
                Some(self.not(equal))
            }
            (Op::Less(sign), &[a, b]) => self.simplify_less(*sign, a, b),
            (Op::Equal, &[a, b]) => self.simplify_equal(a, b),
            (Op::Select, &[condition, a, b]) => self.simplify_select(condition, a, b),
            (Op::Resize(sign), &[a]) => self.simplify_resize(*sign, a, ty),
            (&Op::Lookup(table), &[index]) => {
                let entry = self.table(table).values.get(usize::try_from(self.as_constant(index)?).ok()?)?;
                Some(self.constant(ty, entry.clone()))
            }
            _ => None,
        }
    }

    fn simplify_bitwise(&mut self, op: &Op, a: ExprId, b: ExprId) -> Option<ExprId> {
        let opposite = self.view(a) == (&Op::Not, &[b]) || self.view(b) == (&Op::Not, &[a]);
        Some(match (op, self.view(a)) {
            (Op::And | Op::Or, _) if a == b => a,
            (Op::Xor, _) if a == b => self.like(a, 0),
            (Op::Xor, _) if let Some(rest) = self.without_xor(a, b).or(self.without_xor(b, a)) => rest,
            (Op::And, _) if opposite => self.like(a, 0),
            _ if opposite => self.like(a, -1),
            (Op::And, _) if self.is(b, 0) => b,
            (Op::Or, _) if self.is(b, -1) => b,
            (Op::And, _) if self.is(b, -1) => a,
            (Op::Xor, _) if self.is(b, -1) => self.not(a),
            _ if self.is(b, 0) => a,
            (_, (inner, &[rest, first])) if inner == op => {
                self.as_constant(first).and(self.as_constant(b))?;
                let both = self.make(op.clone(), &[first, b]);
                self.make(op.clone(), &[rest, both])
            }
            (Op::And, (Op::Resize(Sign::Unsigned), &[narrow])) if self.keeps_all_of(b, narrow) => a,
            (Op::And, _) => return self.simplify_mask(a, b),
            _ => return None,
        })
    }

    /// Whether `mask` has all the bits that an extension of `narrow` may have.
    fn keeps_all_of(&self, mask: ExprId, narrow: ExprId) -> bool {
        let ty = self.ty(narrow);
        ty < self.ty(mask) && self.as_constant(mask).is_some_and(|mask| ty.wrap(mask.clone()) == Int::NEG_ONE)
    }

    /// `rest`, if `both` is `part ^ rest`.
    fn without_xor(&self, both: ExprId, part: ExprId) -> Option<ExprId> {
        match self.view(both) {
            (Op::Xor, &[first, rest] | &[rest, first]) if first == part => Some(rest),
            _ => None,
        }
    }

    /// Drops the terms that a mask hides.
    fn simplify_mask(&mut self, a: ExprId, mask: ExprId) -> Option<ExprId> {
        let bits = bit_length(self.as_constant(mask).filter(|mask| !is_negative(mask))?);
        let all = self.polynomial(a);
        let mut visible = Polynomial::clone(&all);
        visible.terms.retain(|_, coefficient| coefficient.trailing_zeros() < Some(bits));
        require!(visible.terms.len() < all.terms.len());
        let visible = self.express(visible);
        Some(self.and(visible, mask))
    }

    fn simplify_division(&mut self, sign: Sign, a: ExprId, b: ExprId, remainder: bool) -> Option<ExprId> {
        let divisor = self.ty(b).read(sign, self.as_constant(b)?);
        Some(match (exact_log2(&divisor), sign, remainder) {
            (Some(0), _, false) => a,
            (Some(0), _, true) => self.like(a, 0),
            (Some(bits), Sign::Unsigned, false) => self.with(Op::ShiftRight(sign), a, bits),
            (Some(bits), Sign::Unsigned, true) => self.with(Op::And, a, low_mask(bits)),
            _ => return None,
        })
    }

    fn simplify_shift(&mut self, sign: Sign, a: ExprId, count: ExprId) -> Option<ExprId> {
        let ty = self.ty(a);
        let distance = ty.shift_distance(self.as_constant(count)?);
        if distance == 0 {
            return Some(a);
        }
        let (op, &[inner, first]) = self.view(a) else {
            return None;
        };
        require!(*op == Op::ShiftRight(sign));
        let total = distance.checked_add(ty.shift_distance(self.as_constant(first)?))?;
        Some(match (ty, sign) {
            (Type::Bits(width), Sign::Unsigned) if total >= width => self.like(a, 0),
            (Type::Bits(width), _) => self.with(Op::ShiftRight(sign), inner, total.min(width - 1)),
            (Type::Unbounded, _) => self.with(Op::ShiftRight(sign), inner, total),
        })
    }

    /// Constants stand on the left, so that `x < 5` and `x > 4` are one predicate.
    fn simplify_less(&mut self, sign: Sign, a: ExprId, b: ExprId) -> Option<ExprId> {
        let ty = self.ty(a);
        let limits = ty.limits(sign);
        let read = |expr: ExprId| self.as_constant(expr).map(|value| ty.read(sign, value));
        let (left, right) = (read(a), read(b));
        let impossible =
            limits.is_some_and(|(least, greatest)| left == Some(greatest) || right == Some(least));
        if a == b || impossible {
            return Some(self.boolean(false));
        }
        if let Some(bound) = right {
            let below = self.constant(ty, bound - Int::ONE);
            let at_least = self.less(sign, below, a);
            return Some(self.not(at_least));
        }
        if ty == Type::Unbounded {
            // Without wrap-around, terms may change sides.
            let difference = self.subtract(b, a);
            let (base, offset) = self.split_offset(difference);
            let bound = self.constant(ty, -offset);
            if self.as_constant(base).is_some() || (left.is_some() && base != b) {
                return Some(self.less(sign, bound, base));
            }
        }
        if sign == Sign::Unsigned && self.is(a, 0) {
            return Some(self.make(Op::NotEqual, &[b, a]));
        }
        left?;
        self.compare_choice(b, |dag, arm| dag.less(sign, a, arm))
    }

    fn simplify_equal(&mut self, a: ExprId, b: ExprId) -> Option<ExprId> {
        if self.ty(a) == Type::BOOL {
            let differ = self.make(Op::Xor, &[a, b]);
            return Some(self.not(differ));
        }
        // All that varies goes to the left, with a positive first coefficient.
        let mut difference = Polynomial::clone(&self.polynomial(a)).plus(&Int::NEG_ONE, &self.polynomial(b));
        let offset = difference.take_constant();
        let Some(first) = difference.terms.values().next() else {
            return Some(self.boolean(offset.is_zero()));
        };
        let flip = if is_negative(first) { Int::NEG_ONE } else { Int::ONE };
        let base = self.express(Polynomial::zero(difference.ty).plus(&flip, &difference));
        let target = self.like(a, -offset * flip);
        let simpler = self.simplify_equal_constant(base, target);
        Some(simpler.unwrap_or_else(|| self.verbatim(Op::Equal, &[base, target])))
    }

    fn simplify_equal_constant(&mut self, base: ExprId, target: ExprId) -> Option<ExprId> {
        let ty = self.ty(base);
        match self.view(base) {
            (Op::Remainder(Sign::Signed), &[dividend, divisor]) if self.is(target, 0) => {
                let bits = exact_log2(&self.as_constant(divisor)?.abs())?;
                let low = self.with(Op::And, dividend, low_mask(bits));
                Some(self.equal(low, target))
            }
            (Op::And, &[_, mask]) if mask == target => {
                exact_log2(&ty.read(Sign::Unsigned, self.as_constant(mask)?))?;
                Some(self.with(Op::NotEqual, base, 0))
            }
            (&Op::Resize(sign), &[narrow]) if self.ty(narrow) < ty => {
                let wanted = self.as_constant(target)?.clone();
                let truncated = self.like(narrow, wanted);
                let fits = self.resize(sign, truncated, ty) == target;
                Some(if fits { self.equal(narrow, truncated) } else { self.boolean(false) })
            }
            _ => self.compare_choice(base, |dag, arm| dag.equal(arm, target)),
        }
    }

    /// Moves a comparison with a constant into a choice between two constants.
    fn compare_choice(
        &mut self,
        choice: ExprId,
        compare: impl Fn(&mut Dag, ExprId) -> ExprId,
    ) -> Option<ExprId> {
        let (Op::Select, &[condition, a, b]) = self.view(choice) else {
            return None;
        };
        self.as_constant(a).and(self.as_constant(b))?;
        let (a, b) = (compare(self, a), compare(self, b));
        Some(self.select(condition, a, b))
    }

    fn simplify_select(&mut self, condition: ExprId, a: ExprId, b: ExprId) -> Option<ExprId> {
        let is_condition = self.ty(a) == Type::BOOL;
        Some(match (self.view(condition), self.view(a), self.view(b)) {
            _ if a == b || self.is_true(condition) => a,
            _ if self.is_false(condition) => b,
            ((Op::Not, &[inner]), ..) => self.select(inner, b, a),
            (_, (Op::Select, &[again, a, _]), _) if again == condition => self.select(condition, a, b),
            (.., (Op::Select, &[again, _, b])) if again == condition => self.select(condition, a, b),
            _ if is_condition && self.is_false(b) => self.and(condition, a),
            _ if is_condition && self.is_true(a) => self.or(condition, b),
            _ if is_condition && (self.is_false(a) || self.is_true(b)) => {
                let opposite = self.not(condition);
                if self.is_false(a) { self.and(opposite, b) } else { self.or(opposite, a) }
            }
            _ => return None,
        })
    }

    fn simplify_resize(&mut self, sign: Sign, a: ExprId, ty: Type) -> Option<ExprId> {
        let from = self.ty(a);
        Some(match self.view(a) {
            _ if from == ty => a,
            _ if from == Type::BOOL => {
                let one = self.constant(ty, from.read(sign, &Int::NEG_ONE));
                let zero = self.constant(ty, 0);
                self.select(a, one, zero)
            }
            _ if ty == Type::BOOL => {
                let low = self.with(Op::And, a, 1);
                self.with(Op::NotEqual, low, 0)
            }
            (&Op::Resize(inner_sign), &[inner]) => {
                let extends = self.ty(inner) < from;
                require!(ty < from || extends && (inner_sign == sign || inner_sign == Sign::Unsigned));
                self.resize(inner_sign, inner, ty)
            }
            _ if ty < from => return self.truncate(sign, a, ty),
            _ => return None,
        })
    }

    /// Truncation goes through sums and products, and through masks that keep all its bits.
    fn truncate(&mut self, sign: Sign, a: ExprId, ty: Type) -> Option<ExprId> {
        if let (Op::And, &[inner, mask]) = self.view(a)
            && self
                .as_constant(mask)
                .is_some_and(|mask| (0..ty.width().unwrap_or(0)).all(|bit| mask.bit(bit)))
        {
            return Some(self.resize(Sign::Unsigned, inner, ty));
        }
        let wide = self.polynomial(a);
        if *wide == Polynomial::term(wide.ty, &[a], Int::ONE) {
            return (sign == Sign::Signed).then(|| self.resize(Sign::Unsigned, a, ty));
        }
        let mut sum = self.constant(ty, 0);
        for (monomial, coefficient) in &wide.terms {
            let mut product = self.constant(ty, coefficient.clone());
            for &atom in monomial {
                let factor = self.resize(Sign::Unsigned, atom, ty);
                product = self.multiply(product, factor);
            }
            sum = self.add(sum, product);
        }
        Some(sum)
    }
}
