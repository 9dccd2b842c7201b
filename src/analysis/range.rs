//! Value ranges: for each expression, an interval that holds its signed reading.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use crate::base::limits::MAX_BOUND_BITS;
use crate::base::{Int, Sign, Truth, Type, bit_length, is_negative, low_mask, power_of_two};
use crate::ir::{Dag, ExprId, Op};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Bound {
    Bottom,
    At(Int),
    Top,
}

impl Bound {
    pub fn finite(&self) -> Option<&Int> {
        match self {
            Bound::At(value) => Some(value),
            _ => None,
        }
    }

    /// Applies a function that does not decrease.
    pub fn map(&self, function: impl Fn(&Int) -> Int) -> Bound {
        self.finite().map_or_else(|| self.clone(), |value| Bound::At(function(value)))
    }

    fn plus(&self, other: &Bound) -> Bound {
        self.finite().map_or_else(|| self.clone(), |a| other.map(|b| a + b))
    }

    fn times(&self, other: &Bound) -> Bound {
        let zero = Bound::At(Int::ZERO);
        match (self, other, self.cmp(&zero), other.cmp(&zero)) {
            (Bound::At(a), Bound::At(b), ..) => Bound::At(a * b),
            (.., Ordering::Equal, _) | (.., Ordering::Equal) => zero,
            (.., a, b) if a == b => Bound::Top,
            _ => Bound::Bottom,
        }
    }
}

/// The integers from `low` to `high`, both included.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub low: Bound,
    pub high: Bound,
}

impl Range {
    pub fn new(low: impl Into<Int>, high: impl Into<Int>) -> Range {
        Range { low: Bound::At(low.into()), high: Bound::At(high.into()) }
    }

    pub fn point(value: &Int) -> Range {
        Range::new(value.clone(), value.clone())
    }

    pub fn of_type(ty: Type, sign: Sign) -> Range {
        let everything = Range { low: Bound::Bottom, high: Bound::Top };
        ty.limits(sign).map_or(everything, |(low, high)| Range::new(low, high))
    }

    pub fn full(ty: Type) -> Range {
        Range::of_type(ty, Sign::Signed)
    }

    pub fn is_empty(&self) -> bool {
        self.low > self.high
    }

    pub fn as_point(&self) -> Option<&Int> {
        self.low.finite().filter(|_| self.low == self.high)
    }

    pub fn is_natural(&self) -> bool {
        self.low >= Bound::At(Int::ZERO)
    }

    pub fn contains(&self, value: i64) -> bool {
        Range::new(value, value).is_within(self)
    }

    pub fn is_within(&self, other: &Range) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn intersect(&self, other: &Range) -> Range {
        Range { low: (&self.low).max(&other.low).clone(), high: (&self.high).min(&other.high).clone() }
    }

    pub fn hull(&self, other: &Range) -> Range {
        Range { low: (&self.low).min(&other.low).clone(), high: (&self.high).max(&other.high).clone() }
    }

    pub fn map(&self, function: impl Fn(&Int) -> Int) -> Range {
        Range { low: self.low.map(&function), high: self.high.map(&function) }
    }

    pub fn plus(&self, other: &Range) -> Range {
        Range { low: self.low.plus(&other.low), high: self.high.plus(&other.high) }
    }

    pub fn times(&self, other: &Range) -> Range {
        let [a, b, c, d] = [
            self.low.times(&other.low),
            self.low.times(&other.high),
            self.high.times(&other.low),
            self.high.times(&other.high),
        ];
        Range { low: (&a).min(&b).min(&c).min(&d).clone(), high: a.max(b).max(c).max(d) }
    }

    pub fn negated(&self) -> Range {
        self.times(&Range::new(-1, -1))
    }

    /// The integers that values of type `ty` in this range stand for when read with `sign`.
    pub fn read(&self, ty: Type, sign: Sign) -> Range {
        if self.is_natural() || self.high < Bound::At(Int::ZERO) {
            self.map(|value| ty.read(sign, value))
        } else if sign == Sign::Signed {
            self.clone()
        } else {
            Range::of_type(ty, sign)
        }
    }

    /// A range for these integers after they wrap to `ty`.
    fn wrapped(self, ty: Type) -> Range {
        let Type::Bits(width) = ty else {
            let short =
                |bound: &Bound| bound.finite().is_some_and(|value| bit_length(value) <= MAX_BOUND_BITS);
            let low = if short(&self.low) { self.low } else { Bound::Bottom };
            return Range { low, high: if short(&self.high) { self.high } else { Bound::Top } };
        };
        let wrapped = self.map(|value| ty.wrap(value.clone()));
        match (self.low, self.high) {
            (Bound::At(low), Bound::At(high))
                if bit_length(&(&high - &low)) <= width && !wrapped.is_empty() =>
            {
                wrapped
            }
            _ => Range::full(ty),
        }
    }

    /// The least range of the form `0..=2^k-1` or `-2^k..=2^k-1` around this one.
    fn bit_hull(&self) -> Range {
        let (Some(low), Some(high)) = (self.low.finite(), self.high.finite()) else {
            let low = if self.is_natural() { Bound::At(Int::ZERO) } else { Bound::Bottom };
            return Range { low, high: Bound::Top };
        };
        let bits = bit_length(low).max(bit_length(high));
        Range::new(if is_negative(low) { -power_of_two(bits) } else { Int::ZERO }, low_mask(bits))
    }
}

/// Ranges of expressions under some assumptions, computed as they are asked for.
#[derive(Clone, Default)]
pub struct Ranges {
    assumed: FxHashMap<ExprId, Range>,
    computed: FxHashMap<ExprId, Range>,
}

impl Ranges {
    pub fn assuming(dag: &mut Dag, conditions: &[ExprId]) -> Ranges {
        let mut ranges = Ranges::default();
        conditions.iter().for_each(|&condition| ranges.assume_true(dag, condition));
        ranges
    }

    pub fn assume(&mut self, expr: ExprId, range: Range) {
        let range = self.assumed.get(&expr).map_or(range.clone(), |known| known.intersect(&range));
        self.assumed.insert(expr, range);
        self.computed.clear();
    }

    /// Assumes what ranges can express of a condition.
    pub fn assume_true(&mut self, dag: &mut Dag, condition: ExprId) {
        for conjunct in dag.conjuncts(condition) {
            let (atom, holds) = dag.literal(conjunct);
            if let Some(constraint) = dag.constraint(conjunct) {
                let known = super::Set::from(self.of(dag, constraint.base));
                if let Some(range) = known.intersect(&constraint.values).hull() {
                    self.assume(constraint.base, range);
                }
            }
            if let (&Op::Less(sign), &[a, b]) = dag.view(atom) {
                let (small, large) = if holds { (a, b) } else { (b, a) };
                self.assume_order(dag, sign, small, large, holds.into());
            }
            self.assume(atom, Range::point(&Truth(holds).into()));
        }
    }

    /// Assumes that `small + gap <= large`.
    fn assume_order(&mut self, dag: &Dag, sign: Sign, small: ExprId, large: ExprId, gap: u8) {
        let (below, above) = (self.of(dag, small), self.of(dag, large));
        if sign == Sign::Signed || above.is_natural() {
            let floor = if sign == Sign::Signed { Bound::Bottom } else { Bound::At(Int::ZERO) };
            let least = below.low.max(floor.clone()).map(|low| low + gap);
            self.assume(small, Range { low: floor, high: above.high.map(|high| high - gap) });
            self.assume(large, Range { low: least, high: Bound::Top });
        }
    }

    pub fn of(&mut self, dag: &Dag, root: ExprId) -> Range {
        for expr in dag.reachable_until([root], |expr| self.computed.contains_key(&expr)) {
            let ty = dag.ty(expr);
            let mut range =
                self.transfer(dag, expr).map_or_else(|| Range::full(ty), |range| range.wrapped(ty));
            // Contradictory assumptions mean that the code is never reached; any range will do.
            if let Some(assumed) = self.assumed.get(&expr)
                && !range.intersect(assumed).is_empty()
            {
                range = range.intersect(assumed);
            }
            self.computed.insert(expr, range);
        }
        self.computed[&root].clone()
    }

    /// The truth of `condition`, if the ranges settle it.
    pub fn decide(&mut self, dag: &Dag, condition: ExprId) -> Option<bool> {
        self.of(dag, condition).as_point().map(|value| !value.is_zero())
    }

    /// The range of a node's result before it wraps.
    fn transfer(&self, dag: &Dag, expr: ExprId) -> Option<Range> {
        let (op, operands) = dag.view(expr);
        let ranges: Vec<&Range> = operands.iter().map(|operand| &self.computed[operand]).collect();
        let from = dag.ty(*operands.first().unwrap_or(&expr));
        if let Op::Lookup(table) = op {
            let entries = &dag.table(*table).values;
            return Some(Range::new(entries.iter().min()?.clone(), entries.iter().max()?.clone()));
        }
        let points: Option<Vec<&Int>> = ranges.iter().map(|range| range.as_point()).collect();
        if let Some(points) = points.filter(|_| *op != Op::ShiftLeft) {
            return op.apply(&points, from, dag.ty(expr)).map(|value| Range::point(&value));
        }
        let read = |sign: &Sign, range: &Range| range.read(from, *sign);
        Some(match (op, ranges.as_slice()) {
            (Op::Add, &[a, b]) => a.plus(b),
            (Op::Subtract, &[a, b]) => a.plus(&b.negated()),
            (Op::Multiply, &[a, b]) => a.times(b),
            (Op::Negate, &[a]) => a.negated(),
            (Op::Not, &[a]) => a.negated().map(|value| value - Int::ONE),
            (Op::Divide(sign), &[a, b]) => quotient(&read(sign, a), &read(sign, b)),
            (Op::Remainder(sign), &[a, b]) => remainder(&read(sign, a), &read(sign, b)),
            (Op::And, &[a, b]) if a.is_natural() || b.is_natural() => {
                let naturals = [a, b].into_iter().filter(|range| range.is_natural());
                Range { low: Bound::At(Int::ZERO), high: naturals.map(|range| range.high.clone()).min()? }
            }
            (Op::Or, &[a, b]) if [a, b].contains(&&Range::new(-1, -1)) => Range::new(-1, -1),
            (Op::And | Op::Or | Op::Xor, &[a, b]) => a.hull(b).bit_hull(),
            (Op::ShiftLeft, &[a, b]) => {
                let distance =
                    Some(from.shift_distance(b.as_point()?)).filter(|&bits| bits <= MAX_BOUND_BITS)?;
                a.map(|value| value << distance)
            }
            (Op::ShiftRight(sign), &[a, b]) => match b.as_point() {
                Some(count) => read(sign, a).map(|value| value >> from.shift_distance(count)),
                None => read(sign, a).hull(&Range::new(0, 0)),
            },
            (Op::Less(sign), &[a, b]) => verdict(order(&read(sign, a), &read(sign, b))?),
            (Op::LessOrEqual(sign), &[a, b]) => verdict(!order(&read(sign, b), &read(sign, a))?),
            (Op::Equal | Op::NotEqual, &[a, b]) if a.intersect(b).is_empty() => verdict(*op == Op::NotEqual),
            (Op::Select, &[condition, a, b]) => match condition.as_point() {
                Some(value) => if value.is_zero() { b } else { a }.clone(),
                None => a.hull(b),
            },
            (Op::Resize(sign), &[a]) => read(sign, a),
            (Op::TrailingZeros | Op::LeadingZeros | Op::CountOnes, &[a]) => {
                let below_width = *op != Op::CountOnes && !a.contains(0);
                Range::new(0, from.width()? - usize::from(below_width))
            }
            _ => return None,
        })
    }
}

fn verdict(holds: bool) -> Range {
    Range::point(&Truth(holds).into())
}

/// Whether all of `a` is below all of `b`, if it is all or none.
fn order(a: &Range, b: &Range) -> Option<bool> {
    (a.high < b.low || a.low >= b.high).then_some(a.high < b.low)
}

fn quotient(dividend: &Range, divisor: &Range) -> Range {
    match divisor.as_point() {
        Some(divisor) if *divisor > Int::ZERO => dividend.map(|value| value / divisor),
        _ if divisor.is_natural() => dividend.hull(&Range::new(0, 0)),
        _ => dividend.hull(&dividend.negated()),
    }
}

fn remainder(dividend: &Range, divisor: &Range) -> Range {
    let toward_zero = dividend.hull(&Range::new(0, 0));
    if divisor.contains(0) {
        return toward_zero;
    }
    let high = divisor.hull(&divisor.negated()).high.map(|value| value - Int::ONE);
    let above = Range { low: Bound::At(Int::ZERO), high };
    toward_zero.intersect(&above.hull(&above.negated()))
}
