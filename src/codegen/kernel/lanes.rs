//! Writes an array a block at a time, with neighbouring passes in neighbouring lanes.

use itertools::Itertools;

use super::plain;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::{Assignment, Fold, Lanes, Total};
use crate::target::Unit;

pub const UNITS: [Unit; 2] = [Unit::Avx512, Unit::Avx2];

/// The number of steps must be a multiple of the block.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    kernel: &Lanes,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    let (Some(output), [doublings @ .., whole], false) =
        (fold.output, &kernel.leaps[..], code.unit == Unit::Scalar)
    else {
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
            for element in &fold.stream.elements {
                let address = code.pointer(inputs[&fold.stream.address]) + at * fold.stream.window();
                bindings.insert(element.variable, code.load(address, 8 * fold.stream.window(), lanes));
            }
            for (total, carry) in kernel.totals.iter().zip(&mut carries) {
                let terms = code.evaluate(&[total.term], &bindings)[0].splat(lanes);
                bindings.insert(total.variable, totals_before(total, terms, carry));
            }
            let items = code.evaluate(&[output.value], &bindings)[0].splat(lanes);
            code.store(code.pointer(inputs[&output.address]) + at * (items.bits() / 8), items);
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

/// The total before each lane's term. `carry` is that before the first, and becomes that after the last.
fn totals_before<'ctx, 'a>(
    total: &Total,
    terms: Value<'ctx, 'a>,
    carry: &mut Value<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    let plus = |a: Value<'ctx, 'a>, b: Value<'ctx, 'a>| if total.is_xor { a ^ b } else { a + b };
    let lanes = terms.lanes();
    // After the round for a distance d, each lane has the sum of the last 2d terms.
    let sums = (0..lanes.ilog2()).fold(terms, |sums, round| {
        plus(sums, sums.like(0).shuffle(sums, (0..lanes).map(|lane| lanes + lane - (1 << round))))
    });
    let after = plus(sums, *carry);
    *carry = plus(*carry, sums.shuffle(sums, vec![lanes - 1; lanes]));
    if total.is_xor { after ^ terms } else { after - terms }
}
