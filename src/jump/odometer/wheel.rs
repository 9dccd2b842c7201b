//! Finds a branch that a wheel decides, and counts how often it is taken.
//!
//! A *rotation* is a position that gains `gain` in each step, and loses `size` on a carry, which comes
//! when it would reach `size`. After `k` steps it has carried `(position + k * gain) / size` times. The
//! gap in any comparison `a < b` turns so if it rises by `up` while that holds, and otherwise falls by
//! `down`: the size is `up + down`. A position below 0 does not carry until it has come up, and one
//! beyond the size carries in every step until it has come down. So the same quotient is right for
//! those, if it is kept from 0 to `k`.
//!
//! A *timer* starts afresh on a carry, so it carries after `wait` steps and then once in each `period`.
//! Under `if x >= 10 { x := 0 } else { x := x + 4 }`, from `x = 7`, the wait is 1 and the period is 4.

use std::collections::BTreeSet;

use super::{STEPS, WIDE, change, endless, idle};
use crate::algebra::odd_inverse;
use crate::base::{Int, Sign, Type, power_of_two};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Replacements, VarId};
use crate::jump::count::{Count, count};
use crate::recurrence::Recurrence;

/// No more carries are counted at once, so that their product with a size has bits to spare.
const MOST_CARRIES: u64 = 1 << 62;

pub struct Wheel {
    /// It holds in the steps that carry.
    pub condition: ExprId,
    /// The update without a carry, and with one.
    pub sides: [Assignment; 2],
    pub motion: Motion,
    /// Conditions on the first state, under which it moves so.
    pub guards: Vec<ExprId>,
    /// Those of the guards that have been taken out of the sides.
    pub invariants: Vec<ExprId>,
    /// For how many steps it moves so.
    pub limits: Vec<Count>,
    /// The values that its condition reads, each with its value one step later.
    pub equations: Vec<(ExprId, ExprId)>,
}

#[derive(Clone, Copy)]
pub enum Motion {
    /// All are `WIDE`, and the position has a sign. `is_inside` says that it is from 0 to `size - 1`.
    Rotation {
        position: ExprId,
        gain: ExprId,
        size: ExprId,
        is_inside: bool,
    },
    Timer {
        wait: ExprId,
        period: ExprId,
    },
}

impl Wheel {
    /// A counter that only wraps is a wheel if it is narrower than `widest`.
    pub fn find(dag: &mut Dag, update: &Assignment, widest: Type) -> Option<Wheel> {
        let path = endless(update);
        let changing = path.changing();
        let mut wheel = path.choices(dag, path.expressions()).into_iter().find_map(|atom| {
            let (Op::Less(_) | Op::Equal, &[a, b]) = dag.view(atom) else {
                return None;
            };
            require!((Type::Bits(2)..=STEPS).contains(&dag.ty(a)) && dag.reads_any(atom, &changing));
            let [fails, holds] = [false, true].map(|holds| path.assuming(dag, atom, holds));
            let branch =
                Branch { atom, compared: [a, b], sides: [fails?.update, holds?.update], changing: &changing };
            branch
                .overflow(dag)
                .or_else(|| branch.rotation(dag))
                .or_else(|| branch.reset(dag, true))
                .or_else(|| branch.reset(dag, false))
                .or_else(|| branch.multiple(dag))
                .or_else(|| branch.coincidence(dag, widest))
        })?;
        wheel.invariants = idle::remove(dag, &mut wheel.sides);
        wheel.guards.extend(&wheel.invariants);
        Some(wheel)
    }

    pub fn side(&self, carries: bool) -> &Assignment {
        &self.sides[usize::from(carries)]
    }

    /// How many of the first `steps` carry.
    pub fn carries(&self, dag: &mut Dag, steps: ExprId) -> ExprId {
        match self.motion {
            Motion::Rotation { position, gain, size, is_inside } => {
                let steps = dag.resize(Sign::Unsigned, steps, WIDE);
                let travel = dag.multiply(steps, gain);
                let total = dag.add(position, travel);
                let mut carries = dag.make(Op::Divide(Sign::Unsigned), &[total, size]);
                if !is_inside {
                    let (behind, none) = (dag.make(Op::Negate, &[position]), dag.like(steps, 0));
                    let short = [dag.is_negative(position), dag.less(Sign::Unsigned, travel, behind)];
                    let (is_short, some) = (dag.all(short), dag.minimum(Sign::Unsigned, carries, steps));
                    carries = dag.select(is_short, none, some);
                }
                dag.resize(Sign::Unsigned, carries, STEPS)
            }
            Motion::Timer { wait, period } => hits(dag, wait, period, steps),
        }
    }

    /// For how many steps it takes the side `carries` at most `times` times.
    pub fn steps_within(&self, dag: &mut Dag, carries: bool, times: ExprId) -> Option<Count> {
        let longest = dag.constant(WIDE, u64::MAX);
        match self.motion {
            Motion::Rotation { mut position, mut gain, size, .. } => {
                if !carries {
                    // Seen in a mirror, the other steps are those that carry.
                    let top = dag.with(Op::Subtract, size, 1);
                    (position, gain) = (dag.subtract(top, position), dag.subtract(size, gain));
                }
                let most = dag.like(times, MOST_CARRIES);
                let times = dag.minimum(Sign::Unsigned, times, most);
                let times = dag.resize(Sign::Unsigned, times, WIDE);
                let (turns, start) = (dag.with(Op::Add, times, 1), dag.with(Op::Add, position, 1));
                let end = dag.multiply(turns, size);
                let room = dag.subtract(end, start);
                let [least, most] = [times, longest].map(|steps| dag.multiply(steps, gain));
                let travel = dag.maximum(Sign::Signed, room, least);
                let travel = dag.minimum(Sign::Unsigned, travel, most);
                let steps = dag.make(Op::Divide(Sign::Unsigned), &[travel, gain]);
                let (is_still, is_past) = (dag.with(Op::Equal, gain, 0), dag.is_negative(room));
                let has_room = dag.not(is_past);
                let steps = dag.resize(Sign::Unsigned, steps, STEPS);
                Some(Count { steps, is_endless: dag.and(is_still, has_room), hint: None })
            }
            Motion::Timer { wait, period } => {
                require!(carries);
                let [wait, period, times] =
                    [wait, period, times].map(|value| dag.resize(Sign::Unsigned, value, WIDE));
                let later = dag.verbatim(Op::Multiply, &[times, period]);
                let steps = dag.add(wait, later);
                let steps = dag.minimum(Sign::Unsigned, steps, longest);
                let steps = dag.resize(Sign::Unsigned, steps, STEPS);
                Some(Count::of(dag, steps))
            }
        }
    }
}

/// How many of `first`, `first + period` and so on are below `steps`.
pub fn hits(dag: &mut Dag, first: ExprId, period: ExprId, steps: ExprId) -> ExprId {
    let after = dag.with(Op::Add, first, 1);
    let rest = dag.subtract(steps, after);
    let further = dag.make(Op::Divide(Sign::Unsigned), &[rest, period]);
    let (is_reached, some) = (dag.less(Sign::Unsigned, first, steps), dag.with(Op::Add, further, 1));
    let none = dag.like(steps, 0);
    dag.select(is_reached, some, none)
}

/// For how many steps `value` stays from `low` to `high`, as it is now, if each adds `stride`.
pub fn stays_within(dag: &mut Dag, value: ExprId, stride: ExprId, [low, high]: [Int; 2]) -> Count {
    let [low, high] = [low, high].map(|limit| dag.like(value, limit));
    let (falls, below, above) =
        (dag.is_negative(stride), dag.subtract(value, low), dag.subtract(high, value));
    let (room, length) = (dag.select(falls, below, above), dag.negate_if(falls, stride));
    let steps = dag.make(Op::Divide(Sign::Unsigned), &[room, length]);
    let steps = dag.resize(Sign::Unsigned, steps, STEPS);
    Count { steps, is_endless: dag.with(Op::Equal, stride, 0), hint: None }
}

/// A comparison that the update branches on.
struct Branch<'a> {
    atom: ExprId,
    compared: [ExprId; 2],
    /// The update where it fails, and where it holds.
    sides: [Assignment; 2],
    changing: &'a BTreeSet<VarId>,
}

impl Branch<'_> {
    fn invariant(&self, dag: &Dag, expr: ExprId) -> Option<ExprId> {
        (!dag.reads_any(expr, self.changing)).then_some(expr)
    }

    /// What is added to `value` where the comparison is `holds`, if that is always the same.
    fn stride(&self, dag: &mut Dag, value: ExprId, holds: bool) -> Option<ExprId> {
        let stride = change(dag, &self.sides[usize::from(holds)], value);
        self.invariant(dag, stride)
    }

    /// The same, if it is added on both sides.
    fn steady_stride(&self, dag: &mut Dag, value: ExprId) -> Option<ExprId> {
        self.stride(dag, value, true).filter(|&stride| self.stride(dag, value, false) == Some(stride))
    }

    /// The wheel that carries where the comparison is `carries`.
    fn wheel(&self, dag: &mut Dag, carries: bool, motion: Motion, watched: &[ExprId]) -> Wheel {
        let equations = watched.iter().map(|&value| {
            let [fails, holds] = self.sides.each_ref().map(|side| dag.substitute(value, side, Form::Normal));
            (value, dag.select(self.atom, holds, fails))
        });
        let equations = equations.collect();
        let sides = [!carries, carries].map(|holds| self.sides[usize::from(holds)].clone());
        let condition = dag.signed_literal(self.atom, carries);
        Wheel {
            condition,
            sides,
            motion,
            guards: Vec::new(),
            invariants: Vec::new(),
            limits: Vec::new(),
            equations,
        }
    }

    /// A test of whether a sum or a difference wraps: the size is that of the type.
    fn overflow(&self, dag: &mut Dag) -> Option<Wheel> {
        require!(dag[self.atom].op == Op::Less(Sign::Unsigned));
        let ([a, b], ones) = (self.compared, dag.like(self.compared[0], -1));
        let mirrored = [dag.subtract(ones, b), dag.subtract(ones, a)];
        let (position, gain) = [[a, b], mirrored].into_iter().find_map(|[low, high]| {
            let stride = self.steady_stride(dag, low).filter(|&stride| !dag.is(stride, 0))?;
            let (before, opposite) = (dag.subtract(low, stride), dag.make(Op::Negate, &[stride]));
            let [gains, wraps, borrows] = [stride, before, opposite].map(|bound| {
                let difference = dag.subtract(high, bound);
                dag.is(difference, 0)
            });
            if gains || wraps {
                Some((before, stride))
            } else {
                borrows.then(|| (dag.subtract(ones, low), high))
            }
        })?;
        let [position, gain] = [position, gain].map(|value| dag.resize(Sign::Unsigned, value, WIDE));
        let size = dag.constant(WIDE, power_of_two(dag.ty(a).width()?));
        Some(self.wheel(dag, true, Motion::Rotation { position, gain, size, is_inside: true }, &[a, b]))
    }

    /// `a < b`, where the gap from `b` to `a` rises while that holds, and otherwise falls.
    fn rotation(&self, dag: &mut Dag) -> Option<Wheel> {
        let (Op::Less(sign), [a, b]) = (dag[self.atom].op.clone(), self.compared) else {
            return None;
        };
        let rising = [self.stride(dag, a, true)?, self.stride(dag, b, true)?];
        let falling = [self.stride(dag, b, false)?, self.stride(dag, a, false)?];
        let moves = [rising, falling].map(|[own, other]| dag.subtract(own, other));
        let turn = dag.add(moves[0], moves[1]);
        let is_away = |&each: &ExprId| dag.as_constant(each).is_some_and(|length| *length <= Int::ZERO);
        require!(!dag.is(turn, 0) && !moves.iter().any(is_away));

        let (least, greatest) = dag.ty(a).limits(sign)?;
        let [wide_a, wide_b] = [a, b].map(|value| dag.resize(sign, value, WIDE));
        let [up, down] = moves.map(|length| dag.resize(Sign::Unsigned, length, WIDE));
        let (mut guards, mut limits) = (Vec::new(), Vec::new());
        let mut fit = |dag: &mut Dag, edge: ExprId, below: ExprId, above: ExprId| {
            let [least, greatest] = [&least, &greatest].map(|limit| dag.like(a, limit.clone()));
            let rooms = [(below, dag.subtract(edge, least)), (above, dag.subtract(greatest, edge))];
            guards.extend(rooms.map(|(needed, room)| dag.at_most(Sign::Unsigned, needed, room)));
        };
        // The side that moves passes the other by so much at most. A gap that stands passes nothing.
        let (is_still, none) = (dag.with(Op::Equal, moves[0], 0), dag.like(a, 0));
        let beyond = dag.with(Op::Subtract, moves[0], 1);
        let beyond = dag.select(is_still, none, beyond);
        if self.invariant(dag, b).is_some() {
            fit(dag, b, moves[1], beyond);
        } else if self.invariant(dag, a).is_some() {
            fit(dag, a, beyond, moves[1]);
        } else {
            for (pair, length) in [(rising, up), (falling, down)] {
                let [own, other] = pair.map(|stride| dag.resize(Sign::Signed, stride, WIDE));
                let exact = dag.subtract(own, other);
                guards.push(dag.equal(exact, length));
            }
            let drifts = [(a, rising[0]), (b, rising[1]), (b, falling[0]), (a, falling[1])];
            let ends = [least, greatest];
            limits.extend(drifts.map(|(value, stride)| stays_within(dag, value, stride, ends.clone())));
        }
        let (gap, size) = (dag.subtract(wide_a, wide_b), dag.add(up, down));
        // It is not 0, and fits one word.
        let top = dag.with(Op::Subtract, size, 1);
        guards.push(dag.with(Op::Less(Sign::Unsigned), top, u64::MAX));
        let motion = Motion::Rotation { position: dag.add(gap, down), gain: up, size, is_inside: false };
        Some(Wheel { guards, limits, ..self.wheel(dag, false, motion, &[a, b]) })
    }

    /// A value that starts afresh where the comparison is `carries`, and otherwise has a stride.
    fn reset(&self, dag: &mut Dag, carries: bool) -> Option<Wheel> {
        let ([a, b], op) = (self.compared, dag[self.atom].op.clone());
        require!(op != Op::Equal || carries);
        // The comparison, as one of a single variable.
        let dial = dag.declare("dial", dag.ty(a));
        let read = dag.read(dial);
        let (value, operands) = match (&op, self.invariant(dag, a), self.invariant(dag, b)) {
            (_, _, Some(_)) => (a, [read, b]),
            (_, Some(_), _) => (b, [a, read]),
            _ => return None,
        };
        let stride = self.stride(dag, value, !carries).filter(|&stride| !dag.is(stride, 0))?;
        let next = dag.substitute(value, &self.sides[usize::from(carries)], Form::Normal);
        let mut start = self.invariant(dag, next);
        if op == Op::Equal && start.is_none() {
            let leap = self.stride(dag, value, true).filter(|&leap| leap != stride)?;
            start = Some(dag.add(b, leap));
        }
        let (start, test) = (start?, dag.make(op, &operands));
        let waits = dag.signed_literal(test, !carries);
        let step = endless(&[(dial, dag.add(read, stride))].into());
        let mut recurrence = Recurrence::of(dag, &step);
        let Count { steps, is_endless, .. } = count(dag, &mut recurrence, waits)?;

        // A count may be too low, so the step after it must be seen to carry.
        let travel = dag.multiply(steps, stride);
        let end = Assignment::from([(dial, dag.add(read, travel))]);
        let still_waits = dag.substitute(waits, &end, Form::Normal);
        let is_wrong = dag.or(is_endless, still_waits);
        let (is_wrong, none) = (dag.and(waits, is_wrong), dag.like(steps, 0));
        let found = [dag.not(is_wrong), dag.select(waits, steps, none)];
        let [[first_is_exact, wait], [is_exact, between]] = [value, start]
            .map(|from| found.map(|expr| dag.replace(expr, &mut Replacements::from_iter([(read, from)]))));
        let [wait, between] = [wait, between].map(|steps| dag.resize(Sign::Unsigned, steps, STEPS));
        require!(!dag.is(between, 0));
        let period = dag.with(Op::Add, between, 1);
        let fits = dag.with(Op::NotEqual, period, 0);
        let wheel = self.wheel(dag, carries, Motion::Timer { wait, period }, &[value]);
        Some(Wheel { guards: vec![first_is_exact, is_exact, fits], ..wheel })
    }

    /// `t == c`, for a counter with an odd stride: it takes each value of its type once in a round.
    fn coincidence(&self, dag: &mut Dag, widest: Type) -> Option<Wheel> {
        let ([a, b], ty) = (self.compared, dag.ty(self.compared[0]));
        require!(dag[self.atom].op == Op::Equal && ty < widest.min(STEPS));
        let mut counters = dag.variables_in([a, b]);
        counters.retain(|read| self.changing.contains(read));
        require!(counters.iter().all(|&counter| dag[counter].ty == ty));
        let (gap, width) = (dag.subtract(a, b), ty.width()?);
        let stride = self.steady_stride(dag, gap)?;
        let stride = dag.as_constant(stride).filter(|&stride| (stride & Int::ONE).is_one())?;
        let factor = -odd_inverse(stride, width);
        let wait = dag.with(Op::Multiply, gap, factor);
        let (wait, period) =
            (dag.resize(Sign::Unsigned, wait, STEPS), dag.constant(STEPS, power_of_two(width)));
        Some(self.wheel(dag, true, Motion::Timer { wait, period }, &[gap]))
    }

    /// `i % m == r`, for a counter that moves by 1 and a modulus that is known only at run time.
    fn multiple(&self, dag: &mut Dag) -> Option<Wheel> {
        let [remainder, residue] = self.compared;
        let (&Op::Remainder(sign), &[counter, modulus]) = dag.view(remainder) else {
            return None;
        };
        require!(dag[self.atom].op == Op::Equal && dag.as_constant(modulus).is_none());
        self.invariant(dag, modulus).and(self.invariant(dag, residue))?;
        let stride = self.steady_stride(dag, counter)?;
        require!(dag.is(stride, 1) || dag.is(stride, -1));
        let [from, to] = if dag.is(stride, 1) { [remainder, residue] } else { [residue, remainder] };
        let (distance, is_past) = (dag.subtract(to, from), dag.less(Sign::Unsigned, to, from));
        let round = dag.add(distance, modulus);
        let wait = dag.select(is_past, round, distance);
        let [wait, period] = [wait, modulus].map(|steps| dag.resize(Sign::Unsigned, steps, STEPS));
        let (_, greatest) = dag.ty(counter).limits(sign)?;
        let mut guards = vec![dag.less(Sign::Unsigned, residue, modulus)];
        let at_most_greatest = |value| dag.with(Op::LessOrEqual(Sign::Unsigned), value, greatest.clone());
        guards.extend([counter, modulus].map(at_most_greatest));
        let limits = vec![stays_within(dag, counter, stride, [Int::ZERO, greatest])];
        Some(Wheel { guards, limits, ..self.wheel(dag, true, Motion::Timer { wait, period }, &[counter]) })
    }
}
