//! Interleaves two arrays on the stack, with the vectors that every processor has.

use crate::base::limits::ZIPPED_BYTES;
use crate::codegen::vector::{Code, Value};
use crate::ir::Zip;

/// The address of the copy.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    size: usize,
    [first, second, steps]: [Value<'ctx, 'a>; 3],
) -> Value<'ctx, 'a> {
    let (copy, lanes, last) = (code.scratch(ZIPPED_BYTES), Zip::CHUNK / size, steps * size - Zip::CHUNK);
    let take = |at: Value<'ctx, 'a>| {
        let [a, b] = [first, second].map(|source| code.load(source + at, 8 * size, lanes));
        code.store(copy + at * 2, a.shuffle(b, (0..lanes).flat_map(|lane| [lane, lanes + lane])));
        [at + Zip::CHUNK]
    };
    code.repeat([code.word(0)], |[at]| at.below(last), |[at]| take(at));
    // The last chunk may overlap the one before it.
    take(last);
    code.build(|| {
        Ok(code.writer.builder.build_ptr_to_int(
            copy.as_pointer()?,
            code.writer.context.i64_type(),
            "zipped",
        )?)
    })
}
