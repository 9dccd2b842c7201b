//! Divides a message with tables, where there is no carry-less multiplication.
//!
//! Slice `k` has the register for each byte that is followed by `k` bytes of zeros. The look-ups for
//! the bytes of a word do not wait for one another. See Kounavis and Berry, "A Systematic Approach to
//! Building High Performance, Software-based, CRC Generators", 2005.

use itertools::Itertools;

use super::message::Message;
use crate::algebra::{BinaryPolynomial, WordMap};
use crate::base::Sign;
use crate::base::limits::MAX_FOLD_TABLE_BYTES;
use crate::codegen::vector::Value;

/// The register after `message`.
pub fn divide<'ctx, 'a>(
    message: &Message<'ctx, 'a>,
    register: Value<'ctx, 'a>,
    divisor: &BinaryPolynomial,
) -> Value<'ctx, 'a> {
    let (code, order) = (register.code, message.order);
    let slice = |zeros: usize| {
        let power = |bit| BinaryPolynomial::monomial(64 + 8 * zeros + 7 - order.place(bit)) % divisor;
        WordMap((0..8).map(|bit| order.register(&power(bit))).collect())
    };
    let bits = (64 - divisor.0.trailing_zeros().unwrap_or(0)).next_power_of_two().max(8);
    // Half of the room is left for the tables of the maps, and of the other versions.
    let count = (MAX_FOLD_TABLE_BYTES / 2 / (256 * bits / 8)).min(8);
    let table =
        code.table(bits, (0..count).map(slice).flat_map(|map| (0..256).map(move |byte| map.apply(byte))));

    let take = |register: Value<'ctx, 'a>, data: Value<'ctx, 'a>| {
        let (bytes, sum) = (data.bits() / 8, register ^ data.resize(Sign::Unsigned, 64));
        let entries = (0..bytes).map(|index| {
            let place = ((sum >> (8 * index)) & 0xFF) + 256 * (bytes - 1 - index);
            code.load(table + place * (bits / 8), bits, 1).resize(Sign::Unsigned, 64)
        });
        let rest = (bytes < 8).then(|| register >> (8 * bytes));
        entries.chain(rest).tree_reduce(|a, b| a ^ b).unwrap_or(register)
    };
    let size = order.word.max(8);
    let whole = message.length & !(size - 1);
    let [_, register] = code.repeat(
        [code.word(0), register],
        |[at, _]| at.below(whole),
        |[at, register]| {
            let words = message.bytes(at, size).view(8 * count);
            [at + size, (0..size / count).fold(register, |register, index| take(register, words.lane(index)))]
        },
    );
    let by_byte = |[at, register]: [Value<'ctx, 'a>; 2]| [at + 1, take(register, message.byte(at))];
    code.repeat([whole, register], |[at, _]| at.below(message.length), by_byte)[1]
}
