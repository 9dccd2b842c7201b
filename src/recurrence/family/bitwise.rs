//! Affine maps over GF(2): exclusive or, shifts, rotations, masks, and branches on one bit.
//!
//! Bits with exclusive or for their sum are a field, and a word is a vector over it. A step in which
//! each new bit is an exclusive or of old ones is then a matrix. On three bits, `x := x ^ (x << 1)` is
//!
//! ```text
//! ⎛x0⎞   ⎛1 0 0⎞ ⎛x0⎞
//! ⎜x1⎟ ← ⎜1 1 0⎟ ⎜x1⎟
//! ⎝x2⎠   ⎝0 1 1⎠ ⎝x2⎠
//! ```
//!
//! Shift registers, CRCs and xorshift generators are of this kind. See Marsaglia, "Xorshift RNGs", 2003.

use itertools::Itertools;

use super::bits::{self, Bit, Failure, Word};
use super::{Problem, Recognition};
use crate::base::limits::{MAX_BITWISE_NODES, MAX_STATE_BITS};
use crate::base::{Int, Sign};
use crate::ir::{Dag, ExprId, Op, VarId};
use crate::recurrence::{BitwiseMap, Family, Map, Step};

pub fn recognise(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Recognition {
    affine(dag, problem, group).map(|step| vec![step]).ok_or(None)
}

fn affine(dag: &mut Dag, problem: &Problem, group: &[VarId]) -> Option<Step> {
    let state = group.iter().map(|&variable| dag.read(variable)).collect_vec();
    let next = group.iter().map(|variable| problem.path.update[variable]).collect_vec();
    let invariants =
        dag.variables_in(next.iter().copied()).into_iter().filter(|variable| !group.contains(variable));
    let invariants = invariants.map(|variable| dag.read(variable)).collect_vec();
    let inputs = [&state[..], &invariants].concat();
    let widths: Vec<usize> = inputs.iter().map(|&input| dag.ty(input).width()).collect::<Option<_>>()?;
    let is_closed = invariants.iter().all(|&invariant| problem.recurrence.is_invariant(dag, invariant));
    require!(
        is_closed
            && widths.iter().sum::<usize>() <= MAX_STATE_BITS
            && !dag.is_larger_than(next.iter().copied(), MAX_BITWISE_NODES)
    );

    let (map, guards) = BitwiseMap::of(dag, inputs, next)?;
    Some(Step { guards, ..Step::new(Family::Bitwise, group, Map::Bitwise(map)) })
}

impl BitwiseMap {
    /// With the guards that `inputs` fit its bits. `None` if `next` is not affine in them.
    pub fn of(dag: &mut Dag, inputs: Vec<ExprId>, next: Vec<ExprId>) -> Option<(BitwiseMap, Vec<ExprId>)> {
        let widths: Vec<usize> = inputs.iter().map(|&input| dag.ty(input).width()).collect::<Option<_>>()?;
        // A generator of 16 or 32 bits is often kept in a wider variable, and is affine only there.
        let widest = widths.iter().copied().max()?;
        let overlaps = |used| bits::of_inputs(dag, &inputs, &next, used) == Err(Failure::Overlap);
        // Bits that meet also do so among more.
        let most = if overlaps(widest) {
            (1..widest).collect_vec().partition_point(|&used| !overlaps(used))
        } else {
            widest
        };
        let (used, words) = (1..=most)
            .rev()
            .map(|used| read(dag, &inputs, &next, used).map(|words| (used, words)))
            .find(|found| found != &Err(Failure::Overlap))?
            .ok()?;

        let narrowed = inputs.iter().zip(&widths).filter(|&(_, &width)| used < width);
        let guards =
            narrowed.map(|(&input, _)| dag.with(Op::Less(Sign::Unsigned), input, Int::ONE << used)).collect();
        Some((BitwiseMap { inputs, used_bits: used, words, next }, guards))
    }
}

/// The bits of `next`, if all inputs fit `used` bits and so do the results.
fn read(dag: &Dag, inputs: &[ExprId], next: &[ExprId], used: usize) -> Result<Vec<Word>, Failure> {
    let results = bits::of_inputs(dag, inputs, next, used)?;
    if results.iter().all(|word| word.iter().skip(used).all(Bit::is_zero)) {
        Ok(results)
    } else {
        Err(Failure::Overlap)
    }
}
