//! Divides a message by folding: a group of vectors is moved on by its own length, and added to the next.
//!
//! Zeros in front of a message do not change it. So the first group is the short one, and all others
//! are whole: there is one loop, and no tail.
//!
//! ```text
//! 0 0 0 a | b c d e | f g h i
//! ```
//!
//! See Gopal and others, "Fast CRC Computation for Generic Polynomials Using PCLMULQDQ Instruction", 2009.

use itertools::Itertools;

use super::carryless::{Divisor, advance};
use super::maps::swap_bytes;
use super::message::Message;
use crate::codegen::vector::Value;
use crate::ir::Crc;
use crate::target::Unit;

/// So many vectors of so many bytes.
#[derive(Clone, Copy)]
struct Group {
    vectors: usize,
    bytes: usize,
}

/// The register after `message`.
pub fn divide<'ctx, 'a>(
    message: &Message<'ctx, 'a>,
    register: Value<'ctx, 'a>,
    divisor: &Divisor<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    // The widest group hides the latency of a product. The others are for messages that are shorter than it.
    let groups: &[(usize, usize)] = match register.code.unit {
        Unit::Avx512 => &[(4, 64), (1, 64), (1, 16)],
        Unit::Avx2Clmul => &[(4, 32), (1, 16)],
        Unit::NeonClmul => &[(8, 16), (1, 16)],
        _ => &[(4, 16), (1, 16)],
    };
    let groups = groups.iter().map(|&(vectors, bytes)| Group { vectors, bytes }).collect_vec();
    let block = by_widest(&groups, message.length, &|group| sweep(message, register, divisor, group));
    remainder(block, divisor)
}

/// The register after a message that is in these vectors. The divisor must be constant.
pub fn register_of<'ctx, 'a>(vectors: &[Value<'ctx, 'a>], divisor: &Divisor<'ctx, 'a>) -> Value<'ctx, 'a> {
    const WAYS: usize = 4;
    let factors = divisor.doubling_factors(8 * WAYS * vectors[0].lanes());
    let mut sums = vectors.iter().map(|&vector| blocks(vector, divisor)).collect_vec();
    for index in WAYS..sums.len() {
        sums[index] = sums[index] ^ advance(sums[index - WAYS], factors[factors.len() - 1]);
    }
    let last = &sums[sums.len().saturating_sub(WAYS)..];
    remainder(at_once(divisor, last).unwrap_or_else(|| by_halves(last.to_vec(), &factors)), divisor)
}

/// Bytes of a message, as words for products.
fn blocks<'ctx, 'a>(bytes: Value<'ctx, 'a>, divisor: &Divisor<'ctx, 'a>) -> Value<'ctx, 'a> {
    let turned = || bytes.shuffle(bytes, (0..bytes.lanes()).map(|index| index ^ (Crc::BLOCK - 1)));
    if divisor.is_reflected { bytes } else { turned() }.view(64)
}

/// A block's remainder, as a register.
fn remainder<'ctx, 'a>(block: Value<'ctx, 'a>, divisor: &Divisor<'ctx, 'a>) -> Value<'ctx, 'a> {
    let word = divisor.reduce(block).lane(divisor.low());
    if divisor.is_reflected { word } else { swap_bytes(word) }
}

fn by_widest<'ctx, 'a>(
    groups: &[Group],
    length: Value<'ctx, 'a>,
    sweep: &impl Fn(Group) -> Value<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    let (widest, others) = (groups[0], &groups[1..]);
    if others.is_empty() {
        return sweep(widest);
    }
    let is_short = length.below(widest.vectors * widest.bytes);
    length.code.either(is_short, || [by_widest(others, length, sweep)], || [sweep(widest)])[0]
}

/// A block that is congruent to the message times x^64. The message must fill a group.
fn sweep<'ctx, 'a>(
    message: &Message<'ctx, 'a>,
    register: Value<'ctx, 'a>,
    divisor: &Divisor<'ctx, 'a>,
    Group { vectors, bytes }: Group,
) -> Value<'ctx, 'a> {
    let (code, size) = (register.code, vectors * bytes);
    let blocks = |data| blocks(data, divisor);
    let factors = divisor.doubling_factors(8 * size);
    let onward = |sum| advance(sum, factors[factors.len() - 1]);
    let with_group = |carried: &[Value<'ctx, 'a>], at: Value<'ctx, 'a>| {
        (0..vectors)
            .map(|index| carried[index] ^ blocks(message.bytes(at + index * bytes, bytes)))
            .collect_vec()
    };

    let head = message.length & (size - 1);
    let starts = (0..vectors).map(|index| head - size + index * bytes);
    let mut first = starts
        .map(|at| onward(blocks(message.padded(at, bytes) ^ message.share(register, at, bytes))))
        .collect_vec();
    // The register may reach past a very short first group.
    first[0] = first[0] ^ blocks(message.share(register, head, bytes));
    first.push(head);

    let last = message.length - size;
    let step = |state: Vec<Value<'ctx, 'a>>| {
        with_group(&state, state[vectors]).into_iter().map(onward).chain([state[vectors] + size]).collect()
    };
    let carried = code.repeat(first, |state| state[vectors].below(last), step);
    let sums = with_group(&carried, last);
    at_once(divisor, &sums).unwrap_or_else(|| by_halves(sums, &factors))
}

/// Moves each block by its own distance from the end, if the factors are constant.
fn at_once<'ctx, 'a>(divisor: &Divisor<'ctx, 'a>, sums: &[Value<'ctx, 'a>]) -> Option<Value<'ctx, 'a>> {
    let blocks = sums[0].lanes() / 2;
    let mut total = sums[0].like(0);
    for (later, &sum) in sums.iter().rev().enumerate() {
        let distances = (0..blocks).rev().map(|block| 128 * (later * blocks + block) + 64);
        total = total ^ advance(sum, divisor.known_factors(distances)?);
    }
    while let Some([early, late]) = halves(total) {
        total = early ^ late;
    }
    Some(total)
}

/// Folds the first half onto the second until one block is left, which needs few factors.
fn by_halves<'ctx, 'a>(mut sums: Vec<Value<'ctx, 'a>>, factors: &[Value<'ctx, 'a>]) -> Value<'ctx, 'a> {
    for &factor in factors[1..factors.len() - 1].iter().rev() {
        if let [lone] = sums[..] {
            sums = halves(lone).into_iter().flatten().collect();
        }
        let (early, late) = sums.split_at(sums.len() / 2);
        sums = early.iter().zip(late).map(|(&early, &late)| advance(early, factor) ^ late).collect();
    }
    advance(sums[0], factors[0])
}

/// `None` for a single block.
fn halves<'ctx, 'a>(blocks: Value<'ctx, 'a>) -> Option<[Value<'ctx, 'a>; 2]> {
    let lanes = blocks.lanes();
    (lanes > 2).then(|| [blocks.part(0..lanes / 2), blocks.part(lanes / 2..lanes)])
}
