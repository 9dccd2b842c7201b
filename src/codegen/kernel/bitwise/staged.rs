//! Passes the elements through a function, a piece at a time, and folds the bytes that come out.

use std::rc::Rc;

use super::Run;
use crate::base::Sign;
use crate::codegen::kernel::version;
use crate::codegen::vector::Value;
use crate::ir::{Bitwise, Effect, ExprId, Fold};
use crate::target::Unit;

/// The steps of a piece. The last may have up to twice as many, so that none is too short to fold.
const PIECE: usize = 2048;

pub fn write<'ctx, 'a>(run: &Run<'ctx, 'a, '_>, function: ExprId, inner: &Rc<Fold>) -> Vec<Value<'ctx, 'a>> {
    let (code, stream) = (run.code, &run.fold.stream);
    let (window, room) = (stream.window(), code.scratch(2 * PIECE));
    let lanes = if code.unit == Unit::Scalar { 1 } else { Bitwise::STAGED_LANES };
    let take_piece = |mut state: Vec<Value<'ctx, 'a>>| {
        let done = state.remove(0);
        let left = run.steps() - done;
        let steps = left.below(2 * PIECE).select(left, left.like(PIECE));
        let stage = |[next]: [Value<'ctx, 'a>; 1]| {
            // The last vector overlaps the one before it.
            let at = next.min(steps - lanes);
            let mut elements = run.bytes().load((done + at) * window, lanes * window).view(8 * window);
            if stream.stride < 0 && lanes > 1 {
                elements = elements.shuffle(elements, (0..lanes).rev());
            }
            let mut bindings = run.inputs.clone();
            bindings.insert(stream.elements[0].variable, elements);
            code.store(room + at, code.evaluate(&[function], &bindings)[0].resize(Sign::Unsigned, 8));
            [next + lanes]
        };
        code.repeat([code.word(0)], |[next]| next.below(steps), stage);
        let mut inputs = run.after(done, &state).inputs;
        inputs.extend([(inner.stream.address, room), (inner.stream.steps, steps)]);
        [vec![done + steps], version(code, &Effect::Fold(inner.clone()), &inputs)].concat()
    };
    let first = [vec![code.word(0)], run.state()].concat();
    code.repeat(first, |state| state[0].below(run.steps()), take_piece).split_off(1)
}
