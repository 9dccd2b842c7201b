//! Values that are only shifted or stripped of bits, and counters of the bits that fall out.

use super::{Family, Leap, Problem};
use crate::accelerate::count::{Shift, clears_lowest_bit};
use crate::expr::{Dag, ExprId, Op, Sign, Type, VarId};

const CYCLES: usize = 2;

pub fn recognise(dag: &mut Dag, problem: &mut Problem, variable: VarId) -> Option<Leap> {
    let value = dag.read(variable);
    let next = problem.path.update[&variable];
    let mut leap = Leap::new(Family::Shift, [], CYCLES);
    let closed = if let Some(shift) = Shift::of(dag, &mut problem.recurrence, value) {
        shifted(dag, value, shift, problem.steps)?
    } else if clears_lowest_bit(dag, &problem.recurrence, value) {
        let ones = dag.make(Op::CountOnes, &[value]);
        let ty = dag.ty(ones).max(dag.ty(problem.steps));
        let [ones, steps] = [ones, problem.steps].map(|count| dag.resize(Sign::Unsigned, count, ty));
        leap.guards.push(dag.at_most(Sign::Unsigned, ones, steps));
        dag.like(value, 0)
    } else {
        let addend = dag.subtract(next, value);
        let ones = ones_shifted_out(dag, problem, addend)?;
        dag.add(value, ones)
    };
    leap.assignment.insert(variable, closed);
    Some(leap)
}

fn shifted(dag: &mut Dag, value: ExprId, shift: Shift, steps: ExprId) -> Option<ExprId> {
    let ty = dag.ty(value);
    let Type::Bits(width) = ty else {
        let distance = dag.with(Op::Multiply, steps, shift.distance());
        return Some(dag.make(shift.op(), &[value, distance]));
    };
    let comparable = dag.ty(steps).max(Type::Bits(16));
    let wide_steps = dag.resize(Sign::Unsigned, steps, comparable);
    let stays_inside = dag.with(Op::Less(Sign::Unsigned), wide_steps, width.div_ceil(shift.distance()));
    let steps = dag.resize(Sign::Unsigned, steps, ty);
    let distance = dag.with(Op::Multiply, steps, shift.distance());
    let moved = dag.make(shift.op(), &[value, distance]);
    let emptied = if matches!(shift, Shift::Right(Sign::Signed, _)) {
        dag.with(shift.op(), value, width - 1)
    } else {
        dag.like(value, 0)
    };
    Some(dag.select(stays_inside, moved, emptied))
}

/// The sum over all steps of `addend`, if that is the low bit of a value that moves right by one.
fn ones_shifted_out(dag: &mut Dag, problem: &mut Problem, addend: ExprId) -> Option<ExprId> {
    let sources = problem.recurrence.reads(dag, addend);
    let source =
        sources.into_iter().map(|variable| dag.read(variable)).collect::<Vec<_>>().into_iter().find(
            |&source| {
                let low = dag.with(Op::And, source, 1);
                let is_clear = dag.with(Op::Equal, low, 0);
                // However the bit is spelt, the addend is 0 without it and 1 with it.
                [(true, 0), (false, 1)].into_iter().all(|(clear, expected)| {
                    let bit = dag.like(low, expected);
                    let narrow = dag.resize(Sign::Unsigned, source, dag.ty(addend));
                    let narrow_low = dag.with(Op::And, narrow, 1);
                    let known = [
                        (is_clear, dag.boolean(clear)),
                        (low, bit),
                        (narrow_low, dag.like(narrow_low, expected)),
                    ];
                    let value = dag.replace(addend, &mut known.into_iter().collect());
                    dag.is(value, expected)
                })
            },
        )?;
    let Shift::Right(sign, 1) = Shift::of(dag, &mut problem.recurrence, source)? else {
        return None;
    };
    dag.ty(source).width()?;
    if sign == Sign::Signed {
        let minus_one = dag.like(source, -1);
        problem.recurrence.conditions.push(dag.less(sign, minus_one, source));
    }
    let rest = shifted(dag, source, Shift::Right(Sign::Unsigned, 1), problem.steps)?;
    let [before, after] = [source, rest].map(|bits| dag.make(Op::CountOnes, &[bits]));
    let ones = dag.subtract(before, after);
    Some(dag.resize(Sign::Unsigned, ones, dag.ty(addend)))
}
