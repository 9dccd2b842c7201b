//! Exact sets of values, which say all there is to say about a comparison with a constant.
//!
//! Over 8 bits, `2 < n - 3` is the constraint that `n` is in `-128..=-126` or `6..=127`.

use itertools::Itertools;

use super::{Bound, Range};
use crate::base::{Int, Sign, Type, power_of_two};
use crate::ir::{Dag, ExprId, Op};

/// Ranges in increasing order, with gaps between them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Set(Vec<Range>);

impl From<Range> for Set {
    fn from(range: Range) -> Set {
        Set::union([range])
    }
}

impl Set {
    fn union(ranges: impl IntoIterator<Item = Range>) -> Set {
        let sorted = ranges.into_iter().filter(|range| !range.is_empty()).sorted_by(|a, b| a.low.cmp(&b.low));
        let mut merged: Vec<Range> = Vec::new();
        for range in sorted {
            match merged.last_mut() {
                Some(last) if range.low <= last.high.map(|high| high + Int::ONE) => *last = last.hull(&range),
                _ => merged.push(range),
            }
        }
        Set(merged)
    }

    pub fn ranges(&self) -> &[Range] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn hull(&self) -> Option<Range> {
        Some(self.0.first()?.hull(self.0.last()?))
    }

    pub fn intersect(&self, other: &Set) -> Set {
        Set::union(itertools::iproduct!(&self.0, &other.0).map(|(a, b)| a.intersect(b)))
    }

    pub fn complement(&self, ty: Type) -> Set {
        self.0.iter().fold(Range::full(ty).into(), |rest: Set, range| {
            let below =
                range.low.finite().map(|low| Range { low: Bound::Bottom, high: Bound::At(low - Int::ONE) });
            let above =
                range.high.finite().map(|high| Range { low: Bound::At(high + Int::ONE), high: Bound::Top });
            rest.intersect(&Set::union(below.into_iter().chain(above)))
        })
    }

    /// Each member plus `offset`, wrapped to `ty`. Members may be signed or unsigned readings.
    pub fn shifted(&self, offset: &Int, ty: Type) -> Set {
        let offset = ty.wrap(offset.clone());
        let turn = ty.width().map_or(Int::ZERO, power_of_two);
        let copies = itertools::iproduct!(&self.0, -2..=1).map(|(range, turns)| {
            range.map(|value| value + &offset + &turn * turns).intersect(&Range::full(ty))
        });
        Set::union(copies)
    }
}

/// A condition that holds just when `base` is among `values`.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub base: ExprId,
    pub values: Set,
}

impl Dag {
    /// `condition` as a constraint, if it compares something with a constant.
    pub fn constraint(&mut self, condition: ExprId) -> Option<Constraint> {
        let (atom, holds) = self.literal(condition);
        let (op, &[a, b]) = self.view(atom) else {
            return None;
        };
        let ty = self.ty(a);
        let constant_first = self.as_constant(a).is_some();
        let (bound, varying) = if constant_first { (a, b) } else { (b, a) };
        let bound = self.as_constant(bound)?;
        let (range, holds) = match *op {
            Op::Equal => (Range::point(bound), holds),
            Op::NotEqual => (Range::point(bound), !holds),
            Op::Less(sign) | Op::LessOrEqual(sign) => {
                let gap = u8::from(matches!(op, Op::Less(_)));
                let mut range = Range::of_type(ty, sign);
                if constant_first {
                    range.low = Bound::At(ty.read(sign, bound) + gap);
                } else {
                    range.high = Bound::At(ty.read(sign, bound) - gap);
                }
                (range, holds)
            }
            _ => return None,
        };
        let varying = self.normalized(varying);
        let (base, offset) = self.split_offset(varying);
        let values = Set::from(range).shifted(&-offset, ty);
        Some(Constraint { base, values: if holds { values } else { values.complement(ty) } })
    }

    /// The conditions that put `expr` in `range`.
    pub fn within(&mut self, expr: ExprId, range: &Range) -> Vec<ExprId> {
        if let Some(value) = range.as_point() {
            return vec![self.with(Op::Equal, expr, value.clone())];
        }
        let full = Range::full(self.ty(expr));
        let mut conditions = Vec::new();
        if let Some(low) = range.low.finite().filter(|_| range.low > full.low) {
            let low = self.like(expr, low.clone());
            conditions.push(self.at_most(Sign::Signed, low, expr));
        }
        if let Some(high) = range.high.finite().filter(|_| range.high < full.high) {
            conditions.push(self.with(Op::LessOrEqual(Sign::Signed), expr, high.clone()));
        }
        conditions
    }
}
