//! Merges the many conditions of a composed period into a few that imply them all. The 400 tests
//! `364 < days - c` of a calendar become one range of `days`.

use indexmap::IndexMap;
use itertools::Itertools;

use crate::expr::{Constraint, Dag, ExprId, Int, Op, Range, Set, Sign, Type};

/// Comparisons of the same two values, up to constant offsets.
type Likeness = (Sign, bool, [ExprId; 2]);

pub fn merge_literals(dag: &mut Dag, literals: impl IntoIterator<Item = ExprId>) -> Vec<ExprId> {
    let mut merged = Vec::new();
    let mut constraints: IndexMap<ExprId, Vec<(ExprId, Set)>> = IndexMap::new();
    let mut comparisons: IndexMap<Likeness, Vec<[Int; 2]>> = IndexMap::new();
    for literal in literals {
        let (atom, holds) = dag.literal(literal);
        if let Some(Constraint { base, values }) = dag.constraint(literal) {
            constraints.entry(base).or_default().push((literal, values));
        } else if let (&Op::Less(sign), &[a, b]) = dag.view(atom) {
            let [(low, low_offset), (high, high_offset)] =
                if holds { [a, b] } else { [b, a] }.map(|side| dag.split_offset(side));
            comparisons.entry((sign, holds, [low, high])).or_default().push([low_offset, high_offset]);
        } else {
            merged.push(literal);
        }
    }
    for (base, group) in constraints {
        let all =
            group.iter().fold(Set::from(Range::full(dag.ty(base))), |all, (_, values)| all.intersect(values));
        merged.push(if let [(only, _)] = group[..] { only } else { inside(dag, base, &all) });
    }
    for (likeness, offsets) in comparisons {
        merged.extend(tightest(dag, likeness, &offsets));
    }
    merged
}

/// A condition that puts `base` in the widest piece of `values`, which may go round the ends.
fn inside(dag: &mut Dag, base: ExprId, values: &Set) -> ExprId {
    let Some((least, greatest)) = dag.ty(base).limits(Sign::Signed) else {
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
fn tightest(dag: &mut Dag, (sign, is_strict, bases): Likeness, offsets: &[[Int; 2]]) -> Vec<ExprId> {
    let ty: Type = dag.ty(bases[0]);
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
