//! Affine maps over GF(2): exclusive or, shifts, rotations, masks, and branches on one bit.

use dashu_int::UBig;
use dashu_int::ops::BitTest;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::bits::{self, Bit, Failure, Word};
use super::{Family, Leap, Problem};
use crate::accelerate::power::binary;
use crate::expr::{Dag, ExprId, Int, Op, Replacements, Sign, VarId};

/// The most bits of state, with the invariants that are mixed into it.
pub const MAX_BITS: usize = 600;
const MAX_NODES: usize = 2000;

pub fn recognise(dag: &mut Dag, problem: &Problem, group: &[VarId]) -> Option<Leap> {
    let state = group.iter().map(|&variable| dag.read(variable)).collect_vec();
    let next = group.iter().map(|variable| problem.path.update[variable]).collect_vec();
    let invariants =
        dag.variables_in(next.iter().copied()).into_iter().filter(|variable| !group.contains(variable));
    let invariants = invariants.map(|variable| dag.read(variable)).collect_vec();
    let inputs = [&state[..], &invariants].concat();
    let widths: Vec<usize> = inputs.iter().map(|&input| dag.ty(input).width()).collect::<Option<_>>()?;
    let is_closed = invariants.iter().all(|&invariant| problem.recurrence.is_invariant(dag, invariant));
    (is_closed
        && widths.iter().sum::<usize>() <= MAX_BITS
        && !dag.is_larger_than(next.iter().copied(), MAX_NODES))
    .then_some(())?;

    // A generator of 16 or 32 bits is often kept in a wider variable, and is affine only there.
    let widest = widths.iter().copied().max()?;
    let (used, words) = (1..=widest)
        .rev()
        .map(|used| read(dag, &inputs, &next, used).map(|words| (used, words)))
        .find(|found| found != &Err(Failure::Overlap))?
        .ok()?;

    let own_bits = widths[..state.len()].iter().map(|&width| width.min(used));
    let rows = words.iter().zip(own_bits).flat_map(|(word, bits)| &word[..bits]).cloned();
    let fixed = (1 + widths[..state.len()].iter().map(|&width| width.min(used)).sum::<usize>()..)
        .take(widths[state.len()..].iter().map(|&width| width.min(used)).sum());
    let rows =
        std::iter::once(UBig::ONE).chain(rows).chain(fixed.map(|index| UBig::ONE << index)).collect_vec();
    let step = |dag: &mut Dag, current: &[ExprId]| {
        let mut replacements: Replacements = state.iter().copied().zip(current.iter().copied()).collect();
        next.iter().map(|&value| dag.replace(value, &mut replacements)).collect_vec()
    };
    let power = binary::apply(dag, &rows, &state, step, problem.steps)?;

    let mut leap = Leap::new(Family::Bitwise, group.iter().copied().zip(power.state), power.cycles);
    for (&input, _) in inputs.iter().zip(&widths).filter(|&(_, &width)| used < width) {
        leap.guards.push(dag.with(Op::Less(Sign::Unsigned), input, Int::ONE << used));
    }
    leap.laws = state
        .iter()
        .zip(&words)
        .map(|(&value, word)| (value, spell_out(dag, value, word, &inputs, used)))
        .collect();
    Some(leap)
}

/// The bits of `next`, if all inputs fit `used` bits and so do the results.
fn read(dag: &Dag, inputs: &[ExprId], next: &[ExprId], used: usize) -> Result<Vec<Word>, Failure> {
    let mut numbers = 1..;
    let mut words = FxHashMap::default();
    for &input in inputs {
        let bit =
            |index: usize| if index < used { UBig::ONE << numbers.next().unwrap_or(0) } else { Bit::ZERO };
        words.insert(input, (0..dag.ty(input).width().unwrap_or(0)).map(bit).collect());
    }
    bits::read(dag, next, &mut words)?;
    let results = next.iter().map(|value| words[value].clone()).collect_vec();
    if results.iter().all(|word| word.iter().skip(used).all(Bit::is_zero)) {
        Ok(results)
    } else {
        Err(Failure::Overlap)
    }
}

/// The matrix as an expression, by diagonals: each is one input, shifted and masked.
fn spell_out(dag: &mut Dag, like: ExprId, word: &Word, inputs: &[ExprId], used: usize) -> ExprId {
    let ty = dag.ty(like);
    let mask_of = |has: &dyn Fn(usize, &Bit) -> bool| -> Int {
        word.iter()
            .enumerate()
            .filter(|&(index, bit)| has(index, bit))
            .map(|(index, _)| Int::ONE << index)
            .sum()
    };
    let mut sum = dag.like(like, mask_of(&|_, bit| bit.bit(0)));
    let mut first = 1;
    for &input in inputs {
        let bits = dag.ty(input).width().unwrap_or(0).min(used);
        let wide = dag.resize(Sign::Unsigned, input, ty.max(dag.ty(input)));
        for offset in 1 - word.len().cast_signed()..bits.cast_signed() {
            let mask = mask_of(&|index, bit| {
                index
                    .checked_add_signed(offset)
                    .is_some_and(|source| source < bits && bit.bit(first + source))
            });
            if !mask.is_zero() {
                let distance = dag.like(wide, offset.unsigned_abs());
                let moved = dag.verbatim(
                    if offset < 0 { Op::ShiftLeft } else { Op::ShiftRight(Sign::Unsigned) },
                    &[wide, distance],
                );
                let moved = dag.resize(Sign::Unsigned, moved, ty);
                let diagonal = dag.with(Op::And, moved, mask);
                sum = dag.make(Op::Xor, &[sum, diagonal]);
            }
        }
        first += bits;
    }
    sum
}
