//! Blocks of a shift register's values, from earlier blocks.
//!
//! If the step's minimal polynomial is x⁹ + x⁵ + 1, any linear function `v` of the state has
//! `v[n+9] = v[n+5] ^ v[n]`. Over GF(2), squaring a polynomial only spreads its terms: x¹⁸ + x¹⁰ + 1. So
//! `v[n + 9·64] = v[n + 5·64] ^ v[n]` too, and a block of 64 values costs one exclusive or, however many
//! shifts a pass takes. The state itself is not needed until the end, where it jumps.
//!
//! See Lewis and Payne, "Generalized Feedback Shift Register Pseudorandom Number Algorithm", 1973.

use std::collections::BTreeSet;

use super::Problem;
use crate::base::limits::{BLOCK_BITS, HISTORY_BYTES};
use crate::base::{Sign, Type};
use crate::ir::lanes::{History, Register};
use crate::ir::{Assignment, Dag, ExprId, Op, Replacements, VarId};
use crate::jump::closed_form;
use crate::recurrence::{BitwiseMap, Step};

/// Fewer lanes would not fill the common vectors.
const LEAST_BLOCK_BITS: usize = 256;

/// Puts tracks in `results` wherever they read the register. Also gives the cycles for the last jump.
pub fn find(
    dag: &mut Dag,
    problem: &Problem,
    step: &Step,
    map: &BitwiseMap,
    results: &mut [ExprId],
) -> Option<(History, usize)> {
    let register = register(dag, step, map);
    require!(register.polynomial.degree() * LEAST_BLOCK_BITS <= 8 * HISTORY_BYTES);
    let own: BTreeSet<VarId> = step.variables.iter().copied().collect();
    let (mut tracks, mut replacements) = (Assignment::new(), Replacements::default());
    let (mut pending, mut seen) = (results.to_vec(), BTreeSet::new());
    while let Some(expr) = pending.pop() {
        if !seen.insert(expr) || !dag.reads_any(expr, &own) {
            continue;
        }
        // An extension would only make the history larger.
        let is_extension = matches!(dag.view(expr), (Op::Resize(_), &[inner]) if is_word(dag, inner) && dag.ty(inner) < dag.ty(expr));
        if is_word(dag, expr) && !is_extension && map.is_linear(dag, expr) {
            let track = dag.declare("track", dag.ty(expr));
            tracks.insert(track, expr);
            replacements.insert(expr, dag.read(track));
        } else {
            require!(dag.as_variable(expr).is_none());
            pending.extend(&dag[expr].operands);
        }
    }
    results.iter_mut().for_each(|result| *result = dag.replace(*result, &mut replacements));

    let steps = dag.read(problem.stream.steps);
    let steps = dag.resize(Sign::Unsigned, steps, Type::Bits(32));
    let jump = closed_form(dag, std::slice::from_ref(step), steps)?;
    Some((History { register, tracks, jump: jump.assignment }, jump.cycles))
}

pub fn register(dag: &Dag, step: &Step, map: &BitwiseMap) -> Register {
    let step = step.variables.iter().copied().zip(map.next.iter().copied()).collect();
    Register { step, polynomial: map.minimal_polynomial(dag) }
}

/// The most lanes of so many bits for which the history has room.
pub fn block(dag: &Dag, history: &History, bits: usize) -> Option<usize> {
    let bytes: usize = history.tracks.keys().map(|&track| dag[track].ty.bytes()).sum();
    let room = HISTORY_BYTES.checked_div(bytes * history.register.polynomial.degree().next_power_of_two())?;
    Some((1 << room.checked_ilog2()?).min(BLOCK_BITS / bits)).filter(|block| block * bits >= LEAST_BLOCK_BITS)
}

fn is_word(dag: &Dag, expr: ExprId) -> bool {
    matches!(dag.ty(expr), Type::Bits(8 | 16 | 32 | 64))
}
