//! The exclusive or of a counter's values, as in `x ^= i`.
//!
//! What is gathered may be anything that is affine over GF(2) in some counters, such as the Gray code `i ^ (i >> 1)`. An
//! affine map commutes with an exclusive or of oddly many values, so it is applied just once, to the exclusive or of each
//! counter's own values. For evenly many, its constant is taken away.

use itertools::Itertools;

use super::{Problem, Recognition, bits};
use crate::base::Type;
use crate::base::limits::{MAX_BITWISE_NODES, MAX_STATE_BITS};
use crate::ir::{Dag, Op, VarId};
use crate::recurrence::{BitwiseMap, Family, Map, Step};

pub fn recognise(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Recognition {
    let &[variable] = group else {
        return Err(None);
    };
    let map = gathering(dag, problem, variable).ok_or(None)?;
    Ok(vec![Step::new(Family::Bitwise, group, map)])
}

fn gathering(dag: &mut Dag, problem: &mut Problem, variable: VarId) -> Option<Map> {
    let (total, next) = (dag.read(variable), problem.path.update[&variable]);
    let width = dag.ty(total).width()?;
    require!(!dag.is_larger_than([next], MAX_BITWISE_NODES));

    // The largest parts that move evenly, or not at all. A narrow counter may wrap before it is widened.
    let (mut inputs, mut strides, mut pending) = (vec![total], Vec::new(), vec![next]);
    let mut seen = rustc_hash::FxHashSet::from_iter([total]);
    while let Some(expr) = pending.pop() {
        if !seen.insert(expr) || dag.as_constant(expr).is_some() {
            continue;
        }
        let is_widened =
            matches!(dag.view(expr), (Op::Resize(_), &[narrow]) if dag.ty(narrow) < dag.ty(expr));
        let is_apart = !is_widened && !dag.reads_any(expr, &[variable].into());
        if let Some(stride) = is_apart.then(|| problem.recurrence.stride(dag, expr)).flatten() {
            require!((Type::Bits(2)..=Type::Bits(64)).contains(&dag.ty(expr)));
            inputs.push(expr);
            strides.push(stride);
        } else {
            require!(!dag[expr].operands.is_empty());
            pending.extend(&dag[expr].operands);
        }
    }
    let widths = inputs.iter().map(|&input| dag.ty(input).bits()).collect_vec();
    require!(widths.iter().sum::<usize>() <= MAX_STATE_BITS);
    let used_bits = widths.into_iter().max()?;
    let words = bits::of_inputs(dag, &inputs, &[next], used_bits).ok()?;
    let own_bits = ((bits::Bit::ONE << width) - 1u8) << 1;
    let keeps_total =
        words[0].iter().enumerate().all(|(place, bit)| bit & &own_bits == bits::Bit::ONE << (place + 1));
    keeps_total
        .then(|| Map::XorOfCounters(BitwiseMap { inputs, used_bits, words, next: vec![next] }, strides))
}
