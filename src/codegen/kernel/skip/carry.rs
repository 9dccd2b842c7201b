//! Many steps of a generator with a carry, on numbers that are rows of its own digits, the lowest first.
//!
//! Its future digits, read as one endless number, are `-v/m` for the pending number `v`. So those from `n` steps later
//! are that number times `b^-n` modulo `m`, once the product's first digits have brought `v` back between 0 and `m`.
//! A positive factor keeps the sign of `v`, and with it the right one of the two fixed points.
//!
//! The power comes from squaring with Montgomery's reduction, which adds the multiple of `m` that clears the low digits.
//! In base `b` that is just the generator's own step, so it takes one product for each tap and digit.
//!
//! See Montgomery, "Modular Multiplication Without Trial Division", 1985.

use dashu_int::ops::{Abs, DivRem};

use super::Windows;
use super::linear::for_each_digit;
use crate::algebra::reciprocal;
use crate::base::{Int, Sign, bit_length, exact_log2, is_negative};
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::skip::Carry;

/// The short digits that a dot product takes at once.
const LANES: usize = 8;

/// Whether the digits and the carry are in range, so that the windows have moved on.
pub fn advance<'ctx, 'a>(windows: &Windows<'ctx, 'a, '_>, method: &Carry) -> Value<'ctx, 'a> {
    let (code, sequence, digits) = (windows.code, &windows.skip.sequence, Digits::new(windows.code, method));
    let (window, bytes) = (windows.addresses[method.digits], windows.bytes(method.digits));
    let (depth, other) = (sequence.tracks[method.digits].depth, 1 - method.digits);
    let count = method.last_steps(depth);

    let past = digits.row(depth + count);
    let [_, are_digits] = code.repeat(
        [code.word(0), code.constant(1, [1])],
        |[index, _]| index.below(depth),
        |[index, holds]| {
            let digit = code.load(window + index * bytes, 8 * bytes, 1).resize(Sign::Unsigned, digits.wide);
            digits.set(past, index, digit);
            [index + 1, holds & digit.below(digit.like(method.generator.base.clone()))]
        },
    );
    let held = code.load(windows.slot(other, 1), 8 * windows.bytes(other), 1);
    let taps = |track| sequence.taps.iter().filter(move |tap| tap.track == track);
    let bindings = taps(other).map(|tap| (tap.variable, held.resize(Sign::Unsigned, windows.bits(other))));
    let carry = code.evaluate(&[method.carry], &bindings.collect())[0];
    let [least, greatest] = method.generator.carries().map(|bound| carry.like(bound));
    let holds = are_digits & !(greatest - least).below(carry - least);

    let jump = || {
        let future = digits.at(past, code.word(depth));
        digits.columns(
            code.word(count),
            carry,
            |index| digits.feedback(future, index),
            |index, digit| digits.set(future, index, digit),
        );
        let power = digits.power(windows.steps - count);
        // Of the product, only the last window and the digit before it are kept.
        let (last, unsettled) = (digits.row(depth + 1), count - depth - 1);
        digits.columns(
            code.word(count),
            code.word(0),
            |index| digits.column(future, count, power, index),
            |index, digit| digits.set(last, index - index.min(unsettled), digit),
        );
        code.for_each(code.word(depth), |index| {
            code.store(window + index * bytes, digits.get(last, index + 1).resize(Sign::Unsigned, 8 * bytes));
        });

        // The last digit tells what carry went into it, and the source's own step what came out.
        let (end, least) = (code.word(depth), least.resize(Sign::Signed, digits.wide));
        let (excess, _) = digits.split(digits.get(last, end) - digits.feedback(last, end) - least);
        let tapped = |lag| digits.get(last, end - lag).resize(Sign::Unsigned, windows.bits(method.digits));
        let mut bindings: Bindings = taps(method.digits).map(|tap| (tap.variable, tapped(tap.lag))).collect();
        bindings.insert(method.variable, (excess + least).resize(Sign::Signed, 128));
        let held = code.evaluate(&[method.next_carry], &bindings)[0];
        code.store(windows.slot(other, 1), held.resize(Sign::Unsigned, 8 * windows.bytes(other)));
        []
    };
    code.either(holds, jump, || []);
    holds
}

/// Arithmetic on rows of digits.
#[derive(Clone, Copy)]
struct Digits<'ctx, 'a, 'k> {
    code: &'a Code<'ctx, 'a>,
    method: &'k Carry,
    /// Of a digit in a row.
    bits: usize,
    /// Of the magnitude of a column's sum, and of the signed values that hold such sums.
    sum_bits: usize,
    wide: usize,
}

impl<'ctx, 'a, 'k> Digits<'ctx, 'a, 'k> {
    fn new(code: &'a Code<'ctx, 'a>, method: &'k Carry) -> Self {
        let sum_bits = bit_length(&(method.generator.base.pow(2) * 2 * (method.length() + 2)));
        Digits {
            code,
            method,
            bits: method.digit_bits(),
            sum_bits,
            wide: (sum_bits + 1).next_multiple_of(64),
        }
    }

    /// A positive number that is `b^-steps` modulo `m`, with its highest digit first.
    fn power(self, steps: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        let (code, generator, length) = (self.code, &self.method.generator, self.method.length());
        let (base, modulus) = (&generator.base, generator.modulus());
        // The row holds b^(length - done), where `done` is the leading bits of the exponent. It stays below 2·|m|.
        let one = (0..length).scan(base.pow(length) % (&modulus).abs(), |rest, _| {
            let digit;
            (*rest, digit) = (&*rest).div_rem(base);
            Some(digit)
        });
        let (one, power, reversed) = (code.table(self.bits, one), self.row(length), self.row(length));
        let set = |index: Value<'ctx, 'a>, digit| self.set(power, index, digit);
        let reverse = || {
            code.for_each(code.word(length), |index| {
                self.set(reversed, code.word(length - 1) - index, self.get(power, index))
            })
        };
        code.for_each(code.word(length), |index| set(index, self.get(one, index)));
        reverse();
        let multiples = self.at(self.row(3 * length + 1), code.word(length));
        for_each_digit(steps + length, |bit| {
            let cleared = bit + length;
            let column = |index: Value<'ctx, 'a>| {
                let sum = self.column(power, length, reversed, index) + self.feedback(multiples, index);
                // A negative multiple may outweigh the square, so `m` is taken away once above the cleared digits.
                let correction =
                    generator.factors.iter().map(|(&lag, factor)| (lag, -factor)).chain([(0, Int::ONE)]);
                correction.filter(|_| is_negative(&modulus)).fold(sum, |sum, (lag, term)| {
                    sum + index.equals(cleared + lag).select(sum.like(term), sum.like(0))
                })
            };
            self.columns(cleared + length, code.word(0), column, |index, digit| {
                let is_cleared = index.below(cleared);
                self.set(multiples, index, is_cleared.select(digit, digit.like(0)));
                // No later column reads the digit that this replaces.
                code.either(
                    is_cleared,
                    || [],
                    || {
                        set(index - cleared, digit);
                        []
                    },
                );
            });
            reverse();
        });
        reversed
    }

    /// Adds up so many columns, from a signed first carry, and gives each one's digit to `keep`.
    fn columns(
        self,
        count: Value<'ctx, 'a>,
        carry: Value<'ctx, 'a>,
        column: impl FnOnce(Value<'ctx, 'a>) -> Value<'ctx, 'a>,
        keep: impl FnOnce(Value<'ctx, 'a>, Value<'ctx, 'a>),
    ) {
        self.code.repeat(
            [self.code.word(0), carry.resize(Sign::Signed, self.wide)],
            |[index, _]| index.below(count),
            |[index, carry]| {
                let (digit, carry) = self.split(column(index) + carry);
                keep(index, digit);
                [index + 1, carry]
            },
        );
    }

    /// The digit and the carry of a signed sum.
    fn split(self, sum: Value<'ctx, 'a>) -> (Value<'ctx, 'a>, Value<'ctx, 'a>) {
        let base = &self.method.generator.base;
        let carry = match exact_log2(base) {
            Some(bits) => sum.shift_right_signed(bits),
            // A wide division would call a helper. The quotient of `!v` is the complement of that of `v`.
            None => {
                let (flip, (factor, shift)) =
                    (sum.shift_right_signed(self.wide - 1), reciprocal(base, self.sum_bits));
                let natural = (sum ^ flip).resize(Sign::Unsigned, 2 * self.wide);
                ((natural * natural.like(factor)) >> shift).resize(Sign::Unsigned, self.wide) ^ flip
            }
        };
        (sum - carry * carry.like(base.clone()), carry)
    }

    /// The generator's sum of products, of the digits before `index`.
    fn feedback(self, row: Value<'ctx, 'a>, index: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        let factors = self.method.generator.factors.iter();
        factors.fold(self.code.constant(self.wide, [0]), |sum, (&lag, factor)| {
            sum + self.get(row, index - lag) * sum.like(factor.clone())
        })
    }

    /// One column of the product of `count` digits and a residue, whose highest digit comes first.
    fn column(
        self,
        row: Value<'ctx, 'a>,
        count: usize,
        reversed: Value<'ctx, 'a>,
        index: Value<'ctx, 'a>,
    ) -> Value<'ctx, 'a> {
        let (top, end) = (self.method.length() - 1, (index + 1).min(count));
        let first = (index - index.min(top)).min(end);
        self.dot(self.at(row, first), self.at(reversed, self.code.word(top) - index.min(top)), end - first)
    }

    /// Of at least `length` digits of each row. Beyond those, one of each pair must be 0.
    fn dot(self, a: Value<'ctx, 'a>, b: Value<'ctx, 'a>, length: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        let (code, widen) = (self.code, |value: Value<'ctx, 'a>| value.resize(Sign::Unsigned, self.wide));
        if self.bits > 32 {
            let [_, sum] = code.repeat(
                [code.word(0), code.constant(self.wide, [0])],
                |[index, _]| index.below(length),
                |[index, sum]| [index + 1, sum + self.get(a, index) * self.get(b, index)],
            );
            return sum;
        }
        // The sum may wrap, as that of the products' high halves tells by how much.
        let zeros = code.constant(64, [0; LANES]);
        let [_, sum, high] = code.repeat(
            [code.word(0), zeros, zeros],
            |[index, ..]| index.below(length),
            |[index, sum, high]| {
                let [a, b] =
                    [a, b].map(|row| code.load(self.at(row, index), 32, LANES).resize(Sign::Unsigned, 64));
                [index + LANES, sum + a * b, high + ((a * b) >> 32)]
            },
        );
        let (sum, high) = (sum.reduce("add"), high.reduce("add"));
        (widen(high) << 32) + widen(sum - (high << 32))
    }

    /// Of zeros, with room for a dot product to read past its end.
    fn row(self, length: usize) -> Value<'ctx, 'a> {
        let (code, row) = (self.code, self.code.scratch((length + LANES) * self.bits / 8));
        code.for_each(code.word(length + LANES), |index| self.set(row, index, code.word(0)));
        row
    }

    fn at(self, row: Value<'ctx, 'a>, index: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        row + index * (self.bits / 8)
    }

    fn get(self, row: Value<'ctx, 'a>, index: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        self.code.load(self.at(row, index), self.bits, 1).resize(Sign::Unsigned, self.wide)
    }

    fn set(self, row: Value<'ctx, 'a>, index: Value<'ctx, 'a>, digit: Value<'ctx, 'a>) {
        self.code.store(self.at(row, index), digit.resize(Sign::Unsigned, self.bits));
    }
}
