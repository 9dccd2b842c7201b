//! Every prefix of a block at once, with neighbouring steps in neighbouring lanes.

mod echo;
mod filter;
mod lanes;

use itertools::Itertools;

use super::{items, plain};
use crate::base::Sign;
use crate::base::limits::MAX_ECHO_BYTES;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::Fold;
use crate::ir::scan::{Gathered, Scan};
use crate::target::Unit;
use filter::Filter;
use lanes::delayed;
pub use lanes::totals_before;

pub fn units(scan: &Scan) -> &'static [Unit] {
    if scan.echo.is_some() {
        &[Unit::Avx2, Unit::Neon]
    } else if scan.suits_short_vectors {
        &[Unit::Avx512, Unit::Avx2, Unit::Neon]
    } else {
        &[Unit::Avx512, Unit::Avx2]
    }
}

/// There must be more than a block of passes. The last is always a plain one.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    scan: &Scan,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    if code.unit == Unit::Scalar {
        return plain(code, fold, inputs);
    }
    let bytes = if scan.echo.is_some() { MAX_ECHO_BYTES } else { code.unit.bytes() };
    let most = inputs[&fold.stream.steps] - 1;
    let passes = most - most.remainder(scan.block(bytes));
    let steps = passes * scan.steps_in_pass;
    let mut rest = with_counters(code, scan, inputs, steps, 1);
    match scan.echo {
        Some(source) => {
            echo::write(code, scan, &scan.stages[0], [source, scan.outputs[0].address], inputs, steps)
        }
        None => rest.extend(through_filters(code, scan, inputs, steps)),
    }
    let restored = code.evaluate(&scan.restored.values().copied().collect_vec(), &rest);
    rest.extend(scan.restored.keys().copied().zip(restored));
    plain(code, fold, &moved_on(code, fold, rest, passes))
}

/// Takes so many steps, which fill whole registers, and gives the state of the stages and the totals.
fn through_filters<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    scan: &Scan,
    inputs: &Bindings<'ctx, 'a>,
    steps: Value<'ctx, 'a>,
) -> Bindings<'ctx, 'a> {
    let lanes = scan.lanes(code.unit.bytes());
    let filters = scan.stages.iter().map(|stage| Filter::new(code, stage, inputs, lanes)).collect_vec();
    let first = filters.iter().flat_map(|filter| filter.first_registers(inputs));
    let first = first.chain(scan.gathered.iter().map(|total| inputs[&total.variable].like(0).splat(lanes)));

    let step = |state: Vec<Value<'ctx, 'a>>| {
        let (at, mut past, mut kept) = (state[0], state[1..].iter().copied(), vec![state[0] + lanes]);
        let mut bindings = with_counters(code, scan, inputs, at, lanes);
        bindings.extend(scan.streams.iter().flat_map(|stream| items::read(code, stream, inputs, at, lanes)));
        for filter in &filters {
            let terms = code.evaluate(&[filter.stage.term], &bindings)[0].splat(lanes);
            let values = filter.advance(terms, &mut past, &mut kept);
            let variables = std::iter::once(&filter.stage.value).chain(&filter.stage.earlier);
            bindings.extend(variables.zip(0..).map(|(&variable, age)| (variable, delayed(&values, age))));
        }
        for output in &scan.outputs {
            let values =
                code.evaluate(&output.items, &bindings).iter().map(|item| item.splat(lanes)).collect_vec();
            items::write_along(code, &scan.streams[0], inputs[&output.address], at, &values);
        }
        for (total, so_far) in scan.gathered.iter().zip(past) {
            kept.push(gather(total, so_far, code.evaluate(&[total.term], &bindings)[0].splat(lanes)));
        }
        kept
    };
    let last = code.repeat(
        std::iter::once(code.word(0)).chain(first).collect_vec(),
        |state| state[0].below(steps),
        step,
    );

    let (mut state, mut registers) = (Bindings::default(), last[1..].iter().copied());
    for filter in &filters {
        let own = registers.by_ref().take(filter.depths().sum()).collect_vec();
        let latest = own.iter().rev().flat_map(|register| (0..lanes).rev().map(|lane| register.lane(lane)));
        state.extend(filter.stage.earlier.iter().copied().zip(latest));
    }
    for (total, parts) in scan.gathered.iter().zip(registers) {
        let all = parts.reduce(if total.is_xor { "xor" } else { "add" });
        state.insert(total.variable, gather(total, inputs[&total.variable], all));
    }
    state
}

fn gather<'ctx, 'a>(total: &Gathered, a: Value<'ctx, 'a>, b: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    if total.is_xor { a ^ b } else { a + b }
}

/// `inputs`, with the counters of so many steps from number `at` on.
fn with_counters<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    scan: &Scan,
    inputs: &Bindings<'ctx, 'a>,
    at: Value<'ctx, 'a>,
    lanes: usize,
) -> Bindings<'ctx, 'a> {
    let counters = scan.counters.iter().map(|(counter, &stride)| {
        let stride = code.evaluate(&[stride], inputs)[0];
        let first = inputs[counter] + at.resize(Sign::Unsigned, stride.bits()) * stride;
        (*counter, code.constant(stride.bits(), 0..lanes) * stride + first)
    });
    inputs.clone().into_iter().chain(counters).collect()
}

/// With the addresses and the count that are left after so many passes.
fn moved_on<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    mut inputs: Bindings<'ctx, 'a>,
    passes: Value<'ctx, 'a>,
) -> Bindings<'ctx, 'a> {
    let direction = fold.stream.stride.signum();
    let written =
        fold.outputs.iter().map(|output| (output.address, output.window(code.dag).cast_signed() * direction));
    let read = fold.streams().map(|stream| (stream.address, stream.stride));
    for (variable, stride) in written.chain(read).chain([(fold.stream.steps, -1)]) {
        inputs.insert(variable, inputs[&variable] + passes * passes.like(stride));
    }
    inputs
}
