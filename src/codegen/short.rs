//! Under `--int exact`, a pass through a diagram needs no checks at all if its variables are so
//! short that ranges show every value to fit a word. One test before the pass finds that out.

use inkwell::IntPredicate;
use inkwell::values::IntValue;

use super::exact::SHORT_BITS;
use super::{Built, Writer};
use crate::analysis::{Range, Ranges};
use crate::base::{Type, low_mask, power_of_two};
use crate::ir::{Cut, Dag, ExprId, Op, expressions};

/// The lengths of variables to try. With less than the last, the test would fail too often.
const LENGTHS: [usize; 5] = [58, 52, 44, 29, 19];
/// A smaller diagram gains less than the test costs.
const FEWEST_OPERATIONS: usize = 4;

/// How many bits the variables of `cut` may have, beside their signs, for a pass to run in words.
pub fn room(dag: &Dag, cut: &Cut) -> Option<usize> {
    let nodes = dag.reachable(expressions(&cut.diagram));
    let is_unbounded = |expr: &&ExprId| dag.ty(**expr) == Type::Unbounded;
    require!(dag.size(expressions(&cut.diagram)) >= FEWEST_OPERATIONS);
    let (word, distance) = (signed(SHORT_BITS), Range::new(0, 63));
    LENGTHS.into_iter().find(|&bits| {
        let mut ranges = Ranges::default();
        for &expr in nodes.iter().filter(is_unbounded) {
            match dag[expr].op {
                Op::Variable(_) => ranges.assume(expr, signed(bits)),
                Op::TrailingZeros => ranges.assume(expr, distance.clone()),
                _ => {}
            }
        }
        nodes.iter().all(|expr| match dag.view(*expr) {
            (Op::Repeat(_) | Op::Lookup(_), _) => false,
            (Op::ShiftLeft | Op::ShiftRight(_), &[_, count])
                if !ranges.of(dag, count).is_within(&distance) =>
            {
                false
            }
            _ => !is_unbounded(&expr) || ranges.of(dag, *expr).is_within(&word),
        })
    })
}

fn signed(bits: usize) -> Range {
    Range::new(-power_of_two(bits), low_mask(bits))
}

/// Whether all these words of the runtime are short, with at most so many bits.
pub fn all_fit<'ctx>(
    writer: &Writer<'ctx, '_>,
    words: impl Iterator<Item = IntValue<'ctx>>,
    bits: usize,
) -> Built<IntValue<'ctx>> {
    let mut all = writer.word(0);
    for word in words {
        all = writer.builder.build_or(
            all,
            writer.builder.build_int_add(word, writer.word(2 << bits), "")?,
            "",
        )?;
    }
    let excess = writer.builder.build_and(all, writer.word(!((4 << bits) - 2)), "excess")?;
    Ok(writer.builder.build_int_compare(IntPredicate::EQ, excess, writer.word(0), "all.fit")?)
}

pub fn untagged<'ctx>(writer: &Writer<'ctx, '_>, word: IntValue<'ctx>) -> Built<IntValue<'ctx>> {
    Ok(writer.builder.build_right_shift(word, writer.word(1), true, "")?)
}

pub fn tagged<'ctx>(writer: &Writer<'ctx, '_>, value: IntValue<'ctx>) -> Built<IntValue<'ctx>> {
    Ok(writer.builder.build_left_shift(value, writer.word(1), "")?)
}
