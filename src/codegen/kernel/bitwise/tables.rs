//! Checks that tables in memory are those of a CRC. They may change between calls, so each call checks
//! every entry.

use itertools::Itertools;

use super::Run;
use crate::codegen::kernel::with_elements;
use crate::codegen::vector::Value;
use crate::ir::{Edge, Reading, Tables};

/// No system has smaller pages.
const PAGE: usize = 4096;
/// The vectors that are compared in one trip round the loop.
const VECTORS: usize = 8;

/// Takes plain steps until the pages of all `edges` have been read, or no step is left.
pub fn reach_edges<'ctx, 'a, 'f>(run: Run<'ctx, 'a, 'f>, edges: &[Edge]) -> Run<'ctx, 'a, 'f> {
    if edges.is_empty() {
        return run;
    }
    let (code, fold) = (run.code, run.fold);
    let value = |expr| code.evaluate(&[expr], &run.inputs)[0];
    let are_apart = |a: Value<'ctx, 'a>, b: Value<'ctx, 'a>| !(a ^ b).below(PAGE);
    let addresses = edges.iter().map(|edge| value(edge.address)).collect_vec();
    // A table within one page needs no step, since the next one would read from it.
    let doubts =
        edges.iter().zip(&addresses).map(|(edge, &address)| are_apart(address, value(edge.opposite)));
    let first = [vec![code.word(0)], run.state(), doubts.collect()].concat();
    let state = 1..1 + fold.update.len();

    let goes_on = |all: Vec<Value<'ctx, 'a>>| {
        all[state.end..].iter().fold(code.constant(1, [0]), |any, &doubt| any | doubt)
            & all[0].below(run.steps())
    };
    let step = |all: Vec<Value<'ctx, 'a>>| {
        let mut bindings = with_elements(code, &fold.stream, all[0], &run.inputs);
        bindings.extend(fold.update.keys().copied().zip(all[state.clone()].iter().copied()));
        let mut read = Vec::new();
        for load in &fold.lookups {
            let address = code.evaluate(&[load.address], &bindings)[0];
            bindings.insert(load.target, code.load(address, code.dag[load.target].ty.bits(), 1));
            read.push(address);
        }
        let doubts =
            itertools::izip!(edges, &addresses, &all[state.end..]).map(|(edge, &address, &doubt)| {
                edge.lookups.iter().fold(doubt, |doubt, &lookup| doubt & are_apart(address, read[lookup]))
            });
        let next = code.evaluate(&fold.update.values().copied().collect_vec(), &bindings);
        [vec![all[0] + 1], next, doubts.collect()].concat()
    };
    let last = code.repeat(first, goes_on, step);
    run.after(last[0], &last[state.clone()])
}

/// Whether the tables are as `reading` has them, the terms of their divisor below x^width, and the bits
/// of the state that they invert.
pub fn check<'ctx, 'a>(run: &Run<'ctx, 'a, '_>, reading: &Reading, tables: &Tables) -> [Value<'ctx, 'a>; 3] {
    let (code, is_reflected) = (run.code, reading.is_reflected);
    let &Tables { index_bits, entry_bits, mask, may_invert, .. } = tables;
    let addresses = code.evaluate(&tables.addresses, &run.inputs);
    let list = code.scratch(8 * addresses.len());
    addresses.iter().enumerate().for_each(|(index, &address)| code.store(list + 8 * index, address));

    let one = if is_reflected { 1 << (index_bits - 1) } else { 1 };
    let entry = |index: usize| code.peek(addresses[0] + index * entry_bits / 8, entry_bits, 1);
    let first_entry = if may_invert { entry(0) } else { code.constant(entry_bits, [0]) };
    let tail = entry(one) ^ first_entry;
    let (spare, zero) = (entry_bits - reading.width, tail.like(0));
    let cut = |value: Value<'ctx, 'a>| (value << spare) >> spare;
    let inverted = cut(first_entry).equals(0).select(zero, cut(!zero));
    let lowest_degrees =
        ((1u64 << index_bits) - 1) << if is_reflected { reading.width.saturating_sub(index_bits) } else { 0 };
    let times_x = |value: Value<'ctx, 'a>| match is_reflected {
        true => (value >> 1) ^ (cut(tail) & (zero - (value & 1))),
        false => cut((value << 1) ^ (tail & (value << spare).shift_right_signed(entry_bits - 1))),
    };
    let lanes = (8 * code.unit.bytes() / entry_bits).min(1 << index_bits);
    let check_next = |[at, mut power, errors]: [Value<'ctx, 'a>; 3]| {
        let mut basis = Vec::new();
        for _ in 0..index_bits {
            basis.push(power);
            power = times_x(power);
        }
        if is_reflected {
            basis.reverse();
        }
        let origin = basis.iter().fold(zero.like(lowest_degrees), |sum, &entry| sum ^ entry) & inverted;
        [at + 8, power, compare(code.pointer(code.load(list + at, 64, 1)), origin, &basis, errors)]
    };
    let first = [code.word(0), cut(tail), zero.splat(lanes)];
    let [_, _, errors] = match addresses.len() {
        1 => check_next(first),
        count => code.repeat(first, |[at, ..]| at.below(8 * count), check_next),
    };
    [(errors & errors.like(mask)).reduce("or").equals(0), tail, inverted]
}

/// Adds to `errors` the bits in which a table differs from `origin` plus the sums of `basis`, which has a
/// term for each bit of an index.
fn compare<'ctx, 'a>(
    table: Value<'ctx, 'a>,
    origin: Value<'ctx, 'a>,
    basis: &[Value<'ctx, 'a>],
    errors: Value<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    let (code, bits, lanes) = (table.code, errors.bits(), errors.lanes());
    let entries = (VECTORS * lanes).min(1 << basis.len());
    let (within, rest) = basis.split_at(lanes.ilog2() as usize);
    let (across, beyond) = rest.split_at((entries / lanes).ilog2() as usize);

    // The first row of entries. Each other row is that, plus its own first entry.
    let has = |bit: usize| code.constant(bits, (0..lanes).map(|lane| -i8::from(lane >> bit & 1 == 1)));
    let first = within.iter().enumerate().fold(errors.like(0), |sum, (bit, &entry)| sum ^ (has(bit) & entry));
    let row = sums(first, across);
    let heads = code.scratch((bits / 8) << beyond.len());
    for (index, head) in sums(origin, beyond).into_iter().enumerate() {
        code.store(heads + index * bits / 8, head);
    }
    let compare_row = |[at, errors]: [Value<'ctx, 'a>; 2]| {
        let head = code.load(heads + at, bits, 1).splat(lanes);
        let differences = row.iter().enumerate().map(|(index, &expected)| {
            code.peek(table + at * entries + index * lanes * bits / 8, bits, lanes) ^ expected ^ head
        });
        [at + bits / 8, differences.chain([errors]).tree_reduce(|a, b| a | b).unwrap_or(errors)]
    };
    code.repeat([code.word(0), errors], |[at, _]| at.below((bits / 8) << beyond.len()), compare_row)[1]
}

/// `first` plus each subset of `terms`, in binary order.
fn sums<'ctx, 'a>(first: Value<'ctx, 'a>, terms: &[Value<'ctx, 'a>]) -> Vec<Value<'ctx, 'a>> {
    terms.iter().fold(vec![first], |sums, &term| {
        sums.iter().copied().chain(sums.iter().map(|&sum| sum ^ term)).collect()
    })
}
