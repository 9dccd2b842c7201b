//! Trip counts: for how many steps a condition that holds now is sure to go on holding.
//!
//! A count may be too low, since the loop can always go on from where a jump ends. So counters are
//! followed as true integers, and a count stops where one of them would wrap.
//!
//! A counter is given by its forward differences: `[a, b, c]` is `a + b*k + c*k(k-1)/2` after `k` steps.
//! A comparison of two counters holds while three *margins* stay at least 0: the room between the two
//! sides, that below the low side, and that above the high side. A margin that starts at `height` and
//! falls by `step` lasts for `height / step + 1` steps, and the count is the least over the margins.
//!
//! Take `i < n` with `i := i + 7`, in 8 bits without sign. From `i = 10` and `n = 100`, the margin
//! `n - i - 1` is 89, so the count is `89 / 7 + 1 = 13`: the last `i` to pass is 94. From `i = 250` and
//! `n = 255` the count is 1. That is too low, since `i` then wraps to 1, but it is safe.
//!
//! Margins of higher degree are left to `search`, `!=` to `congruence`, and shifts to `bits`.
//!
//! Counters in this form are chains of recurrences: Bachmann, Wang and Zima, "Chains of Recurrences:
//! a method to expedite the evaluation of closed-form functions", ISSAC 1994.

mod bits;
mod congruence;
mod search;

use itertools::{EitherOrBoth, Itertools};

use crate::base::limits::MAX_CONDITIONS;
use crate::base::{Rewrite, Sign, Type, exact_log2};
use crate::ir::{Dag, ExprId, Op};
use crate::recurrence::{Obstacle, Recurrence};

#[derive(Clone, Copy, Debug)]
pub struct Count {
    /// Unsigned. Meaningless where `is_endless` holds.
    pub steps: ExprId,
    pub is_endless: ExprId,
    /// For a count that is dear to work out, a cheap hint that it is large.
    pub hint: Option<ExprId>,
}

impl Count {
    pub fn of(dag: &mut Dag, steps: ExprId) -> Count {
        Count { steps, is_endless: dag.boolean(false), hint: None }
    }

    pub fn endless(dag: &mut Dag, ty: Type) -> Count {
        Count { steps: dag.constant(ty, 0), is_endless: dag.boolean(true), hint: None }
    }

    pub fn is_always_endless(&self, dag: &Dag) -> bool {
        dag.as_boolean(self.is_endless) == Some(true)
    }

    pub fn min(self, dag: &mut Dag, other: Count) -> Count {
        if self.is_always_endless(dag) || other.is_always_endless(dag) {
            return if self.is_always_endless(dag) { other } else { self };
        }
        let ty = dag.ty(self.steps).max(dag.ty(other.steps));
        let [a, b] = [self, other].map(|count| dag.resize(Sign::Unsigned, count.steps, ty));
        let least = dag.minimum(Sign::Unsigned, a, b);
        let unless_endless = dag.select(other.is_endless, a, least);
        Count {
            steps: dag.select(self.is_endless, b, unless_endless),
            is_endless: dag.and(self.is_endless, other.is_endless),
            hint: self.hint.into_iter().chain(other.hint).reduce(|a, b| dag.and(a, b)),
        }
    }

    /// Whether the count is at least `steps`; an endless one is not.
    pub fn reaches(&self, dag: &mut Dag, steps: usize) -> ExprId {
        let ty = dag.ty(self.steps).max(Type::Bits(if steps >> 16 == 0 { 16 } else { 64 }));
        let (wanted, count) = (dag.constant(ty, steps), dag.resize(Sign::Unsigned, self.steps, ty));
        let (ends, is_enough) = (dag.not(self.is_endless), dag.at_most(Sign::Unsigned, wanted, count));
        dag.and(ends, is_enough)
    }
}

/// The counts of `literals`, and of the conditions under which narrow counters do not wrap.
pub fn count_all(
    dag: &mut Dag,
    recurrence: &mut Recurrence,
    mut literals: Vec<ExprId>,
) -> Result<Vec<(ExprId, Count)>, Obstacle> {
    let mut counts = Vec::new();
    loop {
        literals = literals.into_iter().chain(recurrence.conditions.iter().copied()).unique().collect();
        let Some(&literal) = literals.get(counts.len()) else {
            return Ok(counts);
        };
        let found = count(dag, recurrence, literal).filter(|count| {
            count.hint.is_none() && dag.ty(count.steps) != Type::Unbounded && counts.len() < MAX_CONDITIONS
        });
        let why = || {
            let test = dag.quote_or(literal, "one of its tests");
            Obstacle::new(format!(
                "for how many passes {test} holds cannot be told beforehand, or not cheaply"
            ))
        };
        counts.push((literal, found.ok_or_else(why)?));
    }
}

/// The count of `literal`, if it is of a kind that can be counted.
pub fn count(dag: &mut Dag, recurrence: &mut Recurrence, literal: ExprId) -> Option<Count> {
    if recurrence.advance(dag, literal) == literal {
        return Some(Count::endless(dag, Type::BOOL));
    }
    let (atom, holds) = dag.literal(literal);
    let (op, &[a, b]) = dag.view(atom) else {
        return None;
    };
    let op = op.clone();
    if op == Op::Equal && holds && keeps_low_bits(dag, recurrence, a) {
        return Some(Count::endless(dag, Type::BOOL));
    }
    if op == Op::Equal
        && !holds
        && let Some(count) = congruence::of_low_bits(dag, recurrence, a, b)
    {
        return Some(count);
    }
    let Some((left, right)) = recurrence.differences(dag, a).zip(recurrence.differences(dag, b)) else {
        return bits::count(dag, recurrence, literal);
    };
    let mut count = match (op, holds, left.as_slice()) {
        (Op::Less(sign), true, _) => stay_apart(dag, sign, &left, &right, 1),
        (Op::Less(sign), false, _) => stay_apart(dag, sign, &right, &left, 0),
        (Op::Equal, false, &[_, stride]) => {
            let distance = dag.subtract(b, a);
            congruence::solve(dag, stride, distance)
        }
        (Op::Equal, false, _) => stays_on_its_side(dag, a, b, &left[1..]),
        _ => return None,
    };
    if left.len().max(right.len()) > 2 {
        dag.tally.note(Rewrite::CountBySearch);
        let probe = dag.like(a, search::WORTH_SEARCHING);
        let [a, b] = [&left, &right].map(|differences| dag.extrapolate(differences, probe));
        let later = dag.make(dag[atom].op.clone(), &[a, b]);
        count.hint = Some(dag.signed_literal(later, holds));
    }
    Some(count)
}

/// For how long `value`, which has the higher differences `growth`, neither meets nor passes `point`.
fn stays_on_its_side(dag: &mut Dag, value: ExprId, point: ExprId, growth: &[ExprId]) -> Count {
    let mut away = [&[dag.subtract(value, point)], growth].concat();
    let (zero, is_below) = (dag.like(value, 0), dag.is_negative(away[0]));
    away.iter_mut().for_each(|difference| *difference = dag.negate_if(is_below, *difference));
    stay_apart(dag, Sign::Unsigned, &[zero], &away, 1)
}

/// The low bits of a polynomial stay as they are while those of its growth are zero.
fn keeps_low_bits(dag: &mut Dag, recurrence: &mut Recurrence, masked: ExprId) -> bool {
    let (Op::And, &[value, mask]) = dag.view(masked) else {
        return false;
    };
    let is_low = dag.as_constant(mask).is_some_and(|mask| exact_log2(&(mask + 1)).is_some());
    let Some(differences) =
        recurrence.differences(dag, value).filter(|differences| is_low && differences.len() > 1)
    else {
        return false;
    };
    let low_bits = dag.and(differences[1], mask);
    let stays = dag.with(Op::Equal, low_bits, 0);
    recurrence.conditions.extend(Some(stays).filter(|&stays| !dag.is(stays, 0)));
    !dag.is(stays, 0)
}

/// For how long `low + gap <= high`, where each side is given by its differences.
fn stay_apart(dag: &mut Dag, sign: Sign, low: &[ExprId], high: &[ExprId], gap: u8) -> Count {
    let ty = dag.ty(low[0]);
    let [low, high] = [low, high].map(|differences| {
        let signs = std::iter::once(sign).chain(std::iter::repeat(Sign::Signed));
        differences.iter().zip(signs).map(|(&difference, sign)| dag.integer(sign, difference)).collect_vec()
    });
    let mut margins = vec![minus(dag, &high, &low)];
    margins[0][0] = dag.with(Op::Subtract, margins[0][0], gap);
    // Each side is kept from wrapping in one direction by the other.
    if let Some((least, greatest)) = ty.limits(sign) {
        let [least, greatest] = [least, greatest].map(|limit| dag.constant(Type::Unbounded, limit));
        margins.extend([minus(dag, &low, &[least]), minus(dag, &[greatest], &high)]);
    }
    // Of two margins with opposite slopes only one shrinks, so one division serves for both.
    let mut least = Count::endless(dag, ty);
    while let Some(margin) = margins.pop() {
        let opposite = margins.iter().position(|other| are_opposite(dag, &margin, other));
        let count = match opposite.map(|index| margins.remove(index)) {
            Some(other) => either_stays_natural(dag, &margin, &other, ty),
            None => stays_natural(dag, &margin, ty),
        };
        least = count.min(dag, least);
    }
    least
}

/// Whether both margins are linear, with slopes that cancel and whose signs are not known.
fn are_opposite(dag: &mut Dag, a: &[ExprId], b: &[ExprId]) -> bool {
    let (&[_, a], &[_, b]) = (a, b) else {
        return false;
    };
    let sum = dag.add(a, b);
    dag.is(sum, 0) && dag.as_constant(a).is_none()
}

/// The count of whichever of two opposite margins falls.
fn either_stays_natural(dag: &mut Dag, a: &[ExprId], b: &[ExprId], ty: Type) -> Count {
    let [a, b] = [a, b].map(|margin| Descent::of(dag, margin[0], margin[1], ty));
    let [height, step] =
        [(a.height, b.height), (a.step, b.step)].map(|(own, other)| dag.select(a.falls, own, other));
    Descent { falls: dag.or(a.falls, b.falls), height, step }.count(dag)
}

/// A linear margin, in the type of its count.
struct Descent {
    falls: ExprId,
    height: ExprId,
    step: ExprId,
}

impl Descent {
    fn of(dag: &mut Dag, value: ExprId, slope: ExprId, ty: Type) -> Descent {
        let falls = dag.is_negative(slope);
        let [height, step] = [value, dag.make(Op::Negate, &[slope])].map(|integer| {
            let truncated = dag.resize(Sign::Unsigned, integer, ty);
            dag.bounded(truncated)
        });
        Descent { falls: dag.bounded(falls), height, step }
    }

    fn count(self, dag: &mut Dag) -> Count {
        let further = dag.make(Op::Divide(Sign::Unsigned), &[self.height, self.step]);
        Count { steps: dag.with(Op::Add, further, 1), is_endless: dag.not(self.falls), hint: None }
    }
}

/// The differences of `a - b`.
fn minus(dag: &mut Dag, a: &[ExprId], b: &[ExprId]) -> Vec<ExprId> {
    let differences = a.iter().zip_longest(b).map(|pair| match pair {
        EitherOrBoth::Both(&a, &b) => dag.subtract(a, b),
        EitherOrBoth::Left(&a) => a,
        EitherOrBoth::Right(&b) => dag.make(Op::Negate, &[b]),
    });
    differences.collect()
}

/// For how long an integer polynomial that is at least 0 stays so. Each difference must have a
/// magnitude that fits `ty`, which is the type of the count.
fn stays_natural(dag: &mut Dag, differences: &[ExprId], ty: Type) -> Count {
    match *differences {
        [] | [_] => Count::endless(dag, ty),
        [value, slope] => Descent::of(dag, value, slope, ty).count(dag),
        _ => search::stays_natural(dag, differences, ty),
    }
}
