//! The exclusive or of an arithmetic progression.
//!
//! Four numbers from a multiple of 4 on cancel. So the exclusive or of all below `v` is `v - 1` if `v` is odd, with its
//! lowest bit flipped if `v / 2` is odd: `0 ^ 1 ^ … ^ 6 = 7`. Two of those give any range, and a stride that is a power of
//! two only shifts it.
//!
//! For any other stride `d`, bit `j` is the parity of `Σ ⌊(a + k·d) / 2^j⌋`. That counts the lattice points under a line.
//! Whole multiples of the divisor are summed at once, and what is left is counted by rows instead of columns, which swaps
//! stride and divisor as in Euclid's algorithm.
//!
//! See Graham, Knuth and Patashnik, *Concrete Mathematics*, section 3.5.

use super::Power;
use crate::base::{Rewrite, Sign, Type, exact_log2, low_mask};
use crate::ir::{Body, Dag, ExprId, Op, Replacements};
use crate::recurrence::BitwiseMap;

const WORD: Type = Type::Bits(64);
const RANGE_CYCLES: usize = 8;
/// For each bit: a dozen rounds of Euclid's algorithm.
const LATTICE_CYCLES: usize = 1200;

/// The first input of `map` gathers, and the others are counters with these strides.
pub fn apply(dag: &mut Dag, map: &BitwiseMap, strides: &[ExprId], steps: ExprId) -> Power {
    dag.tally.note(Rewrite::XorOfCounters);
    let (mut totals, mut cycles) = (Replacements::default(), 0);
    for (&counter, &stride) in map.inputs[1..].iter().zip(strides) {
        // Every bit is set evenly often until a counter comes round.
        let count = dag.resize(Sign::Unsigned, steps, dag.ty(counter));
        let total = of_range(dag, counter, stride, count);
        cycles += if total.is_some() { RANGE_CYCLES } else { LATTICE_CYCLES * dag.ty(counter).bits() };
        totals.insert(counter, total.unwrap_or_else(|| of_progression(dag, counter, stride, count)));
    }
    let mut zeros = map.inputs.iter().map(|&input| (input, dag.like(input, 0))).collect();
    let [gathered, constant] = [&mut totals, &mut zeros].map(|inputs| dag.replace(map.next[0], inputs));
    let one_more = dag.with(Op::Add, steps, 1);
    let surplus = if_odd(dag, one_more, constant);
    Power { state: vec![dag.make(Op::Xor, &[gathered, surplus])], cycles }
}

/// `value` if `number` is odd, and otherwise 0.
fn if_odd(dag: &mut Dag, number: ExprId, value: ExprId) -> ExprId {
    let number = dag.resize(Sign::Unsigned, number, dag.ty(value));
    let parity = dag.with(Op::And, number, 1);
    let mask = dag.make(Op::Negate, &[parity]);
    dag.and(value, mask)
}

/// `None` unless the stride is 0, or a power of two up or down.
fn of_range(dag: &mut Dag, first: ExprId, stride: ExprId, count: ExprId) -> Option<ExprId> {
    if dag.is(stride, 0) {
        return Some(if_odd(dag, count, first));
    }
    let (lowest, twos) = match exact_log2(&dag.ty(stride).read(Sign::Unsigned, dag.as_constant(stride)?)) {
        Some(twos) => (first, twos),
        None => {
            let (twos, moves) =
                (exact_log2(&-dag.as_constant(stride)?.clone())?, dag.with(Op::Subtract, count, 1));
            let travel = dag.multiply(moves, stride);
            (dag.add(first, travel), twos)
        }
    };
    let start = dag.with(Op::ShiftRight(Sign::Unsigned), lowest, twos);
    let ends = [start, dag.add(start, count)].map(|end| {
        let (last, pairs) =
            (dag.with(Op::Subtract, end, 1), dag.with(Op::ShiftRight(Sign::Unsigned), end, 1));
        let parts = [if_odd(dag, end, last), dag.with(Op::And, pairs, 1)];
        dag.make(Op::Xor, &parts)
    });
    let (moving, still) = (dag.make(Op::Xor, &ends), dag.with(Op::And, lowest, low_mask(twos)));
    let parts = [dag.with(Op::ShiftLeft, moving, twos), if_odd(dag, count, still)];
    Some(dag.make(Op::Xor, &parts))
}

fn of_progression(dag: &mut Dag, first: ExprId, stride: ExprId, count: ExprId) -> ExprId {
    let ty = dag.ty(first);
    let [first, stride, count] = [first, stride, count].map(|value| dag.resize(Sign::Unsigned, value, WORD));
    let initial = [dag.constant(WORD, 1u64 << (ty.bits() - 1)), dag.constant(WORD, 0)];
    let results = dag.repeat("xor", &initial, |dag, state| {
        let sum = floor_sum(dag, [count, state[0], stride, first], ty.bits());
        let bit = if_odd(dag, sum, state[0]);
        let next = [dag.with(Op::ShiftRight(Sign::Unsigned), state[0], 1), dag.or(state[1], bit)];
        Body::new(dag.with(Op::NotEqual, state[0], 0), next)
    });
    dag.resize(Sign::Unsigned, results[1], ty)
}

/// A word with the parity of `Σ ⌊(first + k·stride) / divisor⌋` over `k < count`. Those four fit `bits`.
fn floor_sum(dag: &mut Dag, [count, divisor, stride, first]: [ExprId; 4], bits: usize) -> ExprId {
    let zero = dag.constant(WORD, 0);
    dag.repeat("floors", &[zero, count, divisor, stride, first], |dag, state| {
        let [sum, count, divisor, stride, first] = [0, 1, 2, 3, 4].map(|index| state[index]);
        let ([slope, stride], [height, first]) = (divide(dag, stride, divisor), divide(dag, first, divisor));
        // This has the parity of count·(count-1)/2.
        let pairs = dag.with(Op::ShiftRight(Sign::Unsigned), count, 1);
        let whole = dag.sum_of_products(&[(pairs, slope), (count, height)]);
        let [rows, rest] = divide_product(dag, [count, stride, first], divisor, bits);
        let goes_on = [count, divisor].map(|value| dag.with(Op::NotEqual, value, 0));
        Body::new(dag.all(goes_on), [dag.add(sum, whole), rows, stride, divisor, rest])
    })[0]
}

fn divide(dag: &mut Dag, dividend: ExprId, divisor: ExprId) -> [ExprId; 2] {
    [Op::Divide(Sign::Unsigned), Op::Remainder(Sign::Unsigned)].map(|op| dag.make(op, &[dividend, divisor]))
}

/// The quotient and the remainder of `count·stride + first`, whose other parts are below the divisor.
///
/// A division of two words would call a library. The quotient is at most `count`, so long division soon finds it.
fn divide_product(dag: &mut Dag, parts: [ExprId; 3], divisor: ExprId, bits: usize) -> [ExprId; 2] {
    let ty = Type::Bits(2 * bits.next_power_of_two()).max(WORD);
    let [count, stride, first] = parts.map(|part| dag.resize(Sign::Unsigned, part, ty));
    let product = dag.multiply(count, stride);
    let dividend = dag.add(product, first);
    if ty == WORD {
        return divide(dag, dividend, divisor);
    }
    let (top, zeros) = (dag.constant(WORD, 63), dag.make(Op::LeadingZeros, &[parts[0]]));
    let place = dag.subtract(top, zeros);
    let [part, digit] = [(divisor, ty), (dag.constant(WORD, 1), WORD)].map(|(value, ty)| {
        let operands = [value, place].map(|operand| dag.resize(Sign::Unsigned, operand, ty));
        dag.make(Op::ShiftLeft, &operands)
    });
    let zero = dag.constant(WORD, 0);
    let results = dag.repeat("digits", &[zero, dividend, part, digit], |dag, state| {
        let [quotient, rest, part, digit] = [0, 1, 2, 3].map(|index| state[index]);
        let (fits, more, less) =
            (dag.at_most(Sign::Unsigned, part, rest), dag.or(quotient, digit), dag.subtract(rest, part));
        let [part, next_digit] =
            [part, digit].map(|value| dag.with(Op::ShiftRight(Sign::Unsigned), value, 1));
        let next = [dag.select(fits, more, quotient), dag.select(fits, less, rest), part, next_digit];
        Body::new(dag.with(Op::NotEqual, digit, 0), next)
    });
    [results[0], dag.resize(Sign::Unsigned, results[1], WORD)]
}
