//! Moves items between arrays and vectors that have a pass in each lane.

use itertools::Itertools;

use crate::base::Sign;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::{Stream, VarId};

/// The elements of so many neighbouring passes, from number `at` on. With more than one lane, the windows must
/// be filled by elements of one type.
pub fn read<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    stream: &Stream,
    inputs: &Bindings<'ctx, 'a>,
    at: Value<'ctx, 'a>,
    lanes: usize,
) -> Bindings<'ctx, 'a> {
    let Some(first) = stream.elements.first() else {
        return Bindings::default();
    };
    let lowest = if stream.stride > 0 { at } else { at + (lanes - 1) };
    let address = code.pointer(inputs[&stream.address]) + lowest * at.like(stream.stride);
    let elements = stream.elements.iter();
    if lanes == 1 {
        let bits = |variable: VarId| code.dag[variable].ty.bits();
        return elements
            .map(|it| (it.variable, code.load(address + it.offset, bits(it.variable), 1)))
            .collect();
    }
    let (ty, count) = (code.dag[first.variable].ty, stream.elements.len());
    let all = code.load(address, ty.bits(), lanes * count);
    let window = |lane: usize| if stream.stride > 0 { lane } else { lanes - 1 - lane };
    let picked = |index: usize| all.shuffle(all, (0..lanes).map(|lane| window(lane) * count + index));
    elements.map(|element| (element.variable, picked(element.offset / ty.bytes()))).collect()
}

/// Writes the items of neighbouring passes, from number `at` on, to the array that starts at `address`.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    address: Value<'ctx, 'a>,
    at: Value<'ctx, 'a>,
    items: &[Value<'ctx, 'a>],
) {
    let lanes = items.iter().map(|item| item.lanes()).max().unwrap_or(1);
    let items = items.iter().map(|item| item.splat(lanes)).collect_vec();
    let size = items[0].bits() / 8;
    let window = code.pointer(address) + at * (size * items.len());
    if lanes == 1 {
        items.iter().enumerate().for_each(|(index, &item)| code.store(window + index * size, item));
    } else {
        code.store(window, interleaved(&packed(items)));
    }
}

/// As [`write`], for windows that go the way of `stream`'s.
pub fn write_along<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    stream: &Stream,
    address: Value<'ctx, 'a>,
    at: Value<'ctx, 'a>,
    items: &[Value<'ctx, 'a>],
) {
    if stream.stride > 0 {
        return write(code, address, at, items);
    }
    let lanes = items[0].lanes();
    let reversed =
        |&item: &Value<'ctx, 'a>| if lanes == 1 { item } else { item.shuffle(item, (0..lanes).rev()) };
    write(code, address, at.like(1) - at - lanes, &items.iter().map(reversed).collect_vec());
}

/// Narrow items as words. They are mostly pieces of one, which LLVM then finds again.
fn packed<'ctx, 'a>(items: Vec<Value<'ctx, 'a>>) -> Vec<Value<'ctx, 'a>> {
    let bits = items[0].bits();
    if bits > 16 {
        return items;
    }
    let count = (1 << items.len().trailing_zeros()).min(64 / bits);
    let words = items.chunks(count).filter_map(|pieces| {
        let placed = pieces
            .iter()
            .zip(0..)
            .map(|(piece, place): (_, usize)| piece.resize(Sign::Unsigned, count * bits) << (place * bits));
        placed.reduce(|word, piece| word | piece)
    });
    words.collect()
}

/// The first lane of each vector, then the second, and so on.
fn interleaved<'ctx, 'a>(vectors: &[Value<'ctx, 'a>]) -> Value<'ctx, 'a> {
    let (count, lanes) = (vectors.len(), vectors[0].lanes());
    let mut joined = vectors.to_vec();
    while joined.len() > 2 {
        joined = joined.chunks(2).map(|pair| pair[0].followed_by(pair[pair.len() - 1])).collect();
    }
    joined[0].shuffle(joined[joined.len() - 1], (0..count * lanes).map(|at| at % count * lanes + at / count))
}
