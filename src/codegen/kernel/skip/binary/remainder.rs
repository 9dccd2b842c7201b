//! x^n modulo a long polynomial `p` over GF(2), with no division.
//!
//! Let `1/p = Σ t[k]·x^-k`. Squaring only spreads bits, `p(x)² = p(x²)`, so `1/p(x) = p(x) · 1/p(x²)`. Term by term,
//!
//! ```text
//! t[k] = Σ t[(k+i)/2]       over the terms x^i of p with k + i even
//! ```
//!
//! If `p` has degree `d`, the bits `t[m..=m+d]` thus give `t[2m..=2m+d+1]`, and so the digits of `n` lead to `t[n..=n+d]`.
//! Those start the fractional part of `x^n/p`, and `p` times that is the remainder.
//!
//! For `p = x² + x + 1` the bits `t` are `0 0 1 1 0 1 1 0 …`, with `t[2k] = t[k] ^ t[k+1]` and `t[2k+1] = t[k+1]`. After `t[2]`
//! come `1 0`, and `p·(1/x + 0/x² + …)` has the whole part x + 1, which is x² modulo `p`.
//!
//! A digit costs half a row of `d` bits for each term of `p`, wherever the terms are, and no row waits for another.
//!
//! See Bostan and Mori, "A Simple and Fast Algorithm for Computing the N-th Term of a Linearly Recurrent Sequence", 2021.

use itertools::Itertools;

use super::buffer::{self, Buffer};
use crate::algebra::BinaryPolynomial;
use crate::base::Sign;
use crate::codegen::kernel::skip::linear::for_each_digit;
use crate::codegen::vector::{Code, Value};

/// A function that gives the remainder's words by their index. It has as many as `modulus`.
pub fn power_of_x<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    modulus: &BinaryPolynomial,
    exponent: Value<'ctx, 'a>,
) -> impl Fn(Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let (degree, terms) = (modulus.degree(), modulus.terms().collect_vec());
    let bytes = 8 * (degree + 1).div_ceil(64);
    let half = Buffer::at(code.word(0), bytes / 2 + 1).bytes();
    let whole = Buffer::at(code.word(0), 2 * half).bytes();
    // The last product reads zeros below the bits of `t`.
    let series = Buffer::at(Buffer::new(code, bytes, whole).start + bytes, 2 * half);
    let product = Buffer::new(code, 2 * half, 0);
    let [evens, odds] = [0, half].map(|at| Buffer::at(product.start + at, half));

    code.store(series.start + degree / 8, code.constant(8, [1 << (degree % 8)]));
    for_each_digit(exponent, |digit| {
        for (parity, sum) in [evens, odds].into_iter().enumerate() {
            let offsets = terms.iter().filter(|&term| term % 2 == parity).map(|term| term.div_ceil(2));
            add_shifted(sum, series.start, &offsets.collect_vec());
        }
        series.fill(|at| {
            let [even, odd] = [evens, odds].map(|bits| code.load(bits.start + (at >> 1), 32, series.lanes()));
            spread(even) | spread(odd) << 1
        });
        code.for_each(digit, |_| series.shift_down());
    });
    series.shift_down();
    // It comes out with its highest coefficient first.
    add_shifted(product, series.start - bytes, &terms);
    move |index| {
        code.call("llvm.bitreverse.i64", &[code.load(product.start + (bytes - 8) - index * 8, 64, 1)], 64, 1)
    }
}

/// Sets `sum` to the exclusive or of the bits of `source` from each of `offsets` on. Its last 7 bits mean nothing.
///
/// Loads shift by whole bytes, and Horner's rule does the rest.
fn add_shifted<'ctx, 'a>(sum: Buffer<'ctx, 'a>, source: Value<'ctx, 'a>, offsets: &[usize]) {
    let (code, words) = (source.code, offsets.last().map_or(1, |last| last / 512 + 1));
    let by_shift = offsets.iter().map(|offset| (7 - offset % 8) * 64 * words + offset / 8);
    let table = code.table(64, buffer::words(by_shift, 8 * words));
    sum.clear();
    code.for_each(code.word(8), |round| {
        sum.shift_down();
        code.for_each(code.word(words), |index| {
            sum.add_stretches(source + index * 64, 1, code.load(table + (round * words + index) * 8, 64, 1))
        });
    });
}

/// The bits of 32-bit lanes, at the even places of words.
fn spread<'ctx, 'a>(halves: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    [16, 8, 4, 2, 1].into_iter().fold(halves.resize(Sign::Unsigned, 64), |bits, distance: usize| {
        (bits | bits << distance) & bits.like(u64::MAX / ((1 << distance) + 1))
    })
}
