//! Merges the many conditions of a composed period into a few that imply them all.
//!
//! The merged conditions may be stronger than the originals, never weaker: where they fail too early,
//! the loop just iterates. There are two ways to merge.
//!
//! Tests of one value against constants are sets of values, and are intersected. In a calendar,
//! `364 < days`, `364 < days - 365` and `364 < days - 730` become `1095 <= days`. A range of machine
//! integers takes one test, since `low <= x <= high` is `x - low <= high - low` without sign
//! (Warren, *Hacker's Delight*, section 4-1).
//!
//! Of comparisons that differ only in constant offsets, the tightest implies the rest if nothing
//! wraps. `i < n`, `i + 1 < n` and `i + 2 < n` become `i + 2 < n` and `i <= MAX - 2`. The second is
//! needed: in 8 signed bits with `i = 126` and `n = 0`, `i + 2` is -128, which is below `n` while `i` is not.

use indexmap::IndexMap;
use itertools::Itertools;

use crate::analysis::{Constraint, Range, Set};
use crate::base::{Int, Sign};
use crate::ir::{Dag, ExprId, Op};

/// `low + a < high + b`, or the same with `<=`, for any constant offsets `a` and `b`.
#[derive(PartialEq, Eq, Hash)]
struct Comparison {
    sign: Sign,
    is_strict: bool,
    /// `low` and `high`.
    bases: [ExprId; 2],
}

/// Conditions that together imply all of `literals`.
pub fn merge_literals(dag: &mut Dag, literals: impl IntoIterator<Item = ExprId>) -> Vec<ExprId> {
    let mut merged = Vec::new();
    let mut constraints: IndexMap<ExprId, Vec<(ExprId, Set)>> = IndexMap::new();
    let mut comparisons: IndexMap<Comparison, Vec<[Int; 2]>> = IndexMap::new();
    for literal in literals {
        let (atom, holds) = dag.literal(literal);
        if let Some(Constraint { base, values }) = dag.constraint(literal) {
            constraints.entry(base).or_default().push((literal, values));
        } else if let (&Op::Less(sign), &[a, b]) = dag.view(atom) {
            let [(low, low_offset), (high, high_offset)] =
                if holds { [a, b] } else { [b, a] }.map(|side| dag.split_offset(side));
            let comparison = Comparison { sign, is_strict: holds, bases: [low, high] };
            comparisons.entry(comparison).or_default().push([low_offset, high_offset]);
        } else {
            merged.push(literal);
        }
    }
    for (base, group) in constraints {
        let all =
            group.iter().fold(Set::from(Range::full(dag.ty(base))), |all, (_, values)| all.intersect(values));
        merged.push(if let [(only, _)] = group[..] { only } else { inside(dag, base, &all) });
    }
    for (comparison, offsets) in comparisons {
        merged.extend(tightest(dag, comparison, &offsets));
    }
    merged
}

/// A condition that puts `base` in the widest piece of `values`, which may go round the ends.
fn inside(dag: &mut Dag, base: ExprId, values: &Set) -> ExprId {
    let Some((least, greatest)) = dag.ty(base).limits(Sign::Signed) else {
        // Unbounded integers keep the first piece and the last, which may be endless.
        let ends = [values.ranges().first(), values.ranges().last()].into_iter().flatten().dedup();
        let pieces = ends.map(|range| {
            let conditions = dag.within(base, range);
            dag.all(conditions)
        });
        let pieces = pieces.collect_vec();
        return dag.any(pieces);
    };
    let mut pieces = values
        .ranges()
        .iter()
        .filter_map(|range| Some((range.low.finite()?.clone(), range.high.finite()?.clone())))
        .collect_vec();
    // Pieces that touch both ends of the type are one piece, with wrap-around.
    if let [(first_low, first_high), .., (last_low, last_high)] = &pieces[..]
        && (first_low, last_high) == (&least, &greatest)
    {
        pieces.push((last_low.clone(), last_high + (first_high - first_low) + 1));
    }
    let Some((low, high)) = pieces.into_iter().max_by_key(|(low, high)| high - low) else {
        return dag.boolean(false);
    };
    let offset = dag.with(Op::Subtract, base, low.clone());
    dag.with(Op::LessOrEqual(Sign::Unsigned), offset, high - low)
}

/// The comparison of the highest low side with the lowest high side, and that neither side wraps
/// between its offsets.
fn tightest(dag: &mut Dag, comparison: Comparison, offsets: &[[Int; 2]]) -> Vec<ExprId> {
    let Comparison { sign, is_strict, bases } = comparison;
    let ty = dag.ty(bases[0]);
    let mut conditions = Vec::new();
    let [(_, low), (high, _)] = [0, 1].map(|side| {
        let (least, greatest) =
            offsets.iter().map(|pair| pair[side].clone()).minmax().into_option().unwrap_or_default();
        let first = dag.with(Op::Add, bases[side], least.clone());
        if let Some((_, top)) = ty.limits(sign) {
            conditions.push(dag.with(Op::LessOrEqual(sign), first, top - (&greatest - least)));
        }
        (first, dag.with(Op::Add, bases[side], greatest))
    });
    conditions.push(dag.make(if is_strict { Op::Less(sign) } else { Op::LessOrEqual(sign) }, &[low, high]));
    conditions
}
