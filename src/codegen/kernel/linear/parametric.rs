//! A dot product whose weights are first worked out on the stack. The odd head comes first.

use super::data::{Data, Terms};
use crate::base::Sign;
use crate::codegen::vector::{Bindings, Value};
use crate::ir::linear::Parameters;

/// The sum of the terms times their powers of the multiplier, and its power for all the steps.
pub fn write<'ctx, 'a>(
    data: &Data<'ctx, 'a, '_>,
    parameters: &Parameters,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    let (code, block) = (data.code, Parameters::block(data.sum));
    let evaluate = |known| code.evaluate(&[known], inputs)[0];
    let modulus = parameters.modulus.map(evaluate);
    let reduced = |word: Value<'ctx, 'a>| modulus.map_or(word, |modulus| word.modulo(modulus));
    let bits = data.sum.wrapping_bits().unwrap_or(64).max(data.sum.bits).max(32).next_power_of_two();

    // Powers fall with the address, unless the recurrence does. Each is the product of two that are ready early.
    let (room, size) = (code.scratch((block + 1) * bits / 8), bits / 8);
    let place = |exponent: Value<'ctx, 'a>| {
        room + if data.sum.descends { exponent } else { code.word(block) - exponent } * size
    };
    let power = |exponent| code.load(place(exponent), bits, 1).resize(Sign::Unsigned, 64);
    let store = |exponent, word| code.store(place(exponent), reduced(word).resize(Sign::Unsigned, bits));
    store(code.word(0), code.word(1));
    store(code.word(1), evaluate(parameters.multiplier));
    code.repeat(
        [code.word(2)],
        |[exponent]| exponent.below(block + 1),
        |[exponent]| {
            store(exponent, power(exponent >> 1) * power(exponent - (exponent >> 1)));
            [exponent + 1]
        },
    );

    let (lowest, lanes) = (if data.sum.descends { room } else { room + size }, 8 * code.unit.bytes() / bits);
    let dot = |registers: Vec<Terms<'ctx, 'a>>| {
        let parts = (0..block).step_by(lanes).map(|first| {
            let (terms, lane) = (registers[first / data.lanes][0], first % data.lanes);
            let weights = code.load(lowest + first * size, bits, lanes);
            // The mask tells LLVM that a short multiplication will do.
            let weights = if modulus.is_some() { weights & u32::MAX as usize } else { weights };
            terms.part(lane..lane + lanes).resize(Sign::Unsigned, bits) * weights
        });
        parts.reduce(|a, b| a + b).map_or(code.word(0), |sums| sums.reduce("add").resize(Sign::Unsigned, 64))
    };
    let (head, count, leap) = (data.steps.remainder(block), block / data.lanes, power(code.word(block)));
    let first = [reduced(dot(data.head(head, count))), power(head), head];
    let [sum, gain, _] = code.repeat(
        first,
        |[.., done]| done.below(data.steps),
        |[sum, gain, done]| {
            [reduced(sum * leap + dot(data.registers(done, count))), reduced(gain * leap), done + block]
        },
    );
    vec![sum, gain]
}
