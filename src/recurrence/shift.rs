//! Steps that only move or strip the bits of a value.

use super::Recurrence;
use crate::base::Sign;
use crate::ir::{Dag, ExprId, Op};

/// What a step does to a value that it only shifts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shift {
    Left(usize),
    Right(Sign, usize),
}

impl Shift {
    pub fn of(dag: &mut Dag, recurrence: &mut Recurrence, value: ExprId) -> Option<Shift> {
        let ty = dag.ty(value);
        let mut attempt = recurrence.clone();
        // An atom that cannot be lifted may still be a shifted variable.
        let _ = attempt.lift(dag, value);
        let next = attempt.advance(dag, value);
        let distances = 1..ty.width().unwrap_or(64).min(64);
        let shifts = distances.flat_map(|by| {
            [Shift::Right(Sign::Unsigned, by), Shift::Right(Sign::Signed, by), Shift::Left(by)]
        });
        let looks_shifted = matches!(dag[next].op, Op::ShiftRight(_) | Op::Multiply);
        let shift = shifts
            .filter(|shift| {
                looks_shifted && (ty.width().is_some() || matches!(shift, Shift::Right(Sign::Signed, _)))
            })
            .find(|shift| dag.with(shift.op(), value, shift.distance()) == next)?;
        *recurrence = attempt;
        Some(shift)
    }

    pub fn op(self) -> Op {
        match self {
            Shift::Left(_) => Op::ShiftLeft,
            Shift::Right(sign, _) => Op::ShiftRight(sign),
        }
    }

    pub fn distance(self) -> usize {
        let (Shift::Left(distance) | Shift::Right(_, distance)) = self;
        distance
    }
}

/// Whether each step does `value := value & (value - 1)`.
pub fn clears_lowest_bit(dag: &mut Dag, recurrence: &Recurrence, value: ExprId) -> bool {
    let below = dag.with(Op::Subtract, value, 1);
    dag.ty(value).width().is_some() && recurrence.advance(dag, value) == dag.and(value, below)
}
