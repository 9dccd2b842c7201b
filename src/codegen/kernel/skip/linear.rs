//! Powers of a linear step on arrays: of its polynomial for one track, and of its matrix for several.
//!
//! Nearly all of the work is dot products, of *rows* on the stack that are padded with zeros.

use itertools::Itertools;

use super::Windows;
use crate::base::{Sign, low_mask};
use crate::codegen::vector::{Code, Value};
use crate::ir::skip::Linear;

/// The numbers that a dot product takes at once.
const LANES: usize = 8;

/// Whether its guards hold, so that the windows have moved on.
pub fn advance<'ctx, 'a>(windows: &Windows<'ctx, 'a, '_>, method: &Linear) -> Value<'ctx, 'a> {
    let Windows { code, inputs, skip, .. } = windows;
    let evaluate = |expr| code.evaluate(&[expr], inputs)[0];
    let (modulus, mask) = (method.modulus.map(evaluate), evaluate(method.mask));
    let bits = if modulus.is_some() || windows.bits(0) <= 32 { 32 } else { 64 };
    let (ring, order) = (Ring { code, modulus, bits }, skip.sequence.order());

    // The windows one after another, and then 1 for what is added.
    let state = ring.row(2 * (order + 1));
    let starts = skip
        .sequence
        .tracks
        .iter()
        .scan(0, |start, track| Some(std::mem::replace(start, *start + track.depth)))
        .collect_vec();
    let mut holds = code
        .evaluate(&method.guards, inputs)
        .into_iter()
        .fold(code.constant(1, [1]), |all, guard| all & guard);
    for (track, &start) in starts.iter().enumerate() {
        let (window, bytes) = (windows.addresses[track], windows.bytes(track));
        [_, holds] = code.repeat(
            [code.word(0), holds],
            |[index, _]| index.below(skip.sequence.tracks[track].depth),
            |[index, holds]| {
                let value = code.load(window + index * bytes, 8 * bytes, 1).resize(Sign::Unsigned, 64);
                ring.set(state, index + start, value);
                [
                    index + 1,
                    holds & modulus.map_or_else(|| (value & !mask).equals(0), |modulus| value.below(modulus)),
                ]
            },
        );
    }
    let jump = || {
        let rows = method.rows.iter().map(|row| code.evaluate(row, inputs)).collect_vec();
        let result = match &rows[..] {
            [row] => by_polynomial(windows, ring, row, state),
            _ => by_matrix(windows, ring, &rows, &starts, state),
        };
        for (track, &start) in starts.iter().enumerate() {
            let (window, bytes) = (windows.addresses[track], windows.bytes(track));
            code.for_each(code.word(skip.sequence.tracks[track].depth), |index| {
                code.store(
                    window + index * bytes,
                    (ring.get(result, index + start) & mask).resize(Sign::Unsigned, 8 * bytes),
                );
            });
        }
        []
    };
    code.either(holds, jump, || []);
    holds
}

/// The step `x[k] = Σ a·x[k-lag] + c` has no `c` once the step before it is taken away, which adds 1 to its order.
fn by_polynomial<'ctx, 'a>(
    windows: &Windows<'ctx, 'a, '_>,
    ring: Ring<'ctx, 'a>,
    row: &[Value<'ctx, 'a>],
    values: Value<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    let (code, sequence) = (windows.code, &windows.skip.sequence);
    let (depth, order, word) = (sequence.order(), sequence.order() + 1, |number: usize| code.word(number));
    let factors = ring.row(order);
    sequence
        .taps
        .iter()
        .zip(row)
        .for_each(|(tap, &factor)| ring.set(factors, word(depth - tap.lag), ring.reduce(factor)));
    let added = ring.reduce(row[row.len() - 1]);
    code.for_each(word(order), |index| {
        ring.set(
            values,
            index + depth,
            ring.add(ring.dot(factors, ring.at(values, index), word(depth)), added),
        )
    });

    // t^order is the sum of `lower[i]·t^i`.
    let lower = ring.row(order);
    ring.set(factors, word(depth), ring.negate(word(1)));
    code.repeat(
        [word(0), word(0)],
        |[index, _]| index.below(order),
        |[index, before]| {
            let factor = ring.get(factors, index);
            ring.set(lower, index, ring.add(before, ring.negate(factor)));
            [index + 1, factor]
        },
    );
    // Long division takes its digits from the top, and each is a dot product with those before it.
    let (power, reversed, square, mirrored) =
        (ring.row(order), ring.row(order), ring.row(2 * order), ring.row(order));
    code.for_each(word(order), |index| ring.set(mirrored, word(order - 1) - index, ring.get(lower, index)));
    ring.set(power, word(0), word(1));
    for_each_digit(windows.steps, |digit| {
        code.for_each(word(order), |index| {
            ring.set(reversed, word(order - 1) - index, ring.get(power, index))
        });
        ring.set(square, word(0), word(0));
        ring.set(square, word(2 * order - 1), word(0));
        code.for_each(word(2 * order - 1), |index| {
            let first = index - index.min(order - 1);
            let sum = ring.dot(
                ring.at(power, first),
                ring.at(reversed, first + (order - 1) - index),
                index.min(order - 1) + 1 - first,
            );
            ring.set(square, index + digit, sum);
        });
        code.for_each(word(order), |done| {
            let index = word(2 * order - 1) - done;
            ring.set(
                square,
                index,
                ring.add(ring.get(square, index), ring.dot(ring.at(square, index + 1), mirrored, done)),
            );
        });
        code.for_each(word(order), |index| {
            let sum =
                ring.dot(ring.at(square, word(order)), ring.at(mirrored, word(order - 1) - index), index + 1);
            ring.set(power, index, ring.add(ring.get(square, index), sum));
        });
    });
    code.for_each(word(depth), |index| {
        ring.set(square, index, ring.dot(power, ring.at(values, index), word(order)))
    });
    square
}

fn by_matrix<'ctx, 'a>(
    windows: &Windows<'ctx, 'a, '_>,
    ring: Ring<'ctx, 'a>,
    rows: &[Vec<Value<'ctx, 'a>>],
    starts: &[usize],
    state: Value<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    let (code, sequence, word) =
        (windows.code, &windows.skip.sequence, |number: usize| windows.code.word(number));
    let (order, width) = (sequence.order() + 1, (sequence.order() + 1).next_multiple_of(LANES));
    let [matrix, columns] = [(); 2].map(|()| ring.row(order * width));
    let (line, place) =
        (ring.row(order), |track: usize, lag: usize| starts[track] + sequence.tracks[track].depth - lag);
    // Most values only move along their window.
    code.for_each(word(order), |row| ring.set(matrix, row * width + (row + 1).min(order - 1), word(1)));
    for (track, factors) in rows.iter().enumerate() {
        let first = place(track, 1) * width;
        ring.set(matrix, word(first + place(track, 1) + 1), word(0));
        let places = sequence.taps.iter().map(|tap| place(tap.track, tap.lag)).chain([order - 1]);
        for (column, &factor) in places.zip(factors).filter(|(_, factor)| !factor.is_zero()) {
            ring.set(matrix, word(first + column), ring.reduce(factor));
        }
    }
    ring.set(state, word(order - 1), word(1));
    // Gives `row` the dot products of itself with the rows of `by`.
    let transform = |row: Value<'ctx, 'a>, by: Value<'ctx, 'a>| {
        code.for_each(word(order), |index| {
            ring.set(line, index, ring.dot(row, ring.at(by, index * width), word(order)))
        });
        code.for_each(word(order), |index| ring.set(row, index, ring.get(line, index)));
    };
    code.repeat(
        [windows.steps],
        |[steps]| !steps.equals(0),
        |[steps]| {
            code.for_each((steps & 1).resize(Sign::Unsigned, 64), |_| transform(state, matrix));
            code.for_each(word(order), |row| {
                code.for_each(word(order), |column| {
                    ring.set(columns, column * width + row, ring.get(matrix, row * width + column))
                })
            });
            code.for_each(word(order), |row| transform(ring.at(matrix, row * width), columns));
            [steps >> 1]
        },
    );
    state
}

/// Gives the binary digits of `number` as words, from the highest. It must not be 0.
pub fn for_each_digit<'ctx, 'a>(number: Value<'ctx, 'a>, visit: impl FnOnce(Value<'ctx, 'a>)) {
    let code = number.code;
    let zeros = code.call("llvm.ctlz.i128", &[number, code.constant(1, [0])], 128, 1);
    code.repeat(
        [number << zeros, zeros],
        |[_, done]| done.below(128),
        |[rest, done]| {
            visit((rest >> 127).resize(Sign::Unsigned, 64));
            [rest << 1, done + 1]
        },
    );
}

/// Its numbers are words. In rows they have so many bits.
#[derive(Clone, Copy)]
struct Ring<'ctx, 'a> {
    code: &'a Code<'ctx, 'a>,
    modulus: Option<Value<'ctx, 'a>>,
    bits: usize,
}

impl<'ctx, 'a> Ring<'ctx, 'a> {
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
        self.code.load(self.at(row, index), self.bits, 1).resize(Sign::Unsigned, 64)
    }

    fn set(self, row: Value<'ctx, 'a>, index: Value<'ctx, 'a>, value: Value<'ctx, 'a>) {
        self.code.store(self.at(row, index), value.resize(Sign::Unsigned, self.bits));
    }

    fn reduce(self, value: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        self.modulus.map_or(value, |modulus| value.modulo(modulus))
    }

    fn add(self, a: Value<'ctx, 'a>, b: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        self.modulus.map_or(a + b, |modulus| (a + b).min(a + b - modulus))
    }

    fn negate(self, value: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        self.reduce(self.modulus.unwrap_or(value.like(0)) - value)
    }

    /// Of at least `length` numbers of each row. Beyond those, one of each pair must be 0.
    fn dot(self, a: Value<'ctx, 'a>, b: Value<'ctx, 'a>, length: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        let (code, bits) = (self.code, if self.modulus.is_some() { 64 } else { self.bits });
        let zeros = code.constant(bits, [0; LANES]);
        // The sum may wrap, as that of the products' high halves tells by how much.
        let [_, sum, high] = code.repeat(
            [code.word(0), zeros, zeros],
            |[index, ..]| index.below(length),
            |[index, sum, high]| {
                let [a, b] = [a, b]
                    .map(|row| code.load(self.at(row, index), self.bits, LANES).resize(Sign::Unsigned, bits));
                [index + LANES, sum + a * b, high + ((a * b) >> (bits / 2))]
            },
        );
        let sum = sum.reduce("add").resize(Sign::Unsigned, 64);
        let Some(modulus) = self.modulus else {
            return sum;
        };
        let high = high.reduce("add");
        let low = sum - (high << 32);
        (((high + (low >> 32)).modulo(modulus) << 32) | (low & low.like(low_mask(32)))).modulo(modulus)
    }
}
