//! Writes an array a block at a time, with neighbouring passes in neighbouring lanes.

use itertools::Itertools;

use super::scan::totals_before;
use super::{items, plain};
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::{Assignment, Fold, Lanes};
use crate::target::Unit;

pub const UNITS: [Unit; 2] = [Unit::Avx512, Unit::Avx2];

/// The number of steps must be a multiple of the block.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    kernel: &Lanes,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    let ([doublings @ .., whole], false) = (&kernel.leaps[..], code.unit == Unit::Scalar) else {
        return plain(code, fold, inputs);
    };
    let (block, lanes) = (kernel.block(), 8 * code.unit.bytes() / kernel.bits);
    let leap = |leap: &Assignment, from: &[Value<'ctx, 'a>]| {
        let mut bindings = inputs.clone();
        bindings.extend(leap.keys().copied().zip(from.iter().copied()));
        let values = code.evaluate(&leap.values().copied().collect_vec(), &bindings);
        values.into_iter().zip(from).map(|(value, like)| value.splat(like.lanes())).collect_vec()
    };
    // Each doubling puts the states that are so many passes later behind those that there are.
    let seeds = whole.keys().map(|variable| inputs[variable]).collect_vec();
    let spread = doublings.iter().fold(seeds, |first, doubling| {
        let later = leap(doubling, &first);
        first.into_iter().zip(later).map(|(first, later)| first.followed_by(later)).collect()
    });
    let carries = kernel.totals.iter().map(|total| inputs[&total.variable].splat(lanes));
    let first = std::iter::once(code.word(0)).chain(spread).chain(carries).collect_vec();

    let step = |state: Vec<Value<'ctx, 'a>>| {
        let (pass, (leaping, carries)) = (state[0], state[1..].split_at(whole.len()));
        let mut carries = carries.to_vec();
        for start in (0..block).step_by(lanes) {
            let (mut bindings, at) = (inputs.clone(), pass + start);
            bindings
                .extend(whole.keys().copied().zip(leaping.iter().map(|all| all.part(start..start + lanes))));
            bindings.extend(items::read(code, &fold.stream, inputs, at, lanes));
            for (total, carry) in kernel.totals.iter().zip(&mut carries) {
                let terms = code.evaluate(&[total.term], &bindings)[0].splat(lanes);
                bindings.insert(total.variable, totals_before(total.is_xor, terms, carry));
            }
            for output in &fold.outputs {
                let values = code
                    .evaluate(&output.items, &bindings)
                    .iter()
                    .map(|item| item.splat(lanes))
                    .collect_vec();
                items::write(code, inputs[&output.address], at, &values);
            }
        }
        [vec![pass + block], leap(whole, leaping), carries].concat()
    };
    let last = code.repeat(first, |state| state[0].below(inputs[&fold.stream.steps]), step);
    let variables = whole.keys().chain(kernel.totals.iter().map(|total| &total.variable));
    variables
        .zip(&last[1..])
        .sorted_by_key(|&(variable, _)| variable)
        .map(|(_, value)| value.lane(0))
        .collect()
}
