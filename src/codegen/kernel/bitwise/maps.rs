//! Moves between a loop's state and a register, by linear maps of words.

use crate::algebra::WordMap;
use crate::base::Sign;
use crate::codegen::vector::{Code, Value};
use crate::ir::Coordinates;

/// With more diagonals than this, a look-up for each nibble is quicker.
const MAX_DIAGONALS: usize = 8;

pub fn to_register<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    coordinates: &[Coordinates],
    state: &[Value<'ctx, 'a>],
) -> Value<'ctx, 'a> {
    coordinates.iter().zip(state).fold(code.word(0), |register, (each, &value)| {
        register ^ apply(&each.to_register, (value ^ value.like(each.origin)).resize(Sign::Unsigned, 64))
    })
}

/// A state with the types of `old`.
pub fn from_register<'ctx, 'a>(
    coordinates: &[Coordinates],
    register: Value<'ctx, 'a>,
    old: &[Value<'ctx, 'a>],
) -> Vec<Value<'ctx, 'a>> {
    let values = coordinates.iter().zip(old).map(|(each, old)| {
        apply(&each.from_register, register).resize(Sign::Unsigned, old.bits()) ^ old.like(each.origin)
    });
    values.collect()
}

pub fn swap_bytes<'ctx, 'a>(word: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    word.code.call("llvm.bswap.i64", &[word], 64, 1)
}

pub fn reverse_bits<'ctx, 'a>(word: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    word.code.call("llvm.bitreverse.i64", &[word], 64, 1)
}

fn apply<'ctx, 'a>(map: &WordMap, word: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let swapped_after = WordMap(map.0.iter().map(|image| image.swap_bytes()).collect());
    let counts = [map, &swapped_after, &map.after(u64::swap_bytes)].map(|map| map.diagonals().len());
    match counts.into_iter().min() {
        Some(least) if least > MAX_DIAGONALS => by_nibbles(map, word),
        least if least == Some(counts[0]) => by_diagonals(map, word),
        least if least == Some(counts[1]) => swap_bytes(by_diagonals(&swapped_after, word)),
        _ => by_diagonals(&map.after(u64::swap_bytes), swap_bytes(word)),
    }
}

fn by_diagonals<'ctx, 'a>(map: &WordMap, word: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    map.diagonals().into_iter().fold(word.like(0), |sum, (distance, mask)| {
        let (bits, places) = (word & word.like(mask), distance.unsigned_abs());
        sum ^ if distance < 0 { bits >> places } else { bits << places }
    })
}

fn by_nibbles<'ctx, 'a>(map: &WordMap, word: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let (code, bits) = (word.code, entry_bits(map.0.iter().copied()));
    let shifts = (0..64).step_by(4).filter(|shift| (0..4).any(|bit| map.apply(1 << (shift + bit)) != 0));
    let table = code
        .table(bits, shifts.clone().flat_map(|shift| (0..16).map(move |nibble| map.apply(nibble << shift))));
    let entries = shifts.enumerate().map(|(row, shift): (usize, usize)| {
        code.load(table + (((word >> shift) & 15) + 16 * row) * (bits / 8), bits, 1)
            .resize(Sign::Unsigned, 64)
    });
    entries.fold(word.like(0), |sum, entry| sum ^ entry)
}

/// The narrowest of a processor's widths that holds all of `entries`.
fn entry_bits(entries: impl Iterator<Item = u64>) -> usize {
    let all = entries.fold(0xFF, |all, entry| all | entry);
    (all.ilog2() as usize + 1).next_power_of_two()
}
