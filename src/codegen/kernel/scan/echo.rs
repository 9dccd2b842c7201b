//! A running total that looks back by a distance which is known only at run time.
//!
//! Shuffles of bytes take their patterns from a register, so the rounds can be worked out in each call. They
//! stay within one register, and each lane then gains the last item of its channel in the register before.

use itertools::Itertools;

use super::lanes::combine;
use super::with_counters;
use crate::base::Sign;
use crate::base::limits::MAX_ECHO_BYTES as BYTES;
use crate::codegen::kernel::items;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::VarId;
use crate::ir::scan::{Scan, Stage};

/// Takes so many steps, which fill whole registers.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    scan: &Scan,
    stage: &Stage,
    [source, output]: [VarId; 2],
    inputs: &Bindings<'ctx, 'a>,
    steps: Value<'ctx, 'a>,
) {
    let (distance, lanes) = (inputs[&output] - inputs[&source], scan.lanes(BYTES));
    let places = code.constant(8, 0..BYTES);
    let rounds =
        (0..lanes.ilog2() as usize).map(|round| places - (distance.resize(Sign::Unsigned, 8) << round));
    let rounds = rounds.collect_vec();
    let channels =
        (1..=BYTES).flat_map(|distance| (0..BYTES).map(move |at| BYTES - distance + at % distance));
    let channels = code.load(code.table(8, channels) + (distance - 1) * BYTES, 8, BYTES);
    // Only the bytes within the distance are known to be there.
    let take_byte = |[at, bytes]: [Value<'ctx, 'a>; 2]| {
        let byte = code.load(inputs[&source] + at, 8, 1);
        [at + 1, bytes.shuffle(byte.splat(BYTES), 1..=BYTES)]
    };
    let [_, before] = code.repeat([code.word(0), places.like(0)], |[at, _]| at.below(distance), take_byte);

    let step = |[at, last]: [Value<'ctx, 'a>; 2]| {
        let mut bindings = with_counters(code, scan, inputs, at, lanes);
        bindings.extend(scan.streams.iter().flat_map(|stream| items::read(code, stream, inputs, at, lanes)));
        let terms = code.evaluate(&[stage.term], &bindings)[0].splat(lanes);
        let own = rounds.iter().fold(terms, |sums, &round| combine(stage.operation, sums, pick(sums, round)));
        let totals = combine(stage.operation, own, pick(last, channels));
        items::write(code, inputs[&output], at, &[totals]);
        [at + lanes, totals]
    };
    code.repeat([code.word(0), before.view(scan.bits)], |[at, _]| at.below(steps), step);
}

/// The bytes at these places, and zero for a negative one.
fn pick<'ctx, 'a>(value: Value<'ctx, 'a>, places: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let code = value.code;
    let name = if code.unit.is_x86() { "llvm.x86.ssse3.pshuf.b.128" } else { "llvm.aarch64.neon.tbl1.v16i8" };
    code.call(name, &[value.view(8), places], 8, BYTES).view(value.bits())
}
