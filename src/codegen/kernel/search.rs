//! Finds the first element that fails a test, a block of vectors at a time.
//!
//! The data may end at that element. So blocks are aligned to their size, which keeps each inside one
//! page, and a block is read only once all the elements before it have passed.

use super::with_elements;
use crate::base::Sign;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::Search;
use crate::target::Unit;

pub const UNITS: [Unit; 4] = [Unit::Avx512, Unit::Avx2, Unit::Sse2, Unit::Neon];

/// The number of passes that go on. The stream must be of one element that fills its window, and run forwards.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    search: &Search,
    inputs: &Bindings<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    if code.unit == Unit::Scalar {
        return one_by_one(code, search, inputs);
    }
    let is_aligned = (inputs[&search.stream.address] & (search.stream.window() - 1)).equals(0);
    code.either(is_aligned, || [by_blocks(code, search, inputs)], || [one_by_one(code, search, inputs)])[0]
}

fn one_by_one<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    search: &Search,
    inputs: &Bindings<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    let goes_on = |[pass]: [Value<'ctx, 'a>; 1]| {
        let test =
            || [code.evaluate(&[search.goes_on], &with_elements(code, &search.stream, pass, inputs))[0]];
        code.either(pass.below(inputs[&search.stream.steps]), test, || [code.constant(1, [0])])[0]
    };
    code.repeat([code.word(0)], goes_on, |[pass]| [pass + 1])[0]
}

fn by_blocks<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    search: &Search,
    inputs: &Bindings<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    // Arm's memory tags may change every 16 bytes.
    let (block, size) = (if code.unit.is_x86() { 64 } else { 16 }, search.stream.window());
    let (start, steps) = (inputs[&search.stream.address], inputs[&search.stream.steps]);
    let failures = |at: Value<'ctx, 'a>| {
        let mut bindings = inputs.clone();
        bindings.insert(search.stream.elements[0].variable, code.peek(at, 8 * size, block / size));
        !code.evaluate(&[search.goes_on], &bindings)[0]
    };
    let as_word = |lanes: Value<'ctx, 'a>| lanes.view(lanes.lanes()).resize(Sign::Unsigned, 64);
    let first_set = |word: Value<'ctx, 'a>| code.call("llvm.cttz.i64", &[word, code.constant(1, [0])], 64, 1);

    let (first, end) = (start & !(block - 1), start + steps * size);
    let head = as_word(failures(first)) >> (start - first).quotient(size);
    let later = || {
        let is_clean = |[at]: [Value<'ctx, 'a>; 1]| {
            code.either(at.below(end), || [!failures(at).reduce("or")], || [code.constant(1, [0])])[0]
        };
        let [at] = code.repeat([first + block], is_clean, |[at]| [at + block]);
        code.either(
            at.below(end),
            || [(at - start).quotient(size) + first_set(as_word(failures(at)))],
            || [steps],
        )
    };
    code.either(head.equals(0), later, || [first_set(head)])[0].min(steps)
}
