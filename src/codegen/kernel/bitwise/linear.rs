//! Kernels for affine steps that are not CRCs.

use super::carryless::{Divisor, advance, product};
use super::{Run, maps};
use crate::codegen::vector::Value;
use crate::ir::Planes;

/// Adds all whole periods together, and takes plain steps over their sum and over what is left.
pub fn periodic<'ctx, 'a>(run: &Run<'ctx, 'a, '_>, period: usize) -> Vec<Value<'ctx, 'a>> {
    let (code, stream) = (run.code, &run.fold.stream);
    let (size, length) = (period * stream.window(), run.steps() * stream.window());
    let add_up = |at: Value<'ctx, 'a>, sum: Value<'ctx, 'a>| {
        let bytes = sum.lanes();
        let add = |[at, sum]: [Value<'ctx, 'a>; 2]| [at + bytes, sum ^ run.bytes().load(at, bytes)];
        code.repeat([at, sum], |[at, _]| at.below(length & !(bytes - 1)), add)
    };
    let [at, mut sum] = add_up(code.word(0), code.constant(8, vec![0; size.max(4 * code.unit.bytes())]));
    while sum.lanes() > size {
        sum = sum.part(0..sum.lanes() / 2) ^ sum.part(sum.lanes() / 2..sum.lanes());
    }
    let room = code.scratch(size);
    code.store(room, add_up(at, sum)[1]);

    let mut once = run.clone();
    once.inputs
        .insert(stream.address, if stream.stride < 0 { room + (size - stream.window()) } else { room });
    once.inputs.insert(stream.steps, code.word(period));
    run.after(run.steps() & !(period - 1), &once.plain()).plain()
}

/// Gathers each bit of the window from many steps into a word, and adds the words with their weights.
pub fn planes<'ctx, 'a>(run: &Run<'ctx, 'a, '_>, planes: &Planes) -> Vec<Value<'ctx, 'a>> {
    let (code, stream) = (run.code, &run.fold.stream);
    let (window, divisor) = (stream.window(), Divisor::constant(code, &planes.divisor, true));
    let (steps, factors) = (run.steps() & !(Planes::STEPS - 1), divisor.doubling_factors(Planes::STEPS)[0]);
    let step = |[at, block]: [Value<'ctx, 'a>; 2]| {
        let size = Planes::STEPS * window;
        let (data, mut sum) = (run.bytes().load(at * window, size), block.like(0));
        for (bit, weight) in planes.weights.iter().enumerate().filter(|(_, weight)| !weight.0.is_zero()) {
            let windows = (0..Planes::STEPS)
                .map(|step| if stream.stride < 0 { Planes::STEPS - 1 - step } else { step });
            let bytes = data.shuffle(data, windows.map(|step| step * window + bit / 8));
            let plane = (!(bytes & (1 << (bit % 8))).equals(0)).view(64);
            sum = sum
                ^ product(
                    block.like(0).with_lane(0, plane),
                    0,
                    block.like(weight.low_word().reverse_bits()),
                    0,
                );
        }
        [at + Planes::STEPS, advance(block, factors) ^ sum]
    };
    let first = code.constant(64, [0, 0]).with_lane(1, maps::to_register(code, &planes.state, &run.state()));
    let [_, block] = code.repeat([code.word(0), first], |[at, _]| at.below(steps), step);
    let state = maps::from_register(&planes.state, divisor.reduce(block).lane(1), &run.state());
    run.after(steps, &state).plain()
}
